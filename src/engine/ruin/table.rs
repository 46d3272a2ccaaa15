//! Ruin within one year, with the years of a table as the paths.

use super::surplus::{Accounts, Deficit, is_ruined};
use super::{Ruined, Surplus, Test, too_rare};
use crate::budget::Budget;
use crate::engine::MethodUsed;
use crate::engine::sample::{Sample, proportion};
use crate::loss::{Cut, YearTable, Years};
use crate::numeric::Estimate;
use crate::numeric::discrete::quantile;
use crate::refusal::Result;
use crate::work::Pass;

pub struct TableYears<'a> {
    pub table: &'a YearTable,
    /// At most 1.
    pub horizon: f64,
    pub budget: &'a Budget,
}

impl TableYears<'_> {
    fn sample(&self) -> Sample<'_> {
        Sample::Table(self.table, Cut::NONE)
    }

    /// The cedent's deficit in each year that has a claim, by the year's number, and then in a year without any.
    pub(super) fn by_year(&self, cedent: &Surplus) -> Result<(Vec<(u32, Deficit)>, Deficit)> {
        let run = |found: &mut Vec<(u32, Deficit)>, years: &Years, accounts: &mut Accounts| {
            let mut numbers = years.numbers.iter().copied();
            cedent.run(years, self.horizon, &self.table.season, accounts, |own| {
                found.extend(numbers.next().zip(Some(own)))
            });
        };
        let cost =
            Pass { per_claim: (cedent.year_cost(1.0) - cedent.year_cost(0.0)) / 2.0, per_year: cedent.year_cost(0.0) };
        let last = -cedent.income * self.horizon;
        Ok((self.sample().fold(cost, self.budget, run)?.concat(), Deficit { last, deepest: last.max(0.0) }))
    }

    /// The cedent's deepest deficit in each year, with the year's probability.
    fn deficits(&self, cedent: &Surplus) -> Result<Vec<(f64, f64)>> {
        let (active, without_claims) = self.by_year(cedent)?;
        let probability = |year: u32| self.table.weight(year) / self.table.years as f64;
        let mut years: Vec<_> = active.iter().map(|&(year, deficit)| (deficit.deepest, probability(year))).collect();
        let quiet = years.iter().fold(1.0, |rest, year| rest - year.1);
        years.push((without_claims.deepest, if quiet > 1e-10 { quiet } else { 0.0 }));
        Ok(years)
    }

    pub fn probabilities(&self, tests: &[Test]) -> Result<(Vec<Vec<Ruined>>, MethodUsed)> {
        let each = |test: &Test| {
            let years = self.deficits(test.cedent)?;
            self.budget.spend((years.len() * test.capitals.len()) as f64)?;
            let ruined = |capital: &f64| {
                let share = years.iter().filter(|year| is_ruined(*capital, year.0)).fold(0.0, |sum, year| sum + year.1);
                Ruined::known(proportion(share, self.table.effective_years))
            };
            Ok(test.capitals.iter().map(ruined).collect())
        };
        Ok((tests.iter().map(each).collect::<Result<_>>()?, self.sample().method()))
    }

    /// The least capital with at most this probability of ruin: a quantile of the deepest deficit.
    pub fn capital(&self, cedent: &Surplus, target: f64) -> Result<(Estimate, MethodUsed)> {
        if target * self.table.effective_years < 1.0 {
            return Err(too_rare());
        }
        let (mut years, reach) = (self.deficits(cedent)?, proportion(target, self.table.effective_years).error);
        let [low, capital, high] =
            [target + reach, target, target - reach].map(|tail| quantile(&mut years, (1.0 - tail).max(0.0)).0);
        // Where the interval runs past the table's worst year, it is taken to run as far again.
        let above = (high - capital) * if target > reach { 1.0 } else { 2.0 };
        Ok((Estimate::new(capital, above.max(capital - low)), self.sample().method()))
    }
}
