//! From a submission to a price.

mod calibrate;
mod experience;
mod exposure;
mod history;
mod matching;
mod range;

use serde_json::{Value, json};

/// The messages of the answer's warnings with this code, in one text.
fn warned(answer: &Value, code: &str) -> String {
    let warnings = answer["warnings"].as_array().unwrap().iter().filter(|warning| warning["code"] == code);
    warnings.map(|warning| warning["message"].as_str().unwrap()).collect()
}

fn listing(years: usize, losses: impl IntoIterator<Item = (i64, f64)>) -> Value {
    let losses: Vec<_> = losses.into_iter().map(|(year, loss)| json!({"year": year, "loss": loss})).collect();
    json!({"type": "year_losses", "years": years, "losses": losses})
}

fn band(limit: f64, attachment: f64) -> Value {
    json!({"limit": limit, "attachment": attachment})
}

fn price(portfolio: &Value, layers: Value) -> Value {
    crate::ask("price", &json!({"portfolio": portfolio, "layers": layers}))
}

#[track_caller]
fn assert_refused(route: &str, request: &Value, pointer: &str, words: &str) {
    let refusal = crate::try_ask(route, request).unwrap_err();
    assert!(refusal.starts_with(pointer) && refusal.contains(words), "{refusal}");
}

/// The layer's expected loss from one claim of a Pareto.
fn pareto_layer(threshold: f64, alpha: f64, limit: f64, attachment: f64) -> f64 {
    let above = |amount: f64| amount * (threshold / amount).powf(alpha) / (alpha - 1.0);
    above(attachment) - above(attachment + limit)
}
