//! Several independent years under one further limit. The year's recovery is put on the grid again, as if it were a
//! claim, of which the term has a fixed number.

use super::lattice::Lattice;
use super::plan::cells_to;
use super::total::Total;
use super::{Grid, LayerYear};
use crate::loss::Frequency;
use crate::refusal::Result;
use crate::risk::Outcomes;
use crate::treaty::Layer;

pub struct Term<'a> {
    layer: &'a Layer,
    step: f64,
    points: usize,
    /// P(a year's recovery > j steps), before the share.
    annual: Vec<f64>,
}

impl<'a> Term<'a> {
    pub fn new(layer: &'a Layer, year: &LayerYear, step: f64) -> Result<Self> {
        let recoveries =
            || year.all().iter().map(|year| ((year.recovery / layer.share).min(layer.term.limit), year.probability));
        let largest = recoveries().map(|(recovery, _)| recovery).fold(step, f64::max);
        let points = cells_to(layer.most().min(layer.term.years as f64 * largest), step)?;
        // Each recovery is shared between the two points beside it, which keeps its mean.
        let mut masses = vec![0.0; points + 2];
        for (recovery, chance) in recoveries() {
            let position = (recovery / step).min(points as f64);
            let position = if (position - position.round()).abs() < 1e-9 { position.round() } else { position };
            masses[position as usize] += chance * (1.0 - position.fract());
            masses[position as usize + 1] += chance * position.fract();
        }
        let mut annual = masses.split_off(1);
        (1..annual.len()).rev().for_each(|j| annual[j - 1] += annual[j]);
        Ok(Self { layer, step, points, annual })
    }

    /// P(the recoveries of so many years > j steps).
    fn survival(&self, years: usize, grid: &mut Grid) -> Result<Vec<f64>> {
        grid.spend_on(self.points)?;
        let count = Frequency::Binomial { trials: years as f64, probability: 1.0 };
        Ok(grid.compound(vec![Lattice::new(count, self.annual.clone())], self.points)?.survival)
    }

    /// The sum of all years' recoveries, which is as lumpy as a `year`'s total.
    pub fn total<'b>(&self, year: &Total<'b>, grid: &mut Grid) -> Result<Total<'b>> {
        Ok(year.as_lumpy(self.step, self.survival(self.layer.term.years, grid)?))
    }

    /// The expected reinstatement premiums, which in each year are due on what the term's limit leaves of its recovery.
    pub fn reinstated(&self, grid: &mut Grid) -> Result<f64> {
        let due = |j: usize| self.layer.reinstated(j as f64 * self.step);
        // E r(min(recovery, j steps)) for each j.
        let mut with_room = vec![0.0];
        with_room.extend(self.annual.iter().enumerate().scan(0.0, |sum, (j, chance)| {
            *sum += chance * (due(j + 1) - due(j));
            Some(*sum)
        }));
        let after = |used: usize| {
            let room = (self.layer.term.limit / self.step - used as f64).clamp(0.0, self.points as f64);
            with_room[room as usize] * (1.0 - room.fract()) + with_room[room as usize + 1] * room.fract()
        };
        let mut expected = after(0);
        for earlier in 1..self.layer.term.years {
            let survival = self.survival(earlier, grid)?;
            expected +=
                survival.iter().enumerate().fold(after(0), |sum, (j, chance)| sum + chance * (after(j + 1) - after(j)));
        }
        Ok(expected)
    }
}
