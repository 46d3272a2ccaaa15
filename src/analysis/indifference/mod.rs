//! What a cover is worth to the cedent (Kazi-Tani 2018).

mod position;

use super::{Analysis, Context};
use crate::budget::Budget;
use crate::engine::sample::Draw;
use crate::engine::{Method, MethodUsed, check_terms};
use crate::loss::{Portfolio, PortfolioSpec};
use crate::numeric::{Estimate, Payoff};
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::risk::{Measure, Principle};
use crate::treaty::{Layer, LayerSpec, Programme};
use position::{Position, Preference, Worth};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Finds the initial premium at which the cedent is as well off with a layer as without it. The cedent values a year's
/// result at its `utility` less `cost_of_capital` times its `capital`. Each layer is a separate candidate beside the
/// `existing` ones.
#[derive(Debug, Deserialize, ToSchema)]
pub struct IndifferenceRequest {
    pub portfolio: PortfolioSpec,
    #[schema(min_items = 1, max_items = 200)]
    pub layers: Vec<LayerSpec>,
    /// These are the layers already bought, each with its `quoted_premium`.
    #[schema(max_items = 50)]
    #[serde(default)]
    pub existing: Vec<LayerSpec>,
    pub utility: Measure,
    pub capital: Measure,
    /// This is a fraction: 0.06 is 6%.
    #[schema(minimum = 0, maximum = 1)]
    pub cost_of_capital: f64,
    #[serde(default)]
    pub method: Method,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct IndifferenceReport {
    pub layers: Vec<ValuedLayer>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

/// Amounts are at the layer's share. The bounds need coherent measures and no `premium_terms`, and are null otherwise.
#[derive(Debug, Serialize, ToSchema)]
pub struct ValuedLayer {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub terms: String,
    /// Of each claim, or of a stop loss's total.
    pub attachment: f64,
    /// The most that the cedent should pay as initial premium.
    pub price: f64,
    pub price_error: f64,
    pub lower: Option<f64>,
    pub lower_error: Option<f64>,
    pub upper: Option<f64>,
    pub upper_error: Option<f64>,
    pub price_rate_on_line: Option<f64>,
    pub price_rate_on_line_error: Option<f64>,
    pub lower_rate_on_line: Option<f64>,
    pub lower_rate_on_line_error: Option<f64>,
    pub upper_rate_on_line: Option<f64>,
    pub upper_rate_on_line_error: Option<f64>,
    /// By how much `capital` falls when the layer is bought at `price`.
    pub capital_relief: f64,
    pub capital_relief_error: f64,
}

impl Analysis for IndifferenceRequest {
    type Report = IndifferenceReport;

    fn answer(&self, context: Context) -> Result<IndifferenceReport> {
        let mut warnings = Vec::new();
        let portfolio = context.portfolio(&self.portfolio, &mut warnings)?;
        require!(
            portfolio.has_ground_up_losses(),
            "portfolio",
            "The cedent's position needs whole claims, and this portfolio has only one layer's. Send a severity or a table."
        );
        let existing = Programme::resolve(&self.existing, "existing", true)?;
        for (i, layer) in existing.layers.iter().enumerate() {
            check_terms(&portfolio, layer, &Principle::Pure).at_item("existing", i)?;
            require!(
                layer.quoted_premium.is_some(),
                format_args!("existing/{i}/quoted_premium"),
                "Send the premium that was agreed."
            );
        }
        let candidate = |(i, spec): (usize, &LayerSpec)| beside(&existing, spec, &portfolio).at_item("layers", i);
        let mut programmes: Vec<Programme> = self.layers.iter().enumerate().map(candidate).collect::<Result<_>>()?;
        let preference =
            Preference { utility: self.utility, capital: self.capital, cost_of_capital: self.cost_of_capital };
        self.check_tail(&portfolio, &existing, &programmes)?;

        let fewest_years = self.fewest_years(&portfolio, &existing, context.budget)?;

        let (claim, year) = existing.cost_with(&programmes);
        let cost = (claim, year + programmes.len() as f64 * preference.cost());
        programmes.push(existing);
        let (existing, candidates) = programmes.split_last().ok_or_else(|| Refusal::internal("no programme"))?;
        let draw = Draw { band: (0.0, f64::INFINITY), programmes: &programmes, usual: 500_000.0, cost };
        let (worths, method) = draw.run(&portfolio, self.method, context.budget, &mut warnings, |sample| {
            if let Some((field, years)) = fewest_years.filter(|(_, years)| sample.size() < *years) {
                let cure = if years < 1e8 {
                    format!("simulate at least {years:.0e} `years`")
                } else {
                    "use another measure".into()
                };
                let detail =
                    format!("Years too rare to be drawn decide this measure. Lower `risk_aversion`, or {cure}.");
                return Err(Refusal::no_solution(detail).at(field));
            }
            let worths =
                Position::new(sample, existing, candidates, context.budget)?.worths(&preference, context.budget)?;
            let error = worths.iter().map(|worth| worth.price.error / worth.price.value).fold(0.0, f64::max);
            Ok((worths, error))
        })?;

        for (i, worth) in worths.iter().enumerate() {
            warnings.extend(method.shortfall(format_args!("the price of layer {i}"), worth.price));
            warnings.extend(method.few_recoveries(i, worth.recovering_years as f64));
        }
        for measure in [self.utility, self.capital] {
            if let Measure::Cvar { level } | Measure::Var { level } = measure {
                warnings.extend(method.thin_tail(level));
            }
        }
        let layers = candidates.iter().filter_map(|programme| programme.layers.last()).zip(&worths);
        Ok(IndifferenceReport {
            layers: layers.map(|(layer, worth)| ValuedLayer::new(layer, worth)).collect(),
            method,
            warnings,
        })
    }
}

/// The candidate as the last layer of a programme, which holds the existing layers only if they meet by inuring.
fn beside(existing: &Programme, spec: &LayerSpec, portfolio: &Portfolio) -> Result<Programme> {
    let layer = spec.resolve()?;
    check_terms(portfolio, &layer, &Principle::Pure)?;
    let together = Programme::new([&existing.layers[..], std::slice::from_ref(&layer)].concat(), true).map_err(|_| {
        let detail = "With the `existing` layers this would cede more than the loss. Move it, lower its share, or give it another `inuring` number.";
        Refusal::invalid("attachment", detail)
    })?;
    Ok(if existing.layers.iter().all(|other| other.inuring == layer.inuring) { Programme::of(layer) } else { together })
}

impl IndifferenceRequest {
    /// The years that an entropic measure of a model needs. Weights w = exp(aL) leave n years worth n·(E w)²/E w², and
    /// a sample that is worth too few looks precise although it is far out.
    fn fewest_years(
        &self,
        portfolio: &Portfolio,
        existing: &Programme,
        budget: &Budget,
    ) -> Result<Option<(&'static str, f64)>> {
        const LEAST_WORTH: f64 = 2000.0;
        let aversion = |(field, measure)| {
            if let Measure::Entropic { risk_aversion } = measure { Some((field, risk_aversion)) } else { None }
        };
        let entropic = [("utility", self.utility), ("capital", self.capital)].into_iter().filter_map(aversion);
        let (Portfolio::Model(model), Some((field, a))) = (portfolio, entropic.max_by(|a, b| a.1.total_cmp(&b.1)))
        else {
            return Ok(None);
        };
        budget.spend(2.0 * model.cumulant_cost())?;
        let net = existing.net_claim(u32::MAX).unwrap_or_else(Payoff::identity);
        let spread = model.cumulant(2.0 * a, &net) - 2.0 * model.cumulant(a, &net);
        Ok(Some((field, if spread.is_nan() { f64::INFINITY } else { LEAST_WORTH * spread.exp() })))
    }

    /// Refuses a measure that is infinite on the model, or whose sampling error would be.
    fn check_tail(&self, portfolio: &Portfolio, existing: &Programme, candidates: &[Programme]) -> Result<()> {
        let Portfolio::Model(model) = portfolio else { return Ok(()) };
        let kept = existing.far_share(u32::MAX);
        let index = if kept > 1e-12 { model.tail_index() } else { f64::INFINITY };
        let unlimited = candidates
            .iter()
            .flat_map(|programme| programme.layers.last())
            .any(|layer| layer.limit.is_infinite() && layer.cover.is_infinite());
        for (field, measure) in [("utility", self.utility), ("capital", self.capital)] {
            let needed = match measure {
                Measure::SemiDeviation { weight, order } if weight > 0.0 => {
                    if order > 1.0 {
                        2.0 * order
                    } else {
                        2.0
                    }
                }
                Measure::Var { .. } | Measure::Entropic { .. } => continue,
                _ if unlimited => 2.0,
                _ => 1.0,
            };
            require!(
                index > needed,
                field,
                "The claims' tail index is {index}, and must exceed {needed}, or this measure or its error is infinite. Give the severity a `cap`."
            );
        }
        Ok(())
    }
}

impl ValuedLayer {
    fn new(layer: &Layer, worth: &Worth) -> Self {
        let on_line = |figure: Estimate| {
            if layer.line().is_finite() { figure.scaled(1.0 / layer.line()).reported() } else { (None, None) }
        };
        let [lower, upper] = worth.bounds.map(Estimate::reported);
        let [price_on_line, lower_on_line, upper_on_line] =
            [worth.price, worth.bounds[0], worth.bounds[1]].map(on_line);
        Self {
            name: layer.name.clone(),
            terms: layer.slip(),
            attachment: layer.stated_attachment(),
            price: worth.price.value,
            price_error: worth.price.error,
            lower: lower.0,
            lower_error: lower.1,
            upper: upper.0,
            upper_error: upper.1,
            price_rate_on_line: price_on_line.0,
            price_rate_on_line_error: price_on_line.1,
            lower_rate_on_line: lower_on_line.0,
            lower_rate_on_line_error: lower_on_line.1,
            upper_rate_on_line: upper_on_line.0,
            upper_rate_on_line_error: upper_on_line.1,
            capital_relief: worth.capital_relief.value,
            capital_relief_error: worth.capital_relief.error,
        }
    }
}
