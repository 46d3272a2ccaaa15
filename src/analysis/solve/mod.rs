//! The term that meets a premium.

mod scan;
mod search;

use super::price::PricedLayer;
use super::rating::{Ranging, Reliance, warn_of_data};
use super::{Analysis, Context};
use crate::engine::{Detail, Method, MethodUsed, Priced, Question, check_terms};
use crate::loss::PortfolioSpec;
use crate::numeric::to_digits;
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::risk::Principle;
use crate::treaty::{Layer, LayerSpec, LayerType, Programme, Setting};
use search::Search;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Finds the value of one of the layer's terms at which its premium meets a target. If several values do, it is the one
/// nearest the layer's own, with the warning `other_solutions`. A target out of reach is refused with the range that can be reached.
#[derive(Debug, Deserialize, ToSchema)]
pub struct SolveRequest {
    pub portfolio: PortfolioSpec,
    pub layer: LayerSpec,
    #[serde(default)]
    pub principle: Principle,
    /// This is the fraction of the premium that goes on brokerage and other costs: 0.15 is 15%.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    #[serde(default)]
    pub expenses: f64,
    pub vary: Term,
    pub target: Target,
    /// This is the cedent's own premium for a year, of which rates and loss ratios are fractions.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
    #[serde(default)]
    pub method: Method,
}

/// The term to solve for. `reinstatement_rate` is one rate for all reinstatements.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    Attachment,
    Limit,
    AggregateDeductible,
    ReinstatementRate,
}

/// One of the two.
#[derive(Debug, Deserialize, ToSchema)]
pub struct Target {
    #[schema(exclusive_minimum = 0)]
    pub premium: Option<f64>,
    /// This is a year's premium as a fraction of the limit: 0.1 is 10%.
    #[schema(exclusive_minimum = 0)]
    pub rate_on_line: Option<f64>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SolveReport {
    pub vary: Term,
    pub value: f64,
    pub value_error: f64,
    /// Priced at that value.
    pub layer: PricedLayer,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

impl Analysis for SolveRequest {
    type Report = SolveReport;

    fn answer(&self, context: Context) -> Result<SolveReport> {
        let mut warnings = Vec::new();
        let portfolio = &context.portfolio(&self.portfolio, &mut warnings)?;
        let principle = &self.principle.resolve(&mut warnings).at("principle")?;
        let target = match self.target {
            Target { premium: Some(target), rate_on_line: None }
            | Target { premium: None, rate_on_line: Some(target) } => target,
            _ => return Err(Refusal::invalid("target", "Send either a `premium` or a `rate_on_line`.")),
        };
        self.check_term()?;
        let setting = Setting::new(portfolio, self.subject_premium);
        let layer = self.layer_at(self.start(), setting)?;
        warnings.extend(layer.doubts(0));
        check_terms(portfolio, &layer, principle).at("layer")?;
        require!(
            self.target.premium.is_some() || layer.line().is_finite(),
            "target/rate_on_line",
            "An unlimited layer has no rate on line. Send a `premium`."
        );

        let question = Question { expenses: self.expenses, ..Question::premium_only(principle) };
        let search = Search::new(self, portfolio, question, target, context.budget)?;
        let value = search.nearest_root(&mut warnings)?;
        let value_error = search.error_of(value)?;
        let layer = self.layer_at(value, setting)?;
        let Priced { rows, method } = search.price(
            layer.clone(),
            &Question { detail: Detail::Everything, ..question },
            search.method,
            &mut warnings,
        )?;
        let programme = &Programme::of(layer);
        let mut layer = PricedLayer::new(&programme.layers[0], &rows[0].figures, rows[0].engine, &question);
        layer.terms = self.layer_for_words(value, setting)?.slip();
        warn_of_data(portfolio, &programme.layers, Reliance::Layers, &mut warnings);
        Ranging { portfolio, programme, question, level: None, budget: context.budget }
            .add_to(std::slice::from_mut(&mut layer), &mut warnings)?;
        Ok(SolveReport { vary: self.vary, value, value_error, layer, method, warnings })
    }
}

impl SolveRequest {
    fn check_term(&self) -> Result<()> {
        require!(
            !matches!(
                (self.layer.kind, self.vary),
                (LayerType::QuotaShare | LayerType::Surplus, Term::Attachment) | (LayerType::Surplus, Term::Limit)
            ),
            "vary",
            "A proportional treaty has no such term. Vary another, or change the layer's `type`."
        );
        require!(
            self.vary != Term::ReinstatementRate || self.layer.reinstatements.is_some(),
            "layer/reinstatements",
            "Send the reinstatements whose rate is sought."
        );
        Ok(())
    }

    /// The layer's own value of the term. Of several reinstatement rates it is the first.
    fn own(&self) -> f64 {
        let LayerSpec { attachment, limit, aggregate_deductible, ref reinstatements, .. } = self.layer;
        let rate = reinstatements.as_ref().and_then(|terms| terms.rate.or(terms.rates.as_ref()?.first().copied()));
        match self.vary {
            Term::Attachment => attachment.unwrap_or(0.0),
            Term::Limit => limit.unwrap_or(f64::INFINITY),
            Term::AggregateDeductible => aggregate_deductible.unwrap_or(0.0),
            Term::ReinstatementRate => rate.unwrap_or(0.0),
        }
    }

    /// That value, or else one of the right size that is above 0 and finite.
    fn start(&self) -> f64 {
        let amounts =
            [self.layer.limit, self.layer.attachment, self.target.premium.filter(|_| self.layer.is_in_money())]
                .into_iter()
                .flatten();
        let others = amounts.filter(|_| self.vary != Term::ReinstatementRate);
        [self.own()].into_iter().chain(others).find(|size| *size > 0.0 && size.is_finite()).unwrap_or(1.0)
    }

    /// With the value to seven digits, as nobody would write more on a slip.
    pub fn layer_for_words(&self, value: f64, setting: Setting) -> Result<Layer> {
        self.layer_at(to_digits(value, 7), setting).or_else(|_| self.layer_at(value, setting))
    }

    pub fn layer_at(&self, value: f64, setting: Setting) -> Result<Layer> {
        let mut spec = self.layer.clone();
        match (self.vary, &mut spec.reinstatements) {
            (Term::Attachment, _) => spec.attachment = Some(value),
            (Term::Limit, None) => spec.limit = Some(value),
            (Term::Limit, Some(_)) => (spec.limit, spec.aggregate_limit) = (Some(value), None),
            (Term::AggregateDeductible, _) => spec.aggregate_deductible = Some(value),
            (Term::ReinstatementRate, terms) => {
                terms.iter_mut().for_each(|terms| (terms.rate, terms.rates) = (Some(value), None))
            }
        }
        spec.resolve(setting).at("layer")
    }
}
