//! Portfolios, quotes, jobs and keys, on SQLite or PostgreSQL.

mod column;
mod database;
pub mod deadline;
mod jobs;
mod keys;
mod page;
mod parameters;
mod portfolios;
mod postgres;
mod quotes;
mod retry;
mod sql;

pub use database::Database;
pub use jobs::{Chunk, Finished, Item, JobStatus, JobSummary, NewItem, QUEUE};
pub use keys::{Key, hash_token};
pub use page::{Page, Paging};
pub use portfolios::{Cache, NewPortfolio, StoredPortfolio};
pub use postgres::QueueConnection;
pub use quotes::{Amendment, Change, Comparison, Priced, Quote, QuoteFilter, QuoteStatus, QuoteSummary};
pub use quotes::{QuotedLayer, Revision, Version, VersionSummary};
pub use retry::{Retry, Written};
pub use sql::{Link, sql};

use crate::refusal::{Cause, Refusal, Result};
use std::sync::Arc;
use tokio::sync::Notify;

/// The records of all owners.
pub struct Store {
    pub database: Database,
    /// Wakes this process's worker when a job is queued.
    pub queued: Notify,
    /// Keeps nothing until it is given a size.
    pub cache: Arc<Cache>,
}

impl Store {
    /// Opens the database at `url` and brings its tables up to date. The error is for whoever runs the program.
    pub async fn open(url: &str) -> Result<Self, String> {
        Ok(Self { database: Database::open(url).await?, queued: Notify::new(), cache: Cache::new(0) })
    }

    /// Whether the database answers, and has its tables.
    pub async fn check(&self) -> Result<()> {
        sql("SELECT id FROM quotes LIMIT 1").all::<(String,)>(&mut self.read().await?).await.map(drop)
    }

    /// A connection for reading.
    pub async fn read(&self) -> Result<Link> {
        Link::reading(&self.database).await
    }

    /// A transaction. It is durable once [`Link::commit`] returns, and undone if it is dropped before.
    pub async fn write(&self) -> Result<Link> {
        Link::writing(&self.database).await
    }
}

/// Whose a record is. Every query names one, and sees nothing of the others.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Owner(Arc<str>);

impl Owner {
    pub fn new(name: &str) -> Self {
        Self(name.into())
    }

    pub fn name(&self) -> &str {
        &self.0
    }
}

/// The owner of what is stored without a key.
impl Default for Owner {
    fn default() -> Self {
        Self::new("default")
    }
}

/// Later ids sort after earlier ones.
pub fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}

/// The time, in a form that sorts as text.
pub fn now() -> String {
    format!("{:.3}", jiff::Timestamp::now())
}

/// Another owner's record gets the same answer as one that never was.
pub fn not_found(kind: &str) -> Refusal {
    Refusal::new(Cause::NotFound, format!("You have no {kind} with this id. GET /{kind}s lists those you have."))
}
