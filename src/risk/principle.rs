//! Premium principles: what users may ask for, and what each needs of the year. Their equations are in `premium`.

use super::{Distortion, Transform};
use crate::loss::Tail;
use crate::refusal::{At, Refusal, Result, Warning};
use crate::treaty::Layer;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// How risk is charged for. S is the year's recovery, and T the premium finally paid.
#[derive(Clone, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Principle {
    /// E T = E S.
    #[default]
    Pure,
    /// E T = (1 + loading)·E S.
    ExpectedValue {
        /// This is a fraction: 0.2 is 20%.
        #[schema(minimum = 0)]
        loading: f64,
    },
    /// E T = E S + loading·sd(S − T).
    StandardDeviation {
        #[schema(minimum = 0)]
        loading: f64,
        #[serde(default)]
        balance_at: BalanceAt,
    },
    /// E T = E S + loading·Var(S − T).
    Variance {
        /// This is per unit of money.
        #[schema(minimum = 0)]
        loading: f64,
    },
    /// E exp(risk_aversion·(S − T)) = 1.
    Exponential {
        /// This is per unit of money.
        #[schema(exclusive_minimum = 0)]
        risk_aversion: f64,
    },
    /// E[(T − S)·exp(tilt·S)] = 0.
    Esscher {
        /// This is per unit of money.
        #[schema(minimum = 0)]
        tilt: f64,
    },
    /// E[T − S] = rate·CVaR(S − T).
    CostOfCapital {
        /// This is a fraction: 0.06 is 6%.
        #[schema(minimum = 0, maximum = 1)]
        rate: f64,
        /// This is a confidence level, such as 0.995.
        #[schema(minimum = 0.5, exclusive_maximum = 1)]
        level: f64,
    },
    /// The distorted means of T and S agree, after their transforms.
    Distortion {
        loss: Distortion,
        /// This is the same as `loss` by default.
        #[serde(skip_serializing_if = "Option::is_none")]
        premium: Option<Distortion>,
        #[serde(default)]
        loss_transform: Transform,
        #[serde(default)]
        premium_transform: Transform,
    },
}

/// The premium at which the reinsurer's result is measured: the `loaded` one (the default), or the `pure` one
/// (Lazosová 2002, equation 9).
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum BalanceAt {
    #[default]
    Loaded,
    Pure,
}

/// An expected-value loading from here on was probably typed as a percentage.
const PROBABLE_PERCENTAGE: f64 = 5.0;

/// How much of the year's distribution settles a premium.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    Means,
    Variances,
    Outcomes,
}

impl Principle {
    /// The principle, ready for use. What is odd about it goes into the warnings.
    pub fn resolve(&self, warnings: &mut Vec<Warning>) -> Result<Self> {
        if let Self::ExpectedValue { loading: loading @ PROBABLE_PERCENTAGE.. } = *self {
            let (percent, fraction) = (100.0 * loading, loading / 100.0);
            let message =
                format!("A loading of {loading} adds {percent}% to the premium. For {loading}%, send {fraction}.");
            warnings.push(Warning::new("probable_percentage", message));
        }
        self.checked()
    }

    pub fn checked(&self) -> Result<Self> {
        let Self::Distortion { loss, premium, loss_transform, premium_transform } = self else {
            return Ok(self.clone());
        };
        Ok(Self::Distortion {
            loss: loss.checked().at("loss")?,
            premium: premium.as_ref().map(Distortion::checked).transpose().at("premium")?,
            loss_transform: loss_transform.checked().at("loss_transform")?,
            premium_transform: premium_transform.checked().at("premium_transform")?,
        })
    }

    pub fn basis(&self) -> Basis {
        match self {
            Self::Pure | Self::ExpectedValue { .. } => Basis::Means,
            Self::StandardDeviation { .. } | Self::Variance { .. } => Basis::Variances,
            _ => Basis::Outcomes,
        }
    }

    /// The same for this layer, whose premium terms may need more.
    pub fn basis_for(&self, layer: &Layer) -> Basis {
        if layer.premium_terms.is_some() { Basis::Outcomes } else { self.basis() }
    }

    /// The r of the factor exp(rS) by which the principle weighs large recoveries, or 0.
    pub fn tilt(&self) -> f64 {
        match *self {
            Self::Exponential { risk_aversion: tilt } | Self::Esscher { tilt } => tilt,
            _ => 0.0,
        }
    }

    /// The distortions of the loss and of the premium.
    pub fn distortions(&self) -> Option<[&Distortion; 2]> {
        let Self::Distortion { loss, premium, .. } = self else { return None };
        Some([loss, premium.as_ref().unwrap_or(loss)])
    }

    pub fn distinct_distortions(&self) -> Vec<&Distortion> {
        let mut both: Vec<_> = self.distortions().into_iter().flatten().collect();
        both.dedup();
        both
    }

    /// Whether a sample's premium settles as years are added, for a recovery with this tail.
    pub fn can_be_sampled(&self, layer: &Layer, tail: Tail) -> bool {
        // For a distortion the condition is that of Jones and Zitikis (2003).
        match (self.basis(), self.distortions()) {
            (Basis::Means, _) => tail.index > 2.0 || layer.premium_terms.is_none(),
            (Basis::Variances, _) => tail.index > 4.0,
            (_, Some([loss, _])) => tail.index.is_infinite() || loss.tail_power() > 0.5 + 1.0 / tail.index,
            (_, None) => tail.index > 2.0 && (self.tilt() == 0.0 || 2.0 * self.tilt() < tail.decay_rate),
        }
    }

    /// Whether the premium is a smooth function of the probabilities.
    pub fn is_smooth(&self) -> bool {
        let distortions = self.distortions().is_none_or(|both| both.into_iter().all(Distortion::is_smooth));
        distortions && !matches!(self, Self::CostOfCapital { .. })
    }

    /// Whether tiny probabilities can carry much of the premium.
    pub fn magnifies_tail(&self) -> bool {
        self.tilt() > 0.0 || self.distortions().is_some()
    }

    /// h₁⁻¹(h₂(w)): the distorted premium that balances a distorted loss of w, both per unit of limit (Campana and
    /// Ferretti 2011, eq. 25 and 26).
    pub fn transformed(&self, w: f64) -> f64 {
        let Self::Distortion { loss_transform, premium_transform, .. } = self else { return w };
        premium_transform.inverse(loss_transform.at(w))
    }

    /// The first two derivatives of [`Self::transformed`].
    pub fn transformed_derivatives(&self, w: f64) -> [f64; 2] {
        let (Self::Distortion { loss_transform, premium_transform, .. }, true) = (self, self.has_transforms()) else {
            return [1.0, 0.0];
        };
        let ([a, c], [b, d]) = (premium_transform.derivatives(self.transformed(w)), loss_transform.derivatives(w));
        [b / a, (d * a * a - c * b * b) / (a * a * a)]
    }

    pub fn has_transforms(&self) -> bool {
        matches!(self, Self::Distortion { loss_transform, premium_transform, .. } if loss_transform != premium_transform)
    }

    /// Refuses a recovery with this tail if its premium is infinite.
    pub fn check_finite(&self, Tail { index: tail_index, decay_rate }: Tail) -> Result<()> {
        let power = self.distortions().map_or(1.0, |[loss, _]| loss.tail_power());
        let why = match *self {
            _ if tail_index <= 1.0 => {
                format!("The expected recovery is infinite: the claims' tail index is {tail_index}, and must exceed 1.")
            }
            Self::StandardDeviation { loading, .. } | Self::Variance { loading }
                if tail_index <= 2.0 && loading > 0.0 =>
            {
                format!(
                    "The variance, and so the premium, is infinite: the claims' tail index is {tail_index}, and must exceed 2."
                )
            }
            _ if tail_index * power <= 1.0 + 1e-12 => {
                format!(
                    "The distorted premium is infinite: the claims' tail index is {tail_index}, and must exceed `rho`."
                )
            }
            _ if self.tilt() > 0.0 && self.tilt() >= decay_rate => {
                format!("The premium is infinite: the losses have no exponential moment at {}.", self.tilt())
            }
            _ => return Ok(()),
        };
        Err(Refusal::no_solution(format!(
            "{why} Give the layer a limit or an aggregate limit, or the severity a `cap`."
        )))
    }
}
