//! Front in, plan out. A plan holds indices of knots only, so one plan serves every candidate.

mod bounds;
mod boxes;
mod budget;
mod clm;
mod graph;
mod grid;
mod lub;
mod packed;
mod plane;
mod rays;
pub mod small;
mod subsets;
mod visitor;
mod volume;
mod wfg;

use std::str::FromStr;

pub use boxes::Boxes;
pub use budget::Budget;
use graph::Builder;
pub use graph::{Edge, Graph, Group, Node, Place};
pub use grid::Grid;
pub use plane::swept_hypervolume;
pub use rays::{Cast, Rays, Spread};
pub use small::small_hypervolume;
pub use subsets::Subsets;
pub use volume::{estimated_hypervolume, hypervolume};
pub use wfg::SignedBoxes;

use crate::error::{Error, Result};
use crate::knots::Knots;
use crate::run::Pulse;

/// How the region that a front does not dominate is cut into boxes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// The quickest exact one: a list of boxes up to five objectives, and `Lub` beyond.
    #[default]
    Auto,
    /// The paper's grid: (n + 1)^(m − 1) columns.
    Grid,
    /// The paper's WFG recursion. Its boxes are signed, so its accuracy is absolute, not relative.
    Wfg,
    /// The paper's Θ(n log n) sweep; three objectives only.
    Clm,
    /// One box for each local upper bound, with shared partial products.
    Lub,
    /// No boxes, but an estimate along rays, in time linear in the size of the front.
    /// See [`Options::rays`](crate::Options::rays).
    Rays,
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "auto" => Ok(Self::Auto),
            "grid" => Ok(Self::Grid),
            "wfg" => Ok(Self::Wfg),
            "clm" => Ok(Self::Clm),
            "lub" => Ok(Self::Lub),
            "rays" => Ok(Self::Rays),
            _ => Err(Error::Argument(format!(
                "method must be \"auto\", \"grid\", \"wfg\", \"clm\", \"lub\" or \"rays\", \
                 got {name:?}"
            ))),
        }
    }
}

const SHRINK: &str = "use method \"rays\" for an estimate, use fewer points or objectives, \
                      move the reference point closer";
const THIN: &str = "use fewer rays";
const SWITCH: &str = "use method \"auto\", which needs far less";

/// Up to so many candidates, the time saved in building outweighs that lost in scoring.
const FEW_FOR_SUBSETS: usize = 8;
const FEW_FOR_LIST: usize = 64;

#[derive(Debug, Clone)]
pub enum Plan {
    Boxes(Boxes),
    Graph(Graph),
    Grid(Grid),
    Signed(SignedBoxes),
    Rays(Rays),
    /// It has no gradients.
    Subsets(Subsets),
}

impl Plan {
    pub fn new(
        knots: &Knots,
        method: Method,
        spread: Spread,
        budget: &Budget,
        pulse: &mut Pulse,
    ) -> Result<Self> {
        let m = knots.m();
        match method {
            Method::Grid => grid::decompose(knots, budget.account(SWITCH), pulse).map(Self::Grid),
            Method::Wfg => wfg::decompose(knots, budget.account(SWITCH), pulse).map(Self::Signed),
            Method::Rays => Rays::new(m, spread, budget.account(THIN), pulse).map(Self::Rays),
            Method::Clm if m != 3 => Err(Error::Argument(format!(
                "method \"clm\" needs exactly 3 objectives, got {m}; use \"auto\""
            ))),
            Method::Auto | Method::Clm if m <= boxes::MOST_FOR_BATCHES => {
                Boxes::new(knots, method, budget.account(SHRINK), pulse).map(Self::Boxes)
            }
            Method::Auto | Method::Clm | Method::Lub => {
                let mut builder = Builder::new(knots, budget.account(SHRINK));
                lub::decompose(knots, &mut builder, pulse)?;
                builder.finish(pulse).map(Self::Graph)
            }
        }
    }

    /// A plan that is quicker to build than the best, where that pays for so few `candidates`.
    pub fn makeshift(
        knots: &Knots,
        candidates: usize,
        limit: usize,
        pulse: &mut Pulse,
    ) -> Result<Option<Self>> {
        if candidates <= FEW_FOR_SUBSETS && Subsets::suit(knots) && 512 << knots.n() <= limit {
            return Ok(Some(Self::Subsets(Subsets::new(knots))));
        }
        if candidates > FEW_FOR_LIST || knots.m() < boxes::FEWEST_FOR_PRISMS || !boxes::suit(knots)
        {
            return Ok(None);
        }
        match Boxes::unsorted(knots, Budget::new(limit).account(SHRINK), pulse) {
            Err(Error::MemoryLimit { .. }) => Ok(None),
            boxes => Ok(Some(Self::Boxes(boxes?))),
        }
    }

    pub fn boxes(&self, m: usize) -> u64 {
        match self {
            Self::Boxes(boxes) => (boxes.sides.len() / m) as u64,
            Self::Graph(graph) => graph.boxes,
            Self::Grid(grid) => grid.heights.len() as u64,
            Self::Signed(boxes) => {
                1 + (boxes.corners.iter().map(Vec::len).sum::<usize>() / m) as u64
            }
            Self::Rays(_) | Self::Subsets(_) => 0,
        }
    }

    /// The bytes that a list of boxes or a graph keeps; 0 for any other plan.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Boxes(boxes) => size_of_val(&boxes.sides[..]),
            Self::Graph(graph) => size_of_val(&graph.nodes[..]) + size_of_val(&graph.edges[..]),
            _ => 0,
        }
    }

    /// What one candidate costs, in edges of a graph.
    pub fn products(&self, knots: &Knots) -> usize {
        match self {
            Self::Boxes(boxes) => boxes.sides.len() / 2,
            Self::Graph(graph) => graph.edges.len(),
            Self::Grid(grid) => grid.heights.len(),
            Self::Signed(boxes) => boxes.corners.iter().map(Vec::len).sum(),
            Self::Subsets(subsets) => 2 * knots.m() * subsets.count(),
            Self::Rays(rays) => (rays.count / 8 + 8) * (knots.count() + 64 * knots.m()),
        }
    }
}
