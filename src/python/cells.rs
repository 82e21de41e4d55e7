//! The quick way through a column of text, for `fastehvi_rs._tables`.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::bridge::Array;

/// NaN if it is empty. Words are left to the caller, even those that Rust reads, such as "inf".
fn plain_number(cell: &str) -> Option<f64> {
    match cell.bytes().last() {
        None => Some(f64::NAN),
        Some(b'0'..=b'9' | b'.') => cell.parse().ok(),
        Some(_) => None,
    }
}

/// The cells of all `blocks`, unless one is neither empty nor a bare number with a decimal point.
#[pyfunction]
pub fn plain_numbers(py: Python, blocks: Vec<PyBackedStr>, separator: char) -> Option<Array> {
    let cells = blocks.iter().flat_map(|block| block.split(separator));
    Some(cells.map(plain_number).collect::<Option<Vec<_>>>()?.into_pyarray(py))
}
