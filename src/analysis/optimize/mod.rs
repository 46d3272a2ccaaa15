//! The layer that leaves the cedent the least VaR or CVaR (Campana and Ferretti 2019).

mod aggregate;
mod classes;
mod figures;
mod market;
mod occurrence;
mod sampled;
mod search;
mod totals;

use super::rating::{Reliance, warn_of_data};
use super::{Analysis, Context};
use crate::engine::{Method, MethodUsed};
use crate::loss::{Portfolio, PortfolioSpec};
use crate::numeric::Estimate;
use crate::numeric::discrete::var_and_cvar;
use crate::ranges::{one_of, variants_of};
use crate::refusal::{Cause, Result, Warning, require};
use crate::risk::{Measure, Principle};
use crate::treaty::ReinstatementsSpec;
use market::{Market, PremiumRule};
use search::Band;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Finds the attachment and limit that minimise the `measure` of the cedent's losses less recoveries plus the premium
/// paid, with the premium solved anew for each candidate. Buying nothing is always a candidate.
#[derive(Debug, Deserialize, ToSchema)]
pub struct OptimizeRequest {
    pub portfolio: PortfolioSpec,
    pub measure: Objective,
    #[serde(default)]
    pub principle: Principle,
    /// This is the fraction of the premium that goes on brokerage and other costs: 0.15 is 15%.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    #[serde(default)]
    pub expenses: f64,
    pub premium_terms: Option<PremiumRule>,
    #[serde(default)]
    pub constraints: Constraints,
    #[serde(default)]
    pub basis: Basis,
    /// On the `occurrence` basis, every candidate has these. Without them it is reinstated free.
    pub reinstatements: Option<ReinstatementsSpec>,
    #[serde(default)]
    pub method: Method,
}

/// One of the two measures that add up over comonotonic parts (Campana and Ferretti 2019, eq. 2 and 4).
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Objective {
    #[serde(rename = "type")]
    kind: Measured,
    pub level: f64,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Measured {
    Var,
    Cvar,
}

impl utoipa::PartialSchema for Objective {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        one_of(variants_of::<Measure>(|kind| matches!(kind, "var" | "cvar")), "What is to be as small as it can be.")
    }
}

impl ToSchema for Objective {}

#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
pub struct Constraints {
    /// This is the largest `premium`: the initial one, or under a `schedule` the expected one.
    #[schema(minimum = 0)]
    pub budget: Option<f64>,
    #[schema(exclusive_minimum = 0)]
    pub max_limit: Option<f64>,
    #[schema(minimum = 0)]
    pub min_attachment: Option<f64>,
}

/// The layer applies to the year's total (`aggregate`, the default), or to each claim (`occurrence`).
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    #[default]
    Aggregate,
    Occurrence,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct OptimizeReport {
    /// False if no layer is better than none.
    pub buy: bool,
    #[serde(flatten)]
    pub best: Choice,
    /// The measure with no reinsurance.
    pub gross_objective: f64,
    pub gross_objective_error: f64,
    pub optimality: Optimality,
    /// The best layer for each of several smaller premiums, from buying nothing up to the optimum.
    pub frontier: Vec<Choice>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

/// The errors are those of this layer's figures. The objective is flat, so quite different layers may be as good.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Choice {
    /// Null if nothing is bought.
    pub attachment: Option<f64>,
    /// Null if nothing is bought, or the layer is unlimited.
    pub limit: Option<f64>,
    /// The initial premium, or under a `schedule` the expected one, with `expenses`.
    pub premium: f64,
    pub premium_error: f64,
    pub objective: f64,
    pub objective_error: f64,
}

/// `best_layer` among layers, or, where a theorem says so, `best_contract` among all under which neither party pays
/// less for a larger loss.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Optimality {
    BestLayer,
    BestContract,
}

/// The figures of buying nothing, of the optimum if that is a layer, and of the frontier between them.
struct Findings {
    gross: Choice,
    best: Option<Choice>,
    frontier: Vec<Choice>,
}

impl Objective {
    /// The probability beyond the level: α in the paper.
    fn tail(self) -> f64 {
        1.0 - self.level
    }

    pub fn is_var(self) -> bool {
        self.kind == Measured::Var
    }

    /// Of costs with their probabilities.
    fn of(self, costs: &mut [(f64, f64)]) -> f64 {
        let (var, cvar) = var_and_cvar(costs, self.level);
        if self.is_var() { var } else { cvar }
    }
}

impl Choice {
    fn new(band: Option<Band>, premium: Estimate, objective: Estimate) -> Self {
        Self {
            attachment: band.map(|band| band.attachment),
            limit: band.map(|band| band.limit).filter(|limit| limit.is_finite()),
            premium: premium.value,
            premium_error: premium.error,
            objective: objective.value,
            objective_error: objective.error,
        }
    }

    fn is_finite(&self) -> bool {
        [self.premium, self.premium_error, self.objective, self.objective_error].iter().all(|figure| figure.is_finite())
    }
}

impl Analysis for OptimizeRequest {
    type Report = OptimizeReport;

    fn answer(&self, context: Context) -> Result<OptimizeReport> {
        let mut warnings = Vec::new();
        let portfolio = &context.portfolio(&self.portfolio, &mut warnings)?;
        require!(
            portfolio.has_ground_up_losses(),
            "portfolio",
            "Choosing a layer needs whole claims, and this portfolio has only one layer's. Send a severity or a table."
        );
        let market = Market::new(self, portfolio, context.budget, &mut warnings)?;
        let exact = match portfolio {
            Portfolio::Model(model) if self.basis == Basis::Aggregate && !self.method.must_simulate() => {
                match aggregate::optimise(&market, model, self.method.tolerance(), context.budget) {
                    Err(refusal) if refusal.cause == Cause::Unsupported && !self.method.must_be_exact() => None,
                    result => Some(result?),
                }
            }
            _ => None,
        };
        let (Findings { gross, best, mut frontier }, method) = match exact {
            Some(found) => found,
            None => sampled::optimise(&market, portfolio, self.method, context.budget, &mut warnings)?,
        };
        require!(
            gross.is_finite() && best.as_ref().is_none_or(Choice::is_finite),
            "portfolio",
            "These numbers are too extreme to be computed reliably. Check their units."
        );

        let mut best = best.filter(|best| best.objective < gross.objective);
        let mut chosen = best.clone().unwrap_or_else(|| gross.clone());
        frontier.retain(|point| {
            point.is_finite()
                && point.premium < chosen.premium
                && (chosen.objective..gross.objective).contains(&point.objective)
        });
        frontier.dedup_by(|next, kept| next.premium <= kept.premium || next.objective >= kept.objective);
        if let (Some(best), Some(budget)) =
            (&mut best, self.constraints.budget.filter(|budget| chosen.premium > 0.98 * budget))
        {
            // Under a binding budget, doubt about the premium is doubt about how much cover it buys.
            let cheaper = frontier.last().unwrap_or(&gross);
            let worth = (cheaper.objective - best.objective) / (best.premium - cheaper.premium).max(0.1 * budget);
            best.objective_error += worth * (best.premium_error + (budget - best.premium).abs());
            chosen = best.clone();
        }
        warnings.extend(method.shortfall("the objective", Estimate::new(chosen.objective, chosen.objective_error)));
        warnings.extend(method.thin_tail(self.measure.level));
        if best.is_some() && gross.objective - chosen.objective < chosen.objective_error {
            warnings.push(Warning::new("gain_within_error", "This layer beats buying nothing by less than its error."));
        }
        if best.is_some() && market.is_diluted(&chosen) {
            let message = "What is charged for each unit of limit, such as a reinstatement premium, shrinks as the limit grows, so the best limit is as large as may be. Set `max_limit` to the capacity on offer.";
            warnings.push(Warning::new("limit_unbounded", message));
        }
        warn_of_data(portfolio, &[], Reliance::WholeAccount, &mut warnings);
        Ok(OptimizeReport {
            buy: best.is_some(),
            gross_objective: gross.objective,
            gross_objective_error: gross.objective_error,
            optimality: if market.layers_are_optimal() { Optimality::BestContract } else { Optimality::BestLayer },
            frontier: [gross].into_iter().chain(frontier).chain(best).collect(),
            best: chosen,
            method,
            warnings,
        })
    }
}
