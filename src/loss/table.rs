//! Years of claims, laid out so that one contract runs over many years at once.

use super::Season;
use crate::numeric::Payoff;
use rayon::prelude::*;

/// Tables longer than twice this are dealt at random into this many groups, whose spread gives each figure's error.
const GROUPS: usize = 128;

/// One claim, in the year numbered `year` from 0. `time` is NaN if it is not known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    pub year: u32,
    pub amount: f64,
    pub time: f64,
}

/// One line of a table, as it is read and stored.
pub type Row = Loss;

/// Years in falling order of their number of claims, stored in rounds: every year's first claim, then the second
/// claim of those that have one, and so on. Each round is thus a run over the first so many years.
#[derive(Clone, Debug, Default)]
pub struct Years {
    /// How many years take part in each round.
    pub rounds: Vec<usize>,
    pub amounts: Vec<f64>,
    /// Beside `amounts`, or empty.
    pub times: Vec<f64>,
    /// Of each year that has a claim, or empty if every year weighs 1.
    pub weights: Vec<f64>,
    /// The weight of the years without a claim.
    pub quiet: f64,
}

impl Years {
    /// From each year's claims in order of time, with its weight.
    pub fn gather(mut years: Vec<(&[Loss], f64)>, quiet: f64) -> Self {
        years.sort_by_key(|year| std::cmp::Reverse(year.0.len()));
        let longest = years.first().map_or(0, |year| year.0.len());
        let rounds: Vec<usize> = (0..longest).map(|round| years.partition_point(|year| year.0.len() > round)).collect();
        let column = |field: fn(&Loss) -> f64| {
            let mut column = Vec::with_capacity(rounds.iter().sum());
            for (round, &count) in rounds.iter().enumerate() {
                column.extend(years[..count].iter().map(|year| field(&year.0[round])));
            }
            column
        };
        let timed = years.first().is_some_and(|year| !year.0[0].time.is_nan());
        let weighted = years.iter().any(|year| year.1 != 1.0);
        Self {
            amounts: column(|loss| loss.amount),
            times: if timed { column(|loss| loss.time) } else { Vec::new() },
            weights: years.iter().filter(|_| weighted).map(|year| year.1).collect(),
            rounds,
            quiet,
        }
    }

    /// How many years have a claim.
    pub fn active(&self) -> usize {
        self.rounds.first().copied().unwrap_or(0)
    }

    /// Of each year that has a claim.
    pub fn each_weight(&self) -> impl Iterator<Item = f64> {
        (0..self.active()).map(|year| self.weights.get(year).copied().unwrap_or(1.0))
    }

    /// Of each year that has one.
    pub fn largest_claims(&self) -> Vec<f64> {
        let mut largest = vec![0.0; self.active()];
        for span in self.spans() {
            largest.iter_mut().zip(&self.amounts[span]).for_each(|(largest, claim)| *largest = claim.max(*largest));
        }
        largest
    }

    /// Where each round lies in `amounts` and `times`.
    pub fn spans(&self) -> impl Iterator<Item = std::ops::Range<usize>> + Clone {
        self.rounds.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count)..*end))
    }
}

/// Observed or simulated years, which never change once read.
#[derive(Debug)]
pub struct YearTable {
    /// In order of year and time.
    pub losses: Vec<Loss>,
    pub years: usize,
    /// The user's label for the year numbered 0.
    pub first_year: i64,
    /// The weight of the years up to each, or empty if they are equal. The weights average 1.
    accumulated: Vec<f64>,
    /// Independent parts of the table.
    pub groups: Vec<Years>,
    /// How many equally weighted, independent years would tell as much.
    pub effective_years: f64,
    pub season: Season,
    pub is_timed: bool,
}

impl YearTable {
    /// Each period is `samples` consecutive years, which share their events and so are not independent.
    /// `period_weights` is empty, or has one for each period.
    pub fn new(mut losses: Vec<Loss>, periods: usize, samples: usize, period_weights: &[f64]) -> Self {
        let is_timed = losses.iter().all(|loss| !loss.time.is_nan());
        let order = |a: &Loss, b: &Loss| a.year.cmp(&b.year).then(a.time.total_cmp(&b.time));
        if !losses.is_sorted_by(|a, b| order(a, b).is_le()) {
            losses.par_sort_by(order);
        }
        let mean_weight = period_weights.iter().sum::<f64>() / periods as f64;
        let weight = |period: usize| period_weights.get(period).map_or(1.0, |weight| weight / mean_weight);
        // A table may be sorted by size, so neighbours must not share a group, nor be dealt out in turn.
        let count = if periods <= 2 * GROUPS { periods } else { GROUPS };
        let group =
            |period: usize| if count == periods { period } else { (scramble(period as u64) % GROUPS as u64) as usize };

        let mut members = vec![(Vec::new(), 0.0); count];
        (0..periods).for_each(|period| members[group(period)].1 += weight(period) * samples as f64);
        members.iter_mut().for_each(|member| member.0.reserve(losses.len().min(periods * samples) / count));
        let filled: Vec<bool> = members.iter().map(|member| member.1 > 0.0).collect();
        for year in losses.chunk_by(|a, b| a.year == b.year) {
            let period = year[0].year as usize / samples;
            let (active, quiet) = &mut members[group(period)];
            active.push((year, weight(period)));
            *quiet -= weight(period);
        }
        let gather = |((active, quiet), filled): ((_, f64), bool)| {
            filled.then(|| Years::gather(active, if quiet > 1e-9 { quiet } else { 0.0 }))
        };
        let groups = members.into_par_iter().zip(filled).filter_map(gather).collect();

        let mut days = [0.0; 365];
        losses.iter().filter(|_| is_timed).for_each(|loss| days[((loss.time * 365.0) as usize).min(364)] += 1.0);
        let squares: f64 =
            if period_weights.is_empty() { periods as f64 } else { (0..periods).map(|p| weight(p).powi(2)).sum() };
        Self {
            years: periods * samples,
            first_year: 1,
            accumulated: (0..period_weights.len() * samples)
                .scan(0.0, |sum, year| {
                    *sum += weight(year / samples);
                    Some(*sum)
                })
                .collect(),
            effective_years: (periods as f64).powi(2) / squares,
            season: Season::new(Some(&days)).unwrap_or_default(),
            losses,
            groups,
            is_timed,
        }
    }

    pub fn labelled_from(self, first_year: i64) -> Self {
        Self { first_year, ..self }
    }

    /// A year's weight, where the average is 1.
    pub fn weight(&self, year: u32) -> f64 {
        let before = year.checked_sub(1).and_then(|year| self.accumulated.get(year as usize));
        self.accumulated.get(year as usize).map_or(1.0, |sum| sum - before.unwrap_or(&0.0))
    }

    /// The year that a uniform number in [0, 1) picks.
    pub fn year_at(&self, u: f64) -> u32 {
        let target = u * self.years as f64;
        let year = if self.accumulated.is_empty() {
            target as usize
        } else {
            self.accumulated.partition_point(|sum| *sum <= target)
        };
        year.min(self.years - 1) as u32
    }

    pub fn probability_of(&self, year: u32) -> f64 {
        let up_to =
            |end: usize| if end == 0 { 0.0 } else { self.accumulated.get(end - 1).copied().unwrap_or(end as f64) };
        (up_to(year as usize + 1) - up_to(year as usize)) / self.years as f64
    }

    /// The claims of one year.
    pub fn year(&self, year: u32) -> &[Loss] {
        let from = self.losses.partition_point(|loss| loss.year < year);
        let count = self.losses[from..].iter().take_while(|loss| loss.year == year).count();
        &self.losses[from..from + count]
    }

    /// ln E exp(r·X) for a year's total X under `payoff`.
    pub fn cumulant(&self, r: f64, payoff: &Payoff) -> f64 {
        let gain = |year: &[Loss]| {
            self.probability_of(year[0].year)
                * (r * year.iter().map(|loss| payoff.at(loss.amount)).sum::<f64>()).exp_m1()
        };
        self.losses.chunk_by(|a, b| a.year == b.year).map(gain).sum::<f64>().ln_1p()
    }

    /// In order of year and time.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        self.losses.iter().copied()
    }

    /// How many losses it has.
    pub fn len(&self) -> usize {
        self.losses.len()
    }

    /// The expected total of a year.
    pub fn mean(&self) -> f64 {
        self.losses.iter().fold(0.0, |sum, loss| sum + loss.amount * self.weight(loss.year)) / self.years as f64
    }

    pub fn claims_a_year(&self) -> f64 {
        self.losses.len() as f64 / self.years as f64
    }
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood 2014).
fn scramble(x: u64) -> u64 {
    let x = x.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
