//! Figures that weigh an amount S by exp(rS): the exponential and Esscher principles, and the entropic measure.
//!
//! Rare years may carry most of that weight. A sample that lacks them looks precise although it is far out, so its error
//! is taken from the model.

use super::exact::Accuracy;
use super::{Figure, Figures, OnModel, Question};
use crate::loss::Kind;
use crate::numeric::Estimate;
use crate::numeric::special::NORMAL_95;
use crate::refusal::{Cause, Refusal, Result};
use crate::risk::Principle;
use crate::treaty::{Layer, Party};

/// A sample must be worth so many years, once they are weighted.
const LEAST_WORTH: f64 = 100.0;

/// An exact premium that is out by more than this share is of no use.
const USELESS: f64 = 1e-2;

/// For a cumulant that only decides an error.
const ROUGHLY: Accuracy = Accuracy { tolerance: 1e-4, effort: 5e6 };

/// K(r) and K(2r), where K(r) = ln E exp(rS).
#[derive(Clone, Copy)]
pub struct Cumulants {
    pub once: f64,
    pub twice: f64,
}

impl OnModel<'_> {
    /// The exact premium of a layer on the party's claims, if there is a method that is within this accuracy's reach.
    pub fn exact_premium(&self, layer: &Layer, principle: &Principle, accuracy: Accuracy) -> Result<Option<Estimate>> {
        let question = Question::premium_only(principle);
        let mut figures = Figures::unknown(&question);
        match self.fill(layer, &question, accuracy, &mut figures) {
            Ok(_) => Ok(Some(figures[Figure::Premium]).filter(|premium| premium.is_within(USELESS))),
            Err(refusal) if matches!(refusal.cause, Cause::Unsupported | Cause::NoSolution) => Ok(None),
            Err(refusal) => Err(refusal),
        }
    }

    /// Of the layer's recovery where that is exact, and otherwise of the losses to it, which are no smaller.
    fn cumulants(&self, layer: &Layer, r: f64) -> Result<Cumulants> {
        let fixed = layer.at_fixed_premium();
        let exact = |r: f64| -> Result<_> {
            let premium = self.exact_premium(&fixed, &Principle::Exponential { risk_aversion: r }, ROUGHLY)?;
            Ok(premium.map(|premium| r * premium.value))
        };
        if let Some(once) = exact(r)?
            && let Some(twice) = exact(2.0 * r)?
        {
            return Ok(Cumulants { once, twice });
        }
        self.budget.spend(2.0 * self.model.cumulant_cost())?;
        let is_uniform =
            !layer.tells_claims_apart() && !self.programme.inuring_to(self.party).any(Layer::tells_claims_apart);
        let payoff = self.programme.part(self.party, Kind::ANY).filter(|_| is_uniform).unwrap_or_else(|| layer.band());
        let payoff = payoff.layer(0.0, layer.total_for(layer.cover));
        let [once, twice] =
            [r, 2.0 * r].map(|r| layer.term.years as f64 * self.model.cumulant(r * layer.share, &payoff));
        let most = r * layer.share * layer.most();
        Ok(Cumulants { once: once.min(most), twice: (once.min(most) + most).min(twice - 2.0 * (once - most).max(0.0)) })
    }

    /// How unevenly the principle weighs the years of a layer on the party's claims.
    pub fn weighting(&self, layer: &Layer, principle: &Principle) -> Result<Weighting> {
        let r = principle.tilt();
        if r == 0.0 {
            return Ok(Weighting::default());
        }
        let cumulants @ Cumulants { once, twice } = self.cumulants(layer, r)?;
        let weighting = Weighting::new(cumulants, r);
        // Esscher's premium is the slope of K, which the missing years move by more than they move K.
        let steeper =
            if let Principle::Esscher { .. } = principle { (twice - 2.0 * once).max((twice / once).ln()) } else { 0.0 };
        Ok(if weighting.lever > 0.0 {
            Weighting { lever: weighting.lever * (1.0 + steeper), ..weighting }
        } else {
            weighting
        })
    }

    /// The same for an entropic measure of the party's own losses.
    pub fn entropic_weighting(&self, risk_aversion: f64, years: usize) -> Result<Weighting> {
        let whole = Layer::whole().over_years(years);
        let party = if self.programme.layers.iter().all(Layer::is_per_claim) { self.party } else { Party::Gross };
        if risk_aversion >= (Self { party, ..*self }).tail(2.0 * risk_aversion).decay_rate / 2.0 {
            return Ok(Weighting { variance: f64::INFINITY, lever: 0.0 });
        }
        Self { party, ..*self }.weighting(&whole, &Principle::Exponential { risk_aversion })
    }
}

/// How unevenly a tilt weighs the years.
#[derive(Clone, Copy, Default)]
pub struct Weighting {
    /// Of the weights, once their mean is 1.
    variance: f64,
    /// How far the figure moves for each unit by which the sample's mean weight is out.
    lever: f64,
}

impl Weighting {
    fn new(Cumulants { once, twice }: Cumulants, r: f64) -> Self {
        let spread = twice - 2.0 * once;
        // So gentle a tilt leaves the sample able to judge its own error.
        if spread <= 0.5 && twice <= 2.5 * once {
            return Self::default();
        }
        Self { variance: if spread.is_nan() { f64::INFINITY } else { spread.exp_m1() }, lever: 1.0 / r }
    }

    /// The 95% half-width of the figure from so many years.
    pub fn error(self, years: f64) -> f64 {
        NORMAL_95 * (self.variance / years).sqrt() * self.lever
    }

    /// Refuses a sample that is worth too few years for even that to hold. `cure` is what else the caller can do.
    pub fn check(self, years: f64, figure: &str, cure: &str) -> Result<()> {
        let more = match LEAST_WORTH * self.variance {
            fewest if fewest <= years => return Ok(()),
            fewest @ ..1e9 => format!(", or simulate {:.0e} `years`", 2.0 * fewest),
            _ => String::new(),
        };
        Err(Refusal::no_solution(format!("Years too rare to be drawn decide this {figure}. {cure}{more}.")))
    }

    pub fn check_premium(self, years: f64) -> Result<()> {
        self.check(years, "premium", "Take a gentler principle or a smaller limit")
    }
}
