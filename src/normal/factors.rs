//! The exponential and the rational function that the normal distribution's tail is made of.
//!
//! These few lines are most of a batch's time, so they are written for the fewest operations, and
//! with additions in place of products, as CPUs have units of their own for those.
//!
//! Their variable is u = [`UNIT`] · x, in which φ(x) = 2^(−u² − log₂ √(2π)) needs no factor.

use super::SINGLE_REACH;
use super::coefficients::{POWER_EVEN, POWER_ODD, SINGLE_EXCESS, SINGLE_POWER};
use crate::simd::Real;

/// √(log₂(e) / 2)
pub const UNIT: f64 = 0.849_321_800_288_019_1;

/// log₂ √(2π)
const OFFSET: f64 = 1.325_748_064_736_159_5;

/// A polynomial in the form of Knuth and Eve, which takes half the products of Horner's rule:
/// `(head(u) · (y + a₀) + b₀) · (y + a₁) + b₁ …`, where y = tilt · u − log₂ φ.
pub struct Nested {
    /// Constant term first.
    pub head: &'static [f64],
    /// Each a and b.
    pub steps: &'static [[f64; 2]],
}

/// The mean excess, in the units of u, as P/Q. The tilt is chosen so that little cancels.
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
    /// P and Q at `u`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn at<V: Real>(&self, u: V) -> [V; 2] {
        let square = log_density(u) * u.splat(-1.0);
        let y = if self.tilt == 0.0 { square } else { u.mul_add(u.splat(self.tilt), square) };
        let (mut top, mut bottom) = (horner(self.top.head, u), horner(self.bottom.head, u));
        for &[a, b] in self.top.steps {
            top = top.mul_add(y + u.splat(a), u.splat(b));
        }
        for &[a, b] in self.bottom.steps {
            bottom = bottom.mul_add(y + u.splat(a), u.splat(b));
        }
        [top, bottom]
    }
}

/// log₂ φ
#[inline(always)]
pub fn log_density<V: Real>(u: V) -> V {
    (u * u.splat(-1.0)).mul_add(u, u.splat(-OFFSET))
}

/// 2^r for |r| ≤ 1/2, as a fraction. Its division comes free, as the tail has one anyway.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn fraction<V: Real>(r: V) -> [V; 2] {
    let (even, odd) = (horner(&POWER_EVEN, r * r), horner(&POWER_ODD, r * r));
    [r.mul_add(odd, even), (r * r.splat(-1.0)).mul_add(odd, even)]
}

/// h(z) = Ψ/σ in single precision. Both z and the result are times [`UNIT`].
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn single_gain<V: Real>(z: V) -> V {
    let u = z.size_at_most(UNIT * SINGLE_REACH);
    let (exponent, [top, bottom]) = (log_density(u).split(), SINGLE_EXCESS.at(u));
    let density = horner(&SINGLE_POWER, exponent.rest).raised(&exponent);
    (top / u.mul_add(bottom, top)).mul_add(density, z.at_least(0.0))
}
