//! Each principle is an equation between the recovery S and the premium T that the reinsurer finally receives, which is
//! itself random. The initial premium P is the equation's smallest positive root.

use super::principle::BalanceAt;
use super::{Basis, Distortion, Outcome, Outcomes, Principle, RECOVERY, REINSTATED, YearMoments};
use crate::numeric::discrete::{ln_mean_exp, var_and_cvar};
use crate::numeric::{Moments, roots};
use crate::refusal::{Refusal, Result};
use crate::treaty::Layer;

impl Principle {
    /// The initial premium before expenses. `outcomes` may be absent unless they are its [`Self::basis_for`] the layer.
    pub fn premium(&self, layer: &Layer, moments: &YearMoments, outcomes: Option<&dyn Outcomes>) -> Result<f64> {
        if moments.mean[RECOVERY] == 0.0 && !self.magnifies_tail() {
            return Ok(0.0);
        }
        let premium = match (self.basis_for(layer), outcomes) {
            // Only a programme's own totals come here with an infinite mean, and they are not priced.
            _ if moments.mean[RECOVERY].is_infinite() => return Ok(f64::INFINITY),
            (Basis::Means | Basis::Variances, _) => Proportional::new(layer, moments).premium(self),
            (Basis::Outcomes, Some(outcomes)) => Equation { layer, moments, outcomes }.solve(self),
            (Basis::Outcomes, None) => {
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
}

/// A premium T = P·ξ, where ξ is 1 plus the reinstatements, less commission and brokerage.
struct Proportional<'a> {
    moments: &'a YearMoments,
    /// E ξ.
    multiple: f64,
    /// The weights that make the random part of ξ of the year's three variables.
    xi: [f64; 3],
}

impl<'a> Proportional<'a> {
    fn new(layer: &Layer, moments: &'a YearMoments) -> Self {
        let received = 1.0 - layer.brokerage.reinstatement;
        let multiple = layer.initial_share_received() + received * moments.mean[REINSTATED];
        Self { moments, multiple, xi: [0.0, received, 0.0] }
    }

    /// π, with π·E ξ = E S (Lazosová 2002, eq. 5).
    fn pure_premium(&self) -> f64 {
        self.moments.mean[RECOVERY] / self.multiple
    }

    /// The weights that make S − π·ξ.
    fn balance(&self) -> [f64; 3] {
        [1.0, -self.pure_premium() * self.xi[REINSTATED], 0.0]
    }

    /// π + β·sd(π·ξ − S)/E ξ (Lazosová 2002, eq. 9).
    fn loaded_at_pure_balance(&self, loading: f64) -> f64 {
        self.pure_premium() + loading * self.moments.variance_of(self.balance()).sqrt() / self.multiple
    }

    fn premium(&self, principle: &Principle) -> Option<f64> {
        let pure = self.pure_premium();
        let (Principle::StandardDeviation { loading, .. } | Principle::Variance { loading }) = *principle else {
            return Some(if let Principle::ExpectedValue { loading } = principle {
                pure * (1.0 + loading)
            } else {
                pure
            });
        };
        // Write P = π + d. Then Var(S − T) = v + 2bd + cd², and d solves a quadratic.
        let (moments, multiple, squared) = (self.moments, self.multiple, loading * loading);
        let (v, b, c) = (
            moments.variance_of(self.balance()),
            -moments.covariance_of(self.balance(), self.xi),
            moments.variance_of(self.xi),
        );
        let smaller_root = |half_linear: f64, square: f64, constant: f64| {
            let denominator = half_linear + (half_linear * half_linear - square * constant).sqrt();
            (denominator > 0.0).then(|| pure + constant / denominator)
        };
        match principle {
            _ if loading == 0.0 || v == 0.0 => Some(pure),
            Principle::StandardDeviation { balance_at: BalanceAt::Pure, .. } => {
                Some(self.loaded_at_pure_balance(loading))
            }
            Principle::StandardDeviation { .. } => {
                smaller_root(-squared * b, squared * c - multiple * multiple, squared * v)
            }
            _ => smaller_root(multiple / 2.0 - loading * b, loading * c, loading * v),
        }
    }
}

/// A principle's equation on every way that the year can go.
struct Equation<'a> {
    layer: &'a Layer,
    moments: &'a YearMoments,
    outcomes: &'a dyn Outcomes,
}

impl Equation<'_> {
    #[inline]
    fn received(&self, premium: f64, year: &Outcome) -> f64 {
        self.layer.received(premium, year.recovery, year.reinstated)
    }

    /// S − T in each outcome, with its probability.
    fn losses(&self, premium: f64) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.outcomes.all().iter().map(move |year| (year.recovery - self.received(premium, year), year.probability))
    }

    fn loss_moments(&self, premium: f64) -> Moments<1> {
        Moments::of_points(self.losses(premium).map(|(loss, weight)| (weight, [loss])))
    }

    /// The premium at which the mean of T under these probabilities is `target`.
    fn meeting(&self, weighted: &[Outcome], target: f64) -> Option<f64> {
        let income =
            |premium: f64| weighted.iter().map(|year| year.probability * self.received(premium, year)).sum::<f64>();
        match self.layer.premium_terms {
            _ if !target.is_finite() => Some(f64::NAN),
            None => Some(target / income(1.0)),
            // A swing's income can stay level at the target, which rounding must not hide.
            Some(_) => roots::first_above(|premium| income(premium) - target * (1.0 - 1e-13), 0.0, target / 2.0),
        }
    }

    /// The premium with this much in hand on average.
    fn with_margin(&self, margin: f64) -> Option<f64> {
        self.meeting(self.outcomes.all(), self.moments.mean[RECOVERY] + margin)
    }

    /// The first root of `surplus`. Every loaded principle falls short below the pure premium, so the search starts there.
    fn balancing(&self, surplus: impl Fn(f64) -> f64) -> Option<f64> {
        let pure = self.with_margin(0.0)?;
        roots::first_above(&surplus, pure, (-surplus(pure) / (1.0 + self.moments.mean[REINSTATED])).max(1e-9 * pure))
    }

    /// E[(T − S)·exp(tilt·S)] = 0.
    fn esscher_premium(&self, tilt: f64) -> Option<f64> {
        let all = self.outcomes.all();
        let scale = ln_mean_exp(all.iter().map(|year| (tilt * year.recovery, year.probability)));
        let tilted = |year: &Outcome| Outcome {
            probability: (year.probability.ln() + tilt * year.recovery - scale).exp(),
            ..*year
        };
        let tilted: Vec<_> = all.iter().map(tilted).collect();
        self.meeting(&tilted, tilted.mean(&|year| year.recovery))
    }

    /// W₁(T) = W₂(S), the global equilibrium of Campana and Ferretti (2011, eq. 10). Both sides add up over the limits of
    /// cover, which makes it their eq. 16: P = Σ W₂(Lᵢ) / (1 + Σ cᵢ₊₁·W₁(Lᵢ)/m).
    fn distortion_premium(&self, principle: &Principle, [of_loss, of_premium]: [&Distortion; 2]) -> Option<f64> {
        let (by_loss, line) = (self.outcomes.distorted(of_loss, |year| year.recovery), self.layer.line());
        let mut target = by_loss.mean(&|year| year.recovery);
        if principle.has_transforms() {
            target = line * principle.transformed(target / line);
        }
        if !self.layer.premium_follows_recovery() {
            self.meeting(&self.outcomes.distorted(of_premium, |year| year.reinstated), target)
        } else if of_premium != of_loss {
            self.meeting(&self.outcomes.distorted(of_premium, |year| year.recovery), target)
        } else {
            self.meeting(&by_loss, target)
        }
    }

    /// The initial premium that meets the principle.
    fn solve(&self, principle: &Principle) -> Option<f64> {
        match *principle {
            Principle::Pure => self.with_margin(0.0),
            Principle::ExpectedValue { loading } => self.with_margin(loading * self.moments.mean[RECOVERY]),
            Principle::StandardDeviation { loading, balance_at: BalanceAt::Pure } => {
                self.with_margin(loading * self.loss_moments(self.with_margin(0.0)?).variance_of([1.0]).sqrt())
            }
            Principle::StandardDeviation { loading, .. } => self.balancing(|premium| {
                let loss = self.loss_moments(premium);
                -loss.mean[0] - loading * loss.variance_of([1.0]).sqrt()
            }),
            Principle::Variance { loading } => self.balancing(|premium| {
                let loss = self.loss_moments(premium);
                -loss.mean[0] - loading * loss.variance_of([1.0])
            }),
            Principle::Exponential { risk_aversion } => self.balancing(|premium| {
                -ln_mean_exp(self.losses(premium).map(|(loss, weight)| (risk_aversion * loss, weight))) / risk_aversion
            }),
            Principle::CostOfCapital { rate, level } => self.balancing(|premium| {
                let mut losses: Vec<_> = self.losses(premium).collect();
                -losses.iter().map(|(loss, weight)| loss * weight).sum::<f64>()
                    - rate * var_and_cvar(&mut losses, level).1
            }),
            Principle::Esscher { tilt } => self.esscher_premium(tilt),
            Principle::Distortion { .. } => self.distortion_premium(principle, principle.distortions()?),
        }
    }
}
