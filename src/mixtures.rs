//! Candidates whose objectives are mixtures of Gaussians, or draws.

use crate::error::Result;
use crate::evaluate::{Candidates, Gradient, Measure, Mixture, Scale};
use crate::front::Front;
use crate::run::Run;
use crate::top_k::Ranker;

/// The scoring methods of a [`Front`], for mixtures. [`Front::mixtures`] makes it.
///
/// `mean` has a row for each component of each candidate. `std` has the same, or one row for each
/// candidate, or one row for all. Derivatives are laid out like the means.
#[derive(Debug, Clone, Copy)]
pub struct Mixtures<'a> {
    pub(crate) front: &'a Front,
    /// `None` for plain Gaussians, so that the Python binding has one way in.
    pub(crate) mixture: Option<Mixture<'a>>,
}

impl Front {
    /// Scores candidates of which each objective is a mixture of so many Gaussian `components`,
    /// independent of the other objectives. With deviations of 0, they are draws or quantiles.
    ///
    /// There is one of the `weights` for each component, or one for each mean; only their ratios
    /// count. `None` makes them equal.
    pub fn mixtures<'a>(&'a self, components: usize, weights: Option<&'a [f64]>) -> Mixtures<'a> {
        Mixtures { front: self, mixture: Some(Mixture { components, weights }) }
    }
}

impl Mixtures<'_> {
    /// See [`Front::relative_error`].
    pub fn relative_error(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        self.front.relative_errors(self.candidates(mean, std)?, run)
    }

    /// See [`Front::ehvi`].
    pub fn ehvi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        Ok(self.front.score(Measure::Ehvi, Scale::Linear, self.candidates(mean, std)?, run)?.value)
    }

    /// See [`Front::log_ehvi`].
    pub fn log_ehvi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        Ok(self.front.score(Measure::Ehvi, Scale::Log, self.candidates(mean, std)?, run)?.value)
    }

    /// See [`Front::ehvi_grad`].
    pub fn ehvi_grad(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Gradient> {
        self.front.score(Measure::Gradient, Scale::Linear, self.candidates(mean, std)?, run)
    }

    /// See [`Front::log_ehvi_grad`].
    pub fn log_ehvi_grad(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Gradient> {
        self.front.score(Measure::Gradient, Scale::Log, self.candidates(mean, std)?, run)
    }

    /// See [`Front::poi`].
    pub fn poi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        let candidates = self.candidates(mean, std)?;
        Ok(self.front.score(Measure::Probability, Scale::Linear, candidates, run)?.value)
    }

    /// See [`Front::top_k`].
    pub fn top_k(
        &self,
        mean: &[f64],
        std: &[f64],
        k: usize,
        run: &Run,
    ) -> Result<Vec<(usize, f64)>> {
        Ranker::of(self.front).rank(self.candidates(mean, std)?, k, run)
    }

    fn candidates<'a>(&'a self, mean: &'a [f64], std: &'a [f64]) -> Result<Candidates<'a>> {
        self.front.candidates(mean, std, self.mixture)
    }
}
