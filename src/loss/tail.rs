//! How heavy a tail is, which decides what is infinite.

use super::Severity;

#[derive(Clone, Copy, Debug)]
pub struct Tail {
    /// Moments of this order and above are infinite.
    pub index: f64,
    /// E exp(rX) is finite for r below this rate.
    pub decay_rate: f64,
}

impl Tail {
    /// Of an amount that is bounded.
    pub const NONE: Self = Self { index: f64::INFINITY, decay_rate: f64::INFINITY };

    /// Of the sum of two amounts, or of one that may be either.
    pub fn heavier(self, other: Self) -> Self {
        Self { index: self.index.min(other.index), decay_rate: self.decay_rate.min(other.decay_rate) }
    }

    /// Of a share of the amount.
    pub fn scaled(self, share: f64) -> Self {
        if share > 1e-12 { Self { decay_rate: self.decay_rate / share, ..self } } else { Self::NONE }
    }
}

impl super::Curve {
    pub fn tail(&self) -> Tail {
        if self.end().is_finite() {
            Tail::NONE
        } else {
            Tail { index: self.tail_index(), decay_rate: self.decay_rate() }
        }
    }
}

impl Severity {
    pub fn tail(&self) -> Tail {
        let uncapped = self.curves.iter().filter(|part| part.cap.is_infinite());
        uncapped.fold(Tail::NONE, |tail, part| tail.heavier(part.curve.tail()))
    }
}
