//! Many fronts at once, for a front that is itself uncertain.

use crate::check;
use crate::decompose::{Budget, Method};
use crate::error::{Error, Result};
use crate::evaluate::Samples::{self, Averaged};
use crate::evaluate::{self, Candidates, Gradient, Measure, Precision, Scale, Scorer, Scores};
use crate::front::{Front, Options};
use crate::objective;
use crate::run::Run;
use crate::threads;

/// S sampled fronts with one reference point. EHVI is averaged over them.
///
/// With noisy or pending observations, draw S joint samples of the objectives at those points.
/// Given a sample, a candidate is still Gaussian, so only the outer expectation is sampled.
///
/// In the scoring methods `mean` has S rows for each candidate. `std` has the same, or one row
/// for each candidate, or one row for all.
#[derive(Debug, Clone)]
pub struct SampledFronts {
    fronts: Vec<Front>,
}

impl SampledFronts {
    /// Builds `samples` fronts in parallel, from equally many rows of `points` each.
    ///
    /// `feasible`, if given, has a flag for each row; rows flagged `false` are left out, whatever
    /// they hold. The memory limit covers all fronts together, and any exact method is `Auto`.
    pub fn new(
        points: &[f64],
        samples: usize,
        feasible: Option<&[bool]>,
        reference: &[f64],
        options: &Options,
        run: &Run,
    ) -> Result<Self> {
        if samples == 0 {
            return Err(Error::Argument("points must hold at least one sample".into()));
        }
        let objectives = options.objectives_for(reference);
        objective::bounds(reference, &objectives)?;
        let m = objectives.len();
        let n = check::rows("points", points, samples.saturating_mul(m))?;
        let mut points = points.to_vec();
        if let Some(feasible) = feasible {
            if feasible.len() != samples * n {
                return Err(Error::Argument(format!(
                    "feasible must have one flag for each of the {} points, got {}",
                    samples * n,
                    feasible.len()
                )));
            }
            for (row, _) in points.chunks_exact_mut(m).zip(feasible).filter(|(_, keep)| !**keep) {
                row.iter_mut().zip(&objectives).for_each(|(value, goal)| *value = goal.worst());
            }
        }
        objective::costs(&points, &objectives)?;
        options.outcomes.check(reference, &objectives)?;
        options.outcomes.check_raw("points", &points)?;

        let method = if options.method == Method::Rays { Method::Rays } else { Method::Auto };
        let budget = Budget::shared(options.memory_limit, samples);
        let mut fronts = Vec::new();
        fronts.resize_with(samples, || None);
        let (tasks, nanoseconds) = (fronts.iter_mut().enumerate(), 300 * points.len());
        threads::for_each(tasks, nanoseconds, usize::MAX, run, |(sample, slot), _, pulse| {
            let points = &points[sample * n * m..][..n * m];
            let mut options = options.clone().method(method);
            options.spread.sample = sample;
            *slot = Some(Front::build(points, reference, &options, &budget, pulse)?);
            Ok(())
        })?;
        Ok(Self { fronts: fronts.into_iter().flatten().collect() })
    }

    /// The front of each sample.
    pub fn fronts(&self) -> &[Front] {
        &self.fronts
    }

    /// The reference point, as it was given.
    pub fn reference(&self) -> &[f64] {
        self.fronts[0].reference()
    }

    /// The number of objectives.
    pub fn n_objectives(&self) -> usize {
        self.fronts[0].n_objectives()
    }

    /// The mean EHVI of each candidate.
    pub fn ehvi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        Ok(self.score(Measure::Ehvi, Scale::Linear, Averaged, mean, std, run)?.value)
    }

    /// The logarithm of the mean EHVI; see [`Front::log_ehvi`].
    pub fn log_ehvi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        Ok(self.score(Measure::Ehvi, Scale::Log, Averaged, mean, std, run)?.value)
    }

    /// The standard error of [`Self::ehvi`] over its value, from rays alone and not from sampling.
    pub fn relative_error(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        let first = &self.fronts[0];
        if first.is_exact() {
            return Ok(vec![
                0.0;
                Candidates::new(mean, std, self.fronts.len(), first.knots.m())?.count
            ]);
        }
        Ok(self.score(Measure::Error, Scale::Linear, Averaged, mean, std, run)?.value)
    }

    /// The mean EHVI with its derivatives by each sample's mean and deviation.
    pub fn ehvi_grad(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Gradient> {
        self.score(Measure::Gradient, Scale::Linear, Averaged, mean, std, run)
    }

    /// [`Self::log_ehvi`] with its derivatives by each sample's mean and deviation.
    pub fn log_ehvi_grad(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Gradient> {
        self.score(Measure::Gradient, Scale::Log, Averaged, mean, std, run)
    }

    pub(crate) fn score(
        &self,
        measure: Measure,
        scale: Scale,
        keep: Samples,
        mean: &[f64],
        std: &[f64],
        run: &Run,
    ) -> Result<Scores> {
        let candidates = Candidates::new(mean, std, self.fronts.len(), self.fronts[0].knots.m())?;
        evaluate::sampled(&self.scorers(measure, None, run)?, candidates, scale, keep, run)
    }

    /// An upper bound on [`Self::log_ehvi`], from single precision where that suits.
    #[cfg(feature = "python")]
    pub(crate) fn log_ehvi_bound(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        let candidates = Candidates::new(mean, std, self.fronts.len(), self.fronts[0].knots.m())?;
        let scorers = self.scorers(Measure::Ehvi, Some(Precision::Single), run)?;
        let mut values = evaluate::sampled(&scorers, candidates, Scale::Log, Averaged, run)?.value;
        for value in values.iter_mut().filter(|value| value.is_finite()) {
            *value += evaluate::slack(*value);
        }
        Ok(values)
    }

    /// One for each front, in its own precision unless another is given.
    pub(crate) fn scorers(
        &self,
        measure: Measure,
        precision: Option<Precision>,
        run: &Run,
    ) -> Result<Vec<Scorer<'_>>> {
        let scorers = self.fronts.iter().map(|front| {
            let own = front.scorer(front.disjoint(run)?, measure)?;
            Ok(Scorer { precision: precision.unwrap_or(own.precision), ..own })
        });
        scorers.collect()
    }
}
