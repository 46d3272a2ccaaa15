//! Jobs, alone and in batches.

use crate::app::{TestApp, simulation, small_price};
use serde_json::{Value, json};

pub fn price_job(request: Value) -> Value {
    json!({"route": "price", "request": request})
}

/// Far more work than any test waits for.
pub fn endless() -> Value {
    price_job(simulation(5_000_000, 1))
}

#[test]
fn a_job_gives_the_same_answer_as_its_route_on_every_route() {
    let app = TestApp::start();
    let spec = app.get("/openapi.json").ok();
    for route in spec["components"]["schemas"]["Route"]["enum"].as_array().unwrap() {
        let path = format!("/{}", route.as_str().unwrap());
        let request = &spec["paths"][&path]["post"]["requestBody"]["content"]["application/json"]["example"];
        let queued = app.post("/jobs", &json!({"route": route, "request": request}));
        let job = app.finished(queued.header("location"));
        assert_eq!((queued.status, &job["status"], &job["progress"]), (202, &json!("succeeded"), &json!(1.0)));
        assert_eq!(job["answer"], app.post(&path, request).ok(), "{path}");
    }
}

#[test]
fn a_wrong_job_is_refused_at_once_or_keeps_its_problem() {
    let app = TestApp::start();
    app.post("/jobs", &price_job(json!({"layers": []}))).refused(422, "/request/portfolio");
    app.post("/jobs", &json!({"route": "prize", "request": {}})).refused(422, "Did you mean `price`");
    app.post("/jobs", &json!({"route": "price"})).refused(422, "/request: Missing");
    app.post("/jobs", &json!({"route": "price", "items": [endless()]})).refused(422, "not both");
    app.post("/jobs", &json!({"items": vec![price_job(json!({})); 10_001]})).refused(422, "at most 10000");
    assert!(app.list("/jobs").is_empty());

    let mut request = small_price(1.0);
    request["layers"][0] = json!({"limit": 1, "aggregate_limit": 9, "reinstatements": {"count": 1}});
    let job = app.finished(&app.create("/jobs", &price_job(request.clone())));
    assert_eq!((&job["status"], &job["problem"]), (&json!("failed"), &app.post("/price", &request).json()));
}

#[test]
fn in_a_batch_of_thousands_one_bad_item_fails_alone() {
    let app = TestApp::start();
    let mut items: Vec<_> = (0..2500).map(|i| price_job(small_price(f64::from(i) / 10.0))).collect();
    items[1234] = json!({"name": "Typo", "route": "settle", "request": {"layer": []}});
    let path = app.create("/jobs", &json!({"name": "Renewals", "items": items}));
    let job = app.finished(&path);
    assert_eq!((&job["status"], &job["succeeded"], &job["failed"]), (&json!("failed"), &json!(2499), &json!(1)));

    let failed = app.list(&format!("{path}/items?status=failed"));
    assert_eq!((failed.len(), &failed[0]["name"], &failed[0]["problem"]["status"]), (1, &json!("Typo"), &json!(422)));
    let results = app.list(&format!("{path}/items?limit=500"));
    assert!(results.iter().map(|item| item["index"].as_u64().unwrap()).eq(0..2500));
    for i in (0..2500).step_by(97) {
        assert_eq!(results[i]["answer"], app.post("/price", &items[i]["request"]).ok());
    }
    app.post(&format!("{path}/cancel"), &json!({})).refused(409, "finished");
}

#[test]
fn too_much_for_a_request_runs_as_a_job_that_shows_progress_and_stops_when_cancelled() {
    let app = TestApp::with(&["--jobs", "1"]);
    app.post("/price", &endless()["request"]).refused(422, "/jobs");
    let path = app.create("/jobs", &json!({"items": [price_job(small_price(1.0)), endless(), endless()]}));
    let early = app.until(&path, |job| job["progress"].as_f64() > Some(1.0 / 3.0));
    let later = app.until(&path, |job| job["progress"].as_f64() > early["progress"].as_f64());
    assert_eq!((&later["status"], &later["succeeded"]), (&json!("running"), &json!(1)));

    let cancelled = app.post(&format!("{path}/cancel"), &json!({})).ok();
    assert_eq!(cancelled["status"], "cancelled");
    assert_eq!(app.finished(&app.create("/jobs", &price_job(small_price(1.0))))["status"], "succeeded");
    let statuses: Vec<_> = app.list(&format!("{path}/items")).iter().map(|item| item["status"].clone()).collect();
    assert_eq!(statuses, ["succeeded", "cancelled", "cancelled"]);
    assert_eq!(app.list("/jobs?status=cancelled"), [cancelled]);
}

#[test]
fn deleting_a_running_job_frees_its_worker() {
    let app = TestApp::with(&["--jobs", "1"]);
    let path = app.create("/jobs", &endless());
    app.until(&path, |job| job["status"] == "running");
    assert_eq!((app.delete(&path).status, app.get(&path).status), (204, 404));
    assert_eq!(app.finished(&app.create("/jobs", &price_job(small_price(1.0))))["status"], "succeeded");
}

#[test]
fn a_retry_with_the_same_key_queues_once() {
    let app = TestApp::with(&["--jobs", "0"]);
    let send = || app.send_json("POST", "/jobs", &[("Idempotency-Key", "book")], &endless());
    assert_eq!(send().ok(), send().ok());
    assert_eq!((app.list("/jobs").len(), app.metric("cession_job_items_waiting")), (1, 1.0));
}

#[test]
fn a_short_job_does_not_wait_for_a_whole_batch() {
    let app = TestApp::with(&["--jobs", "0"]);
    app.create("/jobs", &json!({"items": [price_job(small_price(1.0)), endless(), endless()]}));
    let short = app.create("/jobs", &price_job(small_price(2.0)));
    let _worker = app.database.worker(&["--jobs", "1"]);
    app.finished(&short);
    assert!(app.list("/jobs")[1]["succeeded"].as_u64() <= Some(1));
}

#[test]
fn an_owner_cannot_queue_without_end() {
    let app = TestApp::with(&["--jobs", "0"]);
    app.create("/jobs", &endless());
    app.database.execute("UPDATE job_records SET total = 100000");
    app.post("/jobs", &endless()).refused(429, "Let some finish");
}

#[test]
fn an_item_that_keeps_killing_its_worker_fails_alone() {
    let flags = ["--jobs", "1", "--worker-timeout", "2"];
    let app = TestApp::with(&["--jobs", "0"]);
    let path = app.create("/jobs", &json!({"items": [endless(), price_job(small_price(1.0))]}));
    let mut first = app.database.worker(&flags);
    app.until(&path, |job| job["status"] == "running");
    first.kill();
    app.database.execute("UPDATE job_items SET restarts = 10 WHERE item = 0");
    let _second = app.database.worker(&flags);
    assert_eq!(app.finished(&path)["succeeded"], 1);
    assert!(app.list(&format!("{path}/items"))[0]["problem"]["detail"].as_str().unwrap().contains("10 times"));
}

#[cfg(unix)]
#[test]
fn only_deaths_count_against_an_item() {
    let flags = ["--jobs", "1", "--worker-timeout", "2"];
    let app = TestApp::with(&["--jobs", "0"]);
    let path = app.create("/jobs", &endless());
    let take_up = || {
        app.database.execute("UPDATE job_items SET status = 'queued', progress = 0");
        let worker = app.database.worker(&flags);
        let item = app.until(&format!("{path}/items"), |page| page["items"][0]["status"] != "queued");
        assert_eq!(item["items"][0]["status"], "running", "{item}");
        worker
    };
    take_up().kill();
    // This death is the last that it is allowed.
    app.database.execute("UPDATE job_items SET restarts = 9");
    for _ in 0..3 {
        let mut worker = take_up();
        worker.signal("TERM");
        assert!(worker.wait().success());
    }
}
