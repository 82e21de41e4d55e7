//! The covariance: Matérn 5/2 in the numbers, times a factor for each category that differs, plus a
//! straight line in each regressor, plus the main effects and the offsets of groups.
//!
//! The loops run over many points, and are plain enough for the compiler to vectorise. They fuse no
//! products, so every instruction set gives the same bits.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::{Add, Mul};
use std::sync::Arc;

use super::matrix::Matrix;

/// The hyperparameters after the length scales: the variances of signal and noise.
pub const VARIANCES: usize = 2;

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    let whole = (halves[0] + halves[2]) + (halves[1] + halves[3]);
    a_rest.iter().zip(b_rest).fold(whole, |sum, (a, b)| sum + a * b)
}

/// e^(−x) for x ≥ 0. It stops at e^(−150), as subnormal correlations would be slow.
#[inline(always)]
fn decay(x: f64) -> f64 {
    const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;
    let x = if x < 150.0 { x } else { 150.0 };
    let shifted = ROUNDER - x * LOG2_E;
    let rest = (ROUNDER - shifted) * LN_2 - x;
    // Padé's approximant of order 6.
    let square = rest * rest;
    let even = 665_280.0 + square * (75_600.0 + square * (840.0 + square));
    let odd = rest * (332_640.0 + square * (10_080.0 + square * 42.0));
    (even + odd) / (even - odd) * f64::from_bits(shifted.to_bits() << 52)
}

/// Points that are further apart count as at this 5 r².
pub const FURTHEST: f64 = 5e4;

/// The polynomial of the Matérn 5/2 kernel at √5 r, whose `square` is given.
#[inline(always)]
pub fn matern<T: Add<Output = T> + Mul<Output = T>>(
    distance: T,
    square: T,
    lift: impl Fn(f64) -> T,
) -> T {
    lift(1.0) + distance + square * lift(1.0 / 3.0)
}

/// What a coordinate of the points is.
#[derive(Clone, PartialEq)]
pub enum Axis {
    Number,
    /// The number of a level. Any two levels are as far apart.
    Category,
    /// The same, with the squared distances between so many levels, row by row.
    Described(usize, Arc<[f64]>),
    /// A value on which the outcome depends linearly, with a slope whose variance is 1 / ℓ².
    Regressor,
    /// A value on which the outcome depends smoothly and additively, with a variance of 1 / ℓ².
    /// Values that are 1 or more apart are independent.
    Effect,
    /// The label of a group, whose members share an offset with a variance of 1 / ℓ². The label 0
    /// stands for no group, and has no offset.
    Group,
}

/// The correlation of the offsets of two groups.
#[inline(always)]
pub fn same_group(a: f64, b: f64) -> f64 {
    if a == b && a != 0.0 { 1.0 } else { 0.0 }
}

/// Wendland's correlation of a main effect at two values. It needs no exponential.
#[inline(always)]
pub fn wendland(a: f64, b: f64) -> f64 {
    let distance = (a - b).abs();
    let rest = if distance < 1.0 { 1.0 - distance } else { 0.0 };
    (rest * rest) * (rest * rest) * (1.0 + 4.0 * distance)
}

/// The derivative of [`wendland`] by `a`.
#[inline(always)]
pub fn wendland_slope(a: f64, b: f64) -> f64 {
    let distance = (a - b).abs();
    let rest = if distance < 1.0 { 1.0 - distance } else { 0.0 };
    20.0 * (b - a) * (rest * rest) * rest
}

impl Axis {
    /// Calls `visit` with each of `out`, and the squared distance from `level` to that of `others`.
    #[inline(always)]
    pub fn for_each_distance(
        &self,
        level: f64,
        others: &[f64],
        out: &mut [f64],
        visit: impl Fn(&mut f64, f64),
    ) {
        let pairs = out.iter_mut().zip(others);
        if let Self::Described(count, distances) = self {
            let row = &distances[(level as usize).min(count - 1) * count..][..*count];
            pairs.for_each(|(out, &other)| visit(out, row[(other as usize).min(count - 1)]));
        } else {
            pairs.for_each(|(out, &other)| visit(out, if other == level { 0.0 } else { 1.0 }));
        }
    }
}

#[derive(Clone)]
pub struct Kernel {
    pub axes: Vec<Axis>,
    /// For each axis, 1 / ℓ².
    pub rates: Vec<f64>,
    pub signal: f64,
    pub noise: f64,
}

/// The covariances of one point with many, and what their derivatives are made of.
#[derive(Default)]
pub struct Row {
    /// The signal's part.
    pub signal: Vec<f64>,
    /// The part of the regressors, the main effects and the groups.
    pub linear: Vec<f64>,
    /// How fast the signal's part falls with half the squared distance in the numbers.
    pub fall: Vec<f64>,
}

impl Kernel {
    /// `logs` are those of a length scale for each axis, and of the [`VARIANCES`].
    pub fn new(axes: &[Axis], logs: &[f64]) -> Self {
        let (lengths, variances) = logs.split_at(axes.len());
        Self {
            axes: axes.to_vec(),
            rates: lengths.iter().map(|log| (-2.0 * log).exp()).collect(),
            signal: variances[0].exp(),
            noise: variances[1].exp(),
        }
    }

    /// The prior variance of the function at `point`.
    pub fn variance(&self, point: &[f64]) -> f64 {
        (0..point.len()).fold(self.signal, |sum, j| match self.axes[j] {
            Axis::Regressor => sum + self.rates[j] * point[j] * point[j],
            Axis::Effect => sum + self.rates[j],
            Axis::Group => sum + self.rates[j] * same_group(point[j], point[j]),
            _ => sum,
        })
    }

    /// Between `point` and the rows of `others` from `first` on.
    #[inline(always)]
    pub fn fill(&self, point: &[f64], others: &Matrix, first: usize, row: &mut Row) {
        let count = others.rows() - first;
        for part in [&mut row.signal, &mut row.fall, &mut row.linear] {
            part.clear();
            part.resize(count, 0.0);
        }
        let (squares, mismatches) = (&mut row.signal[..], &mut row.fall[..]);
        for (axis, (&x, &rate)) in point.iter().zip(&self.rates).enumerate() {
            let column = &others.column(axis)[first..];
            match &self.axes[axis] {
                Axis::Number => {
                    for (square, &other) in squares.iter_mut().zip(column) {
                        *square += rate * ((other - x) * (other - x));
                    }
                }
                Axis::Regressor => {
                    for (sum, &other) in row.linear.iter_mut().zip(column) {
                        *sum += rate * x * other;
                    }
                }
                Axis::Effect => {
                    for (sum, &other) in row.linear.iter_mut().zip(column) {
                        *sum += rate * wendland(x, other);
                    }
                }
                Axis::Group => {
                    for (sum, &other) in row.linear.iter_mut().zip(column) {
                        *sum += rate * same_group(x, other);
                    }
                }
                levels => levels.for_each_distance(x, column, mismatches, |sum, distance| {
                    *sum += 0.5 * rate * distance;
                }),
            }
        }
        for (square, fall) in squares.iter_mut().zip(mismatches) {
            let scaled = if *square < FURTHEST / 5.0 { 5.0 * *square } else { FURTHEST };
            let distance = scaled.sqrt();
            let size = self.signal * decay(distance + *fall);
            *fall = 5.0 / 3.0 * (1.0 + distance) * size;
            *square = matern(distance, scaled, |constant| constant) * size;
        }
    }
}

impl Row {
    #[inline(always)]
    pub fn covariances(&self, out: &mut [f64]) {
        for ((out, signal), linear) in out.iter_mut().zip(&self.signal).zip(&self.linear) {
            *out = signal + linear;
        }
    }
}

/// The noise variance of a value: the `known` one, or where that is NaN the `learned` one.
#[inline(always)]
pub fn noise_of(known: f64, learned: f64) -> f64 {
    if known.is_nan() { learned } else { known }
}
