//! The hyperparameters that the results make most probable.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par};

use super::descent::{Descent, Limits};
use super::kernel::{Axis, Kernel, Row, dot, inverse, matrix, noise_of, take_root};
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

/// `points` has a row for each of the `values`. Their `noises` are variances; NaN if unknown.
#[derive(Clone, Copy)]
pub struct Results<'a> {
    pub axes: &'a [Axis],
    pub points: &'a [f64],
    pub values: &'a [f64],
    pub noises: &'a [f64],
}

struct Evidence<'a> {
    results: Results<'a>,
    columns: Mat<f64>,
    /// Of each point with itself and those after it.
    rows: Vec<Row>,
    square: Mat<f64>,
}

impl<'a> Evidence<'a> {
    fn new(results: Results<'a>) -> Self {
        let (n, columns) = (results.values.len(), matrix(results.points, results.axes.len()));
        let rows = (0..n).map(|_| Row::default()).collect();
        Self { results, columns, rows, square: Mat::zeros(n, n) }
    }

    /// The negative log posterior, less its constant, and its gradient.
    fn posterior_loss(&mut self, logs: &[f64], prior: Prior) -> (f64, Vec<f64>) {
        let (mut loss, mut slopes) = (0.0, Vec::new());
        for ((log, centre), spread) in logs.iter().zip(prior.centres).zip(prior.spreads) {
            loss += 0.5 * ((log - centre) / spread).powi(2);
            slopes.push((log - centre) / (spread * spread));
        }
        loss += vectorised(
            #[inline(always)]
            || self.loss(logs, &mut slopes),
        );
        (loss, slopes)
    }

    /// The negative log marginal likelihood, less its constant. Its gradient is added to `slopes`.
    #[inline(always)]
    fn loss(&mut self, logs: &[f64], slopes: &mut [f64]) -> f64 {
        let Self { results: Results { axes, points, values, noises }, columns, rows, square } =
            self;
        let (kernel, d) = (Kernel::new(axes, logs), axes.len());
        for (j, row) in rows.iter_mut().enumerate() {
            kernel.fill(&points[j * d..][..d], columns, j, row);
            kernel.covariances(row, &mut square.col_as_slice_mut(j)[j..]);
            square[(j, j)] += noise_of(noises[j], kernel.noise);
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
            slopes[d + 2] += if noises[j].is_nan() { kernel.noise * residuals[0] } else { 0.0 };
            for axis in 0..d {
                let (column, at) = (&columns.col_as_slice(axis)[j..], points[j * d + axis]);
                slopes[axis] += kernel.rates[axis]
                    * match &axes[axis] {
                        Axis::Number => {
                            for (term, &other) in terms.iter_mut().zip(column) {
                                *term = (other - at) * (other - at);
                            }
                            dot(&row.fall, &terms)
                        }
                        Axis::Regressor => -2.0 * at * dot(residuals, column),
                        levels => {
                            terms[..column.len()].copy_from_slice(&row.signal);
                            levels.for_each_distance(at, column, &mut terms, |term, distance| {
                                *term *= distance;
                            });
                            dot(residuals, &terms)
                        }
                    };
            }
        }
        0.5 * surprise.squared_norm_l2() + half_log_determinant
    }
}

/// The logarithms of the hyperparameters, found from `start`, and their negative log posterior.
pub fn fit(
    results: Results,
    prior: Prior,
    start: &[f64],
    pulse: &mut Pulse,
) -> Result<(Vec<f64>, f64)> {
    let (n, mut evidence) = (results.values.len(), Evidence::new(results));
    let Prior { lower, upper, .. } = prior;
    let mut descent = Descent::new(
        start,
        Limits { lower, upper, stride: 0.5, tolerance: 3e-3, evaluations: 100 },
    );
    while !descent.is_done {
        let (loss, slopes) = evidence.posterior_loss(&descent.trial, prior);
        descent.tell(loss, &slopes);
        pulse.tick(n * n * n / 8)?;
    }
    Ok((descent.best, descent.loss))
}
