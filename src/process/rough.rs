//! Predictions for a large pool, with a point in each vector lane: the means, and the deviations
//! given only the leading values. Those are never less than the true ones.

use std::f64::consts::LOG2_E;

use pulp::{Simd, WithSimd};

use super::design::Design;
use super::kernel::{Axis, FURTHEST, matern, same_group, wendland};
use crate::evaluate::Buffer;
use crate::normal::two_to_the;
use crate::simd::{BROAD, Lanes, Pack, apart};

/// The values' side of the covariances, laid out for the lanes.
///
/// A point comes as its offsets: 1, and then how far each of its numbers is from the cube's centre.
pub struct Rough<'a> {
    design: &'a Design,
    weights: &'a [f64],
    /// The axes that are numbers, and all others.
    numbers: Vec<usize>,
    others: Vec<usize>,
    /// For each value, the factors of the offsets in 5 r², less the point's own 5 r² from the centre.
    slopes: Vec<f64>,
    /// The leading rows of the lower triangle L⁻¹.
    whitener: Vec<f64>,
    leading: usize,
}

/// `start + Σ factors · lanes`
#[inline(always)]
fn combined<V: Lanes>(start: V, factors: &[f64], lanes: &[V]) -> V {
    let (mut sum, lanes) = (start, &lanes[..factors.len()]);
    for (i, &factor) in factors.iter().enumerate() {
        sum = lanes[i].mul_add(sum.splat(factor), sum);
    }
    sum
}

#[inline(always)]
fn row_of(triangle: &[f64], i: usize) -> &[f64] {
    &triangle[i * (i + 1) / 2..][..=i]
}

impl<'a> Rough<'a> {
    pub fn new(design: &'a Design, weights: &'a [f64], leading: usize) -> Self {
        let (kernel, mut slopes) = (&design.kernel, Vec::new());
        let (numbers, others): (Vec<_>, _) =
            (0..kernel.axes.len()).partition(|&axis| kernel.axes[axis] == Axis::Number);
        for row in design.rows.chunks_exact(kernel.axes.len()) {
            let slope = |axis: usize| 5.0 * kernel.rates[axis] * (row[axis] - 0.5);
            slopes.push(numbers.iter().map(|&j| slope(j) * (row[j] - 0.5)).sum());
            slopes.extend(numbers.iter().map(|&j| -2.0 * slope(j)));
        }
        let whitener =
            (0..leading).flat_map(|i| &design.transposed.column(i)[..=i]).copied().collect();
        Self { design, weights, numbers, others, slopes, whitener, leading }
    }

    /// The means of one point in each lane, and how much the leading values lessen their variances.
    /// `offsets` and `covariances` are buffers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, columns: &[V], offsets: &mut [V], covariances: &mut [V]) -> [V; 2] {
        let (kernel, zero, width) = (&self.design.kernel, columns[0].splat(0.0), offsets.len());
        let (mut own_square, mut mean, mut explained) = (zero, zero, zero);
        offsets[0] = zero.splat(1.0);
        for (i, &axis) in self.numbers.iter().enumerate() {
            let offset = columns[axis] - zero.splat(0.5);
            own_square =
                (offset * offset).mul_add(zero.splat(5.0 * kernel.rates[axis]), own_square);
            offsets[i + 1] = offset;
        }
        // The sums over the axes go first. With the rest, one loop would run out of registers.
        for (i, square) in covariances.iter_mut().enumerate() {
            *square = combined(own_square, &self.slopes[i * width..][..width], offsets);
        }
        for (i, covariance) in covariances.iter_mut().enumerate() {
            let (square, mut linear) = (covariance.at_most(FURTHEST).at_least(0.0), zero);
            let distance = square.root();
            let mut fall = distance;
            for &axis in &self.others {
                let (column, rate) = (columns[axis], kernel.rates[axis]);
                let seen = self.design.rows[i * columns.len() + axis];
                if let Axis::Regressor = kernel.axes[axis] {
                    linear = column.mul_add(zero.splat(rate * seen), linear);
                } else if let Axis::Effect = kernel.axes[axis] {
                    let mut alike = column;
                    alike.lanes_mut().iter_mut().for_each(|x| *x = wendland(*x, seen));
                    linear = alike.mul_add(zero.splat(rate), linear);
                } else if let Axis::Group = kernel.axes[axis] {
                    let mut alike = column;
                    alike.lanes_mut().iter_mut().for_each(|x| *x = same_group(*x, seen));
                    linear = alike.mul_add(zero.splat(rate), linear);
                } else {
                    let (mut apart, keep) = (zero, |out: &mut f64, distance| *out = distance);
                    kernel.axes[axis].for_each_distance(
                        seen,
                        column.lanes(),
                        apart.lanes_mut(),
                        keep,
                    );
                    fall = apart.mul_add(zero.splat(0.5 * rate), fall);
                }
            }
            let size = two_to_the::<V, V>(fall.at_most(150.0) * zero.splat(-LOG2_E))
                * zero.splat(kernel.signal);
            *covariance = matern(distance, square, |c| zero.splat(c)).mul_add(size, linear);
            mean = covariance.mul_add(zero.splat(self.weights[i]), mean);
        }
        for i in 0..self.leading {
            let reach = combined(zero, row_of(&self.whitener, i), covariances);
            explained = reach.mul_add(reach, explained);
        }
        [mean, explained]
    }
}

/// Writes the predictions at `points` to `mean` and `std`.
pub struct Task<'a> {
    pub rough: &'a Rough<'a>,
    pub points: &'a [f64],
    pub noisy: bool,
    pub mean: &'a mut [f64],
    pub std: &'a mut [f64],
}

impl WithSimd for Task<'_> {
    type Output = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self { rough, points, noisy, mean, std }, zero) =
            (self, Pack::<S, BROAD>::new(simd, 0.0));
        let (d, width) = (rough.design.points.columns(), Pack::<S, BROAD>::WIDTH);
        let mut buffer = Buffer::default();
        let buffer = buffer.sized(d + 1 + rough.numbers.len() + rough.weights.len(), zero);
        let (columns, rest) = buffer.split_at_mut(d);
        let (offsets, covariances) = rest.split_at_mut(1 + rough.numbers.len());
        for (index, block) in points.chunks(width * d).enumerate() {
            for (lane, point) in block.chunks_exact(d).enumerate() {
                columns.iter_mut().zip(point).for_each(|(column, &x)| column.lanes_mut()[lane] = x);
            }
            let [means, explained] = apart!(zero, rough.block(columns, offsets, covariances));
            for (lane, point) in block.chunks_exact(d).enumerate() {
                let left = |prior| prior - explained.lanes()[lane];
                mean[index * width + lane] = means.lanes()[lane];
                std[index * width + lane] = rough.design.deviation(point, noisy, left);
            }
        }
    }
}
