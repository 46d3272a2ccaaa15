//! Premiums that depend on the year's recovery in other ways than by reinstatement.

use crate::refusal::{Result, require};
use serde::Deserialize;
use utoipa::ToSchema;

/// How the premium finally paid follows from the premium P and the year's recovery S.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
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
        /// This is a fraction of the premium.
        #[schema(minimum = 0, exclusive_maximum = 1)]
        #[serde(default)]
        expenses: f64,
    },
}

impl PremiumTerms {
    pub fn checked(self) -> Result<Self> {
        if let Self::Swing { minimum, maximum, .. } = self {
            require!(minimum <= maximum, "maximum", "Must be at least the minimum, {minimum}.");
        }
        Ok(self)
    }

    pub fn paid(&self, premium: f64, recovery: f64) -> f64 {
        match *self {
            Self::Swing { factor, minimum, maximum } => {
                (factor * recovery).max(minimum * premium).min(maximum * premium)
            }
            Self::ProfitCommission { share, expenses } => {
                premium - share * ((1.0 - expenses) * premium - recovery).max(0.0)
            }
        }
    }

    /// The recoveries at which the premium paid changes its slope.
    pub fn kinks(&self, premium: f64) -> [f64; 2] {
        match *self {
            Self::Swing { factor: 0.0, .. } => [0.0; 2],
            Self::Swing { factor, minimum, maximum } => [minimum, maximum].map(|bound| bound * premium / factor),
            Self::ProfitCommission { expenses, .. } => [0.0, (1.0 - expenses) * premium],
        }
    }
}
