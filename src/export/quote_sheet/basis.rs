//! What a technical premium rests on, in sentences. It reads stored JSON, which any release may have written.

use crate::export::figure::Unit;
use crate::export::words;
use serde_json::Value;

const FRACTIONS: [&str; 4] = ["loading", "rate", "level", "probability"];
/// The objects that are worth spelling out inside another.
const PARTS: [&str; 4] = ["frequency", "severity", "loss", "premium"];

/// From a `/price` request and its answer. `names` are those of the layers.
pub fn basis(request: &Value, answer: &Value, names: &[String]) -> Vec<String> {
    let principle = if request["principle"].is_null() { "pure".into() } else { described(&request["principle"]) };
    let expenses = Unit::Percent.plain(request["expenses"].as_f64().unwrap_or(0.0));
    let mut sentences = vec![
        format!("Premium principle: {principle}. Expenses: {expenses}."),
        format!("Losses: {}.", described(&request["portfolio"])),
        format!("Method: {}.", described(&answer["method"])),
    ];
    if let Some(level) = answer["layers"][0]["premium_range"]["level"].as_f64() {
        sentences.push(format!("A range is the central {} of what the fit leaves uncertain.", words::level_of(level)));
    }
    let warnings = answer["warnings"].as_array().into_iter().flatten().filter_map(|it| it["message"].as_str());
    sentences.extend(warnings.map(|message| words::with_layer_names(message, names).replace('`', "")));
    sentences
}

/// Such as "expected value (loading 30%)".
fn described(tagged: &Value) -> String {
    let member = |(name, value): (&String, &Value)| {
        let words = match value.as_f64() {
            Some(number) if FRACTIONS.contains(&name.as_str()) => Unit::Percent.brief(number, 4),
            Some(number) if value.is_u64() && number < 1e6 => Unit::Money.plain(number),
            Some(number) => Unit::Money.brief(number, 4),
            None if PARTS.contains(&name.as_str()) && value.is_object() => described(value),
            None => return None,
        };
        Some(format!("{} {words}", name.replace('_', " ")))
    };
    let members: Vec<String> = tagged.as_object().into_iter().flatten().filter_map(member).collect();
    let kind = tagged["type"].as_str().unwrap_or_default().replace('_', " ");
    let kind = kind.replace("stored", "a loss file").replace("pareto", "Pareto").replace("poisson", "Poisson");
    if members.is_empty() { kind } else { format!("{kind} ({})", members.join(", ")) }
}
