//! The best layer on a sample of years, which every candidate sees alike.

use super::market::Market;
use super::occurrence::Occurrences;
use super::search::{Band, Candidates, Reach, Search};
use super::totals::{Annual, Gross, SortedTotals};
use super::{Basis, Choice, Findings};
use crate::budget::Budget;
use crate::engine::sample::{Ceiling, Draw, Sample};
use crate::engine::{Method, MethodUsed};
use crate::loss::{Claims, Cut, Model, Order, Portfolio, Season, Years};
use crate::numeric::vector;
use crate::refusal::{Cause, Refusal, Result, Warning};
use crate::treaty::{Programme, Tally};
use crate::work::{self, Pass};
use rayon::prelude::*;

/// So many years are simulated if the request does not say.
const USUAL_ON_TOTALS: f64 = 1e6;
const USUAL_ON_CLAIMS: f64 = 1e5;

/// About how often a search runs over all the years.
const PASSES_ON_TOTALS: f64 = 40.0;
const PASSES_ON_CLAIMS: f64 = 500.0;

/// Polishing narrows a step of the scan to this share. On a sample of claims more would only follow the noise.
const PRECISION_ON_CLAIMS: f64 = 2e-2;

/// What lies above the ceiling stands as one atom, so many times as high, with the right mean.
const REMOTE: f64 = 1e6;

pub fn optimise(
    market: &Market,
    portfolio: &Portfolio,
    method: Method,
    budget: &Budget,
    warnings: &mut Vec<Warning>,
) -> Result<(Findings, MethodUsed)> {
    let widest = Band {
        attachment: market.constraints.min_attachment.unwrap_or(0.0),
        limit: market.constraints.max_limit.unwrap_or(1e-60),
    };
    let programmes = &[Programme::of(market.layer(widest))];
    let model = if let Portfolio::Model(model) = portfolio { Some(model) } else { None };
    let ceiling = &model.map_or(Ceiling::NONE, |model| Ceiling::of(model, &programmes[0], market.objective.level));
    let (usual, cost) = match market.basis {
        Basis::Aggregate => {
            (USUAL_ON_TOTALS, Pass { per_claim: work::SIFTED_LOSS, per_year: PASSES_ON_TOTALS * work::KEPT_YEAR })
        }
        Basis::Occurrence => {
            (USUAL_ON_CLAIMS, (programmes[0].cost() + Pass::of_years(market.year_cost())).times(PASSES_ON_CLAIMS))
        }
    };
    let draw = Draw { programmes, cut: Cut::TOTALS, ceiling: ceiling.height, usual, cost };
    draw.run(portfolio, method, budget, warnings, |sample| {
        let findings = Stock::new(market, model.filter(|_| market.is_tilted()), sample, ceiling, budget)?.findings()?;
        let chosen = findings.best.as_ref().unwrap_or(&findings.gross);
        let error = chosen.objective_error / chosen.objective;
        Ok((findings, error))
    })
}

/// The years, held for the whole search.
pub struct Stock<'a> {
    pub market: &'a Market,
    /// Set under a tilt, where the model knows more of the premium than its sample does.
    pub model: Option<&'a Model>,
    pub sample: Sample<'a>,
    /// By group. On the aggregate basis each year has one claim, which is its total. A table's claims stay in the table.
    kept: Vec<Vec<Years>>,
    /// Of each year that has a claim, group after group.
    pub gross: Vec<f64>,
    pub largest: Vec<f64>,
    pub probabilities: Vec<f64>,
    /// The probability of the other years.
    pub quiet: f64,
    pub ceiling: &'a Ceiling,
    pub budget: &'a Budget,
}

/// One group's part of the stock.
#[derive(Default)]
struct Lot {
    kept: Vec<Years>,
    gross: Vec<f64>,
    largest: Vec<f64>,
    weights: Vec<f64>,
    quiet: f64,
}

impl<'a> Stock<'a> {
    fn new(
        market: &'a Market,
        model: Option<&'a Model>,
        sample: Sample<'a>,
        ceiling: &'a Ceiling,
        budget: &'a Budget,
    ) -> Result<Self> {
        let sample = if let Sample::Table(table, _) = sample { Sample::Table(table, Cut::TOTALS) } else { sample };
        let keeps_claims = market.basis == Basis::Occurrence && matches!(sample, Sample::Simulated(..));
        let numbers = 30.0 * sample.active_years() + if keeps_claims { 4.0 * sample.claims() } else { 0.0 };
        budget.hold(work::bytes::NUMBER * numbers)?;
        let visit = |lot: &mut Lot, years: &Years, (): &mut ()| {
            let gross = Tally::gross(years);
            lot.gross.extend_from_slice(&gross);
            lot.weights.extend(years.each_weight());
            lot.quiet += years.quiet;
            if market.basis == Basis::Aggregate {
                let (order, claims) =
                    (Order::ByRank(vec![gross.len()]), Claims { amounts: gross, ..Claims::default() });
                lot.kept.push(Years {
                    claims,
                    order,
                    weights: years.weights.clone(),
                    quiet: years.quiet,
                    ..Years::default()
                });
            } else {
                lot.largest.extend(years.largest(&years.claims.amounts));
                lot.kept.extend(keeps_claims.then(|| years.clone()));
            }
        };
        let lots = sample.fold(Pass { per_claim: work::ADDED_YEAR, per_year: work::KEPT_YEAR }, budget, visit)?;
        let all = |column: fn(&Lot) -> &Vec<f64>| lots.iter().flat_map(column).copied().collect::<Vec<_>>();
        let (gross, largest, mut probabilities) =
            (all(|lot| &lot.gross), all(|lot| &lot.largest), all(|lot| &lot.weights));
        let quiet: f64 = lots.iter().map(|lot| lot.quiet).sum();
        let weight = vector::sum(&probabilities) + quiet;
        probabilities.iter_mut().for_each(|own| *own /= weight);
        let kept = lots.into_iter().map(|lot| lot.kept).collect();
        Ok(Self { market, model, sample, kept, gross, largest, probabilities, quiet: quiet / weight, ceiling, budget })
    }

    pub fn season(&self) -> &Season {
        self.sample.season()
    }

    /// As [`Sample::fold`], on the same years in the same order, given a cut that keeps the rest.
    pub fn fold<G: Default + Send, S: Default>(
        &self,
        cut: Cut,
        cost: Pass,
        visit: impl Fn(&mut G, &Years, &mut S) + Sync,
    ) -> Result<Vec<G>> {
        if let (Sample::Table(table, _), Basis::Occurrence) = (self.sample, self.market.basis) {
            return Sample::Table(table, cut).fold(cost, self.budget, visit);
        }
        let claims: usize = self.kept.iter().flatten().map(|years| years.claims.len()).sum();
        self.budget.spend(cost.over(claims as f64, self.gross.len() as f64))?;
        let each = |scratch: &mut S, batches: &Vec<Years>| {
            let mut group = G::default();
            batches.iter().for_each(|years| visit(&mut group, years, scratch));
            group
        };
        Ok(self.kept.par_iter().map_init(S::default, each).collect())
    }

    /// What claims above the ceiling add to the cedent's objective under this layer, or under none.
    pub fn left_above_ceiling(&self, band: Option<Band>) -> f64 {
        let is_ceded = band.is_some_and(|band| band.limit.is_infinite());
        if is_ceded || self.market.objective.is_var() {
            0.0
        } else {
            self.ceiling.beyond() / self.market.objective.tail()
        }
    }

    fn reach(&self, amounts: &SortedTotals) -> Reach {
        let market = self.market;
        Reach {
            top: amounts.exceeded(0.0).min(self.ceiling.height),
            // A table says nothing of what lies above its largest loss.
            unlimited: matches!(self.sample, Sample::Simulated(..))
                && market.sells_unlimited()
                && market.can_be_sampled(),
            // Claims are cut off at the ceiling, which lies above any `max_limit`.
            is_complete: self.ceiling.beyond() == 0.0 || market.constraints.max_limit.is_some(),
        }
    }

    fn findings(&self) -> Result<Findings> {
        let (market, tail) = (self.market, self.market.objective.tail());
        let gross = self.measure_in_full(None)?;
        if market.basis == Basis::Aggregate {
            let (height, beyond) = (REMOTE * self.ceiling.height, self.ceiling.beyond());
            let years = self.gross.iter().copied().zip(self.probabilities.iter().copied());
            let mut atoms: Vec<_> =
                years.chain([(0.0, self.quiet)]).chain((beyond > 0.0).then_some((height, beyond / height))).collect();
            atoms.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let plain = SortedTotals::new(atoms.into_iter());
            let distorted =
                market.principle.distinct_distortions().into_par_iter().map(|g| (g, plain.distorted(g))).collect();
            let (reach, gross_figures) =
                (self.reach(&plain), Gross { var: plain.exceeded(tail), objective: gross.objective });
            let annual = Annual { market, plain, distorted, gross: gross_figures, budget: self.budget };
            return self.find(&annual.search(reach), reach, gross);
        }
        let years = Occurrences::new(self)?;
        let (largest, candidates): (_, &dyn Candidates) = (years.sorted_largest(), &years);
        let reach = self.reach(&largest);
        let mut search = largest.search(market, candidates, reach, vector::largest(&self.gross), gross.objective);
        search.attachments = search.attachments.into_iter().step_by(2).collect();
        let sketch = years.sketch();
        let sketch = sketch.as_ref().map(|years| years as &dyn Candidates);
        self.find(&Search { sketch, precision: PRECISION_ON_CLAIMS, ..search }, reach, gross)
    }

    fn find(&self, search: &Search, reach: Reach, gross: Choice) -> Result<Findings> {
        let Some(best) = search.best(self.market.constraints.budget)? else {
            return Ok(Findings { gross, best: None, frontier: Vec::new() });
        };
        // A limited layer that presses against the ceiling is only the best of those that could be seen.
        if !reach.is_complete && best.band.limit.is_finite() && best.band.attachment + best.band.limit > 0.9 * reach.top
        {
            let detail = "The best layer reaches further into a tail with no variance than simulation can follow. Set this, or give the severity a `cap`.";
            return Err(Refusal::no_solution(detail).at("constraints/max_limit"));
        }
        let frontier = || -> Result<Vec<Choice>> {
            let points = search.frontier(best)?.into_par_iter().map(|band| self.measure_on_classes(band));
            points.filter(|point| !matches!(point, Err(refusal) if refusal.cause == Cause::NoSolution)).collect()
        };
        let (best, frontier) = rayon::join(|| self.measure_in_full(Some(best.band)), frontier);
        Ok(Findings { gross, best: Some(best?), frontier: frontier? })
    }
}
