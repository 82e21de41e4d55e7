//! A batch from joint draws, picked greedily by its mean hypervolume.
//!
//! That is submodular, so what a candidate gained before a pick bounds what it gains after. Only
//! those whose old gains could still win are scored again: Minoux's lazy greedy algorithm.

mod draws;
mod fronts;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::iter::repeat_n;

pub(crate) use draws::{Draws, Flat};
use fronts::Growing;

use crate::error::Result;
use crate::front::Front;
use crate::run::Run;
use crate::sampled::SampledFronts;
use crate::simd::{Arithmetic, Big, Number};

/// Candidates that are scored again together, at first. Each later round is twice the size.
const FIRST_ROUND: usize = 64;

/// The most candidates whose scores wait at one time.
const LARGEST_ROUND: usize = 1 << 16;

/// Gains that agree in all but so many of their last bits tie, so that rounding decides nothing.
const IGNORED_BITS: u32 = 12;

/// A candidate with a positive gain, of any size. The greatest is the best, or the first of those.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Contender {
    exponent: i64,
    /// The bits of a number from 1 to 2.
    mantissa: u64,
    row: usize,
}

impl Contender {
    fn new(row: usize, gain: Big) -> Self {
        let [mantissa, exponent, far] = gain.settle().parts(0);
        Self { exponent: (exponent + far) as i64, mantissa: mantissa.to_bits(), row }
    }

    fn gain(self) -> Big {
        Big::scaled(f64::from_bits(self.mantissa), self.exponent as f64)
    }

    /// An integer that sorts as the rounded gain does.
    fn rank(self) -> i128 {
        let bits = (i128::from(self.exponent) << 52) + i128::from(self.mantissa);
        (bits + (1 << (IGNORED_BITS - 1))) >> IGNORED_BITS
    }
}

impl Ord for Contender {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.rank(), other.row).cmp(&(other.rank(), self.row))
    }
}

impl PartialOrd for Contender {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The choice of one batch.
pub(crate) struct Selection<'a> {
    fronts: Growing<'a>,
    draws: &'a dyn Draws,
    run: &'a Run<'a>,
}

impl<'a> Selection<'a> {
    /// There is one of `fronts` for each draw, or one for all.
    pub fn new(fronts: &'a [Front], draws: &'a dyn Draws, run: &'a Run) -> Result<Self> {
        let fronts = match fronts {
            // Without candidates, any number of draws could be claimed.
            [front] if draws.shape()[0] == 0 => {
                return Ok(Self { fronts: Growing::new([front].into_iter()), draws, run });
            }
            [front] => Growing::new(repeat_n(front, draws.shape()[1].max(1))),
            _ => Growing::new(fronts.iter()),
        };
        fronts.check(draws)?;
        Ok(Self { fronts, draws, run })
    }

    /// Takes all candidates of `picked` to be in the batch already.
    #[cfg(feature = "python")]
    pub fn after(mut self, picked: &dyn Draws) -> Result<Self> {
        if self.draws.shape()[0] == 0 {
            return Ok(self);
        }
        self.fronts.check(picked)?;
        self.fronts.add(picked, &Vec::from_iter(0..picked.shape()[0]), self.run)?;
        Ok(self)
    }

    /// Picks `k` candidates, each given those before it, and returns them with their gains.
    pub fn greedy(mut self, k: usize) -> Result<Vec<(usize, Big)>> {
        let k = k.min(self.draws.shape()[0]);
        let (mut stale, mut picks) = (self.contenders()?, Vec::with_capacity(k));
        let mut next = stale.pop().filter(|_| k > 0);
        while let Some(pick) = next {
            picks.push((pick.row, pick.gain()));
            if picks.len() == k {
                break;
            }
            self.fronts.add(self.draws, &[pick.row], self.run)?;
            next = self.best_of(&mut stale)?;
        }
        self.filled(picks, k)
    }

    /// The best `k` candidates, each on its own, in the order in which [`Self::greedy`] ranks them.
    #[cfg(feature = "python")]
    pub fn ranked(self, k: usize) -> Result<Vec<(usize, Big)>> {
        let mut contenders = self.contenders()?;
        let best = std::iter::from_fn(|| contenders.pop()).take(k);
        self.filled(best.map(|own| (own.row, own.gain())).collect(), k)
    }

    /// All candidates' numbers, a round at a time.
    fn rounds(&self) -> impl Iterator<Item = Vec<usize>> {
        let count = self.draws.shape()[0];
        (0..count)
            .step_by(LARGEST_ROUND)
            .map(move |at| (at..count.min(at + LARGEST_ROUND)).collect())
    }

    /// Appends those of `rows` that gain anything to `found`.
    fn score(&self, rows: &[usize], found: &mut Vec<Contender>) -> Result<()> {
        let gains = self.fronts.gains(self.draws, rows, self.run)?;
        let gaining = rows.iter().zip(gains).filter(|(_, gain)| gain.is_positive());
        found.extend(gaining.map(|(&row, gain)| Contender::new(row, gain)));
        Ok(())
    }

    fn contenders(&self) -> Result<BinaryHeap<Contender>> {
        let mut found = Vec::new();
        self.rounds().try_for_each(|rows| self.score(&rows, &mut found))?;
        Ok(found.into())
    }

    /// Takes out the one that gains most now, from contenders whose gains are out of date.
    fn best_of(&self, stale: &mut BinaryHeap<Contender>) -> Result<Option<Contender>> {
        let (slack, mut size) = (Big::new(self.fronts.slack()), FIRST_ROUND);
        let (mut fresh, mut rows, mut best) = (Vec::new(), Vec::new(), None);
        loop {
            let could_win =
                |own: &&Contender| Some(Contender::new(own.row, own.gain() * slack)) > best;
            rows.clear();
            while rows.len() < size && stale.peek().filter(could_win).is_some() {
                rows.extend(stale.pop().map(|own| own.row));
            }
            if rows.is_empty() {
                stale.extend(fresh.into_iter().filter(|&own| Some(own) != best));
                return Ok(best);
            }
            let known = fresh.len();
            rows.sort_unstable();
            self.score(&rows, &mut fresh)?;
            best = best.max(fresh[known..].iter().copied().max());
            size = (2 * size).min(LARGEST_ROUND);
        }
    }

    /// Makes `picks` up to `k` with the candidates that are nearest to gaining.
    fn filled(&self, mut picks: Vec<(usize, Big)>, k: usize) -> Result<Vec<(usize, Big)>> {
        let lacking = k - picks.len();
        if lacking == 0 {
            return Ok(picks);
        }
        let mut taken: Vec<_> = picks.iter().map(|pick| pick.0).collect();
        taken.sort_unstable();
        let order = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        let mut nearest = Vec::new();
        for mut rows in self.rounds() {
            rows.retain(|row| taken.binary_search(row).is_err());
            nearest
                .extend(self.fronts.shortfalls(self.draws, &rows, self.run)?.into_iter().zip(rows));
            if nearest.len() > lacking {
                nearest.select_nth_unstable_by(lacking, order);
                nearest.truncate(lacking);
            }
        }
        nearest.sort_unstable_by(order);
        picks.extend(nearest.into_iter().map(|(_, row)| (row, Big::new(0.0))));
        Ok(picks)
    }
}

fn select(fronts: &[Front], draws: &dyn Draws, k: usize, run: &Run) -> Result<Vec<(usize, f64)>> {
    let picks = Selection::new(fronts, draws, run)?.greedy(k)?;
    Ok(picks.into_iter().map(|(row, gain)| (row, gain.value())).collect())
}

impl Front {
    /// Picks a batch of `k` candidates, and returns each as `(index, gain)`.
    ///
    /// `draws` has `per_candidate` rows of raw outcomes for each candidate, as `f64` or `f32`. Draw
    /// s of all candidates belongs together. Each pick adds the most to the mean, over the draws, of
    /// the hypervolume of the front with the picks; ties go to the lower index. That is its gain.
    ///
    /// Once nothing gains, the rest come by how little their nearest draw would have to improve, in
    /// all objectives at once, as a share of the front's extent.
    ///
    /// ```
    /// use fastehvi_rs::{Front, Options, Run};
    ///
    /// let run = Run::default();
    /// let front = Front::new(&[], &[4.0, 4.0], &Options::default(), &run)?;
    /// // The second candidate is nearly a copy of the first.
    /// let batch = front.select(&[1.0, 2.0, 1.0, 2.5, 3.0, 1.0], 1, 2, &run)?;
    /// assert_eq!(batch, [(0, 6.0), (2, 1.0)]);
    /// # Ok::<(), fastehvi_rs::Error>(())
    /// ```
    pub fn select<T: Copy + Into<f64> + Sync>(
        &self,
        draws: &[T],
        per_candidate: usize,
        k: usize,
        run: &Run,
    ) -> Result<Vec<(usize, f64)>> {
        let draws = Flat::new(draws, per_candidate, self.n_objectives())?;
        select(std::slice::from_ref(self), &draws, k, run)
    }
}

impl SampledFronts {
    /// As [`Front::select`], with one draw of each candidate for each sample's front.
    pub fn select<T: Copy + Into<f64> + Sync>(
        &self,
        draws: &[T],
        k: usize,
        run: &Run,
    ) -> Result<Vec<(usize, f64)>> {
        select(self.fronts(), &Flat::new(draws, self.fronts().len(), self.n_objectives())?, k, run)
    }
}
