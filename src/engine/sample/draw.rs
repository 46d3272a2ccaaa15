//! Gets the years of a portfolio for a question that has no exact answer: a table's own, or simulated ones.

use super::{Sample, Simulator, years_to_simulate};
use crate::budget::Budget;
use crate::engine::{Method, MethodUsed};
use crate::loss::Portfolio;
use crate::refusal::{Refusal, Result, Warning};
use crate::treaty::Programme;

pub struct Draw<'a> {
    /// Simulated claims lie above the first and are cut off at the second.
    pub band: (f64, f64),
    /// The layers that will be run over the years.
    pub programmes: &'a [Programme],
    /// How many years to simulate if the request does not say.
    pub usual: f64,
    /// The question's work for a claim, and for a year with claims.
    pub cost: (f64, f64),
}

impl Draw<'_> {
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
        match portfolio {
            Portfolio::Table(table) => {
                method.warn_of_table(warnings);
                Ok(attempt(Sample::Table(table))?.0)
            }
            Portfolio::Model(model) if !method.must_be_exact() => {
                let (settings, timed) =
                    (method.simulation()?, self.programmes.iter().any(|layers| layers.needs_times(model)));
                let simulator = Simulator::new(model, self.band, timed, settings, budget)?;
                model.warn_of_tables(warnings);
                let sizes = (self.usual, 20_000.0);
                years_to_simulate(settings, sizes, simulator.work(self.cost), budget, |years| {
                    attempt(Sample::Simulated(&simulator, years))
                })
            }
            Portfolio::Model(_) => {
                Err(Refusal::unsupported("This question has no exact method. Use `auto` or `simulation`.").at("method"))
            }
            Portfolio::LayerMoments { .. } => {
                Err(Refusal::invalid("portfolio", "This question needs more than two moments. Send a severity."))
            }
        }
    }
}
