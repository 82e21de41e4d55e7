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

/// With fewer objectives a prism has too few boxes to gain by what they share.
pub const FEWEST_FOR_PRISMS: usize = 4;

/// A prism has at most so many boxes, which keeps the rounding of its sum small.
const LARGEST_PRISM: usize = 256;

/// Boxes are sorted so many at a time, which needs little memory beside theirs.
const SORTED_TOGETHER: usize = 1 << 16;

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
    /// If the boxes are sorted into prisms, how many each has. Those of one prism have the same side
    /// on the first axis, and the same lower end on the second.
    pub prisms: Vec<u32>,
}

struct Collector<'a, 'b> {
    sides: Vec<[u32; 2]>,
    starts: &'a [u32],
    account: &'a mut Account<'b>,
}

impl Visitor for Collector<'_, '_> {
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
    /// Lists the boxes as they are found. The caller settles the `account`.
    fn listed(
        knots: &Knots,
        method: Method,
        account: &mut Account,
        pulse: &mut Pulse,
    ) -> Result<Self> {
        let sides = Vec::with_capacity(knots.count() * knots.m().saturating_sub(1));
        let mut collector = Collector { sides, starts: &knots.starts, account };
        each(knots, method, &mut collector, pulse)?;
        Ok(Self { sides: collector.sides, prisms: Vec::new() })
    }

    /// For a few candidates.
    pub fn unsorted(knots: &Knots, mut account: Account, pulse: &mut Pulse) -> Result<Self> {
        let boxes = Self::listed(knots, Method::Auto, &mut account, pulse)?;
        account.settle(size_of_val(&boxes.sides[..])).map(|()| boxes)
    }

    /// For batches.
    pub fn new(
        knots: &Knots,
        method: Method,
        mut account: Account,
        pulse: &mut Pulse,
    ) -> Result<Self> {
        let mut boxes = Self::listed(knots, method, &mut account, pulse)?;
        match knots.m() {
            ..FEWEST_FOR_PRISMS => {}
            FEWEST_FOR_PRISMS => boxes.sort::<FEWEST_FOR_PRISMS>(knots.top[0], pulse)?,
            _ => boxes.sort::<MOST_FOR_BATCHES>(knots.top[0], pulse)?,
        }
        account.settle(size_of_val(&boxes.sides[..])).map(|()| boxes)
    }

    /// Sorts the boxes by their end on the first axis, which is at most `top`, and finds the prisms.
    fn sort<const M: usize>(&mut self, top: u32, pulse: &mut Pulse) -> Result<()> {
        let (boxes, mut sorted) = (self.sides.as_chunks_mut::<M>().0, Vec::new());
        let mut places = vec![0; top as usize + 2];
        for stretch in boxes.chunks_mut(SORTED_TOGETHER) {
            places.fill(0u32);
            stretch.iter().for_each(|sides| places[sides[0][1] as usize + 1] += 1);
            (1..places.len()).for_each(|end| places[end] += places[end - 1]);
            sorted.clear();
            sorted.extend_from_slice(stretch);
            for sides in &sorted {
                let place = &mut places[sides[0][1] as usize];
                (stretch[*place as usize], *place) = (*sides, *place + 1);
            }
            let prisms = stretch.chunk_by(|a, b| (a[0][1], a[1][0]) == (b[0][1], b[1][0]));
            let pieces = prisms.flat_map(|prism| prism.chunks(LARGEST_PRISM));
            self.prisms.extend(pieces.map(|piece| piece.len() as u32));
            pulse.tick(4 * stretch.len())?;
        }
        Ok(())
    }
}
