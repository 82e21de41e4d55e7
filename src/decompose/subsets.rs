//! No boxes, but a weight for each subset of a few points, in m · 2ⁿ steps.
//!
//! A place in the objectives is dominated by the points that cover it on every axis. After some
//! axes, a subset's weight is the measure of the places that just its points cover so far. The empty
//! set's ends as that of the non-dominated region. This costs what inclusion-exclusion does, but no
//! term is negative, so nothing cancels behind the front.

use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::simd::Number;

#[derive(Debug, Clone)]
pub struct Subsets {
    points: usize,
    /// For each axis, from the worst point to the best: its knot and its bit.
    order: Vec<[u32; 2]>,
}

impl Subsets {
    /// Whether weighing all subsets is quicker than finding the boxes.
    pub fn suit(knots: &Knots) -> bool {
        knots.m() >= 5 && (1..=(knots.m() + 4).min(16)).contains(&knots.n())
    }

    /// For a front that they [`Self::suit`].
    pub fn new(knots: &Knots) -> Self {
        let mut order = Vec::with_capacity(knots.ranks.len());
        for (axis, start) in knots.starts.iter().enumerate() {
            let ranks = knots.ranks[axis..].iter().step_by(knots.m());
            order.extend(ranks.enumerate().map(|(point, rank)| [start + rank, 1 << point]));
            order[axis * knots.n()..].sort_unstable_by_key(|&[knot, _]| !knot);
        }
        Self { points: knots.n(), order }
    }

    pub fn count(&self) -> usize {
        1 << self.points
    }

    /// The weight of each subset, by its bits, where `table` measures an axis up to each knot.
    ///
    /// `buffer` has two entries for each subset, and `one` is 1.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn weigh<'b, T: Number>(
        &self,
        knots: &Knots,
        table: &[T],
        one: T,
        buffer: &'b mut [T],
        pulse: &mut Pulse,
    ) -> Result<&'b mut [T]> {
        let all = self.count() - 1;
        let (mut weights, mut next) = buffer[..2 * self.count()].split_at_mut(self.count());
        #[expect(clippy::eq_op, reason = "lanes of 0 are made from other lanes")]
        weights.fill(one - one);
        // After the first axis, only the subsets of its best few points have a weight.
        let (mut covering, mut upper) = (all, knots.span(0).end - 1);
        for &[knot, bit] in self.order[..self.points].iter().chain(&[[0, 0]]) {
            weights[covering] = table[upper] - table[knot as usize];
            (covering, upper) = (covering ^ bit as usize, knot as usize);
        }
        for (axis, order) in self.order.chunks_exact(self.points).enumerate().skip(1) {
            let (span, mut covering) = (knots.span(axis), all);
            let length = table[span.end - 1] - table[order[0][0] as usize];
            for (weight, next) in weights.iter_mut().zip(&mut *next) {
                *weight = weight.settle();
                *next = *weight * length;
            }
            // Below its knot a point covers nothing, so each subset with it joins the one without.
            for (i, &[knot, bit]) in order.iter().enumerate() {
                let lower = order.get(i + 1).map_or(span.start, |&[knot, _]| knot as usize);
                let (length, bit) = (table[knot as usize] - table[lower], bit as usize);
                covering ^= bit;
                let mut subset = covering;
                loop {
                    let weight = weights[subset] + weights[subset | bit];
                    (weights[subset], next[subset]) =
                        (weight, weight.mul_add(length, next[subset]));
                    if subset == 0 {
                        break;
                    }
                    subset = (subset - 1) & covering;
                }
            }
            std::mem::swap(&mut weights, &mut next);
            pulse.tick(2 * all)?;
        }
        Ok(weights)
    }
}
