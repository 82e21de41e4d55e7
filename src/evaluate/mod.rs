//! Candidates in, scores out: a table of Ψ at the knots, then a sum of products over the plan.
//!
//! Each file uses only those on the lines above it:
//!
//! - `scorer`, `candidates`, `buffer`: what is to be computed, for which candidates, and where
//! - `behind`: which known outcomes add nothing
//! - `windows`, `mixed`, `table`: the table
//! - `sum`, `reverse`, `estimate`, `workspace`: the sum over each kind of plan, and its gradient
//! - `single`, `far`: the passes in single precision, and far behind the front
//! - `kernel`, `sieve`, `lone`: the dispatch to an instruction set
//! - `batch`: the threads

mod batch;
mod behind;
mod buffer;
mod candidates;
mod estimate;
mod far;
mod kernel;
#[cfg(feature = "python")]
mod lone;
mod mixed;
mod reverse;
mod scorer;
mod sieve;
mod single;
mod sum;
mod table;
mod windows;
mod workspace;

pub use batch::{Gradient, Samples, Scale, Scores, each, each_into, sampled};
pub use behind::{gaining, lower_to_shortfalls};
#[cfg(feature = "python")]
pub use buffer::Buffer;
pub use candidates::{Candidates, Mixture};
pub use kernel::score;
#[cfg(feature = "python")]
pub use kernel::uses_single;
#[cfg(feature = "python")]
pub use lone::lone_ehvi;
pub use scorer::{Measure, Precision, Scorer};
pub use sieve::bounds;
pub use single::slack;
