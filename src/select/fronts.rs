//! One front for each draw, which grows as candidates are picked.

use std::borrow::Cow;

use super::draws::Draws;
use crate::decompose::Budget;
use crate::error::{Error, Result};
use crate::evaluate::{self, Candidates, Measure};
use crate::front::Front;
use crate::run::{Pulse, Run};
use crate::simd::{Arithmetic, Big};
use crate::threads::{self, Scratch};

/// A task's draws should stay in the cache while each of them is read in turn.
const TASK_BYTES: usize = 1 << 18;

/// The fewest and the most candidates of a task. Fewer would leave vector lanes idle.
const TASK_ROWS: [usize; 2] = [32, 1024];

const ADVICE: &str = "use fewer draws or a smaller batch, use method \"rays\" for an estimate";

/// What one thread keeps from task to task.
#[derive(Default)]
struct Buffers {
    outcomes: Vec<f64>,
    gains: Vec<Big>,
}

/// The fronts, with the picks so far. Each is borrowed until a pick changes it.
pub struct Growing<'a> {
    fronts: Vec<Cow<'a, Front>>,
    /// The deviations of a known outcome.
    zeros: Vec<f64>,
}

impl<'a> Growing<'a> {
    /// `fronts` holds at least one.
    pub fn new(fronts: impl Iterator<Item = &'a Front>) -> Self {
        let fronts: Vec<_> = fronts.map(Cow::Borrowed).collect();
        Self { zeros: vec![0.0; fronts[0].n_objectives()], fronts }
    }

    /// How many times greater than before a gain may come out after a pick, for errors alone. Rays
    /// find their ends in single precision.
    pub fn slack(&self) -> f64 {
        1.0 + if self.fronts[0].is_exact() { 1e-9 } else { 1e-6 * self.zeros.len() as f64 }
    }

    pub fn check(&self, draws: &dyn Draws) -> Result<()> {
        let (expected, [_, got @ ..]) = ([self.fronts.len(), self.zeros.len()], draws.shape());
        if got == expected {
            return Ok(());
        }
        Err(Error::Argument(format!(
            "each candidate's draws must have shape {expected:?}, got {got:?}"
        )))
    }

    /// Adds each draw of the candidates `rows` to its front.
    pub fn add(&mut self, draws: &dyn Draws, rows: &[usize], run: &Run) -> Result<()> {
        let limit = self.fronts[0].memory_limit;
        let too_large = Error::MemoryLimit { limit, advice: ADVICE };
        let nanoseconds = self.fronts.iter().map(|front| 50 * front.knots.count()).sum();
        let (zeros, tasks) = (&self.zeros, self.fronts.iter_mut().enumerate());
        threads::for_each(tasks, nanoseconds, usize::MAX, run, |(draw, front), _, pulse| {
            let mut points = Vec::new();
            draws.read_checked(rows, draw, &front.knots, &mut points)?;
            let outcomes = Candidates::unchecked(&points, zeros);
            if !evaluate::gaining(&front.knots, &outcomes, 0..rows.len()).is_empty() {
                *front = match front.with_points(&points, &Budget::new(limit), pulse) {
                    Err(Error::MemoryLimit { .. }) => Err(too_large.clone()),
                    grown => grown.map(Cow::Owned),
                }?;
            }
            Ok(())
        })?;
        let own = self.fronts.iter().filter(|front| matches!(front, Cow::Owned(_)));
        if own.map(|front| front.plan.bytes()).sum::<usize>() > limit {
            return Err(too_large);
        }
        Ok(())
    }

    /// For each of the candidates `rows`, the mean over its draws of the hypervolume that it adds.
    pub fn gains(&self, draws: &dyn Draws, rows: &[usize], run: &Run) -> Result<Vec<Big>> {
        let scorers =
            self.fronts.iter().map(|own| own.scorer(own.disjoint(run)?, Measure::Improvement));
        let scorers = scorers.collect::<Result<Vec<_>>>()?;
        let (zero, mut sums) = (Big::new(0.0), vec![Big::new(0.0); rows.len()]);
        let each = scorers.iter().map(|scorer| scorer.nanoseconds() / 4).sum();
        let most_threads = scorers.iter().map(|scorer| scorer.most_threads()).min().unwrap_or(1);
        self.in_tasks(rows, &mut sums, [each, most_threads], run, |rows, sums, scratch, pulse| {
            let Buffers { mut outcomes, mut gains } = std::mem::take(scratch.get());
            gains.resize(rows.len(), zero);
            for (draw, &scorer) in scorers.iter().enumerate() {
                draws.read_checked(rows, draw, scorer.knots, &mut outcomes)?;
                let known = Candidates::unchecked(&outcomes, &self.zeros);
                evaluate::score(scorer, known, 0..rows.len(), &mut gains, scratch, pulse)?;
                for (sum, gain) in
                    sums.iter_mut().zip(&gains).filter(|(_, gain)| gain.is_positive())
                {
                    *sum = *sum + gain.settle();
                }
                pulse.tick(rows.len() * (1 + scorer.knots.count() / 8))?;
            }
            let count = Big::new(scorers.len() as f64);
            sums.iter_mut().for_each(|sum| *sum = (*sum / count).settle());
            *scratch.get() = Buffers { outcomes, gains };
            Ok(())
        })?;
        Ok(sums)
    }

    /// For each of the candidates `rows`, how far its nearest draw is from adding any hypervolume.
    pub fn shortfalls(&self, draws: &dyn Draws, rows: &[usize], run: &Run) -> Result<Vec<f64>> {
        let mut least = vec![f64::INFINITY; rows.len()];
        let each = self.fronts.iter().map(|front| front.knots.count() / 16 + 1).sum();
        self.in_tasks(rows, &mut least, [each, usize::MAX], run, |rows, least, scratch, pulse| {
            let outcomes = &mut scratch.get::<Buffers>().outcomes;
            for (draw, Front { knots, .. }) in self.fronts.iter().map(Cow::as_ref).enumerate() {
                draws.read_checked(rows, draw, knots, outcomes)?;
                let known = Candidates::unchecked(outcomes, &self.zeros);
                evaluate::lower_to_shortfalls(knots, &known, least);
                pulse.tick(rows.len() * (1 + knots.count() / 8))?;
            }
            Ok(())
        })?;
        Ok(least)
    }

    /// Shares out `rows` with their places in `out`, given the nanoseconds that each takes.
    fn in_tasks<T: Send>(
        &self,
        rows: &[usize],
        out: &mut [T],
        [nanoseconds, most_threads]: [usize; 2],
        run: &Run,
        work: impl Fn(&[usize], &mut [T], &mut Scratch, &mut Pulse) -> Result<()> + Sync,
    ) -> Result<()> {
        let fitting = TASK_BYTES / (self.fronts.len() * size_of_val(&self.zeros[..]));
        let step = fitting
            .min(rows.len() / 2)
            .clamp(TASK_ROWS[0], TASK_ROWS[1])
            .next_multiple_of(TASK_ROWS[0]);
        let (tasks, total) =
            (rows.chunks(step).zip(out.chunks_mut(step)), nanoseconds.saturating_mul(rows.len()));
        threads::for_each(tasks, total, most_threads, run, |(rows, out), scratch, pulse| {
            work(rows, out, scratch, pulse)
        })?;
        run.poll()
    }
}
