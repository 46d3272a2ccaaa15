//! What a file holds once it is read, in the form that is stored.

use super::summary::{Format, Layout, Reading};
use super::{Imported, Summary, invalid};
use crate::budget::Budget;
use crate::loss::{Calendar, Event, Library, Portfolio, PortfolioSpec, Row, YearTable};
use crate::refusal::Result;
use crate::request;

#[derive(Debug)]
pub enum Contents {
    /// A JSON portfolio, as it was sent.
    Json(String),
    Years(YearLosses),
    Events(Vec<Event>),
}

#[derive(Debug)]
pub struct YearLosses {
    /// In order of year and time. Each period is `samples` consecutive years.
    pub losses: Vec<Row>,
    /// The label of the first period.
    pub first_year: i32,
    pub periods: usize,
    pub samples: usize,
    /// The probability of each period, or empty if they are equal.
    pub weights: Vec<f64>,
}

impl YearLosses {
    pub(super) fn mean(&self) -> f64 {
        let weight = |loss: &Row| self.weights.get(loss.year as usize / self.samples).unwrap_or(&1.0);
        let total: f64 = self.losses.iter().map(|loss| weight(loss) * loss.amount).sum();
        total / (self.samples * if self.weights.is_empty() { self.periods } else { 1 }) as f64
    }
}

impl Contents {
    /// About how much memory the portfolio takes once it is resolved.
    pub fn bytes(&self) -> usize {
        1024 + match self {
            Self::Json(text) => 16 * text.len(),
            Self::Years(table) => 48 * table.losses.len() + 8 * table.weights.len() * table.samples,
            Self::Events(events) => 96 * events.len(),
        }
    }

    pub fn resolve(self, budget: &Budget) -> Result<Portfolio> {
        match self {
            Self::Json(text) => {
                let spec: PortfolioSpec = serde_json::from_str(&text).map_err(crate::Refusal::internal)?;
                spec.resolve(&Library::new(), budget, &mut Vec::new())
            }
            Self::Years(YearLosses { losses, first_year, periods, samples, weights }) => {
                let calendar = Calendar { first_year: first_year.into(), periods, samples, weights };
                Ok(Portfolio::Table(YearTable::new(losses.into_iter().collect(), calendar).into()))
            }
            Self::Events(events) => Ok(Portfolio::of_events(&events)),
        }
    }
}

pub fn of_json(text: &str, budget: &Budget) -> Result<Imported> {
    budget.hold(20.0 * text.len() as f64)?;
    let (spec, mut warnings) = (request::parse::<PortfolioSpec>(text)?, Vec::new());
    let (kind, rows) = match &spec {
        _ if refers_to_stored(&spec) => {
            return Err(invalid(
                "A stored portfolio cannot hold another. Combine them in the request that prices them.",
            ));
        }
        PortfolioSpec::EventLosses { events, .. } => ("event_losses", Some(events.len())),
        PortfolioSpec::YearLosses { losses, .. } => ("year_losses", Some(losses.len())),
        PortfolioSpec::Collective { .. } => ("collective", None),
        PortfolioSpec::RiskProfile { bands, .. } => ("risk_profile", Some(bands.len())),
        PortfolioSpec::Combined { .. } => ("combined", None),
        PortfolioSpec::TotalLosses { .. } => ("total_losses", None),
        PortfolioSpec::LayerMoments { .. } => ("layer_moments", None),
        PortfolioSpec::Stored { .. } => ("stored", None),
    };
    let portfolio = spec.resolve(&Library::new(), budget, &mut warnings)?;
    let summary = Summary {
        kind: kind.into(),
        rows,
        years: if let Portfolio::Table(table) = &portfolio { Some(table.years) } else { None },
        expected_annual_loss: portfolio.mean().filter(|mean| mean.is_finite()),
        reading: Reading { format: Format::Json, layout: Layout::Portfolio, ..Reading::default() },
        warnings,
        ..Summary::default()
    };
    Ok(Imported { contents: Contents::Json(text.into()), summary })
}

fn refers_to_stored(spec: &PortfolioSpec) -> bool {
    match spec {
        PortfolioSpec::Combined { parts, .. } => parts.iter().any(refers_to_stored),
        spec => matches!(spec, PortfolioSpec::Stored { .. }),
    }
}
