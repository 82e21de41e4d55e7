//! EHVI in single precision, for the candidates where that is right to 1e-3.
//!
//! The sum is a volume that grows with every entry of the table, so entries with a relative error ε
//! give it one of at most m·ε, though the sides of the boxes are differences. That leaves three
//! dangers, and a candidate that meets one is handed back for double precision: a deviation too
//! small beside the mean, a deviation or a mean out of range, and a sum that comes near underflow.

use pulp::Simd;

use super::buffer::{Buffer, Entries};
use super::candidates::Candidates;
use super::kernel::Scorer;
use super::sum;
use super::table::Measure;
use crate::decompose::Plan;
use crate::error::Result;
use crate::knots::Knots;
use crate::normal::{SINGLE_FLOOR, single_loss};
use crate::objective::Objective;
use crate::run::Pulse;
use crate::simd::{BROAD, Big, Real, Singles, apart};

/// The floating-point numbers in which [`Front::ehvi`](crate::Front::ehvi) and its logarithm are
/// worked out. Inputs and results are `f64` either way.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Right to about 1e-11.
    #[default]
    Double,
    /// Quicker, and the logarithm is right to 1e-3: absolute, or relative where it is above 1 in
    /// size. Wherever single precision could not hold that, double precision is used.
    Single,
}

/// Past these, the roundings of a sum could add up to the bound.
const MOST_OBJECTIVES: usize = 32;
const MOST_BOXES: usize = 1 << 19;
const MOST_GRAPH_KNOTS: usize = 4096;

/// Means and deviations may be this many times an axis's length, and deviations that many times less.
const RANGE: f32 = 1e9;

/// A mean is held to 47 bits, so a deviation must be at least this share of it.
const LEAST_DEVIATION: f32 = 1e-8;

/// The most lanes that a block has on any CPU.
const WIDEST: usize = 16 * BROAD;

/// Says whether single precision can serve a scorer at all.
pub fn suits(scorer: &Scorer) -> bool {
    let (knots, m) = (scorer.knots, scorer.knots.m());
    let is_small = match scorer.plan {
        Plan::Boxes(boxes) => boxes.sides.len() <= m * MOST_BOXES,
        Plan::Graph(_) => knots.count() <= MOST_GRAPH_KNOTS,
        _ => false,
    };
    let is_gaussian = |axis: usize| {
        knots.outcomes.is_gaussian(axis) && !matches!(knots.objectives[axis], Objective::Target(_))
    };
    scorer.measure == Measure::Ehvi
        && scorer.components == 1
        && is_small
        && m <= MOST_OBJECTIVES
        && (0..m).all(is_gaussian)
}

/// The binary exponent up to which each axis's entries may go, with no product overflowing.
#[inline(always)]
fn headroom(knots: &Knots) -> f32 {
    (120 / knots.m()).min(40) as f32
}

/// A number as the sum of two `f32`, which keeps the digits of a difference.
#[inline(always)]
fn split(value: f64) -> [f32; 2] {
    let high = value as f32;
    [high, (value - f64::from(high)) as f32]
}

/// The knots as distances from the reference point, in a unit for each axis.
#[derive(Debug, Clone)]
pub struct SingleKnots {
    values: Vec<[f32; 2]>,
    /// For each axis, the power of two that is its unit.
    exponents: Vec<i32>,
}

impl SingleKnots {
    pub fn new(knots: &Knots) -> Self {
        let (mut values, mut exponents) = (Vec::with_capacity(knots.count()), Vec::new());
        for axis in (0..knots.m()).map(|axis| knots.axis(axis)) {
            let top = axis[axis.len() - 1];
            let length = if top > axis[1] { top - axis[1] } else { 1.0 };
            let exponent = length.log2().ceil().clamp(-1000.0, 1000.0) as i32;
            values.extend(axis.iter().map(|knot| split((knot - top) * 2f64.powi(-exponent))));
            exponents.push(exponent);
        }
        Self { values, exponents }
    }
}

/// The buffers for one block of candidates.
pub struct SingleWorkspace<S: Simd, const N: usize> {
    table: Buffer<Singles<S, N>>,
    measures: Buffer<Singles<S, N>>,
}

impl<S: Simd, const N: usize> Default for SingleWorkspace<S, N> {
    fn default() -> Self {
        Self { table: Buffer::default(), measures: Buffer::default() }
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
        zero: Singles<S, N>,
    ) -> Singles<S, N> {
        let (span, singles) = (knots.span(axis), knots.singles());
        let (top, unit) = (knots.values[span.end - 1], singles.exponents[axis]);
        let factor = f64::from_bits(((1023 - unit) as u64) << 52);
        let sign = if knots.objectives[axis] == Objective::Maximize { -1.0 } else { 1.0 };
        let (mut high, mut low, mut std, mut doubt) = (zero, zero, zero, zero);
        // Gathered first, so that the compiler can vectorise the conversion.
        let (mut means, mut stds, width) = ([0.0; WIDEST], [0.0; WIDEST], Singles::<S, N>::WIDTH);
        for lane in 0..width {
            (means[lane], stds[lane]) = candidates.get(block[lane.min(block.len() - 1)], axis);
        }
        for lane in 0..width {
            let [mean, rest] = split((sign * means[lane] - top) * factor);
            let deviation = (stds[lane] * factor) as f32;
            let is_sound = (mean.abs() < RANGE)
                & (deviation < RANGE)
                & (deviation > LEAST_DEVIATION * mean.abs() + 1.0 / RANGE);
            (high.lanes_mut()[lane], low.lanes_mut()[lane]) = (mean, rest);
            std.lanes_mut()[lane] = deviation;
            doubt.lanes_mut()[lane] = if is_sound { 0.0 } else { f32::NAN };
        }
        // No entry exceeds 2 to the headroom. That keeps most products from being subnormal, and slow.
        let shift =
            ((zero - high).at_least(0.0) + std).exponent() + zero.repeat(1.0 - headroom(knots));
        let (inverse, scaled_std) = (zero.splat(1.0) / std, std * (zero - shift).power_of_two());
        let entries = &mut self.table.sized(knots.count(), zero)[span.clone()];
        entries[0] = zero;
        for (entry, knot) in entries.iter_mut().zip(&singles.values[span]).skip(1) {
            let z = ((zero.repeat(knot[0]) - high) + (zero.repeat(knot[1]) - low)) * inverse;
            *entry = scaled_std * (z.at_least(0.0) + single_loss(z.abs()));
        }
        shift + zero.repeat(unit as f32) + doubt
    }

    /// Scores a block, and calls `report` with each row and its EHVI; `None` if that is unsound.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn score(
        &mut self,
        Scorer { knots, plan, .. }: Scorer,
        candidates: &Candidates,
        block: &[usize],
        zero: Singles<S, N>,
        pulse: &mut Pulse,
        mut report: impl FnMut(usize, Option<Big>),
    ) -> Result<()> {
        let mut shift = zero;
        for axis in 0..knots.m() {
            shift = shift + apart!(zero, self.fill(knots, axis, candidates, block, zero));
        }
        pulse.tick(16 * knots.count())?;
        // SAFETY: these are indexed by the knots in a plan, which was made from `knots`.
        let entries = unsafe { Entries::below(knots.count(), &self.table[..]) };
        let mut total = match plan {
            Plan::Boxes(boxes) => apart!(zero, sum::volumes(boxes, knots.m(), entries, pulse)),
            Plan::Graph(graph) => {
                let measures = self.measures.sized(graph.slots, zero.splat(1.0));
                apart!(zero, sum::graph::<_, false>(graph, entries, measures, pulse))
            }
            _ => unreachable!("no other plan suits"),
        }?;
        let floor = SINGLE_FLOOR * (knots.m() as f32 * headroom(knots)).exp2();
        for ((&row, total), shift) in block.iter().zip(total.lanes_mut()).zip(shift.lanes_mut()) {
            let is_sound = *total >= floor && !shift.is_nan();
            report(row, is_sound.then(|| Big::scaled(f64::from(*total), f64::from(*shift))));
        }
        Ok(())
    }
}
