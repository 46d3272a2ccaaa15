//! Simulating claims whose variance is infinite.
//!
//! A mean of such claims has no confidence interval. So they are simulated only up to a ceiling, far above every term
//! and quantile, and what they add beyond it is known in closed form.

use crate::loss::{Claim, Kind, Model};
use crate::numeric::roots;
use crate::treaty::{Layer, Party, Programme};

/// The ceiling lies so many times above the terms, and above the mean of a year.
const HEADROOM: f64 = 4.0;

/// It is passed in at most this share of the years, and of those beyond the highest level.
const RARE: f64 = 1e-3;
const RARE_IN_TAIL: f64 = 0.05;

/// The search for it runs over these logarithms of an amount.
const LOWEST: f64 = -140.0;
const HIGHEST: f64 = 230.0;

#[derive(Clone, Debug)]
pub struct Ceiling {
    pub height: f64,
    /// The expected part of a year's claims above it, for each kind of claim.
    excesses: Vec<(Kind, f64)>,
}

impl Ceiling {
    pub const NONE: Self = Self { height: f64::INFINITY, excesses: Vec::new() };

    /// The ceiling that `model` needs under these layers, for quantiles up to `level`.
    pub fn of(model: &Model, programme: &Programme, level: f64) -> Self {
        if model.tail_index() > 2.0 {
            return Self::NONE;
        }
        let (claims, years): (Vec<Claim>, _) =
            (model.sources.iter().map(|source| source.claim()).collect(), programme.years() as f64);
        let sum = |term: &dyn Fn(&Claim) -> f64| -> f64 {
            model.sources.iter().zip(&claims).map(|(source, claim)| years * source.frequency.mean() * term(claim)).sum()
        };
        // A later layer sees only what unlimited ones leave, so a claim must be that much larger to pass its terms.
        let unlimited = programme.layers.iter().filter(|layer| layer.limit.is_infinite());
        let kept: f64 = unlimited.map(|layer| (1.0 - layer.share).max(0.01)).product();
        let least = HEADROOM * programme.layers.iter().map(Layer::sum_of_terms).sum::<f64>() / kept.max(1e-3);
        let is_rare = |ln_x: f64| (RARE_IN_TAIL * (1.0 - level)).min(RARE) - sum(&|claim| claim.survival(ln_x.exp()));
        let rare = roots::first_above(is_rare, LOWEST, 8.0).map_or(HIGHEST, |ln_x| ln_x.min(HIGHEST)).exp();
        let height = least.max(rare).max(HEADROOM * sum(&|claim| claim.layer_moment(1, 0.0, rare)));

        let (times, mut excesses) = (programme.times(Party::Net), Vec::new());
        for (source, claim) in model.sources.iter().zip(&claims) {
            let excess = source.frequency.mean() * claim.layer_moment(1, height, f64::INFINITY);
            excesses.extend(source.spells(&times).map(|(share, kind)| (kind, share * excess)));
        }
        Self { height, excesses }
    }

    /// The expected part of a year's claims above it.
    pub fn beyond(&self) -> f64 {
        self.excesses.iter().fold(0.0, |sum, (_, excess)| sum + excess)
    }

    /// What falls to a party of that, over its term.
    pub fn beyond_for(&self, programme: &Programme, party: Party) -> f64 {
        let shares = self.excesses.iter().map(|&(kind, excess)| (programme.far_share(party, kind), excess));
        let annual = shares.filter(|(share, _)| *share > 1e-9).fold(0.0, |sum, (share, excess)| sum + share * excess);
        programme.years_of(party) as f64 * annual
    }
}
