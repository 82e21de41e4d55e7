//! The hyperparameters that the results make most probable.

use super::algebra::{invert, outer_square, take_root};
use super::descent::{Descent, Limits};
use super::kernel::{Axis, Kernel, Row, dot, noise_of, same_group, wendland};
use super::matrix::Matrix;
use crate::error::Result;
use crate::run::Pulse;
use crate::simd::vectorised;

/// A normal prior on the logarithms of the hyperparameters, cut off at bounds.
///
/// Each deviates from its centre by a part of its own, with its entry of `spreads`; and by a part
/// that it shares with all that have its entry of `groups`, with their entry of `shared`.
#[derive(Clone, Copy)]
pub struct Prior<'a> {
    pub centres: &'a [f64],
    pub spreads: &'a [f64],
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    pub groups: &'a [f64],
    pub shared: &'a [f64],
}

impl Prior<'_> {
    /// Its negative logarithm, less a constant, and the gradient of that.
    fn loss(&self, logs: &[f64]) -> (f64, Vec<f64>) {
        let deviation = |i: usize| logs[i] - self.centres[i];
        let precision = |i: usize| self.spreads[i].powi(-2);
        let slope = |i: usize| {
            let members = (0..logs.len()).filter(|&k| self.groups[k] == self.groups[i]);
            let (pull, weight) = members.fold((0.0, 0.0), |(pull, weight), k| {
                (pull + precision(k) * deviation(k), weight + precision(k))
            });
            let variance = self.shared[i] * self.shared[i];
            precision(i) * (deviation(i) - variance * pull / (1.0 + variance * weight))
        };
        let slopes: Vec<_> = (0..logs.len()).map(slope).collect();
        (slopes.iter().enumerate().map(|(i, slope)| 0.5 * slope * deviation(i)).sum(), slopes)
    }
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
    columns: Matrix,
    /// Of each point with itself and those after it.
    rows: Vec<Row>,
    /// The covariance K = L Lᵀ, and then what follows from it; and L⁻ᵀ.
    square: Matrix,
    upper: Matrix,
}

impl<'a> Evidence<'a> {
    fn new(results: Results<'a>) -> Self {
        let (n, columns) =
            (results.values.len(), Matrix::from_rows(results.points, results.axes.len()));
        let rows = (0..n).map(|_| Row::default()).collect();
        Self { results, columns, rows, square: Matrix::zeros(n, n), upper: Matrix::zeros(n, n) }
    }

    /// The negative log posterior, less its constant, and its gradient.
    fn posterior_loss(&mut self, logs: &[f64], prior: Prior) -> Result<(f64, Vec<f64>)> {
        let (mut loss, mut slopes) = prior.loss(logs);
        loss += vectorised(
            #[inline(always)]
            || self.loss(logs, &mut slopes),
        )?;
        Ok((loss, slopes))
    }

    /// The negative log marginal likelihood, less its constant. Its gradient is added to `slopes`.
    #[inline(always)]
    fn loss(&mut self, logs: &[f64], slopes: &mut [f64]) -> Result<f64> {
        let Self {
            results: Results { axes, points, values, noises },
            columns,
            rows,
            square,
            upper,
        } = self;
        let (kernel, d) = (Kernel::new(axes, logs), axes.len());
        for (j, row) in rows.iter_mut().enumerate() {
            kernel.fill(&points[j * d..][..d], columns, j, row);
            row.covariances(&mut square.column_mut(j)[j..]);
            square[(j, j)] += noise_of(noises[j], kernel.noise);
        }
        if !take_root(square)? {
            return Ok(f64::INFINITY);
        }
        let half_log_determinant: f64 = (0..values.len()).map(|i| square[(i, i)].ln()).sum();
        invert(square, upper)?;
        outer_square(upper, square)?;
        let (mut weights, mut misfit) = (vec![0.0; values.len()], 0.0);
        for j in 0..values.len() {
            let column = &upper.column(j)[..=j];
            let surprise = dot(column, values);
            weights.iter_mut().zip(column).for_each(|(weight, entry)| *weight += surprise * entry);
            misfit += surprise * surprise;
        }

        let mut terms = vec![0.0; values.len()];
        for (j, row) in rows.iter_mut().enumerate() {
            // The loss changes by half of this matrix times the change of the covariances. Each
            // entry below the diagonal stands for two.
            let residuals = &mut square.column_mut(j)[j..];
            for (residual, weight) in residuals.iter_mut().zip(&weights[j..]) {
                *residual -= weight * weights[j];
            }
            residuals[0] *= 0.5;
            row.fall.iter_mut().zip(&*residuals).for_each(|(fall, residual)| *fall *= residual);
            slopes[d] += dot(residuals, &row.signal);
            slopes[d + 1] += if noises[j].is_nan() { kernel.noise * residuals[0] } else { 0.0 };
            for axis in 0..d {
                let (column, at) = (&columns.column(axis)[j..], points[j * d + axis]);
                slopes[axis] += kernel.rates[axis]
                    * match &axes[axis] {
                        Axis::Number => {
                            for (term, &other) in terms.iter_mut().zip(column) {
                                *term = (other - at) * (other - at);
                            }
                            dot(&row.fall, &terms)
                        }
                        Axis::Regressor => -2.0 * at * dot(residuals, column),
                        Axis::Effect => {
                            for (term, &other) in terms.iter_mut().zip(column) {
                                *term = wendland(at, other);
                            }
                            -2.0 * dot(residuals, &terms)
                        }
                        Axis::Group => {
                            for (term, &other) in terms.iter_mut().zip(column) {
                                *term = same_group(at, other);
                            }
                            -2.0 * dot(residuals, &terms)
                        }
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
        Ok(0.5 * misfit + half_log_determinant)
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
        let (loss, slopes) = evidence.posterior_loss(&descent.trial, prior)?;
        descent.tell(loss, &slopes);
        pulse.tick(n * n * n / 8)?;
    }
    Ok((descent.best, descent.loss))
}
