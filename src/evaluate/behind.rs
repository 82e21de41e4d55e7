//! How far known outcomes lie behind a front. Those that do add nothing, and need no sum.

use std::ops::Range;

use super::candidates::Candidates;
use crate::knots::Knots;
use crate::simd::vectorised;

/// Outcomes side by side: several registers of any instruction set.
const LANES: usize = 32;

/// For each of `rows`, calls `visit` with the least step in all objectives at once that would make
/// its outcome gain. That is negative where it gains as it is. `scaled` turns a difference of costs
/// on an axis into a step.
#[inline(always)]
fn steps(
    knots: &Knots,
    outcomes: &Candidates,
    rows: Range<usize>,
    scaled: impl Fn(usize, f64) -> f64,
    mut visit: impl FnMut(usize, f64),
) {
    let mut costs = vec![[0.0; LANES]; knots.m()];
    for first in rows.clone().step_by(LANES) {
        let block = first..rows.end.min(first + LANES);
        let mut furthest = [f64::NEG_INFINITY; LANES];
        for (axis, costs) in costs.iter_mut().enumerate() {
            let (counted, top) =
                (knots.counted_costs(axis), knots.values[knots.span(axis).end - 1]);
            for (cost, row) in costs.iter_mut().zip(block.clone()) {
                *cost = counted(outcomes.get(row, axis).0);
            }
            for lane in 0..LANES {
                furthest[lane] = larger(furthest[lane], scaled(axis, costs[lane] - top));
            }
        }
        for point in knots.ranks.chunks_exact(knots.m()) {
            let mut nearest = [f64::INFINITY; LANES];
            for (axis, ((costs, rank), start)) in
                costs.iter().zip(point).zip(&knots.starts).enumerate()
            {
                let knot = knots.values[(start + rank) as usize];
                for lane in 0..LANES {
                    let step = scaled(axis, costs[lane] - knot);
                    nearest[lane] = if nearest[lane] < step { nearest[lane] } else { step };
                }
            }
            for lane in 0..LANES {
                furthest[lane] = larger(furthest[lane], nearest[lane]);
            }
        }
        block.zip(furthest).for_each(|(row, step)| visit(row, step));
    }
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Those of `rows` whose outcomes add any hypervolume.
pub fn gaining(knots: &Knots, outcomes: &Candidates, rows: Range<usize>) -> Vec<usize> {
    let (mut found, mut count) = (vec![0; rows.len()], 0);
    let keep = |row, step: f64| {
        found[count] = row;
        count += usize::from(step < 0.0);
    };
    vectorised(
        #[inline(always)]
        || steps(knots, outcomes, rows, |_, difference| difference, keep),
    );
    found.truncate(count);
    found
}

/// Lowers each of `least` to the step that its outcome lacks, if that is less.
///
/// On each axis the unit is the front's extent, from its best value to the reference point; or 1,
/// if the front is empty.
pub fn lower_to_shortfalls(knots: &Knots, outcomes: &Candidates, least: &mut [f64]) {
    let rate = |axis| match knots.axis(axis) {
        [_, best, .., top] => (top - best).recip().min(f64::MAX),
        _ => 1.0,
    };
    let (rates, rows): (Vec<_>, _) = ((0..knots.m()).map(rate).collect(), 0..least.len());
    let lower = |row: usize, step: f64| least[row] = least[row].min(step + 0.0);
    vectorised(
        #[inline(always)]
        || steps(knots, outcomes, rows, |axis, difference| rates[axis] * difference, lower),
    );
}
