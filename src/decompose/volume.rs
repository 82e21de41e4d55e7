//! The hypervolume, summed while the front is decomposed, so that no plan is stored.
//!
//! Every box of the non-dominated region starts at −∞ on the first axis. Mirroring that interval,
//! from (−∞, u) to [u, ref), gives the dominated region, again as a sum of positive terms.

use super::layers::{Edge, Sink};
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::simd::{Big, Number};

/// The cache of regions starts afresh at this size. That costs time, never accuracy.
const CACHE_BYTES: usize = 256 << 20;

struct Volume<'a>(&'a [Vec<f64>]);

impl Sink for Volume<'_> {
    type Node = Big;

    fn unit(&self) -> Big {
        Big::new(1.0)
    }

    fn node(&mut self, axis: usize, anchor: u32, edges: &[Edge<Big>]) -> Big {
        let knots = &self.0[axis];
        let mut sum = Big::new(0.0);
        for edge in edges {
            let end = knots[edge.knot as usize];
            let length = match (axis, anchor) {
                (0, _) => knots[knots.len() - 1] - end,
                // Unbounded regions lie only under the last prism, whose mirror image is empty.
                (_, 0) => 0.0,
                _ => end - knots[anchor as usize],
            };
            sum = Big::new(length).mul_add(edge.child, sum);
        }
        sum.settle()
    }

    fn keep_cache(&mut self, bytes: usize) -> Result<bool> {
        Ok(bytes < CACHE_BYTES)
    }
}

pub fn hypervolume(knots: &Knots, pulse: &mut Pulse) -> Result<f64> {
    let clm = knots.m() == 3;
    super::disjoint(knots, clm, &mut Volume(&knots.axes), pulse).map(Big::value)
}
