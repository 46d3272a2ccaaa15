//! What a fit reports.

use super::counts::Counts;
use super::family::Family;
use crate::engine::MethodUsed;
use crate::loss::{Curve, FrequencySpec, PortfolioSpec, SeveritySpec};
use crate::refusal::Warning;
use serde::Serialize;
use utoipa::ToSchema;

#[derive(Debug, Serialize, ToSchema)]
pub struct FitReport {
    /// Best first, by AIC.
    pub fits: Vec<Fit>,
    /// The families that do not apply, each with the reason.
    pub not_fitted: Vec<NotFitted>,
    /// The Pareto through the median and the third quartile of the excesses (Lazosová 2002, section 3). A few very
    /// large losses do not move it. Null if the tail is too light for one.
    pub quartile_estimate: Option<QuartileEstimate>,
    /// The best fit that has a `frequency`, or null if none has. It holds for layers from the threshold up. Its
    /// `fitted` carries what the losses leave uncertain, from which `/price` gives a range.
    pub portfolio: Option<PortfolioSpec>,
    pub threshold: f64,
    /// How many losses exceed the threshold.
    pub losses: usize,
    /// The year in whose money the amounts are, if they were inflated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to_year: Option<i64>,
    pub counts: Counts,
    /// Each year of the `history`, in rising order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub years: Vec<FittedYear>,
    pub exceedance: Exceedance,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct FittedYear {
    pub year: i64,
    /// The larger of the threshold and the year's trended reporting threshold.
    pub complete_from: f64,
    /// The year's premium over its development, as a part of the `subject_premium`.
    pub exposure: f64,
    /// How many of its losses exceed `complete_from`.
    pub losses: usize,
    /// How many the `portfolio` expects.
    pub expected_losses: f64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Fit {
    pub family: Family,
    pub severity: SeveritySpec,
    /// The count of all the severity's claims, also any below the threshold, so that those above it are as many as were
    /// seen. Null if that is more than `/price` takes.
    pub frequency: Option<FrequencySpec>,
    pub parameters: Vec<Parameter>,
    /// Of the losses, given that they exceed the threshold.
    pub log_likelihood: f64,
    pub aic: f64,
    pub bic: f64,
    /// The probability of this family among those fitted, given the losses. It is the family's part in a premium's range.
    pub weight: f64,
    pub goodness: Goodness,
    /// The probability that a loss above the threshold exceeds each of the report's `exceedance.amounts`.
    pub exceedance: Vec<f64>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = FitParameter)]
pub struct Parameter {
    pub name: &'static str,
    pub value: f64,
    /// From the observed information. Null where that does not hold, as at the end of a parameter's range.
    pub standard_error: Option<f64>,
}

/// Distances between the fit and the losses: smaller is better. The usual tables of significance are too lenient for
/// parameters that were fitted to the same losses, so no p-value is given.
#[derive(Debug, Serialize, ToSchema)]
pub struct Goodness {
    /// The largest gap between the two distribution functions.
    pub kolmogorov_smirnov: f64,
    /// This weighs the tails more. Null if the fit gives a loss no chance of being exceeded.
    pub anderson_darling: Option<f64>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct NotFitted {
    /// A family, or `quartile_estimate`.
    pub name: &'static str,
    pub reason: String,
}

/// The excess y over the threshold has S(y) = (scale / (scale + y))^alpha.
#[derive(Debug, Serialize, ToSchema)]
pub struct QuartileEstimate {
    /// Of the excesses, as a lower quantile.
    pub median: f64,
    pub third_quartile: f64,
    pub alpha: f64,
    pub scale: f64,
    /// The same curve for the whole loss.
    pub severity: SeveritySpec,
    pub frequency: Option<FrequencySpec>,
    pub goodness: Goodness,
    pub exceedance: Vec<f64>,
}

/// The losses above the threshold at up to 100 points, closer together in the tail.
#[derive(Debug, Serialize, ToSchema)]
pub struct Exceedance {
    /// In rising order. Each is one of the losses.
    pub amounts: Vec<f64>,
    /// The share of the losses that are at least as large as each.
    pub observed: Vec<f64>,
}

impl Fit {
    pub fn curve(&self, threshold: f64) -> Curve {
        self.family.curve(&self.parameters.iter().map(|it| it.value).collect::<Vec<_>>(), threshold)
    }
}
