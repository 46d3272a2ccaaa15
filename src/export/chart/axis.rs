//! Where a value falls along an axis, and which round values mark it.

use crate::export::figure::{Notation, Unit};

pub struct Axis {
    pub title: String,
    unit: Unit,
    kind: Kind,
}

enum Kind {
    Linear,
    /// Logarithmic if the values are positive and the largest is over this many times the least, and else linear.
    Ratios(f64),
    /// One for each of 0, 1, 2 and so on.
    Names(Vec<String>),
}

/// An axis that has been fitted to its values.
pub struct Scale {
    low: f64,
    high: f64,
    is_logarithmic: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    pub fn linear(title: impl Into<String>, unit: Unit) -> Self {
        Self { title: title.into(), unit, kind: Kind::Linear }
    }

    pub fn logarithmic_past(spread: f64, title: impl Into<String>, unit: Unit) -> Self {
        Self { title: title.into(), unit, kind: Kind::Ratios(spread) }
    }

    pub fn named(title: impl Into<String>, names: Vec<String>) -> Self {
        Self { title: title.into(), unit: Unit::Number, kind: Kind::Names(names) }
    }

    /// Holds the `values`, and the ends of their `errors` where it can, with about `most` ticks at most.
    pub fn fitted(&self, values: &[f64], errors: &[f64], most: usize) -> Scale {
        let span = |values: &[f64]| {
            let finite = values.iter().filter(|value| value.is_finite()).map(|value| value.clamp(-1e300, 1e300));
            finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
        };
        let ((low, high), (_, reach)) = (span(values), span(errors));
        match &self.kind {
            Kind::Names(names) => Scale {
                low: -0.5,
                high: names.len().max(1) as f64 - 0.5,
                is_logarithmic: false,
                ticks: (0..)
                    .map(f64::from)
                    .zip(names.iter().cloned())
                    .step_by(names.len().div_ceil(most.max(8)).max(1))
                    .collect(),
            },
            Kind::Ratios(spread) if low > 1e-300 && high > spread * low => self.by_ratios(low, high.max(reach), most),
            _ => self.by_steps(low.min(0.0), high.max(reach).max(0.0), most),
        }
    }

    fn by_steps(&self, low: f64, high: f64, most: usize) -> Scale {
        let high = if high - low > 1e-300 { high } else { 1.0 };
        let least = (high - low) / most as f64;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 2.5, 5.0].into_iter().find(|times| times * decade >= least).unwrap_or(10.0) * decade;
        let (first, last) = ((low / step).floor() as i32, (high / step - 1e-6).ceil() as i32);
        let ticks = self.labelled((first..=last).map(|i| f64::from(i) * step));
        Scale { low: f64::from(first) * step, high: f64::from(last) * step, is_logarithmic: false, ticks }
    }

    fn by_ratios(&self, low: f64, high: f64, most: usize) -> Scale {
        let round = |multiples: &[f64], stride: usize| {
            let (first, last) = (low.log10().floor() as i32, high.log10().ceil() as i32);
            let mut decades: Vec<_> = (first + 1 - stride as i32..=last).rev().step_by(stride).collect();
            decades.reverse();
            let all: Vec<f64> = decades
                .iter()
                .flat_map(|&decade| multiples.iter().map(move |times| times * 10f64.powi(decade)))
                .collect();
            let from = all.iter().rposition(|&tick| tick <= low * (1.0 + 1e-9)).unwrap_or(0);
            let to = all.iter().position(|&tick| tick >= high * (1.0 - 1e-9)).unwrap_or(all.len() - 1);
            all[from..=to].to_vec()
        };
        let sparse = || round(&[1.0], ((high.log10() - low.log10()) / most as f64).ceil().max(1.0) as usize);
        let ticks = Some(round(&[1.0, 2.0, 5.0], 1)).filter(|ticks| ticks.len() <= most + 2).unwrap_or_else(sparse);
        let (low, high) = (ticks[0].max(1e-305), ticks[ticks.len() - 1]);
        let mut ticks = self.labelled(ticks.into_iter());
        if matches!(self.unit.notation([low]), Notation::Odds) {
            ticks.iter_mut().for_each(|(tick, label)| *label = format!("1 in {}", Unit::Money.brief(1.0 / *tick, 3)));
        }
        Scale { low, high, is_logarithmic: true, ticks }
    }

    fn labelled(&self, ticks: impl Iterator<Item = f64>) -> Vec<(f64, String)> {
        ticks.map(|tick| (tick, self.unit.brief(tick, 4))).collect()
    }
}

impl Scale {
    /// From 0 to 1. What lies beyond the axis is put at its end.
    pub fn place(&self, value: f64) -> f64 {
        self.reach(value.clamp(self.low, self.high))
    }

    /// The same, on an axis that goes on beyond its ends.
    pub fn reach(&self, value: f64) -> f64 {
        let measure = |value: f64| if self.is_logarithmic { value.ln() } else { value };
        (measure(value) - measure(self.low)) / (measure(self.high) - measure(self.low))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        axis.fitted(values, &[], 6).ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_and_readable() {
        assert_eq!(labels(Axis::linear("", Unit::Money), &[3e5, 1.24e6]), ["0", "250k", "500k", "750k", "1m", "1.25m"]);
        let periods = Axis::logarithmic_past(1.0, "", Unit::Number);
        assert_eq!(labels(periods, &[2.0, 100.0]), ["2", "5", "10", "20", "50", "100"]);
    }

    #[test]
    fn any_values_get_a_short_axis_and_a_place_on_it() {
        let extremes = [0.0, 5e-324, 1e-299, -1.0, 1.0, 1.0 + 1e-15, 1e299, f64::MAX, f64::INFINITY];
        for (a, b) in extremes.into_iter().flat_map(|a| extremes.map(|b| (a, b))) {
            let scale = Axis::logarithmic_past(1.5, "", Unit::Money).fitted(&[a, b], &[], 3);
            assert!((2..=7).contains(&scale.ticks.len()), "{a} {b}");
            assert!((0.0..=1.0).contains(&scale.place(a)), "{a} {b}");
        }
    }
}
