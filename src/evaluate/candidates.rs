//! A batch's numbers, checked once and then read in place.

use crate::check;
use crate::error::{Error, Result};

/// Checked means and deviations, as rows of `parts` times m numbers. A part is a sample, or a
/// component of a mixture.
#[derive(Clone, Copy)]
pub struct Candidates<'a> {
    pub count: usize,
    mean: &'a [f64],
    std: &'a [f64],
    /// Distances from one candidate to the next, in `mean` and in `std`.
    steps: [usize; 2],
    /// The same from one part to the next.
    part_steps: [usize; 2],
    pub mixture: Option<Mixture<'a>>,
}

/// The components of each objective of each candidate.
#[derive(Debug, Clone, Copy)]
pub struct Mixture<'a> {
    pub components: usize,
    /// One for each component, or one for each mean. `None` makes them equal.
    pub weights: Option<&'a [f64]>,
}

impl<'a> Candidates<'a> {
    /// `std` is one row for all, one for each candidate, or one for each candidate and part.
    pub fn new(mean: &'a [f64], std: &'a [f64], parts: usize, m: usize) -> Result<Self> {
        let count = check::rows("mean", mean, parts.saturating_mul(m))?;
        let (step, part_step) = match std.len() {
            length if length == mean.len() => (parts * m, m),
            length if length == m => (0, 0),
            length if length == count * m => (m, 0),
            length => {
                return Err(Error::Argument(format!(
                    "std must have one row of {m} numbers, or one for each row of mean; \
                     got {length} numbers for {} in mean",
                    mean.len()
                )));
            }
        };
        check::finite("mean", mean)?;
        check::deviations(std)?;
        let (steps, part_steps) = ([parts * m, step], [m, part_step]);
        Ok(Self { count, mean, std, steps, part_steps, mixture: None })
    }

    /// Gaussians, unless there is a `mixture`.
    pub fn of(
        mean: &'a [f64],
        std: &'a [f64],
        mixture: Option<Mixture<'a>>,
        m: usize,
    ) -> Result<Self> {
        let Some(Mixture { components, weights }) = mixture else {
            return Self::new(mean, std, 1, m);
        };
        if components == 0 {
            return Err(Error::Argument("a mixture must have at least one component".into()));
        }
        let candidates = Self { mixture, ..Self::new(mean, std, components, m)? };
        let Some(weights) = weights else { return Ok(candidates) };
        if weights.len() != components && weights.len() != mean.len() {
            return Err(Error::Argument(format!(
                "mixture must have {components} weights, or one for each of the {} means; got {}",
                mean.len(),
                weights.len()
            )));
        }
        check::each("mixture", weights, "non-negative and finite (at most 1e290)", |weight| {
            (0.0..=1e290).contains(&weight)
        })?;
        let width = if weights.len() == components { 1 } else { m };
        for (row, own) in weights.chunks_exact(components * width).enumerate() {
            let is_empty = |&axis: &usize| own[axis..].iter().step_by(width).all(|&w| w == 0.0);
            if let Some(axis) = (0..width).find(is_empty) {
                return Err(Error::Value {
                    argument: "mixture",
                    index: row * own.len() + axis,
                    value: 0.0,
                    requirement: "above 0, or another of its mixture must: their weights sum to 0",
                });
            }
        }
        Ok(candidates)
    }

    /// Rows known to be valid, with one row of deviations for all.
    pub fn unchecked(mean: &'a [f64], std: &'a [f64]) -> Self {
        let (m, mixture) = (std.len(), None);
        Self { count: mean.len() / m, mean, std, steps: [m, 0], part_steps: [m, 0], mixture }
    }

    /// The same candidates under another part than the first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn part(self, part: usize) -> Self {
        let [mean, std] = self.part_steps.map(|step| step * part);
        Self { mean: &self.mean[mean..], std: &self.std[std..], ..self }
    }

    /// 1 for Gaussians.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn components(&self) -> usize {
        self.mixture.map_or(1, |mixture| mixture.components)
    }

    /// The mean and the deviation of one candidate in one objective.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get(&self, row: usize, axis: usize) -> (f64, f64) {
        (self.mean[row * self.steps[0] + axis], self.std[row * self.steps[1] + axis])
    }

    /// Writes those of the rows of `block` to `means` and `stds`. Past its end, its last row is
    /// repeated. The rows must rise.
    // Inlined into a kernel, its loops would become gather instructions, which are slower.
    #[inline(never)]
    pub fn load(&self, block: &[usize], axis: usize, means: &mut [f64], stds: &mut [f64]) {
        let (first, last) = (block[0], block[block.len() - 1]);
        let [(means, more_means), (stds, more_stds)] =
            [means.split_at_mut(block.len()), stds.split_at_mut(block.len())];
        let (pairs, step) = (means.iter_mut().zip(stds), self.steps[0]);
        let has_whole_rows = self.steps[1] == step && (last + 1) * step <= self.mean.len();
        if last - first < block.len() && has_whole_rows {
            let span = first * step..(last + 1) * step;
            let rows =
                self.mean[span.clone()].chunks_exact(step).zip(self.std[span].chunks_exact(step));
            for ((mean, std), (means, stds)) in pairs.zip(rows) {
                (*mean, *std) = (means[axis], stds[axis]);
            }
        } else {
            pairs.zip(block).for_each(|((mean, std), &row)| (*mean, *std) = self.get(row, axis));
        }
        let (mean, std) = self.get(last, axis);
        more_means.fill(mean);
        more_stds.fill(std);
    }

    /// The mean and the deviation of each part in turn, without end.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn parts(&self, row: usize, axis: usize) -> impl Iterator<Item = (f64, f64)> {
        let (mean, std) =
            (&self.mean[row * self.steps[0] + axis..], &self.std[row * self.steps[1] + axis..]);
        let steps = self.part_steps;
        (0..).map(move |part| (mean[part * steps[0]], std[part * steps[1]]))
    }

    /// Before the weights of an objective are made to sum to 1.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn weight(&self, row: usize, component: usize, axis: usize) -> f64 {
        match self.mixture.and_then(|mixture| mixture.weights) {
            None => 1.0,
            Some(weights) if weights.len() == self.components() => weights[component],
            Some(weights) => weights[row * self.steps[0] + component * self.part_steps[0] + axis],
        }
    }

    /// The means, deviations and weights of `rows`, each in full.
    pub fn gather(&self, rows: &[usize]) -> [Vec<f64>; 3] {
        let (m, components) = (self.part_steps[0], self.steps[0] / self.part_steps[0]);
        let [mut means, mut stds] = [(); 2].map(|()| vec![0.0; rows.len() * components * m]);
        for (component, axis) in (0..components).flat_map(|k| (0..m).map(move |j| (k, j))) {
            // A column at a time: short loops would be mispredicted, and so wait for each load.
            let (part, mut at) = (self.part(component), component * m + axis);
            for &row in rows {
                (means[at], stds[at]) = part.get(row, axis);
                at += components * m;
            }
        }
        let weight =
            |at: usize| self.weight(rows[at / (components * m)], at / m % components, at % m);
        let weights = (0..self.mixture.map_or(0, |_| means.len())).map(weight).collect();
        [means, stds, weights]
    }
}
