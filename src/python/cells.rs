//! The quick ways through a large text table, for `fastehvi_rs._tables`. Whatever is not plain gives
//! `None`, and is left to the full readers there.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::bridge::Array;

/// Parts the cells of a column.
const SEPARATOR: u8 = 0;

/// Whole numbers of so many digits are exact in `f64`, as are these powers of ten. Their quotient
/// is then the nearest `f64` to the decimal.
const EXACT_DIGITS: usize = 15;
const TENS: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// NaN if it is empty. Words are left to the caller, even those that Rust reads, such as "inf".
fn plain_number(cell: &str) -> Option<f64> {
    match cell.bytes().last() {
        None => Some(f64::NAN),
        Some(b'0'..=b'9' | b'.') => cell.parse().ok(),
        Some(_) => None,
    }
}

/// Appends the cells of `block`. Short decimals are read as their end is looked for.
fn extend(numbers: &mut Vec<f64>, block: &str) -> Option<()> {
    let (bytes, mut start) = (block.as_bytes(), 0);
    while start <= bytes.len() {
        let is_negative = bytes.get(start) == Some(&b'-');
        let (mut end, mut whole) = (start + usize::from(is_negative), 0u64);
        let mut read_digits = |end: &mut usize| {
            let first = *end;
            while let Some(digit @ 0..=9) = bytes.get(*end).map(|byte| byte.wrapping_sub(b'0')) {
                (whole, *end) = (whole.wrapping_mul(10).wrapping_add(digit.into()), *end + 1);
            }
            *end - first
        };
        let before = read_digits(&mut end);
        end += usize::from(bytes.get(end) == Some(&b'.'));
        let after = read_digits(&mut end);
        let rest = bytes[end..].iter().take_while(|&&byte| byte != SEPARATOR).count();
        numbers.push(if rest == 0 && (1..=EXACT_DIGITS).contains(&(before + after)) {
            whole as f64 / TENS[after] * if is_negative { -1.0 } else { 1.0 }
        } else {
            plain_number(&block[start..end + rest])?
        });
        start = end + rest + 1;
    }
    Some(())
}

/// The `count` cells of all `blocks`, if each is empty or a bare number with a decimal point.
#[pyfunction]
pub fn plain_numbers(py: Python, blocks: Vec<PyBackedStr>, count: usize) -> Option<Array> {
    let mut numbers = Vec::with_capacity(count);
    blocks.iter().try_for_each(|block| extend(&mut numbers, block))?;
    Some(numbers.into_pyarray(py))
}

/// A cell without its spaces, and its quotes if it has just one at each end.
fn unwrapped(cell: &str) -> Option<&str> {
    let cell = cell.trim_start_matches(' ');
    let inner = cell.strip_prefix('"').map_or(Some(cell), |rest| rest.strip_suffix('"'))?;
    (!inner.contains('"')).then(|| inner.trim())
}

/// The columns of some whole lines, if each has `width` cells, no control character, and no
/// delimiter or quote inside quotes.
#[pyfunction]
pub fn plain_columns(lines: &str, delimiter: char, width: usize) -> Option<Vec<String>> {
    let (delimiter, bytes) = (u8::try_from(delimiter).ok()?, lines.as_bytes());
    let mut columns = vec![Vec::new(); width];
    columns.iter_mut().for_each(|column| column.reserve(2 * bytes.len() / width));
    let (mut start, mut column, mut is_bare) = (0, 0, true);
    for (end, &byte) in bytes.iter().enumerate() {
        if byte != delimiter && byte != b'\n' {
            if !(b'#'..=b'~').contains(&byte) {
                is_bare = false;
                (byte >= b' ' || byte == b'\t').then_some(())?;
            }
            continue;
        }
        let cell =
            if is_bare { &bytes[start..end] } else { unwrapped(&lines[start..end])?.as_bytes() };
        let own = columns.get_mut(column).filter(|_| (byte == b'\n') == (column + 1 == width))?;
        // Copying a fixed length is quicker than a call, for the short cells that most are.
        match bytes[start..].first_chunk::<16>().filter(|_| is_bare && cell.len() <= 16) {
            Some(more) => {
                own.extend_from_slice(more);
                own.truncate(own.len() - 16 + cell.len());
            }
            None => own.extend_from_slice(cell),
        }
        own.push(SEPARATOR);
        (start, column, is_bare) = (end + 1, if byte == b'\n' { 0 } else { column + 1 }, true);
    }
    (start == bytes.len() && column == 0).then_some(())?;
    columns.into_iter().map(|mut own| own.pop().and_then(|_| String::from_utf8(own).ok())).collect()
}
