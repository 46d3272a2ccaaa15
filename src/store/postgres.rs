//! Connections to PostgreSQL.
//!
//! In a failover they may go silent without being closed, and sqlx would wait on them for ever. So every exchange has a
//! deadline, and a connection that misses one is thrown away.

use super::sql::{in_time, is_outage};
use apalis_postgres::PostgresStorage;
use sqlx::migrate::{MigrateError, Migrator};
use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, Executor, PgConnection, PgPool, Postgres};
use std::time::Duration;
use tokio::time::{sleep, timeout};

/// How long an idle connection may take to show that it is alive.
const PING_WAIT: Duration = Duration::from_secs(1);
/// How long to wait for a connection before the database counts as down.
const CONNECTION_WAIT: Duration = Duration::from_secs(3);
/// The queue's statements are all small.
const QUEUE_WAIT: Duration = Duration::from_secs(10);
const FIRST_CONNECTION_WAIT: Duration = Duration::from_secs(15);
pub(super) const STATEMENT_WAIT: Duration = Duration::from_secs(20);
const MIGRATION_WAIT: Duration = Duration::from_secs(600);
/// The queue has one more.
const CONNECTIONS: u32 = 9;

/// Whatever the server's defaults: each statement sees what was committed before it, a commit is on disk, and a replica
/// that vanishes loses its locks.
const SETTINGS: &str = "SET default_transaction_isolation = 'read committed'; \
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'; \
    SET idle_in_transaction_session_timeout = '20s'";

pub(super) async fn open(url: &str, migrations: Migrator) -> Result<PgPool, MigrateError> {
    let options = url.parse::<PgConnectOptions>()?.application_name("cession").disable_statement_logging();
    super::parameters::check(url).map_err(|fault| sqlx::Error::Configuration(fault.into()))?;
    let mut connection = in_time(FIRST_CONNECTION_WAIT, options.connect()).await?;
    in_time(STATEMENT_WAIT, connection.execute(SETTINGS)).await?;
    in_time(STATEMENT_WAIT, check_encoding(&mut connection)).await?;
    // Each run holds an advisory lock, so replicas may start together.
    let migrating = async {
        migrations.run(&mut connection).await?;
        PostgresStorage::migrations().run(&mut connection).await?;
        Ok::<_, MigrateError>(connection.close().await?)
    };
    timeout(MIGRATION_WAIT, migrating).await.map_err(|elapsed| sqlx::Error::Io(elapsed.into()))??;
    Ok(pool(CONNECTIONS, CONNECTION_WAIT).connect_lazy_with(options))
}

/// In another encoding, some cedents' names could not be stored.
async fn check_encoding(connection: &mut PgConnection) -> sqlx::Result<()> {
    let encoding: String = sqlx::query_scalar("SHOW server_encoding").fetch_one(connection).await?;
    if encoding == "UTF8" {
        return Ok(());
    }
    let fault = format!(
        "its encoding is {encoding}, and must be UTF8. Make one with `createdb --encoding UTF8 --template template0`, \
         and move any records there with pg_dump"
    );
    Err(sqlx::Error::Configuration(fault.into()))
}

fn pool(connections: u32, wait: Duration) -> PgPoolOptions {
    PgPoolOptions::new()
        .max_connections(connections)
        .acquire_timeout(wait)
        .after_connect(|connection, _| Box::pin(async move { connection.execute(SETTINGS).await.map(drop) }))
        // sqlx's own test would spend the whole wait on one silent connection.
        .test_before_acquire(false)
        .before_acquire(|connection, _| Box::pin(answers(connection)))
}

async fn answers(connection: &mut PgConnection) -> sqlx::Result<bool> {
    in_time(PING_WAIT, connection.ping()).await.map(|()| true)
}

/// A connection for apalis alone, whose statements have no deadline.
pub struct QueueConnection(pub PgPool);

impl QueueConnection {
    pub fn beside(others: &PgPool) -> Self {
        let own = pool(1, QUEUE_WAIT).after_release(|connection, _| Box::pin(answers(connection)));
        Self(own.connect_lazy_with(PgConnectOptions::clone(&others.connect_options())))
    }

    /// Returns once the connection cannot be had in time, which means that apalis is stuck on it.
    pub async fn stuck(&self) -> sqlx::Error {
        loop {
            sleep(PING_WAIT).await;
            if let Err(error) = self.0.acquire().await {
                return error;
            }
        }
    }
}

/// A connection out of the pool. It goes back only if it is known to be sound.
pub struct Session {
    /// Taken only by `drop`.
    connection: Option<PoolConnection<Postgres>>,
    in_transaction: bool,
    /// Whether a statement is unanswered, or was answered with an outage.
    in_doubt: bool,
}

impl Session {
    pub(super) async fn of(pool: &PgPool) -> sqlx::Result<Self> {
        Ok(Self { connection: Some(pool.acquire().await?), in_transaction: false, in_doubt: false })
    }

    /// For one statement, whose result must then be shown to [`Self::note`].
    pub(super) fn connection(&mut self) -> sqlx::Result<&mut PgConnection> {
        self.in_doubt = true;
        self.connection.as_deref_mut().ok_or(sqlx::Error::PoolClosed)
    }

    /// A primary that has become a standby still answers, but is no longer the server to talk to.
    pub(super) fn note<T>(&mut self, result: &sqlx::Result<T>) {
        self.in_doubt = result.as_ref().is_err_and(is_outage);
    }

    pub(super) async fn begin(mut self) -> sqlx::Result<Self> {
        self.in_transaction = true;
        self.command("BEGIN").await.map(|()| self)
    }

    pub(super) async fn commit(mut self) -> sqlx::Result<()> {
        if self.in_transaction {
            self.command("COMMIT").await?;
            self.in_transaction = false;
        }
        Ok(())
    }

    async fn command(&mut self, command: &'static str) -> sqlx::Result<()> {
        let result = in_time(STATEMENT_WAIT, self.connection()?.execute(command)).await;
        self.note(&result);
        result.map(drop)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let Some(mut connection) = self.connection.take() else { return };
        if self.in_doubt {
            return drop(connection.detach());
        }
        let must_undo = self.in_transaction;
        tokio::spawn(async move {
            if must_undo && in_time(CONNECTION_WAIT, connection.execute("ROLLBACK")).await.is_err() {
                return drop(connection.detach());
            }
            // Merely dropped, it would be tested with no deadline, and could keep its place in the pool for ever.
            let _ = timeout(CONNECTION_WAIT, connection.return_to_pool()).await;
        });
    }
}
