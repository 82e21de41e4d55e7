//! Whole jobs in one call, for arguments that need no converting. On a small front, Python's checks
//! would take longer than the job. Anything unusual gives `None`, and is left to those checks.

use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use super::bridge::{Floats, detached, flat};
use crate::evaluate::lone_ehvi;
use crate::{Front, Objective, Options};

/// A subclass could hide a mask.
fn plain<'py>(given: &Bound<'py, PyAny>) -> Option<Floats<'py>> {
    given.cast_exact::<PyArrayDyn<f64>>().ok()?.try_readonly().ok()
}

/// The points, the reference point and the objectives.
fn problem<'py>(
    points: &Bound<'py, PyAny>,
    reference: &Bound<'py, PyAny>,
    maximize: bool,
) -> Option<(Floats<'py>, Vec<f64>, Vec<Objective>)> {
    let points = plain(points)?;
    let &[_, m] = points.shape() else { return None };
    if points.is_empty() {
        return None;
    }
    let reference = match reference.cast::<PyFloat>() {
        Ok(number) => vec![number.value(); m],
        Err(_) => plain(reference).filter(|array| array.shape() == [m])?.to_vec().ok()?,
    };
    let objective = if maximize { Objective::Maximize } else { Objective::Minimize };
    Some((points, reference, vec![objective; m]))
}

/// Bad values are for Python to explain.
fn unless_invalid<T>(py: Python, result: PyResult<T>) -> PyResult<Option<T>> {
    match result {
        Err(e) if e.is_instance_of::<PyValueError>(py) => Ok(None),
        other => other.map(Some),
    }
}

/// Of one candidate, or of rows of them, by the default method. `None` too if the front is empty.
#[pyfunction]
pub fn direct_ehvi<'py>(
    mean: &Bound<'py, PyAny>,
    std: &Bound<'py, PyAny>,
    points: &Bound<'py, PyAny>,
    reference: &Bound<'py, PyAny>,
    maximize: bool,
    threads: usize,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let (py, problem) = (mean.py(), problem(points, reference, maximize));
    let (Some(mean), Some(std), Some((points, reference, objectives))) =
        (plain(mean), plain(std), problem)
    else {
        return Ok(None);
    };
    let (m, is_single) = (reference.len(), mean.ndim() == 1);
    if mean.ndim() > 2 || mean.shape().last() != Some(&m) || mean.shape() != std.shape() {
        return Ok(None);
    }
    let (Ok(mean), Ok(std), Ok(points)) = (flat(&mean), flat(&std), flat(&points)) else {
        return Ok(None);
    };
    if mean.len() == m
        && let Some(value) = lone_ehvi(points, &reference, objectives[0], [mean, std])
    {
        return reported(py, vec![value], is_single).map(Some);
    }
    let options = Options::default().objectives(&objectives).candidates(mean.len() / m);
    let values = detached(py, threads, |run| {
        let front = Front::new(points, &reference, &options, run)?;
        (!front.points().is_empty()).then(|| front.ehvi(mean, std, run)).transpose()
    });
    unless_invalid(py, values)?.flatten().map(|values| reported(py, values, is_single)).transpose()
}

fn reported(py: Python, values: Vec<f64>, is_single: bool) -> PyResult<Bound<PyAny>> {
    if is_single { values[0].into_bound_py_any(py) } else { Ok(values.into_pyarray(py).into_any()) }
}

#[pyfunction]
pub fn direct_hypervolume(
    points: &Bound<PyAny>,
    reference: &Bound<PyAny>,
    maximize: bool,
) -> PyResult<Option<f64>> {
    let py = points.py();
    let Some((points, reference, objectives)) = problem(points, reference, maximize) else {
        return Ok(None);
    };
    let Ok(points) = flat(&points) else { return Ok(None) };
    let volume = detached(py, 0, |run| crate::hypervolume(points, &reference, &objectives, run));
    unless_invalid(py, volume)
}
