//! The part of a claim that falls to one party: severities seen through payoffs.
//!
//! For Y = f(X), E φ(Y) = φ(0) + ∫ P(X > x) dφ(f(x)). So whatever is asked of Y is a sum over the slices and the jumps
//! of f, and that holds even where f jumps down.

mod cells;
mod shape;

use super::{Curve, Severity, Tail};
use crate::numeric::{Payoff, Slice, excess, quadrature};
use crate::work;
use rayon::prelude::*;

/// Pieces are shared among threads in lots of this size, and added in order.
const LOT: usize = 512;

/// One curve along one slice of a payoff, which is cut to the curve's range.
#[derive(Clone, Copy)]
struct Piece<'a> {
    slice: Slice,
    weight: f64,
    curve: &'a Curve,
}

/// A jump of the payoff from one value to another, with the probability that a claim from the curves reaches it.
#[derive(Clone, Copy)]
struct Step {
    from: f64,
    to: f64,
    chance: f64,
}

#[derive(Clone, Copy)]
struct Atom {
    claim: f64,
    payment: f64,
    weight: f64,
}

/// The distribution of the payment Y for one claim. By default it is 0.
#[derive(Clone, Default)]
pub struct Claim<'a> {
    pieces: Vec<Piece<'a>>,
    steps: Vec<Step>,
    /// Those that pay something, in rising order of payment.
    atoms: Vec<Atom>,
}

impl<'a> Claim<'a> {
    pub fn new(severity: &'a Severity, payoff: &Payoff) -> Self {
        let mut claim = Self::default();
        claim.add(1.0, severity, payoff);
        claim
    }

    /// Adds the claims that come, with probability `share`, from this severity and under this payoff.
    pub fn add(&mut self, share: f64, severity: &'a Severity, payoff: &Payoff) {
        for slice in payoff.slices() {
            for part in &severity.curves {
                let width = slice.width.min(part.cap.min(part.curve.end()) - slice.from);
                if width > 0.0 {
                    self.pieces.push(Piece {
                        slice: Slice { width, ..*slice },
                        weight: share * part.weight,
                        curve: &part.curve,
                    });
                }
            }
        }
        for jump in payoff.jumps() {
            let reaching = severity.curves.iter().filter(|part| jump.is_reached_by(part.cap));
            let chance = share * reaching.map(|part| part.weight * part.curve.survival(jump.at)).sum::<f64>();
            if chance > 0.0 {
                self.steps.push(Step { from: jump.start, to: (jump.start + jump.size).max(0.0), chance });
            }
        }
        if !severity.atoms.is_empty() {
            let threshold = payoff.threshold();
            let paying = &severity.atoms[severity.atoms.partition_point(|atom| atom.0 <= threshold)..];
            let atoms =
                paying.iter().map(|&(claim, weight)| Atom { claim, payment: payoff.at(claim), weight: share * weight });
            self.atoms.extend(atoms.filter(|atom| atom.payment > 0.0));
            self.atoms.sort_by(|a, b| a.payment.total_cmp(&b.payment));
        }
    }

    /// The sum of `term` over the pieces.
    fn over_pieces(&self, term: impl Fn(&Piece) -> f64 + Sync) -> f64 {
        let of_lot = |pieces: &[Piece]| pieces.iter().fold(0.0, |sum, piece| sum + term(piece));
        match self.pieces.len() {
            ..=LOT => of_lot(&self.pieces),
            _ => self.pieces.par_chunks(LOT).map(of_lot).collect::<Vec<_>>().iter().sum(),
        }
    }

    /// What the jumps and the atoms add to E f(Y), for an f with f(0) = 0.
    fn over_points(&self, f: impl Fn(f64) -> f64) -> f64 {
        let steps = self.steps.iter().fold(0.0, |sum, step| sum + step.chance * (f(step.to) - f(step.from)));
        self.atoms.iter().fold(steps, |sum, atom| sum + atom.weight * f(atom.payment))
    }

    /// The work of evaluating the curves at so many payments, with one pass over the atoms.
    pub fn cost(&self, payments: f64) -> f64 {
        let lowest = self.pieces.iter().filter(|piece| piece.slice.start <= self.pieces[0].slice.start);
        payments * lowest.map(|piece| piece.curve.cost()).sum::<f64>() + work::ATOM * self.atoms.len() as f64
    }

    /// The work of one moment.
    pub fn moment_cost(&self) -> f64 {
        self.cost(work::EVALUATIONS_IN_MOMENT)
    }

    /// The largest relative error of P(Y > y).
    pub fn error(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.curve.error()).fold(0.0, f64::max)
    }

    /// P(Y > y).
    pub fn survival(&self, y: f64) -> f64 {
        let crossing = |Piece { slice, weight, curve }: &Piece| match (slice.start..slice.end()).contains(&y) {
            true => weight * curve.survival(slice.from + (y - slice.start) / slice.slope),
            false => 0.0,
        };
        (self.over_pieces(crossing) + self.over_points(|payment| f64::from(payment > y))).clamp(0.0, 1.0)
    }

    /// E Yᵏ, for k up to 3.
    pub fn moment(&self, k: usize) -> f64 {
        self.layer_moment(k, 0.0, f64::INFINITY)
    }

    /// E (the part of Y in `width` xs `floor`)ᵏ.
    pub fn layer_moment(&self, k: usize, floor: f64, width: f64) -> f64 {
        let of_piece = |piece: &Piece| {
            let Some(slice) = piece.slice.within(floor, width) else { return 0.0 };
            let band = piece.curve.band_moment(k, slice.from - slice.start / slice.slope, slice.from, slice.to());
            // Far from zero a narrow slice's end is rounded, and its width is not.
            let rounding = if slice.width < 1e-6 * slice.from { slice.width / (slice.to() - slice.from) } else { 1.0 };
            piece.weight * (slice.slope * rounding).powi(k as i32) * band
        };
        self.over_pieces(of_piece) + self.over_points(|payment| excess(payment, floor, width).powi(k as i32))
    }

    pub fn tail(&self) -> Tail {
        let unbounded = self.pieces.iter().filter(|piece| piece.slice.width.is_infinite());
        unbounded.fold(Tail::NONE, |tail, piece| tail.heavier(piece.curve.tail().scaled(piece.slice.slope)))
    }

    /// E exp(rY) − 1, for r below the tail's decay rate.
    pub fn exponential_gain(&self, r: f64) -> f64 {
        let closed = |Piece { slice, weight, curve }: &Piece| {
            let band = curve.tilted_band(r * slice.slope, slice.from, slice.to())?;
            Some(weight * r * slice.slope * (r * slice.start).exp() * band)
        };
        let curves = self.pieces.iter().map(closed).sum::<Option<f64>>().unwrap_or_else(|| self.tilted(r, |_| r));
        curves + self.over_points(|y| (r * y).exp_m1())
    }

    /// E Y·exp(rY), which is the slope of that.
    pub fn exponential_slope(&self, r: f64) -> f64 {
        self.tilted(r, |y| 1.0 + r * y) + self.over_points(|y| y * (r * y).exp())
    }

    /// What the slices add to E f(Y), for an f with the derivative `factor`(y)·exp(ry).
    fn tilted(&self, r: f64, factor: impl Fn(f64) -> f64 + Sync) -> f64 {
        /// Over a heavy tail the integrand may fade, and then rise again towards the end of a slice that is so steep.
        const STEEP: f64 = 30.0;
        self.over_pieces(|Piece { slice, weight, curve }| {
            let integrand = |x: f64, ln_survival: f64| {
                let y = slice.start + slice.slope * (x - slice.from);
                slice.slope * factor(y) * (r * y + ln_survival).exp()
            };
            let (middle, end) = (slice.from.midpoint(slice.to()), slice.to());
            let at = |x: f64| integrand(x, curve.ln_survival(x));
            if end.is_finite() && r * slice.slope * slice.width > STEEP && at(end) > at(middle) {
                let edges: Vec<_> = (0..12).map(|k| end - (end - middle) / 2f64.powi(k)).chain([end]).collect();
                let far = quadrature::integrate(at, &edges, 1e-11).value;
                return weight * (curve.integrate(integrand, slice.from, middle) + far);
            }
            weight * curve.integrate(integrand, slice.from, end)
        })
    }
}
