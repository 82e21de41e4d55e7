//! Everything that can go wrong.

use std::fmt;

/// The result of every fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call was refused or stopped.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// Lengths or options do not fit together. The text names the argument.
    Argument(String),
    /// One number of an input is not allowed.
    Value {
        /// The input's name.
        argument: &'static str,
        /// Position in the flat slice.
        index: usize,
        /// The number found there.
        value: f64,
        /// What it has to be instead.
        requirement: &'static str,
    },
    /// The decomposition does not fit in the memory limit.
    MemoryLimit {
        /// The limit, in bytes.
        limit: usize,
        /// What to try instead.
        advice: &'static str,
    },
    /// The hook given to [`Run::interrupt`](crate::Run::interrupt) asked to stop.
    Interrupted,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Argument(text) => f.write_str(text),
            Self::Value { argument, index, value, requirement } => {
                write!(f, "{argument}[{index}] is {value:?}; it must be {requirement}")
            }
            Self::MemoryLimit { limit, advice } => write!(
                f,
                "the decomposition does not fit in the memory limit of {limit} bytes ({:.2} GiB); \
                 {advice}, or raise memory_limit",
                *limit as f64 / f64::from(1 << 30)
            ),
            Self::Interrupted => f.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}
