//! How much work and memory one request may use, and the switch that stops it.

use crate::refusal::{Cause, Refusal, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Work is counted, not timed, so that a request is refused or answered alike on every machine.
/// One unit is about a nanosecond of one core.
pub const REQUEST_WORK: f64 = 2.5e9;

/// The same for a job or a subcommand.
pub const JOB_WORK: f64 = 6e11;

/// The most memory that one request may hold for its results, in bytes.
pub const REQUEST_MEMORY: u64 = 768 << 20;

/// Memory shared by all running requests.
#[derive(Debug)]
pub struct Memory {
    size: u64,
    held: AtomicU64,
}

impl Memory {
    pub fn new(size: u64) -> Arc<Self> {
        Arc::new(Self { size, held: AtomicU64::new(0) })
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn held(&self) -> u64 {
        self.held.load(Relaxed)
    }
}

/// A part of the shared memory, given back when it is dropped.
pub struct Reservation {
    memory: Arc<Memory>,
    bytes: u64,
}

impl Reservation {
    pub fn new(memory: Arc<Memory>) -> Self {
        Self { memory, bytes: 0 }
    }

    pub fn grow(&mut self, bytes: u64) -> Result<()> {
        self.bytes += bytes;
        if self.memory.held.fetch_add(bytes, Relaxed) + bytes > self.memory.size { Err(no_room()) } else { Ok(()) }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.memory.held.fetch_sub(self.bytes, Relaxed);
    }
}

fn no_room() -> Refusal {
    Refusal::new(Cause::Busy, "Other requests hold the memory that this one needs. Try again.")
}

#[derive(Debug)]
pub struct Budget {
    allowance: u64,
    /// The work after which a trial run is given up. It never changes an answer, as a smaller allowance might.
    patience: u64,
    spent: AtomicU64,
    planned: AtomicU64,
    held: AtomicU64,
    stopped: AtomicBool,
    memory: Arc<Memory>,
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(REQUEST_WORK, Memory::new(REQUEST_MEMORY))
    }
}

impl Budget {
    pub fn new(work: f64, memory: Arc<Memory>) -> Self {
        let zero = AtomicU64::default;
        Self {
            allowance: work as u64,
            patience: u64::MAX,
            spent: zero(),
            planned: zero(),
            held: zero(),
            stopped: false.into(),
            memory,
        }
    }

    pub fn impatient(mut self, work: f64) -> Self {
        self.patience = work as u64;
        self
    }

    pub fn lost_patience(&self) -> bool {
        self.spent.load(Relaxed).max(self.planned.load(Relaxed)) > self.patience
    }

    /// Work that may still be done.
    pub fn left(&self) -> f64 {
        self.allowance.saturating_sub(self.spent.load(Relaxed)) as f64
    }

    /// Announces work to come, so that too much is refused before any is done. `cure` says how to ask for less.
    pub fn plan(&self, work: f64, cure: impl FnOnce() -> String) -> Result<()> {
        if work > self.left() || work.is_nan() {
            return Err(self.too_much(&cure()));
        }
        self.expect(work)
    }

    /// Announces work that may come, so that a trial run which would not last gives up at once.
    pub fn expect(&self, work: f64) -> Result<()> {
        self.planned.store(self.spent.load(Relaxed) + work.min(1e15) as u64, Relaxed);
        self.spend(0.0)
    }

    /// Pays for work about to be done. This is also where a stopped computation ends.
    pub fn spend(&self, work: f64) -> Result<()> {
        let work = work.min(1e15) as u64;
        if self.spent.fetch_add(work, Relaxed) + work > self.allowance {
            return Err(self.too_much("Ask for fewer layers, fewer years or a looser tolerance."));
        }
        if self.stopped.load(Relaxed) || self.lost_patience() {
            return Err(Refusal::new(Cause::Stopped, "The computation was stopped before it finished."));
        }
        Ok(())
    }

    pub fn tab(&self) -> Tab<'_> {
        Tab { budget: self, owed: 0.0 }
    }

    /// Holds memory until the budget is dropped.
    pub fn hold(&self, bytes: f64) -> Result<()> {
        let (bytes, most) = (bytes.min(1e15) as u64, REQUEST_MEMORY.min(self.memory.size));
        let (own, all) = (self.held.fetch_add(bytes, Relaxed), self.memory.held.fetch_add(bytes, Relaxed));
        if own + bytes > most {
            let (needed, most) = ((own + bytes) >> 20, most >> 20);
            let detail =
                format!("This needs {needed} MiB and a request may hold {most}. Ask for fewer years or layers.");
            return Err(Refusal::new(Cause::TooMuchWork, detail));
        }
        if all + bytes > self.memory.size {
            return Err(no_room());
        }
        Ok(())
    }

    fn too_much(&self, cure: &str) -> Refusal {
        let jobs = if (self.allowance as f64) < JOB_WORK { " Or send it to /jobs, which allows far more." } else { "" };
        Refusal::new(Cause::TooMuchWork, format!("This is more work than one request may take. {cure}{jobs}"))
    }

    /// For what outlives the budget, or may be larger than a request's results.
    pub fn memory(&self) -> &Arc<Memory> {
        &self.memory
    }

    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// The share of the announced work that is done.
    pub fn progress(&self) -> f64 {
        match self.planned.load(Relaxed) {
            0 => 0.0,
            planned => (self.spent.load(Relaxed) as f64 / planned as f64).min(1.0),
        }
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        self.memory.held.fetch_sub(self.held.load(Relaxed), Relaxed);
    }
}

/// A tab is paid once it reaches this much work.
const SMALL_SUM: f64 = 2e4;

/// Saves up small sums, since each payment to a budget is an atomic operation.
pub struct Tab<'a> {
    budget: &'a Budget,
    owed: f64,
}

impl Tab<'_> {
    #[inline]
    pub fn spend(&mut self, work: f64) -> Result<()> {
        self.owed += work;
        if self.owed < SMALL_SUM { Ok(()) } else { self.budget.spend(std::mem::take(&mut self.owed)) }
    }
}

impl Drop for Tab<'_> {
    fn drop(&mut self) {
        // A budget that this overdraws refuses its next payment.
        let _ = self.budget.spend(self.owed);
    }
}
