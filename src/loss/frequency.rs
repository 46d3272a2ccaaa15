//! The number of claims in a year.

use crate::refusal::{Result, require};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The number of claims in a year: all of them, not only those that reach a layer.
#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[schema(as = Frequency)]
pub enum FrequencySpec {
    /// The variance equals the mean.
    Poisson {
        #[schema(minimum = 0, maximum = 1000000000)]
        mean: f64,
    },
    /// The variance exceeds the mean.
    NegativeBinomial {
        #[schema(exclusive_minimum = 0, maximum = 1000000000)]
        mean: f64,
        #[schema(exclusive_minimum = 0)]
        variance: f64,
    },
    /// Each of several risks has a claim or has none.
    Binomial {
        #[schema(value_type = u32, maximum = 1000000000)]
        trials: f64,
        #[schema(minimum = 0, maximum = 1)]
        probability: f64,
    },
    /// A known number. With a count of 1, the severity is the year's total.
    Fixed {
        #[schema(value_type = u32, maximum = 1000000000)]
        count: f64,
    },
}

#[derive(Clone, Debug)]
pub enum Frequency {
    Poisson {
        mean: f64,
    },
    /// The mean is size·odds, and the variance is 1 + odds times that.
    NegativeBinomial {
        size: f64,
        odds: f64,
    },
    Binomial {
        trials: f64,
        probability: f64,
    },
    /// The probabilities of 0, 1, 2, … claims.
    Listed(Vec<f64>),
}

impl FrequencySpec {
    pub fn resolve(&self) -> Result<Frequency> {
        Ok(match *self {
            Self::Poisson { mean } => Frequency::Poisson { mean },
            Self::NegativeBinomial { mean, variance } => {
                require!(
                    variance > mean,
                    "variance",
                    "Must exceed the mean, {mean}. For less spread, use `poisson` or `binomial`."
                );
                let odds = (variance - mean) / mean;
                Frequency::NegativeBinomial { size: mean / odds, odds }
            }
            Self::Binomial { trials, probability } => Frequency::Binomial { trials, probability },
            Self::Fixed { count } => Frequency::Binomial { trials: count, probability: 1.0 },
        })
    }
}

impl Frequency {
    pub fn mean(&self) -> f64 {
        match *self {
            Self::Poisson { mean } => mean,
            Self::NegativeBinomial { size, odds } => size * odds,
            Self::Binomial { trials, probability } => trials * probability,
            Self::Listed(ref chances) => chances.iter().enumerate().map(|(n, chance)| n as f64 * chance).sum(),
        }
    }

    /// The variance less the mean.
    pub fn overdispersion(&self) -> f64 {
        match *self {
            Self::Poisson { .. } => 0.0,
            Self::NegativeBinomial { size, odds } => size * odds * odds,
            Self::Binomial { trials, probability } => -trials * probability * probability,
            Self::Listed(ref chances) => {
                let pairs: f64 =
                    chances.iter().enumerate().map(|(n, chance)| n as f64 * (n as f64 - 1.0) * chance).sum();
                pairs - self.mean().powi(2)
            }
        }
    }

    /// The largest possible count.
    pub fn most(&self) -> f64 {
        match *self {
            Self::Binomial { trials, .. } => trials,
            Self::Listed(ref chances) => chances.len() as f64 - 1.0,
            Self::Poisson { .. } | Self::NegativeBinomial { .. } => f64::INFINITY,
        }
    }

    /// The count when each claim is kept with this chance.
    pub fn thinned(&self, kept: f64) -> Self {
        match *self {
            Self::Poisson { mean } => Self::Poisson { mean: mean * kept },
            Self::NegativeBinomial { size, odds } => Self::NegativeBinomial { size, odds: odds * kept },
            Self::Binomial { trials, probability } => Self::Binomial { trials, probability: probability * kept },
            Self::Listed(ref chances) => {
                // Horner's rule on the generating function at 1 − kept + kept·z.
                let mut thinned = vec![0.0; chances.len()];
                for chance in chances.iter().rev() {
                    for n in (1..thinned.len()).rev() {
                        thinned[n] = thinned[n] * (1.0 - kept) + thinned[n - 1] * kept;
                    }
                    thinned[0] = thinned[0] * (1.0 - kept) + chance;
                }
                Self::Listed(thinned)
            }
        }
    }

    /// The count of so many independent years together. A listed count has none.
    pub fn over(&self, years: f64) -> Option<Self> {
        Some(match *self {
            _ if years == 1.0 => self.clone(),
            Self::Poisson { mean } => Self::Poisson { mean: years * mean },
            Self::NegativeBinomial { size, odds } => Self::NegativeBinomial { size: years * size, odds },
            Self::Binomial { trials, probability } => Self::Binomial { trials: years * trials, probability },
            Self::Listed(_) => return None,
        })
    }

    /// ln E (1 + gain)ᴺ, which is infinite where the series diverges. At −q it is ln P(no claim is kept), for claims
    /// kept with chance q.
    pub fn ln_generating(&self, gain: f64) -> f64 {
        match *self {
            Self::Poisson { mean } => mean * gain,
            Self::NegativeBinomial { size, odds } => -size * (-(odds * gain).min(1.0)).ln_1p(),
            Self::Binomial { trials, probability } => trials * (probability * gain).ln_1p(),
            Self::Listed(ref chances) => {
                let terms = chances.iter().enumerate().skip(1);
                terms.map(|(n, chance)| chance * (n as f64 * gain.ln_1p()).exp_m1()).sum::<f64>().max(-1.0).ln_1p()
            }
        }
    }

    /// The derivative of that.
    pub fn ln_generating_slope(&self, gain: f64) -> f64 {
        match *self {
            Self::Poisson { mean } => mean,
            Self::NegativeBinomial { size, odds } => size * odds / (1.0 - odds * gain).max(0.0),
            Self::Binomial { trials, probability } => trials * probability / (1.0 + probability * gain),
            Self::Listed(ref chances) => {
                let (scale, terms) = (self.ln_generating(gain), (0..).map(f64::from).zip(chances));
                terms.map(|(n, chance)| n * chance * ((n - 1.0) * gain.ln_1p() - scale).exp()).sum()
            }
        }
    }

    /// About how long [`Self::probabilities`] is.
    pub fn span(&self) -> f64 {
        let (mean, extra) = (self.mean(), self.overdispersion().max(0.0));
        (mean + 10.0 * (mean + extra).sqrt() + 40.0 * (1.0 + extra / mean.max(1e-300))).min(self.most() + 1.0)
    }

    /// P(N = 0), P(N = 1), …, until the rest is negligible even beside P(N ≥ `wanted`).
    pub fn probabilities(&self, wanted: usize) -> Vec<f64> {
        // Panjer's ratio P(n) / P(n − 1), run outwards from the mean so that nothing underflows first.
        let ratio = |n: f64| match *self {
            Self::Poisson { mean } => mean / n,
            Self::NegativeBinomial { size, odds } => (size + (n - 1.0)) / n * odds / (1.0 + odds),
            Self::Binomial { trials, probability } if n <= trials => {
                (trials - n + 1.0) / n * probability / (1.0 - probability)
            }
            _ => 0.0,
        };
        if let Self::Listed(chances) = self {
            return chances.clone();
        }
        let centre = self.mean() as usize;
        let mut chances = vec![0.0; centre + 1];
        chances[centre] = 1.0;
        for n in (0..centre).rev() {
            chances[n] = chances[n + 1] / ratio(n as f64 + 1.0);
        }
        loop {
            let n = chances.len();
            let next = chances[n - 1] * ratio(n as f64);
            if next <= 1e-18 * chances.get(wanted.max(centre + 1)).unwrap_or(&0.0) || next < 1e-300 {
                break;
            }
            chances.push(next);
        }
        let total: f64 = chances.iter().sum();
        chances.iter().map(|chance| chance / total).collect()
    }

    /// P(N ≥ 1), P(N ≥ 2), ….
    pub fn at_least(&self, wanted: usize) -> Vec<f64> {
        let mut chances = self.probabilities(wanted).split_off(1);
        chances.iter_mut().rev().fold(0.0, |above, chance| {
            *chance = (*chance + above).min(1.0);
            *chance
        });
        chances
    }
}
