//! Premium principles. Each is an equation between the recovery S and the premium T that is finally paid, which is
//! itself random, and the premium is its smallest positive root.

use super::{Distortion, Outcome, Outcomes, RECOVERY, REINSTATED, Transform, YearMoments};
use crate::numeric::discrete::{ln_mean_exp, var_and_cvar};
use crate::numeric::{Moments, roots};
use crate::refusal::{At, Refusal, Result};
use crate::treaty::Layer;
use serde::Deserialize;
use utoipa::ToSchema;

/// How risk is charged for. S is the year's recovery, and T the premium finally paid.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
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
        premium: Option<Distortion>,
        #[serde(default)]
        loss_transform: Transform,
        #[serde(default)]
        premium_transform: Transform,
    },
}

/// The premium at which the reinsurer's result is measured: the `loaded` one (the default), or the `pure` one
/// (Lazosová 2002, equation 9).
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum BalanceAt {
    #[default]
    Loaded,
    Pure,
}

impl Principle {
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

    /// How many moments of the year settle the premium, if two are enough.
    pub fn moments_needed(&self) -> Option<usize> {
        match self {
            Self::Pure | Self::ExpectedValue { .. } => Some(1),
            Self::StandardDeviation { .. } | Self::Variance { .. } => Some(2),
            _ => None,
        }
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

    /// Whether a sample's premium settles as years are added, given the tail as for [`Self::check_finite`].
    pub fn can_be_sampled(&self, premium_terms: bool, tail_index: f64, decay_rate: f64) -> bool {
        // For a distortion the condition is that of Jones and Zitikis (2003).
        match (self.moments_needed(), self.distortions()) {
            (Some(1), _) => tail_index > 2.0 || !premium_terms,
            (Some(_), _) => tail_index > 4.0,
            (None, Some([loss, _])) => tail_index.is_infinite() || loss.tail_power() > 0.5 + 1.0 / tail_index,
            (None, None) => tail_index > 2.0 && (self.tilt() == 0.0 || 2.0 * self.tilt() < decay_rate),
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

    /// h₁⁻¹(h₂(w)): the distorted premium that balances a distorted loss of w, both per unit of limit.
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

    /// Refuses a recovery whose premium is infinite, given the order from which its moments are infinite and the
    /// rate from which E exp(rS) is.
    pub fn check_finite(&self, tail_index: f64, decay_rate: f64) -> Result<()> {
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

    /// The initial premium before expenses. `outcomes` may be absent if [`Self::moments_needed`] and the layer has
    /// no premium terms.
    pub fn premium(&self, layer: &Layer, moments: &YearMoments, outcomes: Option<&dyn Outcomes>) -> Result<f64> {
        if moments.mean[RECOVERY] == 0.0 && !self.magnifies_tail() {
            return Ok(0.0);
        }
        let premium = match (self.moments_needed(), layer.premium_terms, outcomes) {
            // Only a programme's own totals come here with an infinite mean, and they are not priced.
            _ if moments.mean[RECOVERY].is_infinite() => return Ok(f64::INFINITY),
            (Some(_), None, _) => self.by_moments(moments).map(|kept| kept / (1.0 - layer.commission)),
            (.., Some(outcomes)) => self.by_outcomes(layer, moments, outcomes),
            (.., None) => {
                return Err(Refusal::unsupported(
                    "This principle needs more than the mean and variance of the claims.",
                ));
            }
        };
        match premium {
            Some(premium) if premium.is_finite() && premium >= 0.0 => Ok(premium),
            Some(premium) if premium.is_nan() => Err(Refusal::no_solution(
                "The premium lies in a tail too remote to be computed. Give the layer a limit or an aggregate limit.",
            )),
            _ => Err(Refusal::no_solution(
                "No premium meets this principle: the premium's own dependence on the losses keeps it from covering \
                 the loading. Lower the loading, or loosen the reinstatement rates or premium terms.",
            )),
        }
    }

    /// With T = P·ξ, write P = π + d for the pure premium π. Then Var(S − T) = v + 2bd + cd², and d solves a quadratic.
    fn by_moments(&self, moments: &YearMoments) -> Option<f64> {
        let multiple = 1.0 + moments.mean[REINSTATED];
        let pure = moments.mean[RECOVERY] / multiple;
        let (result, xi) = ([1.0, -pure, 0.0], [0.0, 1.0, 0.0]);
        let (v, b, c) = (moments.variance_of(result), -moments.covariance_of(result, xi), moments.variance_of(xi));
        let smaller_root = |half_linear: f64, square: f64, constant: f64| {
            let denominator = half_linear + (half_linear * half_linear - square * constant).sqrt();
            (denominator > 0.0).then(|| pure + constant / denominator)
        };
        match *self {
            Self::ExpectedValue { loading } => Some(pure * (1.0 + loading)),
            Self::StandardDeviation { loading, .. } | Self::Variance { loading } if loading == 0.0 || v == 0.0 => {
                Some(pure)
            }
            Self::StandardDeviation { loading, balance_at: BalanceAt::Pure } => {
                Some(pure + loading * v.sqrt() / multiple)
            }
            Self::StandardDeviation { loading, .. } => {
                let squared = loading * loading;
                smaller_root(-squared * b, squared * c - multiple * multiple, squared * v)
            }
            Self::Variance { loading } => smaller_root(multiple / 2.0 - loading * b, loading * c, loading * v),
            _ => Some(pure),
        }
    }

    fn by_outcomes(&self, layer: &Layer, moments: &YearMoments, outcomes: &dyn Outcomes) -> Option<f64> {
        let (all, mean) = (outcomes.all(), moments.mean[RECOVERY]);
        let paid = |premium: f64, outcome: &Outcome| layer.paid(premium, outcome.recovery, outcome.reinstated);
        let losses = |premium: f64| all.iter().map(move |year| (year.recovery - paid(premium, year), year.probability));
        let spread = |premium: f64| Moments::of_points(losses(premium).map(|(loss, weight)| (weight, [loss])));
        // The premium at which the mean of T under these probabilities is `target`.
        let meeting = |weighted: &[Outcome], target: f64| {
            let income = |premium: f64| weighted.iter().map(|year| year.probability * paid(premium, year)).sum::<f64>();
            match layer.premium_terms {
                _ if !target.is_finite() => Some(f64::NAN),
                None => Some(target / income(1.0)),
                Some(_) => roots::first_above(|premium| income(premium) - target * (1.0 - 1e-13), 0.0, target / 2.0),
            }
        };
        // Every loaded principle falls short below the pure premium, so the search starts there.
        let loaded = |balance: &dyn Fn(f64) -> f64| {
            let pure = meeting(all, mean)?;
            roots::first_above(balance, pure, (-balance(pure) / (1.0 + moments.mean[REINSTATED])).max(1e-9 * pure))
        };
        match *self {
            Self::Pure => meeting(all, mean),
            Self::ExpectedValue { loading } => meeting(all, (1.0 + loading) * mean),
            Self::StandardDeviation { loading, balance_at: BalanceAt::Pure } => {
                meeting(all, mean + loading * spread(meeting(all, mean)?).variance_of([1.0]).sqrt())
            }
            Self::StandardDeviation { loading, .. } | Self::Variance { loading } => loaded(&|premium| {
                let (loss, power) = (spread(premium), if matches!(self, Self::Variance { .. }) { 1.0 } else { 0.5 });
                -loss.mean[0] - loading * loss.variance_of([1.0]).powf(power)
            }),
            Self::Exponential { risk_aversion } => loaded(&|premium| {
                -ln_mean_exp(losses(premium).map(|(loss, weight)| (risk_aversion * loss, weight))) / risk_aversion
            }),
            Self::CostOfCapital { rate, level } => loaded(&|premium| {
                let mut losses: Vec<_> = losses(premium).collect();
                -losses.iter().map(|(loss, weight)| loss * weight).sum::<f64>()
                    - rate * var_and_cvar(&mut losses, level).1
            }),
            Self::Esscher { tilt } => {
                let scale = ln_mean_exp(all.iter().map(|year| (tilt * year.recovery, year.probability)));
                let tilted = |year: &Outcome| Outcome {
                    probability: (year.probability.ln() + tilt * year.recovery - scale).exp(),
                    ..*year
                };
                let tilted: Vec<_> = all.iter().map(tilted).collect();
                meeting(&tilted, tilted.mean(&|year| year.recovery))
            }
            Self::Distortion { ref loss, ref premium, .. } => {
                let by_loss = outcomes.distorted(loss, |year| year.recovery);
                let mut target = by_loss.mean(&|year| year.recovery);
                if self.has_transforms() {
                    target = layer.line() * self.transformed(target / layer.line());
                }
                let distortion = premium.as_ref().unwrap_or(loss);
                if layer.is_timed() || layer.counts_claims() && layer.reinstatements.are_paid() {
                    meeting(&outcomes.distorted(distortion, |year| year.reinstated), target)
                } else if distortion != loss {
                    meeting(&outcomes.distorted(distortion, |year| year.recovery), target)
                } else {
                    meeting(&by_loss, target)
                }
            }
        }
    }
}
