//! The hypervolume in two or three objectives, by one sweep over the costs as they are.
//!
//! Ranking a large front takes several times as long as this. Dominated points stay in, and add 0.

use crate::error::Result;
use crate::objective::{self, Objective};
use crate::pareto::lexicographic;
use crate::run::Pulse;
use crate::sort::{self, key, number};
use crate::staircase::Staircase;
use crate::twofold::Twofold;

/// While lengths are below this, and the volume is above one over its cube, nothing that counts
/// leaves the range of `f64`.
const MODERATE: f64 = 1e60;

/// `None` for any other number of objectives, and where plain numbers cannot be trusted.
pub fn swept_hypervolume(
    points: &[f64],
    reference: &[f64],
    objectives: &[Objective],
    pulse: &mut Pulse,
) -> Result<Option<f64>> {
    if !(2..=3).contains(&objectives.len()) {
        return Ok(None);
    }
    let top = objective::bounds(reference, objectives)?;
    let costs = objective::costs(points, objectives)?;
    if !costs.iter().chain(&top).fold(true, |all, cost| all & (cost.abs() < MODERATE)) {
        return Ok(None);
    }
    let volume = match top[..] {
        [x, y] => {
            let mut height = y;
            sweep(&costs, [x, y], pulse, |[_, y]| {
                let before = height;
                height = height.min(y);
                before - height
            })
        }
        _ => {
            let (mut staircase, mut steps) = (Staircase::list(), Vec::new());
            sweep(&costs, [top[0], top[1], top[2]], pulse, |[_, x, y]| {
                steps.clear();
                let Some([next, before]) = staircase.insert(key(x), key(y), &mut steps) else {
                    return 0.0;
                };
                let (mut left, mut height, mut area) = (x, before.map_or(top[2], number), 0.0);
                for &(step_x, step_y) in &steps {
                    area += (number(step_x) - left) * (height - y);
                    (left, height) = (number(step_x), number(step_y));
                }
                area + (next.map_or(top[1], number) - left) * (height - y)
            })
        }
    }?;
    Ok(Some(volume).filter(|volume| volume * MODERATE.powi(3) > 1.0))
}

/// Sums, along the first axis, each point's length there times what it `adds` on the other axes.
fn sweep<const M: usize>(
    costs: &[f64],
    top: [f64; M],
    pulse: &mut Pulse,
    mut adds: impl FnMut([f64; M]) -> f64,
) -> Result<f64> {
    let rows = costs.as_chunks::<M>().0;
    let mut order: Vec<_> = (0..rows.len()).collect();
    order.retain(|&i| (0..M).all(|j| rows[i][j] < top[j]));
    sort::by_cost(&mut order, rows.len(), |i| rows[i][0], |a, b| lexicographic(&rows[a], &rows[b]));
    let mut sum = Twofold::from(0.0);
    for run in order.chunks(32) {
        let terms = run.iter().map(|&i| (top[0] - rows[i][0]) * adds(rows[i]));
        sum = sum + terms.sum::<f64>().into();
        pulse.tick(16 * run.len())?;
    }
    Ok(sum.high)
}
