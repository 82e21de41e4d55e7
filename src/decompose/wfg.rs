//! The dominated region as signed boxes.
//!
//! Section 4.2 of Zhao, Arróyave and Qian (arXiv:1812.07692), after While, Bradstreet and Barone
//! (2012): a set's volume is the sum of exclusive volumes, and each of those is a box minus the
//! volume of the other points, limited by it and filtered.

use super::budget::Account;
use crate::error::Result;
use crate::knots::Knots;
use crate::pareto::covers;
use crate::run::Pulse;

/// Boxes that reach up to the reference point, as rows of lower corners.
#[derive(Debug, Default)]
pub struct SignedBoxes {
    /// Those that add to the dominated volume, then those that subtract from it.
    pub corners: [Vec<u32>; 2],
}

struct Search<'a, 'p> {
    m: usize,
    boxes: SignedBoxes,
    account: Account<'a>,
    pulse: &'a mut Pulse<'p>,
}

impl Search<'_, '_> {
    /// Emits the volume of `points`, which are sorted on axis `depth`. Each point is limited
    /// against those before it, which makes that axis constant; so the depth stays below m.
    fn volume(&mut self, points: &[u32], depth: usize) -> Result<()> {
        let m = self.m;
        let (mut limited, mut order, mut kept) = (Vec::new(), Vec::new(), Vec::new());
        for (i, point) in points.chunks_exact(m).enumerate() {
            self.boxes.corners[depth % 2].extend_from_slice(point);
            if i == 0 {
                continue;
            }
            limited.clear();
            for other in points[..i * m].chunks_exact(m) {
                limited.extend(other.iter().zip(point).map(|(&other, &own)| other.max(own)));
            }
            order.clear();
            order.extend((0..limited.len()).step_by(m));
            order.sort_unstable_by_key(|&start| &limited[start + depth + 1..start + m]);
            kept.clear();
            for &start in &order {
                let row = &limited[start..start + m];
                if !kept.chunks_exact(m).any(|other| covers(other, row)) {
                    kept.extend_from_slice(row);
                }
            }
            self.pulse.tick(i * (kept.len() + 16))?;
            self.volume(&kept, depth + 1)?;
        }
        self.account.hold(self.boxes.corners.iter().map(|rows| size_of_val(&rows[..])).sum())
    }
}

pub fn decompose(knots: &Knots, account: Account, pulse: &mut Pulse) -> Result<SignedBoxes> {
    let mut search = Search { m: knots.m(), boxes: SignedBoxes::default(), account, pulse };
    search.volume(&knots.ranks, 0)?;
    Ok(search.boxes)
}
