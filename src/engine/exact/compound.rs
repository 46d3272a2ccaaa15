//! The distribution of a random sum of claims on a lattice.
//!
//! A distribution here is a list of probabilities at 0, 1, 2, …, whose entry at `top`, if it reaches that far, holds
//! everything at or above it.

use super::lattice::{Digits, Lattice};
use super::{WorkLimit, fourier};
use crate::loss::Frequency;
use crate::numeric::vector::{add_scaled, sum_pairs, vectorised};
use crate::refusal::Result;
use crate::work::{MULTIPLY, RECURSION_STEP};

/// A tail below this share of P(total > 0) is mostly rounding when it is found by subtraction.
const FAINT: f64 = 1e-6;

/// The terms of the recursion are scaled down before they can overflow.
const LARGEST_TERM: f64 = 1e250;

/// Panjer's (1981) class of counts, in which P(N = n) = (a + b/n)·P(N = n − 1).
#[derive(Clone, Copy)]
struct Panjer {
    a: f64,
    b: f64,
}

impl Lattice {
    fn ln_none(&self) -> f64 {
        self.frequency.ln_generating(-self.reach)
    }

    /// For the count of claims above 0, if every term of the recursion is positive and so it is stable.
    fn recursion(&self, top: usize) -> Option<Panjer> {
        let (size, odds) = match self.frequency {
            Frequency::Poisson { mean } => return Some(Panjer { a: 0.0, b: mean }),
            Frequency::NegativeBinomial { size, odds } => (size, odds),
            Frequency::Binomial { trials, probability }
                if trials > 6.0 * top as f64 && probability * self.reach < 0.5 =>
            {
                (-trials, -probability)
            }
            _ => return None,
        };
        let a = odds / (1.0 + odds * self.reach);
        Some(Panjer { a, b: (size - 1.0) * a })
    }

    fn direct_cost(&self, top: usize) -> f64 {
        let (points, length) = (top as f64, self.survival.len() as f64 + 1.0);
        match (self.recursion(top), &self.frequency) {
            (Some(Panjer { a, .. }), _) => {
                points * (RECURSION_STEP + MULTIPLY * length * if a == 0.0 { 1.0 } else { 2.0 })
            }
            (None, Frequency::Listed(chances)) => MULTIPLY * points * length * chances.len() as f64,
            (None, frequency) => {
                RECURSION_STEP * points
                    + MULTIPLY * points.min(length * frequency.most()).powi(2) * frequency.most().log2().max(0.0)
            }
        }
    }

    fn direct(&self, top: usize, work: &mut WorkLimit) -> Result<Vec<f64>> {
        if let Some(count) = self.recursion(top) {
            return self.panjer(count, top, work);
        }
        let claim = |kept: f64| {
            let mut claim: Vec<f64> = self.masses().map(|mass| kept * mass).collect();
            claim[0] = 1.0 - kept * self.reach;
            claim
        };
        let mut total = vec![1.0];
        match self.frequency {
            Frequency::Listed(ref chances) => {
                let claim = claim(1.0);
                total[0] = 0.0;
                for chance in chances.iter().rev() {
                    total = convolve(&total, &claim, top);
                    total[0] += chance;
                }
            }
            Frequency::Binomial { trials, probability } => {
                let claim = claim(probability);
                for bit in (0..u64::BITS - (trials as u64).leading_zeros()).rev() {
                    total = convolve(&total, &total, top);
                    if trials as u64 >> bit & 1 == 1 {
                        total = convolve(&total, &claim, top);
                    }
                }
            }
            Frequency::Poisson { .. } | Frequency::NegativeBinomial { .. } => {}
        }
        Ok(total)
    }

    fn panjer(&self, Panjer { a, b }: Panjer, top: usize, work: &mut WorkLimit) -> Result<Vec<f64>> {
        let length = self.survival.len();
        let reversed = || (1..length + 1).rev().map(|j| (j as f64, self.mass(j)));
        let plain: Vec<f64> = if a == 0.0 { Vec::new() } else { reversed().map(|(_, mass)| a * mass).collect() };
        let sized: Vec<f64> = reversed().map(|(j, mass)| b * j * mass).collect();
        // With hundreds of claims P(0) underflows, so the terms are carried on a scale of their own.
        let (ln_none, mut terms) = (self.ln_none(), Vec::with_capacity(top + 1));
        terms.push(1.0);
        let ln_scale = ln_none + extend(&mut terms, &plain, &sized, top);
        let scale = [(ln_scale / 2.0).exp(); 2];
        terms.iter_mut().for_each(|term| *term = *term * scale[0] * scale[1]);

        let positive = -ln_none.exp_m1();
        let mut tail = (positive - terms[1..].iter().sum::<f64>()).max(0.0);
        if tail < FAINT * positive {
            // A faint tail dies quickly, so its terms are summed until they no longer count.
            let (mut sum, run) = (0.0, length.max(top / 8));
            while terms.len() < 5 * top + length {
                work.spend(self.direct_cost(top) * run as f64 / top as f64)?;
                let from = terms.len();
                extend(&mut terms, &plain, &sized, from + run);
                let added: f64 = terms[from..].iter().sum();
                sum += added;
                if added <= 1e-9 * sum {
                    tail = sum;
                    break;
                }
            }
            tail = tail.max(sum);
        }
        terms.truncate(top);
        terms.push(tail);
        Ok(terms)
    }
}

vectorised! {
    /// Panjer's recursion up to `count` terms. Returns the logarithm of the factor by which all have been divided.
    fn extend(terms: &mut Vec<f64>, plain: &[f64], sized: &[f64], count: usize) -> f64 {
        let mut ln_scale = 0.0;
        for k in terms.len()..count {
            let used = sized.len().min(k);
            let earlier = &terms[k - used..];
            let mut term = sum_pairs(&sized[sized.len() - used..], earlier, |a, b| a * b) * (1.0 / k as f64);
            if !plain.is_empty() {
                term = (term + sum_pairs(&plain[plain.len() - used..], earlier, |a, b| a * b)).max(0.0);
            }
            terms.push(term);
            if term > LARGEST_TERM {
                terms.iter_mut().skip_while(|earlier| **earlier == 0.0).for_each(|earlier| *earlier /= term);
                ln_scale += term.ln();
            }
        }
        ln_scale
    }
}

/// The sum of two independent totals. Every term is positive, so the tail keeps its digits.
pub fn convolve(a: &[f64], b: &[f64], top: usize) -> Vec<f64> {
    let mut sum = vec![0.0; (a.len() + b.len() - 1).min(top + 1)];
    let (mut reaching, mut first_reaching) = (0.0, b.len());
    for (i, &weight) in a.iter().enumerate() {
        while first_reaching > top - i {
            first_reaching -= 1;
            reaching += b[first_reaching];
        }
        if weight != 0.0 {
            add_scaled(&mut sum[i..], &b[..first_reaching], weight);
            if let Some(last) = sum.get_mut(top) {
                *last += weight * reaching;
            }
        }
    }
    sum
}

/// P(total > j) for j below `top`, by the recursion or by the transform, whichever is cheaper.
pub fn survival(sources: &[Lattice], top: usize, digits: Digits, work: &mut WorkLimit) -> Result<Vec<f64>> {
    let joining = MULTIPLY * (top as f64).powi(2) * (sources.len() as f64 - 1.0).max(0.0) / 2.0;
    let direct_cost = joining + sources.iter().map(|source| source.direct_cost(top)).sum::<f64>();
    let transforms = if digits == Digits::Own { 3.0 } else { 1.0 };
    if transforms * fourier::cost(sources, top) < direct_cost
        && let Some(survival) = fourier::survival(sources, top, digits, work)?
    {
        return Ok(survival);
    }
    work.spend(direct_cost)?;
    let mut total = Vec::new();
    for source in sources.iter().filter(|source| source.reach > 0.0) {
        let part = source.direct(top, work)?;
        total = if total.is_empty() { part } else { convolve(&total, &part, top) };
    }
    Ok(sums_above(total, top))
}

fn sums_above(mut masses: Vec<f64>, top: usize) -> Vec<f64> {
    masses.resize(top + 1, 0.0);
    masses.iter_mut().rev().fold(0.0, |above, mass| above + std::mem::replace(mass, f64::min(above, 1.0)));
    masses.truncate(top);
    masses
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;

    /// The recursion, repeated convolution and the FFT are independent methods.
    #[test]
    fn direct_and_fft_agree_for_every_frequency() {
        let frequencies = [
            Frequency::Poisson { mean: 0.3 },
            Frequency::Poisson { mean: 900.0 },
            Frequency::NegativeBinomial { size: 0.7, odds: 0.5 },
            Frequency::NegativeBinomial { size: 40.0, odds: 3.0 },
            Frequency::Binomial { trials: 37.0, probability: 1.0 },
            Frequency::Binomial { trials: 20_000.0, probability: 0.01 },
            Frequency::Listed(vec![0.5, 0.3, 0.2]),
        ];
        let (budget, top) = (Budget::default(), 1900);
        for frequency in frequencies {
            let sources = [Lattice::new(frequency, vec![0.9, 0.6, 0.5, 0.1])];
            let direct = sums_above(sources[0].direct(top, &mut WorkLimit::new(&budget, 1e9)).unwrap(), top);
            let fft = fourier::survival(&sources, top, Digits::BesideBulk, &mut WorkLimit::new(&budget, 1e9))
                .unwrap()
                .unwrap();
            let gap = direct.iter().zip(fft).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            assert!(gap < 1e-10, "{:?}: {gap}", sources[0].frequency);
        }
    }

    /// The recursion adds only positive terms, so it is right in every digit.
    #[test]
    fn the_tilted_fft_keeps_the_digits_of_a_faint_tail() {
        let claim: Vec<f64> = (0..3000).map(|j| (-f64::from(j) / 20.0).exp()).collect();
        let (budget, sources) = (Budget::default(), [Lattice::new(Frequency::Poisson { mean: 5.0 }, claim)]);
        let mut work = WorkLimit::new(&budget, 1e9);
        let direct = sums_above(sources[0].direct(3000, &mut work).unwrap(), 3000);
        let fft = fourier::survival(&sources, 3000, Digits::Own, &mut work).unwrap().unwrap();
        assert!(direct[2999] < 1e-40);
        fft.into_iter().zip(direct).for_each(|(fft, direct)| crate::numeric::assert_close(fft, direct, 1e-6));
    }
}
