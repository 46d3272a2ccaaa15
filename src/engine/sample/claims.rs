//! Turns uniform numbers into the claims of a severity that exceed a floor, largest claims first, so that numbers
//! spread evenly give claims spread evenly.

use super::quantiles::{Quantiles, SETUP};
use crate::budget::Budget;
use crate::loss::{Component, Curve, Severity};
use crate::numeric::vector::vectorised;
use crate::refusal::Result;
use rand::Rng;
use rand_distr::{Beta, Distribution};

/// The most curves that get a table of quantiles each.
const MOST_TABLES: usize = 64;

struct Part {
    curve: Curve,
    cap: f64,
    /// The curve's probability above the floor.
    reach: f64,
    shortcut: Shortcut,
}

enum Shortcut {
    None,
    Table(Quantiles),
    /// An event's loss is drawn afresh until it exceeds the floor, since its quantiles are slow.
    Redraw(Beta<f64>, f64),
}

pub struct ClaimSampler {
    /// P(claim > floor).
    pub reach: f64,
    /// The work of drawing one.
    pub cost: f64,
    floor: f64,
    parts: Vec<Part>,
    atoms: Vec<f64>,
    /// Where each part and then each atom ends in (0, 1].
    ends: Vec<f64>,
    /// For equal slices of (0, 1), the first entry of `ends` that may be the one (Chen and Asau 1974).
    guide: Vec<u32>,
}

impl ClaimSampler {
    /// Claims are cut off at `ceiling`. `claims` is about how many there will be, counting those below the floor.
    pub fn new(severity: &Severity, (floor, ceiling): (f64, f64), claims: f64, budget: &Budget) -> Result<Self> {
        budget
            .spend(severity.curves.iter().map(|part| part.curve.cost()).sum::<f64>() + 20.0 * severity.size() as f64)?;
        let (mut parts, mut ends, mut cost) = (Vec::new(), Vec::new(), 0.0);
        let mut curves: Vec<_> = severity
            .curves
            .iter()
            .filter(|part| part.cap > floor)
            .map(|part| (part.curve.large_claim().min(part.cap), part))
            .collect();
        curves.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, &Component { weight, curve, cap }) in curves {
            let reach = curve.survival(floor);
            let searched = matches!(curve, Curve::Gamma { .. } | Curve::Beta { .. });
            let inverse_cost = if searched { 10.0 * curve.cost() } else { 40.0 };
            let (shortcut, each) = match curve {
                _ if weight * reach < 1e-280 => continue,
                _ if severity.curves.len() <= MOST_TABLES && claims * weight * reach > 2.0 * SETUP => {
                    budget.spend(SETUP * inverse_cost)?;
                    (Shortcut::Table(Quantiles::new(|u| curve.exceeded(u * reach))), 2.0)
                }
                Curve::Beta { a, b, exposure, .. } if reach > 0.03 => {
                    (Beta::new(a, b).map_or(Shortcut::None, |beta| Shortcut::Redraw(beta, exposure)), 50.0 / reach)
                }
                _ => (Shortcut::None, inverse_cost),
            };
            cost += weight * reach * each;
            ends.push(weight * reach);
            parts.push(Part { curve, cap: cap.min(ceiling), reach, shortcut });
        }
        let atoms = severity.atoms.iter().rev().take_while(|atom| atom.0 > floor);
        ends.extend(atoms.clone().map(|atom| atom.1));
        let reach: f64 = ends.iter().sum();
        ends.iter_mut().fold(0.0, |before, end| {
            *end = before + *end / reach;
            *end
        });
        ends.last_mut().into_iter().for_each(|last| *last = 1.0);
        let slices = (4 * ends.len()).next_power_of_two().max(256);
        let mut entry = 0;
        let first_entry = |slice: usize| {
            entry += ends[entry..].iter().take_while(|end| **end < slice as f64 / slices as f64).count();
            entry as u32
        };
        Ok(Self {
            guide: (0..slices).map(first_entry).collect(),
            cost: cost / reach.max(1e-300) + if ends.len() > 1 { 5.0 } else { 0.5 },
            reach: reach.min(1.0),
            atoms: atoms.map(|atom| atom.0.min(ceiling)).collect(),
            floor,
            parts,
            ends,
        })
    }

    /// Replaces each number in (0, 1) by its claim.
    pub fn transform(&self, numbers: &mut [f64], rng: &mut impl Rng) {
        if let ([part @ Part { shortcut: Shortcut::Table(table), .. }], []) = (&self.parts[..], &self.atoms[..]) {
            if look_up(table, part.cap, numbers) {
                let left = numbers.iter_mut().filter(|number| **number < 0.0);
                left.for_each(|number| *number = part.curve.exceeded(-*number * part.reach).min(part.cap));
            }
            return;
        }
        for number in numbers {
            let mut entry = self.guide[(*number * self.guide.len() as f64) as usize] as usize;
            while self.ends[entry] < *number {
                entry += 1;
            }
            *number = match self.parts.get(entry) {
                None => self.atoms[entry - self.parts.len()],
                Some(part) => {
                    let start = if entry == 0 { 0.0 } else { self.ends[entry - 1] };
                    self.claim(part, (*number - start) / (self.ends[entry] - start), rng)
                }
            };
        }
    }

    fn claim(&self, part: &Part, u: f64, rng: &mut impl Rng) -> f64 {
        let quick = match &part.shortcut {
            Shortcut::None => f64::NAN,
            Shortcut::Table(table) => table.at(u),
            Shortcut::Redraw(beta, exposure) => {
                (0..2000).map(|_| exposure * beta.sample(rng)).find(|loss| *loss > self.floor).unwrap_or(f64::NAN)
            }
        };
        if quick.is_nan() { part.curve.exceeded(u * part.reach) } else { quick }.min(part.cap)
    }
}

vectorised! {
    /// Numbers that the table does not serve are negated instead. Returns whether there are any.
    fn look_up(table: &Quantiles, cap: f64, numbers: &mut [f64]) -> bool {
        let mut missed = false;
        for number in numbers {
            let claim = table.at(*number);
            missed |= claim.is_nan();
            *number = if claim.is_nan() { -*number } else if claim < cap { claim } else { cap };
        }
        missed
    }
}
