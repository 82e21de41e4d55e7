//! One box for each local upper bound, found by following each bound to the point that ends it.
//!
//! The boxes and the rule for new bounds are those of Lacour, Klamroth and Fonseca (2017,
//! arXiv:1510.01963). The paper sweeps the first axis, and searches a list of bounds for those that
//! each point ends. Here each bound finds its point in bit sets instead, so no list is kept.
//!
//! The rule needs distinct coordinates. Ties are broken by row, and the empty boxes left out.

use std::array::from_fn;

use super::small;
use super::visitor::Visitor;
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;
use crate::simd::vectorised;

/// Each axis has at most this many sets. Then they take memory in proportion to the points.
const MOST_SETS: usize = 256;

/// Bounds are followed this many at a time, so that the CPU need not wait for one to start the next.
const AT_ONCE: usize = 32;

/// The n points in lexicographic order, and in places: ranks that never tie, from 1 to n.
struct Places<const M: usize> {
    /// The n points; then for each axis the reference's face, at n + 1 there and 0 elsewhere. That
    /// of the first axis ends the bounds that no point does.
    rows: Vec<[u32; M]>,
    /// For each place, its rank on each axis.
    ranks: Vec<[u32; M]>,
    /// Set s of an axis has a bit for each point whose place there is at most `s << shift`. Word w
    /// of it is at `s * words + w`.
    sets: Vec<[u64; M]>,
    words: usize,
    shift: u32,
    /// If not, places are ranks.
    tied: bool,
}

impl<const M: usize> Places<M> {
    fn new(knots: &Knots) -> Self {
        let (points, n) = (knots.ranks.as_chunks::<M>().0, knots.n());
        let (words, shift) = (n / 64 + 1, (n / MOST_SETS + 1).next_power_of_two().ilog2());
        let mut ranks = vec![[0; M]; n + 2];
        ranks[n + 1] = from_fn(|j| knots.top[j]);
        // A counting sort on each axis: how many points lie below each rank.
        let mut below = vec![[0u32; M]; n + 2];
        points.iter().for_each(|point| (0..M).for_each(|j| below[point[j] as usize + 1][j] += 1));
        (1..n + 2).for_each(|rank| below[rank] = from_fn(|j| below[rank][j] + below[rank - 1][j]));

        let mut sets = vec![[0; M]; ((n >> shift) + 2) * words];
        let mut rows = vec![[0; M]; n + M];
        for (i, point) in points.iter().enumerate() {
            for (j, &rank) in point.iter().enumerate() {
                below[rank as usize][j] += 1;
                let place = below[rank as usize][j] as usize;
                (rows[i][j], ranks[place][j]) = (place as u32, rank);
                sets[(((place - 1) >> shift) + 1) * words + i / 64][j] |= 1 << (i % 64);
            }
        }
        (words..sets.len())
            .for_each(|at| sets[at] = from_fn(|j| sets[at][j] | sets[at - words][j]));
        (0..M).for_each(|j| rows[n + j][j] = n as u32 + 1);
        let tied = knots.top.iter().any(|&top| top as usize <= n);
        Self { rows, ranks, sets, words, shift, tied }
    }

    /// The first point below `upper` on all axes but the first, or n. None comes before `from`.
    #[inline(always)]
    fn first_below(&self, upper: [u32; M], from: usize) -> usize {
        let round_up = (1 << self.shift) - 1;
        let mut starts = [0; M];
        for j in 1..M {
            starts[j] = ((upper[j] as usize + round_up - 1) >> self.shift) * self.words;
        }
        for word in from / 64..self.words {
            let mut found = (1..M).fold(u64::MAX, |all, j| all & self.sets[starts[j] + word][j]);
            while found != 0 {
                let i = 64 * word + found.trailing_zeros() as usize;
                if self.shift == 0 || (1..M).all(|j| self.rows[i][j] < upper[j]) {
                    return i;
                }
                found &= found - 1;
            }
        }
        self.rows.len() - M
    }

    /// Hands on, in ranks, a box whose ends are places.
    #[inline(always)]
    fn visit(&self, mut lower: [u32; M], mut upper: [u32; M], visitor: &mut impl Visitor) {
        if self.tied {
            for j in 0..M {
                [lower[j], upper[j]] = [lower[j], upper[j]].map(|at| self.ranks[at as usize][j]);
            }
            if (1..M).any(|j| lower[j] == upper[j]) {
                return;
            }
        }
        visitor.visit(lower, upper);
    }
}

/// `a` on the axes that `take` accepts, and `b` on the others.
#[inline(always)]
fn blend<const M: usize>(take: impl Fn(usize) -> bool, a: [u32; M], mut b: [u32; M]) -> [u32; M] {
    (0..M).for_each(|j| b[j] = if take(j) { a[j] } else { b[j] });
    b
}

#[inline(always)]
fn max<const M: usize>(a: [u32; M], b: [u32; M]) -> [u32; M] {
    blend(|j| a[j] > b[j], a, b)
}

/// Visits the box of `bound`, writes the bounds that follow it to `next`, and returns their number.
///
/// A bound is the row that defines it on each axis but the first; there, the row that made it.
#[inline(always)]
fn follow<const M: usize>(
    places: &Places<M>,
    bound: [u32; M],
    next: &mut [[u32; M]],
    visitor: &mut impl Visitor,
) -> usize {
    // Of the defining points: those of earlier axes, and those of all other axes.
    let [mut upper, mut earlier, mut others] = [[0; M]; 3];
    for (k, &row) in bound.iter().enumerate().skip(1) {
        let defining = places.rows[row as usize];
        upper = blend(|j| j == k, defining, upper);
        earlier = max(earlier, blend(|j| j > k, defining, [0; M]));
        others = max(others, blend(|j| j != k, defining, [0; M]));
    }
    let end = places.first_below(upper, bound[0] as usize);
    let (point, mut count) = (places.rows[end], 0);
    for k in 1..M {
        // Written in any case, as the branch could not be predicted.
        next[count] = blend(|j| j == 0 || j == k, [end as u32; M], bound);
        count += usize::from(point[k] > others[k]);
    }
    upper[0] = point[0];
    places.visit(blend(|j| j > 0, max(earlier, point), [0; M]), upper, visitor);
    count
}

pub fn decompose<const M: usize>(
    knots: &Knots,
    visitor: &mut impl Visitor,
    pulse: &mut Pulse,
) -> Result<()> {
    if knots.n() <= small::MOST_POINTS {
        return small::decompose::<M>(knots, visitor, pulse);
    }
    let (places, n) = (&Places::<M>::new(knots), knots.n());
    let mut open: Vec<[u32; M]> = vec![from_fn(|j| if j == 0 { 0 } else { (n + j) as u32 })];
    let mut next = vec![[0; M]; AT_ONCE * M];
    vectorised(
        #[inline(always)]
        || {
            while !open.is_empty() {
                let (start, mut count) = (open.len().saturating_sub(AT_ONCE), 0);
                for &bound in &open[start..] {
                    count += follow(places, bound, &mut next[count..][..M], visitor);
                }
                open.truncate(start);
                open.extend_from_slice(&next[..count]);
                visitor.pause()?;
                pulse.tick(AT_ONCE * (17 + n / 64))?;
            }
            Ok(())
        },
    )
}
