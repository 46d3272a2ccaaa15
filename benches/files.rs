//! Loading loss files and pricing on stored ones, through the built program on loopback.

use divan::Bencher;
use divan::counter::ItemsCount;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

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
    fn start() -> Self {
        let (folder, mut command) = (tempfile::tempdir().unwrap(), Command::new(env!("CARGO_BIN_EXE_cession")));
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("CESSION_")) {
            command.env_remove(name);
        }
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

/// From the first byte sent, through the durable write, to the first price. Prints the service's peak memory too.
#[divan::bench(args = [500_000, 5_000_000], sample_count = 3, sample_size = 1)]
fn load_year_table(bencher: Bencher, rows: usize) {
    let ((query, file), mut peak) = (year_table(rows), None);
    bencher.counter(ItemsCount::new(rows)).with_inputs(Service::start).bench_local_refs(|service| {
        service.post(
            "/price",
            &json!({"portfolio": service.store(&query, &file), "layers": [layer(5e6, 5e6)]}).to_string(),
        );
        peak = peak.max(service.peak_megabytes());
    });
    peak.inspect(|peak| eprintln!("{rows} rows: {peak} MB at the peak"));
}

#[divan::bench(args = [100_000, 1_000_000], sample_count = 50)]
fn tower_on_stored_rows(bencher: Bencher, rows: usize) {
    let (service, (query, file)) = (Service::start(), year_table(rows));
    let layers = [layer(5e6, 5e6), layer(1e7, 1e7), layer(3e7, 2e7)];
    let request = json!({"portfolio": service.store(&query, &file), "layers": layers}).to_string();
    service.post("/price", &request);
    bencher.bench_local(|| service.post("/price", &request));
}

#[divan::bench(args = [5_000, 50_000], sample_count = 20)]
fn layer_on_stored_uncertain_events(bencher: Bencher, events: usize) {
    let service = Service::start();
    let (portfolio, method) = (service.store("", &event_table(events)), json!({"type": "exact", "tolerance": 1e-4}));
    let request = json!({"portfolio": portfolio, "layers": [layer(1e7, 1e7)], "method": method}).to_string();
    let priced = &service.post("/price", &request)["layers"][0];
    assert!(priced["premium_error"].as_f64().unwrap() <= 1e-4 * priced["premium"].as_f64().unwrap(), "{priced}");
    bencher.bench_local(|| service.post("/price", &request));
}
