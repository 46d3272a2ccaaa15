//! What a layer should cost.

use super::{Analysis, Context};
use crate::engine::{self, Engine, Figure, Figures, Method, MethodUsed, Question};
use crate::loss::PortfolioSpec;
use crate::ranges::Level;
use crate::refusal::{At, Result, Warning};
use crate::risk::Principle;
use crate::treaty::{Layer, LayerSpec, LayerType, Programme};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Prices each layer on the portfolio. The premium is solved against the premium finally paid, so paid reinstatements
/// and premium terms lower or raise it. Layers may overlap, as alternatives, unless `programme` is true.
#[derive(Debug, Deserialize, ToSchema)]
pub struct PriceRequest {
    pub portfolio: PortfolioSpec,
    #[schema(min_items = 1, max_items = 200)]
    pub layers: Vec<LayerSpec>,
    #[serde(default)]
    pub principle: Principle,
    /// This is the fraction of the premium that goes on brokerage and other costs: 0.15 is 15%.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    #[serde(default)]
    pub expenses: f64,
    /// These are confidence levels for VaR and CVaR, such as 0.995, and not tail probabilities.
    #[schema(value_type = Vec<Level>, max_items = 50)]
    #[serde(default)]
    pub levels: Vec<f64>,
    /// This is the weight of the standard deviation in `cedent_score`.
    #[schema(minimum = 0)]
    pub cedent_loading: Option<f64>,
    /// This says that all layers are bought together, and adds the gross, ceded and net results.
    #[serde(default)]
    pub programme: bool,
    #[serde(default)]
    pub method: Method,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct PriceReport {
    pub layers: Vec<PricedLayer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub programme: Option<ProgrammeResults>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

/// Amounts are at the layer's share. Each `x_error` is the error of `x`, and a figure that does not exist is null.
#[derive(Debug, Serialize, ToSchema)]
pub struct PricedLayer {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The layer in a slip's words, with its defaults spelt out.
    pub terms: String,
    /// The initial premium, divided by 1 − `expenses`.
    pub premium: f64,
    pub premium_error: f64,
    /// The initial premium with no loading and no expenses.
    pub pure_premium: Option<f64>,
    pub pure_premium_error: Option<f64>,
    /// The premium divided by the limit.
    pub rate_on_line: Option<f64>,
    pub rate_on_line_error: Option<f64>,
    pub expected_recovery: f64,
    pub expected_recovery_error: f64,
    pub sd_recovery: Option<f64>,
    pub sd_recovery_error: Option<f64>,
    pub expected_reinstatement_premium: f64,
    pub expected_reinstatement_premium_error: f64,
    /// Of any recovery in the year.
    pub attachment_probability: f64,
    pub attachment_probability_error: f64,
    /// Of having no cover left.
    pub exhaustion_probability: f64,
    pub exhaustion_probability_error: f64,
    /// Of the year's recovery, at each of the `levels`.
    pub tail: Vec<Tail>,
    /// The mean plus `cedent_loading` standard deviations of the premium paid and the losses to the layer that it does
    /// not recover. Present with a `cedent_loading`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cedent_score: Option<Option<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cedent_score_error: Option<Option<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quote: Option<QuoteVerdict>,
    /// The engine that gave this layer's premium.
    pub method: Engine,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Tail {
    pub level: f64,
    /// The lower quantile.
    pub var: Option<f64>,
    pub var_error: Option<f64>,
    /// The mean of the worst 1 − `level` of the probability.
    pub cvar: Option<f64>,
    pub cvar_error: Option<f64>,
}

/// The reinsurer's result at the `quoted_premium`.
#[derive(Debug, Serialize, ToSchema)]
pub struct QuoteVerdict {
    pub premium: f64,
    pub verdict: Verdict,
    /// Premiums less expenses and recoveries.
    pub expected_profit: f64,
    pub expected_profit_error: f64,
    /// Expected recoveries divided by expected premiums.
    pub loss_ratio: Option<f64>,
    pub loss_ratio_error: Option<f64>,
    pub loss_probability: Option<f64>,
    pub loss_probability_error: Option<f64>,
}

/// Whether the quote is above or below the technical `premium`, or within its error.
#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Adequate,
    Inadequate,
    TooCloseToCall,
}

/// The year's losses before reinsurance, those recovered, and those kept. Net is before premiums.
#[derive(Debug, Serialize, ToSchema)]
pub struct ProgrammeResults {
    pub gross: AnnualLoss,
    pub ceded: AnnualLoss,
    pub net: AnnualLoss,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct AnnualLoss {
    pub mean: Option<f64>,
    pub mean_error: Option<f64>,
    pub sd: Option<f64>,
    pub sd_error: Option<f64>,
    pub tail: Vec<Tail>,
}

impl Analysis for PriceRequest {
    type Report = PriceReport;

    fn answer(&self, context: Context) -> Result<PriceReport> {
        let mut warnings = Vec::new();
        let portfolio = context.portfolio(&self.portfolio, &mut warnings)?;
        let programme = Programme::resolve(&self.layers, "layers", self.programme)?;
        let principle = &self.principle.checked().at("principle")?;
        let question = Question {
            principle,
            expenses: self.expenses,
            levels: &self.levels,
            cedent_loading: self.cedent_loading,
            side_figures: true,
            rough: false,
            only: None,
        };
        let priced = engine::price(
            &portfolio,
            &programme,
            &question,
            self.programme,
            self.method,
            context.budget,
            &mut warnings,
        )?;

        let years = priced.method.years.unwrap_or(0) as f64;
        for (i, (spec, (figures, engine))) in self.layers.iter().zip(&priced.layers).enumerate() {
            if spec.attachment.is_none() && spec.kind != LayerType::QuotaShare && portfolio.has_ground_up_losses() {
                warnings.push(Warning::new(
                    "attachment_assumed",
                    format!("Layer {i} states no attachment, so it attaches at 0."),
                ));
            }
            if *engine != Engine::Exact {
                warnings.extend(priced.method.few_recoveries(i, (years * figures[Figure::Attachment].value).round()));
            }
        }
        warnings.extend(priced.method.thin_tail(question.highest_level()).filter(|_| !self.levels.is_empty()));
        let annual = |figures: &Figures| {
            let ((mean, mean_error), (sd, sd_error)) =
                (figures[Figure::Recovery].reported(), figures[Figure::Sd].reported());
            AnnualLoss { mean, mean_error, sd, sd_error, tail: tail(figures, &self.levels) }
        };
        let layers = programme.layers.iter().zip(&priced.layers);
        Ok(PriceReport {
            layers: layers
                .map(|(layer, (figures, engine))| PricedLayer::new(layer, figures, *engine, &question))
                .collect(),
            programme: match &priced.totals[..] {
                [gross, ceded, net] => {
                    Some(ProgrammeResults { gross: annual(gross), ceded: annual(ceded), net: annual(net) })
                }
                _ => None,
            },
            method: priced.method,
            warnings,
        })
    }
}

fn tail(figures: &Figures, levels: &[f64]) -> Vec<Tail> {
    let at = |(i, &level): (usize, &f64)| {
        let ((var, var_error), (cvar, cvar_error)) =
            (figures[Figure::Var(i)].reported(), figures[Figure::Cvar(i)].reported());
        Tail { level, var, var_error, cvar, cvar_error }
    };
    levels.iter().enumerate().map(at).collect()
}

impl PricedLayer {
    pub(super) fn new(layer: &Layer, figures: &Figures, method: Engine, question: &Question) -> Self {
        let premium = figures[Figure::Premium];
        let on_line =
            if layer.line().is_finite() { premium.scaled(1.0 / layer.line()).reported() } else { (None, None) };
        let [pure, sd, score, ratio, loss] =
            [Figure::PurePremium, Figure::Sd, Figure::CedentScore, Figure::LossRatio, Figure::LossProbability]
                .map(|figure| figures[figure].reported());
        let quote = layer.quoted_premium.map(|quote| QuoteVerdict {
            premium: quote,
            verdict: match quote - premium.value {
                margin if margin.abs() <= premium.error && premium.error > 0.0 => Verdict::TooCloseToCall,
                0.0.. => Verdict::Adequate,
                _ => Verdict::Inadequate,
            },
            expected_profit: figures[Figure::Profit].value,
            expected_profit_error: figures[Figure::Profit].error,
            loss_ratio: ratio.0,
            loss_ratio_error: ratio.1,
            loss_probability: loss.0,
            loss_probability_error: loss.1,
        });
        Self {
            name: layer.name.clone(),
            terms: layer.slip(),
            premium: premium.value,
            premium_error: premium.error,
            pure_premium: pure.0,
            pure_premium_error: pure.1,
            rate_on_line: on_line.0,
            rate_on_line_error: on_line.1,
            expected_recovery: figures[Figure::Recovery].value,
            expected_recovery_error: figures[Figure::Recovery].error,
            sd_recovery: sd.0,
            sd_recovery_error: sd.1,
            expected_reinstatement_premium: figures[Figure::ReinstatementPremium].value,
            expected_reinstatement_premium_error: figures[Figure::ReinstatementPremium].error,
            attachment_probability: figures[Figure::Attachment].value,
            attachment_probability_error: figures[Figure::Attachment].error,
            exhaustion_probability: figures[Figure::Exhaustion].value,
            exhaustion_probability_error: figures[Figure::Exhaustion].error,
            tail: tail(figures, question.levels),
            cedent_score: question.cedent_loading.map(|_| score.0),
            cedent_score_error: question.cedent_loading.map(|_| score.1),
            quote,
            method,
        }
    }
}
