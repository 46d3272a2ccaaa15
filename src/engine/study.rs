//! Any smooth figures of one layer's year, with their errors, from whichever engine suits the portfolio.

use super::exact::{self, Grid, LayerYear, Progress, Requirements};
use super::sample::{Draw, Resampling, Sample, Unseen};
use super::{Method, MethodUsed, Question};
use crate::budget::Budget;
use crate::loss::{Model, Portfolio, Years};
use crate::numeric::{Estimates, sorted_distinct};
use crate::refusal::{Cause, Result, Warning};
use crate::risk::{Outcome, Outcomes, Principle};
use crate::treaty::{Books, Layer, Party, Programme};
use crate::work::{self, Pass};

/// So many years are simulated if the request does not say.
const USUAL_YEARS: f64 = 1e6;

/// Figures from the ways in which a year can go. The first is the headline.
pub type Figuring<'a, T> = &'a (dyn Fn(&dyn Outcomes) -> T + Sync);

pub struct Study<'a, T> {
    /// Its cover is limited, and its results follow from the year's total.
    pub layer: &'a Layer,
    /// Its distortions say how far into the tail the figures look.
    pub principle: &'a Principle,
    pub figures: Figuring<'a, T>,
}

impl<T: Estimates + Send> Study<'_, T> {
    pub fn run(
        &self,
        portfolio: &Portfolio,
        method: Method,
        budget: &Budget,
        warnings: &mut Vec<Warning>,
    ) -> Result<(T, MethodUsed)> {
        let programmes = &[Programme::of(self.layer.clone())];
        if let (Portfolio::Model(model), false) = (portfolio, method.must_simulate()) {
            match self.exact(model, &programmes[0], method.tolerance(), budget) {
                Err(refusal) if refusal.cause == Cause::Unsupported && !method.must_be_exact() => {}
                result => return result,
            }
        }
        let cost = programmes[0].cost() + Pass::of_years(3.0 * self.year_cost());
        Draw::for_layers(programmes, USUAL_YEARS, cost).run(portfolio, method, budget, warnings, |sample| {
            let mut figures = self.sampled(sample, &programmes[0], budget)?;
            let error = figures.each().map(|figure| figure.error / figure.value).fold(0.0, f64::max);
            Ok((figures, error))
        })
    }

    fn year_cost(&self) -> f64 {
        work::OUTCOME_IN_SEARCH + 2.0 * work::ADDED_YEAR * self.layer.reinstatements.count
    }

    fn exact(&self, model: &Model, programme: &Programme, tolerance: f64, budget: &Budget) -> Result<(T, MethodUsed)> {
        let (layer, streams) = (self.layer, exact::streams(model, programme, Party::Layer(0), budget)?);
        if streams.is_empty() {
            return Ok(((self.figures)(&vec![Outcome::NOTHING]), MethodUsed::exact(tolerance, vec![None])));
        }
        let mut needs = Requirements::of(layer, &Question::premium_only(self.principle));
        let limits = (1..=layer.reinstatements.count as usize).map(|i| layer.total_for(i as f64 * layer.limit));
        needs.kinks = sorted_distinct(limits.chain(needs.kinks).collect());
        let measure = |grid: &mut Grid, parts: usize| {
            let total = grid.total(parts, None)?;
            grid.spend(total.len() as f64 * self.year_cost())?;
            Ok((self.figures)(&LayerYear::new(layer, &total, grid.kinks_between_points())))
        };
        let progress = |figures: &T| match figures
            .clone()
            .each()
            .position(|it| it.value.is_finite() && !it.is_within(tolerance))
        {
            Some(0) => Progress::Unsettled,
            Some(_) => Progress::Headline,
            None => Progress::Settled,
        };
        let (figures, used) = Grid::new(&streams, needs, budget, exact::EFFORT)?.refine(measure, progress)?;
        Ok((figures, MethodUsed::exact(tolerance, vec![Some(used)])))
    }

    fn sampled(&self, sample: Sample, programme: &Programme, budget: &Budget) -> Result<T> {
        budget.hold(4.0 * work::bytes::OUTCOME * sample.active_years())?;
        let visit = |kept: &mut Vec<Outcome>, years: &Years, books: &mut Books| {
            programme.tally(years, sample.season(), books);
            Outcome::keep(kept, &books.tallies[0], years);
        };
        let groups = sample.fold(programme.cost(), budget, visit)?;
        let kept = groups.iter().map(Vec::len).sum::<usize>();
        let resampling = Resampling::by_size(kept);
        budget.spend(kept as f64 * self.year_cost() * (resampling.passes() + 1.0))?;
        let mut figures = resampling.estimate(&groups, |groups| Ok((self.figures)(&Outcome::pooled(groups))))?;
        sample.allow_for_table(&mut figures);

        let seen = Outcome::pooled(&groups.iter().collect::<Vec<_>>());
        let unseen = Unseen::beyond(self.layer, &seen, sample.size());
        Unseen::widen(&mut figures, (self.figures)(&unseen.added_to(seen)));
        Ok(figures)
    }
}
