//! The factors of a tail by themselves, as the log-normal distribution needs them.

use std::f64::consts::LOG2_E;
use std::hint::black_box;

use super::coefficients::{EXCESS_BOTTOM, EXCESS_TOP, POWER};
use super::{RATIO_REACH, Tail, UNIT, WIDE_REACH, log_density, raised, split};
use crate::simd::{Lanes, Number};

/// 2^r with no division, for |r| ≤ 1/2.
#[cfg_attr(not(debug_assertions), inline(always))]
fn power<V: Lanes>(r: V) -> V {
    // The even and the odd terms apart: neither chain need wait for the other.
    let (square, mut even, mut odd) = (r * r, r.splat(POWER[10]), r.splat(POWER[9]));
    for i in [8, 6, 4, 2] {
        even = even.mul_add(square, r.splat(POWER[i]));
        odd = odd.mul_add(square, r.splat(POWER[i - 1]));
    }
    even.mul_add(r, odd).mul_add(r, r.splat(POWER[0]))
}

/// φ(x), for x ≥ 0. Its exponent is rounded as a [`Tail`]'s is, so that the error cancels in ratios.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn density<V: Lanes, T: Number<Lanes = V>>(x: V) -> T {
    two_to_the(log_density((x * x.splat(UNIT)).at_most(UNIT * Tail::<T>::REACH)))
}

/// For an exponent that is not positive, and in plain numbers above −1000.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn two_to_the<V: Lanes, T: Number<Lanes = V>>(exponent: V) -> T {
    let exponent = split::<V, T>(exponent);
    raised(power(exponent.rest), &exponent)
}

/// e^x. Plain numbers stop at 1e±300.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn exp<V: Lanes, T: Number<Lanes = V>>(x: V) -> T {
    let reach = if T::WIDE { 1e290 } else { 690.0 };
    let (x, factor) = (x.at_most(reach).at_least(-reach), x.splat(LOG2_E));
    let (roundable, whole) = (x.abs().less(x.splat(1e15)), x.round_product(factor));
    let rest = V::select(roundable, x.mul_add(factor, whole * x.splat(-1.0)), x.splat(0.0));
    T::from_power(power(rest), V::select(roundable, whole, x * factor))
}

/// Mills' ratio R = Φ(−x)/φ(x) at `x` and at `y`, and (R(x) − R(y)) / (y − x). Both are at least 0,
/// or very nearly.
///
/// R = Q / (xQ + P) is rational, so Horner's rule gives that quotient with no cancellation.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn mills<V: Lanes, T: Number<Lanes = V>>(x: V, y: V) -> [T; 3] {
    let (ordered, zero, one) = (x.less(y), x.splat(0.0), x.splat(1.0));
    let (least, most) = (V::select(ordered, x, y), V::select(ordered, y, x));
    let (low, high) = (least.at_most(0.01 * RATIO_REACH), most.at_most(0.01 * RATIO_REACH));
    // Each polynomial at `low`, and its divided difference between `low` and `high`.
    let mut halves = [[zero; 2]; 2];
    for (half, terms) in halves.iter_mut().zip([&EXCESS_TOP[..], &EXCESS_BOTTOM[..]]) {
        let (mut value, mut slope) = (x.splat(terms[terms.len() - 1]), zero);
        for &term in black_box(&terms[..terms.len() - 1]).iter().rev() {
            slope = slope.mul_add(high, value);
            value = value.mul_add(low, x.splat(term));
        }
        *half = [value, slope];
    }
    let [[top, top_slope], [bottom, bottom_slope]] = halves;
    let far_bottom = bottom_slope.mul_add(high - low, bottom);
    let near_top = low.mul_add(bottom, top);
    let far_top = high.mul_add(far_bottom, top_slope.mul_add(high - low, top));
    let both = one / (near_top * far_top);
    let slope = (bottom * (far_bottom + top_slope) - bottom_slope * top) * both;
    let mut parts =
        [T::lift(bottom * far_top * both), T::lift(far_bottom * near_top * both), T::lift(slope)];
    // Beyond, R = 1/x. In plain numbers, the density that it goes with is 0 there.
    if T::WIDE {
        let near = T::lift(V::select(low.less(least), low / least.at_most(WIDE_REACH), one));
        let far = T::lift(V::select(high.less(most), high / most.at_most(WIDE_REACH), one));
        parts = [parts[0] * near, parts[1] * far, parts[2] * near * far];
    }
    [T::select(ordered, parts[0], parts[1]), T::select(ordered, parts[1], parts[0]), parts[2]]
}
