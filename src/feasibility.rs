//! The probability that Gaussian constraints hold.

use pulp::{Simd, WithSimd};

use crate::check;
use crate::error::{Error, Result};
use crate::evaluate::Candidates;
use crate::normal::{Folded, Gaussian, Marginal, ONE_SIDED};
use crate::run::Run;
use crate::simd::{Big, Lanes, Level, Number, Pack, Wide};
use crate::threads;

const ROWS_PER_TASK: usize = 1024;

/// The log-probability, for each row, that independent Gaussians all lie within their bounds.
///
/// `lower` and `upper` have one bound for each column, inclusive, and infinite where there is none.
/// `mean` and `std` are as for [`Front`](crate::Front). The result adds to a log EHVI. It keeps its
/// relative accuracy both near 0 and far below the underflow of the probability.
pub fn log_feasibility(
    mean: &[f64],
    std: &[f64],
    lower: &[f64],
    upper: &[f64],
    run: &Run,
) -> Result<Vec<f64>> {
    if lower.len() != upper.len() {
        let (lower, upper) = (lower.len(), upper.len());
        return Err(Error::Argument(format!("lower has {lower} bounds, but upper has {upper}")));
    }
    let in_range = |bound: f64| bound.abs() <= check::LARGEST;
    check::each("lower", lower, "finite or -inf", |at| in_range(at) || at == f64::NEG_INFINITY)?;
    check::each("upper", upper, "finite or inf", |at| in_range(at) || at == f64::INFINITY)?;
    if let Some(index) = lower.iter().zip(upper).position(|(lower, upper)| lower > upper) {
        let (value, requirement) = (lower[index], "at most upper");
        return Err(Error::Value { argument: "lower", index, value, requirement });
    }
    let (candidates, level) = (Candidates::new(mean, std, 1, lower.len())?, Level::current()?);
    let mut logs = vec![0.0; candidates.count];
    let tasks = logs.chunks_mut(ROWS_PER_TASK).enumerate();
    threads::for_each(tasks, 40 * mean.len(), usize::MAX, run, |(task, out), _, pulse| {
        for (axis, (&lower, &upper)) in lower.iter().zip(upper).enumerate() {
            let first = task * ROWS_PER_TASK;
            level.dispatch(Constraint { candidates, first, axis, lower, upper, out });
            pulse.tick(16 * out.len())?;
        }
        Ok(())
    })?;
    Ok(logs)
}

/// Adds the log-probability of one constraint to `out`.
struct Constraint<'a> {
    candidates: Candidates<'a>,
    first: usize,
    axis: usize,
    lower: f64,
    upper: f64,
    out: &'a mut [f64],
}

impl Constraint<'_> {
    /// The probabilities of holding and, where the mean is within the bounds, of failing.
    #[inline(always)]
    fn probabilities<V: Lanes>(&self, mean: V, std: V) -> (Wide<V>, Wide<V>) {
        let one = mean.splat(1.0);
        let normal = Gaussian::<Wide<V>>::new(mean, std, one);
        let (lower, upper) = (mean.splat(self.lower), mean.splat(self.upper));
        let (left, right) = (normal.beyond(lower), normal.beyond(upper));
        let mut holds = Wide::lift(one) - left - right;
        holds = Wide::select(mean.less(lower), left - right, holds);
        holds = Wide::select(upper.less(mean), right - left, holds);
        let outside = (lower - mean).at_least(0.0) + (mean - upper).at_least(0.0);
        let nearer = Wide::select(mean.less(lower), left, right);
        holds = Wide::select((std * mean.splat(ONE_SIDED)).less(outside), nearer, holds);
        let width = self.upper - self.lower;
        if width.is_finite() {
            // Two tails cancel over a narrow interval; the series for |Y − centre| does not.
            let offset = ((mean - lower) + (mean - upper)) * mean.splat(0.5);
            let series = Folded::<Wide<V>>::new(offset, std, one).below(mean.splat(0.5 * width));
            let stretched = mean.splat(width) / std * (offset.abs() / std + mean.splat(2.0));
            holds = Wide::select(stretched.less(one), series, holds);
        }
        (holds, left + right)
    }
}

impl WithSimd for Constraint<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (lower, upper, width) = (self.lower, self.upper, Pack::<S, 1>::WIDTH);
        for start in (0..self.out.len()).step_by(width) {
            let lanes = width.min(self.out.len() - start);
            let (mut mean, mut std) = (Pack::<S, 1>::new(simd, 0.0), Pack::new(simd, 1.0));
            for lane in 0..lanes {
                (mean.lanes_mut()[lane], std.lanes_mut()[lane]) =
                    self.candidates.get(self.first + start + lane, self.axis);
            }
            let (holds, fails) = self.probabilities(mean, std);
            for lane in 0..lanes {
                let (mean, std) = (mean.lanes()[lane], std.lanes()[lane]);
                let within = (lower..=upper).contains(&mean);
                let fails = Big::from_lane(&fails, lane, 0.0).value();
                self.out[start + lane] += if std == 0.0 {
                    if within { 0.0 } else { f64::NEG_INFINITY }
                } else if within && fails < 0.5 {
                    (-fails).ln_1p()
                } else {
                    Big::from_lane(&holds, lane, 0.0).ln()
                };
            }
        }
    }
}
