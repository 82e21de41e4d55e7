//! EHVI in single precision, for the candidates where that is right to 1e-3.
//!
//! The sum is a volume that grows with every entry of the table, so entries with a relative error ε
//! give it one of at most m·ε, though the sides of the boxes are differences. That leaves three
//! dangers, and a candidate that meets one is handed back for double precision: a deviation too
//! small beside the mean, a deviation or a mean out of range, and a sum that comes near underflow.
//!
//! Only a plain Gaussian's entries are worked out in single precision. Others are rounded to it.

use pulp::Simd;

use super::buffer::Buffer;
use super::candidates::Candidates;
use super::scorer::{Measure, Scorer};
use super::sum;
use super::table::Table;
use crate::decompose::Plan;
use crate::error::Result;
use crate::knots::{Knots, split};
use crate::normal::{SINGLE_FLOOR, UNIT, single_gain};
use crate::objective::Objective;
use crate::run::Pulse;
use crate::simd::{Arithmetic, BROAD, Lanes, Pack, Real, Singles, apart};

/// How far two logarithms near `value` may be apart for their errors alone, in single precision.
pub fn slack(value: f64) -> f64 {
    2.1e-3 * value.abs().max(1.0)
}

/// Past these, the entries' errors of 3e-5 and the roundings of a sum could add up to the bound.
const MOST_OBJECTIVES: usize = 16;
const MOST_BOXES: usize = 1 << 19;
const MOST_GRAPH_KNOTS: usize = 4096;

/// Rounding a table pays where the sum has so many products for each of its entries.
const LEAST_PRODUCTS: usize = 4;

/// Rounded entries stop here, as a Gaussian's do, so that few products are subnormal.
const LEAST_ENTRY: f64 = 1e-34;

/// Means and deviations may be this many times an axis's length, and deviations that many times less.
const RANGE: f32 = 1e9;

/// A mean is held to 47 bits, so a deviation must be at least this share of it.
const LEAST_DEVIATION: f32 = 1e-8;

/// Knots whose distance in deviations is found before their Ψ is.
const STAGED: usize = 16;

/// The most lanes that a block has on any CPU.
pub const WIDEST: usize = 16 * BROAD;

/// Says whether single precision can serve a scorer at all.
pub fn suits(scorer: &Scorer) -> bool {
    let (knots, m) = (scorer.knots, scorer.knots.m());
    let is_small = match scorer.plan {
        Plan::Boxes(boxes) => boxes.sides.len() <= m * MOST_BOXES,
        Plan::Graph(_) => knots.count() <= MOST_GRAPH_KNOTS,
        _ => false,
    };
    let pays = scorer.is_ordinary()
        || scorer.plan.products(knots) >= LEAST_PRODUCTS * scorer.components * knots.count();
    scorer.measure == Measure::Ehvi && is_small && m <= MOST_OBJECTIVES && pays
}

/// The binary exponent up to which each axis's entries may go, with no product overflowing.
#[inline(always)]
fn headroom(knots: &Knots) -> f32 {
    (120 / knots.m()).min(40) as f32
}

/// A sum below this may have lost digits to underflow.
pub fn floor(knots: &Knots) -> f32 {
    SINGLE_FLOOR * (knots.m() as f32 * headroom(knots)).exp2()
}

/// The buffers for one block of candidates.
pub struct SingleWorkspace<S: Simd, const N: usize> {
    table: Buffer<Singles<S, N>>,
    measures: Buffer<Singles<S, N>>,
    /// For half a block.
    doubles: Table<Pack<S, N>>,
}

impl<S: Simd, const N: usize> Default for SingleWorkspace<S, N> {
    fn default() -> Self {
        Self { table: Buffer::default(), measures: Buffer::default(), doubles: Table::new() }
    }
}

impl<S: Simd, const N: usize> SingleWorkspace<S, N> {
    /// Fills one axis. Returns the power of two that it was divided by; NaN where it is unsound.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill(
        &mut self,
        knots: &Knots,
        axis: usize,
        candidates: &Candidates,
        block: &[usize],
        is_bound: bool,
        zero: Singles<S, N>,
    ) -> Singles<S, N> {
        let (span, singles) = (knots.span(axis), knots.singles());
        let (top, unit) = (knots.values[span.end - 1], singles.exponents[axis]);
        let factor = f64::from_bits(((1023 - unit) as u64) << 52);
        let sign = if knots.objectives[axis] == Objective::Maximize { -1.0 } else { 1.0 };
        let (mut high, mut low, mut std, mut doubt) = (zero, zero, zero, zero);
        // Gathered first, so that the compiler can vectorise the conversion.
        let (mut means, mut stds, width) = ([0.0; WIDEST], [0.0; WIDEST], Singles::<S, N>::WIDTH);
        candidates.load(block, axis, &mut means[..width], &mut stds[..width]);
        for lane in 0..width {
            let [mean, rest] = split((sign * means[lane] - top) * factor);
            let least = LEAST_DEVIATION * mean.abs() + 1.0 / RANGE;
            let deviation = (stds[lane] * factor) as f32;
            let deviation = if is_bound & (deviation < least) { least } else { deviation };
            let is_sound = (mean.abs() < RANGE) & (deviation < RANGE) & (deviation >= least);
            (high.lanes_mut()[lane], low.lanes_mut()[lane]) = (mean, rest);
            std.lanes_mut()[lane] = deviation;
            doubt.lanes_mut()[lane] = if is_sound { 0.0 } else { f32::NAN };
        }
        // No entry exceeds 2 to the headroom. That keeps most products from being subnormal, and slow.
        let shift =
            ((zero - high).at_least(0.0) + std).exponent() + zero.repeat(1.0 - headroom(knots));
        let inverse = zero.splat(UNIT) / std;
        let scaled_std = std * zero.splat(1.0 / UNIT) * (zero - shift).power_of_two();
        let entries = &mut self.table.sized(knots.count(), zero)[span.clone()];
        entries[0] = zero;
        let offset = (zero - low) * inverse;
        // One loop would run out of registers.
        let places = singles.values[span][1..].chunks(STAGED);
        for (entries, places) in entries[1..].chunks_mut(STAGED).zip(places) {
            for (z, place) in entries.iter_mut().zip(places) {
                let rest = zero.repeat(place[1]).mul_add(inverse, offset);
                *z = (zero.repeat(place[0]) - high).mul_add(inverse, rest);
            }
            for z in entries {
                *z = scaled_std * single_gain(*z);
            }
        }
        shift + zero.repeat(unit as f32) + doubt
    }

    /// The same for any other distribution.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_rounded(
        &mut self,
        scorer: &Scorer,
        axis: usize,
        candidates: &Candidates,
        block: &[usize],
        zero: Singles<S, N>,
        pulse: &mut Pulse,
    ) -> Result<Singles<S, N>> {
        let (knots, width, mut shift) = (scorer.knots, Pack::<S, N>::WIDTH, zero);
        let entries = &mut self.table.sized(knots.count(), zero)[knots.span(axis)];
        let (nothing, room) = (zero.doubles(), headroom(knots));
        let factor = nothing.splat(f64::from(room).exp2());
        for (part, rows) in block.chunks(width).enumerate() {
            let round = |from: Pack<S, N>, to: &mut Singles<S, N>| {
                let to = &mut to.lanes_mut()[part * width..][..width];
                (0..width).for_each(|lane| to[lane] = from.lanes()[lane] as f32);
            };
            round(self.doubles.fill(scorer, candidates, rows, axis, nothing, pulse)?, &mut shift);
            let values = &self.doubles.values[knots.span(axis)];
            for i in 1..entries.len() {
                round(values[i].at_least(LEAST_ENTRY) * factor, &mut entries[i]);
            }
        }
        entries[0] = zero;
        Ok(shift - zero.repeat(room))
    }

    /// The EHVI of a block, as a sum and the power of two that it was divided by. That is NaN where
    /// a candidate is out of range. If the result `is_bound`, deviations that are too small are
    /// raised, which can only raise it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn sum(
        &mut self,
        scorer @ Scorer { knots, plan, .. }: Scorer,
        candidates: &Candidates,
        block: &[usize],
        is_bound: bool,
        zero: Singles<S, N>,
        pulse: &mut Pulse,
    ) -> Result<[Singles<S, N>; 2]> {
        apart!(zero, {
            let mut shift = zero;
            for axis in 0..knots.m() {
                shift = shift
                    + match scorer.is_gaussian(axis) {
                        true => self.fill(knots, axis, candidates, block, is_bound, zero),
                        false => apart!(
                            zero,
                            self.fill_rounded(&scorer, axis, candidates, block, zero, pulse)
                        )?,
                    };
            }
            pulse.tick(16 * knots.count())?;
            let (table, measures, one) = (&self.table, &mut self.measures, zero.splat(1.0));
            Ok([apart!(zero, sum::disjoint(plan, knots, table, measures, one, pulse))?, shift])
        })
    }
}
