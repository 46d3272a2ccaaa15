//! Too much work, clients that stall, and the signal to stop.

use crate::app::{TestApp, eventually, rest_of, simulation, small_price};
use crate::jobs::endless;
use serde_json::{Value, json};
use std::io::Write;
use std::net::TcpStream;

const HEAVY: &str = r#"cession_computations{lane="heavy"}"#;

/// Most of the work that one request may take.
fn heavy() -> Value {
    simulation(40_000, 1)
}

fn head(path: &str, length: usize) -> String {
    format!("POST {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n")
}

/// Sends a request and leaves its answer unread.
fn begin(app: &TestApp, path: &str, body: &Value) -> TcpStream {
    let body = body.to_string();
    app.connect(&(head(path, body.len()) + &body))
}

fn until_metric(app: &TestApp, series: &str, holds: impl Fn(f64) -> bool) {
    eventually(&format!("{series} changes"), || holds(app.metric(series)).then_some(()));
}

#[test]
fn a_full_pool_refuses_simulations_answers_small_prices_and_forgets_callers_who_leave() {
    let app = TestApp::with(&["--threads", "1", "--queue", "20"]);
    let mut callers = Vec::new();
    eventually("a caller is refused", || {
        callers.extend((0..4).map(|_| begin(&app, "/price", &heavy())));
        (app.metric(r#"cession_requests_total{method="POST",route="/price",status="503"}"#) > 0.0).then_some(())
    });
    app.post("/price", &small_price(1.0)).ok();
    assert!((10.0..=21.0).contains(&app.metric(HEAVY)), "the small price did not wait for the queue");
    let refusal = eventually("another is refused", || {
        callers.extend((0..4).map(|_| begin(&app, "/price", &heavy())));
        Some(rest_of(begin(&app, "/price", &heavy()))).filter(|reply| reply.starts_with("HTTP/1.1 503"))
    });
    assert!(refusal.contains("retry-after: 1"), "{refusal}");

    let answered = || app.metric(r#"cession_requests_total{method="POST",route="/price",status="200"}"#);
    let before = answered();
    drop(callers);
    until_metric(&app, HEAVY, |load| load == 0.0);
    assert!(answered() - before < 10.0, "the queue was computed for nobody");
    until_metric(&app, "cession_memory_held_bytes", |bytes| bytes == 0.0);
}

#[test]
fn beside_an_owner_who_floods_the_pool_another_is_served_next() {
    let app = TestApp::with(&["--threads", "1", "--queue", "20", "--deadline", "300"]);
    let (key, other) = (app.database.create_key(&["flooder"]), app.client_of("other"));
    let body = heavy().to_string();
    let flood = head("/price", body.len()).replace("close", &format!("close\r\nAuthorization: Bearer {key}")) + &body;
    let answered =
        |status| other.metric(&format!(r#"cession_requests_total{{method="POST",route="/price",status="{status}"}}"#));
    let mut callers = Vec::new();
    eventually("the flooder is refused", || {
        callers.extend((0..4).map(|_| app.connect(&flood)));
        (answered(503) > 0.0).then_some(())
    });
    other.post("/price", &simulation(2000, 1)).ok();
    assert!(other.metric(HEAVY) >= 10.0, "it did not wait for the flood");
}

#[test]
fn the_deadline_ends_a_wait() {
    let app = TestApp::with(&["--threads", "1", "--queue", "200", "--deadline", "1"]);
    let callers: Vec<_> = (0..100).map(|_| begin(&app, "/price", &heavy())).collect();
    let replies: Vec<_> = callers.into_iter().map(rest_of).collect();
    assert!(replies.iter().any(|reply| reply.starts_with("HTTP/1.1 503") && reply.contains("within 1 s")));
    until_metric(&app, HEAVY, |load| load == 0.0);
}

#[test]
fn bodies_count_against_the_memory_budget_as_they_arrive() {
    let app = TestApp::with(&["--memory-mib", "4"]);
    let padded = |bytes| format!("{}{}", small_price(1.0), " ".repeat(bytes));
    let mut slow = app.connect(&head("/price", 4_000_000));
    assert_eq!(app.send("POST", "/price", &[], padded(2_000_000).as_bytes()).status, 200);
    slow.write_all(&vec![b' '; 3_000_000]).unwrap();
    until_metric(&app, "cession_memory_held_bytes", |bytes| bytes == 3e6);
    // A connection whose body was not read to its end may be closed, so it must not serve the next request.
    let once = [("Connection", "close")];
    app.send("POST", "/price", &once, padded(2_000_000).as_bytes()).refused(503, "memory");
    app.post("/price", &small_price(1.0)).ok();
    app.send("POST", "/price", &once, padded(5_000_000).as_bytes()).refused(413, "4 MiB");
    drop(slow);
    until_metric(&app, "cession_memory_held_bytes", |bytes| bytes == 0.0);
}

#[test]
fn clients_that_stall_are_dropped_and_make_room_for_others() {
    let app = TestApp::with(&["--client-timeout", "1", "--connections", "4"]);
    let (silent, half_head) = (app.connect(""), app.connect("POST /price HTTP/1.1\r\nHost: loc"));
    let half_body = app.connect(&(head("/price", 100) + "{"));
    // Far more answers than the network's buffers hold, and none of them read.
    let _deaf = app.connect(&"GET /docs/swagger-ui-bundle.js HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(50));
    assert!(rest_of(app.connect("GET /health HTTP/1.0\r\n\r\n")).contains("200 OK"));
    assert_eq!((rest_of(silent), rest_of(half_head)), (String::new(), String::new()));
    assert!(rest_of(half_body).starts_with("HTTP/1.1 408"));
    until_metric(&app, "cession_connections", |open| open == 1.0);
}

#[test]
fn a_body_that_trickles_is_refused() {
    let app = TestApp::with(&["--client-timeout", "1"]);
    let mut link = app.connect(&head("/price", 1_000_000));
    eventually("the connection is closed", || link.write_all(b" ").err());
    until_metric(&app, r#"cession_requests_total{method="POST",route="/price",status="408"}"#, |count| count == 1.0);
}

#[cfg(unix)]
#[test]
fn sigterm_finishes_the_requests_in_hand_and_hands_jobs_back() {
    let mut app = TestApp::with(&["--worker-timeout", "100000", "--deadline", "300"]);
    let job = app.create("/jobs", &endless());
    app.until(&job, |job| job["progress"].as_f64() > Some(0.0));
    let body = json!({"request": heavy()}).to_string();
    let mut caller = app.connect(&head("/quotes", body.len()).replace("close", "close\r\nExpect: 100-continue"));
    caller.peek(&mut [0]).unwrap();
    app.process.signal("TERM");
    eventually("the port closes", || TcpStream::connect(app.url.trim_start_matches("http://")).err());
    caller.write_all(body.as_bytes()).unwrap();
    assert!(rest_of(caller).contains("HTTP/1.1 201"));
    assert!(app.process.wait().success());

    // The job is taken up again long before the worker that had it could be found dead.
    app.database.execute("UPDATE job_items SET progress = 0");
    let next = TestApp::on(&app.database, &["--worker-timeout", "100000"]);
    next.until(&job, |job| job["progress"].as_f64() > Some(0.0));
    assert_eq!(next.list("/quotes").len(), 1);
}
