//! A running service of a test's own, on loopback.

use crate::database::Database;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use ureq::http::{HeaderMap, Request};

/// Nothing is timed against this. It only ends a test that would hang.
const FOR_EVER: Duration = Duration::from_secs(300);

/// A server, and through `Deref` a client of it that has no key.
pub struct TestApp {
    pub process: Process,
    pub database: Arc<Database>,
    client: Client,
}

/// A server or a worker, which is killed when this is dropped.
pub struct Process {
    child: Child,
    log: Arc<Mutex<Vec<String>>>,
}

#[derive(Clone)]
pub struct Client {
    pub url: String,
    key: Option<String>,
    agent: ureq::Agent,
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

/// The program, with none of the developer's own settings.
pub fn cession() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cession"));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("CESSION_")) {
        command.env_remove(name);
    }
    command
}

/// Asks until there is an answer.
pub fn eventually<T>(what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
    let (start, mut pause) = (Instant::now(), Duration::from_millis(2));
    loop {
        if let Some(answer) = ask() {
            return answer;
        }
        assert!(start.elapsed() < FOR_EVER, "waited in vain until {what}");
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(40));
    }
}

/// A small exact price, which differs with the attachment.
pub fn small_price(attachment: f64) -> Value {
    json!({
        "portfolio": {
            "type": "collective",
            "frequency": {"type": "poisson", "mean": 2},
            "severity": {"type": "exponential", "mean": 100}
        },
        "layers": [{"name": "First", "limit": 100, "attachment": attachment}]
    })
}

/// A simulation of 1,000 claims a year, which takes time and little memory.
pub fn simulation(years: u64, seed: u64) -> Value {
    json!({
        "portfolio": {
            "type": "collective",
            "frequency": {"type": "poisson", "mean": 1000},
            "severity": {"type": "lognormal", "mu": 0, "sigma": 1}
        },
        "layers": [{"limit": 50, "attachment": 0, "aggregate_deductible": 1600}],
        "method": {"type": "simulation", "years": years, "seed": seed}
    })
}

impl TestApp {
    pub fn start() -> Self {
        Self::with(&[])
    }

    pub fn with(flags: &[&str]) -> Self {
        Self::on(&Database::new(), flags)
    }

    pub fn on(database: &Arc<Database>, flags: &[&str]) -> Self {
        let (process, line) =
            Process::start(database.command().env("CESSION_BIND", "127.0.0.1:0").args(flags), "listening on ");
        Self { process, database: database.clone(), client: Client::of(&line) }
    }

    /// A client with a new key of the `owner`.
    pub fn client_of(&self, owner: &str) -> Client {
        self.holding(&self.database.create_key(&[owner]))
    }
}

impl std::ops::Deref for TestApp {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Process {
    /// Returns once a line of the log has the `words`, with that line.
    pub fn start(command: &mut Command, words: &str) -> (Self, Value) {
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let process = Self { child, log: Arc::default() };
        let log = process.log.clone();
        let keep = move |line: &String| log.lock().unwrap().push(line.clone());
        let ready = lines.by_ref().inspect(&keep).find(|line| line.contains(words));
        let ready = ready.unwrap_or_else(|| panic!("it did not start: {:?}", process.log()));
        std::thread::spawn(move || lines.for_each(|line| keep(&line)));
        (process, ready.parse().unwrap())
    }

    pub fn log(&self) -> Vec<String> {
        self.log.lock().unwrap().clone()
    }

    /// With SIGKILL.
    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    pub fn signal(&self, name: &str) {
        let sent = Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]).status();
        assert!(sent.unwrap().success());
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the process ends", || self.child.try_wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            self.log().iter().rev().take(10).rev().for_each(|line| eprintln!("{line}"));
        }
    }
}

impl Client {
    /// A client of the port that a line of the log announces.
    pub fn of(line: &Value) -> Self {
        let port = line["message"].as_str().unwrap().rsplit(':').next().unwrap();
        let settings = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let agent = settings.timeout_global(Some(FOR_EVER)).build().new_agent();
        Self { url: format!("http://127.0.0.1:{port}"), key: None, agent }
    }

    pub fn holding(&self, key: &str) -> Self {
        Self { key: Some(key.into()), ..self.clone() }
    }

    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Reply, ureq::Error> {
        let request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        let request =
            self.key.iter().fold(request, |request, key| request.header("Authorization", format!("Bearer {key}")));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let (head, mut body) = self.agent.run(request.body(body)?)?.into_parts();
        Ok(Reply { status: head.status.as_u16(), headers: head.headers, body: body.with_config().read_to_vec()? })
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        self.try_send(method, path, headers, body).unwrap()
    }

    pub fn send_json(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &Value) -> Reply {
        let headers = [&[("Content-Type", "application/json")], headers].concat();
        self.send(method, path, &headers, body.to_string().as_bytes())
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], b"")
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, &[], b"")
    }

    pub fn post(&self, path: &str, body: &Value) -> Reply {
        self.send_json("POST", path, &[], body)
    }

    pub fn patch(&self, path: &str, body: &Value) -> Reply {
        self.send_json("PATCH", path, &[], body)
    }

    /// Makes a record, and returns its path.
    #[track_caller]
    pub fn create(&self, path: &str, body: &Value) -> String {
        let reply = self.post(path, body);
        assert!(matches!(reply.status, 201 | 202), "{}", reply.text());
        reply.header("location").into()
    }

    /// The items of every page of a list.
    pub fn list(&self, path: &str) -> Vec<Value> {
        let (mut items, mut page) = (Vec::new(), self.get(path).ok());
        loop {
            items.append(page["items"].as_array_mut().unwrap());
            let Some(next) = page["next"].as_str() else { return items };
            page = self.get(&format!("{path}{}after={next}", if path.contains('?') { '&' } else { '?' })).ok();
        }
    }

    /// Waits until the record at `path` meets the condition.
    pub fn until(&self, path: &str, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(&format!("{path} changes"), || Some(self.get(path).ok()).filter(&holds))
    }

    pub fn finished(&self, job: &str) -> Value {
        self.until(job, |job| job["finished_at"].is_string())
    }

    /// The value of a series, labels included. One that is absent is 0.
    pub fn metric(&self, series: &str) -> f64 {
        let reply = self.get("/metrics");
        reply.text().lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok()).unwrap_or(0.0)
    }

    /// A connection on which the `text` has been sent, for what no HTTP client would do.
    pub fn connect(&self, text: &str) -> TcpStream {
        let mut link = TcpStream::connect(self.url.trim_start_matches("http://")).unwrap();
        link.set_read_timeout(Some(FOR_EVER)).unwrap();
        link.write_all(text.as_bytes()).unwrap();
        link
    }
}

/// All that arrives until the service closes the connection.
pub fn rest_of(mut link: TcpStream) -> String {
    let mut text = String::new();
    link.read_to_string(&mut text).unwrap();
    text
}

impl Reply {
    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.body).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {}", self.text()))
    }

    /// The body of a success.
    #[track_caller]
    pub fn ok(&self) -> Value {
        assert!(self.status < 300, "{}", self.text());
        self.json()
    }

    /// Asserts that this is a refusal with the `status` whose text has the `words`.
    #[track_caller]
    pub fn refused(&self, status: u16, words: &str) {
        assert!(self.status == status && self.text().contains(words), "{}: {}", self.status, self.text());
        assert_eq!(self.header("content-type"), "application/problem+json");
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}
