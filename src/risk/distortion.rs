//! Distortions of probability (Wang 1996), and the transforms of Campana and Ferretti (2011).

use crate::numeric::interpolate;
use crate::numeric::special::{normal_exceeded, normal_survival};
use crate::ranges::Point;
use crate::refusal::{Result, require};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A function g of the probability s that a loss exceeds an amount. The distorted mean is ∫ g(P(X > x)) dx.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Distortion {
    /// g(s) = s.
    Identity,
    /// g(s) = s^(1 / rho).
    ProportionalHazard {
        /// Above 1 this adds a loading.
        #[schema(minimum = 0.1, maximum = 20)]
        rho: f64,
    },
    /// g(s) = Φ(Φ⁻¹(s) + lambda).
    Wang {
        #[schema(minimum = -5, maximum = 5)]
        lambda: f64,
    },
    /// g(s) = 1 − (1 − s)^exponent.
    DualPower {
        #[schema(minimum = 1, maximum = 1000000)]
        exponent: f64,
    },
    /// The lower quantile at `level`.
    Var {
        /// This is a confidence level, such as 0.995.
        #[schema(minimum = 0.5, exclusive_maximum = 1)]
        level: f64,
    },
    /// The mean of the worst 1 − `level` of the probability.
    Cvar {
        /// This is a confidence level, such as 0.995.
        #[schema(minimum = 0.5, exclusive_maximum = 1)]
        level: f64,
    },
    /// Straight lines through points [s, g(s)]. The ends [0, 0] and [1, 1] may be left out.
    PiecewiseLinear {
        #[schema(value_type = Vec<Point>, min_items = 1, max_items = 100)]
        points: Vec<[f64; 2]>,
    },
}

/// A rising function h of a distorted mean per unit of limit.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Transform {
    /// h(x) = x.
    #[default]
    Identity,
    /// h(x) = x^exponent.
    Power {
        #[schema(minimum = 0.05, maximum = 20)]
        exponent: f64,
    },
    /// Straight lines through points [x, h(x)], from [0, 0] unless a point has x = 0. The last line runs on.
    PiecewiseLinear {
        #[schema(value_type = Vec<Point>, min_items = 1, max_items = 100)]
        points: Vec<[f64; 2]>,
    },
}

fn from_origin(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    points
        .first()
        .filter(|first| first[0] > 0.0)
        .map(|_| [0.0, 0.0])
        .into_iter()
        .chain(points.iter().copied())
        .collect()
}

/// The first two derivatives of straight lines through the points, which have none at a corner.
fn slopes(points: &[[f64; 2]], x: f64) -> [f64; 2] {
    let slope = |right: usize| {
        let right = right.clamp(1, points.len() - 1);
        (points[right][1] - points[right - 1][1]) / (points[right][0] - points[right - 1][0])
    };
    let (before, after) =
        (slope(points.partition_point(|point| point[0] < x)), slope(points.partition_point(|point| point[0] <= x)));
    if before == after { [after, 0.0] } else { [f64::NAN; 2] }
}

/// The same of x^exponent.
fn power_slopes(x: f64, exponent: f64) -> [f64; 2] {
    [
        exponent * x.powf(exponent - 1.0),
        if exponent == 1.0 { 0.0 } else { exponent * (exponent - 1.0) * x.powf(exponent - 2.0) },
    ]
}

impl Distortion {
    pub fn checked(&self) -> Result<Self> {
        let Self::PiecewiseLinear { points } = self else { return Ok(self.clone()) };
        let mut points = from_origin(points);
        points.extend(points.last().is_some_and(|last| last[0] < 1.0).then_some([1.0, 1.0]));
        let rises = points.windows(2).all(|pair| pair[0][0] < pair[1][0] && pair[0][1] <= pair[1][1]);
        let spans = points.first() == Some(&[0.0, 0.0]) && points.last() == Some(&[1.0, 1.0]);
        require!(
            rises && spans,
            "points",
            "The points must run from [0, 0] to [1, 1], with s rising and g(s) never falling."
        );
        Ok(Self::PiecewiseLinear { points })
    }

    /// g(s), as in Campana and Ferretti (2011, eq. 11).
    pub fn at(&self, s: f64) -> f64 {
        match *self {
            _ if s <= 0.0 => 0.0,
            _ if s >= 1.0 => 1.0,
            Self::Identity => s,
            Self::ProportionalHazard { rho } => s.powf(1.0 / rho),
            Self::Wang { lambda } => normal_survival(normal_exceeded(s) - lambda),
            Self::DualPower { exponent } => -(exponent * (-s).ln_1p()).exp_m1(),
            Self::Var { level } => f64::from(s > (1.0 - level) * (1.0 + 1e-11)),
            Self::Cvar { level } => (s / (1.0 - level)).min(1.0),
            Self::PiecewiseLinear { ref points } => interpolate(points, s),
        }
    }

    /// g′(s) and g″(s), which are not finite where they do not exist.
    pub fn derivatives(&self, s: f64) -> [f64; 2] {
        match *self {
            Self::Identity => [1.0, 0.0],
            Self::ProportionalHazard { rho } => power_slopes(s, 1.0 / rho),
            Self::Wang { lambda } => {
                let z = normal_exceeded(s);
                let first = (lambda * z - lambda * lambda / 2.0).exp();
                [first, -lambda * first * (z * z / 2.0).exp() * std::f64::consts::TAU.sqrt()]
            }
            Self::DualPower { exponent } => {
                let [first, second] = power_slopes(1.0 - s, exponent);
                [first, -second]
            }
            Self::Var { level } | Self::Cvar { level } if (s / (1.0 - level) - 1.0).abs() < 1e-11 => [f64::NAN; 2],
            Self::Cvar { level } if s < 1.0 - level => [1.0 / (1.0 - level), 0.0],
            Self::Var { .. } | Self::Cvar { .. } => [0.0; 2],
            Self::PiecewiseLinear { ref points } => slopes(points, s),
        }
    }

    /// The share of the probability, from the worst outcome on, after which g is 1.
    pub fn weighed_share(&self) -> f64 {
        match *self {
            Self::Var { level } | Self::Cvar { level } => 1.0 - level,
            Self::PiecewiseLinear { ref points } => {
                points.iter().find(|point| point[1] >= 1.0).map_or(1.0, |point| point[0])
            }
            _ => 1.0,
        }
    }

    pub fn is_concave(&self) -> bool {
        match *self {
            Self::Identity | Self::DualPower { .. } | Self::Cvar { .. } => true,
            Self::ProportionalHazard { rho } => rho >= 1.0,
            Self::Wang { lambda } => lambda >= 0.0,
            Self::Var { .. } => false,
            Self::PiecewiseLinear { ref points } => {
                points.windows(2).map(|pair| (pair[0][1] - pair[1][1]) / (pair[1][0] - pair[0][0])).is_sorted()
            }
        }
    }

    /// g(s) falls like this power of s as s nears 0, up to slowly varying factors.
    pub fn tail_power(&self) -> f64 {
        if let Self::ProportionalHazard { rho } = *self { 1.0 / rho } else { 1.0 }
    }

    pub fn is_smooth(&self) -> bool {
        !matches!(self, Self::Var { .. } | Self::Cvar { .. } | Self::PiecewiseLinear { .. })
    }
}

impl Transform {
    pub fn checked(&self) -> Result<Self> {
        let Self::PiecewiseLinear { points } = self else { return Ok(self.clone()) };
        let points = from_origin(points);
        let rises =
            points.len() > 1 && points.windows(2).all(|pair| pair[0][0] < pair[1][0] && pair[0][1] < pair[1][1]);
        require!(rises, "points", "Both x and h(x) must rise from each point to the next, so that h can be inverted.");
        Ok(Self::PiecewiseLinear { points })
    }

    pub fn at(&self, x: f64) -> f64 {
        match self {
            Self::Identity => x,
            Self::Power { exponent } => x.powf(*exponent),
            Self::PiecewiseLinear { points } => interpolate(points, x),
        }
    }

    /// h′(x) and h″(x), which are not finite where they do not exist.
    pub fn derivatives(&self, x: f64) -> [f64; 2] {
        match self {
            Self::Identity => [1.0, 0.0],
            Self::Power { exponent } => power_slopes(x, *exponent),
            Self::PiecewiseLinear { points } => slopes(points, x),
        }
    }

    pub fn inverse(&self, y: f64) -> f64 {
        match self {
            Self::Identity => y,
            Self::Power { exponent } => y.powf(1.0 / exponent),
            Self::PiecewiseLinear { points } => {
                interpolate(&points.iter().map(|&[x, y]| [y, x]).collect::<Vec<_>>(), y)
            }
        }
    }
}
