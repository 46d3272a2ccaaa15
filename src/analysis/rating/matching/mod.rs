//! The model that gives back a tower's expected losses, or a list of return periods.

mod model;
mod tower;

pub use tower::Target;

use crate::analysis::{Analysis, Context};
use crate::budget::Budget;
use crate::engine::MethodUsed;
use crate::loss::{Curve, PiecewisePareto, PortfolioSpec};
use crate::numeric::Estimate;
use crate::refusal::{Refusal, Result, Warning, require};
use crate::treaty::money;
use crate::work;
use model::{Piece, Tail, USUAL_ALPHA};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The model gives back each expected loss to this share, or is refused.
const TOLERANCE: f64 = 1e-7;

/// Builds a Poisson piecewise Pareto that gives back every expected loss, or every return period. Send one of the two
/// lists. The answer's `portfolio` is ready for `/price`.
#[derive(Debug, Deserialize, ToSchema)]
pub struct MatchRequest {
    #[schema(min_items = 1, max_items = 100)]
    pub layers: Option<Vec<LayerLoss>>,
    #[schema(min_items = 1, max_items = 400)]
    pub return_periods: Option<Vec<ReturnPeriod>>,
}

/// A band of each claim, at 100% and with no aggregate terms.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
pub struct LayerLoss {
    /// Leave it out for an unlimited layer.
    #[schema(exclusive_minimum = 0)]
    pub limit: Option<f64>,
    #[schema(minimum = 0)]
    pub attachment: f64,
    /// This is for a year.
    #[schema(exclusive_minimum = 0)]
    pub expected_loss: f64,
}

/// The year's largest loss exceeds `loss` once in so many `years`.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
pub struct ReturnPeriod {
    #[schema(exclusive_minimum = 1)]
    pub years: f64,
    #[schema(exclusive_minimum = 0)]
    pub loss: f64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MatchReport {
    pub portfolio: PortfolioSpec,
    /// The same model, from the lowest threshold up.
    pub pieces: Vec<Piece>,
    /// What the model gives for each of the request's layers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<MatchedLayer>,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MatchedLayer {
    /// Such as "5m xs 5m".
    pub terms: String,
    pub expected_loss: f64,
    pub expected_loss_error: f64,
    /// The expected number of claims into the layer in a year. The targets bound it, and do not fix it.
    pub claims: f64,
}

impl Analysis for MatchRequest {
    type Report = MatchReport;

    fn answer(&self, context: Context) -> Result<MatchReport> {
        let matched = match (&self.layers, &self.return_periods) {
            (Some(layers), None) => {
                let target = |(index, layer): (usize, &LayerLoss)| Target {
                    index,
                    low: layer.attachment,
                    high: layer.attachment + layer.limit.unwrap_or(f64::INFINITY),
                    expected_loss: layer.expected_loss,
                };
                Matched::to_tower(&layers.iter().enumerate().map(target).collect::<Vec<_>>(), None, context.budget)?
            }
            (None, Some(periods)) => Matched::to_return_periods(periods)?,
            _ => return Err(Refusal::invalid("layers", "Send either `layers` or `return_periods`.")),
        };
        let mut warnings = Vec::new();
        let targets = self.layers.as_ref().map_or(0, Vec::len) + self.return_periods.as_ref().map_or(0, Vec::len);
        let last_alpha = matched.tail.pieces.last().map_or(USUAL_ALPHA, |piece| piece.alpha);
        if targets == 1 {
            let message = format!("One target says nothing of the tail's slope, so alpha is taken as {last_alpha}.");
            warnings.push(Warning::new("alpha_assumed", message));
        }
        if last_alpha <= 1.0 {
            let message = format!(
                "Above the targets the model goes on with an alpha of {last_alpha:.3}, and has no finite mean. Price only \
                 limited layers, or add a `cap`."
            );
            warnings.push(Warning::new("infinite_mean", message));
        }
        let method = MethodUsed::exact(TOLERANCE, Vec::new());
        Ok(MatchReport {
            portfolio: matched.portfolio(None),
            pieces: matched.tail.pieces,
            layers: matched.layers,
            method,
            warnings,
        })
    }
}

pub struct Matched {
    tail: Tail,
    /// The lowest amount of which the targets tell.
    threshold: f64,
    layers: Vec<MatchedLayer>,
}

impl Matched {
    pub fn portfolio(&self, blended_up_to: Option<f64>) -> PortfolioSpec {
        self.tail.portfolio(self.threshold, blended_up_to)
    }

    /// `entry_rate` is the rate of claims into the lowest layer, if that is known.
    pub fn to_tower(targets: &[Target], entry_rate: Option<f64>, budget: &Budget) -> Result<Self> {
        budget.spend(work::MATCHED_LAYER * targets.len() as f64 + (targets.len() as f64).powi(4) / 2.0)?;
        for target in targets {
            require!(
                target.high > target.low,
                format!("layers/{}/limit", target.index),
                "This is lost beside the attachment. Check both."
            );
        }
        let mut tail = tower::matched(targets, entry_rate)?;
        tail.end_above(targets.iter().map(|target| target.high).fold(0.0, f64::max));
        let too_close = |target: &Target| {
            let detail = "No piecewise Pareto with alphas up to a million meets this expected loss. Its rate on line is too \
                close to a neighbour's, or too far from it. Join the layers, or check their units.";
            Refusal::no_solution(detail).at(format_args!("layers/{}", target.index))
        };
        if let Some(piece) = tail.too_steep() {
            let distance = |target: &&Target| (piece.threshold.clamp(target.low, target.high) - piece.threshold).abs();
            return Err(too_close(
                targets.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(&targets[0]),
            ));
        }
        let (thresholds, alphas): (Vec<f64>, Vec<f64>) = tail.pieces.iter().map(|it| (it.threshold, it.alpha)).unzip();
        let curve = Curve::PiecewisePareto(PiecewisePareto::new(&thresholds, &alphas, f64::INFINITY).into());
        let rate = tail.pieces[0].rate;
        let checked = |target: &Target| {
            let loss = Estimate::closed_form(rate * curve.band_moment(1, target.low, target.low, target.high));
            let layer = MatchedLayer {
                terms: format!("{} xs {}", money(target.high - target.low), money(target.low)),
                expected_loss: loss.value,
                expected_loss_error: loss.error,
                claims: rate * curve.survival(target.low),
            };
            ((loss.value / target.expected_loss - 1.0).abs() <= TOLERANCE)
                .then_some(layer)
                .ok_or_else(|| too_close(target))
        };
        let layers = targets.iter().map(checked).collect::<Result<_>>()?;
        Ok(Self { tail, threshold: targets.iter().map(|target| target.low).fold(f64::INFINITY, f64::min), layers })
    }

    /// The year's largest loss stays below an amount with the chance exp(−rate of claims above it).
    fn to_return_periods(periods: &[ReturnPeriod]) -> Result<Self> {
        let mut order: Vec<usize> = (0..periods.len()).collect();
        order.sort_by(|&a, &b| periods[a].years.total_cmp(&periods[b].years));
        let rate = |period: ReturnPeriod| -(-1.0 / period.years).ln_1p();
        let mut tail = Tail::default();
        for &[lower, upper] in order.array_windows() {
            let (field, lower, upper) = (format!("return_periods/{upper}"), periods[lower], periods[upper]);
            require!(
                upper.years > lower.years,
                field,
                "The period of {} years is listed twice. Keep one.",
                upper.years
            );
            tail.add(lower.loss, rate(lower), (rate(lower) / rate(upper)).ln() / (upper.loss / lower.loss).ln());
            require!(
                upper.loss > lower.loss && tail.too_steep().is_none(),
                field,
                "A rarer loss is a larger one. Send clearly more than {}, the loss of {} years, or drop this point.",
                lower.loss,
                lower.years
            );
        }
        if let [only] = periods[..] {
            tail.add(only.loss, rate(only), USUAL_ALPHA);
        }
        tail.end_above(periods.iter().map(|period| period.loss).fold(0.0, f64::max));
        Ok(Self { threshold: tail.pieces.first().map_or(0.0, |piece| piece.threshold), tail, layers: Vec::new() })
    }
}
