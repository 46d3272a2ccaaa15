//! Opening databases: new, newer and broken.

use crate::app::{Process, TestApp, cession};

pub fn complaint(mut command: std::process::Command) -> String {
    let output = command.args(["--bind", "127.0.0.1:0"]).output().unwrap();
    assert!(!output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn with_no_settings_a_file_is_made_in_the_working_folder() {
    let folder = tempfile::tempdir().unwrap();
    let _server = Process::start(cession().args(["--bind", "127.0.0.1:0"]).current_dir(&folder), "listening");
    assert!(folder.path().join("cession.db").is_file());
}

#[test]
fn a_database_from_a_newer_release_is_refused() {
    let database = TestApp::start().database;
    database.execute(
        "INSERT INTO cession_migrations (version, description, success, checksum, execution_time) \
         SELECT 9999, description, success, checksum, execution_time FROM cession_migrations WHERE version = 1",
    );
    assert!(complaint(database.command()).contains("newer release"));
}

#[test]
fn a_database_that_cannot_be_opened_is_named_without_its_password() {
    let (folder, closed) = (tempfile::tempdir().unwrap(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    // It hangs up on its one caller.
    let hangs_up = format!("postgres://cession:hunter2@{}/cession", closed.local_addr().unwrap());
    let misspelt = format!("{hangs_up}?sslmod=verify-full");
    std::thread::spawn(move || drop(closed.accept()));
    std::fs::write(folder.path().join("losses.csv"), "year,loss\n".repeat(100)).unwrap();
    for (url, words) in [
        (&*hangs_up, "Cannot open the database on PostgreSQL"),
        (&*misspelt, "`sslmod` is unknown, and looks meant for TLS"),
        ("mysql://cession:hunter2@localhost/cession", "sqlite://FILE or postgres://"),
        ("sqlite::memory:", "would lose"),
        ("sqlite://no/such/folder.db", "Cannot open the database sqlite://no/such/folder.db"),
        ("sqlite://losses.csv", "not a database"),
    ] {
        let mut command = cession();
        command.env("CESSION_DATABASE_URL", url).current_dir(&folder);
        let complaint = complaint(command);
        assert!(complaint.contains(words) && !complaint.contains("hunter2"), "{complaint}");
    }
}
