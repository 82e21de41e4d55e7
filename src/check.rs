//! The rules for input numbers and lengths.

use crate::error::{Error, Result};
use crate::simd::vectorised;

/// Inputs stay within this size so that a sum of four of them cannot overflow.
pub const LARGEST: f64 = 1e307;

/// Fails on the first of `values` that is not `allowed`.
#[inline]
pub fn each(
    argument: &'static str,
    values: &[f64],
    requirement: &'static str,
    allowed: impl Fn(f64) -> bool,
) -> Result<()> {
    // The count has no early exit, so it vectorises; the search runs only after a failure.
    #[inline(always)]
    fn count(values: &[f64], allowed: impl Fn(f64) -> bool) -> u64 {
        values.iter().fold(0, |count, &value| count + u64::from(!allowed(value)))
    }
    let refused = match values.len() {
        ..64 => count(values, &allowed),
        _ => vectorised(
            #[inline(always)]
            || count(values, &allowed),
        ),
    };
    if refused == 0 {
        return Ok(());
    }
    match values.iter().enumerate().find(|&(_, &value)| !allowed(value)) {
        Some((index, &value)) => Err(Error::Value { argument, index, value, requirement }),
        None => Ok(()),
    }
}

pub const FINITE: &str = "finite (at most 1e307 in size)";

pub fn finite(argument: &'static str, values: &[f64]) -> Result<()> {
    each(argument, values, FINITE, |value| value.abs() <= LARGEST)
}

pub fn deviations(std: &[f64]) -> Result<()> {
    each("std", std, "non-negative and finite (at most 1e307)", |value| {
        (0.0..=LARGEST).contains(&value)
    })
}

/// The number of rows of `width` numbers in `values`.
pub fn rows(argument: &str, values: &[f64], width: usize) -> Result<usize> {
    if width == 0 || !values.len().is_multiple_of(width) {
        return Err(Error::Argument(format!(
            "{argument} must hold whole, non-empty rows of {width} numbers, got {} numbers",
            values.len()
        )));
    }
    Ok(values.len() / width)
}

/// Fails unless `raw` increases, and has one finite value of `other` for each of its own.
pub fn line(name: &str, raw: &[f64], (other, values): (&str, &[f64])) -> Result<()> {
    let refuse = |text: String| Err(Error::Argument(format!("{name}{text}")));
    if raw.len() != values.len() || raw.len() < 2 {
        let (raw, values) = (raw.len(), values.len());
        return refuse(format!(
            " must have as many raw as {other} values, two or more; got {raw} and {values}"
        ));
    }
    for (side, values) in [raw, values].into_iter().enumerate() {
        if let Some(i) = values.iter().position(|value| value.is_nan() || value.abs() > LARGEST) {
            return refuse(format!("[{side}][{i}] is {:?}; it must be {FINITE}", values[i]));
        }
    }
    increasing(&format!("{name}[0]"), "raw", raw)
}

pub fn increasing(name: &str, kind: &str, values: &[f64]) -> Result<()> {
    match (1..values.len()).find(|&i| values[i] <= values[i - 1]) {
        None => Ok(()),
        Some(i) => Err(Error::Argument(format!(
            "{name}[{i}] is {:?}; the {kind} values must increase, so it must be above {:?}",
            values[i],
            values[i - 1]
        ))),
    }
}
