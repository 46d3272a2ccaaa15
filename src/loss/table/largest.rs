//! The largest amounts that a table has seen, past which it can price nothing.

use super::Group;
use crate::numeric::vector;
use rayon::prelude::*;

/// The largest total of one year.
pub fn year(groups: &[Group]) -> f64 {
    let of_group = |Group { years, .. }: &Group| {
        years.spans().map(|rows| vector::sum(&years.claims.amounts[rows])).fold(0.0, f64::max)
    };
    groups.par_iter().map(of_group).reduce(|| 0.0, f64::max)
}

/// The largest total of one event's claims, among the groups that have events.
pub fn event(groups: &[Group]) -> f64 {
    let (mut largest, mut totals) = (0.0, Vec::new());
    for Group { years, .. } in groups.iter().filter(|group| !group.years.claims.events.is_empty()) {
        for rows in years.spans() {
            totals.clear();
            totals.resize(rows.len(), 0.0);
            rows.for_each(|row| totals[years.claims.events[row] as usize] += years.claims.amounts[row]);
            largest = vector::largest(&totals).max(largest);
        }
    }
    largest
}
