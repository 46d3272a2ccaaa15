//! Takes chunks from the queue for as long as the process lives.

use super::Lane;
use super::chunk::History;
use crate::budget::Memory;
use crate::store::{Chunk, Database, QUEUE, QueueConnection, Store, new_id};
use apalis::prelude::{Attempt, BackendExt, BoxDynError, Data, WorkerBuilder, WorkerBuilderExt};
use apalis_postgres::PostgresStorage;
use apalis_sqlite::SqliteStorage;
use futures_util::{Stream, StreamExt, stream};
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
    pub store: Arc<Store>,
    pub(super) lane: Lane,
    pub memory: Arc<Memory>,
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

    /// How many items are being computed.
    pub fn load(&self) -> usize {
        self.lane.load()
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

    async fn serve(self: Arc<Self>, name: &str) -> Result<(), BoxDynError> {
        async fn work(chunk: Chunk, attempt: Attempt, worker: Data<Arc<Worker>>) -> Result<(), BoxDynError> {
            worker.finish_chunk(&chunk, if attempt.current() > 1 { History::Died } else { History::Clean }).await;
            Ok(())
        }
        let wake = alarm(self.store.clone());
        macro_rules! run {
            ($storage:expr, $config:ty) => {{
                // One chunk at a time, so that no worker sits on chunks that another could start.
                let config = <$config>::default().queue(QUEUE).batch_size(1).lock_tasks(false);
                let config = config.heartbeat_interval(self.dead_after / HEARTBEATS).missed_heartbeats(HEARTBEATS as _);
                let backend = $storage.with_config(config).poll_with_stream(wake.boxed());
                let builder = WorkerBuilder::new(name).backend(backend).concurrency(self.at_once);
                builder.data(self.clone()).build(work).run()
            }};
        }
        match &self.store.database {
            Database::Sqlite { writer, .. } => {
                Ok(run!(SqliteStorage::<Chunk>::new(writer), apalis_sqlite::Config).await?)
            }
            Database::Postgres(pool) => {
                let connection = QueueConnection::beside(pool);
                let running = run!(PostgresStorage::<Chunk>::new(&connection.0), apalis_postgres::Config);
                tokio::select! {
                    ended = running => Ok(ended?),
                    error = connection.stuck() => Err(error.into()),
                }
            }
        }
    }
}

/// Wakes apalis whenever there may be a new chunk, and never yields.
///
/// apalis polls this once each time it wakes, and ignores the result. A stream that had just yielded would have no
/// timer set, and if the heartbeat fell due at the same moment, nothing would wake the worker again.
fn alarm(store: Arc<Store>) -> impl Stream<Item = ()> {
    stream::once(async move {
        loop {
            let _ = timeout(POLL, store.queued.notified()).await;
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::task::{Context, Wake, Waker};
    use tokio::sync::Notify;

    struct Bell(Notify);

    impl Wake for Bell {
        fn wake(self: Arc<Self>) {
            self.0.notify_one();
        }
    }

    #[tokio::test]
    async fn the_alarm_rings_again_though_it_is_polled_only_once_for_each_ring() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&format!("sqlite://{}", folder.path().join("a.db").display())).await.unwrap();
        let (mut alarm, bell) = (alarm(Arc::new(store)).boxed(), Arc::new(Bell(Notify::new())));
        for _ in 0..3 {
            let _ = alarm.poll_next_unpin(&mut Context::from_waker(&Waker::from(bell.clone())));
            assert!(timeout(Duration::from_secs(60), bell.0.notified()).await.is_ok(), "the worker would sleep on");
        }
    }
}
