//! What a layer should cost.

use super::rating::{PremiumRange, Ranging, Reliance, warn_of_data};
use super::{Analysis, Context};
use crate::engine::{self, About, Detail, Engine, Figure, Figures, Method, MethodUsed, Priced, Question, Subject};
use crate::loss::PortfolioSpec;
use crate::numeric::Estimate;
use crate::ranges::Level;
use crate::refusal::{At, Result, Warning};
use crate::risk::Principle;
use crate::treaty::{Layer, LayerSpec, LayerType, Party, Programme, Purchase, Setting};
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
    pub quantile: Quantile,
    /// This is the cedent's own premium for a year, of which rates and loss ratios are fractions.
    #[schema(exclusive_minimum = 0)]
    pub subject_premium: Option<f64>,
    /// This is the probability of each `premium_range` on a fitted portfolio. It is 0.9 by default.
    #[schema(minimum = 0.5, maximum = 0.99)]
    pub range_level: Option<f64>,
    #[serde(default)]
    pub method: Method,
}

/// Which amount VaR is where a level falls between two years: the `lower` (the default), or the `upper` as catastrophe
/// models take it, so that of n years the return period R is the (n/R)-th largest.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Quantile {
    #[default]
    Lower,
    Upper,
}

impl Quantile {
    /// The level whose lower quantile is this one. The upper is the lower at a level just above.
    fn lower_level(self, level: f64) -> f64 {
        /// This share of the tail is more than rounding, and less than any year.
        const JUST_ABOVE: f64 = 1e-10;
        if self == Self::Upper { (level + JUST_ABOVE * (1.0 - level)).next_up().min(1f64.next_down()) } else { level }
    }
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
    /// Present on a fitted portfolio, where it is far wider than `premium_error`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub premium_range: Option<PremiumRange>,
    /// The initial premium with no loading and no expenses.
    pub pure_premium: Option<f64>,
    pub pure_premium_error: Option<f64>,
    /// The premium for one year, divided by the limit.
    pub rate_on_line: Option<f64>,
    pub rate_on_line_error: Option<f64>,
    /// The premium for one year and for 100% of the layer, divided by the `subject_premium`. Present with one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate_error: Option<f64>,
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
    /// The lower quantile, unless `quantile` is `upper`.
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
    /// The quote for one year, divided by the limit.
    pub rate_on_line: Option<f64>,
    /// The quote for 100% and one year, divided by the `subject_premium`. Present if the request has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate: Option<f64>,
    /// The quote divided by the technical premium.
    pub ratio: Option<f64>,
    pub ratio_error: Option<f64>,
    pub verdict: Verdict,
    /// Premiums less expenses, brokerage and recoveries.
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
    /// Of the year's largest event. Present for the gross and the net.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub occurrence_tail: Option<Vec<Tail>>,
}

impl Analysis for PriceRequest {
    type Report = PriceReport;

    fn answer(&self, context: Context) -> Result<PriceReport> {
        let mut warnings = Vec::new();
        let portfolio = context.portfolio(&self.portfolio, &mut warnings)?;
        let setting = Setting::new(&portfolio, self.subject_premium);
        let programme = Programme::resolve(&self.layers, "layers", Purchase::of(self.programme), setting)?;
        let principle = &self.principle.resolve(&mut warnings).at("principle")?;
        let question = Question {
            principle,
            expenses: self.expenses,
            levels: &self.levels.iter().map(|&level| self.quantile.lower_level(level)).collect::<Vec<_>>(),
            cedent_loading: self.cedent_loading,
            detail: Detail::Everything,
            about: if self.programme { About::LayersAndTotals } else { About::Layers },
        };
        let priced = engine::price(&portfolio, &programme, &question, self.method, context.budget, &mut warnings)?;
        programme.doubts().for_each(|doubt| warnings.push(doubt));
        if portfolio.has_ground_up_losses() {
            self.assumed_attachments().for_each(|assumed| warnings.push(assumed));
        }
        if priced.method.years.is_some() {
            warnings.extend(priced.sample_warnings(&question));
        }

        let question = Question { levels: &self.levels, ..question };
        let layers = programme.layers.iter().zip(&priced.rows);
        let mut layers: Vec<_> =
            layers.map(|(layer, row)| PricedLayer::new(layer, &row.figures, row.engine, &question)).collect();
        let reliance = if self.programme { Reliance::WholeAccount } else { Reliance::RangedLayers };
        warn_of_data(&portfolio, &programme.layers, reliance, &mut warnings);
        Ranging {
            portfolio: &portfolio,
            programme: &programme,
            question,
            level: self.range_level,
            budget: context.budget,
        }
        .add_to(&mut layers, &mut warnings)?;
        Ok(PriceReport { layers, programme: self.programme_results(&priced), method: priced.method, warnings })
    }
}

impl PriceRequest {
    fn assumed_attachments(&self) -> impl Iterator<Item = Warning> {
        let is_silent = |spec: &LayerSpec| {
            spec.attachment.or(spec.franchise).is_none()
                && matches!(spec.kind, LayerType::ExcessOfLoss | LayerType::StopLoss)
        };
        let silent = self.layers.iter().enumerate().filter(move |(_, spec)| is_silent(spec));
        silent.map(|(i, _)| {
            Warning::new("attachment_assumed", format!("Layer {i} states no attachment, so it attaches at 0."))
        })
    }

    fn programme_results(&self, priced: &Priced) -> Option<ProgrammeResults> {
        let of = |party: Party| {
            let figures = priced.of(Subject::Total(party))?;
            let ((mean, mean_error), (sd, sd_error)) =
                (figures[Figure::Recovery].reported(), figures[Figure::Sd].reported());
            let largest = priced.of(Subject::Largest(party)).map(|largest| tail(largest, &self.levels));
            let occurrence_tail = (party != Party::Ceded).then(|| largest.unwrap_or_default());
            Some(AnnualLoss { mean, mean_error, sd, sd_error, tail: tail(figures, &self.levels), occurrence_tail })
        };
        Some(ProgrammeResults { gross: of(Party::Gross)?, ceded: of(Party::Ceded)?, net: of(Party::Net)? })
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
        let (on_line, rate) =
            (premium.over(layer.premium_on_line()), premium.over(layer.premium_on_subject().unwrap_or(f64::NAN)));
        let [on_line, rate] = [on_line, rate].map(Estimate::reported);
        let [pure, sd, score] =
            [Figure::PurePremium, Figure::Sd, Figure::CedentScore].map(|figure| figures[figure].reported());
        Self {
            name: layer.name.clone(),
            terms: layer.slip(),
            premium: premium.value,
            premium_error: premium.error,
            premium_range: None,
            pure_premium: pure.0,
            pure_premium_error: pure.1,
            rate_on_line: on_line.0,
            rate_on_line_error: on_line.1,
            rate: rate.0,
            rate_error: rate.1,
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
            quote: layer.quoted_premium.map(|quote| QuoteVerdict::new(layer, quote, figures)),
            method,
        }
    }
}

impl QuoteVerdict {
    fn new(layer: &Layer, quote: f64, figures: &Figures) -> Self {
        let premium = figures[Figure::Premium];
        let ratio = Estimate::new(1.0, premium.error / premium.value).scaled(quote / premium.value).reported();
        let [loss_ratio, loss] = [Figure::LossRatio, Figure::LossProbability].map(|figure| figures[figure].reported());
        Self {
            premium: quote,
            rate_on_line: Estimate::bare(quote).over(layer.premium_on_line()).reported().0,
            rate: layer.premium_on_subject().map(|subject| quote / subject),
            ratio: ratio.0,
            ratio_error: ratio.1,
            verdict: match quote - premium.value {
                margin if margin.abs() <= premium.error && premium.error > 0.0 => Verdict::TooCloseToCall,
                0.0.. => Verdict::Adequate,
                _ => Verdict::Inadequate,
            },
            expected_profit: figures[Figure::Profit].value,
            expected_profit_error: figures[Figure::Profit].error,
            loss_ratio: loss_ratio.0,
            loss_ratio_error: loss_ratio.1,
            loss_probability: loss.0,
            loss_probability_error: loss.1,
        }
    }
}
