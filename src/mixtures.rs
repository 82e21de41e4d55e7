//! Candidates whose objectives are mixtures of Gaussians, or draws.

use crate::decompose::Plan;
use crate::error::Result;
use crate::evaluate::{self, Candidates, Gradient, Measure, Mixture, Scale, Scores};
use crate::front::Front;
use crate::run::Run;

/// The scoring methods of a [`Front`], for mixtures. [`Front::mixtures`] makes it.
///
/// `mean` has a row for each component of each candidate. `std` has the same, or one row for each
/// candidate, or one row for all. Derivatives are laid out like the means.
#[derive(Debug, Clone, Copy)]
pub struct Mixtures<'a> {
    pub(crate) front: &'a Front,
    /// `None` for plain Gaussians, which are how the front's own methods come here.
    pub(crate) mixture: Option<Mixture<'a>>,
}

impl<'a> Mixtures<'a> {
    /// See [`Front::relative_error`].
    pub fn relative_error(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        if self.front.is_exact() {
            return Ok(vec![0.0; self.candidates(mean, std)?.count]);
        }
        Ok(self.score(&self.front.plan, Measure::Error, Scale::Linear, mean, std, run)?.value)
    }

    /// See [`Front::ehvi`].
    pub fn ehvi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        Ok(self.score(&self.front.plan, Measure::Ehvi, Scale::Linear, mean, std, run)?.value)
    }

    /// See [`Front::log_ehvi`].
    pub fn log_ehvi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        Ok(self.score(self.front.disjoint(run)?, Measure::Ehvi, Scale::Log, mean, std, run)?.value)
    }

    /// See [`Front::ehvi_grad`].
    pub fn ehvi_grad(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Gradient> {
        self.score(self.front.disjoint(run)?, Measure::Gradient, Scale::Linear, mean, std, run)
    }

    /// See [`Front::log_ehvi_grad`].
    pub fn log_ehvi_grad(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Gradient> {
        self.score(self.front.disjoint(run)?, Measure::Gradient, Scale::Log, mean, std, run)
    }

    /// See [`Front::poi`].
    pub fn poi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        let plan = self.front.disjoint(run)?;
        Ok(self.score(plan, Measure::Probability, Scale::Linear, mean, std, run)?.value)
    }

    pub(crate) fn candidates<'b>(&self, mean: &'b [f64], std: &'b [f64]) -> Result<Candidates<'b>>
    where
        'a: 'b,
    {
        Candidates::of(mean, std, self.mixture, self.front.knots.m())
    }

    fn score(
        &self,
        plan: &Plan,
        measure: Measure,
        scale: Scale,
        mean: &[f64],
        std: &[f64],
        run: &Run,
    ) -> Result<Scores> {
        evaluate::each(self.front.scorer(plan, measure)?, self.candidates(mean, std)?, scale, run)
    }
}
