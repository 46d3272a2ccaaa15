//! The range of a premium over the models that a fit leaves possible. Each of them is priced in full.

use crate::analysis::PricedLayer;
use crate::budget::Budget;
use crate::engine::{self, About, Detail, Figure, Method, Question, Sampling, Simulation};
use crate::loss::{Fitted, Model, Portfolio, Source};
use crate::numeric::Estimate;
use crate::refusal::{Cause, Result, Warning};
use crate::risk::Principle;
use crate::treaty::{Layer, Programme, rounded};
use crate::work;
use rayon::prelude::*;
use serde::Serialize;
use std::collections::BTreeMap;
use utoipa::ToSchema;

const USUAL_LEVEL: f64 = 0.9;
/// A draw's premium need not be finer than the draws are apart, so it is not refined. Its error joins the range's.
const EXACTLY: Method = Method::Exact { tolerance: Some(2e-3) };
/// For each draw, where there is no exact method.
const SIMULATED_YEARS: f64 = 20_000.0;
/// The draws are priced in rounds, each given by its first index and its stride. Every round doubles their number and
/// keeps them evenly spread, so the range can stop after any.
const ROUNDS: [(usize, usize); 4] = [(4, 8), (0, 8), (2, 4), (1, 2)];
/// A further round begins if so many times its likely work is left.
const WORK_MARGIN: f64 = 1.5;
/// A layer that a draw reaches with a smaller chance than this is taken as free. Such faint tails need the finest grids.
const NEGLIGIBLE_CHANCE: f64 = 1e-9;
/// A quantile is a mean of the draws within this share of its tail's probability, which steadies it.
const SMOOTHING: f64 = 0.35;
/// The error comes from the spread of so many interleaved parts of the draws, with Student's t for their number.
const PARTS: usize = 4;
const STUDENT_95: f64 = 3.182;
/// The best fit's premium draws a warning if it is further than this factor from the mean.
const FAR: f64 = 2.0;

/// Where the premium lies, given the losses that the model was fitted to. It covers the uncertainty of the frequency, of
/// the parameters and of the family. Each `x_error` comes from the limited number of draws, and from their own errors.
#[derive(Debug, Serialize, ToSchema)]
pub struct PremiumRange {
    /// The probability that the premium lies between `low` and `high`.
    pub level: f64,
    pub low: Option<f64>,
    pub low_error: Option<f64>,
    /// Null if the premium may be infinite.
    pub mean: Option<f64>,
    pub mean_error: Option<f64>,
    /// Null if it is infinite.
    pub high: Option<f64>,
    pub high_error: Option<f64>,
    /// How many models were priced.
    pub draws: usize,
}

pub struct Ranging<'a> {
    pub portfolio: &'a Portfolio,
    pub programme: &'a Programme,
    pub question: Question<'a>,
    pub level: Option<f64>,
    pub budget: &'a Budget,
}

/// The fit behind a source, if it has draws.
fn drawn(source: &Source) -> Option<&Fitted> {
    source.fitted.as_deref().filter(|fitted| !fitted.draws.is_empty())
}

/// The model with each fitted source replaced by one of its draws, at `place` in [0, 1) along the first one's list.
fn possible(model: &Model, place: f64) -> Model {
    let (mut possible, mut seen) = (model.clone(), Vec::new());
    for (own, source) in possible.sources.iter_mut().zip(&model.sources) {
        let Some(fitted) = drawn(source) else { continue };
        // Two parts that carry the same fit are wrong together, and others independently.
        let number = seen.iter().position(|other: &&Fitted| other.is_same_as(fitted)).unwrap_or(seen.len());
        seen.push(fitted);
        let count = fitted.draws.len();
        *own = fitted.draws[shuffled((place * count as f64) as usize, count, number)].in_place_of(source);
    }
    possible
}

/// The same indices in another order for each `number` above 0.
fn shuffled(index: usize, count: usize, number: usize) -> usize {
    fn common_divisor(a: usize, b: usize) -> usize {
        if b == 0 { a } else { common_divisor(b, a % b) }
    }
    let near = (count as f64 * (number as f64 * std::f64::consts::SQRT_2).fract()) as usize;
    let stride = (near..).find(|stride| common_divisor(*stride, count) == 1).unwrap_or(1);
    (index * stride + near) % count
}

impl Ranging<'_> {
    /// Gives each of the programme's layers its range, if the portfolio carries draws.
    pub fn add_to(&self, layers: &mut [PricedLayer], warnings: &mut Vec<Warning>) -> Result<()> {
        let Portfolio::Model(model) = self.portfolio else { return Ok(()) };
        let Some(draws) = model.sources.iter().filter_map(drawn).map(|fitted| fitted.draws.len()).max() else {
            return Ok(());
        };
        let premiums = self.all_premiums(model, draws)?;
        if premiums.is_empty() {
            let message = "These figures use the best fit alone: a range would take more work than a request may. Price \
                fewer layers, or send this to /jobs.";
            warnings.push(Warning::new("best_fit_alone", message));
            return Ok(());
        }
        for (i, layer) in layers.iter_mut().enumerate() {
            let own: Vec<Estimate> = premiums.iter().map(|draw| draw[i]).collect();
            let range = PremiumRange::of(&own, self.level.unwrap_or(USUAL_LEVEL));
            warnings.extend(range.doubt(i, layer.premium));
            layer.premium_range = Some(range);
        }
        Ok(())
    }

    /// By draw and layer, for as many draws as can be afforded.
    fn all_premiums(&self, model: &Model, draws: usize) -> Result<Vec<Vec<Estimate>>> {
        let at =
            |index: usize| Ok((index, self.premiums(possible(model, (index as f64 + 0.5) / draws as f64), index)?));
        let (allowance, mut priced) = (self.budget.left(), BTreeMap::new());
        for (first, stride) in ROUNDS {
            if self.budget.left() < WORK_MARGIN * (allowance - self.budget.left()) {
                break;
            }
            match (first.min(draws)..draws).into_par_iter().step_by(stride).map(at).collect::<Result<Vec<_>>>() {
                Err(refusal) if refusal.cause == Cause::TooMuchWork => break,
                round => priced.extend(round?),
            }
        }
        Ok(priced.into_values().collect())
    }

    /// Nothing, give or take the limit at that chance, if the principle leaves the chance of any claim negligible.
    fn negligible_premium(&self, model: &Model, layer: &Layer) -> Option<Estimate> {
        let principle = self.question.principle;
        let claims = |source: &Source| source.frequency.mean() * source.severity.share_above(layer.threshold());
        let chance = (layer.term.years as f64 * model.sources.iter().map(claims).sum::<f64>()).min(1.0);
        let chance = match (principle, principle.distortions()) {
            (Principle::Pure | Principle::ExpectedValue { .. }, _) => chance,
            (_, Some([loss, _])) if !principle.has_transforms() => loss.at(chance),
            (Principle::StandardDeviation { .. } | Principle::CostOfCapital { .. }, _) => chance.sqrt(),
            // A tilt, a transform or a variance may make much of any chance.
            _ => return None,
        };
        let is_negligible = chance < NEGLIGIBLE_CHANCE && layer.limit.is_finite() && model.tables.is_empty();
        is_negligible.then(|| Estimate::new(0.0, chance * layer.line() / (1.0 - self.question.expenses)))
    }

    /// Each layer's premium on one possible model. It is infinite where no premium will do.
    fn premiums(&self, model: Model, seed: usize) -> Result<Vec<Estimate>> {
        let negligible: Vec<_> =
            self.programme.layers.iter().map(|layer| self.negligible_premium(&model, layer)).collect();
        let portfolio = &Portfolio::Model(model);
        let layers = self.programme.layers.len();
        let price = |about: About, method: Method| {
            self.budget.spend(work::RANGED_LAYER * layers as f64)?;
            let question =
                Question { about, detail: Detail::FirstPremium, levels: &[], cedent_loading: None, ..self.question };
            let priced = engine::price(portfolio, self.programme, &question, method, self.budget, &mut Vec::new())?;
            Ok(priced.rows.iter().map(|row| row.figures[Figure::Premium]).collect::<Vec<_>>())
        };
        let fails = |premiums: &Result<Vec<_>>, cause| premiums.as_ref().is_err_and(|refusal| refusal.cause == cause);
        if negligible.iter().all(Option::is_none) {
            let together = price(About::Layers, EXACTLY);
            if !fails(&together, Cause::Unsupported) && !fails(&together, Cause::NoSolution) {
                return together;
            }
        }
        let settings = Simulation { years: None, tolerance: None, seed: seed as u64, sampling: Sampling::default() };
        let alone = |i: usize| {
            let mut premiums = price(About::Only(i), EXACTLY);
            if fails(&premiums, Cause::Unsupported) {
                premiums = price(About::Only(i), Method::simulating(SIMULATED_YEARS, settings));
            }
            if fails(&premiums, Cause::NoSolution) { Ok(Estimate::new(f64::INFINITY, 0.0)) } else { Ok(premiums?[0]) }
        };
        negligible.iter().enumerate().map(|(i, premium)| premium.map_or_else(|| alone(i), Ok)).collect()
    }
}

impl PremiumRange {
    fn of(premiums: &[Estimate], level: f64) -> Self {
        let tail = (1.0 - level) / 2.0;
        let (low, low_error) = with_error(premiums, |sorted| quantile(sorted, tail)).reported();
        let (mean, mean_error) = with_error(premiums, |all| all.iter().sum::<f64>() / all.len() as f64).reported();
        let (high, high_error) = with_error(premiums, |sorted| quantile(sorted, 1.0 - tail)).reported();
        Self { level, low, low_error, mean, mean_error, high, high_error, draws: premiums.len() }
    }

    fn doubt(&self, layer: usize, best: f64) -> Option<Warning> {
        let message = match self.mean {
            Some(mean) if mean > FAR * best || best > FAR * (mean + self.mean_error.unwrap_or(0.0)) => format!(
                "Layer {layer} costs {} at the best fit, and {} on average over the models that the \
                 losses allow. Go by its `premium_range`.",
                rounded(best),
                rounded(mean)
            ),
            Some(_) => return None,
            None => format!(
                "Layer {layer} has no finite premium under some of the models that the losses allow, so its \
                 `premium_range` has no mean. Give it a limit, or the severity a `cap`."
            ),
        };
        Some(Warning::new("best_fit_far_from_mean", message))
    }
}

/// A statistic of the sorted premiums. Its error is its spread over parts of them, plus what their own errors can move it.
fn with_error(premiums: &[Estimate], statistic: impl Fn(&[f64]) -> f64) -> Estimate {
    let of = |mut values: Vec<f64>| {
        values.sort_unstable_by(f64::total_cmp);
        statistic(&values)
    };
    let value = of(premiums.iter().map(|premium| premium.value).collect());
    let raised = of(premiums.iter().map(|premium| premium.value + premium.error).collect());
    let part = |first: usize| of(premiums.iter().skip(first).step_by(PARTS).map(|premium| premium.value).collect());
    let squares: f64 = (0..PARTS.min(premiums.len())).map(|first| (part(first) - value).powi(2)).sum();
    let spread = STUDENT_95 * (squares / (PARTS * (PARTS - 1)) as f64).sqrt();
    // A part's quantile may be infinite where the whole's is not.
    Estimate::new(value, if spread.is_finite() { spread + (raised - value) } else { value })
}

/// The mean of the values near this rank, with weights that fall in a straight line.
fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let count = sorted.len() as f64;
    let (rank, reach) = (probability * count - 0.5, (SMOOTHING * probability.min(1.0 - probability) * count).max(1.0));
    let near = (0..sorted.len())
        .map(|i| (1.0 - (i as f64 - rank).abs() / reach, sorted[i]))
        .filter(|(weight, _)| *weight > 0.0);
    let smoothed =
        near.clone().map(|(weight, value)| weight * value).sum::<f64>() / near.map(|(weight, _)| weight).sum::<f64>();
    if smoothed.is_finite() { smoothed } else { sorted[(rank.round() as usize).min(sorted.len() - 1)] }
}
