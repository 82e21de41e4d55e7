//! The volume of a region of the unit cube that is closed downwards, estimated along fixed rays.
//!
//! With u uniform in the cube and w = u / max(u), the volume is E[r(w)^m], where the ray through w
//! leaves the region at r(w) · w. For the region that no point T_p dominates,
//!
//! ```text
//! r(w) = min(1, min over p of max over j of T_pj / w_j).
//! ```
//!
//! No method can promise a relative error on every front (Bringmann and Friedrich, arXiv:0812.2636),
//! so the rays form independently scrambled groups, whose spread gives a standard error.

use sobol_burley::{NUM_DIMENSIONS, sample};

use super::budget::Account;
use crate::error::{Error, Result};
use crate::knots::Knots;
use crate::run::Pulse;
use crate::simd::vectorised;

const GROUPS: usize = 16;

/// A group's Sobol sequence has 2^16 points.
const MOST_RAYS: usize = GROUPS << 16;

/// Rays side by side: several registers of any instruction set.
const LANES: usize = 32;

/// How many rays, and which.
#[derive(Debug, Clone, Copy)]
pub struct Spread {
    pub count: usize,
    pub seed: u64,
    /// Which of several sampled fronts they are for. Rays of their own let the errors average out.
    pub sample: usize,
}

#[derive(Debug, Clone)]
pub struct Rays {
    pub count: usize,
    /// For each block of rays and each axis, 1 / w_j. Ray i belongs to group i mod [`GROUPS`].
    stretches: Vec<[f32; LANES]>,
}

/// What [`Rays::cast`] leaves, and its buffers.
#[derive(Default)]
pub struct Cast {
    /// The estimate is `mean · reach^power`.
    pub mean: f64,
    pub reach: f64,
    pub relative_error: f64,
    /// For each ray, the knot that ends it, or `u32::MAX`; and its part of the estimate.
    pub ends: Vec<(u32, f64)>,
    rows: Vec<f32>,
}

impl Rays {
    pub fn new(m: usize, spread: Spread, account: Account, pulse: &mut Pulse) -> Result<Self> {
        let Spread { count, seed, sample: front } = spread;
        if !(GROUPS..=MOST_RAYS).contains(&count) {
            return Err(Error::Argument(format!(
                "rays must be {GROUPS} to {MOST_RAYS}, got {count}"
            )));
        }
        let blocks = count.div_ceil(LANES) * m;
        account.settle(blocks.saturating_mul(size_of::<[f32; LANES]>()))?;
        let (mut stretches, mut u) = (vec![[1.0; LANES]; blocks], vec![0.0; m]);
        for ray in 0..count {
            for (axis, u) in (0..).zip(&mut u) {
                let scramble = mixed([
                    seed,
                    front as u64,
                    (ray % GROUPS) as u64,
                    u64::from(axis / NUM_DIMENSIONS),
                ]);
                *u = sample((ray / GROUPS) as u32, axis % NUM_DIMENSIONS, scramble)
                    + 0.5 * f32::EPSILON;
            }
            let most = u.iter().fold(0.0, |most, &u| u.max(most));
            for (block, u) in stretches[ray / LANES * m..].iter_mut().zip(&u) {
                block[ray % LANES] = most / u;
            }
            pulse.tick(16 * m)?;
        }
        Ok(Self { count, stretches })
    }

    /// With w_j in place of 1 / w_j. Given reciprocals, they then measure a union of boxes.
    pub fn reciprocal(mut self) -> Self {
        self.stretches.as_flattened_mut().iter_mut().for_each(|stretch| *stretch = stretch.recip());
        self
    }

    /// The mean over the rays of x^`power`, for x = min(`cap`, min over p of max over j of
    /// `heights` at p's knot j, times the ray's stretch j).
    ///
    /// Each ray's knot is found in `f32`; its x is then worked out in `f64`.
    pub fn cast(
        &self,
        knots: &Knots,
        heights: &[f64],
        cap: f64,
        power: i32,
        cast: &mut Cast,
        pulse: &mut Pulse,
    ) -> Result<()> {
        let (m, Cast { ends, rows, .. }) = (knots.m(), &mut *cast);
        let knot = |point: usize, axis: usize| knots.starts[axis] + knots.ranks[point * m + axis];
        let height = |point, axis| heights[knot(point, axis) as usize];
        // Every x is within a factor of the greatest stretch from this.
        let unit = knots.least_maximum(heights).min(cap).max(f64::MIN_POSITIVE);
        let narrow = |height: f64| (height / unit).clamp(1e-20, 1e20) as f32;
        rows.clear();
        (0..knots.n())
            .for_each(|point| rows.extend((0..m).map(|axis| narrow(height(point, axis)))));

        ends.clear();
        for block in self.stretches.chunks_exact(m) {
            let nearest = nearest(rows, block, narrow(cap));
            for (lane, &point) in nearest.iter().enumerate().take(self.count - ends.len()) {
                if point == u32::MAX {
                    ends.push((u32::MAX, cap));
                    continue;
                }
                // Positive floats sort as their bits do, and so the axis can ride along.
                let pairs = rows[point as usize * m..][..m].iter().zip(block).zip(0..);
                let keys = pairs.map(|((height, own), axis)| {
                    u64::from((height * own[lane]).to_bits()) << 32 | axis
                });
                let (point, axis) = (point as usize, keys.fold(0, u64::max) as u32 as usize);
                ends.push((knot(point, axis), height(point, axis) * f64::from(block[axis][lane])));
            }
            pulse.tick(rows.len() + 64 * m)?;
        }

        let extreme = if power > 0 { f64::max } else { f64::min };
        let reach = ends.iter().map(|end| end.1).reduce(extreme).unwrap_or(0.0);
        let mut groups = [(0.0, 0.0); GROUPS];
        for (ray, (_, x)) in ends.iter_mut().enumerate() {
            *x = if reach > 0.0 { (*x / reach).powi(power) } else { 1.0 };
            let (sum, count) = &mut groups[ray % GROUPS];
            (*sum, *count) = (*sum + *x, *count + 1.0);
        }
        let total: f64 = groups.iter().map(|group| group.0).sum();
        ends.iter_mut().for_each(|end| end.1 /= total);
        let mean = total / self.count as f64;
        let squares: f64 =
            groups.iter().map(|(sum, count)| (sum / count / mean - 1.0).powi(2)).sum();
        (cast.mean, cast.reach) = (mean, reach);
        cast.relative_error = (squares / (GROUPS * (GROUPS - 1)) as f64).sqrt();
        Ok(())
    }
}

/// One seed from several, by the steps of SplitMix64. It must never change: pickles keep the seed.
fn mixed(parts: [u64; 4]) -> u32 {
    let step = |state: u64, part: u64| {
        let z = state.wrapping_add(part).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ z >> 31
    };
    parts.into_iter().fold(0, step) as u32
}

/// For each ray of a block, the first row with the least maximum below `cap`, or `u32::MAX`.
fn nearest(rows: &[f32], block: &[[f32; LANES]], cap: f32) -> [u32; LANES] {
    vectorised(
        #[inline(always)]
        || {
            let (mut least, mut nearest) = ([cap; LANES], [u32::MAX; LANES]);
            for (row, point) in rows.chunks_exact(block.len()).zip(0..) {
                let mut most = [0.0; LANES];
                for (&height, stretches) in row.iter().zip(block) {
                    for lane in 0..LANES {
                        let x = height * stretches[lane];
                        most[lane] = if most[lane] > x { most[lane] } else { x };
                    }
                }
                for lane in 0..LANES {
                    let closer = u32::from(most[lane] < least[lane]).wrapping_neg();
                    nearest[lane] = nearest[lane] & !closer | point & closer;
                    least[lane] = if most[lane] < least[lane] { most[lane] } else { least[lane] };
                }
            }
            nearest
        },
    )
}
