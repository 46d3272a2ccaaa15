//! The local equilibrium of Campana and Ferretti (2011, eq. 17 and 25): each limit of cover is paid for by a premium of
//! its own. The first is paid for by the initial premium, and each later one by the reinstatement that restores it.

use crate::budget::Budget;
use crate::engine::{self, Detail, Figure, Method, MethodUsed, Question, Study};
use crate::loss::Portfolio;
use crate::numeric::{Estimate, Estimates, excess};
use crate::refusal::{Refusal, Result, Warning, require};
use crate::risk::{Distortion, Outcomes, Principle, Transform};
use crate::treaty::{Layer, Programme, Purchase, TimeBasis};

/// A limit that is worth less than this share of itself is never used, as far as the arithmetic can tell.
const NEVER_USED: f64 = 1e-280;

/// What one limit of cover is worth, per unit of limit: W(L(im, (i + 1)m))/m.
#[derive(Clone, Copy)]
struct Worth {
    /// Under the distortion g₂ of the loss.
    as_loss: Estimate,
    /// Under the distortion g₁ of the premium that its use brings due, at a rate of 1.
    as_premium: Estimate,
}

impl Estimates for Worth {
    fn each(&mut self) -> impl Iterator<Item = &mut Estimate> {
        [&mut self.as_loss, &mut self.as_premium].into_iter()
    }
}

#[derive(Clone)]
pub struct Equilibrium {
    /// P₀.
    pub initial_premium: Estimate,
    /// The cᵢ, which are NaN for a reinstatement that is never called on.
    pub rates: Vec<Estimate>,
    /// The P₀ᵢ.
    pub local_premiums: Vec<Estimate>,
}

impl Estimates for Equilibrium {
    fn each(&mut self) -> impl Iterator<Item = &mut Estimate> {
        [&mut self.initial_premium].into_iter().chain(&mut self.rates).chain(&mut self.local_premiums)
    }
}

/// A layer, and the principle by which its limits of cover are valued.
pub struct Cover<'a> {
    pub layer: &'a Layer,
    pub principle: &'a Principle,
    /// g₂ and g₁.
    pub of_loss: &'a Distortion,
    pub of_premium: &'a Distortion,
    pub loading: f64,
}

impl<'a> Cover<'a> {
    pub fn new(layer: &'a Layer, principle: &'a Principle) -> Result<Self> {
        let loading = match *principle {
            Principle::Pure | Principle::Distortion { .. } => 0.0,
            Principle::ExpectedValue { loading } => loading,
            _ => {
                let detail = "This principle does not add up over the limits of cover, so none has a price of its own. Use `pure`, `expected_value` or `distortion`.";
                return Err(Refusal::invalid("principle", detail));
            }
        };
        let [of_loss, of_premium] = principle.distortions().unwrap_or([&Distortion::Identity; 2]);
        Ok(Self { layer, principle, of_loss, of_premium, loading })
    }

    /// k(w): the distorted premium that balances a distorted loss w, both per unit of limit. The paper has no loading,
    /// and without its transforms k(w) = w.
    pub fn balancing(&self, w: f64) -> f64 {
        (1.0 + self.loading) * self.principle.transformed(w)
    }

    /// The limit m, over the share of a reinstatement premium that the broker leaves.
    pub fn limit_with_brokerage(&self) -> f64 {
        self.layer.line() / (1.0 - self.layer.brokerage.reinstatement)
    }

    /// P₀ = W₂(L(0, m)) pays for the first limit (eq. 18).
    fn initial_premium(&self, first: Worth) -> f64 {
        self.layer.line() * self.balancing(first.as_loss.value) / self.layer.initial_share_received()
    }

    /// cᵢ·P, at which the premium that falls due as one limit is `used` (eq. 19) pays for the next (eq. 20).
    fn rate_times_premium(&self, used: Worth, restored: Worth) -> f64 {
        let due = used.as_premium.value;
        if due > NEVER_USED {
            self.limit_with_brokerage() * self.balancing(restored.as_loss.value) / due
        } else {
            f64::NAN
        }
    }

    /// cᵢ = m·W₂(L(im, (i + 1)m)) / (P₀·W₁(L((i − 1)m, im))) (eq. 21).
    fn rate(&self, initial_premium: f64, used: Worth, restored: Worth) -> f64 {
        self.rate_times_premium(used, restored) / initial_premium
    }

    /// P₀ᵢ: the initial premium at which a stated rate is in equilibrium (eq. 27 and 32).
    fn local_premium(&self, rate: f64, used: Worth, restored: Worth) -> f64 {
        self.rate_times_premium(used, restored) / rate
    }

    /// From the worth of each limit in turn.
    fn solve(&self, limits: &[Worth]) -> Equilibrium {
        let (premium, pairs) = (self.initial_premium(limits[0]), || limits.array_windows());
        let stated = |number: usize| self.layer.reinstatements.rate(number);
        Equilibrium {
            initial_premium: Estimate::bare(premium),
            rates: pairs().map(|&[used, restored]| Estimate::bare(self.rate(premium, used, restored))).collect(),
            local_premiums: (pairs().enumerate())
                .map(|(i, &[used, restored])| Estimate::bare(self.local_premium(stated(i), used, restored)))
                .collect(),
        }
    }

    fn reinstatements(&self) -> usize {
        self.layer.reinstatements.count as usize
    }

    /// W(L(im, (i + 1)m))/m of each limit (eq. 9 and 11).
    fn worths(&self, outcomes: &dyn Outcomes) -> Vec<Worth> {
        let [as_loss, as_premium] =
            [self.of_loss, self.of_premium].map(|g| outcomes.distorted(g, |year| year.recovery));
        let used = |years: &dyn Outcomes, i: usize| {
            Estimate::bare(years.mean(&|year| excess(year.recovery / self.layer.line(), i as f64, 1.0)))
        };
        (0..=self.reinstatements())
            .map(|i| Worth { as_loss: used(&as_loss, i), as_premium: used(&as_premium, i) })
            .collect()
    }

    pub fn equilibrium(
        &self,
        portfolio: &Portfolio,
        method: Method,
        budget: &Budget,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Equilibrium, MethodUsed)> {
        if self.layer.has_time_basis() || self.layer.counts_claims() {
            require!(
                [self.of_loss, self.of_premium] == [&Distortion::Identity; 2],
                "principle",
                "Pro rata to time or counted by claim, the limits of cover do not rise together, so a distortion does not add up over them. Use `pure` or `expected_value`."
            );
            return self.by_expectation(portfolio, method, budget, warnings);
        }
        // As a distortion, even the plain mean has the engine keep the digits of the last, faint limits.
        let principle = &Principle::Distortion {
            loss: self.of_loss.clone(),
            premium: Some(self.of_premium.clone()),
            loss_transform: Transform::Identity,
            premium_transform: Transform::Identity,
        };
        let figures = &|outcomes: &dyn Outcomes| self.solve(&self.worths(outcomes));
        Study { layer: self.layer, principle, figures }.run(portfolio, method, budget, warnings)
    }

    /// Each worth is read off a layer in which only that one limit is paid for, with and without the time factor.
    fn by_expectation(
        &self,
        portfolio: &Portfolio,
        method: Method,
        budget: &Budget,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Equilibrium, MethodUsed)> {
        let terms = &self.layer.reinstatements;
        require!(
            portfolio.is_timed() || !self.layer.has_time_basis(),
            "layer/reinstatements/time_basis",
            "The table does not say when in the year its losses fell. Give each a `time`, or use `none`."
        );
        let paying_only = |i: usize, time_basis: TimeBasis| Layer {
            reinstatements: terms.paying_only(i, time_basis),
            cover: (i + 2) as f64 * self.layer.limit,
            ..self.layer.at_fixed_premium()
        };
        let probes = (0..=self.reinstatements())
            .flat_map(|i| [TimeBasis::None, terms.time_basis].map(|basis| paying_only(i, basis)));
        let programme = Programme::new(probes.collect(), Purchase::Alternatives)?;
        let question = Question { detail: Detail::Everything, ..Question::premium_only(&Principle::Pure) };
        let mut priced = engine::price(portfolio, &programme, &question, method, budget, warnings)?;
        let per_premium = |i: usize| {
            let pair = [Figure::ReinstatementPremium, Figure::Premium].map(|figure| priced.rows[i].figures[figure]);
            Estimate::through(pair.to_vec(), |it| {
                Estimate::bare(if it[1].value > 0.0 { it[0].value / it[1].value } else { 0.0 })
            })
        };
        let worths = (0..=self.reinstatements())
            .map(|i| Worth { as_loss: per_premium(2 * i), as_premium: per_premium(2 * i + 1) });
        let equilibrium = Estimate::through(worths.collect(), |worths: &Vec<Worth>| self.solve(worths));
        priced.method.grids.truncate(1);
        Ok((equilibrium, priced.method))
    }
}
