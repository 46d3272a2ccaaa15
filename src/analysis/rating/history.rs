//! A cedent's past years: how much business each had, how far it has developed, and what its money is worth now.

use crate::loss::YearTable;
use crate::refusal::{Refusal, Result, Warning, require};
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use utoipa::ToSchema;

/// More than this between two years' money is a mistake in a year or in the rate.
const STEEPEST_TREND: f64 = 1e6;
/// So many years are named in a message.
const MOST_NAMED: usize = 12;

/// One past year.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
pub struct HistoryYear {
    /// This is the year as the losses label it.
    #[schema(value_type = i64, minimum = -1000000000, maximum = 1000000000)]
    pub year: f64,
    /// This is the year's subject premium, at the rates and in the money of the year to be priced. Leave out a year that
    /// had none.
    #[schema(exclusive_minimum = 0)]
    pub premium: f64,
    /// This is the factor from the year's losses to the layer, as known today, to their ultimate. It is 1 by default.
    #[schema(minimum = 0.1, maximum = 1000)]
    pub development: Option<f64>,
    /// The listing leaves out the year's claims below this, in that year's money.
    #[schema(minimum = 0)]
    pub reporting_threshold: Option<f64>,
}

impl HistoryYear {
    pub fn label(&self) -> i64 {
        self.year as i64
    }

    pub fn development(&self) -> f64 {
        self.development.unwrap_or(1.0)
    }

    /// The premium whose losses should be known by now.
    pub fn used_premium(&self) -> f64 {
        self.premium / self.development()
    }
}

/// The years in rising order, each once. Warns where they and the listing do not cover the same years.
pub fn checked(history: &[HistoryYear], table: &YearTable, warnings: &mut Vec<Warning>) -> Result<Vec<HistoryYear>> {
    let mut years = BTreeMap::new();
    for (i, entry) in history.iter().enumerate() {
        let is_new = years.insert(entry.label(), *entry).is_none();
        require!(is_new, format!("history/{i}/year"), "The year {} is listed twice. Keep one entry.", entry.year);
    }
    let with_losses: BTreeSet<i64> =
        table.rows().map(|loss| table.calendar.first_year + i64::from(loss.year)).collect();
    let (Some(&first), Some(&last)) = (years.keys().next(), years.keys().last()) else {
        return Err(Refusal::invalid("history", "List at least one year."));
    };
    let unlisted = || with_losses.iter().copied().filter(|year| !years.contains_key(year));
    require!(
        with_losses.is_empty() || unlisted().count() < with_losses.len(),
        "history",
        "The history runs from {first} to {last}, and the losses are of {}. Label the years alike.",
        named(with_losses.iter().copied())
    );
    if let Some(year) = unlisted().find(|year| (first..last).contains(year)) {
        let detail = format!("The year {year} is missing, and the listing has losses in it. Add its premium.");
        return Err(Refusal::invalid("history", detail));
    }
    let mut warn = |code, years: String, what: &str| {
        warnings.extend((!years.is_empty()).then(|| Warning::new(code, format!("{what}: {years}."))));
    };
    let gaps = (first..last).filter(|year| !years.contains_key(year));
    warn("missing_years", named(gaps), "A year without losses lowers the rate, and these are missing from `history`");
    warn(
        "losses_outside_history",
        named(unlisted()),
        "The losses of these years are left out, as `history` lacks them",
    );
    if years.len() > table.years {
        let span = table.calendar.first_year..table.calendar.first_year + table.years as i64;
        let beyond = years.keys().copied().filter(|year| !span.contains(year));
        warn(
            "years_outside_listing",
            named(beyond),
            "These years lie outside the listing, and count as free of losses",
        );
    }
    Ok(years.into_values().collect())
}

/// Such as "1988, 1989, 1993".
pub fn named(years: impl Iterator<Item = i64>) -> String {
    let mut names: Vec<String> = years.take(MOST_NAMED + 1).map(|year| year.to_string()).collect();
    names.iter_mut().skip(MOST_NAMED).for_each(|name| *name = "and more".into());
    names.join(", ")
}

/// Brings amounts to the money of one year.
#[derive(Clone, Copy)]
pub struct Inflation {
    pub rate: f64,
    pub to_year: i64,
}

impl Inflation {
    /// From the middle of `year`.
    pub fn factor(self, year: i64) -> f64 {
        self.factor_at(year, 0.5)
    }

    /// From a time within `year` to the middle of the target year.
    pub fn factor_at(self, year: i64, time: f64) -> f64 {
        (1.0 + self.rate).powf(self.to_year as f64 - year as f64 + 0.5 - time)
    }

    pub fn check_between(self, first: i64, last: i64) -> Result<()> {
        require!(
            [first, last].iter().all(|year| self.factor(*year).ln().abs() <= STEEPEST_TREND.ln()),
            "inflation",
            "From the years {first} to {last} up to {}, this changes losses over a millionfold. Check `to_year`, and \
             leave inflation out for simulated years.",
            self.to_year
        );
        Ok(())
    }
}
