//! The part of a claim that falls to one party: a severity seen through a payoff.

use super::{Component, Severity};
use crate::numeric::{Moments, Payoff, Slice, quadrature, vector};
use rayon::prelude::*;

/// Curves are shared among threads in lots of this size, and added in order.
const LOT: usize = 512;

/// Y = payoff(X).
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub severity: &'a Severity,
    pub payoff: &'a Payoff,
}

/// A position in cells, moved onto a cell's edge if only the rounding of an amount of this size keeps it off.
fn snapped(position: f64, size: f64) -> f64 {
    let edge = (position + 0.5) as i64 as f64;
    if edge > 0.0 && (position - edge).abs() <= 8.0 * f64::EPSILON * (size + position) { edge } else { position }
}

impl<'a> Claim<'a> {
    /// Each curve on each slice of the payoff that it reaches: the value at which the slice starts, the slice
    /// cut to the curve's range, and the curve.
    fn pieces(self) -> impl Iterator<Item = (f64, Slice, &'a Component)> {
        self.pieces_of(&self.severity.curves)
    }

    fn pieces_of(self, curves: &'a [Component]) -> impl Iterator<Item = (f64, Slice, &'a Component)> {
        self.payoff.slices().flat_map(move |(start, slice)| {
            curves.iter().filter_map(move |part| {
                let width = slice.width.min(part.cap.min(part.curve.end()) - slice.from);
                (width > 0.0).then_some((start, Slice { width, ..slice }, part))
            })
        })
    }

    /// The sum of `term` over lots of the curves.
    fn over_curves(self, term: impl Fn(&'a [Component]) -> f64 + Sync + Send) -> f64 {
        match &self.severity.curves[..] {
            curves if curves.len() <= LOT => term(curves),
            curves => curves.par_chunks(LOT).map(term).collect::<Vec<_>>().iter().sum(),
        }
    }

    /// The atoms that pay something: the claim, its payment and its weight.
    fn atoms(self) -> impl Iterator<Item = (f64, f64, f64)> {
        let threshold = self.payoff.inverse(0.0);
        let first = self.severity.atoms.partition_point(|atom| atom.0 <= threshold);
        self.severity.atoms[first..].iter().map(move |&(x, weight)| (x, self.payoff.at(x), weight))
    }

    /// The work of evaluating the curves at one point, and of one pass over the atoms.
    pub fn cost(self) -> (f64, f64) {
        (self.severity.curves.iter().map(|part| part.curve.cost()).sum(), 10.0 * self.severity.atoms.len() as f64)
    }

    /// P(Y > y).
    pub fn survival(self, y: f64) -> f64 {
        let x = self.payoff.inverse(y);
        let above = |part: &Component| if x < part.cap { part.weight * part.curve.survival(x) } else { 0.0 };
        let curves = self.over_curves(|curves| curves.iter().fold(0.0, |sum, part| sum + above(part)));
        let first = self.severity.atoms.partition_point(|atom| atom.0 <= x);
        self.severity.atoms[first..].iter().fold(curves, |sum, atom| sum + atom.1).min(1.0)
    }

    /// The largest payment, which may be infinite.
    pub fn largest(self) -> f64 {
        let curves = self.pieces().map(|(start, slice, _)| start + slice.slope * slice.width);
        curves.chain(self.severity.atoms.last().map(|atom| self.payoff.at(atom.0))).fold(0.0, f64::max)
    }

    /// Whether only finitely many payments are possible.
    pub fn is_discrete(self) -> bool {
        self.pieces().all(|(_, slice, part)| slice.to() <= part.curve.start())
    }

    /// The payments at which the distribution has an atom or a kink.
    pub fn landmarks(self) -> impl Iterator<Item = f64> {
        let runs_out = |slice: Slice, part: &Component| slice.to() >= part.curve.end() * (1.0 - 1e-12);
        let cut_off = self.pieces().flat_map(move |(start, slice, part)| {
            [
                self.payoff.at(part.curve.start()),
                if runs_out(slice, part) { 0.0 } else { start + slice.slope * slice.width },
            ]
        });
        // A curve's own end leaves no mark if its density fades there, or among many others that end elsewhere.
        let abrupt = self.pieces().filter(|&(_, slice, part)| runs_out(slice, part) && !part.curve.fades_smoothly());
        let mut ends: Vec<_> =
            abrupt.map(|(start, slice, part)| (start + slice.slope * slice.width, part.weight)).collect();
        ends.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let weight = |ends: &[(f64, f64)]| ends.iter().map(|end| end.1).sum::<f64>();
        let all = weight(&ends);
        if ends.chunk_by(|a, b| a.0 == b.0).all(|same| weight(same) < 0.02 * all) {
            ends.clear();
        }
        let kinks = self.pieces().flat_map(move |(_, slice, part)| {
            let inside = part.curve.kinks().into_iter().filter(move |kink| slice.from < *kink && *kink < slice.to());
            inside.map(move |kink| self.payoff.at(kink))
        });
        let marks =
            cut_off.chain(kinks).chain(ends.into_iter().map(|end| end.0)).chain(self.atoms().map(|atom| atom.1));
        marks.filter(|y| *y > 0.0 && y.is_finite())
    }

    /// A width over which the total of so many claims is surely smooth, by the spread of one of the first few curves.
    pub fn smoothing(self, claims: f64) -> f64 {
        let of_piece = |(_, slice, part): (f64, Slice, &Component)| {
            let (first, last) = (part.curve.survival(slice.from), part.curve.survival(slice.to()));
            let [low, high] = [0.2, 0.02].map(|share| part.curve.exceeded(last + share * (first - last)));
            let between = 0.18 * claims * part.weight * (first - last);
            if between > 30.0 { slice.slope * (high - low) * between.sqrt() / 3.0 } else { 0.0 }
        };
        self.pieces().take(100).map(of_piece).fold(0.0, f64::max)
    }

    /// The atoms' variance within bands of this width, leaving out the first band.
    pub fn atoms_scatter(self, width: f64) -> f64 {
        let atoms: Vec<_> = self.atoms().filter(|atom| atom.1 > width).collect();
        let within = |band: &[(f64, f64, f64)]| {
            let moments = Moments::of_points(band.iter().map(|&(_, y, weight)| (weight, [y])));
            moments.weight * moments.variance_of([1.0])
        };
        atoms.chunk_by(|a, b| (a.1 / width).floor() == (b.1 / width).floor()).map(within).sum()
    }

    /// Moments of this order and above are infinite.
    pub fn tail_index(self) -> f64 {
        self.unbounded().map(|(_, part)| part.curve.tail_index()).fold(f64::INFINITY, f64::min)
    }

    /// E exp(rY) is finite for r below this rate.
    pub fn decay_rate(self) -> f64 {
        self.unbounded().map(|(slope, part)| part.curve.decay_rate() / slope).fold(f64::INFINITY, f64::min)
    }

    fn unbounded(self) -> impl Iterator<Item = (f64, &'a Component)> {
        self.pieces().filter(|piece| piece.1.width.is_infinite()).map(|(_, slice, part)| (slice.slope, part))
    }

    /// E Yᵏ, for k up to 3.
    pub fn moment(self, k: usize) -> f64 {
        let piece = |(start, slice, part): (f64, Slice, &Component)| {
            let band = part.curve.band_moment(k, slice.from - start / slice.slope, slice.from, slice.to());
            // Far from zero a narrow slice's end is rounded, and its width is not.
            let rounding = if slice.width < 1e-6 * slice.from { slice.width / (slice.to() - slice.from) } else { 1.0 };
            part.weight * (slice.slope * rounding).powi(k as i32) * band
        };
        let curves = self.over_curves(|curves| self.pieces_of(curves).fold(0.0, |sum, each| sum + piece(each)));
        self.atoms().fold(curves, |sum, (_, y, weight)| sum + weight * y.powi(k as i32))
    }

    /// E (the part of Y in `width` xs `floor`)ᵏ.
    pub fn layer_moment(self, k: usize, floor: f64, width: f64) -> f64 {
        Claim { payoff: &self.payoff.layer(floor, width), ..self }.moment(k)
    }

    /// E exp(rY) − 1, for r below the [`Self::decay_rate`].
    pub fn exponential_gain(self, r: f64) -> f64 {
        let closed = |(start, slice, part): (f64, Slice, &Component)| {
            let band = part.curve.tilted_band(r * slice.slope, slice.from, slice.to())?;
            Some(part.weight * r * slice.slope * (r * start).exp() * band)
        };
        match self.pieces().map(closed).sum::<Option<f64>>() {
            Some(curves) => self.atoms().fold(curves, |sum, (_, y, weight)| sum + weight * (r * y).exp_m1()),
            None => self.tilted(r, |_| r, |y| (r * y).exp_m1()),
        }
    }

    /// E Y·exp(rY), which is the slope of that.
    pub fn exponential_slope(self, r: f64) -> f64 {
        self.tilted(r, |y| 1.0 + r * y, |y| y * (r * y).exp())
    }

    /// E f(Y), for an f with f(0) = 0 and the derivative `slope`(y)·exp(ry).
    fn tilted(self, r: f64, slope: impl Fn(f64) -> f64, f: impl Fn(f64) -> f64) -> f64 {
        let curves = self.pieces().map(|(start, slice, part)| {
            let integrand = |x: f64, ln_survival: f64| {
                let y = start + slice.slope * (x - slice.from);
                slice.slope * slope(y) * (r * y + ln_survival).exp()
            };
            // Over a heavy tail the integrand may fade, and then rise again towards the slice's end.
            let (middle, end) = (slice.from.midpoint(slice.to()), slice.to());
            let at = |x: f64| integrand(x, part.curve.ln_survival(x));
            if end.is_finite() && r * slice.slope * slice.width > 30.0 && at(end) > at(middle) {
                let edges: Vec<_> = (0..12).map(|k| end - (end - middle) / 2f64.powi(k)).chain([end]).collect();
                let far = quadrature::integrate(at, &edges, 1e-11).value;
                return part.weight * (part.curve.integrate(integrand, slice.from, middle) + far);
            }
            part.weight * part.curve.integrate(integrand, slice.from, end)
        });
        curves.chain(self.atoms().map(|(_, y, weight)| weight * f(y))).sum()
    }

    /// The mean of P(Y > y) in each of `count` cells from zero. It is also the survival function of the claim
    /// once that is spread onto the cells' edges with its mean kept.
    pub fn cells(self, step: f64, count: usize) -> Vec<f64> {
        let mut cells = vec![0.0; count];
        let (mut cell, mut passed) = (count, 0.0);
        let mut atoms: Vec<_> =
            self.atoms().map(|(x, y, weight)| (snapped(y / step, x.min(y * 1e6) / step), weight)).collect();
        while !atoms.is_empty() || (passed > 0.0 && cell > 0) {
            match atoms.last() {
                Some(&(position, weight)) if position >= cell as f64 => {
                    if let Some(partial) = cells.get_mut(cell) {
                        *partial += weight * (position - cell as f64);
                    }
                    passed += weight;
                    atoms.pop();
                }
                _ => {
                    cell -= 1;
                    cells[cell] = passed;
                }
            }
        }
        if self.severity.curves.len() <= LOT {
            self.add_to_cells(&self.severity.curves, step, &mut cells);
        } else {
            let each = |curves| {
                let mut own = vec![0.0; count];
                self.add_to_cells(curves, step, &mut own);
                own
            };
            let lots: Vec<_> = self.severity.curves.par_chunks(LOT).map(each).collect();
            lots.iter().for_each(|lot| vector::add_scaled(&mut cells, lot, 1.0));
        }
        // Rounding must not leave a negative probability between two cells.
        cells.iter_mut().fold(1.0, |ceiling: f64, cell| {
            *cell = if *cell > ceiling { ceiling } else { *cell };
            *cell
        });
        cells
    }

    fn add_to_cells(self, curves: &'a [Component], step: f64, cells: &mut [f64]) {
        for (start, slice, Component { weight, curve, .. }) in self.pieces_of(curves) {
            let first = snapped(start / step, 0.0);
            let last = snapped((start + slice.slope * slice.width) / step, slice.from / step).min(cells.len() as f64);
            let edge = |position: f64| {
                let x = slice.from + (position - first) * step / slice.slope;
                (x, curve.potential(x))
            };
            let (mut position, mut low) = (first, edge(first));
            while position < last {
                let next = ((position as i64 + 1) as f64).min(last);
                let high = edge(next);
                let survival = curve.mean_survival(low, high);
                cells[position as usize] += weight * (next - position) * survival;
                (position, low) = (if survival > 0.0 { next } else { last }, high);
            }
        }
    }
}
