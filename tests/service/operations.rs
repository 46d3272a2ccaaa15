//! Probes, metrics, logs, and a database that goes down.

use crate::app::{Client, Process, TestApp, eventually, simulation, small_price};
use crate::jobs::price_job;
use serde_json::{Value, json};

#[test]
fn requests_are_counted_by_the_pattern_of_their_route() {
    let app = TestApp::start();
    for path in ["/ready", "/quotes/1", "/quotes/2", "/invented"] {
        app.get(path);
    }
    assert_eq!(app.metric(r#"cession_requests_total{method="GET",route="/quotes/{id}",status="404"}"#), 2.0);
    assert_eq!(app.metric(r#"cession_requests_total{method="GET",route="/ready",status="200"}"#), 1.0);
    assert_eq!(app.metric(r#"cession_request_seconds_count{method="GET",route="none"}"#), 1.0);
    assert_eq!(app.metric("cession_database_up"), 1.0);
}

#[test]
fn a_worker_serves_its_health_and_metrics_and_no_records() {
    let app = TestApp::with(&["--jobs", "0"]);
    let (mut process, line) =
        Process::start(app.database.command().args(["worker", "--metrics-bind", "127.0.0.1:0"]), "listening on ");
    let worker = Client::of(&line);
    app.finished(&app.create("/jobs", &price_job(small_price(1.0))));
    assert_eq!(["/health", "/ready", "/jobs"].map(|path| worker.get(path).status), [200, 200, 404]);
    assert_eq!(worker.metric(r#"cession_job_items_total{outcome="succeeded"}"#), 1.0);
    app.create("/jobs", &crate::jobs::endless());
    for series in [r#"cession_computations{lane="jobs"}"#, "cession_job_items_waiting", "cession_database_up"] {
        eventually(series, || (worker.metric(series) == 1.0).then_some(()));
    }
    if cfg!(unix) {
        process.signal("TERM");
        assert!(process.wait().success());
    }
}

#[test]
fn every_answer_has_a_request_id_and_a_caller_may_bring_a_plain_one() {
    let app = TestApp::start();
    let id = |headers: &[(&str, &str)]| app.send("GET", "/nowhere", headers, b"").header("x-request-id").to_owned();
    assert_ne!(id(&[]), id(&[]));
    assert_eq!(id(&[("X-Request-Id", "renewal-17")]), "renewal-17");
    assert_eq!(id(&[("X-Request-Id", "\"}, <script>")]).len(), 16);
}

#[test]
fn logs_are_json_and_even_at_their_fullest_hold_no_key_and_no_loss() {
    let app = TestApp::with(&["--log", "trace"]);
    let key = app.database.create_key(&["north"]);
    let (client, mut request) = (app.holding(&key), small_price(987654321.0));
    client.create("/quotes", &json!({"name": "Confidential", "request": request}));
    client.finished(&client.create("/jobs", &price_job(request.clone())));
    client.get("/quotes?search=Confidential").ok();
    request["layers"][0]["share"] = json!(987654321);
    client.send_json("POST", "/price", &[("X-Request-Id", "the-last")], &request).refused(422, "987654321");

    let last = eventually("it is logged", || app.process.log().into_iter().find(|line| line.contains("the-last")));
    let last: Value = last.parse().unwrap();
    assert_eq!((&last["route"], &last["status"]), (&json!("/price"), &json!(422)));
    for line in app.process.log() {
        assert!(line.parse::<Value>().is_ok_and(|line| line["level"].is_string()), "{line}");
        assert!(
            [key.rsplit('_').next().unwrap(), "987654321", "Confidential"].iter().all(|it| !line.contains(it)),
            "{line}"
        );
    }
}

#[test]
fn by_default_a_price_is_not_logged_and_a_write_is() {
    let app = TestApp::start();
    app.post("/price", &small_price(1.0)).ok();
    let id = app.post("/quotes", &json!({"request": small_price(1.0)})).header("x-request-id").to_owned();
    eventually("the write is logged", || app.process.log().into_iter().find(|line| line.contains(&id)));
    assert!(app.process.log().iter().all(|line| !line.contains("/price")));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_going_down_stops_only_storage_and_only_for_as_long() {
    let app = TestApp::start();
    let (client, quote) = (app.client_of("north"), json!({"request": small_price(1.0)}));
    let kept = client.create("/quotes", &quote);
    let items: Vec<_> = (0..100).map(|seed| price_job(simulation(2000, seed))).collect();
    let job = client.create("/jobs", &json!({"items": items}));
    client.until(&job, |job| job["status"] != "queued");

    app.database.set_down(true);
    for reply in [app.get("/ready"), client.get(&kept), client.post("/quotes", &quote), client.get(&job)] {
        reply.refused(503, "database");
        assert_eq!(reply.header("retry-after"), "1");
    }
    // An unknown key cannot be checked, so it is not let in. Asking also makes the service try to read its keys.
    app.holding("unknown").get("/metrics").refused(503, "database");
    client.post("/price", &small_price(1.0)).ok();
    assert_eq!((app.get("/health").status, app.post("/price", &small_price(1.0)).status), (200, 401));
    assert!(client.get("/metrics").text().contains("cession_database_up 0"));

    app.database.set_down(false);
    eventually("the service is ready", || (app.get("/ready").status == 200).then_some(()));
    client.create("/quotes", &quote);
    assert_eq!((client.list("/quotes").len(), &client.finished(&job)["succeeded"]), (2, &json!(100)));
}
