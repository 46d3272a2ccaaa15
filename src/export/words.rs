//! The wording that tables and charts share, and text made safe and short enough for them.

use super::figure::Unit;
use crate::analysis::{CalibrateReport, Choice, Objective, RuinReport};
use crate::engine::{Engine, MethodUsed};
use crate::treaty::{Layer, LayerType, money};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Without the characters that steer a terminal, reorder a line or are not allowed in XML.
pub fn inert(text: &str) -> String {
    let steers = |c: char| {
        c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.replace(steers, " ")
}

/// As text in HTML or SVG.
pub fn escaped(text: &str) -> String {
    inert(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub fn clipped(text: &str, columns: usize) -> String {
    if text.width() <= columns {
        return text.into();
    }
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used < columns
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

pub fn wrapped(text: &str, columns: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= columns => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    lines
}

/// A layer's name, or else its band, which is how its slip opens: "5m xs 3m". Namesakes are numbered.
pub fn layer_names<'a>(layers: impl IntoIterator<Item = (&'a Option<String>, &'a String)>) -> Vec<String> {
    let name = |(name, terms): (&Option<String>, &String)| {
        name.as_deref().filter(|name| !name.trim().is_empty()).map_or_else(|| band(terms), inert)
    };
    let names: Vec<String> = layers.into_iter().map(name).collect();
    let numbered = |(i, name): (usize, &String)| {
        let namesakes = |among: &[String]| among.iter().filter(|other| *other == name).count();
        if namesakes(&names) > 1 { format!("{name} ({})", namesakes(&names[..=i])) } else { name.clone() }
    };
    names.iter().enumerate().map(numbered).collect()
}

fn band(terms: &str) -> String {
    let band = terms.split(';').next().and_then(|opening| opening.split(", ").next()).unwrap_or_default();
    inert(band.trim_start_matches("100% of a ").trim_start_matches("100% of ").trim_end_matches(" each loss"))
}

/// The service's messages count layers from 0, as its pointers do. People know them by their names.
pub fn with_layer_names(message: &str, names: &[String]) -> String {
    let (mut named, mut rest) = (String::new(), message);
    while let Some(at) = rest.to_ascii_lowercase().find("layer ") {
        let after = &rest[at + "layer ".len()..];
        let tail = after.trim_start_matches(|c: char| c.is_ascii_digit());
        // In "the layer 5m xs 3m" and "layer 1 xs 2" the number is an amount.
        let is_amount = tail.starts_with(char::is_alphanumeric) || tail.starts_with(" xs ");
        let index = after[..after.len() - tail.len()].parse::<usize>().ok().filter(|_| !is_amount);
        match index.and_then(|index| names.get(index)) {
            Some(name) => named.extend([&rest[..at], name]),
            None => named += &rest[..rest.len() - tail.len()],
        }
        rest = tail;
    }
    named + rest
}

/// A name from the API, such as `generalized_pareto`, as words.
pub fn spoken(name: &str) -> String {
    let words = name.replace("pareto", "Pareto").replace('_', " ");
    words.chars().take(1).flat_map(char::to_uppercase).chain(words.chars().skip(1)).collect()
}

/// Such as "25% of 5m xs 5m".
pub fn cover(layer: &Layer) -> String {
    let share = Unit::Percent.plain(layer.share);
    let amount =
        |amount: f64| if amount.is_finite() { Unit::Money.brief(amount, 6) } else { money(amount).to_string() };
    let band = match layer.kind {
        LayerType::QuotaShare => return format!("{share} quota share"),
        LayerType::Surplus => layer.surplus.map_or("Surplus".into(), |surplus| {
            format!("{} lines of {}", Unit::Number.brief(surplus.lines, 6), amount(surplus.line))
        }),
        LayerType::StopLoss => format!("{} xs {}", amount(layer.cover), amount(layer.deductible)),
        LayerType::ExcessOfLoss => format!("{} xs {}", amount(layer.limit), amount(layer.attachment)),
    };
    if layer.share < 1.0 { format!("{share} of {band}") } else { band }
}

/// A fit's range, such as "612k to 1.03m".
pub fn range(low: f64, high: f64) -> String {
    let end = |amount: f64| if amount.is_finite() { Unit::Money.brief(amount, 3) } else { "no limit".into() };
    format!("{} to {}", end(low), end(high))
}

/// Such as "The quotes imply wang with lambda 0.35".
pub fn implied_loading(report: &CalibrateReport) -> String {
    format!(
        "The quotes imply {} with {} {}",
        report.family.name(),
        report.parameter,
        Unit::Number.brief(report.value, 4)
    )
}

/// A contract of a book by its name, or else as "Contract 3".
pub fn contract(name: &Option<String>, kind: &str, index: usize) -> String {
    name.as_deref().map(inert).filter(|name| !name.trim().is_empty()).unwrap_or_else(|| format!("{kind} {}", index + 1))
}

pub fn choice(choice: &Choice) -> String {
    let Some(attachment) = choice.attachment else { return "No cover".into() };
    let limit = choice.limit.map_or("Unlimited".into(), |limit| Unit::Money.brief(limit, 4));
    format!("{limit} xs {}", Unit::Money.brief(attachment, 4))
}

pub fn objective(objective: Objective) -> String {
    format!("{} {}", if objective.is_var() { "VaR" } else { "CVaR" }, level_of(objective.level))
}

/// With all its digits, so that no level reads as 100%.
pub fn level_of(level: f64) -> String {
    Unit::Percent.brief(level, 14)
}

pub fn horizon(years: Option<f64>) -> String {
    match years {
        None => "at any time".into(),
        Some(1.0) => "within a year".into(),
        Some(years) => format!("within {years} years"),
    }
}

/// Those that apply.
pub fn approximations(report: &RuinReport) -> Vec<(&'static str, f64)> {
    let all = &report.approximations;
    let named = [
        ("Lundberg bound", all.lundberg_bound),
        ("Finite-time bound", all.finite_time_bound),
        ("Cramér–Lundberg", all.cramer_lundberg),
        ("De Vylder", all.de_vylder),
        ("Beekman–Bowers", all.beekman_bowers),
        ("Rényi", all.renyi),
        ("Subexponential", all.subexponential),
    ];
    named.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

/// How the figures were found, and so what their errors mean.
pub fn method(method: &MethodUsed) -> String {
    let count = |count: Option<u64>| Unit::Money.plain(count.unwrap_or(0) as f64);
    let drawn = if method.paths.is_some() { count(method.paths) + " paths" } else { count(method.years) + " years" };
    match (method.engine, method.seed) {
        (Engine::Table, _) => format!("From a table of {drawn}. Errors are 95% half-widths."),
        (Engine::Simulation, seed) => {
            format!("Simulated: {drawn}, seed {}. Errors are 95% half-widths.", seed.unwrap_or(1))
        }
        (Engine::Exact, Some(seed)) => {
            format!("Partly simulated: {drawn}, seed {seed}. Those errors are 95% half-widths.")
        }
        (Engine::Exact, None) => "Exact method.".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layer_goes_by_its_name_or_its_band() {
        let terms = ["100% of 5m xs 3m each loss; 1 reinstatement", "25% quota share, commission 5%"].map(String::from);
        let name = Some("Cat 1".to_string());
        let names = layer_names([(&None, &terms[0]), (&name, &terms[0]), (&None, &terms[1]), (&None, &terms[0])]);
        assert_eq!(names, ["5m xs 3m (1)", "Cat 1", "25% quota share", "5m xs 3m (2)"]);
        let message = with_layer_names("Layer 1 overlaps layer 2, not layer 9 or the layer 1m xs 1m.", &names);
        assert_eq!(message, "Cat 1 overlaps 25% quota share, not layer 9 or the layer 1m xs 1m.");
    }
}
