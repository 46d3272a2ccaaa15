//! The apalis queue, whose tasks are chunks of a job's items.

use crate::refusal::{Refusal, Result};
use crate::store::sql::in_time;
use crate::store::{Database, Link, Store, sql};
use apalis::prelude::TaskBuilder;
use serde::{Deserialize, Serialize};
use sqlx::AssertSqlSafe;
use std::time::Instant;

/// The name carries the version of [`Chunk`].
pub const QUEUE: &str = "cession-chunks-1";

/// A batch is cut into at least this many chunks, if it has as many items, so that it spreads over the workers.
const FEWEST_CHUNKS: i64 = 64;
/// Items share a chunk only to share its commits.
const LARGEST_CHUNK: i64 = 32;
const HIGHEST_PRIORITY: usize = 1_000_000;

/// The items of a job from `first` up to, and not including, `end`.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Chunk {
    pub job: String,
    pub first: i64,
    pub end: i64,
}

/// Every job's first chunk goes before any job's second, so a short job never waits for a whole book.
pub(super) async fn push(link: &mut Link, job: &str, total: i64) -> Result<()> {
    let size = (total / FEWEST_CHUNKS).clamp(1, LARGEST_CHUNK);
    let task = |(rank, first)| {
        let chunk = serde_json::to_vec(&Chunk { job: job.into(), first, end: total.min(first + size) })?;
        Ok(TaskBuilder::new(chunk).priority(HIGHEST_PRIORITY - rank).build())
    };
    let tasks: serde_json::Result<Vec<_>> = (0..total).step_by(size as usize).enumerate().map(task).collect();
    let tasks = tasks.map_err(Refusal::internal)?;
    let (wait, began) = (link.patience(), Instant::now());
    let pushing = async {
        match link {
            Link::Sqlite(held) => match apalis_sqlite::queries::push_tasks(held.connection(), QUEUE, &tasks).await {
                Err(apalis_sqlite::Error::Database(error)) => Err(error),
                pushed => Ok(pushed.map_err(Refusal::internal)),
            },
            Link::Postgres(held) => {
                match apalis_postgres::queries::push_tasks(held.connection()?, QUEUE, tasks).await {
                    Err(apalis_postgres::Error::Database(error)) => Err(error),
                    pushed => Ok(pushed.map_err(Refusal::internal)),
                }
            }
        }
    };
    let pushed = in_time(wait, pushing).await;
    link.conclude(began, pushed)?
}

impl Store {
    /// Puts back the chunks of a worker that has stopped, so that no other has to wait for it to time out.
    /// They did not kill this worker, so the next does not suspect them.
    pub async fn hand_back(&self, worker: &str) -> Result<()> {
        let (tasks, ..) = self.queue_tables();
        let mut link = self.write().await?;
        let release = sql(AssertSqlSafe(format!(
            "UPDATE {tasks} SET status = 'Pending', lock_by = NULL, lock_at = NULL, attempts = 0 \
             WHERE lock_by = $1 AND status IN ('Queued', 'Running')"
        )));
        release.bind(worker).run(&mut link).await?;
        link.commit().await
    }

    /// Removes chunks that are done and workers that are long gone, which apalis would keep for ever.
    pub async fn tidy_queue(&self) -> Result<()> {
        let (tasks, workers, yesterday) = self.queue_tables();
        let mut link = self.write().await?;
        let done = format!("DELETE FROM {tasks} WHERE job_type = $1 AND status = 'Done'");
        let gone = format!(
            "DELETE FROM {workers} WHERE worker_type = $1 AND last_seen < {yesterday} \
             AND id NOT IN (SELECT lock_by FROM {tasks} WHERE lock_by IS NOT NULL)"
        );
        for statement in [done, gone] {
            sql(AssertSqlSafe(statement)).bind(QUEUE).run(&mut link).await?;
        }
        link.commit().await
    }

    fn queue_tables(&self) -> (&str, &str, &str) {
        match self.database {
            Database::Sqlite { .. } => ("Jobs", "Workers", "unixepoch() - 86400"),
            Database::Postgres(_) => ("apalis.jobs", "apalis.workers", "now() - interval '1 day'"),
        }
    }
}
