//! Draws years in which ruin is more likely than it really is, with the likelihood ratio that makes up for it.
//!
//! A source's claims fall into classes by rank: the smallest half, the next quarter, and so on. A tilt multiplies the
//! expected number of claims in each class by a factor. That favours many claims, large claims or one giant, as the
//! factors say, and works alike for every severity and frequency.

use crate::budget::Budget;
use crate::engine::sample::{ClaimSampler, Generator, Wanted, append_table_year, group_rng, open_unit};
use crate::loss::{Columns, Loss, Model, Source, Years};
use crate::numeric::{roots, vector};
use crate::refusal::Result;
use crate::work;
use rand::{Rng, RngExt};

/// The last class holds the largest 2⁻⁴⁷ of the claims.
pub const CLASSES: usize = 48;

/// So many evenly ranked claims stand for a class.
pub const SPECIMENS: usize = 8;

/// For each source, a number for each class.
pub type ByClass<T = f64> = Vec<[T; CLASSES]>;

/// A path is made of whole years and a last one, which may be shorter.
#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    Whole,
    Last,
}

/// The share of a source's claims that fall in a class.
pub fn share_of(class: usize) -> f64 {
    // This is 2 to a negative power, read off the exponent's bits.
    f64::from_bits((1022 - class.min(CLASSES - 2) as u64) << 52)
}

/// P(X > claim) for the claim at `position` in (0, 1) within its class.
fn rank(class: usize, position: f64) -> f64 {
    (share_of(class) * (position + f64::from(class < CLASSES - 1))).min(1.0 - f64::EPSILON)
}

/// The numbers of which the logarithm of a likelihood ratio is a weighted sum, for one source. In a [`Tilt`] the same
/// places hold the weights.
#[derive(Clone)]
struct Statistics {
    by_class: [f64; CLASSES],
    /// Claims and years, by their [`Length`].
    claims: [f64; 2],
    years: [f64; 2],
}

impl Statistics {
    const ZERO: Self = Self { by_class: [0.0; CLASSES], claims: [0.0; 2], years: [0.0; 2] };
}

/// The model's sources, ready to be drawn from.
pub struct Sources<'a> {
    pub model: &'a Model,
    pub drawn: Vec<Source>,
    columns: Columns,
    samplers: Vec<ClaimSampler>,
    /// In years, by [`Length`].
    durations: [f64; 2],
    /// For each source and length, P(N = 0), P(N = 1), ….
    counts: Vec<[Vec<f64>; 2]>,
}

/// One way of drawing.
#[derive(Default)]
pub struct Tilt {
    /// For each source, the running sum of the classes' probabilities.
    classes: ByClass,
    /// For each source and length, P(N ≥ 1), P(N ≥ 2), ….
    at_least: Vec<[Vec<f64>; 2]>,
    weights: Vec<Statistics>,
    /// How many times as many claims as usual it draws, or 1 if fewer.
    pub crowding: f64,
}

/// A path so far.
#[derive(Default)]
pub struct Path {
    /// Its latest year.
    pub year: Years,
    claims: Vec<Loss>,
    statistics: Vec<Statistics>,
    amounts: Vec<f64>,
}

impl Path {
    pub fn restart(&mut self) {
        self.statistics.clear();
    }
}

impl Tilt {
    /// How much likelier the path is under this tilt than in truth.
    pub fn likelihood_ratio(&self, path: &Path) -> f64 {
        let ln_ratio = |(weights, seen): (&Statistics, &Statistics)| {
            let of_counts = |i: usize| weights.claims[i] * seen.claims[i] + weights.years[i] * seen.years[i];
            vector::dot(&weights.by_class, &seen.by_class) + of_counts(0) + of_counts(1)
        };
        self.weights.iter().zip(&path.statistics).map(ln_ratio).sum::<f64>().exp()
    }
}

/// The probabilities of 0, 1, … claims, each times exp(`slope`·n) and rescaled.
struct Leaning {
    chances: Vec<f64>,
    slope: f64,
    ln_scale: f64,
}

impl Leaning {
    fn new(chances: &[f64], slope: f64) -> Self {
        let ln_odds = chances.iter().enumerate().map(|(n, chance)| chance.ln() + n as f64 * slope);
        let peak = ln_odds.clone().fold(f64::MIN, f64::max);
        let odds: Vec<f64> = ln_odds.map(|ln| (ln - peak).exp()).collect();
        let total: f64 = odds.iter().sum();
        Self { chances: odds.iter().map(|odds| odds / total).collect(), slope, ln_scale: peak + total.ln() }
    }

    /// With the mean count multiplied by `factor`. For a Poisson count the slope is ln `factor`, which would send an
    /// overdispersed one to infinity, so it is never steeper than that.
    fn by_factor(chances: &[f64], factor: f64) -> Self {
        let (steepest, wanted) = (factor.ln(), factor * mean(chances));
        let miss = |slope: f64| (mean(&Self::new(chances, slope).chances) / wanted).ln();
        match miss(steepest) {
            over if steepest > 0.0 && over > 0.01 => {
                Self::new(chances, roots::between(miss, (0.0, -steepest), (steepest, over), 1e-3))
            }
            _ => Self::new(chances, steepest),
        }
    }

    /// P(N ≥ 1), P(N ≥ 2), ….
    fn at_least(mut self) -> Vec<f64> {
        (1..self.chances.len()).rev().for_each(|n| self.chances[n - 1] += self.chances[n]);
        self.chances.split_off(1)
    }
}

fn mean(chances: &[f64]) -> f64 {
    chances.iter().enumerate().map(|(n, chance)| n as f64 * chance).sum()
}

/// How many entries, from the first on, `holds` is true of. Most answers are small, and are found without a branch.
fn leading(entries: &[f64], holds: impl Fn(&f64) -> bool) -> usize {
    const FEW: usize = 8;
    match entries.get(FEW).is_some_and(&holds) {
        true => entries.partition_point(holds),
        false => entries.iter().take(FEW).filter(|entry| holds(entry)).count(),
    }
}

impl<'a> Sources<'a> {
    /// `last` is the length of the last year, and `years` about how many will be drawn.
    pub fn new(model: &'a Model, columns: Columns, last: f64, years: f64, budget: &Budget) -> Result<Self> {
        let sampler = |source: &Source| {
            let count = source.frequency.mean() * years;
            let wanted = Wanted { floor: 0.0, ceiling: f64::INFINITY, count, far_tail: true };
            ClaimSampler::new(&source.severity, wanted, budget)
        };
        let drawn = model.sources_to_draw(columns);
        let (samplers, durations) = (drawn.iter().map(sampler).collect::<Result<Vec<_>>>()?, [1.0, last]);
        budget.spend(drawn.iter().map(|source| 4.0 * work::COUNT * source.frequency.span()).sum())?;
        let counts = |(source, sampler): (&Source, &ClaimSampler)| {
            let over = |duration: f64| source.frequency.thinned(sampler.reach * source.season.elapsed(duration));
            durations.map(|duration| over(duration).probabilities(over(duration).span() as usize))
        };
        let (counts, columns) = (drawn.iter().zip(&samplers).map(counts).collect(), Columns { times: true, ..columns });
        Ok(Self { model, drawn, columns, counts, samplers, durations })
    }

    /// The share of each source's claims that are above zero, which alone are drawn.
    pub fn reaches(&self) -> impl Iterator<Item = f64> {
        self.samplers.iter().map(|sampler| sampler.reach)
    }

    /// The claims that stand for each class.
    pub fn specimens(&self) -> ByClass<[f64; SPECIMENS]> {
        let of_source = |sampler: &ClaimSampler| {
            let ranks = |class: usize| std::array::from_fn(|i| rank(class, (i as f64 + 0.5) / SPECIMENS as f64));
            let mut claims: [[f64; SPECIMENS]; CLASSES] = std::array::from_fn(ranks);
            if sampler.reach > 0.0 {
                sampler.transform(claims.as_flattened_mut(), &mut group_rng(0, 0));
            }
            claims
        };
        self.samplers.iter().map(of_source).collect()
    }

    pub fn claims_a_year(&self) -> f64 {
        let tables = self.model.tables.iter().map(|table| table.claims_a_year());
        self.drawn.iter().map(|source| source.frequency.mean()).chain(tables).sum()
    }

    /// The work of drawing a year.
    pub fn year_cost(&self) -> f64 {
        let of_source = |(source, sampler): (&Source, &ClaimSampler)| {
            let (claims, timing) =
                (source.frequency.mean(), if source.season.is_even() { 0.0 } else { work::DRAWN_TIME });
            work::DRAWN_SOURCE + claims * (sampler.cost + work::PATH_CLAIM + timing + work::ADDED_YEAR * claims.ln_1p())
        };
        let tables =
            self.model.tables.iter().map(|table| work::DRAWN_TABLE_YEAR + work::DRAWN_CLAIM * table.claims_a_year());
        self.drawn.iter().zip(&self.samplers).map(of_source).chain(tables).sum()
    }

    /// The work of [`Self::tilted`].
    pub fn tilt_cost(&self) -> f64 {
        4.0 * work::COUNT * self.counts.iter().flatten().map(Vec::len).sum::<usize>() as f64
    }

    pub fn tilted(&self, factors: &ByClass) -> Tilt {
        let (mut tilt, mut usual_claims, mut tilted_claims) = (Tilt::default(), 1.0, 1.0);
        for (factors, counts) in factors.iter().zip(&self.counts) {
            let mut overall = 0.0;
            let running: [f64; CLASSES] = std::array::from_fn(|class| {
                overall += share_of(class) * factors[class];
                overall
            });
            let leanings = counts.each_ref().map(|chances| Leaning::by_factor(chances, overall));
            usual_claims += counts.iter().map(|chances| mean(chances)).sum::<f64>();
            tilted_claims += leanings.iter().map(|leaning| mean(&leaning.chances)).sum::<f64>();
            tilt.classes.push(running.map(|part| part / overall));
            tilt.weights.push(Statistics {
                by_class: factors.map(|factor| (factor / overall).ln()),
                claims: leanings.each_ref().map(|leaning| leaning.slope),
                years: leanings.each_ref().map(|leaning| -leaning.ln_scale),
            });
            tilt.at_least.push(leanings.map(Leaning::at_least));
        }
        Tilt { crowding: (tilted_claims / usual_claims).max(1.0), ..tilt }
    }

    /// Adds a year to the path.
    pub fn draw(&self, tilt: &Tilt, length: Length, rng: &mut Generator, path: &mut Path) {
        let (length, Path { year, claims, statistics, amounts }) = (length as usize, path);
        claims.clear();
        statistics.resize(self.samplers.len(), Statistics::ZERO);
        for (i, (source, seen)) in self.drawn.iter().zip(statistics).enumerate() {
            let u = open_unit(rng.next_u64());
            let count = leading(&tilt.at_least[i][length], |chance| *chance > u);
            seen.claims[length] += count as f64;
            seen.years[length] += 1.0;
            amounts.clear();
            for _ in 0..count {
                let pick = open_unit(rng.next_u64());
                let class = leading(&tilt.classes[i][..CLASSES - 1], |sum| *sum < pick);
                seen.by_class[class] += 1.0;
                amounts.push(rank(class, open_unit(rng.next_u64())));
            }
            self.samplers[i].transform(amounts, rng);
            let (duration, season) = (self.durations[length], &source.season);
            let elapsed = season.elapsed(duration);
            let mut kind = || source.kind_at(season.time_of(elapsed * rng.random::<f64>()).min(duration));
            claims.extend(amounts.iter().map(|&amount| Loss { amount, kind: kind(), event: None }));
        }
        self.model.tables.iter().for_each(|table| append_table_year(table, rng, claims));
        claims.sort_by_key(|claim| claim.kind.time.to_bits());
        year.clear();
        year.push_year(claims, self.columns);
    }
}
