//! Answers as tables and charts.

use crate::app::{Reply, TestApp, cession};
use serde_json::{Value, json};

const TABLE: &str = "text/plain";
const CHART: &str = "image/svg+xml";

fn example(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(format!("examples/{name}.json")).unwrap()).unwrap()
}

fn ask(app: &TestApp, path: &str, form: &str, request: &Value) -> Reply {
    let reply = app.send_json("POST", path, &[("Accept", form)], request);
    assert!(reply.header("content-type").starts_with(form), "{path}: {}", reply.text());
    reply
}

#[test]
fn every_computing_route_has_a_table_and_a_chart() {
    let app = TestApp::start();
    for (name, heading, label) in [
        ("price", "Rate on line", "Cat 1 · 5m xs 5m"),
        ("price-programme", "Programme", "Return period in years"),
        ("settle", "Remaining cover", "Recovers 8,000,000"),
        ("reinstatements", "Local premium", "Share of the initial premium"),
        ("indifference", "Capital relief", "Upper bound"),
        ("optimize", "Frontier", "CVaR 99% of net loss and premium"),
        ("solve", "Attachment: ", "15.00% on line"),
        ("ruin", "largest that meets the target", "Retention"),
        ("ruin-capital", "Ruin within a year", "Probability of ruin"),
        ("fit", "AIC", "Observed"),
        ("experience", "Used premium", "Cape Cod"),
        ("match", "Claims a year above", "Piecewise Pareto"),
        ("calibrate", "Difference", "The quotes imply wang"),
    ] {
        let path = format!("/{}", name.split('-').next().unwrap());
        let [table, chart] = [TABLE, CHART].map(|form| ask(&app, &path, form, &example(name)));
        assert!(table.text().contains(heading), "{}", table.text());
        assert!(chart.text().contains(label) && chart.text().trim_end().ends_with("</svg>"), "{name}");
        assert!(chart.header("server-timing").starts_with("compute;dur="));
    }
}

#[test]
fn a_table_rounds_to_its_errors_and_both_forms_carry_the_warnings() {
    let (app, mut request) = (TestApp::start(), example("price"));
    request["method"] = json!({"type": "simulation", "years": 5000});
    request["layers"] = json!([{"name": "Ground", "limit": 5e6}]);
    let (report, table) = (app.post("/price", &request).ok(), ask(&app, "/price", TABLE, &request));
    let row: Vec<_> = table.text().lines().nth(2).unwrap().split_whitespace().collect();
    let [shown, doubt] = [row[1], row[3]].map(|text| text.replace(',', "").parse::<f64>().unwrap());
    let [premium, error] = ["premium", "premium_error"].map(|name| report["layers"][0][name].as_f64().unwrap());
    assert!((shown - premium).abs() + error <= doubt && doubt < 1.2 * error && shown % 10.0 == 0.0, "{row:?}");
    for form in [table, ask(&app, "/price", CHART, &request)] {
        assert!(form.text().contains("states no attachment") && form.text().contains("5,000 years"));
    }
}

#[test]
fn the_usual_accept_headers_get_json_and_a_refusal_is_always_a_problem() {
    let (app, request) = (TestApp::start(), example("price"));
    for accept in ["*/*", "application/json, text/plain, */*", "text/html"] {
        assert!(app.send_json("POST", "/price", &[("Accept", accept)], &request).ok()["layers"].is_array());
    }
    app.send_json("POST", "/price?width=5", &[("Accept", CHART)], &request).refused(422, "width");
    app.send_json("POST", "/price", &[("Accept", TABLE)], &json!({})).refused(422, "portfolio");
}

#[test]
fn a_name_stays_text() {
    let (app, mut request) = (TestApp::start(), example("price"));
    request["layers"][1]["name"] = json!("</text><script>&\u{1b}[2J\u{ffff}\u{202e}");
    let [table, chart] = [TABLE, CHART].map(|form| ask(&app, "/price", form, &request));
    assert!(chart.text().contains("&lt;/text&gt;&lt;script&gt;&amp;") && !chart.text().contains("<script"));
    assert!(chart.header("content-security-policy").contains("sandbox"));
    assert!([table, chart].iter().all(|form| !form.text().contains(['\u{1b}', '\u{ffff}', '\u{202e}'])));
}

#[test]
fn extreme_and_crowded_towers_are_drawn_at_any_width() {
    let app = TestApp::start();
    let alternatives: Vec<_> = (1..=200).map(|i| json!({"limit": i, "attachment": 1})).collect();
    for layers in [json!(alternatives), json!([{"limit": 1e-9}, {"attachment": 1e15}]), json!([{"attachment": 0}])] {
        for width in [280, 2000] {
            let request = json!({"layers": layers, "claims": [{"amount": 3}]});
            let chart = ask(&app, &format!("/settle?width={width}"), CHART, &request);
            assert!(chart.text().contains(&format!(r#"width="{width}""#)) && !chart.text().contains("NaN"));
            assert_eq!(chart.text().contains("left out"), layers[2].is_object());
        }
    }
}

#[test]
fn a_subcommand_gives_the_same_table_and_chart_as_its_route() {
    let (app, folder) = (TestApp::start(), tempfile::tempdir().unwrap());
    let file = folder.path().join("tower.svg");
    let output = cession().args(["price", "examples/price.json", "--format", "table", "--chart"]).arg(&file).output();
    let [table, chart] = [TABLE, CHART].map(|form| ask(&app, "/price", form, &example("price")));
    assert_eq!(String::from_utf8(output.unwrap().stdout).unwrap(), table.text());
    assert_eq!(std::fs::read_to_string(file).unwrap(), chart.text());
}

#[test]
fn a_fits_range_survives_being_stored_and_leads_the_table_and_the_chart() {
    let app = TestApp::start();
    let model = app.post("/fit", &example("fit")).ok()["portfolio"].clone();
    let stored = json!({"type": "stored", "id": app.post("/portfolios", &model).json()["id"]});
    let request = |portfolio: &Value| json!({"portfolio": portfolio, "layers": [{"limit": 5e6, "attachment": 5e6}]});
    let [sent, kept] =
        [&model, &stored].map(|it| app.post("/price", &request(it)).ok()["layers"][0]["premium_range"].clone());
    assert!(sent["high"].is_number() && sent == kept, "{sent} became {kept}");
    assert!(ask(&app, "/price", TABLE, &request(&stored)).text().lines().next().unwrap().contains("Range"));
    assert!(ask(&app, "/price", CHART, &request(&stored)).text().contains("90% range"));
}

#[test]
fn a_spreadsheet_holds_the_figures_in_full_and_a_name_as_text() {
    use calamine::{Data, Reader};
    let (folder, mut request) = (tempfile::tempdir().unwrap(), example("price"));
    request["layers"][0]["name"] = json!("=1+1");
    let [question, answer] = ["price.json", "price.xlsx"].map(|name| folder.path().join(name));
    std::fs::write(&question, request.to_string()).unwrap();
    let output = cession().arg("price").arg(&question).arg("--xlsx").arg(&answer).output().unwrap();
    let layer = &serde_json::from_slice::<Value>(&output.stdout).unwrap()["layers"][0];
    let sheet = calamine::open_workbook_auto(&answer).unwrap().worksheet_range("price").unwrap();
    let [premium, error] = ["premium", "premium_error"].map(|name| Data::Float(layer[name].as_f64().unwrap()));
    assert_eq!(sheet.rows().nth(1).unwrap()[..3], [Data::String("=1+1".into()), premium, error]);
}
