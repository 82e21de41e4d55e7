//! The integrals of one Gaussian over a cell of a path.
//!
//! With c(x) the cost at the modelled value x, a cell adds I = ∫ c′Φ dx to Ψ. Each function of z is
//! split into a step H and a tail, Φ = H ∓ φR(|z|) with Mills' ratio R. Steps cancel exactly, and
//! tails keep their relative accuracy. Along a line, Ψ = c′ · (max(x − μ, 0) + σ h(−|z|)).
//!
//! Under a logarithm c = ±a, with a = e^(±x) the raw value. Let z′ = z ∓ σ, with the step H′. Then
//!
//! ```text
//! Ψ = c H − E[c] H′ + T,     T = a φ(z) · |R(|z|) − R(|z′|)|   if H = H′,
//!                            T = −a φ(z) · (R(|z|) + R(|z′|))   if not.
//! ```

use super::path::{Path, Stop};
use crate::normal::{self, Tail};
use crate::simd::{Lanes, Number};

/// Below this σ, H′ is taken to be H. The second form of T would cancel.
const SMALL_STD: f64 = 1.0 / 256.0;

/// Gauss and Legendre's six nodes on [0, 1], and their weights: the first half of each.
const NODES: [f64; 3] =
    [0.033_765_242_898_423_99, 0.169_395_306_766_867_74, 0.380_690_406_958_401_55];
const WEIGHTS: [f64; 3] =
    [0.085_662_246_189_585_17, 0.180_380_786_524_069_3, 0.233_956_967_286_345_52];

/// One candidate's Gaussian in each lane, in a path's own direction.
#[derive(Clone, Copy)]
pub struct Component<T: Number> {
    mean: T::Lanes,
    pub std: T::Lanes,
    inverse_std: T::Lanes,
    /// Lengths come out multiplied by this; derivatives and probabilities do not.
    pub scale: T::Lanes,
    /// From this many deviations on, a tail counts as nothing.
    reach: T::Lanes,
    sign: f64,
    /// Under a logarithm, the expected raw value.
    expected: T,
}

/// A component at a stop.
#[derive(Clone, Copy)]
pub struct Point<T: Number> {
    pub gap: T::Lanes,
    pub z: T::Lanes,
    /// H, and Φ − H.
    pub step: T::Lanes,
    pub tail: T,
    /// φ; under a logarithm, a φ.
    density: T,
    /// σ h(−|z|); under a logarithm, T.
    loss: T,
    /// H′, and what the expected raw value before the stop has beyond E[a] H′.
    tilted_step: T::Lanes,
    tilted_tail: T,
}

/// What lies between two stops.
#[derive(Clone, Copy)]
pub struct Cell<T> {
    /// I, and the same less the rise of the cost times H at the first stop.
    pub integral: T,
    pub excess: T,
    /// The size of the terms that may have cancelled in it.
    pub terms: T,
    pub mass: T,
    /// E[c′] and E[c′ z] over the cell: minus the derivatives of Ψ by μ and by σ.
    pub pull: T,
    pub spread: T,
}

impl<V: Lanes, T: Number<Lanes = V>> Point<T> {
    /// Without its tails, in the lanes of `mask`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn faded(mut self, mask: V::Mask) -> Self {
        let nothing = T::lift(self.z.splat(0.0));
        for part in [&mut self.tail, &mut self.density, &mut self.loss, &mut self.tilted_tail] {
            *part = T::select(mask, nothing, *part);
        }
        self
    }
}

impl<V: Lanes, T: Number<Lanes = V>> Component<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(path: &Path, mean: V, std: V, scale: V) -> Self {
        let (zero, one) = (std.splat(0.0), std.splat(1.0));
        let std = if path.is_log { std.abs().at_most(1e140) } else { std.abs() };
        let reach = if T::WIDE { f64::INFINITY } else { Tail::<T>::REACH };
        Self {
            mean: (mean - std.splat(path.origin)) * std.splat(path.sign),
            std,
            inverse_std: one / std,
            scale,
            reach: V::select(std.equal(zero), one, std.splat(reach)),
            sign: path.sign,
            expected: match path.is_log {
                true => normal::exp(std.mul_add(std * std.splat(0.5), mean)),
                false => T::lift(zero),
            },
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn length(&self, length: f64) -> T {
        T::lift(self.std.splat(length)).times(self.scale)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deviations(&self, length: V) -> V {
        if T::WIDE { length / self.std } else { length * self.inverse_std }
    }

    /// The distance to `stop`, and the same in deviations: 0 for 0/0, the limit as σ falls to 0.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn towards(&self, stop: &Stop) -> [V; 2] {
        let zero = self.std.splat(0.0);
        let gap = (zero.splat(stop.place.high) - self.mean) + zero.splat(stop.place.low);
        [gap, V::select(gap.equal(zero), zero, self.deviations(gap))]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn point<const LOG: bool>(&self, stop: &Stop) -> Point<T> {
        let (zero, one, [gap, z]) = (self.std.splat(0.0), self.std.splat(1.0), self.towards(stop));
        let (nothing, passed, x) = (T::lift(zero), zero.less(gap), z.abs().at_most(1e150));
        let (step, side) = (V::select(passed, one, zero), V::select(passed, zero - one, one));
        let within = x.less(self.reach);
        if !LOG {
            let Tail { density, mass, loss } = Tail::<T>::at(x);
            return Point {
                gap,
                z,
                step,
                tail: T::select(within, mass.times(side), nothing),
                density: T::select(within, density, nothing),
                loss: T::lift(self.std) * loss,
                tilted_step: zero,
                tilted_tail: nothing,
            };
        }
        let tilted = z - self.std * zero.splat(self.sign);
        let tilted_step = V::select(zero.less(tilted), one, zero);
        let tilted_step = V::select(self.std.less(zero.splat(SMALL_STD)), step, tilted_step);
        let tilted_side = one - tilted_step - tilted_step;
        let [ratio, tilted_ratio, slope] =
            normal::mills::<V, T>(x, tilted * (tilted_step + tilted_step - one));
        let plain = T::select(within, normal::density(x), nothing);
        let density = (T::lift(zero.splat(stop.rate)) * plain).settle();
        let same = step.equal(tilted_step);
        let shape = T::select(same, T::lift(self.std) * slope, nothing - ratio - tilted_ratio);
        Point {
            gap,
            z,
            step,
            tail: (plain * ratio).times(side).settle(),
            density,
            loss: (density * shape).settle(),
            tilted_step,
            tilted_tail: (density * tilted_ratio).times(tilted_side).settle(),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn line_integral(&self, stop: &Stop, gap: V, losses: T) -> T {
        (self.length(stop.rate) * (T::lift(gap.at_least(0.0).at_most(stop.width)) + losses))
            .settle()
    }

    /// Goes on from `psi` at the point `from` over `stops` that are safe, and writes it to `values`.
    ///
    /// These are the bits of [`Self::cell`], in two loops that are short enough to keep the CPU busy.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn along_a_line(&self, stops: &[Stop], from: &Point<T>, mut psi: T, values: &mut [T]) {
        let (mut before, nothing) = (from.loss, values[0]);
        let mut losses = [nothing; 32];
        for stops in stops.chunks(losses.len()) {
            for (stop, loss) in stops.iter().zip(&mut losses) {
                *loss = Tail::<T>::at(self.deviations(self.towards(stop)[0]).abs()).loss;
            }
            for (stop, &loss) in stops.iter().zip(&losses) {
                let loss = T::lift(self.std) * loss;
                psi = psi + self.line_integral(stop, self.towards(stop)[0], loss - before);
                (values[stop.knot as usize], before) = (psi, loss);
            }
        }
        values[0] = nothing;
    }

    /// In closed form.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn cell<const LOG: bool>(&self, from: &Point<T>, to: &Point<T>, stop: &Stop) -> Cell<T> {
        let (zero, rate) = (self.std.splat(0.0), T::lift(self.std.splat(stop.rate)));
        let (nothing, crossed) = (T::lift(zero), from.step.less(to.step));
        let mass = (T::lift(to.step - from.step) + (to.tail - from.tail).settle()).settle();
        let (losses, densities) = ((to.loss - from.loss).settle(), to.density - from.density);
        if !LOG {
            let (ramp, slope) = (T::lift(V::select(crossed, to.gap, zero)), self.length(stop.rate));
            return Cell {
                integral: self.line_integral(stop, to.gap, losses),
                excess: (slope * (ramp + losses)).settle(),
                terms: slope * from.loss,
                mass,
                pull: (rate * mass).settle(),
                spread: (nothing - rate * densities).settle(),
            };
        }
        let (sign, tilt_crossed) = (zero.splat(self.sign), from.tilted_step.less(to.tilted_step));
        let expected = T::select(tilt_crossed, self.expected, nothing);
        let mut steps = T::select(crossed, rate, nothing) - expected;
        // a − E[a] = −a (e^u − 1) cancels for a small u, the logarithm of their ratio.
        let u = self.std.mul_add(self.std * zero.splat(0.5), zero - to.gap * sign);
        let both = (to.step - from.step) * (to.tilted_step - from.tilted_step);
        let limit = both * zero.splat(1.0 / 64.0);
        if u.abs().any_less(limit) {
            let mut series = zero.splat(1.0);
            for n in (2..8).rev() {
                series = (series * u).mul_add(zero.splat(1.0 / f64::from(n)), zero.splat(1.0));
            }
            steps = T::select(u.abs().less(limit), rate * T::lift(zero - u * series), steps);
        }
        let pull = (expected + (to.tilted_tail - from.tilted_tail).settle()).settle();
        let spread = (T::lift(self.std * sign) * pull - densities.settle()).settle();
        let (worth, scale) = (T::lift(zero.splat(stop.worth)), self.length(stop.worth));
        let excess = ((steps.times(sign).settle() + losses) * scale).settle();
        Cell {
            integral: excess + T::select(zero.less(from.step), self.length(stop.rise), nothing),
            excess,
            terms: from.loss * scale,
            mass,
            pull: (worth * pull).settle(),
            spread: (worth * spread).settle(),
        }
    }

    /// Below 1 where the density and the cost's slope change little over the cell up to `stop`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn breadth(&self, before: &Stop, stop: &Stop, is_log: bool) -> V {
        let width = self.std.splat(stop.width);
        let bend = if is_log { width } else { width.splat(0.0) };
        self.deviations(width).mul_add(self.towards(before)[1].abs() + width.splat(2.0), bend)
    }

    /// By quadrature, for a cell whose `breadth` is below 1. Its `excess` is I less the rise of the
    /// cost times Φ, not H, at `before`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn narrow_cell(&self, before: &Stop, stop: &Stop, is_log: bool) -> Cell<T> {
        let (zero, start) = (self.std.splat(0.0), self.towards(before)[1]);
        let width = self.deviations(zero.splat(stop.width));
        let bend = if is_log { self.sign * stop.width } else { 0.0 };
        let [mut mass, mut excess, mut pull, mut spread] = [zero; 4];
        for i in 0..2 * NODES.len() {
            let share = if i % 2 == 0 { NODES[i / 2] } else { 1.0 - NODES[i / 2] };
            let ahead = width * zero.splat(share);
            let fall = ahead * ahead.mul_add(zero.splat(-0.5), zero - start);
            let weight = normal::exp::<V, V>(fall) * zero.splat(WEIGHTS[i / 2]);
            // The share of the rise that is still to come, and the slope over that at the end.
            let (left, slope) = match bend.abs() > 1e-20 {
                true => {
                    let rest = (bend * (share - 1.0)).exp_m1();
                    (rest / (-bend).exp_m1(), 1.0 + rest)
                }
                false => (1.0 - share, 1.0),
            };
            mass = mass + weight;
            excess = weight.mul_add(zero.splat(left), excess);
            pull = weight.mul_add(zero.splat(slope), pull);
            spread = (weight * zero.splat(slope)).mul_add(start + ahead, spread);
        }
        let (x, nothing) = (start.abs(), T::lift(zero));
        let density = T::select(x.less(self.reach), normal::density(x), nothing);
        let unit = (density * T::lift(zero.splat(stop.width)) / T::lift(self.std)).settle();
        let mut rate = unit * T::lift(zero.splat(stop.rate));
        if is_log {
            rate = rate * T::lift(zero.splat(stop.worth));
        }
        let (rise, first) = (self.length(stop.rise), self.point::<false>(before));
        let excess = (unit * rise).times(excess).settle();
        Cell {
            integral: rise * (T::lift(first.step) + first.tail) + excess,
            excess,
            terms: nothing,
            mass: unit.times(mass).settle(),
            pull: rate.times(pull).settle(),
            spread: (rate * T::lift(spread)).settle(),
        }
    }
}
