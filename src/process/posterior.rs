//! A process given some values: predictions, their gradients, and joint samples.

use std::sync::Arc;

use super::algebra::{Shape, product};
use super::design::{Design, covariances, root};
use super::kernel::{Axis, Kernel, Row, dot, noise_of};
use super::likelihood::Results;
use super::matrix::Matrix;
use super::rough::{Rough, Task};
use crate::error::Result;
use crate::run::Run;
use crate::simd::{Level, vectorised};
use crate::threads;

/// Points that are predicted together.
const BLOCK: usize = 64;
const ROUGH_BLOCK: usize = 1024;

/// Its prior mean is 0. It may be given several samples of the values at once, and then has a mean
/// for each; the variance does not depend on them.
pub struct Posterior {
    design: Arc<Design>,
    /// y and K⁻¹ y, with a column for each sample; and L⁻¹ y, with a row for each.
    values: Matrix,
    weights: Matrix,
    surprises: Matrix,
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
        Self::on(Design::new(kernel, points.to_vec(), noises)?, Matrix::from_rows(values, 1))
    }

    fn on(design: Arc<Design>, values: Matrix) -> Result<Self> {
        let surprises = product(&design.whitener, Shape::Lower, &values)?;
        let weights = product(&design.transposed, Shape::Upper, &surprises)?;
        Ok(Self { design, values, weights, surprises: surprises.transposed() })
    }

    pub fn dimension(&self) -> usize {
        self.design.points.columns()
    }

    /// The same, had each value been less by `shift`.
    pub fn shifted(&self, shift: f64) -> Result<Self> {
        let (values, less) = (&self.values, |i, j| self.values[(i, j)] - shift);
        Self::on(self.design.clone(), Matrix::from_fn(values.rows(), values.columns(), less))
    }

    /// For each value: its entry of K⁻¹ y, and of the diagonal of K⁻¹. They give its prediction from
    /// the other values.
    pub fn precisions(&self) -> [Vec<f64>; 2] {
        let diagonal = (0..self.values.rows()).map(|i| self.design.precision(i)).collect();
        [self.weights.column(0).to_vec(), diagonal]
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
        let (mut jitters, mut errors) =
            (vec![jitter; points.len() / d], Matrix::from_rows(normals, samples));
        if normals.iter().any(|&normal| normal != 0.0) {
            let (reach, new) = (design.reach(points)?, Matrix::from_rows(points, d));
            let prior = covariances::<true>(&design.kernel, points, &new);
            let explained = product(&reach.transposed(), Shape::Full, &reach)?;
            let rest = || {
                Matrix::from_fn(new.rows(), new.rows(), |i, j| prior[(i, j)] - explained[(i, j)])
            };
            errors = product(&root(rest, &mut jitters)?, Shape::Lower, &errors)?;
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
        Ok((drawn, Self::on(design, Matrix::from_rows(&values, samples))?))
    }

    /// Of the function, or if `noisy` of a new measurement.
    ///
    /// Where a value was seen, that takes n steps in place of n² (Rasmussen and Williams, 5.4.2).
    pub fn predict(&self, points: &[f64], noisy: bool, run: &Run) -> Result<Prediction> {
        let (design, samples) = (&*self.design, self.values.columns());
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
        let (d, n, samples) = (self.dimension(), self.values.rows(), self.values.columns());
        let (count, sloped) = (points.len() / d, d * usize::from(gradient));
        let cost = n * (n / 16 + d + 4);
        let [mut mean, mut std, mut d_mean, mut d_std] =
            [samples, 1, sloped * samples, sloped].map(|width| vec![0.0; count * width]);
        let mut slopes = d_mean.chunks_mut(BLOCK * d * samples).zip(d_std.chunks_mut(BLOCK * d));
        let moments = mean.chunks_mut(BLOCK * samples).zip(std.chunks_mut(BLOCK));
        let tasks = points.chunks(BLOCK * d).zip(moments).map(|task| (task, slopes.next()));
        threads::for_each(tasks, count * cost, usize::MAX, run, |task, _, pulse| {
            let ((points, (mean, std)), slopes) = task;
            let reach = self.design.reach(points)?;
            let means = product(&self.surprises, Shape::Full, &reach)?;
            for (i, mean) in mean.chunks_exact_mut(samples).enumerate() {
                mean.copy_from_slice(means.column(i));
            }
            self.design.deviations(points, noisy, &reach, std);
            if let Some((d_mean, d_std)) = slopes {
                let solved = product(&self.design.transposed, Shape::Upper, &reach)?;
                vectorised(
                    #[inline(always)]
                    || self.slopes(points, &solved, std, d_mean, d_std),
                );
            }
            pulse.tick(BLOCK * cost)
        })?;
        Ok(Prediction { mean, std, d_mean, d_std })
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
        let (d, n, level) = (self.dimension(), self.values.rows(), Level::current()?);
        let (count, leading) = (points.len() / d, leading.min(n));
        let rough = &Rough::new(&self.design, self.weights.column(0), leading);
        let cost = leading * leading / 32 + n * (d + 12) / 16;
        let [mut mean, mut std] = [vec![0.0; count], vec![0.0; count]];
        let moments = mean.chunks_mut(ROUGH_BLOCK).zip(std.chunks_mut(ROUGH_BLOCK));
        let tasks = points.chunks(ROUGH_BLOCK * d).zip(moments);
        threads::for_each(tasks, count * cost, usize::MAX, run, |task, _, pulse| {
            let (points, (mean, std)) = task;
            level.dispatch(Task { rough, points, noisy, mean, std });
            pulse.tick(ROUGH_BLOCK * cost)
        })?;
        Ok([mean, std])
    }

    /// `solved` is K⁻¹ times the covariances with each of `points`.
    #[inline(always)]
    fn slopes(
        &self,
        points: &[f64],
        solved: &Matrix,
        std: &[f64],
        d_mean: &mut [f64],
        d_std: &mut [f64],
    ) {
        let Design { kernel, points: seen, .. } = &*self.design;
        let (d, samples) = (self.dimension(), self.weights.columns());

        let (mut row, mut slopes) = (Row::default(), vec![0.0; seen.rows()]);
        for (i, point) in points.chunks_exact(d).enumerate() {
            kernel.fill(point, seen, 0, &mut row);
            let (twice_trend, base) = (2.0 * kernel.trend, kernel.own_base(point));
            for axis in 0..d {
                let (x, rate, column) = (point[axis], kernel.rates[axis], seen.column(axis));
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
                    *out = dot(&slopes, self.weights.column(sample));
                }
                d_std[i * d + axis] = (of_prior - dot(&slopes, solved.column(i))) / std[i];
            }
        }
    }
}
