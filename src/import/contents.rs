//! What a file holds once it is read, in the form that is stored.

use super::summary::{Form, Format, Layout, Summary};
use super::wording::invalid;
use crate::budget::{Budget, Reservation};
use crate::loss::{Calendar, Classes, Event, Library, Portfolio, PortfolioSpec, Rows, YearTable};
use crate::numeric::vector;
use crate::refusal::{Refusal, Result};
use crate::request;
use crate::work;
use std::collections::BTreeMap;

pub struct Imported {
    pub contents: Contents,
    pub summary: Summary,
    /// What its rows take until they are stored.
    pub memory: Option<Reservation>,
}

#[derive(Debug)]
pub enum Contents {
    /// A JSON portfolio, as it was sent.
    Json(String),
    Years(YearLosses),
    Events(EventLosses),
}

#[derive(Debug)]
pub struct YearLosses {
    pub rows: Rows,
    /// Its weights are the periods' probabilities.
    pub calendar: Calendar,
    /// Whether it was stored by a release that kept no events, labels or sums insured.
    pub kept_amounts_only: bool,
}

#[derive(Debug, Default)]
pub struct EventLosses {
    pub events: Vec<Event>,
    /// Beside the events, or empty if they have no labels.
    pub class_numbers: Vec<u32>,
    pub classes: Classes,
}

impl YearLosses {
    fn mean(&self) -> f64 {
        let (Calendar { periods, samples, weights, .. }, amounts) = (&self.calendar, &self.rows.claims.amounts);
        if weights.is_empty() {
            return vector::sum(amounts) / (samples * periods) as f64;
        }
        let weighted = |(year, amount): (&u32, &f64)| weights[*year as usize / samples] * amount;
        self.rows.years.iter().zip(amounts).map(weighted).sum::<f64>() / *samples as f64
    }
}

fn label_values(classes: &Classes) -> BTreeMap<String, Vec<String>> {
    let owned = |(name, values): (&str, std::collections::BTreeSet<&str>)| {
        (name.into(), values.into_iter().map(String::from).collect())
    };
    classes.values().into_iter().map(owned).collect()
}

impl Contents {
    /// What can be said of a table without knowing how it was read.
    pub(super) fn summary(&self) -> Summary {
        match self {
            Self::Json(_) => Summary::default(),
            Self::Years(table) => Summary {
                kind: "year_losses".into(),
                rows: Some(table.rows.years.len()),
                years: Some(table.calendar.periods * table.calendar.samples),
                samples: Some(table.calendar.samples).filter(|samples| *samples > 1),
                expected_annual_loss: Some(table.mean()),
                labels: label_values(&table.rows.classes),
                ..Summary::default()
            },
            Self::Events(table) => Summary {
                kind: "event_losses".into(),
                rows: Some(table.events.len()),
                expected_annual_loss: Some(table.events.iter().map(|event| event.rate * event.mean).sum()),
                labels: label_values(&table.classes),
                ..Summary::default()
            },
        }
    }

    pub fn resolve(self, budget: &Budget) -> Result<Resolved> {
        /// About what an event takes with its curve, and a JSON portfolio for each byte of its text.
        const EVENT_BYTES: usize = 96;
        const JSON_GROWTH: usize = 16;
        const LEAST_BYTES: usize = 1024;
        let (bytes, portfolio) = match self {
            Self::Json(text) => {
                let spec: PortfolioSpec = serde_json::from_str(&text).map_err(Refusal::internal)?;
                (JSON_GROWTH * text.len(), spec.resolve(&Library::new(), budget, &mut Vec::new())?)
            }
            Self::Years(YearLosses { rows, calendar, kept_amounts_only }) => {
                let mut table = YearTable::new(rows, calendar);
                table.kept_amounts_only = kept_amounts_only;
                (table.bytes(), Portfolio::Table(table.into()))
            }
            Self::Events(EventLosses { events, class_numbers, classes }) => {
                (EVENT_BYTES * events.len(), Portfolio::of_labelled_events(&events, &class_numbers, classes).blended())
            }
        };
        Ok(Resolved { portfolio, bytes: LEAST_BYTES + bytes })
    }
}

/// A portfolio that is ready to price, with the memory that it takes.
#[derive(Clone)]
pub struct Resolved {
    pub portfolio: Portfolio,
    pub bytes: usize,
}

pub fn of_json(text: &str, budget: &Budget) -> Result<Imported> {
    budget.hold(work::bytes::JSON_BYTE * text.len() as f64)?;
    let (spec, mut warnings) = (request::parse::<PortfolioSpec>(text)?, Vec::new());
    if refers_to_stored(&spec) {
        return Err(invalid("A stored portfolio cannot hold another. Combine them in the request that prices them."));
    }
    let rows = match &spec {
        PortfolioSpec::EventLosses { events, .. } => Some(events.len()),
        PortfolioSpec::YearLosses { losses, .. } => Some(losses.len()),
        PortfolioSpec::RiskProfile { bands, .. } => Some(bands.len()),
        _ => None,
    };
    #[derive(serde::Deserialize)]
    struct Tagged {
        r#type: String,
    }
    let portfolio = spec.resolve(&Library::new(), budget, &mut warnings)?;
    let summary = Summary {
        kind: serde_json::from_str::<Tagged>(text).map_err(Refusal::internal)?.r#type,
        rows,
        years: if let Portfolio::Table(table) = &portfolio { Some(table.years) } else { None },
        expected_annual_loss: portfolio.mean().filter(|mean| mean.is_finite()),
        reading: Form { format: Format::Json, layout: Layout::Portfolio, ..Form::default() },
        labels: label_values(portfolio.classes()),
        warnings,
        ..Summary::default()
    };
    Ok(Imported { contents: Contents::Json(text.into()), summary, memory: None })
}

fn refers_to_stored(spec: &PortfolioSpec) -> bool {
    match spec {
        PortfolioSpec::Combined { parts, .. } => parts.iter().any(refers_to_stored),
        spec => matches!(spec, PortfolioSpec::Stored { .. }),
    }
}
