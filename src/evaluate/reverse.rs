//! Gradients: one pass back over the plan gives the total's derivative by each entry of the table.

use std::ops::Range;

use super::buffer::Entries;
use super::sum::{side, walk};
use super::table::Table;
use crate::decompose::{Graph, Node};
use crate::error::Result;
use crate::run::Pulse;
use crate::simd::{Lanes, Number, Real};

/// The most objectives that a list of boxes has.
pub const WIDEST_BOX: usize = 8;

/// [`volume`](super::sum::volume), bit for bit, which also adds its derivatives to `by_knot`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn volume<T: Number>(
    table: &Entries<&[T]>,
    sides: &[[u32; 2]],
    before: &mut [T; WIDEST_BOX],
    by_knot: &mut Entries<&mut [T]>,
) -> T {
    let (first, m) = (sides[0][1], sides.len());
    let mut product = table[first];
    for axis in 1..m {
        before[axis] = product;
        product = product * side(table, sides[axis]);
    }
    // The product of the sides after an axis; `before[0]` stays 1.
    let mut after = before[0];
    for axis in (1..m).rev() {
        let [lower, upper] = sides[axis];
        let face = (before[axis] * after).settle();
        after = after * side(table, sides[axis]);
        by_knot[upper] = by_knot[upper] + face;
        by_knot[lower] = by_knot[lower] - face;
    }
    by_knot[first] = by_knot[first] + after.settle();
    product
}

/// The base of a prism, bit for bit as in the sum, which also adds the derivatives of the prism's
/// volume to `by_knot`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn base<T: Number>(
    table: &Entries<&[T]>,
    height: T,
    prism: &[[u32; 2]],
    m: usize,
    before: &mut [T; WIDEST_BOX],
    by_knot: &mut Entries<&mut [T]>,
) -> T {
    let ([_, end], [bottom, _]) = (prism[0], prism[1]);
    let (floor, mut sum, mut at_floor) = (table[bottom], table[0], table[0]);
    for sides in prism.chunks_exact(m) {
        before[2] = table[sides[1][1]] - floor;
        for axis in 2..m - 1 {
            before[axis + 1] = before[axis] * side(table, sides[axis]);
        }
        sum = before[m - 1].mul_add(side(table, sides[m - 1]), sum);
        let mut after = height;
        for axis in (2..m).rev() {
            let [lower, upper] = sides[axis];
            let face = (before[axis] * after).settle();
            after = after * side(table, sides[axis]);
            by_knot[upper] = by_knot[upper] + face;
            by_knot[lower] = by_knot[lower] - face;
        }
        let face = after.settle();
        (by_knot[sides[1][1]], at_floor) = (by_knot[sides[1][1]] + face, at_floor + face);
    }
    by_knot[bottom] = by_knot[bottom] - at_floor;
    by_knot[end] = by_knot[end] + sum.settle();
    sum
}

/// `by_node` has an entry for each slot: 1 for the root's, else 0. A node's entry is set back to 0
/// as it is read, ready for the node that had the slot before it.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn graph<T: Number>(
    graph: &Graph,
    table: Entries<&[T]>,
    measures: &[T],
    by_node: &mut [T],
    mut by_knot: Entries<&mut [T]>,
    pulse: &mut Pulse,
) -> Result<()> {
    // SAFETY: these are indexed by the graph's own places and by its slots.
    let (measures, mut by_node) = unsafe {
        (Entries::below(graph.nodes.len() + 1, measures), Entries::below(graph.slots, by_node))
    };
    let zero = table[0];
    for group in graph.groups.iter().rev() {
        walk::<true>(
            graph,
            group,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |_, Node { anchor, slot }, edges| {
                let weight = std::mem::replace(&mut by_node[slot], zero).settle();
                let (start, mut at_start) = (table[anchor], by_knot[anchor]);
                for edge in edges {
                    let (knot, slot) = (edge.knot, edge.child.slot);
                    let face = weight * measures[edge.child.own];
                    (by_knot[knot], at_start) = (by_knot[knot] + face, at_start - face);
                    by_node[slot] = weight.mul_add(table[knot] - start, by_node[slot]);
                }
                by_knot[anchor] = at_start;
            },
        );
        pulse.tick(group.fan * group.nodes.len())?;
    }
    Ok(())
}

/// The derivatives of `total` by the mean and the deviation on the axis that has the knots `span`.
///
/// If `is_relative`, `by_knot` has derivatives by the logarithms of the entries.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn slopes<T: Number>(
    table: &Table<T>,
    by_knot: &[T],
    span: Range<usize>,
    total: T,
    is_relative: bool,
) -> [T; 2] {
    let (nothing, zero) = (table.values[0], table.shifts[0].splat(0.0));
    let [mut by_mean, mut by_std, mut again] = [nothing; 3];
    let entries = table.values[span.clone()].iter().zip(&table.slopes[span.clone()]);
    for (&weight, (&(mut value), &(mut slopes))) in by_knot[span].iter().zip(entries) {
        if is_relative {
            let positive = zero.less(*value.mantissa_mut());
            for slope in &mut slopes {
                *slope = T::select(positive, *slope / value, nothing).settle();
            }
            value = T::lift(zero.splat(1.0));
        }
        by_mean = weight.mul_add(slopes[0], by_mean);
        by_std = weight.mul_add(slopes[1], by_std);
        if T::WIDE {
            again = weight.mul_add(value, again);
        }
    }
    // The total is linear in each axis, so `again` is the total, but with its far exponents added
    // up in the order of the derivatives. Dividing by it cancels their rounding.
    [by_mean.rebase(again, total), by_std.rebase(again, total)]
}
