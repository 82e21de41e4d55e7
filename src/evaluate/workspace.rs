//! The buffers for one block of candidates, and which sum each kind of plan takes.

use super::buffer::{Buffer, Entries};
use super::estimate::Estimator;
use super::scorer::Measure;
use super::table::Table;
use super::{reverse, sum};
use crate::decompose::Plan;
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::simd::{Lanes, Number, apart};

pub struct Workspace<T: Number> {
    pub table: Table<T>,
    /// Of a graph's nodes, or of subsets.
    measures: Buffer<T>,
    /// Derivatives of the total by those measures, and by the table's entries.
    by_node: Buffer<T>,
    pub by_knot: Buffer<T>,
    estimator: Estimator,
    /// Of the last total, if that was an estimate.
    pub relative_error: Option<T::Lanes>,
}

impl<T: Number> Default for Workspace<T> {
    fn default() -> Self {
        Self {
            table: Table::new(),
            measures: Buffer::default(),
            by_node: Buffer::default(),
            by_knot: Buffer::default(),
            estimator: Estimator::default(),
            relative_error: None,
        }
    }
}

impl<V: Lanes, T: Number<Lanes = V>> Workspace<T> {
    /// The sum over the plan, of a table that is filled. For a gradient it also fills `by_knot`.
    #[inline(always)]
    pub fn total(
        &mut self,
        knots: &Knots,
        plan: &Plan,
        measure: Measure,
        lanes: V,
        used: usize,
        pulse: &mut Pulse,
    ) -> Result<T> {
        let (table, one) = (&self.table.values[..], T::lift(lanes.splat(1.0)));
        let (m, zero, gradient) = (knots.m(), table[0], measure == Measure::Gradient);
        let by_knot = self.by_knot.sized(if gradient { knots.count() } else { 0 }, zero);
        by_knot.fill(zero);
        if let Plan::Rays(rays) = plan {
            let (estimator, table) = (&mut self.estimator, &self.table);
            let (total, error) =
                apart!(lanes, estimator.total(rays, knots, table, by_knot, used, pulse))?;
            self.relative_error = Some(error);
            return Ok(total);
        }
        // SAFETY: these are indexed by the knots in a plan, which was made from `knots`.
        let (entries, mut by_knot) = unsafe {
            (Entries::below(knots.count(), table), Entries::below(by_knot.len(), by_knot))
        };
        match plan {
            Plan::Boxes(boxes) if gradient && !boxes.prisms.is_empty() => apart!(lanes, {
                let before = &mut [one; reverse::WIDEST_BOX];
                sum::prisms(
                    boxes,
                    m,
                    &entries,
                    pulse,
                    #[inline(always)]
                    |height, prism, m| {
                        reverse::base(&entries, height, prism, m, before, &mut by_knot)
                    },
                )
            }),
            Plan::Boxes(boxes) if gradient => apart!(lanes, {
                let before = &mut [one; reverse::WIDEST_BOX];
                sum::boxes(
                    boxes,
                    m,
                    zero,
                    pulse,
                    #[inline(always)]
                    |sides| reverse::volume(&entries, sides, before, &mut by_knot),
                )
            }),

            Plan::Graph(graph) if gradient => {
                let measures = self.measures.sized(graph.nodes.len() + 1, one);
                let total = apart!(lanes, sum::graph::<T, true>(graph, entries, measures, pulse))?;
                let by_node = self.by_node.sized(graph.slots, zero);
                by_node[graph.root.slot as usize] = one;
                apart!(lanes, reverse::graph(graph, entries, measures, by_node, by_knot, pulse))?;
                Ok(total)
            }
            Plan::Boxes(_) | Plan::Graph(_) => {
                apart!(lanes, sum::disjoint(plan, knots, table, &mut self.measures, one, pulse))
            }
            Plan::Subsets(subsets) => {
                let buffer = self.measures.sized(2 * subsets.count(), zero);
                let weights = apart!(lanes, subsets.weigh(knots, table, one, buffer, pulse))?;
                Ok(weights[0].settle())
            }
            Plan::Rays(_) => unreachable!("rays have returned above"),
            Plan::Grid(grid) => apart!(lanes, sum::grid(grid, knots, table, pulse)),
            Plan::Signed(boxes) => apart!(lanes, sum::signed(boxes, knots, table, lanes, pulse)),
        }
    }
}
