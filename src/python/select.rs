//! Picking a batch from NumPy arrays of any layout, which are read in place.

use numpy::ndarray::ArrayView3;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray3};
use pyo3::prelude::*;

use super::bridge::{Array, detached};
use crate::Front;
use crate::select::{Draws, Selection};

/// Aligned draws, in either precision.
#[derive(FromPyObject)]
pub enum GivenDraws<'py> {
    Double(PyReadonlyArray3<'py, f64>),
    Single(PyReadonlyArray3<'py, f32>),
}

impl GivenDraws<'_> {
    fn view(&self) -> Box<dyn Draws + '_> {
        match self {
            Self::Double(array) => Box::new(array.as_array()),
            Self::Single(array) => Box::new(array.as_array()),
        }
    }
}

impl<T: Copy + Into<f64> + Sync> Draws for ArrayView3<'_, T> {
    fn shape(&self) -> [usize; 3] {
        self.dim().into()
    }

    fn read(&self, rows: &[usize], draw: usize, out: &mut [f64]) {
        for (out, &row) in out.chunks_exact_mut(self.dim().2).zip(rows) {
            for (axis, out) in out.iter_mut().enumerate() {
                *out = self[[row, draw, axis]].into();
            }
        }
    }
}

/// The indices, their gains, and the logarithms of those.
pub type Picks<'py> = (Bound<'py, PyArray1<i64>>, Array<'py>, Array<'py>);

/// The next `k` picks after those whose draws are `picked`; or the best `k` if each is to be `alone`.
pub fn select<'py>(
    py: Python<'py>,
    fronts: &[Front],
    [draws, picked]: [GivenDraws; 2],
    k: usize,
    alone: bool,
    threads: usize,
) -> PyResult<Picks<'py>> {
    let (draws, picked) = (draws.view(), picked.view());
    let (draws, picked) = (&*draws, &*picked);
    let picks = detached(py, threads, |run| {
        let selection = Selection::new(fronts, draws, run)?.after(picked)?;
        if alone { selection.ranked(k) } else { selection.greedy(k) }
    })?;
    let rows: Vec<_> = picks.iter().map(|pick| pick.0 as i64).collect();
    let (gains, logs): (Vec<_>, Vec<_>) =
        picks.iter().map(|(_, gain)| (gain.value(), gain.ln())).unzip();
    Ok((rows.into_pyarray(py), gains.into_pyarray(py), logs.into_pyarray(py)))
}
