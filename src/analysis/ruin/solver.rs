//! Chooses between the exact and the simulated way to ruin, and carries the error of the premiums through.

use super::cedent::{Cedent, Swept};
use crate::budget::Budget;
use crate::engine::ruin::{Classical, Paths, Ruined, Surplus, TableYears, Test};
use crate::engine::{GridUsed, Method, MethodUsed, exact};
use crate::loss::{Claim, Frequency, Model};
use crate::numeric::{Estimate, sorted_distinct};
use crate::refusal::{Cause, Refusal, Result};
use rayon::prelude::*;

/// For the layers of a sweep, unless a tolerance is asked for.
const SWEEP_TOLERANCE: f64 = 2e-4;

pub struct Solver<'a> {
    model: &'a Model,
    pub horizon: f64,
    method: Method,
    pub budget: &'a Budget,
}

pub struct Found {
    pub capital: Estimate,
    /// Without the sweep, and then at each of its values.
    pub ruined: Vec<Ruined>,
    pub method: MethodUsed,
}

/// What one engine can do.
trait RuinEngine {
    /// The relative error of income that is too small to matter.
    const NEGLIGIBLE: f64;

    fn capital(&self, cedent: &Surplus, target: f64) -> Result<(Estimate, MethodUsed)>;
    fn probabilities(&self, tests: &[Test]) -> Result<(Vec<Vec<Ruined>>, MethodUsed)>;
}

impl<'a> Solver<'a> {
    pub fn new(model: &'a Model, horizon: Option<f64>, method: Method, budget: &'a Budget) -> Result<Self> {
        method.simulation()?;
        Ok(Self { model, horizon: horizon.unwrap_or(f64::INFINITY), method, budget })
    }

    /// What a claim costs the cedent, if the model is the classical one, or else why it is not.
    pub fn net_claim(&self, cedent: &Surplus) -> Result<Claim<'a>, &'static str> {
        let mut claim = Claim::default();
        for source in &self.model.sources {
            if !matches!(source.frequency, Frequency::Poisson { .. }) {
                return Err("The number of claims is not Poisson.");
            } else if !source.season.is_even() {
                return Err("The claims are seasonal.");
            }
            let payoff = cedent.net_claim(source.kind_at(0.0)).ok_or("A layer has terms that run by the year.")?;
            claim.add(source.frequency.mean() / self.rate(), &source.severity, &payoff);
        }
        if self.model.tables.is_empty() { Ok(claim) } else { Err("The claims come from a table of years.") }
    }

    fn rate(&self) -> f64 {
        self.model.sources.iter().fold(0.0, |sum, source| sum + source.frequency.mean())
    }

    /// `share` is the part of the request's effort that it may take.
    pub fn classical<'b>(&'b self, cedent: &Surplus, claim: &'b Claim, share: f64) -> Classical<'b> {
        let (tolerance, effort) = (self.method.tolerance(), exact::EFFORT * (2.0 * share).min(1.0));
        Classical {
            rate: self.rate(),
            claim,
            income: cedent.income,
            horizon: self.horizon,
            tolerance,
            effort,
            budget: self.budget,
        }
    }

    /// At `capital`, or else at the capital that meets `target`.
    pub fn solve(&self, cedent: &Cedent, swept: &[Swept], capital: Option<f64>, target: f64) -> Result<Found> {
        let obstacle = match self.net_claim(&cedent.surplus) {
            Err(why) => why.to_owned(),
            Ok(_) if self.method.must_simulate() => "A simulated path must end.".to_owned(),
            Ok(_) => match solve(self, cedent, swept, capital, target) {
                Err(refusal) if refusal.cause == Cause::Unsupported && self.horizon.is_finite() => refusal.to_string(),
                result => return result,
            },
        };
        if self.horizon.is_infinite() {
            let detail = format!(
                "{obstacle} Ruin for ever is computed exactly, for steady Poisson claims under per-claim terms. Send a `horizon` in years."
            );
            return Err(Refusal::invalid("horizon", detail));
        }
        if self.method.must_be_exact() {
            return Err(Refusal::unsupported(format!(
                "{obstacle} So there is no exact answer. Use `auto` or `simulation`."
            ))
            .at("method"));
        }
        let Self { model, horizon, budget, .. } = *self;
        match model.only_table().filter(|_| horizon <= 1.0) {
            Some(table) => solve(&TableYears { table, horizon, budget }, cedent, swept, capital, target),
            None => solve(
                &Paths::new(model, &cedent.surplus, horizon, self.method.simulation()?, budget)?,
                cedent,
                swept,
                capital,
                target,
            ),
        }
    }

    fn used(&self, grid: Option<GridUsed>) -> MethodUsed {
        MethodUsed::exact(self.method.tolerance(), vec![grid])
    }
}

impl RuinEngine for Solver<'_> {
    const NEGLIGIBLE: f64 = 1e-9;

    fn capital(&self, cedent: &Surplus, target: f64) -> Result<(Estimate, MethodUsed)> {
        let claim = self.net_claim(cedent).map_err(Refusal::unsupported)?;
        self.classical(cedent, &claim, 0.25).capital(target).map(|(capital, grid)| (capital, self.used(grid)))
    }

    fn probabilities(&self, tests: &[Test]) -> Result<(Vec<Vec<Ruined>>, MethodUsed)> {
        let grids = |capitals: &[f64]| capitals.len().min(8) as f64;
        let share = 1.0 / tests.iter().map(|test| grids(test.capitals)).sum::<f64>();
        let each = |Test { cedent, capitals }: &Test| {
            let claim = self.net_claim(cedent).map_err(Refusal::unsupported)?;
            let mut model = self.classical(cedent, &claim, share);
            if matches!(self.method, Method::Auto) && cedent.has_more_layers(tests[0].cedent) {
                model.tolerance = SWEEP_TOLERANCE;
            }
            model.probabilities(capitals)
        };
        let found = tests.par_iter().map(each).collect::<Result<Vec<_>>>()?;
        let method = self.used(found[0].1);
        Ok((found.into_iter().map(|(all, _)| all.into_iter().map(Ruined::known).collect()).collect(), method))
    }
}

impl RuinEngine for Paths<'_> {
    const NEGLIGIBLE: f64 = 1e-4;

    fn capital(&self, cedent: &Surplus, target: f64) -> Result<(Estimate, MethodUsed)> {
        self.capital(cedent, target)
    }

    fn probabilities(&self, tests: &[Test]) -> Result<(Vec<Vec<Ruined>>, MethodUsed)> {
        self.probabilities(tests)
    }
}

impl RuinEngine for TableYears<'_> {
    const NEGLIGIBLE: f64 = Paths::NEGLIGIBLE;

    fn capital(&self, cedent: &Surplus, target: f64) -> Result<(Estimate, MethodUsed)> {
        self.capital(cedent, target)
    }

    fn probabilities(&self, tests: &[Test]) -> Result<(Vec<Vec<Ruined>>, MethodUsed)> {
        self.probabilities(tests)
    }
}

fn solve<E: RuinEngine>(
    engine: &E,
    cedent: &Cedent,
    swept: &[Swept],
    capital: Option<f64>,
    target: f64,
) -> Result<Found> {
    // The same cedent with its income at the top of its error shows what that error is worth.
    let richer = |cedent: &Cedent| {
        let Cedent { surplus, income_error } = cedent;
        (*income_error > E::NEGLIGIBLE * surplus.income.abs())
            .then(|| Surplus { income: surplus.income + income_error, ..surplus.clone() })
    };
    let (capital, by_target) = match capital {
        Some(capital) => (Estimate::new(capital, 0.0), None),
        None => {
            let (mut capital, method) = engine.capital(&cedent.surplus, target)?;
            if let Some(richer) = richer(cedent) {
                capital.error += (engine.capital(&richer, target)?.0.value - capital.value).abs();
            }
            (capital, Some(method))
        }
    };
    // On original terms ψ(u, α) = ψ(u/α), so those values of a sweep are further capitals of the same cedent.
    let scaled = swept.iter().filter_map(|point| {
        if let Swept::Scaled(share @ f64::MIN_POSITIVE..) = point { Some(capital.value / share) } else { None }
    });
    let capitals = sorted_distinct(scaled.chain([capital.value]).collect());
    let others = swept
        .iter()
        .filter_map(|point| if let Swept::Other(other) = point { Some((other, &capitals[..1])) } else { None });
    let cedents: Vec<_> = [(cedent, &capitals[..])].into_iter().chain(others).collect();
    let shadows: Vec<_> =
        cedents.iter().enumerate().filter_map(|(i, (cedent, _))| Some((i, richer(cedent)?))).collect();
    let tests = cedents
        .iter()
        .map(|(cedent, capitals)| Test { cedent: &cedent.surplus, capitals })
        .chain(shadows.iter().map(|(i, richer)| Test { cedent: richer, capitals: cedents[*i].1 }));
    let (mut results, method) = engine.probabilities(&tests.collect::<Vec<_>>())?;
    for ((i, _), shadow) in shadows.iter().zip(results.split_off(cedents.len())) {
        results[*i].iter_mut().zip(shadow).for_each(|(own, shadow)| {
            own.probability.error += (own.probability.value - shadow.probability.value).abs()
        });
    }

    let mut others = results.split_off(1).into_iter().flatten();
    let at = |share: f64| {
        capitals
            .iter()
            .position(|own| *own == capital.value / share)
            .filter(|_| share > 0.0)
            .map(|i| results[0][i].clone())
    };
    let points = swept.iter().map(|point| if let Swept::Scaled(share) = point { at(*share) } else { others.next() });
    let ruined = [at(1.0)]
        .into_iter()
        .chain(points)
        .map(|ruined| ruined.unwrap_or_else(|| Ruined::known(Estimate::default())))
        .collect();
    Ok(Found { capital, ruined, method: by_target.unwrap_or(method) })
}
