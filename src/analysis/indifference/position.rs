//! The cedent's loss in each year, with and without each candidate.

use crate::budget::Budget;
use crate::engine::sample::{FEW_YEARS, Sample, Unseen};
use crate::loss::Years;
use crate::numeric::{Estimate, roots};
use crate::refusal::{At, Refusal, Result};
use crate::risk::{Linearised, Measure, Weights};
use crate::treaty::{Books, Layer, Programme, Tally};
use crate::work;
use rayon::prelude::*;

/// The price is a root, which takes about so many valuations with its bounds and its error.
const VALUATIONS: f64 = 20.0;

/// Differences below this share of the cedent's position are rounding.
const ROUNDING: f64 = 1e-13;

/// C(L) = utility(L) + cost_of_capital·capital(L) for a loss L. It is −Ū(−L), with the Ū of Kazi-Tani (2018, remark 3.1).
pub struct Preference {
    pub utility: Measure,
    pub capital: Measure,
    pub cost_of_capital: f64,
}

impl Preference {
    fn of(&self, losses: &[f64], weights: &Weights) -> f64 {
        self.utility.of(losses, weights) + self.cost_of_capital * self.capital.of(losses, weights)
    }

    fn valued(&self, losses: &[f64], weights: &Weights) -> Valued {
        let capital = self.capital.linearised(losses, weights);
        Valued { cost: self.utility.linearised(losses, weights).plus(self.cost_of_capital, &capital), capital }
    }

    /// What a sure loss of 1 adds to it.
    fn per_unit(&self) -> f64 {
        1.0 + self.cost_of_capital
    }

    /// The bounds need both measures coherent.
    fn is_coherent(&self) -> bool {
        self.utility.is_coherent() && (self.capital.is_coherent() || self.cost_of_capital == 0.0)
    }

    /// The work of valuing one candidate, for one year.
    pub fn cost(&self) -> f64 {
        VALUATIONS * (self.utility.cost() + self.capital.cost())
    }
}

/// C(L), and the capital in it.
struct Valued {
    cost: Linearised,
    capital: Linearised,
}

pub struct Worth {
    pub price: Estimate,
    /// Unknown where they do not hold.
    pub lower: Estimate,
    pub upper: Estimate,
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
        let (premium, recovery) = (layer.quoted_premium.unwrap_or(0.0), tally.recovery[year]);
        recovery - layer.paid(premium, recovery, tally.reinstated_in(year)) + layer.paid(premium, 0.0, 0.0)
    };
    layers.iter().zip(tallies).map(each).sum()
}

impl<'a> Position<'a> {
    pub fn new(sample: Sample, existing: &Programme, candidates: &'a [Programme], budget: &Budget) -> Result<Self> {
        budget.hold(sample.active_years() * work::bytes::NUMBER * (8.0 + 4.0 * candidates.len() as f64))?;
        let visit = |group: &mut Group, years: &Years, books: &mut Books| {
            existing.tally(years, sample.season(), books);
            let benefits: Vec<f64> =
                (0..years.active()).map(|year| benefit(&existing.layers, &books.tallies, year)).collect();
            let first = group.losses.len();
            group
                .losses
                .extend(Tally::gross(years).iter().zip(&benefits).map(|(gross, benefit)| gross - benefit).chain([0.0]));
            group.weights.extend(years.each_weight().chain([years.quiet]));
            group.changes.resize_with(candidates.len(), Vec::new);
            for (programme, changes) in candidates.iter().zip(&mut group.changes) {
                programme.tally(years, sample.season(), books);
                let others = &programme.layers[..programme.layers.len() - 1];
                let own = &books.tallies[others.len()];
                for (year, &recovery) in own.recovery.iter().enumerate().filter(|(_, recovery)| **recovery > 0.0) {
                    let displaced =
                        if others.is_empty() { 0.0 } else { benefits[year] - benefit(others, &books.tallies, year) };
                    changes.push(Change {
                        year: first + year,
                        gain: recovery - displaced,
                        recovery,
                        reinstated: own.reinstated_in(year),
                    });
                }
            }
        };
        let cost = candidates.iter().fold(existing.cost(), |sum, programme| sum + programme.cost());
        let groups = sample.fold(cost, budget, visit)?;
        let weights = Weights::new(groups.iter().map(|group| &group.weights[..]), sample.size(), sample.inflation());
        Ok(Self {
            losses: groups.iter().flat_map(|group| &group.losses).copied().collect(),
            weights,
            groups,
            candidates,
            size: sample.size(),
        })
    }

    pub fn worths(&self, preference: &Preference, budget: &Budget) -> Result<Vec<Worth>> {
        let before = preference.valued(&self.losses, &self.weights);
        let each = |i: usize| {
            budget.spend(preference.cost() * self.losses.len() as f64)?;
            let (layers, losses) = (&self.candidates[i].layers, self.losses.clone());
            let layer = &layers[layers.len() - 1];
            Purchase { position: self, preference, before: &before, layer, changes: self.changes(i), losses }
                .worth()
                .at_item("layers", i)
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
}

/// One candidate, bought at one premium after another. Every measure moves one for one with a sure amount, so what is
/// paid in a quiet year is kept out of the columns.
struct Purchase<'a> {
    position: &'a Position<'a>,
    preference: &'a Preference,
    before: &'a Valued,
    layer: &'a Layer,
    changes: Vec<Change>,
    /// Each year's loss at the premium last tried.
    losses: Vec<f64>,
}

impl Purchase<'_> {
    /// What is paid even in a year without a recovery.
    fn sure(&self, premium: f64) -> f64 {
        self.layer.paid(premium, 0.0, 0.0)
    }

    /// What a year's recovery adds to that: P·Ñ in the paper.
    fn further(&self, premium: f64, change: &Change) -> f64 {
        self.layer.paid(premium, change.recovery, change.reinstated) - self.sure(premium)
    }

    /// The loss with the layer: −Rˣᴸ of Kazi-Tani (2018, eq. 3.4), less the initial premium, which `regret` adds.
    fn buy_at(&mut self, premium: f64) {
        for change in &self.changes {
            self.losses[change.year] = self.position.losses[change.year] - change.gain + self.further(premium, change);
        }
    }

    /// How much worse off the cedent is for buying at this premium. At the indifference price it is 0 (eq. 3.5 and 3.7).
    fn regret(&mut self, premium: f64) -> f64 {
        self.buy_at(premium);
        self.preference.of(&self.losses, &self.position.weights) + self.preference.per_unit() * self.sure(premium)
            - self.before.cost.value
    }

    /// A = Ū(R + S) − Ū(R): what the layer would be worth for nothing (proposition 3.1).
    fn gain_from_free_cover(&mut self) -> Linearised {
        self.buy_at(0.0);
        self.before.cost.clone().plus(-1.0, &self.preference.valued(&self.losses, &self.position.weights).cost)
    }

    /// C(sign·(1 + Ñ)), for the premium that is finally paid on an initial one of 1.
    fn cost_of_unit_premium(&self, sign: f64) -> Linearised {
        let mut paid = vec![0.0; self.losses.len()];
        self.changes.iter().for_each(|change| paid[change.year] = sign * self.further(1.0, change));
        let mut cost = self.preference.valued(&paid, &self.position.weights).cost;
        cost.value += sign * self.preference.per_unit() * self.sure(1.0);
        cost
    }

    /// p₁ = A / −Ū(−1 − Ñ) (eq. 3.6).
    fn lower_bound(&self, gain: &Linearised) -> Estimate {
        gain.over(&self.cost_of_unit_premium(1.0))
    }

    /// p₂ = A / Ū(1 + Ñ) (eq. 3.6).
    fn upper_bound(&self, gain: &Linearised) -> Estimate {
        gain.over(&self.cost_of_unit_premium(-1.0)).scaled(-1.0)
    }

    /// The least premium at which the regret is 0. `scale` is about its size.
    fn indifference_price(&mut self, gain: f64, scale: f64, noise: f64) -> Result<f64> {
        let price = (gain >= -noise).then(|| roots::first_above(|premium| self.regret(premium) + noise, 0.0, scale));
        price.flatten().ok_or_else(|| {
            Refusal::no_solution("No premium leaves the cedent indifferent: the layer is unwelcome even for nothing, or welcome at any price. Check its `inuring` and `premium_terms`.")
        })
    }

    /// What years that the sample has not shown, if they were among the worst, would add to the relief of a measure.
    fn unseen(&self, measure: Measure) -> f64 {
        let amount = [self.layer.line(), self.layer.stated_attachment()].into_iter().find(|size| size.is_finite());
        let amount = amount.filter(|_| (self.changes.len() as f64) < FEW_YEARS).unwrap_or(0.0);
        amount * measure.weight_of_worst(Unseen::probability(self.position.size))
    }

    fn worth(mut self) -> Result<Worth> {
        let (preference, position, before) = (self.preference, self.position, self.before);
        let (gain, noise) = (self.gain_from_free_cover(), ROUNDING * before.cost.value.abs());
        let scale = (gain.value / preference.per_unit()).max(noise).max(1e-200);
        let price = self.indifference_price(gain.value, scale, noise)?;
        let step = 1e-3 * price.max(scale);
        let slope = ((self.regret(price + step) - self.regret(price)) / step).max(1e-12);
        let after = preference.valued(&self.losses, &position.weights);

        // Each part of the error is of both measures together, as a premium.
        let of_both = |error: &dyn Fn(Measure) -> f64| {
            error(preference.utility) + preference.cost_of_capital * error(preference.capital)
        };
        let rough = |measure: Measure| measure.rough_error(&position.losses, &self.losses, &position.weights);
        let floor = of_both(&|measure| self.unseen(measure)) / preference.per_unit() + 10.0 * noise;
        // Across a jump, only the sure part of the premium can be counted on to make up for it.
        let jump = of_both(&rough) / (preference.per_unit() * self.sure(1.0)).max(slope / 2.0);
        let sampling = after.cost.plus(-1.0, &before.cost).error() / slope;
        let price = Estimate::closed_form(price).with_error_at_least(sampling.max(jump).max(floor));

        let relief = before.capital.clone().plus(-1.0, &after.capital);
        let relief_error = relief.error().max(self.unseen(preference.capital)).max(rough(preference.capital));
        let has_bounds = preference.is_coherent() && self.layer.premium_terms.is_none();
        let bound = |of: fn(&Self, &Linearised) -> Estimate| {
            if has_bounds { of(&self, &gain).with_error_at_least(floor) } else { Estimate::UNKNOWN }
        };
        Ok(Worth {
            capital_relief: Estimate::new(
                relief.value - self.sure(price.value),
                relief_error + price.error * slope / preference.per_unit(),
            ),
            lower: bound(Self::lower_bound),
            upper: bound(Self::upper_bound),
            recovering_years: self.changes.len(),
            price,
        })
    }
}
