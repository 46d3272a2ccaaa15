//! The distribution of a year's total on a grid.

use super::Stream;
use super::lattice::Lattice;
use crate::numeric::quadrature::integrate_outwards;
use crate::numeric::roots;
use crate::risk::Distortion;

/// The first two moments of the part of the total above the grid.
#[derive(Clone, Copy, Debug, Default)]
pub struct Beyond {
    pub mean: f64,
    pub square: f64,
    /// What rounding may have done to the mean.
    pub rounding: f64,
}

impl Beyond {
    /// The whole total's moments are known in closed form, so those on the grid are subtracted from them.
    pub(super) fn of(streams: &[Stream], lattices: &[Lattice], step: f64, survival: &[f64]) -> Self {
        let top = step * survival.len() as f64;
        let (mut mean, mut variance, mut giant, mut overshoot) = (0.0, 0.0, [0.0; 2], top);
        for (stream, lattice) in streams.iter().zip(lattices) {
            let (claims, overdispersion) = (lattice.frequency.mean(), lattice.frequency.overdispersion());
            let above = [1, 2].map(|k| stream.claim.layer_moment(k, top, f64::INFINITY));
            let on_grid = |k: i32| lattice.moment(k, step);
            let size = on_grid(1) + above[0];
            mean += claims * size;
            variance += claims * (on_grid(2) + 2.0 * top * above[0] + above[1]) + overdispersion * size * size;
            giant = [giant[0] + claims * above[0], giant[1] + claims * above[1]];
            overshoot += (claims + overdispersion.max(0.0) / claims.max(1e-300)) * on_grid(1);
        }
        if giant[0].is_infinite() {
            return Self { mean: f64::INFINITY, square: f64::INFINITY, rounding: 0.0 };
        }
        let capped = step * survival.iter().sum::<f64>();
        let capped_square =
            step * step * survival.iter().enumerate().map(|(j, chance)| (2 * j + 1) as f64 * chance).sum::<f64>();
        // A faint tail leaves only rounding in these differences, so they are held between what is known of them.
        let tail = survival.last().copied().unwrap_or(0.0);
        let (most, most_square) = (tail * overshoot, 4.0 * overshoot * (tail * overshoot + giant[0]));
        let first = (mean - capped).clamp(giant[0], giant[0] + most);
        let second = variance + mean * mean - capped_square - 2.0 * top * first;
        Self { mean: first, square: second.max(giant[1]).min(giant[1] + most_square), rounding: most.min(1e-12 * mean) }
    }
}

/// How the grid may have moved probability, in ways that refining it would not reveal.
#[derive(Clone, Copy, Default)]
pub struct Blur {
    /// If this is above 0, nothing has moved further than this.
    pub reach: f64,
    /// If this is above 0, a peak of many small claims is narrower than this, and the grid has widened it to this.
    pub peak_width: f64,
    /// Whether the total has atoms between the knots, which the grid smears.
    pub hides_atoms: bool,
}

/// The mean of P(total > z) between two knots.
#[derive(Clone, Copy)]
pub struct Cell {
    pub from: f64,
    pub to: f64,
    pub chance: f64,
}

#[derive(Clone)]
pub struct Total<'a> {
    /// From 0 to the top of the grid.
    knots: Vec<f64>,
    /// The mean of P(total > z) between each two knots.
    pub(super) survival: Vec<f64>,
    /// The true distribution may jump at multiples of this. If it is 0, the grid's atoms are the true ones.
    pub(super) spacing: f64,
    pub(super) blur: Blur,
    pub beyond: Beyond,
    /// The claims whose own tail continues that of the total.
    pub(super) far_claims: &'a [Stream<'a>],
}

impl Total<'_> {
    pub(super) fn new(step: f64, survival: Vec<f64>) -> Self {
        let knots = (0..survival.len() + 1).map(|j| j as f64 * step).collect();
        Self { knots, survival, spacing: 0.0, blur: Blur::default(), beyond: Beyond::default(), far_claims: &[] }
    }

    /// Another total, which jumps and is blurred as this one is.
    pub(super) fn as_lumpy(&self, step: f64, survival: Vec<f64>) -> Self {
        Self { spacing: self.spacing, blur: self.blur, ..Self::new(step, survival) }
    }

    pub(super) fn extend(&mut self, step: f64, survival: &[f64]) {
        let (top, tail) = (self.top(), self.tail());
        self.knots.extend((1..=survival.len()).map(|j| top + j as f64 * step));
        self.survival.extend(survival.iter().map(|chance| chance.min(tail)));
    }

    /// How fast the survival function falls within a cell: from its neighbours, and limited so that a jump stays a
    /// jump (van Leer 1977).
    fn fall(&self, cell: usize) -> f64 {
        let between = |left: usize| {
            let next = self.survival.get(left + 1)?;
            Some(2.0 * (self.survival[left] - next) / (self.knots[left + 2] - self.knots[left]))
        };
        let sides = [cell.checked_sub(1).and_then(between), between(cell)].into_iter().flatten();
        let (chance, width) = (self.survival[cell], self.knots[cell + 1] - self.knots[cell]);
        let fall = sides.reduce(|a, b| a.midpoint(b).min(2.0 * a.min(b))).unwrap_or(0.0);
        fall.min(2.0 * chance.min(1.0 - chance) / width)
    }

    /// With each cell cut at the totals that `cuts` gives for its two edges. It keeps its mean.
    fn cut<I: Iterator<Item = f64>>(&self, cuts: impl Fn(f64, f64) -> I) -> Self {
        let (mut knots, mut survival) = (Vec::with_capacity(self.len() + 8), Vec::with_capacity(self.len() + 8));
        knots.push(0.0);
        for (cell, Cell { from, to, chance }) in self.cells().enumerate() {
            let mut inner = cuts(from, to).peekable();
            let fall = if inner.peek().is_some() { self.fall(cell) } else { 0.0 };
            inner.chain([to]).fold(from, |left, right| {
                survival.push(chance + fall * ((from - left) + (to - right)) / 2.0);
                knots.push(right);
                right
            });
        }
        Self { knots, survival, ..*self }
    }

    /// With a knot at each of these rising totals. A term between two knots would have an error of order h² that
    /// jumps about with its place in the cell, which no extrapolation can follow.
    pub fn with_knots(&self, totals: &[f64]) -> Self {
        self.cut(|from, to| {
            let margin = if self.spacing > 0.0 { 1e-6 * (to - from) } else { to - from };
            totals[totals.partition_point(|total| *total <= from + margin)..]
                .iter()
                .copied()
                .take_while(move |total| *total < to - margin)
        })
    }

    /// With a sliver of a cell just above the knot at z, which holds the true P(total > z).
    pub fn with_chance_of_exceeding(&self, z: f64, chance: f64) -> Self {
        let mut total = self.clone();
        let cell = self.knots.partition_point(|knot| *knot <= z * (1.0 + 1e-12)).saturating_sub(1);
        if cell < self.len() && self.spacing > 0.0 {
            let ceiling = if cell == 0 { 1.0 } else { self.survival[cell - 1] };
            total.knots.insert(cell + 1, z + 1e-9 * (self.knots[cell + 1] - z));
            total.knots[cell] = z;
            total.survival.insert(cell, chance.min(ceiling).max(self.survival[cell]));
        }
        total
    }

    /// With cells up to `reach` cut to about 1/`points` of it.
    pub fn subdivided(&self, reach: f64, points: f64) -> Self {
        self.cut(|from, to| {
            let parts =
                if self.spacing > 0.0 && from < reach { (points * (to - from) / reach).min(points) as u32 } else { 1 };
            (1..parts).map(move |part| from + (to - from) * f64::from(part) / f64::from(parts))
        })
    }

    pub fn len(&self) -> usize {
        self.survival.len()
    }

    pub fn top(&self) -> f64 {
        self.knots[self.len()]
    }

    /// The probability at the top of the grid and above.
    pub fn tail(&self) -> f64 {
        self.survival[self.len() - 1]
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> + Clone {
        self.knots.array_windows().zip(&self.survival).map(|(&[from, to], &chance)| Cell { from, to, chance })
    }

    /// Totals and their probabilities, with `weight` applied to the survival function, and with the part above the
    /// grid as one more atom: `far` gives its probability and its distance from the top.
    fn atoms_under(&self, weight: impl Fn(f64) -> f64, far: (f64, f64)) -> impl Iterator<Item = (f64, f64)> {
        let on_grid = self.knots.iter().zip(&self.survival).map(move |(&total, &chance)| (total, weight(chance)));
        let mut above = 1.0;
        let atom = move |(total, beyond): (f64, f64)| (total, std::mem::replace(&mut above, beyond) - beyond);
        on_grid.chain([(self.top(), far.0), (self.top() + far.1, 0.0)]).map(atom).filter(|atom| atom.1 > 0.0)
    }

    /// Totals and their probabilities, in rising order. The last stands for the tail, and matches the moments that it has.
    pub fn atoms(&self) -> impl Iterator<Item = (f64, f64)> {
        let Beyond { mean, square, .. } = self.beyond;
        let chance = if square.is_finite() { (mean * (mean / square)).min(self.tail()) } else { self.tail() };
        self.atoms_under(
            |chance| chance,
            if mean > 0.0 && mean.is_finite() && chance > 0.0 { (chance, mean / chance) } else { (0.0, 0.0) },
        )
    }

    /// Totals and their probabilities under a distortion g. Their mean is W_g of Campana and Ferretti (2011, eq. 11).
    pub fn distorted(&self, distortion: &Distortion) -> Vec<(f64, f64)> {
        if let Distortion::Var { level } = *distortion {
            return vec![(self.quantile(level), 1.0)];
        }
        let (chance, far) = (distortion.at(self.tail()), self.far(distortion));
        self.atoms_under(|chance| distortion.at(chance), (chance, if chance > 0.0 { far / chance } else { 0.0 }))
            .collect()
    }

    /// ∫ g(P(total > z)) dz above the grid, where a large total is one large claim (Embrechts, Goldie and Veraverbeke 1979).
    fn far(&self, distortion: &Distortion) -> f64 {
        let one_claim = |z: f64| {
            self.far_claims.iter().map(|stream| stream.frequency.mean() * stream.claim.survival(z)).sum::<f64>()
        };
        /// Below these, a probability is too faint to matter, and too faint to be computed.
        const NEGLIGIBLE: f64 = 1e-250;
        const UNDERFLOW: f64 = 1e-290;
        if one_claim(self.top()) < NEGLIGIBLE {
            return 0.0;
        }
        let largest = self.far_claims.iter().map(|stream| stream.largest).fold(0.0, f64::max);
        let is_power = self.far_claims.iter().any(|stream| stream.claim.tail().index.is_finite());
        let distorted = |z: f64| match one_claim(z) {
            ..UNDERFLOW if is_power => f64::NAN,
            chance => distortion.at(chance),
        };
        integrate_outwards(distorted, self.top(), largest, self.top(), 1e-10)
    }

    /// P(total > z).
    pub fn exceeds(&self, z: f64) -> f64 {
        self.survival_at(self.knots.partition_point(|knot| *knot <= z * (1.0 + 1e-12)).saturating_sub(1), z)
    }

    /// P(total ≥ z).
    pub fn reaches(&self, z: f64) -> f64 {
        self.survival_at(self.knots.partition_point(|knot| *knot < z * (1.0 - 1e-12)).saturating_sub(1), z)
    }

    pub fn is_blurred(&self) -> bool {
        self.blur.hides_atoms || self.blur.reach > 0.0 || self.blur.peak_width > 0.0
    }

    /// How far from z the grid may have smeared an atom.
    pub fn smear(&self, z: f64) -> f64 {
        if !self.is_blurred() || z <= 0.0 || z > self.top() * (1.0 + 1e-12) {
            return 0.0;
        }
        let within =
            |reach: f64| self.exceeds((z - reach).max(0.0)) - self.exceeds((z + reach).min(0.999_999 * self.top()));
        let (near, far) = (self.blur.peak_width, 4.0 * self.blur.peak_width);
        // An even spread would put a quarter of the probability in the inner band.
        if near > 0.0 && within(near) > 0.4 * within(far) {
            return 2.0 * near;
        }
        if self.blur.reach > 0.0 {
            return 2.0 * self.blur.reach;
        }
        if !self.blur.hides_atoms {
            return 0.0;
        }
        let cell = self.knots.partition_point(|knot| *knot < z).min(self.len());
        self.knots[cell] - self.knots[cell.saturating_sub(3)]
    }

    /// The probability that may thus lie on the wrong side of z.
    pub fn blurred_chance(&self, z: f64) -> f64 {
        match self.smear(z) / 2.0 {
            0.0 => 0.0,
            reach if z + reach > self.top() => (self.exceeds(z - reach) - self.reaches(z)).abs(),
            reach => (self.exceeds(z - reach) - self.reaches(z)).max(self.exceeds(z) - self.exceeds(z + reach)),
        }
    }

    /// What blurring that no refinement reveals may have done to E (total − z)₊.
    pub fn blurred_excess(&self, z: f64) -> f64 {
        // A peak of mass p that is spread to a deviation s gains 0.4·p·s, and lumps d apart at a density f gain f·d²/8.
        match self.smear(z) {
            0.0 => 0.0,
            smear if smear == 2.0 * self.blur.peak_width => smear * self.blurred_chance(z) / 5.0,
            smear if self.blur.reach > 0.0 => smear * self.blurred_chance(z) / 16.0,
            _ => 0.0,
        }
    }

    /// Whether the survival function is smooth across the knot with this index.
    fn is_joined_at(&self, knot: usize) -> bool {
        if self.spacing == 0.0 || knot == 0 || knot >= self.len() {
            return false;
        }
        let multiple = self.knots[knot] / self.spacing;
        (multiple - (multiple + 0.5) as i64 as f64).abs() > 1e-12 * multiple
    }

    /// The survival function at z, from the means in its cell and in up to three neighbours that no jump divides from
    /// it. Reading it off the grid's atoms would be wrong by O(h). A straight line would be wrong by O(h²), and by an
    /// amount that varies with the place of z in its cell, which no extrapolation can follow.
    fn smooth(&self, cell: usize, z: f64) -> f64 {
        self.interpolated(cell, z, 4)
    }

    /// A cell's edge has the same place on every grid, so there one neighbour is enough, and extrapolates best.
    fn survival_at(&self, cell: usize, z: f64) -> f64 {
        let is_edge = self.knots.iter().skip(cell).take(2).any(|knot| (knot - z).abs() <= 1e-12 * z);
        self.interpolated(cell, z, if is_edge { 2 } else { 4 })
    }

    /// From the means in at most so many cells.
    fn interpolated(&self, cell: usize, z: f64, most: usize) -> f64 {
        let Some(&chance) = self.survival.get(cell) else { return 0.0 };
        let (middle, width) = (
            |cell: usize| self.knots[cell].midpoint(self.knots[cell + 1]),
            |cell: usize| self.knots[cell + 1] - self.knots[cell],
        );
        // Among atoms a curve of higher order would ring.
        let (mut cells, most) = (cell..cell + 1, if self.blur.hides_atoms { 2 } else { most });
        while cells.len() < most {
            let can_join = |knot: usize, other: usize| {
                self.is_joined_at(knot)
                    && (cells.len() == 1
                        || self.survival[other] > 0.0 && (width(other) / width(cell) - 1.0).abs() < 1e-6)
            };
            match (can_join(cells.start, cells.start.wrapping_sub(1)), can_join(cells.end, cells.end)) {
                (true, right) if !right || z - middle(cells.start) < middle(cells.end - 1) - z => cells.start -= 1,
                (_, true) => cells.end += 1,
                _ => break,
            }
        }
        let basis = |j: usize| {
            cells.clone().filter(|&k| k != j).map(|k| (z - middle(k)) / (middle(j) - middle(k))).product::<f64>()
        };
        let others = cells.clone().filter(|&other| other != cell);
        let estimate = match self.survival[cells.end - 1] > 0.0 {
            true => chance * others.map(|other| basis(other) * (self.survival[other] / chance).ln()).sum::<f64>().exp(),
            false => chance + others.map(|other| basis(other) * (self.survival[other] - chance)).sum::<f64>(),
        };
        let (least, most) = (
            self.survival.get(cell + 1).copied().unwrap_or(0.0),
            if cell == 0 { 1.0 } else { self.survival[cell - 1] },
        );
        if z <= middle(cell) { estimate.min(most).max(chance) } else { estimate.max(least).min(chance) }
    }

    /// The lower quantile.
    pub fn quantile(&self, level: f64) -> f64 {
        let room = (1.0 - level) * (1.0 + 1e-11);
        let knot = self.survival.partition_point(|chance| *chance > room);
        let (at, before, after) = (self.knots[knot], knot.saturating_sub(1), knot.min(self.len() - 1));
        let search = |cell: usize, from: f64| {
            let (middle, gap) = ((self.knots[cell] + self.knots[cell + 1]) / 2.0, |z: f64| self.smooth(cell, z) - room);
            roots::between(gap, (middle, gap(middle)), (from, gap(from)), 1e-13)
        };
        if knot > 0 && self.smooth(before, at) < room {
            search(before, at)
        } else if knot < self.len() && self.smooth(after, at) > room {
            search(after, at)
        } else {
            at
        }
    }
}
