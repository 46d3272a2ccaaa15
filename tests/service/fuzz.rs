//! Sends the readers damaged copies of the examples. Each must get an answer or a refusal: a panic would be a 500.
//!
//! `CESSION_FUZZ_SECONDS` makes each test run that long, and `CESSION_FUZZ_SEED` varies it. The input of a failure is
//! saved under `target/tmp`.

use crate::app::TestApp;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use serde_json::Value;
use std::collections::BTreeMap;
use std::io::Write;
use std::time::Instant;

const USUAL_CASES: usize = 300;

/// Between bars, what means something to a reader.
const WORDS: &str = "{|}|[|]|\"|:|,|;|\t|\n|\r|\r\n|\\|\\u0000|\\ud800|\0|\u{feff}|\u{a0}|é|€|−|💥|null|true|\"type\"|-|+|.|e|E9|%|\
    (|)|'|/| |0|-0|1e308|1e-308|1e999|NaN|inf|4294967296|18446744073709551616|1,234|1.234,5|Total|sep=;\n|#N/A|\
    2020-02-30|31/12/9999|0000-00-00|1 Jan 20|T25:61|year|loss|date|rate|sd|exposure|Period|SampleId|PeriodWeight";

struct Input {
    path: String,
    body: Vec<u8>,
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap())
}

fn fuzz(reader: &str, app: &TestApp, mut next: impl FnMut(&mut Random) -> Input) {
    let (seed, seconds) = (setting("CESSION_FUZZ_SEED").unwrap_or(1), setting("CESSION_FUZZ_SECONDS"));
    let (mut random, start, mut statuses) = (Random::seed_from_u64(seed), Instant::now(), BTreeMap::new());
    for case in (0..).take_while(|&case| seconds.map_or(case < USUAL_CASES, |most| start.elapsed().as_secs() < most)) {
        let Input { path, body } = next(&mut random);
        let reply = app.try_send("POST", &path, &[], &body);
        let is_sound = |body: &[u8]| serde_json::from_slice::<Value>(body).is_ok();
        let Some(reply) = reply.ok().filter(|reply| reply.status < 500 && is_sound(&reply.body)) else {
            let file = format!("{}/fuzz-{reader}-{seed}-{case}", env!("CARGO_TARGET_TMPDIR"));
            std::fs::write(&file, body).unwrap();
            panic!("POST {path} failed on {file}");
        };
        if !reply.header("location").is_empty() {
            assert_eq!(app.delete(reply.header("location")).status, 204);
        }
        *statuses.entry(reply.status).or_insert(0) += 1;
    }
    println!("{reader}, seed {seed}, {} s, by status: {statuses:?}", start.elapsed().as_secs());
    assert!(statuses.keys().any(|&status| status < 300) && statuses.contains_key(&422), "{statuses:?}");
}

fn damage(bytes: &mut Vec<u8>, donor: &[u8], random: &mut Random) {
    fn span(bytes: &[u8], random: &mut Random) -> std::ops::Range<usize> {
        // Headers are at the start, and decide how the rest is read.
        let reach = if random.random_bool(0.2) { bytes.len().min(80) } else { bytes.len() };
        let start = random.random_range(0..=reach);
        let longest = 1 << random.random_range(0..7);
        start..bytes.len().min(start + random.random_range(0..=longest))
    }
    let (place, words) = (span(bytes, random), WORDS.split('|').collect::<Vec<_>>());
    let word = words.choose(random).unwrap().as_bytes();
    let patch = match random.random_range(0..9) {
        0 => Vec::new(),
        1 => bytes[place.clone()].iter().map(|byte| byte ^ (1 << random.random_range(0..8))).collect(),
        2 => donor[span(donor, random)].to_vec(),
        3 => bytes[place.clone()].repeat(1 << random.random_range(1..10)),
        4 => word.repeat(1 << random.random_range(1..12)),
        5 => return bytes.truncate(place.end),
        6 => return drop(bytes.splice(place.start..place.start, word.iter().copied())),
        _ => word.to_vec(),
    };
    bytes.splice(place, patch);
}

fn utf16(bytes: &[u8]) -> Vec<u8> {
    format!("\u{feff}{}", String::from_utf8_lossy(bytes)).encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Some value inside `value`, at any depth.
fn part<'a>(value: &'a mut Value, random: &mut Random) -> &'a mut Value {
    let parts = value.as_array().map(Vec::len).or(value.as_object().map(|members| members.len())).unwrap_or(0);
    if parts == 0 || random.random_bool(0.1) {
        return value;
    }
    let index = random.random_range(0..parts);
    match value {
        Value::Object(members) => part(members.values_mut().nth(index).unwrap(), random),
        items => part(&mut items[index], random),
    }
}

#[test]
fn the_json_reader_survives_damaged_requests() {
    let (app, mut seeds) = (TestApp::with(&["--jobs", "0", "--deadline", "200"]), Vec::new());
    for (path, methods) in app.get("/openapi.json").ok()["paths"].as_object().unwrap() {
        let content = &methods["post"]["requestBody"]["content"]["application/json"];
        let named = content["examples"].as_object().into_iter().flatten().map(|(_, example)| &example["value"]);
        let examples = content.get("example").into_iter().chain(named).filter(|_| !path.contains('{'));
        seeds.extend(examples.map(|example| (path.clone(), example.clone())));
    }
    fuzz("json", &app, |random| {
        let ((path, mut request), mut donor) =
            (seeds.choose(random).unwrap().clone(), seeds.choose(random).unwrap().1.clone());
        // A graft keeps the JSON whole, and so gets past the syntax to the schema.
        let grafts = random.random_range(0..3);
        (0..grafts).for_each(|_| *part(&mut request, random) = part(&mut donor, random).clone());
        let mut body = request.to_string().into_bytes();
        if random.random_bool(0.05) {
            body = utf16(&body);
        }
        let donor = donor.to_string();
        (0..random.random_range(usize::from(grafts == 0)..3)).for_each(|_| damage(&mut body, donor.as_bytes(), random));
        Input { path, body }
    });
}

/// The cells of a CSV file as a workbook, with numbers as numbers.
fn workbook(csv: &[u8]) -> Vec<u8> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    for (row, line) in (0..2000).zip(String::from_utf8_lossy(csv).lines()) {
        for (column, cell) in (0..100).zip(line.split(',')) {
            // A cell that is too long for Excel is left out.
            let _ = match cell.parse::<f64>() {
                Ok(number) => sheet.write_number(row, column, number),
                Err(_) => sheet.write_string(row, column, cell),
            };
        }
    }
    workbook.save_to_buffer().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(bytes: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("losses.csv", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(bytes).unwrap();
    archive.finish().unwrap().into_inner()
}

/// Changes a few bytes and moves none, since a binary file's parts are found by their places.
fn overwrite(bytes: &mut [u8], random: &mut Random) {
    for _ in 0..random.random_range(0..4) {
        let place = random.random_range(0..bytes.len());
        bytes[place] = *[0, 1, 0x7f, 0xff, random.random()].choose(random).unwrap();
    }
}

#[test]
fn the_readers_of_binary_files_survive_damage() {
    let app = TestApp::with(&["--deadline", "200"]);
    let read = |name| std::fs::read(format!("tests/files/{name}")).unwrap();
    let seeds = ["listing.xls", "listing.parquet", "listing-1904.xlsx"].map(read);
    fuzz("binary-file", &app, |random| {
        let mut body = seeds.choose(random).unwrap().clone();
        overwrite(&mut body, random);
        let query =
            ["", "sheet=all", "range=1:3,4:"].get(random.random_range(0..10)).unwrap_or(&"exchange_rates=EUR:1,USD:2");
        Input { path: format!("/portfolios?{query}"), body: if random.random_bool(0.1) { zip(&body) } else { body } }
    });
}

/// A listing that needs most of the options.
const VALUATIONS: &str = "Claim no,Date of loss,As at,Peril,Ccy,Sum insured,Paid,O/S,Legal costs\n\
    A1,2021-02-11,2021-12-31,Fire,EUR,9000,400,100,5\nA1,2021-02-11,2022-12-31,Fire,EUR,9000,700,-,9\n\
    A2,2022-08-06,2022-12-31,Wind,EUR,5000,0,1300,0\n";

/// Oasis's tables, of which `examples` has none.
const OASIS: [&str; 3] = [
    "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss,ImpactedExposure\n\
     1,0.1,7,1,3,14,0,0,1,1,500.5,9000\n1,0.1,7,1,3,14,0,0,1,-1,450,9000\n4,0.1,9,4,11,2,0,0,1,2,80,9000\n",
    "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleType,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss\n\
     1,0.1,7,1,3,14,0,0,1,1,0,450,0,9000\n1,0.1,7,1,3,14,0,0,1,2,1,470,30,9000\n4,0.1,9,4,11,2,0,0,1,2,1,80,9,9000\n",
    "EventId,SummaryId,SampleType,EventRate,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss\n\
     7,1,1,0.01,0,450,0,9000\n7,1,2,0.01,1,470,30,9000\n9,1,2,0.2,1,80,9,9000\n",
];

#[test]
fn the_loss_file_reader_survives_damaged_files() {
    let app = TestApp::with(&["--deadline", "200"]);
    let mut files: Vec<_> = std::fs::read_dir("examples").unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let files = files.iter().filter(|file| file.extension().is_some_and(|ending| ending == "csv"));
    let seeds: Vec<_> =
        files.map(|file| std::fs::read(file).unwrap()).chain(OASIS.map(Vec::from)).chain([VALUATIONS.into()]).collect();
    let mut options = [
        "years=1",
        "years=50000000",
        "samples=3",
        "header_row=2",
        "summary_id=1",
        "summary_id=all",
        "skip=negative,empty",
        "where=1:1",
        "where=Peril:fire",
        "year_start=07-01",
        "exchange_rates=EUR:2",
        "loss_columns=3,4",
        "latest_of=2,3,4",
        "skip=isolated,copies",
        "without=Peril:fire",
        "subtract=1:1&claim_rows=add",
        "share_column=3",
        "abbreviations=true",
        "sheet=all",
        "range=1:3,4:",
        "range=A:B,C:C,D2:H9",
        "fill_down=1,2",
        "loss_ratio=0.5&swiss_re=3",
    ]
    .map(String::from)
    .to_vec();
    for parameter in app.get("/openapi.json").ok()["paths"]["/portfolios"]["post"]["parameters"].as_array().unwrap() {
        let name = parameter["name"].as_str().unwrap();
        let words = parameter["schema"]["enum"].as_array().into_iter().flatten().filter_map(Value::as_str);
        let columns = ["1", "2", "loss"].into_iter().filter(|_| name.ends_with("_column"));
        options.extend(words.chain(columns).map(|word| format!("{name}={word}")));
    }
    fuzz("loss-file", &app, |random| {
        let (mut body, donor) = (seeds.choose(random).unwrap().clone(), seeds.choose(random).unwrap());
        (0..random.random_range(0..4)).for_each(|_| damage(&mut body, donor, random));
        let semicolons = |byte: &u8| b",.".iter().position(|it| it == byte).map_or(*byte, |i| b";,"[i]);
        body = match random.random_range(0..12) {
            0 => gzip(&body),
            1 => workbook(&body),
            2 => utf16(&body),
            3 => body.iter().map(semicolons).collect(),
            4 => zip(&body),
            _ => body,
        };
        (0..random.random_range(0..2)).for_each(|_| damage(&mut body, donor, random));
        let years = random.random_bool(0.5).then_some("years=10000");
        let query: Vec<_> =
            years.into_iter().chain(random.random_bool(0.3).then(|| &**options.choose(random).unwrap())).collect();
        Input { path: format!("/portfolios?{}", query.join("&")), body }
    });
}
