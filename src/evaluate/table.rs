//! The table at the knots of one axis: the only step that knows the distribution.

use std::ops::Range;

use crate::normal::{Folded, Gaussian, Marginal};
use crate::objective::Objective;
use crate::simd::{BROAD, Lanes, Number, apart};

/// What the sum over the boxes yields.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Ehvi,
    /// EHVI, then its m derivatives by the mean, then its m derivatives by the deviation.
    Gradient,
    /// The hypervolume improvement of the mean.
    Improvement,
    /// The probability of improvement.
    Probability,
}

impl Measure {
    /// The numbers that it yields for each candidate.
    pub fn width(self, m: usize) -> usize {
        if self == Self::Gradient { 1 + 2 * m } else { 1 }
    }
}

/// Makes `buffer` at least `length` long, and returns that much of it.
#[inline(always)]
pub fn sized<T: Copy>(buffer: &mut Vec<T>, length: usize, filler: T) -> &mut [T] {
    if buffer.len() < length {
        buffer.resize(length, filler);
    }
    &mut buffer[..length]
}

/// One entry for each knot, with one candidate in each lane. The entries at −∞ stay 0.
pub struct Table<T: Number> {
    pub values: Vec<T>,
    /// Derivatives of the unscaled values by the mean of the cost, and by the deviation.
    pub slopes: Vec<[T; 2]>,
    /// The values were divided by 2 to this power; NaN where plain numbers cannot be trusted.
    pub shift: T::Lanes,
}

impl<V: Lanes, T: Number<Lanes = V>> Table<T> {
    pub fn new(zero: V) -> Self {
        Self { values: Vec::new(), slopes: Vec::new(), shift: zero }
    }

    /// Fills the table for the candidates in the first `used` lanes.
    #[inline(always)]
    pub fn fill(
        &mut self,
        measure: Measure,
        goal: Objective,
        knots: &[f64],
        at: [V; 2],
        used: usize,
    ) {
        let [mean, std] = at;
        let (zero, top) = (mean.splat(0.0), mean.splat(knots[knots.len() - 1]));
        sized(&mut self.values, knots.len(), T::lift(zero));
        if measure == Measure::Gradient {
            sized(&mut self.slopes, knots.len(), [T::lift(zero); 2]);
        }
        if let Objective::Target(target) = goal {
            let offset = mean - mean.splat(target);
            let scale = self.rescale(measure, top - offset.abs(), std);
            let folded = apart!(zero, Folded::new(offset, std, scale));
            return self.across_candidates(measure, &folded, knots);
        }
        let cost = if goal == Objective::Maximize { zero - mean } else { mean };
        let scale = self.rescale(measure, top - cost, std);
        let has_psi = matches!(measure, Measure::Ehvi | Measure::Gradient);
        let normal = [cost, std, scale];
        if const { T::WIDE || V::WIDTH == V::Broad::WIDTH } || !has_psi {
            self.across_candidates(measure, &Gaussian::new(cost, std, scale), knots);
        } else if const { BROAD * V::WIDTH == V::Broad::WIDTH } && 2 * used <= V::WIDTH {
            for lane in 0..used {
                apart!(zero, self.across_knots(measure, normal, knots, lane..lane + 1));
            }
        } else {
            apart!(zero, self.across_knots(measure, normal, knots, 0..V::WIDTH));
        }
    }

    /// Picks a power of two that brings the largest value to at most 1. Then no partial product
    /// exceeds 1 either, whatever the objectives' units, and an underflow cannot be magnified.
    #[inline(always)]
    fn rescale(&mut self, measure: Measure, headroom: V, std: V) -> V {
        let (zero, one) = (std.splat(0.0), std.splat(1.0));
        if T::WIDE {
            return one;
        }
        let extent =
            if measure == Measure::Probability { one } else { headroom.at_least(0.0) + std };
        let shift = extent.at_least(1e-300).exponent() + one;
        let shift = if measure == Measure::Probability { zero } else { shift };
        // A tiny deviation has no reciprocal, and a tiny extent no scale.
        let smallest = V::select(std.equal(zero), extent, std);
        self.shift = V::select(smallest.less(std.splat(1e-300)), std.splat(f64::NAN), shift);
        (zero - shift).power_of_two()
    }

    #[inline(always)]
    fn across_candidates(&mut self, measure: Measure, marginal: &impl Marginal<T>, knots: &[f64]) {
        let lanes = self.shift;
        let entries = self.values[1..].iter_mut().zip(&knots[1..]);
        macro_rules! tabulate {
            ($entry:ident) => {
                apart!(lanes, {
                    for (entry, &knot) in entries {
                        *entry = marginal.$entry(lanes.splat(knot));
                    }
                })
            };
        }
        match measure {
            Measure::Ehvi => tabulate!(psi),
            Measure::Improvement => tabulate!(ramp),
            Measure::Probability => tabulate!(below),
            Measure::Gradient => apart!(lanes, {
                for ((entry, &knot), slopes) in entries.zip(&mut self.slopes[1..]) {
                    let sloped = marginal.sloped(lanes.splat(knot));
                    (*entry, *slopes) = (sloped.value, [sloped.d_mean, sloped.d_std]);
                }
            }),
        }
    }

    /// The same bits for too few candidates to keep the CPU busy: those in `lanes` are repeated
    /// across a broad pack, which then takes several knots at a time.
    #[inline(always)]
    fn across_knots(
        &mut self,
        measure: Measure,
        normal: [V; 3],
        knots: &[f64],
        lanes: Range<usize>,
    ) {
        let (group, mut at) = (lanes.len(), self.shift.broad(0.0));
        let mut repeated = [at; 3];
        for (to, from) in repeated.iter_mut().zip(&normal) {
            for copy in to.lanes_mut().chunks_exact_mut(group) {
                copy.copy_from_slice(&from.lanes()[lanes.clone()]);
            }
        }
        let normal = Gaussian::<V::Broad>::new(repeated[0], repeated[1], repeated[2]);
        let (step, last) = (V::Broad::WIDTH / group, knots.len() - 1);
        for first in (1..knots.len()).step_by(step) {
            for (i, copy) in at.lanes_mut().chunks_exact_mut(group).enumerate() {
                copy.fill(knots[last.min(first + i)]);
            }
            // Past the end, the last knot is repeated.
            macro_rules! store {
                ($from:expr, $knot:ident => $to:expr) => {
                    for (i, copy) in $from.lanes().chunks_exact(group).enumerate() {
                        let $knot = last.min(first + i);
                        $to.mantissa_mut().lanes_mut()[lanes.clone()].copy_from_slice(copy);
                    }
                };
            }
            if measure == Measure::Ehvi {
                store!(normal.psi(at), knot => self.values[knot]);
            } else {
                let sloped = normal.sloped(at);
                store!(sloped.value, knot => self.values[knot]);
                store!(sloped.d_mean, knot => self.slopes[knot][0]);
                store!(sloped.d_std, knot => self.slopes[knot][1]);
            }
        }
    }
}
