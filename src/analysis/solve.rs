//! The term that meets a premium.

use super::price::PricedLayer;
use super::{Analysis, Context};
use crate::budget::Budget;
use crate::engine::{self, Engine, Figure, Method, MethodUsed, Priced, Question, check_terms};
use crate::loss::{Portfolio, PortfolioSpec};
use crate::numeric::{Estimate, roots};
use crate::refusal::{At, Cause, Refusal, Result, Warning, require};
use crate::risk::Principle;
use crate::treaty::{Layer, LayerSpec, LayerType, Programme, rounded};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The search tries the layer's own value times and over the powers of 4 up to this.
const RUNGS: i32 = 22;
/// About how many prices a search takes.
const PRICES: f64 = 80.0;

/// Finds the value of one of the layer's terms at which its premium meets a target. If several values do, it is the one
/// nearest the layer's own. A target out of reach is refused with the range that can be reached.
#[derive(Debug, Deserialize, ToSchema)]
pub struct SolveRequest {
    pub portfolio: PortfolioSpec,
    pub layer: LayerSpec,
    #[serde(default)]
    pub principle: Principle,
    /// This is the fraction of the premium that goes on brokerage and other costs: 0.15 is 15%.
    #[schema(minimum = 0, exclusive_maximum = 1)]
    #[serde(default)]
    pub expenses: f64,
    pub vary: Term,
    pub target: Target,
    #[serde(default)]
    pub method: Method,
}

/// The term to solve for. `reinstatement_rate` is one rate for all reinstatements.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    Attachment,
    Limit,
    AggregateDeductible,
    ReinstatementRate,
}

/// One of the two.
#[derive(Debug, Deserialize, ToSchema)]
pub struct Target {
    #[schema(exclusive_minimum = 0)]
    pub premium: Option<f64>,
    /// This is the premium as a fraction of the limit: 0.1 is 10%.
    #[schema(exclusive_minimum = 0)]
    pub rate_on_line: Option<f64>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SolveReport {
    pub vary: Term,
    pub value: f64,
    pub value_error: f64,
    /// Priced at that value.
    pub layer: PricedLayer,
    pub method: MethodUsed,
    pub warnings: Vec<Warning>,
}

impl Analysis for SolveRequest {
    type Report = SolveReport;

    fn answer(&self, context: Context) -> Result<SolveReport> {
        let mut warnings = Vec::new();
        let portfolio = &context.portfolio(&self.portfolio, &mut warnings)?;
        let principle = &self.principle.checked().at("principle")?;
        let target = match self.target {
            Target { premium: Some(target), rate_on_line: None }
            | Target { premium: None, rate_on_line: Some(target) } => target,
            _ => return Err(Refusal::invalid("target", "Send either a `premium` or a `rate_on_line`.")),
        };
        let start = self.start()?;
        let layer = self.layer_at(start)?;
        check_terms(portfolio, &layer, principle).at("layer")?;
        require!(
            self.target.premium.is_some() || layer.line().is_finite(),
            "target/rate_on_line",
            "An unlimited layer has no rate on line. Send a `premium`."
        );

        let question = Question { expenses: self.expenses, ..Question::premium_only(principle) };
        let (budget, reserve) = (context.budget, 0.7 * context.budget.left());
        let mut search = Search { request: self, portfolio, question, method: self.method, budget, reserve, target };
        search.fix_years(start)?;
        let value = search.root(start)?;
        let value_error = search.error_of(value, start)?;
        let layer = self.layer_at(value)?;
        let Priced { layers, method, .. } =
            search.price(layer.clone(), &Question { side_figures: true, ..question }, search.method, &mut warnings)?;
        let layer = PricedLayer::new(&layer, &layers[0].0, layers[0].1, &question);
        Ok(SolveReport { vary: self.vary, value, value_error, layer, method, warnings })
    }
}

impl SolveRequest {
    /// The layer's own value of the term, or else an amount of the right size.
    fn start(&self) -> Result<f64> {
        let LayerSpec { attachment, limit, aggregate_deductible, .. } = self.layer;
        let own = match self.vary {
            Term::Attachment | Term::Limit if self.layer.kind == LayerType::QuotaShare => {
                return Err(Refusal::invalid(
                    "vary",
                    "A quota share has no such term. Vary another, or change the layer's `type`.",
                ));
            }
            Term::Attachment => attachment,
            Term::Limit => limit,
            Term::AggregateDeductible => aggregate_deductible,
            Term::ReinstatementRate => {
                require!(
                    self.layer.reinstatements.is_some(),
                    "layer/reinstatements",
                    "Send the reinstatements whose rate is sought."
                );
                Some(1.0)
            }
        };
        Ok([own, limit, attachment, self.target.premium].into_iter().flatten().find(|size| *size > 0.0).unwrap_or(1.0))
    }

    pub fn layer_at(&self, value: f64) -> Result<Layer> {
        let mut spec = self.layer.clone();
        match (self.vary, &mut spec.reinstatements) {
            (Term::Attachment, _) => spec.attachment = Some(value),
            (Term::Limit, None) => spec.limit = Some(value),
            (Term::Limit, Some(_)) => (spec.limit, spec.aggregate_limit) = (Some(value), None),
            (Term::AggregateDeductible, _) => spec.aggregate_deductible = Some(value),
            (Term::ReinstatementRate, terms) => {
                terms.iter_mut().for_each(|terms| (terms.rate, terms.rates) = (Some(value), None))
            }
        }
        spec.resolve().at("layer")
    }

    fn bounds(&self, start: f64) -> (f64, f64) {
        match self.vary {
            Term::Limit => (start / 4f64.powi(RUNGS), start * 4f64.powi(RUNGS)),
            Term::ReinstatementRate => (0.0, 10.0),
            Term::Attachment | Term::AggregateDeductible => (0.0, start * 4f64.powi(RUNGS)),
        }
    }
}

struct Search<'a> {
    request: &'a SolveRequest,
    portfolio: &'a Portfolio,
    question: Question<'a>,
    method: Method,
    budget: &'a Budget,
    /// With less work left than this, prices are refined only while that is cheap.
    reserve: f64,
    target: f64,
}

impl Search<'_> {
    fn price(&self, layer: Layer, question: &Question, method: Method, warnings: &mut Vec<Warning>) -> Result<Priced> {
        let before = self.budget.left();
        let question = &Question { rough: question.rough || before < self.reserve, ..*question };
        let priced =
            engine::price(self.portfolio, &Programme::of(layer), question, false, method, self.budget, warnings);
        // These prices follow one another on one core, which the limit on work does not expect.
        self.budget.spend(before - self.budget.left())?;
        priced.map_err(|refusal| refusal.moved("/layers/0", "/layer"))
    }

    /// Every candidate must see as many years, and all of them together must be affordable.
    fn fix_years(&mut self, start: f64) -> Result<()> {
        let before = self.budget.left();
        let settings = self.method.simulation()?;
        let method = match self.price(self.request.layer_at(start)?, &self.question, self.method, &mut Vec::new()) {
            Err(refusal) if refusal.cause == Cause::NoSolution => return Ok(()),
            priced => priced?.method,
        };
        if let (Engine::Simulation, Some(years), None) = (method.engine, method.years, settings.years) {
            let share = (self.budget.left() / PRICES / (before - self.budget.left()).max(1.0)).min(1.0);
            self.method = Method::simulating((years as f64 * share).max(1000.0).round(), settings);
        }
        Ok(())
    }

    /// The premium or rate on line at `value`, or NaN if it has none. A `rough` one is for finding the way.
    fn figure(&self, value: f64, rough: bool) -> Result<Estimate> {
        let Ok(layer) = self.request.layer_at(value) else { return Ok(Estimate::UNKNOWN) };
        let unit = if self.request.target.premium.is_some() { 1.0 } else { layer.line() };
        let loose = rough && !self.method.must_simulate() && matches!(self.portfolio, Portfolio::Model(_));
        let method = if loose { Method::Exact { tolerance: Some(1e-3) } } else { self.method };
        match self.price(layer, &Question { rough: loose, ..self.question }, method, &mut Vec::new()) {
            Ok(priced) => Ok(priced.layers[0].0[Figure::Premium].scaled(1.0 / unit)),
            Err(refusal) if matches!(refusal.cause, Cause::NoSolution | Cause::Unsupported) => Ok(Estimate::UNKNOWN),
            Err(refusal) => Err(refusal),
        }
    }

    /// How far the figure at `value` is above the target, with its sign beyond doubt.
    fn miss(&self, value: f64) -> Result<f64> {
        let rough = self.figure(value, true)?;
        let in_doubt = (rough.value - self.target).abs() < 2.0 * rough.error && !self.method.must_simulate();
        Ok(if in_doubt { self.figure(value, false)? } else { rough }.value - self.target)
    }

    fn root(&self, start: f64) -> Result<f64> {
        let (least, most) = self.request.bounds(start);
        let rungs = (1..=RUNGS).flat_map(|rung| {
            [start * 4f64.powi(rung), if rung < 8 { start / 4f64.powi(rung) } else { start / 4f64.powi(2 * rung - 8) }]
        });
        let mut tried: Vec<(f64, f64)> = Vec::new();
        let add = |tried: &mut Vec<(f64, f64)>, value: f64| {
            let place = tried.partition_point(|point| point.0 < value);
            if tried.get(place).is_none_or(|point| point.0 != value) {
                tried.insert(place, (value, self.miss(value)?));
                tried.retain(|point| !point.1.is_nan());
            }
            Ok::<_, Refusal>(tried.windows(2).find(|pair| pair[0].1 * pair[1].1 <= 0.0).map(|pair| (pair[0], pair[1])))
        };
        for value in [start].into_iter().chain(rungs).chain([least]) {
            if let Some(bracket) = add(&mut tried, value.clamp(least, most))? {
                return self.between(bracket);
            }
        }
        // A premium need not be monotonic in a term, so its nearest approach may lie between two rungs.
        for _ in 0..12 {
            let nearest = (0..tried.len()).min_by(|&a, &b| tried[a].1.abs().total_cmp(&tried[b].1.abs())).unwrap_or(0);
            let [before, at, after] = match tried.get(nearest.wrapping_sub(1)..nearest + 2) {
                Some(&[before, at, after])
                    if (before.1 - at.1).abs().min((after.1 - at.1).abs()) > 1e-3 * self.target =>
                {
                    [before.0, at.0, after.0]
                }
                _ => break,
            };
            if let Some(bracket) = add(&mut tried, at.midpoint(if at - before > after - at { before } else { after }))?
            {
                return self.between(bracket);
            }
        }
        let reached = || tried.iter().map(|point| (point.1 + self.target).max(0.0));
        let (field, name) = if self.request.target.premium.is_some() {
            ("premium", "premium")
        } else {
            ("rate_on_line", "rate on line")
        };
        let detail = match reached().reduce(f64::min).zip(reached().reduce(f64::max)) {
            Some((low, high)) => format!(
                "No value of this term meets the target: the {name} can range from about {} to about {}.",
                rounded(low),
                rounded(high)
            ),
            None => "The layer has no premium at any value of this term. Send it to `/price` to see why.".into(),
        };
        Err(Refusal::no_solution(detail).at(field).at("target"))
    }

    fn between(&self, (low, high): ((f64, f64), (f64, f64))) -> Result<f64> {
        let mut failure = Ok(());
        // A miss far inside the figure's own error is as good as none.
        let miss = |value: f64| match self.figure(value, false) {
            Ok(figure) if (figure.value - self.target).abs() > 1e-2 * figure.error.min(1e-5 * self.target) => {
                figure.value - self.target
            }
            result => {
                failure = result.map(drop);
                0.0
            }
        };
        let value = roots::between(miss, low, high, if self.method.must_simulate() { 1e-5 } else { 1e-9 });
        failure.map(|()| value)
    }

    /// How far the term must move for the figure to move by its own error, on the slower side.
    fn error_of(&self, value: f64, start: f64) -> Result<f64> {
        let (figure, (least, most)) = (self.figure(value, false)?, self.request.bounds(start));
        let doubt = figure.error + (figure.value - self.target).abs();
        require!(
            doubt <= 4.0 * figure.error + 1e-3 * self.target,
            "target",
            "The premium jumps past this target at {}, so no value meets it.",
            rounded(value)
        );
        let side = |direction: f64| {
            let mut step = 1e-3 * value.max(1e-3 * start);
            loop {
                let other = (value + direction * step).clamp(least, most);
                let moved = (self.figure(other, false)?.value - figure.value).abs();
                if moved >= 2.0 * doubt || moved.is_nan() || other == least || other == most || step > value.max(start)
                {
                    return Ok::<_, Refusal>((other - value).abs() * (doubt / moved).min(1.0));
                }
                step *= 4.0;
            }
        };
        Ok(side(1.0)?.max(side(-1.0)?))
    }
}
