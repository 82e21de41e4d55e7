//! How a call runs: on how many threads, and when it stops early.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// The hook may be costly (Python's takes the GIL), so it is asked no more often than this.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Roughly this many inner-loop steps pass between two looks at the clock.
const STEPS_PER_CHECK: usize = 1 << 16;

/// Settings for a call that never change its result.
///
/// The default uses every core and runs to the end.
#[derive(Default, Clone)]
pub struct Run<'a> {
    threads: usize,
    interrupt: Option<&'a dyn Fn() -> bool>,
    last_poll: Cell<Option<Instant>>,
}

impl<'a> Run<'a> {
    /// Uses at most `threads` threads, the caller's included. 0 means one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Asks `hook` about ten times a second, on the calling thread, whether to stop.
    /// Once it answers `true` the call returns [`Error::Interrupted`].
    #[must_use]
    pub fn interrupt(self, hook: &'a dyn Fn() -> bool) -> Self {
        Self { interrupt: Some(hook), ..self }
    }

    pub(crate) fn thread_limit(&self) -> usize {
        if self.threads == 0 { usize::MAX } else { self.threads }
    }

    pub(crate) fn pulse(&self) -> Pulse<'_> {
        Pulse::new(Some(self), None)
    }

    pub(crate) fn poll(&self) -> Result<()> {
        let Some(hook) = self.interrupt else { return Ok(()) };
        match self.last_poll.get() {
            Some(last) if last.elapsed() < POLL_INTERVAL => return Ok(()),
            Some(_) if hook() => return Err(Error::Interrupted),
            _ => self.last_poll.set(Some(Instant::now())),
        }
        Ok(())
    }
}

/// What a long loop reports its progress to, to learn whether it should stop.
pub(crate) struct Pulse<'a> {
    /// Present on the calling thread only.
    run: Option<&'a Run<'a>>,
    /// Raised when another thread of the same call has failed.
    stop: Option<&'a AtomicBool>,
    steps: usize,
}

impl<'a> Pulse<'a> {
    pub fn new(run: Option<&'a Run<'a>>, stop: Option<&'a AtomicBool>) -> Self {
        Self { run, stop, steps: 0 }
    }

    #[inline(always)]
    pub fn tick(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        if self.steps < STEPS_PER_CHECK { Ok(()) } else { self.check() }
    }

    #[cold]
    fn check(&mut self) -> Result<()> {
        self.steps = 0;
        if self.stop.is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            return Err(Error::Interrupted);
        }
        self.run.map_or(Ok(()), Run::poll)
    }
}

/// `cell`'s value, made on first use. Threads that race each make it, so that none waits on a lock
/// that it could not be interrupted in, or that a fork left held.
pub(crate) fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}
