//! Candidates in, scores out: a table of Ψ at the knots, then a sum of products over the plan.

mod batch;
mod buffer;
mod candidates;
mod estimate;
mod far;
mod kernel;
#[cfg(feature = "python")]
mod lone;
mod mixed;
mod reverse;
mod sieve;
mod single;
mod sum;
mod table;
mod windows;
mod workspace;

pub use batch::{Gradient, Samples, Scale, Scores, each, sampled};
#[cfg(feature = "python")]
pub use buffer::Buffer;
pub use candidates::{Candidates, Mixture};
pub use kernel::Scorer;
#[cfg(feature = "python")]
pub use lone::lone_ehvi;
pub use sieve::bounds;
pub use single::{Precision, SingleKnots, slack};
pub use table::Measure;
