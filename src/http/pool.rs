//! The bridge from tokio to rayon.
//!
//! Every computation first runs in the quick lane, where it may do only a little work. One that needs more starts
//! again in the heavy lane, which has a bounded queue. So a small price never waits behind a long simulation.

use crate::budget::{Budget, Memory, REQUEST_WORK};
use crate::refusal::{Cause, Refusal, Result};
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{Semaphore, oneshot};

/// About a millisecond.
const QUICK_WORK: f64 = 1e6;
const QUICK_QUEUE: usize = 4096;

pub struct Pool {
    quick: Lane,
    heavy: Lane,
    memory: Arc<Memory>,
    deadline: Duration,
}

struct Lane {
    threads: ThreadPool,
    /// For those running and those waiting.
    places: Arc<Semaphore>,
    /// For those running. Without this, a thread that waits for its helpers would start on another request.
    turns: Arc<Semaphore>,
}

impl Pool {
    /// `queue` heavy requests may wait, all may hold `memory` bytes together, and each is stopped at the `deadline`.
    pub fn new(threads: usize, queue: usize, memory: u64, deadline: Duration) -> Result<Self, ThreadPoolBuildError> {
        let builder = |name: &'static str| {
            ThreadPoolBuilder::new().num_threads(threads).thread_name(move |i| format!("{name}-{i}"))
        };
        let lane = |threads, turns, places| Lane {
            threads,
            turns: Semaphore::new(turns).into(),
            places: Semaphore::new(places).into(),
        };
        Ok(Self {
            quick: lane(builder("quick").build()?, QUICK_QUEUE, QUICK_QUEUE),
            heavy: lane(builder("heavy").start_handler(|_| give_way()).build()?, threads, threads + queue),
            memory: Memory::new(memory),
            deadline,
        })
    }

    pub fn memory(&self) -> &Arc<Memory> {
        &self.memory
    }

    /// Runs `work`, perhaps twice. Dropping the future stops the computation.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl Fn(&Budget) -> Result<T> + Send + Sync + 'static,
    ) -> Result<T> {
        let (work, budget) = (Arc::new(work), || Budget::new(REQUEST_WORK, self.memory.clone()));
        let attempts = async {
            let (trial, first) = (Arc::new(budget().impatient(QUICK_WORK)), work.clone());
            let result = self.quick.run(trial.clone(), move |budget| first(budget)).await;
            if !trial.lost_patience() {
                return result;
            }
            drop((trial, result));
            self.heavy.run(budget().into(), move |budget| work(budget)).await
        };
        tokio::time::timeout(self.deadline, attempts).await.unwrap_or_else(|_| {
            let detail =
                format!("No answer was ready within {} seconds. Try again, or ask for less.", self.deadline.as_secs());
            Err(Refusal::new(Cause::Stopped, detail))
        })
    }
}

impl Lane {
    async fn run<T: Send + 'static>(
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

/// Lets the network and the quick lane take a core from this thread at once. Only Linux sets priority by thread.
fn give_way() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(10);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Works until it is stopped.
    fn endless(budget: &Budget) -> Result<()> {
        budget.spend(2.0 * QUICK_WORK)?;
        loop {
            budget.spend(0.0)?;
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    #[tokio::test]
    async fn a_panic_costs_one_request() {
        let pool = Pool::new(1, 0, 1 << 20, Duration::from_secs(60)).unwrap();
        assert_eq!(pool.run(|_| -> Result<()> { panic!("on purpose") }).await.unwrap_err().cause, Cause::Internal);
        assert_eq!(pool.run(|_| Ok(7)).await.unwrap(), 7);
    }

    #[tokio::test]
    async fn a_full_heavy_lane_refuses_heavy_work_passes_light_work_and_is_freed_by_a_dropped_caller() {
        let pool = Arc::new(Pool::new(1, 0, 1 << 20, Duration::from_secs(60)).unwrap());
        let caller = tokio::spawn({
            let pool = pool.clone();
            async move { pool.run(endless).await }
        });
        while pool.heavy.places.available_permits() > 0 {
            tokio::task::yield_now().await;
        }
        assert_eq!(pool.run(endless).await.unwrap_err().cause, Cause::Busy);
        assert_eq!(pool.run(|_| Ok(7)).await.unwrap(), 7);
        caller.abort();
        drop(pool.heavy.places.acquire().await);
        assert!(pool.run(|budget| budget.spend(2.0 * QUICK_WORK)).await.is_ok());
    }

    #[tokio::test]
    async fn the_deadline_stops_the_computation_itself() {
        let pool = Pool::new(1, 0, 1 << 20, Duration::from_millis(50)).unwrap();
        assert_eq!(pool.run(endless).await.unwrap_err().cause, Cause::Stopped);
        assert!(pool.heavy.places.acquire().await.is_ok());
    }
}
