//! Gradients: one pass back over the layers, from the root to the last axis.

use super::sum::walk;
use super::table::{Table, sized};
use crate::decompose::Layer;
use crate::simd::Number;

/// Derivatives of the total by intermediate results.
///
/// A node's entry is set back to 0 as it is read, which saves a pass through memory.
pub struct Adjoints<T> {
    nodes: Vec<T>,
    children: Vec<T>,
    knots: Vec<T>,
}

impl<T> Default for Adjoints<T> {
    fn default() -> Self {
        Self { nodes: Vec::new(), children: Vec::new(), knots: Vec::new() }
    }
}

impl<T: Number> Adjoints<T> {
    #[inline(always)]
    pub fn start(&mut self, one: T) {
        // The last step left its only entry here, that of the unit.
        sized(&mut self.nodes, 1, one)[0] = one;
    }

    /// Goes through the next layer, and returns the derivatives of `total` by the mean and the
    /// deviation on its axis. `below` has the measures of the layer after it.
    #[inline(always)]
    pub fn step(&mut self, layer: &Layer, table: &Table<T>, below: &[T], total: T) -> [T; 2] {
        let (values, zero) = (&table.values[..], table.values[0]);
        let knots = sized(&mut self.knots, values.len(), zero);
        let children = sized(&mut self.children, below.len(), zero);
        knots.fill(zero);

        let nodes = &mut self.nodes[..];
        walk(
            layer,
            #[inline(always)]
            |node, anchor, edges| {
                let weight = std::mem::replace(&mut nodes[node], zero).settle();
                let start = values[anchor];
                let mut at_start = knots[anchor];
                for edge in edges {
                    let (knot, child) = (edge.knot as usize, edge.child as usize);
                    let face = weight * below[child];
                    (knots[knot], at_start) = (knots[knot] + face, at_start - face);
                    children[child] = weight.mul_add(values[knot] - start, children[child]);
                }
                knots[anchor] = at_start;
            },
        );

        let (mut by_mean, mut by_std, mut again) = (zero, zero, zero);
        for ((&weight, &value), slopes) in knots.iter().zip(values).zip(&table.slopes) {
            by_mean = weight.mul_add(slopes[0], by_mean);
            by_std = weight.mul_add(slopes[1], by_std);
            if T::WIDE {
                again = weight.mul_add(value, again);
            }
        }
        std::mem::swap(&mut self.nodes, &mut self.children);
        // The total is linear in each table, so `again` is the total, but with its far exponents
        // added up in the order of the derivatives. Dividing by it cancels their rounding.
        [by_mean.rebase(again, total), by_std.rebase(again, total)]
    }
}
