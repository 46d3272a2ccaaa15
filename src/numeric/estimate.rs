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

    pub fn closed_form(value: f64) -> Self {
        Self { value, error: Self::ROUNDING * value.abs() }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor.abs() }
    }

    pub fn with_error_at_least(self, floor: f64) -> Self {
        Self { error: self.error.max(floor), ..self }
    }

    pub fn is_within(self, tolerance: f64) -> bool {
        self.error <= tolerance * self.value.abs()
    }

    /// Functions of figures. Their errors add in full, which holds to first order however the figures are related.
    pub fn through(inputs: &[Self], outputs: impl Fn(&[f64]) -> Vec<f64>) -> Vec<Self> {
        let mut values: Vec<f64> = inputs.iter().map(|input| input.value).collect();
        let mut results: Vec<Self> = outputs(&values).into_iter().map(Self::closed_form).collect();
        for (i, input) in inputs.iter().enumerate() {
            values[i] += input.error;
            results
                .iter_mut()
                .zip(outputs(&values))
                .for_each(|(result, moved)| result.error += (moved - result.value).abs());
            values[i] = input.value;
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
