//! A database of a test's own. It is a file, unless `CESSION_TEST_POSTGRES` is the URL of a server, without a database
//! name, on which one may be created.

use crate::app::{Process, cession};
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use std::process::Command;
use std::sync::Arc;

pub struct Database {
    pub url: String,
    pub folder: tempfile::TempDir,
    /// The server's URL and the database's name.
    postgres: Option<(String, String)>,
}

impl Database {
    pub fn new() -> Arc<Self> {
        let folder = tempfile::tempdir().unwrap();
        let Ok(server) = std::env::var("CESSION_TEST_POSTGRES") else {
            let url = format!("sqlite://{}", folder.path().join("cession.db").display());
            return Arc::new(Self { url, folder, postgres: None });
        };
        let name = format!("cession_test_{}", uuid::Uuid::new_v4().simple());
        execute(&format!("{server}/postgres"), &format!("CREATE DATABASE {name}")).unwrap();
        Arc::new(Self { url: format!("{server}/{name}"), folder, postgres: Some((server, name)) })
    }

    pub fn is_postgres(&self) -> bool {
        self.postgres.is_some()
    }

    pub fn command(&self) -> Command {
        let mut command = cession();
        command.env("CESSION_DATABASE_URL", &self.url).current_dir(&self.folder);
        command
    }

    pub fn worker(&self, flags: &[&str]) -> Process {
        Process::start(self.command().arg("worker").args(flags), "waiting for jobs").0
    }

    pub fn create_key(&self, arguments: &[&str]) -> String {
        let output = self.command().args(["keys", "create"]).args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().into()
    }

    pub fn execute(&self, statements: &str) {
        execute(&self.url, statements).unwrap();
    }

    /// Cuts every connection and refuses new ones, or ends that.
    pub fn set_down(&self, down: bool) {
        let (server, name) = self.postgres.as_ref().expect("set CESSION_TEST_POSTGRES");
        let server = format!("{server}/postgres");
        execute(&server, &format!("ALTER DATABASE {name} ALLOW_CONNECTIONS {}", !down)).unwrap();
        if down {
            let cut = format!("SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = '{name}'");
            execute(&server, &cut).unwrap();
        }
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some((server, name)) = &self.postgres {
            let _ = execute(&format!("{server}/postgres"), &format!("DROP DATABASE {name} WITH (FORCE)"));
        }
    }
}

fn execute(url: &str, statements: &str) -> sqlx::Result<()> {
    let statements = sqlx::raw_sql(AssertSqlSafe(statements));
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        if url.starts_with("sqlite") {
            let mut connection = SqliteConnection::connect(&format!("{url}?mode=rwc")).await?;
            statements.execute(&mut connection).await?;
            connection.close().await
        } else {
            let mut connection = PgConnection::connect(url).await?;
            statements.execute(&mut connection).await?;
            connection.close().await
        }
    })
}
