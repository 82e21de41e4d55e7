//! A clean front in ranks. Ψ is monotone, so decompositions need nothing else.

use crate::error::{Error, Result};
use crate::objective::{self, Objective};
use crate::pareto::{lexicographic, nondominated, sort_key};
use crate::run::Pulse;

/// The decompositions recurse once for each objective; this keeps them on a thread's stack.
const MOST_OBJECTIVES: usize = 1000;

/// The distinct, non-dominated points that beat the reference, in lexicographic order of cost.
#[derive(Debug)]
pub struct Knots {
    pub objectives: Vec<Objective>,
    /// The points as they were given.
    pub points: Vec<f64>,
    /// For each axis: −∞, the distinct costs of the points in rising order, and the reference.
    pub axes: Vec<Vec<f64>>,
    /// The points as indices into `axes`. Equal costs have equal ranks.
    pub ranks: Vec<u32>,
    /// The reference point as indices into `axes`.
    pub top: Vec<u32>,
}

impl Knots {
    pub fn new(
        points: &[f64],
        reference: &[f64],
        objectives: &[Objective],
        pulse: &mut Pulse,
    ) -> Result<Self> {
        let m = objectives.len();
        if !(1..=MOST_OBJECTIVES).contains(&m) {
            return Err(Error::Argument(format!(
                "points must have 1 to {MOST_OBJECTIVES} objectives (columns), got {m}"
            )));
        }
        let bounds = objective::bounds(reference, objectives)?;
        let costs = objective::costs(points, objectives)?;
        let row = |i: usize| i * m..(i + 1) * m;
        let inside = (0..costs.len() / m)
            .filter(|&i| costs[row(i)].iter().zip(&bounds).all(|(cost, bound)| cost < bound));
        // Two points on opposite sides of a target can cost the same; row order must not choose.
        let by_value = |a, b| lexicographic(&points[row(a)], &points[row(b)]);
        let kept = nondominated(&costs, m, inside, by_value, pulse)?;

        let mut ranks = vec![0; kept.len() * m];
        let mut axes = Vec::with_capacity(m);
        for (axis, &bound) in bounds.iter().enumerate() {
            let column = kept.iter().map(|&i| costs[i * m + axis]);
            let mut order: Vec<(f64, usize)> = column.zip(0..).collect();
            order.sort_unstable_by_key(|&(cost, _)| sort_key(cost));
            let mut knots = vec![f64::NEG_INFINITY];
            for (cost, point) in order {
                if cost > knots[knots.len() - 1] {
                    knots.push(cost);
                }
                ranks[point * m + axis] = knots.len() as u32 - 1;
            }
            knots.push(bound);
            axes.push(knots);
            pulse.tick(16 * kept.len())?;
        }
        Ok(Self {
            objectives: objectives.to_vec(),
            points: kept.iter().flat_map(|&i| &points[row(i)]).copied().collect(),
            top: axes.iter().map(|knots| knots.len() as u32 - 1).collect(),
            axes,
            ranks,
        })
    }

    pub fn m(&self) -> usize {
        self.objectives.len()
    }

    pub fn n(&self) -> usize {
        self.ranks.len() / self.m()
    }

    /// The number of knots on all axes together.
    pub fn count(&self) -> usize {
        self.axes.iter().map(Vec::len).sum()
    }
}
