//! What a fitted model leaves uncertain: the claims of which it knows nothing, and the models that may be true instead.

use super::{Frequency, FrequencySpec, PortfolioSpec, Severity, SeveritySpec, Source};
use crate::refusal::{At, Result, require};
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use utoipa::ToSchema;

/// `/fit`, `/match` and `/experience` write this. Pass it on as it is, or leave it out to take the model as exact.
#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[schema(as = Fitted)]
pub struct FittedSpec {
    /// The model knows nothing of claims below this.
    #[schema(minimum = 0)]
    pub threshold: f64,
    /// The model gives back a blend of experience and a prior for layers up to here, and extrapolates above.
    #[schema(minimum = 0)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blended_up_to: Option<f64>,
    /// These models are equally likely to be true, given the losses. They run from the lightest tail to the heaviest.
    #[schema(max_items = 2000)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub draws: Vec<DrawSpec>,
}

#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[schema(as = FittedDraw)]
pub struct DrawSpec {
    /// This multiplies the portfolio's expected number of claims above the threshold.
    #[schema(exclusive_minimum = 0, maximum = 1000000)]
    pub factor: f64,
    /// Only its claims above the threshold count.
    pub severity: SeveritySpec,
}

#[derive(Debug)]
pub struct Fitted {
    pub threshold: f64,
    pub blended_up_to: Option<f64>,
    pub draws: Vec<Draw>,
}

/// The claims above the threshold in one possible model.
#[derive(Debug)]
pub struct Draw {
    factor: f64,
    frequency: Frequency,
    severity: Arc<Severity>,
}

impl FittedSpec {
    /// A collective model that carries this.
    pub fn portfolio(self, frequency: FrequencySpec, severity: SeveritySpec) -> PortfolioSpec {
        PortfolioSpec::Collective { frequency, severity, seasonality: None, labels: None, fitted: Some(self) }
    }

    /// The draws follow the best fit's count and its cap, so that a user who changes those moves the range too.
    pub fn resolve(&self, best: &Source) -> Result<Fitted> {
        let Self { threshold, blended_up_to, .. } = *self;
        if self.draws.is_empty() {
            return Ok(Fitted { threshold, blended_up_to, draws: Vec::new() });
        }
        require!(
            matches!(best.frequency, Frequency::Poisson { .. } | Frequency::NegativeBinomial { .. }),
            "draws",
            "Draws go with a `poisson` or `negative_binomial` count. Send one, or drop them."
        );
        let caps = best.severity.curves.iter().map(|part| part.cap);
        let cap = caps.chain(best.severity.atoms.iter().map(|atom| atom.0)).fold(0.0, f64::max);
        let reach = best.severity.share_above(threshold);
        require!(reach > 0.0, "threshold", "No claim of the portfolio's severity exceeds this. Check its `cap`.");
        let draw = |spec: &DrawSpec| {
            let severity = spec.severity.resolve().at("severity")?.above(threshold, cap);
            require!(severity.size() > 0, "severity", "No claim of this severity exceeds the threshold. Drop it.");
            let frequency = match best.frequency {
                Frequency::NegativeBinomial { size, odds } => {
                    Frequency::NegativeBinomial { size, odds: odds * reach * spec.factor }
                }
                ref poisson => Frequency::Poisson { mean: poisson.mean() * reach * spec.factor },
            };
            Ok(Draw { factor: spec.factor, frequency, severity: severity.into() })
        };
        let draws = self.draws.iter().enumerate().map(|(i, spec)| draw(spec).at_item("draws", i));
        Ok(Fitted { threshold, blended_up_to, draws: draws.collect::<Result<_>>()? })
    }
}

impl Fitted {
    /// Whether both come from one fit.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let traits =
            |draw: &Draw| [draw.factor, draw.severity.curves.first().map_or(0.0, |part| part.curve.exceeded(0.5))];
        self.threshold == other.threshold
            && self.draws.iter().take(3).map(traits).eq(other.draws.iter().take(3).map(traits))
    }
}

impl Draw {
    /// The source as it would be if this model were true.
    pub fn in_place_of(&self, best: &Source) -> Source {
        Source { frequency: self.frequency.clone(), severity: self.severity.clone(), fitted: None, ..best.clone() }
    }
}
