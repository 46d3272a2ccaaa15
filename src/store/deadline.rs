//! The time that one request may take, wherever it waits: for the database, for a thread, or behind another request.

use std::cell::Cell;
use std::pin::pin;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

tokio::task_local! {
    static CLOCK: Clock;
}

struct Clock {
    due: Cell<Instant>,
    stopped_at: Cell<Option<Instant>>,
}

impl Clock {
    /// While the clock stands, the end recedes.
    fn due(&self) -> Instant {
        self.due.get() + self.stopped_at.get().map_or(Duration::ZERO, |stop| stop.elapsed() + LOOK_AGAIN)
    }
}

/// How often a clock that stands just short of its end is read.
const LOOK_AGAIN: Duration = Duration::from_millis(100);

/// Gives up the `request` once it has used its `allowance`.
pub async fn within<T>(allowance: Duration, request: impl Future<Output = T>) -> Option<T> {
    let clock = Clock { due: Cell::new(Instant::now() + allowance), stopped_at: Cell::new(None) };
    let timed = async {
        let mut request = pin!(request);
        while let Some(due) = Some(CLOCK.with(Clock::due)).filter(|due| *due > Instant::now()) {
            if let Ok(answer) = timeout_at(due, &mut request).await {
                return Some(answer);
            }
        }
        None
    };
    CLOCK.scope(clock, timed).await
}

/// Gives time back to the request in hand, if there is one.
pub fn extend(time: Duration) {
    let _ = CLOCK.try_with(|clock| clock.due.set(clock.due.get() + time));
}

/// Stops the clock during a `wait` that is the caller's doing, and has a limit of its own.
pub async fn apart<T>(wait: impl Future<Output = T>) -> T {
    struct Restart;
    impl Drop for Restart {
        fn drop(&mut self) {
            if let Ok(Some(stop)) = CLOCK.try_with(|clock| clock.stopped_at.take()) {
                extend(stop.elapsed());
            }
        }
    }
    let _ = CLOCK.try_with(|clock| clock.stopped_at.set(Some(Instant::now())));
    let _restart = Restart;
    wait.await
}

#[cfg(test)]
mod tests {
    use super::*;
    use tokio::time::sleep;

    const ALLOWANCE: Duration = Duration::from_millis(500);

    #[tokio::test]
    async fn a_wait_apart_is_not_counted_and_the_clock_then_runs_on() {
        let mut waited = false;
        let request = async {
            apart(sleep(2 * ALLOWANCE)).await;
            waited = true;
            std::future::pending::<()>().await;
        };
        assert!(within(ALLOWANCE, request).await.is_none());
        assert!(waited);
    }

    #[tokio::test]
    async fn time_that_is_given_back_can_be_used() {
        let request = async {
            extend(1000 * ALLOWANCE);
            sleep(2 * ALLOWANCE).await;
        };
        assert!(within(ALLOWANCE, request).await.is_some());
    }
}
