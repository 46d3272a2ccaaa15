//! A candidate's premium and objective on a sample of years, with their errors.

use super::classes::Classes;
use super::sampled::Stock;
use super::search::Band;
use super::{Basis, Choice};
use crate::engine::OnModel;
use crate::engine::exact::Accuracy;
use crate::engine::sample::{Resampling, Unseen, tail_estimates, tail_needed};
use crate::loss::{Cut, Years};
use crate::numeric::discrete::upper_tail;
use crate::numeric::{Estimate, vector};
use crate::refusal::{At, Result};
use crate::risk::{Outcome, RECOVERY, YearMoments};
use crate::treaty::{Books, Layer, Party, Programme, Tally};
use crate::work::{self, Pass};

/// An exact premium under a tilt: while searching, and for the answer.
const WHILE_SEARCHING: Accuracy = Accuracy { tolerance: 1e-3, effort: 4e5 };
const FOR_THE_ANSWER: Accuracy = Accuracy { tolerance: 1e-5, effort: 2e7 };

/// A premium's error, and a premium on the frontier, are found on so many classes of recovery.
const FINE_CLASSES: usize = 512;

#[derive(Clone, Copy, PartialEq)]
enum PremiumFrom {
    EveryYear,
    Classes,
}

/// One group's results under one layer.
#[derive(Default)]
struct Results {
    tally: Tally,
    /// Of its years with claims, and of all its years.
    weights: Vec<f64>,
    weight: f64,
}

impl Stock<'_> {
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

    /// Of a band, or of buying nothing.
    pub fn measure_in_full(&self, band: Option<Band>) -> Result<Choice> {
        self.measure(band, PremiumFrom::EveryYear)
    }

    pub fn measure_on_classes(&self, band: Band) -> Result<Choice> {
        self.measure(Some(band), PremiumFrom::Classes)
    }

    fn measure(&self, band: Option<Band>, from: PremiumFrom) -> Result<Choice> {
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
        let premium = self.premium_with_error(layer, &groups, &tally, from)?;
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
        from: PremiumFrom,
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
        if from == PremiumFrom::EveryYear && !self.market.needs_only_means() {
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
