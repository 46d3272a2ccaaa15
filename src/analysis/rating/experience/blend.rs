//! Blends a layer's own experience with a prior model by credibility, and builds the model that prices to the blend.

use crate::analysis::Context;
use crate::analysis::rating::matching::{Matched, Target};
use crate::budget::Budget;
use crate::engine::{self, Detail, Figure, Figures, Method, Priced, Question};
use crate::loss::{Claim, Kind, Portfolio, PortfolioSpec};
use crate::numeric::Estimate;
use crate::refusal::{Cause, Refusal, Result, Warning};
use crate::risk::Principle;
use crate::treaty::{Layer, LayerType, Party, Programme};
use crate::work;

const MOST_ROUNDS: usize = 30;
/// The model's expected recoveries are within this share of the blended losses, beside their own errors.
const TOLERANCE: f64 = 1e-6;

/// What the prior expects of one layer in a year.
#[derive(Clone, Copy)]
pub struct Expected {
    pub recovery: Estimate,
    /// Into the layer. A stop loss has at most one, the year's total.
    pub claims: f64,
    /// Before its aggregate terms and its share.
    loss: f64,
}

impl Expected {
    /// Bühlmann's weight for Poisson claims whose level is known to this coefficient of variation.
    pub fn credibility(&self, years: f64, cv: f64) -> f64 {
        let claims = self.claims * years;
        claims / (claims + 1.0 / (cv * cv))
    }
}

fn recoveries(
    portfolio: &Portfolio,
    programme: &Programme,
    budget: &Budget,
    warnings: &mut Vec<Warning>,
) -> Result<Priced> {
    let question = Question { detail: Detail::Everything, ..Question::premium_only(&Principle::Pure) };
    engine::price(portfolio, programme, &question, Method::Auto, budget, warnings)
}

pub fn expected(
    prior: &Portfolio,
    programme: &Programme,
    budget: &Budget,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Expected>> {
    let (priced, model) = (recoveries(prior, programme, budget, warnings)?, prior.as_model());
    let of_layer = |(i, (layer, figures)): (usize, (&Layer, &Figures))| {
        let mut expected = Expected { recovery: figures[Figure::Recovery], claims: 0.0, loss: 0.0 };
        if layer.kind == LayerType::StopLoss {
            return Ok(Expected { claims: figures[Figure::Attachment].value, ..expected });
        }
        // What inures under aggregate terms depends on the year's other claims, and is taken as used up.
        let part = |kind: Kind| programme.part(Party::Layer(i), kind).unwrap_or_else(|| layer.loss(kind));
        for source in &model.sources {
            budget.spend(work::EVALUATIONS_IN_MOMENT * work::TABLE_LOSS * source.severity.size() as f64)?;
            for (share, kind) in source.spells(&programme.times(Party::Layer(i))) {
                let (claim, count) = (Claim::new(&source.severity, &part(kind)), share * source.frequency.mean());
                expected.claims += count * claim.survival(0.0);
                expected.loss += count * claim.moment(1);
            }
        }
        for table in &model.tables {
            budget.spend(work::TABLE_LOSS * table.len() as f64)?;
            for year in table.active_years() {
                let weight = table.weight(year) / table.years as f64;
                for claim in table.year(year).filter(|claim| claim.amount > layer.threshold()) {
                    let loss = part(Kind { class: table.class_numbers[claim.kind.class as usize], ..claim.kind })
                        .at(claim.amount);
                    expected.claims += if loss > 0.0 { weight } else { 0.0 };
                    expected.loss += weight * loss;
                }
            }
        }
        Ok(expected)
    };
    programme.layers.iter().zip(priced.rows.iter().map(|row| &row.figures)).enumerate().map(of_layer).collect()
}

/// A model on which each layer's expected recovery is its blended loss, or else a warning that says why there is none.
pub fn model(
    programme: &Programme,
    prior: &[Expected],
    blended: &[f64],
    context: Context,
    warnings: &mut Vec<Warning>,
) -> Result<Option<PortfolioSpec>> {
    match search(programme, prior, blended, context) {
        Err(refusal) if matches!(refusal.cause, Cause::Invalid | Cause::NoSolution | Cause::Unsupported) => {
            let message = format!("No one model prices to all the blended losses, so `portfolio` is null. {refusal}");
            warnings.push(Warning::new("no_blended_model", message));
            Ok(None)
        }
        found => found.map(Some),
    }
}

/// A tower is matched before its aggregate terms, so each layer's target is moved by secants until its recovery is right.
fn search(programme: &Programme, prior: &[Expected], blended: &[f64], context: Context) -> Result<PortfolioSpec> {
    let target = |(index, layer): (usize, &Layer)| {
        let fault = |detail| Err(Refusal::invalid(format_args!("layers/{index}"), detail));
        if layer.kind != LayerType::ExcessOfLoss || layer.tells_claims_apart() || programme.stages().len() > 1 {
            return fault("A model is built only for a tower of excess of loss layers that all see the same claims.");
        }
        if prior[index].recovery.value <= 0.0 {
            return fault("No claim of the prior reaches this layer.");
        }
        let expected_loss = prior[index].loss * blended[index] / prior[index].recovery.value;
        Ok(Target { index, low: layer.attachment, high: layer.attachment + layer.limit, expected_loss })
    };
    let mut targets: Vec<Target> = programme.layers.iter().enumerate().map(target).collect::<Result<_>>()?;
    let lowest = (0..targets.len()).min_by(|&a, &b| targets[a].low.total_cmp(&targets[b].low)).unwrap_or(0);
    let top =
        targets.iter().map(|target| if target.high.is_finite() { target.high } else { target.low }).reduce(f64::max);
    let mut secants = vec![Secant::default(); targets.len()];
    let mut worst = 0;
    for _ in 0..MOST_ROUNDS {
        // The claims into the lowest layer keep the prior's mean size.
        let entry_rate = prior[lowest].claims * targets[lowest].expected_loss / prior[lowest].loss;
        let spec = Matched::to_tower(&targets, Some(entry_rate), context.budget)?.portfolio(top);
        let priced =
            recoveries(&context.portfolio(&spec, &mut Vec::new())?, programme, context.budget, &mut Vec::new())?;
        let recovery = |i: usize| priced.rows[i].figures[Figure::Recovery];
        let is_off =
            |i: &usize| (recovery(*i).value - blended[*i]).abs() > TOLERANCE * blended[*i] + recovery(*i).error / 2.0;
        let Some(off) = (0..targets.len()).find(is_off) else { return Ok(spec) };
        worst = off;
        for (i, (target, secant)) in targets.iter_mut().zip(&mut secants).enumerate() {
            target.expected_loss *= secant.step((recovery(i).value / blended[i]).ln()).exp();
        }
    }
    Err(Refusal::invalid(
        format_args!("layers/{worst}"),
        "Its aggregate terms keep its recovery from the blended loss.",
    ))
}

/// The last miss and step, both in logarithms.
#[derive(Clone, Copy, Default)]
struct Secant {
    miss: f64,
    step: f64,
}

impl Secant {
    fn step(&mut self, miss: f64) -> f64 {
        let slope = if self.step == 0.0 { 1.0 } else { ((miss - self.miss) / self.step).clamp(0.2, 20.0) };
        *self = Self { miss, step: (-miss / slope).clamp(-1.0, 1.0) };
        self.step
    }
}
