//! Ruin within a horizon by simulation. Paths are drawn from a [`Mixture`] of tilts, one for each way to ruin, and
//! weighted back.

use super::mixture::{Aim, Mixture};
use super::surplus::{Accounts, Deficit, is_ruined};
use super::tilt::{Length, Path, Sources};
use super::{Ruined, Surplus, TableYears, Test, too_rare};
use crate::budget::Budget;
use crate::engine::sample::{GROUPS, Generator, YearCounts, group_rng, mean_of_groups, proportion, years_to_simulate};
use crate::engine::{Engine, MethodUsed, Sampling, Simulation};
use crate::loss::{Model, Season, YearTable};
use crate::numeric::{Estimate, sorted_distinct};
use crate::refusal::Result;
use crate::treaty::Ledger;
use crate::work;
use rand::RngExt;
use rayon::prelude::*;

const PATHS: YearCounts = YearCounts { usual: 4e5, first: 2e4 };

/// The search for a capital makes up to so many short runs of so many paths, each aimed at what the last one found.
const PILOT_RUNS: u64 = 12;
const PILOT_PATHS: u64 = 1024;

/// The search ends once a run moves the capital by less than this share.
const CLOSE_ENOUGH: f64 = 0.1;

/// An estimate that is worth no more than so many equally weighted paths cannot judge its own error.
const FEWEST_PATHS: f64 = 20.0;

/// Of the weights of some ruined paths.
#[derive(Clone, Copy, Default)]
struct Sums {
    weights: f64,
    squares: f64,
}

impl Sums {
    fn add(&mut self, other: Self, sign: f64) {
        self.weights += sign * other.weights;
        self.squares += sign * other.squares;
    }

    /// How many equally weighted paths they are worth (Kish 1965).
    fn worth(self) -> f64 {
        if self.squares > 0.0 { self.weights * self.weights / self.squares } else { 0.0 }
    }
}

/// One test along one path.
#[derive(Clone, Default)]
struct Progress {
    deficit: Deficit,
    /// The accounts of layers that run for several years.
    carried: Vec<Ledger>,
    /// How many of its capitals are gone.
    ruined: usize,
}

/// The tests that run on the same paths.
struct Trial<'a> {
    tests: &'a [Test<'a>],
    /// The indices of the test and the capital at which each of the mixture's aims is found.
    aims: Vec<(usize, usize)>,
    mixture: Mixture,
    /// Where paths are years of one table: each test's deficit in each of them, by [`Length`]. Otherwise it is empty.
    known: Vec<[Vec<Deficit>; 2]>,
}

/// Where a curve of probabilities first comes down to a target.
struct Crossing {
    capital: f64,
    /// How far out that may be for lying between two of the capitals that were tried.
    spacing_error: f64,
}

pub struct Paths<'a> {
    sources: Sources<'a>,
    season: Season,
    horizon: f64,
    settings: Simulation,
    budget: &'a Budget,
}

/// The length of the last year, which may be a part of one.
fn last_length(horizon: f64) -> f64 {
    horizon - (horizon.ceil() - 1.0)
}

/// The first and the last of a list, and the one in the middle.
fn ends_and_middle(count: usize) -> impl Iterator<Item = usize> {
    (0..count).filter(move |&i| i == 0 || i == count / 2 || i == count - 1)
}

/// The tests and capitals, by their indices, that the paths are aimed at. The others lie between them.
fn aims(tests: &[Test]) -> Vec<(usize, usize)> {
    let others: Vec<usize> = (1..tests.len()).filter(|&i| tests[i].cedent.has_more_layers(tests[0].cedent)).collect();
    let own = ends_and_middle(tests[0].capitals.len()).map(|capital| (0, capital));
    own.chain(ends_and_middle(others.len()).map(|i| (others[i], 0))).collect()
}

impl<'a> Paths<'a> {
    /// No test's layers may need to know more of the claims than those of `cedent`.
    pub fn new(
        model: &'a Model,
        cedent: &Surplus,
        horizon: f64,
        settings: Simulation,
        budget: &'a Budget,
    ) -> Result<Self> {
        let years = horizon.ceil() * settings.years.unwrap_or(PATHS.usual);
        let sources = Sources::new(model, cedent.programme.columns(model), last_length(horizon), years, budget)?;
        Ok(Self { sources, season: model.season(), horizon, settings, budget })
    }

    fn trial<'t>(&self, tests: &'t [Test], aims: Vec<(usize, usize)>) -> Result<Trial<'t>> {
        let aim = |&(i, capital): &(usize, usize)| Aim { cedent: tests[i].cedent, capital: tests[i].capitals[capital] };
        let tilted: Vec<_> = aims.iter().filter(|_| self.settings.sampling != Sampling::Plain).map(aim).collect();
        let mixture = Mixture::new(&self.sources, &tilted, self.horizon, self.budget)?;
        Ok(Trial { tests, aims, mixture, known: self.known_deficits(tests)? })
    }

    /// A table's years come again and again, so each is run only once, unless it depends on the years before it.
    fn known_deficits(&self, tests: &[Test]) -> Result<Vec<[Vec<Deficit>; 2]>> {
        let is_worth_it = |table: &&YearTable| {
            table.years as f64 <= PATHS.usual * self.horizon && tests[0].cedent.programme.years() == 1
        };
        let Some(table) = self.sources.model.only_table().filter(is_worth_it) else { return Ok(Vec::new()) };
        self.budget.hold(4.0 * work::bytes::NUMBER * (table.years * tests.len()) as f64)?;
        let over = |horizon: f64, cedent: &Surplus| -> Result<_> {
            let (active, without_claims) = TableYears { table, horizon, budget: self.budget }.by_year(cedent)?;
            let mut all = vec![without_claims; table.years];
            active.into_iter().for_each(|(year, deficit)| all[year as usize] = deficit);
            Ok(all)
        };
        let of_test = |test: &Test| match (over(1.0, test.cedent)?, last_length(self.horizon)) {
            (whole, 1.0) => Ok([whole.clone(), whole]),
            (whole, last) => Ok([whole, over(last, test.cedent)?]),
        };
        tests.iter().map(of_test).collect()
    }

    fn path_cost(&self, Trial { tests, mixture, known, .. }: &Trial) -> f64 {
        let running: f64 = tests.iter().map(|test| test.cedent.year_cost(self.sources.claims_a_year())).sum();
        let year = if known.is_empty() {
            self.sources.year_cost() + running
        } else {
            work::KEPT_YEAR * (1 + tests.len()) as f64
        };
        self.horizon.ceil() * mixture.crowding() * year + mixture.weight_cost() * self.sources.drawn.len() as f64
    }

    /// The paths of one group that are ruined at each capital of each test.
    fn group(&self, trial: &Trial, paths: u64, mut rng: Generator) -> Result<Vec<Vec<Sums>>> {
        let Trial { tests, mixture, known, .. } = trial;
        let table = self.sources.model.only_table().filter(|_| !known.is_empty());
        // Entry i holds the paths that have lost just i of the capitals.
        let mut sums: Vec<_> = tests.iter().map(|test| vec![Sums::default(); test.capitals.len() + 1]).collect();
        let (mut path, mut accounts, mut progress) = (Path::default(), Accounts::default(), Vec::new());
        let (cost, years, offset) = (self.path_cost(trial), self.horizon.ceil() as u64, rng.random::<f64>());
        let mut tab = self.budget.tab();
        for number in 0..paths {
            tab.spend(cost)?;
            let tilt = mixture.pick((number as f64 + offset) / paths as f64);
            path.restart();
            progress.clear();
            progress.resize(tests.len(), Progress::default());
            for year in 1..=years {
                let (length, duration) =
                    if year == years { (Length::Last, last_length(self.horizon)) } else { (Length::Whole, 1.0) };
                let picked = table.map(|table| table.year_at(rng.random()) as usize);
                if picked.is_none() {
                    self.sources.draw(tilt, length, &mut rng, &mut path);
                }
                // A ruin has the weight of the path up to the end of its year.
                let mut weight = None;
                for (i, (test, progress)) in tests.iter().zip(&mut progress).enumerate() {
                    let own = match picked {
                        Some(picked) => known[i][length as usize][picked],
                        None => test.cedent.run_year(
                            &path.year,
                            year,
                            duration,
                            &self.season,
                            &mut progress.carried,
                            &mut accounts,
                        ),
                    };
                    progress.deficit = progress.deficit.then(own);
                    let is_lost = |capital: &f64| is_ruined(*capital, progress.deficit.deepest);
                    if test.capitals.get(progress.ruined).is_some_and(is_lost) {
                        let weight = *weight.get_or_insert_with(|| mixture.weight(&path));
                        let own = Sums { weights: weight, squares: weight * weight };
                        sums[i][progress.ruined].add(own, -1.0);
                        progress.ruined = test.capitals.partition_point(is_lost);
                        sums[i][progress.ruined].add(own, 1.0);
                    }
                }
                if tests.iter().zip(&progress).all(|(test, progress)| progress.ruined == test.capitals.len()) {
                    break;
                }
            }
        }
        // Summed from the largest capital down, so that small weights are not lost beside large ones.
        for sums in &mut sums {
            for i in (1..sums.len()).rev() {
                let beyond = sums[i];
                sums[i - 1].add(beyond, 1.0);
            }
            sums.remove(0);
        }
        Ok(sums)
    }

    fn simulate(&self, trial: &Trial, paths: u64, seed: u64) -> Result<Vec<Vec<Ruined>>> {
        let Trial { tests, aims, mixture, .. } = trial;
        let each = paths.div_ceil(GROUPS);
        let group = |number: u64| self.group(trial, each, group_rng(seed, number));
        let groups = (0..GROUPS).into_par_iter().map(group).collect::<Result<Vec<_>>>()?;
        let (paths, at) = ((each * GROUPS) as f64, |test: usize, capital: usize| {
            groups.iter().map(move |group| group[test][capital])
        });
        // An aim's blind spot, as a share of its probability, holds for the figures that are nearest it in size.
        let probability = |&(test, capital): &(usize, usize)| at(test, capital).map(|sums| sums.weights).sum::<f64>();
        let blind_spots = aims.iter().map(|aim| probability(aim) / paths).zip(&mixture.blind_spots);
        let blind_spots: Vec<_> = blind_spots.filter(|(probability, _)| *probability > 0.0).collect();
        let unseen = |value: f64| {
            let distance = |other: f64| (other / value).ln().abs();
            let nearest = blind_spots.iter().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
            nearest.map_or(0.0, |(probability, blind_spot)| blind_spot.error(paths) * value / probability)
        };
        let ruined = |test: usize, capital: usize| {
            let groups: Vec<f64> = at(test, capital).map(|sums| sums.weights.max(0.0) / each as f64).collect();
            let (mean, mut all) = (mean_of_groups(&groups), Sums::default());
            at(test, capital).for_each(|sums| all.add(sums, 1.0));
            // Where few paths carry the estimate, or few survive, only the untilted ones bound it.
            let plain_paths = paths * mixture.plain_share();
            let rough = all.worth() <= FEWEST_PATHS || (1.0 - mean.value) * plain_paths < FEWEST_PATHS;
            let floor = if rough { proportion(mean.value, plain_paths).error } else { 0.0 };
            let error = (mean.error + unseen(mean.value)).max(floor).hypot(self.table_error(mean.value));
            Ruined { probability: Estimate::closed_form(mean.value.min(1.0)).with_error_at_least(error), groups }
        };
        let of_test = |(i, test): (usize, &Test)| (0..test.capitals.len()).map(|capital| ruined(i, capital)).collect();
        Ok(tests.iter().enumerate().map(of_test).collect())
    }

    /// A table's own length allows no better than this, by Hoeffding's (1948) bound on a U-statistic's variance.
    fn table_error(&self, probability: f64) -> f64 {
        let table = self.sources.model.only_table();
        table.map_or(0.0, |table| proportion(probability, table.effective_years / self.horizon.ceil()).error)
    }

    fn method(&self, paths: u64) -> MethodUsed {
        let Simulation { seed, tolerance, sampling, .. } = self.settings;
        MethodUsed {
            engine: Engine::Simulation,
            paths: Some(paths.next_multiple_of(GROUPS)),
            seed: Some(seed),
            sampling: (sampling == Sampling::Plain).then_some(sampling),
            tolerance,
            ..MethodUsed::default()
        }
    }

    /// Runs every test on the same paths.
    pub fn probabilities(&self, tests: &[Test]) -> Result<(Vec<Vec<Ruined>>, MethodUsed)> {
        let trial = self.trial(tests, aims(tests))?;
        years_to_simulate(self.settings, PATHS, self.path_cost(&trial), self.budget, |paths| {
            let ruined = self.simulate(&trial, paths, self.settings.seed)?;
            let error = ruined[0][0].probability.error / ruined[0][0].probability.value;
            Ok(((ruined, self.method(paths)), error))
        })
    }

    /// The least capital with at most this probability of ruin: a quantile of the deepest deficit.
    pub fn capital(&self, cedent: &Surplus, target: f64) -> Result<(Estimate, MethodUsed)> {
        let specimens = self.sources.specimens();
        let mut guess = specimens.iter().map(|classes| classes[1][0]).fold(cedent.income.abs().max(1e-60), f64::max);
        guess = self.sources.model.tables.iter().map(|table| table.largest_loss).fold(guess, f64::max);
        // Without a source to tilt there is nothing to aim.
        for run in (0..PILOT_RUNS).take_while(|_| !specimens.is_empty()) {
            let curve = Curve::around(guess);
            let ruined = self.simulate(
                &self.trial(&[curve.test(cedent)], curve.aim())?,
                PILOT_PATHS,
                !self.settings.seed ^ run,
            )?;
            let found = curve.crossing(&ruined[0], target, 0.0).map_or(guess, |found| found.capital);
            if found == 0.0 || (found / std::mem::replace(&mut guess, found) - 1.0).abs() < CLOSE_ENOUGH {
                break;
            }
        }
        let curve = Curve::around(guess);
        let tests = [curve.test(cedent)];
        let trial = self.trial(&tests, curve.aim())?;
        years_to_simulate(self.settings, PATHS, self.path_cost(&trial), self.budget, |paths| {
            let ruined = self.simulate(&trial, paths, self.settings.seed)?.swap_remove(0);
            let [Some(low), Some(found), Some(high)] =
                [-1.0, 0.0, 1.0].map(|errors| curve.crossing(&ruined, target, errors))
            else {
                return Err(too_rare());
            };
            let error = (high.capital - found.capital).max(found.capital - low.capital).max(found.spacing_error);
            Ok(((Estimate::new(found.capital, error), self.method(paths)), error / found.capital))
        })
    }
}

/// Capitals that lie close together around a guess.
struct Curve {
    capitals: Vec<f64>,
    guess: usize,
}

impl Curve {
    fn around(guess: f64) -> Self {
        // They lie 0.7% apart near the guess, and reach some 10¹¹ times as high and as low.
        let around = (-600..=600).map(|i| guess * (f64::from(i) / 150.0).sinh().exp());
        let capitals = sorted_distinct(around.chain([0.0]).collect());
        Self { guess: capitals.partition_point(|capital| *capital < guess), capitals }
    }

    fn test<'a>(&'a self, cedent: &'a Surplus) -> Test<'a> {
        Test { cedent, capitals: &self.capitals }
    }

    fn aim(&self) -> Vec<(usize, usize)> {
        vec![(0, self.guess)]
    }

    /// Where the probability, moved by so many of its errors, first meets the target.
    fn crossing(&self, ruined: &[Ruined], target: f64, errors: f64) -> Option<Crossing> {
        let at = |i: usize| ruined[i].probability.value + errors * ruined[i].probability.error;
        let after = (0..self.capitals.len()).find(|&i| at(i) <= target)?;
        let before = after.saturating_sub(1);
        let part = if after > 0 { (at(before) - target) / (at(before) - at(after)) } else { 0.0 };
        let (spacing, jumps) = (self.capitals[after] - self.capitals[before], at(after) < at(before) / 2.0);
        Some(Crossing {
            capital: self.capitals[before] + part * spacing,
            spacing_error: if jumps { spacing } else { spacing / 20.0 },
        })
    }
}
