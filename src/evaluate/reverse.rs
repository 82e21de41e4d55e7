//! Gradients: one pass back over the layers, from the root to the last axis.

use super::table::{Table, sized};
use crate::decompose::Layer;
use crate::simd::Number;

/// Derivatives of the total by intermediate results.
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
        children.fill(zero);

        let mut nodes = layer.anchors.iter().zip(&self.nodes);
        let mut rest = &layer.edges[..];
        for group in &layer.groups {
            let (edges, after) = rest.split_at(group.fan * group.nodes);
            rest = after;
            for (edges, (&anchor, weight)) in edges.chunks_exact(group.fan).zip(&mut nodes) {
                let (weight, start) = (weight.settle(), values[anchor as usize]);
                let mut bases = zero;
                for edge in edges {
                    let (knot, child) = (edge.knot as usize, edge.child as usize);
                    knots[knot] = weight.mul_add(below[child], knots[knot]);
                    children[child] = weight.mul_add(values[knot] - start, children[child]);
                    bases = bases + below[child];
                }
                knots[anchor as usize] = knots[anchor as usize] - weight * bases;
            }
        }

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
