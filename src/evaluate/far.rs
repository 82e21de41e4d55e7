//! EHVI of Gaussians so far behind the front that plain numbers underflow, as late in a campaign.
//!
//! It gives the bits of the wide pass in far less time, by leaving to that pass all that is
//! extreme in another way.

use super::buffer::Buffer;
use super::candidates::Candidates;
use super::scorer::Scorer;
use super::sum;
use crate::error::Result;
use crate::knots::Knots;
use crate::normal::floating_loss;
use crate::objective::Objective;
use crate::run::Pulse;
use crate::simd::{Floating, Lanes, apart};

/// No knot may be more deviations from the mean. Then every mantissa is above 2^−48.
const REACH: f64 = 3e4;

/// A product of so many mantissas is still far above what [`Floating`] neglects.
const MOST_OBJECTIVES: usize = 10;

/// Says whether this pass can serve a scorer at all.
pub fn suits(scorer: &Scorer) -> bool {
    scorer.is_ordinary() && scorer.knots.m() <= MOST_OBJECTIVES
}

/// Says whether it can serve one candidate of a scorer that it [`suits`].
pub fn holds(knots: &Knots, candidates: &Candidates, row: usize) -> bool {
    (0..knots.m()).all(|axis| {
        let ((mean, std), places) = (candidates.get(row, axis), knots.axis(axis));
        let cost = knots.objectives[axis].cost(mean);
        let furthest = (places[1] - cost).abs().max((places[places.len() - 1] - cost).abs());
        furthest / REACH + 1e-290 < std
    })
}

/// The buffers for one block of candidates.
pub struct FarWorkspace<V> {
    table: Buffer<Floating<V>>,
    measures: Buffer<Floating<V>>,
}

impl<V> Default for FarWorkspace<V> {
    fn default() -> Self {
        Self { table: Buffer::default(), measures: Buffer::default() }
    }
}

impl<V: Lanes> FarWorkspace<V> {
    /// Fills one axis. Returns the power of two that it was divided by.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill(&mut self, knots: &Knots, axis: usize, [mean, std]: [V; 2]) -> V {
        let (zero, places) = (std.splat(0.0), knots.axis(axis));
        let cost = if knots.objectives[axis] == Objective::Maximize { zero - mean } else { mean };
        let highest = zero.splat(places[places.len() - 1]);
        let shift = ((highest - cost).at_least(0.0) + std).exponent() + zero.splat(1.0);
        let scale = (zero - shift).power_of_two();

        let nothing = Floating { mantissa: zero, exponent: zero.splat(-1e18) };
        let entries = &mut self.table.sized(knots.count(), nothing)[knots.span(axis)];
        entries[0] = nothing;
        for (entry, &place) in entries.iter_mut().zip(places).skip(1) {
            let gap = zero.splat(place) - cost;
            let loss = floating_loss(gap.abs() / std);
            let exponent = V::select(zero.less(gap), zero, loss.exponent);
            let (tail, ramp) = (std * scale * loss.mantissa, gap.at_least(0.0) * scale);
            *entry = Floating { mantissa: tail.mul_add(loss.step_to(exponent), ramp), exponent };
        }
        shift
    }

    /// The EHVI of a block of candidates that it [`holds`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn sum(
        &mut self,
        Scorer { knots, plan, .. }: Scorer,
        candidates: &Candidates,
        block: &[usize],
        zero: V,
        pulse: &mut Pulse,
    ) -> Result<Floating<V>> {
        let mut shift = zero;
        for axis in 0..knots.m() {
            let (mut mean, mut std) = (zero, zero);
            candidates.load(block, axis, mean.lanes_mut(), std.lanes_mut());
            shift = shift + apart!(zero, self.fill(knots, axis, [mean, std]));
        }
        pulse.tick(16 * knots.count())?;
        let one = Floating { mantissa: zero.splat(1.0), exponent: zero };
        let total =
            apart!(zero, sum::disjoint(plan, knots, &self.table, &mut self.measures, one, pulse))?;
        Ok(Floating { exponent: total.exponent + shift, ..total })
    }
}
