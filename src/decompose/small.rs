//! The hypervolume of a small set in four objectives, where cleaning the front and checking indices
//! would take longer than the sum. All tables have a fixed size, and dominated points stay in.

use super::bounds::{Placed, sweep};
use super::volume::{Total, are_moderate};
use crate::error::Result;
use crate::objective::{self, Objective};
use crate::pareto::lexicographic;
use crate::run::Pulse;
use crate::sort;

const M: usize = 4;

/// Of each table, which has room for the reference's faces after the points.
const SIZE: usize = 128;

struct Tables {
    n: usize,
    rows: [[u32; M]; SIZE],
    /// For each axis and place: a bit for each point below it, and its cost.
    below: [[u128; SIZE]; M],
    costs: [[f64; SIZE]; M],
}

impl Placed<M> for Tables {
    #[inline(always)]
    fn row(&self, row: usize) -> [u32; M] {
        self.rows[row % SIZE]
    }

    #[inline(always)]
    fn first_below(&self, upper: [u32; M], _: usize) -> usize {
        let found = (1..M).fold(u128::MAX, |all, j| all & self.below[j][upper[j] as usize % SIZE]);
        (found | 1 << self.n).trailing_zeros() as usize
    }
}

/// `None` for any other set, and where products could leave the range of `f64`.
pub fn small_hypervolume(
    points: &[f64],
    reference: &[f64],
    objectives: &[Objective],
    pulse: &mut Pulse,
) -> Result<Option<f64>> {
    if objectives.len() != M || points.len() > M * (SIZE - M) {
        return Ok(None);
    }
    let bounds = objective::bounds(reference, objectives)?;
    let costs = objective::costs(points, objectives)?;
    let costs = costs.as_chunks::<M>().0;
    let mut inside: Vec<_> = (0..costs.len()).collect();
    inside.retain(|&i| costs[i].iter().zip(&bounds).all(|(cost, bound)| cost < bound));
    sort::by_cost(&mut inside, SIZE, |i| costs[i][0], |a, b| lexicographic(&costs[a], &costs[b]));

    let n = inside.len();
    let mut tables =
        Tables { n, rows: [[0; M]; SIZE], below: [[0; SIZE]; M], costs: [[0.0; SIZE]; M] };
    let mut order: Vec<_> = (0..n).collect();
    for axis in 0..M {
        let (cost, mut below) = (|row: usize| costs[inside[row]][axis], 0);
        if axis > 0 {
            sort::by_cost(&mut order, SIZE, cost, |a, b| a.cmp(&b));
        }
        for (place, &row) in (1..).zip(&order) {
            below |= 1 << row;
            (tables.rows[row][axis], tables.costs[axis][place]) = (place as u32, cost(row));
            tables.below[axis][place + 1] = below;
        }
        (tables.rows[n + axis][axis], tables.costs[axis][n + 1]) = (n as u32 + 1, bounds[axis]);
    }
    if !are_moderate(M, tables.costs.iter().map(|own| &own[1..n + 2])) {
        return Ok(None);
    }
    let mut total = Total::new(n as u32 + 1, |j, place| tables.costs[j][place as usize % SIZE]);
    sweep(&tables, n, &mut total, pulse).map(|()| Some(total.sum))
}
