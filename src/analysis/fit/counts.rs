//! The yearly number of losses above the threshold: Poisson or negative binomial, by maximum likelihood.

use super::sample::Sample;
use super::search::best_on_line;
use crate::loss::FrequencySpec;
use crate::numeric::special::{ln_gamma, normal_exceeded};
use crate::refusal::Warning;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The largest mean that a request may state.
const MOST_CLAIMS: f64 = 1e9;

/// `auto` (the default) takes the one with the lower AIC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CountFamily {
    #[default]
    Auto,
    Poisson,
    NegativeBinomial,
}

/// The yearly number of losses above the threshold.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = FitCounts)]
pub struct Counts {
    pub mean: f64,
    /// A 95% half-width.
    pub mean_error: f64,
    /// As observed, with divisor n.
    pub variance: f64,
    /// The fit that is used.
    pub frequency: FrequencySpec,
    pub poisson_aic: f64,
    /// Null if the counts vary no more than a Poisson's.
    pub negative_binomial_aic: Option<f64>,
}

impl Counts {
    pub fn fit(sample: &Sample, family: CountFamily, warnings: &mut Vec<Warning>) -> Self {
        let years: f64 = sample.years_by_count.iter().sum();
        let tally = || sample.years_by_count.iter().enumerate().map(|(count, years)| (count as f64, *years));
        let mean = sample.weight / years;
        let variance = tally().map(|(count, weight)| weight * (count - mean).powi(2)).sum::<f64>() / years;
        let poisson: f64 =
            tally().map(|(count, weight)| weight * (count * mean.ln() - mean - ln_gamma(count + 1.0))).sum();
        // What the negative binomial gains on the Poisson, with Γ(size + n)/Γ(size) as a product that keeps its digits.
        let gain = |ln_size: f64| {
            let (size, mut product) = (ln_size.exp(), 0.0);
            let of_count = |(count, weight): (f64, f64)| {
                let term = weight * (product + mean - (size + count) * (mean / size).ln_1p());
                product += (count / size).ln_1p();
                term
            };
            let gain: f64 = tally().map(of_count).sum();
            (gain, (gain, size))
        };
        // The likelihood has a top just when the variance exceeds the mean.
        let spread = (variance > mean * (1.0 + 1e-6)).then(|| best_on_line((mean.ln() - 20.0, mean.ln() + 15.0), gain));
        let is_wanted = |gain| family == CountFamily::NegativeBinomial || (family == CountFamily::Auto && gain > 1.0);
        if family == CountFamily::NegativeBinomial && spread.is_none() {
            let message = "The counts vary no more than a Poisson's, which is then the best negative binomial.";
            warnings.push(Warning::new("not_overdispersed", message));
        }
        let fitted = spread.filter(|spread| is_wanted(spread.0)).map(|(_, size)| mean + mean * mean / size);
        let widest = fitted.unwrap_or(mean).max(variance);
        Self {
            mean,
            mean_error: normal_exceeded(0.025) * (widest / (years * sample.independence)).sqrt(),
            variance,
            frequency: fitted
                .map_or(FrequencySpec::Poisson { mean }, |variance| FrequencySpec::NegativeBinomial { mean, variance }),
            poisson_aic: 2.0 - 2.0 * poisson,
            negative_binomial_aic: spread.map(|(gain, _)| 4.0 - 2.0 * (poisson + gain)),
        }
    }

    /// The count of all claims, if this share of them exceeds the threshold. Thinning keeps a negative binomial's size.
    pub fn ground_up(&self, share: f64) -> Option<FrequencySpec> {
        let mean = Some(self.mean / share).filter(|mean| *mean <= MOST_CLAIMS)?;
        Some(match self.frequency {
            FrequencySpec::NegativeBinomial { variance, .. } => {
                FrequencySpec::NegativeBinomial { mean, variance: mean + (variance - self.mean) / (share * share) }
            }
            _ => FrequencySpec::Poisson { mean },
        })
    }
}
