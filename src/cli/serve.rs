//! The server's settings, and its life from start to signal.

use super::Outcome;
use super::settings::{Computing, Logging, Storage};
use super::signal::stop_signal;
use crate::http::{self, App, Keyring, Limits, Openness, Origins, Pool};
use axum::http::HeaderValue;
use clap::builder::BoolishValueParser;
use clap::value_parser;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::net::{TcpListener, lookup_host};

/// Time to store and send an answer that was ready just at the deadline.
const LAST_WORDS: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Settings {
    /// The address to serve on
    #[arg(long, env = "CESSION_BIND", default_value = "127.0.0.1:8080", value_name = "HOST:PORT")]
    bind: String,
    #[command(flatten)]
    storage: Storage,
    #[command(flatten)]
    access: Access,
    #[command(flatten)]
    load: Load,
    #[command(flatten)]
    computing: Computing,
    #[command(flatten)]
    logging: Logging,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Access")]
struct Access {
    /// Serve without keys on any address, for as long as no key is valid
    #[arg(long, env = "CESSION_OPEN", value_parser = BoolishValueParser::new())]
    open: bool,
    /// Requests a second for each key, or 0 for no limit [default: 200, and no limit without keys]
    #[arg(long, env = "CESSION_RATE_LIMIT", value_name = "PER_SECOND")]
    rate_limit: Option<u32>,
    /// The origins whose pages may call the API, such as https://broker.example, with commas between
    #[arg(long, env = "CESSION_ORIGINS", value_delimiter = ',', value_parser = Origins::parse)]
    origins: Vec<HeaderValue>,
    /// The domain names that a service without keys answers to, with commas between
    #[arg(long, env = "CESSION_HOSTS", value_delimiter = ',')]
    hosts: Vec<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Load")]
struct Load {
    /// How many heavy requests may wait for a thread before callers get 503
    #[arg(long, env = "CESSION_QUEUE", default_value_t = 32)]
    queue: u16,
    /// How long a request may wait and compute before it is stopped
    #[arg(long, env = "CESSION_DEADLINE", default_value_t = 30, value_name = "SECONDS")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    deadline: u32,
    /// How long a client may stall or stay idle before its connection is closed
    #[arg(long, env = "CESSION_CLIENT_TIMEOUT", default_value_t = 30, value_name = "SECONDS")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    client_timeout: u32,
    /// How many connections are served at once. Further ones wait
    #[arg(long, env = "CESSION_CONNECTIONS", default_value_t = 4096)]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000))]
    connections: u32,
}

impl Settings {
    pub async fn serve(&self) -> Outcome {
        self.logging.start()?;
        let cannot_serve = |error| format!("Cannot serve on {}: {error}. Choose another --bind.", self.bind);
        let addresses: Vec<SocketAddr> = lookup_host(&self.bind).await.map_err(cannot_serve)?.collect();
        let is_local = addresses.iter().all(|address| address.ip().to_canonical().is_loopback());
        let app = Arc::new(self.app(is_local).await?);
        let (keys, open) = (app.keyring.valid_keys(), app.keyring.anyone().is_some());
        if keys == 0 && !open && !is_local {
            let cure = "Make one with `cession keys create OWNER`, or pass --open to let in anyone who can reach it";
            return Err(format!("Serving on {} needs an API key, and there is none. {cure}.", self.bind).into());
        }
        let worker = self.computing.worker(&app.store, app.pool.memory().clone())?;
        let (listener, stop) = (TcpListener::bind(&addresses[..]).await.map_err(cannot_serve)?, stop_signal()?);
        allow_many_files();
        if open && !is_local {
            tracing::warn!("anyone who can reach this address can read and change its records");
        }
        tracing::info!(keys, open, "listening on http://{}", listener.local_addr()?);

        let grace = app.deadline + LAST_WORDS;
        let limits = Limits { connections: self.load.connections, client_timeout: app.client_timeout, grace };
        let working = worker.map(|worker| tokio::spawn(worker.run(stop.clone())));
        tokio::select! {
            () = http::serve(listener, http::router(app.clone()), limits, stop) => {}
            () = app.keyring.keep_fresh() => {}
        }
        if let Some(working) = working {
            working.await?;
        }
        app.store.database.close().await;
        Ok(())
    }

    async fn app(&self, is_local: bool) -> Outcome<App> {
        let Self { access, load, computing, .. } = self;
        let openness = match (access.open, is_local) {
            (true, _) => Openness::WhileNoKeyIsValid,
            (false, true) => Openness::UntilAKeyIsMade,
            (false, false) => Openness::Never,
        };
        let store = self.storage.open().await?;
        Ok(App {
            pool: Pool::new(computing.threads(), load.queue.into(), computing.memory())?,
            keyring: Keyring::load(store.clone(), openness, access.rate_limit).await?,
            store,
            uploads: http::Uploads::default(),
            origins: Origins { listed: access.origins.clone(), hosts: access.hosts.clone() },
            metrics: http::record_metrics()?,
            deadline: seconds(load.deadline),
            client_timeout: seconds(load.client_timeout),
        })
    }
}

fn seconds(seconds: u32) -> Duration {
    Duration::from_secs(seconds.into())
}

/// The usual soft limit of 1,024 open files would let idle connections keep the database from opening its own.
fn allow_many_files() {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
        let maximum = getrlimit(Nofile).maximum;
        let _ = setrlimit(Nofile, Rlimit { current: maximum, maximum });
    }
}
