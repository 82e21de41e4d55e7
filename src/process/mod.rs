//! The optimiser's Gaussian process, and its quasi-Newton steps. They serve the Python package
//! alone, which holds the priors and every other choice; they are no part of the crate's API.
//!
//! Matrices here are a few hundred rows at most, and calls from Python would cost more than the
//! arithmetic. Linear algebra is on one thread; tasks are shared out as everywhere else.

mod algebra;
mod descent;
mod design;
mod kernel;
mod likelihood;
mod matrix;
mod posterior;
mod rough;
mod tangent;

pub use descent::{Descent, Limits};
pub use kernel::{Axis, VARIANCES};
pub use likelihood::{Prior, Results, fit};
pub use posterior::Posterior;
pub use tangent::Tangent;
