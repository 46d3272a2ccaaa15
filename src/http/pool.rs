//! The bridge from tokio to rayon.
//!
//! Every computation first runs in the quick lane, where it may do only a little work. One that needs more starts
//! again in the heavy lane, whose bounded queue the owners share. So a small price never waits behind a simulation.

use crate::budget::{Budget, Memory, REQUEST_WORK};
use crate::jobs::{Lane, QuickLane};
use crate::refusal::Result;
use crate::store::Owner;
use rayon::ThreadPoolBuildError;
use std::sync::Arc;

/// About a millisecond.
const QUICK_WORK: f64 = 1e6;
const QUICK_QUEUE: usize = 4096;

tokio::task_local! {
    /// Whose request is in hand.
    pub(super) static CALLER: Owner;
}

pub struct Pool {
    quick: QuickLane,
    heavy: Lane,
    memory: Arc<Memory>,
}

impl Pool {
    /// `queue` heavy requests may wait, and all share the `memory`.
    pub fn new(threads: usize, queue: usize, memory: Arc<Memory>) -> Result<Self, ThreadPoolBuildError> {
        let quick = QuickLane::new(threads, QUICK_QUEUE)?;
        Ok(Self { quick, heavy: Lane::new("heavy", threads, 10, threads, queue)?, memory })
    }

    /// How many computations are running or waiting in each lane.
    pub fn loads(&self) -> [(&'static str, usize); 2] {
        [("quick", self.quick.load()), ("heavy", self.heavy.load())]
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
        let (trial, first) = (Arc::new(budget().impatient(QUICK_WORK)), work.clone());
        let result = self.quick.run(trial.clone(), move |budget| first(budget)).await;
        if !trial.lost_patience() {
            return result;
        }
        drop((trial, result));
        let owner = CALLER.try_with(Owner::clone).unwrap_or_default();
        self.heavy.run(&owner, budget().into(), move |budget| work(budget)).await
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::refusal::Cause;
    use crate::store::deadline;
    use std::time::Duration;

    /// Works until it is stopped.
    fn endless(budget: &Budget) -> Result<()> {
        budget.spend(2.0 * QUICK_WORK)?;
        loop {
            budget.spend(0.0)?;
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    async fn until_heavy_load_is(load: usize, pool: &Pool) {
        let reached = async {
            while pool.heavy.load() != load {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        };
        assert!(tokio::time::timeout(Duration::from_secs(60), reached).await.is_ok(), "the load never came to {load}");
    }

    #[tokio::test]
    async fn a_panic_costs_one_request() {
        let pool = Pool::new(1, 0, Memory::new(1 << 20)).unwrap();
        assert_eq!(pool.run(|_| -> Result<()> { panic!("on purpose") }).await.unwrap_err().cause, Cause::Internal);
        assert_eq!(pool.run(|_| Ok(7)).await.unwrap(), 7);
    }

    #[tokio::test]
    async fn a_full_heavy_lane_refuses_heavy_work_passes_light_work_and_is_freed_by_a_dropped_caller() {
        let pool = Arc::new(Pool::new(1, 0, Memory::new(1 << 20)).unwrap());
        let caller = tokio::spawn({
            let pool = pool.clone();
            async move { pool.run(endless).await }
        });
        until_heavy_load_is(1, &pool).await;
        assert_eq!(pool.run(endless).await.unwrap_err().cause, Cause::Busy);
        assert_eq!(pool.run(|_| Ok(7)).await.unwrap(), 7);
        caller.abort();
        until_heavy_load_is(0, &pool).await;
        assert!(pool.run(|budget| budget.spend(2.0 * QUICK_WORK)).await.is_ok());
    }

    #[tokio::test]
    async fn the_deadline_stops_the_computation_itself() {
        let pool = Pool::new(1, 0, Memory::new(1 << 20)).unwrap();
        assert!(deadline::within(Duration::from_millis(50), pool.run(endless)).await.is_none());
        until_heavy_load_is(0, &pool).await;
    }
}
