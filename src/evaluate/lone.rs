//! One candidate on a small front, where cleaning the front and making a plan would take longer than
//! the sum.
//!
//! Ψ maps the points into the box from 0 to Ψ(reference), and EHVI is the volume that they leave
//! undominated there. That is a sum over disjoint boxes, so no term is negative.

use pulp::{Simd, WithSimd};

use crate::check::LARGEST;
use crate::decompose::small::{Columns, MOST_POINTS, Orders, SIZE, add_faces};
use crate::normal::{Gaussian, Marginal, PLAIN_FLOOR};
use crate::objective::Objective;
use crate::simd::{Lanes, Level, Pack, Real};

/// Lengths within this factor of 1 need no scaling.
const MODERATE: f64 = 1e20;

/// `None` for any other problem, for bad values, where no point beats the reference point, and where
/// plain numbers cannot hold the result.
pub fn lone_ehvi(
    points: &[f64],
    reference: &[f64],
    objective: Objective,
    [mean, std]: [&[f64]; 2],
) -> Option<f64> {
    let solve = match (reference.len(), points.len() / reference.len()) {
        (_, n) if n > MOST_POINTS => return None,
        (2, ..=24) => ehvi::<2, 32>,
        (3, ..=24) => ehvi::<3, 32>,
        (2, _) => ehvi::<2, SIZE>,
        (3, _) => ehvi::<3, SIZE>,
        (4, _) => ehvi::<4, SIZE>,
        (5, _) => ehvi::<5, SIZE>,
        (6, _) => ehvi::<6, SIZE>,
        (7, ..=64) => ehvi::<7, SIZE>,
        // For fewer points, weighing their subsets is quicker.
        (8, 13..=32) => ehvi::<8, SIZE>,
        _ => return None,
    };
    solve(points, reference, objective, [mean, std])
}

fn ehvi<const M: usize, const N: usize>(
    points: &[f64],
    reference: &[f64],
    objective: Objective,
    [mean, std]: [&[f64]; 2],
) -> Option<f64> {
    let (mut orders, mut columns): (_, Columns<_, M, N>) = (Orders::new(0), [[0.0; N]; M]);
    orders.read(points, reference, &[objective; M], &mut columns)?;
    let (mut normals, mut floor) = ([[0.0; 2]; M], PLAIN_FLOOR);
    for axis in 0..M {
        let (top, cost) = (columns[axis][orders.n], objective.cost(mean[axis]));
        let (extent, std) = ((top - cost).max(0.0) + std[axis], std[axis]);
        let is_moderate = |length: f64| (1.0 / MODERATE..MODERATE).contains(&length);
        if !(cost.abs() <= LARGEST && is_moderate(extent) && (std == 0.0 || is_moderate(std))) {
            return None;
        }
        (normals[axis], floor) = ([cost, std], floor * extent);
    }
    let map = Map { columns: &mut columns, normals: &normals, count: orders.n + 1 };
    Level::current().ok()?.dispatch(map);
    add_faces(&mut columns, orders.n, 0.0);
    Some(orders.volume(&columns)).filter(|&volume| volume >= floor)
}

/// Replaces the first `count` costs of each column by their Ψ.
struct Map<'a, const N: usize> {
    columns: &'a mut [[f64; N]],
    /// The mean and the deviation of each.
    normals: &'a [[f64; 2]],
    count: usize,
}

impl<const N: usize> WithSimd for Map<'_, N> {
    type Output = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with_simd<S: Simd>(self, simd: S) {
        let (mut at, width) = (Pack::<S, 1>::new(simd, 0.0), S::F64_LANES);
        for (column, &[mean, std]) in self.columns.iter_mut().zip(self.normals) {
            let normal = Gaussian::<Pack<S, 1>>::new(at.splat(mean), at.splat(std), at.splat(1.0));
            for run in 0..self.count.div_ceil(width) {
                let run = &mut column[run * width..][..width];
                at.lanes_mut().copy_from_slice(run);
                run.copy_from_slice(normal.psi(at).lanes());
            }
        }
    }
}
