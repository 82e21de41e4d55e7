//! An axis of the table for outcomes that are not plain Gaussians: a weighted sum of walks.

use super::candidates::Candidates;
use crate::error::Result;
use crate::run::Pulse;
use crate::simd::{Lanes, Number, apart};
use crate::warped::{Component, Entries, Histogram, Path, Wanted, walk};

/// Plain numbers are trusted with lengths, slopes and deviations within this factor of 1.
const MODERATE: f64 = 1e150;

/// Lanes whose shift is NaN are summed again anyway.
#[cfg_attr(not(debug_assertions), inline(always))]
fn scale_of<V: Lanes>(shift: V) -> V {
    (shift.splat(0.0) - shift.at_least(-1000.0)).power_of_two()
}

/// One objective of a block of candidates, and its buffers.
pub struct Mixed<V> {
    /// The mean, the deviation and the weight of each component.
    components: Vec<[V; 3]>,
    histogram: Histogram<V>,
}

impl<V> Default for Mixed<V> {
    fn default() -> Self {
        Self { components: Vec::new(), histogram: Histogram::default() }
    }
}

impl<V: Lanes> Mixed<V> {
    /// Lanes past the end of `block` repeat its last row.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn load(&mut self, candidates: &Candidates, block: &[usize], axis: usize, zero: V) {
        self.components.resize(candidates.components(), [zero; 3]);
        for lane in 0..V::WIDTH {
            let row = block[lane.min(block.len() - 1)];
            let moments = candidates.parts(row, axis);
            for ([mean, std, _], own) in self.components.iter_mut().zip(moments) {
                (mean.lanes_mut()[lane], std.lanes_mut()[lane]) = own;
            }
        }
        if candidates.mixture.is_none_or(|mixture| mixture.weights.is_none()) {
            let share = zero.splat(1.0 / self.components.len() as f64);
            return self.components.iter_mut().for_each(|[_, _, weight]| *weight = share);
        }
        let mut total = zero;
        for (k, [_, _, weight]) in self.components.iter_mut().enumerate() {
            for (lane, weight) in weight.lanes_mut().iter_mut().enumerate() {
                *weight = candidates.weight(block[lane.min(block.len() - 1)], k, axis);
            }
            total = total + *weight;
        }
        for [_, _, weight] in &mut self.components {
            *weight = *weight / total;
        }
    }

    pub fn is_single(&self) -> bool {
        self.components.len() == 1
    }

    /// The power of two that brings Ψ to at most 1; NaN where plain numbers cannot be trusted.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn shift(&self, paths: &[Path], wanted: Wanted) -> V {
        let [mut lowest, zero] = [self.components[0][0], self.components[0][0].splat(0.0)];
        let [mut highest, mut widest, mut narrowest] = [lowest, zero, zero.splat(1.0)];
        for &[mean, std, _] in &self.components {
            lowest = V::select(mean.less(lowest), mean, lowest);
            highest = V::select(highest.less(mean), mean, highest);
            widest = V::select(widest.less(std), std, widest);
            let positive = V::select(std.equal(zero), narrowest, std);
            narrowest = V::select(positive.less(narrowest), positive, narrowest);
        }
        let (mut extents, mut trusted) = (zero.splat(1.0), zero);
        let moderate = |size: f64| (1.0 / MODERATE..MODERATE).contains(&size);
        for lane in 0..V::WIDTH {
            let means = [lowest.lanes()[lane], highest.lanes()[lane]];
            let mut sound = moderate(narrowest.lanes()[lane]);
            if wanted != Wanted::Probability {
                let extent =
                    paths.iter().map(|path| path.extent(means, widest.lanes()[lane])).sum();
                sound &= moderate(extent)
                    && paths.iter().all(|path| path.rates.map(moderate) == [true; 2]);
                extents.lanes_mut()[lane] = if sound { 2.0 * extent } else { 1.0 };
            }
            trusted.lanes_mut()[lane] = if sound { 0.0 } else { f64::NAN };
        }
        extents.exponent() + trusted
    }

    /// Adds what is `wanted` of all components together to `entries`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add_all<T: Number<Lanes = V>>(
        &mut self,
        paths: &[Path],
        shift: V,
        wanted: Wanted,
        entries: &mut Entries<T>,
        pulse: &mut Pulse,
    ) -> Result<()> {
        let zero = shift.splat(0.0);
        if !self.is_single() {
            apart!(zero, {
                self.histogram.clear(paths, zero);
                for [mean, std, weight] in &mut self.components {
                    let certain = std.equal(zero);
                    if zero.any_less(V::select(certain, *weight, zero)) {
                        let left =
                            self.histogram.add(paths, *mean, V::select(certain, *weight, zero));
                        *weight = V::select(certain, left, *weight);
                    }
                }
                let scale = (wanted != Wanted::Probability).then_some(scale_of(shift));
                self.histogram.tabulate(paths, scale, entries.values);
            });
        }
        for component in 0..self.components.len() {
            self.add(component, paths, shift, wanted, entries, pulse)?;
        }
        Ok(())
    }

    /// The same for one component, by its own walk.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add<T: Number<Lanes = V>>(
        &self,
        component: usize,
        paths: &[Path],
        shift: V,
        wanted: Wanted,
        entries: &mut Entries<T>,
        pulse: &mut Pulse,
    ) -> Result<()> {
        let [mean, std, weight] = self.components[component];
        if !shift.splat(0.0).any_less(weight) {
            return pulse.tick(16 * V::WIDTH);
        }
        let weight = (!self.is_single()).then_some(weight);
        for path in paths {
            walk(path, &Component::new(path, mean, std, scale_of(shift)), weight, wanted, entries);
            pulse.tick(32 * path.stops.len())?;
        }
        Ok(())
    }
}
