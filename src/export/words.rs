//! The wording that tables and charts share, and text made safe and short enough for them.

use super::figure::Unit;
use crate::analysis::{Choice, Objective, RuinReport};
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

/// Layers without a name are counted from 0, as warnings and pointers count them.
pub fn layer_name(name: Option<&str>, index: usize) -> String {
    name.filter(|name| !name.trim().is_empty()).map_or_else(|| format!("Layer {index}"), inert)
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
        LayerType::StopLoss => format!("{} xs {}", amount(layer.cover), amount(layer.deductible)),
        LayerType::ExcessOfLoss => format!("{} xs {}", amount(layer.limit), amount(layer.attachment)),
    };
    if layer.share < 1.0 { format!("{share} of {band}") } else { band }
}

pub fn choice(choice: &Choice) -> String {
    let Some(attachment) = choice.attachment else { return "No cover".into() };
    let limit = choice.limit.map_or("Unlimited".into(), |limit| Unit::Money.brief(limit, 4));
    format!("{limit} xs {}", Unit::Money.brief(attachment, 4))
}

pub fn objective(objective: Objective) -> String {
    match objective {
        Objective::Var { level } => format!("VaR {}", level_of(level)),
        Objective::Cvar { level } => format!("CVaR {}", level_of(level)),
    }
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
