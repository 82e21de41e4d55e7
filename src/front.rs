//! A front, decomposed once and scored many times.

use std::sync::OnceLock;

use crate::check;
use crate::decompose::{self, Budget, Method, Plan, Spread};
use crate::desirability::Desirability;
use crate::error::{Error, Result};
use crate::evaluate::{
    self, Candidates, Gradient, Measure, Mixture, Precision, Scale, Scorer, Scores,
};
use crate::knots::Knots;
use crate::objective::Objective;
use crate::run::{Pulse, Run, cached};
use crate::simd::Level;
use crate::warp::{Outcomes, Warp};

/// How a [`Front`] is built. The default minimises every objective with [`Method::Auto`] in 2 GiB.
#[derive(Debug, Clone)]
pub struct Options {
    objectives: Option<Vec<Objective>>,
    pub(crate) outcomes: Outcomes,
    pub(crate) method: Method,
    precision: Precision,
    pub(crate) spread: Spread,
    pub(crate) memory_limit: usize,
    candidates: usize,
}

impl Default for Options {
    fn default() -> Self {
        let spread = Spread { count: 1024, seed: 0, sample: 0 };
        Self {
            objectives: None,
            outcomes: Outcomes::default(),
            method: Method::Auto,
            precision: Precision::Double,
            spread,
            memory_limit: 2 << 30,
            candidates: usize::MAX,
        }
    }
}

impl Options {
    /// Sets what is wanted of each objective.
    #[must_use]
    pub fn objectives(self, objectives: &[Objective]) -> Self {
        Self { objectives: Some(objectives.to_vec()), ..self }
    }

    /// Sets, for each objective that has one, the best value that it can take.
    ///
    /// An outcome beyond it counts as it, in candidates and points alike. For a target it is a
    /// distance: within it is as good as on the target.
    #[must_use]
    pub fn ideal(mut self, ideal: &[Option<f64>]) -> Self {
        self.outcomes.ideal = ideal.to_vec();
        self
    }

    /// Sets, for each objective, the units in which it is Gaussian.
    ///
    /// Means and deviations are then of the modelled values. All else stays in raw units.
    #[must_use]
    pub fn warps(mut self, warps: &[Warp]) -> Self {
        self.outcomes.warps = warps.to_vec();
        self
    }

    /// Sets, for each objective that has one, what its values are worth.
    ///
    /// Points, the reference point, means and deviations keep their units. Hypervolumes and their
    /// improvements are then those of the scores.
    #[must_use]
    pub fn desirability(mut self, lines: &[Option<Desirability>]) -> Self {
        self.outcomes.desirability = lines.to_vec();
        self
    }

    /// Sets the decomposition.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the precision of EHVI, its logarithm and `top_k`. All else is always in double precision.
    #[must_use]
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Sets how many rays [`Method::Rays`] takes, 1,024 by default, and the seed that picks them.
    #[must_use]
    pub fn rays(self, count: usize, seed: u64) -> Self {
        Self { spread: Spread { count, seed, sample: 0 }, ..self }
    }

    /// Sets the bytes that the decomposition may take while it is built.
    #[must_use]
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// Says that the front will serve one call of [`Front::ehvi`], for so many candidates.
    #[cfg(feature = "python")]
    pub(crate) fn candidates(self, candidates: usize) -> Self {
        Self { candidates, ..self }
    }

    pub(crate) fn objectives_for(&self, reference: &[f64]) -> Vec<Objective> {
        self.objectives.clone().unwrap_or_else(|| vec![Objective::Minimize; reference.len()])
    }
}

/// A Pareto front with a reference point, ready to score candidates.
///
/// Matrices are flat slices in row-major order, m numbers to a row. In the scoring methods, `mean`
/// has one row for each candidate, and `std` has the same or one row for all. The objectives of a
/// candidate are independent Gaussians, in the units of their [`Warp`]; a standard deviation may
/// be 0.
#[derive(Debug, Clone)]
pub struct Front {
    pub(crate) knots: Knots,
    pub(crate) reference: Vec<f64>,
    pub(crate) memory_limit: usize,
    pub(crate) plan: Plan,
    precision: Precision,
    spread: Spread,
    /// For what a grid or signed boxes cannot give.
    disjoint: OnceLock<Plan>,
    hypervolume: OnceLock<f64>,
    /// Fronts of a few of the points, whose EHVI bounds this front's: up to two, the smaller first.
    pub(crate) outlines: OnceLock<Vec<Front>>,
}

impl Front {
    /// Cleans and decomposes `points`.
    ///
    /// They may be raw observations. Those that are dominated, repeated, or not strictly better
    /// than `reference` in every objective are dropped.
    pub fn new(points: &[f64], reference: &[f64], options: &Options, run: &Run) -> Result<Self> {
        Self::build(
            points,
            reference,
            options,
            &Budget::new(options.memory_limit),
            &mut run.pulse(),
        )
    }

    pub(crate) fn build(
        points: &[f64],
        reference: &[f64],
        options: &Options,
        budget: &Budget,
        pulse: &mut Pulse,
    ) -> Result<Self> {
        let knots = Knots::new(
            points,
            reference,
            &options.objectives_for(reference),
            &options.outcomes,
            pulse,
        )?;
        if !options.outcomes.warps.is_empty() {
            knots.paths()?;
        }
        let makeshift = match options.method {
            Method::Auto => Plan::makeshift(&knots, options.candidates, budget.limit(), pulse)?,
            _ => None,
        };
        let plan = match makeshift {
            Some(plan) => plan,
            None => Plan::new(&knots, options.method, options.spread, budget, pulse)?,
        };
        Ok(Self {
            plan,
            precision: options.precision,
            spread: options.spread,
            knots,
            reference: reference.to_vec(),
            memory_limit: budget.limit(),
            disjoint: OnceLock::new(),
            hypervolume: OnceLock::new(),
            outlines: OnceLock::new(),
        })
    }

    /// This front with more `points`, on the same rays or on the plan of [`Method::Auto`].
    pub(crate) fn with_points(
        &self,
        points: &[f64],
        budget: &Budget,
        pulse: &mut Pulse,
    ) -> Result<Self> {
        let Knots { objectives, outcomes, .. } = &self.knots;
        let all = [self.points(), points].concat();
        let knots = Knots::new(&all, &self.reference, objectives, outcomes, pulse)?;
        let plan = match self.plan {
            Plan::Rays(_) => self.plan.clone(),
            _ => Plan::new(&knots, Method::Auto, self.spread, budget, pulse)?,
        };
        let (disjoint, hypervolume, outlines) = Default::default();
        let reference = self.reference.clone();
        Ok(Self { knots, reference, plan, disjoint, hypervolume, outlines, ..*self })
    }

    /// The points that were kept, in an order that does not depend on the order given.
    pub fn points(&self) -> &[f64] {
        &self.knots.points
    }

    /// For each of [`Self::points`], its row among those that were given. Of equal rows it is the
    /// first.
    pub fn indices(&self) -> &[usize] {
        &self.knots.rows
    }

    /// The reference point, as it was given.
    pub fn reference(&self) -> &[f64] {
        &self.reference
    }

    /// The number of objectives.
    pub fn n_objectives(&self) -> usize {
        self.knots.m()
    }

    /// The number of boxes that [`Self::ehvi`] sums; 0 for rays.
    pub fn n_boxes(&self) -> u64 {
        self.plan.boxes(self.knots.m())
    }

    /// The volume that the front dominates, up to the reference point.
    pub fn hypervolume(&self, run: &Run) -> Result<f64> {
        let volume = || match self.is_exact() {
            true => decompose::hypervolume(&self.knots.in_scores(), &mut run.pulse()),
            false => decompose::estimated_hypervolume(
                &self.knots.in_scores(),
                self.spread,
                &mut run.pulse(),
            ),
        };
        cached(&self.hypervolume, volume).copied()
    }

    /// Whether results are exact. By [`Method::Rays`] they are all estimates.
    pub fn is_exact(&self) -> bool {
        !matches!(self.plan, Plan::Rays(_))
    }

    /// The standard error of [`Self::ehvi`] over its value, for each candidate; 0 if that is exact.
    pub fn relative_error(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        self.relative_errors(self.candidates(mean, std, None)?, run)
    }

    /// The expected hypervolume improvement of each candidate.
    pub fn ehvi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        Ok(self.score(Measure::Ehvi, Scale::Linear, self.candidates(mean, std, None)?, run)?.value)
    }

    /// Writes [`Self::ehvi`] to `out`, which has a place for each candidate.
    pub fn ehvi_into(&self, mean: &[f64], std: &[f64], out: &mut [f64], run: &Run) -> Result<()> {
        self.score_into(Scale::Linear, self.candidates(mean, std, None)?, out, run)
    }

    /// Writes [`Self::log_ehvi`] to `out`, which has a place for each candidate.
    pub fn log_ehvi_into(
        &self,
        mean: &[f64],
        std: &[f64],
        out: &mut [f64],
        run: &Run,
    ) -> Result<()> {
        self.score_into(Scale::Log, self.candidates(mean, std, None)?, out, run)
    }

    /// The hypervolume that each row of `y`, in raw units, would add on its own.
    pub fn hvi(&self, y: &[f64], run: &Run) -> Result<Vec<f64>> {
        check::rows("y", y, self.knots.m())?;
        check::finite("y", y)?;
        self.knots.outcomes.check_raw("y", y)?;
        let (std, scorer) =
            (vec![0.0; self.knots.m()], self.scorer(&self.plan, Measure::Improvement)?);
        Ok(evaluate::each(scorer, Candidates::unchecked(y, &std), Scale::Linear, run)?.value)
    }

    /// The natural logarithm of EHVI, accurate long after EHVI has underflowed.
    /// It is −∞ only where EHVI is exactly 0.
    pub fn log_ehvi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        Ok(self.score(Measure::Ehvi, Scale::Log, self.candidates(mean, std, None)?, run)?.value)
    }

    /// EHVI with its derivatives. Where a deviation is 0 they are the limits as it falls to 0.
    pub fn ehvi_grad(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Gradient> {
        self.score(Measure::Gradient, Scale::Linear, self.candidates(mean, std, None)?, run)
    }

    /// [`Self::log_ehvi`] with its derivatives, which are 0 where it is −∞.
    pub fn log_ehvi_grad(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Gradient> {
        self.score(Measure::Gradient, Scale::Log, self.candidates(mean, std, None)?, run)
    }

    /// The probability that each candidate adds any hypervolume.
    pub fn poi(&self, mean: &[f64], std: &[f64], run: &Run) -> Result<Vec<f64>> {
        let candidates = self.candidates(mean, std, None)?;
        Ok(self.score(Measure::Probability, Scale::Linear, candidates, run)?.value)
    }

    /// Checks the candidates' shapes and values.
    pub(crate) fn candidates<'a>(
        &self,
        mean: &'a [f64],
        std: &'a [f64],
        mixture: Option<Mixture<'a>>,
    ) -> Result<Candidates<'a>> {
        Candidates::of(mean, std, mixture, self.knots.m())
    }

    pub(crate) fn score(
        &self,
        measure: Measure,
        scale: Scale,
        candidates: Candidates,
        run: &Run,
    ) -> Result<Scores> {
        evaluate::each(self.scorer_for(measure, scale, candidates, run)?, candidates, scale, run)
    }

    fn score_into(
        &self,
        scale: Scale,
        candidates: Candidates,
        out: &mut [f64],
        run: &Run,
    ) -> Result<()> {
        if out.len() != candidates.count {
            return Err(Error::Argument(format!(
                "out must have a place for each of the {} candidates, got {}",
                candidates.count,
                out.len()
            )));
        }
        let scorer = self.scorer_for(Measure::Ehvi, scale, candidates, run)?;
        evaluate::each_into(scorer, candidates, scale, [out, &mut [], &mut []], run)
    }

    /// A scorer on this front's plan, or on disjoint boxes where the measure needs those.
    fn scorer_for(
        &self,
        measure: Measure,
        scale: Scale,
        candidates: Candidates,
        run: &Run,
    ) -> Result<Scorer<'_>> {
        let plan = match (measure, scale) {
            (Measure::Ehvi | Measure::Error, Scale::Linear) => &self.plan,
            _ => self.disjoint(run)?,
        };
        let mut scorer = self.scorer(plan, measure)?;
        if matches!(plan, Plan::Subsets(_)) && candidates.count == 1 {
            // Idle lanes would make the subsets' weights too large for the cache.
            scorer.level = scorer.level.scalar();
        }
        Ok(scorer)
    }

    pub(crate) fn relative_errors(&self, candidates: Candidates, run: &Run) -> Result<Vec<f64>> {
        match self.is_exact() {
            true => Ok(vec![0.0; candidates.count]),
            false => Ok(self.score(Measure::Error, Scale::Linear, candidates, run)?.value),
        }
    }

    /// The plan of [`Method::Auto`] if this front's has no gradients, else its own.
    pub(crate) fn disjoint(&self, run: &Run) -> Result<&Plan> {
        if !matches!(self.plan, Plan::Grid(_) | Plan::Signed(_) | Plan::Subsets(_)) {
            return Ok(&self.plan);
        }
        let budget = Budget::new(self.memory_limit);
        cached(&self.disjoint, || {
            Plan::new(&self.knots, Method::Auto, self.spread, &budget, &mut run.pulse())
        })
    }

    pub(crate) fn scorer<'a>(&'a self, plan: &'a Plan, measure: Measure) -> Result<Scorer<'a>> {
        let Self { ref knots, memory_limit, precision, .. } = *self;
        let level = Level::current()?;
        Ok(Scorer { knots, plan, measure, components: 1, precision, level, memory_limit })
    }
}

/// The volume that `points` dominate, up to `reference`.
///
/// No decomposition is stored, so this reaches fronts too large for a [`Front`].
pub fn hypervolume(
    points: &[f64],
    reference: &[f64],
    objectives: &[Objective],
    run: &Run,
) -> Result<f64> {
    volume(points, reference, objectives, &Outcomes::default(), run)
}

pub(crate) fn volume(
    points: &[f64],
    reference: &[f64],
    objectives: &[Objective],
    outcomes: &Outcomes,
    run: &Run,
) -> Result<f64> {
    let pulse = &mut run.pulse();
    if outcomes.are_plain() {
        if let Some(volume) = decompose::small_hypervolume(points, reference, objectives) {
            return Ok(volume);
        }
        if let Some(volume) = decompose::swept_hypervolume(points, reference, objectives, pulse)? {
            return Ok(volume);
        }
    }
    let knots = Knots::new(points, reference, objectives, outcomes, pulse)?;
    decompose::hypervolume(&knots.in_scores(), pulse)
}
