//! The running sum of one component along one path.

use super::component::Component;
use super::path::{CANCELLATION, Path, Stop};
use crate::normal::ONE_SIDED;
use crate::simd::{Lanes, Number, apart};

/// Terms this small are below what plain numbers are trusted with.
const NEGLIGIBLE: f64 = 1e-120;

/// What a walk adds to a table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Psi,
    /// The derivatives of Ψ alone.
    Slopes,
    Both,
    Probability,
}

/// One axis of a table.
pub struct Entries<'a, T> {
    pub values: &'a mut [T],
    pub slopes: &'a mut [[T; 2]],
}

/// Adds `weight` times what is `wanted` to the entry of each knot. Lanes of no weight stay as
/// they are. A component that is alone has no `weight`, and finds the entries at 0.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn walk<V: Lanes, T: Number<Lanes = V>>(
    path: &Path,
    component: &Component<T>,
    weight: Option<V>,
    wanted: Wanted,
    entries: &mut Entries<T>,
) {
    macro_rules! walk_as {
        ($log:literal, $simple:literal) => {
            apart!(
                component.std,
                along::<V, T, $log, $simple>(path, component, weight, wanted, entries)
            )
        };
    }
    // A probability needs only the places of the stops.
    let is_log = path.is_log && wanted != Wanted::Probability;
    if const { !T::WIDE } && wanted == Wanted::Psi && !path.is_folded {
        return if is_log { walk_as!(true, true) } else { walk_as!(false, true) };
    }
    if is_log { walk_as!(true, false) } else { walk_as!(false, false) }
}

/// Negative where `terms` may have cancelled too far in a plain `sum`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn room<V: Lanes, T: Number<Lanes = V>>(mut sum: T, mut terms: T) -> V {
    let (sum, terms) = (*sum.mantissa_mut(), *terms.mantissa_mut());
    sum.mul_add(sum.splat(CANCELLATION), sum.splat(NEGLIGIBLE)) - terms.abs()
}

/// `SIMPLE` builds in the common case, Ψ alone with no target. It changes no bit.
#[cfg_attr(not(debug_assertions), inline(always))]
fn along<V: Lanes, T: Number<Lanes = V>, const LOG: bool, const SIMPLE: bool>(
    path: &Path,
    component: &Component<T>,
    weight: Option<V>,
    wanted: Wanted,
    entries: &mut Entries<T>,
) {
    let (is_folded, wanted) = if SIMPLE { (false, Wanted::Psi) } else { (path.is_folded, wanted) };
    let (zero, one) = (component.std.splat(0.0), component.std.splat(1.0));
    let (is_alone, weight) = (SIMPLE && weight.is_none(), weight.unwrap_or(one));
    let (nothing, counts, weight) = (T::lift(zero), zero.less(weight), T::lift(weight));
    let (mut psi, mut mass, mut pull, mut spread) = (nothing, nothing, nothing, nothing);
    let widest = component.std.lanes().iter().fold(0.0, |most, &std| std.max(most));
    let mut from = component.point::<LOG>(&path.stops[0]);
    let is_unsafe = |stop: &Stop| widest > stop.safe_std;
    let careful = match is_alone && !LOG {
        true => path.stops.iter().rposition(is_unsafe).map_or(1, |last| last + 1),
        false => path.stops.len(),
    };
    for [before, stop] in path.stops[..careful].windows(2).map(|pair| [&pair[0], &pair[1]]) {
        let to = component.point::<LOG>(stop);
        let start = if T::WIDE { from.faded(to.z.less(zero.splat(-ONE_SIDED))) } else { from };
        let mut cell = component.cell::<LOG>(&start, &to, stop);
        // Across the cell, Ψ grows by the rise times the mass before it, and by the rest.
        let rise = component.length(stop.rise);
        let mut gain = match is_folded {
            true if stop.rise == 0.0 => nothing,
            true => (rise * mass + (cell.excess - rise * start.tail).settle()).settle(),
            false => cell.integral,
        };

        if T::WIDE || is_unsafe(stop) {
            let mut margin = zero - one;
            if !T::WIDE {
                let is_psi = wanted != Wanted::Probability;
                margin = if is_psi { room(psi + gain, cell.terms) } else { one };
                if is_folded {
                    let of_mass = room(mass + cell.mass, from.tail);
                    margin = V::select(of_mass.less(zero), of_mass, margin);
                }
            }
            let breadth = V::select(margin.less(zero), component.breadth(before, stop, LOG), one);
            if breadth.any_less(one) {
                let fine = apart!(zero, component.narrow_cell(before, stop, LOG));
                let narrow = breadth.less(one);
                gain = T::select(
                    narrow,
                    if is_folded { rise * mass + fine.excess } else { fine.integral },
                    gain,
                );
                cell.mass = T::select(narrow, fine.mass, cell.mass);
                cell.pull = T::select(narrow, fine.pull, cell.pull);
                cell.spread = T::select(narrow, fine.spread, cell.spread);
            }
        }
        psi = (psi + gain).settle();
        mass = if is_folded { (mass + cell.mass).settle() } else { T::lift(to.step) + to.tail };
        if stop.rise > 0.0 {
            (pull, spread) = ((pull + cell.pull).settle(), (spread + cell.spread).settle());
        }
        from = to;

        let knot = stop.knot as usize;
        if knot == 0 {
            continue;
        }
        macro_rules! add {
            ($entry:expr, $term:expr) => {
                $entry = T::select(counts, weight.mul_add($term, $entry).settle(), $entry)
            };
        }
        if wanted == Wanted::Probability {
            // A certain outcome on the knot is not below it.
            let on_knot = (to.gap.abs() + component.std).equal(zero);
            add!(entries.values[knot], T::select(on_knot, mass - to.tail, mass).settle());
        } else if is_alone {
            entries.values[knot] = psi;
        } else if wanted != Wanted::Slopes {
            add!(entries.values[knot], psi);
        }
        if matches!(wanted, Wanted::Slopes | Wanted::Both) {
            // By the mean of the cost, as in every table; a target's has the raw mean's sign.
            let sign = zero.splat(if is_folded { -path.sign } else { -1.0 });
            add!(entries.slopes[knot][0], pull.times(sign));
            add!(entries.slopes[knot][1], nothing - spread);
        }
    }
    if SIMPLE && !LOG {
        apart!(zero, component.along_a_line(&path.stops[careful..], &from, psi, entries.values));
    }
}
