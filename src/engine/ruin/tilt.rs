//! Draws years in which ruin is more likely than it really is, with the likelihood ratio that makes up for it.
//!
//! A source's claims fall into classes by rank: the smallest half, the next quarter, and so on. Tilting multiplies the
//! odds of each claim of a class by a factor. That favours many claims, large claims or one giant, as the factors say,
//! and works alike for every family and frequency.

use crate::budget::Budget;
use crate::engine::sample::{ClaimSampler, Stream, Wanted, open_unit};
use crate::loss::{Loss, Model, Source};
use crate::numeric::roots;
use crate::refusal::Result;
use rand::{Rng, RngExt};

pub const CLASSES: usize = 48;

/// For each source, a number for each class.
pub type ByClass = Vec<[f64; CLASSES]>;

fn share_of(class: usize) -> f64 {
    0.5f64.powi((class + 1).min(CLASSES - 1) as i32)
}

/// The sources, over a whole year and over the last part of one.
pub struct Sources<'a> {
    pub model: &'a Model,
    samplers: Vec<ClaimSampler>,
    lengths: [f64; 2],
    /// For each source and length, P(N = 0), P(N = 1), ….
    counts: Vec<[Vec<f64>; 2]>,
}

/// One way of drawing.
pub struct Tilt {
    /// For each source, the running sum of the classes' probabilities.
    classes: ByClass,
    /// For each source and length, P(N ≥ 1), P(N ≥ 2), ….
    at_least: Vec<[Vec<f64>; 2]>,
    power: f64,
    /// For each source and length, what each claim adds to the logarithm of the likelihood ratio beside its factor,
    /// and what is taken off it.
    terms: Vec<[(f64, f64); 2]>,
    /// How many times as many claims as usual it draws, or 1 if fewer.
    pub crowding: f64,
}

/// A year's claims, in order of time, and the source and class of each in no order.
#[derive(Default)]
pub struct DrawnYear {
    pub claims: Vec<Loss>,
    pub classes: Vec<(usize, usize)>,
    amounts: Vec<f64>,
    /// Of each source.
    counts: Vec<f64>,
}

impl DrawnYear {
    pub fn ln_product(&self, ln_factors: &ByClass) -> f64 {
        self.classes.iter().map(|&(source, class)| ln_factors[source][class]).sum()
    }
}

impl Tilt {
    /// The logarithm of how much likelier it makes a year with this [`DrawnYear::ln_product`].
    pub fn ln_ratio(&self, year: &DrawnYear, ln_product: f64, last: bool) -> f64 {
        let terms = self.terms.iter().map(|terms| terms[usize::from(last)]).zip(&year.counts);
        terms.fold(self.power * ln_product, |sum, ((each, scale), count)| sum + count * each - scale)
    }
}

/// The probabilities of 0, 1, … claims, each times exp(`slope`·n) and rescaled, and the logarithm of that scale.
fn leaning(chances: &[f64], slope: f64) -> (Vec<f64>, f64) {
    let ln_odds = chances.iter().enumerate().map(|(n, chance)| chance.ln() + n as f64 * slope);
    let peak = ln_odds.clone().fold(f64::MIN, f64::max);
    let odds: Vec<f64> = ln_odds.map(|ln| (ln - peak).exp()).collect();
    let total: f64 = odds.iter().sum();
    (odds.iter().map(|odds| odds / total).collect(), peak + total.ln())
}

fn mean(chances: &[f64]) -> f64 {
    chances.iter().enumerate().map(|(n, chance)| n as f64 * chance).sum()
}

/// The slope that multiplies the mean count by `factor`. For a Poisson count it is ln `factor`, which would send an
/// overdispersed one to infinity, so it is never steeper than that.
fn slope_for(chances: &[f64], factor: f64) -> f64 {
    let (most, wanted) = (factor.ln(), factor * mean(chances));
    let miss = |slope: f64| (mean(&leaning(chances, slope).0) / wanted).ln();
    match miss(most) {
        over if most > 0.0 && over > 0.01 => roots::between(miss, (0.0, -most), (most, over), 1e-3),
        _ => most,
    }
}

impl<'a> Sources<'a> {
    /// `last` is the length of the last year, and `years` about how many will be drawn.
    pub fn new(model: &'a Model, last: f64, years: f64, budget: &Budget) -> Result<Self> {
        let sampler = |source: &Source| {
            let count = source.frequency.mean() * years;
            ClaimSampler::new(
                &source.severity,
                Wanted { floor: 0.0, ceiling: f64::INFINITY, count, far_tail: true },
                budget,
            )
        };
        let (samplers, lengths) = (model.sources.iter().map(sampler).collect::<Result<Vec<_>>>()?, [1.0, last]);
        budget.spend(model.sources.iter().map(|source| 20_000.0 * source.frequency.span()).sum())?;
        let counts = |(source, sampler): (&Source, &ClaimSampler)| {
            let over = |length: f64| source.frequency.thinned(sampler.reach * source.season.elapsed(length));
            lengths.map(|length| over(length).probabilities(over(length).span() as usize))
        };
        Ok(Self { model, counts: model.sources.iter().zip(&samplers).map(counts).collect(), samplers, lengths })
    }

    /// The expected claims of each class in a whole year, or in the last.
    pub fn expected(&self, last: bool) -> ByClass {
        self.counts
            .iter()
            .map(|counts| mean(&counts[usize::from(last)]))
            .map(|mean| std::array::from_fn(|class| mean * share_of(class)))
            .collect()
    }

    /// The work of drawing a year, and its expected number of claims.
    pub fn cost(&self) -> (f64, f64) {
        let (mut work, mut claims) = (
            10.0 + 100.0 * self.model.tables.len() as f64,
            self.model.tables.iter().map(|table| table.claims_a_year()).sum(),
        );
        for (source, sampler) in self.model.sources.iter().zip(&self.samplers) {
            work += 20.0
                + source.frequency.mean()
                    * (sampler.cost
                        + if source.season.is_even() { 30.0 } else { 50.0 }
                        + 3.0 * source.frequency.mean().ln_1p());
            claims += source.frequency.mean();
        }
        (work, claims)
    }

    /// With each factor raised to `power`.
    pub fn tilted(&self, ln_factors: &ByClass, power: f64) -> Tilt {
        let mut tilt = Tilt { classes: Vec::new(), at_least: Vec::new(), power, terms: Vec::new(), crowding: 1.0 };
        let mut claims = [1.0; 2];
        for (ln_factors, counts) in ln_factors.iter().zip(&self.counts) {
            let mut sum = 0.0;
            let running: [f64; CLASSES] = std::array::from_fn(|class| {
                sum += share_of(class) * (power * ln_factors[class]).exp();
                sum
            });
            tilt.classes.push(running.map(|part| part / sum));
            let [whole, last] = [0, 1].map(|length| {
                let slope = slope_for(&counts[length], sum);
                let (mut chances, ln_scale) = leaning(&counts[length], slope);
                claims = [claims[0] + mean(&counts[length]), claims[1] + mean(&chances)];
                (1..chances.len()).rev().for_each(|n| chances[n - 1] += chances[n]);
                (chances.split_off(1), (slope - sum.ln(), ln_scale))
            });
            tilt.terms.push([whole.1, last.1]);
            tilt.at_least.push([whole.0, last.0]);
        }
        Tilt { crowding: (claims[1] / claims[0]).max(1.0), ..tilt }
    }

    pub fn draw(&self, tilt: &Tilt, last: bool, rng: &mut Stream, year: &mut DrawnYear) {
        let length = usize::from(last);
        year.claims.clear();
        year.classes.clear();
        year.counts.clear();
        for (i, (source, sampler)) in self.model.sources.iter().zip(&self.samplers).enumerate() {
            let (u, at_least) = (open_unit(rng.next_u64()), &tilt.at_least[i][length]);
            let count = if at_least.get(8).is_some_and(|chance| *chance > u) {
                at_least.partition_point(|chance| *chance > u)
            } else {
                at_least.iter().take(8).filter(|chance| **chance > u).count()
            };
            year.amounts.clear();
            year.counts.push(count as f64);
            for _ in 0..count {
                let (pick, classes) = (open_unit(rng.next_u64()), &tilt.classes[i]);
                let class = if pick > classes[7] {
                    classes[..CLASSES - 1].partition_point(|sum| *sum < pick)
                } else {
                    classes[..8].iter().filter(|sum| **sum < pick).count()
                };
                let width = f64::from_bits((1022 - class.min(CLASSES - 2) as u64) << 52);
                let rank = width * (open_unit(rng.next_u64()) + f64::from(class < CLASSES - 1));
                year.amounts.push(rank.min(1.0 - f64::EPSILON));
                year.classes.push((i, class));
            }
            sampler.transform(&mut year.amounts, rng);
            let elapsed = source.season.elapsed(self.lengths[length]);
            let claim = |&amount: &f64| Loss {
                year: 0,
                amount,
                time: source.season.time_of(elapsed * rng.random::<f64>()).min(self.lengths[length]),
            };
            year.claims.extend(year.amounts.iter().map(claim));
        }
        for table in &self.model.tables {
            year.claims.extend_from_slice(table.year(table.year_at(rng.random())));
        }
        year.claims.sort_unstable_by_key(|claim| claim.time.to_bits());
    }
}
