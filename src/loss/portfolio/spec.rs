//! A portfolio as users describe it.

use super::rows::{Event, YearLoss, year_table};
use super::{Library, Portfolio};
use crate::budget::Budget;
use crate::loss::profile::Profile;
use crate::loss::{
    Band, ExposureCurve, FittedSpec, Frequency, FrequencySpec, Labels, Model, Season, Severity, SeveritySpec, Source,
};
use crate::ranges::{Fraction, NonNegative};
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::work;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use utoipa::ToSchema;

/// A claim larger than any layer that a request can state.
const TOTAL_LOSS: f64 = 1e60;
const MOST_SOURCES: usize = 100;

/// Events in a request are blended anew each time. For fewer that does not pay, and for more it is too much work.
const SENT_EVENTS_TO_BLEND: std::ops::Range<usize> = 5_000..60_000;

/// What can be lost in a year.
#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[schema(as = Portfolio)]
pub enum PortfolioSpec {
    /// A random number of independent claims.
    Collective {
        frequency: FrequencySpec,
        severity: SeveritySpec,
        /// These are the weights of equal parts of the year, such as twelve months.
        #[schema(value_type = Option<Vec<NonNegative>>, min_items = 1, max_items = 366)]
        #[serde(skip_serializing_if = "Option::is_none")]
        seasonality: Option<Vec<f64>>,
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
        #[serde(skip_serializing_if = "Option::is_none")]
        fitted: Option<FittedSpec>,
    },
    /// Bands of like risks with their premiums, for exposure rating.
    RiskProfile {
        #[schema(min_items = 1, max_items = 2000)]
        bands: Vec<Band>,
        /// This is the expected loss as a fraction of the premium: 0.6 is 60%.
        #[schema(exclusive_minimum = 0, maximum = 5)]
        #[serde(skip_serializing_if = "Option::is_none")]
        loss_ratio: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        curve: Option<ExposureCurve>,
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
    },
    /// An event loss table: independent events, each at its own Poisson rate.
    EventLosses {
        #[schema(min_items = 1)]
        events: Vec<Event>,
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
    },
    /// A year loss table, observed or simulated.
    YearLosses {
        /// This counts every year, also those without a loss.
        #[schema(value_type = u32, minimum = 1, maximum = 50000000)]
        years: f64,
        losses: Vec<YearLoss>,
    },
    /// Independent portfolios together.
    Combined {
        #[schema(no_recursion, min_items = 1, max_items = 100)]
        parts: Vec<PortfolioSpec>,
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
    },
    /// Every claim is a total loss to the layer.
    TotalLosses {
        /// These are the probabilities of at least 1, at least 2, … total losses.
        #[schema(value_type = Vec<Fraction>, min_items = 1, max_items = 101)]
        probabilities: Vec<f64>,
    },
    /// A Poisson number of claims into the layer, known by two moments. Layers need `counting: "claims"`.
    LayerMoments {
        /// This is the expected number of claims into the layer.
        #[schema(minimum = 0, maximum = 1000000)]
        rate: f64,
        /// This is the mean claim as a fraction of the limit.
        #[schema(exclusive_minimum = 0, maximum = 1)]
        mean: f64,
        /// This is the variance of that fraction.
        #[schema(minimum = 0)]
        variance: f64,
    },
    /// A portfolio that was sent to `POST /portfolios`.
    Stored {
        #[schema(max_length = 100)]
        id: String,
        /// These are labels for all its claims, such as `{"peril": "wind"}`, which a layer's `scope` may name.
        #[schema(value_type = Option<BTreeMap<String, String>>)]
        #[serde(skip_serializing_if = "Option::is_none")]
        labels: Option<Labels>,
    },
}

impl PortfolioSpec {
    pub fn resolve(&self, library: &Library, budget: &Budget, warnings: &mut Vec<Warning>) -> Result<Portfolio> {
        let portfolio = self.resolve_claims(library, budget, warnings)?;
        let Some(labels) = self.labels().filter(|labels| !labels.is_empty()) else { return Ok(portfolio) };
        require!(
            portfolio.has_ground_up_losses(),
            "labels",
            "This portfolio describes one layer's claims. Drop these."
        );
        let mut labelled = Model::default();
        labelled.add(portfolio.as_model(), labels)?;
        Ok(Portfolio::Model(labelled))
    }

    fn labels(&self) -> Option<&Labels> {
        match self {
            Self::Collective { labels, .. }
            | Self::RiskProfile { labels, .. }
            | Self::EventLosses { labels, .. }
            | Self::Combined { labels, .. }
            | Self::Stored { labels, .. } => labels.as_ref(),
            Self::YearLosses { .. } | Self::TotalLosses { .. } | Self::LayerMoments { .. } => None,
        }
    }

    fn resolve_claims(&self, library: &Library, budget: &Budget, warnings: &mut Vec<Warning>) -> Result<Portfolio> {
        Ok(match self {
            Self::Collective { frequency, severity, seasonality, fitted, .. } => {
                let source = Source::new(
                    frequency.resolve().at("frequency")?,
                    severity.resolve().at("severity")?,
                    Season::new(seasonality.as_deref())?,
                );
                let fitted =
                    fitted.as_ref().map(|fitted| fitted.resolve(&source).map(Arc::new)).transpose().at("fitted")?;
                Portfolio::Model(Model::of([Source { fitted, ..source }]))
            }
            Self::RiskProfile { bands, loss_ratio, curve, .. } => {
                let profile = Profile { bands, loss_ratio: *loss_ratio, curve: curve.as_ref() };
                Portfolio::Model(Model::of(profile.sources(budget, warnings)?))
            }
            Self::EventLosses { events, .. } => {
                events.iter().enumerate().try_for_each(|(i, event)| event.check().at_item("events", i))?;
                let is_worth_blending = SENT_EVENTS_TO_BLEND.contains(&events.len());
                budget.spend(if is_worth_blending { 2.0 * work::BLENDED_EVENT * events.len() as f64 } else { 0.0 })?;
                let portfolio = Portfolio::of_events(events);
                if is_worth_blending { portfolio.blended() } else { portfolio }
            }
            Self::YearLosses { years, losses } => {
                budget.spend(work::TABLE_YEAR * years + work::TABLE_LOSS * losses.len() as f64)?;
                Portfolio::Table(year_table(*years, losses)?.into())
            }
            Self::Combined { parts, .. } if parts.len() == 1 => {
                parts[0].resolve(library, budget, warnings).at("parts/0")?
            }
            Self::Combined { parts, .. } => {
                let mut all = Model::default();
                for (i, part) in parts.iter().enumerate() {
                    let part = part.resolve(library, budget, warnings).at_item("parts", i)?;
                    if !part.has_ground_up_losses() {
                        return Err(not_a_part(i));
                    }
                    budget.spend(work::TABLE_LOSS * part.classes().count() as f64)?;
                    all.add(part.as_model(), &Labels::new()).at_item("parts", i)?;
                }
                let kinds = all.families(|_, _| true).len() + all.tables.len();
                require!(kinds <= MOST_SOURCES, "parts", "Combine at most {MOST_SOURCES} in all.");
                Portfolio::Model(all)
            }
            Self::TotalLosses { probabilities } => {
                let at_least: Vec<f64> = [&[1.0], probabilities.as_slice(), &[0.0]].concat();
                let exactly: Vec<f64> = at_least.windows(2).map(|pair| pair[0] - pair[1]).collect();
                if let Some(i) = exactly.iter().position(|chance| *chance < 0.0) {
                    let detail =
                        "These are probabilities of at least 1, 2, … losses, so none may exceed the one before.";
                    return Err(Refusal::invalid(format_args!("probabilities/{i}"), detail));
                }
                let severity = Severity { curves: Vec::new(), atoms: vec![(TOTAL_LOSS, 1.0)] };
                Portfolio::of_source(Frequency::Listed(exactly), severity, Season::default())
            }
            &Self::LayerMoments { rate, mean, variance } => {
                if variance > mean * (1.0 - mean) * (1.0 + 1e-12) {
                    let most = mean * (1.0 - mean);
                    let message = format!(
                        "No fraction with mean {mean} has a variance above {most:.4}; {variance} was used as sent."
                    );
                    warnings.push(Warning::new("impossible_variance", message));
                }
                Portfolio::LayerMoments { rate, mean, variance }
            }
            Self::Stored { id, .. } => {
                let detail = "No stored portfolio has this id. `GET /portfolios` lists them; a subcommand takes `--portfolio FILE`.";
                let stored = library.get(id).ok_or_else(|| Refusal::invalid("id", detail))?;
                for warning in &stored.warnings {
                    if warnings.iter().all(|known| known.message != warning.message) {
                        warnings.push(warning.clone());
                    }
                }
                stored.portfolio.clone()
            }
        })
    }
}

fn not_a_part(index: usize) -> Refusal {
    let detail =
        "`total_losses` and `layer_moments` describe one layer's claims, and cannot be combined. Send it alone.";
    Refusal::invalid(format_args!("parts/{index}"), detail)
}
