//! Power series evaluated on a circle, and read back from their values there.
//!
//! The circle's radius tilts a sequence until the terms of interest are among its largest, so that they keep their
//! digits however small they are.

use crate::work;
use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;
use std::f64::consts::TAU;

/// What wraps round the transform is damped by e to this power.
const DAMPING: f64 = 30.0;

/// Coefficients, and what rounding may have done to the first. That falls by e^−`tilt` from each to the next.
pub struct Inverted {
    pub values: Vec<f64>,
    pub rounding: f64,
    pub tilt: f64,
}

impl Inverted {
    pub fn rounding_at(&self, position: f64) -> f64 {
        self.rounding * (-self.tilt * position).exp()
    }
}

/// The points z = exp(tilt − 2πim/size), for m up to size/2.
pub struct Circle {
    tilt: f64,
    pub size: usize,
    planner: RealFftPlanner<f64>,
}

impl Circle {
    /// For series of which so many terms matter.
    pub fn new(tilt: f64, terms: usize) -> Self {
        let size = Self::size_for(terms);
        Self { tilt: tilt - DAMPING / size as f64, size, planner: RealFftPlanner::new() }
    }

    /// Room for four times the terms, in a length that transforms quickly.
    fn size_for(terms: usize) -> usize {
        let least = 4 * terms.max(16);
        let power = least.next_power_of_two();
        if power / 4 * 3 >= least { power / 4 * 3 } else { power }
    }

    /// The work of one transform and of a function or two at each point.
    pub fn cost(terms: usize) -> f64 {
        work::TRANSFORM + work::TRANSFORM_POINT * Self::size_for(terms) as f64
    }

    /// ln zᵖ, with the angle reduced before it can lose digits.
    pub fn ln_power(&self, m: usize, power: usize) -> Complex64 {
        Complex64::new(self.tilt * power as f64, -TAU * (m * power % self.size) as f64 / self.size as f64)
    }

    /// z − 1 at each point, with its digits kept near 1.
    pub fn less_one(&self) -> Vec<Complex64> {
        let (rise, radius) = (self.tilt.exp_m1(), self.tilt.exp());
        let half_angle = |m: usize| Complex64::cis(TAU / 2.0 * m as f64 / self.size as f64);
        let near: [Complex64; 32] = std::array::from_fn(half_angle);
        let all = (0..).step_by(near.len()).map(half_angle).flat_map(|far| near.map(|near| far * near));
        all.take(self.size / 2 + 1)
            .map(|w| Complex64::new(rise - 2.0 * radius * w.im * w.im, -2.0 * radius * w.im * w.re))
            .collect()
    }

    pub fn evaluate(&mut self, coefficients: &[f64]) -> Vec<Complex64> {
        self.evaluate_from(0, coefficients)
    }

    /// A series that starts at z to the power of −`lead`.
    pub fn evaluate_from(&mut self, lead: usize, coefficients: &[f64]) -> Vec<Complex64> {
        let first = (-self.tilt * lead as f64).exp();
        let forward = self.planner.plan_fft_forward(self.size);
        let (mut values, mut spectrum) = (forward.make_input_vec(), forward.make_output_vec());
        values
            .iter_mut()
            .zip(coefficients)
            .zip(powers(self.tilt))
            .for_each(|((value, term), power)| *value = term * power * first);
        values.rotate_left(lead);
        // The buffers come from the plan itself, and their lengths are all that it checks.
        let _ = forward.process(&mut values, &mut spectrum);
        spectrum
    }

    /// The first `count` coefficients of the series that has these values.
    pub fn invert(&mut self, mut spectrum: Vec<Complex64>, count: usize) -> Inverted {
        let inverse = self.planner.plan_fft_inverse(self.size);
        let (mut values, scale) = (inverse.make_output_vec(), 1.0 / self.size as f64);
        (spectrum[0].im, spectrum[self.size / 2].im) = (0.0, 0.0);
        let _ = inverse.process(&mut spectrum, &mut values);
        let largest =
            values.iter().fold(0.0, |largest: f64, value| if value.abs() <= largest { largest } else { value.abs() });
        values.truncate(count);
        values.iter_mut().zip(powers(-self.tilt)).for_each(|(value, power)| *value *= power * scale);
        Inverted { values, rounding: 1e-13 * largest * scale, tilt: self.tilt }
    }
}

/// exp(rate·j) for j = 0, 1, ….
fn powers(rate: f64) -> impl Iterator<Item = f64> {
    let near: [f64; 16] = std::array::from_fn(|j| (rate * j as f64).exp());
    (0..)
        .step_by(near.len())
        .map(move |j: usize| (rate * j as f64).exp())
        .flat_map(move |far| near.map(|near| far * near))
}

/// E exp(rX) − 1 for a variable on 0, 1, … with P(X > j) = `survival`ⱼ.
pub fn exponential_gain(survival: &[f64], r: f64) -> f64 {
    r.exp_m1() * survival.iter().zip(powers(r)).map(|(chance, power)| chance * power).sum::<f64>()
}

pub fn ln_1p(z: Complex64) -> Complex64 {
    Complex64::new(0.5 * (2.0 * z.re + z.norm_sqr()).max(-1.0).ln_1p(), z.im.atan2(1.0 + z.re))
}

pub fn exp_m1(z: Complex64) -> Complex64 {
    let ((sin, cos), rise) = ((z.im / 2.0).sin_cos(), z.re.exp_m1());
    let radius = if z.re < -1.0 { z.re.exp() } else { 1.0 + rise };
    Complex64::new(rise - 2.0 * radius * sin * sin, 2.0 * radius * sin * cos)
}
