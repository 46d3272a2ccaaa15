//! Any smooth figures of one layer's year, with their errors, from whichever engine suits the portfolio.

use super::exact::{self, Grid, LayerYear, Needs, Progress};
use super::sample::{Draw, Resampling, Sample};
use super::{Method, MethodUsed, Question};
use crate::budget::Budget;
use crate::loss::{Model, Portfolio, Years};
use crate::numeric::{Estimate, Payoff, sorted_distinct};
use crate::refusal::{Cause, Result, Warning};
use crate::risk::{Outcome, Outcomes, Principle};
use crate::treaty::{Layer, Programme, Tally};

pub struct Study<'a> {
    /// Its cover is limited, and its results follow from the year's total.
    pub layer: &'a Layer,
    /// Its distortions say how far into the tail the figures look.
    pub principle: &'a Principle,
    pub figures: &'a (dyn Fn(&dyn Outcomes) -> Vec<f64> + Sync),
}

impl Study<'_> {
    pub fn run(
        &self,
        portfolio: &Portfolio,
        method: Method,
        budget: &Budget,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Vec<Estimate>, MethodUsed)> {
        if let (Portfolio::Model(model), false) = (portfolio, method.must_simulate()) {
            match self.exact(model, method.tolerance(), budget) {
                Err(refusal) if refusal.cause == Cause::Unsupported && !method.must_be_exact() => {}
                result => return result,
            }
        }
        let programmes = &[Programme::of(self.layer.clone())];
        let draw = Draw {
            band: (self.layer.attachment, f64::INFINITY),
            programmes,
            usual: 1e6,
            cost: (1.0, 3.0 * self.year_cost()),
        };
        draw.run(portfolio, method, budget, warnings, |sample| {
            let estimates = self.sampled(sample, &programmes[0], budget)?;
            let error = estimates.iter().map(|figure| figure.error / figure.value).fold(0.0, f64::max);
            Ok((estimates, error))
        })
    }

    fn year_cost(&self) -> f64 {
        250.0 + 4.0 * self.layer.reinstatements.count
    }

    fn exact(&self, model: &Model, tolerance: f64, budget: &Budget) -> Result<(Vec<Estimate>, MethodUsed)> {
        let payoff = Payoff::band(self.layer.attachment, self.layer.limit);
        let streams = exact::streams(model, &payoff, budget)?;
        if streams.is_empty() {
            let figures = (self.figures)(&vec![Outcome { probability: 1.0, ..Outcome::default() }]);
            return Ok((
                figures.into_iter().map(Estimate::closed_form).collect(),
                MethodUsed::exact(tolerance, vec![None]),
            ));
        }
        let mut needs = Needs::of(self.layer, &Question::premium_only(self.principle));
        needs.kinks.extend(
            (1..=self.layer.reinstatements.count as usize).map(|i| self.layer.total_for(i as f64 * self.layer.limit)),
        );
        needs.kinks = sorted_distinct(needs.kinks);
        let grid = Grid::plan(&streams, needs, budget, exact::EFFORT)?;
        let measure = |parts: usize| {
            let total = grid.total(parts, None)?;
            grid.spend(total.len() as f64 * self.year_cost())?;
            Ok((self.figures)(&LayerYear::new(self.layer, &total)))
        };
        let good = |figure: &Estimate| !figure.value.is_finite() || figure.is_within(tolerance);
        let (estimates, used) = grid.refine(measure, |all| Progress::of(good(&all[0]), all.iter().all(good)))?;
        Ok((estimates, MethodUsed::exact(tolerance, vec![Some(used)])))
    }

    fn sampled(&self, sample: Sample, programme: &Programme, budget: &Budget) -> Result<Vec<Estimate>> {
        budget.hold(160.0 * sample.active_years())?;
        let visit = |kept: &mut Vec<Outcome>, years: &Years, tallies: &mut Vec<Tally>| {
            programme.tally(years, sample.season(), tallies);
            Outcome::keep(kept, &tallies[0], years);
        };
        let groups = sample.fold(programme.cost(), budget, visit)?;
        let kept = groups.iter().map(Vec::len).sum::<usize>();
        let resampling = Resampling::by_size(kept);
        budget.spend(kept as f64 * self.year_cost() * (resampling.passes() + 1.0))?;
        let estimates = resampling.estimate(&groups, |groups| Ok((self.figures)(&Outcome::pooled(groups))))?;

        // Years worse than any in the sample may still come 3 times in as many (Hanley and Lippman-Hand 1983).
        let mut all = Outcome::pooled(&groups.iter().collect::<Vec<_>>());
        let (layer, chance) = (self.layer, (3.0 / sample.size()).min(0.5));
        let worse = (all.iter().map(|year| year.recovery).fold(0.0, f64::max) + 2.0 * layer.line())
            .min(layer.share * layer.cover);
        all.iter_mut().for_each(|year| year.probability *= 1.0 - chance);
        all.push(Outcome {
            probability: chance,
            recovery: worse,
            reinstated: layer.reinstated(worse / layer.share),
            total: worse,
        });
        let floors = estimates.iter().zip((self.figures)(&all));
        Ok(floors.map(|(figure, moved)| figure.with_error_at_least((moved - figure.value).abs())).collect())
    }
}
