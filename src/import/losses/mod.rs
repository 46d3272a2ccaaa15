//! From a table's rows to its losses, under one reading.

mod alignment;
mod cells;
mod copies;
mod events;
mod feed;
mod isolated;
mod labels;
mod money;
mod periods;
mod plan;
mod profile;
mod records;
mod repeats;
mod sections;
mod selection;
mod tally;
mod walk;
mod when;
mod years;

pub use plan::Plan;

use super::contents::{Contents, Imported};
use super::summary::{ColumnUse, Form, Role, Summary};
use super::tables::Source;
use crate::refusal::Result;
use cells::Cells;
use feed::Room;
use walk::Walk;

pub fn read<'a>(plan: &'a Plan<'a>, source: &mut Source, form: Form) -> Result<Imported> {
    if plan.reading.is_profile() {
        return profile::read(plan, source.sheet(), form);
    }
    let mut room = Room::new(plan.reading, plan.budget);
    let Walk { cells, mut records, mut tally, .. } = walk_through(plan, source, &mut room)?;
    labels::check_alternatives(plan, &records.labels, &mut tally.warnings)?;
    copies::settle(plan, &mut records, &mut tally);
    let shared_events = repeats::settle(plan, &mut records, &mut tally)?;
    let classified = labels::classify(plan, std::mem::take(&mut records.labels))?;
    let has_sums_insured = !records.sums_insured.iter().any(|sum| sum.is_nan());
    let as_used = |(column, planned): (usize, &ColumnUse)| match planned.read_as {
        Role::Label if classified.columns.contains(&column) => planned.clone(),
        Role::SumInsured if has_sums_insured => planned.clone(),
        Role::Label | Role::SumInsured => ColumnUse { name: planned.name.clone(), read_as: Role::Unused, by: None },
        _ => planned.clone(),
    };
    let columns = plan.reading.uses.iter().enumerate().map(as_used).collect();
    let (contents, layout) = if plan.reading.is_event_table() {
        let (events, layout) = events::finish(plan, records, classified, &mut tally.warnings)?;
        (Contents::Events(events), layout)
    } else {
        let (losses, layout) = years::finish(plan, records, &shared_events, classified, &mut tally.warnings)?;
        (Contents::Years(losses), layout)
    };
    let summary = Summary {
        reading: Form { layout, decimal: cells.notation.decimal, date_order: cells.notation.date_order, ..form },
        columns,
        left_out: tally.left_out,
        warnings: [plan.reading.warnings.clone(), tally.warnings, cells.warnings()].concat(),
        ..contents.summary()
    };
    Ok(Imported { contents, summary, memory: Some(room.reservation) })
}

/// Starts again from the top when a later row has settled how an earlier one is meant.
fn walk_through<'a>(plan: &'a Plan<'a>, source: &mut Source, room: &mut Room) -> Result<Walk<'a>> {
    let mut walk = Walk::new(Cells::new(plan));
    loop {
        let fed = match &mut *source {
            Source::Text(text) => feed::side_by_side(text, &mut walk, room),
            other => feed::in_order(other.sheet(), &mut walk, room),
        };
        match fed.and_then(|()| walk.finish()) {
            Ok(()) => return Ok(walk),
            Err(_) if walk.cells.settle(source.sheet())? => walk = Walk::new(walk.cells),
            Err(refusal) => return Err(refusal),
        }
    }
}
