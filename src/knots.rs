//! A clean front in ranks. Ψ is monotone, so decompositions need nothing else.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

use crate::check::LARGEST;
use crate::desirability::Worth;
use crate::error::{Error, Result};
use crate::objective::{self, Objective};
use crate::pareto::{lexicographic, nondominated};
use crate::run::{Pulse, cached};
use crate::sort;
use crate::warp::{Outcomes, Warp};
use crate::warped::Path;

/// The decompositions recurse once for each objective; this keeps them on a thread's stack.
const MOST_OBJECTIVES: usize = 1000;

/// The distinct, non-dominated points that beat the reference, in lexicographic order of cost.
///
/// Where a desirability is level, all costs count as the least one of the same score. So dominance
/// and ties are those of the scores.
#[derive(Debug, Clone)]
pub struct Knots {
    pub objectives: Vec<Objective>,
    pub outcomes: Outcomes,
    /// For each axis, or for none.
    worths: Vec<Option<Worth>>,
    /// For each axis, made when an outcome first needs them: in modelled units, and in raw ones.
    paths: [OnceLock<Vec<Vec<Path>>>; 2],
    singles: OnceLock<SingleKnots>,
    /// The points as they were given.
    pub points: Vec<f64>,
    /// Their rows among all that were given.
    pub rows: Vec<usize>,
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

/// The cost up to which all outcomes count alike: as the ideal, or by their score.
fn least_cost(outcomes: &Outcomes, worth: Option<&Worth>, axis: usize, goal: Objective) -> f64 {
    let least = outcomes.least_cost(axis, goal);
    worth.map_or(least, |worth| worth.last_equal(least))
}

/// The cost that stands for all those that count as `cost` does.
fn counted(cost: f64, least: f64, worth: Option<&Worth>) -> f64 {
    worth.map_or(cost, |worth| worth.first_equal(cost)).max(least)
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
        let mut bounds = objective::bounds(reference, objectives)?;
        let mut costs = objective::costs(points, objectives)?;
        outcomes.check(reference, objectives)?;
        outcomes.check_raw("points", points)?;
        let worths = outcomes.worths(objectives)?;
        let worth_of = |axis: usize| worths.get(axis).and_then(Option::as_ref);
        for (axis, &objective) in objectives.iter().enumerate().filter(|_| !outcomes.are_plain()) {
            let (worth, column) = (worth_of(axis), costs.iter_mut().skip(axis).step_by(m));
            let least = least_cost(outcomes, worth, axis, objective);
            column.chain([&mut bounds[axis]]).for_each(|cost| *cost = counted(*cost, least, worth));
        }
        let row = |i: usize| i * m..(i + 1) * m;
        let mut inside: Vec<usize> = (0..costs.len() / m).collect();
        inside.retain(|&i| beats(&costs[row(i)], &bounds));
        // Two points on opposite sides of a target can cost the same; row order must not choose.
        let by_value = |a, b| lexicographic(&points[row(a)], &points[row(b)]).then(a.cmp(&b));
        let mut kept = nondominated(&costs, m, inside, by_value, pulse)?;

        let (rows, mut ranks) = (kept.clone(), vec![0; kept.len() * m]);
        let mut values = Vec::with_capacity((kept.len() + 2) * m);
        let (mut starts, mut top) = (Vec::with_capacity(m), Vec::with_capacity(m));
        let mut points_kept = Vec::with_capacity(ranks.len());
        kept.iter().for_each(|&i| points_kept.extend(points[row(i)].iter().copied()));
        for (axis, (&bound, objective)) in bounds.iter().zip(objectives).enumerate() {
            let (column, worth) = (&mut costs[..kept.len()], worth_of(axis));
            let least = least_cost(outcomes, worth, axis, *objective);
            for (i, point) in points_kept.chunks_exact(m).enumerate() {
                (kept[i], column[i]) = (i, counted(objective.cost(point[axis]), least, worth));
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
            if worth.is_some_and(|worth| worth.fall(values[start + 1], bound) > LARGEST) {
                return Err(Error::Argument(format!(
                    "desirability[{axis}] scores a point more than 1e307 above ref"
                )));
            }
            pulse.tick(16 * kept.len())?;
        }
        Ok(Self {
            objectives: objectives.to_vec(),
            outcomes: outcomes.clone(),
            worths,
            paths: Default::default(),
            singles: OnceLock::new(),
            points: points_kept,
            rows,
            values,
            starts,
            ranks,
            top,
        })
    }

    /// The knots for single precision, made when they are first needed.
    pub fn singles(&self) -> &SingleKnots {
        self.singles.get_or_init(|| SingleKnots::new(self))
    }

    pub fn worth(&self, axis: usize) -> Option<&Worth> {
        self.worths.get(axis).and_then(Option::as_ref)
    }

    /// Returns what turns a raw value on `axis` into the cost that it counts as.
    #[inline(always)]
    pub fn counted_costs(&self, axis: usize) -> impl Fn(f64) -> f64 {
        let (goal, worth) = (self.objectives[axis], self.worth(axis));
        let least = least_cost(&self.outcomes, worth, axis, goal);
        move |value| counted(goal.cost(value), least, worth)
    }

    /// For each axis, its knots in modelled units.
    pub fn paths(&self) -> Result<&[Vec<Path>]> {
        self.paths_in(false)
    }

    /// The same, or without the warps if the candidates are `raw`.
    pub fn paths_in(&self, raw: bool) -> Result<&[Vec<Path>]> {
        let of_axis = |(axis, &objective): (usize, &Objective)| {
            let least = least_cost(&self.outcomes, self.worth(axis), axis, objective);
            let warp = if raw { &Warp::Identity } else { self.outcomes.warp(axis) };
            Path::all(axis, objective, warp, self.worth(axis), least, self.axis(axis))
        };
        let all = || self.objectives.iter().enumerate().map(of_axis).collect();
        cached(&self.paths[usize::from(raw)], all).map(Vec::as_slice)
    }

    /// The knots with `values` whose differences are those of the scores, for a hypervolume.
    pub fn in_scores(&self) -> Cow<'_, Self> {
        let mut scored = Cow::Borrowed(self);
        for (axis, worth) in (0..self.m()).filter_map(|axis| Some((axis, self.worth(axis)?))) {
            let (costs, values) = (self.axis(axis), &mut scored.to_mut().values[self.span(axis)]);
            values[costs.len() - 1] = 0.0;
            for i in (1..costs.len() - 1).rev() {
                values[i] = values[i + 1] - worth.fall(costs[i], costs[i + 1]);
            }
        }
        scored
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

/// A number as the sum of two `f32`, which keeps the digits of a difference.
#[inline(always)]
pub fn split(value: f64) -> [f32; 2] {
    let high = value as f32;
    [high, (value - f64::from(high)) as f32]
}

/// The knots as distances from the reference point, in a unit for each axis.
#[derive(Debug, Clone)]
pub struct SingleKnots {
    pub values: Vec<[f32; 2]>,
    /// For each axis, the power of two that is its unit.
    pub exponents: Vec<i32>,
}

impl SingleKnots {
    pub fn new(knots: &Knots) -> Self {
        let (mut values, mut exponents) = (Vec::with_capacity(knots.count()), Vec::new());
        for axis in (0..knots.m()).map(|axis| knots.axis(axis)) {
            let top = axis[axis.len() - 1];
            let length = if top > axis[1] { top - axis[1] } else { 1.0 };
            let exponent = length.log2().ceil().clamp(-1000.0, 1000.0) as i32;
            values.extend(axis.iter().map(|knot| split((knot - top) * 2f64.powi(-exponent))));
            exponents.push(exponent);
        }
        Self { values, exponents }
    }
}
