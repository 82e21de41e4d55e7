//! A process given some values: predictions and joint samples.

use std::sync::Arc;

use super::algebra::{Shape, product};
use super::design::{Design, covariances, root};
use super::kernel::{Kernel, noise_of};
use super::likelihood::Results;
use super::matrix::Matrix;
use super::rough::{Rough, Task};
use crate::error::Result;
use crate::run::Run;
use crate::simd::Level;
use crate::threads;

/// Points that are predicted together.
const BLOCK: usize = 64;
const ROUGH_BLOCK: usize = 1024;

/// Its prior mean is 0. It may be given several samples of the values at once, and then has a mean
/// for each; the variance does not depend on them.
pub struct Posterior {
    pub(super) design: Arc<Design>,
    /// y and K⁻¹ y, with a column for each sample; and L⁻¹ y, with a row for each.
    values: Matrix,
    pub(super) weights: Matrix,
    surprises: Matrix,
}

/// For p points and S samples: (p, S) and (p).
pub struct Prediction {
    pub mean: Vec<f64>,
    pub std: Vec<f64>,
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

    pub fn samples(&self) -> usize {
        self.values.columns()
    }

    /// Roughly the nanoseconds that one prediction takes.
    pub(super) fn cost(&self) -> usize {
        let n = self.values.rows();
        n * (n / 32 + self.dimension() / 3 + 2)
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
        let found = self.predict_anywhere(&unseen, noisy, run)?;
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
        Ok(Prediction { mean, std })
    }

    /// The same without that shortcut.
    fn predict_anywhere(&self, points: &[f64], noisy: bool, run: &Run) -> Result<Prediction> {
        let (d, samples, cost) = (self.dimension(), self.samples(), self.cost());
        let count = points.len() / d;
        let (mut mean, mut std) = (vec![0.0; count * samples], vec![0.0; count]);
        let moments = mean.chunks_mut(BLOCK * samples).zip(std.chunks_mut(BLOCK));
        let tasks = points.chunks(BLOCK * d).zip(moments);
        threads::for_each(tasks, count * cost, usize::MAX, run, |task, _, pulse| {
            let (points, (mean, std)) = task;
            self.write_moments(points, noisy, &self.design.reach(points)?, mean, std)?;
            pulse.tick(BLOCK * cost)
        })?;
        Ok(Prediction { mean, std })
    }

    /// Writes the predictions at `points`, whose [`Design::reach`] is given.
    pub(super) fn write_moments(
        &self,
        points: &[f64],
        noisy: bool,
        reach: &Matrix,
        mean: &mut [f64],
        std: &mut [f64],
    ) -> Result<()> {
        let means = product(&self.surprises, Shape::Full, reach)?;
        for (i, mean) in mean.chunks_exact_mut(self.samples()).enumerate() {
            mean.copy_from_slice(means.column(i));
        }
        self.design.deviations(points, noisy, reach, std);
        Ok(())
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
}
