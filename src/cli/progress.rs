//! A progress bar for long work at a terminal.

use crate::budget::Budget;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::time::Duration;

/// Shorter work shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const FRAME: Duration = Duration::from_millis(100);
const STEPS: u64 = 1000;

/// Does the `work`, and meanwhile shows the progress of its `budget` on standard error.
pub fn showing<T>(budget: &Budget, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    std::thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        scope.spawn(move || {
            if done.recv_timeout(PATIENCE) != Err(Timeout) {
                return;
            }
            let style = ProgressStyle::with_template("{spinner} {wide_bar} {percent:>3}% {elapsed}");
            let bar = ProgressBar::new(STEPS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            while done.recv_timeout(FRAME) == Err(Timeout) {
                bar.set_position(bar.position().max((budget.progress().min(0.99) * STEPS as f64) as u64));
                bar.tick();
            }
            bar.finish_and_clear();
        });
        work()
    })
}
