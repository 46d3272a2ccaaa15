//! A payment on a grid, by local moment matching (Gerber 1982).

use super::{Claim, LOT, Piece};
use crate::numeric::vector;
use rayon::prelude::*;

/// A position in cells, moved onto a cell's edge if only the rounding of an amount of this size keeps it off.
fn snapped(position: f64, size: f64) -> f64 {
    let edge = (position + 0.5) as i64 as f64;
    if edge > 0.0 && (position - edge).abs() <= 8.0 * f64::EPSILON * (size + position) { edge } else { position }
}

impl Claim<'_> {
    /// The mean of P(Y > y) in each of `count` cells from `floor` up. It is also the survival function of the payment
    /// once that is spread onto the cells' edges with its mean kept.
    pub fn cells(&self, floor: f64, step: f64, count: usize) -> Vec<f64> {
        let mut cells = vec![0.0; count];
        self.add_atoms(floor, step, &mut cells);
        for jump in &self.steps {
            let [from, to] = [jump.from, jump.to].map(|y| snapped((y - floor).max(0.0) / step, 0.0));
            for (j, cell) in cells.iter_mut().enumerate().take(from.max(to).ceil() as usize).skip(from.min(to) as usize)
            {
                *cell += jump.chance * ((to - j as f64).clamp(0.0, 1.0) - (from - j as f64).clamp(0.0, 1.0));
            }
        }
        if self.pieces.len() <= LOT {
            add_pieces(&self.pieces, floor, step, &mut cells);
        } else {
            let of_lot = |pieces| {
                let mut own = vec![0.0; count];
                add_pieces(pieces, floor, step, &mut own);
                own
            };
            let lots: Vec<_> = self.pieces.par_chunks(LOT).map(of_lot).collect();
            lots.iter().for_each(|lot| vector::add_scaled(&mut cells, lot, 1.0));
        }
        // Rounding must not leave a negative probability between two cells.
        cells.iter_mut().fold(1.0, |ceiling: f64, cell| {
            *cell = if *cell > ceiling { ceiling } else { cell.max(0.0) };
            *cell
        });
        cells
    }

    /// From the top down, so that a faint tail keeps its digits.
    fn add_atoms(&self, floor: f64, step: f64, cells: &mut [f64]) {
        let (mut filled, mut above) = (cells.len(), 0.0);
        for atom in self.atoms.iter().rev().take_while(|atom| atom.payment > floor) {
            let position = snapped((atom.payment - floor) / step, atom.claim.min(atom.payment * 1e6) / step);
            let cell = (position as usize).min(filled);
            cells[cell..filled].iter_mut().for_each(|passed| *passed += above);
            if let Some(partly) = cells.get_mut(cell) {
                *partly += atom.weight * (position - cell as f64).min(1.0);
            }
            (filled, above) = (cell, above + atom.weight);
        }
        if above > 0.0 {
            cells[..filled].iter_mut().for_each(|passed| *passed += above);
        }
    }
}

fn add_pieces(pieces: &[Piece], floor: f64, step: f64, cells: &mut [f64]) {
    for Piece { slice, weight, curve } in pieces {
        let Some(slice) = slice.within(floor, f64::INFINITY) else { continue };
        let first = snapped(slice.start / step, 0.0);
        let last = snapped(slice.end() / step, slice.from / step).min(cells.len() as f64);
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
