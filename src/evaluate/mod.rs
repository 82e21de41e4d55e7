//! Candidates in, scores out: a table of Ψ at the knots, then a sum of products over the plan.

mod batch;
mod buffer;
mod candidates;
mod estimate;
mod kernel;
mod mixed;
mod reverse;
mod single;
mod sum;
mod table;
mod workspace;

pub use batch::{Gradient, Samples, Scale, Scores, each, sampled};
pub use candidates::{Candidates, Mixture};
pub use kernel::Scorer;
pub use single::{Precision, SingleKnots};
pub use table::Measure;
