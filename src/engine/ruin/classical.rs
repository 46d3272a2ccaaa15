//! Ruin in the classical model, without simulation: Poisson claims at a steady rate, against a steady income.

use super::curve::RuinCurve;
use super::transform;
use crate::budget::Budget;
use crate::engine::exact::{self, Accuracy, Progress, Refinement, Stream, WorkLimit};
use crate::engine::{Detail, Figure, Figures, GridUsed, Question};
use crate::loss::{Claim, Frequency, Season};
use crate::numeric::Estimate;
use crate::refusal::{Refusal, Result};
use crate::risk::Principle;
use crate::treaty::Layer;
use crate::work;

/// The coarsest grid for ruin for ever has at most this many cells, even if they are then longer than a claim.
const MOST_CELLS: f64 = 4096.0;
/// A probability that is bounded by this is reported as 0, with the bound as its error.
const NEGLIGIBLE: f64 = 1e-80;
/// No grid has more points than this.
const MOST_POINTS: f64 = 2e6;
/// From a capital of so many claims, or a horizon of so many, a bound may spare the grid.
const REMOTE_CAPITAL: f64 = 150.0;
const LONG_HORIZON: f64 = 2000.0;
/// The grid for a capital that is sought reaches this many times as far as the guess.
const MARGIN: f64 = 1.3;

#[derive(Clone, Copy)]
pub struct Classical<'a> {
    /// Claims a year.
    pub rate: f64,
    pub claim: &'a Claim<'a>,
    pub income: f64,
    /// Infinite for ever.
    pub horizon: f64,
    pub tolerance: f64,
    /// The most work for one grid.
    pub effort: f64,
    pub budget: &'a Budget,
}

type Found<T> = Result<(T, Option<GridUsed>)>;

/// The coarsest grid, which reaches the capital `top`.
struct Plan {
    step: f64,
    top: f64,
    /// Whether a cell is longer than a claim.
    coarse: bool,
    refinement: Refinement,
}

impl Classical<'_> {
    pub fn expected_claims(&self) -> f64 {
        if self.rate == 0.0 { 0.0 } else { self.rate * self.claim.moment(1) }
    }

    /// By how much income exceeds expected claims, as a share of them. A difference that is only rounding is none.
    pub fn loading(&self) -> f64 {
        let loading = self.income / self.expected_claims() - 1.0;
        if loading.abs() < 1e-12 { 0.0 } else { loading }
    }

    fn is_certain(&self) -> bool {
        self.horizon.is_infinite()
            && if self.expected_claims() == 0.0 { self.income < 0.0 } else { self.loading() <= 0.0 }
    }

    /// The probability of ruin at each capital.
    pub fn probabilities(&self, capitals: &[f64]) -> Found<Vec<Estimate>> {
        let mut order: Vec<usize> = (0..capitals.len()).collect();
        order.sort_by(|&a, &b| capitals[b].total_cmp(&capitals[a]));
        let (mut found, mut grid, mut rest) = (vec![Estimate::UNKNOWN; capitals.len()], None, &order[..]);
        while let Some(&largest) = rest.first() {
            if let Some(probability) = self.without_grid(capitals[largest])? {
                (found[largest], rest) = (probability, &rest[1..]);
                continue;
            }
            // Capitals of a size share a grid.
            let (near, others) = rest.split_at(rest.partition_point(|&i| 2.0 * capitals[i] >= capitals[largest]));
            let (estimates, used) = self.on_grids(&near.iter().map(|&i| capitals[i]).collect::<Vec<_>>())?;
            near.iter().zip(estimates).for_each(|(&i, estimate)| found[i] = estimate);
            (grid, rest) = (used, others);
        }
        for probability in found.iter_mut().filter(|probability| 0.0 < probability.value && probability.value < 1.0) {
            probability.error += probability.value * (1.0 - probability.value.ln()) * self.blend_error();
        }
        Ok((found, grid))
    }

    /// What a blend of events may cost ln ψ or a capital, as a share of it. Both go as the adjustment coefficient, which
    /// goes as the loading, or over a short horizon as the claims' spread does.
    fn blend_error(&self) -> f64 {
        let leverage = (1.0 / self.loading().abs()).min((self.rate * self.horizon).sqrt());
        if self.claim.error() > 0.0 { 2.0 * self.claim.error() * (1.0 + leverage) } else { 0.0 }
    }

    fn without_grid(&self, capital: f64) -> Result<Option<Estimate>> {
        self.budget.spend(3.0 * self.claim.moment_cost())?;
        let end = if self.income < 0.0 { capital + self.income * self.horizon } else { capital };
        let sure = |probability: f64| Ok(Some(Estimate::new(probability, 0.0)));
        match self.expected_claims() {
            _ if self.is_certain() || end < 0.0 => return sure(1.0),
            0.0 => return sure(0.0),
            _ if self.income <= 0.0 => return Ok(Some(self.at_the_end(end, &[])?.0[Figure::Attachment])),
            _ if self.horizon.is_infinite() && capital == 0.0 => {
                return Ok(Some(Estimate::closed_form(1.0 / (1.0 + self.loading()))));
            }
            _ => {}
        }
        let (remote, long) = (
            capital > REMOTE_CAPITAL * self.claim_size(capital),
            self.rate * self.horizon > LONG_HORIZON && self.horizon.is_finite(),
        );
        if !(remote || long) || self.claim.tail().decay_rate == 0.0 || self.cumulant_cost() > self.effort / 20.0 {
            return Ok(None);
        }
        self.budget.spend(2.0 * self.cumulant_cost())?;
        let adjustment = self.adjustment_coefficient();
        let bound = match self.horizon {
            f64::INFINITY => adjustment.map_or(1.0, |r| (-r * capital).exp()),
            horizon => self.finite_time_bound(capital, horizon, adjustment),
        };
        if bound < NEGLIGIBLE {
            return Ok(Some(Estimate::new(0.0, bound.max(f64::MIN_POSITIVE))));
        }
        let later = adjustment.filter(|_| long).map(|r| self.later_ruin_bound(capital, self.horizon, r));
        let Some(later) = later.filter(|later| *later < 1e-2 * self.tolerance * bound) else { return Ok(None) };
        let for_ever = Self { horizon: f64::INFINITY, ..*self }.probabilities(&[capital])?.0[0];
        Ok(Some(for_ever + Estimate::new(0.0, later)))
    }

    /// With no income the surplus only falls, so ruin is a matter of the total claims at the horizon.
    fn at_the_end(&self, capital: f64, levels: &[f64]) -> Result<(Figures, GridUsed)> {
        let (frequency, season) = (Frequency::Poisson { mean: self.rate * self.horizon }, &Season::default());
        let stream = Stream::new(frequency, self.claim.clone(), season.clone()).ok_or_else(Refusal::too_extreme)?;
        let layer = if levels.is_empty() {
            Layer::stop_loss(capital, capital.max(self.claim_size(1e60)))
        } else {
            Layer::whole()
        };
        let question = Question { levels, detail: Detail::Everything, ..Question::premium_only(&Principle::Pure) };
        exact::price(
            &layer,
            &question,
            &[stream],
            season,
            Accuracy { tolerance: self.tolerance, effort: self.effort },
            self.budget,
        )
    }

    /// The size of the claims that matter below `top`, which the step must resolve.
    fn claim_size(&self, top: f64) -> f64 {
        let [mean, square] = [1, 2].map(|k| self.claim.layer_moment(k, 0.0, top));
        (square / mean / 1.5).min(4.0 * mean / self.claim.survival(0.0))
    }

    fn plan(&self, top: f64) -> Plan {
        let earned = self.income * self.horizon;
        let span = if earned.is_finite() { earned } else { top };
        let needed = (span / self.claim_size(top + span)).ceil().max(2.0);
        let coarse = earned.is_infinite() && needed > MOST_CELLS;
        let step = span / if coarse { MOST_CELLS / 8.0 } else { needed };
        let on_grid = |mark: f64| {
            mark > top + span || ((mark / step) - (mark / step).round()).abs() < 1e-9 && (mark - top).abs() > step
        };
        let refinement = if !coarse && self.claim.landmarks().into_iter().all(on_grid) {
            Refinement::Regular
        } else {
            Refinement::Irregular
        };
        Plan { step, top, coarse, refinement }
    }

    fn curve(&self, plan: &Plan, parts: usize, focus: f64, limit: &mut WorkLimit) -> Result<RuinCurve> {
        let step = plan.step / parts as f64;
        let steps = if self.horizon.is_finite() { (self.income * self.horizon / step).round() } else { 0.0 };
        let count = (plan.top / step * (1.0 - 1e-12)).ceil() + if self.horizon.is_finite() { steps + 4.0 } else { 0.0 };
        limit.spend(if count <= MOST_POINTS {
            self.claim.cost(count.min(self.claim.largest() / step + 1.0))
        } else {
            f64::INFINITY
        })?;
        self.budget.hold(if count > MOST_CELLS { work::bytes::TRANSFORM_POINT * count } else { 0.0 })?;
        let cells = self.claim.cells(0.0, step, count as usize);
        if self.horizon.is_finite() {
            let points =
                transform::within(&cells, self.rate * step / self.income, steps as usize, focus / step, limit)?;
            return Ok(RuinCurve { points, step, offset: 0.0 });
        }
        let heights = self.ladder_heights(cells, step, plan);
        Ok(RuinCurve { points: transform::for_ever(&heights, self.loading(), limit)?, step, offset: 0.5 })
    }

    /// A ladder height exceeds y with probability E (claim − y)₊ / E claim. From the mean of the claim's survival function
    /// in each cell, this gives the mean of that in each.
    fn ladder_heights(&self, mut cells: Vec<f64>, step: f64, plan: &Plan) -> Vec<f64> {
        let mut beyond = self.claim.layer_moment(1, cells.len() as f64 * step, f64::INFINITY);
        for cell in cells.iter_mut().rev() {
            let within = step * *cell;
            (*cell, beyond) = (beyond + within / 2.0, beyond + within);
        }
        // An atom inside a cell bends the excess there, by an amount that varies with its place and so cannot be extrapolated.
        for (payment, mass) in self.claim.drops() {
            let place = (payment / step).fract();
            cells
                .get_mut((payment / step) as usize)
                .into_iter()
                .for_each(|cell| *cell -= mass * step * place * (1.0 - place) / 2.0);
        }
        if plan.coarse {
            cells[0] =
                self.claim.layer_moment(1, step, f64::INFINITY) + self.claim.layer_moment(2, 0.0, step) / (2.0 * step);
        }
        let mean = self.claim.moment(1);
        cells.into_iter().map(|excess| excess.max(0.0) / mean).collect()
    }

    fn used(plan: &Plan, parts: usize) -> Option<GridUsed> {
        Some(GridUsed {
            step: plan.step / parts as f64,
            points: (plan.top / plan.step * parts as f64).round() as usize + 1,
        })
    }

    /// For capitals in falling order. Logarithms are extrapolated, since the error of the decay rate is what grows.
    fn on_grids(&self, capitals: &[f64]) -> Found<Vec<Estimate>> {
        let (plan, focus) = (self.plan(capitals[0]), capitals[0].midpoint(capitals[capitals.len() - 1]));
        let measure = |limit: &mut WorkLimit, parts: usize| {
            let curve = self.curve(&plan, parts, focus, limit)?;
            let at = |&capital: &f64| {
                let ln = curve.ln_at(capital);
                Estimate::new(ln, (2.0 * curve.rounding(capital) / ln.exp()).min(f64::MAX).ln_1p())
            };
            Ok(capitals.iter().map(at).collect::<Vec<_>>())
        };
        let progress =
            |all: &Vec<Estimate>| Progress::settled_if(all.iter().all(|ln| ln.error <= 0.9 * self.tolerance));
        let logarithms = plan.refinement.run(&mut WorkLimit::new(self.budget, self.effort), measure, progress)?;
        let probability = |ln: &Estimate| {
            let value = ln.value.exp().min(1.0);
            let known = Estimate::new(value, (value * ln.error.max(1e-9).exp_m1()).min(1.0));
            let known = (ln.value.is_finite() && ln.error.is_finite()).then_some(known);
            known.ok_or_else(|| Refusal::unsupported("The probability is beyond the range of the exact engine."))
        };
        Ok((logarithms.figures.iter().map(probability).collect::<Result<_>>()?, Self::used(&plan, logarithms.parts)))
    }

    /// The least capital with at most this probability of ruin.
    pub fn capital(&self, target: f64) -> Found<Estimate> {
        if self.is_certain() {
            let detail = "Income does not exceed the expected claims, so ruin is certain at any capital. Send a `horizon`, or more income.";
            return Err(Refusal::no_solution(detail).at("target_probability"));
        }
        let drain = if self.income < 0.0 { -self.income * self.horizon } else { 0.0 };
        if self.probabilities(&[drain])?.0[0].value <= target {
            return Ok((Estimate::closed_form(drain), None));
        }
        if self.income <= 0.0 {
            let (figures, grid) = self.at_the_end(0.0, &[1.0 - target])?;
            return Ok((figures[Figure::Var(0)] + Estimate::closed_form(drain), Some(grid)));
        }
        let limit = &mut WorkLimit::new(self.budget, self.effort);
        let mut guess = 4.0 * self.claim_size(1e60).min(self.income / self.rate);
        let plan = loop {
            // Coarse grids find the neighbourhood, and the last leaves room for their error.
            let plan = self.plan(MARGIN * guess);
            let curve = self.curve(&plan, 4, guess, limit)?;
            match curve.capital_for(target, plan.top) {
                Some(capital) if capital < 1.1 * guess => break self.plan(MARGIN * capital + plan.step.min(guess)),
                Some(capital) => guess = capital,
                None if guess < 1e100 => guess *= (target.ln() / curve.ln_at(plan.top).min(-1e-3)).clamp(1.5, 8.0),
                None => {
                    return Err(Refusal::no_solution("No capital meets this target. Give the severity a `cap`.")
                        .at("target_probability"));
                }
            }
        };
        let measure = |limit: &mut WorkLimit, parts: usize| {
            let curve = self.curve(&plan, parts, plan.top / MARGIN, limit)?;
            let capital = curve.capital_for(target, plan.top);
            let capital = capital.ok_or_else(|| Refusal::no_solution("The target is too small to be met reliably."))?;
            let but_for_rounding = curve.capital_for(target + 2.0 * curve.rounding(capital), plan.top);
            Ok(Estimate::new(capital, capital - but_for_rounding.unwrap_or(0.0)))
        };
        let found = plan
            .refinement
            .run(limit, measure, |capital| Progress::settled_if(capital.is_within(0.9 * self.tolerance)))?;
        let capital = found.figures.value.max(0.0);
        Ok((Estimate::new(capital, found.figures.error + capital * self.blend_error()), Self::used(&plan, found.parts)))
    }
}
