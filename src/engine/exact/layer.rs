//! One layer's figures from the distribution of its total.

use super::term::Term;
use super::{Accuracy, Grid, Progress, Requirements, Stream, Total, pro_rata};
use crate::budget::Budget;
use crate::engine::{Detail, Figure, Figures, GridUsed, Question};
use crate::loss::Season;
use crate::numeric::{Estimate, sorted_distinct};
use crate::refusal::{Refusal, Result};
use crate::risk::{Basis, Distortion, Outcome, Outcomes, RECOVERY, REINSTATED, TOTAL, YearMoments};
use crate::treaty::{Layer, PremiumTerms};
use crate::work;
use std::borrow::Cow;

/// The relative error aimed at for deviations, probabilities and quantiles.
const SIDE_TOLERANCE: f64 = 1e-3;

/// A probability that is found by subtraction has this floor of rounding, as a share of the chance of any claim.
const SUBTRACTION: f64 = 1e-12;

/// A total above every term.
const HUGE: f64 = 1e100;

/// A layer's year, on one grid. Everything in it rises with the total, so the outcomes need no ranking.
pub struct LayerYear<'a> {
    layer: &'a Layer,
    total: &'a Total<'a>,
    /// The same, with a knot wherever the result bends.
    cut: Cow<'a, Total<'a>>,
    outcomes: Vec<Outcome>,
}

impl<'a> LayerYear<'a> {
    /// `knots` are in rising order.
    pub fn new(layer: &'a Layer, total: &'a Total<'a>, knots: &[f64]) -> Self {
        Self::of_cut(
            layer,
            total,
            if knots.is_empty() { Cow::Borrowed(total) } else { Cow::Owned(total.with_knots(knots)) },
        )
    }

    fn of_cut(layer: &'a Layer, total: &'a Total<'a>, cut: Cow<'a, Total<'a>>) -> Self {
        let mut outcomes = Vec::with_capacity(cut.len() + 2);
        cut.atoms()
            .for_each(|(total, chance)| outcomes.push(Outcome { probability: chance, total, ..Outcome::default() }));
        Outcome::follow_totals(layer, &mut outcomes);
        Self { layer, total, cut, outcomes }
    }

    /// The grid moves some small recoveries to 0. This tells them from years without any, which have the rest of the
    /// probability.
    fn with_first_recovery(self, attachment_probability: f64) -> Self {
        let cut = self.cut.with_chance_of_exceeding(self.layer.first_paying_total(), attachment_probability);
        Self::of_cut(self.layer, self.total, Cow::Owned(cut))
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

    fn recovery(&self, total: f64) -> f64 {
        self.layer.share * self.layer.recovery(total)
    }

    fn var_and_cvar(&self, level: f64) -> (Estimate, Estimate) {
        let total = self.total.quantile(level);
        let (var, reach) = (self.recovery(total), self.total.smear(total) / 2.0);
        let is_infinite = self.total.beyond.mean.is_infinite() && self.layer.cover.is_infinite();
        let excess = if is_infinite { f64::INFINITY } else { self.mean(&|year| (year.recovery - var).max(0.0)) };
        let blur = (self.recovery(total + reach) - var).max(var - self.recovery(total - reach));
        let excess = Estimate::new(excess, self.layer.share * self.total.blurred_excess(total));
        (Estimate::new(var, blur), Estimate::new(var, 0.0) + excess.scaled(1.0 / (1.0 - level)))
    }

    /// The reinsurer's loss is linear between kinks, so its sign changes at totals that can be found exactly.
    fn loss_probability(&self, question: &Question, quote: f64) -> Estimate {
        let (layer, total) = (self.layer, self.total);
        let loss = |z: f64| {
            let year = Outcome::of_total(layer, z, 0.0);
            question.loss_at_quote(layer, quote, year.recovery, year.reinstated)
        };
        let of_premium = layer.premium_terms.iter().flat_map(|terms| terms.kinks(quote));
        let of_premium = of_premium.map(|recovery| layer.total_for(recovery / layer.share));
        let edges = sorted_distinct(layer.kinks().into_iter().chain(of_premium).chain([0.0, HUGE]).collect());
        let between = |&[low, high]: &[f64; 2]| {
            let (at_low, at_high) = (loss(low), loss(high));
            let crossing = || low + (high - low) * (at_low / (at_low - at_high));
            match (at_low > 0.0, at_high > 0.0) {
                (false, false) => Estimate::default(),
                (true, true) => Estimate::new(total.exceeds(low) - total.exceeds(high), 0.0),
                (false, true) => {
                    Estimate::new(total.exceeds(crossing()) - total.exceeds(high), total.blurred_chance(crossing()))
                }
                (true, false) => {
                    Estimate::new(total.exceeds(low) - total.reaches(crossing()), total.blurred_chance(crossing()))
                }
            }
        };
        edges.array_windows().map(between).fold(Estimate::default(), |sum, part| sum + part)
    }

    /// Widens the means and the deviation by what blurring at the layer's two ends may have done to them.
    fn allow_for_blur(&self, figures: &mut Figures) {
        let (layer, recovery) = (self.layer, figures[Figure::Recovery].value);
        let ends = [layer.first_paying_total(), layer.total_for(layer.cover)];
        let [low, high] = ends.map(|z| layer.share * self.total.blurred_excess(z));
        figures.widen_means((low + high) / recovery);
        let square = low * recovery + if high > 0.0 { high * layer.share * layer.cover } else { 0.0 };
        figures[Figure::Sd].error +=
            Some(square / figures[Figure::Sd].value).filter(|blur| blur.is_finite()).unwrap_or(0.0);
    }
}

impl Outcomes for LayerYear<'_> {
    fn all(&self) -> &[Outcome] {
        &self.outcomes
    }

    fn distorted(&self, distortion: &Distortion, _rank: fn(&Outcome) -> f64) -> Vec<Outcome> {
        let each = |(total, chance): (f64, f64)| match total.is_nan() {
            true => Outcome { probability: 1.0, recovery: total, ..Outcome::default() },
            false => Outcome::of_total(self.layer, total, chance),
        };
        let total = if let Distortion::Var { .. } = distortion { self.total } else { &self.cut };
        total.distorted(distortion).into_iter().map(each).collect()
    }
}

/// One layer and one question, on one grid after another.
struct Pricing<'a> {
    layer: &'a Layer,
    question: &'a Question<'a>,
    /// Of the whole portfolio, over the layer's period.
    season: &'a Season,
    tolerance: f64,
    /// The probability of any loss to the layer in a year.
    any_claim: f64,
}

/// Means and covariances, with the relative error of the means that refining the step would not reveal.
struct Known {
    moments: YearMoments,
    unseen: f64,
}

/// Prices a layer that counts by amount.
pub fn price(
    layer: &Layer,
    question: &Question,
    streams: &[Stream],
    season: &Season,
    Accuracy { tolerance, effort }: Accuracy,
    budget: &Budget,
) -> Result<(Figures, GridUsed)> {
    let any_claim = -streams.iter().map(|stream| stream.frequency.ln_generating(-stream.reach)).sum::<f64>().exp_m1();
    let pricing = Pricing { layer, question, season, tolerance, any_claim };
    let mut grid = Grid::new(streams, Requirements::of(layer, question), budget, effort)?;
    // On a regular grid the error is overstated at least threefold.
    let side_tolerance = SIDE_TOLERANCE * if grid.is_regular() { 3.0 } else { 1.0 };
    let (figures, used) =
        grid.refine(|grid, parts| pricing.on_grid(grid, parts), |figures| pricing.progress(figures, side_tolerance))?;
    Ok((pricing.within_bounds(figures), used))
}

impl Pricing<'_> {
    fn on_grid(&self, grid: &mut Grid, parts: usize) -> Result<Figures> {
        let (layer, total) = (self.layer, grid.total(parts, None)?);
        let start = layer.first_paying_total();
        let attachment = match start {
            0.0 => Estimate::new(self.any_claim, 0.0),
            _ => Estimate::new(total.exceeds(start), total.blurred_chance(start)),
        };
        let year = self.year(layer, &total, grid.kinks_between_points(), attachment.value);
        grid.spend(if self.question.needs_outcomes(layer) {
            work::OUTCOME_IN_SEARCH * total.len() as f64
        } else {
            0.0
        })?;
        let known = self.moments(&year, grid, parts)?;
        if layer.has_term() {
            self.over_term(&year, known, attachment, grid, parts)
        } else {
            self.figures(&year, &known, attachment)
        }
    }

    /// With knots at these kinks, and at the quantiles that are asked for.
    fn year<'a>(&self, layer: &'a Layer, total: &'a Total, kinks: &[f64], attachment: f64) -> LayerYear<'a> {
        let quantiles = self.question.levels.iter().map(|&level| total.quantile(level));
        let year = match self.question.levels {
            [] => LayerYear::new(layer, total, kinks),
            _ => LayerYear::new(layer, total, &sorted_distinct(quantiles.chain(kinks.iter().copied()).collect())),
        };
        let jumps = layer.premium_terms.as_ref().is_some_and(PremiumTerms::jumps_at_first_recovery);
        if jumps { year.with_first_recovery(attachment) } else { year }
    }

    fn moments(&self, year: &LayerYear, grid: &mut Grid, parts: usize) -> Result<Known> {
        let (layer, mut moments) = (self.layer, year.moments());
        let is_unlimited = layer.cover.is_infinite() && moments.mean[RECOVERY] > 0.0;
        let mut unseen = if is_unlimited { year.total.beyond.rounding / moments.mean[RECOVERY] } else { 0.0 };
        if !layer.is_timed() {
            return Ok(Known { moments, unseen });
        }
        let needs_variance = self.question.principle.basis() == Basis::Variances;
        let wants_variance = needs_variance || self.question.cedent_loading.is_some();
        if !(wants_variance
            && pro_rata::is_even(grid, layer, self.season)
            && pro_rata::add_moments(grid, parts, layer, &mut moments)?)
        {
            if needs_variance {
                return Err(Refusal::unsupported(
                    "The variance of a premium pro rata to time is exact only for one source of evenly spread claims, \
                     under a limited number of reinstatements.",
                ));
            }
            let mean = pro_rata::mean(grid, parts, layer, self.season, self.tolerance.max(1e-9) / 16.0)?;
            unseen += if mean.value > 0.0 { mean.error / mean.value } else { 0.0 };
            moments.know_only_mean(REINSTATED, mean.value);
        }
        Ok(Known { moments, unseen })
    }

    /// The term is a layer with one limit on the sum of the years' recoveries.
    #[inline(never)]
    fn over_term(
        &self,
        year: &LayerYear,
        annual: Known,
        attachment: Estimate,
        grid: &mut Grid,
        parts: usize,
    ) -> Result<Figures> {
        let (layer, years) = (self.layer, self.layer.term.years as f64);
        let (term, on_sum) = (Term::new(layer, year, grid.step(parts))?, layer.on_sum_of_recoveries());
        let total = term.total(year.total, grid)?;
        let attachment = Estimate::new(-(years * (-attachment.value).ln_1p()).exp_m1(), years * attachment.error);
        let whole = self.year(&on_sum, &total, &on_sum.kinks(), attachment.value);
        let mut moments = annual.moments.times(years);
        if layer.term.limit < years * layer.cover {
            if layer.reinstatements.are_paid() && (layer.is_timed() || self.question.principle.basis() != Basis::Means)
            {
                return Err(Refusal::unsupported(
                    "Under a term limit, paid reinstatements are exact pro rata to amount only, under `pure` or `expected_value`.",
                ));
            }
            moments = whole.moments();
            moments.know_only_mean(TOTAL, f64::NAN);
            if layer.reinstatements.are_paid() {
                moments.know_only_mean(REINSTATED, term.reinstated(grid)?);
            }
        }
        let mut figures = self.figures(&whole, &Known { moments, ..annual }, attachment)?;
        if layer.premium_terms.is_some() && self.question.cedent_loading.is_some() {
            // The losses that the annual terms keep are not among these outcomes.
            figures[Figure::CedentScore] = Estimate::UNKNOWN;
        }
        Ok(figures)
    }

    fn figures(&self, year: &LayerYear, known: &Known, attachment: Estimate) -> Result<Figures> {
        let (layer, question, total) = (self.layer, self.question, year.total);
        let outcomes = layer.premium_follows_recovery().then_some(year as &dyn Outcomes);
        let mut figures = question.value(layer, &known.moments, outcomes)?;
        let end = year.layer.total_for(year.layer.cover);
        figures[Figure::Attachment] = attachment;
        figures[Figure::Exhaustion] = Estimate::new(total.reaches(end), total.blurred_chance(end));
        if let Some(quote) = layer.quoted_premium.filter(|_| outcomes.is_some()) {
            figures[Figure::LossProbability] = year.loss_probability(question, quote);
        }
        for (i, &level) in question.levels.iter().enumerate() {
            (figures[Figure::Var(i)], figures[Figure::Cvar(i)]) = year.var_and_cvar(level);
        }
        figures.widen_means(known.unseen);
        if let Some(PremiumTerms::NoClaimsBonus { share }) = layer.premium_terms {
            figures.widen_means(share * attachment.error / (1.0 - share * (1.0 - attachment.value)));
        }
        if total.is_blurred() {
            year.allow_for_blur(&mut figures);
        }
        Ok(figures)
    }

    fn progress(&self, figures: &Figures, side_tolerance: f64) -> Progress {
        // A profit may be near zero, and a faint figure is of no interest to three digits.
        let size = |figure: Figure| match figure {
            Figure::Profit => figures[Figure::Recovery].value,
            Figure::ReinstatementPremium => 1e-3 * figures[Figure::Premium].value,
            Figure::Exhaustion => 1e-4 * figures[Figure::Attachment].value,
            _ => 0.0,
        };
        let is_good = |figure: Figure| {
            let tolerance = if figure.is_mean() { SIDE_TOLERANCE.min(3.0 * self.tolerance) } else { side_tolerance };
            let Estimate { value, error } = figures[figure];
            !value.is_finite() || error <= tolerance * value.abs().max(size(figure))
        };
        match (figures[Figure::Premium].is_within(0.9 * self.tolerance), self.question.detail) {
            (_, Detail::FirstPremium) => Progress::Settled,
            (false, Detail::RoughPremium) => Progress::Headline,
            (false, _) => Progress::Unsettled,
            (true, Detail::Everything) if !Figure::all(self.question.levels.len()).all(is_good) => Progress::Headline,
            (true, _) => Progress::Settled,
        }
    }

    /// Extrapolation may overshoot what is possible.
    fn within_bounds(&self, mut figures: Figures) -> Figures {
        let profit = figures[Figure::Profit].with_error_at_least(Estimate::ROUNDING * figures[Figure::Recovery].value);
        figures.0.iter_mut().filter(|figure| figure.value <= 0.0).for_each(|figure| figure.value = 0.0);
        figures[Figure::Profit] = profit;
        for probability in [Figure::Attachment, Figure::Exhaustion, Figure::LossProbability] {
            let figure = &mut figures[probability];
            if figure.value.is_finite() && (probability != Figure::Exhaustion || self.layer.most().is_finite()) {
                *figure = Estimate::new(figure.value.min(1.0), figure.error.max(SUBTRACTION * self.any_claim));
            }
        }
        figures
    }
}
