//! The terms on which any candidate can be bought.

use super::search::Band;
use super::{Basis, Choice, Constraints, Objective, OptimizeRequest};
use crate::budget::Budget;
use crate::engine::{OnModel, check_terms};
use crate::loss::{Portfolio, Tail};
use crate::numeric::{interpolate, vector};
use crate::ranges::{Point, one_of, variants_of};
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::risk::{self, Outcome, Outcomes, Principle, YearMoments};
use crate::treaty::{
    Layer, LayerSpec, Party, PremiumTerms, Programme, Reinstatements, ReinstatementsSpec, Setting, Tally,
};
use crate::work;
use serde::Deserialize;
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

/// The random premium π̃(f(X)) of Campana and Ferretti (2019, section 3): any layer's terms, or one of two more.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged)]
pub enum PremiumRule {
    OfLayer(PremiumTerms),
    Own(OwnRule),
}

impl PartialSchema for PremiumRule {
    fn schema() -> RefOr<Schema> {
        let variants = [variants_of::<PremiumTerms>(|_| true), variants_of::<OwnRule>(|_| true)].concat();
        one_of(variants, "How the premium finally paid follows from the premium P and the year's recovery S.")
    }
}

impl ToSchema for PremiumRule {
    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        OwnRule::schemas(schemas);
    }
}

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum OwnRule {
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
    expenses: f64,
    tail: Tail,
}

impl Market {
    pub fn new(
        request: &OptimizeRequest,
        portfolio: &Portfolio,
        budget: &Budget,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let (aggregate, principle) =
            (request.basis == Basis::Aggregate, request.principle.resolve(warnings).at("principle")?);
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
            Some(PremiumRule::OfLayer(ref terms)) => spec.premium_terms = Some(terms.clone()),
            Some(PremiumRule::Own(OwnRule::Reinstatement { rate })) => {
                require!(
                    aggregate,
                    "premium_terms",
                    "On the `occurrence` basis, send `reinstatements` with their `count` and `rate`."
                );
                spec.reinstatements = Some(ReinstatementsSpec::one_at(rate));
            }
            Some(PremiumRule::Own(OwnRule::Schedule { ref points })) => {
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
        let template = spec.resolve(Setting::without_claims(None))?;
        require!(
            schedule.is_none() || !template.reinstatements.are_paid(),
            "premium_terms",
            "A schedule is the whole premium. Make the reinstatements free."
        );
        check_terms(portfolio, &template, &principle)?;
        let tail = match portfolio {
            Portfolio::Model(model) => {
                OnModel { model, programme: &Programme::default(), party: Party::Gross, budget }.tail(principle.tilt())
            }
            _ => Tail::NONE,
        };
        if tail.index <= 1.0 && !request.measure.is_var() {
            let detail = format!(
                "The CVaR is infinite under any limited layer: the claims' tail index is {}. Give the severity a `cap`, or use `var`.",
                tail.index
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
            expenses: request.expenses,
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
            ..self.template.clone()
        }
    }

    /// Whether a layer with no limit has a premium on these terms.
    pub fn sells_unlimited(&self) -> bool {
        let finite = self.schedule.is_some() && self.tail.index > 1.0 || self.principle.check_finite(self.tail).is_ok();
        let needs_limit =
            self.principle.has_transforms() || self.basis == Basis::Occurrence && self.template.cover.is_finite();
        finite && !needs_limit && !(self.basis == Basis::Occurrence && self.template.reinstatements.are_paid())
    }

    /// Limits above the `largest` loss that a layer can see, which still differ from one another. A wider limit buys
    /// more annual cover under a limited number of reinstatements, until it holds the `worst_year`. And it thins out
    /// whatever is charged per unit of limit, without end.
    pub fn wide_limits(&self, largest: f64, worst_year: f64) -> Vec<f64> {
        let enough = worst_year / (self.template.reinstatements.count + 1.0);
        let mut limits: Vec<f64> =
            (0..60).map(|i| largest * 1.5f64.powi(i)).take_while(|limit| *limit < enough).collect();
        limits.push(enough.max(largest));
        if self.charges_by_limit() {
            limits.extend(DILUTIONS.map(|factor| factor * enough.max(largest)));
        }
        limits
    }

    pub fn charges_by_limit(&self) -> bool {
        self.template.reinstatements.are_paid() || self.principle.has_transforms()
    }

    pub fn can_be_sampled(&self) -> bool {
        self.principle.can_be_sampled(&self.template, self.tail) && (self.schedule.is_none() || self.tail.index > 2.0)
    }

    pub fn needs_only_means(&self) -> bool {
        self.is_proportional() && self.principle.basis() == risk::Basis::Means
    }

    /// The work of scoring a per-claim candidate, for each year that reaches it.
    pub fn year_cost(&self) -> f64 {
        work::ADDED_YEAR * if self.needs_only_means() { 1.0 } else { 2.0 } + work::RANKED_YEAR * self.objective.tail()
    }

    /// The factor that adds the expenses to a premium.
    pub fn gross_up(&self) -> f64 {
        1.0 / (1.0 - self.expenses)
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
        self.gross_up()
            * match (&self.schedule, outcomes) {
                (Some(points), Some(outcomes)) => outcomes.mean(&|year| interpolate(points, year.recovery)),
                _ => self.principle.premium(layer, moments, outcomes).unwrap_or(f64::NAN),
            }
    }

    pub fn paid(&self, layer: &Layer, premium: f64, recovery: f64, reinstated: f64) -> f64 {
        self.schedule.as_ref().map_or_else(
            || layer.paid(premium, recovery, reinstated),
            |points| self.gross_up() * interpolate(points, recovery),
        )
    }

    /// The total risk exposure T̃ = X − f(X) + π̃(f(X)) in each year (eq. 16), where `gross` is X.
    pub fn costs(
        &self,
        layer: &Layer,
        premium: f64,
        Tally { recovery: mut costs, reinstated, .. }: Tally,
        gross: &[f64],
    ) -> Vec<f64> {
        if self.is_proportional() {
            costs.iter_mut().for_each(|cost| *cost = premium - *cost);
            vector::add_scaled(&mut costs, &reinstated, premium);
        } else {
            costs.iter_mut().for_each(|cost| *cost = self.paid(layer, premium, *cost, 0.0) - *cost);
        }
        vector::add_scaled(&mut costs, gross, 1.0);
        costs
    }

    /// Whether what is paid is the premium times one plus the reinstatements.
    pub fn is_proportional(&self) -> bool {
        self.schedule.is_none() && self.template.premium_terms.is_none()
    }

    /// The years whose one loss is each of these totals, which come with their probabilities. Each recovers
    /// min((x − a)₊, b), for the layer's attachment a and limit b (eq. 7 and 13).
    pub fn outcomes(layer: &Layer, totals: impl Iterator<Item = (f64, f64)>) -> Vec<Outcome> {
        let band = layer.band();
        let outcome = |(total, probability): (f64, f64)| {
            let recovery = band.at(total);
            Outcome { probability, recovery, reinstated: layer.reinstated(recovery), total }
        };
        totals.map(outcome).collect()
    }

    pub fn is_diluted(&self, choice: &Choice) -> bool {
        self.charges_by_limit()
            && self.constraints.max_limit.is_none()
            && choice.limit.is_none_or(|limit| limit > 20.0 * choice.objective)
    }

    /// Whether no contract at all beats the best layer. Chi and Tan (2013) prove it for a fixed premium that keeps the
    /// stop-loss order (eq. 11 and 15 of Campana and Ferretti 2019). Theorem 3.1 proves it for a schedule under VaR,
    /// and theorem 3.2 under CVaR, though its proof needs the schedule convex.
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
