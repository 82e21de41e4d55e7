//! Upper bounds on the logarithm of EHVI, as cheaply as they can be had: one pass in single
//! precision, with a rough logarithm. What that pass cannot hold is rounded up, not summed again.

use std::f64::consts::LN_2;

use pulp::{Simd, WithSimd};

use super::candidates::Candidates;
use super::scorer::Scorer;
use super::single::{self, SingleWorkspace, WIDEST};
use crate::error::Result;
use crate::run::{Pulse, Run};
use crate::simd::{Arithmetic, BROAD, Real, Singles};
use crate::threads::{self, Scratch};

const ROWS_PER_TASK: usize = 4096;

/// For each candidate a bound, but for the error of single precision. It may be infinite.
/// `None` unless single precision suits the scorer, and the candidates are plain Gaussians.
pub fn bounds(scorer: Scorer, candidates: Candidates, run: &Run) -> Result<Option<Vec<f32>>> {
    if candidates.components() > 1 || !scorer.is_ordinary() || !single::suits(&scorer) {
        return Ok(None);
    }
    let mut bounds = vec![0.0; candidates.count];
    let tasks = bounds.chunks_mut(ROWS_PER_TASK).enumerate();
    let nanoseconds = (scorer.nanoseconds() / 4).saturating_mul(candidates.count);
    threads::for_each(tasks, nanoseconds, usize::MAX, run, |(index, out), scratch, pulse| {
        let first = index * ROWS_PER_TASK;
        scorer.level.dispatch(Sieve { scorer, candidates, first, out, scratch, pulse })
    })?;
    Ok(Some(bounds))
}

struct Sieve<'a, 'p> {
    scorer: Scorer<'a>,
    candidates: Candidates<'a>,
    /// The row that `out` starts with.
    first: usize,
    out: &'a mut [f32],
    scratch: &'a mut Scratch,
    pulse: &'a mut Pulse<'p>,
}

impl WithSimd for Sieve<'_, '_> {
    type Output = Result<()>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self { scorer, candidates, mut first, out, scratch, pulse } = self;
        let (workspace, zero) =
            (scratch.get::<SingleWorkspace<S, BROAD>>(), Singles::new(simd, 0.0));
        let floor = f64::from(single::floor(scorer.knots));
        for out in out.chunks_mut(Singles::<S, BROAD>::WIDTH) {
            let mut rows = [0; WIDEST];
            for (lane, row) in rows.iter_mut().enumerate() {
                *row = first + lane;
            }
            first += out.len();
            let block = &rows[..out.len()];
            let [total, shift] = workspace.sum(scorer, &candidates, block, true, zero, pulse)?;
            let total = total.at_least(floor);
            let exponent = total.exponent();
            // From 0 to 1, log₂(1 + f) is at most 0.016 below this parabola, and never above.
            let f = total / exponent.power_of_two() - zero.splat(1.0);
            let rest =
                f.mul_add(zero.splat(-0.3466), zero.splat(1.3466)).mul_add(f, zero.splat(0.008));
            let mut bound = ((exponent + shift + rest) * zero.splat(LN_2)).at_most(f64::INFINITY);
            out.copy_from_slice(&bound.lanes_mut()[..out.len()]);
        }
        Ok(())
    }
}
