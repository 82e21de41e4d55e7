//! The factorised covariance of the values at some points, whatever those values are.

use std::sync::Arc;

use super::algebra::{Shape, invert, product, take_root};
use super::kernel::{Kernel, Row, dot};
use super::matrix::Matrix;
use crate::error::{Error, Result};
use crate::pareto::lexicographic;
use crate::simd::vectorised;

/// A variance is at least this share of the prior's, below which it would be rounding error.
const RESOLUTION: f64 = 1e-13;

/// Where values were seen, and all that follows from that alone.
pub struct Design {
    pub kernel: Kernel,
    /// The points, row by row and as a matrix; and their indices in lexicographic order.
    pub rows: Vec<f64>,
    pub points: Matrix,
    order: Vec<usize>,
    /// The noise variance of each value.
    pub noises: Vec<f64>,
    /// L⁻¹, where L Lᵀ = K is the covariance of the values; and its transpose.
    pub whitener: Matrix,
    pub transposed: Matrix,
}

/// The Cholesky factor of `covariance()` with `noises` on its diagonal, which grow if they must.
pub fn root(covariance: impl Fn() -> Matrix, noises: &mut [f64]) -> Result<Matrix> {
    for _ in 0..30 {
        let mut matrix = covariance();
        noises.iter().enumerate().for_each(|(i, noise)| matrix[(i, i)] += noise);
        if take_root(&mut matrix)? {
            return Ok(matrix);
        }
        noises.iter_mut().for_each(|noise| *noise *= 10.0);
    }
    Err(Error::Argument(
        "the model's covariance is not positive definite; rescale the features".into(),
    ))
}

impl Design {
    pub fn new(kernel: Kernel, rows: Vec<f64>, mut noises: Vec<f64>) -> Result<Arc<Self>> {
        let d = kernel.rates.len();
        let (points, row) = (Matrix::from_rows(&rows, d), |i: usize| &rows[i * d..][..d]);
        let root = root(|| covariances::<true>(&kernel, &rows, &points), &mut noises)?;
        let mut transposed = Matrix::zeros(noises.len(), noises.len());
        invert(&root, &mut transposed)?;
        let whitener = transposed.transposed();
        let mut order: Vec<_> = (0..noises.len()).collect();
        order.sort_by(|&a, &b| lexicographic(row(a), row(b)));
        Ok(Arc::new(Self { kernel, rows, points, order, noises, whitener, transposed }))
    }

    /// The index of a value that was seen at `point`.
    pub fn place(&self, point: &[f64]) -> Option<usize> {
        let row = |i: usize| &self.rows[i * point.len()..][..point.len()];
        let found = self.order.binary_search_by(|&i| lexicographic(row(i), point));
        found.ok().map(|at| self.order[at])
    }

    /// Entry i of the diagonal of K⁻¹.
    pub fn precision(&self, i: usize) -> f64 {
        let column = &self.whitener.column(i)[i..];
        dot(column, column)
    }

    /// L⁻¹ times the covariances of the values with each of `points`.
    pub fn reach(&self, points: &[f64]) -> Result<Matrix> {
        let covariances = covariances::<false>(&self.kernel, points, &self.points);
        product(&self.whitener, Shape::Lower, &covariances)
    }

    /// Writes the deviation at each of `points`, whose `reach` has a column for each.
    pub fn deviations(&self, points: &[f64], noisy: bool, reach: &Matrix, out: &mut [f64]) {
        for (i, point) in points.chunks_exact(self.points.columns()).enumerate() {
            let column = reach.column(i);
            out[i] = self.deviation(point, noisy, |prior| prior - dot(column, column));
        }
    }

    /// At `point`, where `left` turns the prior's variance into the function's.
    pub fn deviation(&self, point: &[f64], noisy: bool, left: impl Fn(f64) -> f64) -> f64 {
        let kernel = &self.kernel;
        let prior = kernel.variance(point);
        (left(prior).max(RESOLUTION * prior) + if noisy { kernel.noise } else { 0.0 }).sqrt()
    }
}

/// A column for each of `points`, and a row for each of `others`; if `LOWER`, zeros above the diagonal.
pub fn covariances<const LOWER: bool>(kernel: &Kernel, points: &[f64], others: &Matrix) -> Matrix {
    let (d, mut row) = (others.columns(), Row::default());
    let mut result = Matrix::zeros(others.rows(), points.len() / d);
    vectorised(
        #[inline(always)]
        || {
            for (j, point) in points.chunks_exact(d).enumerate() {
                let first = if LOWER { j } else { 0 };
                kernel.fill(point, others, first, &mut row);
                row.covariances(&mut result.column_mut(j)[first..]);
            }
        },
    );
    result
}
