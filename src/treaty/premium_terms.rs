//! Premiums that depend on the year's recovery in other ways than by reinstatement.

use crate::numeric::interpolate;
use crate::ranges::Point;
use crate::refusal::{Result, require};
use serde::Deserialize;
use utoipa::ToSchema;

/// How the premium finally paid follows from the premium P and the year's recovery S.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum PremiumTerms {
    /// Pays factor·S, but at least minimum·P and at most maximum·P.
    Swing {
        #[schema(minimum = 0, maximum = 100)]
        factor: f64,
        /// This is a multiple of the premium.
        #[schema(minimum = 0, maximum = 100)]
        minimum: f64,
        /// This is a multiple of the premium.
        #[schema(exclusive_minimum = 0, maximum = 100)]
        maximum: f64,
    },
    /// Pays P − share·max(0, (1 − expenses)·P − S).
    ProfitCommission {
        /// This is a fraction: 0.25 is 25%.
        #[schema(minimum = 0, maximum = 1)]
        share: f64,
        /// This is all that the profit account allows, any commission included, as a fraction of the premium.
        #[schema(minimum = 0, exclusive_maximum = 1)]
        #[serde(default)]
        expenses: f64,
    },
    /// Pays P less a commission that depends on the loss ratio S / P.
    SlidingScale {
        /// These are pairs [loss ratio, commission], as fractions. The scale is straight between them and level outside.
        #[schema(value_type = Vec<Point>, min_items = 1, max_items = 100)]
        points: Vec<[f64; 2]>,
    },
    /// Pays P, less a share of it if nothing is recovered.
    NoClaimsBonus {
        /// This is a fraction: 0.2 is 20%.
        #[schema(minimum = 0, maximum = 1)]
        share: f64,
    },
}

/// The broker's fractions of the premiums, which come off them before the principle is applied.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
pub struct Brokerage {
    /// This is a fraction: 0.1 is 10%.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    #[serde(default)]
    pub initial: f64,
    /// This is a fraction: 0.05 is 5%.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    #[serde(default)]
    pub reinstatement: f64,
}

impl PremiumTerms {
    pub fn checked(self) -> Result<Self> {
        match &self {
            Self::Swing { minimum, maximum, .. } => {
                require!(minimum <= maximum, "maximum", "Must be at least the minimum, {minimum}.");
            }
            Self::SlidingScale { points } => {
                require!(
                    points.iter().all(|[_, commission]| *commission < 1.0),
                    "points",
                    "Each pair is [loss ratio, commission], as fractions: [0.6, 0.35] is a commission of 35% at 60%."
                );
                require!(
                    points.array_windows().all(|[a, b]| a[0] < b[0] && a[1] >= b[1]),
                    "points",
                    "The loss ratio must rise from each point to the next, and the commission never rise."
                );
            }
            Self::ProfitCommission { .. } | Self::NoClaimsBonus { .. } => {}
        }
        Ok(self)
    }

    #[inline]
    pub fn paid(&self, premium: f64, recovery: f64) -> f64 {
        match *self {
            Self::Swing { factor, minimum, maximum } => {
                (factor * recovery).max(minimum * premium).min(maximum * premium)
            }
            Self::ProfitCommission { share, expenses } => {
                premium - share * ((1.0 - expenses) * premium - recovery).max(0.0)
            }
            Self::SlidingScale { ref points } => {
                let ([lowest, first], [highest, last]) = (points[0], points[points.len() - 1]);
                let commission = match recovery / premium {
                    ratio if ratio >= highest => last,
                    ratio if ratio > lowest => interpolate(points, ratio),
                    _ => first,
                };
                premium * (1.0 - commission)
            }
            Self::NoClaimsBonus { share } => premium * if recovery > 0.0 { 1.0 } else { 1.0 - share },
        }
    }

    /// The recoveries at which the premium paid changes its slope, or has just jumped.
    pub fn kinks(&self, premium: f64) -> Vec<f64> {
        match *self {
            Self::Swing { factor: 0.0, .. } => Vec::new(),
            Self::Swing { factor, minimum, maximum } => vec![minimum * premium / factor, maximum * premium / factor],
            Self::ProfitCommission { expenses, .. } => vec![(1.0 - expenses) * premium],
            Self::SlidingScale { ref points } => points.iter().map(|[ratio, _]| ratio * premium).collect(),
            Self::NoClaimsBonus { .. } => vec![1e-9 * premium],
        }
    }

    /// Whether the least recovery changes the premium by a step.
    pub fn jumps_at_first_recovery(&self) -> bool {
        matches!(self, Self::NoClaimsBonus { .. })
    }
}
