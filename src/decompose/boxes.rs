//! Disjoint boxes in a plain list: the quickest plan to build, and to sum if they are few.

use super::budget::Account;
use super::visitor::Visitor;
use super::{Method, bounds, clm};
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::staircase::Staircase;

/// With more objectives a graph scores faster, as it shares products.
pub const MOST_FOR_BATCHES: usize = 5;

/// Whether listing the boxes is quicker than finding the regions that recur.
pub fn suit(knots: &Knots) -> bool {
    knots.m() <= MOST_FOR_BATCHES || (knots.m() <= 8 && knots.n() <= 1 << (14 - knots.m()))
}

/// Hands all boxes to `visitor`, for a front that they [`suit`].
pub fn each(
    knots: &Knots,
    method: Method,
    visitor: &mut impl Visitor,
    pulse: &mut Pulse,
) -> Result<()> {
    match knots.m() {
        1 => visitor.visit([0], [knots.ranks.first().copied().unwrap_or(knots.top[0])]),
        2 => {
            let mut height = knots.top[1];
            for &[x, y] in knots.ranks.as_chunks().0.iter().chain(&[[knots.top[0], 0]]) {
                visitor.visit([0, y], [x, height]);
                height = y;
            }
        }
        3 if method == Method::Clm => clm::decompose(knots, Staircase::tree(), visitor, pulse)?,
        3 => clm::decompose(knots, Staircase::list(), visitor, pulse)?,
        4 => bounds::decompose::<4>(knots, visitor, pulse)?,
        5 => bounds::decompose::<5>(knots, visitor, pulse)?,
        6 => bounds::decompose::<6>(knots, visitor, pulse)?,
        7 => bounds::decompose::<7>(knots, visitor, pulse)?,
        _ => bounds::decompose::<8>(knots, visitor, pulse)?,
    }
    Ok(())
}

#[derive(Debug, Clone)]
pub struct Boxes {
    /// For each box and axis, the knots at its lower and upper end.
    pub sides: Vec<[u32; 2]>,
}

struct Collector<'a> {
    sides: Vec<[u32; 2]>,
    starts: &'a [u32],
    account: Account<'a>,
}

impl Visitor for Collector<'_> {
    #[inline(always)]
    fn visit<const M: usize>(&mut self, lower: [u32; M], upper: [u32; M]) {
        let starts = &self.starts[..M];
        let sides: [_; M] = std::array::from_fn(|j| [starts[j] + lower[j], starts[j] + upper[j]]);
        self.sides.extend_from_slice(&sides);
    }

    fn pause(&mut self) -> Result<()> {
        self.account.hold(size_of_val(&self.sides[..]))
    }
}

impl Boxes {
    pub fn new(knots: &Knots, method: Method, account: Account, pulse: &mut Pulse) -> Result<Self> {
        let sides = Vec::with_capacity(knots.count() * knots.m().saturating_sub(1));
        let mut collector = Collector { sides, starts: &knots.starts, account };
        each(knots, method, &mut collector, pulse)?;
        collector.account.settle(size_of_val(&collector.sides[..]))?;
        Ok(Self { sides: collector.sides })
    }
}
