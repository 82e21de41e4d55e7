//! The best k candidates without scoring them all.
//!
//! Leaving points out of a front can only enlarge the region that it does not dominate. So EHVI
//! against a small outline of the front is an upper bound, and a cheap one. It is taken in single
//! precision, whose error is allowed for.

use std::cmp::Ordering;

use crate::error::Result;
use crate::evaluate::{self, Candidates, Measure, Mixture, Precision, Scale};
use crate::front::{Front, Options};
use crate::run::{Run, cached};

/// An outline may cost this fraction of its front, which caps the loss when nothing is skipped.
const OUTLINE_SHARE: usize = 9;

const OUTLINE_POINTS: std::ops::RangeInclusive<usize> = 3..=24;

/// The candidates of the first round, beyond k. Each later round is twice the size.
const FIRST_ROUND: usize = 64;

const LARGEST_ROUND: usize = 1 << 14;

/// The error of a bound and a value together, were both in single precision: absolute and relative.
const SLACK: f64 = 2.1e-3;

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

/// The best `k` of `values` with their indices, without holding an index for each value.
fn best_of(values: &[f64], k: usize) -> Vec<(usize, f64)> {
    let (mut best, mut floor) = (Vec::new(), None);
    for (index, &value) in values.iter().enumerate() {
        if floor.is_none_or(|floor| value > floor) {
            best.push((index, value));
            if best.len() / 2 >= k {
                keep_best(&mut best, k);
                floor = Some(best[k - 1].1);
            }
        }
    }
    keep_best(&mut best, k);
    best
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
        self.rank(self.candidates(mean, std, None)?, k, run)
    }

    pub(crate) fn rank(
        &self,
        candidates: Candidates,
        k: usize,
        run: &Run,
    ) -> Result<Vec<(usize, f64)>> {
        let k = k.min(candidates.count);
        if k == 0 {
            return Ok(Vec::new());
        }
        let log_values = |front: &Self| {
            front.score(Measure::Ehvi, Scale::Log, candidates, run).map(|scores| scores.value)
        };
        // Below this, picking the outline or the first round would cost more than is saved.
        let outline =
            match candidates.count >= (8 * (k + FIRST_ROUND)).max(10_000) && self.is_exact() {
                true => cached(&self.outline, || self.pick_outline(run))?.as_deref(),
                false => None,
            };
        let mut best = match outline {
            Some(outline) => self.search(candidates, log_values(outline)?, k, run)?,
            None => best_of(&log_values(self)?, k),
        };
        best.sort_unstable_by(order);
        Ok(best)
    }

    /// Scores the candidates with the highest bounds, then every other that could still make it.
    fn search(
        &self,
        candidates: Candidates,
        bounds: Vec<f64>,
        k: usize,
        run: &Run,
    ) -> Result<Vec<(usize, f64)>> {
        let mut size = k + FIRST_ROUND;
        let mut round: Vec<usize> = best_of(&bounds, size).iter().map(|best| best.0).collect();
        let mut done = vec![false; bounds.len()];
        round.iter().for_each(|&row| done[row] = true);
        let mut rest = (0..bounds.len()).filter(|&row| !done[row]);
        let mut best = Vec::new();
        while !round.is_empty() {
            let [mean, std, weights] = candidates.gather(&round);
            let mixture = candidates.mixture.map(|all| Mixture { weights: Some(&weights), ..all });
            let gathered = self.candidates(&mean, &std, mixture)?;
            let values = self.score(Measure::Ehvi, Scale::Log, gathered, run)?.value;
            best.extend(round.iter().copied().zip(values));
            keep_best(&mut best, k);
            let worst = best[k - 1].1;
            let floor = worst - SLACK * worst.abs().max(1.0);
            size = (2 * size).min(LARGEST_ROUND.max(k));
            round.clear();
            round.extend(rest.by_ref().filter(|&row| bounds[row] >= floor).take(size));
        }
        Ok(best)
    }

    /// Adds the point that gains the most hypervolume, for as long as the outline stays cheap.
    fn pick_outline(&self, run: &Run) -> Result<Option<Box<Self>>> {
        let cost = |front: &Self| {
            front.scorer(front.disjoint(run)?, Measure::Ehvi).map(|scorer| scorer.nanoseconds())
        };
        let (m, allowed) = (self.knots.m(), cost(self)? / OUTLINE_SHARE);
        let mut options = Options::default().objectives(&self.knots.objectives);
        options = options.precision(Precision::Single);
        options.outcomes = self.knots.outcomes.clone();
        let certain = vec![0.0; m];
        let mut outline = Self::new(&[], &self.reference, &options, run)?;
        for _ in 0..self.knots.n().min(*OUTLINE_POINTS.end()) {
            // Logarithms, because the gains themselves may be out of range.
            let scorer = outline.scorer(outline.disjoint(run)?, Measure::Improvement)?;
            let points = Candidates::unchecked(self.points(), &certain);
            let gains = evaluate::each(scorer, points, Scale::Log, run)?.value;
            let row = best_of(&gains, 1)[0].0;
            let points = [outline.points(), &self.points()[row * m..][..m]].concat();
            let larger = Self::new(&points, &self.reference, &options, run)?;
            if cost(&larger)? > allowed {
                break;
            }
            outline = larger;
        }
        Ok(OUTLINE_POINTS.contains(&outline.knots.n()).then(|| Box::new(outline)))
    }
}
