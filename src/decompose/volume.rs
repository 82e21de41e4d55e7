//! The hypervolume, summed while the front is decomposed, so that no plan is stored.
//!
//! Every box of the non-dominated region starts at −∞ on the first axis. Mirroring that interval,
//! from (−∞, u) to [u, ref), gives the dominated region, again as a sum of positive terms.

use super::graph::{Edge, Sink};
use super::visitor::Visitor;
use super::{Budget, Cast, Method, Rays, Spread, Subsets, boxes, lub};
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::simd::{Arithmetic, Big, Lanes, Pack, vectorised};

/// The cache of regions starts afresh at this size. That costs time, never accuracy.
const CACHE_BYTES: usize = 256 << 20;

/// A signed sum is kept while its terms together are at most this many times the result.
const MOST_CANCELLATION: f64 = 64.0;

/// Sums a graph, in numbers that stay in range whatever the units.
struct Volume<'a>(&'a Knots);

impl Sink for Volume<'_> {
    type Node = Big;

    fn unit(&self) -> Big {
        Big::new(1.0)
    }

    fn node(&mut self, axis: usize, anchor: u32, edges: &[Edge<Big>]) -> Big {
        let knots = self.0.axis(axis);
        let mut sum = Big::new(0.0);
        for edge in edges {
            let end = knots[edge.knot as usize];
            let length = match (axis, anchor) {
                (0, _) => knots[knots.len() - 1] - end,
                // Unbounded regions lie only under the last prism, whose mirror image is empty.
                (_, 0) => 0.0,
                _ => end - knots[anchor as usize],
            };
            sum = Big::new(length).mul_add(edge.child, sum);
        }
        sum.settle()
    }

    fn keep_cache(&mut self, bytes: usize) -> Result<bool> {
        Ok(bytes < CACHE_BYTES)
    }
}

/// Sums a list of boxes, by Kahan's method.
struct Total<F> {
    /// The cost on an axis at a rank; and the reference's rank on the first axis.
    at: F,
    top: u32,
    sum: f64,
    lost: f64,
}

impl<F: Fn(usize, u32) -> f64> Total<F> {
    fn new(top: u32, at: F) -> Self {
        Self { at, top, sum: 0.0, lost: 0.0 }
    }
}

impl<F: Fn(usize, u32) -> f64> Visitor for Total<F> {
    #[inline(always)]
    fn visit<const M: usize>(&mut self, lower: [u32; M], upper: [u32; M]) {
        let (at, top) = (&self.at, self.top);
        if upper[0] < top {
            let sides = (1..M).map(|axis| at(axis, upper[axis]) - at(axis, lower[axis]));
            let term = (at(0, top) - at(0, upper[0])) * sides.product::<f64>() - self.lost;
            let sum = self.sum + term;
            (self.sum, self.lost) = (sum, (sum - self.sum) - term);
        }
    }
}

/// Whether no product of lengths, one on each of these `m` axes, can leave the range of `f64`.
pub fn are_moderate<'a>(m: usize, mut axes: impl Iterator<Item = &'a [f64]>) -> bool {
    let most = 2f64.powi(800 / m as i32);
    let least = most.recip();
    let is_wide = |ends: &[f64]| (ends[1] - ends[0] >= least) | (ends[1] == ends[0]);
    axes.all(|own| {
        own.windows(2).fold(true, |all, ends| all & is_wide(ends))
            && own[own.len() - 1] - own[0] <= most
    })
}

fn is_moderate(knots: &Knots) -> bool {
    are_moderate(knots.m(), (0..knots.m()).map(|axis| &knots.axis(axis)[1..]))
}

/// By inclusion-exclusion, for a few points that are moderate; `None` if its terms cancel.
#[inline(always)]
fn by_signed_sum(knots: &Knots) -> Option<f64> {
    // For each subset, the box that all its points dominate: its side on one axis, and its volume.
    let (mut sides, mut volumes) = (vec![f64::MAX; 1 << knots.n()], vec![1.0; 1 << knots.n()]);
    volumes[0] = 0.0;
    for axis in 0..knots.m() {
        let values = knots.axis(axis);
        for (point, &rank) in knots.ranks[axis..].iter().step_by(knots.m()).enumerate() {
            let own = values[values.len() - 1] - values[rank as usize];
            let (without, with) = sides.split_at_mut(1 << point);
            for ((side, &other), volume) in
                with.iter_mut().zip(&*without).zip(&mut volumes[1 << point..])
            {
                *side = if other < own { other } else { own };
                *volume *= *side;
            }
        }
    }
    sides.copy_from_slice(&volumes);
    let (size, volume) = (halved(&mut sides, |a, b| a + b), -halved(&mut volumes, |a, b| a - b));
    (size <= MOST_CANCELLATION * volume).then_some(volume)
}

/// Joins the halves of `terms`, whose number is a power of two, until one is left.
#[inline(always)]
fn halved<T: Copy>(mut terms: &mut [T], join: impl Fn(T, T) -> T) -> T {
    while terms.len() > 1 {
        let (low, high) = terms.split_at_mut(terms.len() / 2);
        low.iter_mut().zip(high).for_each(|(low, high)| *low = join(*low, *high));
        terms = low;
    }
    terms[0]
}

/// The weight of all subsets but the empty one, for a front that is moderate.
fn by_subsets(knots: &Knots, pulse: &mut Pulse) -> Result<f64> {
    let number = |value| Pack::<_, 1>::new(pulp::Scalar, value);
    let mut table: Vec<_> = knots.values.iter().copied().map(number).collect();
    // Nothing below the best knot is dominated, so that stretch may as well be empty.
    knots.starts.iter().for_each(|&start| table[start as usize] = table[start as usize + 1]);
    let subsets = Subsets::new(knots);
    let mut buffer = vec![number(0.0); 2 * subsets.count()];
    let weights = subsets.weigh(knots, &table, number(1.0), &mut buffer, pulse)?;
    weights[0] = number(0.0);
    Ok(halved(weights, |a, b| a + b).lanes()[0])
}

pub fn hypervolume(knots: &Knots, pulse: &mut Pulse) -> Result<f64> {
    if Subsets::suit(knots) && is_moderate(knots) {
        let signed = vectorised(
            #[inline(always)]
            || by_signed_sum(knots),
        );
        return signed.map_or_else(|| by_subsets(knots, pulse), Ok);
    }
    if boxes::suit(knots) && is_moderate(knots) {
        let (values, starts) = (&knots.values[..], &knots.starts[..]);
        let mut total =
            Total::new(knots.top[0], move |axis, rank| values[(starts[axis] + rank) as usize]);
        return boxes::each(knots, Method::Auto, &mut total, pulse).map(|()| total.sum);
    }
    lub::decompose(knots, &mut Volume(knots), pulse).map(Big::value)
}

/// Along rays from the reference point, so that a small volume is not the difference of two.
pub fn estimated_hypervolume(knots: &Knots, spread: Spread, pulse: &mut Pulse) -> Result<f64> {
    let (m, budget) = (knots.m(), Budget::new(usize::MAX));
    let rays = Rays::new(m, spread, budget.account(""), pulse)?.reciprocal();
    if knots.n() == 0 {
        return Ok(0.0);
    }
    let (mut heights, mut cast, mut volume) = (Vec::new(), Cast::default(), Big::new(1.0));
    for values in (0..m).map(|axis| knots.axis(axis)) {
        let end = values[values.len() - 1];
        heights.extend(values.iter().map(|value| ((end - values[1]) / (end - value)).min(1e280)));
        volume = (volume * Big::new(end - values[1])).settle();
    }
    rays.cast(knots, &heights, f64::MAX, -(m as i32), &mut cast, pulse)?;
    (0..m).for_each(|_| volume = (volume / Big::new(cast.reach)).settle());
    Ok((volume * Big::new(cast.mean)).value())
}
