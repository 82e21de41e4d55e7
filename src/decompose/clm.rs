//! The Θ(n log n) sweep for three objectives.
//!
//! Section 4.3 of Zhao, Arróyave and Qian (arXiv:1812.07692), after Beume et al. (2009). The paper
//! subtracts the dominated side from the whole, which cancels behind the front. This emits the
//! non-dominated side instead, in at most 2n + 1 boxes, and sweeps the first axis, not the third.

use super::layers::{Edge, Sink};
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::staircase::Staircase;

/// The node of the area above `corner`, under `steps`, and below `ceiling`.
fn area<S: Sink>(
    sink: &mut S,
    corner: (u32, u32),
    steps: &[(u32, u32)],
    ceiling: (u32, u32),
    edges: &mut Vec<Edge<S::Node>>,
) -> S::Node {
    edges.clear();
    let mut height = ceiling.1;
    for &(x, y) in steps.iter().chain(&[(ceiling.0, corner.1)]) {
        if x > corner.0 && y < height {
            let strip = Edge { knot: height, child: sink.unit() };
            edges.push(Edge { knot: x, child: sink.node(2, y, &[strip]) });
        }
        height = y;
    }
    sink.node(1, corner.0, edges)
}

/// Hands the non-dominated region to `sink`, and returns its root.
pub fn decompose<S: Sink>(knots: &Knots, sink: &mut S, pulse: &mut Pulse) -> Result<S::Node> {
    let top = &knots.top;
    let mut staircase = Staircase::default();
    let (mut prisms, mut steps, mut edges) = (Vec::new(), Vec::new(), Vec::new());
    for point in knots.ranks.chunks_exact(3) {
        let (x, y) = (point[1], point[2]);
        let height = staircase.height_at(x).unwrap_or(top[2]);
        steps.clear();
        let next = staircase.insert(x, y, |x, y| steps.push((x, y))).unwrap_or(top[1]);
        let child = area(sink, (x, y), &steps, (next, height), &mut edges);
        prisms.push(Edge { knot: point[0], child });
        pulse.tick(64)?;
    }
    let steps: Vec<_> = staircase.steps().collect();
    let child = area(sink, (0, 0), &steps, (top[1], top[2]), &mut edges);
    prisms.push(Edge { knot: top[0], child });
    Ok(sink.node(0, 0, &prisms))
}
