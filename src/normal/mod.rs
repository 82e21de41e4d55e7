//! The normal distribution, vectorised: φ, Φ (our erfc) and Ψ(a) = E[max(a − Y, 0)].
//!
//! All three come from the lower tail at x = |z|. With the mean excess C = φ(x)/Φ(−x) − x,
//!
//! ```text
//! Φ(−x) = φ(x) / (x + C),      h(−x) = φ(x) · C / (x + C),      Ψ = max(a − μ, 0) + σ · h(−x).
//! ```
//!
//! C is one rational function, as far as the numbers reach. These terms are positive, so they do not
//! cancel as the paper's zΦ + φ does for z ≪ 0. The cost is one exp and one division, with no branch.

mod coefficients;
mod factors;
mod folded;
mod parts;

use coefficients::{PLAIN_EXCESS, WIDE_EXCESS};
pub use factors::{UNIT, single_gain};
use factors::{fraction, log_density};
pub use folded::{Folded, ONE_SIDED};
#[cfg(feature = "python")]
pub use parts::two_to_the;
pub use parts::{density, exp, mills};

use crate::simd::{BROAD, Floating, Lanes, Number, Split};

/// Plain numbers stop following the tail here, where φ is 3e-126. Going on to the end of the
/// `f64` range would fill the sums with subnormal products, which are very slow.
pub const PLAIN_REACH: f64 = 24.0;

/// Beyond so many deviations on the good side, Ψ(a) is a − μ to the last bit.
pub const RAMP_REACH: f64 = 8.0;

/// A plain sum of scaled entries is right to the last digit if it is at least this large.
pub const PLAIN_FLOOR: f64 = 1e-108;

/// The same two for single precision, where h(−x) ends at 1.5e-34.
const SINGLE_REACH: f64 = 12.0;
pub const SINGLE_FLOOR: f32 = 1e-27;

/// Wide numbers stop here, where x² is about to overflow.
const WIDE_REACH: f64 = 1e150;

/// From here on C = 1/x to the last digit, and the polynomials would soon overflow.
const RATIO_REACH: f64 = 1e15;

/// Splits an exponent that is not positive. For wide numbers it may have any size.
#[cfg_attr(not(debug_assertions), inline(always))]
fn split<V: Lanes, T: Number<Lanes = V>>(exponent: V) -> Split<V> {
    let mut parts = exponent.split();
    if T::WIDE {
        let roundable = exponent.splat(-2e15).less(exponent);
        parts.whole = V::select(roundable, parts.whole, exponent);
        parts.rest = V::select(roundable, parts.rest, exponent.splat(0.0));
    }
    parts
}

/// `mantissa · 2^whole`
#[cfg_attr(not(debug_assertions), inline(always))]
fn raised<V: Lanes, T: Number<Lanes = V>>(mantissa: V, exponent: &Split<V>) -> T {
    match T::WIDE {
        true => T::from_power(mantissa, exponent.whole),
        false => T::lift(mantissa.raised(exponent)),
    }
}

/// h(−x) with the bits that wide numbers give, for x from 0 to 5e7.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn floating_loss<V: Lanes>(x: V) -> Floating<V> {
    let u = x * x.splat(UNIT);
    let (exponent, [top, bottom]) = (log_density(u).split(), WIDE_EXCESS.at(u));
    let [up, down] = fraction(exponent.rest);
    Floating { mantissa: up / (down * u.mul_add(bottom, top)) * top, exponent: exponent.whole }
}

/// The standard normal at −x.
#[derive(Clone, Copy)]
pub struct Tail<T> {
    /// φ(x)
    pub density: T,
    /// Φ(−x)
    pub mass: T,
    /// h(−x)
    pub loss: T,
}

impl<V: Lanes, T: Number<Lanes = V>> Tail<T> {
    pub const REACH: f64 = if T::WIDE { WIDE_REACH } else { PLAIN_REACH };

    /// For x ≥ 0. NaN counts as infinity.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn at(x: V) -> Self {
        Self::in_units(x * x.splat(UNIT))
    }

    /// At the size of `u`, which is x times [`UNIT`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn in_units(u: V) -> Self {
        let u = u.size_at_most(UNIT * Self::REACH);
        let exponent = split::<V, T>(log_density(u));
        let near = if T::WIDE { u.at_most(RATIO_REACH) } else { u };
        let [top, bottom] = if T::WIDE { WIDE_EXCESS } else { PLAIN_EXCESS }.at(near);
        let ([up, down], both) = (fraction(exponent.rest), near.mul_add(bottom, top));
        let common: T = raised(up / (down * both), &exponent);
        let density = common.times(both);
        let (mut mass, mut loss) = (common.times(bottom * u.splat(UNIT)), common.times(top));
        if T::WIDE {
            let beyond = (near / u).at_most(1.0);
            mass = mass.times(beyond).settle();
            loss = loss.times(beyond * beyond).settle();
        }
        Self { density, mass, loss }
    }
}

/// A value and its derivatives by the mean and by the standard deviation.
#[derive(Clone, Copy)]
pub struct Sloped<T> {
    pub value: T,
    pub d_mean: T,
    pub d_std: T,
}

/// The distribution of one objective to be minimised, for one candidate in each lane.
///
/// Lengths come out multiplied by the scale that it was made with; derivatives and probabilities
/// do not.
pub trait Marginal<T: Number> {
    /// `max(a − mean, 0)`: Ψ without uncertainty.
    fn ramp(&self, a: T::Lanes) -> T;
    /// Ψ(a), the expected amount by which the objective falls short of `a`.
    fn psi(&self, a: T::Lanes) -> T;
    /// Ψ(a), bit for bit as above, with its derivatives.
    fn sloped(&self, a: T::Lanes) -> Sloped<T>;
    /// The probability that the objective is strictly below `a`.
    fn below(&self, a: T::Lanes) -> T;
}

/// A normal distribution. Its standard deviation may be 0.
#[derive(Clone, Copy)]
pub struct Gaussian<T: Number> {
    mean: T::Lanes,
    std: T::Lanes,
    inverse_std: T::Lanes,
    /// [`UNIT`] over the deviation.
    rate: T::Lanes,
    scale: T::Lanes,
    scaled_std: T,
}

impl<V: Lanes, T: Number<Lanes = V>> Gaussian<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(mean: V, std: V, scale: V) -> Self {
        // abs: a deviation of −0.0 must not give a negative infinity.
        let std = std.abs();
        let scaled_std = T::lift(std).times(scale);
        let inverse_std = std.splat(1.0) / std;
        Self { mean, std, inverse_std, rate: inverse_std * std.splat(UNIT), scale, scaled_std }
    }

    #[inline(always)]
    pub fn mean(&self) -> V {
        self.mean
    }

    #[inline(always)]
    pub fn std(&self) -> V {
        self.std
    }

    /// `|length| / std`; NaN for 0/0.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deviations(&self, length: V) -> V {
        if T::WIDE { length.abs() / self.std } else { length.abs() * self.inverse_std }
    }

    /// The same with 0/0 = 0, which is the limit as std falls to 0.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deviations_in_the_limit(&self, length: V) -> V {
        let zero = length.splat(0.0);
        V::select(length.equal(zero), zero, self.deviations(length))
    }

    /// At so many deviations; 0/0 counts as infinity.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tail(&self, length: V) -> Tail<T> {
        Tail::in_units(self.in_units(length))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn in_units(&self, length: V) -> V {
        if T::WIDE { self.deviations(length) * length.splat(UNIT) } else { length * self.rate }
    }

    /// The probability of lying beyond `a`, as seen from the mean. For σ > 0.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn beyond(&self, a: V) -> T {
        self.tail(a - self.mean).mass
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn psi_from(&self, a: V, tail: &Tail<T>) -> T {
        self.scaled_std.mul_add(tail.loss, self.ramp(a))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mass_below(&self, a: V, tail: &Tail<T>) -> T {
        T::select(self.mean.less(a), T::lift(a.splat(1.0)) - tail.mass, tail.mass)
    }
}

impl<V: Lanes> Gaussian<V> {
    /// The larger of [`Marginal::ramp`] and `least`, which is not negative.
    #[inline(always)]
    pub fn ramp_or(&self, a: V, least: V) -> V {
        let ramp = (a - self.mean) * self.scale;
        V::select(least.less(ramp), ramp, least)
    }

    /// See [`Lanes::repeated`].
    #[inline(always)]
    pub fn repeated(&self, lanes: [usize; BROAD]) -> Gaussian<V::Broad> {
        Gaussian {
            mean: self.mean.repeated(lanes),
            std: self.std.repeated(lanes),
            inverse_std: self.inverse_std.repeated(lanes),
            rate: self.rate.repeated(lanes),
            scale: self.scale.repeated(lanes),
            scaled_std: self.scaled_std.repeated(lanes),
        }
    }
}

impl<V: Lanes, T: Number<Lanes = V>> Marginal<T> for Gaussian<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn ramp(&self, a: V) -> T {
        T::lift((a - self.mean).at_least(0.0)).times(self.scale)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn psi(&self, a: V) -> T {
        self.psi_from(a, &self.tail(a - self.mean))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sloped(&self, a: V) -> Sloped<T> {
        let (length, zero) = (a - self.mean, a.splat(0.0));
        let u = V::select(length.equal(zero), zero, self.in_units(length));
        let mut tail = Tail::<T>::in_units(u);
        if !T::WIDE {
            let within = u.abs().less(u.splat(UNIT * PLAIN_REACH));
            tail.density = T::select(within, tail.density, T::lift(zero));
            tail.mass = T::select(within, tail.mass, T::lift(zero));
        }
        Sloped {
            value: self.psi_from(a, &tail),
            d_mean: self.mass_below(a, &tail).times(a.splat(-1.0)),
            d_std: tail.density,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn below(&self, a: V) -> T {
        let mut tail = self.tail(a - self.mean);
        let zero = a.splat(0.0);
        tail.mass = T::select(self.std.equal(zero), T::lift(zero), tail.mass);
        self.mass_below(a, &tail)
    }
}
