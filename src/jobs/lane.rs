//! Threads for computing, with a bounded queue in front of them.
//!
//! A rayon thread that waits for its helpers takes up any other work in its pool, and cannot return until that is done.
//! In one pool, a computation of a second could so be buried under one of ten minutes. So each long computation has a
//! team of threads to itself, and the system shares the cores among the teams.

use super::standby::{Standby, Task};
use super::turns::Turns;
use crate::budget::Budget;
use crate::refusal::{Cause, Refusal, Result};
use crate::store::Owner;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use tokio::sync::{Semaphore, oneshot};

/// The first team has all the threads, and the nth has an nth of them, but at least this many.
const SMALLEST_TEAM: usize = 4;

/// For long computations, which take turns.
pub struct Lane {
    teams: Vec<ThreadPool>,
    turns: Turns,
}

impl Lane {
    /// `running` computations run at once, and `waiting` more may queue. The higher the `niceness`, the sooner their
    /// threads give up a core to others. Only Linux sets that by thread.
    pub fn new(
        name: &'static str,
        threads: usize,
        niceness: i32,
        running: usize,
        waiting: usize,
    ) -> Result<Self, ThreadPoolBuildError> {
        let team = |rank: usize| {
            let builder = ThreadPoolBuilder::new().num_threads(threads.div_ceil(rank).max(SMALLEST_TEAM).min(threads));
            let builder = builder.thread_name(move |i| format!("{name}-{rank}-{i}"));
            builder.start_handler(move |_| give_way(niceness)).build()
        };
        Ok(Self { teams: (1..=running).map(team).collect::<Result<_, _>>()?, turns: Turns::new(running, waiting) })
    }

    /// How many computations are running or waiting.
    pub fn load(&self) -> usize {
        self.turns.load()
    }

    pub async fn run<T: Send + 'static>(
        &self,
        owner: &Owner,
        budget: Arc<Budget>,
        work: impl FnOnce(&Budget) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = self.turns.take(owner).await.ok_or_else(busy)?;
        let team = &self.teams[turn.team];
        compute(budget, work, turn, |task| team.spawn_fifo(task)).await
    }
}

/// For computations so short that they may share one team.
pub struct QuickLane {
    team: ThreadPool,
    size: usize,
    /// For those running and those waiting.
    places: Arc<Semaphore>,
    standby: Option<Standby>,
}

impl QuickLane {
    pub fn new(threads: usize, size: usize) -> Result<Self, ThreadPoolBuildError> {
        let team = ThreadPoolBuilder::new().num_threads(threads).thread_name(|i| format!("quick-{i}")).build()?;
        // On one core, a thread that polls would only stand in the way of the one that it waits for.
        let standby = (threads > 1).then(Standby::new).transpose()?;
        Ok(Self { team, size, places: Semaphore::new(size).into(), standby })
    }

    /// How many computations are running or waiting.
    pub fn load(&self) -> usize {
        self.size - self.places.available_permits()
    }

    pub async fn run<T: Send + 'static>(
        &self,
        budget: Arc<Budget>,
        work: impl FnOnce(&Budget) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let place = self.places.clone().try_acquire_owned().map_err(|_| busy())?;
        compute(budget, work, place, |task| self.start(task)).await
    }

    fn start(&self, task: Task) {
        let left = match self.standby.as_ref().filter(|_| self.load() == 1) {
            Some(standby) => standby.offer(task),
            None => Some(task),
        };
        if let Some(task) = left {
            self.team.spawn_fifo(task);
        }
    }
}

/// The `place` is held until the work has ended. Dropping the future stops the work, and a panic costs only this one.
async fn compute<T: Send + 'static>(
    budget: Arc<Budget>,
    work: impl FnOnce(&Budget) -> Result<T> + Send + 'static,
    place: impl Send + 'static,
    start: impl FnOnce(Task),
) -> Result<T> {
    let (_stop, (sender, receiver)) = (StopOnDrop(budget.clone()), oneshot::channel());
    start(Box::new(move || {
        let result = catch_unwind(AssertUnwindSafe(|| work(&budget)));
        drop((budget, place));
        if let Ok(result) = result {
            drop(sender.send(result));
        }
    }));
    receiver.await.unwrap_or_else(|_| Err(Refusal::internal("a computation panicked")))
}

fn busy() -> Refusal {
    Refusal::new(Cause::Busy, "Too many requests are waiting to be computed. Try again shortly.")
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    #[tokio::test]
    async fn long_computations_share_no_thread() {
        let (lane, both) = (Lane::new("test", 2, 0, 2, 0).unwrap(), Arc::new(Barrier::new(2)));
        let owner = Owner::default();
        let threads = |both: Arc<Barrier>| {
            lane.run(&owner, Arc::default(), move |_| {
                let own = rayon::broadcast(|_| std::thread::current().id());
                both.wait();
                Ok(own)
            })
        };
        let (first, second) = tokio::try_join!(threads(both.clone()), threads(both)).unwrap();
        assert!(first.len() == 2 && second.len() == 2 && first.iter().all(|thread| !second.contains(thread)));
    }
}
