//! The terms on which any candidate can be bought.

use super::search::Band;
use super::{Basis, Choice, Constraints, Objective, OptimizeRequest};
use crate::engine::check_terms;
use crate::loss::Portfolio;
use crate::numeric::{Payoff, interpolate};
use crate::ranges::Point;
use crate::refusal::{At, Refusal, Result, require};
use crate::risk::{Outcome, Outcomes, Principle, YearMoments};
use crate::treaty::{Layer, LayerSpec, PremiumTerms, Reinstatements, ReinstatementsSpec};
use serde::Deserialize;
use utoipa::ToSchema;

/// How the premium finally paid follows from the premium P and the year's recovery S.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum PremiumRule {
    /// Pays factor·S, but at least minimum·P and at most maximum·P.
    Swing {
        #[schema(minimum = 0, maximum = 100)]
        factor: f64,
        #[schema(minimum = 0, maximum = 100)]
        minimum: f64,
        #[schema(exclusive_minimum = 0, maximum = 100)]
        maximum: f64,
    },
    /// Pays P − share·max(0, (1 − expenses)·P − S).
    ProfitCommission {
        /// This is a fraction: 0.25 is 25%.
        #[schema(minimum = 0, maximum = 1)]
        share: f64,
        #[schema(minimum = 0, exclusive_maximum = 1)]
        #[serde(default)]
        expenses: f64,
    },
    /// Pays P·(1 + rate·S / limit). For the `aggregate` basis.
    Reinstatement {
        /// This is a fraction: 1 is 100%.
        #[schema(minimum = 0, maximum = 10)]
        rate: f64,
    },
    /// Pays a fixed function of S, whatever the principle: straight lines through points [S, premium], level before the
    /// first and running on past the last.
    Schedule {
        #[schema(value_type = Vec<Point>, min_items = 1, max_items = 100)]
        points: Vec<[f64; 2]>,
    },
}

/// Limits are tried at so many times what any year can use. The last leaves a millionth of a reinstatement premium.
const DILUTIONS: [f64; 4] = [3.0, 10.0, 100.0, 1e6];

pub struct Market {
    pub objective: Objective,
    pub basis: Basis,
    pub constraints: Constraints,
    pub principle: Principle,
    /// All but the attachment and limit. On the aggregate basis the year's total is its one claim.
    template: Layer,
    schedule: Option<Vec<[f64; 2]>>,
    /// The order from which the losses' moments are infinite, and the rate from which their exponential moments are.
    pub tail: (f64, f64),
}

impl Market {
    pub fn new(request: &OptimizeRequest, portfolio: &Portfolio) -> Result<Self> {
        let (aggregate, principle) = (request.basis == Basis::Aggregate, request.principle.checked().at("principle")?);
        require!(
            !aggregate || request.reinstatements.is_none(),
            "reinstatements",
            "These belong to a per-claim layer. Send `basis: \"occurrence\"`, or `premium_terms` of type `reinstatement`."
        );
        let (mut spec, mut schedule) = (
            LayerSpec { limit: Some(1.0), reinstatements: request.reinstatements.clone(), ..LayerSpec::default() },
            None,
        );
        match request.premium_terms {
            Some(PremiumRule::Swing { factor, minimum, maximum }) => {
                spec.premium_terms = Some(PremiumTerms::Swing { factor, minimum, maximum })
            }
            Some(PremiumRule::ProfitCommission { share, expenses }) => {
                spec.premium_terms = Some(PremiumTerms::ProfitCommission { share, expenses })
            }
            Some(PremiumRule::Reinstatement { rate }) => {
                require!(
                    aggregate,
                    "premium_terms",
                    "On the `occurrence` basis, send `reinstatements` with their `count` and `rate`."
                );
                spec.reinstatements = Some(ReinstatementsSpec::one_at(rate));
            }
            Some(PremiumRule::Schedule { ref points }) => {
                let rises = points.windows(2).all(|pair| pair[0][0] < pair[1][0] && pair[0][1] <= pair[1][1]);
                require!(
                    rises,
                    "premium_terms/points",
                    "The recovery must rise from each point to the next, and the premium never fall."
                );
                schedule = Some([&[[-1.0, points[0][1]]], &points[..]].concat());
            }
            None => {}
        }
        let template = spec.resolve()?;
        require!(
            schedule.is_none() || !template.reinstatements.are_paid(),
            "premium_terms",
            "A schedule is the whole premium. Make the reinstatements free."
        );
        check_terms(portfolio, &template, &principle)?;
        let tail = match portfolio {
            Portfolio::Model(model) => (
                model.tail_index(),
                if model.has_exponential_moment(principle.tilt(), &Payoff::identity()) {
                    model.decay_rate()
                } else {
                    0.0
                },
            ),
            _ => (f64::INFINITY, f64::INFINITY),
        };
        if tail.0 <= 1.0 && !request.measure.is_var() {
            let detail = format!(
                "The CVaR is infinite under any limited layer: the claims' tail index is {}. Give the severity a `cap`, or use `var`.",
                tail.0
            );
            return Err(Refusal::no_solution(detail).at("measure"));
        }
        Ok(Self {
            objective: request.measure,
            basis: request.basis,
            constraints: request.constraints,
            principle,
            template,
            schedule,
            tail,
        })
    }

    pub fn layer(&self, Band { attachment, limit }: Band) -> Layer {
        let reinstatements =
            if limit.is_finite() { self.template.reinstatements.clone() } else { Reinstatements::free() };
        Layer {
            attachment,
            limit,
            cover: limit * (reinstatements.count + 1.0),
            reinstatements,
            name: None,
            ..self.template
        }
    }

    /// Whether a layer with no limit has a premium on these terms.
    pub fn sells_unlimited(&self) -> bool {
        let finite = self.schedule.is_some() && self.tail.0 > 1.0
            || self.principle.check_finite(self.tail.0, self.tail.1).is_ok();
        let needs_limit =
            self.principle.has_transforms() || self.basis == Basis::Occurrence && self.template.cover.is_finite();
        finite && !needs_limit && !(self.basis == Basis::Occurrence && self.template.reinstatements.are_paid())
    }

    /// Limits above the `largest` loss that a layer can see, which still differ from one another. A wider limit buys
    /// more annual cover under a limited number of reinstatements, until it holds the `worst_year`. And it thins out
    /// whatever is charged per unit of limit, without end.
    pub fn wide_limits(&self, largest: f64, worst_year: f64) -> Vec<f64> {
        let enough = worst_year / (self.template.reinstatements.count + 1.0);
        let mut limits: Vec<f64> = (0..60).map(|i| largest * 1.5f64.powi(i)).take_while(|limit| *limit < enough).collect();
        limits.push(enough.max(largest));
        if self.charges_by_limit() {
            limits.extend(DILUTIONS.map(|factor| factor * enough.max(largest)));
        }
        limits
    }

    pub fn charges_by_limit(&self) -> bool {
        self.template.reinstatements.are_paid() || self.principle.has_transforms()
    }

    /// Whether the premium needs more of the year than its means and covariances.
    pub fn needs_outcomes(&self) -> bool {
        self.schedule.is_some() || self.template.premium_terms.is_some() || self.principle.moments_needed().is_none()
    }

    /// Whether the premium's equation must be solved by trial.
    pub fn is_iterative(&self) -> bool {
        self.template.premium_terms.is_some()
            || matches!(self.principle, Principle::Exponential { .. } | Principle::CostOfCapital { .. })
    }

    /// Whether the premium weighs a recovery exponentially.
    pub fn is_tilted(&self) -> bool {
        self.schedule.is_none() && self.principle.tilt() > 0.0
    }

    /// The initial premium, or NaN if there is none.
    pub fn premium(&self, layer: &Layer, moments: &YearMoments, outcomes: Option<&dyn Outcomes>) -> f64 {
        match (&self.schedule, outcomes) {
            (Some(points), Some(outcomes)) => outcomes.mean(&|year| interpolate(points, year.recovery)),
            _ => self.principle.premium(layer, moments, outcomes).unwrap_or(f64::NAN),
        }
    }

    pub fn paid(&self, layer: &Layer, premium: f64, recovery: f64, reinstated: f64) -> f64 {
        self.schedule
            .as_ref()
            .map_or_else(|| layer.paid(premium, recovery, reinstated), |points| interpolate(points, recovery))
    }

    /// Whether what is paid is the premium times one plus the reinstatements.
    pub fn is_proportional(&self) -> bool {
        self.schedule.is_none() && self.template.premium_terms.is_none()
    }

    /// The year in which the one loss is `total`.
    pub fn outcome(layer: &Layer, (total, probability): (f64, f64)) -> Outcome {
        let recovery = layer.loss(total);
        Outcome { probability, recovery, reinstated: layer.reinstated(recovery), total }
    }

    pub fn is_diluted(&self, choice: &Choice) -> bool {
        self.charges_by_limit()
            && self.constraints.max_limit.is_none()
            && choice.limit.is_none_or(|limit| limit > 20.0 * choice.objective)
    }

    /// Chi and Tan (2013) prove it for a fixed premium that keeps the stop-loss order, and Campana and Ferretti (2019)
    /// for a schedule, which under CVaR must be convex.
    pub fn layers_are_optimal(&self) -> bool {
        let Constraints { budget, max_limit, min_attachment } = self.constraints;
        let slope = |pair: &[[f64; 2]]| (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0]);
        let proven = match (&self.schedule, &self.principle) {
            (Some(points), _) => self.objective.is_var() || points.windows(2).map(slope).is_sorted(),
            _ if !self.is_proportional() || self.template.reinstatements.are_paid() => false,
            (None, Principle::Distortion { loss, .. }) => loss.is_concave() && !self.principle.has_transforms(),
            (None, principle) => {
                matches!(principle, Principle::Pure | Principle::ExpectedValue { .. } | Principle::Exponential { .. })
            }
        };
        proven && self.basis == Basis::Aggregate && budget.or(max_limit).or(min_attachment).is_none()
    }
}
