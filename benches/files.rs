//! Loading loss files and pricing on stored ones, through the built program on loopback.

use divan::Bencher;
use divan::counter::ItemsCount;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

fn main() {
    divan::main();
}

/// A service with an empty SQLite database of its own.
struct Service {
    url: String,
    agent: ureq::Agent,
    process: Child,
    _folder: tempfile::TempDir,
}

impl Service {
    /// With room for the largest table.
    fn start() -> Self {
        let (folder, mut command) = (tempfile::tempdir().unwrap(), Command::new(env!("CARGO_BIN_EXE_cession")));
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("CESSION_")) {
            command.env_remove(name);
        }
        command.args(["--memory-mib", "2560", "--cache-mib", "1280", "--deadline", "120"]);
        let command = command.args(["--bind", "127.0.0.1:0"]).current_dir(&folder).stderr(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let mut log = BufReader::new(process.stderr.take().unwrap()).lines().map_while(Result::ok);
        let url = log.find_map(|line| Some(line.split_once("listening on ")?.1.split('"').next()?.to_owned())).unwrap();
        std::thread::spawn(move || log.for_each(drop));
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().new_agent();
        Self { url, agent, process, _folder: folder }
    }

    fn post(&self, path: &str, body: &str) -> Value {
        let mut reply = self.agent.post(format!("{}{path}", self.url)).send(body).unwrap();
        let text = reply.body_mut().read_to_string().unwrap();
        assert!(reply.status().is_success(), "{text}");
        serde_json::from_str(&text).unwrap()
    }

    fn store(&self, query: &str, file: &str) -> Value {
        json!({"type": "stored", "id": self.post(&format!("/portfolios{query}"), file)["id"]})
    }

    /// Only Linux tells.
    fn peak_megabytes(&self) -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).ok()?;
        let kibibytes: u64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
        Some(kibibytes * 1024 / 1_000_000)
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Five Pareto losses a year on average, in no order, with its query.
fn year_table(rows: usize) -> (String, String) {
    let (mut rng, mut file, years) =
        (Xoshiro256PlusPlus::seed_from_u64(1), "Year,EventId,Day,Loss\n".to_owned(), rows / 5);
    for event in 0..rows {
        let loss = 1e6 * (1.0 - rng.random::<f64>()).powf(-1.0 / 1.5);
        writeln!(file, "{},{event},{},{loss:.2}", rng.random_range(1..=years), rng.random_range(1..=365)).unwrap();
    }
    (format!("?years={years}"), file)
}

/// Two events a year, whose deviations are 50% to 150% of their means.
fn event_table(events: usize) -> String {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut file = "EventId,Rate,Loss,StdDevI,StdDevC,ExpValue\n".to_owned();
    for event in 0..events {
        let (rate, mean) =
            (rng.random_range(0.0..4.0) / events as f64, 1e6 * (1.0 - rng.random::<f64>()).powf(-1.0 / 1.2));
        let (part, exposure) = (mean * rng.random_range(0.25..0.75), mean * rng.random_range(5.0..50.0));
        writeln!(file, "{event},{rate:.10},{mean:.2},{part:.2},{part:.2},{exposure:.0}").unwrap();
    }
    file
}

fn layer(limit: f64, attachment: f64) -> Value {
    json!({"limit": limit, "attachment": attachment, "reinstatements": {"count": 1, "rate": 1}})
}

/// Ninety losses a year, in order of year, as a catastrophe model writes them.
fn model_output(rows: usize) -> (String, String) {
    const LOSSES_A_YEAR: usize = 90;
    let (mut rng, mut file) = (Xoshiro256PlusPlus::seed_from_u64(1), "YearID,EventID,Day,Loss\n".to_owned());
    for row in 0..rows {
        let (event, day) = (rng.random_range(1..1_000_000_000), rng.random_range(1..=365));
        let loss = (1e4 * (1.0 - rng.random::<f64>()).powf(-1.0 / 0.9)).min(1e10);
        writeln!(file, "{},{event},{day},{loss:.2}", 1 + row / LOSSES_A_YEAR).unwrap();
    }
    (format!("?years={}", rows.div_ceil(LOSSES_A_YEAR)), file)
}

/// From the first byte sent, through the durable write, to the first price. Prints the service's peak memory too.
fn load(bencher: Bencher, rows: usize, (query, file): (String, String)) {
    let mut peak = None;
    bencher.counter(ItemsCount::new(rows)).with_inputs(Service::start).bench_local_refs(|service| {
        let request = json!({"portfolio": service.store(&query, &file), "layers": [layer(5e6, 5e6)]});
        service.post("/price", &request.to_string());
        peak = peak.max(service.peak_megabytes());
    });
    peak.inspect(|peak| eprintln!("{rows} rows: {peak} MB at the peak"));
}

#[divan::bench(args = [500_000, 5_000_000], sample_count = 3, sample_size = 1)]
fn load_year_table(bencher: Bencher, rows: usize) {
    load(bencher, rows, year_table(rows));
}

#[divan::bench(args = [5_000_000, 50_000_000], sample_count = 2, sample_size = 1)]
fn load_model_output(bencher: Bencher, rows: usize) {
    load(bencher, rows, model_output(rows));
}

/// Stores and deletes a large table, and prints the longest that a small write and a small price took meanwhile.
#[divan::bench(args = [20_000_000], sample_count = 1, sample_size = 1)]
fn small_requests_beside_a_large_store(bencher: Bencher, rows: usize) {
    let (service, (query, file)) = (Service::start(), model_output(rows));
    let portfolio = json!({"type": "event_losses", "events": [{"rate": 0.1, "mean": 8e6}]});
    let price = json!({"portfolio": portfolio, "layers": [layer(5e6, 5e6)]});
    let small = [("/quotes", json!({"request": price}).to_string()), ("/price", price.to_string())];
    let mut longest = [Duration::ZERO; 2];
    let store_and_delete = || {
        let id = service.store(&query, &file)["id"].take();
        service.agent.delete(format!("{}/portfolios/{}", service.url, id.as_str().unwrap())).call().unwrap();
    };
    bencher.bench_local(|| {
        std::thread::scope(|scope| {
            let large = scope.spawn(store_and_delete);
            while !large.is_finished() {
                for ((path, body), longest) in small.iter().zip(&mut longest) {
                    let start = Instant::now();
                    service.post(path, body);
                    *longest = start.elapsed().max(*longest);
                }
                std::thread::sleep(Duration::from_millis(10));
            }
        });
    });
    eprintln!("the longest write took {:?}, and the longest price {:?}", longest[0], longest[1]);
}

#[divan::bench(args = [100_000, 1_000_000], sample_count = 50)]
fn tower_on_stored_rows(bencher: Bencher, rows: usize) {
    let (service, (query, file)) = (Service::start(), year_table(rows));
    let layers = [layer(5e6, 5e6), layer(1e7, 1e7), layer(3e7, 2e7)];
    let request = json!({"portfolio": service.store(&query, &file), "layers": layers}).to_string();
    service.post("/price", &request);
    bencher.bench_local(|| service.post("/price", &request));
}

#[divan::bench(args = [5_000, 50_000, 500_000], sample_count = 20)]
fn layer_on_stored_uncertain_events(bencher: Bencher, events: usize) {
    let service = Service::start();
    let (portfolio, method) = (service.store("", &event_table(events)), json!({"type": "exact", "tolerance": 1e-4}));
    let request = json!({"portfolio": portfolio, "layers": [layer(1e7, 1e7)], "method": method}).to_string();
    let priced = &service.post("/price", &request)["layers"][0];
    assert!(priced["premium_error"].as_f64().unwrap() <= 1e-4 * priced["premium"].as_f64().unwrap(), "{priced}");
    bencher.bench_local(|| service.post("/price", &request));
}

#[divan::bench(sample_count = 3)]
fn book_of_200_contracts_on_100_000_years(bencher: Bencher) {
    let (service, (query, file)) = (Service::start(), year_table(500_000));
    let portfolio = service.store(&query, &file);
    let contract = |i: u32| {
        let mut layer = layer(5e6, 1e6 + 1e5 * f64::from(i));
        layer["quoted_premium"] = 1e6.into();
        json!({"portfolio": portfolio, "layers": [layer]})
    };
    let measure = json!({"type": "wang", "lambda": 0.4});
    let request = json!({"contracts": (0..200).map(contract).collect::<Vec<_>>(), "measure": measure}).to_string();
    bencher.bench_local(|| service.post("/book", &request));
}

/// A million losses, in events of three, under five layers that each inure to the next.
#[divan::bench_group(sample_count = 20)]
mod slips {
    use super::*;

    const LOSSES: usize = 1_000_000;
    const LOSSES_A_YEAR: usize = 6;

    fn losses() -> Vec<f64> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        (0..LOSSES).map(|_| 8.0 * (1.0 - rng.random::<f64>()).powf(-1.0 / 1.3)).collect()
    }

    #[divan::bench]
    fn five_layers(bencher: Bencher) {
        let (service, mut rng) = (Service::start(), Xoshiro256PlusPlus::seed_from_u64(2));
        let mut file = "Year,EventID,Time,Peril,Region,Sum insured,Loss\n".to_owned();
        for (event, claims) in losses().chunks(3).enumerate() {
            let (year, time) = (1 + 3 * event / LOSSES_A_YEAR, rng.random::<f64>());
            let peril = ["wind", "flood", "quake"][rng.random_range(0..3)];
            for loss in claims {
                let (region, sum_insured) = (["north", "south"][rng.random_range(0..2)], 500 << rng.random_range(0..5));
                writeln!(file, "{year},{event},{time:.4},{peril},{region},{sum_insured},{loss:.2}").unwrap();
            }
        }
        let layers = json!([
            {"type": "surplus", "line": 1000, "lines": 4, "event_limit": 200},
            {"limit": 30, "attachment": 20, "event_limit": 60, "inuring": 2},
            {
                "limit": 100, "attachment": 50, "per": "event", "inuring": 3, "scope": {"peril": ["wind", "flood"]},
                "sublimits": [{"scope": {"peril": ["flood"]}, "aggregate_limit": 40}], "reinstatements": {"count": 1, "rate": 1},
            },
            {"limit": 80, "attachment": 30, "per": "event", "inuring": 4, "scope": {"peril": ["quake"], "region": ["south"]}, "share": 0.6},
            {"type": "stop_loss", "limit": 100, "attachment": 120, "franchise": 15, "per": "event", "inuring": 5},
        ]);
        let portfolio = service.store(&format!("?years={}", LOSSES.div_ceil(LOSSES_A_YEAR)), &file);
        let request = json!({"portfolio": portfolio, "layers": layers, "programme": true}).to_string();
        service.post("/price", &request);
        bencher.bench_local(|| service.post("/price", &request));
    }

    /// The yardstick: each loss booked in turn to 30 xs 20 with an aggregate limit of 60, and its recovery written down.
    #[divan::bench]
    fn bare_loop_for_one_layer(bencher: Bencher) {
        let (losses, mut recoveries) = (losses(), vec![0.0; LOSSES]);
        bencher.bench_local(|| {
            let years = divan::black_box(&losses).chunks(divan::black_box(LOSSES_A_YEAR));
            for (year, recoveries) in years.zip(recoveries.chunks_mut(LOSSES_A_YEAR)) {
                let mut cover = 60.0;
                for (loss, recovery) in year.iter().zip(recoveries) {
                    *recovery = (loss - 20.0).clamp(0.0, 30.0).min(cover);
                    cover -= *recovery;
                }
            }
            divan::black_box(&mut recoveries);
        });
    }
}
