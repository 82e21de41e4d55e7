//! The covariance: Matérn 5/2 in the numbers, times a factor for each category that differs, plus a
//! quadratic trend in the numbers, plus a straight line in each regressor.
//!
//! The loops run over many points, and are plain enough for the compiler to vectorise. They fuse no
//! products, so every instruction set gives the same bits.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::{Add, Mul};
use std::sync::Arc;

use super::matrix::Matrix;

/// The hyperparameters after the length scales: the variances of signal, trend and noise.
pub const VARIANCES: usize = 3;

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
    pub trend: f64,
    pub noise: f64,
    /// Makes the trend's variance in a corner of the cube independent of the dimension.
    slant: f64,
}

/// The covariances of one point with many, and what their derivatives are made of.
#[derive(Default)]
pub struct Row {
    /// The signal's part, and the trend's, which is its variance times `base`².
    pub signal: Vec<f64>,
    pub base: Vec<f64>,
    /// The regressors' part.
    pub linear: Vec<f64>,
    /// How fast the signal's part falls with half the squared distance in the numbers.
    pub fall: Vec<f64>,
}

impl Kernel {
    /// `logs` are those of a length scale for each axis, and of the [`VARIANCES`].
    pub fn new(axes: &[Axis], logs: &[f64]) -> Self {
        let (lengths, variances) = logs.split_at(axes.len());
        let numbers = axes.iter().filter(|axis| matches!(axis, Axis::Number)).count();
        Self {
            axes: axes.to_vec(),
            rates: lengths.iter().map(|log| (-2.0 * log).exp()).collect(),
            signal: variances[0].exp(),
            trend: variances[1].exp(),
            noise: variances[2].exp(),
            slant: 12.0 / numbers.max(1) as f64,
        }
    }

    /// The derivative of `base` by a number of one point, given that number of the other.
    #[inline(always)]
    pub fn tilt(&self, other: f64) -> f64 {
        self.slant * (other - 0.5)
    }

    /// Of the trend at `point`.
    pub fn own_base(&self, point: &[f64]) -> f64 {
        let numbers = point.iter().zip(&self.axes).filter(|(_, axis)| matches!(axis, Axis::Number));
        numbers.fold(1.0, |sum, (&x, _)| sum + self.tilt(x) * (x - 0.5))
    }

    /// The prior variance of the function at `point`.
    pub fn variance(&self, point: &[f64]) -> f64 {
        let regressors = (0..point.len()).filter(|&j| matches!(self.axes[j], Axis::Regressor));
        let smooth = self.signal + self.trend * self.own_base(point).powi(2);
        regressors.fold(smooth, |sum, j| sum + self.rates[j] * point[j] * point[j])
    }

    /// Between `point` and the rows of `others` from `first` on.
    #[inline(always)]
    pub fn fill(&self, point: &[f64], others: &Matrix, first: usize, row: &mut Row) {
        let count = others.rows() - first;
        for (part, start) in [
            (&mut row.signal, 0.0),
            (&mut row.fall, 0.0),
            (&mut row.base, 1.0),
            (&mut row.linear, 0.0),
        ] {
            part.clear();
            part.resize(count, start);
        }
        let (squares, mismatches, bases) =
            (&mut row.signal[..], &mut row.fall[..], &mut row.base[..]);
        for (axis, (&x, &rate)) in point.iter().zip(&self.rates).enumerate() {
            let column = &others.column(axis)[first..];
            match &self.axes[axis] {
                Axis::Number => {
                    let tilt = self.tilt(x);
                    for ((square, base), &other) in squares.iter_mut().zip(&mut *bases).zip(column)
                    {
                        *square += rate * ((other - x) * (other - x));
                        *base += tilt * (other - 0.5);
                    }
                }
                Axis::Regressor => {
                    for (sum, &other) in row.linear.iter_mut().zip(column) {
                        *sum += rate * x * other;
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

    #[inline(always)]
    pub fn covariances(&self, row: &Row, out: &mut [f64]) {
        let parts = row.signal.iter().zip(&row.base).zip(&row.linear);
        for (out, ((signal, base), linear)) in out.iter_mut().zip(parts) {
            *out = signal + self.trend * (base * base) + linear;
        }
    }
}

/// The noise variance of a value: the `known` one, or where that is NaN the `learned` one.
#[inline(always)]
pub fn noise_of(known: f64, learned: f64) -> f64 {
    if known.is_nan() { learned } else { known }
}
