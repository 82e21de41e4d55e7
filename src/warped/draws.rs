//! Components that have no deviation. Each falls into one cell, so all take one walk together.

use std::hint::select_unpredictable;

use super::path::Path;
use crate::simd::{Lanes, Number};

/// For each stop of each path of an axis: the weight of the draws in the cell that it ends, and the
/// weighted sum of how far their costs lie below its own.
pub struct Histogram<V> {
    cells: Vec<[V; 2]>,
}

impl<V> Default for Histogram<V> {
    fn default() -> Self {
        Self { cells: Vec::new() }
    }
}

impl<V: Lanes> Histogram<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn clear(&mut self, paths: &[Path], zero: V) {
        self.cells.clear();
        self.cells.resize(paths.iter().map(|path| path.stops.len()).sum(), [zero; 2]);
    }

    /// Counts the draws that have a weight. Returns the weights of those that it cannot take, as
    /// their distances are too large or too small for an `f64`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add(&mut self, paths: &[Path], draws: V, weights: V) -> V {
        let zero = draws.splat(0.0);
        let (mut first, mut open, mut refused) = (0, weights, zero);
        for path in paths {
            let (stops, thresholds) = (&path.stops[..], &path.thresholds[..]);
            let places = (draws - draws.splat(path.origin)) * draws.splat(path.sign);
            // The searches of all lanes advance together, which hides each one's waits. A draw
            // past all stops ends at the last, with no gap before it.
            let (buckets, found) = (path.buckets(), &mut [0; 32][..V::WIDTH]);
            for (at, &place) in found.iter_mut().zip(places.lanes()) {
                *at = buckets.start(place);
            }
            let mut size = buckets.reach;
            while size > 1 {
                let half = size / 2;
                for (at, &place) in found.iter_mut().zip(places.lanes()) {
                    // SAFETY: `at + size` never grows, and started within the thresholds.
                    let threshold = unsafe { *thresholds.get_unchecked(*at + half - 1) };
                    *at = select_unpredictable(threshold <= place, *at + half, *at);
                }
                size -= half;
            }
            let [mut high, mut low, mut rate, mut rise] = [zero; 4];
            for (lane, stop) in found.iter().map(|&at| &stops[at]).enumerate() {
                (high.lanes_mut()[lane], low.lanes_mut()[lane]) = (stop.place.high, stop.place.low);
                (rate.lanes_mut()[lane], rise.lanes_mut()[lane]) = (stop.rate, stop.rise);
            }
            let gap = (high - places) + low;
            let mut shortfall = rate * gap;
            for lane in 0..if path.is_log { V::WIDTH } else { 0 } {
                shortfall.lanes_mut()[lane] = stops[found[lane]].worth
                    * match rate.lanes()[lane] {
                        0.0 => (path.sign * places.lanes()[lane]).exp(),
                        raw => raw * (-path.sign * gap.lanes()[lane]).exp_m1().abs(),
                    };
            }
            let mut weight = V::select(zero.less(gap), open, zero);
            if path.is_folded && path.sign > 0.0 {
                // Before its first stop, the upper side of a target leaves a draw to the lower.
                let is_lower = places.less(zero.splat(thresholds[0]));
                (weight, open) =
                    (V::select(is_lower, zero, weight), V::select(is_lower, open, zero));
            }
            let (moment, has_moment) = (weight * shortfall, zero.less(rise));
            let is_moderate = moment.at_least(1e-290).at_most(1e290).equal(moment);
            let left = V::select(has_moment, V::select(is_moderate, zero, weight), zero);
            let moment = V::select(has_moment, V::select(is_moderate, moment, zero), zero);
            (weight, refused) = (weight - left, refused + left);
            for (lane, &at) in found.iter().enumerate() {
                let [weights, moments] = &mut self.cells[first + at];
                weights.lanes_mut()[lane] += weight.lanes()[lane];
                moments.lanes_mut()[lane] += moment.lanes()[lane];
            }
            first += stops.len();
        }
        refused
    }

    /// Adds Ψ times `scale`, or else the probability, to the entry of each knot.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tabulate<T: Number<Lanes = V>>(
        &self,
        paths: &[Path],
        scale: Option<V>,
        values: &mut [T],
    ) {
        let mut cells = self.cells.iter();
        for path in paths {
            let Some(&[mut mass, zero]) = cells.next() else { return };
            let mut psi = T::lift(zero);
            for (stop, &[weight, moment]) in path.stops[1..].iter().zip(&mut cells) {
                // An infinite rise starts from −∞, where there is no mass.
                let rise = T::lift(zero.splat(if stop.rise.is_finite() { stop.rise } else { 0.0 }));
                psi = (rise.mul_add(T::lift(mass), psi) + T::lift(moment)).settle();
                mass = mass + weight;
                if stop.knot > 0 {
                    let entry = &mut values[stop.knot as usize];
                    let term =
                        if let Some(scale) = scale { psi.times(scale) } else { T::lift(mass) };
                    *entry = (*entry + term).settle();
                }
            }
        }
    }
}
