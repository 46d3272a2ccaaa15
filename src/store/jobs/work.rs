//! What a worker reads and writes. Each transaction locks the job before its items, so that none can deadlock.

use super::{Chunk, Failure, JobStatus};
use crate::refusal::{Refusal, Result};
use crate::store::{Owner, Store, now, sql};
use sqlx::FromRow;

/// An item that has no result yet.
#[derive(FromRow)]
pub struct Waiting {
    pub item: i64,
    pub route: String,
    pub request: String,
}

pub struct Finished {
    pub item: i64,
    pub result: Result<String>,
}

impl Store {
    /// The job's owner and what is left of the chunk, unless the job is over or gone.
    pub async fn begin_chunk(&self, chunk: &Chunk) -> Result<Option<(Owner, Vec<Waiting>)>> {
        let job = sql("SELECT owner, status FROM job_records WHERE id = $1 AND finished_at IS NULL").bind(&chunk.job);
        let Some((owner, status)) = job.optional::<(String, String)>(&mut self.read().await?).await? else {
            return Ok(None);
        };
        if status == JobStatus::Queued.word() {
            let mut link = self.write().await?;
            let start =
                sql("UPDATE job_records SET status = 'running', started_at = $2 WHERE id = $1 AND status = 'queued'");
            start.bind(&chunk.job).bind(now()).run(&mut link).await?;
            link.commit().await?;
        }
        let items = sql("SELECT item, route, request FROM job_items \
                         WHERE job_id = $1 AND item >= $2 AND item < $3 AND result IS NULL ORDER BY item");
        let items = items.bind(&chunk.job).bind(chunk.first).bind(chunk.end).all(&mut self.read().await?).await?;
        Ok(Some((Owner::new(&owner), items)))
    }

    /// Notes that an item is begun again after a failure, and returns how often it has been.
    pub async fn count_restart(&self, job: &str, item: i64) -> Result<i64> {
        let mut link = self.write().await?;
        let count =
            sql("UPDATE job_items SET restarts = restarts + 1 WHERE job_id = $1 AND item = $2 RETURNING restarts");
        let restarts = count.bind(job).bind(item).optional(&mut link).await?.map_or(0, |(restarts,)| restarts);
        link.commit().await?;
        Ok(restarts)
    }

    /// Stores results, and the progress of the item in hand. Returns whether the job goes on.
    pub async fn report(&self, job: &str, finished: Vec<Finished>, running: Option<(i64, f64)>) -> Result<bool> {
        let mut link = self.write().await?;
        let lock = sql("UPDATE job_records SET total = total WHERE id = $1 AND finished_at IS NULL");
        if lock.bind(job).run(&mut link).await? == 0 {
            return Ok(false);
        }
        let (mut succeeded, mut failed) = (0_i64, 0_i64);
        for Finished { item, result } in finished {
            let (status, count, text) = match result {
                Ok(answer) => (JobStatus::Succeeded, &mut succeeded, answer),
                Err(Refusal { cause, faults, .. }) => {
                    let text = serde_json::to_string(&Failure { cause, faults }).map_err(Refusal::internal)?;
                    (JobStatus::Failed, &mut failed, text)
                }
            };
            let store = sql("UPDATE job_items SET status = $3, result = $4, program_version = $5, progress = 1 \
                             WHERE job_id = $1 AND item = $2 AND result IS NULL");
            let store = store.bind(job).bind(item).bind(status.word()).bind(text).bind(env!("CARGO_PKG_VERSION"));
            *count += store.run(&mut link).await? as i64;
        }
        if let Some((item, progress)) = running {
            let advance = sql("UPDATE job_items SET status = 'running', progress = $3 \
                               WHERE job_id = $1 AND item = $2 AND result IS NULL AND progress <= $3");
            advance.bind(job).bind(item).bind(progress).run(&mut link).await?;
        }
        let tally = sql("UPDATE job_records SET succeeded = succeeded + $2, failed = failed + $3 WHERE id = $1");
        tally.bind(job).bind(succeeded).bind(failed).run(&mut link).await?;
        let finish = sql("UPDATE job_records SET finished_at = $2, \
                          status = CASE WHEN failed = 0 THEN 'succeeded' ELSE 'failed' END \
                          WHERE id = $1 AND succeeded + failed = total");
        let goes_on = finish.bind(job).bind(now()).run(&mut link).await? == 0;
        link.commit().await?;
        Ok(goes_on)
    }
}
