//! The settings that the server, the workers and the keys share.

use crate::budget::Memory;
use crate::jobs::Worker;
use crate::store::{Cache, Store};
use clap::value_parser;
use rayon::ThreadPoolBuildError;
use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;
use tracing_subscriber::EnvFilter;

#[derive(clap::Args)]
pub struct Storage {
    /// Where to store: sqlite://FILE, which is created if need be, or postgres://USER:PASSWORD@HOST/DATABASE
    #[arg(long, env = "CESSION_DATABASE_URL", hide_env_values = true, global = true, value_name = "URL")]
    #[arg(default_value = "sqlite://cession.db")]
    database_url: String,
    /// The memory for stored portfolios that are kept ready to price
    #[arg(long, env = "CESSION_CACHE_MIB", default_value_t = 512, value_name = "MIB")]
    cache_mib: u16,
}

impl Storage {
    pub async fn open(&self) -> Result<Arc<Store>, String> {
        let cache = Cache::new(usize::from(self.cache_mib) << 20);
        Ok(Arc::new(Store { cache, ..Store::open(&self.database_url).await? }))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Computing")]
pub struct Computing {
    /// Threads for heavy computation [default: one for each core]
    #[arg(long, env = "CESSION_THREADS", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The memory that all running computations and request bodies may hold together
    #[arg(long, env = "CESSION_MEMORY_MIB", default_value_t = 1024, value_name = "MIB")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    memory_mib: u32,
    /// How many items of jobs this process computes at once. 0 leaves them to workers [default: as many as threads]
    #[arg(long, env = "CESSION_JOBS", value_name = "ITEMS")]
    jobs: Option<u16>,
    /// How long a worker may be silent before others take over its items
    #[arg(long, env = "CESSION_WORKER_TIMEOUT", default_value_t = 12, value_name = "SECONDS")]
    #[arg(value_parser = value_parser!(u32).range(2..))]
    worker_timeout: u32,
}

impl Computing {
    pub fn threads(&self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get), usize::from)
    }

    pub fn memory(&self) -> Arc<Memory> {
        Memory::new(u64::from(self.memory_mib) << 20)
    }

    pub fn worker(&self, store: &Arc<Store>, memory: Arc<Memory>) -> Result<Option<Arc<Worker>>, ThreadPoolBuildError> {
        let at_once = self.jobs.map_or(self.threads(), usize::from);
        let dead_after = Duration::from_secs(self.worker_timeout.into());
        (at_once > 0).then(|| Worker::new(store.clone(), memory, self.threads(), at_once, dead_after)).transpose()
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Logs")]
pub struct Logging {
    /// What to log: a level, or a tracing filter. `debug` logs every request
    #[arg(long, env = "CESSION_LOG", default_value = "info", value_name = "FILTER")]
    log: String,
    /// How to log [default: text at a terminal, and json elsewhere]
    #[arg(long, env = "CESSION_LOG_FORMAT", value_name = "FORMAT")]
    log_format: Option<LogFormat>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LogFormat {
    Json,
    Text,
}

impl Logging {
    /// For a subcommand that has no settings for logs.
    pub fn warnings() -> Self {
        Self { log: "warn".into(), log_format: Some(LogFormat::Text) }
    }

    pub fn start(&self) -> Result<(), String> {
        // What these say of an outage or a migration is said once, and better, by the store and the worker.
        let filter = EnvFilter::try_new(format!("sqlx=off,apalis=off,{}", self.log));
        let filter = filter.map_err(|error| format!("--log: {error}."))?;
        let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
        let logs = logs.log_internal_errors(false);
        let terminal = std::io::stderr().is_terminal();
        if self.log_format.map_or(!terminal, |format| format == LogFormat::Json) {
            logs.json().flatten_event(true).init();
        } else {
            logs.with_ansi(terminal).init();
        }
        // A panic's own message may quote a caller's figures, so only a fixed one is logged.
        std::panic::set_hook(Box::new(|panic| {
            let (place, text) = (panic.location().map(ToString::to_string), panic.payload().downcast_ref::<&str>());
            tracing::error!(place, text, "panic");
        }));
        Ok(())
    }
}
