//! Databases written by each release must open, whole, in this one.
//!
//! `tests/releases/VERSION` holds such a database for SQLite and for PostgreSQL, each with what the release answered from
//! it. They never change once released. To add this release's, run this test on both with `WRITE_RELEASE=1`.

use crate::app::{TestApp, simulation, small_price};
use crate::database::Database;
use crate::jobs::price_job;
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use serde_json::{Map, Value, json};
use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

const RELEASES: &str = "tests/releases";

/// The database and the answers.
fn files(release: &Path, database: &Database) -> [PathBuf; 2] {
    let names =
        if database.is_postgres() { ["postgres.sql.gz", "postgres.json"] } else { ["sqlite.db.gz", "sqlite.json"] };
    names.map(|name| release.join(name))
}

fn write_release() {
    let mut app = TestApp::with(&["--jobs", "0"]);
    let key = app.database.create_key(&["north"]);
    let (client, mut paths, mut quotes) = (app.holding(&key), Vec::new(), Vec::new());
    let upload =
        |name, query| (fs::read(format!("examples/{name}.csv")).unwrap(), format!("/portfolios?name={name}{query}"));
    let model = (small_price(0.0)["portfolio"].to_string().into_bytes(), "/portfolios".into());
    for (file, path) in [upload("claims", ""), upload("events", ""), upload("years", "&years=1000"), model] {
        let portfolio = client.send("POST", &path, &[], &file).ok();
        let (id, scale) = (portfolio["id"].as_str().unwrap(), portfolio["expected_annual_loss"].as_f64().unwrap());
        let layer = json!({"limit": scale, "attachment": scale / 10.0});
        let quote =
            json!({"name": "Zürich", "request": {"portfolio": {"type": "stored", "id": id}, "layers": [layer]}});
        quotes.push(
            client.send_json("POST", "/quotes", &[("Idempotency-Key", id)], &quote).header("location").to_owned(),
        );
        paths.push(format!("/portfolios/{id}"));
    }
    let quote = client.create("/quotes", &json!({"cedent": "Example Mutual", "request": simulation(200, 7)}));
    client.create(&format!("{quote}/versions"), &json!({"note": "Counter-offer", "request": small_price(5.0)}));
    client.patch(&quote, &json!({"status": "bound", "version": 1})).ok();
    let job = client.create("/jobs", &json!({"items": [price_job(small_price(1.0)), price_job(json!({}))]}));
    let worker = app.database.worker(&[]);
    client.finished(&job);
    drop(worker);
    let waiting = client.create("/jobs", &price_job(small_price(2.0)));
    paths.extend(["", "/versions/2", "/history", "/compare"].map(|part| format!("{quote}{part}")));
    paths.extend(quotes.iter().cloned().chain(["/quotes".into(), "/portfolios".into(), format!("{job}/items"), job]));
    let answers: Map<_, _> = paths.into_iter().map(|path| (path.clone(), client.get(&path).ok())).collect();
    app.process.kill();

    let content = if app.database.is_postgres() {
        let dump = Command::new("pg_dump").args(["--inserts", "--no-owner", &app.database.url]).output().unwrap();
        let dump = String::from_utf8(dump.stdout).unwrap();
        // Only psql understands the lines that start with a backslash.
        dump.split_inclusive('\n').filter(|line| !line.starts_with('\\')).collect::<String>().into_bytes()
    } else {
        let copy = app.database.folder.path().join("copy.db");
        app.database.execute(&format!("VACUUM INTO '{}'", copy.display()));
        fs::read(copy).unwrap()
    };
    let release = Path::new(RELEASES).join(env!("CARGO_PKG_VERSION"));
    let [packed, expected] = files(&release, &app.database);
    fs::create_dir_all(release).unwrap();
    GzEncoder::new(fs::File::create(packed).unwrap(), Compression::best()).write_all(&content).unwrap();
    let record = json!({"key": key, "waiting": waiting, "on_stored_portfolios": quotes, "answers": answers});
    fs::write(expected, format!("{record}\n")).unwrap();
}

/// A later release may add fields.
fn holds_all_of(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (_, Value::Object(old)) => old.iter().all(|(name, old)| holds_all_of(&new[name], old)),
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| holds_all_of(new, old))
        }
        _ => new == old,
    }
}

#[test]
fn the_database_of_every_release_opens_whole() {
    if std::env::var_os("WRITE_RELEASE").is_some() {
        write_release();
    }
    assert!(Path::new(RELEASES).join(env!("CARGO_PKG_VERSION")).exists(), "run this test with WRITE_RELEASE=1");
    for release in fs::read_dir(RELEASES).unwrap() {
        let (release, database, mut content) = (release.unwrap().path(), Database::new(), Vec::new());
        let [packed, expected] = files(&release, &database).map(|file| fs::read(file).unwrap());
        GzDecoder::new(&packed[..]).read_to_end(&mut content).unwrap();
        if database.is_postgres() {
            database.execute(std::str::from_utf8(&content).unwrap());
        } else {
            fs::write(database.folder.path().join("cession.db"), content).unwrap();
        }
        let (app, expected) = (TestApp::on(&database, &[]), serde_json::from_slice::<Value>(&expected).unwrap());
        let client = app.holding(expected["key"].as_str().unwrap());
        for (path, answer) in expected["answers"].as_object().unwrap() {
            assert!(holds_all_of(&client.get(path).ok(), answer), "{path}: {}", client.get(path).text());
        }
        assert_eq!(client.finished(expected["waiting"].as_str().unwrap())["status"], "succeeded");

        // Each portfolio still holds the same losses, if the same terms cost the same on it.
        for path in expected["on_stored_portfolios"].as_array().unwrap().iter().filter_map(Value::as_str) {
            let request = &expected["answers"][path]["request"];
            let key = [("Idempotency-Key", request["portfolio"]["id"].as_str().unwrap())];
            let retry = client.send_json("POST", "/quotes", &key, &json!({"name": "Zürich", "request": request}));
            assert_eq!(retry.header("location"), path);
            client.create(&format!("{path}/versions"), &json!({"request": request}));
            let layer = &client.get(&format!("{path}/compare")).ok()["layers"][0];
            let [change, error] =
                ["premium_change_ratio", "premium_change_error"].map(|name| layer[name].as_f64().unwrap());
            let error =
                if layer["to"]["method"] == "table" { 0.0 } else { error / layer["from"]["premium"].as_f64().unwrap() };
            assert!(change.abs() <= error + 1e-12, "{layer}");

            // A table of years from before events were kept cannot know that each loss is its own.
            if layer["to"]["method"] == "table" && release.ends_with("0.1.0") {
                let layers = [json!({"limit": 1e6, "attachment": 1e5, "per": "event"})];
                client
                    .post("/price", &json!({"portfolio": request["portfolio"], "layers": layers}))
                    .refused(422, "again");
            }
        }
    }
}
