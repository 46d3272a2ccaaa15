//! Stored portfolios, and loss files on the command line.

use crate::app::{Reply, TestApp, cession};
use serde_json::{Value, json};

const LISTING: &str = "Date,Loss\n2018-03-01,40\n2018-09-01,250\n2019-05-01,90\n2021-07-01,130\n";

fn upload(app: &TestApp, query: &str, file: impl AsRef<[u8]>) -> Reply {
    app.send("POST", &format!("/portfolios{query}"), &[], file.as_ref())
}

fn stored(app: &TestApp, file: impl AsRef<[u8]>) -> Value {
    let reply = upload(app, "", file);
    assert_eq!(reply.status, 201, "{}", reply.text());
    json!({"type": "stored", "id": reply.json()["id"]})
}

fn path(portfolio: &Value) -> String {
    format!("/portfolios/{}", portfolio["id"].as_str().unwrap())
}

/// On the listing it recovers 100 + 40 + 80 in four years.
fn question(portfolio: &Value) -> Value {
    json!({"portfolio": portfolio, "layers": [{"limit": 100, "attachment": 50}]})
}

fn form(app: &TestApp, parts: &[(&str, &str)]) -> Reply {
    let part =
        |(head, value): &(&str, &str)| format!("--edge\r\nContent-Disposition: form-data; {head}\r\n\r\n{value}\r\n");
    let body = parts.iter().map(part).collect::<String>() + "--edge--\r\n";
    app.send("POST", "/portfolios", &[("Content-Type", "multipart/form-data; boundary=edge")], body.as_bytes())
}

#[test]
fn a_file_is_stored_described_priced_and_deleted() {
    let app = TestApp::start();
    let reply = upload(&app, "?name=Fire%202021", LISTING);
    let (made, portfolio) = (reply.json(), json!({"type": "stored", "id": reply.json()["id"]}));
    assert_eq!((reply.status, reply.header("location")), (201, path(&portfolio).as_str()));
    assert_eq!(
        json!([made["name"], made["type"], made["rows"], made["years"], made["expected_annual_loss"]]),
        json!(["Fire 2021", "year_losses", 4, 4, 127.5])
    );
    assert_eq!(made["columns"][1], json!({"name": "Loss", "read_as": "loss", "by": "name"}));
    assert_eq!(app.get(&path(&portfolio)).json(), made);
    assert_eq!(app.post("/price", &question(&portfolio)).json()["layers"][0]["premium"], 55.0);

    assert_eq!([(); 2].map(|()| app.send("DELETE", &path(&portfolio), &[], b"").status), [204, 404]);
    assert_eq!(app.get(&path(&portfolio)).status, 404);
    assert_eq!(app.post("/price", &question(&portfolio)).json()["errors"][0]["pointer"], "/portfolio/id");
}

#[test]
fn every_example_answers_the_same_with_its_portfolio_stored() {
    let app = TestApp::start();
    for route in ["price", "reinstatements", "indifference", "optimize", "solve", "ruin", "fit"] {
        let mut request: Value =
            serde_json::from_slice(&std::fs::read(format!("examples/{route}.json")).unwrap()).unwrap();
        let inline = app.post(&format!("/{route}"), &request);
        request["portfolio"] = stored(&app, request["portfolio"].to_string());
        assert_eq!((inline.status, inline.json()), (200, app.post(&format!("/{route}"), &request).json()), "{route}");
    }
}

#[test]
fn stored_portfolios_combine_however_the_request_is_spelt() {
    let app = TestApp::start();
    let (events, inline) =
        (stored(&app, "Rate,Loss\n0.5,80\n"), json!({"type": "event_losses", "events": [{"rate": 1, "mean": 60}]}));
    let request =
        question(&json!({"type": "combined", "parts": [{"type": "combined", "parts": [events, events]}, inline]}));
    let text = request.to_string();
    let long = format!("{text}{}", " ".repeat(100_000));
    for body in [
        text.replace("stored", "st\\u006fred").into(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        long.into_bytes(),
    ] {
        let premium = app.send("POST", "/price", &[], &body).json()["layers"][0]["premium"].as_f64().unwrap();
        assert!((premium - 40.0).abs() < 1e-9, "{premium}");
    }
    let missing = question(&json!({"type": "combined", "parts": [events, {"type": "stored", "id": "none"}]}));
    assert_eq!(app.post("/price", &missing).json()["errors"][0]["pointer"], "/portfolio/parts/1/id");
}

#[test]
fn a_form_carries_the_file_and_its_options() {
    let app = TestApp::start();
    let large = format!("Year,Loss\n{}", "1,2\n".repeat(600_000));
    let made = form(
        &app,
        &[("name=\"file\"; filename=\"cat.csv\"", &large), ("name=\"years\"", "10"), ("name=\"sheet\"", "")],
    )
    .json();
    assert_eq!(
        json!([made["name"], made["rows"], made["expected_annual_loss"]]),
        json!(["cat.csv", 600_000, 120_000.0]),
        "{made}"
    );
    assert_eq!(form(&app, &[("name=\"years\"", "10")]).json()["errors"][0]["pointer"], "/file");
    assert_eq!(form(&app, &[("name=\"file\"", LISTING), ("name=\"file\"", LISTING)]).status, 422);
    assert_eq!(
        app.send("POST", "/portfolios", &[("Content-Type", "multipart/form-data; boundary=x")], b"--x\r\n").status,
        400
    );
}

#[test]
fn a_failed_upload_says_why_and_stores_nothing() {
    let app = TestApp::start();
    let form_label = [("Content-Type", "application/x-www-form-urlencoded")];
    for (reply, word) in [
        (upload(&app, "", format!("{LISTING}2021-08-01,tbc\n")), "Row 6"),
        (upload(&app, "?year=5", LISTING), "`years`"),
        (upload(&app, "?years=0", LISTING), "at least 1"),
        (app.send("POST", "/portfolios", &form_label, LISTING.replace('\n', "").as_bytes()), "--data-binary"),
    ] {
        assert!(reply.status == 422 && reply.text().contains(word), "{}", reply.text());
    }
    assert_eq!(app.get("/portfolios").json(), json!({"items": [], "next": null}));
}

#[test]
fn portfolios_are_listed_newest_first_in_pages() {
    let app = TestApp::start();
    let ids = [(); 3].map(|()| stored(&app, LISTING)["id"].clone());
    let first = app.get("/portfolios?limit=2").json();
    let second = app.get(&format!("/portfolios?limit=2&after={}", first["next"].as_str().unwrap())).json();
    assert_eq!([&second["items"][0]["id"], &first["items"][1]["id"], &first["items"][0]["id"]], ids.each_ref());
    assert!(second["next"].is_null());
}

#[test]
fn a_portfolio_that_a_quote_uses_cannot_be_deleted() {
    let app = TestApp::start();
    let portfolio = stored(&app, LISTING);
    let quote = app.post("/quotes", &json!({"request": question(&json!({"type": "combined", "parts": [portfolio]}))}));
    assert_eq!(quote.status, 201, "{}", quote.text());
    let refused = app.send("DELETE", &path(&portfolio), &[], b"");
    assert!(refused.status == 409 && refused.text().contains("quote"), "{}", refused.text());
    assert_eq!(app.post("/price", &question(&portfolio)).status, 200);
    assert_eq!(app.send("DELETE", quote.header("location"), &[], b"").status, 204);
    assert_eq!(app.send("DELETE", &path(&portfolio), &[], b"").status, 204);
}

#[test]
fn a_subcommand_reads_a_loss_file_with_the_options_of_the_query() {
    let run = |arguments: &str| {
        let output = cession().args(arguments.split(' ')).output().unwrap();
        serde_json::from_slice::<Value>(&output.stdout).map_err(|_| String::from_utf8(output.stderr).unwrap())
    };
    let (app, file) = (TestApp::start(), std::fs::read("examples/years.csv").unwrap());
    let made = upload(&app, "?years=20", file).json();
    assert_eq!(run("inspect examples/years.csv --years 20").unwrap()["columns"], made["columns"]);
    let mut request: Value = serde_json::from_slice(&std::fs::read("examples/price.json").unwrap()).unwrap();
    request["portfolio"] = json!({"type": "stored", "id": made["id"]});
    let priced = run("price examples/price.json --portfolio examples/years.csv --years 20").unwrap();
    assert_eq!(priced, app.post("/price", &request).json());
    assert!(run("price examples/price.json --portfolio examples/years.csv").unwrap_err().contains("`years`"));
    assert!(run("price examples/price.json --years 20").unwrap_err().contains("--portfolio"));
    let fitted = run("fit examples/fit.json --portfolio examples/claims.csv").unwrap();
    assert_eq!(fitted["fits"], run("fit examples/fit.json").unwrap()["fits"]);
    assert!(fitted["warnings"].to_string().contains("years_inferred"));
    assert_eq!(run("inspect examples/events.csv").unwrap()["type"], "event_losses");
}

#[test]
fn a_doubt_offers_the_options_that_settle_it() {
    let (app, file) =
        (TestApp::start(), "Perspective,Peril,Year,Loss\nGU,Wind,2020,90\nGR,Wind,2020,70\nGR,Hail,2020,5\n");
    let refusal = upload(&app, "", file).json();
    assert_eq!(
        refusal["choices"][1],
        json!({"option": "where", "value": "Perspective:GR", "meaning": "Keep only `GR`"})
    );
    let made = upload(&app, "?where=Perspective:GR&where=Peril:wind", file).json();
    assert_eq!(
        (&made["expected_annual_loss"], &made["warnings"][0]["choices"][0]["option"]),
        (&json!(70.0), &json!("years"))
    );
}

#[test]
fn an_uploads_warnings_go_with_every_answer_quote_and_export() {
    const WORDS: &str = "taken to cover";
    let app = TestApp::start();
    let portfolio = stored(&app, LISTING);
    let twice = question(&json!({"type": "combined", "parts": [portfolio, portfolio]}));
    assert_eq!(app.post("/price", &twice).text().matches(WORDS).count(), 1);
    for kind in ["text/plain", "image/svg+xml"] {
        let answer = app.send_json("POST", "/price", &[("Accept", kind)], &question(&portfolio));
        assert!(answer.text().contains("2018 to 2021"), "{kind}: {}", answer.text());
    }
    let quote = app.create("/quotes", &json!({"request": question(&portfolio)}));
    for path in [quote.clone(), format!("{quote}/export?format=csv")] {
        assert!(app.get(&path).text().contains(WORDS), "{path}: {}", app.get(&path).text());
    }
    let job = app.create("/jobs", &json!({"route": "price", "request": question(&portfolio)}));
    app.finished(&job);
    assert!(app.get(&format!("{job}/items")).text().contains(WORDS));
}

#[test]
fn a_retried_upload_is_stored_once() {
    let app = TestApp::start();
    let send = |query: &str, file: &str| {
        app.send("POST", &format!("/portfolios{query}"), &[("Idempotency-Key", "k")], file.as_bytes())
    };
    let (first, again) = (send("?years=4", LISTING), send("?years=4", LISTING));
    assert_eq!((again.status, again.header("idempotent-replayed"), again.json()), (201, "true", first.json()));
    send("?years=5", LISTING).refused(422, "Idempotency-Key");
    send("?years=4", &LISTING.replace("40", "41")).refused(422, "Idempotency-Key");
    assert_eq!(app.get("/portfolios").json()["items"].as_array().unwrap().len(), 1);
    assert_eq!(app.delete(first.header("location")).status, 204);
    assert_eq!(send("?years=5", LISTING).status, 201);
}

/// Its amounts take 8 bytes each, so it is stored in two chunks. Half of them are wind, and recover 1/8 each.
#[test]
fn a_table_that_the_cache_cannot_hold_is_read_back_whole_with_a_warning() {
    let app = TestApp::with(&["--cache-mib", "1"]);
    let rows = (0..600_000).map(|row| format!("{},{},{row}.0625\n", 1 + row % 10, ["wind", "hail"][row % 2]));
    let made = upload(&app, "?years=10", format!("Trial,Peril,Loss\n{}", rows.collect::<String>())).json();
    assert_eq!(
        (&made["labels"], &made["warnings"][0]["code"]),
        (&json!({"peril": ["hail", "wind"]}), &json!("portfolio_not_cached"))
    );
    let layer = json!({"limit": 0.125, "attachment": 1, "scope": {"peril": ["wind"]}});
    let answer =
        app.post("/price", &json!({"portfolio": {"type": "stored", "id": made["id"]}, "layers": [layer]})).json();
    assert!((answer["layers"][0]["premium"].as_f64().unwrap() - 299_999.0 / 80.0).abs() < 1e-6, "{answer}");
    assert!(answer["warnings"].to_string().contains("CESSION_CACHE_MIB"));
    assert_eq!(app.delete(&path(&made)).status, 204);
}
