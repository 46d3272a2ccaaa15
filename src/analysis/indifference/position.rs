//! The cedent's loss in each year, with and without each candidate.

use crate::budget::Budget;
use crate::engine::sample::Sample;
use crate::loss::Years;
use crate::numeric::{Estimate, roots};
use crate::refusal::{At, Refusal, Result};
use crate::risk::{Linearised, Measure, Weights};
use crate::treaty::{Layer, Programme, Tally};
use rayon::prelude::*;

/// C(L) = utility(L) + cost_of_capital·capital(L) for a loss L: the negative of the paper's value of the result −L.
pub struct Preference {
    pub utility: Measure,
    pub capital: Measure,
    pub cost_of_capital: f64,
}

impl Preference {
    fn of(&self, losses: &[f64], weights: &Weights) -> f64 {
        self.utility.of(losses, weights) + self.cost_of_capital * self.capital.of(losses, weights)
    }

    /// Itself, and the capital in it.
    fn linearised(&self, losses: &[f64], weights: &Weights) -> (Linearised, Linearised) {
        let capital = self.capital.linearised(losses, weights);
        (self.utility.linearised(losses, weights).plus(self.cost_of_capital, &capital), capital)
    }

    /// The work of valuing one candidate, for one year.
    pub fn cost(&self) -> f64 {
        20.0 * (self.utility.cost() + self.capital.cost())
    }
}

pub struct Worth {
    pub price: Estimate,
    /// Unknown where they do not hold.
    pub bounds: [Estimate; 2],
    pub capital_relief: Estimate,
    pub recovering_years: usize,
}

/// What a candidate does in a year that it touches.
#[derive(Clone, Copy)]
struct Change {
    year: usize,
    /// Its recovery, less what the existing layers lose by it.
    gain: f64,
    recovery: f64,
    reinstated: f64,
}

#[derive(Default)]
struct Group {
    losses: Vec<f64>,
    weights: Vec<f64>,
    changes: Vec<Vec<Change>>,
}

pub struct Position<'a> {
    /// Net of the existing layers, their premiums included.
    losses: Vec<f64>,
    weights: Weights,
    groups: Vec<Group>,
    candidates: &'a [Programme],
    size: f64,
}

/// Recoveries less the premiums that they bring due, in the year with this index.
fn benefit(layers: &[Layer], tallies: &[Tally], year: usize) -> f64 {
    let each = |(layer, tally): (&Layer, &Tally)| {
        let (premium, outcome) =
            (layer.quoted_premium.unwrap_or(0.0), (tally.recovery[year], tally.reinstated_in(year)));
        outcome.0 - layer.paid(premium, outcome.0, outcome.1) + layer.paid(premium, 0.0, 0.0)
    };
    layers.iter().zip(tallies).map(each).sum()
}

impl<'a> Position<'a> {
    pub fn new(sample: Sample, existing: &Programme, candidates: &'a [Programme], budget: &Budget) -> Result<Self> {
        budget.hold(sample.active_years() * (64.0 + 32.0 * candidates.len() as f64))?;
        let visit = |group: &mut Group, years: &Years, tallies: &mut Vec<Tally>| {
            existing.tally(years, sample.season(), tallies);
            let benefits: Vec<f64> = (0..years.active()).map(|year| benefit(&existing.layers, tallies, year)).collect();
            let first = group.losses.len();
            group.losses.extend(
                Tally::gross(years).recovery.iter().zip(&benefits).map(|(gross, benefit)| gross - benefit).chain([0.0]),
            );
            group.weights.extend(years.each_weight().chain([years.quiet]));
            group.changes.resize_with(candidates.len(), Vec::new);
            for (programme, changes) in candidates.iter().zip(&mut group.changes) {
                programme.tally(years, sample.season(), tallies);
                let others = &programme.layers[..programme.layers.len() - 1];
                let own = &tallies[others.len()];
                for (year, &recovery) in own.recovery.iter().enumerate().filter(|(_, recovery)| **recovery > 0.0) {
                    let displaced =
                        if others.is_empty() { 0.0 } else { benefits[year] - benefit(others, tallies, year) };
                    changes.push(Change {
                        year: first + year,
                        gain: recovery - displaced,
                        recovery,
                        reinstated: own.reinstated_in(year),
                    });
                }
            }
        };
        let cost = existing.cost_with(candidates);
        let groups = sample.fold(cost, budget, visit)?;
        let weights = Weights::new(groups.iter().map(|group| &group.weights[..]), sample.size());
        Ok(Self {
            losses: groups.iter().flat_map(|group| &group.losses).copied().collect(),
            weights,
            groups,
            candidates,
            size: sample.size(),
        })
    }

    pub fn worths(&self, preference: &Preference, budget: &Budget) -> Result<Vec<Worth>> {
        let before = preference.linearised(&self.losses, &self.weights);
        let each = |i: usize| {
            budget.spend(preference.cost() * self.losses.len() as f64)?;
            self.worth(i, preference, &before).at_item("layers", i)
        };
        (0..self.candidates.len()).into_par_iter().map(each).collect()
    }

    fn changes(&self, candidate: usize) -> Vec<Change> {
        let starts =
            self.groups.iter().scan(0, |start, group| Some(std::mem::replace(start, *start + group.losses.len())));
        let shifted = self.groups.iter().zip(starts).flat_map(|(group, start)| {
            group.changes[candidate].iter().map(move |change| Change { year: start + change.year, ..*change })
        });
        shifted.collect()
    }

    /// Every measure moves one for one with a sure amount, so what is paid in a quiet year is kept out of the columns.
    fn worth(
        &self,
        candidate: usize,
        preference: &Preference,
        (before, capital_before): &(Linearised, Linearised),
    ) -> Result<Worth> {
        let (changes, weights, layers) = (self.changes(candidate), &self.weights, &self.candidates[candidate].layers);
        let (layer, per_unit) = (&layers[layers.len() - 1], 1.0 + preference.cost_of_capital);
        let sure = |premium: f64| layer.paid(premium, 0.0, 0.0);
        let extra =
            |premium: f64, change: &Change| layer.paid(premium, change.recovery, change.reinstated) - sure(premium);
        let buy = |losses: &mut [f64], premium: f64| {
            changes.iter().for_each(|change| {
                losses[change.year] = self.losses[change.year] - change.gain + extra(premium, change)
            });
        };
        let mut losses = self.losses.clone();
        buy(&mut losses, 0.0);
        let gain = before.clone().plus(-1.0, &preference.linearised(&losses, weights).0);

        // Equation 3.6: the gain from free cover, over the worst and the best that one unit of premium can cost.
        let bound = |sign: f64| {
            let mut paid = vec![0.0; losses.len()];
            changes.iter().for_each(|change| paid[change.year] = sign * extra(1.0, change));
            let mut cost = preference.linearised(&paid, weights).0;
            cost.value += sign * per_unit * sure(1.0);
            gain.over(&cost).scaled(sign)
        };
        let coherent =
            preference.utility.is_coherent() && (preference.capital.is_coherent() || preference.cost_of_capital == 0.0);
        let bounds =
            if coherent && layer.premium_terms.is_none() { [1.0, -1.0].map(bound) } else { [Estimate::UNKNOWN; 2] };

        let mut regret = |premium: f64| {
            buy(&mut losses, premium);
            preference.of(&losses, weights) + per_unit * sure(premium) - before.value
        };
        let noise = 1e-13 * before.value.abs();
        let scale = (gain.value / per_unit).max(noise).max(1e-200);
        let price =
            (gain.value >= -noise).then(|| roots::first_above(|premium| regret(premium) + noise, 0.0, scale)).flatten();
        let price = price.ok_or_else(|| {
            Refusal::no_solution("No premium leaves the cedent indifferent: the layer is unwelcome even for nothing, or welcome at any price. Check its `inuring` and `premium_terms`.")
        })?;
        let step = 1e-3 * price.max(scale);
        let slope = ((regret(price + step) - regret(price)) / step).max(1e-12);
        let (after, capital_after) = preference.linearised(&losses, weights);
        let imbalance = after.plus(-1.0, before);
        let relief = capital_before.clone().plus(-1.0, &capital_after);

        // A layer that few years touch may have missed 3 more (Hanley and Lippman-Hand 1983), among the worst.
        let mut unseen = [0.0; 2];
        if changes.len() < 30 {
            let amount =
                [layer.line(), layer.stated_attachment()].into_iter().find(|size| size.is_finite()).unwrap_or(0.0);
            unseen = [preference.utility, preference.capital]
                .map(|measure| amount * measure.weight_of_worst((3.0 / self.size).min(1.0)));
        }
        let floor = (unseen[0] + preference.cost_of_capital * unseen[1]) / per_unit + 10.0 * noise;
        let rough = [preference.utility, preference.capital].map(|of| of.rough_error(&self.losses, &losses, weights));
        // Across a jump, only the sure part of the premium can be counted on to make up for it.
        let jump = (rough[0] + preference.cost_of_capital * rough[1]) / (per_unit * sure(1.0)).max(slope / 2.0);
        let price = Estimate::closed_form(price).with_error_at_least((imbalance.error() / slope).max(jump).max(floor));
        let relief_error = relief.error().max(unseen[1]).max(rough[1]) + price.error * slope / per_unit;
        Ok(Worth {
            capital_relief: Estimate::new(relief.value - sure(price.value), relief_error),
            bounds: bounds.map(|bound| bound.with_error_at_least(floor)),
            recovering_years: changes.len(),
            price,
        })
    }
}
