//! Gets the years of a portfolio for a question that has no exact answer: a table's own, or simulated ones.

use super::{Sample, Simulator, YearCounts, years_to_simulate};
use crate::budget::Budget;
use crate::engine::{Method, MethodUsed};
use crate::loss::{Cut, Portfolio};
use crate::refusal::{Refusal, Result, Warning};
use crate::treaty::Programme;
use crate::work::Pass;

/// On the way to a tolerance, the first run has so many years.
const FIRST_YEARS: f64 = 2e4;

pub struct Draw<'a> {
    /// The layers that will be run over the years.
    pub programmes: &'a [Programme],
    /// What the question needs of the claims beside what those layers do.
    pub cut: Cut,
    /// Simulated claims are cut off here.
    pub ceiling: f64,
    /// How many years to simulate if the request does not say.
    pub usual: f64,
    /// The question's work.
    pub cost: Pass,
}

impl<'a> Draw<'a> {
    /// For a question that needs only what the layers recover.
    pub fn for_layers(programmes: &'a [Programme], usual: f64, cost: Pass) -> Self {
        Self { programmes, cut: Cut::above(f64::INFINITY), ceiling: f64::INFINITY, usual, cost }
    }

    /// `attempt` returns its result and the relative error of its headline, and may be given ever more years.
    pub fn run<T>(
        &self,
        portfolio: &Portfolio,
        method: Method,
        budget: &Budget,
        warnings: &mut Vec<Warning>,
        mut attempt: impl FnMut(Sample) -> Result<(T, f64)>,
    ) -> Result<(T, MethodUsed)> {
        let mut attempt = |sample: Sample| attempt(sample).map(|(result, error)| ((result, sample.method()), error));
        let cut =
            |has_events: bool| self.programmes.iter().fold(self.cut, |cut, layers| cut.and(layers.cut(has_events)));
        match portfolio {
            Portfolio::Table(table) if self.programmes.iter().all(|layers| layers.years() == 1) => {
                method.warn_of_table(warnings);
                Ok(attempt(Sample::Table(table, cut(table.has_events)))?.0)
            }
            Portfolio::LayerMoments { .. } => {
                Err(Refusal::invalid("portfolio", "This question needs more than two moments. Send a severity."))
            }
            _ if method.must_be_exact() => {
                Err(Refusal::unsupported("This question has no exact method. Use `auto` or `simulation`.").at("method"))
            }
            _ => {
                let (model, settings) = (&portfolio.as_model(), method.simulation()?);
                let simulator = Simulator::new(model, self.programmes, cut(false), self.ceiling, settings, budget)?;
                model.warn_of_tables(warnings);
                let counts = YearCounts { usual: self.usual, first: FIRST_YEARS };
                years_to_simulate(settings, counts, simulator.work(self.cost), budget, |years| {
                    attempt(Sample::Simulated(&simulator, years))
                })
            }
        }
    }
}
