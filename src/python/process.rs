//! The optimiser's Gaussian process and descents, for `fastehvi_rs._optimiser`.

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::bridge::{Array, Floats, detached, flat};
use crate::process::{self, Axis, Descent, Limits, Prior, Results, Tangent, VARIANCES};
use crate::{check, threads};

fn require(holds: bool) -> PyResult<()> {
    if holds {
        Ok(())
    } else {
        Err(PyValueError::new_err("the model's arrays do not fit together"))
    }
}

/// "number", "category", "regressor", "effect" or "group"; or the matrix of a category's squared
/// distances.
#[derive(FromPyObject)]
pub enum GivenAxis<'py> {
    Name(String),
    Distances(Floats<'py>),
}

fn axes(given: &[GivenAxis]) -> PyResult<Vec<Axis>> {
    let axis = |given: &GivenAxis| match given {
        GivenAxis::Name(name) if name == "number" => Ok(Axis::Number),
        GivenAxis::Name(name) if name == "category" => Ok(Axis::Category),
        GivenAxis::Name(name) if name == "effect" => Ok(Axis::Effect),
        GivenAxis::Name(name) if name == "group" => Ok(Axis::Group),
        GivenAxis::Name(name) => require(name == "regressor").map(|()| Axis::Regressor),
        GivenAxis::Distances(matrix) => {
            let (distances, count) = (flat(matrix)?, flat(matrix)?.len().isqrt());
            require(count > 0 && count * count == distances.len())?;
            Ok(Axis::Described(count, distances.into()))
        }
    };
    given.iter().map(axis).collect()
}

/// A row of `size` for each field of a [`Prior`].
fn prior(rows: &[f64], size: usize) -> PyResult<Prior<'_>> {
    require(rows.len() == 6 * size)?;
    let [centres, spreads, lower, upper, groups, shared] =
        std::array::from_fn(|row| &rows[row * size..][..size]);
    Ok(Prior { centres, spreads, lower, upper, groups, shared })
}

#[pyclass(frozen, module = "fastehvi_rs._core")]
pub struct Posterior(process::Posterior);

#[pymethods]
impl Posterior {
    #[new]
    fn new(
        points: Floats,
        given_axes: Vec<GivenAxis>,
        logs: Vec<f64>,
        values: Floats,
        noises: Floats,
    ) -> PyResult<Self> {
        let (py, points, values) = (points.py(), flat(&points)?, flat(&values)?);
        let (axes, noises) = (&axes(&given_axes)?, flat(&noises)?);
        let n = check::rows("points", points, axes.len())?;
        require(n == values.len() && n == noises.len() && logs.len() == axes.len() + VARIANCES)?;
        let results = Results { axes, points, values, noises };
        detached(py, 0, |_| process::Posterior::new(results, &logs)).map(Self)
    }

    fn shifted(&self, shift: f64) -> PyResult<Self> {
        Ok(Self(self.0.shifted(shift)?))
    }

    fn precisions<'py>(&self, py: Python<'py>) -> [Array<'py>; 2] {
        self.0.precisions().map(|part| part.into_pyarray(py))
    }

    fn given<'py>(
        &self,
        points: Floats<'py>,
        normals: Floats<'py>,
        samples: usize,
        jitter: f64,
    ) -> PyResult<(Array<'py>, Self)> {
        let (py, points, normals) = (points.py(), flat(&points)?, flat(&normals)?);
        require(
            check::rows("points", points, self.0.dimension())?
                == check::rows("normals", normals, samples)?,
        )?;
        let (values, given) =
            detached(py, 0, |run| self.0.given(points, normals, samples, jitter, run))?;
        Ok((values.into_pyarray(py), Self(given)))
    }

    fn predict<'py>(&self, points: Floats<'py>, noisy: bool) -> PyResult<[Array<'py>; 2]> {
        let (py, points) = (points.py(), flat(&points)?);
        check::rows("points", points, self.0.dimension())?;
        let found = detached(py, 0, |run| self.0.predict(points, noisy, run))?;
        Ok([found.mean, found.std].map(|part| part.into_pyarray(py)))
    }

    fn predict_roughly<'py>(
        &self,
        points: Floats<'py>,
        noisy: bool,
        leading: usize,
    ) -> PyResult<[Array<'py>; 2]> {
        let (py, points) = (points.py(), flat(&points)?);
        check::rows("points", points, self.0.dimension())?;
        let found = detached(py, 0, |run| self.0.predict_roughly(points, noisy, leading, run))?;
        Ok(found.map(|part| part.into_pyarray(py)))
    }
}

/// Processes with as many axes and samples each, at the same points.
#[pyclass(frozen, module = "fastehvi_rs._core")]
pub struct Tangents {
    posteriors: Vec<Py<Posterior>>,
    points: Vec<f64>,
    tangents: Vec<Tangent>,
}

#[pymethods]
impl Tangents {
    #[new]
    fn new(posteriors: Vec<Py<Posterior>>, points: Floats, noisy: bool) -> PyResult<Self> {
        let (py, points) = (points.py(), flat(&points)?);
        let each: Vec<_> = posteriors.iter().map(|posterior| &posterior.get().0).collect();
        let shape = |posterior: &process::Posterior| (posterior.dimension(), posterior.samples());
        require(!each.is_empty() && each.iter().all(|other| shape(other) == shape(each[0])))?;
        check::rows("points", points, each[0].dimension())?;
        let tangents = detached(py, 0, |run| Tangent::of_each(&each, points, noisy, run))?;
        Ok(Self { posteriors, points: points.to_vec(), tangents })
    }

    /// The means, (processes, points, samples), and the deviations, (processes, points); both flat.
    fn moments<'py>(&self, py: Python<'py>) -> [Array<'py>; 2] {
        let each = || self.tangents.iter().map(|tangent| &tangent.prediction);
        let means: Vec<_> = each().flat_map(|found| &found.mean).copied().collect();
        let stds: Vec<_> = each().flat_map(|found| &found.std).copied().collect();
        [means, stds].map(|part| part.into_pyarray(py))
    }

    /// The gradient by the points of a function with these derivatives by the `moments`.
    fn pull_back<'py>(&self, by_mean: Floats<'py>, by_std: Floats<'py>) -> PyResult<Array<'py>> {
        let (py, by_mean, by_std) = (by_mean.py(), flat(&by_mean)?, flat(&by_std)?);
        let (first, count) = (&self.tangents[0].prediction, self.tangents.len());
        let (means, stds) = (first.mean.len(), first.std.len());
        require(by_mean.len() == count * means && by_std.len() == count * stds)?;
        let mut gradient = vec![0.0; self.points.len()];
        for (k, (tangent, posterior)) in self.tangents.iter().zip(&self.posteriors).enumerate() {
            let own = [&by_mean[k * means..][..means], &by_std[k * stds..][..stds]];
            tangent.pull_back(&posterior.get().0, &self.points, own, &mut gradient);
        }
        Ok(gradient.into_pyarray(py))
    }
}

/// One fit for each row of `values` and of `noises`, from that row of `starts`.
#[pyfunction]
pub fn fit_processes(
    points: Floats,
    given_axes: Vec<GivenAxis>,
    values: Floats,
    noises: Floats,
    priors: Floats,
    starts: Floats,
) -> PyResult<Vec<(Vec<f64>, f64)>> {
    let (py, points, values) = (points.py(), flat(&points)?, flat(&values)?);
    let (axes, noises, starts) = (&axes(&given_axes)?, flat(&noises)?, flat(&starts)?);
    let (n, size) = (check::rows("points", points, axes.len())?, axes.len() + VARIANCES);
    let mut fits = vec![(Vec::new(), 0.0); check::rows("values", values, n)?];
    require(noises.len() == values.len() && starts.len() == fits.len() * size)?;
    let (prior, cost) = (prior(flat(&priors)?, size)?, 300 * n * values.len());
    let rows = values.chunks_exact(n).zip(noises.chunks_exact(n));
    let tasks = rows.zip(starts.chunks_exact(size)).zip(&mut fits);
    detached(py, 0, |run| {
        threads::for_each(tasks, cost, usize::MAX, run, |task, _, pulse| {
            let (((values, noises), start), fit) = task;
            let results = Results { axes, points, values, noises };
            process::fit(results, prior, start, pulse).map(|best| *fit = best)
        })
    })?;
    Ok(fits)
}

/// Descends from each row of `starts`, within its rows of the lower and upper `bounds`.
///
/// `limits` are the stride, the tolerance and the most evaluations. `loss` gets the rows that are
/// still under way, and returns their losses and gradients, all flat.
#[pyfunction]
pub fn descend<'py>(
    loss: Bound<'py, PyAny>,
    starts: Floats<'py>,
    bounds: (Floats<'py>, Floats<'py>),
    width: usize,
    limits: (f64, f64, usize),
) -> PyResult<Array<'py>> {
    let (py, starts, lower, upper) =
        (loss.py(), flat(&starts)?, flat(&bounds.0)?, flat(&bounds.1)?);
    let (stride, tolerance, evaluations) = limits;
    check::rows("starts", starts, width)?;
    require(lower.len() == starts.len() && upper.len() == starts.len())?;
    let bounds = lower.chunks_exact(width).zip(upper.chunks_exact(width));
    let begin = |(start, (lower, upper))| {
        Descent::new(start, Limits { lower, upper, stride, tolerance, evaluations })
    };
    let mut descents: Vec<_> = starts.chunks_exact(width).zip(bounds).map(begin).collect();
    loop {
        let open: Vec<_> = descents.iter_mut().filter(|descent| !descent.is_done).collect();
        if open.is_empty() {
            return Ok(PyArray1::from_iter(
                py,
                descents.into_iter().flat_map(|descent| descent.best),
            ));
        }
        let trials =
            PyArray1::from_iter(py, open.iter().flat_map(|descent| descent.trial.iter().copied()));
        let (losses, gradients): (Floats, Floats) = loss.call1((trials,))?.extract()?;
        let (losses, gradients) = (flat(&losses)?, flat(&gradients)?);
        require(losses.len() == open.len() && gradients.len() == open.len() * width)?;
        for ((descent, &loss), gradient) in
            open.into_iter().zip(losses).zip(gradients.chunks_exact(width))
        {
            descent.tell(loss, gradient);
        }
    }
}
