//! Takes chunks from the queue for as long as the process lives.

use super::Lane;
use crate::budget::Memory;
use crate::store::{Chunk, Database, QUEUE, Store, new_id};
use apalis::prelude::{Attempt, BackendExt, BoxDynError, Data, WorkerBuilder, WorkerBuilderExt, WorkerError};
use apalis_postgres::PostgresStorage;
use apalis_sqlite::SqliteStorage;
use futures_util::{StreamExt, stream};
use rayon::ThreadPoolBuildError;
use std::sync::Arc;
use std::time::Duration;
use tokio::time::{sleep, timeout};

/// How often to look for chunks that another process has queued.
const POLL: Duration = Duration::from_millis(250);
const TIDY: Duration = Duration::from_secs(60);
pub(super) const RETRY: Duration = Duration::from_secs(1);
const HEARTBEATS: u32 = 4;

pub struct Worker {
    pub(super) store: Arc<Store>,
    pub(super) lane: Lane,
    pub(super) memory: Arc<Memory>,
    at_once: usize,
    dead_after: Duration,
}

impl Worker {
    /// Computes `at_once` items at a time, and takes over from any worker that has been silent for `dead_after`.
    pub fn new(
        store: Arc<Store>,
        memory: Arc<Memory>,
        threads: usize,
        at_once: usize,
        dead_after: Duration,
    ) -> Result<Arc<Self>, ThreadPoolBuildError> {
        // Jobs give way to every request. The places to wait are for items that follow one still being stopped.
        let lane = Lane::new("job", threads, 15, at_once, at_once)?;
        Ok(Arc::new(Self { store, lane, memory, at_once, dead_after }))
    }

    /// Works until `stop`, and then hands its unfinished chunks back.
    pub async fn run(self: Arc<Self>, stop: impl Future<Output = ()>) {
        let mut name = new_id();
        let working = async {
            loop {
                // apalis gives up at the database's first error, and takes no name twice.
                if let Err(error) = self.clone().serve(&name).await {
                    tracing::warn!(%error, "the job queue is unavailable");
                }
                sleep(RETRY).await;
                while self.store.hand_back(&name).await.is_err() {
                    sleep(RETRY).await;
                }
                name = new_id();
            }
        };
        let tidying = async {
            loop {
                let _ = self.store.tidy_queue().await;
                sleep(TIDY).await;
            }
        };
        tokio::select! {
            () = stop => {}
            _ = working => {}
            _ = tidying => {}
        }
        // If this fails, the chunks come back when the worker is found dead.
        let _ = timeout(5 * RETRY, self.store.hand_back(&name)).await;
    }

    async fn serve(self: Arc<Self>, name: &str) -> Result<(), WorkerError> {
        async fn work(chunk: Chunk, attempt: Attempt, worker: Data<Arc<Worker>>) -> Result<(), BoxDynError> {
            worker.finish_chunk(&chunk, attempt.current() > 1).await;
            Ok(())
        }
        let wake = stream::unfold(self.store.clone(), async |store| {
            let _ = timeout(POLL, store.queued.notified()).await;
            Some(((), store))
        });
        macro_rules! run {
            ($storage:expr, $config:ty) => {{
                // One chunk at a time, so that no worker sits on chunks that another could start.
                let config = <$config>::default().queue(QUEUE).batch_size(1).lock_tasks(false);
                let config = config.heartbeat_interval(self.dead_after / HEARTBEATS).missed_heartbeats(HEARTBEATS as _);
                let backend = $storage.with_config(config).poll_with_stream(wake.boxed());
                let builder = WorkerBuilder::new(name).backend(backend).concurrency(self.at_once);
                builder.data(self.clone()).build(work).run().await
            }};
        }
        match &self.store.database {
            Database::Sqlite { writer, .. } => run!(SqliteStorage::<Chunk>::new(writer), apalis_sqlite::Config),
            Database::Postgres(pool) => run!(PostgresStorage::<Chunk>::new(pool), apalis_postgres::Config),
        }
    }
}
