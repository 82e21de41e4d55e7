//! How a call runs: on how many threads, and when it stops early.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// The hook may be costly (Python's takes the GIL), so it is asked no more often than this.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Roughly this many inner-loop steps pass between two looks at the clock.
const STEPS_PER_CHECK: usize = 1 << 16;

/// A hook that need not be `Sync`, as only the thread that gave it may call it.
#[derive(Clone, Copy)]
struct LocalHook<'a> {
    hook: &'a dyn Fn() -> bool,
    owner: ThreadId,
}

// SAFETY: `hook` is called by `Hook::says_stop` alone, and there only on its owner's thread.
unsafe impl Sync for LocalHook<'_> {}
// SAFETY: as above; and dropping a reference does nothing.
unsafe impl Send for LocalHook<'_> {}

#[derive(Clone, Copy)]
enum Hook<'a> {
    Local(LocalHook<'a>),
    Shared(&'a (dyn Fn() -> bool + Sync)),
}

impl Hook<'_> {
    fn can_be_asked(&self) -> bool {
        match self {
            Self::Local(local) => local.owner == thread::current().id(),
            Self::Shared(_) => true,
        }
    }

    fn says_stop(&self) -> bool {
        match self {
            Self::Local(local) => self.can_be_asked() && (local.hook)(),
            Self::Shared(hook) => hook(),
        }
    }
}

/// Settings for a call that never change its result.
///
/// The default uses every core and runs to the end. One `Run` may serve several threads at once.
#[derive(Default)]
pub struct Run<'a> {
    threads: usize,
    interrupt: Option<Hook<'a>>,
    last_poll: Mutex<Option<Instant>>,
}

impl Clone for Run<'_> {
    fn clone(&self) -> Self {
        Self { last_poll: Mutex::new(*self.last_poll()), ..*self }
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("threads", &self.threads)
            .field("has_hook", &self.interrupt.is_some())
            .finish()
    }
}

impl<'a> Run<'a> {
    /// Uses at most `threads` threads, the caller's included. 0 means one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Asks `hook` about ten times a second whether to stop. Once it answers `true` the call returns
    /// [`Error::Interrupted`].
    ///
    /// Only calls that are made on this thread ask it. To stop those of other threads too, use
    /// [`Self::shared_interrupt`].
    #[must_use]
    pub fn interrupt(self, hook: &'a dyn Fn() -> bool) -> Self {
        let hook = LocalHook { hook, owner: thread::current().id() };
        Self { interrupt: Some(Hook::Local(hook)), ..self }
    }

    /// As [`Self::interrupt`], for calls that are made on any thread.
    #[must_use]
    pub fn shared_interrupt(self, hook: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { interrupt: Some(Hook::Shared(hook)), ..self }
    }

    fn last_poll(&self) -> MutexGuard<'_, Option<Instant>> {
        self.last_poll.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn thread_limit(&self) -> usize {
        if self.threads == 0 { usize::MAX } else { self.threads }
    }

    pub(crate) fn pulse(&self) -> Pulse<'_> {
        Pulse::new(Some(self), None)
    }

    pub(crate) fn poll(&self) -> Result<()> {
        let Some(hook) = self.interrupt.filter(Hook::can_be_asked) else { return Ok(()) };
        let last_poll = *self.last_poll();
        match last_poll {
            Some(last) if last.elapsed() < POLL_INTERVAL => return Ok(()),
            Some(_) if hook.says_stop() => return Err(Error::Interrupted),
            _ => *self.last_poll() = Some(Instant::now()),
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
