//! One way to run a statement on either database.

use super::postgres::{self, Session};
use super::{Database, Owner, deadline};
use crate::refusal::{Cause, Refusal, Result};
use sqlx::error::ErrorKind;
use sqlx::pool::PoolConnection;
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{FromRow, SqlSafeStr, SqlStr, Sqlite, SqliteConnection, Transaction};
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// SQLite counts as down if it takes longer than this over one statement.
const SQLITE_STATEMENT_WAIT: Duration = Duration::from_secs(60);
/// A statement is given more time for the values that it moves, at this many bytes a second.
const SLOWEST_RATE: f64 = 1_048_576.0;

/// A connection or a transaction.
pub enum Link {
    Sqlite(Held),
    Postgres(Session),
}

pub enum Held {
    Reading(PoolConnection<Sqlite>),
    Writing(Transaction<'static, Sqlite>),
}

impl Held {
    pub(super) fn connection(&mut self) -> &mut SqliteConnection {
        match self {
            Self::Reading(connection) => connection,
            Self::Writing(transaction) => transaction,
        }
    }
}

impl Link {
    pub(super) async fn reading(database: &Database) -> Result<Self> {
        Ok(match database {
            Database::Sqlite { readers, .. } => Self::Sqlite(Held::Reading(readers.acquire().await?)),
            Database::Postgres(pool) => Self::Postgres(Session::of(pool).await?),
        })
    }

    pub(super) async fn writing(database: &Database) -> Result<Self> {
        Ok(match database {
            Database::Sqlite { writer, .. } => Self::Sqlite(Held::Writing(writer.begin_with("BEGIN IMMEDIATE").await?)),
            Database::Postgres(pool) => Self::Postgres(Session::of(pool).await?.begin().await?),
        })
    }

    pub async fn commit(self) -> Result<()> {
        let began = Instant::now();
        match self {
            Self::Sqlite(Held::Reading(_)) => {}
            Self::Sqlite(Held::Writing(transaction)) => in_time(SQLITE_STATEMENT_WAIT, transaction.commit()).await?,
            Self::Postgres(session) => session.commit().await?,
        }
        deadline::extend(began.elapsed());
        Ok(())
    }

    /// How long a small statement may take.
    pub(super) fn patience(&self) -> Duration {
        match self {
            Self::Sqlite(_) => SQLITE_STATEMENT_WAIT,
            Self::Postgres(_) => postgres::STATEMENT_WAIT,
        }
    }

    /// Every statement ends here. One that was answered is not held against the request's deadline, so that a table of
    /// any size can be moved in parts.
    pub(super) fn conclude<T>(&mut self, began: Instant, result: sqlx::Result<T>) -> Result<T> {
        if let Self::Postgres(session) = self {
            session.note(&result);
        }
        Ok(result.inspect(|_| deadline::extend(began.elapsed()))?)
    }
}

/// A statement whose parameters are `$1`, `$2`, … on both databases.
pub fn sql(text: impl SqlSafeStr) -> Sql {
    Sql { text: text.into_sql_str(), values: Vec::new(), bytes: 0 }
}

pub struct Sql {
    text: SqlStr,
    values: Vec<Value>,
    /// How much it sends and fetches, as far as that is known.
    bytes: usize,
}

/// Each null keeps its type, which PostgreSQL needs.
pub enum Value {
    Text(Option<String>),
    Integer(Option<i64>),
    Real(f64),
    Bytes(Vec<u8>),
}

impl Value {
    fn bytes(&self) -> usize {
        match self {
            Self::Text(Some(text)) => text.len(),
            Self::Bytes(bytes) => bytes.len(),
            _ => 0,
        }
    }
}

macro_rules! values {
    ($($source:ty => $convert:expr,)+) => {
        $(impl From<$source> for Value {
            fn from(value: $source) -> Self {
                ($convert)(value)
            }
        })+
    };
}
values! {
    Option<String> => Value::Text,
    String => |text| Value::Text(Some(text)),
    &str => |text| Value::from(String::from(text)),
    &String => |text| Value::from(String::from(text)),
    Option<&str> => |text: Option<&str>| Value::Text(text.map(String::from)),
    &Owner => |owner| Value::from(Owner::name(owner)),
    Option<i64> => Value::Integer,
    i64 => |number| Value::Integer(Some(number)),
    f64 => Value::Real,
    Vec<u8> => Value::Bytes,
}

/// A tuple, or a struct that derives `FromRow`, of `String`, `i64`, `f64`, `Vec<u8>` and their options.
pub trait Record: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> + Send + Unpin {}
impl<T: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> + Send + Unpin> Record for T {}

/// Compiles `$finish` once for each database, with `$query` bound and `$connection` taken from the link.
macro_rules! on_either {
    ($sql:expr, $link:expr, $start:path, |$query:ident, $connection:ident| $finish:expr) => {{
        let wait = $link.patience() + Duration::from_secs_f64($sql.bytes as f64 / SLOWEST_RATE);
        let began = Instant::now();
        let result = match &mut *$link {
            Link::Sqlite(held) => on_either!(@one $sql, held.connection(), wait, $start, $query, $connection, $finish),
            Link::Postgres(held) => on_either!(@one $sql, held.connection()?, wait, $start, $query, $connection, $finish),
        };
        $link.conclude(began, result)
    }};
    (@one $sql:expr, $own:expr, $wait:expr, $start:path, $query:ident, $connection:ident, $finish:expr) => {{
        let $query = $sql.values.into_iter().fold($start($sql.text), |query, value| match value {
            Value::Text(text) => query.bind(text),
            Value::Integer(number) => query.bind(number),
            Value::Real(number) => query.bind(number),
            Value::Bytes(bytes) => query.bind(bytes),
        });
        let $connection = $own;
        in_time($wait, async { $finish }).await
    }};
}

impl Sql {
    pub fn bind(mut self, value: impl Into<Value>) -> Self {
        let value = value.into();
        self.bytes += value.bytes();
        self.values.push(value);
        self
    }

    /// Allows time for a large result.
    pub fn fetching(mut self, bytes: usize) -> Self {
        self.bytes += bytes;
        self
    }

    /// Returns the number of rows changed. A broken foreign key is a [`Cause::Conflict`].
    pub async fn run(self, link: &mut Link) -> Result<u64> {
        on_either!(self, link, sqlx::query, |query, link| Ok(query.execute(link).await?.rows_affected()))
    }

    pub async fn all<T: Record>(self, link: &mut Link) -> Result<Vec<T>> {
        on_either!(self, link, sqlx::query_as, |query, link| query.fetch_all(link).await)
    }

    pub async fn optional<T: Record>(self, link: &mut Link) -> Result<Option<T>> {
        Ok(self.all(link).await?.pop())
    }
}

pub(super) async fn in_time<T>(wait: Duration, exchange: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
    tokio::time::timeout(wait, exchange).await.map_err(|elapsed| sqlx::Error::Io(elapsed.into()))?
}

impl From<sqlx::Error> for Refusal {
    fn from(error: sqlx::Error) -> Self {
        if error.as_database_error().is_some_and(|error| error.kind() == ErrorKind::ForeignKeyViolation) {
            return Self::new(Cause::Conflict, "A record that this depends on is in use, or has just been deleted.");
        }
        if !is_outage(&error) {
            return Self::internal(format_args!("database: {error}"));
        }
        // An outage fails every request alike, so one line every few seconds tells all.
        static LOGGED: AtomicI64 = AtomicI64::new(0);
        let period = jiff::Timestamp::now().as_second() / 5;
        if LOGGED.swap(period, Relaxed) != period {
            tracing::warn!(%error, "the database is unavailable");
        }
        Self::new(Cause::Unavailable, "The database is unavailable. Try again shortly.")
    }
}

/// Whether the same statement may succeed later.
pub(super) fn is_outage(error: &sqlx::Error) -> bool {
    use sqlx::Error::*;
    let Database(error) = error else {
        return matches!(error, Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed | WorkerCrashed | BeginFailed);
    };
    let code = error.code().unwrap_or_default();
    if error.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
        // Busy, locked, out of memory, read-only, I/O error, disk full, cannot open.
        code.parse::<u32>().is_ok_and(|code| matches!(code & 0xff, 5 | 6 | 7 | 8 | 10 | 13 | 14))
    } else {
        // Connection, read-only standby, login, no such database, deadlock, resources, not ready, shutdown, system.
        ["08", "25006", "25P03", "28", "3D", "40", "53", "55", "57", "58"].iter().any(|class| code.starts_with(class))
    }
}
