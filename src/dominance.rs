//! Dropping dominated rows in any number of objectives, in O(n log^(m−1) n).
//!
//! The divide and conquer of Kung, Luccio and Preparata (1975). It departs from the paper in
//! stopping at small sets, which are compared pair by pair in vector lanes, and in testing the
//! second half against the first before it is cleaned itself, which is quick where few rows stay.

use crate::error::Result;
use crate::run::Pulse;
use crate::simd::vectorised;

/// Up to this many rows are compared with each other row directly.
const FEW: usize = 128;

const LANES: usize = 8;

/// A few rows, in blocks that have a vector of costs for each axis. Unused lanes hold NaN.
#[derive(Default)]
struct Rivals {
    blocks: Vec<[f64; LANES]>,
    count: usize,
}

impl Rivals {
    #[inline(always)]
    fn push(&mut self, row: &[f64]) {
        let (start, lane) = (self.count / LANES * row.len(), self.count % LANES);
        if lane == 0 {
            self.blocks.truncate(start);
            self.blocks.resize(start + row.len(), [f64::NAN; LANES]);
        }
        self.blocks[start..].iter_mut().zip(row).for_each(|(costs, &cost)| costs[lane] = cost);
        self.count += 1;
    }

    #[inline(always)]
    fn cover(&self, row: &[f64]) -> bool {
        let mut rest = &self.blocks[..];
        while let Some((block, after)) = rest.split_at_checked(row.len()) {
            let mut covering = [u64::MAX; LANES];
            for (axis, (costs, &cost)) in block.iter().zip(row).enumerate() {
                for lane in 0..LANES {
                    covering[lane] &= u64::from(costs[lane] <= cost).wrapping_neg();
                }
                if axis % 8 == 7 && covering == [0; LANES] {
                    break;
                }
            }
            if covering.iter().fold(0, |any, lane| any | lane) != 0 {
                return true;
            }
            rest = after;
        }
        false
    }

    fn clear(&mut self) {
        self.blocks.clear();
        self.count = 0;
    }
}

/// Moves the rows that `test` accepts to the front, in order, and returns how many they are.
#[inline(always)]
fn gather(rows: &mut [usize], mut test: impl FnMut(usize) -> bool) -> usize {
    let mut count = 0;
    for i in 0..rows.len() {
        let accepted = test(rows[i]);
        rows.swap(count, i);
        count += usize::from(accepted);
    }
    count
}

struct Sieve<'a, 'p> {
    costs: &'a [f64],
    m: usize,
    covered: Vec<bool>,
    rivals: Rivals,
    pulse: &'a mut Pulse<'p>,
}

impl Sieve<'_, '_> {
    /// Moves those of `rows` that no earlier one covers to the front, and returns their number.
    fn clean(&mut self, rows: &mut [usize]) -> Result<usize> {
        let (costs, m) = (self.costs, self.m);
        if rows.len() <= FEW {
            let rivals = &mut self.rivals;
            rivals.clear();
            self.pulse.tick(rows.len() * rows.len() * m / LANES)?;
            return Ok(vectorised(
                #[inline(always)]
                || {
                    gather(
                        rows,
                        #[inline(always)]
                        |i| {
                            let row = &costs[i * m + 1..(i + 1) * m];
                            !rivals.cover(row) && (rivals.push(row), true).1
                        },
                    )
                },
            ));
        }
        let half = rows.len() / 2;
        let (first, second) = rows.split_at_mut(half);
        let kept = self.clean(first)?;
        self.mark(&mut first[..kept].to_vec(), &mut second.to_vec(), 1)?;
        let left = gather(second, |i| !self.covered[i]);
        let more = self.clean(&mut second[..left])?;
        rows.copy_within(half..half + more, kept);
        Ok(kept + more)
    }

    /// Marks each of `rows` that one of `rivals` covers on the axes from `axis` on.
    fn mark(&mut self, rivals: &mut [usize], rows: &mut [usize], axis: usize) -> Result<()> {
        let (costs, m) = (self.costs, self.m);
        let open = gather(rows, |i| !self.covered[i]);
        let rows = &mut rows[..open];
        if rivals.is_empty() || rows.is_empty() {
            return Ok(());
        }
        let cost = |i: usize| costs[i * m + axis];
        if axis == m - 1 {
            let least = rivals.iter().fold(f64::INFINITY, |least, &i| least.min(cost(i)));
            rows.iter().for_each(|&i| self.covered[i] = least <= cost(i));
            return self.pulse.tick(rivals.len() + rows.len());
        }
        if rivals.len() <= FEW || rows.len() <= LANES {
            return self.compare(rivals, rows, axis);
        }
        let mut values: Vec<f64> = rivals.iter().map(|&i| cost(i)).collect();
        let median = *values.select_nth_unstable_by(rivals.len() / 2, f64::total_cmp).1;
        self.pulse.tick(8 * (rivals.len() + rows.len()))?;

        let no_worse = gather(rivals, |i| cost(i) <= median);
        let better = gather(rows, |i| cost(i) < median);
        let ((low, high), (low_rows, high_rows)) =
            (rivals.split_at_mut(no_worse), rows.split_at_mut(better));
        self.mark(low, high_rows, axis + 1)?;
        self.mark(high, high_rows, axis)?;
        let below = gather(low, |i| cost(i) < median);
        self.mark(&mut low[..below], low_rows, axis)
    }

    fn compare(&mut self, rivals: &[usize], rows: &[usize], axis: usize) -> Result<()> {
        let Self { costs, m, covered, rivals: blocks, pulse } = self;
        let row = |i: usize| &costs[i * *m + axis..(i + 1) * *m];
        blocks.clear();
        rivals.iter().for_each(|&i| blocks.push(row(i)));
        vectorised(
            #[inline(always)]
            || {
                for &i in rows {
                    covered[i] = blocks.cover(row(i));
                    pulse.tick(blocks.blocks.len())?;
                }
                Ok(())
            },
        )
    }
}

/// Drops from `rows`, which are in lexicographic order of `costs`, each that an earlier one covers.
pub fn drop_covered(
    costs: &[f64],
    m: usize,
    rows: &mut Vec<usize>,
    pulse: &mut Pulse,
) -> Result<()> {
    let covered = vec![false; costs.len() / m];
    let kept = Sieve { costs, m, covered, rivals: Rivals::default(), pulse }.clean(rows)?;
    rows.truncate(kept);
    Ok(())
}
