//! The sum of products over each kind of plan. The plan alone fixes the order of addition.

use super::table::Table;
use crate::decompose::{Edge, Grid, Group, Layer, SignedBoxes};
use crate::error::Result;
use crate::run::Pulse;
use crate::simd::{Lanes, Number};

/// Calls `visit` with each node's number, anchor and edges, in order.
///
/// Most nodes have one to three edges. Those get loops of their own, with the count built in.
#[inline(always)]
pub fn walk(layer: &Layer, mut visit: impl FnMut(usize, usize, &[Edge])) {
    let (mut first, mut rest) = (0, &layer.edges[..]);
    for &Group { fan, nodes } in &layer.groups {
        let (edges, after) = rest.split_at(fan * nodes);
        let anchors = &layer.anchors[first..first + nodes];
        macro_rules! each {
            ($fan:expr) => {
                for (i, (&anchor, edges)) in
                    anchors.iter().zip(edges.chunks_exact($fan)).enumerate()
                {
                    visit(first + i, anchor as usize, edges);
                }
            };
        }
        match fan {
            1 => each!(1),
            2 => each!(2),
            3 => each!(3),
            _ => each!(fan),
        }
        (first, rest) = (first + nodes, after);
    }
}

/// The measures of a layer's nodes, from those of the layer `below`.
#[inline(always)]
pub fn layer<T: Number>(layer: &Layer, table: &[T], below: &[T], measures: &mut [T]) {
    walk(
        layer,
        #[inline(always)]
        |node, anchor, edges| {
            let start = table[anchor];
            let mut sum = (table[edges[0].knot as usize] - start) * below[edges[0].child as usize];
            for edge in &edges[1..] {
                sum = (table[edge.knot as usize] - start).mul_add(below[edge.child as usize], sum);
            }
            measures[node] = sum.settle();
        },
    );
}

/// Walks the height array as an odometer, with one partial sum for each axis.
#[inline(always)]
pub fn grid<T: Number>(grid: &Grid, tables: &[Table<T>], pulse: &mut Pulse) -> Result<T> {
    let (sides, columns) = (&tables[..tables.len() - 1], &tables[tables.len() - 1].values);
    let Some((inner, outer)) = sides.split_last() else {
        return Ok(columns[grid.heights[0] as usize]);
    };
    let zero = columns[0];
    let mut dials = vec![(0, zero); outer.len()];
    let mut sum = zero;
    for row in grid.heights.chunks_exact(inner.values.len() - 1) {
        sum = zero;
        for (&height, ends) in row.iter().zip(inner.values.windows(2)) {
            sum = (ends[1] - ends[0]).mul_add(columns[height as usize], sum);
        }
        for ((cell, partial), table) in dials.iter_mut().zip(outer).rev() {
            let width = table.values[*cell + 1] - table.values[*cell];
            *partial = width.mul_add(sum.settle(), *partial);
            *cell += 1;
            if *cell + 1 < table.values.len() {
                break;
            }
            (sum, *cell, *partial) = (*partial, 0, zero);
        }
        pulse.tick(row.len())?;
    }
    Ok(sum.settle())
}

/// The whole box up to the reference, minus the dominated region. It may come out below 0.
#[inline(always)]
pub fn signed<T: Number>(boxes: &SignedBoxes, tables: &[Table<T>], pulse: &mut Pulse) -> Result<T> {
    let everything = vec![0; tables.len()];
    let (zero, lanes) = (tables[0].values[0], tables[0].shift);
    let (mut sum, mut lost) = (zero, zero);
    for (corners, sign) in [(&everything, 1.0), (&boxes.corners[0], -1.0), (&boxes.corners[1], 1.0)]
    {
        for corner in corners.chunks_exact(tables.len()) {
            let mut product = T::lift(lanes.splat(sign));
            for (&knot, Table { values, .. }) in corner.iter().zip(tables) {
                product = (product * (values[values.len() - 1] - values[knot as usize])).settle();
            }
            // Kahan's summation: the partial sums are many times larger than the result.
            let (term, before) = (product - lost, sum);
            sum = before + term;
            lost = (sum - before) - term;
            pulse.tick(corner.len())?;
        }
    }
    Ok((sum - lost).settle())
}
