//! The worth of each limit of cover in turn, and the equilibrium that follows from it.
//!
//! With Lᵢ the use of the i-th limit m, wᵢ is the distorted mean of Lᵢ/m as a loss, and uᵢ that of the premium which
//! it brings due at a rate of 1.

use crate::budget::Budget;
use crate::engine::{self, Figure, Method, MethodUsed, Question, Study};
use crate::loss::Portfolio;
use crate::numeric::{Estimate, excess};
use crate::refusal::{Refusal, Result, Warning, require};
use crate::risk::{Distortion, Outcome, Outcomes, Principle, Transform};
use crate::treaty::{Layer, Programme, TimeBasis};

pub struct Slices<'a> {
    pub layer: &'a Layer,
    /// Of the loss and of the premium.
    pub distortions: [&'a Distortion; 2],
    pub principle: &'a Principle,
    pub loading: f64,
}

impl<'a> Slices<'a> {
    pub fn new(layer: &'a Layer, principle: &'a Principle) -> Result<Self> {
        let loading = match *principle {
            Principle::Pure | Principle::Distortion { .. } => 0.0,
            Principle::ExpectedValue { loading } => loading,
            _ => {
                let detail = "This principle does not add up over the limits of cover, so none has a price of its own. Use `pure`, `expected_value` or `distortion`.";
                return Err(Refusal::invalid("principle", detail));
            }
        };
        Ok(Self {
            layer,
            principle,
            loading,
            distortions: principle.distortions().unwrap_or([&Distortion::Identity; 2]),
        })
    }

    /// k(w): the distorted premium that balances a distorted loss, both per unit of limit.
    pub fn balance(&self, w: f64) -> f64 {
        (1.0 + self.loading) * self.principle.transformed(w)
    }

    /// P₀, then each cᵢ, then each P₀ᵢ.
    fn solve(&self, w: &[f64], u: &[f64]) -> Vec<f64> {
        let (line, terms) = (self.layer.line(), &self.layer.reinstatements);
        let premium = line * self.balance(w[0]);
        // cᵢ·P is the same in both questions.
        let due = |i: usize| if u[i] > 1e-280 { line * self.balance(w[i + 1]) / u[i] } else { f64::NAN };
        let each = 0..w.len() - 1;
        [premium]
            .into_iter()
            .chain(each.clone().map(|i| due(i) / premium))
            .chain(each.map(|i| due(i) / terms.rate(i)))
            .collect()
    }

    pub fn equilibrium(
        &self,
        portfolio: &Portfolio,
        method: Method,
        budget: &Budget,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Vec<Estimate>, MethodUsed)> {
        let (layer, count) = (self.layer, self.layer.reinstatements.count as usize);
        if layer.has_time_basis() || layer.counts_claims() {
            require!(
                self.distortions == [&Distortion::Identity; 2],
                "principle",
                "Pro rata to time or counted by claim, the limits of cover do not rise together, so a distortion does not add up over them. Use `pure` or `expected_value`."
            );
            return self.by_expectation(portfolio, method, budget, warnings);
        }
        let figures = |outcomes: &dyn Outcomes| {
            let [w, u] = self.distortions.map(|distortion| {
                let years = outcomes.distorted(distortion, |year| year.recovery);
                let used = |i: usize| years.mean(&|year: &Outcome| excess(year.recovery / layer.line(), i as f64, 1.0));
                (0..=count).map(used).collect::<Vec<_>>()
            });
            self.solve(&w, &u)
        };
        // As a distortion, even the plain mean has the engine keep the digits of the last, faint limits.
        let (loss, premium) = (self.distortions[0].clone(), Some(self.distortions[1].clone()));
        let principle = &Principle::Distortion {
            loss,
            premium,
            loss_transform: Transform::Identity,
            premium_transform: Transform::Identity,
        };
        Study { layer, principle, figures: &figures }.run(portfolio, method, budget, warnings)
    }

    /// Each mean is read off a layer in which only that one reinstatement is paid for.
    fn by_expectation(
        &self,
        portfolio: &Portfolio,
        method: Method,
        budget: &Budget,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Vec<Estimate>, MethodUsed)> {
        let (terms, count) = (&self.layer.reinstatements, self.layer.reinstatements.count as usize);
        require!(
            portfolio.is_timed() || !self.layer.has_time_basis(),
            "layer/reinstatements/time_basis",
            "The table does not say when in the year its losses fell. Give each a `time`, or use `none`."
        );
        let probe = |i: usize, time_basis: TimeBasis| Layer {
            reinstatements: terms.paying_only(i, time_basis),
            cover: (i + 2) as f64 * self.layer.limit,
            quoted_premium: None,
            ..self.layer.clone()
        };
        let probes =
            (0..=count).map(|i| probe(i, TimeBasis::None)).chain((0..count).map(|i| probe(i, terms.time_basis)));
        let (programme, question) = (
            Programme::new(probes.collect(), false)?,
            Question { side_figures: true, ..Question::premium_only(&Principle::Pure) },
        );
        let mut priced = engine::price(portfolio, &programme, &question, false, method, budget, warnings)?;
        let used = priced.layers.iter().map(|(figures, _)| {
            let pair = [figures[Figure::ReinstatementPremium], figures[Figure::Premium]];
            Estimate::through(&pair, |pair| vec![if pair[1] > 0.0 { pair[0] / pair[1] } else { 0.0 }])[0]
        });
        let figures =
            Estimate::through(&used.collect::<Vec<_>>(), |used| self.solve(&used[..=count], &used[count + 1..]));
        priced.method.grids.truncate(1);
        Ok((figures, priced.method))
    }
}
