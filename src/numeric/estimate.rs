//! A number with its error.

/// NaN stands for a figure that was not computed, and infinity for one that does not exist.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    pub const UNKNOWN: Self = Self { value: f64::NAN, error: f64::NAN };

    /// What rounding and the special functions may cost a closed form, relative to its value.
    pub const ROUNDING: f64 = 1e-10;

    pub fn new(value: f64, error: f64) -> Self {
        Self { value, error }
    }

    /// A value whose error is yet to be found.
    pub fn bare(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    pub fn closed_form(value: f64) -> Self {
        Self { value, error: Self::ROUNDING * value.abs() }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor.abs() }
    }

    /// As a fraction of an amount. Of an infinite one it has none.
    pub fn over(self, amount: f64) -> Self {
        if amount.is_finite() { self.scaled(1.0 / amount) } else { Self::UNKNOWN }
    }

    pub fn with_error_at_least(self, floor: f64) -> Self {
        Self { error: self.error.max(floor), ..self }
    }

    pub fn is_within(self, tolerance: f64) -> bool {
        self.error <= tolerance * self.value.abs()
    }

    /// A function of figures. Their errors add in full, which holds to first order however the figures are related.
    pub fn through<In: Estimates, Out: Estimates>(mut inputs: In, function: impl Fn(&In) -> Out) -> Out {
        let mut results = function(&inputs);
        results.each().for_each(|result| *result = Self::closed_form(result.value));
        for i in 0..inputs.each().count() {
            let mut moved = inputs.clone();
            moved.each().skip(i).take(1).for_each(|input| input.value += input.error);
            let mut moved = function(&moved);
            results
                .each()
                .zip(moved.each())
                .for_each(|(result, moved)| result.error += (moved.value - result.value).abs());
        }
        results
    }

    /// The value and its error, as a report holds them: both absent unless the figure exists.
    pub fn reported(self) -> (Option<f64>, Option<f64>) {
        (self.value.is_finite() && self.error.is_finite()).then_some((self.value, self.error)).unzip()
    }
}

/// Errors add in full, which holds however the terms are related.
impl std::ops::Add for Estimate {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, error: self.error + other.error }
    }
}

/// A result made of figures, whose errors are all found in the same way.
pub trait Estimates: Clone {
    /// Always in the same order.
    fn each(&mut self) -> impl Iterator<Item = &mut Estimate>;
}

impl Estimates for Estimate {
    fn each(&mut self) -> impl Iterator<Item = &mut Estimate> {
        std::iter::once(self)
    }
}

impl<T: Estimates> Estimates for Vec<T> {
    fn each(&mut self) -> impl Iterator<Item = &mut Estimate> {
        self.iter_mut().flat_map(T::each)
    }
}
