//! Numbers with the precision of `f64` and an exponent that neither underflows nor overflows.
//!
//! Sums of these replace log-sum-exp: they cost a few plain operations, and keep their signs.

use std::f64::consts::LN_2;
use std::ops::{Add, Div, Mul, Sub};

use super::arithmetic::Arithmetic;
use super::lanes::{Lanes, Number, Pack};

/// The far exponent of zero: below that of any other number, so that zero never swamps a sum.
const ZERO: f64 = -1e306;

/// Exponents below this are kept apart, as far exponents.
const FAR: f64 = -1e9;

/// A term this many binary places below the other is dropped from a sum.
const NEGLIGIBLE: f64 = 400.0;

const SIGN_AND_FRACTION: u64 = !(0x7ff << 52);

/// `mantissa · 2^(exponent + far)`.
///
/// A density 10^9 deviations out has an exponent near −10^18, which would round away the small
/// exponents that a gradient, as a ratio of two such numbers, consists of. Hence two of them.
#[derive(Clone, Copy)]
pub struct Wide<V> {
    mantissa: V,
    exponent: V,
    far: V,
}

impl<V: Lanes> Add for Wide<V> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add(self, other: Self) -> Self {
        let zero = self.far.splat(0.0);
        let gap = (self.far - other.far) + (self.exponent - other.exponent);
        let behind = gap.less(zero);
        let large = Self::select(behind, other, self);
        let small = V::select(behind, self.mantissa, other.mantissa);
        let gap = gap.abs();
        let shift = V::select(gap.less(zero.splat(NEGLIGIBLE)), (zero - gap).power_of_two(), zero);
        Self { mantissa: small.mul_add(shift, large.mantissa), ..large }
    }
}

impl<V: Lanes> Sub for Wide<V> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sub(self, other: Self) -> Self {
        self.add(other.times(self.far.splat(-1.0)))
    }
}

impl<V: Lanes> Mul for Wide<V> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul(self, other: Self) -> Self {
        Self {
            mantissa: self.mantissa * other.mantissa,
            exponent: self.exponent + other.exponent,
            far: (self.far + other.far).at_least(ZERO),
        }
    }
}

impl<V: Lanes> Div for Wide<V> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn div(self, other: Self) -> Self {
        Self {
            mantissa: self.mantissa / other.mantissa,
            exponent: self.exponent - other.exponent,
            far: self.far - other.far,
        }
    }
}

impl<V: Lanes> Arithmetic for Wide<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn settle(self) -> Self {
        let zero = self.far.splat(0.0);
        let settled = Self {
            mantissa: self.mantissa.and_bits(SIGN_AND_FRACTION).or_bits(1f64.to_bits()),
            exponent: self.exponent + self.mantissa.exponent(),
            far: self.far,
        };
        let nothing = Self { mantissa: zero, exponent: zero, far: zero.splat(ZERO) };
        Self::select(self.mantissa.equal(zero), nothing, settled)
    }
}

impl<V: Lanes> Number for Wide<V> {
    type Lanes = V;
    const WIDE: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lift(value: V) -> Self {
        // Subnormal numbers have no exponent field to read.
        let tiny = value.abs().less(value.splat(f64::MIN_POSITIVE));
        let shift = V::select(tiny, value.splat(64.0), value.splat(0.0));
        let zero = value.splat(0.0);
        Self { mantissa: value * shift.power_of_two(), exponent: zero - shift, far: zero }.settle()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn from_power(mantissa: V, exponent: V) -> Self {
        let (zero, is_far) = (exponent.splat(0.0), exponent.less(exponent.splat(FAR)));
        let far = V::select(is_far, exponent, zero);
        Self { mantissa, exponent: exponent - far, far }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn parts(&self, lane: usize) -> [f64; 3] {
        [self.mantissa.lanes()[lane], self.exponent.lanes()[lane], self.far.lanes()[lane]]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mantissa_mut(&mut self) -> &mut V {
        &mut self.mantissa
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn times(self, factor: V) -> Self {
        Self { mantissa: self.mantissa * factor, ..self }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn select(mask: V::Mask, yes: Self, no: Self) -> Self {
        Self {
            mantissa: V::select(mask, yes.mantissa, no.mantissa),
            exponent: V::select(mask, yes.exponent, no.exponent),
            far: V::select(mask, yes.far, no.far),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn rebase(self, from: Self, to: Self) -> Self {
        let usable = self.far.splat(0.0).less(from.mantissa * to.mantissa);
        Self::select(usable, self / from * to, self).settle()
    }
}

/// One wide number: the form in which results leave the kernels.
pub type Big = Wide<Pack<pulp::Scalar, 1>>;

impl Big {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(value: f64) -> Self {
        Self::lift(Pack::new(pulp::Scalar, value))
    }

    /// `value · 2^shift`, for a value of moderate size.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn scaled(value: f64, shift: f64) -> Self {
        Self::from_lane(&Pack::<_, 1>::new(pulp::Scalar, value), 0, shift)
    }

    /// One lane of `number`, times `2^shift`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn from_lane(number: &impl Number, lane: usize, shift: f64) -> Self {
        let [mantissa, exponent, far] = number.parts(lane);
        let one = |value| Pack::new(pulp::Scalar, value);
        Self { mantissa: one(mantissa), exponent: one(exponent + shift), far: one(far) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_positive(self) -> bool {
        self.parts(0)[0] > 0.0
    }

    /// The nearest `f64`, which may be 0 or infinite.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn value(self) -> f64 {
        let [mantissa, exponent, far] = self.parts(0);
        let power = |k: i64| f64::from_bits(((k + 1023) as u64) << 52);
        let total = (exponent + far).clamp(-3000.0, 3000.0) as i64;
        if total.abs() < 1000 {
            return mantissa * power(total);
        }
        let third = total / 3;
        mantissa * power(third) * power(third) * power(total - 2 * third)
    }

    /// The natural logarithm; −∞ for zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn ln(self) -> f64 {
        let [mantissa, exponent, far] = self.parts(0);
        if mantissa > 0.0 { mantissa.ln() + (exponent + far) * LN_2 } else { f64::NEG_INFINITY }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_of_f64_round_trips() {
        for value in [0.0, 5e-324, -3e-310, f64::MIN_POSITIVE, -0.1, 1.0, f64::MAX] {
            assert_eq!(Big::new(value).value(), value);
        }
    }

    #[test]
    fn products_go_beyond_f64_and_come_back() {
        let (tiny, huge) = (Big::new(2f64.powi(-900)), Big::new(2f64.powi(900)));
        let sum = tiny * tiny * Big::new(3.0) + Big::new(0.0) * huge - tiny * tiny;
        assert_eq!(sum.value(), 0.0);
        assert_eq!((sum * huge * huge).value(), 2.0);
        assert_eq!((huge * huge).value(), f64::INFINITY);
        assert!((sum.ln() / (-1799.0 * LN_2) - 1.0).abs() < 1e-15);
    }
}
