//! The allowance for a year worse than any in the sample. What none of n years has shown may still happen in 3 of n
//! (Hanley and Lippman-Hand 1983). With many years that recover, the allowance is far below the sampling error.

use crate::numeric::Estimates;
use crate::risk::Outcome;
use crate::treaty::Layer;

pub struct Unseen<'a> {
    layer: &'a Layer,
    pub probability: f64,
    /// The largest recovery that was seen.
    largest: f64,
    /// What one more claim may recover.
    pub claim: f64,
}

impl<'a> Unseen<'a> {
    /// The probability of what a sample that is worth `size` years has not shown.
    pub fn probability(size: f64) -> f64 {
        (3.0 / size).min(1.0)
    }

    /// `attached` is the share of the years that recovered anything.
    pub fn new(layer: &'a Layer, largest: f64, attached: f64, size: f64) -> Self {
        let stated = [layer.line(), layer.share * layer.most(), layer.attachment + layer.deductible];
        let stated = stated.into_iter().find(|size| size.is_finite()).unwrap_or(0.0);
        // A few small recoveries say little of the next one's size, so the terms lose half their say with each.
        let claim = largest.min(layer.line()).max(stated * (-attached * size).exp2());
        Self { layer, probability: Self::probability(size), largest, claim }
    }

    /// For outcomes whose probabilities sum to 1.
    pub fn beyond(layer: &'a Layer, seen: &[Outcome], size: f64) -> Self {
        let attached = seen.iter().filter(|year| year.recovery > 0.0).map(|year| year.probability).sum();
        Self::new(layer, seen.iter().map(|year| year.recovery).fold(0.0, f64::max), attached, size)
    }

    /// How far above the largest recovery it lies, within the cover.
    pub fn room(&self) -> f64 {
        self.claim.min(self.layer.share * self.layer.most() - self.largest).max(0.0)
    }

    /// What such years would add to the mean recovery.
    pub fn in_mean(&self) -> f64 {
        self.claim * self.probability
    }

    /// The outcomes, with such a year among them.
    pub fn added_to(&self, mut seen: Vec<Outcome>) -> Vec<Outcome> {
        let (probability, recovery) = (self.probability.min(0.5), self.largest + self.room());
        let by_amount = self.layer.reinstated(recovery / self.layer.share);
        let reinstated = seen.iter().map(|year| year.reinstated).fold(by_amount, f64::max);
        seen.iter_mut().for_each(|year| year.probability *= 1.0 - probability);
        seen.push(Outcome { probability, recovery, reinstated, total: recovery });
        seen
    }

    /// A missing tail is a bias, so what it would do to the figures comes on top of their sampling errors.
    pub fn widen<T: Estimates>(figures: &mut T, mut with_unseen: T) {
        for (figure, moved) in figures.each().zip(with_unseen.each()) {
            figure.error +=
                if moved.value.is_finite() { (moved.value - figure.value).abs() } else { figure.value.abs() };
        }
    }
}
