//! What each reinstatement should cost: the local equilibrium of Campana and Ferretti (2011).

mod equilibrium;
mod sensitivity;

use super::rating::{Reliance, warn_of_data};
use super::{Analysis, Context};
use crate::engine::{Method, MethodUsed, check_terms};
use crate::loss::PortfolioSpec;
use crate::numeric::Estimate;
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::risk::Principle;
use crate::treaty::{Layer, LayerSpec, Setting};
use equilibrium::{Cover, Equilibrium};
use sensitivity::Sensitivity;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Finds the initial premium that pays for the first limit of cover, and the rate at which each reinstatement premium
/// pays for the limit that it restores. If the layer states its rates, also finds the initial premium at which each of
/// them would do so. The principle is `pure`, `expected_value` or `distortion`.
#[derive(Debug, Deserialize, ToSchema)]
pub struct ReinstatementsRequest {
    pub portfolio: PortfolioSpec,
    pub layer: LayerSpec,
    #[serde(default)]
    pub principle: Principle,
    /// This is the cedent's own premium for a year, of which rates and loss ratios are fractions.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
    #[serde(default)]
    pub method: Method,
}

/// Lists have one entry for each reinstatement, which is null if that reinstatement is never called on.
#[derive(Debug, Serialize, ToSchema)]
pub struct ReinstatementsReport {
    /// The layer as it was sent.
    pub terms: String,
    pub initial_premium: f64,
    pub initial_premium_error: f64,
    /// Fractions of the initial premium. One above 1 is given as it is.
    pub rates: Vec<Option<f64>>,
    pub rates_error: Vec<Option<f64>>,
    /// Whether the rate is at most 1.
    pub rates_feasible: Vec<Option<bool>>,
    /// The initial premium at which the stated rate is in equilibrium. There is none for a free reinstatement.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub local_premiums: Option<Vec<Option<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub local_premiums_error: Option<Vec<Option<f64>>>,
    /// Whether the local premium is at most the limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub local_premiums_feasible: Option<Vec<Option<bool>>>,
    /// For total losses, at the stated rates, or else at those found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensitivities: Option<Vec<Option<Sensitivity>>>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

impl Analysis for ReinstatementsRequest {
    type Report = ReinstatementsReport;

    fn answer(&self, context: Context) -> Result<ReinstatementsReport> {
        let mut warnings = Vec::new();
        let portfolio = context.portfolio(&self.portfolio, &mut warnings)?;
        let layer = &self.layer.resolve(Setting::new(&portfolio, self.subject_premium)).at("layer")?;
        let principle = &self.principle.resolve(&mut warnings).at("principle")?;
        require!(
            !layer.has_term(),
            "layer/term",
            "Reinstatements renew each year, so their rates are found for one. Drop this."
        );
        require!(
            layer.reinstatements.count.is_finite(),
            "layer/reinstatements",
            "Send the layer's reinstatements, with a limited `count`."
        );
        require!(
            layer.premium_terms.is_none(),
            "layer/premium_terms",
            "Paid reinstatements and premium terms exclude each other. Drop these."
        );
        check_terms(&portfolio, layer, principle).at("layer")?;

        let cover = Cover::new(layer, principle)?;
        let (equilibrium, method) = cover.equilibrium(&portfolio, self.method, context.budget, &mut warnings)?;
        let Equilibrium { initial_premium: premium, rates, local_premiums } = equilibrium;
        premium.reported().0.ok_or_else(Refusal::too_extreme)?;
        warnings.extend(method.shortfall("the initial premium", premium));
        let rates = Column::new(&rates, 1.0, "rate", &mut warnings);
        let stated =
            self.layer.reinstatements.as_ref().is_some_and(|terms| terms.rate.is_some() || terms.rates.is_some());
        let local = stated.then(|| Column::new(&local_premiums, layer.line(), "local premium", &mut warnings));
        if let Some(unused) = rates.values.iter().position(Option::is_none) {
            let message = format!(
                "Reinstatement {} is never called on, or too seldom to compute, so it has no rate.",
                unused + 1
            );
            warnings.push(Warning::new("reinstatement_unused", message));
        }
        let sensitivities = portfolio.total_losses().filter(|_| follows_total_losses(layer)).map(|chances| {
            let rate = |i: usize| if stated { Some(layer.reinstatements.rate(i)) } else { rates.values[i] };
            let chance = |i: usize| chances.get(i).copied().unwrap_or(0.0);
            (0..rates.values.len()).map(|i| Sensitivity::new(&cover, rate(i)?, chance(i), chance(i + 1))).collect()
        });
        warn_of_data(&portfolio, std::slice::from_ref(layer), Reliance::Layers, &mut warnings);
        Ok(ReinstatementsReport {
            terms: layer.slip(),
            initial_premium: premium.value,
            initial_premium_error: premium.error,
            rates: rates.values,
            rates_error: rates.errors,
            rates_feasible: rates.feasible,
            local_premiums: local.as_ref().map(|local| local.values.clone()),
            local_premiums_error: local.as_ref().map(|local| local.errors.clone()),
            local_premiums_feasible: local.map(|local| local.feasible),
            sensitivities,
            method,
            warnings,
        })
    }
}

/// Whether the i-th limit of cover is used just when there are at least i losses, and paid for in full.
fn follows_total_losses(layer: &Layer) -> bool {
    !layer.has_aggregate_retention() && !layer.has_time_basis()
}

/// One figure for each reinstatement, held against the most that is feasible: 1 for a rate (eq. 6), and the limit for a
/// local premium (eq. 31).
struct Column {
    values: Vec<Option<f64>>,
    errors: Vec<Option<f64>>,
    feasible: Vec<Option<bool>>,
}

impl Column {
    fn new(figures: &[Estimate], most: f64, name: &str, warnings: &mut Vec<Warning>) -> Self {
        let slack = 10.0 * Estimate::ROUNDING * most;
        let doubtful = |figure: &Estimate| {
            figure.value.is_finite() && figure.error > slack && (figure.value - most).abs() < figure.error
        };
        if let Some(i) = figures.iter().position(doubtful) {
            let message =
                format!("The {name} of reinstatement {} is within its error of the most that is feasible.", i + 1);
            warnings.push(Warning::new("feasibility_in_doubt", message));
        }
        let (values, errors): (Vec<_>, Vec<_>) = figures.iter().map(|figure| figure.reported()).unzip();
        let feasible =
            figures.iter().map(|figure| (!figure.value.is_nan()).then_some(figure.value <= most + slack)).collect();
        Self { values, errors, feasible }
    }
}
