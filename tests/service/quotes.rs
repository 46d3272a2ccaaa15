//! A quote's life, from draft to bound.

use crate::app::{Client, TestApp, simulation, small_price};
use calamine::{Data, Reader, Xlsx};
use serde_json::{Value, json};

fn draft(client: &Client, name: &str) -> String {
    client.create("/quotes", &json!({"name": name, "request": small_price(50.0)}))
}

fn counter_offer(attachment: f64) -> Value {
    json!({"note": "Broker's terms", "request": small_price(attachment)})
}

/// The statuses of eight requests sent at once, in order.
fn race(send: impl Fn(usize) -> u16 + Sync) -> Vec<u16> {
    let mut statuses: Vec<_> = std::thread::scope(|scope| {
        let send = &send;
        let racers: Vec<_> = (0..8).map(|racer| scope.spawn(move || send(racer))).collect();
        racers.into_iter().map(|racer| racer.join().unwrap()).collect()
    });
    statuses.sort();
    statuses
}

#[test]
fn a_quote_keeps_the_request_the_answer_the_seed_and_the_release() {
    let (app, request) = (TestApp::start(), simulation(200, 77));
    let made = app.post("/quotes", &json!({"name": "Zürich '27", "cedent": "Example Mutual", "request": request}));
    let quote = app.get(made.header("location")).ok();
    assert_eq!((made.status, made.header("etag"), made.json()), (201, "\"1\"", quote.clone()));
    assert_eq!((&quote["request"], &quote["answer"]), (&request, &app.post("/price", &request).ok()));
    assert_eq!((&quote["seed"], &quote["program_version"]), (&json!(77), &json!(env!("CARGO_PKG_VERSION"))));
    assert_eq!((&quote["name"], &quote["status"]), (&json!("Zürich '27"), &json!("draft")));
    assert_eq!(quote["layers"][0]["premium"], quote["answer"]["layers"][0]["premium"]);
}

#[test]
fn a_refused_quote_names_its_field_and_stores_nothing() {
    let (app, mut request) = (TestApp::start(), small_price(50.0));
    request["layers"][0]["share"] = json!(25);
    app.post("/quotes", &json!({"request": request})).refused(422, "/request/layers/0/share");
    request["layers"][0] = json!({"limit": 1, "aggregate_limit": 9, "reinstatements": {"count": 1}});
    app.post("/quotes", &json!({"request": request})).refused(422, "/request/layers/0/");
    app.post("/quotes", &json!({"name": "a\0b", "request": small_price(1.0)})).refused(422, "/name");
    assert!(app.list("/quotes").is_empty());
    for path in ["/quotes/nothing", "/quotes/%00", "/quotes/%ff", "/quotes/x/versions/first"] {
        app.get(path).refused(404, "id");
    }
}

#[test]
fn a_counter_offer_adds_a_version_and_the_comparison_gives_its_effect() {
    let app = TestApp::start();
    let quote = draft(&app, "Motor");
    let first = app.get(&format!("{quote}/versions/1")).ok();
    let mut offer = counter_offer(20.0);
    offer["request"]["expenses"] = json!(0.2);
    offer["request"]["layers"].as_array_mut().unwrap().insert(0, json!({"name": "Top", "limit": 9, "attachment": 120}));
    assert_eq!(app.create(&format!("{quote}/versions"), &offer), format!("{quote}/versions/2"));
    assert_eq!(app.get(&format!("{quote}/versions/1")).ok(), first);
    assert_eq!(app.list(&format!("{quote}/versions?limit=1"))[1]["note"], "Broker's terms");

    let comparison = app.get(&format!("{quote}/compare")).ok();
    assert_eq!(comparison["changes"], json!([{"pointer": "/expenses", "from": null, "to": 0.2}]));
    let (added, kept) = (&comparison["layers"][0], &comparison["layers"][1]);
    assert!(added["from"].is_null() && added["premium_change"].is_null());
    assert_eq!(kept["changes"], json!([{"pointer": "/attachment", "from": 50.0, "to": 20.0}]));
    // Closed form for exponential claims: λθ(exp(−a/θ) − exp(−(a + l)/θ)).
    let pure = |attachment: f64| 200.0 * ((-attachment / 100.0).exp() - (-(attachment + 100.0) / 100.0).exp());
    let miss = kept["premium_change"].as_f64().unwrap() - (pure(20.0) / 0.8 - pure(50.0));
    assert!(miss.abs() <= kept["premium_change_error"].as_f64().unwrap() + 1e-9, "{kept}");
    app.get(&format!("{quote}/compare?from=3")).refused(404, "from 1 to 2");
}

/// A version whose layers cost 200 (e^−0.5 − e^−1.5) and 200 (e^−1.5 − e^−2.5), by the closed form above.
fn quoted(quotes: [Option<f64>; 2]) -> Value {
    let mut request = small_price(50.0);
    request["layers"] = json!([
        {"name": "<b>Low</b>", "limit": 100, "attachment": 50, "quoted_premium": quotes[0]},
        {"limit": 100, "attachment": 150, "quoted_premium": quotes[1]},
    ]);
    json!({"note": "Walk away below 90", "request": request})
}

#[test]
fn quoted_stands_beside_technical_in_versions_lists_and_the_comparison() {
    let app = TestApp::start();
    let quote = app.create("/quotes", &quoted([Some(100.0), Some(40.0)]));
    app.create(&format!("{quote}/versions"), &quoted([Some(90.0), Some(36.0)]));
    let technical = 200.0 * ((-0.5f64).exp() - (-2.5f64).exp());
    let is_near = |figure: &Value, expected: f64| (figure.as_f64().unwrap() / expected - 1.0).abs() < 1e-5;
    for version in [&app.list("/quotes")[0], &app.list(&format!("{quote}/versions"))[1], &app.get(&quote).ok()] {
        let total = &version["total"];
        assert!(is_near(&total["premium"], technical) && is_near(&total["quoted_ratio"], 126.0 / technical), "{total}");
        assert!(is_near(&version["layers"][1]["quoted_rate_on_line"], 0.36));
    }
    let comparison = app.get(&format!("{quote}/compare")).ok();
    let (total, low) = (&comparison["total"], &comparison["layers"][0]);
    assert_eq!((&total["premium_change"], &total["quoted_change"]), (&json!(0.0), &json!(-14.0)));
    assert!(is_near(&total["quoted_change_ratio"], -0.1) && low["quoted_change"] == -10.0);

    let partly = app.post(&format!("{quote}/versions"), &quoted([Some(90.0), None])).ok();
    assert!(partly["total"]["quoted_premium"].is_null() && partly["layers"][0]["quoted_ratio"].is_number());
}

#[test]
fn the_sheet_has_the_terms_on_the_table_and_nothing_private_unless_asked() {
    let app = TestApp::start();
    let quote = app.create("/quotes", &quoted([Some(111.0), Some(44.0)]));
    app.create(&format!("{quote}/versions"), &quoted([Some(90.0), Some(36.0)]));
    let page = app.get(&format!("{quote}/sheet"));
    for shown in ["&lt;b&gt;Low", ">100 xs 150<", ">36.00%<", ">126<", "<svg"] {
        assert!(page.text().contains(shown), "{shown}");
    }
    for private in ["<b>", "Walk away", ">111<", "echnical", "76.68", "Poisson"] {
        assert!(!page.text().contains(private), "{private}");
    }
    let asked = app.get(&format!("{quote}/sheet?technical=true"));
    assert!(asked.text().contains("76.68") && asked.text().contains("Poisson") && !asked.text().contains("Walk away"));

    for (query, has_technical) in [("", false), ("&technical=true", true)] {
        let file = app.get(&format!("{quote}/sheet?format=xlsx{query}")).body;
        let cells = Xlsx::new(std::io::Cursor::new(file)).unwrap().worksheet_range("Quote").unwrap();
        let all: Vec<String> = cells.used_cells().map(|(.., cell)| cell.to_string()).collect();
        assert_eq!(cells[(6, 3)], Data::Float(126.0));
        assert!(all.contains(&"100 xs 150\n36 · 36.00% on line".into()) && !all.join(" ").contains("Walk away"));
        assert_eq!(all.iter().any(|cell| cell.starts_with("76.68")), has_technical);
    }
}

#[test]
fn a_slips_further_terms_reach_the_sheet_the_chart_and_the_export() {
    let (app, mut request) = (TestApp::start(), small_price(50.0));
    request["subject_premium"] = json!(4000);
    request["layers"] = json!([
        {"limit": 100, "attachment": 50, "per": "event", "franchise": 80, "quoted_rate": 0.02, "minimum_premium": 100}
    ]);
    let quote = app.create("/quotes", &json!({"request": request}));
    let sheet = app.get(&format!("{quote}/sheet"));
    for words in
        ["franchise 80", "Each event", "rate 2% of the subject premium", "minimum premium 100", "Subject premium 4000"]
    {
        assert!(sheet.text().contains(words), "{words}");
    }
    let chart = app.send_json("POST", "/price", &[("Accept", "image/svg+xml")], &request);
    assert!(chart.text().contains("100 xs 50 each event: franchise 80"), "{}", chart.text());
    // The minimum premium is 2.5% of the subject premium.
    let csv = app.get(&format!("{quote}/export")).body;
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(&csv[..]).deserialize().map(Result::unwrap).collect();
    assert!((rows[0]["quoted_rate"].parse::<f64>().unwrap() - 0.025).abs() < 1e-12);
}

#[test]
fn a_layer_in_shorthand_is_kept_spelt_out_and_its_faults_point_into_it() {
    let (app, mut request) = (TestApp::start(), small_price(50.0));
    request["layers"] = json!(["100 xs 50", "50% of 1k xs 150, 1@100%"]);
    let kept = app.post("/quotes", &json!({"request": request})).ok();
    assert_eq!(kept["request"]["layers"][0], json!({"limit": 100.0, "attachment": 50.0}));
    assert_eq!(kept["answer"], app.post("/price", &request).ok());
    for (layer, words) in [("150% of 1 xs 1", "/request/layers/0/share"), ("1 xs 1, 2 free", "`2 free`")] {
        request["layers"][0] = json!(layer);
        app.post("/quotes", &json!({"request": request})).refused(422, words);
    }
}

#[test]
fn a_bound_quote_is_frozen_at_the_version_that_was_named() {
    let app = TestApp::start();
    let quote = draft(&app, "Marine");
    let set = |status| app.patch(&quote, &json!({"status": status}));
    set("offered").ok();
    set("draft").refused(409, "never returns");
    app.delete(&quote).refused(409, "Only a draft");
    app.create(&format!("{quote}/versions"), &counter_offer(20.0));
    set("declined").ok();
    set("bound").refused(409, "declined");
    set("offered").ok();
    set("bound").refused(422, "Say which");
    app.patch(&quote, &json!({"status": "bound", "version": 3})).refused(422, "no version 3");
    let bound = app.patch(&quote, &json!({"status": "bound", "version": 1})).ok();
    assert_eq!((&bound["request"], &bound["versions"]), (&small_price(50.0), &json!(2)));

    for change in
        [json!({"status": "declined"}), json!({"status": "draft"}), json!({"name": "x"}), json!({"version": 2})]
    {
        app.patch(&quote, &change).refused(409, "bound");
    }
    app.post(&format!("{quote}/versions"), &counter_offer(10.0)).refused(409, "bound");
    app.delete(&quote).refused(409, "bound");
    assert_eq!((set("bound").ok(), app.get(&quote).ok()), (bound.clone(), bound));
    let history: Vec<_> = app.list(&format!("{quote}/history?limit=4")).iter().map(|it| it["status"].clone()).collect();
    assert_eq!(history, ["draft", "offered", "offered", "declined", "offered", "bound"]);
}

#[test]
fn of_those_who_saw_the_same_revision_only_one_may_write() {
    let app = TestApp::start();
    let (quote, seen) = (draft(&app, "Fire"), [("If-Match", "\"1\"")]);
    let versions = format!("{quote}/versions");
    let statuses = race(|racer| app.send_json("POST", &versions, &seen, &counter_offer(racer as f64)).status);
    assert_eq!(statuses, [201, 412, 412, 412, 412, 412, 412, 412]);
    app.send_json("PATCH", &quote, &seen, &json!({"status": "bound"})).refused(412, r#"now \"2\""#);
    app.send("DELETE", &quote, &seen, b"").refused(412, "changed");
    app.send("DELETE", &quote, &[("If-Match", "nonsense")], b"").refused(412, "changed");

    assert_eq!(race(|racer| app.post(&versions, &counter_offer(racer as f64)).status), [201; 8]);
    assert_eq!(app.list(&versions).len(), 10);
    assert_eq!(app.send("DELETE", &quote, &[("If-Match", "\"3\", \"10\"")], b"").status, 204);
    assert_eq!(app.get(&quote).status, 404);
}

#[test]
fn a_retry_with_the_same_key_writes_once_and_gets_the_first_answer() {
    let app = TestApp::start();
    let (body, key) = (json!({"request": small_price(50.0)}), [("Idempotency-Key", "renewal-1")]);
    assert_eq!(race(|_| app.send_json("POST", "/quotes", &key, &body).status), [201; 8]);
    let first = app.send_json("POST", "/quotes", &key, &body);
    assert_eq!((app.list("/quotes").len(), first.header("idempotent-replayed")), (1, "true"));

    let (versions, second) =
        (format!("{}/versions", first.header("location")), [("Idempotency-Key", "2"), ("If-Match", "1")]);
    assert_eq!(race(|_| app.send_json("POST", &versions, &second, &counter_offer(20.0)).status), [201; 8]);
    assert_eq!(app.list(&versions).len(), 2);
    assert_eq!(app.send_json("POST", "/quotes", &key, &body).json(), first.json());
    app.send_json("POST", "/quotes", &key, &json!({"request": small_price(1.0)})).refused(422, "different request");
    app.send_json("POST", &versions, &key, &body).refused(422, "different request");
}

#[test]
fn quotes_are_listed_newest_first_filtered_and_paged() {
    let app = TestApp::start();
    let paths = ["ÉTÉ 100%", "été_b", "Winter", "Spring", "Autumn"].map(|name| draft(&app, name));
    app.patch(&paths[2], &json!({"status": "offered", "cedent": "Example Mutual"})).ok();
    let names =
        |query: &str| app.list(&format!("/quotes?{query}")).iter().map(|it| it["name"].clone()).collect::<Vec<_>>();
    assert_eq!(names("limit=2"), ["Autumn", "Spring", "Winter", "été_b", "ÉTÉ 100%"]);
    assert_eq!(names("search=%C3%A9t%C3%89&limit=1"), ["été_b", "ÉTÉ 100%"]);
    assert_eq!((names("search=%25"), names("search=_")), (vec![json!("ÉTÉ 100%")], vec![json!("été_b")]));
    for query in ["status=offered", "cedent=Example+Mutual", "search=mutual"] {
        assert_eq!(names(query), ["Winter"]);
    }
    let day = app.get(&paths[2]).ok()["created_at"].as_str().unwrap()[..10].to_owned();
    assert!(names(&format!("created_from={day}&created_to={day}")).contains(&json!("Winter")));
    assert!(names("created_to=2001-01-01").is_empty() && names("created_from=9999-12-31").is_empty());
    app.get("/quotes?staus=bound").refused(422, "Did you mean `status`");
    app.get("/quotes?limit=0").refused(422, "/limit");
    app.get("/quotes?created_from=03/04/2020").refused(422, "2026-12-31");
}

#[test]
fn exports_keep_every_digit_and_never_make_a_formula_of_a_name() {
    let (app, name) = (TestApp::start(), "=HYPERLINK(\"x\");=1+1");
    let quote = draft(&app, name);
    let latest = app.post(&format!("{quote}/versions"), &counter_offer(20.0)).ok();
    let premium = latest["layers"][0]["premium"].as_f64().unwrap();

    let csv = app.get(&format!("{quote}/export"));
    let rows: Vec<_> = csv::Reader::from_reader(&csv.body[..]).into_records().map(Result::unwrap).collect();
    assert_eq!((&rows[0][1], &rows[0][3], &rows[1][3]), (&*format!("'{name}"), "superseded", "draft"));
    assert_eq!((rows.len(), rows[1][8].parse()), (2, Ok(premium)));

    let xlsx = app.get("/quotes/export?format=xlsx&status=draft");
    assert_eq!(xlsx.header("content-disposition"), "attachment; filename=\"quotes.xlsx\"");
    let mut workbook = Xlsx::new(std::io::Cursor::new(xlsx.body)).unwrap();
    let cells = workbook.worksheet_range("Quotes").unwrap();
    assert_eq!((cells.height(), &cells[(0, 8)]), (2, &Data::String("premium".into())));
    assert_eq!((&cells[(1, 1)], &cells[(1, 8)]), (&Data::String(name.into()), &Data::Float(premium)));
    assert!(workbook.worksheet_formula("Quotes").unwrap().used_cells().next().is_none());
    assert_eq!(app.get("/quotes/export?format=xlsx&status=bound").status, 200);
}

/// The years lose 150 and 0. The layer's technical premium is 100/3, and its reinstatement costs as much again.
#[test]
fn quotes_on_a_stored_table_are_a_book_for_their_owner_alone_in_a_request_or_a_job() {
    let app = TestApp::start();
    let id_of = |path: String| path.rsplit('/').next().unwrap().to_owned();
    let table = json!({"type": "year_losses", "years": 2, "losses": [{"year": 1, "loss": 150}]});
    let portfolio = json!({"type": "stored", "id": id_of(app.create("/portfolios", &table))});
    let request = json!({"portfolio": portfolio, "layers": ["100 xs 50, 1@100%"]});
    let quote = id_of(app.create("/quotes", &json!({"name": "Wind", "request": request})));
    let book = json!({
        "contracts": [{"quote": quote}], "candidates": [{"portfolio": portfolio, "layers": ["10 xs 0"]}],
        "measure": {"type": "cvar", "level": 0.5},
    });
    let answer = app.post("/book", &book).ok();
    assert!((answer["book"]["risk"].as_f64().unwrap() - 200.0 / 3.0).abs() < 1e-9, "{answer}");
    assert!(answer["contracts"][0]["name"] == "Wind" && !answer.to_string().contains("premium_assumed"));
    assert_eq!(
        app.finished(app.post("/jobs", &json!({"route": "book", "request": book})).header("location"))["answer"],
        answer
    );
    app.client_of("rival").post("/book", &book).refused(422, "No stored quote");
}
