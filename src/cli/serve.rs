//! The server's settings, and its life from start to signal.

use super::Outcome;
use crate::http::{self, App, Pool};
use crate::store::Store;
use axum::serve::ListenerExt;
use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::time::Duration;
use tracing_subscriber::EnvFilter;

#[derive(clap::Args)]
pub struct Settings {
    /// The address to serve on
    #[arg(long, env = "CESSION_BIND", default_value = "127.0.0.1:8080", value_name = "HOST:PORT")]
    bind: String,
    /// Where to store: sqlite://FILE, which is created if need be, or postgres://USER:PASSWORD@HOST/DATABASE
    #[arg(long, env = "CESSION_DATABASE_URL", hide_env_values = true, default_value = "sqlite://cession.db")]
    database_url: String,
    /// Threads for heavy computation [default: one for each core]
    #[arg(long, env = "CESSION_THREADS")]
    threads: Option<NonZeroUsize>,
    /// How many heavy requests may wait for a thread before callers get 503
    #[arg(long, env = "CESSION_QUEUE", default_value_t = 32)]
    queue: u16,
    /// The memory that all running computations may hold together
    #[arg(long, env = "CESSION_MEMORY_MIB", default_value_t = 1024, value_name = "MIB")]
    memory_mib: u32,
    /// How long a request may wait and compute before it is stopped
    #[arg(long, env = "CESSION_DEADLINE", default_value_t = 30, value_name = "SECONDS")]
    deadline: u32,
    /// What to log: a level such as `debug`, or a tracing filter
    #[arg(long, env = "CESSION_LOG", default_value = "info", value_name = "FILTER")]
    log: String,
}

impl Settings {
    pub fn serve(&self) -> Outcome {
        let filter = EnvFilter::try_new(&self.log).map_err(|error| format!("--log: {error}."))?;
        let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
        logs.with_ansi(std::io::stderr().is_terminal()).init();
        let threads = self.threads.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let deadline = Duration::from_secs(self.deadline.into());
        let pool = Pool::new(threads, self.queue.into(), u64::from(self.memory_mib) << 20, deadline)?;
        tokio::runtime::Runtime::new()?.block_on(async {
            let stop = stop_signal()?;
            let store = Store::open(&self.database_url).await?.into();
            let app = App { pool, store, client_timeout: Duration::from_secs(30) };
            let listener = tokio::net::TcpListener::bind(&self.bind).await;
            let listener =
                listener.map_err(|error| format!("Cannot serve on {}: {error}. Choose another --bind.", self.bind))?;
            tracing::info!("listening on http://{}", listener.local_addr()?);
            let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
            Ok(axum::serve(listener, http::router(app)).with_graceful_shutdown(stop).await?)
        })
    }
}

#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
