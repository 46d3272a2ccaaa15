//! The table and simulation engines. Both run contracts over independent groups of years, and read each figure's
//! error from how it varies between groups.

mod blend;
mod ceiling;
mod claims;
mod draw;
mod layers;
mod quantiles;
mod resample;
mod simulator;

pub use ceiling::Ceiling;
pub use claims::{ClaimSampler, Wanted};
pub use draw::Draw;
pub use layers::Pricer;
pub use resample::{Resampling, mean_of_groups, proportion, tail_estimates};
pub use simulator::{GROUPS, Simulator, Generator, group_rng, open_unit, years_to_simulate};

use super::{Engine, MethodUsed};
use crate::budget::Budget;
use crate::loss::{Season, YearTable, Years};
use crate::refusal::Result;
use rayon::prelude::*;

/// Years that are read from a table, or simulated on demand.
#[derive(Clone, Copy)]
pub enum Sample<'a> {
    Table(&'a YearTable),
    Simulated(&'a Simulator<'a>, u64),
}

impl Sample<'_> {
    /// Folds each group's years into one result. `cost` is the work that `visit` does for a claim and for a year.
    pub fn fold<G: Default + Send, S: Default>(
        self,
        cost: (f64, f64),
        budget: &Budget,
        visit: impl Fn(&mut G, &Years, &mut S) + Sync,
    ) -> Result<Vec<G>> {
        let charged = |group: &mut G, years: &Years, scratch: &mut S| {
            budget.spend(cost.0 * years.amounts.len() as f64 + cost.1 * years.active() as f64)?;
            visit(group, years, scratch);
            Ok(())
        };
        match self {
            Self::Table(table) => {
                let each = |scratch: &mut S, years: &Years| {
                    let mut group = G::default();
                    charged(&mut group, years, scratch).map(|()| group)
                };
                table.groups.par_iter().map_init(S::default, each).collect()
            }
            Self::Simulated(simulator, years) => simulator.fold(years, budget, charged),
        }
    }

    /// How many independent, equally weighted years the sample is worth.
    pub fn size(self) -> f64 {
        match self {
            Self::Table(table) => table.effective_years,
            Self::Simulated(_, years) => years as f64,
        }
    }

    /// About how many years have a claim.
    pub fn active_years(self) -> f64 {
        match self {
            Self::Table(table) => table.groups.iter().map(Years::active).sum::<usize>() as f64,
            Self::Simulated(simulator, years) => years as f64 * simulator.active_share(),
        }
    }

    /// About how many claims there are.
    pub fn claims(self) -> f64 {
        match self {
            Self::Table(table) => table.losses.len() as f64,
            Self::Simulated(simulator, years) => years as f64 * simulator.claims_a_year(),
        }
    }

    pub fn season(&self) -> &Season {
        match self {
            Self::Table(table) => &table.season,
            Self::Simulated(simulator, _) => &simulator.season,
        }
    }

    pub fn method(self) -> MethodUsed {
        match self {
            Self::Table(table) => {
                MethodUsed { engine: Engine::Table, years: Some(table.years as u64), ..MethodUsed::default() }
            }
            Self::Simulated(simulator, years) => MethodUsed { years: Some(years), ..simulator.method() },
        }
    }
}
