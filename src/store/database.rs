//! Opens a database and migrates it.

use super::postgres;
use apalis_sqlite::SqliteStorage;
use sqlx::migrate::{MigrateError, Migrator};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, PgPool, SqlitePool};
use std::time::Duration;

/// How long to wait for SQLite's one writer, which may be storing a large portfolio.
const SQLITE_WAIT: Duration = Duration::from_secs(30);
const CLOSING_WAIT: Duration = Duration::from_secs(3);

pub enum Database {
    /// Writers queue for one connection, which is fairer than their polling for the file's lock.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
    },
    Postgres(PgPool),
}

impl Database {
    pub(super) async fn open(url: &str) -> Result<Self, String> {
        let opened = match url.split_once(':') {
            Some(("sqlite", rest)) if rest.contains(":memory:") || rest.contains("mode=memory") => {
                return Err("A database in memory would lose its quotes. Name a file: sqlite://cession.db.".into());
            }
            Some(("sqlite", rest)) if !rest.trim_matches('/').is_empty() => open_sqlite(url).await,
            Some(("postgres" | "postgresql", _)) => postgres::open(url, migrations()).await.map(Self::Postgres),
            _ => return Err("--database-url must be sqlite://FILE or postgres://USER:PASSWORD@HOST/DATABASE.".into()),
        };
        // The URL may hold a password, so only a file's is shown.
        let name = if url.starts_with("sqlite") { url } else { "on PostgreSQL" };
        opened.map_err(|error| match error {
            MigrateError::VersionMissing(version) => format!(
                "The database {name} was written by a newer release of Cession: it has migration {version}, which \
                 release {} does not know. Run the newer release. Nothing was changed.",
                env!("CARGO_PKG_VERSION")
            ),
            MigrateError::Execute(sqlx::Error::Configuration(fault)) => {
                format!("Cannot open the database {name}: {fault}. Check --database-url.")
            }
            MigrateError::Execute(error) => format!("Cannot open the database {name}: {error}. Check --database-url."),
            error => format!("Cannot bring the database {name} up to date: {error}."),
        })
    }

    /// On SQLite, this also folds the write-ahead log into the file. It does not wait long for a database that is down.
    pub async fn close(&self) {
        let closing = async {
            match self {
                Self::Sqlite { readers, writer } => {
                    readers.close().await;
                    writer.close().await;
                }
                Self::Postgres(pool) => pool.close().await,
            }
        };
        let _ = tokio::time::timeout(CLOSING_WAIT, closing).await;
    }
}

fn migrations() -> Migrator {
    let mut migrator = sqlx::migrate!();
    // The queue's migrations take the usual name.
    migrator.dangerous_set_table_name("cession_migrations");
    migrator
}

async fn open_sqlite(url: &str) -> Result<Database, MigrateError> {
    let options = url
        .parse::<SqliteConnectOptions>()?
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .pragma("fullfsync", "on")
        .pragma("journal_size_limit", "67108864")
        .busy_timeout(SQLITE_WAIT)
        .disable_statement_logging();
    // Two processes that turn a new file to WAL at once are not made to wait: one of them is refused.
    let mut connection = options.connect().await;
    for _ in 0..20 {
        if connection.as_ref().is_err_and(|error| error.to_string().contains("locked")) {
            tokio::time::sleep(Duration::from_millis(50)).await;
            connection = options.connect().await;
        }
    }
    let mut connection = connection?;
    // sqlx takes no lock for SQLite's migrations. The queue's own `setup` is avoided, as it turns syncing off.
    let mut transaction = connection.begin_with("BEGIN IMMEDIATE").await?;
    migrations().run(&mut *transaction).await?;
    SqliteStorage::migrations().run(&mut *transaction).await?;
    transaction.commit().await?;
    connection.close().await?;
    let pool = |size| {
        let pool = SqlitePoolOptions::new().max_connections(size).acquire_timeout(SQLITE_WAIT);
        pool.test_before_acquire(false).connect_lazy_with(options.clone())
    };
    Ok(Database::Sqlite { readers: pool(4), writer: pool(1) })
}
