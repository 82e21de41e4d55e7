//! Cuts a batch into tasks for the threads, and turns the kernels' results into `f64`.

use super::buffer::Buffer;
use super::candidates::Candidates;
use super::kernel::{self, uses_single};
use super::scorer::{Measure, Scorer};
use crate::error::Result;
use crate::run::Run;
use crate::simd::{Arithmetic, Big};
use crate::threads;

/// The length of a task: long enough to hide its set-up, short enough to balance the threads.
const TASK_NANOSECONDS: usize = 100_000;

/// Results that wait at one time to be averaged over samples.
const WAITING_RESULTS: usize = 1 << 18;

/// Values with their derivatives.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// One value for each candidate.
    pub value: Vec<f64>,
    /// The derivatives by the means, laid out like them.
    pub d_mean: Vec<f64>,
    /// The derivatives by the standard deviations, laid out like the means.
    pub d_std: Vec<f64>,
}

/// What a batch yields. The derivatives are empty unless they were asked for.
pub type Scores = Gradient;

/// Whether values are reported as they are, or as logarithms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
}

impl Scale {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn value(self, value: Big) -> f64 {
        match self {
            Self::Linear if value.is_positive() => value.value(),
            Self::Linear => 0.0,
            Self::Log => value.ln(),
        }
    }

    /// Writes the derivatives of the reported value, given those of `value` itself.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn slopes(self, value: Big, slopes: &[Big], out: &mut [f64]) {
        for (out, &slope) in out.iter_mut().zip(slopes) {
            *out = match self {
                Self::Linear => slope.value(),
                Self::Log if value.is_positive() => (slope / value).value(),
                Self::Log => 0.0,
            };
        }
    }
}

/// The standard error of a sum of independent estimates, each with its own, over that sum.
fn relative_error<'a>(sum: Big, results: impl Iterator<Item = &'a [Big]>) -> f64 {
    let squares = results.map(|result| (result[1] / sum).value().powi(2));
    if sum.is_positive() { squares.sum::<f64>().sqrt() } else { 0.0 }
}

fn blank(scorer: &Scorer, count: usize, samples: usize) -> Scores {
    let slopes = count * samples * ((scorer.width() - 1) / 2);
    Scores { value: vec![0.0; count], d_mean: vec![0.0; slopes], d_std: vec![0.0; slopes] }
}

/// Whole blocks of the broadest kernel, or of the narrow one where a block is long already.
///
/// Where there are rows enough for 16 tasks, those are up to 16 times as long, so that the rows that
/// are summed again fill their blocks. In single precision, blocks are twice as wide.
fn rows_per_task(nanoseconds: usize, count: usize, is_single: bool) -> usize {
    let block = if nanoseconds > TASK_NANOSECONDS / 10 { 8 } else { 32 } << usize::from(is_single);
    let rows = (TASK_NANOSECONDS / nanoseconds).max(1);
    (count / 16).clamp(rows, 16 * rows).min(1024).next_multiple_of(block)
}

/// Scores every candidate against one front.
pub fn each(scorer: Scorer, candidates: Candidates, scale: Scale, run: &Run) -> Result<Scores> {
    let scorer = Scorer { components: candidates.components(), ..scorer };
    let mut scores = blank(&scorer, candidates.count, 1);
    let Scores { value, d_mean, d_std } = &mut scores;
    each_into(scorer, candidates, scale, [value, d_mean, d_std], run).map(|()| scores)
}

/// The same, into slices that have the lengths of those of [`Scores`].
pub fn each_into(
    scorer: Scorer,
    candidates: Candidates,
    scale: Scale,
    [value, d_mean, d_std]: [&mut [f64]; 3],
    run: &Run,
) -> Result<()> {
    // The means of a candidate.
    let m = scorer.components * scorer.knots.m();
    let (width, nanoseconds) = (scorer.width(), scorer.nanoseconds());
    let step = rows_per_task(nanoseconds, candidates.count, uses_single(&scorer));
    let mut slopes = d_mean.chunks_mut(step * m).zip(d_std.chunks_mut(step * m));
    let tasks = value.chunks_mut(step).map(|values| (values, slopes.next())).enumerate();
    let total = nanoseconds.saturating_mul(candidates.count);
    threads::for_each(tasks, total, scorer.most_threads(), run, |task, scratch, pulse| {
        let (index, (values, slopes)) = task;
        let mut buffer = std::mem::take(scratch.get::<Buffer<Big>>());
        let results = buffer.sized(values.len() * width, Big::new(0.0));
        let rows = index * step..index * step + values.len();
        kernel::score(scorer, candidates, rows, results, scratch, pulse)?;
        for (value, result) in values.iter_mut().zip(results.chunks_exact(width)) {
            *value = match scorer.measure {
                Measure::Error => relative_error(result[0], [result].into_iter()),
                _ => scale.value(result[0]),
            };
        }
        if scorer.measure == Measure::Probability {
            values.iter_mut().for_each(|value| *value = value.min(1.0));
        }
        if let Some((d_mean, d_std)) = slopes {
            let rows = d_mean.chunks_exact_mut(m).zip(d_std.chunks_exact_mut(m));
            for ((d_mean, d_std), result) in rows.zip(results.chunks_exact(width)) {
                scale.slopes(result[0], &result[1..=m], d_mean);
                scale.slopes(result[0], &result[m + 1..], d_std);
            }
        }
        *scratch.get() = buffer;
        Ok(())
    })
}

/// What becomes of a candidate's scores under the samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Samples {
    /// One value: their mean, added up in order.
    Averaged,
    /// One value for each.
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    Apart,
}

/// Scores every candidate against each sample's front.
pub fn sampled(
    scorers: &[Scorer],
    candidates: Candidates,
    scale: Scale,
    keep: Samples,
    run: &Run,
) -> Result<Scores> {
    let (samples, m, width) = (scorers.len(), scorers[0].knots.m(), scorers[0].width());
    let nanoseconds: usize = scorers.iter().map(Scorer::nanoseconds).sum();
    let most_threads = scorers.iter().map(Scorer::most_threads).min().unwrap_or(1);
    let step = rows_per_task(nanoseconds / samples, candidates.count, uses_single(&scorers[0]));
    let slab = (WAITING_RESULTS / (samples * width)).max(1).next_multiple_of(step);
    // The samples that go into one value.
    let pooled = if keep == Samples::Averaged { samples } else { 1 };
    let share = Big::new(1.0) / Big::new(pooled as f64);
    let mut scores = blank(&scorers[0], candidates.count * samples / pooled, pooled);
    let mut buffer = Buffer::default();
    for start in (0..candidates.count).step_by(slab) {
        let rows = slab.min(candidates.count - start);
        let results = buffer.sized(samples * rows * width, Big::new(0.0));
        let mut tasks = Vec::new();
        for (sample, results) in results.chunks_exact_mut(rows * width).enumerate() {
            let pieces = results.chunks_mut(step * width).zip((start..).step_by(step));
            tasks.extend(pieces.map(|(out, first)| (sample, first, out)));
        }
        let total = nanoseconds.saturating_mul(rows.max(8));
        threads::for_each(tasks.into_iter(), total, most_threads, run, |task, scratch, pulse| {
            let (sample, first, out) = task;
            let rows = first..first + out.len() / width;
            kernel::score(scorers[sample], candidates.part(sample), rows, out, scratch, pulse)?;
            out.iter_mut().for_each(|result| *result = (*result * share).settle());
            Ok(())
        })?;

        // A pair is a candidate under a sample, counted as in the input.
        let of_pair = |pair: usize| {
            let (row, sample) = (pair / samples - start, pair % samples);
            &results[(sample * rows + row) * width..][..width]
        };
        for first in (start * samples..(start + rows) * samples).step_by(pooled) {
            let pairs = first..first + pooled;
            let mean = pairs.clone().fold(Big::new(0.0), |sum, pair| sum + of_pair(pair)[0]);
            scores.value[first / pooled] = match scorers[0].measure {
                Measure::Error => relative_error(mean, pairs.clone().map(of_pair)),
                _ => scale.value(mean),
            };
            for pair in pairs.filter(|_| width > 2) {
                let (result, at) = (of_pair(pair), pair * m);
                scale.slopes(mean, &result[1..=m], &mut scores.d_mean[at..at + m]);
                scale.slopes(mean, &result[m + 1..], &mut scores.d_std[at..at + m]);
            }
        }
        run.poll()?;
    }
    Ok(scores)
}
