//! The tilts that paths are drawn under, each with its share of them (Hesterberg 1995).

use super::Surplus;
use super::tilt::{CLASSES, Path, Sources, Tilt};
use super::ways::{Way, Ways};
use crate::budget::Budget;
use crate::refusal::Result;
use crate::work;

/// This share of the paths is not tilted, so no weight exceeds its reciprocal, however poor the tilts.
const PLAIN_SHARE: f64 = 0.25;

/// A way whose bound is below this share of the largest gets no paths. Its bound goes into the error.
const NEGLIGIBLE: f64 = 1e-4;

/// A cedent and a capital at which ruin is to be seen often.
#[derive(Clone, Copy)]
pub struct Aim<'a> {
    pub cedent: &'a Surplus,
    pub capital: f64,
}

/// What the paths may miss of one aim's probability.
#[derive(Clone, Copy, Default)]
pub struct BlindSpot {
    /// The bounds of the ways that get no paths.
    neglected: f64,
    /// The largest weight that a ruined path of any way may have.
    heaviest: f64,
}

impl BlindSpot {
    pub fn error(self, paths: f64) -> f64 {
        self.neglected + self.heaviest / paths
    }
}

pub struct Mixture {
    /// The first is no tilt at all.
    tilts: Vec<Tilt>,
    shares: Vec<f64>,
    /// By aim.
    pub blind_spots: Vec<BlindSpot>,
}

impl Mixture {
    /// Each aim gets an equal share of the tilted paths. Within it, a way's share goes with the square root of its
    /// bound, since the bounds overstate by unequal factors.
    pub fn new(sources: &Sources, aims: &[Aim], horizon: f64, budget: &Budget) -> Result<Self> {
        let plain = sources.tilted(&vec![[1.0; CLASSES]; sources.drawn.len()]);
        let mut mixture = Self { tilts: vec![plain], shares: vec![0.0], blind_spots: Vec::new() };
        for aim in aims {
            let (states, mut blind_spot) = (aim.cedent.states(), BlindSpot::default());
            let share = (1.0 - PLAIN_SHARE) / (aims.len() * states.len()) as f64;
            for state in states.into_iter().filter(|_| !sources.drawn.is_empty()) {
                budget.spend(work::WAYS_TO_RUIN * sources.drawn.len() as f64)?;
                let ways = Ways::new(sources, &state.cedent, aim.capital, state.recovered, horizon).all();
                let own = mixture.add(sources, ways, share, budget)?;
                if state.can_be_final {
                    blind_spot.neglected += own.neglected;
                    blind_spot.heaviest = blind_spot.heaviest.max(own.heaviest);
                }
            }
            mixture.blind_spots.push(blind_spot);
        }
        mixture.shares[0] = 1.0 - mixture.shares.iter().sum::<f64>();
        Ok(mixture)
    }

    fn add(&mut self, sources: &Sources, ways: Vec<Way>, share: f64, budget: &Budget) -> Result<BlindSpot> {
        let largest = ways.iter().map(|way| way.bound).fold(0.0, f64::max);
        let (kept, neglected): (Vec<_>, Vec<_>) = ways.into_iter().partition(|way| way.bound >= NEGLIGIBLE * largest);
        let roots: f64 = kept.iter().map(|way| way.bound.sqrt()).sum();
        budget.spend(sources.tilt_cost() * kept.len() as f64)?;
        for way in &kept {
            self.tilts.push(sources.tilted(&way.factors));
            self.shares.push(share * way.bound.sqrt() / roots);
        }
        let heaviest = (largest.sqrt() * roots / share).min(1.0 / PLAIN_SHARE);
        Ok(BlindSpot { neglected: neglected.iter().map(|way| way.bound).sum(), heaviest })
    }

    pub fn plain_share(&self) -> f64 {
        self.shares[0]
    }

    /// The tilt for a uniform number in [0, 1).
    pub fn pick(&self, mut u: f64) -> &Tilt {
        let reaches = |share: &f64| {
            u -= share;
            u < 0.0
        };
        &self.tilts[self.shares.iter().position(reaches).unwrap_or(0)]
    }

    /// The path's true likelihood over that under the mixture.
    pub fn weight(&self, path: &Path) -> f64 {
        1.0 / self.tilts.iter().zip(&self.shares).map(|(tilt, share)| share * tilt.likelihood_ratio(path)).sum::<f64>()
    }

    /// The work of [`Self::weight`] for each source.
    pub fn weight_cost(&self) -> f64 {
        work::LIKELIHOOD * self.tilts.len() as f64
    }

    /// How many times as many claims as usual a path has.
    pub fn crowding(&self) -> f64 {
        self.tilts.iter().zip(&self.shares).map(|(tilt, share)| share * tilt.crowding).sum()
    }
}
