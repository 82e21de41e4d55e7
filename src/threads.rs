//! Sharing tasks between the calling thread and a private rayon pool.

use std::any::Any;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::run::{Pulse, Run};

/// Work shorter than this, in nanoseconds, is not worth waking another thread for.
const PARALLEL_FROM: usize = 200_000;

/// Pool threads are given back this often, so that concurrent callers take turns.
const ROUND: Duration = Duration::from_millis(20);

/// Buffers that one thread keeps from task to task: one of each type it asks for.
#[derive(Default)]
pub struct Scratch(Vec<Box<dyn Any + Send>>);

impl Scratch {
    pub fn get<T: Any + Send + Default>(&mut self) -> &mut T {
        let slot = self.0.iter().position(|held| held.is::<T>()).unwrap_or_else(|| {
            self.0.push(Box::new(T::default()));
            self.0.len() - 1
        });
        self.0[slot].downcast_mut().expect("the slot was chosen by its type")
    }
}

struct Pool {
    process: u32,
    /// One thread fewer than there are cores, as the caller works too. `None` if that leaves
    /// none, or if the system refuses to start them.
    helpers: Option<rayon::ThreadPool>,
}

/// This process's pool. A forked child inherits its parent's without the threads, so it leaks
/// that one and starts its own. No lock is involved that a fork could leave held.
fn pool() -> Option<&'static rayon::ThreadPool> {
    static CURRENT: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());
    let process = std::process::id();
    loop {
        let seen = CURRENT.load(Ordering::Acquire);
        // SAFETY: CURRENT is null or points to a leaked box, which is never changed or freed.
        if let Some(pool) = unsafe { seen.as_ref() }.filter(|pool| pool.process == process) {
            return pool.helpers.as_ref();
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let builder = rayon::ThreadPoolBuilder::new().thread_name(|i| format!("fastehvi-{i}"));
        let helpers = (cores > 1).then(|| builder.num_threads(cores - 1).build().ok()).flatten();
        let fresh = Box::into_raw(Box::new(Pool { process, helpers }));
        if CURRENT.compare_exchange(seen, fresh, Ordering::AcqRel, Ordering::Acquire).is_err() {
            // SAFETY: another thread won the race, so `fresh` was never shared.
            drop(unsafe { Box::from_raw(fresh) });
        }
    }
}

/// Runs `work` on every task, and returns the first error.
///
/// `nanoseconds` is a rough total cost; `most` caps the threads beside the cap in `run`.
pub fn for_each<T: Send>(
    mut tasks: impl ExactSizeIterator<Item = T> + Send,
    nanoseconds: usize,
    most: usize,
    run: &Run,
    work: impl Fn(T, &mut Scratch, &mut Pulse) -> Result<()> + Sync,
) -> Result<()> {
    let threads = run.thread_limit().min(most).min(tasks.len());
    let mut own = Scratch::default();
    let Some(pool) = (threads > 1 && nanoseconds >= PARALLEL_FROM).then(pool).flatten() else {
        let mut pulse = run.pulse();
        return tasks.try_for_each(|task| work(task, &mut own, &mut pulse));
    };

    let mut theirs = Vec::new();
    theirs.resize_with((threads - 1).min(pool.current_num_threads()), Scratch::default);
    let queue = Mutex::new(tasks);
    let waiting = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let (stop, failure) = (AtomicBool::new(false), OnceLock::new());
    let take_turn = |end: Instant, scratch: &mut Scratch, run: Option<&Run>| {
        let mut pulse = Pulse::new(run, Some(&stop));
        while !stop.load(Ordering::Relaxed) {
            let Some(task) = waiting().next() else { break };
            if let Err(error) = work(task, scratch, &mut pulse) {
                failure.get_or_init(|| error);
                stop.store(true, Ordering::Relaxed);
            }
            if Instant::now() >= end {
                break;
            }
        }
    };
    while waiting().len() > 0 && !stop.load(Ordering::Relaxed) {
        run.poll()?;
        let end = Instant::now() + ROUND;
        pool.in_place_scope(|scope| {
            let take_turn = &take_turn;
            for scratch in &mut theirs {
                scope.spawn(move |_| take_turn(end, scratch, None));
            }
            take_turn(end, &mut own, Some(run));
        });
    }
    failure.into_inner().map_or(Ok(()), Err)
}
