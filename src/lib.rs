//! Exact Expected HyperVolume Improvement (EHVI), vectorised and parallel.
//!
//! A [`Front`] cuts the region that a set of points does not dominate into boxes, once. Each
//! candidate, a vector of independent Gaussians, then costs one table of closed-form integrals and
//! one sum of products (Zhao, Arróyave and Qian, arXiv:1812.07692).
//!
//! ```
//! use fastehvi_rs::{Front, Objective, Options, Run};
//!
//! let points = [8., 8., 2., 11., 6., 7., 9., 5., 8., 14., 3., 9.];
//! let options = Options::default().objectives(&[Objective::Maximize; 3]);
//! let run = Run::default();
//! let front = Front::new(&points, &[0.0; 3], &options, &run)?;
//!
//! // Two candidates; the values are from the manual of Iris Hupkens's EHVI program.
//! let ehvi = front.ehvi(&[6., 6., 6., 5., 2., 4.], &[3., 3., 3., 1., 3., 6.], &run)?;
//! assert!((ehvi[0] - 47.24623199).abs() < 1e-8);
//! assert!((ehvi[1] - 11.21775781).abs() < 1e-8);
//! # Ok::<(), fastehvi_rs::Error>(())
//! ```
//!
//! Outcomes may also be bounded ([`Options::ideal`]), skewed ([`Options::warps`]) or mixtures
//! ([`Front::mixtures`]), and may count by a user's preferences ([`Options::desirability`]).
//!
//! [`Front::select`] picks a whole batch from joint draws.
//!
//! Matrices are flat slices in row-major order. Neither the order of the points nor the number of
//! threads changes a bit of a result. Bad input gives an [`Error`], never a panic.

mod check;
mod decompose;
mod desirability;
mod dominance;
mod error;
mod evaluate;
mod feasibility;
mod front;
mod knots;
mod mixtures;
mod normal;
mod objective;
mod pareto;
#[cfg(feature = "python")]
mod process;
#[cfg(feature = "python")]
mod python;
mod region;
mod run;
mod sampled;
mod select;
mod simd;
mod sort;
mod staircase;
mod threads;
mod top_k;
mod twofold;
mod warp;
mod warped;

pub use decompose::Method;
pub use desirability::Desirability;
pub use error::{Error, Result};
pub use evaluate::{Gradient, Precision};
pub use feasibility::log_feasibility;
pub use front::{Front, Options, hypervolume};
pub use mixtures::Mixtures;
pub use objective::Objective;
pub use pareto::{infer_ref, is_nondominated};
pub use run::Run;
pub use sampled::SampledFronts;
pub use simd::simd_level;
pub use warp::Warp;
