//! The best layer on a sample of years, which every candidate sees alike.

use super::market::Market;
use super::occurrence::Occurrences;
use super::search::{Band, Candidates, Reach, Search};
use super::totals::{Annual, Gross, SortedTotals};
use super::{Basis, Choice, Findings};
use crate::budget::Budget;
use crate::engine::exact::Accuracy;
use crate::engine::sample::{Ceiling, Draw, Resampling, Sample, Unseen, tail_estimates, tail_needed};
use crate::engine::{Method, MethodUsed, OnModel};
use crate::loss::{Claims, Cut, Model, Order, Portfolio, Season, Years};
use crate::numeric::discrete::upper_tail;
use crate::numeric::{Estimate, vector};
use crate::refusal::{At, Cause, Refusal, Result, Warning};
use crate::risk::{Outcome, RECOVERY, YearMoments};
use crate::treaty::{Books, Layer, Party, Programme, Tally};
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

/// An exact premium under a tilt: while searching, and for the answer.
const WHILE_SEARCHING: Accuracy = Accuracy { tolerance: 1e-3, effort: 4e5 };
const FOR_THE_ANSWER: Accuracy = Accuracy { tolerance: 1e-5, effort: 2e7 };

/// A premium's error, and a premium on the frontier, are found on so many classes of recovery.
const FINE_CLASSES: usize = 512;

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
    model: Option<&'a Model>,
    sample: Sample<'a>,
    /// By group. On the aggregate basis each year has one claim, which is its total. A table's claims stay in the table.
    kept: Vec<Vec<Years>>,
    /// Of each year that has a claim, group after group.
    pub gross: Vec<f64>,
    pub largest: Vec<f64>,
    pub probabilities: Vec<f64>,
    /// The probability of the other years.
    pub quiet: f64,
    ceiling: &'a Ceiling,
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

/// One group's results under one layer.
#[derive(Default)]
struct Results {
    tally: Tally,
    /// Of its years with claims, and of all its years.
    weights: Vec<f64>,
    weight: f64,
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
        let gross = self.measure(None, None)?;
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
        self.find(&Search { precision: PRECISION_ON_CLAIMS, ..search }, reach, gross)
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
            let points =
                search.frontier(best)?.into_par_iter().map(|band| self.measure(Some(band), Some(FINE_CLASSES)));
            points.filter(|point| !matches!(point, Err(refusal) if refusal.cause == Cause::NoSolution)).collect()
        };
        let (best, frontier) = rayon::join(|| self.measure(Some(best.band), None), frontier);
        Ok(Findings { gross, best: Some(best?), frontier: frontier? })
    }

    /// The premium on these outcomes, whose probabilities sum to 1.
    fn premium(&self, layer: &Layer, outcomes: Vec<Outcome>) -> f64 {
        let mut moments = Outcome::moments(&outcomes);
        moments.mean[RECOVERY] += if layer.limit.is_infinite() { self.ceiling.beyond() } else { 0.0 };
        self.market.premium(layer, &moments, Some(&outcomes))
    }

    /// Hands the layer on the model to `find`, if the principle is a tilt.
    fn on_model<T>(&self, layer: &Layer, find: impl FnOnce(OnModel, &Layer) -> Result<T>) -> Result<Option<T>> {
        let Some(model) = self.model else { return Ok(None) };
        let on_total = || Layer::stop_loss(layer.attachment, layer.limit);
        let programme = &Programme::of(if self.market.basis == Basis::Aggregate { on_total() } else { layer.clone() });
        find(OnModel { model, programme, party: Party::Layer(0), budget: self.budget }, &programme.layers[0]).map(Some)
    }

    /// The exact premium of a per-claim layer under a tilt. A search on sampled ones would settle where the sample
    /// happens to lack the years that decide them.
    fn exact_premium(&self, layer: &Layer, accuracy: Accuracy) -> Result<Option<Estimate>> {
        if self.market.basis == Basis::Aggregate {
            return Ok(None);
        }
        let premium =
            self.on_model(layer, |on_model, layer| on_model.exact_premium(layer, &self.market.principle, accuracy))?;
        Ok(premium.flatten().map(|premium| premium.scaled(self.market.gross_up())))
    }

    /// For the search, from the years that reach the layer.
    pub fn rough_premium(&self, layer: &Layer, tally: &Tally, probabilities: &[f64], classes: usize) -> Result<f64> {
        if let Some(premium) = self.exact_premium(layer, WHILE_SEARCHING)? {
            return Ok(premium.value);
        }
        if self.market.needs_only_means() {
            let beyond = if layer.limit.is_infinite() { self.ceiling.beyond() } else { 0.0 };
            let mean = [
                vector::dot(&tally.recovery, probabilities) + beyond,
                vector::dot(&tally.reinstated, probabilities),
                0.0,
            ];
            return Ok(self.market.premium(layer, &YearMoments { mean, ..YearMoments::zeros(1.0) }, None));
        }
        let mut sums = Classes::new(classes, vector::largest(&tally.recovery));
        sums.add(tally, probabilities, 1.0);
        Ok(self.premium(layer, sums.outcomes()))
    }

    fn results(&self, layer: &Layer) -> Result<Vec<Results>> {
        let programme = Programme::of(layer.clone());
        let visit = |all: &mut Results, years: &Years, books: &mut Books| {
            programme.tally(years, self.season(), books);
            all.tally.recovery.extend_from_slice(&books.tallies[0].recovery);
            all.tally.reinstated.extend_from_slice(&books.tallies[0].reinstated);
            all.weights.extend(years.each_weight());
            all.weight += years.quiet + years.each_weight().sum::<f64>();
        };
        self.fold(
            Cut { floor: layer.attachment, with_rest: true },
            programme.cost() + Pass::of_years(work::KEPT_YEAR),
            visit,
        )
    }

    /// The figures of a band, or of buying nothing, with their errors. The premium is from every year, or from `classes`.
    fn measure(&self, band: Option<Band>, classes: Option<usize>) -> Result<Choice> {
        let (objective, size) = (self.market.objective, self.sample.size());
        let of_costs = |costs: &[f64], sure: f64, has_limit: bool| {
            let mut tail = upper_tail(
                &[(costs, &self.probabilities), (&[sure], &[self.quiet])],
                1.0,
                tail_needed(objective.level, size),
            );
            // Above a limit, a year worse than any seen is the cedent's.
            let room = if has_limit { vector::largest(costs) / 4.0 } else { 0.0 };
            let (var, cvar) = tail_estimates(&mut tail, objective.level, size, room);
            Estimate::bare(self.left_above_ceiling(band)) + if objective.is_var() { var } else { cvar }
        };
        let Some(band) = band else {
            return Ok(Choice::new(None, Estimate::default(), of_costs(&self.gross, 0.0, true)));
        };
        let layer = &self.market.layer(band);
        let groups = self.results(layer)?;
        let all =
            |column: fn(&Tally) -> &Vec<f64>| groups.iter().flat_map(|group| column(&group.tally)).copied().collect();
        let tally =
            Tally { recovery: all(|it| &it.recovery), reinstated: all(|it| &it.reinstated), ..Tally::default() };
        let premium = self.premium_with_error(layer, &groups, &tally, classes)?;
        let [own, dearer] = [premium.value, premium.value + premium.error].map(|premium| {
            let costs = self.market.costs(layer, premium, tally.clone(), &self.gross);
            of_costs(&costs, self.market.paid(layer, premium, 0.0, 0.0), layer.limit.is_finite())
        });
        Ok(Choice::new(Some(band), premium, Estimate::new(own.value, own.error + (dearer.value - own.value).abs())))
    }

    fn premium_with_error(
        &self,
        layer: &Layer,
        groups: &[Results],
        all: &Tally,
        classes: Option<usize>,
    ) -> Result<Estimate> {
        if let Some(rough) = self.exact_premium(layer, WHILE_SEARCHING)? {
            return Ok(self.exact_premium(layer, FOR_THE_ANSWER)?.unwrap_or(rough));
        }
        let (size, largest) = (self.sample.size(), vector::largest(&all.recovery));
        let weighting = self
            .on_model(layer, |on_model, layer| on_model.weighting(layer, &self.market.principle))?
            .unwrap_or_default();
        weighting.check_premium(size).at("principle")?;
        let resampling = Resampling::Jackknife(32);
        self.budget.spend(
            work::OUTCOME_IN_SEARCH * resampling.passes() * FINE_CLASSES as f64
                + work::KEPT_YEAR * self.gross.len() as f64,
        )?;
        let batches = resampling.batches(groups).map(|batch| {
            let mut sums = Classes::new(FINE_CLASSES, largest);
            batch.for_each(|group| sums.add(&group.tally, &group.weights, group.weight));
            sums
        });
        let batches: Vec<Classes> = batches.collect();
        let pooled = |batches: &[&Classes]| {
            batches.iter().fold(Classes::new(FINE_CLASSES, largest), |all, own| all.plus(own)).outcomes()
        };
        let mut premium =
            resampling.estimate(&batches, |batches| Ok(Estimate::bare(self.premium(layer, pooled(batches)))))?;
        self.sample.allow_for_table(&mut premium);
        let seen = pooled(&batches.iter().collect::<Vec<_>>());
        let unseen = Unseen::beyond(layer, &seen, size);
        if self.market.principle.distortions().is_some() && unseen.room() > 0.0 {
            Unseen::widen(&mut premium, Estimate::bare(self.premium(layer, unseen.added_to(seen))));
        }
        if classes.is_none() && !self.market.needs_only_means() {
            self.budget.spend(work::VALUED_YEAR * self.gross.len() as f64)?;
            premium.value = self.premium(layer, self.each_year(all));
        }
        Ok(premium.with_error_at_least(self.market.gross_up() * weighting.error(size)))
    }

    /// Each year that recovers as an outcome, after one for all the others.
    fn each_year(&self, tally: &Tally) -> Vec<Outcome> {
        let mut outcomes = vec![Outcome::NOTHING];
        for (i, (&recovery, &probability)) in
            tally.recovery.iter().zip(&self.probabilities).enumerate().filter(|year| *year.1.0 > 0.0)
        {
            outcomes.push(Outcome { probability, recovery, reinstated: tally.reinstated_in(i), total: recovery });
            outcomes[0].probability = (outcomes[0].probability - probability).max(0.0);
        }
        outcomes
    }
}

/// Years in classes by their recovery, which narrow towards zero, where most years lie. The first holds those with none.
struct Classes {
    /// Of each class: its weight, and its weighted sums of recoveries and of reinstatement premiums.
    sums: Vec<[f64; 3]>,
    scale: f64,
}

impl Classes {
    fn new(count: usize, largest: f64) -> Self {
        Self { sums: vec![[0.0; 3]; count + 2], scale: 1.0 / largest.max(f64::MIN_POSITIVE) }
    }

    /// `weight` is that of these years and of others that recover nothing.
    fn add(&mut self, tally: &Tally, weights: &[f64], weight: f64) {
        let last = self.sums.len() - 1;
        for (i, (&recovery, &own)) in tally.recovery.iter().zip(weights).enumerate().filter(|year| *year.1.0 > 0.0) {
            let class = (((recovery * self.scale) as f32).sqrt() * (last - 1) as f32) as usize + 1;
            let sums = &mut self.sums[class.min(last)];
            *sums = [sums[0] + own, sums[1] + own * recovery, sums[2] + own * tally.reinstated_in(i)];
        }
        self.sums[0][0] += weight;
    }

    fn plus(mut self, other: &Self) -> Self {
        vector::add_scaled(self.sums.as_flattened_mut(), other.sums.as_flattened(), 1.0);
        self
    }

    /// The mean year of each class.
    fn outcomes(&self) -> Vec<Outcome> {
        let (all, recovering) = (self.sums[0][0], self.sums[1..].iter().filter(|sums| sums[0] > 0.0));
        let mean = |&[weight, recovery, reinstated]: &[f64; 3]| Outcome {
            probability: weight / all,
            recovery: recovery / weight,
            reinstated: reinstated / weight,
            total: 0.0,
        };
        let others = (1.0 - recovering.clone().map(|sums| sums[0]).sum::<f64>() / all).max(0.0);
        [Outcome { probability: others, ..Outcome::NOTHING }].into_iter().chain(recovering.map(mean)).collect()
    }
}
