//! Dominance: which observations matter, and where to put a reference point.

use std::cmp::Ordering;

use crate::error::{Error, Result};
use crate::objective::{self, Objective};
use crate::run::{Pulse, Run};
use crate::staircase::Staircase;

/// An integer that sorts as the number does.
pub(crate) fn sort_key(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    bits ^ (((bits >> 63) as u64) >> 1) as i64
}

pub(crate) fn lexicographic(a: &[f64], b: &[f64]) -> Ordering {
    a.iter().copied().map(sort_key).cmp(b.iter().copied().map(sort_key))
}

/// Whether `a` is nowhere worse than `b`.
#[inline(always)]
pub(crate) fn covers<T: PartialOrd>(a: &[T], b: &[T]) -> bool {
    a.iter().zip(b).fold(true, |all, (a, b)| all & (a <= b))
}

/// The non-dominated ones among `rows` of `costs`, in lexicographic order. Of equal rows, the
/// first by `tie_break` stays. O(n log n) up to three objectives, O(n · result) beyond.
pub(crate) fn nondominated(
    costs: &[f64],
    m: usize,
    rows: impl Iterator<Item = usize>,
    tie_break: impl Fn(usize, usize) -> Ordering,
    pulse: &mut Pulse,
) -> Result<Vec<usize>> {
    let row = |i: usize| &costs[i * m..(i + 1) * m];
    let mut order: Vec<(i64, usize)> = rows.map(|i| (sort_key(costs[i * m]), i)).collect();
    order.sort_unstable_by_key(|&(key, _)| key);
    for tied in order.chunk_by_mut(|a, b| a.0 == b.0) {
        tied.sort_unstable_by(|&(_, a), &(_, b)| {
            lexicographic(row(a), row(b)).then_with(|| tie_break(a, b))
        });
        pulse.tick(tied.len())?;
    }

    // In this order only an earlier row can dominate, and the first axis needs no further look.
    let mut kept = Vec::new();
    let mut staircase = Staircase::default();
    let mut rests: Vec<f64> = Vec::new();
    for (_, i) in order {
        let rest = &row(i)[1..];
        if m <= 3 {
            let key = |axis: usize| rest.get(axis).map_or(0, |&cost| sort_key(cost));
            if staircase.height_at(key(0)).is_none_or(|height| height > key(1)) {
                staircase.insert(key(0), key(1), |_, _| ());
                kept.push(i);
            }
        } else if !rests.chunks_exact(m - 1).any(|other| covers(other, rest)) {
            rests.extend_from_slice(rest);
            kept.push(i);
        }
        pulse.tick(rests.len() + 16)?;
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
    for i in nondominated(&costs, m, 0..marks.len(), |a, b| a.cmp(&b), &mut run.pulse())? {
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
