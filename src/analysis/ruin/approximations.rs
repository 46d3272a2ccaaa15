//! The classical bounds and approximations of Charpentier's slides, as Grandell (2000) has them. Below, u is the capital.

use super::solver::Solver;
use crate::engine::ruin::{Classical, Surplus};
use crate::numeric::Estimate;
use crate::numeric::special::gamma_survival;
use crate::refusal::Result;
use serde::Serialize;
use std::collections::BTreeMap;
use utoipa::ToSchema;

/// The most work that is spent on the adjustment coefficient.
const EFFORT: f64 = 2e8;

/// These are formulas to compare with, and may be far from the probability.
#[derive(Debug, Serialize, ToSchema)]
pub struct Approximations {
    /// exp(−Ru), which no horizon's probability exceeds.
    pub lundberg_bound: Option<f64>,
    /// Gerber's improvement of it within a horizon.
    pub finite_time_bound: Option<f64>,
    pub cramer_lundberg: Option<f64>,
    pub de_vylder: Option<f64>,
    pub beekman_bowers: Option<f64>,
    pub renyi: Option<f64>,
    pub subexponential: Option<f64>,
}

pub struct Classics {
    pub adjustment: Estimate,
    pub approximations: Approximations,
    pub not_applicable: BTreeMap<String, String>,
}

/// The net claim's first three moments, and the safety loading.
#[derive(Clone, Copy)]
struct Moments {
    m1: f64,
    m2: f64,
    m3: f64,
    theta: f64,
}

/// ψ(u) ≤ exp(−Ru), for the adjustment coefficient R.
fn lundberg_bound(adjustment: f64, u: f64) -> f64 {
    (-adjustment * u).exp()
}

/// ψ(u) ≈ C·exp(−Ru).
fn cramer_lundberg(model: &Classical, adjustment: f64, u: f64) -> f64 {
    model.cramer_constant(adjustment) * lundberg_bound(adjustment, u)
}

/// Exponential claims with the same three moments of the surplus. The slides print μ for u in the exponent.
fn de_vylder(Moments { m1, m2, m3, theta }: Moments, u: f64) -> f64 {
    let (theta, beta) = (2.0 * m1 * m3 / (3.0 * m2 * m2) * theta, 3.0 * m2 / m3);
    (-beta * theta * u / (1.0 + theta)).exp() / (1.0 + theta)
}

/// A gamma with the first two moments of the deepest deficit, given that there is one. The slides invert its shape,
/// and misprint its rate.
fn beekman_bowers(Moments { m1, m2, m3, theta }: Moments, u: f64) -> f64 {
    let k = 1.0 + (4.0 * m1 * m3 / (3.0 * m2 * m2) - 1.0) * theta;
    let (shape, rate) = ((1.0 + theta) / k, 2.0 * m1 * theta / (m2 * k));
    gamma_survival(shape, rate * u) / (1.0 + theta)
}

/// An exponential with the mean of that deficit.
fn renyi(Moments { m1, m2, theta, .. }: Moments, u: f64) -> f64 {
    (-2.0 * m1 * theta * u / (m2 * (1.0 + theta))).exp() / (1.0 + theta)
}

/// ψ(u) ≈ E (claim − u)₊ / (θ·m₁): under a heavy tail, ruin comes from one claim.
fn subexponential(model: &Classical, u: f64) -> f64 {
    (model.claim.layer_moment(1, u, f64::INFINITY) / (model.loading() * model.claim.moment(1))).min(1.0)
}

/// A figure, or why there is none.
type Figure<T = f64> = std::result::Result<T, &'static str>;

fn unless(obstacle: bool, why: &'static str) -> Figure<()> {
    if obstacle { Err(why) } else { Ok(()) }
}

impl Classics {
    pub fn new(solver: &Solver, cedent: &Surplus, u: f64) -> Result<Self> {
        let claim = solver.net_claim(cedent);
        let model = claim.as_ref().map_err(|why| *why).map(|claim| solver.classical(cedent, claim, 1.0));
        let model = model
            .and_then(|model| unless(model.expected_claims() == 0.0, "The cedent keeps no claims.").map(|()| model));
        let light = model.and_then(|model| {
            unless(
                model.claim.tail().decay_rate == 0.0,
                "The net claim is heavy-tailed: it has no exponential moment.",
            )?;
            unless(
                model.cumulant_cost() > EFFORT,
                "The severity has too many parts to compute its exponential moments.",
            )
            .map(|()| model)
        });
        solver.budget.spend(light.map_or(0.0, |model| model.cumulant_cost()))?;
        let loaded = model.and_then(|model| {
            unless(model.loading() <= 0.0, "Net income does not exceed the expected net claims.").map(|()| model)
        });
        let adjustment = loaded
            .and(light)
            .and_then(|model| model.adjustment_coefficient().ok_or("Lundberg's equation has no root within reach."));
        let for_ever = loaded.and_then(|model| {
            unless(model.horizon.is_finite(), "It approximates ruin for ever. Leave out the `horizon`.").map(|()| model)
        });
        let moments = |model: Classical, order: usize, why| {
            unless(model.claim.tail().index <= order as f64, why)?;
            let [m1, m2, m3] = [1, 2, 3].map(|k| if k <= order { model.claim.moment(k) } else { 0.0 });
            Ok(Moments { m1, m2, m3, theta: model.loading() })
        };
        let two = for_ever.and_then(|model| moments(model, 2, "The net claim has no second moment."));
        let three = for_ever.and_then(|model| moments(model, 3, "The net claim has no third moment."));

        let mut not_applicable = BTreeMap::new();
        let mut settle = |name: &str, figure: Figure| {
            let figure = figure.and_then(|value| {
                unless(!value.is_finite(), "The numbers are too extreme for the formula.").map(|()| value)
            });
            figure.map_err(|why| not_applicable.insert(name.to_owned(), why.to_owned())).ok()
        };
        let finite_time_bound = light.and_then(|model| {
            unless(model.horizon.is_infinite(), "It needs a `horizon`.")?;
            Ok(model.finite_time_bound(u, model.horizon, adjustment.ok()).min(1.0))
        });
        let heavy = for_ever.and_then(|model| {
            unless(model.claim.tail().decay_rate > 0.0, "The net claim is light-tailed.").map(|()| model)
        });
        let approximations = Approximations {
            lundberg_bound: settle("lundberg_bound", adjustment.map(|r| lundberg_bound(r, u))),
            finite_time_bound: settle("finite_time_bound", finite_time_bound),
            cramer_lundberg: settle(
                "cramer_lundberg",
                adjustment.and_then(|r| for_ever.map(|model| cramer_lundberg(&model, r, u))),
            ),
            de_vylder: settle("de_vylder", three.map(|moments| de_vylder(moments, u))),
            beekman_bowers: settle("beekman_bowers", three.map(|moments| beekman_bowers(moments, u))),
            renyi: settle("renyi", two.map(|moments| renyi(moments, u))),
            subexponential: settle("subexponential", heavy.map(|model| subexponential(&model, u))),
        };
        // The root is about proportional to the loading, which is a difference.
        let with_error = |r: f64| {
            Estimate::new(r, r * Estimate::ROUNDING * (1.0 + loaded.map_or(0.0, |model| 1.0 / model.loading())))
        };
        let adjustment = settle("adjustment_coefficient", adjustment).map_or(Estimate::UNKNOWN, with_error);
        Ok(Self { adjustment, approximations, not_applicable })
    }
}
