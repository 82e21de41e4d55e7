//! Front in, plan out. A plan holds ranks only, so one plan serves every candidate.

mod budget;
mod clm;
mod grid;
mod layers;
mod lub;
mod volume;
mod wfg;

use std::str::FromStr;

pub use budget::Budget;
pub use grid::Grid;
use layers::{Builder, Sink};
pub use layers::{Edge, Group, Layer, Layers};
pub use volume::hypervolume;
pub use wfg::SignedBoxes;

use crate::error::{Error, Result};
use crate::knots::Knots;
use crate::run::Pulse;

/// How the region that a front does not dominate is cut into boxes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// `Clm` for three objectives, else `Lub`, which for one or two is a sorted staircase.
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
            _ => Err(Error::Argument(format!(
                "method must be \"auto\", \"grid\", \"wfg\", \"clm\" or \"lub\", got {name:?}"
            ))),
        }
    }
}

const SHRINK: &str = "use fewer points or objectives, move the reference point closer";
const SWITCH: &str = "use method \"auto\", which needs far less";

#[derive(Debug)]
pub enum Plan {
    Layers(Layers),
    Grid(Grid),
    Signed(SignedBoxes),
}

fn disjoint<S: Sink>(knots: &Knots, clm: bool, sink: &mut S, pulse: &mut Pulse) -> Result<S::Node> {
    if clm { clm::decompose(knots, sink, pulse) } else { lub::decompose(knots, sink, pulse) }
}

impl Plan {
    pub fn new(knots: &Knots, method: Method, budget: &Budget, pulse: &mut Pulse) -> Result<Self> {
        let m = knots.m();
        match method {
            Method::Grid => grid::decompose(knots, budget.account(SWITCH), pulse).map(Self::Grid),
            Method::Wfg => wfg::decompose(knots, budget.account(SWITCH), pulse).map(Self::Signed),
            Method::Clm if m != 3 => Err(Error::Argument(format!(
                "method \"clm\" needs exactly 3 objectives, got {m}; use \"auto\""
            ))),
            Method::Auto | Method::Clm | Method::Lub => {
                let mut builder = Builder::new(m, budget.account(SHRINK));
                disjoint(knots, m == 3 && method != Method::Lub, &mut builder, pulse)?;
                builder.finish(pulse).map(Self::Layers)
            }
        }
    }

    pub fn boxes(&self, m: usize) -> u64 {
        match self {
            Self::Layers(layers) => layers.boxes,
            Self::Grid(grid) => grid.heights.len() as u64,
            Self::Signed(_) => 1 + (self.products() / m) as u64,
        }
    }

    /// The multiplications that one candidate costs.
    pub fn products(&self) -> usize {
        match self {
            Self::Layers(layers) => layers.edges(),
            Self::Grid(grid) => grid.heights.len(),
            Self::Signed(boxes) => boxes.corners.iter().map(Vec::len).sum(),
        }
    }
}
