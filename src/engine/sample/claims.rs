//! Turns uniform numbers into the claims of a severity that exceed a floor, largest claims first, so that numbers
//! spread evenly give claims spread evenly.

use super::quantiles::{Quantiles, SETUP};
use crate::budget::Budget;
use crate::loss::{Blend, Component, Curve, Fidelity, Severity};
use crate::refusal::Result;
use crate::work;
use rand::Rng;
use rand_distr::{Beta, Distribution};

/// The most curves that get a table of quantiles each.
const MOST_TABLES: usize = 64;

/// Up to so many events are not worth blending.
const FEW_EVENTS: usize = 8;

struct Part {
    shape: Shape,
    cap: f64,
    shortcut: Shortcut,
}

enum Shape {
    /// With its probability above the floor.
    Curve(Curve, f64),
    Blend(Blend),
}

impl Shape {
    fn exceeded(&self, u: f64) -> f64 {
        match self {
            Self::Curve(curve, reach) => curve.exceeded(u * reach),
            Self::Blend(blend) => blend.exceeded(u * blend.weight()),
        }
    }
}

enum Shortcut {
    None,
    Table(Quantiles),
    /// An event's loss is drawn afresh until it exceeds the floor, since its quantiles are slow.
    Redraw(Beta<f64>, f64),
}

impl Shortcut {
    /// With the work of a claim, given that of one which the table does not serve.
    fn table(table: Quantiles, inverse_cost: f64) -> (Self, f64) {
        let each = work::TABULATED_CLAIM + table.unserved() * inverse_cost;
        (Self::Table(table), each)
    }
}

/// Which claims are drawn.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub floor: f64,
    /// Claims are cut off here.
    pub ceiling: f64,
    /// About how many, counting those below the floor.
    pub count: f64,
    /// Whether they will be sought far out in the tail, where a blend of events is not accurate.
    pub far_tail: bool,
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

/// Each part with its probability and the work of a claim from it, largest claims first.
fn parts(severity: &Severity, wanted: Wanted, budget: &Budget) -> Result<Vec<(Part, f64, f64)>> {
    let Wanted { floor, ceiling, count, far_tail } = wanted;
    let mut curves: Vec<&Component> =
        severity.curves.iter().filter(|part| part.cap.min(part.curve.end()) > floor).collect();
    let (mut parts, events): (_, Vec<_>) =
        (Vec::new(), curves.iter().copied().filter(|part| Blend::admits(part)).collect());
    let blend_cost = Blend::cost(events.len(), Fidelity::DRAWN) + work::BLEND_QUANTILE * SETUP;
    if !far_tail && events.len() > FEW_EVENTS && count * work::BETA_DRAW > blend_cost {
        budget.spend(blend_cost)?;
        let is_good = |blend: &Blend| blend.weight() > 1e-280 && blend.error() <= Fidelity::DRAWN.tolerance;
        if let Some(blend) = Blend::new(&events, floor, Fidelity::DRAWN).filter(is_good) {
            let (weight, shape) = (blend.weight(), Shape::Blend(blend));
            let (shortcut, each) = Shortcut::table(Quantiles::new(|u| shape.exceeded(u)), work::BLEND_QUANTILE);
            parts.push((Part { shape, cap: ceiling, shortcut }, weight, each));
            curves.retain(|part| !Blend::admits(part));
        }
    }
    curves.sort_by_cached_key(|part| std::cmp::Reverse(part.curve.large_claim().min(part.cap).to_bits()));
    for &&Component { weight, ref curve, cap } in &curves {
        let reach = curve.survival(floor);
        let shape = Shape::Curve(curve.clone(), reach);
        let inverse_cost = curve.quantile_cost();
        let (shortcut, each) = match *curve {
            _ if weight * reach < 1e-280 => continue,
            _ if curves.len() <= MOST_TABLES && count * weight * reach > 2.0 * SETUP => {
                budget.spend(SETUP * inverse_cost)?;
                let table = Quantiles::new(|u| if u < 1.0 { shape.exceeded(u) } else { floor.max(curve.start()) });
                Shortcut::table(table, inverse_cost)
            }
            Curve::Beta { a, b, exposure, .. } if reach > 0.03 => (
                Beta::new(a, b).map_or(Shortcut::None, |beta| Shortcut::Redraw(beta, exposure)),
                work::BETA_DRAW / reach,
            ),
            _ => (Shortcut::None, inverse_cost),
        };
        parts.push((Part { shape, cap: cap.min(ceiling), shortcut }, weight * reach, each));
    }
    Ok(parts)
}

impl ClaimSampler {
    pub fn new(severity: &Severity, wanted: Wanted, budget: &Budget) -> Result<Self> {
        budget.spend(
            severity.curves.iter().map(|part| part.curve.cost()).sum::<f64>()
                + work::SEVERITY_PART * severity.size() as f64,
        )?;
        let parts = parts(severity, wanted, budget)?;
        let atoms = severity.atoms.iter().rev().take_while(|atom| atom.0 > wanted.floor);
        let mut ends: Vec<f64> = parts.iter().map(|part| part.1).chain(atoms.clone().map(|atom| atom.1)).collect();
        let (reach, cost): (f64, f64) = (ends.iter().sum(), parts.iter().map(|part| part.1 * part.2).sum());
        ends.iter_mut().fold(0.0, |before, end| {
            *end = before + *end / reach;
            *end
        });
        ends.last_mut().into_iter().for_each(|last| *last = 1.0);
        let slices = (8 * ends.len()).next_power_of_two().max(256);
        let mut entry = 0;
        let first_entry = |slice: usize| {
            entry += ends[entry..].iter().take_while(|end| **end < slice as f64 / slices as f64).count();
            entry as u32
        };
        Ok(Self {
            guide: (0..slices).map(first_entry).collect(),
            cost: cost / reach.max(1e-300) + if ends.len() > 1 { work::CHOSEN_CURVE } else { 0.0 },
            reach: reach.min(1.0),
            atoms: atoms.map(|atom| atom.0.min(wanted.ceiling)).collect(),
            floor: wanted.floor,
            parts: parts.into_iter().map(|part| part.0).collect(),
            ends,
        })
    }

    /// Replaces each number in (0, 1) by its claim.
    pub fn transform(&self, numbers: &mut [f64], rng: &mut impl Rng) {
        if let ([Part { shortcut: Shortcut::Table(table), shape, cap }], []) = (&self.parts[..], &self.atoms[..]) {
            return table.look_up(*cap, numbers, |u| shape.exceeded(u));
        }
        for number in numbers {
            let mut entry = self.guide[(*number * self.guide.len() as f64) as u32 as usize] as usize;
            // Most slices hold at most one end, which is passed without a branch.
            entry += usize::from(self.ends[entry] < *number);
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
        if quick.is_nan() { part.shape.exceeded(u) } else { quick }.min(part.cap)
    }
}
