//! A clean front in ranks. Ψ is monotone, so decompositions need nothing else.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::objective::{self, Objective};
use crate::pareto::{lexicographic, nondominated};
use crate::run::{Pulse, cached};
use crate::sort;
use crate::warp::Outcomes;
use crate::warped::Path;

/// The decompositions recurse once for each objective; this keeps them on a thread's stack.
const MOST_OBJECTIVES: usize = 1000;

/// The distinct, non-dominated points that beat the reference, in lexicographic order of cost.
#[derive(Debug)]
pub struct Knots {
    pub objectives: Vec<Objective>,
    pub outcomes: Outcomes,
    /// For each axis, made when an outcome first needs them.
    paths: OnceLock<Vec<Vec<Path>>>,
    /// The points as they were given.
    pub points: Vec<f64>,
    /// For each axis: −∞, the distinct costs of the points in rising order, and the reference.
    pub values: Vec<f64>,
    /// Where each axis starts in `values`.
    pub starts: Vec<u32>,
    /// The points as indices into each axis. Equal costs have equal ranks.
    pub ranks: Vec<u32>,
    /// The reference point likewise.
    pub top: Vec<u32>,
}

fn beats(costs: &[f64], bounds: &[f64]) -> bool {
    costs.iter().zip(bounds).all(|(cost, bound)| cost < bound)
}

impl Knots {
    pub fn new(
        points: &[f64],
        reference: &[f64],
        objectives: &[Objective],
        outcomes: &Outcomes,
        pulse: &mut Pulse,
    ) -> Result<Self> {
        let m = objectives.len();
        if !(1..=MOST_OBJECTIVES).contains(&m) {
            return Err(Error::Argument(format!(
                "points must have 1 to {MOST_OBJECTIVES} objectives (columns), got {m}"
            )));
        }
        let bounds = objective::bounds(reference, objectives)?;
        let mut costs = objective::costs(points, objectives)?;
        outcomes.check(reference, objectives)?;
        outcomes.check_raw("points", points)?;
        for (axis, &objective) in objectives[..outcomes.ideal.len()].iter().enumerate() {
            let least = outcomes.least_cost(axis, objective);
            costs.iter_mut().skip(axis).step_by(m).for_each(|cost| *cost = cost.max(least));
        }
        let row = |i: usize| i * m..(i + 1) * m;
        let mut inside: Vec<usize> = (0..costs.len() / m).collect();
        inside.retain(|&i| beats(&costs[row(i)], &bounds));
        // Two points on opposite sides of a target can cost the same; row order must not choose.
        let by_value = |a, b| lexicographic(&points[row(a)], &points[row(b)]);
        let mut kept = nondominated(&costs, m, inside, by_value, pulse)?;

        let mut ranks = vec![0; kept.len() * m];
        let mut values = Vec::with_capacity((kept.len() + 2) * m);
        let (mut starts, mut top) = (Vec::with_capacity(m), Vec::with_capacity(m));
        let mut points_kept = Vec::with_capacity(ranks.len());
        kept.iter().for_each(|&i| points_kept.extend(points[row(i)].iter().copied()));
        for (axis, (&bound, objective)) in bounds.iter().zip(objectives).enumerate() {
            let (column, least) = (&mut costs[..kept.len()], outcomes.least_cost(axis, *objective));
            for (i, point) in points_kept.chunks_exact(m).enumerate() {
                (kept[i], column[i]) = (i, objective.cost(point[axis]).max(least));
            }
            if axis > 0 {
                sort::by_cost(&mut kept, column.len(), |i| column[i], |_, _| Ordering::Equal);
            }
            let (start, mut before) = (values.len(), f64::NEG_INFINITY);
            values.push(before);
            for &i in &kept {
                if column[i] > before {
                    before = column[i];
                    values.push(before);
                }
                ranks[i * m + axis] = (values.len() - 1 - start) as u32;
            }
            starts.push(start as u32);
            top.push((values.len() - start) as u32);
            values.push(bound);
            pulse.tick(16 * kept.len())?;
        }
        Ok(Self {
            objectives: objectives.to_vec(),
            outcomes: outcomes.clone(),
            paths: OnceLock::new(),
            points: points_kept,
            values,
            starts,
            ranks,
            top,
        })
    }

    /// For each axis, its knots in modelled units.
    pub fn paths(&self) -> Result<&[Vec<Path>]> {
        let of_axis = |(axis, &objective): (usize, &Objective)| {
            let least = self.outcomes.least_cost(axis, objective);
            Path::all(axis, objective, self.outcomes.warp(axis), least, self.axis(axis))
        };
        cached(&self.paths, || self.objectives.iter().enumerate().map(of_axis).collect())
            .map(Vec::as_slice)
    }

    pub fn m(&self) -> usize {
        self.objectives.len()
    }

    pub fn n(&self) -> usize {
        self.ranks.len() / self.m()
    }

    /// The number of knots on all axes together.
    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// The indices of one axis's knots among all.
    pub fn span(&self, axis: usize) -> Range<usize> {
        let start = self.starts[axis] as usize;
        start..start + self.top[axis] as usize + 1
    }

    /// The least, over the points, of the greatest that `by_knot` has for one of its knots.
    pub fn least_maximum(&self, by_knot: &[f64]) -> f64 {
        let maximum = |ranks: &[u32]| {
            let own = ranks
                .iter()
                .zip(&self.starts)
                .map(|(rank, start)| by_knot[(start + rank) as usize]);
            own.fold(f64::MIN, |most, value| if value > most { value } else { most })
        };
        self.ranks.chunks_exact(self.m()).map(maximum).fold(f64::INFINITY, f64::min)
    }

    pub fn axis(&self, axis: usize) -> &[f64] {
        &self.values[self.span(axis)]
    }
}
