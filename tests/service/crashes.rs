//! Processes that die, or freeze, in the middle of their work.

use crate::app::{Client, TestApp, eventually, simulation, small_price};
use crate::database::Database;
use crate::jobs::price_job;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use std::time::Duration;

const SOON_DEAD: [&str; 2] = ["--worker-timeout", "2"];

fn batch(seeds: std::ops::Range<u64>, years: u64) -> Value {
    json!({"items": seeds.map(|seed| price_job(simulation(years, seed))).collect::<Vec<_>>()})
}

/// The answers of a batch, once it has finished with each item counted once.
fn answers(client: &Client, job: &str) -> Vec<Value> {
    let summary = client.finished(job);
    assert_eq!((&summary["status"], &summary["succeeded"]), (&json!("succeeded"), &summary["total"]), "{summary}");
    client.list(&format!("{job}/items?limit=500")).iter().map(|item| item["answer"].clone()).collect()
}

fn answers_of_one_process(batch: &Value) -> Vec<Value> {
    let answer = |item: &Value| cession::answer("price", &item["request"].to_string()).unwrap().parse().unwrap();
    batch["items"].as_array().unwrap().iter().map(answer).collect()
}

/// A path and a body.
type Message = (String, Value);

/// Writes one thing after another, and sends a write that got no answer again under the same key.
struct Writer {
    name: &'static str,
    /// The next write, given those before.
    next: fn(&[Message]) -> Message,
    pause: Duration,
    /// The location and body of each acknowledgement.
    acknowledged: Vec<Message>,
}

impl Writer {
    fn write(&mut self, client: &Client) -> Result<(), ureq::Error> {
        let (key, (path, body)) =
            (format!("{}-{}", self.name, self.acknowledged.len()), (self.next)(&self.acknowledged));
        let reply = client.try_send("POST", &path, &[("Idempotency-Key", &key)], body.to_string().as_bytes())?;
        self.acknowledged.push((reply.header("location").into(), reply.ok()));
        Ok(())
    }
}

fn kill_during_writes(rounds: usize) {
    let writer =
        |name, next, pause| Writer { name, next, pause: Duration::from_millis(pause), acknowledged: Vec::new() };
    let mut writers = [
        writer("quote", |done| ("/quotes".into(), json!({"request": small_price(done.len() as f64 / 100.0)})), 0),
        writer(
            "version",
            |done| {
                let path = done.first().map_or("/quotes".into(), |(quote, _)| format!("{quote}/versions"));
                (path, json!({"request": small_price(done.len() as f64 / 100.0)}))
            },
            0,
        ),
        writer("job", |done| ("/jobs".into(), batch(done.len() as u64..done.len() as u64 + 4, 500)), 100),
    ];
    let (database, mut random) = (Database::new(), Xoshiro256PlusPlus::seed_from_u64(6));
    for round in 0..rounds {
        let mut app = TestApp::on(&database, &SOON_DEAD);
        let (client, (wrote, has_written)) = (&Client::clone(&app), std::sync::mpsc::channel());
        std::thread::scope(|scope| {
            for writer in &mut writers {
                let wrote = wrote.clone();
                scope.spawn(move || {
                    while writer.write(client).is_ok() {
                        let _ = wrote.send(());
                        std::thread::sleep(writer.pause);
                    }
                });
            }
            // On a busy machine, the kill could otherwise come before any write.
            drop(wrote);
            has_written.recv().unwrap();
            // Short lives keep a long run quick, and some must be long enough to take jobs over.
            let longest = if round < 50 || round % 20 == 0 { 800 } else { 100 };
            std::thread::sleep(Duration::from_millis(random.random_range(20..longest)));
            app.process.kill();
        });
    }

    let app = TestApp::on(&database, &SOON_DEAD);
    writers.iter_mut().for_each(|writer| writer.write(&app).unwrap());
    let [quotes, versions, jobs] = writers.map(|writer| writer.acknowledged);
    println!("{rounds} kills: {} quotes, {} versions and {} jobs", quotes.len(), versions.len(), jobs.len());
    assert_eq!(app.list("/quotes?limit=500").len(), quotes.len() + 1);
    assert_eq!(app.get(&versions[0].0).ok()["versions"], versions.len());
    assert_eq!(app.list("/jobs?limit=500").len(), jobs.len());
    for (path, quote) in quotes {
        assert_eq!(app.get(&path).ok(), quote);
    }
    for (path, quote) in &versions[1..] {
        assert_eq!(app.get(path).ok()["answer"], quote["answer"]);
    }
    let expected = answers_of_one_process(&batch(0..jobs.len() as u64 + 4, 500));
    for ((path, _), expected) in jobs.iter().zip(expected.windows(4)) {
        assert_eq!(answers(&app, path), expected);
    }
}

#[test]
fn three_kills_lose_no_acknowledged_write_and_double_none() {
    kill_during_writes(3);
}

#[test]
#[ignore = "slow"]
fn fifty_kills_lose_no_acknowledged_write_and_double_none() {
    kill_during_writes(std::env::var("CESSION_KILLS").map_or(50, |kills| kills.parse().unwrap()));
}

#[test]
fn two_replicas_and_two_workers_answer_as_one_process_though_a_worker_is_killed() {
    let database = Database::new();
    // They start together on an empty database, so all four try to migrate it.
    let (replicas, [mut doomed, survivor]) = std::thread::scope(|scope| {
        let replicas = [(); 2].map(|()| scope.spawn(|| TestApp::on(&database, &["--jobs", "0"])));
        let workers = [(); 2].map(|()| scope.spawn(|| database.worker(&SOON_DEAD)));
        (replicas.map(|replica| replica.join().unwrap()), workers.map(|worker| worker.join().unwrap()))
    });
    let book = batch(0..150, 1500);
    let job = replicas[0].create("/jobs", &book);
    for worker in [&survivor, &doomed] {
        eventually("each takes a part", || worker.log().into_iter().find(|line| line.contains("finished a chunk")));
    }
    doomed.kill();
    assert!(replicas[1].get(&job).ok()["finished_at"].is_null(), "the worker must die midway");
    assert_eq!(answers(&replicas[1], &job), answers_of_one_process(&book));

    let (quote, key) = (json!({"request": book["items"][0]["request"]}), [("Idempotency-Key", "either")]);
    let [first, again] = replicas.each_ref().map(|replica| replica.send_json("POST", "/quotes", &key, &quote).ok());
    assert_eq!((&first, &first["answer"]), (&again, &answers(&replicas[0], &job)[0]));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_takes_no_second_result_from_a_worker_that_was_given_up_for_dead() {
    let app = TestApp::with(&["--jobs", "0"]);
    assert!(app.database.is_postgres(), "set CESSION_TEST_POSTGRES");
    // The endless item keeps the job open, so that the late result is judged by itself.
    let book = json!({"items": [price_job(simulation(100_000, 1)), crate::jobs::endless()]});
    let job = app.create("/jobs", &book);
    let frozen = app.database.worker(&["--jobs", "1", "--worker-timeout", "2"]);
    app.until(&job, |job| job["status"] == "running");
    frozen.signal("STOP");
    let _other = app.database.worker(&SOON_DEAD);
    app.until(&job, |job| job["succeeded"] == 1);
    frozen.signal("CONT");
    eventually("it reports too", || {
        frozen.log().into_iter().find(|line| line.contains("chunk") || line.contains("WARN"))
    });
    let summary = app.get(&job).ok();
    assert_eq!((&summary["status"], &summary["succeeded"]), (&json!("running"), &json!(1)));
}
