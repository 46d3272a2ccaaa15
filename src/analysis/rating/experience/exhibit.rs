//! What the layers would have paid in each past year, had its claims happened in the year to be priced.

use super::{ExperienceRequest, TrendFrom};
use crate::analysis::rating::history::{HistoryYear, Inflation};
use crate::budget::Budget;
use crate::loss::{Columns, Kind, Loss, YearTable, Years};
use crate::numeric::Estimate;
use crate::numeric::special::student_95;
use crate::refusal::Result;
use crate::treaty::{Books, Per, Programme, Purchase, Setting};
use crate::work;
use serde::Serialize;
use utoipa::ToSchema;

/// One line of the exhibit. Losses are at the layer's share, in the money of the year to be priced.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct RatedYear {
    pub year: i64,
    pub premium: f64,
    /// The factor of inflation from the middle of the year.
    pub trend: f64,
    /// How many claims the layer pays on.
    pub claims: usize,
    /// What it pays on the trended claims.
    pub loss: f64,
    pub development: f64,
    /// The loss times the development.
    pub ultimate: f64,
    /// The ultimate over the premium.
    pub loss_cost: f64,
    /// The premium over the development: the part whose losses should be known by now.
    pub used_premium: f64,
    /// False if the listing may lack claims that reach the layer once they are trended.
    pub complete: bool,
}

pub struct Exhibit {
    /// By layer, and then by year.
    pub years: Vec<Vec<RatedYear>>,
    /// The largest claim after trending.
    pub largest_claim: f64,
}

pub struct Restatement<'a> {
    pub request: &'a ExperienceRequest,
    pub table: &'a YearTable,
    pub inflation: Inflation,
}

impl Restatement<'_> {
    pub fn exhibit(&self, history: &[HistoryYear], budget: &Budget) -> Result<Exhibit> {
        let layers = self.request.layers.len();
        let mut exhibit = Exhibit { years: vec![Vec::new(); layers], largest_claim: 0.0 };
        let (mut claims, mut books) = (Years::default(), Books::default());
        for past in history {
            // Terms that are fractions of the subject premium are of that year's own.
            let setting = Setting { classes: &self.table.classes, subject_premium: Some(past.premium) };
            let programme = Programme::resolve(&self.request.layers, "layers", Purchase::Alternatives, setting)?;
            let losses = self.trended(past.label());
            let booking = programme.booking_cost().over(losses.len() as f64, 1.0);
            budget.spend(booking + work::TABLE_LOSS * losses.len() as f64 + work::SETTLED_CLAIM * layers as f64)?;
            exhibit.largest_claim = losses.iter().map(|loss| loss.amount).fold(exhibit.largest_claim, f64::max);
            claims.clear();
            claims
                .push_year(&losses, Columns { times: self.table.is_timed, kinds: true, events: self.table.has_events });
            programme.book(&claims, &self.table.season, &mut books, |i, entries| {
                let layer = &programme.layers[i];
                // Where claims are added up by event, those of any size count.
                let counts_from = if layer.per == Per::Event && self.table.has_events {
                    0.0
                } else {
                    layer.attachment.max(layer.franchise)
                };
                exhibit.years[i].push(self.line(past, entries.recoveries, counts_from));
            });
        }
        Ok(exhibit)
    }

    fn factor(&self, year: i64, time: f64) -> f64 {
        match self.request.trend {
            TrendFrom::Years => self.inflation.factor(year),
            TrendFrom::Dates => self.inflation.factor_at(year, time),
        }
    }

    /// Sums insured rise with the claims.
    fn trended(&self, year: i64) -> Vec<Loss> {
        let number = year.checked_sub(self.table.calendar.first_year).and_then(|number| u32::try_from(number).ok());
        let Some(number) = number.filter(|number| (*number as usize) < self.table.years) else { return Vec::new() };
        let trended = |loss: Loss| {
            let factor = self.factor(year, loss.kind.time);
            Loss {
                amount: factor * loss.amount,
                kind: Kind { sum_insured: factor * loss.kind.sum_insured, ..loss.kind },
                ..loss
            }
        };
        self.table.year(number).map(trended).collect()
    }

    fn line(&self, past: &HistoryYear, recoveries: &[f64], counts_from: f64) -> RatedYear {
        let (year, loss) = (past.label(), recoveries.iter().fold(0.0, |sum, recovery| sum + recovery));
        let steepest = self.factor(year, 0.0).max(self.factor(year, 1.0));
        RatedYear {
            year,
            premium: past.premium,
            trend: self.inflation.factor(year),
            claims: recoveries.iter().filter(|recovery| **recovery > 0.0).count(),
            loss,
            development: past.development(),
            ultimate: loss * past.development(),
            loss_cost: loss * past.development() / past.premium,
            used_premium: past.used_premium(),
            complete: steepest * past.reporting_threshold.unwrap_or(0.0) <= counts_from,
        }
    }
}

/// Σ ultimate / Σ premium (Clark 2014).
pub fn burning_cost(years: &[RatedYear]) -> Estimate {
    rate(years, |year| year.ultimate, |year| year.premium)
}

/// Σ loss / Σ used premium, in which a green year counts for less (Clark 2014).
pub fn cape_cod(years: &[RatedYear]) -> Estimate {
    rate(years, |year| year.loss, |year| year.used_premium)
}

/// A ratio of sums, with the 95% half-width that the scatter of the years gives it (Cochran 1977, eq. 6.9).
/// One year, or years without any loss, have no scatter to tell it by.
fn rate(years: &[RatedYear], loss: fn(&RatedYear) -> f64, premium: fn(&RatedYear) -> f64) -> Estimate {
    let (count, premiums) = (years.len() as f64, years.iter().map(premium).sum::<f64>());
    let rate = years.iter().map(loss).sum::<f64>() / premiums;
    if years.len() < 2 || rate == 0.0 {
        return Estimate::new(rate, f64::INFINITY);
    }
    let squares: f64 = years.iter().map(|year| (loss(year) - rate * premium(year)).powi(2)).sum();
    Estimate::new(rate, student_95(years.len() - 1) * (squares * count / (count - 1.0)).sqrt() / premiums)
}
