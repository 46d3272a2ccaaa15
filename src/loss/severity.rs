//! The size of a claim: as users describe it, and as a mixture of curves and atoms.

use super::{Curve, PiecewisePareto};
use crate::numeric::special::ln_beta;
use crate::ranges::{NonNegative, ParetoAlpha, Positive};
use crate::refusal::{At, Refusal, Result, require};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The size of one claim. Every family takes a `cap`, at which larger claims are cut off.
#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[schema(as = Severity)]
pub enum SeveritySpec {
    /// S(x) = (threshold / x)^alpha.
    Pareto {
        #[schema(exclusive_minimum = 0)]
        threshold: f64,
        #[schema(minimum = 0.05, maximum = 1000000)]
        alpha: f64,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// S(x) = (scale / (scale + x))^alpha.
    Lomax {
        #[schema(exclusive_minimum = 0)]
        scale: f64,
        #[schema(minimum = 0.05, maximum = 1000000)]
        alpha: f64,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// S(x) = (1 + shape·(x − threshold) / scale)^(−1 / shape).
    GeneralizedPareto {
        #[schema(minimum = 0)]
        threshold: f64,
        #[schema(exclusive_minimum = 0)]
        scale: f64,
        #[schema(minimum = -20, maximum = 20)]
        shape: f64,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// A Pareto whose alpha changes at each threshold. Claims start at the first.
    PiecewisePareto {
        /// These rise strictly.
        #[schema(value_type = Vec<Positive>, min_items = 1, max_items = 500)]
        thresholds: Vec<f64>,
        /// There is one for each threshold, and it holds from there to the next.
        #[schema(value_type = Vec<ParetoAlpha>, min_items = 1, max_items = 500)]
        alphas: Vec<f64>,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// Either `mu` and `sigma`, or `mean` and `cv`.
    Lognormal {
        /// This is the mean of the claim's logarithm; for that of the claim itself, send `mean` and `cv`.
        #[schema(minimum = -69, maximum = 69)]
        #[serde(skip_serializing_if = "Option::is_none")]
        mu: Option<f64>,
        /// This is the standard deviation of the claim's logarithm.
        #[schema(minimum = 0.0001, maximum = 10)]
        #[serde(skip_serializing_if = "Option::is_none")]
        sigma: Option<f64>,
        #[schema(exclusive_minimum = 0)]
        #[serde(skip_serializing_if = "Option::is_none")]
        mean: Option<f64>,
        /// This is the standard deviation divided by the mean.
        #[schema(minimum = 0.0001, maximum = 1000000)]
        #[serde(skip_serializing_if = "Option::is_none")]
        cv: Option<f64>,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// The mean is shape × scale.
    Gamma {
        #[schema(minimum = 0.001, maximum = 100000)]
        shape: f64,
        #[schema(exclusive_minimum = 0)]
        scale: f64,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// S(x) = exp(−(x / scale)^shape).
    Weibull {
        #[schema(minimum = 0.05, maximum = 1000)]
        shape: f64,
        #[schema(exclusive_minimum = 0)]
        scale: f64,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// S(x) = exp(−x / mean).
    Exponential {
        #[schema(exclusive_minimum = 0)]
        mean: f64,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// S(x) = (1 + (x / scale)^gamma)^(−alpha).
    Burr {
        #[schema(minimum = 0.01, maximum = 10000)]
        alpha: f64,
        #[schema(minimum = 0.05, maximum = 100)]
        gamma: f64,
        #[schema(exclusive_minimum = 0)]
        scale: f64,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// Every claim is the same.
    Constant {
        #[schema(minimum = 0)]
        value: f64,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// One of a list of values.
    Empirical {
        #[schema(value_type = Vec<NonNegative>, min_items = 1)]
        values: Vec<f64>,
        /// There is one weight for each value, in any unit. They are equal by default.
        #[schema(value_type = Option<Vec<NonNegative>>)]
        weights: Option<Vec<f64>>,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
    /// One of several severities.
    Mixture {
        #[schema(min_items = 1, max_items = 100)]
        components: Vec<MixtureComponent>,
        #[schema(value_type = Option<Positive>)]
        cap: Option<f64>,
    },
}

#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
pub struct MixtureComponent {
    /// Weights are in any unit: each is divided by their sum.
    #[schema(minimum = 0)]
    pub weight: f64,
    #[schema(no_recursion)]
    pub severity: SeveritySpec,
}

/// A curve, cut off at `cap`, with its share of the claims.
#[derive(Clone, Debug)]
pub struct Component {
    pub weight: f64,
    pub curve: Curve,
    pub cap: f64,
}

/// The weights of curves and atoms sum to 1 once it is [`Self::finished`].
#[derive(Clone, Debug, Default)]
pub struct Severity {
    pub curves: Vec<Component>,
    /// Value and weight, in rising order of value.
    pub atoms: Vec<(f64, f64)>,
}

impl Severity {
    /// Adds an event's loss: a beta on [0, exposure] with this mean and standard deviation.
    pub fn add_event(&mut self, weight: f64, mean: f64, sd: f64, exposure: f64) {
        let size = mean * (exposure - mean) / (sd * sd) - 1.0;
        if sd <= 1e-5 * mean || mean >= exposure || mean == 0.0 {
            self.atoms.push((mean, weight));
        } else {
            let (a, b) = (size * mean / exposure, size * (exposure - mean) / exposure);
            // So far below its exposure the beta is a gamma, to more digits than the beta itself can be computed.
            let (curve, cap) = match b > 1e9 * (1.0 + a) && a < 1e5 {
                true => (Curve::Gamma { shape: (mean / sd).powi(2), scale: sd * sd / mean }, exposure),
                false => (Curve::Beta { a, b, ln_beta: ln_beta(a, b), exposure }, f64::INFINITY),
            };
            self.curves.push(Component { weight, curve, cap });
        }
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        self.curves.extend(other.curves.iter().map(|part| Component { weight: part.weight * weight, ..part.clone() }));
        self.atoms.extend(other.atoms.iter().map(|&(value, share)| (value, share * weight)));
    }

    pub fn size(&self) -> usize {
        self.curves.len() + self.atoms.len()
    }

    pub fn finished(mut self) -> Self {
        self.curves.retain(|part| part.weight > 0.0);
        self.atoms.retain(|atom| atom.1 > 0.0);
        self.atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.atoms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            kept.1 += if same { next.1 } else { 0.0 };
            same
        });
        let total: f64 = self.curves.iter().map(|part| part.weight).chain(self.atoms.iter().map(|atom| atom.1)).sum();
        self.curves.iter_mut().for_each(|part| part.weight /= total);
        self.atoms.iter_mut().for_each(|atom| atom.1 /= total);
        self
    }
}

impl SeveritySpec {
    pub fn resolve(&self) -> Result<Severity> {
        let mut severity = Severity::default();
        self.add_to(&mut severity, 1.0, f64::INFINITY)?;
        Ok(severity.finished())
    }

    fn add_to(&self, severity: &mut Severity, weight: f64, outer_cap: f64) -> Result<()> {
        let tighter = |cap: Option<f64>| cap.map_or(outer_cap, |cap| cap.min(outer_cap));
        let pareto = |threshold, scale: f64, alpha: f64| Curve::GeneralizedPareto {
            threshold,
            scale: scale / alpha,
            shape: 1.0 / alpha,
        };
        let (curve, cap) = match *self {
            Self::Pareto { threshold, alpha, cap } => (pareto(threshold, threshold, alpha), cap),
            Self::Lomax { scale, alpha, cap } => (pareto(0.0, scale, alpha), cap),
            Self::GeneralizedPareto { threshold, scale, shape, cap } => {
                (Curve::GeneralizedPareto { threshold, scale, shape }, cap)
            }
            Self::PiecewisePareto { ref thresholds, ref alphas, cap } => {
                (piecewise_pareto(thresholds, alphas, tighter(cap))?, cap)
            }
            Self::Exponential { mean, cap } => {
                (Curve::GeneralizedPareto { threshold: 0.0, scale: mean, shape: 0.0 }, cap)
            }
            Self::Gamma { shape, scale, cap } => (Curve::Gamma { shape, scale }, cap),
            Self::Weibull { shape, scale, cap } => (Curve::Weibull { shape, scale }, cap),
            Self::Burr { alpha, gamma, scale, cap } => (Curve::Burr { alpha, gamma, scale }, cap),
            Self::Lognormal { mu: Some(mu), sigma: Some(sigma), mean: None, cv: None, cap } => {
                (Curve::Lognormal { mu, sigma }, cap)
            }
            Self::Lognormal { mu: None, sigma: None, mean: Some(mean), cv: Some(cv), cap } => {
                let variance = (cv * cv).ln_1p();
                (Curve::Lognormal { mu: mean.ln() - variance / 2.0, sigma: variance.sqrt() }, cap)
            }
            Self::Lognormal { mu, .. } => {
                let field = if mu.is_some() { "sigma" } else { "mu" };
                return Err(Refusal::invalid(
                    field,
                    "Send either `mu` and `sigma`, or `mean` and `cv`, and not both pairs.",
                ));
            }
            Self::Constant { value, cap } => {
                severity.atoms.push((value.min(tighter(cap)), weight));
                return Ok(());
            }
            Self::Empirical { ref values, ref weights, cap } => {
                let weights = weights.clone().unwrap_or_else(|| vec![1.0; values.len()]);
                let total: f64 = weights.iter().sum();
                require!(
                    weights.len() == values.len(),
                    "weights",
                    "Send one weight for each of the {} values.",
                    values.len()
                );
                require!(total > 0.0, "weights", "At least one weight must be above 0.");
                severity
                    .atoms
                    .extend(values.iter().zip(weights).map(|(x, share)| (x.min(tighter(cap)), weight * share / total)));
                return Ok(());
            }
            Self::Mixture { ref components, cap } => {
                let total: f64 = components.iter().map(|part| part.weight).sum();
                require!(total > 0.0, "components", "At least one weight must be above 0.");
                return components.iter().enumerate().try_for_each(|(i, part)| {
                    part.severity
                        .add_to(severity, weight * part.weight / total, tighter(cap))
                        .at("severity")
                        .at_item("components", i)
                });
            }
        };
        match tighter(cap) {
            cap if cap <= curve.start() => severity.atoms.push((cap, weight)),
            cap => severity.curves.push(Component { weight, curve, cap }),
        }
        Ok(())
    }
}

fn piecewise_pareto(thresholds: &[f64], alphas: &[f64], cap: f64) -> Result<Curve> {
    /// As for a plain Pareto, whose quantiles overflow below this.
    const LEAST_LAST_ALPHA: f64 = 0.05;
    let count = thresholds.len();
    require!(alphas.len() == count, "alphas", "Send one alpha for each of the {count} thresholds.");
    for (i, pair) in thresholds.windows(2).enumerate() {
        require!(
            pair[0] < pair[1],
            format!("thresholds/{}", i + 1),
            "Send a threshold above the one before, {}.",
            pair[0]
        );
    }
    require!(
        cap.is_finite() || alphas.last().is_some_and(|alpha| *alpha >= LEAST_LAST_ALPHA),
        format!("alphas/{}", count.saturating_sub(1)),
        "The last alpha must be at least {LEAST_LAST_ALPHA}, unless the severity has a `cap`."
    );
    Ok(Curve::PiecewisePareto(PiecewisePareto::new(thresholds, alphas, f64::INFINITY).into()))
}
