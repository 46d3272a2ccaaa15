//! The yearly number of losses above the threshold: Poisson or negative binomial, by maximum likelihood.

use super::sample::{CountedYear, Sample};
use super::search::best_on_line;
use crate::loss::FrequencySpec;
use crate::numeric::special::{ln_gamma, normal_exceeded};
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

/// The yearly number of losses above the threshold. With a `history`, it is for a year of the `subject_premium`.
#[derive(Clone, Debug, Serialize, ToSchema)]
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
    /// `reach` gives the share of the losses above the threshold that exceed a year's floor.
    pub fn fit(sample: &Sample, family: CountFamily, reach: impl Fn(f64) -> f64) -> Self {
        let seen = |year: &CountedYear| CountedYear { exposure: year.exposure * reach(year.floor), ..*year };
        let years: Vec<CountedYear> = sample.years.iter().map(seen).filter(|year| year.exposure > 0.0).collect();
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            years.iter().map(|year| year.weight * term(year.count as f64, year.exposure)).sum::<f64>()
        };
        let exposure = sum(&|_, exposure| exposure);
        let mean = sample.weight / exposure;
        // What the counts vary beyond a Poisson's grows with the square of the exposure.
        let beyond_poisson = sum(&|count, exposure| (count - mean * exposure).powi(2) - count);
        let variance = (mean + beyond_poisson / sum(&|_, exposure| exposure * exposure)).max(0.0);
        let poisson = sum(&|count, exposure| count * (mean * exposure).ln() - mean * exposure - ln_gamma(count + 1.0));
        // The likelihood has a top just when the variance exceeds the mean.
        let spread = (variance > mean * (1.0 + 1e-6)).then(|| Spread::best(&years, mean));
        let is_wanted = |spread: &Spread| match family {
            CountFamily::Auto => spread.gain > 1.0,
            CountFamily::Poisson => false,
            CountFamily::NegativeBinomial => true,
        };
        let fitted = spread.filter(is_wanted).map(|spread| mean + mean * mean / spread.size);
        let widest = fitted.unwrap_or(mean).max(variance);
        Self {
            mean,
            mean_error: normal_exceeded(0.025) * (widest / (exposure * sample.independence)).sqrt(),
            variance,
            frequency: fitted
                .map_or(FrequencySpec::Poisson { mean }, |variance| FrequencySpec::NegativeBinomial { mean, variance }),
            poisson_aic: 2.0 - 2.0 * poisson,
            negative_binomial_aic: spread.map(|spread| 4.0 - 2.0 * (poisson + spread.gain)),
        }
    }

    /// The fitted variance of the number of losses in all the years together, over its mean.
    pub fn dispersion(&self, sample: &Sample) -> f64 {
        let FrequencySpec::NegativeBinomial { mean, variance } = self.frequency else { return 1.0 };
        let sum = |power: i32| sample.years.iter().map(|year| year.weight * year.exposure.powi(power)).sum::<f64>();
        1.0 + (variance - mean) / (mean * mean) * sample.weight * sum(2) / sum(1).powi(2)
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

/// A negative binomial, and what its log likelihood gains on the Poisson's.
#[derive(Clone, Copy)]
struct Spread {
    size: f64,
    gain: f64,
}

impl Spread {
    fn best(years: &[CountedYear], mean: f64) -> Self {
        let mut years = years.to_vec();
        years.sort_by_key(|year| year.count);
        best_on_line((mean.ln() - 20.0, mean.ln() + 15.0), |ln_size| {
            // ln(Γ(size + n)/Γ(size)/sizeⁿ), as a sum that keeps its digits.
            let (size, mut terms, mut rising) = (ln_size.exp(), 0, 0.0);
            let of_year = |year: &CountedYear| {
                rising += (terms..year.count).map(|n| (n as f64 / size).ln_1p()).sum::<f64>();
                terms = year.count;
                let expected = mean * year.exposure;
                year.weight * (rising + expected - (size + year.count as f64) * (expected / size).ln_1p())
            };
            let gain: f64 = years.iter().map(of_year).sum();
            (gain, Self { size, gain })
        })
    }
}
