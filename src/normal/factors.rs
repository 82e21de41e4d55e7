//! The exponential and the rational function that the normal distribution's tail is made of.
//!
//! These few lines are most of a batch's time, so they are written for the fewest operations, and
//! with additions in place of products, as CPUs have units of their own for those.

use std::f64::consts::LOG2_E;

use super::coefficients::{POWER_EVEN, POWER_ODD, SINGLE_EXCESS, SINGLE_POWER};
use crate::simd::Real;

/// ln 2π. With it in the exponent, φ(x) = e^(−(x² + ln 2π) / 2) needs no factor.
const LN_TAU: f64 = 1.837_877_066_409_345_6;

/// A polynomial in the form of Knuth and Eve, which takes half the products of Horner's rule:
/// `(head(x) · (y + a₀) + b₀) · (y + a₁) + b₁ …`, where y = x² + ln 2π + tilt · x.
pub struct Nested {
    /// Constant term first.
    pub head: &'static [f64],
    /// Each a and b.
    pub steps: &'static [[f64; 2]],
}

/// The mean excess as P/Q. The tilt is chosen so that little cancels.
pub struct Ratio {
    pub tilt: f64,
    pub top: Nested,
    pub bottom: Nested,
}

/// `terms` are constants, so the loop and the test are gone once this is compiled.
#[inline(always)]
fn horner<V: Real>(terms: &[f64], x: V) -> V {
    let last = terms.len() - 1;
    let mut sum = match terms[last] == 1.0 {
        true => x + x.splat(terms[last - 1]),
        false => x.mul_add(x.splat(terms[last]), x.splat(terms[last - 1])),
    };
    for i in (0..last - 1).rev() {
        sum = sum.mul_add(x, x.splat(terms[i]));
    }
    sum
}

impl Ratio {
    /// P and Q at `x`, whose [`square`] is given.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn at<V: Real>(&self, x: V, square: V) -> [V; 2] {
        let y = if self.tilt == 0.0 { square } else { x.mul_add(x.splat(self.tilt), square) };
        let (mut top, mut bottom) = (horner(self.top.head, x), horner(self.bottom.head, x));
        for &[a, b] in self.top.steps {
            top = top.mul_add(y + x.splat(a), x.splat(b));
        }
        for &[a, b] in self.bottom.steps {
            bottom = bottom.mul_add(y + x.splat(a), x.splat(b));
        }
        [top, bottom]
    }
}

/// x² + ln 2π
#[inline(always)]
pub fn square<V: Real>(x: V) -> V {
    x.mul_add(x, x.splat(LN_TAU))
}

/// log₂ e^(−square/2), as a whole number and a rest of at most a half. `square` must be below 2.5e15.
pub struct Exponent<V> {
    pub whole: V,
    pub rest: V,
    /// 2^whole, where that is a normal number.
    pub power: V,
}

impl<V: Real> Exponent<V> {
    pub const SLOPE: f64 = -0.5 * LOG2_E;

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(square: V) -> Self {
        let (slope, rounder) = (square.splat(Self::SLOPE), square.splat(V::ROUNDER));
        let rounded = square.mul_add(slope, rounder);
        let whole = rounded - rounder;
        let rest = square.mul_add(slope, whole * square.splat(-1.0));
        Self { whole, rest, power: rounded.power_of_rounded() }
    }

    /// 2^rest as a fraction. Its division comes free, as the tail has one anyway.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fraction(&self) -> [V; 2] {
        let (r, square) = (self.rest, self.rest * self.rest);
        let (even, odd) = (horner(&POWER_EVEN, square), horner(&POWER_ODD, square));
        [r.mul_add(odd, even), (r * r.splat(-1.0)).mul_add(odd, even)]
    }
}

/// h(z) = Ψ/σ in single precision, given |z| or less as `x`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn single_gain<V: Real>(z: V, x: V) -> V {
    let square = square(x);
    let (Exponent { rest, power, .. }, [top, bottom]) =
        (Exponent::new(square), SINGLE_EXCESS.at(x, square));
    (top / x.mul_add(bottom, top)).mul_add(horner(&SINGLE_POWER, rest) * power, z.at_least(0.0))
}
