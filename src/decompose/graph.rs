//! Disjoint boxes, stored so that they share partial products.
//!
//! A node on axis j stands for a region in the axes from j on, and its measure is
//!
//! ```text
//! Σ over its edges (table[edge.knot] − table[anchor]) · measure of edge.child, on axis j + 1.
//! ```
//!
//! The first axis has a single node, the whole non-dominated region. Each path from it is one box.

use std::ops::Range;

use super::budget::Account;
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;

/// Nodes are summed in the order of their making, as a measure is then mostly used while it is
/// still in the L1 cache. Within tiles they are sorted into groups. A graph far beyond the cache
/// does better with larger tiles, above all in the reverse pass.
const TILE: [usize; 2] = [1 << 10, 1 << 15];

/// An edge: the upper end of an interval, and the region that the interval is multiplied by.
#[derive(Debug, Clone, Copy)]
pub struct Edge<N = u32> {
    pub knot: u32,
    pub child: N,
}

/// Takes the nodes of a decomposition, children first. Knots are ranks on the node's axis.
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
/// None is a child of another.
#[derive(Debug, Clone)]
pub struct Group {
    pub fan: usize,
    pub nodes: Range<usize>,
    pub first_edge: usize,
}

/// Where a node's measure is kept. The unit is at 0 in both ways.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    /// A place of its own, for the reverse pass.
    pub own: u32,
    /// A place that is used again after the node's last parent.
    pub slot: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct Node {
    pub anchor: u32,
    pub slot: u32,
}

/// Children come before their parents, and node i has its own place at i + 1.
#[derive(Debug, Clone)]
pub struct Graph {
    pub groups: Vec<Group>,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge<Place>>,
    pub root: Place,
    pub slots: usize,
    /// Saturates.
    pub boxes: u64,
}

impl Graph {
    /// Calls `visit` for each box, with the knots at its lower and upper end on each axis.
    pub fn each_box(&self, visit: &mut impl FnMut(&[[u32; 2]]) -> Result<()>) -> Result<()> {
        self.descend(self.root, &mut Vec::new(), visit)
    }

    fn descend(
        &self,
        place: Place,
        sides: &mut Vec<[u32; 2]>,
        visit: &mut impl FnMut(&[[u32; 2]]) -> Result<()>,
    ) -> Result<()> {
        let Some(node) = (place.own as usize).checked_sub(1) else { return visit(sides) };
        let group = &self.groups[self.groups.partition_point(|group| group.nodes.end <= node)];
        let first = group.first_edge + (node - group.nodes.start) * group.fan;
        for edge in &self.edges[first..][..group.fan] {
            sides.push([self.nodes[node].anchor, edge.knot]);
            self.descend(edge.child, sides, visit)?;
            sides.pop();
        }
        Ok(())
    }
}

/// A node as it was found.
struct Draft {
    axis: u32,
    anchor: u32,
    edges: Range<u32>,
}

impl Draft {
    /// Sorts later axes first, and then by the number of edges.
    fn kind(&self) -> u64 {
        u64::from(u32::from(u16::MAX) - self.axis) << 32 | self.edges.len() as u64
    }
}

/// The sink that stores the nodes. It numbers them from 1.
pub struct Builder<'a> {
    starts: &'a [u32],
    nodes: Vec<Draft>,
    edges: Vec<Edge>,
    account: Account<'a>,
    cached: usize,
    /// The bytes in use after each slice of the first axis.
    history: Vec<usize>,
}

impl<'a> Builder<'a> {
    pub fn new(knots: &'a Knots, account: Account<'a>) -> Self {
        let (nodes, edges, history) = Default::default();
        Self { starts: &knots.starts, nodes, edges, account, cached: 0, history }
    }

    fn drafted(&self) -> usize {
        size_of_val(&self.nodes[..]) + size_of_val(&self.edges[..])
    }

    /// The bytes of the finished graph.
    fn kept(&self) -> usize {
        self.nodes.len() * size_of::<Node>() + self.edges.len() * size_of::<Edge<Place>>()
    }

    /// The most bytes that are in use at once, if no more nodes come.
    fn peak(&self) -> usize {
        self.drafted() + self.cached.max(self.kept() + self.nodes.len() * 20)
    }

    pub fn finish(mut self, pulse: &mut Pulse) -> Result<Graph> {
        self.cached = 0;
        self.account.hold(self.peak())?;
        let mut parents = vec![0u32; self.nodes.len() + 1];
        self.edges.iter().for_each(|edge| parents[edge.child as usize] += 1);
        parents[0] += 1; // The unit keeps its slot.
        let mut places = vec![Place { own: 0, slot: 0 }; parents.len()];
        let mut boxes = vec![1u64; parents.len()];
        let (mut groups, mut free, mut slots) = (Vec::new(), Vec::new(), 1);
        let mut nodes = Vec::with_capacity(self.nodes.len());
        let mut edges = Vec::with_capacity(self.edges.len());
        let size = (self.nodes.len() / 16).clamp(TILE[0], TILE[1]);
        let mut order = Vec::with_capacity(size.min(self.nodes.len()));
        for (tile, first) in self.nodes.chunks(size).zip((1..).step_by(size)) {
            order.clear();
            order.extend(tile.iter().zip(0..).map(|(node, i)| node.kind() << 16 | i));
            order.sort_unstable();
            for same in order.chunk_by(|a, b| a >> 16 == b >> 16) {
                let fan = tile[usize::from(same[0] as u16)].edges.len();
                let range = nodes.len()..nodes.len() + same.len();
                groups.push(Group { fan, nodes: range, first_edge: edges.len() });
                for i in same.iter().map(|&key| usize::from(key as u16)) {
                    let mut count = 0u64;
                    for &Edge { knot, child } in &self.edges[tile[i].edges.start as usize..][..fan]
                    {
                        let child = child as usize;
                        edges.push(Edge { knot, child: places[child] });
                        count = count.saturating_add(boxes[child]);
                        parents[child] -= 1;
                        free.push(places[child].slot);
                        free.truncate(free.len() - usize::from(parents[child] > 0));
                    }
                    let slot = free.pop().unwrap_or(slots);
                    slots = slots.max(slot + 1);
                    nodes.push(Node { anchor: tile[i].anchor, slot });
                    (places[first + i], boxes[first + i]) =
                        (Place { own: nodes.len() as u32, slot }, count);
                }
                pulse.tick(fan * same.len())?;
            }
        }
        let kept = self.kept();
        self.account.settle(kept)?;
        let (root, boxes) = (places[nodes.len()], boxes[nodes.len()]);
        Ok(Graph { groups, root, boxes, nodes, edges, slots: slots as usize })
    }
}

impl Sink for Builder<'_> {
    type Node = u32;

    fn unit(&self) -> u32 {
        0
    }

    #[inline(always)]
    fn node(&mut self, axis: usize, anchor: u32, edges: &[Edge]) -> u32 {
        let (start, first) = (self.starts[axis], self.edges.len() as u32);
        self.edges.extend(edges.iter().map(|edge| Edge { knot: start + edge.knot, ..*edge }));
        let edges = first..self.edges.len() as u32;
        self.nodes.push(Draft { axis: axis as u32, anchor: start + anchor, edges });
        self.nodes.len() as u32
    }

    fn keep_cache(&mut self, bytes: usize) -> Result<bool> {
        self.cached = bytes;
        // Nodes and edges are numbered in 32 bits, whatever the limit.
        if self.edges.len() > i32::MAX as usize {
            return Err(self.account.refusal());
        }
        self.account.hold(self.peak()).map(|()| true)
    }

    /// Filling gigabytes takes long, so a hopeless case is refused on the way. The bytes grow about
    /// as a power of the slices done. On spherical and linear fronts that foretells the total within
    /// a factor of two. On inverted and random ones it overshoots early on, hence the margin.
    fn forecast(&mut self, slices_left: usize) -> Result<()> {
        let (used, limit) = (self.peak(), self.account.limit());
        self.history.push(used);
        let (done, before) = (self.history.len(), self.history.len() * 3 / 5);
        if used < (limit / 24).max(64 << 20) || before < 4 {
            return Ok(());
        }
        let ratio = |a: usize, b: usize| a as f64 / b as f64;
        let power = ratio(used, self.history[before - 1]).log(ratio(done, before));
        let growth = ratio(done + slices_left - 1, done).powf(power);
        if growth > ratio(limit, used).powf(1.4) { Err(self.account.refusal()) } else { Ok(()) }
    }
}
