//! A point's ranks packed into words, so that one subtraction compares all its axes.
//!
//! Each axis has a field with a spare bit on top, which shows whether the subtraction borrowed.
//! The first axis has the highest field, so rows sort lexicographically.

use std::hash::Hash;

use crate::knots::Knots;

pub trait Row: Clone + Ord + Hash + AsRef<[u64]> + AsMut<[u64]> {
    fn zeros(words: usize) -> Self;
}

impl<const WORDS: usize> Row for [u64; WORDS] {
    fn zeros(_: usize) -> Self {
        [0; WORDS]
    }
}

impl Row for Vec<u64> {
    fn zeros(words: usize) -> Self {
        vec![0; words]
    }
}

/// `with_rows!(packing, R => expression)` makes `R` the smallest type of row that serves.
macro_rules! with_rows {
    ($packing:expr, $row:ident => $body:expr) => {
        with_rows!($packing, $row, $body, 1 => [u64; 1], 2 => [u64; 2], 3..=5 => [u64; 5], _ => Vec<u64>)
    };
    ($packing:expr, $row:ident, $body:expr, $($words:pat => $kind:ty),*) => {
        match $packing.words {
            $($words => {
                type $row = $kind;
                $body
            })*
        }
    };
}
pub(super) use with_rows;

#[derive(Clone)]
pub struct Packing {
    pub words: usize,
    /// For each axis, the word and the lowest bit of its field.
    fields: Vec<(usize, u32)>,
    /// Of a rank.
    bits: u32,
    /// The spare bits of a word.
    spare: u64,
}

impl Packing {
    pub fn new(knots: &Knots) -> Self {
        let bits = knots.top.iter().fold(1, |most, &top| most.max(top)).ilog2() + 1;
        let each = (64 / (bits + 1)) as usize;
        let field = |axis: usize| (axis / each, (each - 1 - axis % each) as u32 * (bits + 1));
        Self {
            words: knots.m().div_ceil(each),
            fields: (0..knots.m()).map(field).collect(),
            bits,
            spare: (0..each).fold(0, |spare, axis| spare | 1 << (field(axis).1 + bits)),
        }
    }

    pub fn pack<R: Row>(&self, ranks: &[u32]) -> R {
        let mut row = R::zeros(self.words);
        for (&rank, &(word, shift)) in ranks.iter().zip(&self.fields) {
            row.as_mut()[word] |= u64::from(rank) << shift;
        }
        row
    }

    /// The rank of `row` on `axis`.
    #[inline(always)]
    pub fn rank<R: Row>(&self, row: &R, axis: usize) -> u32 {
        let (word, shift) = self.fields[axis];
        (row.as_ref()[word] >> shift & ((1 << self.bits) - 1)) as u32
    }

    /// The rank of `row` on `axis`, and the row with a 0 there.
    #[inline(always)]
    pub fn split<R: Row>(&self, row: &R, axis: usize) -> (u32, R) {
        let (rank, (at, shift), mut rest) = (self.rank(row, axis), self.fields[axis], row.clone());
        for (i, word) in rest.as_mut().iter_mut().enumerate() {
            *word ^= if i == at { u64::from(rank) << shift } else { 0 };
        }
        (rank, rest)
    }

    /// The spare bits of the fields where `a` is greater.
    #[inline(always)]
    fn greater(&self, a: u64, b: u64) -> u64 {
        !((b | self.spare) - a) & self.spare
    }

    /// `yes` in the fields whose spare bit is in `marks`, and `no` in the others.
    #[inline(always)]
    fn select(&self, marks: u64, yes: u64, no: u64) -> u64 {
        no ^ ((yes ^ no) & (marks - (marks >> self.bits)))
    }

    /// Whether `a` is nowhere greater than `b`.
    #[inline(always)]
    pub fn covers<R: Row>(&self, a: &R, b: &R) -> bool {
        a.as_ref().iter().zip(b.as_ref()).fold(0, |any, (&a, &b)| any | self.greater(a, b)) == 0
    }

    #[inline(always)]
    pub fn max<R: Row>(&self, a: &R, b: &R) -> R {
        let mut most = a.clone();
        for (a, &b) in most.as_mut().iter_mut().zip(b.as_ref()) {
            *a = self.select(self.greater(*a, b), *a, b);
        }
        most
    }

    /// If `point` exceeds `lower` on one axis alone, brings `last` below it there.
    #[inline(always)]
    pub fn apply_wall<R: Row>(&self, point: &R, lower: &R, last: &mut R) {
        let pairs = || point.as_ref().iter().zip(lower.as_ref());
        let (mut seen, mut several) = (false, false);
        for marks in pairs().map(|(&point, &lower)| self.greater(point, lower)) {
            several |= (seen & (marks != 0)) | (marks & marks.wrapping_sub(1) != 0);
            seen |= marks != 0;
        }
        for ((&point, &lower), last) in pairs().zip(last.as_mut()) {
            let marks = self.greater(point, lower) & !self.greater(point, *last);
            let marks = marks & u64::from(!several).wrapping_neg();
            *last = self.select(marks, point - (marks >> self.bits), *last);
        }
    }

    /// Adds `point` to `rows`, and drops those that it covers.
    #[inline(always)]
    pub fn absorb<R: Row>(&self, rows: &mut Vec<R>, point: R) {
        retain(rows, 0, |_, row| !self.covers(&point, row));
        rows.push(point);
    }

    /// Sorts the rows from `start` on, and drops those among them that another covers.
    #[inline(always)]
    pub fn clean<R: Row>(&self, rows: &mut Vec<R>, start: usize) {
        if rows.len() > start + 1 {
            rows[start..].sort_unstable();
            retain(rows, start, |kept, row| {
                !kept.iter().fold(false, |any, k| any | self.covers(k, row))
            });
        }
    }
}

/// Keeps those from `start` on that `test` accepts, given the ones kept so far; with no branch.
#[inline(always)]
fn retain<R: Row>(rows: &mut Vec<R>, start: usize, test: impl Fn(&[R], &R) -> bool) {
    let (rest, mut count) = (&mut rows[start..], 0);
    for i in 0..rest.len() {
        let row = rest[i].clone();
        let accepted = test(&rest[..count], &row);
        rest[count] = row;
        count += usize::from(accepted);
    }
    rows.truncate(start + count);
}
