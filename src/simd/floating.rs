//! A lean kind of [`Wide`](super::Wide) number, for values that are tiny but otherwise ordinary.
//!
//! Both round as an `f64` with an unbounded exponent would, so the same operations give the same
//! bits. This one never normalises its mantissa, which must therefore start near 1 and take few
//! products; and its zero keeps an exponent, which must not be far above the result's.

use std::ops::{Add, Mul, Sub};

use super::arithmetic::Arithmetic;
use super::lanes::Lanes;

/// A term that is further below the other counts as so many binary places below.
const NEGLIGIBLE: f64 = -600.0;

/// `mantissa · 2^exponent`
#[derive(Clone, Copy)]
pub struct Floating<V> {
    pub mantissa: V,
    pub exponent: V,
}

impl<V: Lanes> Floating<V> {
    /// The factor that brings the mantissa to `exponent`, which is no less than its own.
    #[inline(always)]
    pub fn step_to(self, exponent: V) -> V {
        (self.exponent - exponent).at_least(NEGLIGIBLE).power_of_two()
    }
}

impl<V: Lanes> Add for Floating<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let behind = self.exponent.less(other.exponent);
        let exponent = V::select(behind, other.exponent, self.exponent);
        let own = self.mantissa.times(self.step_to(exponent));
        Self { mantissa: other.mantissa.mul_add(other.step_to(exponent), own), exponent }
    }
}

/// Of two entries of a table. The second is the lower, so its exponent is no larger.
impl<V: Lanes> Sub for Floating<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, lower: Self) -> Self {
        let taken = lower.mantissa * lower.mantissa.splat(-1.0);
        Self { mantissa: taken.mul_add(lower.step_to(self.exponent), self.mantissa), ..self }
    }
}

impl<V: Lanes> Mul for Floating<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { mantissa: self.mantissa * other.mantissa, exponent: self.exponent + other.exponent }
    }
}

impl<V: Lanes> Arithmetic for Floating<V> {
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
}
