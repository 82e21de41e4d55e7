//! The table at the knots: the only step that knows the distribution.

use super::buffer::Buffer;
use super::candidates::Candidates;
use super::mixed::Mixed;
use super::scorer::{Measure, Scorer};
use super::windows::Windows;
use crate::error::Result;
use crate::knots::Knots;
use crate::normal::{Folded, Gaussian, Marginal};
use crate::objective::Objective;
use crate::run::Pulse;
use crate::simd::{Lanes, Number, apart};
use crate::warped::{Entries, Wanted};

/// One entry for each knot of all axes, with one candidate in each lane.
pub struct Table<T: Number> {
    pub values: Buffer<T>,
    /// Derivatives of the unscaled values by the mean of the cost, and by the deviation.
    pub slopes: Buffer<[T; 2]>,
    /// Each axis was divided by 2 to this power; NaN where plain numbers cannot be trusted.
    pub shifts: Buffer<T::Lanes>,
    /// The objective that was last loaded, if it is not a plain Gaussian.
    pub mixed: Mixed<T::Lanes>,
}

impl<V: Lanes, T: Number<Lanes = V>> Table<T> {
    pub fn new() -> Self {
        Self {
            values: Buffer::default(),
            slopes: Buffer::default(),
            shifts: Buffer::default(),
            mixed: Mixed::default(),
        }
    }

    /// Fills one axis for a `block` of rows, one in each lane. Returns its shift.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fill(
        &mut self,
        &Scorer { knots, measure, components, .. }: &Scorer,
        candidates: &Candidates,
        block: &[usize],
        axis: usize,
        zero: V,
        pulse: &mut Pulse,
    ) -> Result<V> {
        let is_plain = match measure {
            Measure::Improvement => knots.worth(axis).is_none(),
            _ => components == 1 && knots.outcomes.is_gaussian(axis),
        };
        if !is_plain {
            apart!(zero, self.mixed.load(candidates, block, axis, zero));
            return apart!(zero, self.fill_mixed(measure, knots, axis, zero, pulse));
        }
        let (mut mean, mut std) = (zero, zero);
        candidates.load(block, axis, mean.lanes_mut(), std.lanes_mut());
        pulse.tick(16 * knots.span(axis).len())?;
        Ok(apart!(zero, self.fill_plain(measure, knots, axis, [mean, std], block.len())))
    }

    /// For a Gaussian or its distance from a target, given in the first `used` lanes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_plain(
        &mut self,
        measure: Measure,
        knots: &Knots,
        axis: usize,
        at: [V; 2],
        used: usize,
    ) -> V {
        let (span, shift) = (knots.span(axis), at[0].splat(0.0));
        let (zero, mut slopes) = (T::lift(shift), &mut [][..]);
        let values = &mut self.values.sized(knots.count(), zero)[span.clone()];
        values[0] = zero;
        if measure == Measure::Gradient {
            slopes = &mut self.slopes.sized(knots.count(), [zero; 2])[span];
            slopes[0] = [zero; 2];
        }
        let mut column = Column { values, slopes, shift };
        let measure = if measure == Measure::Error { Measure::Ehvi } else { measure };
        let (mut goal, mut at) = (knots.objectives[axis], at);
        if measure == Measure::Improvement {
            let least = knots.outcomes.least_cost(axis, goal);
            at[0].lanes_mut().iter_mut().for_each(|y| *y = goal.cost(*y).max(least));
            goal = Objective::Minimize;
        }
        column.fill(measure, goal, knots.axis(axis), at, used);
        self.shifts.sized(knots.m(), shift)[axis] = column.shift;
        column.shift
    }

    /// For an outcome that is clipped, warped, scored or a mixture. A mixture's slopes are
    /// left to [`Self::fill_slopes`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_mixed(
        &mut self,
        measure: Measure,
        knots: &Knots,
        axis: usize,
        zero: V,
        pulse: &mut Pulse,
    ) -> Result<V> {
        let (paths, span, nothing) = (
            &knots.paths_in(measure == Measure::Improvement)?[axis],
            knots.span(axis),
            T::lift(zero),
        );
        let wanted = match measure {
            Measure::Probability => Wanted::Probability,
            Measure::Gradient if self.mixed.is_single() => Wanted::Both,
            _ => Wanted::Psi,
        };
        let values = &mut self.values.sized(knots.count(), nothing)[span.clone()];
        let slopes = match wanted {
            Wanted::Both => &mut self.slopes.sized(knots.count(), [nothing; 2])[span],
            _ => &mut [],
        };
        values.fill(nothing);
        slopes.fill([nothing; 2]);
        let shift = if T::WIDE { zero } else { self.mixed.shift(paths, wanted) };
        self.mixed.add_all(paths, shift, wanted, &mut Entries { values, slopes }, pulse)?;
        self.shifts.sized(knots.m(), zero)[axis] = shift;
        Ok(shift)
    }

    /// Makes the slopes of one axis those by one `component` of its mixture.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fill_slopes(
        &mut self,
        knots: &Knots,
        axis: usize,
        component: usize,
        pulse: &mut Pulse,
    ) -> Result<()> {
        let (shift, nothing) = (self.shifts[axis], self.values[0]);
        let slopes = &mut self.slopes.sized(knots.count(), [nothing; 2])[knots.span(axis)];
        slopes.fill([nothing; 2]);
        let entries = &mut Entries { values: &mut [], slopes };
        self.mixed.add(component, &knots.paths()?[axis], shift, Wanted::Slopes, entries, pulse)
    }
}

/// One axis of a table. Its entries at −∞ stay 0.
struct Column<'a, T: Number> {
    values: &'a mut [T],
    slopes: &'a mut [[T; 2]],
    shift: T::Lanes,
}

impl<V: Lanes, T: Number<Lanes = V>> Column<'_, T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill(&mut self, measure: Measure, goal: Objective, knots: &[f64], at: [V; 2], used: usize) {
        let [mean, std] = at;
        let (zero, top) = (mean.splat(0.0), mean.splat(knots[knots.len() - 1]));
        if let Objective::Target(target) = goal {
            let offset = mean - mean.splat(target);
            let scale = self.rescale(measure, top - offset.abs(), std);
            let folded = apart!(zero, Folded::new(offset, std, scale));
            return self.across_candidates(measure, &folded, knots);
        }
        let cost = if goal == Objective::Maximize { zero - mean } else { mean };
        let scale = self.rescale(measure, top - cost, std);
        if const { !T::WIDE } && matches!(measure, Measure::Ehvi | Measure::Gradient) {
            let mut windows = Windows {
                knots: &knots[1..],
                values: &mut self.values[1..],
                slopes: self.slopes.get_mut(1..).unwrap_or_default(),
                normal: Gaussian::new(cost, std, scale),
                used,
            };
            if windows.pay() {
                return apart!(zero, windows.fill());
            }
        }
        self.across_candidates(measure, &Gaussian::new(cost, std, scale), knots);
    }

    /// Picks a power of two that brings the largest value to at most 1. Then no partial product
    /// exceeds 1 either, whatever the objectives' units, and an underflow cannot be magnified.
    #[cfg_attr(not(debug_assertions), inline(always))]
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

    #[cfg_attr(not(debug_assertions), inline(always))]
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
            Measure::Ehvi | Measure::Error => tabulate!(psi),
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
}
