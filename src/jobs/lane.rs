//! Threads for computing, with a bounded queue in front of them.

use crate::budget::Budget;
use crate::refusal::{Cause, Refusal, Result};
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use tokio::sync::{Semaphore, oneshot};

pub struct Lane {
    threads: ThreadPool,
    size: usize,
    /// For those running and those waiting.
    places: Arc<Semaphore>,
    /// For those running. Without this, a thread that waits for its helpers would start on another request.
    turns: Arc<Semaphore>,
}

impl Lane {
    /// `running` computations share the threads, and `waiting` more may queue. The higher the `niceness`, the sooner
    /// the threads give up a core to others. Only Linux sets that by thread.
    pub fn new(
        name: &'static str,
        threads: usize,
        niceness: i32,
        running: usize,
        waiting: usize,
    ) -> Result<Self, ThreadPoolBuildError> {
        let builder = ThreadPoolBuilder::new().num_threads(threads).thread_name(move |i| format!("{name}-{i}"));
        Ok(Self {
            threads: builder.start_handler(move |_| give_way(niceness)).build()?,
            size: running + waiting,
            places: Semaphore::new(running + waiting).into(),
            turns: Semaphore::new(running).into(),
        })
    }

    /// How many computations are running or waiting.
    pub fn load(&self) -> usize {
        self.size - self.places.available_permits()
    }

    /// Dropping the future stops the computation, and a panic costs only this one.
    pub async fn run<T: Send + 'static>(
        &self,
        budget: Arc<Budget>,
        work: impl FnOnce(&Budget) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let busy = || Refusal::new(Cause::Busy, "Too many requests are waiting to be computed. Try again shortly.");
        let place = self.places.clone().try_acquire_owned().map_err(|_| busy())?;
        let turn = self.turns.clone().acquire_owned().await.map_err(|_| busy())?;
        let (_stop, (sender, receiver)) = (StopOnDrop(budget.clone()), oneshot::channel());
        self.threads.spawn_fifo(move || {
            let result = catch_unwind(AssertUnwindSafe(|| work(&budget)));
            drop((budget, turn, place));
            result.into_iter().zip([sender]).for_each(|(result, sender)| drop(sender.send(result)));
        });
        receiver.await.unwrap_or_else(|_| Err(Refusal::internal("a computation panicked")))
    }
}

struct StopOnDrop(Arc<Budget>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.stop();
    }
}

#[cfg(target_os = "linux")]
fn give_way(niceness: i32) {
    let _ = rustix::process::nice(niceness);
}

#[cfg(not(target_os = "linux"))]
fn give_way(_: i32) {}
