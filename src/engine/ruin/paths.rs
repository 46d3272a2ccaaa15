//! Ruin within a horizon by simulation, with importance sampling.
//!
//! Trial runs learn which claims ruin the cedent, by the cross-entropy method (Rubinstein 1997). Paths then come from a
//! mixture of that tilt, half of it and none (Hesterberg 1995), so no weight exceeds 4 however poor the tilt.

use super::Surplus;
use super::tilt::{ByClass, CLASSES, DrawnYear, Sources, Tilt};
use crate::budget::Budget;
use crate::engine::sample::{GROUPS, Stream, group_rng, proportion, years_to_simulate};
use crate::engine::{Engine, MethodUsed, Sampling, Simulation};
use crate::loss::{Loss, Model, Season, YearTable};
use crate::numeric::special::student_95;
use crate::numeric::{Estimate, sorted_distinct};
use crate::refusal::{Refusal, Result};
use crate::treaty::Ledger;
use rayon::prelude::*;

/// The powers of the tilt, and the one that each path in turn is drawn with.
const POWERS: [f64; 3] = [0.0, 0.5, 1.0];
const TURNS: [usize; 4] = [0, 1, 2, 2];
/// Each trial run aims at what this share of its paths reach.
const ELITE: f64 = 0.15;
const MOST_TRIALS: u64 = 24;

/// A probability of ruin, with each group of paths' own estimate of it.
#[derive(Clone, Debug)]
pub struct Ruined {
    pub probability: Estimate,
    groups: Vec<f64>,
}

impl Ruined {
    pub fn known(probability: Estimate) -> Self {
        Self { probability, groups: Vec::new() }
    }

    /// Whether it is the larger beyond doubt. On common paths, much of the error is common too.
    pub fn exceeds(&self, other: &Self) -> bool {
        let gaps: Vec<f64> = self.groups.iter().zip(&other.groups).map(|(own, other)| own - other).collect();
        let doubt =
            if gaps.is_empty() { self.probability.error + other.probability.error } else { mean_of(&gaps).error };
        self.probability.value - other.probability.value > doubt
    }
}

fn mean_of(groups: &[f64]) -> Estimate {
    let (count, mean) = (groups.len() as f64, groups.iter().sum::<f64>() / groups.len() as f64);
    let squares: f64 = groups.iter().map(|value| (value - mean).powi(2)).sum();
    Estimate::new(mean, student_95(groups.len().max(2) - 1) * (squares / (count * (count - 1.0))).sqrt())
}

/// A claim somewhat too small to ruin the cedent alone does so with the help of others. Trial runs seldom see that, and
/// if the paths saw it as seldom, the estimate would be low and its error too small. So each class below the favoured
/// ones keeps a share of the paths. `usual` is a class's expected claims on a path.
fn guard_near_misses(ln_factors: &mut [f64; CLASSES], usual: impl Fn(usize) -> f64) {
    let favoured = (0..CLASSES).rfind(|&class| usual(class) * ln_factors[class].exp() >= 0.1).unwrap_or(0);
    for class in (0..favoured).filter(|&class| usual(class) > 0.0) {
        let least = 0.5 / (favoured - class + 1) as f64 / usual(class);
        ln_factors[class] = ln_factors[class].max(least.ln().min(ln_factors[favoured]));
    }
}

/// A cedent, and the capitals at which it is tested, in rising order.
pub type Test<'a> = (&'a Surplus, &'a [f64]);

/// One cedent along one path: by how much outgo exceeds income, now and at the worst so far.
#[derive(Clone, Copy, Default)]
struct Deficit {
    now: f64,
    deepest: f64,
}

#[derive(Default)]
struct Scratch {
    year: DrawnYear,
    ledgers: Vec<Ledger>,
}

pub struct Paths<'a> {
    sources: Sources<'a>,
    /// A table whose years are themselves the paths.
    read: Option<&'a YearTable>,
    season: Season,
    years: u64,
    /// The length of the last year.
    last: f64,
    settings: Simulation,
    budget: &'a Budget,
}

impl<'a> Paths<'a> {
    pub fn new(model: &'a Model, horizon: f64, settings: Simulation, budget: &'a Budget) -> Result<Self> {
        let (years, last) = (horizon.ceil(), horizon - (horizon.ceil() - 1.0));
        let read = model.only_table().filter(|_| years <= 1.0);
        let sources = Sources::new(model, last, years * settings.years.unwrap_or(1e6), budget)?;
        Ok(Self { sources, read, season: model.season(), years: years as u64, last, settings, budget })
    }

    fn path_cost(&self, cedents: &[&Surplus]) -> f64 {
        let (drawing, claims) = self.sources.cost();
        let running: f64 =
            cedents.iter().map(|cedent| 5.0 + claims * (2.0 + 6.0 * cedent.programme.layers.len() as f64)).sum();
        self.years as f64 * (drawing + running)
    }

    fn tilts(&self, ln_factors: &ByClass) -> [Tilt; 3] {
        POWERS.map(|power| self.sources.tilted(ln_factors, power))
    }

    fn tilted_cost(&self, tests: &[Test], tilts: &[Tilt; 3]) -> f64 {
        let crowding = TURNS.iter().map(|&turn| tilts[turn].crowding).sum::<f64>() / TURNS.len() as f64;
        crowding * self.path_cost(&tests.iter().map(|test| test.0).collect::<Vec<_>>())
    }

    fn advance(&self, deficit: &mut Deficit, cedent: &Surplus, claims: &[Loss], last: bool, ledgers: &mut Vec<Ledger>) {
        let (deepest, change) = cedent.run_year(claims, if last { self.last } else { 1.0 }, &self.season, ledgers);
        *deficit = Deficit { deepest: deficit.deepest.max(deficit.now + deepest), now: deficit.now + change };
    }

    /// A trial path that ends at `level`: its deepest deficit and its weight. `visit` sees each year's classes.
    fn trial(
        &self,
        cedent: &Surplus,
        (tilt, ln_factors): (&Tilt, &ByClass),
        level: f64,
        mut rng: Stream,
        mut visit: impl FnMut(&[(usize, usize)], bool),
    ) -> (f64, f64) {
        let (mut scratch, mut deficit, mut ln_ratio) = (Scratch::default(), Deficit::default(), 0.0);
        for last in (1..=self.years).map(|year| year == self.years) {
            self.sources.draw(tilt, last, &mut rng, &mut scratch.year);
            ln_ratio -= tilt.ln_ratio(&scratch.year, scratch.year.ln_product(ln_factors), last);
            self.advance(&mut deficit, cedent, &scratch.year.claims, last, &mut scratch.ledgers);
            visit(&scratch.year.classes, last);
            if deficit.deepest > level {
                break;
            }
        }
        (deficit.deepest, ln_ratio.exp())
    }

    /// The factors under which the cedent's deficit often exceeds `capital`, or else the capital with the probability
    /// `target`. Also returns the level that they aim at.
    fn learn(&self, cedent: &Surplus, capital: f64, target: f64) -> Result<(ByClass, f64)> {
        let (mut ln_factors, mut level) = (vec![[0.0; CLASSES]; self.sources.model.sources.len()], -1.0);
        let cost = self.path_cost(&[cedent]) + 200.0;
        let count = (self.settings.years.unwrap_or(2e5) / 50.0).min(1e7 / cost).clamp(400.0, 3000.0) as u64;
        let mut had_arrived = false;
        let expected = [false, true].map(|last| self.sources.expected(last));
        for round in 0..MOST_TRIALS {
            let too_long = || "A path holds too many claims. Shorten the `horizon`.".to_owned();
            let tilt = (&self.sources.tilted(&ln_factors, 1.0), &ln_factors);
            let work = 2.0 * cost * tilt.0.crowding * count as f64;
            self.budget.plan(work, too_long)?;
            self.budget.spend(work)?;
            let rng = |path: u64| group_rng(!self.settings.seed, round * count + path);
            let mut ends: Vec<(f64, f64)> = (0..count)
                .into_par_iter()
                .map(|path| self.trial(cedent, tilt, capital, rng(path), |_, _| {}))
                .collect();
            let reached: Vec<f64> = ends.iter().map(|end| end.0).collect();
            ends.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            let elite = (ELITE * count as f64) as usize;
            let mut beyond =
                ends.iter().scan(0.0, |sum, end| Some(*sum + end.1 / count as f64).inspect(|next| *sum = *next));
            let rank = beyond.position(|probability| probability > target).filter(|_| target > 0.0).unwrap_or(0);
            let (next, arrived) = (ends[rank.max(elite)].0.min(capital), rank >= elite || ends[elite].0 >= capital);
            if self.sources.model.sources.is_empty() || self.settings.sampling == Sampling::Plain || ends[0].0 <= next {
                return Ok((ln_factors, ends[0].0));
            }
            let (mut seen, mut usual, mut weights) = (vec![[0.0; CLASSES]; ln_factors.len()], [0.0; 2], (0.0, 0.0));
            for path in (0..count).filter(|&path| reached[path as usize] > next) {
                let (mut classes, mut years) = (Vec::new(), [0.0; 2]);
                let (_, weight) = self.trial(cedent, tilt, next, rng(path), |year, last| {
                    classes.extend_from_slice(year);
                    years[usize::from(last)] += 1.0;
                });
                classes.iter().for_each(|&(source, class)| seen[source][class] += weight);
                (usual, weights) =
                    ([0, 1].map(|i| usual[i] + weight * years[i]), (weights.0 + weight, weights.1 + weight * weight));
            }
            let usual = |source: usize, class: usize| {
                usual[0] * expected[0][source][class] + usual[1] * expected[1][source][class]
            };
            for (source, ln_factors) in ln_factors.iter_mut().enumerate() {
                // A class that is seldom seen follows the trend of those before it. Larger claims are never less favoured.
                let (mut factor, mut growth) = (0.0, 0.0);
                for (class, ln_factor) in ln_factors.iter_mut().enumerate() {
                    let (claims, trend) = (seen[source][class] * weights.0 / weights.1, factor + growth);
                    let own = (seen[source][class] / usual(source, class)).ln();
                    let learnt = if own.is_finite() { trend + (own - trend) * claims / (claims + 3.0) } else { trend };
                    let learnt = if class == 0 { learnt.clamp(-2.0, 40.0) } else { learnt.clamp(factor, 40.0) };
                    growth = if class == 0 { 0.0 } else { (learnt - factor).midpoint(growth).min(0.5) };
                    (factor, *ln_factor) = (learnt, learnt);
                }
                guard_near_misses(ln_factors, |class| usual(source, class) / weights.0);
            }
            // The first run to arrive was drawn for a lower level, so one more is made.
            if (arrived && (round == 0 || had_arrived)) || (!arrived && next <= level && round > 2) {
                return Ok((ln_factors, next));
            }
            had_arrived = arrived;
            level = next;
        }
        Ok((ln_factors, level))
    }

    /// Σ weight and Σ weight² of the paths ruined at each capital of each test, for one group of paths.
    fn group(
        &self,
        tests: &[Test],
        (tilts, ln_factors): (&[Tilt; 3], &ByClass),
        paths: u64,
        mut rng: Stream,
    ) -> Result<Vec<Vec<[f64; 2]>>> {
        let mut changes: Vec<_> = tests.iter().map(|(_, capitals)| vec![[0.0; 2]; capitals.len() + 1]).collect();
        let (mut scratch, mut deficits) = (Scratch::default(), vec![(Deficit::default(), 0); tests.len()]);
        let cost = self.tilted_cost(tests, tilts);
        let stride = (1e5 / cost) as u64 + 1;
        for path in 0..paths {
            if path % stride == 0 {
                self.budget.spend(cost * stride.min(paths - path) as f64)?;
            }
            deficits.fill((Deficit::default(), 0));
            let (tilt, mut ln_ratios) = (&tilts[TURNS[path as usize % TURNS.len()]], [0.0; 3]);
            for last in (1..=self.years).map(|year| year == self.years) {
                self.sources.draw(tilt, last, &mut rng, &mut scratch.year);
                let ln_product = scratch.year.ln_product(ln_factors);
                (1..3).for_each(|i| ln_ratios[i] += tilts[i].ln_ratio(&scratch.year, ln_product, last));
                let (mut weight, mut alive) = (None, false);
                for (((cedent, capitals), (deficit, ruined)), changes) in
                    tests.iter().zip(&mut deficits).zip(&mut changes)
                {
                    self.advance(deficit, cedent, &scratch.year.claims, last, &mut scratch.ledgers);
                    if capitals.get(*ruined).is_some_and(|capital| deficit.deepest > *capital) {
                        // The weight is that of the path up to the year of its ruin.
                        let ratio = |i: usize| f64::exp(ln_ratios[i]);
                        let weight = *weight.get_or_insert_with(|| 4.0 / (1.0 + ratio(1) + 2.0 * ratio(2)));
                        let now = capitals.partition_point(|capital| *capital < deficit.deepest);
                        for (index, sign) in [(now, 1.0), (std::mem::replace(ruined, now), -1.0)] {
                            changes[index] =
                                [changes[index][0] + sign * weight, changes[index][1] + sign * weight * weight];
                        }
                    }
                    alive |= *ruined < capitals.len();
                }
                if !alive {
                    break;
                }
            }
        }
        // Summed from the largest capital down, so that small weights are not lost beside large ones.
        for changes in &mut changes {
            (1..changes.len()).rev().for_each(|i| changes[i - 1] = [0, 1].map(|k| changes[i - 1][k] + changes[i][k]));
            changes.remove(0);
        }
        Ok(changes)
    }

    fn simulate(&self, tests: &[Test], ln_factors: &ByClass, paths: u64) -> Result<Vec<Vec<Ruined>>> {
        let (tilts, each) = (self.tilts(ln_factors), Self::paths_in_group(paths));
        let group = |number: u64| self.group(tests, (&tilts, ln_factors), each, group_rng(self.settings.seed, number));
        let groups = (0..GROUPS).into_par_iter().map(group).collect::<Result<Vec<_>>>()?;
        let tilted = ln_factors.iter().flatten().any(|ln| *ln != 0.0);
        let plain_paths = (each * GROUPS) as f64 / if tilted { TURNS.len() as f64 } else { 1.0 };
        let ruined = |test: usize, capital: usize| {
            let sums = || groups.iter().map(|group| group[test][capital]);
            let means: Vec<f64> = sums().map(|sum| sum[0].max(0.0) / each as f64).collect();
            let (mean, [sum, squares]) = (mean_of(&means), [0, 1].map(|k| sums().map(|sum| sum[k]).sum::<f64>()));
            // Where few paths carry the estimate, or few survive, only the untilted ones bound it.
            let rough = sum * sum <= 20.0 * squares || (1.0 - mean.value) * plain_paths < 20.0;
            let floor = if rough { proportion(mean.value, plain_paths).error } else { 1e-17 * self.years as f64 };
            // A table's own length allows no better than this, by Hoeffding's (1948) bound on a U-statistic's variance.
            let table = self
                .sources
                .model
                .only_table()
                .map_or(0.0, |table| proportion(mean.value, table.effective_years / self.years as f64).error);
            Ruined {
                probability: Estimate::new(mean.value.min(1.0), mean.error.max(floor).hypot(table)),
                groups: means,
            }
        };
        Ok(tests
            .iter()
            .enumerate()
            .map(|(test, (_, capitals))| (0..capitals.len()).map(|capital| ruined(test, capital)).collect())
            .collect())
    }

    fn paths_in_group(paths: u64) -> u64 {
        paths.div_ceil(GROUPS).next_multiple_of(TURNS.len() as u64)
    }

    /// Each of a table's years with its weight, and the cedent's deepest deficit in it.
    fn deficits(&self, table: &YearTable, cedent: &Surplus) -> Result<Vec<(f64, f64)>> {
        self.budget.spend(
            self.path_cost(&[cedent]).min(30.0 + 20.0 * table.claims_a_year())
                * table.years.min(table.losses.len()) as f64,
        )?;
        let (mut ledgers, mut quiet) = (Vec::new(), 1.0);
        let mut deepest = |claims: &[Loss]| cedent.run_year(claims, self.last, &self.season, &mut ledgers).0;
        let mut years: Vec<_> = table
            .losses
            .chunk_by(|a, b| a.year == b.year)
            .map(|claims| (deepest(claims), table.probability_of(claims[0].year)))
            .collect();
        years.iter().for_each(|year| quiet -= year.1);
        years.push((deepest(&[]), if quiet > 1e-12 { quiet } else { 0.0 }));
        Ok(years)
    }

    fn method(&self, paths: u64) -> MethodUsed {
        let Simulation { seed, tolerance, sampling, .. } = self.settings;
        match self.read {
            Some(table) => {
                MethodUsed { engine: Engine::Table, years: Some(table.years as u64), ..MethodUsed::default() }
            }
            None => MethodUsed {
                engine: Engine::Simulation,
                paths: Some(Self::paths_in_group(paths) * GROUPS),
                seed: Some(seed),
                sampling: (sampling == Sampling::Plain).then_some(sampling),
                tolerance,
                ..MethodUsed::default()
            },
        }
    }

    /// Runs every test on the same paths. They are tilted towards the first test's first capital.
    pub fn probabilities(&self, tests: &[Test]) -> Result<(Vec<Vec<Ruined>>, MethodUsed)> {
        if let Some(table) = self.read {
            let each = |(cedent, capitals): &Test| {
                let years = self.deficits(table, cedent)?;
                self.budget.spend((years.len() * capitals.len()) as f64)?;
                let ruined =
                    |capital: &f64| years.iter().filter(|year| year.0 > *capital).fold(0.0, |sum, year| sum + year.1);
                Ok(capitals
                    .iter()
                    .map(|capital| Ruined::known(proportion(ruined(capital), table.effective_years)))
                    .collect())
            };
            return Ok((tests.iter().map(each).collect::<Result<_>>()?, self.method(0)));
        }
        let (ln_factors, _) = self.learn(tests[0].0, tests[0].1[0], 0.0)?;
        let cost = self.tilted_cost(tests, &self.tilts(&ln_factors));
        years_to_simulate(self.settings, (4e5, 2e4), cost, self.budget, |paths| {
            let ruined = self.simulate(tests, &ln_factors, paths)?;
            let error = ruined[0][0].probability.error / ruined[0][0].probability.value;
            Ok(((ruined, self.method(paths)), error))
        })
    }

    /// The least capital with at most this probability of ruin: a quantile of the deepest deficit.
    pub fn capital(&self, cedent: &Surplus, target: f64) -> Result<(Estimate, MethodUsed)> {
        let too_rare = || {
            Refusal::no_solution(
                "Too few paths or years come near this target to tell the capital. Raise it, or use more.",
            )
            .at("target_probability")
        };
        if let Some(table) = self.read {
            let mut years = self.deficits(table, cedent)?;
            let reach = proportion(target, table.effective_years).error;
            let [low, capital, high] = [target + reach, target, target - reach]
                .map(|tail| crate::numeric::discrete::quantile(&mut years, (1.0 - tail).max(0.0)).0);
            // Where the interval runs past the table's worst year, it is taken to run as far again.
            let above = (high - capital) * if target > reach { 1.0 } else { 2.0 };
            let found = (Estimate::new(capital, above.max(capital - low)), self.method(0));
            return (target * table.effective_years >= 1.0).then_some(found).ok_or_else(too_rare);
        }
        let (ln_factors, level) = self.learn(cedent, f64::INFINITY, target)?;
        let around = (0..=1200).map(|i| level * (f64::from(i - 600) / 150.0).sinh().exp().max(0.0));
        let capitals = sorted_distinct(around.chain([0.0]).collect());
        let cost = self.tilted_cost(&[(cedent, &capitals)], &self.tilts(&ln_factors));
        years_to_simulate(self.settings, (4e5, 2e4), cost, self.budget, |paths| {
            let ruined = self.simulate(&[(cedent, &capitals)], &ln_factors, paths)?.swap_remove(0);
            // The capitals on either side of where the probability, moved by so many errors, first meets the target.
            let crossing = |errors: f64| {
                let at = |i: usize| ruined[i].probability.value + errors * ruined[i].probability.error;
                let after = (0..capitals.len()).find(|&i| at(i) <= target)?;
                let before = after.saturating_sub(1);
                let part = if after > 0 { (at(before) - target) / (at(before) - at(after)) } else { 0.0 };
                Some((
                    capitals[before] + part * (capitals[after] - capitals[before]),
                    at(after) < at(before) / 2.0,
                    capitals[after] - capitals[before],
                ))
            };
            let (Some(low), Some((capital, jumps, cell)), Some(high)) = (crossing(-1.0), crossing(0.0), crossing(1.0))
            else {
                return Err(too_rare());
            };
            let error = (high.0 - capital).max(capital - low.0).max(if jumps { cell } else { cell / 20.0 });
            Ok(((Estimate::new(capital, error), self.method(paths)), error / capital))
        })
    }
}
