//! A process that computes jobs and serves nothing but its own health and metrics.

use super::Outcome;
use super::settings::{Computing, Logging, Storage};
use super::signal::stop_signal;
use crate::http::{self, Limits};
use std::time::Duration;
use tokio::net::TcpListener;

/// Only probes and scrapers call a worker.
const LIMITS: Limits =
    Limits { connections: 64, client_timeout: Duration::from_secs(30), grace: Duration::from_secs(2) };

#[derive(clap::Args)]
pub struct Settings {
    /// An address on which to serve /health, /ready and /metrics, without keys [default: none]
    #[arg(long, env = "CESSION_METRICS_BIND", value_name = "HOST:PORT")]
    metrics_bind: Option<String>,
    #[command(flatten)]
    storage: Storage,
    #[command(flatten)]
    computing: Computing,
    #[command(flatten)]
    logging: Logging,
}

impl Settings {
    pub async fn work(&self) -> Outcome {
        self.logging.start()?;
        let store = self.storage.open().await?;
        let worker = self.computing.worker(&store, self.computing.memory())?;
        let worker = worker.ok_or("A worker with --jobs 0 would do nothing. Set it to 1 or more.")?;
        let stop = stop_signal()?;
        let mut serving = None;
        if let Some(address) = &self.metrics_bind {
            let cannot_serve = |error| format!("Cannot serve on {address}: {error}. Choose another --metrics-bind.");
            let listener = TcpListener::bind(address).await.map_err(cannot_serve)?;
            let router = http::monitor(worker.clone(), http::record_metrics()?);
            tracing::info!("listening on http://{}", listener.local_addr()?);
            serving = Some(tokio::spawn(http::serve(listener, router, LIMITS, stop.clone())));
        }
        tracing::info!("waiting for jobs");
        worker.run(stop).await;
        if let Some(serving) = serving {
            serving.await?;
        }
        store.database.close().await;
        Ok(())
    }
}
