//! Predictions, with what it takes to differentiate a function of them by the points.
//!
//! The derivatives by the means and deviations come back from the caller (reverse mode). So each
//! axis takes one pass over the values, however many samples there are.

use super::algebra::{Shape, product};
use super::kernel::{Axis, Row, dot, wendland_slope};
use super::matrix::Matrix;
use super::posterior::{Posterior, Prediction};
use crate::error::Result;
use crate::run::Run;
use crate::simd::vectorised;
use crate::threads;

/// One process at some points.
pub struct Tangent {
    pub prediction: Prediction,
    /// With a column for each point: [`Row::fall`], and K⁻¹ times its covariances with the values.
    falls: Matrix,
    solved: Matrix,
}

impl Tangent {
    fn new(posterior: &Posterior, points: &[f64], noisy: bool) -> Result<Self> {
        let (design, d) = (&*posterior.design, posterior.dimension());
        let (n, count, mut row) = (design.points.rows(), points.len() / d, Row::default());
        let (mut covariances, mut falls) = (Matrix::zeros(n, count), Matrix::zeros(n, count));
        vectorised(
            #[inline(always)]
            || {
                for (j, point) in points.chunks_exact(d).enumerate() {
                    design.kernel.fill(point, &design.points, 0, &mut row);
                    row.covariances(covariances.column_mut(j));
                    falls.column_mut(j).copy_from_slice(&row.fall);
                }
            },
        );
        let reach = product(&design.whitener, Shape::Lower, &covariances)?;
        let (mut mean, mut std) = (vec![0.0; count * posterior.samples()], vec![0.0; count]);
        posterior.write_moments(points, noisy, &reach, &mut mean, &mut std)?;
        let solved = product(&design.transposed, Shape::Upper, &reach)?;
        Ok(Self { prediction: Prediction { mean, std }, falls, solved })
    }

    /// One for each of the `posteriors`, at the same `points`.
    pub fn of_each(
        posteriors: &[&Posterior],
        points: &[f64],
        noisy: bool,
        run: &Run,
    ) -> Result<Vec<Self>> {
        let cost =
            |posterior: &Posterior| 2 * points.len() / posterior.dimension() * posterior.cost();
        let mut tangents: Vec<_> = posteriors.iter().map(|_| None).collect();
        let total = posteriors.iter().map(|posterior| cost(posterior)).sum();
        let tasks = posteriors.iter().zip(&mut tangents);
        threads::for_each(tasks, total, usize::MAX, run, |(posterior, tangent), _, pulse| {
            *tangent = Some(Self::new(posterior, points, noisy)?);
            pulse.tick(cost(posterior))
        })?;
        Ok(tangents.into_iter().flatten().collect())
    }

    /// Adds to `gradient` that of a function whose derivatives by the prediction are given.
    ///
    /// `posterior` and `points` are those that it was made of. By a category, the gradient is 0.
    pub fn pull_back(
        &self,
        posterior: &Posterior,
        points: &[f64],
        [by_mean, by_std]: [&[f64]; 2],
        gradient: &mut [f64],
    ) {
        let (design, d, samples) = (&*posterior.design, posterior.dimension(), posterior.samples());
        let kernel = &design.kernel;
        let [mut pulls, mut falling, mut slopes] =
            [(); 3].map(|()| vec![0.0; design.points.rows()]);
        vectorised(
            #[inline(always)]
            || {
                for (i, point) in points.chunks_exact(d).enumerate() {
                    // `pulls` become the derivatives by the point's covariances with the values.
                    let by_half_variance = by_std[i] / self.prediction.std[i];
                    for (pull, solved) in pulls.iter_mut().zip(self.solved.column(i)) {
                        *pull = -by_half_variance * solved;
                    }
                    for (sample, factor) in by_mean[i * samples..][..samples].iter().enumerate() {
                        for (pull, weight) in pulls.iter_mut().zip(posterior.weights.column(sample))
                        {
                            *pull += factor * weight;
                        }
                    }
                    for ((out, pull), fall) in
                        falling.iter_mut().zip(&pulls).zip(self.falls.column(i))
                    {
                        *out = pull * fall;
                    }
                    for (axis, &x) in point.iter().enumerate() {
                        let column = design.points.column(axis);
                        let pairs = slopes.iter_mut().zip(column);
                        gradient[i * d + axis] += kernel.rates[axis]
                            * match kernel.axes[axis] {
                                Axis::Number => {
                                    pairs.for_each(|(slope, other)| *slope = other - x);
                                    dot(&falling, &slopes)
                                }
                                Axis::Regressor => dot(&pulls, column) + by_half_variance * x,
                                Axis::Effect => {
                                    pairs.for_each(|(slope, &other)| {
                                        *slope = wendland_slope(x, other)
                                    });
                                    dot(&pulls, &slopes)
                                }
                                _ => 0.0,
                            };
                    }
                }
            },
        );
    }
}
