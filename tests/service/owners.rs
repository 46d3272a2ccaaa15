//! Owners are kept apart, and what a quote was priced on is kept with it.

use crate::app::{Client, TestApp, small_price};
use crate::jobs::price_job;
use serde_json::{Value, json};

fn id(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}

fn store_portfolio(client: &Client) -> String {
    client.create("/portfolios", &small_price(0.0)["portfolio"])
}

fn on_stored(mut request: Value, portfolio: &str) -> Value {
    request["portfolio"] = json!({"type": "stored", "id": id(portfolio)});
    request
}

/// The routes come from the OpenAPI document, so a new one is covered as soon as it exists.
#[test]
fn two_owners_are_kept_apart_on_every_stored_route() {
    let app = TestApp::with(&["--rate-limit", "0"]);
    let (north, south) = (app.client_of("north"), app.client_of("south"));
    let portfolio = store_portfolio(&north);
    let (request, key) = (on_stored(small_price(1.0), &portfolio), [("Idempotency-Key", "1")]);
    let quote = north.send_json("POST", "/quotes", &key, &json!({"name": "Secret", "request": request}));
    let job = north.create("/jobs", &price_job(request.clone()));
    assert_eq!(north.finished(&job)["answer"], quote.ok()["answer"]);
    let records = [&*portfolio, quote.header("location"), &job];
    let before = records.map(|record| north.get(record).ok());

    let mut tried = 0;
    for (pattern, methods) in app.get("/openapi.json").ok()["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let example = &operation["requestBody"]["content"]["application/json"]["example"];
            let body = if example.is_null() { Vec::new() } else { example.to_string().into() };
            if let Some((kind, _)) = pattern.split_once("{id}") {
                let record = records.iter().find(|record| record.starts_with(kind)).unwrap();
                let at = |id| pattern.replace("{id}", id).replace("{version}", "1");
                let [theirs, nobodys] =
                    [id(record), "nothing"].map(|id| south.send(&method.to_uppercase(), &at(id), &[], &body));
                assert_eq!((theirs.status, theirs.text()), (404, nobodys.text()), "{method} {pattern}");
                tried += 1;
            } else if method == "get" {
                let reply = south.get(pattern);
                assert!(
                    reply.status == 200 && records.iter().all(|record| !reply.text().contains(id(record))),
                    "{pattern}"
                );
            } else if example.get("portfolio").is_some() {
                south.post(pattern, &on_stored(example.clone(), &portfolio)).refused(422, "/portfolio/id");
            }
        }
    }
    assert!(tried >= 15, "{tried}");
    south.post("/quotes", &json!({"request": request})).refused(422, "/request/portfolio/id");
    let own = south.send_json("POST", "/quotes", &key, &json!({"request": small_price(1.0)}));
    south
        .post(&format!("{}/versions", own.header("location")), &json!({"request": request}))
        .refused(422, "/portfolio/id");
    assert!(south.list(&format!("/quotes?portfolio={}", id(&portfolio))).is_empty());
    assert_eq!(south.finished(&south.create("/jobs", &price_job(request)))["problem"]["status"], 422);
    assert_eq!(records.map(|record| app.client_of("north").get(record).ok()), before);
}

#[test]
fn what_was_stored_without_a_key_belongs_to_the_owner_default() {
    let app = TestApp::start();
    let quote = app.create("/quotes", &json!({"request": small_price(1.0)}));
    assert_eq!([app.client_of("default"), app.client_of("north")].map(|client| client.get(&quote).status), [200, 404]);
}

#[test]
fn a_portfolio_cannot_be_deleted_while_any_version_of_a_quote_uses_it() {
    let app = TestApp::start();
    let [first, second, unused] = [(); 3].map(|()| store_portfolio(&app));
    let quote = app.create("/quotes", &json!({"request": on_stored(small_price(1.0), &first)}));
    let mut combined = on_stored(small_price(1.0), &second);
    combined["portfolio"] = json!({"type": "combined", "parts": [combined["portfolio"], combined["portfolio"]]});
    app.create(&format!("{quote}/versions"), &json!({"request": combined}));
    for used in [&first, &second] {
        app.delete(used).refused(409, "quote");
        assert_eq!(app.list(&format!("/quotes?portfolio={}", id(used))).len(), 1);
    }
    assert_eq!([unused, quote, first, second].map(|record| app.delete(&record).status), [204; 4]);
}
