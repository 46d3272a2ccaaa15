//! What a cover is worth to the cedent (Kazi-Tani 2018).

mod position;

use super::rating::{Reliance, warn_of_data};
use super::{Analysis, Context};
use crate::engine::sample::Draw;
use crate::engine::{Method, MethodUsed, OnModel, Weighting, check_terms};
use crate::loss::{Cut, Portfolio, PortfolioSpec};
use crate::numeric::Estimate;
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::risk::{Measure, Principle};
use crate::treaty::{Layer, LayerSpec, Party, Programme, Purchase, Setting};
use crate::work::Pass;
use position::{Position, Preference, Worth};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// So many years are simulated if the request does not say.
const USUAL_YEARS: f64 = 5e5;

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
    /// This is the cedent's own premium for a year, of which rates and loss ratios are fractions.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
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
        let existing = self.existing(&portfolio)?;
        let candidate = |(i, spec): (usize, &LayerSpec)| self.beside(&existing, spec, &portfolio).at_item("layers", i);
        let mut programmes: Vec<Programme> = self.layers.iter().enumerate().map(candidate).collect::<Result<_>>()?;
        let layers: Vec<Layer> = programmes.iter().filter_map(|programme| programme.layers.last().cloned()).collect();
        let years = programmes.iter().map(Programme::years).fold(existing.years(), usize::max);
        Programme::check_common_term(&layers, years).at("layers")?;
        Programme::check_common_term(&existing.layers, years).at("existing")?;
        self.check_tail(&portfolio, &existing, &layers)?;
        let entropic = self.entropic_weightings(&portfolio, &existing, years, context)?;

        let preference =
            Preference { utility: self.utility, capital: self.capital, cost_of_capital: self.cost_of_capital };
        programmes.push(existing);
        let valuing = Pass::of_years(preference.cost() * layers.len() as f64);
        let cost = programmes.iter().fold(valuing, |sum, programme| sum + programme.cost());
        let (existing, candidates) = programmes.split_last().ok_or_else(|| Refusal::internal("no programme"))?;
        let draw = Draw { cut: Cut::TOTALS, ..Draw::for_layers(&programmes, USUAL_YEARS, cost) };
        let (worths, method) = draw.run(&portfolio, self.method, context.budget, &mut warnings, |sample| {
            let mut worths =
                Position::new(sample, existing, candidates, context.budget)?.worths(&preference, context.budget)?;
            for entropic in &entropic {
                entropic.weighting.check(sample.size(), "measure", "Lower `risk_aversion`").at(entropic.field)?;
                worths.iter_mut().zip(&layers).for_each(|(worth, layer)| entropic.widen(worth, layer, sample.size()));
            }
            let error = worths.iter().map(|worth| worth.price.error / worth.price.value).fold(0.0, f64::max);
            Ok((worths, error))
        })?;

        warnings.extend(layers.iter().enumerate().filter_map(|(i, layer)| layer.doubts(i)));
        if let Some(i) = layers.iter().position(Layer::has_brokerage) {
            let message = format!(
                "Layer {i} has `brokerage`, which the reinsurer bears. It does not change what the cedent would pay."
            );
            warnings.push(Warning::new("term_not_used", message));
        }
        for (i, worth) in worths.iter().enumerate() {
            warnings.extend(method.shortfall(format_args!("the price of layer {i}"), worth.price));
            warnings.extend(method.few_recoveries(i, worth.recovering_years as f64));
        }
        for measure in [self.utility, self.capital] {
            if let Measure::Cvar { level } | Measure::Var { level } = measure {
                warnings.extend(method.thin_tail(level));
            }
        }
        warn_of_data(&portfolio, &layers, Reliance::WholeAccount, &mut warnings);
        Ok(IndifferenceReport {
            layers: layers.iter().zip(&worths).map(|(layer, worth)| ValuedLayer::new(layer, worth)).collect(),
            method,
            warnings,
        })
    }
}

/// An entropic measure of a model, which years too rare to be drawn may decide.
struct Entropic {
    field: &'static str,
    risk_aversion: f64,
    /// Its weight in the price.
    weight: f64,
    weighting: Weighting,
}

impl Entropic {
    /// The measure's own error passes into the price as far as the layer changes the weights of the missing years.
    fn widen(&self, worth: &mut Worth, layer: &Layer, size: f64) {
        let change = -(-self.risk_aversion * layer.share * layer.most()).exp_m1();
        worth.price = worth.price.with_error_at_least(self.weight * change * self.weighting.error(size));
    }
}

impl IndifferenceRequest {
    fn existing(&self, portfolio: &Portfolio) -> Result<Programme> {
        let existing = Programme::resolve(
            &self.existing,
            "existing",
            Purchase::Together,
            Setting::new(portfolio, self.subject_premium),
        )?;
        for (i, layer) in existing.layers.iter().enumerate() {
            check_terms(portfolio, layer, &Principle::Pure).at_item("existing", i)?;
            require!(
                layer.quoted_premium.is_some(),
                format_args!("existing/{i}/quoted_premium"),
                "Send the premium that was agreed."
            );
        }
        Ok(existing)
    }

    /// The candidate as the last layer of a programme, which holds the existing layers only if they meet by inuring.
    fn beside(&self, existing: &Programme, spec: &LayerSpec, portfolio: &Portfolio) -> Result<Programme> {
        let layer = spec.resolve(Setting::new(portfolio, self.subject_premium))?;
        check_terms(portfolio, &layer, &Principle::Pure)?;
        let all = [&existing.layers[..], std::slice::from_ref(&layer)].concat();
        let together = Programme::new(all, Purchase::Together).map_err(|_| {
            let detail = "With the `existing` layers this would cede more than the loss. Move it, lower its share, or give it another `inuring` number.";
            Refusal::invalid("attachment", detail)
        })?;
        Ok(if existing.layers.iter().all(|other| other.inuring == layer.inuring) {
            Programme::of(layer)
        } else {
            together
        })
    }

    fn entropic_weightings(
        &self,
        portfolio: &Portfolio,
        existing: &Programme,
        years: usize,
        context: Context,
    ) -> Result<Vec<Entropic>> {
        let Portfolio::Model(model) = portfolio else { return Ok(Vec::new()) };
        let (net, mut all) =
            (OnModel { model, programme: existing, party: Party::Net, budget: context.budget }, Vec::new());
        for (field, measure, weight) in
            [("utility", self.utility, 1.0), ("capital", self.capital, self.cost_of_capital)]
        {
            if let Measure::Entropic { risk_aversion } = measure {
                let weighting = net.entropic_weighting(risk_aversion, years)?;
                all.push(Entropic { field, risk_aversion, weight: weight / (1.0 + self.cost_of_capital), weighting });
            }
        }
        Ok(all)
    }

    /// Refuses a measure that is infinite on the model, or whose sampling error would be.
    fn check_tail(&self, portfolio: &Portfolio, existing: &Programme, candidates: &[Layer]) -> Result<()> {
        let Portfolio::Model(model) = portfolio else { return Ok(()) };
        let index = existing.tail(Party::Net, model).index;
        let unlimited =
            candidates.iter().any(|layer| layer.limit.min(layer.event_limit).min(layer.most()).is_infinite());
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
        let [lower, upper] = [worth.lower, worth.upper].map(Estimate::reported);
        let [price_on_line, lower_on_line, upper_on_line] =
            [worth.price, worth.lower, worth.upper].map(|figure| figure.over(layer.premium_on_line()).reported());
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
