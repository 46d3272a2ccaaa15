//! The figures themselves, through the library's entry point. Each test says where its expected values come from.

mod book;
mod coverage;
mod engines;
mod extremes;
mod fit;
mod indifference;
mod many_claims;
mod optimize;
mod published;
mod random;
mod rating;
mod reference;
mod refusals;
mod reinstatements;
mod ruin;
mod searches;
mod settle;
mod slips;
mod solve;
mod ties;
mod tilts;

use serde_json::{Value, json};

fn try_ask(route: &str, request: &Value) -> Result<Value, String> {
    let answer = cession::answer(route, &request.to_string()).map_err(|refusal| refusal.to_string())?;
    Ok(serde_json::from_str(&answer).unwrap())
}

#[track_caller]
fn ask(route: &str, request: &Value) -> Value {
    try_ask(route, request).unwrap_or_else(|refusal| panic!("{refusal}\n{request}"))
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number")
}

/// A figure and its error.
#[track_caller]
fn figure(object: &Value, name: &str) -> (f64, f64) {
    (number(&object[name]), number(&object[format!("{name}_error")]))
}

#[track_caller]
fn assert_close(got: &Value, want: f64, relative: f64) {
    assert!((number(got) - want).abs() <= relative * want.abs(), "got {got}, wanted {want}");
}

/// The figure is as near the truth as its own error says.
#[track_caller]
fn assert_honest(object: &Value, name: &str, truth: f64) {
    let (value, error) = figure(object, name);
    assert!((value - truth).abs() <= error + 1e-12 * truth.abs(), "{name} is {value} ± {error}, wanted {truth}");
}

/// The request with some fields set.
fn with(request: &Value, fields: Value) -> Value {
    let mut request = request.clone();
    request.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    request
}

fn poisson(mean: f64, severity: Value) -> Value {
    json!({"type": "collective", "frequency": {"type": "poisson", "mean": mean}, "severity": severity})
}

fn one_loss(severity: Value) -> Value {
    json!({"type": "collective", "frequency": {"type": "fixed", "count": 1}, "severity": severity})
}

fn exponential(mean: f64) -> Value {
    json!({"type": "exponential", "mean": mean})
}

fn pareto(threshold: f64, alpha: f64) -> Value {
    json!({"type": "pareto", "threshold": threshold, "alpha": alpha})
}

fn loaded(loading: f64) -> Value {
    json!({"type": "expected_value", "loading": loading})
}

fn exactly(tolerance: f64) -> Value {
    json!({"method": {"type": "exact", "tolerance": tolerance}})
}

fn simulated(years: u64, seed: u64) -> Value {
    json!({"method": {"type": "simulation", "years": years, "seed": seed}})
}
