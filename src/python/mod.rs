//! The extension module `fastehvi_rs._core`: arrays in, errors out. Shapes are Python's business.

mod bridge;
mod cells;
mod direct;
mod process;
mod select;

use bridge::{
    Array, Floats, GivenMixture, Goals, InvalidValue, Outcomes, Sloped, Way, detached, flat,
    mixture, objectives, options, sloped,
};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use select::{GivenDraws, Picks};

use crate::evaluate::{Measure, Samples, Scale, uses_single};
use crate::{Mixtures, Precision, Run};

/// Exports, for a class around a Rust type, the methods from `(mean, std)` to values and to
/// gradients, beside the other methods given. The class has a `scorer` and `fronts` for them.
macro_rules! scoring_methods {
    ($class:ident, values: [$($value:ident),*], { $($other:tt)* }) => {
        scoring_methods!($class, [$($value),*], [ehvi_grad, log_ehvi_grad], { $($other)* });
    };
    ($class:ident, [$($value:ident),*], [$($gradient:ident),*], { $($other:tt)* }) => {
        #[pymethods]
        impl $class {
            $($other)*

            #[pyo3(signature = (mean, std, k, threads, mixture=None))]
            fn top_k<'py>(
                &self,
                mean: Floats<'py>,
                std: Floats<'py>,
                k: usize,
                threads: usize,
                mixture: GivenMixture<'py>,
            ) -> PyResult<(Bound<'py, PyArray1<i64>>, Array<'py>)> {
                let (py, mean, std) = (mean.py(), flat(&mean)?, flat(&std)?);
                let scorer = self.scorer(&mixture)?;
                let best = detached(py, threads, |run| scorer.top_k(mean, std, k, run))?;
                let (rows, values): (Vec<_>, Vec<_>) =
                    best.into_iter().map(|(row, value)| (row as i64, value)).unzip();
                Ok((rows.into_pyarray(py), values.into_pyarray(py)))
            }

            fn select<'py>(
                &self,
                py: Python<'py>,
                draws: GivenDraws<'py>,
                picked: GivenDraws<'py>,
                k: usize,
                alone: bool,
                threads: usize,
            ) -> PyResult<Picks<'py>> {
                select::select(py, self.fronts(), [draws, picked], k, alone, threads)
            }

            $(#[pyo3(signature = (mean, std, threads, mixture=None))]
            fn $value<'py>(
                &self,
                mean: Floats<'py>,
                std: Floats<'py>,
                threads: usize,
                mixture: GivenMixture<'py>,
            ) -> PyResult<Array<'py>> {
                let (py, mean, std) = (mean.py(), flat(&mean)?, flat(&std)?);
                let scorer = self.scorer(&mixture)?;
                Ok(detached(py, threads, |run| scorer.$value(mean, std, run))?.into_pyarray(py))
            })*

            $(#[pyo3(signature = (mean, std, threads, mixture=None))]
            fn $gradient<'py>(
                &self,
                mean: Floats<'py>,
                std: Floats<'py>,
                threads: usize,
                mixture: GivenMixture<'py>,
            ) -> PyResult<Sloped<'py>> {
                let (py, mean, std) = (mean.py(), flat(&mean)?, flat(&std)?);
                let scorer = self.scorer(&mixture)?;
                Ok(sloped(py, detached(py, threads, |run| scorer.$gradient(mean, std, run))?))
            })*
        }
    };
}

#[pyclass(frozen, module = "fastehvi_rs._core")]
struct Front(crate::Front);

impl Front {
    fn fronts(&self) -> &[crate::Front] {
        std::slice::from_ref(&self.0)
    }

    fn scorer<'a>(&'a self, given: &'a GivenMixture) -> PyResult<Mixtures<'a>> {
        Ok(Mixtures { front: &self.0, mixture: mixture(given)? })
    }
}

scoring_methods!(Front, values: [ehvi, log_ehvi, poi, relative_error], {
    #[new]
    #[pyo3(signature = (points, reference, goals, outcomes, way, memory_limit, candidates=usize::MAX))]
    fn new(
        points: Floats,
        reference: Floats,
        goals: Goals,
        outcomes: Outcomes,
        way: Way,
        memory_limit: usize,
        candidates: usize,
    ) -> PyResult<Self> {
        let (py, points, reference) = (points.py(), flat(&points)?, flat(&reference)?);
        let options = options(goals, outcomes, way, memory_limit)?.candidates(candidates);
        detached(py, 0, |run| crate::Front::new(points, reference, &options, run)).map(Self)
    }

    fn points<'py>(&self, py: Python<'py>) -> Array<'py> {
        PyArray1::from_slice(py, self.0.points())
    }

    fn is_empty(&self) -> bool {
        self.0.points().is_empty()
    }

    fn n_boxes(&self) -> u64 {
        self.0.n_boxes()
    }

    fn hypervolume(&self, py: Python) -> PyResult<f64> {
        detached(py, 0, |run| self.0.hypervolume(run))
    }

    fn boxes<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py>, Array<'py>)> {
        let (lower, upper) = detached(py, 0, |run| self.0.boxes(run))?;
        Ok((lower.into_pyarray(py), upper.into_pyarray(py)))
    }

    fn hvi<'py>(&self, y: Floats<'py>, threads: usize) -> PyResult<Array<'py>> {
        let (py, y) = (y.py(), flat(&y)?);
        Ok(detached(py, threads, |run| self.0.hvi(y, run))?.into_pyarray(py))
    }
});

#[pyclass(frozen, module = "fastehvi_rs._core")]
struct SampledFronts(crate::SampledFronts);

impl SampledFronts {
    fn fronts(&self) -> &[crate::Front] {
        self.0.fronts()
    }

    fn scorer(&self, given: &GivenMixture) -> PyResult<&crate::SampledFronts> {
        match given {
            None => Ok(&self.0),
            Some(_) => Err(crate::Error::Argument("sampled fronts take no mixture".into()).into()),
        }
    }
}

scoring_methods!(SampledFronts, values: [ehvi, log_ehvi, log_ehvi_bound, relative_error], {
    #[new]
    #[expect(clippy::too_many_arguments)]
    fn new(
        points: Floats,
        samples: usize,
        feasible: Option<PyReadonlyArray1<u8>>,
        reference: Floats,
        goals: Goals,
        outcomes: Outcomes,
        way: Way,
        memory_limit: usize,
        threads: usize,
    ) -> PyResult<Self> {
        let (py, points, reference) = (points.py(), flat(&points)?, flat(&reference)?);
        let feasible: Option<Vec<bool>> =
            feasible.map(|flags| flags.as_array().iter().map(|&flag| flag != 0).collect());
        let (feasible, options) = (feasible.as_deref(), options(goals, outcomes, way, memory_limit)?);
        detached(py, threads, |run| {
            crate::SampledFronts::new(points, samples, feasible, reference, &options, run)
        })
        .map(Self)
    }

    /// Each sample's own log EHVI, for callers that weight the samples. The derivatives are empty
    /// unless `gradient` is set.
    fn log_ehvi_apart<'py>(
        &self,
        mean: Floats<'py>,
        std: Floats<'py>,
        gradient: bool,
    ) -> PyResult<Sloped<'py>> {
        let (py, mean, std) = (mean.py(), flat(&mean)?, flat(&std)?);
        let measure = if gradient { Measure::Gradient } else { Measure::Ehvi };
        detached(py, 0, |run| self.0.score(measure, Scale::Log, Samples::Apart, mean, std, run))
            .map(|scores| sloped(py, scores))
    }

    fn suits_single_precision(&self) -> PyResult<bool> {
        let scorers = self.0.scorers(Measure::Ehvi, Some(Precision::Single), &Run::default())?;
        Ok(scorers.iter().all(uses_single))
    }

    fn points<'py>(&self, py: Python<'py>) -> Vec<Array<'py>> {
        self.0.fronts().iter().map(|front| PyArray1::from_slice(py, front.points())).collect()
    }

    fn n_boxes(&self) -> u64 {
        self.0.fronts().iter().map(crate::Front::n_boxes).fold(0, u64::saturating_add)
    }
});

#[pyfunction]
fn hypervolume(
    points: Floats,
    reference: Floats,
    goals: Goals,
    outcomes: Outcomes,
) -> PyResult<f64> {
    let (py, points, reference) = (points.py(), flat(&points)?, flat(&reference)?);
    let (objectives, outcomes) = (objectives(goals), bridge::outcomes(outcomes));
    detached(py, 0, |run| crate::front::volume(points, reference, &objectives, &outcomes, run))
}

#[pyfunction]
fn is_nondominated<'py>(points: Floats<'py>, goals: Goals) -> PyResult<Bound<'py, PyArray1<bool>>> {
    let (py, points) = (points.py(), flat(&points)?);
    let marks = detached(py, 0, |run| crate::is_nondominated(points, &objectives(goals), run))?;
    Ok(marks.into_pyarray(py))
}

#[pyfunction]
fn infer_ref<'py>(points: Floats<'py>, goals: Goals) -> PyResult<Array<'py>> {
    let (py, points) = (points.py(), flat(&points)?);
    Ok(detached(py, 0, |_| crate::infer_ref(points, &objectives(goals)))?.into_pyarray(py))
}

#[pyfunction]
fn log_feasibility<'py>(
    mean: Floats<'py>,
    std: Floats<'py>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    threads: usize,
) -> PyResult<Array<'py>> {
    let (py, mean, std) = (mean.py(), flat(&mean)?, flat(&std)?);
    let logs = detached(py, threads, |run| crate::log_feasibility(mean, std, &lower, &upper, run))?;
    Ok(logs.into_pyarray(py))
}

#[pyfunction]
fn simd_level() -> PyResult<&'static str> {
    Ok(crate::simd_level()?)
}

#[pyfunction]
fn simd_levels() -> Vec<&'static str> {
    crate::simd::Level::available().into_iter().map(crate::simd::Level::name).collect()
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("InvalidValue", module.py().get_type::<InvalidValue>())?;
    module.add_class::<Front>()?;
    module.add_class::<SampledFronts>()?;
    module.add_class::<process::Posterior>()?;
    module.add_class::<process::Tangents>()?;
    module.add_function(wrap_pyfunction!(process::fit_processes, module)?)?;

    module.add_function(wrap_pyfunction!(process::descend, module)?)?;
    module.add_function(wrap_pyfunction!(cells::plain_columns, module)?)?;
    module.add_function(wrap_pyfunction!(cells::plain_numbers, module)?)?;
    module.add_function(wrap_pyfunction!(direct::direct_ehvi, module)?)?;
    module.add_function(wrap_pyfunction!(direct::direct_hypervolume, module)?)?;
    module.add_function(wrap_pyfunction!(hypervolume, module)?)?;
    module.add_function(wrap_pyfunction!(is_nondominated, module)?)?;
    module.add_function(wrap_pyfunction!(infer_ref, module)?)?;
    module.add_function(wrap_pyfunction!(log_feasibility, module)?)?;
    module.add_function(wrap_pyfunction!(simd_level, module)?)?;
    module.add_function(wrap_pyfunction!(simd_levels, module)?)
}
