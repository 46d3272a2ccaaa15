//! What a fit and a premium's range cost. See docs/rating.md.

mod common;

use common::time;
use divan::Bencher;
use serde_json::{Value, json};

fn main() {
    divan::main();
}

/// The quantiles of a Pareto with an alpha of 1.8, over ten years.
fn submission(claims: u32) -> Value {
    let loss =
        |i: u32| json!({"year": i % 10, "loss": 1e6 * ((f64::from(i) + 0.5) / f64::from(claims)).powf(-1.0 / 1.8)});
    let losses: Vec<Value> = (0..claims).map(loss).collect();
    json!({"portfolio": {"type": "year_losses", "years": 10, "losses": losses}, "threshold": 1e6})
}

/// Three layers with paid reinstatements, on the fit to thirty claims.
fn tower(principle: &str) -> Value {
    let fit: Value = serde_json::from_str(&cession::answer("fit", &submission(30).to_string()).unwrap()).unwrap();
    let layer = |limit: f64, attachment: f64| json!({"limit": limit, "attachment": attachment, "reinstatements": {"count": 2, "rate": 1}});
    let principle = match principle {
        "wang" => json!({"type": "distortion", "loss": {"type": "wang", "lambda": 0.3}}),
        _ => json!({"type": "pure"}),
    };
    json!({"portfolio": fit["portfolio"], "layers": [layer(1e6, 1e6), layer(3e6, 2e6), layer(5e6, 5e6)], "principle": principle})
}

#[divan::bench(args = [30, 3000])]
fn fit_all_families(bencher: Bencher, claims: u32) {
    time(bencher, "fit", &submission(claims));
}

#[divan::bench(args = ["pure", "wang"])]
fn tower_with_ranges(bencher: Bencher, principle: &str) {
    time(bencher, "price", &tower(principle));
}

#[divan::bench(args = ["pure", "wang"])]
fn tower_without_ranges(bencher: Bencher, principle: &str) {
    let mut request = tower(principle);
    request["portfolio"]["fitted"] = Value::Null;
    time(bencher, "price", &request);
}
