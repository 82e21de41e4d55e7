//! The dominated region as signed boxes.
//!
//! Section 4.2 of Zhao, Arróyave and Qian (arXiv:1812.07692), after While, Bradstreet and Barone
//! (2012): a set's volume is the sum of exclusive volumes, and each of those is a box minus the
//! volume of the other points, limited by it and filtered.

use super::budget::Account;
use super::packed::{Packing, Row, with_rows};
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;

/// Boxes that reach up to the reference point, as rows of lower corners.
#[derive(Debug, Clone, Default)]
pub struct SignedBoxes {
    /// Those that add to the dominated volume, then those that subtract from it.
    pub corners: [Vec<u32>; 2],
}

struct Search<'a, 'p> {
    packing: Packing,
    starts: &'a [u32],
    /// The knots of the box at hand.
    corner: Vec<u32>,
    boxes: SignedBoxes,
    account: Account<'a>,
    pulse: &'a mut Pulse<'p>,
}

impl Search<'_, '_> {
    /// Emits the volume of `points`, which are sorted on axis `depth`. Each point is limited
    /// against those before it, which makes that axis constant; so the depth stays below m.
    ///
    /// `buffers` has two for each axis from `depth` on.
    fn volume<R: Row>(
        &mut self,
        points: &[R],
        depth: usize,
        buffers: &mut [[Vec<R>; 2]],
    ) -> Result<()> {
        let Some(([swept, limited], deeper)) = buffers.split_first_mut() else { return Ok(()) };
        swept.clear();
        for point in points {
            for axis in depth..self.corner.len() {
                self.corner[axis] = self.starts[axis] + self.packing.rank(point, axis);
            }
            self.boxes.corners[depth % 2].extend_from_slice(&self.corner);
            let point = self.packing.split(point, depth).1;
            if !swept.is_empty() {
                limited.clear();
                limited.extend(swept.iter().map(|other| self.packing.max(other, &point)));
                self.packing.clean(limited, 0);
                self.pulse.tick(swept.len() * (limited.len() + 16))?;
                self.volume(limited, depth + 1, deeper)?;
            }
            // A point that is dominated on the remaining axes would be filtered out every time.
            self.packing.absorb(swept, point);
        }
        self.account.hold(self.boxes.corners.iter().map(|rows| size_of_val(&rows[..])).sum())
    }
}

pub fn decompose(knots: &Knots, account: Account, pulse: &mut Pulse) -> Result<SignedBoxes> {
    let (packing, m, boxes) = (Packing::new(knots), knots.m(), SignedBoxes::default());
    let mut search =
        Search { packing, starts: &knots.starts, corner: vec![0; m], boxes, account, pulse };
    with_rows!(search.packing, R => {
        let rows: Vec<R> = knots.ranks.chunks_exact(m).map(|row| search.packing.pack(row)).collect();
        search.volume(&rows, 0, &mut vec![[Vec::new(), Vec::new()]; m])?;
    });
    Ok(search.boxes)
}
