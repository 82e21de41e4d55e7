//! One candidate on a small front in two or three objectives, where cleaning the front and making a
//! plan would take longer than the sum. Nothing is allocated, and dominated points stay in.
//!
//! Ψ maps the points into the box from 0 to Ψ(reference), and EHVI is the volume that they leave
//! undominated there. That is swept as in `decompose::clm`, so no term is negative.

use pulp::{Simd, WithSimd};

use crate::check::LARGEST;
use crate::normal::{Gaussian, Marginal, PLAIN_FLOOR};
use crate::objective::Objective;
use crate::simd::{Lanes, Level, Pack, Real};

/// Of a column, which holds the reference point after the others.
const SIZE: usize = 32;

/// Lengths within this factor of 1 need no scaling.
const MODERATE: f64 = 1e30;

/// `None` for any other problem, for bad values, where no point beats the reference point, and where
/// plain numbers cannot hold the result.
pub fn lone_ehvi(
    points: &[f64],
    reference: &[f64],
    objective: Objective,
    [mean, std]: [&[f64]; 2],
) -> Option<f64> {
    let m = reference.len();
    if !(2..=3).contains(&m) || points.len() >= m * SIZE {
        return None;
    }
    let (mut columns, mut n) = ([[0.0; SIZE]; 3], 0);
    for point in points.chunks_exact(m) {
        let mut beats = true;
        for axis in 0..m {
            columns[axis][n] =
                (point[axis].abs() <= LARGEST).then(|| objective.cost(point[axis]))?;
            beats &= columns[axis][n] < objective.cost(reference[axis]);
        }
        n += usize::from(beats);
    }
    let (mut normals, mut floor) = ([[0.0; 2]; 3], PLAIN_FLOOR);
    for axis in 0..m {
        let [top, cost] = [objective.cost(reference[axis]), objective.cost(mean[axis])];
        let (extent, std) = ((top - cost).max(0.0) + std[axis], std[axis]);
        let is_moderate = |length: f64| (1.0 / MODERATE..MODERATE).contains(&length);
        let is_valid = top.abs() <= LARGEST && cost.abs() <= LARGEST;
        if !(n > 0 && is_valid && is_moderate(extent) && (std == 0.0 || is_moderate(std))) {
            return None;
        }
        (columns[axis][n], normals[axis], floor) = (top, [cost, std], floor * extent);
    }
    Level::current().ok()?.dispatch(Map { columns: &mut columns[..m], normals, count: n + 1 });
    if m == 2 {
        // On a third axis of length 1, every point lies at 0.
        columns[2][n] = 1.0;
    }
    Some(undominated(&columns, n)).filter(|&volume| volume >= floor)
}

/// Replaces the first `count` costs of each column by their Ψ.
struct Map<'a> {
    columns: &'a mut [[f64; SIZE]],
    /// The mean and the deviation of each.
    normals: [[f64; 2]; 3],
    count: usize,
}

impl WithSimd for Map<'_> {
    type Output = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with_simd<S: Simd>(self, simd: S) {
        let (mut at, width) = (Pack::<S, 1>::new(simd, 0.0), S::F64_LANES);
        for (column, &[mean, std]) in self.columns.iter_mut().zip(&self.normals) {
            let normal = Gaussian::<Pack<S, 1>>::new(at.splat(mean), at.splat(std), at.splat(1.0));
            for run in 0..self.count.div_ceil(width) {
                let run = &mut column[run * width..][..width];
                at.lanes_mut().copy_from_slice(run);
                run.copy_from_slice(normal.psi(at).lanes());
            }
        }
    }
}

/// The volume between 0 and row `n` that the rows before it do not dominate.
fn undominated([xs, ys, zs]: &[[f64; SIZE]; 3], n: usize) -> f64 {
    let mut order: [u8; SIZE] = std::array::from_fn(|row| row as u8);
    order[..n].sort_unstable_by_key(|&row| zs[usize::from(row)].to_bits());
    // A staircase that falls as x rises. Its first and last step are the box's own sides.
    let (mut steps, mut count, mut volume) = ([[0.0; 2]; SIZE + 2], 2, 0.0);
    (steps[0], steps[1]) = ([f64::NEG_INFINITY, ys[n]], [xs[n], f64::NEG_INFINITY]);
    for row in order[..n].iter().map(|&row| usize::from(row)) {
        let (x, y) = (xs[row], ys[row]);
        let first = steps[..count - 1].iter().filter(|step| step[0] <= x).count();
        let (mut left, mut height, mut area, mut next) = (x, steps[first - 1][1], 0.0, first);
        if height <= y {
            continue;
        }
        loop {
            area += (steps[next][0] - left) * (height - y);
            if steps[next][1] < y {
                break;
            }
            ([left, height], next) = (steps[next], next + 1);
        }
        volume += area * zs[row];
        steps.copy_within(next..count, first + 1);
        (steps[first], count) = ([x, y], count - next + first + 1);
    }
    let strip = |pair: &[[f64; 2]]| (pair[1][0] - pair[0][0].max(0.0)) * pair[0][1];
    volume + steps[..count].windows(2).map(strip).sum::<f64>() * zs[n]
}
