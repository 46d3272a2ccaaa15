//! The table and simulation engines. Both run contracts over independent groups of years, and read each figure's
//! error from how it varies between groups.

mod ceiling;
mod claims;
mod draw;
mod layers;
mod quantiles;
mod resample;
mod simulator;
mod unseen;

pub use ceiling::Ceiling;
pub use claims::{ClaimSampler, Wanted};
pub use draw::Draw;
pub use layers::Pricer;
pub use resample::{FEW_YEARS, Resampling, mean_of_groups, proportion, tail_estimates, tail_needed};
pub use simulator::{
    GROUPS, Generator, Simulator, YearCounts, append_table_year, group_rng, open_unit, years_to_simulate,
};
pub use unseen::Unseen;

use super::{Engine, MethodUsed};
use crate::budget::Budget;
use crate::loss::{Cut, Season, YearTable, Years};
use crate::numeric::Estimates;
use crate::refusal::Result;
use crate::work::{self, Pass};
use rayon::prelude::*;

/// Years that are read from a table, or simulated on demand.
#[derive(Clone, Copy)]
pub enum Sample<'a> {
    Table(&'a YearTable, Cut),
    Simulated(&'a Simulator<'a>, u64),
}

impl Sample<'_> {
    /// Folds each group's years into one result. `cost` is the work that `visit` does.
    pub fn fold<G: Default + Send, S: Default>(
        self,
        cost: Pass,
        budget: &Budget,
        visit: impl Fn(&mut G, &Years, &mut S) + Sync,
    ) -> Result<Vec<G>> {
        let charged = |group: &mut G, years: &Years, scratch: &mut S| {
            budget.spend(cost.over(years.claims.len() as f64, years.active() as f64))?;
            visit(group, years, scratch);
            Ok(())
        };
        match self {
            Self::Table(table, cut) => {
                budget.spend(work::SIFTED_LOSS * self.claims())?;
                budget.expect(cost.over(self.claims(), self.claims().min(self.active_years())))?;
                let groups =
                    table.groups.par_iter().filter(|group| group.years.active() > 0 || group.years.quiet > 0.0);
                let each = groups.map_init(Default::default, |(room, scratch): &mut (Years, S), own| {
                    let mut group = G::default();
                    charged(&mut group, own.cut(cut, room), scratch).map(|()| group)
                });
                each.collect()
            }
            Self::Simulated(simulator, years) => simulator.fold(years, budget, charged),
        }
    }

    /// How many independent, equally weighted years the sample is worth. Years that are drawn from one table are worth
    /// no more than the table (Hoeffding 1948).
    pub fn size(self) -> f64 {
        match self {
            Self::Table(table, _) => table.effective_years,
            Self::Simulated(simulator, years) => {
                simulator.table_size().map_or(years as f64, |table| 1.0 / (1.0 / years as f64 + 1.0 / table))
            }
        }
    }

    /// The factor by which that makes an error larger than the spread between the groups.
    pub fn inflation(self) -> f64 {
        if let Self::Simulated(_, years) = self { (years as f64 / self.size()).sqrt() } else { 1.0 }
    }

    pub fn allow_for_table(self, figures: &mut impl Estimates) {
        figures.each().for_each(|figure| figure.error *= self.inflation());
    }

    /// About how many years have a claim.
    pub fn active_years(self) -> f64 {
        match self {
            Self::Table(table, _) => table.groups.iter().map(|group| group.years.active()).sum::<usize>() as f64,
            Self::Simulated(simulator, years) => years as f64 * simulator.active_share(),
        }
    }

    /// About how many claims there are.
    pub fn claims(self) -> f64 {
        match self {
            Self::Table(table, cut) => {
                table.groups.iter().map(|group| group.losses_to_sift(cut.floor)).sum::<usize>() as f64
            }
            Self::Simulated(simulator, years) => years as f64 * simulator.claims_a_year(),
        }
    }

    pub fn season(&self) -> &Season {
        match self {
            Self::Table(table, _) => &table.season,
            Self::Simulated(simulator, _) => &simulator.season,
        }
    }

    pub fn method(self) -> MethodUsed {
        match self {
            Self::Table(table, _) => {
                MethodUsed { engine: Engine::Table, years: Some(table.years as u64), ..MethodUsed::default() }
            }
            Self::Simulated(simulator, years) => MethodUsed { years: Some(years), ..simulator.method() },
        }
    }
}
