//! The sum without a decomposition. Over its top entry, each axis of the table maps the front into
//! the unit cube, and the total is the product of the top entries times the volume left there.

use super::table::Table;
use crate::decompose::{Cast, Rays};
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::simd::{Lanes, Number};

#[derive(Default)]
pub struct Estimator {
    cast: Cast,
    /// For each knot, its entry over the top one: a mantissa, and in wide numbers an exponent.
    heights: Vec<f64>,
    exponents: Vec<f64>,
}

impl Estimator {
    /// The volume, as a mantissa and a whole exponent.
    #[inline(never)]
    fn volume<T: Number>(
        &mut self,
        rays: &Rays,
        knots: &Knots,
        table: &[T],
        lane: usize,
        pulse: &mut Pulse,
    ) -> Result<[f64; 2]> {
        let Self { cast, heights, exponents } = self;
        heights.clear();
        exponents.clear();
        for axis in 0..knots.m() {
            let entries = &table[knots.span(axis)];
            let top = entries[entries.len() - 1].parts(lane);
            for [mantissa, exponent, far] in entries.iter().map(|entry| entry.parts(lane)) {
                let positive = mantissa > 0.0 && top[0] > 0.0;
                heights.push(if positive { mantissa / top[0] } else { 0.0 });
                if T::WIDE {
                    exponents.push(if positive {
                        (exponent - top[1]) + (far - top[2])
                    } else {
                        f64::MIN
                    });
                }
            }
        }
        // Only heights near the front's own can end a ray, so one exponent serves for all.
        let mut shift = 0.0;
        if T::WIDE {
            shift = knots.least_maximum(exponents).clamp(-1e300, 0.0);
            for (height, exponent) in heights.iter_mut().zip(exponents) {
                *height *= (*exponent - shift).clamp(-700.0, 700.0).exp2();
            }
        }
        let m = knots.m() as f64;
        rays.cast(knots, heights, (-shift).min(700.0).exp2(), m as i32, cast, pulse)?;
        if cast.reach == 0.0 {
            return Ok([0.0; 2]);
        }
        let log = m * cast.reach.log2();
        Ok([cast.mean * (log - log.floor()).exp2(), log.floor() + m * shift])
    }

    /// The total and its relative error, in the first `used` lanes.
    ///
    /// Unless `by_knot` is empty, it gets the derivatives by the logarithms of the entries.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn total<V: Lanes, T: Number<Lanes = V>>(
        &mut self,
        rays: &Rays,
        knots: &Knots,
        table: &Table<T>,
        by_knot: &mut [T],
        used: usize,
        pulse: &mut Pulse,
    ) -> Result<(T, V)> {
        let (zero, m) = (table.shifts[0].splat(0.0), knots.m());
        let [mut mantissa, mut exponent, mut error] = [zero; 3];
        for lane in 0..used {
            [mantissa.lanes_mut()[lane], exponent.lanes_mut()[lane]] =
                self.volume(rays, knots, &table.values, lane, pulse)?;
            error.lanes_mut()[lane] = self.cast.relative_error;
            // For now, the derivatives of the logarithm of the volume by those of the heights.
            for &(knot, share) in &self.cast.ends[..if by_knot.is_empty() { 0 } else { rays.count }]
            {
                if let Some(entry) = by_knot.get_mut(knot as usize) {
                    entry.mantissa_mut().lanes_mut()[lane] += m as f64 * share;
                }
            }
        }
        let exponent = if T::WIDE { exponent } else { exponent.at_least(-1000.0) };
        let mut total = T::from_power(mantissa, exponent).settle();
        for axis in 0..m {
            total = (total * table.values[knots.span(axis).end - 1]).settle();
        }

        for axis in 0..if by_knot.is_empty() { 0 } else { m } {
            let (span, mut rest) = (knots.span(axis), zero.splat(1.0));
            for entry in &mut by_knot[span.start + 1..span.end - 1] {
                let share = *entry.mantissa_mut();
                (*entry, rest) = (total.times(share).settle(), rest - share);
            }
            by_knot[span.end - 1] = total.times(rest).settle();
        }
        Ok((total, error))
    }
}
