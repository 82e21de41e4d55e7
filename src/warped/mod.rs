//! Ψ of outcomes that are a clipped, warped or mixed Gaussian, or that count by a desirability.
//!
//! Unlike a [`Marginal`](crate::normal::Marginal), which gives each knot's entry by itself, these
//! are running sums. A [`Path`] lists the places where a knot lies or a line bends, in modelled
//! units; it is made once for a front. A candidate walks along it, and adds up one integral for
//! each cell between two places. No term is negative, so only a cell's own formula can cancel;
//! there a quadrature takes over.

mod buckets;
mod component;
mod draws;
mod path;
mod walk;

pub use component::Component;
pub use draws::Histogram;
pub use path::Path;
pub use walk::{Entries, Wanted, walk};
