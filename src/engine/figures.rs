//! The figures of one priced layer, and those of them that every engine derives in the same way.

use crate::numeric::{Estimate, Moments};
use crate::refusal::Result;
use crate::risk::{Outcomes, Principle, RECOVERY, REINSTATED, TOTAL, YearMoments};
use crate::treaty::Layer;
use std::ops::{Index, IndexMut};

/// What is asked about each layer.
#[derive(Clone, Copy, Debug)]
pub struct Question<'a> {
    pub principle: &'a Principle,
    pub expenses: f64,
    pub levels: &'a [f64],
    pub cedent_loading: Option<f64>,
    /// Whether any work is spent on figures other than the premium.
    pub side_figures: bool,
    /// Whether even the premium is refined only while that is cheap.
    pub rough: bool,
    /// The one layer that is asked about, if the others only inure to it.
    pub only: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Figure {
    Premium,
    PurePremium,
    Recovery,
    ReinstatementPremium,
    CedentScore,
    Profit,
    LossRatio,
    Sd,
    Attachment,
    Exhaustion,
    LossProbability,
    /// At the level with this index.
    Var(usize),
    Cvar(usize),
}

impl Figure {
    /// The figures before this index converge as fast as the premium. Deviations, probabilities and quantiles follow.
    pub const MEANS: usize = 7;

    pub fn index(self) -> usize {
        match self {
            Self::Premium => 0,
            Self::PurePremium => 1,
            Self::Recovery => 2,
            Self::ReinstatementPremium => 3,
            Self::CedentScore => 4,
            Self::Profit => 5,
            Self::LossRatio => 6,
            Self::Sd => 7,
            Self::Attachment => 8,
            Self::Exhaustion => 9,
            Self::LossProbability => 10,
            Self::Var(level) => 11 + 2 * level,
            Self::Cvar(level) => 12 + 2 * level,
        }
    }
}

/// A figure is NaN until an engine computes it, and infinite if it does not exist or was not asked for.
#[derive(Clone, Debug)]
pub struct Figures<T = Estimate>(pub Vec<T>);

impl<T> Index<Figure> for Figures<T> {
    type Output = T;

    fn index(&self, figure: Figure) -> &T {
        &self.0[figure.index()]
    }
}

impl<T> IndexMut<Figure> for Figures<T> {
    fn index_mut(&mut self, figure: Figure) -> &mut T {
        &mut self.0[figure.index()]
    }
}

impl Figures {
    pub fn unknown(question: &Question) -> Self {
        Self(vec![Estimate::UNKNOWN; Figure::Var(question.levels.len()).index()])
    }

    pub fn is_complete(&self) -> bool {
        self.0.iter().all(|figure| !figure.value.is_nan())
    }

    pub fn has_premium(&self) -> bool {
        !self[Figure::Premium].value.is_nan()
    }

    /// Raises the premium's error to at least `error`, and with it the errors of the figures that follow from it.
    pub fn widen_premium(&mut self, error: f64) {
        let (premium, reinstatements) = (self[Figure::Premium].value, self[Figure::ReinstatementPremium].value);
        let later = if reinstatements > 0.0 { error * reinstatements / premium } else { 0.0 };
        for (figure, error) in
            [(Figure::Premium, error), (Figure::ReinstatementPremium, later), (Figure::CedentScore, error + later)]
        {
            self[figure] = self[figure].with_error_at_least(error);
        }
    }

    /// Takes the figures that are still unknown from another engine.
    pub fn fill_from(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).filter(|(own, _)| own.value.is_nan()).for_each(|(own, other)| *own = *other);
    }
}

impl<'a> Question<'a> {
    pub fn premium_only(principle: &'a Principle) -> Self {
        Self {
            principle,
            expenses: 0.0,
            levels: &[],
            cedent_loading: None,
            side_figures: false,
            rough: false,
            only: None,
        }
    }

    pub fn highest_level(&self) -> f64 {
        self.levels.iter().copied().fold(0.0, f64::max)
    }

    /// Whether the premium needs more of the year than its means and covariances.
    pub fn needs_outcomes(&self, layer: &Layer) -> bool {
        self.principle.moments_needed().is_none() || layer.premium_terms.is_some()
    }

    /// What the reinsurer loses in a year at the quoted premium.
    pub fn loss_at_quote(&self, layer: &Layer, quote: f64, recovery: f64, reinstated: f64) -> f64 {
        recovery - (1.0 - self.expenses) * layer.paid(quote, recovery, reinstated)
    }

    /// Premiums, moments, the cedent's score and the result at a quote. Probabilities and quantiles are the engine's.
    pub fn value(&self, layer: &Layer, moments: &YearMoments, outcomes: Option<&dyn Outcomes>) -> Result<Figures<f64>> {
        let mut figures = Figures(vec![f64::NAN; Figure::Var(self.levels.len()).index()]);
        let (recovery, reinstated) = (moments.mean[RECOVERY], moments.mean[REINSTATED]);
        let premium = self.principle.premium(layer, moments, outcomes)? / (1.0 - self.expenses);
        figures[Figure::Premium] = premium;
        figures[Figure::PurePremium] = match self.principle {
            Principle::Pure => premium * (1.0 - self.expenses),
            _ => Principle::Pure.premium(layer, moments, outcomes).unwrap_or(f64::INFINITY),
        };
        figures[Figure::Recovery] = recovery;
        figures[Figure::Sd] = moments.variance_of([1.0, 0.0, 0.0]).sqrt();
        figures[Figure::ReinstatementPremium] = premium * reinstated;
        figures[Figure::CedentScore] = self.cedent_loading.map_or(f64::INFINITY, |loading| {
            let (mean, variance) = cedent_cost(layer, premium, moments, outcomes);
            mean + if loading > 0.0 { loading * variance.sqrt() } else { 0.0 }
        });
        let paid = |quote: f64| match outcomes.filter(|_| layer.premium_terms.is_some()) {
            Some(outcomes) => outcomes.mean(&|year| layer.paid(quote, year.recovery, year.reinstated)),
            None => layer.paid(quote, recovery, reinstated),
        };
        if let Some(paid) = layer.quoted_premium.map(paid) {
            figures[Figure::Profit] = (1.0 - self.expenses) * paid - recovery;
            figures[Figure::LossRatio] = if paid > 0.0 { recovery / paid } else { f64::INFINITY };
        } else {
            [Figure::Profit, Figure::LossRatio, Figure::LossProbability]
                .into_iter()
                .for_each(|f| figures[f] = f64::INFINITY);
        }
        Ok(figures)
    }
}

/// Mean and variance of the premium paid plus the losses to the layer that it does not recover (Lazosová 2002, eq. 10).
fn cedent_cost(layer: &Layer, premium: f64, moments: &YearMoments, outcomes: Option<&dyn Outcomes>) -> (f64, f64) {
    let wild = moments.covariance[TOTAL][TOTAL].is_infinite();
    match outcomes {
        _ if wild && layer.cover.is_finite() => {
            (moments.mean[TOTAL] + layer.paid(premium, 0.0, 0.0) - moments.mean[RECOVERY], f64::INFINITY)
        }
        Some(outcomes) if wild || layer.premium_terms.is_some() => {
            let cost = |year: &crate::risk::Outcome| {
                layer.paid(premium, year.recovery, year.reinstated) + (year.total - year.recovery)
            };
            let cost = Moments::of_points(outcomes.all().iter().map(|year| (year.probability, [cost(year)])));
            (cost.mean[0], cost.variance_of([1.0]))
        }
        _ => {
            let (initial, kept) = (layer.paid(premium, 0.0, 0.0), f64::from(!layer.is_per_claim()));
            let mean =
                initial * (1.0 + moments.mean[REINSTATED]) + kept * (moments.mean[TOTAL] - moments.mean[RECOVERY]);
            (mean, moments.variance_of([-kept, initial * f64::from(layer.reinstatements.are_paid()), kept]))
        }
    }
}
