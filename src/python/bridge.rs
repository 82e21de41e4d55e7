//! Conversions between Python and the crate, and the one way in which calls are run.

use std::cell::Cell;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::prelude::*;

use crate::evaluate::Mixture;
use crate::{Desirability, Error, Gradient, Objective, Options, Precision, Run, Warp};

pub type Floats<'py> = PyReadonlyArrayDyn<'py, f64>;
pub type Array<'py> = Bound<'py, PyArray1<f64>>;
pub type Sloped<'py> = (Array<'py>, Array<'py>, Array<'py>);

/// For each objective: whether it is maximised, and its target.
pub type Goals = Vec<(bool, Option<f64>)>;

/// The ideal values, the warps and the desirabilities; each may be empty. A warp is `None`, "log",
/// or a line.
pub type Outcomes = (Vec<Option<f64>>, Vec<Option<GivenWarp>>, Vec<Option<(Vec<f64>, Vec<f64>)>>);

#[derive(FromPyObject)]
pub enum GivenWarp {
    Log(#[expect(dead_code)] String),
    Line(Vec<f64>, Vec<f64>),
}

/// The number of components, and their weights unless they are equal.
pub type GivenMixture<'py> = Option<(usize, Option<Floats<'py>>)>;

/// The method's name; for rays, how many and their seed; and whether the precision is single.
pub type Way = (String, usize, u64, bool);

pyo3::create_exception!(
    fastehvi_rs._core,
    InvalidValue,
    PyValueError,
    "Arguments: the input's name, a flat index, the value there, and what it must be."
);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Argument(text) => PyValueError::new_err(text),
            Error::Value { argument, index, value, requirement } => {
                InvalidValue::new_err((argument, index, value, requirement))
            }
            Error::MemoryLimit { .. } => PyMemoryError::new_err(error.to_string()),
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        }
    }
}

/// The numbers in row-major order. `as_slice` alone would accept Fortran order too.
pub fn flat<'a>(array: &'a Floats) -> PyResult<&'a [f64]> {
    let slice = array.as_slice().ok().filter(|_| array.is_c_contiguous());
    slice.ok_or_else(|| PyValueError::new_err("the core takes aligned, C-contiguous arrays"))
}

pub fn objectives(goals: Goals) -> Vec<Objective> {
    let objective = |goal| match goal {
        (_, Some(target)) => Objective::Target(target),
        (true, None) => Objective::Maximize,
        (false, None) => Objective::Minimize,
    };
    goals.into_iter().map(objective).collect()
}

pub fn outcomes((ideal, warps, lines): Outcomes) -> crate::warp::Outcomes {
    let warp = |given| match given {
        None => Warp::Identity,
        Some(GivenWarp::Log(_)) => Warp::Log,
        Some(GivenWarp::Line(raw, modelled)) => Warp::Line { raw, modelled },
    };
    let line = |(raw, scores): &(Vec<_>, Vec<_>)| Desirability::new(raw, scores);
    let desirability = lines.iter().map(|given| given.as_ref().map(line)).collect();
    crate::warp::Outcomes { ideal, warps: warps.into_iter().map(warp).collect(), desirability }
}

pub fn options(
    goals: Goals,
    given: Outcomes,
    (method, rays, seed, is_single): Way,
    memory_limit: usize,
) -> PyResult<Options> {
    let mut options = Options::default().objectives(&objectives(goals)).memory_limit(memory_limit);
    options.outcomes = outcomes(given);
    let precision = if is_single { Precision::Single } else { Precision::Double };
    Ok(options.method(method.parse()?).rays(rays, seed).precision(precision))
}

pub fn mixture<'a>(given: &'a GivenMixture) -> PyResult<Option<Mixture<'a>>> {
    let Some((components, weights)) = given else { return Ok(None) };
    Ok(Some(Mixture { components: *components, weights: weights.as_ref().map(flat).transpose()? }))
}

pub fn sloped(py: Python, Gradient { value, d_mean, d_std }: Gradient) -> Sloped {
    (value.into_pyarray(py), d_mean.into_pyarray(py), d_std.into_pyarray(py))
}

/// Runs `call` without the GIL. What a signal handler raises meanwhile stops it, and is passed on.
pub fn detached<T: Send>(
    py: Python,
    threads: usize,
    call: impl FnOnce(&Run) -> crate::Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let raised = Cell::new(None);
        let hook = || {
            let error = Python::try_attach(|py| py.check_signals().err()).flatten();
            error.map(|error| raised.set(Some(error))).is_some()
        };
        let result = call(&Run::default().threads(threads).interrupt(&hook));
        raised.take().map_or_else(|| result.map_err(PyErr::from), Err)
    })
}
