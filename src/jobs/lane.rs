//! Threads for computing, with a bounded queue in front of them.
//!
//! A rayon thread that waits for its helpers takes up any other work in its pool, and cannot return until that is done.
//! In one pool, a computation of a second could so be buried under one of ten minutes. So each long computation has a
//! team of threads to itself, and the system shares the cores among the teams.

use super::standby::{Standby, Task};
use crate::budget::Budget;
use crate::refusal::{Cause, Refusal, Result};
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use tokio::sync::{Mutex, Semaphore, oneshot};

/// The first team has all the threads, and the nth has an nth of them, but at least this many.
const SMALLEST_TEAM: usize = 4;

pub struct Lane {
    /// Each with a lock, held by the computation that has the team to itself.
    teams: Vec<(ThreadPool, Arc<Mutex<()>>)>,
    size: usize,
    /// For those running and those waiting.
    places: Arc<Semaphore>,
    /// For those running, unless all share one team.
    turns: Option<Arc<Semaphore>>,
    standby: Option<Standby>,
}

impl Lane {
    /// For computations so short that they may share one team.
    pub fn shared(name: &'static str, threads: usize, size: usize) -> Result<Self, ThreadPoolBuildError> {
        // On one core, a thread that polls would only stand in the way of the one that it waits for.
        let standby = (threads > 1).then(Standby::new).transpose()?;
        Ok(Self { turns: None, standby, ..Self::new(name, threads, 0, 1, size - 1)? })
    }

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
            Ok((builder.start_handler(move |_| give_way(niceness)).build()?, Arc::default()))
        };
        Ok(Self {
            teams: (1..=running).map(team).collect::<Result<_, _>>()?,
            size: running + waiting,
            places: Semaphore::new(running + waiting).into(),
            turns: Some(Semaphore::new(running).into()),
            standby: None,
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
        let (team, turn) = match &self.turns {
            None => (&self.teams[0].0, None),
            Some(turns) => {
                let turn = turns.clone().acquire_owned().await.map_err(|_| busy())?;
                // There are as many teams as turns, and a team is freed before its turn, so the search ends.
                let mut teams = self.teams.iter().cycle();
                let free = teams.find_map(|(team, lock)| Some((team, lock.clone().try_lock_owned().ok()?)));
                free.map(|(team, lock)| (team, Some((lock, turn)))).ok_or_else(busy)?
            }
        };
        let (_stop, (sender, receiver)) = (StopOnDrop(budget.clone()), oneshot::channel());
        let task: Task = Box::new(move || {
            let result = catch_unwind(AssertUnwindSafe(|| work(&budget)));
            drop((budget, turn, place));
            result.into_iter().zip([sender]).for_each(|(result, sender)| drop(sender.send(result)));
        });
        let left = match self.standby.as_ref().filter(|_| self.load() == 1) {
            Some(standby) => standby.offer(task),
            None => Some(task),
        };
        if let Some(task) = left {
            team.spawn_fifo(task);
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    #[tokio::test]
    async fn long_computations_share_no_thread() {
        let (lane, both) = (Lane::new("test", 2, 0, 2, 0).unwrap(), Arc::new(Barrier::new(2)));
        let threads = |both: Arc<Barrier>| {
            lane.run(Arc::default(), move |_| {
                let own = rayon::broadcast(|_| std::thread::current().id());
                both.wait();
                Ok(own)
            })
        };
        let (first, second) = tokio::try_join!(threads(both.clone()), threads(both)).unwrap();
        assert!(first.len() == 2 && second.len() == 2 && first.iter().all(|thread| !second.contains(thread)));
    }
}
