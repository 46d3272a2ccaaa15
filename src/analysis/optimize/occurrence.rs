//! Candidates on each claim, over a sample of years.
//!
//! The years are ranked by their largest claim, so those that reach an attachment come first and the others are never
//! looked at. A layer's total in a year is the excess of its claims over the attachment, less that over the layer's end.

use super::sampled::Stock;
use super::search::{Band, Candidates, Score, Scorer};
use super::totals::SortedTotals;
use crate::loss::{Cut, Years};
use crate::numeric::discrete::upper_tail;
use crate::numeric::{Payoff, vector};
use crate::refusal::Result;
use crate::treaty::{Books, Layer, Programme, Tally};
use crate::work;
use rayon::prelude::*;

/// The claims above the largest claim of this share of the years are kept at hand.
const AT_HAND: f64 = 0.9;

/// A sketch has so many of the worst years, every second of as many again, every fourth of twice as many, and so on.
const WORST_YEARS: usize = 2500;

/// While searching, a premium that needs more than means is solved on so many classes of recovery.
const CLASSES: usize = 96;

pub struct Occurrences<'a> {
    stock: &'a Stock<'a>,
    /// Of each year in turn: its place in the stock, its largest claim, its gross total and its probability.
    places: Vec<u32>,
    largest: Vec<f64>,
    gross: Vec<f64>,
    probabilities: Vec<f64>,
    /// The claims above `floor`, year after year, with where each year ends.
    floor: f64,
    claims: Vec<f64>,
    ends: Vec<u32>,
}

impl<'a> Occurrences<'a> {
    pub fn new(stock: &'a Stock) -> Result<Self> {
        let mut ranked: Vec<(f64, u32)> = stock.largest.iter().copied().zip(0..).collect();
        ranked.par_sort_unstable_by_key(|&(largest, place)| (std::cmp::Reverse(largest.to_bits()), place));
        let (largest, places): (Vec<f64>, Vec<u32>) = ranked.into_iter().unzip();
        let ranked = |column: &[f64]| places.iter().map(|&place| column[place as usize]).collect();
        let (gross, probabilities) = (ranked(&stock.gross), ranked(&stock.probabilities));
        let mut years =
            Self { stock, places, largest, gross, probabilities, floor: 0.0, claims: Vec::new(), ends: Vec::new() };
        years.keep_at_hand(years.sorted_largest().exceeded_by_share_of_active(AT_HAND))?;
        Ok(years)
    }

    fn keep_at_hand(&mut self, floor: f64) -> Result<()> {
        let large = |found: &mut Vec<(Vec<f64>, Vec<u32>)>, years: &Years, room: &mut Years| {
            let (years, mut claims, mut counts) = (years.by_year(room), Vec::new(), Vec::new());
            for rows in years.spans() {
                let before = claims.len();
                claims.extend(years.claims.amounts[rows].iter().filter(|claim| **claim > floor));
                counts.push((claims.len() - before) as u32);
            }
            found.push((claims, counts));
        };
        let parts = self.stock.fold(
            Cut { floor, with_rest: true },
            work::Pass { per_claim: work::ADDED_YEAR, per_year: work::KEPT_YEAR },
            large,
        )?;
        let claims: Vec<f64> = parts.iter().flatten().flat_map(|part| &part.0).copied().collect();
        let mut starts = vec![0];
        parts
            .iter()
            .flatten()
            .flat_map(|part| &part.1)
            .for_each(|count| starts.push(starts[starts.len() - 1] + *count as usize));
        for &place in &self.places {
            self.claims.extend_from_slice(&claims[starts[place as usize]..starts[place as usize + 1]]);
            self.ends.push(self.claims.len() as u32);
        }
        self.floor = floor;
        Ok(())
    }

    /// Far fewer years that rank layers almost alike, unless there are few already. Each year that is kept has the
    /// probability of those that it stands for, which are close to it in both their total and their largest claim.
    pub fn sketch(&self) -> Option<Self> {
        if self.gross.len() < 8 * WORST_YEARS {
            return None;
        }
        let (mut totals, mut floors) = (self.gross.clone(), Vec::new());
        for rank in
            (0..usize::BITS - 16).rev().map(|class| WORST_YEARS << class).filter(|rank| *rank < self.gross.len())
        {
            floors.insert(0, *totals.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1);
            totals.truncate(rank);
        }
        let (mut runs, mut kept) = (vec![Vec::new(); floors.len() + 1], Vec::new());
        let middle_of =
            |run: &[usize]| (run[run.len() / 2], run.iter().map(|year| self.probabilities[*year]).sum::<f64>());
        for (year, gross) in self.gross.iter().enumerate() {
            let class = floors.iter().filter(|floor| gross < floor).count();
            runs[class].push(year);
            if runs[class].len() == 1 << class {
                kept.push(middle_of(&runs[class]));
                runs[class].clear();
            }
        }
        kept.extend(runs.iter().filter(|run| !run.is_empty()).map(|run| middle_of(run)));
        kept.sort_unstable_by_key(|(year, _)| *year);
        let (years, probabilities): (Vec<usize>, _) = kept.into_iter().unzip();
        Some(Self { probabilities, ..self.only(&years) })
    }

    fn only(&self, years: &[usize]) -> Self {
        let of_years = |column: &[f64]| years.iter().map(|year| column[*year]).collect();
        let (mut claims, mut ends) = (Vec::new(), Vec::new());
        for &year in years {
            let start = year.checked_sub(1).map_or(0, |before| self.ends[before]);
            claims.extend_from_slice(&self.claims[start as usize..self.ends[year] as usize]);
            ends.push(claims.len() as u32);
        }
        Self {
            places: years.iter().map(|year| self.places[*year]).collect(),
            largest: of_years(&self.largest),
            gross: of_years(&self.gross),
            probabilities: of_years(&self.probabilities),
            claims,
            ends,
            ..*self
        }
    }

    /// The distribution of a year's largest claim, which shows where attachments and limits matter.
    pub fn sorted_largest(&self) -> SortedTotals {
        let years = self.largest.iter().copied().zip(self.probabilities.iter().copied()).rev();
        SortedTotals::new([(0.0, self.stock.quiet)].into_iter().chain(years))
    }

    /// How many years have a claim above this amount.
    fn reaching(&self, amount: f64) -> usize {
        self.largest.partition_point(|largest| *largest > amount)
    }

    /// A layer's results in each year that reaches it, from all the claims.
    fn tally(&self, layer: &Layer) -> Result<Tally> {
        let programme = Programme::of(layer.clone());
        let each = |all: &mut Tally, years: &Years, books: &mut Books| {
            programme.tally(years, self.stock.season(), books);
            all.recovery.extend_from_slice(&books.tallies[0].recovery);
            all.reinstated.extend_from_slice(&books.tallies[0].reinstated);
        };
        let groups = self.stock.fold(Cut { floor: layer.attachment, with_rest: true }, programme.cost(), each)?;
        let ranked = |column: fn(&Tally) -> &Vec<f64>| {
            let all: Vec<f64> = groups.iter().flat_map(column).copied().collect();
            self.places[..self.reaching(layer.attachment)]
                .iter()
                .filter_map(|&place| all.get(place as usize))
                .copied()
                .collect()
        };
        Ok(Tally {
            recovery: ranked(|tally| &tally.recovery),
            reinstated: ranked(|tally| &tally.reinstated),
            ..Tally::default()
        })
    }

    /// Σ (claim − amount)₊ in each year that reaches the amount.
    fn excess_over(&self, amount: f64) -> Result<Vec<f64>> {
        let ends = &self.ends[..self.reaching(amount)];
        if amount == 0.0 {
            return Ok(self.gross[..ends.len()].to_vec());
        } else if amount < self.floor {
            return Ok(self.tally(&Layer { attachment: amount, ..Layer::whole() })?.recovery);
        }
        let claims = &self.claims[..ends.last().map_or(0, |end| *end as usize)];
        self.stock.budget.spend(work::SIFTED_LOSS * claims.len() as f64 + work::ADDED_YEAR * ends.len() as f64)?;
        let (mut excesses, mut sums) = (Vec::new(), Vec::with_capacity(ends.len()));
        Payoff::band(amount, f64::INFINITY).values_at(claims, &mut excesses);
        vector::sums_of_runs(&excesses, ends, &mut sums);
        Ok(sums)
    }

    fn score(&self, band: Band, above_attachment: &[f64], untouched: &[(f64, f64)]) -> Result<Score> {
        let (market, count) = (self.stock.market, above_attachment.len());
        let (layer, probabilities) = (market.layer(band), &self.probabilities[..count]);
        self.stock.budget.spend(market.year_cost() * count as f64)?;
        let tally = if layer.premium_follows_recovery() && !layer.counts_claims() {
            let mut tally = Tally { total: above_attachment.to_vec(), ..Tally::default() };
            vector::add_scaled(&mut tally.total, &self.excess_over(band.attachment + band.limit)?, -1.0);
            tally.follow_totals(&layer);
            tally
        } else {
            self.tally(&layer)?
        };
        let premium = self.stock.rough_premium(&layer, &tally, probabilities, CLASSES)?;
        let costs = market.costs(&layer, premium, tally, &self.gross);
        let sure = market.paid(&layer, premium, 0.0, 0.0);
        let (others, chances): (Vec<f64>, Vec<f64>) =
            untouched.iter().map(|(gross, chance)| (gross + sure, *chance)).unzip();
        let mut tail = upper_tail(&[(&costs, probabilities), (&others, &chances)], 1.0, market.objective.tail());
        Ok(Score { premium, objective: market.objective.of(&mut tail) + self.stock.left_above_ceiling(Some(band)) })
    }
}

impl Candidates for Occurrences<'_> {
    fn at(&self, attachment: f64) -> Result<Scorer<'_>> {
        let (above_attachment, first) = (self.excess_over(attachment)?, self.reaching(attachment));
        // Of the years that the layer does not touch, only the worst can count, and the others are lumped with the least of them.
        self.stock.budget.spend(work::SIFTED_LOSS * (self.gross.len() - first) as f64)?;
        let (gross, probabilities) = (&self.gross[first..], &self.probabilities[first..]);
        let mut untouched = upper_tail(&[(gross, probabilities)], 1.0, self.stock.market.objective.tail());
        let excess = untouched.iter().map(|year| year.1).sum::<f64>() - vector::sum(probabilities) - self.stock.quiet;
        untouched.last_mut().into_iter().for_each(|rest| rest.1 = (rest.1 - excess).max(0.0));
        Ok(Box::new(move |limit| self.score(Band { attachment, limit }, &above_attachment, &untouched)))
    }
}
