//! Ruin within one year, with the years of a table as the paths.

use super::{Ruined, Surplus, Test, too_rare};
use crate::budget::Budget;
use crate::engine::sample::{Sample, proportion};
use crate::engine::MethodUsed;
use crate::loss::{Loss, YearTable};
use crate::numeric::Estimate;
use crate::numeric::discrete::quantile;
use crate::refusal::Result;

pub struct TableYears<'a> {
    pub table: &'a YearTable,
    /// At most 1.
    pub horizon: f64,
    pub budget: &'a Budget,
}

impl TableYears<'_> {
    /// The cedent's deepest deficit in each year, with the year's probability.
    fn deficits(&self, cedent: &Surplus) -> Result<Vec<(f64, f64)>> {
        let table = self.table;
        self.budget.spend(cedent.year_cost(table.claims_a_year()) * table.years.min(table.losses.len()) as f64)?;
        let mut ledgers = Vec::new();
        let mut deepest = |claims: &[Loss]| cedent.run_year(claims, self.horizon, &table.season, &mut ledgers).deepest;
        let years = table.losses.chunk_by(|a, b| a.year == b.year);
        let mut years: Vec<_> = years.map(|claims| (deepest(claims), table.probability_of(claims[0].year))).collect();
        let quiet = years.iter().fold(1.0, |rest, year| rest - year.1);
        years.push((deepest(&[]), if quiet > 1e-12 { quiet } else { 0.0 }));
        Ok(years)
    }

    pub fn probabilities(&self, tests: &[Test]) -> Result<(Vec<Vec<Ruined>>, MethodUsed)> {
        let each = |test: &Test| {
            let years = self.deficits(test.cedent)?;
            self.budget.spend((years.len() * test.capitals.len()) as f64)?;
            let ruined = |capital: &f64| {
                let share = years.iter().filter(|year| year.0 > *capital).fold(0.0, |sum, year| sum + year.1);
                Ruined::known(proportion(share, self.table.effective_years))
            };
            Ok(test.capitals.iter().map(ruined).collect())
        };
        Ok((tests.iter().map(each).collect::<Result<_>>()?, Sample::Table(self.table).method()))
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
        Ok((Estimate::new(capital, above.max(capital - low)), Sample::Table(self.table).method()))
    }
}
