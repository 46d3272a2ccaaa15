//! Draws years of claims. The years are split into a fixed number of groups, each with its own random stream, so a
//! seed gives the same answer on any number of threads.

use super::claims::{ClaimSampler, Wanted};
use crate::budget::{Budget, REQUEST_WORK};
use crate::engine::{Engine, MethodUsed, Sampling, Simulation};
use crate::loss::{Frequency, Loss, Model, Season, Years};
use crate::numeric::vector::vectorised;
use crate::refusal::Result;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Binomial, Distribution};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

pub const GROUPS: u64 = 64;

/// About how many claims are drawn at a time: few enough to stay in the processor's cache.
const BATCH: f64 = 16_384.0;

/// The square roots of these step a year's first claims through (0, 1) (Richtmyer 1951). Later claims are random.
const PRIMES: [u8; 32] = [
    5, 2, 3, 7, 11, 13, 19, 23, 29, 31, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89, 97, 103, 107, 109, 113, 127,
    131, 137, 139, 149,
];

pub type Generator = Xoshiro256PlusPlus;

pub fn group_rng(seed: u64, group: u64) -> Generator {
    Generator::seed_from_u64(Generator::seed_from_u64(seed).next_u64().wrapping_add(group))
}

/// The claims of one source that exceed the floor.
struct Drawn<'a> {
    sampler: ClaimSampler,
    frequency: Frequency,
    /// P(N ≥ 1), P(N ≥ 2), ….
    at_least: Vec<f64>,
    season: &'a Season,
}

pub struct Simulator<'a> {
    pub season: Season,
    model: &'a Model,
    sources: Vec<Drawn<'a>>,
    settings: Simulation,
    timed: bool,
}

/// A random stream, with claims drawn ahead from each source.
struct Draws {
    rng: Generator,
    ahead: Vec<Vec<f64>>,
}

impl Draws {
    fn new(rng: Generator) -> Self {
        Self { rng, ahead: Vec::new() }
    }
}

impl<'a> Simulator<'a> {
    /// Only claims above `band.0` are drawn, and they are cut off at `band.1`. They have times, and come in their
    /// order, if `timed`.
    pub fn new(model: &'a Model, band: (f64, f64), timed: bool, settings: Simulation, budget: &Budget) -> Result<Self> {
        let mut sources = Vec::new();
        for source in &model.sources {
            let count = source.frequency.mean() * settings.years.unwrap_or(1e9);
            let sampler = ClaimSampler::new(
                &source.severity,
                Wanted { floor: band.0, ceiling: band.1, count, far_tail: false },
                budget,
            )?;
            let frequency = source.frequency.thinned(sampler.reach);
            if frequency.mean() > 0.0 {
                budget.spend(100.0 * frequency.span())?;
                sources.push(Drawn { sampler, at_least: frequency.at_least(0), frequency, season: &source.season });
            }
        }
        Ok(Self { season: model.season(), model, sources, settings, timed })
    }

    pub fn method(&self) -> MethodUsed {
        let sampling = if self.by_rounds().is_some() { self.settings.sampling } else { Sampling::Plain };
        let Simulation { seed, tolerance, .. } = self.settings;
        MethodUsed {
            engine: Engine::Simulation,
            seed: Some(seed),
            sampling: Some(sampling),
            tolerance,
            ..MethodUsed::default()
        }
    }

    /// One source is drawn round by round, without a pass over single years.
    fn by_rounds(&self) -> Option<&Drawn<'a>> {
        self.sources.first().filter(|_| self.sources.len() == 1 && self.model.tables.is_empty())
    }

    pub fn claims_a_year(&self) -> f64 {
        let tables = self.model.tables.iter().map(|table| table.claims_a_year());
        self.sources.iter().map(|source| source.frequency.mean()).chain(tables).sum()
    }

    /// About the share of years that have a claim.
    pub fn active_share(&self) -> f64 {
        self.claims_a_year().min(1.0)
    }

    /// The work of [`Self::draw_year`].
    fn single_year_cost(&self) -> f64 {
        let sampling: f64 = self.sources.iter().map(|source| source.frequency.mean() * source.sampler.cost).sum();
        sampling
            + 30.0 * self.claims_a_year()
            + 20.0 * self.sources.len() as f64
            + 150.0 * self.model.tables.len() as f64
    }

    fn year_cost(&self) -> f64 {
        match self.by_rounds() {
            Some(source) => {
                source.frequency.mean()
                    * (source.sampler.cost
                        + if self.timed { 20.0 } else { 0.0 }
                        + source.frequency.mean().min(1e4) / 500.0)
            }
            None => self.single_year_cost() + 30.0 * self.active_share(),
        }
    }

    /// The work of a year, when running the contracts costs so much for a claim and for a year with claims.
    pub fn work(&self, cost: (f64, f64)) -> f64 {
        self.year_cost() + cost.0 * self.claims_a_year() + cost.1 * self.active_share()
    }

    pub(super) fn fold<G: Default + Send, S: Default>(
        &self,
        years: u64,
        budget: &Budget,
        visit: impl Fn(&mut G, &Years, &mut S) -> Result<()> + Sync,
    ) -> Result<Vec<G>> {
        let each = |(batch, scratch): &mut (Years, S), number: u64| {
            let (mut group, rng) = (G::default(), group_rng(self.settings.seed, number));
            let years = years / GROUPS + u64::from(number < years % GROUPS);
            let mut visit = |batch: &Years| {
                budget.spend(self.year_cost() * (batch.amounts.len() as f64 / self.claims_a_year().max(1e-300)))?;
                visit(&mut group, batch, scratch)
            };
            match self.by_rounds() {
                Some(source) => self.draw_by_rounds(source, years, rng, batch, &mut visit)?,
                None => self.draw_by_years(years, Draws::new(rng), &mut visit)?,
            }
            Ok(group)
        };
        (0..GROUPS).into_par_iter().map_init(Default::default, each).collect()
    }

    /// Years are ranked by their number of claims, so all that is random about the counts is how many years reach
    /// each. Stratified, year i has the count at quantile (i + U)/years, and its k-th claim the size at i·√pₖ + Uₖ,
    /// modulo 1. Every year is then a true draw, and the group as a whole is far more even than chance would make it.
    fn draw_by_rounds(
        &self,
        source: &Drawn,
        years: u64,
        mut rng: Generator,
        batch: &mut Years,
        visit: &mut dyn FnMut(&Years) -> Result<()>,
    ) -> Result<()> {
        let stratified = self.settings.sampling == Sampling::Stratified;
        let (offset, shifts) = (rng.random::<f64>(), PRIMES.map(|_| rng.next_u64()));
        let mut before = (years, 1.0);
        let reaching = |&chance: &f64| {
            let count = match stratified {
                true => ((years as f64 * chance + offset) as u64).min(years),
                false => Binomial::new(before.0, (chance / before.1).min(1.0))
                    .map_or(0, |binomial| binomial.sample(&mut rng)),
            };
            before = (count, chance);
            (count > 0).then_some(count)
        };
        let reaching: Vec<u64> = source.at_least.iter().map_while(reaching).collect();
        let active = reaching.first().copied().unwrap_or(0);
        let width = (BATCH * self.active_share() / self.claims_a_year()).clamp(1.0, 2048.0) as u64;

        for first in (0..active.max(1)).step_by(width as usize) {
            batch.quiet = if first == 0 { (years - active) as f64 } else { 0.0 };
            batch.rounds.clear();
            batch.rounds.extend(
                reaching.iter().take_while(|&&count| count > first).map(|count| (count - first).min(width) as usize),
            );
            let mut amounts = std::mem::take(&mut batch.amounts);
            amounts.resize(batch.rounds.iter().sum(), 0.0);
            for (round, span) in batch.spans().enumerate() {
                match PRIMES.get(round).filter(|_| stratified) {
                    Some(&prime) => {
                        let stride = (f64::from(prime).sqrt().fract() * 2f64.powi(64)) as u64 | 1;
                        fill_evenly(&mut amounts[span], shifts[round].wrapping_add(first.wrapping_mul(stride)), stride);
                    }
                    None => amounts[span].fill_with(|| open_unit(rng.next_u64())),
                }
            }
            source.sampler.transform(&mut amounts, &mut rng);
            batch.amounts = amounts;
            if self.timed {
                draw_times(batch, source.season, &mut rng);
            }
            visit(batch)?;
        }
        Ok(())
    }

    fn draw_by_years(&self, years: u64, mut draws: Draws, visit: &mut dyn FnMut(&Years) -> Result<()>) -> Result<()> {
        let width =
            if self.claims_a_year() > 0.0 { (BATCH / self.claims_a_year()).clamp(1.0, 4096.0) as u64 } else { years };
        let mut losses = Vec::new();
        for first in (0..years).step_by(width as usize) {
            let count = width.min(years - first);
            losses.clear();
            (0..count)
                .take_while(|_| self.claims_a_year() > 0.0)
                .for_each(|year| self.draw_year(year as u32, &mut draws, &mut losses));
            let active: Vec<_> = losses.chunk_by(|a, b| a.year == b.year).map(|year| (year, 1.0)).collect();
            let quiet = (count - active.len() as u64) as f64;
            visit(&Years::gather(active, quiet))?;
        }
        Ok(())
    }

    /// Appends one year's claims from every source, in order of time if times were asked for.
    fn draw_year(&self, year: u32, draws: &mut Draws, losses: &mut Vec<Loss>) {
        let (Draws { rng, ahead }, start) = (draws, losses.len());
        ahead.resize(self.sources.len(), Vec::new());
        for (source, ahead) in self.sources.iter().zip(ahead) {
            let u = open_unit(rng.next_u64());
            for _ in 0..source.at_least.partition_point(|chance| *chance > u) {
                if ahead.is_empty() {
                    ahead.resize_with(256, || open_unit(rng.next_u64()));
                    source.sampler.transform(ahead, rng);
                }
                let time = if self.timed { source.season.time_of(rng.random()) } else { f64::NAN };
                losses.extend(ahead.pop().map(|amount| Loss { year, amount, time }));
            }
        }
        for table in &self.model.tables {
            let drawn = table.year(table.year_at(rng.random()));
            let first = losses.len();
            losses.extend(drawn.iter().map(|loss| Loss {
                year,
                time: if self.timed { loss.time } else { f64::NAN },
                ..*loss
            }));
            if self.timed && !table.is_timed {
                // Only their order is known, which random times must keep.
                let times = crate::numeric::sorted_distinct(drawn.iter().map(|_| rng.random()).collect());
                losses[first..].iter_mut().zip(times).for_each(|(loss, time)| loss.time = time);
            }
        }
        if self.timed {
            losses[start..].sort_by(|a, b| a.time.total_cmp(&b.time));
        }
    }
}

/// A number in (0, 1), neither end included, from the high bits.
#[inline(always)]
pub fn open_unit(bits: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | bits >> 12) - (1.0 - f64::EPSILON / 2.0)
}

vectorised! {
    /// An arithmetic sequence modulo 1, folded at ½ so that what is averaged over it has no jump at the wrap.
    fn fill_evenly(numbers: &mut [f64], mut position: u64, stride: u64) {
        for number in numbers {
            *number = open_unit(position << 1 ^ (position as i64 >> 63) as u64);
            position = position.wrapping_add(stride);
        }
    }
}

/// With n claims still to come, the exposure left after the next is what was left before times U^(1/n).
fn draw_times(batch: &mut Years, season: &Season, rng: &mut Generator) {
    let mut to_come = vec![0.0; batch.active()];
    batch.rounds.iter().for_each(|&count| to_come[..count].iter_mut().for_each(|claims| *claims += 1.0));
    let mut left = vec![1.0; batch.active()];
    batch.times.clear();
    for &count in &batch.rounds {
        for (left, to_come) in left[..count].iter_mut().zip(&mut to_come) {
            *left *= open_unit(rng.next_u64()).powf(1.0 / *to_come);
            *to_come -= 1.0;
            batch.times.push(season.time_of(1.0 - *left));
        }
    }
}

/// Runs `attempt` on the years that the settings ask for: a stated number, `usual` if that is affordable, or ever
/// more until a tolerance is met. `attempt` returns its result and the relative error, and costs `work` a year.
pub fn years_to_simulate<T>(
    settings: Simulation,
    (usual, first): (f64, f64),
    work: f64,
    budget: &Budget,
    mut attempt: impl FnMut(u64) -> Result<(T, f64)>,
) -> Result<T> {
    let affordable = |spare: f64| (spare / work.max(1e-9)).min(1e12);
    let mut years = settings.years.unwrap_or_else(|| {
        let years =
            if settings.tolerance.is_some() { first } else { usual }.min(affordable(REQUEST_WORK / 4.0)).max(1000.0);
        let unit = 10f64.powi(years.log10() as i32 - 1);
        (years / unit).floor() * unit
    });
    loop {
        budget.plan(years * work, || match affordable(budget.left()) {
            ..100.0 => "Even 100 simulated years or paths hold too many claims.".into(),
            most => format!("Simulate at most about {:.0e} `years` or `paths`.", most * 0.8),
        })?;
        let (result, error) = attempt(years as u64)?;
        let Some(tolerance) = settings.tolerance.filter(|&tolerance| error > tolerance) else { return Ok(result) };
        // Stratified errors fall faster than 1/√years, so a first guess on that rule would overshoot.
        let power = if settings.sampling == Sampling::Stratified { 1.4 } else { 2.0 };
        let more =
            (years * (1.1 * error / tolerance).powf(power).clamp(1.5, 1000.0)).min(affordable(0.8 * budget.left()));
        if more < 1.3 * years {
            return Ok(result);
        }
        years = more;
    }
}
