//! The memory limit.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};

/// Bytes that one decomposition, or several built together, may take.
pub struct Budget {
    limit: usize,
    used: AtomicUsize,
    /// How many decompositions share it.
    sharers: usize,
    /// How many of them are finished, and the bytes that those keep.
    settled: Mutex<(usize, usize)>,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self::shared(limit, 1)
    }

    pub fn shared(limit: usize, sharers: usize) -> Self {
        Self { limit, used: AtomicUsize::new(0), sharers, settled: Mutex::new((0, 0)) }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Opens the account of one decomposition; `advice` goes into its refusal.
    pub fn account(&self, advice: &'static str) -> Account<'_> {
        Account { budget: self, held: 0, advice }
    }
}

/// One decomposition's share. What it holds last stays taken from the budget.
pub struct Account<'a> {
    budget: &'a Budget,
    held: usize,
    advice: &'static str,
}

impl Account<'_> {
    /// Records that the decomposition takes, or is about to take, `bytes` in all.
    pub fn hold(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.limit() {
            return Err(self.refusal());
        }
        let change = bytes.wrapping_sub(self.held);
        self.held = bytes;
        let used = self.budget.used.fetch_add(change, Ordering::Relaxed).wrapping_add(change);
        if used > self.limit() { Err(self.refusal()) } else { Ok(()) }
    }

    /// Records the `bytes` that the finished decomposition keeps. Samples are alike, so when a few
    /// of them foretell twice the limit for all, the rest is not waited for.
    pub fn settle(mut self, bytes: usize) -> Result<()> {
        self.hold(bytes)?;
        let mut settled = self.budget.settled.lock().unwrap_or_else(PoisonError::into_inner);
        let (count, kept) = (settled.0 + 1, settled.1 + bytes);
        *settled = (count, kept);
        let foretold = (kept / count).saturating_mul(self.budget.sharers);
        if count >= 4 && foretold / 2 > self.limit() { Err(self.refusal()) } else { Ok(()) }
    }

    pub fn limit(&self) -> usize {
        self.budget.limit
    }

    pub fn refusal(&self) -> Error {
        Error::MemoryLimit { limit: self.limit(), advice: self.advice }
    }
}
