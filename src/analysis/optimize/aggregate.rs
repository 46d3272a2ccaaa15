//! The best layer on a year's total, by the exact engine: searched for on one fine grid, and then measured on ever
//! finer ones.

use super::market::Market;
use super::search::{Band, Reach, Scored, Search};
use super::totals::{Annual, Ceded, Gross, SortedTotals};
use super::{Choice, Findings};
use crate::budget::Budget;
use crate::engine::exact::{self, Grid, Progress, Requirements, Stream, Total};
use crate::engine::{GridUsed, MethodUsed, Question};
use crate::loss::Model;
use crate::numeric::{Estimate, Estimates, sorted_distinct};
use crate::refusal::{Cause, Result};
use crate::risk::{Outcome, Principle};
use crate::treaty::{Layer, Party, Programme};
use crate::work;

/// The search's grid has about this many points, and is interpolated to about this many below the VaR.
const POINTS: usize = 6000;
const INTERPOLATED_POINTS: f64 = 40_000.0;

/// If that grid proves too coarse, the search is repeated on grids so many times as fine.
const FINENESS: [usize; 3] = [1, 5, 25];

/// The least that the search may miss of the optimum, as a share of the objective.
const SEARCH_ERROR: f64 = 2e-6;

/// This share of the tolerance goes to measuring the winner, and the rest is left for the search.
const MEASURING: f64 = 0.5;

/// A band that is within this share of a corner is taken to be on it.
const AT_CORNER: f64 = 1e-3;

const FRONTIER_TOLERANCE: f64 = 1e-3;

/// A layer that proves dearer than the budget is sought again at most so often.
const MOST_RETRIES: usize = 3;

pub fn optimise(market: &Market, model: &Model, tolerance: f64, budget: &Budget) -> Result<(Findings, MethodUsed)> {
    let streams = &exact::streams(model, &Programme::default(), Party::Gross, budget)?;
    if streams.is_empty() {
        let gross = Choice::new(None, Estimate::default(), Estimate::default());
        return Ok((Findings { gross, best: None, frontier: Vec::new() }, MethodUsed::exact(tolerance, vec![None])));
    }
    let exact = Exact { market, streams, tolerance, budget };
    // A grid that misjudges the winner may have misjudged its rivals too.
    let mut found = exact.search(FINENESS[0])?;
    for fineness in &FINENESS[1..] {
        let room =
            |best: &Choice| (tolerance * best.objective - best.objective_error).max(tolerance / 4.0 * best.objective);
        if found.best.as_ref().is_none_or(|best| found.misjudged <= room(best)) {
            break;
        }
        match exact.search(*fineness) {
            Err(refusal) if refusal.cause == Cause::Unsupported => break,
            finer => found = finer?,
        }
    }
    let Found { gross, mut best, frontier, misjudged, used } = found;
    if let Some(best) = &mut best {
        best.objective_error += misjudged.max(SEARCH_ERROR.min(tolerance / 4.0) * best.objective);
    }
    let frontier = match frontier.is_empty() {
        true => Vec::new(),
        false => exact.measure(&mut exact.grid()?, &frontier, FRONTIER_TOLERANCE)?.choices,
    };
    Ok((Findings { gross, best, frontier }, MethodUsed::exact(tolerance, vec![Some(used)])))
}

/// A band, which may end at the VaR. That moves a little from one grid to the next, and the band with it.
#[derive(Clone, Copy)]
struct Candidate {
    band: Band,
    ends_at_var: bool,
}

impl Candidate {
    /// An objective under VaR has a corner where the band ends at the VaR, which a search can only come close to.
    fn new(band: Band, var: f64, has_corner: bool) -> Self {
        let near = if has_corner { AT_CORNER * var.min(band.limit) } else { 0.0 };
        Self { band, ends_at_var: (band.limit - (var - band.attachment)).abs() <= near }
    }
}

struct Found {
    gross: Choice,
    best: Option<Choice>,
    /// Yet to be measured.
    frontier: Vec<Candidate>,
    /// How far the search's grid was out on the best layer.
    misjudged: f64,
    used: GridUsed,
}

struct Measured {
    gross: Choice,
    choices: Vec<Choice>,
    used: GridUsed,
}

/// On one grid: the total's VaR and objective, and each candidate's premium and objective.
#[derive(Clone)]
struct Readings {
    var: Estimate,
    gross: Estimate,
    premiums: Vec<Estimate>,
    objectives: Vec<Estimate>,
}

impl Estimates for Readings {
    fn each(&mut self) -> impl Iterator<Item = &mut Estimate> {
        [&mut self.var, &mut self.gross].into_iter().chain(&mut self.premiums).chain(&mut self.objectives)
    }
}

struct Exact<'a> {
    market: &'a Market,
    streams: &'a [Stream<'a>],
    tolerance: f64,
    budget: &'a Budget,
}

impl<'a> Exact<'a> {
    fn grid(&self) -> Result<Grid<'a>> {
        // Without an unlimited layer, the principle need not be followed to the end of the tail.
        let principle = if self.market.sells_unlimited() { &self.market.principle } else { &Principle::Pure };
        let of_total = Requirements::of(&Layer::whole(), &Question::premium_only(principle));
        let needs = Requirements { level: self.market.objective.level, floating_kinks: true, ..of_total };
        let mut grid = Grid::new(self.streams, needs, self.budget, exact::EFFORT.min(self.budget.left() / 3.0))?;
        if self.market.principle.magnifies_tail() {
            grid.keep_digits();
        }
        Ok(grid)
    }

    fn gross(&self, total: &Total) -> Gross {
        let (objective, var) = (self.market.objective, total.quantile(self.market.objective.level));
        let excess = || total.with_knots(&[var]).atoms().map(|(x, chance)| chance * (x - var).max(0.0)).sum::<f64>();
        Gross { var, objective: if objective.is_var() { var } else { var + excess() / objective.tail() } }
    }

    fn search(&self, fineness: usize) -> Result<Found> {
        let (market, grid) = (self.market, &mut self.grid()?);
        let total = grid.total(fineness * grid.parts_for(POINTS), None)?;
        let gross = self.gross(&total);
        let fine = total.subdivided(gross.var.max(gross.objective), INTERPOLATED_POINTS);
        self.budget.spend(work::VALUED_YEAR * fine.len() as f64)?;
        let distortions = market.principle.distinct_distortions().into_iter();
        let distorted = distortions.map(|g| (g, SortedTotals::new(fine.distorted(g).into_iter()))).collect();
        let annual = Annual { market, plain: SortedTotals::new(fine.atoms()), distorted, gross, budget: self.budget };
        let largest: f64 = self.streams.iter().map(|stream| stream.frequency.most() * stream.largest).sum();
        let reach = Reach {
            top: largest.min(total.top()),
            unlimited: market.sells_unlimited() && largest.is_infinite(),
            is_complete: largest <= total.top() * (1.0 + 1e-9),
        };
        self.find(grid, &annual.search(reach))
    }

    fn find(&self, grid: &mut Grid, search: &Search) -> Result<Found> {
        let candidate = |band: Band| Candidate::new(band, search.corner, self.market.objective.is_var());
        let (stated, mut retries) = (self.market.constraints.budget.unwrap_or(f64::INFINITY), 0);
        let mut budget = stated;
        let (scored, Measured { gross, mut choices, used }) = loop {
            let scored: Option<Scored> = search.best(Some(budget))?;
            let measured =
                self.measure(grid, scored.map(|it| candidate(it.band)).as_slice(), MEASURING * self.tolerance)?;
            // The search's own grid may have put the premium a little low.
            match measured.choices.first().filter(|best| best.premium > stated && retries < MOST_RETRIES) {
                Some(best) => budget -= 1.5 * (best.premium - stated) + best.premium_error,
                None => break (scored, measured),
            }
            retries += 1;
        };
        let (Some(best), Some(scored)) = (choices.pop(), scored) else {
            return Ok(Found { gross, best: None, frontier: Vec::new(), misjudged: 0.0, used });
        };
        // What is out in every candidate alike does not mislead the search.
        let gap = scored.score.objective - best.objective;
        let misjudged = gap.abs().min((gap - (search.gross - gross.objective)).abs());
        Ok(Found {
            gross,
            best: Some(best),
            frontier: search.frontier(scored)?.into_iter().map(candidate).collect(),
            misjudged,
            used,
        })
    }

    fn band_at(&self, Candidate { band, ends_at_var }: Candidate, var: f64) -> Band {
        let most = self.market.constraints.max_limit.unwrap_or(f64::INFINITY);
        let least = self.market.constraints.min_attachment.unwrap_or(0.0);
        let attachment = if band.limit >= (1.0 - AT_CORNER) * most { (var - most).max(least) } else { band.attachment };
        if ends_at_var && var > attachment { Band { attachment, limit: (var - attachment).min(most) } } else { band }
    }

    fn readings(&self, total: &Total, candidates: &[Candidate]) -> Readings {
        let (market, gross) = (self.market, self.gross(total));
        let bands: Vec<Band> = candidates.iter().map(|&candidate| self.band_at(candidate, gross.var)).collect();
        let edges = bands.iter().flat_map(|band| [band.attachment, band.attachment + band.limit]);
        let cut = total.with_knots(&sorted_distinct(edges.chain([gross.var]).collect()));
        let distorted: Vec<_> =
            market.principle.distinct_distortions().into_iter().map(|g| (g, cut.distorted(g))).collect();
        let atoms: Vec<_> = cut.atoms().collect();
        // A quantile moves by as much as the grid may have smeared an atom, and a mean by far less.
        let blur = if market.objective.is_var() {
            total.smear(gross.var) / 2.0
        } else {
            total.blurred_excess(gross.var) / market.objective.tail()
        };
        let mut readings = Readings {
            var: Estimate::bare(gross.var),
            gross: Estimate::new(gross.objective, blur),
            premiums: Vec::new(),
            objectives: Vec::new(),
        };
        for band in bands {
            let layer = market.layer(band);
            let outcomes = |atoms: &[(f64, f64)]| {
                let mut outcomes = Market::outcomes(&layer, atoms.iter().copied());
                Outcome::merge_ties(&mut outcomes, |year| year.recovery);
                outcomes
            };
            let ceded = Ceded {
                plain: outcomes(&atoms),
                distorted: distorted.iter().map(|(g, atoms)| (*g, outcomes(atoms))).collect(),
            };
            let score = ceded.score(market, &layer, gross);
            let at_ends = total.blurred_excess(band.attachment) + total.blurred_excess(band.attachment + band.limit);
            readings.premiums.push(Estimate::new(score.premium, at_ends));
            readings.objectives.push(Estimate::new(score.objective, at_ends + blur));
        }
        readings
    }

    fn measure(&self, grid: &mut Grid, candidates: &[Candidate], tolerance: f64) -> Result<Measured> {
        let cost = (1 + candidates.len()) as f64
            * if self.market.is_iterative() { work::OUTCOME_IN_SEARCH } else { work::OUTCOME };
        let on_grid = |grid: &mut Grid, parts: usize| {
            let total = grid.total(parts, None)?;
            grid.spend(cost * total.len() as f64)?;
            Ok(self.readings(&total, candidates))
        };
        let progress = |readings: &Readings| {
            let is_good = |figure: &Estimate, tolerance: f64| !figure.value.is_finite() || figure.is_within(tolerance);
            let headlines =
                if candidates.is_empty() { std::slice::from_ref(&readings.gross) } else { &readings.objectives };
            match headlines.iter().all(|objective| is_good(objective, tolerance)) {
                true if readings.clone().each().any(|figure| !is_good(figure, 10.0 * tolerance / MEASURING)) => {
                    Progress::Headline
                }
                is_good => Progress::settled_if(is_good),
            }
        };
        let (readings, used) = grid.refine(on_grid, progress)?;
        let choice = |(i, &candidate): (usize, &Candidate)| {
            Choice::new(Some(self.band_at(candidate, readings.var.value)), readings.premiums[i], readings.objectives[i])
        };
        let gross = Choice::new(None, Estimate::default(), readings.gross);
        Ok(Measured { gross, choices: candidates.iter().enumerate().map(choice).collect(), used })
    }
}
