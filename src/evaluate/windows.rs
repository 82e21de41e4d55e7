//! An axis of the table, worked out only at the knots near each candidate's mean.
//!
//! Far from the mean, Ψ in plain numbers is a ramp or a constant, to the last bit. So where the
//! deviations are small, or few lanes are in use, it is quicker to fill the axis with those, and to
//! take the rest a candidate at a time, with the lanes across the knots.

use crate::normal::{Gaussian, Marginal, PLAIN_REACH, RAMP_REACH};
use crate::simd::{BROAD, Lanes, Number};

/// Windows are made of runs of knots, each as long as a register. So many are listed at a time.
const LISTED: usize = 128;

/// A run's first knot and its lane must fit in 32 bits together.
const MOST_KNOTS: usize = 1 << 26;

/// The share of a table's entries up to which this way is quicker.
const BREAK_EVEN: f64 = 0.7;

/// The parts of an axis after −∞, and its normal distributions in the first `used` lanes.
pub struct Windows<'a, V: Lanes, T> {
    pub knots: &'a [f64],
    pub values: &'a mut [T],
    /// Empty unless they are wanted.
    pub slopes: &'a mut [[T; 2]],
    pub normal: Gaussian<V>,
    pub used: usize,
}

impl<V: Lanes, T: Number<Lanes = V>> Windows<'_, V, T> {
    /// How far the windows reach from the mean, on the bad and on the good side.
    #[inline(always)]
    fn reach(&self) -> [V; 2] {
        let (std, tail) = (self.normal.std(), 1.001 * PLAIN_REACH);
        [
            std * std.splat(-tail),
            std * std.splat(if self.slopes.is_empty() { RAMP_REACH } else { tail }),
        ]
    }

    /// Says whether the windows are likely to be small enough.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pay(&self) -> bool {
        let ([low, high], count) = (self.reach(), self.knots.len() as f64);
        let density = 1.0 / (self.knots[self.knots.len() - 1] - self.knots[0]);
        let shares = (high - low).mul_add(low.splat(density), low.splat(V::RUN as f64 / count));
        // In whole numbers, whose sum the compiler may vectorise.
        let rounded = shares.at_most(1.0).mul_add(low.splat(64.0), low.splat(V::ROUNDER - 1023.0));
        let total: u64 = rounded.lanes().iter().map(|share| share.to_bits() & 127).sum();
        let limit = (64.0 * BREAK_EVEN) as usize * V::WIDTH * V::WIDTH;
        (V::RUN..MOST_KNOTS).contains(&self.knots.len()) && total as usize * self.used < limit
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fill(&mut self) {
        let (normal, [low, high]) = (self.normal, self.reach());
        let (mean, zero, one) = (normal.mean(), low.splat(0.0), low.splat(1.0));
        let least = normal.psi(zero.splat(f64::NEG_INFINITY));
        let (knots, values) = (self.knots, &mut self.values[..self.knots.len()]);
        for i in 0..knots.len() {
            values[i] = T::lift(normal.ramp_or(zero.splat(knots[i]), least));
        }
        for (slopes, &knot) in self.slopes.iter_mut().zip(knots) {
            let d_mean = V::select(mean.less(zero.splat(knot)), zero - one, zero.splat(-0.0));
            *slopes = [T::lift(d_mean), T::lift(zero)];
        }

        // Each run is its first knot times the width, plus its lane. They are listed with no
        // branch, which would often be mispredicted.
        let (mut runs, mut count, mut first) = ([0u32; LISTED], 0, 0);
        while first < knots.len() {
            first = first.min(knots.len() - V::RUN);
            let [start, end] = [zero.splat(knots[first]), zero.splat(knots[first + V::RUN - 1])];
            let is_near = V::select((end - mean).less(low), zero, zero.splat(f64::from_bits(1)));
            let is_near = V::select(high.less(start - mean), zero, is_near);
            for lane in 0..self.used.min(V::WIDTH) {
                runs[count % LISTED] = (first * V::WIDTH + lane) as u32;
                count += is_near.lanes()[lane].to_bits() as usize;
            }
            first += V::RUN;
            if count + V::WIDTH + BROAD > LISTED || first == knots.len() {
                self.work_out(&mut runs, std::mem::take(&mut count));
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn work_out(&mut self, runs: &mut [u32; LISTED], count: usize) {
        // The last run is repeated, to fill the registers.
        for i in 1..BROAD {
            runs[(count + i - 1) % LISTED] = runs[count.saturating_sub(1)];
        }
        let (knots, normal) = (self.knots, self.normal);
        let (values, slopes) = (&mut *self.values, &mut *self.slopes);
        for runs in &runs.as_chunks::<BROAD>().0[..count.div_ceil(BROAD)] {
            let (mut firsts, mut lanes) = ([0; BROAD], [0; BROAD]);
            for i in 0..BROAD {
                (firsts[i], lanes[i]) = (runs[i] as usize / V::WIDTH, runs[i] as usize % V::WIDTH);
            }
            macro_rules! store {
                ($found:expr => $entries:ident $([$which:literal])?) => {
                    for i in 0..BROAD {
                        let entries = &mut $entries[firsts[i]..firsts[i] + V::RUN];
                        for j in 0..V::RUN {
                            entries[j]$([$which])?.mantissa_mut().lanes_mut()[lanes[i]] =
                                $found.lanes()[i * V::RUN + j];
                        }
                    }
                };
            }
            let (at, normal) = (normal.mean().runs(knots, firsts), normal.repeated(lanes));
            if slopes.is_empty() {
                let found = normal.psi(at);
                store!(found => values);
            } else {
                let found = normal.sloped(at);
                store!(found.value => values);
                store!(found.d_mean => slopes[0]);
                store!(found.d_std => slopes[1]);
            }
        }
    }
}
