//! A distorted mean of years as a weighted sum: ranked from the worst, each year weighs what the distortion gains over
//! its probability. Each figure is taken on all the years and again on parts of them, which gives its error.

use super::contract::SharedYears;
use crate::budget::Budget;
use crate::engine::sample::Resampling;
use crate::numeric::Estimate;
use crate::numeric::discrete::quantile;
use crate::refusal::Result;
use crate::risk::Distortion;
use crate::work;

/// Results that differ by less than this share of their size differ by rounding, and are tied.
const TIED: f64 = 1e-12;

/// One figure: first on all the years, and then on each part of them.
pub struct Replicates(Vec<f64>);

impl Replicates {
    pub fn combined(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(own, other)| combine(*own, *other)).collect())
    }
}

/// For each replicate, the years that count in it, with their weights.
pub struct Weights(Vec<Vec<(u32, f64)>>);

impl Weights {
    pub fn applied_to(&self, results: &[f64]) -> Replicates {
        let sum = |years: &Vec<(u32, f64)>| {
            years.iter().fold(0.0, |sum, &(year, weight)| sum + weight * results[year as usize])
        };
        Replicates(self.0.iter().map(sum).collect())
    }
}

#[derive(Clone, Copy)]
struct Ranked {
    result: f64,
    year: u32,
    batch: u32,
}

/// The years of one replicate.
struct Part {
    weight: f64,
    /// Where the years weigh the same: g at each number of them, for as long as it is below 1.
    distorted: Option<Vec<f64>>,
}

pub struct Ranking<'a> {
    measure: &'a Distortion,
    resampling: Resampling,
    /// By year.
    batches: Vec<u32>,
    weights: Vec<f64>,
    parts: Vec<Part>,
    /// For each batch, the replicates that its years belong to.
    members: Vec<Vec<usize>>,
    /// The share of the years, from the worst, that any replicate can give weight to.
    reach: f64,
    budget: &'a Budget,
}

impl<'a> Ranking<'a> {
    pub fn new(years: &SharedYears, measure: &'a Distortion, budget: &'a Budget) -> Result<Self> {
        /// The columns by year that one thread holds at a time.
        const COLUMNS: f64 = 12.0;
        let (table, count) = (&*years.table, years.count as f64);
        budget.hold(COLUMNS * work::bytes::NUMBER * count * rayon::current_num_threads().min(4) as f64)?;
        budget.spend(work::RANKED_YEAR * count)?;

        let resampling = Resampling::by_size((measure.weighed_share() * count) as usize).of_groups(table.groups.len());
        let batch_count = resampling.count();
        let every_year = 0..years.count as u32;
        let batches: Vec<u32> =
            every_year.clone().map(|year| (table.calendar.group_of(year) % batch_count) as u32).collect();
        let weights: Vec<f64> = every_year.map(|year| table.weight(year)).collect();
        let replicates_of = |batch: usize| {
            let parts = (0..resampling.parts()).filter(move |&part| resampling.includes(part, batch));
            [0].into_iter().chain(parts.map(|part| part + 1)).collect()
        };
        let members = (0..batch_count).map(replicates_of).collect();
        let mut ranking =
            Self { measure, resampling, batches, weights, parts: Vec::new(), members, reach: 1.0, budget };

        let sizes = ranking.sums(|_| 1.0);
        if let Resampling::Jackknife(_) = resampling {
            let smallest = sizes.iter().copied().fold(count, f64::min);
            ranking.reach = (measure.weighed_share() + 1.0 - smallest / count + 1.0 / count).min(1.0);
        }
        let are_equal = table.calendar.weights.is_empty();
        let part = |weight: f64| {
            let reached = (measure.weighed_share() * weight).ceil() as usize + 1;
            budget.spend(work::DISTORTED * reached as f64)?;
            let distorted = are_equal.then(|| (0..=reached).map(|years| measure.at(years as f64 / weight)).collect());
            Ok(Part { weight, distorted })
        };
        ranking.parts = sizes.into_iter().map(part).collect::<Result<_>>()?;
        Ok(ranking)
    }

    /// Refuses at once if the years cannot be ranked so many times.
    pub fn plan(&self, times: usize) -> Result<()> {
        let least = times as f64 * work::BOOK_YEAR * self.weights.len() as f64;
        self.budget.plan(least, || "Send fewer contracts.".into())
    }

    pub fn estimate(&self, figure: &Replicates) -> Result<Estimate> {
        let parts = figure.0[1..].iter().map(|part| Ok(Estimate::bare(*part)));
        self.resampling.with_errors(Estimate::bare(figure.0[0]), parts)
    }

    pub fn means(&self, results: &[f64]) -> Replicates {
        let sums = self.sums(|year| results[year]);
        Replicates(sums.iter().zip(&self.parts).map(|(sum, part)| sum / part.weight).collect())
    }

    /// The distorted mean of these results. The order of tied years does not matter to it.
    pub fn risk(&self, results: &[f64]) -> Result<Replicates> {
        let (mut passed, mut risks) = (vec![Passed::default(); self.parts.len()], vec![0.0; self.parts.len()]);
        // Years without a loss add nothing, unless gains are ranked after them.
        let has_gains = results.iter().any(|result| *result < 0.0);
        for year in self.ranked(results, |result| has_gains || result > 0.0)? {
            for &i in &self.members[year.batch as usize] {
                risks[i] += year.result * self.gain(i, &mut passed[i], self.weights[year.year as usize]);
            }
        }
        Ok(Replicates(risks))
    }

    /// The weight of each year in the distorted mean of these results. Tied years share theirs by their probabilities.
    pub fn weights(&self, results: &[f64]) -> Result<Weights> {
        let (mut passed, mut all) = (vec![Passed::default(); self.parts.len()], vec![Vec::new(); self.parts.len()]);
        let mut tied_in: Vec<Vec<(u32, f64)>> = vec![Vec::new(); self.parts.len()];
        let are_tied = |a: &Ranked, b: &Ranked| a.result - b.result <= TIED * a.result.abs();
        for tied in self.ranked(results, |_| true)?.chunk_by(are_tied) {
            for Ranked { year, batch, .. } in tied {
                self.members[*batch as usize]
                    .iter()
                    .for_each(|&i| tied_in[i].push((*year, self.weights[*year as usize])));
            }
            for (i, years) in tied_in.iter_mut().enumerate().filter(|(_, years)| !years.is_empty()) {
                let together: f64 = years.iter().map(|year| year.1).sum();
                let gain = self.gain(i, &mut passed[i], together);
                all[i].extend(years.drain(..).filter(|_| gain > 0.0).map(|(year, own)| (year, gain * own / together)));
            }
        }
        Ok(Weights(all))
    }

    /// Each replicate's weighted sum of a function of the year.
    fn sums(&self, of_year: impl Fn(usize) -> f64) -> Vec<f64> {
        let (mut by_batch, mut sums) = (vec![0.0; self.members.len()], vec![0.0; self.resampling.parts() + 1]);
        for (year, (batch, weight)) in self.batches.iter().zip(&self.weights).enumerate() {
            by_batch[*batch as usize] += weight * of_year(year);
        }
        for (own, members) in by_batch.iter().zip(&self.members) {
            members.iter().for_each(|&i| sums[i] += own);
        }
        sums
    }

    /// The `wanted` years that are within reach, from the worst.
    fn ranked(&self, results: &[f64], wanted: impl Fn(f64) -> bool) -> Result<Vec<Ranked>> {
        self.budget.spend(work::BOOK_YEAR * results.len() as f64)?;
        let mut floor = f64::NEG_INFINITY;
        if self.reach < 1.0 {
            let mut atoms: Vec<_> = results.iter().copied().zip(self.weights.iter().copied()).collect();
            floor = quantile(&mut atoms, 1.0 - self.reach).0;
            floor -= TIED * floor.abs();
        }
        let years =
            (0..).zip(results).zip(&self.batches).map(|((year, &result), &batch)| Ranked { result, year, batch });
        let mut years: Vec<Ranked> = years.filter(|year| year.result >= floor && wanted(year.result)).collect();
        let step = if self.parts[0].distorted.is_some() { work::ADDED_YEAR } else { work::DISTORTED };
        self.budget.spend(years.len() as f64 * (work::RANKED_YEAR + step * self.members[0].len() as f64))?;
        years.sort_unstable_by(|a, b| b.result.total_cmp(&a.result));
        Ok(years)
    }

    /// What the distortion gains in a replicate as years of this weight are passed.
    #[inline]
    fn gain(&self, replicate: usize, passed: &mut Passed, weight: f64) -> f64 {
        let part = &self.parts[replicate];
        passed.weight += weight;
        let distorted = match &part.distorted {
            Some(table) => table.get(passed.weight as usize).copied().unwrap_or(1.0),
            None => self.measure.at(passed.weight / part.weight),
        };
        distorted - std::mem::replace(&mut passed.distorted, distorted)
    }
}

/// The worst years of a replicate so far.
#[derive(Clone, Copy, Default)]
struct Passed {
    weight: f64,
    distorted: f64,
}
