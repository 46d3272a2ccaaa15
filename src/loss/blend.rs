//! Many events' uncertain losses as one curve, so that a question costs what it costs on one.
//!
//! The weight of the losses above x is a smooth function of ln x. It is fitted by polynomials on panels, and the panel
//! that fits worst is halved until all are good.

use super::{Component, Curve, PiecewisePareto, Severity};
use crate::numeric::chebyshev::{Chebyshev, NODES};
use crate::numeric::roots;
use crate::work;
use rayon::prelude::*;

/// The widths of the first panels and of the narrowest, in ln x.
const WIDEST: f64 = 3.0;
const NARROWEST: f64 = 1e-6;

/// The blend starts at this share of a typical loss. Smaller ones are counted, but their sizes are not told apart.
const SMALLEST_LOSS: f64 = 1e-8;

/// Events are shared among threads in lots of this size, and added in order.
const LOT: usize = 2048;

/// How closely a blend must follow its events.
#[derive(Clone, Copy)]
pub struct Fidelity {
    /// Relative to the weight above each loss.
    pub tolerance: f64,
    /// A tail of this share of the weight, or less, is held only to the tolerance of that share.
    pub remote: f64,
    /// The work that may go into halving panels, beside that for each event.
    pub effort: f64,
}

impl Fidelity {
    /// For a curve that is kept with a portfolio, and serves every engine.
    const KEPT: Self = Self { tolerance: 5e-8, remote: 1e-14, effort: 2e8 };
    /// For drawing claims.
    pub const DRAWN: Self = Self { tolerance: 1e-6, remote: 1e-5, effort: 5e6 };
}

pub struct Blend {
    /// In rising order.
    panels: Vec<Panel>,
    /// Of all the events, whatever their loss.
    whole: f64,
    fidelity: Fidelity,
}

struct Panel {
    /// Logarithms of losses.
    low: f64,
    high: f64,
    /// The weight of the losses above each point of the panel, and above its two ends.
    above: Chebyshev,
    above_low: f64,
    above_high: f64,
    /// In weight.
    error: f64,
    work: f64,
}

/// What events add up to at a panel's nodes, from the top down. An event gives its density where that is smooth
/// across the panel, since that is far cheaper than its survival function.
#[derive(Clone, Copy, Default)]
struct Sums {
    survival: [f64; NODES],
    density: [f64; NODES],
    /// The weight of the smooth events' losses above each end.
    above_low: f64,
    above_high: f64,
    work: f64,
}

impl Sums {
    fn of(events: &[&Component], ln_losses: &[f64; NODES]) -> Self {
        /// A beta with a larger b fades so gently that its end is no edge.
        const GENTLE_END: f64 = 12.0;
        /// With a·width² above this, a beta's hump could fall between two nodes.
        const NARROW_HUMP: f64 = 100.0;
        let (losses, width) = (ln_losses.map(f64::exp), ln_losses[0] - ln_losses[NODES - 1]);
        let (clear_of_end, mut sums) = (losses[0] * (width / 2.0).exp(), Self::default());
        for &&Component { weight, ref curve, .. } in events {
            let (&Curve::Beta { a, b, ln_beta, exposure }, at_low) = (curve, curve.survival(losses[NODES - 1])) else {
                continue;
            };
            if at_low < f64::EPSILON.powi(2) {
                sums.work += curve.cost();
            } else if (b >= GENTLE_END || exposure >= clear_of_end) && a * width * width <= NARROW_HUMP {
                let scale = weight.ln() - ln_beta - a * exposure.ln();
                for node in (0..NODES).filter(|&node| losses[node] < exposure) {
                    let ln_density = scale + a * ln_losses[node] + (b - 1.0) * (-losses[node] / exposure).ln_1p();
                    sums.density[node] += ln_density.exp();
                }
                sums.above_low += weight * at_low;
                sums.above_high += weight * curve.survival(losses[0]);
                sums.work += 2.0 * curve.cost() + NODES as f64 * work::EXPONENTIAL;
            } else {
                (0..NODES).for_each(|node| sums.survival[node] += weight * curve.survival(losses[node]));
                sums.work += NODES as f64 * curve.cost();
            }
        }
        sums
    }

    fn plus(self, other: &Self) -> Self {
        Self {
            survival: std::array::from_fn(|node| self.survival[node] + other.survival[node]),
            density: std::array::from_fn(|node| self.density[node] + other.density[node]),
            above_low: self.above_low + other.above_low,
            above_high: self.above_high + other.above_high,
            work: self.work + other.work,
        }
    }
}

impl Panel {
    /// `events` are in falling order of their largest loss.
    fn new(events: &[&Component], low: f64, high: f64) -> Self {
        let (half, events) = ((high - low) / 2.0, &events[..events.partition_point(|it| it.curve.end() > low.exp())]);
        let ln_losses = Chebyshev::nodes().map(|t| low + half * (1.0 + t));
        let lots: Vec<Sums> = events.par_chunks(LOT).map(|lot| Sums::of(lot, &ln_losses)).collect();
        let sums = lots.iter().fold(Sums::default(), Sums::plus);
        let within = Chebyshev::through(&sums.density.map(|density| half * density)).integral_to_end();
        let above = Chebyshev::through(&sums.survival.map(|own| own + sums.above_high)).plus(&within);
        // The survival functions at the two ends check the densities between them.
        let missed = (within.at(-1.0) - (sums.above_low - sums.above_high)).abs();
        Self {
            low,
            high,
            above,
            above_low: sums.survival[NODES - 1] + sums.above_low,
            above_high: sums.survival[0] + sums.above_high,
            error: above.error() + missed,
            work: sums.work + work::PANEL,
        }
    }

    fn above(&self, ln_loss: f64) -> f64 {
        self.above.at(2.0 * (ln_loss - self.low) / (self.high - self.low) - 1.0)
    }
}

impl Blend {
    pub fn admits(part: &Component) -> bool {
        matches!(part.curve, Curve::Beta { .. }) && part.cap.is_infinite()
    }

    /// About the work of blending so many events.
    pub fn cost(events: usize, fidelity: Fidelity) -> f64 {
        work::BLENDED_EVENT * events as f64 + fidelity.effort
    }

    /// Of the losses above `floor`, unless there are none.
    pub fn new(events: &[&Component], floor: f64, fidelity: Fidelity) -> Option<Self> {
        let mut events = events.to_vec();
        events.sort_by(|a, b| b.curve.end().total_cmp(&a.curve.end()));
        let whole: f64 = events.iter().map(|event| event.weight).sum();
        let ln_typical = events.iter().map(|event| event.weight * event.curve.large_claim().ln()).sum::<f64>() / whole;
        let (low, high) = (floor.ln().max(ln_typical + SMALLEST_LOSS.ln()), events.first()?.curve.end().ln());
        let count = (low < high).then(|| ((high - low) / WIDEST).ceil())?;
        let edge = |i: usize| low + (high - low) * i as f64 / count;
        let panels = (0..count as usize).map(|i| Panel::new(&events, edge(i), edge(i + 1))).collect();

        let (mut blend, mut effort) = (Self { panels, whole, fidelity }, Self::cost(events.len(), fidelity));
        while let Some(worst) = blend.worst_panel().filter(|_| effort > 0.0) {
            let Panel { low, high, .. } = blend.panels[worst];
            let halves = [Panel::new(&events, low, low.midpoint(high)), Panel::new(&events, low.midpoint(high), high)];
            effort -= halves[0].work + halves[1].work;
            blend.panels.splice(worst..=worst, halves);
        }
        (blend.weight() > 0.0 && blend.error().is_finite()).then_some(blend)
    }

    fn error_of(&self, panel: &Panel) -> f64 {
        panel.error / panel.above_high.max(self.fidelity.remote * self.whole)
    }

    /// The one to halve next, if any still needs it.
    fn worst_panel(&self) -> Option<usize> {
        let errors = self.panels.iter().enumerate().filter(|(_, panel)| panel.high - panel.low > NARROWEST);
        let worst = errors.map(|(i, panel)| (i, self.error_of(panel))).max_by(|a, b| a.1.total_cmp(&b.1));
        worst.filter(|(_, error)| *error > self.fidelity.tolerance).map(|(i, _)| i)
    }

    /// The largest relative error of the weight above a loss.
    pub fn error(&self) -> f64 {
        self.panels.iter().map(|panel| self.error_of(panel)).fold(0.0, f64::max)
    }

    /// The weight of the losses above the floor.
    pub fn weight(&self) -> f64 {
        self.panels[0].above_low
    }

    /// The loss above which this much weight lies.
    pub fn exceeded(&self, weight: f64) -> f64 {
        let place = self.panels.partition_point(|panel| panel.above_high >= weight).min(self.panels.len() - 1);
        let (panel, miss) = (&self.panels[place], |ln_loss: f64| weight - self.panels[place].above(ln_loss));
        match ((panel.low, miss(panel.low)), (panel.high, miss(panel.high))) {
            ((low, 0.0..), _) => low.exp(),
            (_, (high, ..=0.0)) => high.exp(),
            (low, high) => roots::between(miss, low, high, 1e-11).exp(),
        }
    }

    /// As a piecewise Pareto, whose moments and quantiles have formulas.
    fn tabulated(&self) -> Option<Component> {
        /// Where the curve starts, as a share of the blend's smallest loss.
        const START: f64 = 1e-3;
        let mut points = vec![[START * self.panels[0].low.exp(), self.whole]];
        let of_panels: Vec<Vec<[f64; 2]>> = self.panels.par_iter().map(|panel| self.knots(panel)).collect();
        points.extend(of_panels.concat());
        // Rounding must not make the weight rise.
        points.iter_mut().fold(self.whole, |before, [_, above]| {
            *above = above.min(before);
            *above
        });
        let curve = PiecewisePareto::through(&points, self.panels.last()?.high.exp())?;
        let curve = curve.standing_in(self.error() + self.fidelity.tolerance);
        Some(Component { weight: self.whole, curve: Curve::PiecewisePareto(curve.into()), cap: f64::INFINITY })
    }

    /// Points `[loss, weight above it]`, so close that straight lines between their logarithms are within the tolerance.
    fn knots(&self, panel: &Panel) -> Vec<[f64; 2]> {
        /// Of the steps in ln x, and the most by which one may exceed the last.
        const FIRST_STEP: f64 = 1e-4;
        const LONGEST_STEP: f64 = 0.01;
        const GROWTH: f64 = 1.3;
        /// The weight below a loss is followed as closely as that above, down to this share, for the small quantiles' sake.
        const LEAST_BELOW: f64 = 1e-4;
        let (remote, mut knots) = (self.fidelity.remote * self.whole, Vec::new());
        let ln_above = |ln_loss: f64| panel.above(ln_loss).max(remote / 2.0).ln();
        let (mut place, mut here, mut step) = (panel.low, ln_above(panel.low), FIRST_STEP);
        while place < panel.high && here.exp() >= remote {
            let next_place = (place + step).min(panel.high);
            let (next, middle) = (ln_above(next_place), ln_above(place.midpoint(next_place)));
            let allowed = self.fidelity.tolerance * (self.whole / here.exp() - 1.0).clamp(LEAST_BELOW, 1.0);
            let bend = (middle - here.midpoint(next)).abs() / allowed;
            if bend <= 1.0 || step <= NARROWEST / 10.0 {
                knots.push([place.exp(), here.exp()]);
                (place, here) = (next_place, next);
            }
            // The gap from a straight line grows with the square of the step.
            step = (step * (0.9 / bend.sqrt()).clamp(0.1, GROWTH)).clamp(NARROWEST / 10.0, LONGEST_STEP);
        }
        knots
    }
}

impl Severity {
    /// How many of its curves could be blended.
    pub fn uncertain_events(&self) -> usize {
        self.curves.iter().filter(|part| Blend::admits(part)).count()
    }

    /// With its uncertain events as one curve, unless that would be coarse and they are few enough to be kept apart.
    pub fn blended(&self) -> Option<Self> {
        /// Beyond so many events most questions would be refused, so any error is better.
        const TOO_MANY: usize = 20_000;
        const COARSE: f64 = 3e-7;
        let (events, others): (Vec<_>, Vec<_>) = self.curves.iter().partition(|part| Blend::admits(part));
        let blend = Blend::new(&events, 0.0, Fidelity::KEPT)?;
        let curve = (events.len() > TOO_MANY || blend.error() < COARSE).then(|| blend.tabulated())??;
        Some(Self { curves: others.into_iter().cloned().chain([curve]).collect(), atoms: self.atoms.clone() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    fn events(count: usize, least_cv: f64, least_exposure: f64) -> Severity {
        let (mut rng, mut severity) = (Xoshiro256PlusPlus::seed_from_u64(5), Severity::default());
        for _ in 0..count {
            let mean = 1e4 * rng.random_range(1e-4..1f64).powf(-1.1);
            let exposure = mean * rng.random_range(least_exposure..10.0 * least_exposure);
            let sd = (mean * rng.random_range(least_cv..2.0)).min(0.9 * (mean * (exposure - mean)).sqrt());
            severity.add_event(rng.random(), mean, sd, exposure);
        }
        severity.finished()
    }

    fn above(severity: &Severity, loss: f64) -> f64 {
        severity.curves.iter().map(|part| part.weight * part.curve.survival(loss)).sum()
    }

    /// The independent method is the sum of the events' own incomplete beta functions.
    #[test]
    fn a_kept_blend_is_within_its_error_of_its_events() {
        // The second table has narrow humps, and events that often cost their whole exposure.
        for (severity, most_error) in [(events(300, 0.3, 20.0), 1.1e-7), (events(60, 0.02, 1.5), 1.0)] {
            let blend = Blend::new(&severity.curves.iter().collect::<Vec<_>>(), 0.0, Fidelity::KEPT).unwrap();
            let Component { weight, curve, .. } = blend.tabulated().unwrap();
            assert!(curve.error() < most_error, "{}", curve.error());
            for loss in (0..1500).map(|i| (f64::from(i) / 61.0).exp()) {
                let (got, want) = (weight * curve.survival(loss), above(&severity, loss));
                assert!((got - want).abs() <= curve.error() * want + 2e-14, "{got} for {want} at {loss}");
            }
        }
    }

    /// The same method.
    #[test]
    fn a_blend_for_drawing_inverts_its_events() {
        let severity = events(100, 0.3, 20.0);
        for floor in [0.0, 9e4] {
            let blend = Blend::new(&severity.curves.iter().collect::<Vec<_>>(), floor, Fidelity::DRAWN).unwrap();
            for weight in (1..100).map(|i| f64::from(i) / 100.0 * blend.weight()) {
                assert!((above(&severity, blend.exceeded(weight)) - weight).abs() < 1e-6 * weight);
            }
        }
    }
}
