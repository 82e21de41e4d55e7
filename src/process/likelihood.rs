//! The hyperparameters that the results make most probable.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};

use super::descent::{Descent, Limits};
use super::kernel::{Kernel, Row, dot, inverse, matrix, take_root};
use crate::error::Result;
use crate::run::Pulse;
use crate::simd::vectorised;

/// Independent normal priors on the logarithms of the hyperparameters, cut off at bounds.
#[derive(Clone, Copy)]
pub struct Prior<'a> {
    pub centres: &'a [f64],
    pub spreads: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

struct Evidence<'a> {
    points: &'a [f64],
    columns: Mat<f64>,
    is_category: &'a [bool],
    values: &'a [f64],
    /// Of each point with itself and those after it.
    rows: Vec<Row>,
    square: Mat<f64>,
}

impl Evidence<'_> {
    /// The negative log marginal likelihood, less its constant. Its gradient is added to `slopes`.
    #[inline(always)]
    fn loss(&mut self, logs: &[f64], slopes: &mut [f64]) -> f64 {
        let (kernel, d) = (Kernel::new(self.is_category, logs), self.is_category.len());
        let Self { points, columns, values, rows, square, .. } = self;
        for (j, row) in rows.iter_mut().enumerate() {
            kernel.fill(&points[j * d..][..d], columns, j, row);
            kernel.covariances(row, &mut square.col_as_slice_mut(j)[j..]);
            square[(j, j)] += kernel.noise;
        }
        if !take_root(square) {
            return f64::INFINITY;
        }
        let half_log_determinant: f64 = (0..values.len()).map(|i| square[(i, i)].ln()).sum();
        let inverse = inverse(square);
        let (lower, upper) = (BlockStructure::TriangularLower, BlockStructure::TriangularUpper);
        matmul(
            square.as_mut(),
            lower,
            Accum::Replace,
            inverse.transpose(),
            upper,
            &inverse,
            lower,
            1.0,
            Par::Seq,
        );
        let surprise = &inverse * faer::ColRef::from_slice(values);
        let weights: Vec<f64> = (inverse.transpose() * &surprise).iter().copied().collect();

        let mut terms = vec![0.0; values.len()];
        for (j, row) in rows.iter_mut().enumerate() {
            // The loss changes by half of this matrix times the change of the covariances. Each
            // entry below the diagonal stands for two.
            let residuals = &mut square.col_as_slice_mut(j)[j..];
            for (residual, weight) in residuals.iter_mut().zip(&weights[j..]) {
                *residual -= weight * weights[j];
            }
            residuals[0] *= 0.5;
            for (i, &residual) in residuals.iter().enumerate() {
                (row.fall[i], row.base[i]) = (row.fall[i] * residual, row.base[i] * row.base[i]);
            }
            slopes[d] += dot(residuals, &row.signal);
            slopes[d + 1] += kernel.trend * dot(residuals, &row.base);
            slopes[d + 2] += kernel.noise * residuals[0];
            for axis in 0..d {
                let (column, own) = (&columns.col_as_slice(axis)[j..], points[j * d + axis]);
                slopes[axis] += kernel.rates[axis]
                    * if kernel.is_category[axis] {
                        for ((term, &other), &signal) in
                            terms.iter_mut().zip(column).zip(&row.signal)
                        {
                            *term = if other == own { 0.0 } else { signal };
                        }
                        dot(residuals, &terms)
                    } else {
                        for (term, &other) in terms.iter_mut().zip(column) {
                            *term = (other - own) * (other - own);
                        }
                        dot(&row.fall, &terms)
                    };
            }
        }
        0.5 * surprise.squared_norm_l2() + half_log_determinant
    }
}

/// The logarithms of the hyperparameters, found from `start`, and their negative log posterior.
///
/// `points` has a row for each of the `values`.
pub fn fit(
    points: &[f64],
    is_category: &[bool],
    values: &[f64],
    prior: Prior,
    start: &[f64],
    pulse: &mut Pulse,
) -> Result<(Vec<f64>, f64)> {
    let n = values.len();
    let (columns, rows) =
        (matrix(points, is_category.len()), (0..n).map(|_| Row::default()).collect());
    let mut evidence =
        Evidence { points, columns, is_category, values, rows, square: Mat::zeros(n, n) };
    let Prior { centres, spreads, lower, upper } = prior;
    let mut descent = Descent::new(
        start,
        Limits { lower, upper, stride: 0.5, tolerance: 3e-3, evaluations: 100 },
    );
    while !descent.is_done {
        let (mut loss, mut slopes) = (0.0, Vec::new());
        for ((log, centre), spread) in descent.trial.iter().zip(centres).zip(spreads) {
            loss += 0.5 * ((log - centre) / spread).powi(2);
            slopes.push((log - centre) / (spread * spread));
        }
        loss += vectorised(
            #[inline(always)]
            || evidence.loss(&descent.trial, &mut slopes),
        );
        descent.tell(loss, &slopes);
        pulse.tick(n * n * n / 8)?;
    }
    Ok((descent.best, descent.loss))
}
