//! The families of premium principles that have one parameter, which raises every premium as it grows.

use crate::risk::{BalanceAt, Distortion, Principle, Transform};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A principle's or a distortion's `type`. A distortion is applied to both the loss and the premium.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum LoadingFamily {
    ExpectedValue,
    StandardDeviation,
    Variance,
    Exponential,
    Esscher,
    CostOfCapital,
    ProportionalHazard,
    Wang,
    DualPower,
    Cvar,
}

/// A family's parameter, within what a request may state.
#[derive(Clone, Copy)]
pub struct Parameter {
    pub name: &'static str,
    pub least: f64,
    /// Where the search starts. It adds no loading, if any value does.
    pub neutral: f64,
    pub most: f64,
    /// A change that moves a premium by some tens of percent.
    pub step: f64,
}

impl LoadingFamily {
    pub fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().into()
    }

    /// `money` is an amount like the layers' recoveries, for the parameters that are per unit of money.
    pub fn parameter(self, money: f64) -> Parameter {
        let from = |name, least: f64, most: f64, step: f64| Parameter { name, least, neutral: least, most, step };
        let per_money = 0.1 / money;
        match self {
            Self::ExpectedValue | Self::StandardDeviation => from("loading", 0.0, 1e6, 0.2),
            Self::Variance => from("loading", 0.0, 1e6 * per_money, per_money),
            Self::Exponential => from("risk_aversion", 1e-6 * per_money, 1e4 * per_money, per_money),
            Self::Esscher => from("tilt", 0.0, 1e4 * per_money, per_money),
            Self::CostOfCapital => from("rate", 0.0, 1.0, 0.03),
            Self::ProportionalHazard => Parameter { neutral: 1.0, ..from("rho", 0.1, 20.0, 0.2) },
            Self::Wang => Parameter { neutral: 0.0, ..from("lambda", -5.0, 5.0, 0.2) },
            Self::DualPower => from("exponent", 1.0, 1e6, 0.3),
            Self::Cvar => from("level", 0.5, 1.0 - 1e-6, 0.05),
        }
    }

    /// `level` is that of the capital under `cost_of_capital`.
    pub fn member(self, value: f64, level: f64) -> Principle {
        let distorted = |loss| Principle::Distortion {
            loss,
            premium: None,
            loss_transform: Transform::Identity,
            premium_transform: Transform::Identity,
        };
        match self {
            Self::ExpectedValue => Principle::ExpectedValue { loading: value },
            Self::StandardDeviation => Principle::StandardDeviation { loading: value, balance_at: BalanceAt::Loaded },
            Self::Variance => Principle::Variance { loading: value },
            Self::Exponential => Principle::Exponential { risk_aversion: value },
            Self::Esscher => Principle::Esscher { tilt: value },
            Self::CostOfCapital => Principle::CostOfCapital { rate: value, level },
            Self::ProportionalHazard => distorted(Distortion::ProportionalHazard { rho: value }),
            Self::Wang => distorted(Distortion::Wang { lambda: value }),
            Self::DualPower => distorted(Distortion::DualPower { exponent: value }),
            Self::Cvar => distorted(Distortion::Cvar { level: value }),
        }
    }
}
