//! The best layer on a year's total, by the exact engine: searched for on one fine grid, and then measured on ever
//! finer ones.

use super::ladder::{Annual, Ceded, Ladder};
use super::offer::Market;
use super::search::{Band, Search};
use super::{Choice, Findings};
use crate::budget::Budget;
use crate::engine::exact::{self, Grid, Needs, Progress, Total};
use crate::engine::{GridUsed, MethodUsed};
use crate::loss::Model;
use crate::numeric::{Estimate, Payoff, sorted_distinct};
use crate::refusal::{Cause, Result};
use crate::risk::Principle;

/// The search's grid has about this many points, and is interpolated to about this many below the VaR.
const POINTS: (usize, f64) = (6000, 40_000.0);

/// The least that the search may miss of the optimum, as a share of the objective.
const SEARCH_ERROR: f64 = 2e-6;

pub fn optimise(market: &Market, model: &Model, tolerance: f64, budget: &Budget) -> Result<(Findings, MethodUsed)> {
    let payoff = Payoff::identity();
    let streams = exact::streams(model, &payoff, budget)?;
    let nothing = Choice::new(None, Estimate::default(), Estimate::default());
    if streams.is_empty() {
        return Ok((
            Findings { gross: nothing, best: None, frontier: Vec::new() },
            MethodUsed::exact(tolerance, vec![None]),
        ));
    }
    let unlimited = market.sells_unlimited();
    // Without an unlimited layer, the principle need not be followed to the end of the tail.
    let principle = if unlimited { &market.principle } else { &Principle::Pure };
    let (level, tilt) = (market.objective.level(), principle.tilt());
    let needs = Needs {
        kinks: Vec::new(),
        start: 0.0,
        end: f64::INFINITY,
        level,
        principle,
        tilt,
        floating_kinks: true,
        uncapped_moments: false,
        timed: false,
        rough: false,
    };
    let attempt = |fineness: usize| {
        let effort = exact::EFFORT.min(budget.left() / 3.0);
        let mut grid = Grid::plan(&streams, needs.clone(), budget, effort)?;
        grid.precise |= market.principle.magnifies_tail();
        Exact { market, grid }.search(fineness, unlimited, tolerance, budget)
    };
    // A grid that misjudges the winner may have misjudged its rivals too, so the search is repeated on finer ones.
    let mut found = attempt(1)?;
    for fineness in [5, 25] {
        let room =
            |best: &Choice| (tolerance * best.objective - best.objective_error).max(tolerance / 4.0 * best.objective);
        if found.0.best.as_ref().is_none_or(|best| found.2 <= room(best)) {
            break;
        }
        match attempt(fineness) {
            Err(refusal) if refusal.cause == Cause::Unsupported => break,
            finer => found = finer?,
        }
    }
    let (mut findings, method, misjudged) = found;
    if let Some(best) = &mut findings.best {
        best.objective_error += misjudged.max(SEARCH_ERROR.min(tolerance / 4.0) * best.objective);
    }
    Ok((findings, method))
}

/// With how far the search's grid was out on the best layer.
type Searched = (Findings, MethodUsed, f64);

struct Exact<'a> {
    market: &'a Market,
    grid: Grid<'a>,
}

impl Exact<'_> {
    fn search(&self, fineness: usize, unlimited: bool, tolerance: f64, budget: &Budget) -> Result<Searched> {
        let (market, total) = (self.market, self.grid.total(fineness * self.grid.parts_for(POINTS.0), None)?);
        let gross = self.gross(&total);
        let fine = total.subdivided(gross.0.max(gross.1), POINTS.1);
        budget.spend(150.0 * fine.len() as f64)?;
        let distortions = market.principle.distinct_distortions();
        let distorted = distortions
            .into_iter()
            .map(|distortion| (distortion, Ladder::new(fine.distorted(distortion).into_iter())))
            .collect();
        let largest: f64 = self.grid.streams.iter().map(|stream| stream.frequency.most() * stream.largest).sum();
        let annual = Annual { market, plain: Ladder::new(fine.atoms()), distorted, is_complete: largest.is_finite() };
        let last = (largest.min(total.top()), unlimited && largest.is_infinite());
        annual.search(gross, last, budget, |search| self.findings(search, tolerance))
    }

    /// The total's VaR and objective.
    fn gross(&self, total: &Total) -> (f64, f64) {
        let level = self.market.objective.level();
        let var = total.quantile(level);
        let total = total.with_knots(&[var]);
        let excess = || total.atoms().map(|(x, chance)| chance * (x - var).max(0.0)).sum::<f64>();
        (var, if self.market.objective.is_var() { var } else { var + excess() / (1.0 - level) })
    }

    fn findings(&self, search: &Search, tolerance: f64) -> Result<Searched> {
        let stated = self.market.constraints.budget;
        let (mut budget, mut tries) = (stated, 0);
        let (mut choices, used, expected) = loop {
            let (band, score) = search.best(budget)?.unzip();
            let (choices, used) = self.measure(band.as_slice(), search.corner, tolerance)?;
            // The search's own grid may have put the premium a little low.
            match choices
                .get(1)
                .zip(budget.zip(stated))
                .filter(|(best, (_, stated))| best.premium > *stated && tries < 3)
            {
                Some((best, (tried, stated))) => {
                    budget = Some(tried - 1.5 * (best.premium - stated) - best.premium_error)
                }
                None => break (choices, used, score),
            }
            tries += 1;
        };
        let gross = choices.remove(0);
        let (best, mut frontier, mut misjudged) = (choices.pop(), Vec::new(), 0.0);
        if let Some((best, expected)) = best.as_ref().zip(expected) {
            // What is out in every candidate alike does not mislead the search.
            let gap = expected.objective - best.objective;
            misjudged = gap.abs().min((gap - (search.gross - gross.objective)).abs());
            frontier = self.measure(&search.frontier(best.premium)?, search.corner, 1e-3)?.0.split_off(1);
        }
        Ok((Findings { gross, best, frontier }, MethodUsed::exact(tolerance, vec![Some(used)]), misjudged))
    }

    /// Buying nothing, and then each band. One that ends at the `corner` ends at each grid's own VaR.
    fn measure(&self, bands: &[Band], corner: f64, tolerance: f64) -> Result<(Vec<Choice>, GridUsed)> {
        let market = self.market;
        let follows = |band: Band, var: f64| match band.limit == corner - band.attachment && var > band.attachment {
            true => Band {
                limit: (var - band.attachment).min(market.constraints.max_limit.unwrap_or(f64::INFINITY)),
                ..band
            },
            false => band,
        };
        let figures = |parts: usize| {
            let total = self.grid.total(parts, None)?;
            self.grid
                .spend((total.len() * (1 + bands.len())) as f64 * if market.is_iterative() { 300.0 } else { 40.0 })?;
            let gross = self.gross(&total);
            let edges = bands.iter().flat_map(|band| [band.attachment, band.attachment + band.limit]);
            let total = total.with_knots(&sorted_distinct(edges.chain([gross.0]).collect()));
            let distorted: Vec<_> =
                market.principle.distinct_distortions().into_iter().map(|g| (g, total.distorted(g))).collect();
            let atoms: Vec<_> = total.atoms().collect();
            let each = |&band: &Band| {
                let layer = market.layer(follows(band, gross.0));
                let outcomes = |atoms: &[(f64, f64)]| {
                    let mut outcomes: Vec<_> = atoms.iter().map(|&atom| Market::outcome(&layer, atom)).collect();
                    crate::risk::Outcome::merge_ties(&mut outcomes, |year| year.recovery);
                    outcomes
                };
                let ceded = Ceded {
                    plain: outcomes(&atoms),
                    distorted: distorted.iter().map(|(g, atoms)| (*g, outcomes(atoms))).collect(),
                };
                let score = ceded.score(market, &layer, gross);
                [score.premium, score.objective]
            };
            Ok([gross.0, gross.1].into_iter().chain(bands.iter().flat_map(each)).collect())
        };
        let progress = |all: &[Estimate]| {
            let good = |figure: &Estimate, tolerance: f64| !figure.value.is_finite() || figure.is_within(tolerance);
            let objectives = all.iter().skip(3).step_by(2).all(|objective| good(objective, 0.7 * tolerance));
            Progress::of(
                objectives && (!bands.is_empty() || good(&all[1], tolerance)),
                all.iter().all(|figure| good(figure, 10.0 * tolerance)),
            )
        };
        let (mut figures, used) = self.grid.refine(figures, progress)?;
        if market.objective.is_var() {
            figures.iter_mut().skip(1).step_by(2).for_each(|objective| objective.error += self.grid.blur(used.step));
        }
        let layers = bands
            .iter()
            .zip(figures[2..].chunks(2))
            .map(|(&band, pair)| Choice::new(Some(follows(band, figures[0].value)), pair[0], pair[1]));
        Ok(([Choice::new(None, Estimate::default(), figures[1])].into_iter().chain(layers).collect(), used))
    }
}
