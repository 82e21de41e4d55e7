//! The Θ(n log n) sweep for three objectives.
//!
//! Section 4.3 of Zhao, Arróyave and Qian (arXiv:1812.07692), after Beume et al. (2009). The paper
//! subtracts the dominated side from the whole, which cancels behind the front. This emits the
//! non-dominated side instead, in at most 2n + 1 boxes, and sweeps the first axis, not the third.

use super::visitor::Visitor;
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::staircase::Staircase;

/// The prism up to `corner[0]`, over the area above the rest of `corner`, under `steps` and below
/// `ceiling`.
#[inline(always)]
fn prism(visitor: &mut impl Visitor, corner: [u32; 3], steps: &[(u32, u32)], ceiling: [u32; 2]) {
    let ([end, left, bottom], [right, mut height]) = (corner, ceiling);
    for &(x, y) in steps.iter().chain(&[(right, bottom)]) {
        if x > left && y < height {
            visitor.visit([0, left, y], [end, x, height]);
        }
        height = y;
    }
}

/// `staircase` is empty.
pub fn decompose(
    knots: &Knots,
    mut staircase: Staircase<u32>,
    visitor: &mut impl Visitor,
    pulse: &mut Pulse,
) -> Result<()> {
    let (top, mut steps) = (&knots.top, Vec::new());
    for &point in knots.ranks.as_chunks::<3>().0 {
        steps.clear();
        if let Some([next, height]) = staircase.insert(point[1], point[2], &mut steps) {
            prism(visitor, point, &steps, [next.unwrap_or(top[1]), height.unwrap_or(top[2])]);
        }
        pulse.tick(64)?;
    }
    prism(visitor, [top[0], 0, 0], &staircase.into_steps(), [top[1], top[2]]);
    Ok(())
}
