//! Premiums that weigh a recovery S by exp(rS): the exponential and Esscher principles.
//!
//! Rare years may carry most of that weight. A sample that lacks them looks precise although it is far out, so its error
//! is taken from the model.

use super::exact::{self, Stream};
use super::{Figure, Question};
use crate::budget::Budget;
use crate::loss::Model;
use crate::numeric::{Estimate, Payoff};
use crate::refusal::{Cause, Refusal, Result};
use crate::risk::Principle;
use crate::treaty::{Layer, Reinstatements};

/// A sample must be worth so many years, once they are weighted.
const LEAST_WORTH: f64 = 100.0;

/// A fixed premium for per-claim terms, before commission, from the cumulant K: K(r)/r, or under Esscher K′(r).
pub fn closed_form(
    layer: &Layer,
    principle: &Principle,
    streams: &[Stream],
    budget: &Budget,
) -> Result<Option<Estimate>> {
    let r = principle.tilt() * layer.share;
    let fixed = layer.premium_terms.is_none() && !layer.reinstatements.are_paid();
    if r == 0.0 || !fixed || !layer.is_per_claim() {
        return Ok(None);
    }
    let work: f64 = streams.iter().map(|stream| 400.0 * stream.claim.cost().0 + 4.0 * stream.claim.cost().1).sum();
    if work > 2e7 || streams.iter().any(|stream| r >= stream.claim.decay_rate()) {
        return Ok(None);
    }
    budget.spend(work)?;
    let each = |Stream { frequency, claim, .. }: &Stream| {
        let gain = claim.exponential_gain(r);
        let slope = matches!(principle, Principle::Esscher { .. }).then(|| claim.exponential_slope(r));
        let [premium, doubted] = [gain, gain * (1.0 + 1e-9)].map(|gain| match slope {
            Some(slope) => frequency.ln_generating_slope(gain) * slope,
            None => frequency.ln_generating(gain) / r,
        });
        Estimate::new(premium, 1e-9 * premium + (doubted - premium).abs()).scaled(layer.share)
    };
    let premium = streams.iter().map(each).fold(Estimate::default(), |sum, part| sum + part);
    Ok(Some(premium).filter(|premium| premium.value > 0.0 && premium.is_within(1e-6)))
}

/// One layer on a model. `payoff` is its loss from a claim, unless that depends on other claims.
pub struct Tilted<'a> {
    pub model: &'a Model,
    pub layer: &'a Layer,
    pub payoff: Option<Payoff>,
    pub principle: &'a Principle,
    pub budget: &'a Budget,
}

impl Tilted<'_> {
    /// The exact premium, if there is an exact method that needs no more than `effort`.
    pub fn premium(&self, tolerance: f64, effort: f64) -> Result<Option<Estimate>> {
        let (layer, model) = (self.layer, self.model);
        let payoff = self.payoff.as_ref().filter(|_| model.tables.is_empty());
        let Some(payoff) = payoff.filter(|_| !layer.is_timed() && !layer.counts_claims()) else { return Ok(None) };
        let streams = exact::streams(model, payoff, self.budget)?;
        if streams.is_empty() {
            return Ok(Some(Estimate::default()));
        }
        if let Some(premium) = closed_form(layer, self.principle, &streams, self.budget)? {
            return Ok(Some(premium));
        }
        let question = Question::premium_only(self.principle);
        match exact::price(layer, &question, (&streams, &model.season()), (tolerance, effort), self.budget) {
            Ok((figures, _)) => Ok(Some(figures[Figure::Premium]).filter(|premium| premium.is_within(1e-2))),
            Err(refusal) if matches!(refusal.cause, Cause::Unsupported | Cause::NoSolution) => Ok(None),
            Err(refusal) => Err(refusal),
        }
    }

    /// K(r) and K(2r) of the recovery, or else of the losses to the layer.
    fn cumulants(&self) -> Result<[f64; 2]> {
        let (layer, r) = (self.layer, self.principle.tilt());
        let plain = Layer {
            reinstatements: Reinstatements::free(),
            premium_terms: None,
            quoted_premium: None,
            commission: 0.0,
            ..layer.clone()
        };
        let exact = |r: f64| {
            let principle = &Principle::Exponential { risk_aversion: r };
            let premium =
                Tilted { layer: &plain, principle, payoff: self.payoff.clone(), ..*self }.premium(1e-4, 5e6)?;
            Ok::<_, Refusal>(premium.map(|premium| r * premium.value))
        };
        if let Some(once) = exact(r)?
            && let Some(twice) = exact(2.0 * r)?
        {
            return Ok([once, twice]);
        }
        self.budget.spend(2.0 * self.model.cumulant_cost())?;
        let payoff = self.payoff.clone().unwrap_or_else(|| Payoff::band(layer.attachment, layer.limit));
        let payoff = payoff.layer(0.0, layer.total_for(layer.cover));
        let [once, twice] = [r, 2.0 * r].map(|r| self.model.cumulant(r * layer.share, &payoff));
        let most = r * layer.share * layer.cover;
        Ok([once.min(most), (once.min(most) + most).min(twice - 2.0 * (once - most).max(0.0))])
    }

    pub fn weighting(&self) -> Result<Weighting> {
        let r = self.principle.tilt();
        if r == 0.0 {
            return Ok(Weighting::default());
        }
        let [once, twice] = self.cumulants()?;
        let spread = twice - 2.0 * once;
        let lever = match self.principle {
            // So gentle a tilt leaves the sample able to judge its own error.
            _ if spread <= 0.5 && twice <= 2.5 * once => return Ok(Weighting::default()),
            Principle::Esscher { .. } => 1.0 + spread.max((twice / once).ln()),
            _ => 1.0,
        };
        Ok(Weighting { variance: spread.exp_m1(), lever: lever / r })
    }
}

/// How unevenly a tilt weighs the years.
#[derive(Clone, Copy, Default)]
pub struct Weighting {
    /// Of the weights, once their mean is 1.
    variance: f64,
    /// How far the premium moves for each unit by which the sample's mean weight is out.
    lever: f64,
}

impl Weighting {
    /// The 95% half-width of a premium from so many years, before expenses.
    pub fn error(self, years: f64) -> f64 {
        1.96 * (self.variance / years).sqrt() * self.lever
    }

    /// Refuses a sample that is worth too few years for even that to hold.
    pub fn check(self, years: f64) -> Result<()> {
        let more = match LEAST_WORTH * self.variance {
            fewest if fewest <= years => return Ok(()),
            fewest @ ..1e9 => format!(", or simulate {:.0e} `years`", 2.0 * fewest),
            _ => String::new(),
        };
        let why = "Years too rare to be drawn decide this premium.";
        Err(Refusal::no_solution(format!("{why} Take a gentler principle or a smaller limit{more}.")))
    }
}
