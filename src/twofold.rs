//! Numbers held as the sum of two `f64`, for about 31 digits (Dekker, 1971).
//!
//! A knot's modelled value needs them. In one `f64`, its rounding alone would be a ten-billionth
//! of a deviation of 1e-6.

use std::f64::consts::{LN_2, SQRT_2};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `low` is below the last digit of `high`, so the derived order is that of the sums.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Twofold {
    pub high: f64,
    pub low: f64,
}

impl From<f64> for Twofold {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Twofold {
    /// `a + b`, exactly.
    pub fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self {
            high,
            low: if high.is_finite() { (a - (high - from_b)) + (b - from_b) } else { 0.0 },
        }
    }

    /// The product with ±1, or with another power of two.
    pub fn times(self, factor: f64) -> Self {
        Self { high: self.high * factor, low: self.low * factor }
    }

    /// The natural logarithm of a positive number, to about 31 digits.
    pub fn ln(self) -> Self {
        let power = (self.high.log2() + SQRT_2.log2()).floor() as i32;
        let near_one = self.times(2f64.powi(-power / 2)).times(2f64.powi(power / 2 - power));
        // ln x = 2 atanh(t) = 2 (t + t³/3 + …), for |t| < 0.18. Only the first terms need both halves.
        let t = (near_one - 1.0.into()) / (near_one + 1.0.into());
        let square = t * t;
        let late =
            (11..22).rev().fold(0.0, |sum, k| sum * square.high + 1.0 / f64::from(2 * k + 1));
        let inverse = |odd: f64| Self::from(1.0) / odd.into();
        let early = (0..11).rev().map(|k| f64::from(2 * k + 1));
        let series = early.fold(Self::from(late), |sum, odd| sum * square + inverse(odd));
        let ln_2 = Self { high: LN_2, low: 2.319_046_813_846_299_6e-17 };
        (t * series).times(2.0) + ln_2 * f64::from(power).into()
    }
}

impl Add for Twofold {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (highs, lows) = (Self::sum(self.high, other.high), Self::sum(self.low, other.low));
        let rough = Self::sum(highs.high, highs.low + lows.high);
        Self::sum(rough.high, rough.low + lows.low)
    }
}

impl Neg for Twofold {
    type Output = Self;

    fn neg(self) -> Self {
        self.times(-1.0)
    }
}

impl Sub for Twofold {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Twofold {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let lost = self.high.mul_add(other.high, -high);
        Self::sum(high, lost + (self.high * other.low + self.low * other.high))
    }
}

impl Div for Twofold {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        Self::sum(first, (self - other * first.into()).high / other.high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithms_have_their_second_half() {
        // ln 10 = 2.302585092994045684017991454684…
        let expected = Twofold { high: std::f64::consts::LN_10, low: -2.170_756_223_382_249e-16 };
        assert!((Twofold::from(10.0).ln() - expected).high.abs() < 1e-30);
        let least = Twofold::from(5e-324).ln() / Twofold::from(0.5).ln();
        assert!((least - 1074.0.into()).high.abs() < 1e-27);
    }
}
