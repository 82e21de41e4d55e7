//! The best k candidates without scoring them all.
//!
//! Leaving points out of a front can only enlarge the region that it does not dominate. So EHVI
//! against a small outline of the front is an upper bound, and a cheap one. All candidates meet a
//! coarse outline, those that are left a finer one, and the last few the front itself. Bounds are
//! taken in single precision, whose error is allowed for. Sampled fronts each have their own.

use std::cmp::Ordering;

use crate::error::Result;
use crate::evaluate::{self, Candidates, Measure, Mixture, Precision, Samples, Scale};
use crate::front::{Front, Options};
use crate::run::{Run, cached};
use crate::sampled::SampledFronts;
use crate::simd::vectorised;

/// The points of the coarse and of the fine outline.
const OUTLINE_POINTS: [usize; 2] = [4, 16];

/// An outline may cost this fraction of its front, which caps the loss when nothing is skipped.
/// For plain Gaussians, single precision makes it about three times as cheap.
const OUTLINE_SHARE: usize = 9;

/// The candidates of the first round, beyond k. Each later round is twice the size.
const FIRST_ROUND: usize = 64;

const LARGEST_ROUND: usize = 1 << 14;

/// Values that are compared with a floor at once.
const STRETCH: usize = 32;

/// Best first; ties by lower index.
fn order(a: &(usize, f64), b: &(usize, f64)) -> Ordering {
    b.1.total_cmp(&a.1).then(a.0.cmp(&b.0))
}

/// Keeps the best `k` of `scored`, with the worst of them last if there are as many.
fn keep_best(scored: &mut Vec<(usize, f64)>, k: usize) {
    if scored.len() >= k {
        scored.select_nth_unstable_by(k - 1, order);
        scored.truncate(k);
    }
}

/// Calls `visit` with the indices from `start` on whose values `pass`, until it returns `false`.
/// Few do, so they are looked for a stretch at a time.
fn for_those<T: Copy>(
    values: &[T],
    start: usize,
    pass: impl Fn(T) -> bool,
    mut visit: impl FnMut(usize) -> bool,
) {
    vectorised(
        #[inline(always)]
        || {
            for (first, stretch) in (start..).step_by(STRETCH).zip(values[start..].chunks(STRETCH))
            {
                let mut passed = 0u32;
                for (i, &value) in stretch.iter().enumerate() {
                    passed |= u32::from(pass(value)) << i;
                }
                while passed != 0 {
                    if !visit(first + passed.trailing_zeros() as usize) {
                        return;
                    }
                    passed &= passed - 1;
                }
            }
        },
    );
}

/// The best `k` of `values` with their indices, without holding an index for each value.
fn best_of<T: Copy + PartialOrd + Into<f64>>(values: &[T], k: usize) -> Vec<(usize, f64)> {
    let mut best: Vec<_> = values.iter().map(|&value| value.into()).enumerate().take(k).collect();
    let mut start = best.len();
    while start < values.len() {
        let floor = values[best.iter().max_by(|a, b| order(a, b)).map_or(0, |worst| worst.0)];
        for_those(
            values,
            std::mem::replace(&mut start, values.len()),
            |value| value > floor,
            |i| {
                best.push((i, values[i].into()));
                start = if best.len() / 2 < k { values.len() } else { i + 1 };
                best.len() / 2 < k
            },
        );
        keep_best(&mut best, k);
    }
    best
}

/// One front, or the sampled fronts whose mean ranks the candidates.
pub(crate) struct Ranker<'a> {
    fronts: Vec<&'a Front>,
    is_sampled: bool,
}

impl<'a> Ranker<'a> {
    pub fn of(front: &'a Front) -> Self {
        Self { fronts: vec![front], is_sampled: false }
    }

    fn unsampled(&self) -> Option<&'a Front> {
        (!self.is_sampled).then_some(self.fronts[0])
    }

    pub fn rank(&self, candidates: Candidates, k: usize, run: &Run) -> Result<Vec<(usize, f64)>> {
        let k = k.min(candidates.count);
        if k == 0 {
            return Ok(Vec::new());
        }
        // Below this, picking the outlines or the first round would cost more than is saved.
        let pays =
            candidates.count >= (8 * (k + FIRST_ROUND)).max(10_000) && self.fronts[0].is_exact();
        let outlines = if pays { self.outlines(run)? } else { Vec::new() };
        let mut best = match outlines.split_first() {
            Some((coarse, finer)) => {
                self.search(candidates, coarse.bounds(candidates, run)?, finer, k, run)?
            }
            None => best_of(&self.log_values(candidates, run)?, k),
        };
        best.sort_unstable_by(order);
        Ok(best)
    }

    /// The coarse outlines of all fronts, then the fine ones. A front that lacks one stands in for it.
    fn outlines(&self, run: &Run) -> Result<Vec<Self>> {
        let all =
            self.fronts.iter().map(|front| cached(&front.outlines, || front.pick_outlines(run)));
        let all = all.collect::<Result<Vec<_>>>()?;
        let is_common = |&i: &usize| 2 * all.iter().filter(|own| i < own.len()).count() > all.len();
        let level = |i: usize| {
            all.iter().zip(&self.fronts).map(move |(own, &front)| own.get(i).unwrap_or(front))
        };
        Ok((0..OUTLINE_POINTS.len())
            .filter(is_common)
            .map(|i| Self { fronts: level(i).collect(), ..*self })
            .collect())
    }

    fn log_values(&self, candidates: Candidates, run: &Run) -> Result<Vec<f64>> {
        if let Some(front) = self.unsampled() {
            return Ok(front.score(Measure::Ehvi, Scale::Log, candidates, run)?.value);
        }
        let scorers = self.fronts.iter().map(|own| own.scorer(own.disjoint(run)?, Measure::Ehvi));
        let scorers = scorers.collect::<Result<Vec<_>>>()?;
        Ok(evaluate::sampled(&scorers, candidates, Scale::Log, Samples::Averaged, run)?.value)
    }

    fn log_values_of(&self, all: Candidates, rows: &[usize], run: &Run) -> Result<Vec<f64>> {
        let [mean, std, weights] = all.gather(rows);
        let mixture = all.mixture.map(|mixture| Mixture { weights: Some(&weights), ..mixture });
        let some = match self.unsampled() {
            Some(front) => front.candidates(&mean, &std, mixture)?,
            _ => Candidates::new(&mean, &std, self.fronts.len(), self.fronts[0].n_objectives())?,
        };
        self.log_values(some, run)
    }

    /// No candidate's logarithm here is above its bound by more than [`evaluate::slack`].
    fn bounds(&self, candidates: Candidates, run: &Run) -> Result<Vec<f32>> {
        if let Some(front) = self.unsampled()
            && let scorer = front.scorer(front.disjoint(run)?, Measure::Ehvi)?
            && let Some(bounds) = evaluate::bounds(scorer, candidates, run)?
        {
            return Ok(bounds);
        }
        let rounded = |value: f64| (value as f32).next_up();
        Ok(self.log_values(candidates, run)?.into_iter().map(rounded).collect())
    }

    /// Scores the candidates with the highest bounds, then every other that could still make it.
    fn search(
        &self,
        candidates: Candidates,
        mut bounds: Vec<f32>,
        finer: &[Self],
        k: usize,
        run: &Run,
    ) -> Result<Vec<(usize, f64)>> {
        let mut size = k + FIRST_ROUND;
        let mut round: Vec<usize> = best_of(&bounds, size).iter().map(|best| best.0).collect();
        round.iter().for_each(|&row| bounds[row] = f32::NAN);
        let (mut best, mut start) = (Vec::new(), 0);
        loop {
            best.extend(round.iter().copied().zip(self.log_values_of(candidates, &round, run)?));
            keep_best(&mut best, k);
            if start == bounds.len() {
                return Ok(best);
            }
            let worst = best[k - 1].1;
            let floor = worst - evaluate::slack(worst);
            size = (2 * size).min(LARGEST_ROUND.max(k));
            round.clear();
            let least = (floor as f32).next_down();
            for_those(
                &bounds,
                start,
                |bound| bound >= least,
                |row| {
                    round.push(row);
                    round.len() < size
                },
            );
            start = if round.len() < size { bounds.len() } else { round[size - 1] + 1 };
            for outline in finer {
                let mut bounds = outline.log_values_of(candidates, &round, run)?.into_iter();
                round.retain(|_| bounds.next().is_some_and(|bound| bound >= floor));
            }
        }
    }
}

impl SampledFronts {
    /// The `k` candidates with the largest [`Self::log_ehvi`]; see [`Front::top_k`].
    pub fn top_k(
        &self,
        mean: &[f64],
        std: &[f64],
        k: usize,
        run: &Run,
    ) -> Result<Vec<(usize, f64)>> {
        let candidates = Candidates::new(mean, std, self.fronts().len(), self.n_objectives())?;
        Ranker { fronts: self.fronts().iter().collect(), is_sampled: true }.rank(candidates, k, run)
    }
}

impl Front {
    /// The `k` candidates with the largest [`Self::log_ehvi`], as `(index, value)`, best first.
    ///
    /// The result is exactly that of sorting all values, with ties going to the lower index.
    pub fn top_k(
        &self,
        mean: &[f64],
        std: &[f64],
        k: usize,
        run: &Run,
    ) -> Result<Vec<(usize, f64)>> {
        Ranker::of(self).rank(self.candidates(mean, std, None)?, k, run)
    }

    /// Adds the point that gains the most hypervolume, for as long as an outline stays cheap.
    fn pick_outlines(&self, run: &Run) -> Result<Vec<Self>> {
        let mut options = Options::default().objectives(&self.knots.objectives);
        options = options.precision(Precision::Single);
        options.outcomes = self.knots.outcomes.clone();
        let of = |points: &[f64]| Self::new(points, &self.reference, &options, run);
        let allowed =
            self.scorer(self.disjoint(run)?, Measure::Ehvi)?.nanoseconds() / OUTLINE_SHARE;
        let (m, mut outline) = (self.knots.m(), of(&[])?);
        let (certain, mut outlines) = (vec![0.0; m], Vec::new());
        for most in OUTLINE_POINTS {
            let before = outline.knots.n();
            for _ in before..self.knots.n().min(most) {
                // Logarithms, because the gains themselves may be out of range.
                let scorer = outline.scorer(outline.disjoint(run)?, Measure::Improvement)?;
                let points = Candidates::unchecked(self.points(), &certain);
                let gains = evaluate::each(scorer, points, Scale::Log, run)?.value;
                let row = best_of(&gains, 1)[0].0;
                let larger = of(&[outline.points(), &self.points()[row * m..][..m]].concat())?;
                let scorer = larger.scorer(larger.disjoint(run)?, Measure::Ehvi)?;
                if scorer.nanoseconds() > allowed * if scorer.is_ordinary() { 3 } else { 1 } {
                    break;
                }
                outline = larger;
            }
            // With fewer new points, it would skip too little.
            if outline.knots.n() >= before + 3 {
                outlines.push(of(outline.points())?);
            }
        }
        Ok(outlines)
    }
}
