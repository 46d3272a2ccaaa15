//! Jobs and their items.
//!
//! These tables are the truth about a job. The queue only tells workers where to look, and may tell them twice: an item
//! takes the first result that reaches it, and no other.

mod queue;
mod work;

pub use queue::{Chunk, QUEUE};
pub use work::Finished;

use super::column::words;
use super::{Link, Owner, Page, Paging, Retry, Store, Written, new_id, not_found, now, retry, sql};
use crate::analysis::Route;
use crate::refusal::{Cause, Fault, Refusal, Result};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use sqlx::{AssertSqlSafe, FromRow};
use utoipa::ToSchema;

/// The most items that one owner may have waiting.
const MOST_WAITING: i64 = 100_000;
/// A page of items ends early once its results pass this many bytes.
const PAGE_BYTES: i64 = 8 << 20;
const ROWS_AT_ONCE: usize = 200;

words! {
    /// A job has `failed` if any of its items did. The answers of the others are kept.
    JobStatus { Queued = "queued", Running = "running", Succeeded = "succeeded", Failed = "failed", Cancelled = "cancelled" }
}

/// One request of a batch.
#[derive(Deserialize, ToSchema)]
#[schema(as = NewJobItem)]
pub struct NewItem {
    /// This is your own label, such as a contract's reference.
    #[schema(max_length = 200)]
    pub name: Option<String>,
    pub route: Route,
    /// This is the body that the route takes.
    #[schema(value_type = Object)]
    pub request: Box<RawValue>,
}

/// How far a job has come.
#[derive(FromRow, Serialize, ToSchema)]
pub struct JobSummary {
    #[schema(example = "019b1c4e-7a52-7d31-9c0e-5b8f2a6d4e17")]
    pub id: String,
    #[schema(example = "January renewals")]
    pub name: Option<String>,
    #[sqlx(try_from = "String")]
    pub status: JobStatus,
    /// From 0 to 1. Every item weighs the same.
    #[schema(example = 0.4)]
    pub progress: f64,
    /// The number of items.
    #[schema(example = 2000)]
    pub total: i64,
    #[schema(example = 799)]
    pub succeeded: i64,
    #[schema(example = 1)]
    pub failed: i64,
    #[schema(format = DateTime)]
    pub created_at: String,
    #[schema(format = DateTime)]
    pub started_at: Option<String>,
    /// Null until the job has succeeded, failed or been cancelled.
    #[schema(format = DateTime)]
    pub finished_at: Option<String>,
}

/// How far an item has come.
#[derive(FromRow, Serialize, ToSchema)]
#[schema(as = JobItemState)]
pub struct Item {
    /// Its place in the batch, from 0.
    #[sqlx(rename = "item")]
    pub index: i64,
    pub name: Option<String>,
    #[schema(value_type = Route)]
    pub route: String,
    #[sqlx(try_from = "String")]
    pub status: JobStatus,
    pub progress: f64,
    /// The release that computed it.
    pub program_version: Option<String>,
    #[serde(skip)]
    result: Option<String>,
}

/// A refusal as it is stored.
#[derive(Deserialize, Serialize)]
struct Failure {
    cause: Cause,
    faults: Vec<Fault>,
}

impl Item {
    /// The answer or the refusal, if there is one yet.
    pub fn take_result(&mut self) -> Option<Result<Box<RawValue>>> {
        let text = self.result.take()?;
        let result = match self.status {
            JobStatus::Succeeded => RawValue::from_string(text).map(Ok),
            _ => serde_json::from_str(&text).map(|Failure { cause, faults }| Err(Refusal::of(cause, faults))),
        };
        Some(result.map_err(Refusal::internal).flatten())
    }
}

const SUMMARY: &str = "SELECT id, name, status, total, succeeded, failed, created_at, started_at, finished_at, \
    (succeeded + failed + COALESCE((SELECT SUM(progress) FROM job_items i WHERE job_id = id AND i.status = 'running'), 0.0)) \
    / total AS progress FROM job_records";

impl Store {
    /// The job and its place in the queue are written together, so that neither exists without the other.
    pub async fn create_job(
        &self,
        owner: &Owner,
        name: Option<String>,
        items: &[NewItem],
        retry: Option<&Retry>,
    ) -> Result<Written> {
        let mut link = self.write().await?;
        let written = retry::claim(&mut link, owner, retry, &new_id(), 0).await?;
        if written.replayed {
            return Ok(written);
        }
        let (id, total) = (&written.id, items.len() as i64);
        let waiting = sql("SELECT CAST(COALESCE(SUM(total - succeeded - failed), 0) AS BIGINT) FROM job_records \
                           WHERE owner = $1 AND finished_at IS NULL");
        let (waiting,): (i64,) = waiting.bind(owner).optional(&mut link).await?.unwrap_or_default();
        if waiting + total > MOST_WAITING {
            let detail =
                format!("You have {waiting} items waiting, and may have {MOST_WAITING}. Let some finish first.");
            return Err(Refusal::new(Cause::TooMany, detail));
        }
        let insert = sql("INSERT INTO job_records (id, owner, name, status, total, created_at) \
                          VALUES ($1, $2, $3, 'queued', $4, $5)");
        insert.bind(id).bind(owner).bind(name).bind(total).bind(now()).run(&mut link).await?;
        for (first, items) in (0_i64..).step_by(ROWS_AT_ONCE).zip(items.chunks(ROWS_AT_ONCE)) {
            let row = |i| format!("($1, $2 + {i}, 'queued', ${}, ${}, ${})", 3 * i + 3, 3 * i + 4, 3 * i + 5);
            let rows = (0..items.len()).map(row).collect::<Vec<_>>().join(", ");
            let text = format!("INSERT INTO job_items (job_id, item, status, name, route, request) VALUES {rows}");
            let insert = items.iter().fold(sql(AssertSqlSafe(text)).bind(id).bind(first), |insert, item| {
                insert.bind(item.name.as_deref()).bind(item.route.name()).bind(item.request.get())
            });
            insert.run(&mut link).await?;
        }
        queue::push(&mut link, id, total).await?;
        link.commit().await?;
        self.queued.notify_one();
        Ok(written)
    }

    pub async fn job(&self, owner: &Owner, id: &str) -> Result<JobSummary> {
        summary(&mut self.read().await?, owner, id).await
    }

    pub async fn jobs(&self, owner: &Owner, status: Option<JobStatus>, paging: &Paging) -> Result<Page<JobSummary>> {
        let text =
            format!("{SUMMARY} WHERE owner = $1 AND id < $2 AND ($3 IS NULL OR status = $3) ORDER BY id DESC LIMIT $4");
        let select = sql(AssertSqlSafe(text)).bind(owner).bind(paging.before_id()).bind(status.map(JobStatus::word));
        let rows = select.bind(paging.rows()).all(&mut self.read().await?).await?;
        Ok(paging.page(rows, |job: &JobSummary| job.id.clone()))
    }

    pub async fn job_items(
        &self,
        owner: &Owner,
        id: &str,
        status: Option<JobStatus>,
        paging: &Paging,
    ) -> Result<Page<Item>> {
        const AMONG: &str = "FROM job_items WHERE job_id = $1 AND item > $2 AND ($3 IS NULL OR status = $3) \
                             ORDER BY item LIMIT $4";
        let (link, after) = (&mut self.read().await?, paging.after_number()?);
        summary(link, owner, id).await?;
        let select = |columns: &str, rows: i64| {
            let select = sql(AssertSqlSafe(format!("SELECT {columns} {AMONG}")));
            select.bind(id).bind(after).bind(status.map(JobStatus::word)).bind(rows)
        };
        let sizes = select("CAST(COALESCE(octet_length(result), 0) AS BIGINT)", paging.rows());
        let sizes: Vec<(i64,)> = sizes.all(link).await?;
        let bytes_before = sizes.iter().scan(0, |sum, (size,)| Some(std::mem::replace(sum, *sum + size)));
        let fitting = (bytes_before.take_while(|&bytes| bytes < PAGE_BYTES).count() as i64).min(paging.rows() - 1);
        let items: Vec<Item> =
            select("item, name, route, status, progress, program_version, result", fitting).all(link).await?;
        let next = items.last().filter(|_| sizes.len() > items.len()).map(|item| item.index.to_string());
        Ok(Page { items, next })
    }

    /// Items that have a result keep it. Cancelling again changes nothing.
    pub async fn cancel_job(&self, owner: &Owner, id: &str) -> Result<()> {
        let mut link = self.write().await?;
        let cancel = sql("UPDATE job_records SET status = 'cancelled', finished_at = $3 \
                          WHERE id = $1 AND owner = $2 AND finished_at IS NULL");
        if cancel.bind(id).bind(owner).bind(now()).run(&mut link).await? == 0 {
            return match summary(&mut link, owner, id).await?.status {
                JobStatus::Cancelled => Ok(()),
                _ => Err(Refusal::new(Cause::Conflict, "This job has already finished, so it cannot be cancelled.")),
            };
        }
        let items =
            sql("UPDATE job_items SET status = 'cancelled' WHERE job_id = $1 AND status IN ('queued', 'running')");
        items.bind(id).run(&mut link).await?;
        link.commit().await
    }

    pub async fn delete_job(&self, owner: &Owner, id: &str) -> Result<()> {
        let mut link = self.write().await?;
        if sql("DELETE FROM job_records WHERE id = $1 AND owner = $2").bind(id).bind(owner).run(&mut link).await? == 0 {
            return Err(not_found("job"));
        }
        retry::forget(&mut link, id).await?;
        link.commit().await
    }

    /// The items of all owners that have no result yet.
    pub async fn items_waiting(&self) -> Result<i64> {
        let sum = sql("SELECT CAST(COALESCE(SUM(total - succeeded - failed), 0) AS BIGINT) FROM job_records \
                       WHERE finished_at IS NULL");
        Ok(sum.optional(&mut self.read().await?).await?.map_or(0, |(items,)| items))
    }
}

async fn summary(link: &mut Link, owner: &Owner, id: &str) -> Result<JobSummary> {
    let select = sql(AssertSqlSafe(format!("{SUMMARY} WHERE id = $1 AND owner = $2")));
    select.bind(id).bind(owner).optional(link).await?.ok_or_else(|| not_found("job"))
}
