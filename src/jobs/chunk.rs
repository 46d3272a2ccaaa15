//! Computes the items of one chunk, and reports on them as it goes.

use super::worker::{RETRY, Worker};
use crate::analysis::{Context, Route};
use crate::budget::{Budget, JOB_WORK};
use crate::loss::Library;
use crate::refusal::{Cause, Refusal, Result};
use crate::store::{Chunk, Finished, Owner};
use std::mem::take;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use tokio::time::{Instant, sleep, timeout_at};

/// How often results and progress are stored, and a cancellation noticed.
const REPORT: Duration = Duration::from_millis(300);

/// An item that was begun again after this many deaths is taken for the cause, and is not given another worker to kill.
const MOST_RESTARTS: i64 = 10;

/// What earlier tries of a chunk say of it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum History {
    Clean,
    /// The last try ended in a death, which is yet to be counted against the first item without a result.
    Died,
    /// Each result is stored at once, so that the next death is counted against the guilty item.
    Suspect,
}

/// A chunk in hand.
struct Run<'a> {
    worker: &'a Worker,
    job: &'a str,
    owner: Owner,
    unreported: Vec<Finished>,
    report_at: Instant,
}

impl Worker {
    /// Returns only when every item has a result, or the job is over.
    pub(super) async fn finish_chunk(&self, chunk: &Chunk, mut history: History) {
        while let Err(refusal) = self.try_chunk(chunk, &mut history).await {
            if !matches!(refusal.cause, Cause::Unavailable | Cause::Busy) {
                history = History::Died;
            }
            sleep(RETRY).await;
        }
    }

    async fn try_chunk(&self, chunk: &Chunk, history: &mut History) -> Result<()> {
        let Some((owner, items)) = self.store.begin_chunk(chunk).await? else { return Ok(()) };
        let report_at = Instant::now() + REPORT;
        let mut run = Run { worker: self, job: &chunk.job, owner, unreported: Vec::new(), report_at };
        for waiting in items {
            let mut restarts = 0;
            if *history == History::Died {
                restarts = self.store.count_restart(run.job, waiting.item).await?;
                *history = History::Suspect;
            }
            let result = if restarts > MOST_RESTARTS {
                let detail =
                    format!("This item was begun {MOST_RESTARTS} times over, and each time its worker failed.");
                Some(Err(Refusal::new(Cause::Internal, detail)))
            } else {
                run.compute(waiting.item, &waiting.route, waiting.request.into()).await?
            };
            let Some(result) = result else { return Ok(()) };
            metrics::counter!("cession_job_items_total", "outcome" => if result.is_ok() { "succeeded" } else { "failed" })
                .increment(1);
            run.unreported.push(Finished { item: waiting.item, result });
            if (*history == History::Suspect || Instant::now() >= run.report_at) && !run.report(None).await? {
                return Ok(());
            }
        }
        if !run.unreported.is_empty() {
            run.report(None).await?;
        }
        tracing::info!(job = chunk.job, first = chunk.first, end = chunk.end, "finished a chunk");
        Ok(())
    }
}

impl Run<'_> {
    /// The request with any quotes spelt out, and the portfolios that it names.
    async fn stored_for(&self, route: Route, mut request: Arc<str>) -> Result<(Arc<str>, Library)> {
        let store = &self.worker.store;
        if route == Route::Book {
            request = store.book_with_quotes(&self.owner, &request).await?.map_or(request, Arc::from);
        }
        let library = store.library(&self.owner, &request).await?;
        Ok((request, library))
    }

    /// The item's own result, or nothing if the job is over. The outer error is the database's.
    async fn compute(&mut self, item: i64, route: &str, request: Arc<str>) -> Result<Option<Result<String>>> {
        let Some(route) = Route::named(route) else {
            let detail =
                format!("This worker's release has no route `{route}`. Send the job again once it is updated.");
            return Ok(Some(Err(Refusal::unsupported(detail))));
        };
        let (request, library) = match self.stored_for(route, request).await {
            Err(refusal) if matches!(refusal.cause, Cause::Unavailable | Cause::Busy) => return Err(refusal),
            Err(refusal) => return Ok(Some(Err(refusal))),
            Ok((request, library)) => (request, Arc::new(library)),
        };
        loop {
            let budget = Arc::new(Budget::new(JOB_WORK, self.worker.memory.clone()));
            let (request, library) = (request.clone(), library.clone());
            let answer = move |budget: &_| Ok(route.answer(&request, Context { budget, library: &library })?.body);
            match self.watch(item, budget, answer).await? {
                // Others hold the memory that it needs, and a job can wait.
                Some(Err(refusal)) if refusal.cause == Cause::Busy => sleep(RETRY).await,
                result => return Ok(result),
            }
            if !self.report(None).await? {
                return Ok(None);
            }
        }
    }

    async fn watch(
        &mut self,
        item: i64,
        budget: Arc<Budget>,
        work: impl FnOnce(&Budget) -> Result<String> + Send + 'static,
    ) -> Result<Option<Result<String>>> {
        let owner = self.owner.clone();
        let mut computing = pin!(self.worker.lane.run(&owner, budget.clone(), work));
        loop {
            if let Ok(result) = timeout_at(self.report_at, &mut computing).await {
                return Ok(Some(result));
            }
            // More work may yet be announced, so only a result makes it 1.
            if !self.report(Some((item, budget.progress().min(0.99)))).await? {
                return Ok(None);
            }
        }
    }

    async fn report(&mut self, running: Option<(i64, f64)>) -> Result<bool> {
        let goes_on = self.worker.store.report(self.job, take(&mut self.unreported), running).await;
        self.report_at = Instant::now() + REPORT;
        goes_on
    }
}
