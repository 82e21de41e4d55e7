//! A process given some values: predictions, their gradients, and joint samples.

use std::sync::Arc;

use faer::Mat;
use faer::linalg::matmul::triangular::BlockStructure;

use super::design::{Design, covariances, product, root};
use super::kernel::{Axis, Kernel, Row, dot, matrix, noise_of};
use super::likelihood::Results;
use crate::error::Result;
use crate::run::Run;
use crate::simd::vectorised;
use crate::threads;

/// Points that are predicted together.
const BLOCK: usize = 64;

/// Its prior mean is 0. It may be given several samples of the values at once, and then has a mean
/// for each; the variance does not depend on them.
pub struct Posterior {
    design: Arc<Design>,
    /// y, L⁻¹ y and K⁻¹ y, with a column for each sample.
    values: Mat<f64>,
    surprises: Mat<f64>,
    weights: Mat<f64>,
}

/// For p points in d dimensions and S samples: (p, S), (p), and if wanted (p, d, S) and (p, d).
pub struct Prediction {
    pub mean: Vec<f64>,
    pub std: Vec<f64>,
    pub d_mean: Vec<f64>,
    pub d_std: Vec<f64>,
}

impl Posterior {
    pub fn new(Results { axes, points, values, noises }: Results, logs: &[f64]) -> Result<Self> {
        let kernel = Kernel::new(axes, logs);
        let noises = noises.iter().map(|&known| noise_of(known, kernel.noise)).collect();
        Ok(Self::on(Design::new(kernel, points.to_vec(), noises)?, matrix(values, 1)))
    }

    fn on(design: Arc<Design>, values: Mat<f64>) -> Self {
        let whitener = design.whitener.as_ref();
        let surprises = product(whitener, BlockStructure::TriangularLower, &values);
        let weights = product(whitener.transpose(), BlockStructure::TriangularUpper, &surprises);
        Self { design, values, surprises, weights }
    }

    pub fn dimension(&self) -> usize {
        self.design.points.ncols()
    }

    /// The same, had each value been less by `shift`.
    pub fn shifted(&self, shift: f64) -> Self {
        let shifts = Mat::full(self.values.nrows(), self.values.ncols(), shift);
        Self::on(self.design.clone(), &self.values - shifts)
    }

    /// For each value: its entry of K⁻¹ y, and of the diagonal of K⁻¹. They give its prediction from
    /// the other values.
    pub fn precisions(&self) -> [Vec<f64>; 2] {
        let diagonal = (0..self.values.nrows()).map(|i| self.design.precision(i)).collect();
        [self.weights.col_as_slice(0).to_vec(), diagonal]
    }

    /// Joint samples of the function at k `points`, as rows of `samples`, and the process given each.
    ///
    /// `normals` are laid out alike; zeros give the mean. This process must have one sample.
    pub fn given(
        &self,
        points: &[f64],
        normals: &[f64],
        samples: usize,
        jitter: f64,
        run: &Run,
    ) -> Result<(Vec<f64>, Self)> {
        let (design, d) = (&*self.design, self.dimension());
        let (mut jitters, mut errors) = (vec![jitter; points.len() / d], matrix(normals, samples));
        if normals.iter().any(|&normal| normal != 0.0) {
            let (reach, new) = (design.reach(points), matrix(points, d));
            let rest =
                covariances::<true>(&design.kernel, points, &new) - reach.transpose() * &reach;
            let root = root(|| rest.clone(), &mut jitters)?;
            errors = product(root.as_ref(), BlockStructure::TriangularLower, &errors);
        }
        let mean = self.predict(points, false, run)?.mean;
        let draw = |i: usize| mean[i / samples] + errors[(i / samples, i % samples)];
        let drawn: Vec<_> = (0..normals.len()).map(draw).collect();

        let (mut rows, mut noises) = (design.rows.clone(), design.noises.clone());
        let mut values: Vec<_> =
            (0..noises.len() * samples).map(|i| self.values[(i / samples, 0)]).collect();
        let seen = points.chunks_exact(d).zip(drawn.chunks_exact(samples));
        for ((point, drawn), jitter) in seen.zip(jitters) {
            // Two values at one point say as much as their weighted mean, so K need not grow.
            if let Some(i) = design.place(point) {
                let share = jitter / (jitter + noises[i]);
                for (value, drawn) in values[i * samples..].iter_mut().zip(drawn) {
                    *value = drawn + share * (*value - drawn);
                }
                noises[i] *= share;
            } else {
                rows.extend(point);
                values.extend(drawn);
                noises.push(jitter);
            }
        }
        let design = Design::new(design.kernel.clone(), rows, noises)?;
        Ok((drawn, Self::on(design, matrix(&values, samples))))
    }

    /// Of the function, or if `noisy` of a new measurement.
    ///
    /// Where a value was seen, that takes n steps in place of n² (Rasmussen and Williams, 5.4.2).
    pub fn predict(&self, points: &[f64], noisy: bool, run: &Run) -> Result<Prediction> {
        let (design, samples) = (&*self.design, self.values.ncols());
        let points = points.chunks_exact(self.dimension());
        let places: Vec<_> = points.clone().map(|point| design.place(point)).collect();
        let unseen = points.clone().zip(&places).filter(|(_, place)| place.is_none());
        let unseen: Vec<_> = unseen.flat_map(|(point, _)| point).copied().collect();
        let found = self.predict_anywhere(&unseen, noisy, false, run)?;
        let (mut means, mut stds) = (found.mean.into_iter(), found.std.into_iter());
        let (mut mean, mut std) = (Vec::new(), Vec::new());
        for (point, place) in points.zip(places) {
            let Some(i) = place else {
                mean.extend(means.by_ref().take(samples));
                std.extend(stds.next());
                continue;
            };
            let noise = design.noises[i];
            mean.extend((0..samples).map(|j| self.values[(i, j)] - noise * self.weights[(i, j)]));
            std.push(
                design.deviation(point, noisy, |_| noise * (1.0 - noise * design.precision(i))),
            );
        }
        Ok(Prediction { mean, std, ..found })
    }

    /// The same without that shortcut, and with the `gradient` if wanted. By a category it is 0.
    pub fn predict_anywhere(
        &self,
        points: &[f64],
        noisy: bool,
        gradient: bool,
        run: &Run,
    ) -> Result<Prediction> {
        let (d, n, samples) = (self.dimension(), self.values.nrows(), self.values.ncols());
        self.in_blocks(points, gradient, n * (n / 16 + d + 4), run, |points, mean, std, slopes| {
            let reach = self.design.reach(points);
            let means = self.surprises.transpose() * &reach;
            for (i, mean) in mean.chunks_exact_mut(samples).enumerate() {
                mean.copy_from_slice(means.col_as_slice(i));
            }
            self.design.deviations(points, noisy, &reach, std);
            if let Some((d_mean, d_std)) = slopes {
                vectorised(
                    #[inline(always)]
                    || self.slopes(points, &reach, std, d_mean, d_std),
                );
            }
        })
    }

    /// The means, and the deviations given only the `leading` values. Those are never less than
    /// the true ones, and take `leading`² steps in place of n². There must be one sample.
    pub fn predict_roughly(
        &self,
        points: &[f64],
        noisy: bool,
        leading: usize,
        run: &Run,
    ) -> Result<[Vec<f64>; 2]> {
        let (design, d, n) = (&*self.design, self.dimension(), self.values.nrows());
        let leading = leading.min(n);
        let whitener = design.whitener.get(..leading, ..leading);
        let cost = leading * leading / 16 + n * (d + 4);
        let rough = self.in_blocks(points, false, cost, run, |points, mean, std, _| {
            let all = covariances::<false>(&design.kernel, points, &design.points);
            for (i, mean) in mean.iter_mut().enumerate() {
                *mean = dot(all.col_as_slice(i), self.weights.col_as_slice(0));
            }
            let first = all.get(..leading, ..).to_owned();
            let reach = product(whitener, BlockStructure::TriangularLower, &first);
            design.deviations(points, noisy, &reach, std);
        })?;
        Ok([rough.mean, rough.std])
    }

    /// Shares `points` out to the threads. `predict` fills in a block's means and deviations, and
    /// their slopes if there is to be a `gradient`. `cost` is its nanoseconds for one point.
    fn in_blocks(
        &self,
        points: &[f64],
        gradient: bool,
        cost: usize,
        run: &Run,
        predict: impl Fn(&[f64], &mut [f64], &mut [f64], Option<(&mut [f64], &mut [f64])>) + Sync,
    ) -> Result<Prediction> {
        let (d, samples) = (self.dimension(), self.values.ncols());
        let (count, sloped) = (points.len() / d, d * usize::from(gradient));
        let [mut mean, mut std, mut d_mean, mut d_std] =
            [samples, 1, sloped * samples, sloped].map(|width| vec![0.0; count * width]);
        let mut slopes = d_mean.chunks_mut(BLOCK * d * samples).zip(d_std.chunks_mut(BLOCK * d));
        let moments = mean.chunks_mut(BLOCK * samples).zip(std.chunks_mut(BLOCK));
        let tasks = points.chunks(BLOCK * d).zip(moments).map(|task| (task, slopes.next()));
        threads::for_each(tasks, count * cost, usize::MAX, run, |task, _, pulse| {
            let ((points, (mean, std)), slopes) = task;
            predict(points, mean, std, slopes);
            pulse.tick(BLOCK * cost)
        })?;
        Ok(Prediction { mean, std, d_mean, d_std })
    }

    #[inline(always)]
    fn slopes(
        &self,
        points: &[f64],
        reach: &Mat<f64>,
        std: &[f64],
        d_mean: &mut [f64],
        d_std: &mut [f64],
    ) {
        let Design { kernel, points: seen, whitener, .. } = &*self.design;
        let (d, samples) = (self.dimension(), self.weights.ncols());
        let solved = product(whitener.transpose(), BlockStructure::TriangularUpper, reach);
        let (mut row, mut slopes) = (Row::default(), vec![0.0; seen.nrows()]);
        for (i, point) in points.chunks_exact(d).enumerate() {
            kernel.fill(point, seen, 0, &mut row);
            let (twice_trend, base) = (2.0 * kernel.trend, kernel.own_base(point));
            for axis in 0..d {
                let (x, rate, column) = (point[axis], kernel.rates[axis], seen.col_as_slice(axis));
                let pairs = slopes.iter_mut().zip(column);
                // Half the derivative of the prior's variance.
                let of_prior = match kernel.axes[axis] {
                    Axis::Number => {
                        for (((slope, &other), fall), base) in pairs.zip(&row.fall).zip(&row.base) {
                            *slope =
                                rate * fall * (other - x) + twice_trend * base * kernel.tilt(other);
                        }
                        twice_trend * base * kernel.tilt(x)
                    }
                    Axis::Regressor => {
                        pairs.for_each(|(slope, other)| *slope = rate * other);
                        rate * x
                    }
                    _ => continue,
                };
                for (sample, out) in
                    d_mean[(i * d + axis) * samples..][..samples].iter_mut().enumerate()
                {
                    *out = dot(&slopes, self.weights.col_as_slice(sample));
                }
                d_std[i * d + axis] = (of_prior - dot(&slopes, solved.col_as_slice(i))) / std[i];
            }
        }
    }
}
