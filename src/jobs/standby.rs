//! A thread that stays awake for a caller who sends small requests back to back.
//!
//! Waking a thread costs more than a small price does, and the thread then starts with cold caches. So while requests
//! come one at a time and close together, one thread polls for the next instead of sleeping.

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Requests this close count as back to back, and the thread waits this long for the next.
const GAP: Duration = Duration::from_millis(1);

pub type Task = Box<dyn FnOnce() + Send>;

pub struct Standby {
    thread: ThreadPool,
    desk: Arc<Desk>,
}

struct Desk {
    state: Mutex<State>,
    /// Spares the polling thread the lock.
    has_task: AtomicBool,
}

struct State {
    task: Option<Task>,
    awake: bool,
    last_offer: Instant,
}

impl Desk {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next(&self) -> Option<Task> {
        let since = Instant::now();
        while !self.has_task.load(Relaxed) && since.elapsed() < GAP {
            std::thread::yield_now();
        }
        let mut state = self.state();
        self.has_task.store(false, Relaxed);
        state.awake = state.task.is_some();
        state.task.take()
    }
}

impl Standby {
    pub fn new() -> Result<Self, ThreadPoolBuildError> {
        let thread = ThreadPoolBuilder::new().num_threads(1).thread_name(|_| "standby".into()).build()?;
        let state = Mutex::new(State { task: None, awake: false, last_offer: Instant::now() });
        Ok(Self { thread, desk: Arc::new(Desk { state, has_task: AtomicBool::new(false) }) })
    }

    /// Hands the task back unless it follows closely on the last.
    pub fn offer(&self, task: Task) -> Option<Task> {
        let (now, mut state) = (Instant::now(), self.desk.state());
        if now - std::mem::replace(&mut state.last_offer, now) > GAP || state.task.is_some() {
            return Some(task);
        }
        state.task = Some(task);
        let asleep = !std::mem::replace(&mut state.awake, true);
        drop(state);
        self.desk.has_task.store(true, Relaxed);
        if asleep {
            let desk = self.desk.clone();
            self.thread.spawn(move || std::iter::from_fn(|| desk.next()).for_each(|task| task()));
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_runs_once_whether_it_is_taken_or_handed_back() {
        let (standby, (sender, receiver)) = (Standby::new().unwrap(), std::sync::mpsc::channel());
        for number in 0..300 {
            let sender = sender.clone();
            if let Some(task) = standby.offer(Box::new(move || sender.send(number).unwrap())) {
                task();
            }
            assert_eq!(receiver.recv().unwrap(), number);
            std::thread::sleep(GAP * (number % 7) / 5);
        }
        assert!(receiver.try_recv().is_err());
    }
}
