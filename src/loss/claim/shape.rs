//! Where a payment's distribution ends, jumps and bends, which decides the grid that it needs.

use super::{Atom, Claim, Piece};
use crate::numeric::Moments;

/// Curves that end abruptly leave no mark unless this share of them end at one place.
const COMMON_END: f64 = 0.02;

/// Only so many curves are asked how smooth they make a total.
const CURVES_ASKED: usize = 100;

impl Piece<'_> {
    fn runs_out(&self) -> bool {
        self.slice.to() >= self.curve.end() * (1.0 - 1e-12)
    }

    /// The payment for a claim of this size, as far as this piece reaches.
    fn payment(&self, claim: f64) -> f64 {
        self.slice.start + self.slice.slope * (claim - self.slice.from).clamp(0.0, self.slice.width)
    }
}

impl Claim<'_> {
    /// The largest payment, which may be infinite.
    pub fn largest(&self) -> f64 {
        let curves = self.pieces.iter().map(|piece| piece.slice.end()).chain(self.steps.iter().map(|step| step.to));
        curves.chain(self.atoms.last().map(|atom| atom.payment)).fold(0.0, f64::max)
    }

    /// Whether only finitely many payments are possible.
    pub fn is_discrete(&self) -> bool {
        self.pieces.iter().all(|piece| piece.slice.to() <= piece.curve.start())
    }

    /// The payments at which the distribution has an atom or a kink.
    pub fn landmarks(&self) -> Vec<f64> {
        let (mut marks, mut abrupt) = (Vec::with_capacity(4), Vec::new());
        for piece in &self.pieces {
            // A blend of events starts so near 0 that nothing is there.
            marks.push(piece.payment(if piece.curve.error() > 0.0 { 0.0 } else { piece.curve.start() }));
            for kink in piece.curve.kinks() {
                marks.extend((piece.slice.from..piece.slice.to()).contains(&kink).then(|| piece.payment(kink)));
            }
            match piece.runs_out() {
                false => marks.push(piece.slice.end()),
                true if !piece.curve.fades_smoothly() => abrupt.push((piece.slice.end(), piece.weight)),
                true => {}
            }
        }
        if !abrupt.is_empty() {
            marks.extend(common_ends(abrupt));
        }
        self.steps.iter().for_each(|step| marks.extend([step.from, step.to]));
        self.atoms.iter().for_each(|atom| marks.push(atom.payment));
        marks.retain(|mark| *mark > 0.0 && mark.is_finite());
        marks
    }

    /// Payments, and by how much P(Y > y) drops at them. Those at one payment add up to its atom.
    pub fn drops(&self) -> impl Iterator<Item = (f64, f64)> {
        let of_piece = |Piece { slice, weight, curve }: &Piece| {
            [(slice.start, -weight * curve.survival(slice.from)), (slice.end(), weight * curve.survival(slice.to()))]
        };
        let steps = self.steps.iter().flat_map(|step| [(step.from, -step.chance), (step.to, step.chance)]);
        self.pieces
            .iter()
            .flat_map(of_piece)
            .chain(steps)
            .chain(self.atoms.iter().map(|atom| (atom.payment, atom.weight)))
    }

    /// A width over which the total of so many claims is surely smooth. Some of them lie between the upper 20% and 2%
    /// points of one curve, and their sum alone has about this spread.
    pub fn smoothing(&self, claims: f64) -> f64 {
        let of_piece = |Piece { slice, weight, curve }: &Piece| {
            let (first, last) = (curve.survival(slice.from), curve.survival(slice.to()));
            let [low, high] = [0.2, 0.02].map(|share| curve.exceeded(last + share * (first - last)));
            let between = 0.18 * claims * weight * (first - last);
            if between > 30.0 { slice.slope * (high - low) * between.sqrt() / 3.0 } else { 0.0 }
        };
        self.pieces.iter().take(CURVES_ASKED).map(of_piece).fold(0.0, f64::max)
    }

    /// The atoms' variance within bands of this width, leaving out the first band.
    pub fn atoms_scatter(&self, width: f64) -> f64 {
        let atoms = &self.atoms[self.atoms.partition_point(|atom| atom.payment <= width)..];
        let within = |band: &[Atom]| {
            let moments = Moments::of_points(band.iter().map(|atom| (atom.weight, [atom.payment])));
            moments.weight * moments.variance_of([1.0])
        };
        atoms.chunk_by(|a, b| (a.payment / width).floor() == (b.payment / width).floor()).map(within).sum()
    }
}

/// All of these ends, each with its weight, if enough of them fall together. Otherwise none.
#[inline(never)]
fn common_ends(mut ends: Vec<(f64, f64)>) -> Vec<f64> {
    ends.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let weight = |ends: &[(f64, f64)]| ends.iter().map(|end| end.1).sum::<f64>();
    let all = weight(&ends);
    let are_common = ends.chunk_by(|a, b| a.0 == b.0).any(|same| weight(same) >= COMMON_END * all);
    if are_common { ends.iter().map(|end| end.0).collect() } else { Vec::new() }
}
