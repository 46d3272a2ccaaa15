//! Keys, rate limits and browsers.

use crate::app::{TestApp, eventually, small_price};
use crate::database::Database;
use serde_json::json;

#[test]
fn the_first_key_closes_the_service_and_revoking_it_does_not_open_it() {
    let (app, request) = (TestApp::start(), small_price(1.0));
    app.post("/price", &request).ok();
    let key = app.database.create_key(&["north", "--label", "Underwriting"]);
    app.holding(&key).post("/price", &request).ok();
    let keyless = app.post("/price", &request);
    keyless.refused(401, "Bearer KEY");
    assert_eq!(keyless.header("www-authenticate"), "Bearer");
    app.holding(&format!("{key}0")).post("/price", &request).refused(401, "unknown or revoked");

    let keys = |arguments: &[&str]| app.database.command().arg("keys").args(arguments).output().unwrap();
    let (id, list) = (key.split('_').nth(1).unwrap(), String::from_utf8(keys(&["list"]).stdout).unwrap());
    assert!([id, "north", "Underwriting"].iter().all(|word| list.contains(word)) && !list.contains(&key), "{list}");
    assert!(!keys(&["revoke", "nothing"]).status.success() && keys(&["revoke", id]).status.success());
    eventually("the key is refused", || (app.holding(&key).post("/price", &request).status == 401).then_some(()));
    assert_eq!(app.post("/price", &request).status, 401);
    for file in std::fs::read_dir(&app.database.folder).unwrap() {
        let stored = std::fs::read(file.unwrap().path()).unwrap();
        assert!(!String::from_utf8_lossy(&stored).contains(key.rsplit('_').next().unwrap()));
    }
}

#[test]
fn every_route_needs_a_key_but_the_probes_and_the_documentation() {
    let database = Database::new();
    database.create_key(&["north"]);
    let app = TestApp::on(&database, &[]);
    assert_eq!(app.get("/docs/").status, 200);
    for (path, methods) in app.get("/openapi.json").ok()["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys() {
            let status = app.send(&method.to_uppercase(), &path.replace(['{', '}'], ""), &[], b"").status;
            assert_eq!(status, if ["/health", "/ready"].contains(&&**path) { 200 } else { 401 }, "{method} {path}");
        }
    }
}

#[test]
fn on_another_address_it_will_not_start_without_a_key_unless_told_so() {
    // A port that is taken, so that a start that passes the check ends at binding, and nothing listens beyond loopback.
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (database, address) = (Database::new(), format!("0.0.0.0:{}", taken.local_addr().unwrap().port()));
    let complaint = |flags: &[&str]| {
        String::from_utf8(database.command().args(["--bind", &address]).args(flags).output().unwrap().stderr).unwrap()
    };
    assert!(complaint(&[]).contains("cession keys create"));
    if cfg!(target_os = "linux") {
        assert!(complaint(&["--open"]).contains("in use"));
        database.create_key(&["north"]);
        assert!(complaint(&[]).contains("in use"));
    }
}

#[test]
fn each_key_has_its_own_rate_limit_and_an_open_service_has_none() {
    let (app, request) = (TestApp::start(), small_price(1.0));
    assert!((0..1000).all(|_| app.post("/price", &request).status == 200));
    let [slow, other] = [(); 2].map(|()| app.holding(&app.database.create_key(&["north", "--rate-limit", "1"])));
    let refusal = (0..1000).map(|_| slow.post("/price", &request)).find(|reply| reply.status != 200).unwrap();
    refusal.refused(429, "is 1 a second");
    assert_eq!(refusal.header("retry-after"), "1");
    other.post("/price", &request).ok();
    eventually("the limit lifts", || (slow.post("/price", &request).status == 200).then_some(()));
}

#[test]
fn a_page_on_another_origin_cannot_write_to_an_open_service() {
    let app = TestApp::with(&["--hosts", "pricing.example"]);
    let post =
        |headers: &[(&str, &str)]| app.send_json("POST", "/quotes", headers, &json!({"request": small_price(1.0)}));
    for origin in ["https://other.example", "null", "http://127.0.0.1:1"] {
        post(&[("Origin", origin)]).refused(403, "--origins");
        post(&[("Origin", origin), ("Sec-Fetch-Site", "same-site")]).refused(403, "--origins");
    }
    // After DNS rebinding, the page is the same origin as the name that it calls.
    let rebound = [("Host", "other.example"), ("Origin", "http://other.example"), ("Sec-Fetch-Site", "same-origin")];
    post(&rebound).refused(403, "--hosts");
    app.send("GET", "/quotes", &rebound[..1], b"").refused(403, "--hosts");
    assert!(app.list("/quotes").is_empty());

    post(&[("Origin", &app.url)]).ok();
    for host in ["localhost:8080", "[::1]:8080", "api", "Pricing.example:443"] {
        post(&[("Host", host)]).ok();
    }
    let read = app.send("GET", "/quotes", &[("Origin", "https://other.example")], b"");
    assert_eq!(read.header("access-control-allow-origin"), "");
}

#[test]
fn only_listed_origins_may_read_answers_and_refusals() {
    let (app, listed) = (TestApp::with(&["--origins", "https://broker.example/"]), "https://broker.example");
    let price = |origin| app.send_json("POST", "/price", &[("Origin", origin)], &small_price(1.0));
    assert_eq!((price(listed).status, price(listed).header("access-control-allow-origin")), (200, listed));
    app.client_of("north").get("/quotes").ok();
    assert_eq!((price(listed).status, price(listed).header("access-control-allow-origin")), (401, listed));
    assert!(price(listed).header("access-control-expose-headers").contains("etag"));

    let ask = |origin| {
        app.send("OPTIONS", "/quotes/1", &[("Origin", origin), ("Access-Control-Request-Method", "PATCH")], b"")
    };
    assert_eq!((ask(listed).status, ask(listed).header("access-control-allow-origin")), (200, listed));
    assert!(ask(listed).header("access-control-allow-headers").contains("authorization"));
    assert_eq!(ask("https://broker.example.other.example").header("access-control-allow-origin"), "");
}
