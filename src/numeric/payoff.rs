//! A piecewise-linear function of an amount. It starts at zero, rises or stays level along its pieces, and may jump up
//! or down between them. At a jump it has its new value.

use super::vector::vectorised;
use super::{excess, least_reaching, sorted_distinct};

/// A slope that is smaller than this is what rounding left of a difference.
const LEVEL: f64 = 1e-12;

/// A rise of `slope` over `width` xs `from`, which begins at the value `start`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slice {
    pub from: f64,
    pub width: f64,
    pub slope: f64,
    pub start: f64,
}

impl Slice {
    pub fn to(&self) -> f64 {
        self.from + self.width
    }

    /// The value at which it ends.
    pub fn end(&self) -> f64 {
        self.start + self.slope * self.width
    }

    /// The part whose values lie in `width` xs `floor`, with its values counted from the floor.
    pub fn within(self, floor: f64, width: f64) -> Option<Self> {
        let (skipped, start) = ((floor - self.start).max(0.0), (self.start - floor).max(0.0));
        let kept = excess(self.slope * self.width, skipped, width - start);
        (kept > 0.0).then(|| Self { from: self.from + skipped / self.slope, width: kept / self.slope, start, ..self })
    }
}

/// A change of `size` on reaching `at`, from the value `start`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jump {
    pub at: f64,
    pub size: f64,
    pub start: f64,
}

impl Jump {
    #[inline(always)]
    pub fn is_reached_by(&self, amount: f64) -> bool {
        amount >= least_reaching(self.at)
    }
}

/// Both lists are in rising order, and no slice overlaps another or straddles a jump. By default it is zero everywhere.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Payoff {
    slices: Vec<Slice>,
    jumps: Vec<Jump>,
}

impl Payoff {
    /// Puts the pieces in order, and works out where each starts.
    fn new(mut slices: Vec<Slice>, mut jumps: Vec<Jump>) -> Self {
        slices.sort_by(|a, b| a.from.total_cmp(&b.from));
        jumps.retain(|jump| jump.size != 0.0);
        jumps.sort_by(|a, b| a.at.total_cmp(&b.at));
        let (mut value, mut later) = (0.0, slices.iter_mut().peekable());
        for jump in &mut jumps {
            while let Some(slice) = later.next_if(|slice| slice.from.midpoint(slice.to()) < jump.at) {
                slice.start = value;
                value = slice.end();
            }
            jump.start = value;
            value = (value + jump.size).max(0.0);
        }
        for slice in later {
            slice.start = value;
            value = slice.end();
        }
        Self { slices, jumps }
    }

    pub fn identity() -> Self {
        Self::band(0.0, f64::INFINITY)
    }

    /// The part of an amount in `width` xs `from`.
    pub fn band(from: f64, width: f64) -> Self {
        Self { slices: vec![Slice { from, width, slope: 1.0, start: 0.0 }], jumps: Vec::new() }
    }

    /// Nothing of an amount below `threshold`, and all of any other.
    pub fn all_from(threshold: f64) -> Self {
        Self::new(
            Self::band(threshold, f64::INFINITY).slices,
            vec![Jump { at: threshold, size: threshold, start: 0.0 }],
        )
    }

    /// Σ factor × payoff, which must not slope down anywhere.
    pub fn sum(terms: &[(f64, &Self)]) -> Self {
        let slices = || terms.iter().flat_map(|(factor, term)| term.slices.iter().map(move |slice| (factor, slice)));
        let jumps = || terms.iter().flat_map(|(factor, term)| term.jumps.iter().map(move |jump| (factor, jump)));
        let places = sorted_distinct(jumps().map(|(_, jump)| jump.at).collect());
        let edges = slices().flat_map(|(_, slice)| [slice.from, slice.to()]).chain(places.iter().copied());
        let between = |&[from, to]: &[f64; 2]| {
            let covering = slices().filter(|(_, slice)| slice.from <= from && to <= slice.to());
            Slice {
                from,
                width: to - from,
                slope: covering.map(|(factor, slice)| factor * slice.slope).sum(),
                start: 0.0,
            }
        };
        let jump_at = |&at: &f64| {
            let size = jumps().filter(|(_, jump)| jump.at == at).map(|(factor, jump)| factor * jump.size).sum();
            Jump { at, size, start: 0.0 }
        };
        let slices = sorted_distinct(edges.collect());
        let slices = slices.array_windows().map(between).filter(|slice| slice.slope > LEVEL).collect();
        Self::new(slices, places.iter().map(jump_at).collect())
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let slices = self.slices.iter().map(|slice| Slice { slope: factor * slice.slope, ..*slice });
        let jumps = self.jumps.iter().map(|jump| Jump { size: factor * jump.size, ..*jump });
        Self::new(slices.filter(|slice| slice.slope > 0.0).collect(), jumps.collect())
    }

    /// This function of the other's value.
    pub fn of(&self, inner: &Self) -> Self {
        let (mut slices, mut jumps) = (Vec::new(), Vec::new());
        for rise in &inner.slices {
            let part = |own: &Slice| Some(Slice { slope: own.slope * rise.slope, ..rise.within(own.from, own.width)? });
            slices.extend(self.slices.iter().filter_map(part));
            let crossed =
                self.jumps.iter().filter(|jump| !jump.is_reached_by(rise.start) && jump.is_reached_by(rise.end()));
            jumps.extend(crossed.map(|jump| Jump { at: rise.from + (jump.at - rise.start) / rise.slope, ..*jump }));
        }
        let passed_on = |jump: &Jump| Jump { size: self.at(jump.start + jump.size) - self.at(jump.start), ..*jump };
        jumps.extend(inner.jumps.iter().map(passed_on));
        Self::new(slices, jumps)
    }

    /// The part of this payoff in `width` xs `floor`.
    pub fn layer(&self, floor: f64, width: f64) -> Self {
        Self::band(floor, width).of(self)
    }

    pub fn slices(&self) -> &[Slice] {
        &self.slices
    }

    pub fn jumps(&self) -> &[Jump] {
        &self.jumps
    }

    #[inline]
    pub fn at(&self, x: f64) -> f64 {
        let sloped = self.slices.iter().fold(0.0, |sum, slice| sum + slice.slope * excess(x, slice.from, slice.width));
        self.jumps.iter().fold(sloped, |sum, jump| if jump.is_reached_by(x) { (sum + jump.size).max(0.0) } else { sum })
    }

    /// Adds its value at each of the amounts to the sums beside them.
    pub fn add_to(&self, sums: &mut [f64], amounts: &[f64]) {
        add_values(self, sums, amounts);
    }

    /// Fills `values` with its value at each of the amounts.
    pub fn values_at(&self, amounts: &[f64], values: &mut Vec<f64>) {
        values.resize(amounts.len(), 0.0);
        if let ([only], []) = (&self.slices[..], &self.jumps[..]) {
            return fill_values(*only, values, amounts);
        }
        values.fill(0.0);
        self.add_to(values, amounts);
    }

    /// It is zero up to and including this amount.
    pub fn threshold(&self) -> f64 {
        let starts = self.slices.first().map(|slice| slice.from).into_iter();
        starts.chain(self.jumps.first().map(|jump| least_reaching(jump.at).next_down())).fold(f64::INFINITY, f64::min)
    }

    /// Its slope just above zero.
    pub fn first_slope(&self) -> f64 {
        self.slices.first().filter(|slice| slice.from == 0.0).map_or(0.0, |slice| slice.slope)
    }
}

vectorised! {
    fn add_values(payoff: &Payoff, sums: &mut [f64], amounts: &[f64]) {
        for &Slice { from, width, slope, .. } in &payoff.slices {
            sums.iter_mut().zip(amounts).for_each(|(sum, &x)| *sum += slope * excess(x, from, width));
        }
        for &jump in &payoff.jumps {
            sums.iter_mut().zip(amounts).for_each(|(sum, &x)| *sum += if jump.is_reached_by(x) { jump.size } else { 0.0 });
        }
    }
}

vectorised! {
    fn fill_values(slice: Slice, values: &mut [f64], amounts: &[f64]) {
        values.iter_mut().zip(amounts).for_each(|(value, &x)| *value = slice.slope * excess(x, slice.from, slice.width));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The independent method is arithmetic on each amount.
    #[test]
    fn a_layer_with_a_franchise_sees_what_another_leaves() {
        let first = Payoff::all_from(30.0).layer(10.0, 40.0);
        let net = Payoff::sum(&[(1.0, &Payoff::identity()), (-0.5, &first)]);
        let second = Payoff::all_from(25.0).layer(5.0, 60.0).of(&net);
        for x in (0..240).map(|i| f64::from(i) / 2.0) {
            let left = x - 0.5 * if x >= 30.0 { excess(x, 10.0, 40.0) } else { 0.0 };
            assert_eq!((net.at(x), second.at(x)), (left, if left >= 25.0 { excess(left, 5.0, 60.0) } else { 0.0 }));
        }
        assert!(second.slices().iter().all(|slice| slice.start == second.at(slice.from)));
    }
}
