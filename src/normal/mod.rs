//! The normal distribution, vectorised: φ, Φ (our erfc) and Ψ(a) = E[max(a − Y, 0)].
//!
//! All three come from the lower tail at x = |z|. With the mean excess C = φ(x)/Φ(−x) − x,
//!
//! ```text
//! Φ(−x) = φ(x) / (x + C),      h(−x) = φ(x) · C / (x + C),      Ψ = max(a − μ, 0) + σ · h(−x).
//! ```
//!
//! C is one rational function on the whole half-line. Every term is positive, so nothing cancels,
//! as the paper's zΦ + φ does for z ≪ 0. The cost is one exp and one division, with no branch.

mod coefficients;
mod folded;
mod parts;

use std::f64::consts::LOG2_E;
use std::hint::black_box;

use coefficients::{DENSITY, EXCESS_BOTTOM, EXCESS_TOP, SINGLE_BOTTOM, SINGLE_DENSITY, SINGLE_TOP};
pub use folded::{Folded, ONE_SIDED};
pub use parts::{density, exp, mills};

use crate::simd::{Lanes, Number, Real};

/// Plain numbers stop following the tail here, where φ is 3e-126. Going on to the end of the
/// `f64` range would fill the sums with subnormal products, which are very slow.
const PLAIN_REACH: f64 = 24.0;

/// A plain sum of scaled entries is right to the last digit if it is at least this large.
pub const PLAIN_FLOOR: f64 = 1e-108;

/// The same two for single precision, where h(−x) ends at 1.5e-34.
const SINGLE_REACH: f64 = 12.0;
pub const SINGLE_FLOOR: f32 = 1e-27;

/// Wide numbers stop here, where x² is about to overflow.
const WIDE_REACH: f64 = 1e150;

/// From here on C = 1/x to the last digit, and the polynomials would soon overflow.
const RATIO_REACH: f64 = 1e15;

/// DENSITY at `r`, and both halves of the ratio at `x`, by Horner's rule.
#[cfg_attr(not(debug_assertions), inline(always))]
fn polynomials<V: Real>(r: V, x: V) -> [V; 3] {
    let [density, above, below]: [&[f64]; 3] = match V::IS_SINGLE {
        true => [&SINGLE_DENSITY, &SINGLE_TOP, &SINGLE_BOTTOM],
        false => [&DENSITY, &EXCESS_TOP, &EXCESS_BOTTOM],
    };
    let last = above.len() - 1;
    let mut factor = r.mul_add(r.splat(density[last + 1]), r.splat(density[last]));
    let mut top = x.splat(above[last]);
    let mut bottom = x + x.splat(below[last]);
    // Unrolled, the compiler finishes one chain of products before it starts the next, and each
    // step waits for the last. Hiding the count keeps a loop whose chains advance side by side.
    let count = if V::IS_SINGLE { last } else { black_box(last).min(last) };
    let together = V::HELD > 5; // Else the chains would spill, and each step wait for memory.
    if !together {
        for i in (0..last).rev() {
            factor = factor.mul_add(r, r.splat(density[i]));
        }
    }
    for i in (0..count).rev() {
        if together {
            factor = factor.mul_add(r, r.splat(density[i]));
        }
        top = top.mul_add(x, x.splat(above[i]));
        bottom = bottom.mul_add(x, x.splat(below[i]));
    }
    [factor, top, bottom]
}

/// log₂ of e^(−x²/2), as a whole number and a rest of at most a half.
#[cfg_attr(not(debug_assertions), inline(always))]
fn plain_exponent<V: Real>(x: V) -> [V; 2] {
    let slope = x * x.splat(-0.5 * LOG2_E);
    let whole = x.round_product(slope);
    [whole, x.mul_add(slope, whole * x.splat(-1.0))]
}

/// h(−x) in single precision, for x ≥ 0.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn single_loss<V: Real>(x: V) -> V {
    let x = x.at_most(SINGLE_REACH);
    let [whole, rest] = plain_exponent(x);
    let [factor, top, bottom] = polynomials(rest, x);
    factor * top / x.mul_add(bottom, top) * whole.power_of_two()
}

/// [`plain_exponent`], or for wide numbers the same however large x is.
#[cfg_attr(not(debug_assertions), inline(always))]
fn density_exponent<V: Lanes, T: Number<Lanes = V>>(x: V) -> [V; 2] {
    let ([whole, rest], slope) = (plain_exponent(x), x * x.splat(-0.5 * LOG2_E));
    if !T::WIDE {
        return [whole, rest];
    }
    let roundable = x.less(x.splat(5e7));
    [V::select(roundable, whole, x * slope), V::select(roundable, rest, x.splat(0.0))]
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
        let x = x.at_most(Self::REACH);
        let [whole, rest] = density_exponent::<V, T>(x);
        let near = if T::WIDE { x.at_most(RATIO_REACH) } else { x };
        let [factor, top, bottom] = polynomials(rest, near);
        let density = T::from_power(factor, whole);
        let common = density.over(near.mul_add(bottom, top));
        let (mut mass, mut loss) = (common.times(bottom), common.times(top));
        if T::WIDE {
            let beyond = (near / x).at_most(1.0);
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
    scale: T::Lanes,
    scaled_std: T,
}

impl<V: Lanes, T: Number<Lanes = V>> Gaussian<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(mean: V, std: V, scale: V) -> Self {
        // abs: a deviation of −0.0 must not give a negative infinity.
        let std = std.abs();
        let scaled_std = T::lift(std).times(scale);
        Self { mean, std, inverse_std: std.splat(1.0) / std, scale, scaled_std }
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

    /// The probability of lying beyond `a`, as seen from the mean. For σ > 0.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn beyond(&self, a: V) -> T {
        Tail::<T>::at(self.deviations(a - self.mean)).mass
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

impl<V: Lanes, T: Number<Lanes = V>> Marginal<T> for Gaussian<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn ramp(&self, a: V) -> T {
        T::lift((a - self.mean).at_least(0.0)).times(self.scale)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn psi(&self, a: V) -> T {
        self.psi_from(a, &Tail::at(self.deviations(a - self.mean)))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sloped(&self, a: V) -> Sloped<T> {
        let x = self.deviations_in_the_limit(a - self.mean);
        let mut tail = Tail::<T>::at(x);
        if !T::WIDE {
            let within = x.less(x.splat(PLAIN_REACH));
            tail.density = T::select(within, tail.density, T::lift(x.splat(0.0)));
            tail.mass = T::select(within, tail.mass, T::lift(x.splat(0.0)));
        }
        Sloped {
            value: self.psi_from(a, &tail),
            d_mean: self.mass_below(a, &tail).times(x.splat(-1.0)),
            d_std: tail.density,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn below(&self, a: V) -> T {
        let mut tail = Tail::<T>::at(self.deviations(a - self.mean));
        let zero = a.splat(0.0);
        tail.mass = T::select(self.std.equal(zero), T::lift(zero), tail.mass);
        self.mass_below(a, &tail)
    }
}
