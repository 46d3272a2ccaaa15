//! Prices the layer at one value of its term after another.

use super::scan::{Bracket, Direction, FARTHEST, Scan};
use super::{SolveRequest, Term};
use crate::budget::Budget;
use crate::engine::{self, Detail, Engine, Method, Priced, Question};
use crate::loss::Portfolio;
use crate::numeric::{Estimate, roots};
use crate::refusal::{Cause, Refusal, Result, Warning, require};
use crate::treaty::{Layer, Programme, Setting, rounded};

/// About how many prices a search takes.
const PRICES: f64 = 80.0;

/// The tolerance of a price that only has to show the way.
const ROUGH: f64 = 1e-3;

/// Once this share of the work is left, prices are refined only while that is cheap.
const RESERVE: f64 = 0.7;

/// The highest reinstatement rate that a layer may state.
const HIGHEST_RATE: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
enum Precision {
    Rough,
    Full,
}

pub struct Search<'a> {
    request: &'a SolveRequest,
    portfolio: &'a Portfolio,
    question: Question<'a>,
    pub method: Method,
    budget: &'a Budget,
    /// The work that was left at the start.
    allowance: f64,
    target: f64,
}

impl<'a> Search<'a> {
    pub fn new(
        request: &'a SolveRequest,
        portfolio: &'a Portfolio,
        question: Question<'a>,
        target: f64,
        budget: &'a Budget,
    ) -> Result<Self> {
        let search =
            Self { request, portfolio, question, method: request.method, budget, allowance: budget.left(), target };
        Ok(Self { method: search.method_for_all()?, ..search })
    }

    fn layer_at(&self, value: f64) -> Result<Layer> {
        self.request.layer_at(value, Setting::new(self.portfolio, self.request.subject_premium))
    }

    /// Every candidate must see as many simulated years, and all of them together must be affordable.
    fn method_for_all(&self) -> Result<Method> {
        let (settings, layer) = (self.method.simulation()?, self.layer_at(self.request.start())?);
        let used = match self.price(layer, &self.question, self.method, &mut Vec::new()) {
            Err(refusal) if refusal.cause == Cause::NoSolution => return Ok(self.method),
            priced => priced?.method,
        };
        let (Engine::Simulation, Some(years), None) = (used.engine, used.years, settings.years) else {
            return Ok(self.method);
        };
        let share = (self.budget.left() / PRICES / (self.allowance - self.budget.left()).max(1.0)).min(1.0);
        Ok(Method::simulating((years as f64 * share).max(1000.0).round(), settings))
    }

    pub fn price(
        &self,
        layer: Layer,
        question: &Question,
        method: Method,
        warnings: &mut Vec<Warning>,
    ) -> Result<Priced> {
        let before = self.budget.left();
        let is_short_of_work = before < RESERVE * self.allowance && question.detail == Detail::Premium;
        let question =
            &Question { detail: if is_short_of_work { Detail::RoughPremium } else { question.detail }, ..*question };
        let priced = engine::price(self.portfolio, &Programme::of(layer), question, method, self.budget, warnings);
        // These prices follow one another on one core, which the limit on work does not expect.
        self.budget.spend(before - self.budget.left())?;
        priced.map_err(|refusal| refusal.moved("/layers/0", "/layer"))
    }

    /// How far the premium or rate on line at `value` is above the target. It is unknown if there is no premium.
    fn miss(&self, value: f64, precision: Precision) -> Result<Estimate> {
        let Ok(layer) = self.layer_at(value) else { return Ok(Estimate::UNKNOWN) };
        let unit = if self.request.target.premium.is_some() { 1.0 } else { layer.premium_on_line() };
        let (method, detail) = match precision == Precision::Rough && self.can_be_rough() {
            true => (Method::Exact { tolerance: Some(ROUGH) }, Detail::RoughPremium),
            false => (self.method, Detail::Premium),
        };
        match self.price(layer, &Question { detail, ..self.question }, method, &mut Vec::new()) {
            Ok(priced) => Ok(priced.premium().scaled(1.0 / unit) + Estimate::bare(-self.target)),
            Err(refusal) if matches!(refusal.cause, Cause::NoSolution | Cause::Unsupported) => Ok(Estimate::UNKNOWN),
            Err(refusal) => Err(refusal),
        }
    }

    fn can_be_rough(&self) -> bool {
        !self.method.must_simulate() && matches!(self.portfolio, Portfolio::Model(_))
    }

    /// The miss, no more closely than it takes to know its sign.
    fn signed_miss(&self, value: f64) -> Result<Estimate> {
        let rough = self.miss(value, Precision::Rough)?;
        let in_doubt = rough.value.abs() < 2.0 * rough.error && self.can_be_rough();
        if in_doubt { self.miss(value, Precision::Full) } else { Ok(rough) }
    }

    /// The least and the most that the term can be.
    fn bounds(&self) -> (f64, f64) {
        let (start, reach) = (self.request.start(), FARTHEST.exp2());
        match self.request.vary {
            Term::Limit => (start / reach, start * reach),
            Term::ReinstatementRate => (0.0, HIGHEST_RATE),
            Term::Attachment | Term::AggregateDeductible => (0.0, start * reach),
        }
    }

    pub fn nearest_root(&self, warnings: &mut Vec<Warning>) -> Result<f64> {
        let (least, most) = self.bounds();
        let mut scan = Scan {
            miss: &|value| self.signed_miss(value),
            spent: &|| self.allowance - self.budget.left(),
            target: self.target,
            own: self.request.own(),
            start: self.request.start(),
            least,
            most,
            shrinking: match self.request.vary {
                Term::Attachment | Term::AggregateDeductible => Some(Direction::Up),
                Term::Limit => Some(Direction::Down),
                Term::ReinstatementRate => None,
            },
            shares_years: matches!(self.portfolio, Portfolio::Table(_)),
            points: Vec::new(),
        };
        let brackets = scan.run()?;
        let Some((&first, others)) = brackets.split_first() else { return Err(self.out_of_reach(&scan)) };
        let (mut nearest, mut rival) = (self.root_in(first, Precision::Full)?, None);
        for &bracket in others {
            let may_be_nearer = scan.distance_to(bracket) < scan.distance(nearest);
            if may_be_nearer || rival.is_none() {
                let mut root = self.root_in(bracket, if may_be_nearer { Precision::Full } else { Precision::Rough })?;
                if scan.distance(root) < scan.distance(nearest) {
                    std::mem::swap(&mut root, &mut nearest);
                }
                rival = rival.or(scan.parts(root, nearest).then_some(root));
            }
        }
        warnings.extend(rival.map(|rival| {
            let message =
                format!("About {} meets the target too. The value nearest the layer's own is given.", rounded(rival));
            Warning::new("other_solutions", message)
        }));
        Ok(nearest)
    }

    fn out_of_reach(&self, scan: &Scan) -> Refusal {
        let field = if self.request.target.premium.is_some() { "premium" } else { "rate_on_line" };
        let detail = match scan.range() {
            Some((low, high)) => format!(
                "No value of this term meets the target: the {} can range from about {} to about {}.",
                field.replace('_', " "),
                rounded(low),
                rounded(high)
            ),
            None => "The layer has no premium at any value of this term. Send it to `/price` to see why.".into(),
        };
        Refusal::no_solution(detail).at(field).at("target")
    }

    fn root_in(&self, [low, high]: Bracket, precision: Precision) -> Result<f64> {
        let mut failure = Ok(());
        // A miss far inside the figure's own error is as good as none.
        let miss = |value: f64| match self.miss(value, precision) {
            Ok(miss) if miss.value.abs() > 1e-2 * miss.error.min(1e-5 * self.target) => miss.value,
            result => {
                failure = result.map(drop);
                0.0
            }
        };
        let tolerance = match precision {
            Precision::Rough => ROUGH,
            Precision::Full if self.method.must_simulate() => 1e-5,
            Precision::Full => 1e-9,
        };
        let value = roots::between(miss, (low.value, low.miss.value), (high.value, high.miss.value), tolerance);
        failure.map(|()| value)
    }

    /// How far the term must move for the figure to move by its own error, on the slower side.
    pub fn error_of(&self, value: f64) -> Result<f64> {
        let (miss, (least, most), start) = (self.miss(value, Precision::Full)?, self.bounds(), self.request.start());
        let doubt = miss.error + miss.value.abs();
        require!(
            doubt <= 4.0 * miss.error + ROUGH * self.target,
            "target",
            "The premium jumps past this target at {}, so no value meets it.",
            rounded(value)
        );
        let side = |direction: f64| {
            let mut step = ROUGH * value.max(ROUGH * start);
            loop {
                let other = (value + direction * step).clamp(least, most);
                let moved = (self.miss(other, Precision::Full)?.value - miss.value).abs();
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
