//! Rows that are of one claim or one event: added up or superseded if the user has said which, and otherwise named.

use super::labels::Label;
use super::plan::Plan;
use super::records::{Key, NO_KEY, Records, key};
use super::tally::Tally;
use crate::import::columns::{Meaning, Moment, Part};
use crate::import::options::{ClaimRows, Summaries};
use crate::import::summary::{Reason, Role};
use crate::import::wording::invalid;
use crate::refusal::{Choice, Result, Warning};
use rayon::prelude::*;

/// A row that is like an earlier one.
#[derive(Clone, Copy)]
pub struct Repeat {
    pub row: usize,
    /// The first row of their kind.
    pub first: usize,
}

/// In the order of the rows. Only rows of one year are compared, if `years` are given.
pub fn find(keys: &[Key], years: &[i32], samples: &[u32]) -> Vec<Repeat> {
    let within = |sorted: &mut Vec<(Key, u32)>, rows: std::ops::Range<usize>| {
        let full = |row: usize| key((keys[row], years.get(row), samples.get(row)));
        sorted.clear();
        sorted.extend(rows.filter(|row| keys[*row] != NO_KEY).map(|row| (full(row), row as u32)));
        sorted.par_sort_unstable();
        let alike = sorted.chunk_by(|a, b| a.0 == b.0);
        let repeats = alike.flat_map(|alike| {
            alike[1..].iter().map(|later| Repeat { row: later.1 as usize, first: alike[0].1 as usize })
        });
        repeats.collect::<Vec<_>>()
    };
    let mut repeats = if keys.is_empty() || years.is_empty() || !years.is_sorted() {
        within(&mut Vec::new(), 0..keys.len())
    } else {
        let lengths = years.chunk_by(|a, b| a == b).map(<[i32]>::len);
        let runs: Vec<_> = lengths.scan(0, |end, length| Some(std::mem::replace(end, *end + length)..*end)).collect();
        let suspects =
            runs.into_par_iter().map_init(Vec::new, |slots, run| has_repeat(&keys[run.clone()], slots).then_some(run));
        suspects.flatten().map_init(Vec::new, within).flatten_iter().collect()
    };
    repeats.par_sort_unstable_by_key(|repeat| repeat.row);
    repeats
}

/// By open addressing, which the keys are scattered enough for.
fn has_repeat(keys: &[Key], slots: &mut Vec<Key>) -> bool {
    slots.clear();
    slots.resize((4 * keys.len()).next_power_of_two(), NO_KEY);
    let mask = slots.len() - 1;
    keys.iter().filter(|key| **key != NO_KEY).any(|&key| {
        let mut slot = (key >> 32) as usize & mask;
        while slots[slot] != NO_KEY && slots[slot] != key {
            slot = (slot + 1) & mask;
        }
        std::mem::replace(&mut slots[slot], key) == key
    })
}

fn of_events(records: &Records) -> Vec<Repeat> {
    find(&records.events, &records.years, &records.samples)
}

/// Leaves one row for each claim. Returns the rows that are still of an earlier row's event.
pub fn settle(plan: &Plan, records: &mut Records, tally: &mut Tally) -> Result<Vec<Repeat>> {
    let claims = find(&records.claims, &[], &[]);
    match plan.options.claim_rows {
        None => question_claims(plan, records, &claims, tally)?,
        Some(ClaimRows::Add) => add(plan, records, &claims, tally)?,
        Some(ClaimRows::Latest) => keep_latest(plan, records, &claims, tally)?,
    }
    if plan.summaries == Summaries::All || (plan.adds_rows() && plan.reading.claim_key.is_empty()) {
        add(plan, records, &of_events(records), tally)?;
    }
    if plan.options.claim_rows.is_some() {
        drop_negative(records, tally)?;
    }
    let events = of_events(records);
    question_events(plan, records, &events, tally)?;
    Ok(events)
}

/// The label that differs in every pair of rows, and so may be why they repeat.
fn splitting<'a>(records: &'a Records, repeats: &[Repeat]) -> Option<&'a Label> {
    let splits =
        |label: &&Label| !label.is_dropped && repeats.iter().all(|it| label.codes[it.row] != label.codes[it.first]);
    records.labels.iter().find(splits)
}

/// Whether some of the rows are the whole, and others its parts.
fn mixes_whole(label: &Label, repeats: &[Repeat]) -> bool {
    let wholes = label.wholes();
    let is_whole = |row: usize| label.codes.get(row).is_some_and(|code| wholes[usize::from(*code)]);
    repeats.iter().any(|it| is_whole(it.row) != is_whole(it.first))
}

/// How the rows differ and how to keep one kind, in words and as choices.
pub fn split_by(plan: &Plan, records: &Records, repeats: &[Repeat]) -> (String, Vec<Choice>) {
    let words = |label: &Label| {
        format!(" They differ in {}: if those are alternatives, keep one with `where`.", label.describe(plan))
    };
    splitting(records, repeats).map(|label| (words(label), label.choices(plan))).unwrap_or_default()
}

fn question_claims(plan: &Plan, records: &Records, repeats: &[Repeat], tally: &mut Tally) -> Result<()> {
    let (table, reading) = (plan.table, plan.reading);
    let is_new_stage = |it: &&Repeat| records.stages.get(it.row) != records.stages.get(it.first);
    let is_same_time = |it: &&Repeat| {
        records.years[it.row] == records.years[it.first] && records.times.get(it.row) == records.times.get(it.first)
    };
    let stage = reading.as_at.map(|column| table.columns[column].meaning);
    let (example, named, is_likely) = match reading.claim {
        Some(claim) => {
            let is_by_payment = reading.moment >= Some(Moment::Payment);
            let is_claim = table.columns[claim].meaning == Meaning::ClaimId || plan.options.claim_column.is_some();
            // Claims may be numbered afresh in each year, and then their dates differ.
            let likely = repeats.iter().find(|it| is_by_payment || is_same_time(it));
            (
                likely.or(repeats
                    .first()
                    .filter(|_| is_claim || reading.moment != Some(Moment::Loss) && reading.has(Role::Date))),
                claim,
                is_claim && likely.is_some() && !reading.numbers_parts,
            )
        }
        None => {
            let Some(as_at) = reading.as_at else { return Ok(()) };
            let staged: Vec<Key> = records
                .claims
                .iter()
                .zip(&records.stages)
                .map(|(claim, stage)| key((claim, stage.to_bits())))
                .collect();
            let is_triangle = find(&staged, &[], &[]).is_empty();
            let is_telling = is_triangle
                || stage == Some(Meaning::Development)
                || stage.and_then(Meaning::moment) == Some(Moment::Valuation);
            (
                repeats.iter().find(is_new_stage).filter(|_| is_telling),
                as_at,
                is_triangle && stage == Some(Meaning::Development),
            )
        }
    };
    let Some(example) = example else { return Ok(()) };
    let (first, row, label) =
        (records.row_numbers[example.first], records.row_numbers[example.row], table.label(named));
    let what = if reading.numbers_parts {
        format!("have the same date, and the same {label} but for its ending")
    } else if reading.claim.is_some() {
        format!("have the same {label}")
    } else {
        format!("are of one origin, at different stages of {label}")
    };
    let (split, keeping) = split_by(plan, records, repeats);
    // Only in joined tables can a later row have no higher number.
    let apart = if row <= first { ", in different tables," } else { "" };
    let doubt = format!(
        "Rows {first} and {row}{apart} {what}. Set `claim_rows` to `add` if such rows are payments or parts, or to `latest` \
         if they are valuations. If each is a loss of its own, pass over that column with `ignore`.{split}"
    );
    let latest = reading
        .as_at
        .map(|column| Choice::new("claim_rows", "latest", format!("Keep the latest by {}", table.label(column))));
    let separate = Choice { meaning: "Each row is a loss".into(), ..reading.ignoring(table, &[named]) };
    let mut choices: Vec<Choice> =
        [Choice::new("claim_rows", "add", "Add them up")].into_iter().chain(latest).collect();
    // Payments seldom come in different tables, as valuations do.
    if row <= first || stage == Some(Meaning::Development) || stage.and_then(Meaning::moment) == Some(Moment::Valuation)
    {
        choices.reverse();
    }
    let choices = choices.into_iter().chain(keeping).chain([separate]);
    if is_likely {
        return Err(invalid(doubt).offering(choices));
    }
    tally
        .warnings
        .push(Warning::new("repeated_claim", format!("Each row was read as a loss. {doubt}")).offering(choices));
    Ok(())
}

/// Many claims of one event are usual. A model's event in several rows is not, unless they are of different risks.
fn question_events(plan: &Plan, records: &Records, repeats: &[Repeat], tally: &mut Tally) -> Result<()> {
    let (Some(example), Some(column), reading) = (repeats.first(), plan.reading.event, plan.reading) else {
        return Ok(());
    };
    let (label, (split, keeping)) = (plan.table.label(column), split_by(plan, records, repeats));
    let adding = [Choice::new("claim_rows", "add", "Add the rows of each event")];
    let has_whole = splitting(records, repeats).is_some_and(|label| mixes_whole(label, repeats));
    let weighing = reading.warnings.iter().flat_map(|it| &it.choices).filter(|it| it.option == "weight_column");
    let choices = weighing.cloned().chain(adding.into_iter().filter(|_| !has_whole)).chain(keeping);
    if reading.is_event_table() && !reading.has(Role::Weight) {
        let (first, row) = (records.row_numbers[example.first], records.row_numbers[example.row]);
        return Err(invalid(format!(
            "Row {row} has the same {label} as row {first}. Set `claim_rows` to `add` if they are parts of one event, \
             or if they are different events pass over that column with `ignore`.{split}"
        ))
        .offering(choices.chain([reading.ignoring(plan.table, &[column])])));
    }
    if reading.is_simulated && reading.claim.is_none() && !reading.has(Role::SumInsured) {
        let cure = match has_whole {
            true => "Some of them seem to be the sum of others, which would then count twice.",
            false => "Set `claim_rows` to `add` to add them for every layer.",
        };
        let message = format!(
            "In {} of the rows, the {label}, the year and the day are those of another row. Each row is a claim, and a \
             layer that is `per` event adds them. {cure}{split}",
            repeats.len()
        );
        tally.warnings.push(Warning::new("repeated_event", message).offering(choices));
    }
    Ok(())
}

impl Records {
    /// A claim has the earliest of its dates.
    fn date_by_earlier(&mut self, kept: usize, other: usize) {
        let when = |row: usize| (self.years.get(row).copied(), self.times.get(row).copied());
        if when(other) < when(kept) {
            self.years[kept] = self.years[other];
            if !self.times.is_empty() {
                self.times[kept] = self.times[other];
            }
        }
    }

    fn absorb(&mut self, kept: usize, other: usize) {
        for column in
            [&mut self.amounts, &mut self.deviations, &mut self.exposures].into_iter().filter(|it| !it.is_empty())
        {
            column[kept] += column[other];
        }
        if !self.sums_insured.is_empty() {
            self.sums_insured[kept] = self.sums_insured[kept].max(self.sums_insured[other]);
        }
        if self.events.get(kept) == Some(&NO_KEY) {
            self.events[kept] = self.events[other];
        }
        self.labels.iter_mut().filter(|label| label.codes.get(kept) != label.codes.get(other)).for_each(Label::abandon);
    }
}

fn add(plan: &Plan, records: &mut Records, repeats: &[Repeat], tally: &mut Tally) -> Result<()> {
    if repeats.is_empty() {
        return Ok(());
    }
    warn_of_renumbering(plan, records, repeats, tally);
    if let Some(label) = records.labels.iter().find(|label| mixes_whole(label, repeats)) {
        let detail = format!(
            "Column {} has a whole beside its parts. Keep one or the others with `where`.",
            label.describe(plan)
        );
        return Err(invalid(detail).offering(label.choices(plan)));
    }
    let mut is_kept = vec![true; records.len()];
    for &Repeat { row, first } in repeats {
        if records.rates.get(row) != records.rates.get(first) {
            let (row, first, label) = (records.row_numbers[row], records.row_numbers[first], plan.label(Role::Rate));
            return Err(invalid(format!(
                "Rows {first} and {row} are of one event, but differ in {label}. Mend either."
            )));
        }
        records.date_by_earlier(first, row);
        records.absorb(first, row);
        is_kept[row] = false;
    }
    tally.retain(records, &is_kept, Reason::Added);
    let is_balance =
        |column: &&usize| matches!(plan.table.columns[**column].meaning, Meaning::Amount(Part::Outstanding));
    if let Some(column) = plan.reading.losses.iter().find(is_balance).filter(|_| plan.reading.as_at.is_some()) {
        let label = plan.table.label(*column);
        let message = format!(
            "{label} was added over each claim's rows. That is right only if it holds movements, not balances."
        );
        tally.warnings.push(Warning::new("reserves_added", message));
    }
    if !records.deviations.is_empty() {
        let message = "The standard deviations of an event's parts were added, as if those moved together. That is the \
            most that the event's own can be.";
        tally.warnings.push(Warning::new("sd_added", message));
    }
    Ok(())
}

/// One claim has one date of loss, so rows that differ in its year may be of claims that were numbered afresh.
fn warn_of_renumbering(plan: &Plan, records: &Records, repeats: &[Repeat], tally: &mut Tally) {
    let is_of_origin = matches!(plan.reading.moment, Some(Moment::Loss | Moment::Treaty));
    if let Some(odd) = repeats.iter().find(|it| is_of_origin && records.years[it.row] != records.years[it.first]) {
        let (first, row) = (records.row_numbers[odd.first], records.row_numbers[odd.row]);
        let message = format!("Rows {first} and {row} were taken for one claim, though they are of different years.");
        tally.warnings.push(Warning::new("claim_spans_years", message));
    }
}

fn keep_latest(plan: &Plan, records: &mut Records, repeats: &[Repeat], tally: &mut Tally) -> Result<()> {
    let Some(example) = repeats.first() else { return Ok(()) };
    if repeats.iter().all(|it| records.stages.get(it.row) == records.stages.get(it.first)) {
        let (first, row) = (records.row_numbers[example.first], records.row_numbers[example.row]);
        return Err(invalid(format!(
            "Rows {first} and {row} are of one claim, but no column says which is the later. Name the column of \
             valuation dates with `as_at_column`."
        )));
    }
    warn_of_renumbering(plan, records, repeats, tally);
    // For each claim's first row, the first of its latest rows.
    let mut latest: Vec<usize> = (0..records.len()).collect();
    for &Repeat { row, first } in repeats {
        if records.stages[row] > records.stages[latest[first]] {
            latest[first] = row;
        }
    }
    let (mut is_kept, mut ties) = (vec![true; records.len()], Vec::new());
    for (row, first) in repeats.iter().flat_map(|it| [(it.first, it.first), (it.row, it.first)]) {
        let kept = latest[first];
        if row != kept && std::mem::replace(&mut is_kept[row], false) {
            records.date_by_earlier(kept, row);
            if records.stages[row] == records.stages[kept] {
                records.absorb(kept, row);
                ties.push([kept, row].map(|row| records.row_numbers[row]));
            }
        }
    }
    if let Some([first, row]) = ties.first() {
        let message = format!(
            "Rows {first} and {row} are of one claim at its latest valuation. They were added, as were all such rows: \
             {} in all.",
            ties.len()
        );
        tally.warnings.push(Warning::new("valuations_added", message));
    }
    tally.retain(records, &is_kept, Reason::Superseded);
    Ok(())
}

/// Recoveries may exceed what was paid. Such a claim costs no reinsurer anything.
fn drop_negative(records: &mut Records, tally: &mut Tally) -> Result<()> {
    /// What is left of a payment and its reversal.
    const DUST: f64 = 1e-6;
    records.amounts.iter_mut().filter(|amount| (-DUST..0.0).contains(*amount)).for_each(|amount| *amount = 0.0);
    let is_kept: Vec<bool> = records.amounts.iter().map(|amount| *amount >= 0.0).collect();
    if let Some(first) = is_kept.iter().position(|is_kept| !is_kept) {
        let row = records.row_numbers[first];
        let message = format!("Claims that come to less than nothing were left out, first that of row {row}.");
        tally.warnings.push(Warning::new("negative_left_out", message));
    }
    tally.retain(records, &is_kept, Reason::Negative);
    if records.len() == 0 {
        Err(invalid("Every claim comes to less than nothing. Write losses as positive amounts."))
    } else {
        Ok(())
    }
}
