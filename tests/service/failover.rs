//! PostgreSQL that goes silent, turns into a standby, or is not set up as Cession needs it.

use crate::app::{Process, TestApp, eventually, simulation, small_price};
use crate::database::Database;
use crate::jobs::price_job;
use crate::relay::Relay;
use crate::storage::complaint;
use serde_json::{Value, json};
use std::sync::Arc;

fn postgres() -> Arc<Database> {
    Some(Database::new()).filter(|database| database.is_postgres()).expect("set CESSION_TEST_POSTGRES")
}

fn quote() -> Value {
    json!({"request": small_price(1.0)})
}

fn until_a_quote_is_stored(app: &TestApp, key: &str) {
    eventually("a quote is stored", || {
        let reply = app.send_json("POST", "/quotes", &[("Idempotency-Key", key)], &quote());
        assert!(matches!(reply.status, 201 | 503), "{}", reply.text());
        (reply.status == 201).then_some(())
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_going_silent_costs_a_request_its_deadline_and_no_more() {
    let database = postgres();
    let relay = Relay::before(&database.url);
    let app = TestApp::on(&database, &["--database-url", &relay.url, "--deadline", "2", "--jobs", "0"]);
    until_a_quote_is_stored(&app, "before");

    relay.silence();
    // The last waits behind the server's own reading of the keys.
    for reply in [app.get("/ready"), app.post("/quotes", &quote()), app.holding("unknown").get("/quotes")] {
        reply.refused(503, "database");
    }
    relay.accept_again();
    until_a_quote_is_stored(&app, "after");

    // More often than the pool has connections, so none may keep its place.
    for round in 0..10 {
        relay.silence_at("COMMIT");
        app.post("/quotes", &quote()).refused(503, "within 2 s");
        until_a_quote_is_stored(&app, &round.to_string());
    }
    assert_eq!(app.list("/quotes").len(), 12);
}

/// The worker's connections go silent as it sends the `words`.
fn a_job_goes_on_after_silence_at(words: &'static str) {
    let app = TestApp::on(&postgres(), &["--jobs", "0"]);
    let relay = Relay::before(&app.database.url);
    let _worker = app.database.worker(&["--database-url", &relay.url]);
    relay.silence_at(words);
    let items: Vec<_> = (0..20).map(|seed| price_job(simulation(200, seed))).collect();
    let job = app.create("/jobs", &json!({"items": items}));
    assert_eq!((&app.finished(&job)["succeeded"], relay.silences()), (&json!(20), 1));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_going_silent_while_a_worker_has_a_job_locked_only_delays_it() {
    a_job_goes_on_after_silence_at("SET succeeded = succeeded +");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_going_silent_within_a_statement_of_the_queue_only_delays_a_job() {
    a_job_goes_on_after_silence_at("jsonb_array_elements");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_connections_that_have_become_read_only_are_thrown_away() {
    let app = TestApp::on(&postgres(), &["--jobs", "0"]);
    // The first write that commits leaves its connection read-only, as a primary that is demoted would.
    app.database.execute(
        "CREATE FUNCTION demote() RETURNS trigger LANGUAGE plpgsql AS \
         $$ BEGIN SET default_transaction_read_only = on; RETURN NULL; END $$; \
         CREATE TRIGGER demote AFTER INSERT ON quotes EXECUTE FUNCTION demote()",
    );
    for round in 0..10 {
        until_a_quote_is_stored(&app, &round.to_string());
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_is_used_at_read_committed_whatever_its_default() {
    let database = TestApp::on(&postgres(), &[]).database;
    let name = database.url.rsplit('/').next().unwrap();
    database.execute(&format!(
        "ALTER DATABASE {name} SET default_transaction_isolation = serializable; \
         CREATE FUNCTION insist() RETURNS trigger LANGUAGE plpgsql AS \
         $$ BEGIN ASSERT current_setting('transaction_isolation') = 'read committed'; RETURN NULL; END $$; \
         CREATE TRIGGER insist AFTER INSERT OR UPDATE ON apalis.jobs EXECUTE FUNCTION insist()"
    ));
    let app = TestApp::on(&database, &[]);
    assert_eq!(app.finished(&app.create("/jobs", &price_job(small_price(1.0))))["status"], "succeeded");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_in_another_encoding_is_refused() {
    let database = postgres();
    let name = database.url.rsplit('/').next().unwrap();
    let latin = format!("{name}_latin");
    database.execute(&format!("CREATE DATABASE {latin} ENCODING LATIN1 LOCALE 'C' TEMPLATE template0"));
    let mut command = database.command();
    command.env("CESSION_DATABASE_URL", database.url.replace(name, &latin));
    let complaint = complaint(command);
    database.execute(&format!("DROP DATABASE {latin} WITH (FORCE)"));
    assert!(complaint.contains("encoding is LATIN1, and must be UTF8"), "{complaint}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_parameters_without_effect_are_warned_of_by_name() {
    let database = postgres();
    let url = format!("{}?pasword=hunter2", database.url);
    let (worker, _) = Process::start(database.command().args(["worker", "--database-url", &url]), "waiting for jobs");
    let log = worker.log().concat();
    assert!(log.contains("`pasword`") && !log.contains("hunter2"), "{log}");
}
