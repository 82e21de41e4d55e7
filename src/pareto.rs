//! Dominance: which observations matter, and where to put a reference point.

use std::cmp::Ordering;

use crate::dominance;
use crate::error::{Error, Result};
use crate::objective::{self, Objective};
use crate::run::{Pulse, Run};
use crate::sort;
use crate::staircase::Staircase;

pub(crate) fn lexicographic(a: &[f64], b: &[f64]) -> Ordering {
    a.iter().copied().map(sort::key).cmp(b.iter().copied().map(sort::key))
}

/// The non-dominated ones among the rows `kept` of `costs`, in lexicographic order. Of equal rows, the
/// first by `tie_break` stays.
pub(crate) fn nondominated(
    costs: &[f64],
    m: usize,
    mut kept: Vec<usize>,
    tie_break: impl Fn(usize, usize) -> Ordering,
    pulse: &mut Pulse,
) -> Result<Vec<usize>> {
    let row = |i: usize| &costs[i * m..(i + 1) * m];
    let by_row = |a, b| lexicographic(row(a), row(b)).then_with(|| tie_break(a, b));
    sort::by_cost(&mut kept, costs.len() / m, |i| costs[i * m], by_row);

    // In this order only an earlier row can dominate, and the first axis needs no further look.
    match m {
        1 => kept.truncate(1),
        2 => {
            let mut least = None;
            kept.retain(|&i| {
                let lower = least.is_none_or(|least| row(i)[1] < least);
                least = if lower { Some(row(i)[1]) } else { least };
                lower
            });
        }
        3 => {
            let (mut staircase, mut displaced) = (Staircase::list(), Vec::new());
            let steps: Vec<_> = kept.drain(..).map(|i| (row(i)[1], row(i)[2], i)).collect();
            for (x, y, i) in steps {
                kept.extend(
                    staircase.insert(sort::key(x), sort::key(y), &mut displaced).map(|_| i),
                );
                displaced.clear();
                pulse.tick(16)?;
            }
        }
        _ => dominance::drop_covered(costs, m, &mut kept, pulse)?,
    }
    Ok(kept)
}

/// For each row of `points`, whether no other row dominates it.
///
/// Of several equal rows only the first is marked, so the marked rows form a Pareto front.
pub fn is_nondominated(points: &[f64], objectives: &[Objective], run: &Run) -> Result<Vec<bool>> {
    let costs = objective::costs(points, objectives)?;
    let m = objectives.len();
    let mut marks = vec![false; costs.len() / m];
    for i in
        nondominated(&costs, m, (0..marks.len()).collect(), |a, b| a.cmp(&b), &mut run.pulse())?
    {
        marks[i] = true;
    }
    Ok(marks)
}

/// A reference point that every finite row of `points` beats: the worst value of each objective
/// plus a tenth of its range.
///
/// Where the range is 0, a tenth of the value's size is added, or 0.1 if that is 0 too.
pub fn infer_ref(points: &[f64], objectives: &[Objective]) -> Result<Vec<f64>> {
    let costs = objective::costs(points, objectives)?;
    let rows = costs.chunks_exact(objectives.len());
    let finite = rows.filter(|row| row.iter().all(|cost| cost.is_finite()));
    if finite.clone().next().is_none() {
        return Err(Error::Argument(
            "points must have at least one finite row to infer a reference point from".into(),
        ));
    }
    let coordinate = |(axis, objective): (usize, &Objective)| {
        let column = finite.clone().map(|row| row[axis]);
        let best = column.clone().fold(f64::INFINITY, f64::min);
        let worst = column.fold(f64::NEG_INFINITY, f64::max);
        let span = [worst - best, worst.abs()].into_iter().find(|&span| span > 0.0);
        objective.bound((worst + 0.1 * span.unwrap_or(1.0)).max(worst.next_up()))
    };
    Ok(objectives.iter().enumerate().map(coordinate).collect())
}
