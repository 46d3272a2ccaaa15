//! A process that computes jobs and serves nothing.

use super::Outcome;
use super::settings::{Computing, Logging, Storage};
use super::signal::stop_signal;

#[derive(clap::Args)]
pub struct Settings {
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
        tracing::info!("waiting for jobs");
        worker.run(stop).await;
        store.database.close().await;
        Ok(())
    }
}
