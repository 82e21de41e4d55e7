//! A process given some values: predictions, their gradients, and joint samples.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};

use super::kernel::{Kernel, Row, dot, inverse_root, matrix};
use crate::error::{Error, Result};
use crate::run::Run;
use crate::simd::vectorised;
use crate::threads;

/// Points that are predicted together.
const BLOCK: usize = 64;

/// A variance is at least this share of the prior's, below which it would be rounding error.
const RESOLUTION: f64 = 1e-13;

/// Its prior mean is 0. It may be given several samples of the values at once, and then has a mean
/// for each; the variance does not depend on them.
#[derive(Clone)]
pub struct Posterior {
    kernel: Kernel,
    points: Mat<f64>,
    /// L⁻¹, where L Lᵀ is the covariance of the values.
    whitener: Mat<f64>,
    /// L⁻¹ y and L⁻ᵀ L⁻¹ y, with a column for each sample.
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

/// `triangle · other`
fn product(triangle: MatRef<f64>, shape: BlockStructure, other: &Mat<f64>) -> Mat<f64> {
    let (mut result, full) =
        (Mat::zeros(other.nrows(), other.ncols()), BlockStructure::Rectangular);
    matmul(result.as_mut(), full, Accum::Replace, triangle, shape, other, full, 1.0, Par::Seq);
    result
}

/// As [`inverse_root`], after adding `jitter` to the diagonal, or as much more as it takes.
fn factorised(mut covariance: Mat<f64>, mut jitter: f64) -> Result<[Mat<f64>; 2]> {
    for _ in 0..30 {
        (0..covariance.nrows()).for_each(|i| covariance[(i, i)] += jitter);
        if let Some(factors) = inverse_root(covariance.as_ref()) {
            return Ok(factors);
        }
        jitter *= 10.0;
    }
    Err(Error::Argument(
        "the model's covariance is not positive definite; rescale the features".into(),
    ))
}

impl Posterior {
    /// `points` has a row for each of the `values`, which are noisy.
    pub fn new(points: &[f64], is_category: &[bool], logs: &[f64], values: &[f64]) -> Result<Self> {
        let (kernel, columns) = (Kernel::new(is_category, logs), matrix(points, is_category.len()));
        let [whitener, _] = factorised(covariances(&kernel, points, &columns), kernel.noise)?;
        let surprises = &whitener * matrix(values, 1);
        Ok(Self::assembled(kernel, columns, whitener, surprises))
    }

    fn assembled(
        kernel: Kernel,
        points: Mat<f64>,
        whitener: Mat<f64>,
        surprises: Mat<f64>,
    ) -> Self {
        let weights = product(whitener.transpose(), BlockStructure::TriangularUpper, &surprises);
        Self { kernel, points, whitener, surprises, weights }
    }

    pub fn dimension(&self) -> usize {
        self.points.ncols()
    }

    /// The same, had each value been less by `shift`.
    pub fn shifted(&self, shift: f64) -> Self {
        let shifts = Mat::full(self.surprises.nrows(), self.surprises.ncols(), shift);
        let surprises = &self.surprises - &self.whitener * shifts;
        Self::assembled(self.kernel.clone(), self.points.clone(), self.whitener.clone(), surprises)
    }

    /// For each value: its entry of K⁻¹ y, and of the diagonal of K⁻¹. They give its prediction from
    /// the other values.
    pub fn precisions(&self) -> [Vec<f64>; 2] {
        let diagonal = self.whitener.col_iter().map(|column| column.squared_norm_l2()).collect();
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
    ) -> Result<(Vec<f64>, Self)> {
        let (new, normals) = (matrix(points, self.dimension()), matrix(normals, samples));
        let (n, k, lower) = (self.points.nrows(), new.nrows(), BlockStructure::TriangularLower);
        let reach = product(
            self.whitener.as_ref(),
            lower,
            &covariances(&self.kernel, points, &self.points),
        );
        let rest = covariances(&self.kernel, points, &new) - reach.transpose() * &reach;
        let [corner, root] = factorised(rest, jitter)?;
        let (mean, noise) = (reach.transpose() * self.surprises.col(0), root * &normals);
        let values =
            (0..k * samples).map(|i| mean[i / samples] + noise[(i / samples, i % samples)]);

        let solved = product(self.whitener.transpose(), BlockStructure::TriangularUpper, &reach);
        let mut whitener = Mat::zeros(n + k, n + k);
        whitener.get_mut(..n, ..n).copy_from(&self.whitener);
        whitener.get_mut(n.., ..n).copy_from(-(&corner * solved.transpose()));
        whitener.get_mut(n.., n..).copy_from(&corner);
        let points = Mat::from_fn(n + k, new.ncols(), |i, j| {
            if i < n { self.points[(i, j)] } else { new[(i - n, j)] }
        });
        let surprises = Mat::from_fn(n + k, samples, |i, j| {
            if i < n { self.surprises[(i, 0)] } else { normals[(i - n, j)] }
        });
        Ok((values.collect(), Self::assembled(self.kernel.clone(), points, whitener, surprises)))
    }

    /// Of the function, or if `noisy` of a new measurement. Derivatives by a category are 0.
    pub fn predict(
        &self,
        points: &[f64],
        noisy: bool,
        gradient: bool,
        run: &Run,
    ) -> Result<Prediction> {
        let (d, n, samples) = (self.dimension(), self.points.nrows(), self.weights.ncols());
        let (count, sloped) = (points.len() / d, d * usize::from(gradient));
        let [mut mean, mut std, mut d_mean, mut d_std] =
            [samples, 1, sloped * samples, sloped].map(|width| vec![0.0; count * width]);
        let mut slopes = d_mean.chunks_mut(BLOCK * d * samples).zip(d_std.chunks_mut(BLOCK * d));
        let moments = mean.chunks_mut(BLOCK * samples).zip(std.chunks_mut(BLOCK));
        let tasks = points.chunks(BLOCK * d).zip(moments).map(|task| (task, slopes.next()));
        let cost = n * (n / 16 + d + 4);
        threads::for_each(
            tasks,
            count * cost,
            usize::MAX,
            run,
            |((points, (mean, std)), slopes), _, pulse| {
                let covariances = covariances(&self.kernel, points, &self.points);
                let reach =
                    product(self.whitener.as_ref(), BlockStructure::TriangularLower, &covariances);
                let means = self.surprises.transpose() * &reach;
                for (i, point) in points.chunks_exact(d).enumerate() {
                    mean[i * samples..][..samples].copy_from_slice(means.col_as_slice(i));
                    let prior = self.kernel.signal
                        + self.kernel.trend * self.kernel.own_base(point).powi(2);
                    let left = prior - dot(reach.col_as_slice(i), reach.col_as_slice(i));
                    std[i] = (left.max(RESOLUTION * prior)
                        + if noisy { self.kernel.noise } else { 0.0 })
                    .sqrt();
                }
                if let Some((d_mean, d_std)) = slopes {
                    vectorised(
                        #[inline(always)]
                        || self.slopes(points, &reach, std, d_mean, d_std),
                    );
                }
                pulse.tick(BLOCK * cost)
            },
        )?;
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
        let (kernel, d, samples) = (&self.kernel, self.dimension(), self.weights.ncols());
        let solved = product(self.whitener.transpose(), BlockStructure::TriangularUpper, reach);
        let (mut row, mut slopes) = (Row::default(), vec![0.0; self.points.nrows()]);
        for (i, point) in points.chunks_exact(d).enumerate() {
            kernel.fill(point, &self.points, 0, &mut row);
            let (twice_trend, base) = (2.0 * kernel.trend, kernel.own_base(point));
            for axis in (0..d).filter(|&axis| !kernel.is_category[axis]) {
                let (x, rate, column) =
                    (point[axis], kernel.rates[axis], self.points.col_as_slice(axis));
                for (((slope, &other), fall), base) in
                    slopes.iter_mut().zip(column).zip(&row.fall).zip(&row.base)
                {
                    *slope = rate * fall * (other - x) + twice_trend * base * kernel.tilt(other);
                }
                for (sample, out) in
                    d_mean[(i * d + axis) * samples..][..samples].iter_mut().enumerate()
                {
                    *out = dot(&slopes, self.weights.col_as_slice(sample));
                }
                let of_prior = twice_trend * base * kernel.tilt(x);
                d_std[i * d + axis] = (of_prior - dot(&slopes, solved.col_as_slice(i))) / std[i];
            }
        }
    }
}

/// A column for each of `points`, and a row for each of `others`.
fn covariances(kernel: &Kernel, points: &[f64], others: &Mat<f64>) -> Mat<f64> {
    let (d, mut row) = (others.ncols(), Row::default());
    let mut result = Mat::zeros(others.nrows(), points.len() / d);
    vectorised(
        #[inline(always)]
        || {
            for (j, point) in points.chunks_exact(d).enumerate() {
                kernel.fill(point, others, 0, &mut row);
                kernel.covariances(&row, result.col_as_slice_mut(j));
            }
        },
    );
    result
}
