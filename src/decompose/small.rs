//! The sweep of `bounds` for up to 120 points, where a bound fits in one word and a set in two.
//!
//! All tables have a fixed size, so no index is checked. Dominated points may stay in, as they end
//! no bound. So a hypervolume, or the EHVI of one candidate, needs neither a clean front nor a plan.

use std::array::from_fn;
use std::convert::Infallible;

use super::visitor::Visitor;
use super::volume::are_moderate;
use crate::check::LARGEST;
use crate::error::Result;
use crate::knots::Knots;
use crate::objective::Objective;
use crate::pareto::lexicographic;
use crate::run::Pulse;
use crate::simd::vectorised;
use crate::sort;

/// The rows of each table: the points, and then for each axis the reference's face.
pub const SIZE: usize = 128;

pub const MOST_POINTS: usize = SIZE - 8;

/// Bounds are followed this many at a time, so that the CPU need not wait for one to start the next.
const AT_ONCE: usize = 32;

/// The top bit of each byte, which shows whether a subtraction of places has borrowed.
const SPARE: u64 = 0x8080_8080_8080_8080;

/// A value for each axis and row.
pub type Columns<T, const M: usize, const N: usize> = [[T; N]; M];

/// The order of n points on each axis. That on the first is the order of their rows.
///
/// Its tables have `N` rows: a power of two, up to [`SIZE`].
pub struct Orders<const M: usize, const N: usize> {
    pub n: usize,
    /// For each row, a byte for each axis: its place there, from 1 on; 0 for a face.
    places: [u64; N],
    /// A bit for each point below that row. That of row n is always set, and ends what no point does.
    below: Columns<u128, M, N>,
}

impl<const M: usize, const N: usize> Orders<M, N> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        Self { n, places: [0; N], below: [[0; N]; M] }
    }

    /// Records the rows of all points, in rising order on `axis`.
    #[inline(always)]
    fn set(&mut self, axis: usize, rows: &[usize]) {
        let mut below = 1 << self.n;
        for (place, row) in (1..).zip(rows.iter().map(|row| row % N)) {
            self.places[row] |= place << (8 * axis);
            self.below[axis][row] = below;
            below |= 1 << row;
        }
        self.below[axis][self.n + axis] = below;
    }

    /// Writes the bounds that follow `bound` to `next`, and returns the corners of its box.
    ///
    /// A bound has a byte for each axis but the first: the row that defines it there.
    #[inline(always)]
    fn follow<T: Copy + PartialOrd>(
        &self,
        bound: u64,
        values: &Columns<T, M, N>,
        (next, count): (&mut [u64; 256], &mut u8),
    ) -> [[T; M]; 2] {
        let mut rows: [usize; M] = from_fn(|j| (bound >> (8 * j)) as usize % N);
        let inside = (1..M).fold(u128::MAX, |all, j| all & self.below[j][rows[j]]);
        rows[0] = inside.trailing_zeros() as usize % N;
        // A bound follows on each axis where the point is above the defining points of all others.
        let (point, mut blocked) = (self.places[rows[0]], 0);
        for (j, &row) in rows.iter().enumerate().skip(1) {
            blocked |= ((self.places[row] | SPARE) - point) & !(0xFF << (8 * j));
        }
        blocked |= SPARE - point;
        for shift in (1..M).map(|j| 8 * j) {
            // Written in any case, as the branch could not be predicted.
            next[usize::from(*count)] = bound & !(0xFF << shift) | (rows[0] as u64) << shift;
            *count += (!blocked >> (shift + 7)) as u8 & 1;
        }
        let larger = |a: T, b: T| if a > b { a } else { b };
        let lower =
            |j: usize| (1..j).fold(values[j][rows[0]], |a, k| larger(a, values[j][rows[k]]));
        [from_fn(lower), from_fn(|j| values[j][rows[j]])]
    }

    /// Calls `visit` with the `values` at the corners of each box, and `pause` now and then. On the
    /// first axis, both corners have the value at the box's upper end.
    #[inline(always)]
    fn sweep<T: Copy + PartialOrd, S, E>(
        &self,
        values: &Columns<T, M, N>,
        state: &mut S,
        visit: impl Fn(&mut S, [[T; M]; 2]),
        mut pause: impl FnMut(&mut S) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let (mut open, mut next) = (Vec::with_capacity(SIZE - 1), [0; 256]);
        open.push((1..M).map(|j| ((self.n + j) as u64) << (8 * j)).sum());
        while !open.is_empty() {
            let (start, mut count) = (open.len().saturating_sub(AT_ONCE), 0);
            for &bound in &open[start..] {
                visit(state, self.follow(bound, values, (&mut next, &mut count)));
            }
            open.truncate(start);
            open.extend_from_slice(&next[..usize::from(count)]);
            pause(state)?;
        }
        Ok(())
    }

    /// The sum over the boxes of the value at the end of the first axis, times the other sides.
    /// `values` has a row for each point, and then the faces as [`add_faces`] writes them.
    pub fn volume(&self, values: &Columns<f64, M, N>) -> f64 {
        vectorised(
            #[inline(always)]
            || {
                // Kahan's summation, of the sums between two pauses.
                let (mut part, mut sum, mut lost) = (0.0, 0.0, 0.0);
                let Ok(()) = self.sweep::<_, _, Infallible>(
                    values,
                    &mut part,
                    #[inline(always)]
                    |part, [lower, upper]| {
                        *part += (1..M).fold(upper[0], |all, j| all * (upper[j] - lower[j]));
                    },
                    #[inline(always)]
                    |part| {
                        let (term, before) = (std::mem::take(part) - lost, sum);
                        sum = before + term;
                        lost = (sum - before) - term;
                        Ok(())
                    },
                );
                sum
            },
        )
    }

    /// Reads the points that beat `reference` into `costs`, with its own in the row after theirs.
    /// `None` if there are too many, or none, or for a bad value.
    #[inline(always)]
    pub fn read(
        &mut self,
        points: &[f64],
        reference: &[f64],
        objectives: &[Objective],
        costs: &mut Columns<f64, M, N>,
    ) -> Option<()> {
        if objectives.iter().any(|goal| matches!(goal, Objective::Target(_))) {
            return None;
        }
        let signs: [f64; M] = from_fn(|j| objectives[j].cost(1.0));
        let cost_of = |row: &[f64; M]| -> [f64; M] { from_fn(|j| signs[j] * row[j] + 0.0) };
        let is_valid =
            |values: &[f64]| values.iter().fold(true, |all, x| all & (x.abs() <= LARGEST));
        let ((rows, []), ([reference], [])) = (points.as_chunks(), reference.as_chunks()) else {
            return None;
        };
        if rows.len() + M > N || !is_valid(points) || !is_valid(reference) {
            return None;
        }
        let (top, mut order, mut n) = (cost_of(reference), [0; N], 0);
        for (i, row) in rows.iter().map(cost_of).enumerate() {
            order[n % N] = i;
            n += usize::from((0..M).fold(true, |all, j| all & (row[j] < top[j])));
        }
        let (order, first) = (&mut order[..n], |i: usize| cost_of(&rows[i])[0]);
        sort::by_cost(order, N, first, |a, b| lexicographic(&rows[a], &rows[b]));
        for (row, own) in order.iter().map(|&i| cost_of(&rows[i])).chain([top]).enumerate() {
            (0..M).for_each(|j| costs[j][row % N] = own[j]);
        }
        self.n = n;
        (0..n).for_each(|row| order[row] = row);
        for (axis, column) in costs.iter().enumerate().skip(1) {
            sort::by_cost(order, N, |row| column[row % N], |a, b| a.cmp(&b));
            self.set(axis, order);
        }
        (n > 0).then_some(())
    }

    /// The costs on an `axis` in rising order, with the reference's last.
    #[inline(always)]
    fn sorted(&self, axis: usize, costs: &Columns<f64, M, N>) -> [f64; N] {
        let mut sorted = costs[axis];
        for row in 0..if axis > 0 { self.n } else { 0 } {
            let place = (self.places[row % N] >> (8 * axis)) as usize;
            sorted[place.wrapping_sub(1) % N] = costs[axis][row % N];
        }
        sorted
    }
}

/// Turns the reference's row `n` into the faces: each has its value on one axis, and `least` on all
/// others.
#[inline(always)]
pub fn add_faces<T: Copy, const M: usize, const N: usize>(
    values: &mut Columns<T, M, N>,
    n: usize,
    least: T,
) {
    for (axis, column) in values.iter_mut().enumerate() {
        let top = column[n];
        column[n..n + M].fill(least);
        column[n + axis] = top;
    }
}

/// Hands the boxes of a clean front of at most [`MOST_POINTS`] to `visitor`, in ranks.
pub fn decompose<const M: usize>(
    knots: &Knots,
    visitor: &mut impl Visitor,
    pulse: &mut Pulse,
) -> Result<()> {
    let (points, n) = (knots.ranks.as_chunks::<M>().0, knots.n());
    let (mut orders, mut ranks) = (Orders::<M, SIZE>::new(n), [[0; SIZE]; M]);
    for (axis, column) in ranks.iter_mut().enumerate() {
        column.iter_mut().zip(points).for_each(|(rank, point)| *rank = point[axis]);
        column[n] = knots.top[axis];
        if axis > 0 {
            // A counting sort: how many points lie below each rank.
            let (mut below, mut order) = ([0u8; SIZE], [0; SIZE]);
            column[..n].iter().for_each(|&rank| below[(rank as usize + 1) % SIZE] += 1);
            (1..=n).for_each(|rank| below[rank] += below[rank - 1]);
            for (row, &rank) in column[..n].iter().enumerate() {
                let place = &mut below[rank as usize % SIZE];
                (order[usize::from(*place) % SIZE], *place) = (row, *place + 1);
            }
            orders.set(axis, &order[..n]);
        }
    }
    add_faces(&mut ranks, n, 0);
    let is_tied = knots.top.iter().any(|&top| top as usize <= n);
    vectorised(
        #[inline(always)]
        || {
            orders.sweep(
                &ranks,
                visitor,
                #[inline(always)]
                |visitor, [mut lower, upper]| {
                    lower[0] = 0;
                    if !is_tied || (1..M).all(|j| lower[j] < upper[j]) {
                        visitor.visit(lower, upper);
                    }
                },
                |visitor| visitor.pause().and_then(|()| pulse.tick(8 * AT_ONCE)),
            )
        },
    )
}

fn hypervolume<const M: usize>(
    points: &[f64],
    reference: &[f64],
    objectives: &[Objective],
) -> Option<f64> {
    let (mut orders, mut costs) = (Orders::<M, SIZE>::new(0), [[0.0; SIZE]; M]);
    orders.read(points, reference, objectives, &mut costs)?;
    let (n, sorted) = (orders.n, from_fn::<_, M, _>(|axis| orders.sorted(axis, &costs)));
    if !are_moderate(M, sorted.iter().map(|own| &own[..=n])) {
        return None;
    }
    // The first axis is mirrored, as in `volume`. Only boxes whose mirror image is empty reach down
    // to a face.
    add_faces(&mut costs, n, sorted.iter().fold(f64::MAX, |least, own| least.min(own[0])));
    let top = costs[0][n];
    costs[0][..=n].iter_mut().for_each(|cost| *cost = top - *cost);
    Some(orders.volume(&costs)).filter(|volume| volume.is_finite())
}

/// `None` for a large set, for targets and bad values, and where products could leave the range of
/// `f64`.
pub fn small_hypervolume(points: &[f64], reference: &[f64], goals: &[Objective]) -> Option<f64> {
    match (goals.len(), points.len()) {
        (m, count) if count > m * MOST_POINTS => None,
        (3, _) => hypervolume::<3>(points, reference, goals),
        (4, _) => hypervolume::<4>(points, reference, goals),
        (5, _) => hypervolume::<5>(points, reference, goals),
        _ => None,
    }
}
