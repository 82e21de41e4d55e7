//! The sum of products over each kind of plan. The plan alone fixes the order of addition.

use super::buffer::{Buffer, Entries};
use crate::decompose::{Boxes, Edge, Graph, Grid, Group, Node, Place, Plan, SignedBoxes};
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::simd::{Arithmetic, Number, Real};

/// Boxes are added up in runs of this many, which keeps the rounding of a long list small.
const RUN: usize = 256;

/// `unrolled!(count, [1, 2], n => expression)` compiles the expression once for each listed count,
/// with `n` built in, and once for all others.
macro_rules! unrolled {
    ($count:expr, [$($known:literal),*], $name:ident => $body:expr) => {
        match $count {
            $($known => {
                let $name: usize = $known;
                $body
            })*
            $name => $body,
        }
    };
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn side<T: Arithmetic>(table: &Entries<&[T]>, [lower, upper]: [u32; 2]) -> T {
    table[upper] - table[lower]
}

/// The sum of what `volume` gives for the sides of each box.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn boxes<T: Arithmetic>(
    boxes: &Boxes,
    m: usize,
    zero: T,
    pulse: &mut Pulse,
    mut volume: impl FnMut(&[[u32; 2]]) -> T,
) -> Result<T> {
    let mut total = zero;
    for run in boxes.sides.chunks(RUN * m) {
        let mut sum = zero;
        unrolled!(m, [2, 3, 4, 5], m => for sides in run.chunks_exact(m) {
            sum = sum + volume(sides).settle();
        });
        total = (total + sum).settle();
        pulse.tick(run.len())?;
    }
    Ok(total)
}

/// The sum of each prism's height times its base. From the height and the sides of the prism's
/// boxes, m to a box, `base` gives the sum of their volumes on the other axes.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn prisms<T: Arithmetic>(
    boxes: &Boxes,
    m: usize,
    table: &Entries<&[T]>,
    pulse: &mut Pulse,
    mut base: impl FnMut(T, &[[u32; 2]], usize) -> T,
) -> Result<T> {
    let (mut total, mut rest) = (table[0], &boxes.sides[..]);
    for run in boxes.prisms.chunks(RUN) {
        let (mut sum, before) = (table[0], rest.len());
        unrolled!(m, [4, 5], m => for &count in run {
            let sides;
            (sides, rest) = rest.split_at(count as usize * m);
            let height = table[sides[0][1]];
            sum = sum + (height * base(height, sides, m).settle()).settle();
        });
        total = (total + sum).settle();
        pulse.tick(before - rest.len())?;
    }
    Ok(total)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn base<T: Arithmetic>(table: &Entries<&[T]>, prism: &[[u32; 2]], m: usize) -> T {
    let (floor, mut sum) = (table[prism[1][0]], table[0]);
    for sides in prism.chunks_exact(m) {
        let mut product = table[sides[1][1]] - floor;
        for &ends in &sides[2..m - 1] {
            product = product * side(table, ends);
        }
        sum = product.mul_add(side(table, sides[m - 1]), sum);
    }
    sum
}

/// The sum over a list of boxes or a graph, which was made from `knots`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn disjoint<T: Arithmetic>(
    plan: &Plan,
    knots: &Knots,
    table: &[T],
    measures: &mut Buffer<T>,
    one: T,
    pulse: &mut Pulse,
) -> Result<T> {
    // SAFETY: it is indexed by the knots in the plan.
    let table = unsafe { Entries::below(knots.count(), table) };
    match plan {
        Plan::Boxes(list) if !list.prisms.is_empty() => prisms(
            list,
            knots.m(),
            &table,
            pulse,
            #[inline(always)]
            |_, prism, m| base(&table, prism, m),
        ),
        Plan::Boxes(list) => boxes(
            list,
            knots.m(),
            table[0],
            pulse,
            #[inline(always)]
            |sides| volume(&table, sides),
        ),
        Plan::Graph(plan) => graph::<T, false>(plan, table, measures.sized(plan.slots, one), pulse),
        _ => unreachable!("no other plan is passed"),
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn volume<T: Arithmetic>(table: &Entries<&[T]>, sides: &[[u32; 2]]) -> T {
    let mut product = table[sides[0][1]];
    for &ends in &sides[1..] {
        product = product * side(table, ends);
    }
    product
}

/// Calls `visit` with the own place of each node of `group` (0 if `BACKWARDS`), the node, and its
/// edges.
///
/// Most nodes have one to three edges. Those get loops of their own, with the count built in.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn walk<const BACKWARDS: bool>(
    graph: &Graph,
    group: &Group,
    mut visit: impl FnMut(u32, Node, &[Edge<Place>]),
) {
    let (nodes, first) = (&graph.nodes[group.nodes.clone()], group.nodes.start as u32 + 1);
    let edges = &graph.edges[group.first_edge..][..group.fan * nodes.len()];
    unrolled!(group.fan, [1, 2, 3], fan => if BACKWARDS {
        for (&node, edges) in nodes.iter().rev().zip(edges.rchunks_exact(fan)) {
            visit(0, node, edges);
        }
    } else {
        for (i, (&node, edges)) in nodes.iter().zip(edges.chunks_exact(fan)).enumerate() {
            visit(first + i as u32, node, edges);
        }
    });
}

/// `measures` starts with 1. If `KEEP`, each node's measure is left in its own place there.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn graph<T: Arithmetic, const KEEP: bool>(
    graph: &Graph,
    table: Entries<&[T]>,
    measures: &mut [T],
    pulse: &mut Pulse,
) -> Result<T> {
    let at = |place: Place| if KEEP { place.own } else { place.slot };
    let places = if KEEP { graph.nodes.len() + 1 } else { graph.slots };
    // SAFETY: only the graph's own places, or only its slots, are used.
    let mut measures = unsafe { Entries::below(places, measures) };
    for group in &graph.groups {
        walk::<false>(
            graph,
            group,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |own, Node { anchor, slot }, edges| {
                let start = table[anchor];
                let mut sum = (table[edges[0].knot] - start) * measures[at(edges[0].child)];
                for edge in &edges[1..] {
                    sum = (table[edge.knot] - start).mul_add(measures[at(edge.child)], sum);
                }
                measures[at(Place { own, slot })] = sum.settle();
            },
        );
        pulse.tick(group.fan * group.nodes.len())?;
    }
    Ok(measures[at(graph.root)])
}

/// Walks the height array as an odometer, with one partial sum for each axis.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn grid<T: Number>(grid: &Grid, knots: &Knots, table: &[T], pulse: &mut Pulse) -> Result<T> {
    let tables: Vec<_> = (0..knots.m()).map(|axis| &table[knots.span(axis)]).collect();
    let (sides, columns) = (&tables[..tables.len() - 1], tables[tables.len() - 1]);
    let Some((inner, outer)) = sides.split_last() else {
        return Ok(columns[grid.heights[0] as usize]);
    };
    let zero = columns[0];
    let mut dials = vec![(0, zero); outer.len()];
    let mut sum = zero;
    for row in grid.heights.chunks_exact(inner.len() - 1) {
        let mut across = zero;
        for (cell, &height) in row.iter().enumerate() {
            across = (inner[cell + 1] - inner[cell]).mul_add(columns[height as usize], across);
        }
        sum = across;
        for ((cell, partial), table) in dials.iter_mut().zip(outer).rev() {
            let width = table[*cell + 1] - table[*cell];
            *partial = width.mul_add(sum.settle(), *partial);
            *cell += 1;
            if *cell + 1 < table.len() {
                break;
            }
            (sum, *cell, *partial) = (*partial, 0, zero);
        }
        pulse.tick(row.len())?;
    }
    Ok(sum.settle())
}

/// The whole box up to the reference, minus the dominated region. It may come out below 0.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn signed<T: Number>(
    boxes: &SignedBoxes,
    knots: &Knots,
    table: &[T],
    lanes: T::Lanes,
    pulse: &mut Pulse,
) -> Result<T> {
    let tops: Vec<u32> =
        knots.starts.iter().zip(&knots.top).map(|(start, top)| start + top).collect();
    let (mut sum, mut lost, [added, taken]) = (table[0], table[0], &boxes.corners);
    for (corners, sign) in [(&knots.starts, 1.0), (added, -1.0), (taken, 1.0)] {
        for corner in corners.chunks_exact(tops.len()) {
            let mut product = T::lift(lanes.splat(sign));
            for (&knot, &top) in corner.iter().zip(&tops) {
                product = (product * (table[top as usize] - table[knot as usize])).settle();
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
