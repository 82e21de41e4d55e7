//! Disjoint boxes, stored so that they share partial products.
//!
//! There is one layer of nodes for each axis. A node of layer j stands for a region in the axes
//! from j on, and its measure is
//!
//! ```text
//! Σ over its edges (table_j[edge.knot] − table_j[anchor]) · measure of edge.child in layer j + 1.
//! ```
//!
//! Layer 0 has a single node, the whole non-dominated region. Each path from it is one box.

use std::mem::replace;

use super::budget::Account;
use crate::error::Result;
use crate::run::Pulse;

/// An edge: the upper end of an interval, and the region that the interval is multiplied by.
#[derive(Debug, Clone, Copy)]
pub struct Edge<N = u32> {
    pub knot: u32,
    pub child: N,
}

/// Takes the nodes of a decomposition, children first.
pub trait Sink {
    type Node: Copy;

    /// The child of every edge on the last axis; its measure is 1.
    fn unit(&self) -> Self::Node;

    fn node(&mut self, axis: usize, anchor: u32, edges: &[Edge<Self::Node>]) -> Self::Node;

    /// Hears how many bytes the decomposition's cache takes, and answers whether it may stay.
    fn keep_cache(&mut self, bytes: usize) -> Result<bool>;

    /// Hears that a slice of the first axis is done, and how many are left.
    fn forecast(&mut self, _slices_left: usize) -> Result<()> {
        Ok(())
    }
}

/// Consecutive nodes with the same number of edges, which makes the loop over them predictable.
#[derive(Debug, Clone, Copy)]
pub struct Group {
    pub fan: usize,
    pub nodes: usize,
}

#[derive(Debug)]
pub struct Layer {
    pub groups: Vec<Group>,
    pub anchors: Vec<u32>,
    pub edges: Vec<Edge>,
}

#[derive(Debug)]
pub struct Layers {
    pub layers: Vec<Layer>,
    /// Saturates.
    pub boxes: u64,
}

impl Layers {
    pub fn edges(&self) -> usize {
        self.layers.iter().map(|layer| layer.edges.len()).sum()
    }

    pub fn nodes(&self) -> usize {
        self.layers.iter().map(|layer| layer.anchors.len()).sum()
    }

    pub fn widest(&self) -> usize {
        self.layers.iter().map(|layer| layer.anchors.len()).max().unwrap_or(0)
    }
}

/// A layer in the order in which its nodes were found.
#[derive(Default, Clone)]
struct Draft {
    anchors: Vec<u32>,
    ends: Vec<u32>,
    edges: Vec<Edge>,
}

impl Draft {
    fn edges_of(&self, node: u32) -> &[Edge] {
        let node = node as usize;
        let start = if node == 0 { 0 } else { self.ends[node - 1] };
        &self.edges[start as usize..self.ends[node] as usize]
    }
}

/// The sink that stores the nodes.
pub struct Builder<'a> {
    drafts: Vec<Draft>,
    account: Account<'a>,
    stored: usize,
    cached: usize,
    /// The bytes in use after each slice of the first axis.
    history: Vec<usize>,
}

impl<'a> Builder<'a> {
    pub fn new(m: usize, account: Account<'a>) -> Self {
        Self {
            drafts: vec![Draft::default(); m],
            account,
            stored: 0,
            cached: 0,
            history: Vec::new(),
        }
    }

    /// Orders the nodes of each layer by number of edges, and then by first use, so that the layer
    /// above reads them as a few streams.
    pub fn finish(mut self, pulse: &mut Pulse) -> Result<Layers> {
        self.account.hold(2 * self.stored)?;
        let mut boxes = vec![1u64];
        for draft in self.drafts.iter().rev() {
            let sum = |node| {
                let counts = draft.edges_of(node).iter().map(|edge| boxes[edge.child as usize]);
                counts.fold(0, u64::saturating_add)
            };
            boxes = (0..draft.anchors.len() as u32).map(sum).collect();
            pulse.tick(draft.edges.len())?;
        }

        let mut layers: Vec<Layer> = Vec::new();
        for draft in self.drafts {
            let fan = |node: &u32| draft.edges_of(*node).len();
            let mut order = vec![0];
            if let Some(above) = layers.last_mut() {
                let mut seen = vec![false; draft.anchors.len()];
                let children = above.edges.iter().map(|edge| edge.child);
                order = children.filter(|&node| !replace(&mut seen[node as usize], true)).collect();
                order.sort_by_key(fan);
                let mut places = vec![0; order.len()];
                order.iter().zip(0..).for_each(|(&node, place)| places[node as usize] = place);
                above.edges.iter_mut().for_each(|edge| edge.child = places[edge.child as usize]);
            }
            let groups = order.chunk_by(|a, b| fan(a) == fan(b));
            let mut edges = Vec::with_capacity(draft.edges.len());
            order.iter().for_each(|&node| edges.extend_from_slice(draft.edges_of(node)));
            layers.push(Layer {
                groups: groups
                    .map(|same| Group { fan: fan(&same[0]), nodes: same.len() })
                    .collect(),
                anchors: order.iter().map(|&node| draft.anchors[node as usize]).collect(),
                edges,
            });
            pulse.tick(draft.edges.len())?;
        }
        self.account.settle(self.stored)?;
        Ok(Layers { layers, boxes: boxes[0] })
    }
}

impl Sink for Builder<'_> {
    type Node = u32;

    fn unit(&self) -> u32 {
        0
    }

    fn node(&mut self, axis: usize, anchor: u32, edges: &[Edge]) -> u32 {
        let draft = &mut self.drafts[axis];
        draft.edges.extend_from_slice(edges);
        draft.ends.push(draft.edges.len() as u32);
        draft.anchors.push(anchor);
        self.stored += size_of_val(edges) + 2 * size_of::<u32>();
        draft.anchors.len() as u32 - 1
    }

    fn keep_cache(&mut self, bytes: usize) -> Result<bool> {
        self.cached = bytes;
        // Nodes and edges are numbered in 32 bits, whatever the limit.
        if self.stored / size_of::<Edge>() > i32::MAX as usize {
            return Err(self.account.refusal());
        }
        self.account.hold(self.stored + bytes).map(|()| true)
    }

    /// Filling gigabytes takes long, so a hopeless case is refused on the way. Later slices see
    /// more points than earlier ones, so the cost of recent slices foretells the total from below.
    /// (On spherical, linear, inverted and random fronts it overshot by at most 26%.)
    fn forecast(&mut self, slices_left: usize) -> Result<()> {
        let (used, limit) = (self.stored + self.cached, self.account.limit());
        self.history.push(used);
        let recent = self.history.len().div_ceil(2);
        let before = self.history[self.history.len() - recent];
        let foretold = used + (used.saturating_sub(before) / recent).saturating_mul(slices_left);
        let hopeless = used > (limit / 16).max(64 << 20) && foretold / 4 * 3 > limit;
        if hopeless { Err(self.account.refusal()) } else { Ok(()) }
    }
}
