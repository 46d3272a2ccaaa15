//! The best layer on a sample of years, which every candidate sees alike.

use super::ladder::{Annual, Ladder};
use super::offer::Market;
use super::search::{Band, Score, Search};
use super::{Basis, Choice, Findings};
use crate::budget::Budget;
use crate::engine::sample::{Ceiling, Draw, Resampling, Sample, tail_estimates};
use crate::engine::{Method, MethodUsed, Tilted};
use crate::loss::{Model, Portfolio, Season, Years};
use crate::numeric::discrete::var_and_cvar;
use crate::numeric::{Estimate, Payoff, vector};
use crate::refusal::{At, Cause, Refusal, Result, Warning};
use crate::risk::{Outcome, Outcomes, RECOVERY, Weights, YearMoments};
use crate::treaty::{Layer, Programme, Tally};
use rayon::prelude::*;

/// About how many candidates a search over claims tries.
const CANDIDATES: f64 = 1100.0;
/// While searching, a premium that needs more than moments is solved on this many classes of recovery.
const CLASSES: usize = 96;
/// The tolerance and effort of an exact premium under a tilt: while searching, and for the answer.
const EXACT: [(f64, f64); 2] = [(1e-3, 4e5), (1e-5, 2e7)];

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
    let ceiling = match portfolio {
        Portfolio::Model(model) => Ceiling::of(model, &programmes[0].layers, market.objective.level()),
        _ => Ceiling::NONE,
    };
    let each = candidate_cost(market, &programmes[0]);
    let (usual, cost) = match market.basis {
        Basis::Aggregate => (1e6, (1.0, 400.0 + 1200.0 * f64::from(market.needs_outcomes()))),
        Basis::Occurrence => (1e5, (CANDIDATES * each.0, CANDIDATES * each.1)),
    };
    Draw { band: (0.0, ceiling.height), programmes, usual, cost }.run(portfolio, method, budget, warnings, |sample| {
        let findings = Book::new(market, portfolio, sample, ceiling, budget)?.findings()?;
        let chosen = findings.best.as_ref().unwrap_or(&findings.gross);
        let error = chosen.objective_error / chosen.objective;
        Ok((findings, error))
    })
}

/// The work of scoring one per-claim candidate, for a claim and for a year with claims.
fn candidate_cost(market: &Market, programme: &Programme) -> (f64, f64) {
    let (claim, year) = programme.cost();
    (claim, year + 3.0 * f64::from(market.needs_outcomes()) + 30.0 * (1.0 - market.objective.level()))
}

/// Years with their gross totals.
struct Batch {
    years: Years,
    gross: Vec<f64>,
}

struct Book<'a> {
    market: &'a Market,
    /// Set under a tilt, where the model knows more of the premium than its sample does.
    model: Option<&'a Model>,
    /// On the aggregate basis each year has one claim, which is its total.
    groups: Vec<Vec<Batch>>,
    /// Of each batch's years with claims, and then of its quiet ones.
    weights: Weights,
    season: Season,
    size: f64,
    ceiling: Ceiling,
    /// Whether a layer may have no limit. A table says nothing of what lies above its largest loss.
    unlimited: bool,
    budget: &'a Budget,
}

impl<'a> Book<'a> {
    fn new(
        market: &'a Market,
        portfolio: &'a Portfolio,
        sample: Sample,
        ceiling: Ceiling,
        budget: &'a Budget,
    ) -> Result<Self> {
        let per_claim = market.basis == Basis::Occurrence;
        budget.hold(250.0 * sample.active_years() + if per_claim { 32.0 * sample.claims() } else { 0.0 })?;
        let visit = |group: &mut Vec<Batch>, years: &Years, (): &mut ()| {
            let gross = Tally::gross(years).recovery;
            let totals = || Years {
                rounds: vec![gross.len()],
                amounts: gross.clone(),
                times: Vec::new(),
                weights: years.weights.clone(),
                quiet: years.quiet,
            };
            group.push(Batch { years: if per_claim { years.clone() } else { totals() }, gross });
        };
        let groups = sample.fold((2.0, 10.0), budget, visit)?;
        let weights = |group: &Vec<Batch>| {
            group.iter().flat_map(|batch| batch.years.each_weight().chain([batch.years.quiet])).collect::<Vec<_>>()
        };
        let weights: Vec<_> = groups.iter().map(weights).collect();
        let (index, rate) = market.tail;
        let simulable = market.principle.can_be_sampled(!market.is_proportional(), index, rate);
        let unlimited = matches!(sample, Sample::Simulated(..)) && market.sells_unlimited() && simulable;
        let weights = Weights::new(weights.iter().map(Vec::as_slice), sample.size());
        let model = if let Portfolio::Model(model) = portfolio { Some(model) } else { None };
        Ok(Self {
            market,
            model: model.filter(|_| market.is_tilted()),
            groups,
            weights,
            season: sample.season().clone(),
            size: sample.size(),
            ceiling,
            unlimited,
            budget,
        })
    }

    fn batches(&self) -> impl Iterator<Item = &Batch> {
        self.groups.iter().flatten()
    }

    /// What claims above the ceiling add to a layer's mean recovery, and to the cedent's objective.
    fn beyond(&self, band: Option<Band>) -> (f64, f64) {
        match band {
            Some(Band { limit: f64::INFINITY, .. }) => (self.ceiling.beyond, 0.0),
            _ if self.market.objective.is_var() => (0.0, 0.0),
            _ => (0.0, self.ceiling.beyond / (1.0 - self.market.objective.level())),
        }
    }

    fn objective(&self, costs: &[f64]) -> f64 {
        let level = self.market.objective.level();
        let (var, cvar) = var_and_cvar(&mut self.weights.tail(costs, 1.0 - level), level);
        if self.market.objective.is_var() { var } else { cvar }
    }

    fn findings(&self) -> Result<Findings> {
        let (market, tail) = (self.market, 1.0 - self.market.objective.level());
        let totals: Vec<f64> = self.batches().flat_map(|batch| batch.gross.iter().copied().chain([0.0])).collect();
        let gross = self.objective(&totals) + self.beyond(None).1;
        let find = |search: &Search| {
            let best = search.best(market.constraints.budget)?;
            best.map_or(Ok(()), |(band, _)| self.check_within_sample(band))?;
            let frontier = best.map_or(Ok(Vec::new()), |(_, score)| search.frontier(score.premium))?;
            Ok(Findings {
                gross: self.measure(None)?,
                best: best.map(|(band, _)| self.measure(Some(band))).transpose()?,
                frontier: frontier
                    .into_par_iter()
                    .map(|band| self.measure(Some(band)))
                    .filter(|point| !matches!(point, Err(refusal) if refusal.cause == Cause::NoSolution))
                    .collect::<Result<_>>()?,
            })
        };
        let ladder = |mut atoms: Vec<(f64, f64)>| {
            atoms.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            Ladder::new(atoms.into_iter())
        };
        let last = |ladder: &Ladder| (ladder.exceeded(0.0).min(self.ceiling.height), self.unlimited);
        // Claims are cut off at the ceiling, which lies above any `max_limit`.
        let is_complete = self.ceiling.beyond == 0.0 || market.constraints.max_limit.is_some();
        if market.basis == Basis::Aggregate {
            // What lies above the ceiling is one remote atom with the right mean.
            let remote = (self.ceiling.beyond > 0.0)
                .then(|| (1e6 * self.ceiling.height, self.ceiling.beyond / (1e6 * self.ceiling.height)));
            let plain = ladder(
                totals
                    .iter()
                    .copied()
                    .zip(self.weights.each.iter().copied())
                    .chain(remote.filter(|atom| atom.1.is_finite()))
                    .collect(),
            );
            let distorted =
                market.principle.distinct_distortions().into_iter().map(|g| (g, plain.distorted(g))).collect();
            let (var, last) = (plain.exceeded(tail), last(&plain));
            return Annual { market, plain, distorted, is_complete }.search((var, gross), last, self.budget, find);
        }
        // Each year's largest claim shows where attachments and limits matter.
        let largest = self.batches().flat_map(|batch| batch.years.largest_claims().into_iter().chain([0.0]));
        let largest = ladder(largest.zip(self.weights.each.iter().copied()).collect());
        let (attachments, ends) = largest.marks(market, tail, last(&largest));
        let (attachments, corner) = (attachments.into_iter().step_by(2).collect(), largest.exceeded(tail));
        let score = |band| self.score(band);
        find(&Search {
            score: &score,
            attachments,
            ends,
            wide_limits: match is_complete {
                true => market.wide_limits(last(&largest).0, vector::largest(&totals)),
                false => Vec::new(),
            },
            corner,
            constraints: market.constraints,
            gross,
            precision: 2e-2,
        })
    }

    /// A limited layer that presses against the ceiling is only the best of those that could be seen.
    fn check_within_sample(&self, Band { attachment, limit }: Band) -> Result<()> {
        let largest = self.batches().map(|batch| vector::largest(&batch.years.amounts)).fold(0.0, f64::max);
        let pressing = limit.is_finite() && attachment + limit > 0.9 * largest.min(self.ceiling.height);
        if pressing && self.ceiling.beyond > 0.0 && self.market.constraints.max_limit.is_none() {
            let detail = "The best layer reaches further into a tail with no variance than simulation can follow. Set this, or give the severity a `cap`.";
            return Err(Refusal::no_solution(detail).at("constraints/max_limit"));
        }
        Ok(())
    }

    /// A layer's recoveries and reinstatements, beside the weights.
    fn columns(&self, layer: &Layer) -> Result<[Vec<f64>; 2]> {
        let (programme, mut tallies) = (Programme::of(layer.clone()), Vec::new());
        let cost = candidate_cost(self.market, &programme);
        let claims: usize = self.batches().map(|batch| batch.years.amounts.len()).sum();
        self.budget.spend(cost.0 * claims as f64 + cost.1 * self.weights.each.len() as f64)?;
        let [mut recovery, mut reinstated] = [(); 2].map(|()| Vec::with_capacity(self.weights.each.len()));
        for batch in self.batches() {
            programme.tally(&batch.years, &self.season, &mut tallies);
            recovery.extend_from_slice(&tallies[0].recovery);
            recovery.push(0.0);
            reinstated.extend_from_slice(&tallies[0].reinstated);
            reinstated.resize(recovery.len(), 0.0);
        }
        Ok([recovery, reinstated])
    }

    /// Turns the recoveries into what each year costs the cedent.
    fn costs(&self, layer: &Layer, premium: f64, [mut costs, reinstated]: [Vec<f64>; 2]) -> Vec<f64> {
        let years = costs.iter_mut().zip(reinstated);
        match self.market.is_proportional() {
            true => years.for_each(|(cost, reinstated)| *cost = premium * (1.0 + reinstated) - *cost),
            false => {
                years.for_each(|(cost, reinstated)| *cost = self.market.paid(layer, premium, *cost, reinstated) - *cost)
            }
        }
        self.batches().fold(0, |from, batch| {
            vector::add_scaled(&mut costs[from..], &batch.gross, 1.0);
            from + batch.gross.len() + 1
        });
        costs
    }

    fn premium(&self, layer: &Layer, mut moments: YearMoments, outcomes: Option<&dyn Outcomes>) -> f64 {
        moments.mean[RECOVERY] += self.beyond(Some(Band { attachment: layer.attachment, limit: layer.limit })).0;
        self.market.premium(layer, &moments, outcomes)
    }

    /// The exact premium of a per-claim layer under a tilt. A search on sampled ones would settle where the sample
    /// happens to lack the years that decide them.
    fn exact_premium(&self, layer: &Layer, (tolerance, effort): (f64, f64)) -> Result<Option<Estimate>> {
        let tilted = self.tilted(layer).filter(|_| self.market.basis == Basis::Occurrence);
        tilted.map_or(Ok(None), |tilted| tilted.premium(tolerance, effort))
    }

    fn tilted<'b>(&'b self, layer: &'b Layer) -> Option<Tilted<'b>> {
        let (payoff, principle) = (Some(Payoff::band(layer.attachment, layer.limit)), &self.market.principle);
        self.model.map(|model| Tilted { model, layer, payoff, principle, budget: self.budget })
    }

    fn score(&self, band: Band) -> Result<Score> {
        let (layer, weights) = (self.market.layer(band), &self.weights.each);
        let columns = self.columns(&layer)?;
        let premium = if let Some(premium) = self.exact_premium(&layer, EXACT[0])? {
            premium.value
        } else if self.market.principle.moments_needed() == Some(1) && self.market.is_proportional() {
            let mean = [vector::dot(&columns[0], weights), vector::dot(&columns[1], weights), 0.0];
            self.premium(&layer, YearMoments { mean, ..YearMoments::zeros(1.0) }, None)
        } else {
            let classes = classes(&columns, weights);
            self.premium(&layer, Outcome::moments(&classes), Some(&classes))
        };
        Ok(Score {
            premium,
            objective: self.objective(&self.costs(&layer, premium, columns)) + self.beyond(Some(band)).1,
        })
    }

    /// The figures of a band, or of buying nothing, from every year and with their errors.
    fn measure(&self, band: Option<Band>) -> Result<Choice> {
        let (level, layer) = (
            self.market.objective.level(),
            self.market.layer(band.unwrap_or(Band { attachment: f64::MAX, limit: 1.0 })),
        );
        let premium = if band.is_some() { self.premium_with_error(&layer)? } else { Estimate::default() };
        let columns = self.columns(&layer)?;
        let objective = |premium: f64| {
            let costs = match band {
                Some(_) => self.costs(&layer, premium, columns.clone()),
                None => self.batches().flat_map(|batch| batch.gross.iter().copied().chain([0.0])).collect(),
            };
            let mut tail =
                self.weights.tail(&costs, (1.0 - level) + 4.0 * ((1.0 - level) / self.size).sqrt() + 8.0 / self.size);
            let worst = vector::largest(&costs);
            let (var, cvar) =
                tail_estimates(&mut tail, level, self.size, if layer.limit.is_finite() { worst / 4.0 } else { 0.0 });
            if self.market.objective.is_var() { var } else { cvar }
        };
        let own = objective(premium.value);
        let by_premium = (objective(premium.value + premium.error).value - own.value).abs();
        Ok(Choice::new(band, premium, Estimate::new(own.value + self.beyond(band).1, own.error + by_premium)))
    }

    fn premium_with_error(&self, layer: &Layer) -> Result<Estimate> {
        if let Some(rough) = self.exact_premium(layer, EXACT[0])? {
            return Ok(self.exact_premium(layer, EXACT[1])?.unwrap_or(rough));
        }
        let stop_loss = Layer::stop_loss(layer.attachment, layer.limit);
        let tilted = self.tilted(if self.market.basis == Basis::Aggregate { &stop_loss } else { layer });
        let weighting = tilted.map(|tilted| tilted.weighting()).transpose()?.unwrap_or_default();
        weighting.check(self.size).at("principle")?;
        let (programme, mut tallies) = (Programme::of(layer.clone()), Vec::new());
        let outcomes = |group: &Vec<Batch>| {
            let mut kept = Vec::new();
            for batch in group {
                programme.tally(&batch.years, &self.season, &mut tallies);
                Outcome::keep(&mut kept, &tallies[0], &batch.years);
            }
            (Outcome::moments(&kept), kept)
        };
        let groups: Vec<_> = self.groups.iter().map(outcomes).collect();
        let (kept, by_outcomes) =
            (groups.iter().map(|group| group.1.len()).sum::<usize>(), self.market.needs_outcomes());
        let resampling = if by_outcomes { Resampling::by_size(kept) } else { Resampling::Jackknife(groups.len()) };
        self.budget.spend(kept as f64 * if by_outcomes { 100.0 * resampling.passes() } else { 20.0 })?;
        let premium = |groups: &[&(YearMoments, Vec<Outcome>)]| {
            let moments = groups.iter().fold(YearMoments::default(), |all, group| all.pooled(&group.0));
            let outcomes =
                by_outcomes.then(|| Outcome::pooled(&groups.iter().map(|group| &group.1).collect::<Vec<_>>()));
            Ok(vec![self.premium(layer, moments, outcomes.as_ref().map(|outcomes| outcomes as &dyn Outcomes))])
        };
        let mut estimate = resampling.estimate(&groups, premium)?[0];
        if self.market.principle.distortions().is_some() {
            // A distortion weighs a year worse than any in the sample far above its probability.
            let years = || groups.iter().flat_map(|group| &group.1);
            let largest = years().map(|year| year.recovery).fold(0.0, f64::max);
            let recovery = (largest + largest.min(layer.limit)).min(layer.cover);
            let probability = years().map(|year| year.probability).sum::<f64>() / self.size;
            let worse =
                vec![Outcome { probability, recovery, reinstated: layer.reinstated(recovery), total: recovery }];
            let moved = premium(&groups.iter().chain([&(Outcome::moments(&worse), worse)]).collect::<Vec<_>>())?[0];
            estimate.error += (moved - estimate.value).abs();
        }
        Ok(estimate.with_error_at_least(weighting.error(self.size)))
    }
}

/// The mean year of each class of recovery. The classes narrow towards zero, where most years lie.
fn classes([recovery, reinstated]: &[Vec<f64>; 2], weights: &[f64]) -> Vec<Outcome> {
    let (scale, mut sums) = (1.0 / vector::largest(recovery).max(1e-300), [[0.0; 3]; CLASSES + 2]);
    for ((&recovery, reinstated), weight) in recovery.iter().zip(reinstated).zip(weights) {
        let class = (((recovery * scale) as f32).sqrt() * CLASSES as f32) as usize + usize::from(recovery > 0.0);
        let sum = &mut sums[class.min(CLASSES + 1)];
        *sum = [sum[0] + weight, sum[1] + weight * recovery, sum[2] + weight * reinstated];
    }
    let filled = sums.into_iter().filter(|sum| sum[0] > 0.0);
    filled
        .map(|[weight, recovery, reinstated]| Outcome {
            probability: weight,
            recovery: recovery / weight,
            reinstated: reinstated / weight,
            total: 0.0,
        })
        .collect()
}
