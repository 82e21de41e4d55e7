//! The grid of all coordinates, as a height array.
//!
//! Section 4.1 of Zhao, Arróyave and Qian (arXiv:1812.07692). Departures: a cell whose lower corner
//! is a front point counts as dominated; the cells of a column telescope into one box; and H is
//! filled by running minima, in O(m · n^(m−1)).

use super::budget::Account;
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;

/// Cells handled between two ticks of the pulse.
const PIECE: usize = 1 << 16;

#[derive(Debug, Clone)]
pub struct Grid {
    /// For each cell of the first m − 1 axes, in row-major order, the rank on the last axis from
    /// which its column is dominated.
    pub heights: Vec<u32>,
}

pub fn decompose(knots: &Knots, mut account: Account, pulse: &mut Pulse) -> Result<Grid> {
    let m = knots.m();
    let sides = || knots.top[..m - 1].iter().map(|&side| side as usize);
    let cells = sides().fold(1, usize::saturating_mul);
    account.hold(cells.saturating_mul(size_of::<u32>()))?;
    let mut heights = Vec::new();
    heights.try_reserve_exact(cells).map_err(|_| account.refusal())?;
    while heights.len() < cells {
        heights.resize(cells.min(heights.len() + PIECE), knots.top[m - 1]);
        pulse.tick(PIECE)?;
    }

    for point in knots.ranks.chunks_exact(m) {
        let cell = sides().zip(point).fold(0, |cell, (side, &rank)| cell * side + rank as usize);
        heights[cell] = point[m - 1];
    }
    let mut stride = 1;
    for side in sides().rev() {
        for block in heights.chunks_exact_mut(stride * side) {
            for start in (stride..block.len()).step_by(PIECE) {
                let end = block.len().min(start + PIECE);
                for cell in start..end {
                    block[cell] = block[cell].min(block[cell - stride]);
                }
                pulse.tick(end - start)?;
            }
        }
        stride *= side;
    }
    Ok(Grid { heights })
}
