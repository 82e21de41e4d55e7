//! Products, the Cholesky factor and its inverse, for matrices of up to some hundred rows.
//!
//! All are made of one tile, which stays in registers. At these sizes that is about as quick as a
//! library for linear algebra, which would add over a minute to every build. Each entry is summed in
//! order, so a column of a product does not depend on the others.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::matrix::Matrix;
use crate::error::Result;
use crate::simd::{Arithmetic, Lanes, Level, Pack, Real};

/// A column of a tile.
type Strip<S> = Pack<S, 2>;

/// Where the left factor of a product has its zeros.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Full,
    Lower,
    Upper,
}

/// `left · right`
pub fn product(left: &Matrix, shape: Shape, right: &Matrix) -> Result<Matrix> {
    assert_eq!(left.columns(), right.rows());
    let mut out = Matrix::zeros(left.rows(), right.columns());
    Level::current()?.dispatch(Job::Product(left, shape, right, &mut out));
    Ok(out)
}

/// Writes at least the lower triangle of `upper · upperᵀ` to `out`.
pub fn outer_square(upper: &Matrix, out: &mut Matrix) -> Result<()> {
    Level::current().map(|level| _ = level.dispatch(Job::OuterSquare(upper, out)))
}

/// Replaces `matrix` by the Cholesky factor of its lower triangle; false if that has none.
pub fn take_root(matrix: &mut Matrix) -> Result<bool> {
    Ok(Level::current()?.dispatch(Job::Root(matrix)))
}

/// Writes L⁻ᵀ, for the Cholesky factor L, to `out`. That must be 0 below its diagonal.
pub fn invert(root: &Matrix, out: &mut Matrix) -> Result<()> {
    Level::current().map(|level| _ = level.dispatch(Job::Inverse(root, out)))
}

enum Job<'a> {
    Product(&'a Matrix, Shape, &'a Matrix, &'a mut Matrix),
    OuterSquare(&'a Matrix, &'a mut Matrix),
    Root(&'a mut Matrix),
    Inverse(&'a Matrix, &'a mut Matrix),
}

impl WithSimd for Job<'_> {
    /// Whether it succeeded.
    type Output = bool;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        match const { S::REGISTER_COUNT >= 32 } {
            true => self.run::<S, 8>(Pack::new(simd, 0.0)),
            false => self.run::<S, 4>(Pack::new(simd, 0.0)),
        }
    }
}

impl Job<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<S: Simd, const N: usize>(self, zero: Strip<S>) -> bool {
        let height = Strip::<S>::WIDTH;
        match self {
            Self::Product(left, shape, right, out) => {
                for row in (0..left.rows()).step_by(height) {
                    let start = if shape == Shape::Upper { row } else { 0 };
                    let end = if shape == Shape::Lower { row + height } else { usize::MAX };
                    for column in (0..right.columns()).step_by(N) {
                        let mut tile = Tile::<S, N> { row, column, strips: [zero; N] };
                        tile.add::<false>(left, right, start..end.min(left.columns()));
                        tile.store(out);
                    }
                }
            }
            Self::OuterSquare(upper, out) => {
                let n = upper.rows();
                for row in (0..n).step_by(height) {
                    for column in (0..n.min(row + height)).step_by(N) {
                        let mut tile = Tile::<S, N> { row, column, strips: [zero; N] };
                        tile.add::<true>(upper, upper, row..n);
                        tile.store(out);
                    }
                }
            }
            Self::Root(matrix) => return root::<S, N>(matrix, zero),
            Self::Inverse(root, out) => inverse::<S, N>(root, out, zero),
        }
        true
    }
}

/// Column j of L is (that of the matrix − Σ L[:, k] · L[j, k] over k < j) / L[j, j].
#[cfg_attr(not(debug_assertions), inline(always))]
fn root<S: Simd, const N: usize>(matrix: &mut Matrix, zero: Strip<S>) -> bool {
    let (n, height) = (matrix.rows(), Strip::<S>::WIDTH);
    for column in (0..n).step_by(N) {
        let first_row = column / height * height;
        for row in (first_row..n).step_by(height) {
            let mut tile = Tile::<S, N> { row, column, strips: [zero; N] };
            tile.add::<true>(matrix, matrix, 0..column);
            tile.take_from(matrix);
            tile.store(matrix);
        }
        let mut corner = Corner::<N>::of(matrix, column);
        if !corner.take_root() {
            return false;
        }
        for row in (first_row..n).step_by(height) {
            let mut tile = Tile::<S, N> { row, column, strips: [zero; N] };
            tile.take_from(matrix);
            tile.solve(&corner);
            tile.store(matrix);
        }
        for (j, reciprocal) in (column..n).zip(corner.reciprocals) {
            matrix.column_mut(j)[..j].fill(0.0);
            matrix[(j, j)] = 1.0 / reciprocal;
        }
    }
    true
}

/// Column j of U = L⁻ᵀ is (that of the identity − Σ U[:, k] · L[j, k] over k < j) / L[j, j].
#[cfg_attr(not(debug_assertions), inline(always))]
fn inverse<S: Simd, const N: usize>(root: &Matrix, out: &mut Matrix, zero: Strip<S>) {
    let n = root.rows();
    for column in (0..n).step_by(N) {
        let (corner, end) = (Corner::<N>::of(root, column), n.min(column + N));
        for j in column..end {
            out.column_mut(j)[..j].fill(0.0);
            out[(j, j)] = 1.0;
        }
        for row in (0..end).step_by(Strip::<S>::WIDTH) {
            let mut tile = Tile::<S, N> { row, column, strips: [zero; N] };
            tile.add::<true>(out, root, row.min(column)..column);
            tile.take_from(out);
            tile.solve(&corner);
            tile.store(out);
        }
    }
}

/// The lower triangle of N columns on the diagonal, row by row, with the reciprocals of the diagonal.
/// Past the matrix's end it goes on as the identity.
struct Corner<const N: usize> {
    rows: [[f64; N]; N],
    reciprocals: [f64; N],
}

impl<const N: usize> Corner<N> {
    #[inline(always)]
    fn of(matrix: &Matrix, first: usize) -> Self {
        let mut rows = [[0.0; N]; N];
        (0..N).for_each(|j| rows[j][j] = 1.0);
        for (i, row) in (first..matrix.rows()).zip(&mut rows) {
            (first..=i).zip(row).for_each(|(j, entry)| *entry = matrix[(i, j)]);
        }
        Self { reciprocals: std::array::from_fn(|j| 1.0 / rows[j][j]), rows }
    }

    /// Becomes its own Cholesky factor, but for the diagonal of `rows`; false if it has none.
    #[inline(always)]
    fn take_root(&mut self) -> bool {
        for j in 0..N {
            let pivot = self.rows[j][j];
            if !(pivot > 0.0 && pivot.is_finite()) {
                return false;
            }
            self.reciprocals[j] = 1.0 / pivot.sqrt();
            for i in j + 1..N {
                self.rows[i][j] *= self.reciprocals[j];
                for k in j + 1..=i {
                    self.rows[i][k] -= self.rows[i][j] * self.rows[k][j];
                }
            }
        }
        true
    }
}

/// N strips side by side, from an entry on. Strips past a matrix's last column are never stored.
struct Tile<S: Simd, const N: usize> {
    row: usize,
    column: usize,
    strips: [Strip<S>; N],
}

impl<S: Simd, const N: usize> Tile<S, N> {
    /// Adds the `terms` of its part of `left · right`, or if `TRANSPOSED` of `left · rightᵀ`.
    #[inline(always)]
    fn add<const TRANSPOSED: bool>(&mut self, left: &Matrix, right: &Matrix, terms: Range<usize>) {
        let (height, last) = (Strip::<S>::WIDTH, right.columns().saturating_sub(1));
        let (inner, step) =
            if TRANSPOSED { (right.columns(), right.stride()) } else { (right.rows(), 1) };
        assert!(terms.end <= left.columns().min(inner) && self.row + height <= left.stride());
        assert!(if TRANSPOSED { self.column + N <= right.stride() } else { right.columns() > 0 });
        let (mut strips, mut strip, mut starts) = (self.strips, self.strips[0], [0; N]);
        for (j, start) in (self.column..).zip(&mut starts) {
            *start = if TRANSPOSED { j } else { j.min(last) * right.stride() };
        }
        let (lefts, rights, stride) = (left.entries(), right.entries(), left.stride());
        for k in terms {
            let at = k * stride + self.row;
            // SAFETY: by the first assertion, these lie in column k of `left`.
            strip.lanes_mut().copy_from_slice(unsafe { lefts.get_unchecked(at..at + height) });
            for j in 0..N {
                // SAFETY: by the assertions, this lies in a column of `right`.
                let factor = unsafe { *rights.get_unchecked(starts[j] + k * step) };
                strips[j] = strip.mul_add(strip.splat(factor), strips[j]);
            }
        }
        self.strips = strips;
    }

    /// Becomes its part of `matrix`, less what it was.
    #[inline(always)]
    fn take_from(&mut self, matrix: &Matrix) {
        let mut strip = self.strips[0];
        for j in 0..N {
            let start = (self.column + j).min(matrix.columns() - 1) * matrix.stride() + self.row;
            strip.lanes_mut().copy_from_slice(&matrix.entries()[start..][..Strip::<S>::WIDTH]);
            self.strips[j] = strip - self.strips[j];
        }
    }

    /// Divides it, from the right, by the transpose of `corner`.
    #[inline(always)]
    fn solve(&mut self, corner: &Corner<N>) {
        for j in 0..N {
            let mut strip = self.strips[j];
            for k in 0..j {
                strip = self.strips[k].mul_add(strip.splat(-corner.rows[j][k]), strip);
            }
            self.strips[j] = strip * strip.splat(corner.reciprocals[j]);
        }
    }

    #[inline(always)]
    fn store(&self, matrix: &mut Matrix) {
        for j in 0..N {
            if self.column + j < matrix.columns() {
                let start = (self.column + j) * matrix.stride() + self.row;
                let out = &mut matrix.entries_mut()[start..][..Strip::<S>::WIDTH];
                out.copy_from_slice(self.strips[j].lanes());
            }
        }
    }
}
