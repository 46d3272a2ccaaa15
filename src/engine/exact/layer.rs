//! One layer's figures from the distribution of its total.

use super::{Grid, Needs, Progress, Stream, Total, pro_rata};
use crate::budget::Budget;
use crate::engine::closed_form::forget_reinstatement_covariances;
use crate::engine::{Figure, Figures, GridUsed, Question};
use crate::loss::Season;
use crate::numeric::{Estimate, sorted_distinct};
use crate::refusal::{Refusal, Result};
use crate::risk::{Distortion, Outcome, Outcomes, RECOVERY, REINSTATED, TOTAL, YearMoments};
use crate::treaty::Layer;
use std::cell::RefCell;

/// The relative error aimed at for deviations, probabilities and quantiles.
const SIDE_TOLERANCE: f64 = 1e-3;

/// A layer's year, on one grid. Everything in it rises with the total, so the outcomes need no ranking.
pub struct LayerYear<'a> {
    layer: &'a Layer,
    total: &'a Total<'a>,
    outcomes: Vec<Outcome>,
}

impl<'a> LayerYear<'a> {
    pub fn new(layer: &'a Layer, total: &'a Total<'a>) -> Self {
        let mut outcomes = Vec::with_capacity(total.len() + 2);
        for atom in total.atoms() {
            outcomes.push(outcome(layer, atom));
        }
        Self { layer, total, outcomes }
    }

    pub fn moments(&self) -> YearMoments {
        let mut moments = Outcome::moments(&self.outcomes);
        if self.total.beyond.square.is_infinite() {
            moments.covariance[TOTAL][TOTAL] = f64::INFINITY;
            if self.layer.cover.is_infinite() {
                moments.covariance[RECOVERY][RECOVERY] = f64::INFINITY;
            }
        }
        if self.total.beyond.mean.is_infinite() {
            moments.mean[TOTAL] = f64::INFINITY;
        }
        moments
    }

    fn var_and_cvar(&self, level: f64) -> (f64, f64) {
        let var = self.layer.share * self.layer.recovery(self.total.quantile(level));
        let cvar = var + self.mean(&|year| (year.recovery - var).max(0.0)) / (1.0 - level);
        (var, if self.total.beyond.mean.is_infinite() && self.layer.cover.is_infinite() { f64::INFINITY } else { cvar })
    }

    /// The reinsurer's loss is linear between kinks, so its sign changes at totals that can be found exactly.
    /// The error is the blur at those totals.
    fn loss_probability(&self, question: &Question, quote: f64) -> Estimate {
        let layer = self.layer;
        let loss = |z: f64| {
            let year = outcome(layer, (z, 0.0));
            question.loss_at_quote(layer, quote, year.recovery, year.reinstated)
        };
        let floating = layer
            .premium_terms
            .into_iter()
            .flat_map(|terms| terms.kinks(quote))
            .map(|s| layer.total_for(s / layer.share));
        let edges = sorted_distinct(layer.kinks().into_iter().chain(floating).chain([0.0, 1e100]).collect());
        let chance = |edge: &[f64]| {
            let (at_low, at_high) = (loss(edge[0]), loss(edge[1]));
            let crossing = || edge[0] + (edge[1] - edge[0]) * (at_low / (at_low - at_high));
            let above = |z: f64| self.total.exceeds(z);
            match (at_low > 0.0, at_high > 0.0) {
                (false, false) => Estimate::default(),
                (true, true) => Estimate::new(above(edge[0]) - above(edge[1]), 0.0),
                (false, true) => Estimate::new(above(crossing()) - above(edge[1]), self.total.blur(crossing())),
                (true, false) => {
                    Estimate::new(above(edge[0]) - self.total.reaches(crossing()), self.total.blur(crossing()))
                }
            }
        };
        edges.windows(2).map(chance).fold(Estimate::default(), |sum, part| sum + part)
    }
}

#[inline]
fn outcome(layer: &Layer, (total, probability): (f64, f64)) -> Outcome {
    let recovery = layer.recovery(total);
    Outcome {
        probability,
        recovery: layer.share * recovery,
        reinstated: layer.reinstated(recovery),
        total: layer.share * total,
    }
}

impl Outcomes for LayerYear<'_> {
    fn all(&self) -> &[Outcome] {
        &self.outcomes
    }

    fn distorted(&self, distortion: &Distortion, _rank: fn(&Outcome) -> f64) -> Vec<Outcome> {
        let unknown = |total: f64| Outcome { probability: 1.0, recovery: total, ..Outcome::default() };
        let each = |atom: (f64, f64)| if atom.0.is_nan() { unknown(atom.0) } else { outcome(self.layer, atom) };
        self.total.distorted(distortion).into_iter().map(each).collect()
    }
}

/// Prices a layer that counts by amount. `season` is that of the whole portfolio, and `effort` the most work to spend.
pub fn price(
    layer: &Layer,
    question: &Question,
    (streams, season): (&[Stream], &Season),
    (tolerance, effort): (f64, f64),
    budget: &Budget,
) -> Result<(Figures, GridUsed)> {
    let needs = Needs::of(layer, question);
    let (start, end) = (needs.start, needs.end);
    let grid = Grid::plan(streams, needs, budget, effort)?;
    let second_moments = question.principle.moments_needed() == Some(2);
    let joint = layer.is_timed()
        && (second_moments || question.cedent_loading.is_some())
        && pro_rata::is_even(&grid, layer, season);
    let any_claim = -streams.iter().map(|stream| stream.frequency.ln_generating(-stream.reach)).sum::<f64>().exp_m1();

    // Relative errors that refining the step would not reveal.
    let mut unseen = 0.0;
    // Nor would it reveal these, of the probabilities and quantiles of a total that has atoms between the knots.
    let blurs = RefCell::new(Vec::new());
    let measure = |parts: usize| {
        let mut total = grid.total(parts, None)?;
        if !question.levels.is_empty() {
            total = total
                .with_knots(&sorted_distinct(question.levels.iter().map(|&level| total.quantile(level)).collect()));
        }
        let year = LayerYear::new(layer, &total);
        grid.spend(total.len() as f64 * if question.needs_outcomes(layer) { 300.0 } else { 0.0 })?;
        let mut moments = year.moments();
        unseen = if layer.cover.is_infinite() && moments.mean[RECOVERY] > 0.0 {
            total.beyond.rounding / moments.mean[RECOVERY]
        } else {
            0.0
        };
        if layer.is_timed() && !(joint && pro_rata::add_moments(&grid, parts, layer, &mut moments)?) {
            if second_moments {
                return Err(Refusal::unsupported(
                    "The variance of a premium pro rata to time is exact only for one source of evenly spread claims, \
                     under a limited number of reinstatements.",
                ));
            }
            let mean = pro_rata::mean(&grid, parts, layer, season, tolerance.max(1e-9) / 16.0)?;
            (moments.mean[REINSTATED], unseen) = (mean.value, unseen + mean.error / mean.value.max(1e-300));
            forget_reinstatement_covariances(&mut moments);
        }
        let mut figures = question.value(layer, &moments, (!layer.is_timed()).then_some(&year))?;
        figures[Figure::Attachment] = if start == 0.0 { any_claim } else { total.exceeds(start) };
        figures[Figure::Exhaustion] = total.reaches(end);
        let mut blurred = Vec::new();
        if let Some(quote) = layer.quoted_premium.filter(|_| !layer.is_timed()) {
            let probability = year.loss_probability(question, quote);
            figures[Figure::LossProbability] = probability.value;
            blurred.push((Figure::LossProbability, probability.error));
        }
        for (i, &level) in question.levels.iter().enumerate() {
            (figures[Figure::Var(i)], figures[Figure::Cvar(i)]) = year.var_and_cvar(level);
        }
        if total.is_smeared() {
            blurred.extend([(Figure::Attachment, total.blur(start)), (Figure::Exhaustion, total.blur(end))]);
            let ([low, high], recovery) =
                ([start, end].map(|z| layer.share * total.blurred_excess(z)), moments.mean[RECOVERY]);
            let means = [Figure::Premium, Figure::PurePremium, Figure::Recovery];
            let means = means.map(|mean| (mean, figures[mean] * (low + high) / recovery));
            let square = low * recovery + if high > 0.0 { high * layer.share * layer.cover } else { 0.0 };
            let sd = (Figure::Sd, square / figures[Figure::Sd]);
            blurred.extend(means.into_iter().chain([sd]).filter(|blur| blur.1.is_finite()));
            let var = |(i, &level): (usize, &f64)| {
                let z = total.quantile(level);
                (
                    Figure::Var(i),
                    layer.share * (layer.recovery(z + total.smear(z) / 2.0) - layer.recovery(z - total.smear(z) / 2.0))
                        / 2.0,
                )
            };
            blurred.extend(question.levels.iter().enumerate().map(var));
        }
        blurs.replace(blurred);
        Ok(figures.0)
    };
    let blurred = |estimates: Vec<Estimate>| {
        let mut figures = Figures(estimates);
        blurs.borrow().iter().for_each(|&(figure, blur)| figures[figure] = figures[figure].with_error_at_least(blur));
        figures
    };
    let progress = |estimates: &[Estimate]| {
        let figures = blurred(estimates.to_vec());
        let estimates = &figures.0;
        // On a regular grid the error is overstated at least threefold.
        let side = SIDE_TOLERANCE * if grid.is_regular() { 3.0 } else { 1.0 };
        // A profit may be near zero, and a faint probability is of no interest to three digits.
        let floors = [
            (Figure::Profit, figures[Figure::Recovery].value),
            (Figure::ReinstatementPremium, 1e-3 * figures[Figure::Premium].value),
            (Figure::Exhaustion, 1e-4 * figures[Figure::Attachment].value),
        ];
        let good = |i: usize| {
            let floor = floors.iter().find(|floor| floor.0.index() == i).map_or(0.0, |floor| floor.1);
            let wanted = if i < Figure::MEANS { SIDE_TOLERANCE.min(3.0 * tolerance) } else { side };
            !estimates[i].value.is_finite() || estimates[i].error <= wanted * estimates[i].value.abs().max(floor)
        };
        let settled = figures[Figure::Premium].is_within(0.9 * tolerance);
        Progress::of(settled || question.rough, settled && (!question.side_figures || (0..estimates.len()).all(good)))
    };
    let (estimates, used) = grid.refine(measure, progress)?;

    let mut figures = blurred(estimates);
    figures.0[..Figure::MEANS].iter_mut().for_each(|figure| figure.error += unseen * figure.value.abs());
    // Extrapolation may overshoot what is possible, and a probability found by subtraction has a floor of rounding.
    let profit = figures[Figure::Profit].with_error_at_least(Estimate::ROUNDING * figures[Figure::Recovery].value);
    figures.0.iter_mut().filter(|figure| figure.value <= 0.0).for_each(|figure| figure.value = 0.0);
    figures[Figure::Profit] = profit;
    for probability in [Figure::Attachment, Figure::Exhaustion, Figure::LossProbability] {
        let figure = &mut figures[probability];
        if figure.value.is_finite() && (probability != Figure::Exhaustion || end.is_finite()) {
            *figure = Estimate::new(figure.value.min(1.0), figure.error.max(1e-12 * any_claim));
        }
    }
    Ok((figures, used))
}
