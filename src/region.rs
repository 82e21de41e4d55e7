//! The region that a front does not dominate, as boxes in raw units.

use crate::decompose::{Budget, Plan};
use crate::error::{Error, Result};
use crate::front::Front;
use crate::objective::Objective;
use crate::run::Run;

const ADVICE: &str = "use fewer points or objectives, move the reference point closer";

impl Front {
    /// Disjoint boxes that cover the region where an outcome would add hypervolume.
    ///
    /// Returns their lower and their upper corners, in raw units, with a row for each box. The
    /// region ends at the reference point, and on the good side at an ideal value or at infinity.
    ///
    /// It fails for a target, a desirability or rays, and if the corners exceed the memory limit.
    ///
    /// ```
    /// use fastehvi_rs::{Front, Options, Run};
    ///
    /// let run = Run::default();
    /// let (lower, upper) = Front::new(&[1.0], &[4.0], &Options::default(), &run)?.boxes(&run)?;
    /// assert_eq!((lower, upper), (vec![f64::NEG_INFINITY], vec![1.0]));
    /// # Ok::<(), fastehvi_rs::Error>(())
    /// ```
    pub fn boxes(&self, run: &Run) -> Result<(Vec<f64>, Vec<f64>)> {
        self.check_has_boxes()?;
        let (knots, plan, m) = (&self.knots, self.disjoint(run)?, self.n_objectives());
        let numbers = usize::try_from(plan.boxes(m)).unwrap_or(usize::MAX).saturating_mul(m);
        let bytes = numbers.saturating_mul(2 * size_of::<f64>());
        Budget::new(self.memory_limit).account(ADVICE).hold(bytes)?;

        let mut raw = Vec::with_capacity(knots.count());
        for (axis, &goal) in knots.objectives.iter().enumerate() {
            let least = knots.outcomes.least_cost(axis, goal);
            raw.extend(knots.axis(axis).iter().map(|cost| goal.bound(cost.max(least))));
        }
        let (mut lower, mut upper, mut pulse) = (Vec::new(), Vec::new(), run.pulse());
        (lower.try_reserve_exact(numbers).and(upper.try_reserve_exact(numbers)))
            .map_err(|_| Error::MemoryLimit { limit: self.memory_limit, advice: ADVICE })?;
        let mut keep = |sides: &[[u32; 2]]| {
            let ends = sides.iter().map(|side| side.map(|knot| raw[knot as usize]));
            // A box is empty where a point has reached an ideal value.
            if ends.clone().all(|[a, b]| a != b) {
                lower.extend(ends.clone().map(|[a, b]| a.min(b)));
                upper.extend(ends.map(|[a, b]| a.max(b)));
            }
            pulse.tick(4 * m)
        };
        match plan {
            Plan::Boxes(list) => list.sides.chunks_exact(m).try_for_each(keep)?,
            Plan::Graph(graph) => graph.each_box(&mut keep)?,
            _ => unreachable!("every other plan has been refused or replaced"),
        }
        Ok((lower, upper))
    }

    fn check_has_boxes(&self) -> Result<()> {
        let is_target = |goal: &Objective| matches!(goal, Objective::Target(_));
        let cause = if !self.is_exact() {
            "method \"rays\" makes none; use an exact method".into()
        } else if let Some(axis) = self.knots.objectives.iter().position(is_target) {
            format!("objective {axis} has a target; minimise its distance from that instead")
        } else if let Some(axis) = (0..self.knots.m()).find(|&j| self.knots.worth(j).is_some()) {
            format!("objective {axis} has a desirability; maximise its score instead")
        } else {
            return Ok(());
        };
        Err(Error::Argument(format!("this front has no boxes in raw units, as {cause}")))
    }
}
