//! The signal to stop.

use std::io;

/// Completes at the first SIGTERM or Ctrl-C. A second one ends the process at once, which loses nothing that is stored.
pub fn stop_signal() -> io::Result<impl Future<Output = ()> + Clone> {
    let (mut signals, (stop, stopped)) = (Signals::new()?, tokio::sync::oneshot::channel::<()>());
    tokio::spawn(async move {
        signals.next().await;
        tracing::info!("stopping");
        drop(stop);
        signals.next().await;
        std::process::exit(1);
    });
    Ok(futures_util::FutureExt::shared(async { drop(stopped.await) }))
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]))
    }

    async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

#[cfg(not(unix))]
struct Signals;

#[cfg(not(unix))]
impl Signals {
    fn new() -> io::Result<Self> {
        Ok(Self)
    }

    async fn next(&mut self) {
        drop(tokio::signal::ctrl_c().await);
    }
}
