//! What will be asked of a year's total, from which its grid is chosen.

use crate::engine::{Detail, Question};
use crate::risk::{Distortion, Principle};
use crate::treaty::Layer;

#[derive(Clone, Debug)]
pub struct Requirements<'a> {
    /// Totals at which the result changes its slope, in rising order.
    pub kinks: Vec<f64>,
    /// Nothing is paid up to here, and nothing more from `end` on.
    pub start: f64,
    pub end: f64,
    /// The highest confidence level, or 0.
    pub level: f64,
    pub principle: &'a Principle,
    /// The principle's tilt, per unit of the total.
    pub tilt: f64,
    /// Whether there are kinks at places not known in advance.
    pub floating_kinks: bool,
    /// Whether the moments of the total are wanted even past `end`.
    pub uncapped_moments: bool,
    /// Whether the total is wanted at times within the year too.
    pub timed: bool,
    /// Whether a long lattice is not worth its exactness.
    pub rough: bool,
    /// Set if the year's recovery is put on the grid again, to add up several years under this limit.
    pub term_limit: Option<f64>,
}

impl<'a> Requirements<'a> {
    pub fn of(layer: &Layer, question: &Question<'a>) -> Self {
        let term_limit = layer.has_term().then(|| layer.most());
        Self {
            kinks: layer.kinks(),
            start: layer.first_paying_total(),
            end: layer.total_for(layer.cover.min(layer.term.limit)),
            level: question.highest_level(),
            principle: question.principle,
            tilt: question.principle.tilt() * layer.share,
            floating_kinks: layer.premium_terms.is_some()
                || layer.quoted_premium.is_some()
                || term_limit.is_some_and(|_| layer.cover.is_infinite()),
            uncapped_moments: question.cedent_loading.is_some(),
            timed: layer.is_timed(),
            rough: matches!(question.detail, Detail::RoughPremium | Detail::FirstPremium),
            term_limit,
        }
    }

    /// With the levels that the principle itself looks at.
    pub(super) fn highest_level(&self) -> f64 {
        let of_distortion =
            |distortion: &Distortion| if let Distortion::Var { level } = *distortion { level } else { 0.0 };
        let own = match self.principle {
            Principle::CostOfCapital { level, .. } => *level,
            principle => principle.distortions().into_iter().flatten().map(of_distortion).fold(0.0, f64::max),
        };
        own.max(self.level)
    }

    /// Whether the shape of the total matters past the last kink, and not only its moments there.
    pub(super) fn is_open(&self) -> bool {
        self.highest_level() > 0.0 || self.floating_kinks || self.principle.magnifies_tail()
    }

    /// Whether every figure is a smooth function of the probabilities on a grid that holds the kinks.
    pub(super) fn is_smooth(&self) -> bool {
        self.principle.is_smooth() && self.level == 0.0 && !self.floating_kinks
    }
}
