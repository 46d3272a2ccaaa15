//! Draws years of claims. The years are split into a fixed number of groups, each with its own random stream, so a
//! seed gives the same answer on any number of threads.

use super::claims::{ClaimSampler, Wanted};
use crate::budget::{Budget, REQUEST_WORK};
use crate::engine::{Engine, MethodUsed, Sampling, Simulation};
use crate::loss::{Columns, Cut, Frequency, Kind, Loss, Model, Order, Season, Source, TablePart, Years};
use crate::numeric::vector::vectorised;
use crate::refusal::Result;
use crate::treaty::Programme;
use crate::work::{self, Pass};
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

/// Claims are drawn ahead in lots of this many.
const LOT: usize = 256;

/// The claims of one source that exceed the floor.
struct Drawn {
    source: Source,
    sampler: ClaimSampler,
    frequency: Frequency,
    /// P(N ≥ 1), P(N ≥ 2), ….
    at_least: Vec<f64>,
}

pub struct Simulator<'a> {
    pub season: Season,
    model: &'a Model,
    sources: Vec<Drawn>,
    settings: Simulation,
    columns: Columns,
    /// So many years in a row count as one.
    term: usize,
}

/// A random stream, with claims drawn ahead from each source.
struct Draws {
    rng: Generator,
    ahead: Vec<Vec<f64>>,
}

impl<'a> Simulator<'a> {
    /// Draws what the programmes need to know of the claims that the cut keeps. They are cut off at `ceiling`.
    pub fn new(
        model: &'a Model,
        programmes: &[Programme],
        cut: Cut,
        ceiling: f64,
        settings: Simulation,
        budget: &Budget,
    ) -> Result<Self> {
        let columns = programmes.iter().fold(Columns::default(), |all, programme| all | programme.columns(model));
        let (term, floor) =
            (programmes.iter().map(Programme::years).max().unwrap_or(1), if cut.with_rest { 0.0 } else { cut.floor });
        let mut sources = Vec::new();
        for source in model.sources_to_draw(columns) {
            let count = source.frequency.mean() * settings.years.unwrap_or(1e9);
            let sampler =
                ClaimSampler::new(&source.severity, Wanted { floor, ceiling, count, far_tail: false }, budget)?;
            let frequency = source.frequency.thinned(sampler.reach);
            if frequency.mean() > 0.0 {
                budget.spend(work::COUNT * frequency.span())?;
                sources.push(Drawn { source, sampler, at_least: frequency.at_least(0), frequency });
            }
        }
        Ok(Self { season: model.season(), model, sources, settings, columns, term })
    }

    /// How many terms the model is worth, if it is nothing but a table.
    pub fn table_size(&self) -> Option<f64> {
        self.model.only_table().map(|table| table.effective_years / self.term as f64)
    }

    pub fn method(&self) -> MethodUsed {
        let sampling = if self.by_ranks().is_some() { self.settings.sampling } else { Sampling::Plain };
        let Simulation { seed, tolerance, .. } = self.settings;
        MethodUsed {
            engine: Engine::Simulation,
            seed: Some(seed),
            sampling: Some(sampling),
            tolerance,
            ..MethodUsed::default()
        }
    }

    /// One source is drawn rank by rank, without a pass over single years.
    fn by_ranks(&self) -> Option<&Drawn> {
        self.sources.first().filter(|_| self.sources.len() == 1 && self.model.tables.is_empty() && self.term == 1)
    }

    /// In a year, or in a term of several.
    pub fn claims_a_year(&self) -> f64 {
        let tables = self.model.tables.iter().map(|table| table.claims_a_year());
        self.term as f64 * self.sources.iter().map(|source| source.frequency.mean()).chain(tables).sum::<f64>()
    }

    /// About the share of years that have a claim.
    pub fn active_share(&self) -> f64 {
        self.claims_a_year().min(1.0)
    }

    fn year_cost(&self) -> f64 {
        let sizes: f64 = self.sources.iter().map(|source| source.frequency.mean() * source.sampler.cost).sum();
        let claims = self.claims_a_year();
        if self.by_ranks().is_some() {
            // With thousands of claims a year, a rank holds too few years for vector instructions.
            return sizes
                + claims * (if self.columns.times { work::DRAWN_TIME } else { 0.0 } + claims.min(1e4) / 500.0);
        }
        let parts =
            work::DRAWN_SOURCE * self.sources.len() as f64 + work::DRAWN_TABLE_YEAR * self.model.tables.len() as f64;
        self.term as f64 * (sizes + parts) + work::DRAWN_CLAIM * claims
    }

    /// The work of a year, when running the contracts over it costs so much.
    pub fn work(&self, cost: Pass) -> f64 {
        self.year_cost() + cost.over(self.claims_a_year(), self.active_share())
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
                budget.spend(self.year_cost() * (batch.claims.len() as f64 / self.claims_a_year().max(1e-300)))?;
                visit(&mut group, batch, scratch)
            };
            match self.by_ranks() {
                Some(source) => self.draw_by_ranks(source, years, rng, batch, &mut visit)?,
                None => self.draw_by_years(years, Draws { rng, ahead: Vec::new() }, batch, &mut visit)?,
            }
            Ok(group)
        };
        (0..GROUPS).into_par_iter().map_init(Default::default, each).collect()
    }

    /// Years are ranked by their number of claims, so all that is random about the counts is how many years reach
    /// each. Stratified, year i has the count at quantile (i + U)/years, and its k-th claim the size at i·√pₖ + Uₖ,
    /// modulo 1. Every year is then a true draw, and the group as a whole is far more even than chance would make it.
    fn draw_by_ranks(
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
            let counts = reaching.iter().take_while(|&&count| count > first);
            batch.order = Order::ByRank(counts.map(|count| (count - first).min(width) as usize).collect());
            let mut amounts = std::mem::take(&mut batch.claims.amounts);
            amounts.resize(batch.spans().map(|rank| rank.len()).sum(), 0.0);
            for (rank, span) in batch.spans().enumerate() {
                match PRIMES.get(rank).filter(|_| stratified) {
                    Some(&prime) => {
                        let stride = (f64::from(prime).sqrt().fract() * 2f64.powi(64)) as u64 | 1;
                        fill_evenly(&mut amounts[span], shifts[rank].wrapping_add(first.wrapping_mul(stride)), stride);
                    }
                    None => amounts[span].fill_with(|| open_unit(rng.next_u64())),
                }
            }
            source.sampler.transform(&mut amounts, &mut rng);
            if self.columns.kinds {
                let Kind { class, sum_insured, .. } = source.source.kind_at(0.0);
                batch.claims.classes.resize(amounts.len(), class);
                batch.claims.sums_insured.resize(amounts.len(), sum_insured);
            }
            batch.claims.amounts = amounts;
            if self.columns.times {
                draw_times(batch, &source.source.season, &mut rng);
            }
            visit(batch)?;
        }
        Ok(())
    }

    fn draw_by_years(
        &self,
        years: u64,
        mut draws: Draws,
        batch: &mut Years,
        visit: &mut dyn FnMut(&Years) -> Result<()>,
    ) -> Result<()> {
        let has_claims = self.claims_a_year() > 0.0;
        let width = if has_claims { (BATCH / self.claims_a_year()).clamp(1.0, 4096.0) as u64 } else { years };
        let mut term = vec![Vec::new(); self.term];
        for first in (0..years).step_by(width as usize) {
            let count = width.min(years - first);
            batch.clear();
            batch.term = self.term;
            for _ in (0..count).take_while(|_| has_claims) {
                term.iter_mut().for_each(|losses| self.draw_year(&mut draws, losses));
                if term.iter().any(|losses| !losses.is_empty()) {
                    term.iter().for_each(|losses| batch.push_year(losses, self.columns));
                }
            }
            batch.quiet = (count - batch.active() as u64) as f64;
            visit(batch)?;
        }
        Ok(())
    }

    /// One year's claims from every source, in order of time if times were asked for.
    fn draw_year(&self, Draws { rng, ahead }: &mut Draws, losses: &mut Vec<Loss>) {
        losses.clear();
        ahead.resize(self.sources.len(), Vec::new());
        for (Drawn { source, sampler, at_least, .. }, ahead) in self.sources.iter().zip(ahead) {
            let u = open_unit(rng.next_u64());
            for _ in 0..at_least.partition_point(|chance| *chance > u) {
                if ahead.is_empty() {
                    ahead.resize_with(LOT, || open_unit(rng.next_u64()));
                    sampler.transform(ahead, rng);
                }
                let time = if self.columns.times { source.season.time_of(rng.random()) } else { f64::NAN };
                losses.extend(ahead.pop().map(|amount| Loss { amount, kind: source.kind_at(time), event: None }));
            }
        }
        for table in &self.model.tables {
            let first = losses.len();
            append_table_year(table, rng, losses);
            if self.columns.times && !table.is_timed {
                // Only their order is known, which random times must keep.
                let times = crate::numeric::sorted_distinct(losses[first..].iter().map(|_| rng.random()).collect());
                losses[first..].iter_mut().zip(times).for_each(|(loss, time)| loss.kind.time = time);
            }
        }
        if self.columns.times {
            losses.sort_by(|a, b| a.kind.time.total_cmp(&b.kind.time));
        }
    }
}

/// Appends the claims of a year picked at random. Their events are numbered apart from those already there.
pub fn append_table_year(table: &TablePart, rng: &mut Generator, losses: &mut Vec<Loss>) {
    let first = losses.len() as u64;
    losses.extend(table.year(table.year_at(rng.random())).map(|loss| Loss {
        kind: Kind { class: table.class_numbers[loss.kind.class as usize], ..loss.kind },
        event: loss.event.map(|place| first + place),
        ..loss
    }));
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
    let Order::ByRank(counts) = &batch.order else { return };
    counts.iter().for_each(|&count| to_come[..count].iter_mut().for_each(|claims| *claims += 1.0));
    let mut left = vec![1.0; batch.active()];
    batch.claims.times.clear();
    for &count in counts {
        for (left, to_come) in left[..count].iter_mut().zip(&mut to_come) {
            *left *= open_unit(rng.next_u64()).powf(1.0 / *to_come);
            *to_come -= 1.0;
            batch.claims.times.push(season.time_of(1.0 - *left));
        }
    }
}

/// How many years are simulated if the request does not say, and how many first on the way to a tolerance.
#[derive(Clone, Copy)]
pub struct YearCounts {
    pub usual: f64,
    pub first: f64,
}

/// Runs `attempt` on the years that the settings ask for: a stated number, the usual if that is affordable, or ever
/// more until a tolerance is met. `attempt` returns its result and the relative error, and costs `work` a year.
pub fn years_to_simulate<T>(
    settings: Simulation,
    YearCounts { usual, first }: YearCounts,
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
