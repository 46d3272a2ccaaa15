//! A sample of years in few outcomes, on which a premium is quickly solved.

use crate::numeric::vector;
use crate::risk::Outcome;
use crate::treaty::Tally;

/// Years in classes by their recovery, which narrow towards zero, where most years lie. The first holds those with none.
pub struct Classes {
    /// Of each class: its weight, and its weighted sums of recoveries and of reinstatement premiums.
    sums: Vec<[f64; 3]>,
    scale: f64,
}

impl Classes {
    pub fn new(count: usize, largest: f64) -> Self {
        Self { sums: vec![[0.0; 3]; count + 2], scale: 1.0 / largest.max(f64::MIN_POSITIVE) }
    }

    /// `weight` is that of these years and of others that recover nothing.
    pub fn add(&mut self, tally: &Tally, weights: &[f64], weight: f64) {
        let last = self.sums.len() - 1;
        for (i, (&recovery, &own)) in tally.recovery.iter().zip(weights).enumerate().filter(|year| *year.1.0 > 0.0) {
            let class = (((recovery * self.scale) as f32).sqrt() * (last - 1) as f32) as usize + 1;
            let sums = &mut self.sums[class.min(last)];
            *sums = [sums[0] + own, sums[1] + own * recovery, sums[2] + own * tally.reinstated_in(i)];
        }
        self.sums[0][0] += weight;
    }

    pub fn plus(mut self, other: &Self) -> Self {
        vector::add_scaled(self.sums.as_flattened_mut(), other.sums.as_flattened(), 1.0);
        self
    }

    /// The mean year of each class.
    pub fn outcomes(&self) -> Vec<Outcome> {
        let (all, recovering) = (self.sums[0][0], self.sums[1..].iter().filter(|sums| sums[0] > 0.0));
        let mean = |&[weight, recovery, reinstated]: &[f64; 3]| Outcome {
            probability: weight / all,
            recovery: recovery / weight,
            reinstated: reinstated / weight,
            total: 0.0,
        };
        let others = (1.0 - recovering.clone().map(|sums| sums[0]).sum::<f64>() / all).max(0.0);
        [Outcome { probability: others, ..Outcome::NOTHING }].into_iter().chain(recovering.map(mean)).collect()
    }
}
