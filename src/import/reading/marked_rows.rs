//! Rows that the file itself marks as something else than a loss. They are counted, and named.

use super::draft::Draft;
use crate::import::columns::{Kind, Term, Terms};
use crate::import::wording::{is_among, plain, quoted};
use crate::loss::LONGEST_LABEL;
use crate::refusal::Choice;

/// A column with more values than this does not say what kind of entry a row is.
const MOST_KINDS: usize = 20;

/// What systems call an entry that was made in error.
const VOID: &str = "void voided duplicate deleted erroneous storno storniert annulé annule anulado annullato";

pub fn warn(draft: &mut Draft) {
    warn_of_credits(draft);
    warn_of_void_rows(draft);
    warn_of_stand_in(draft);
}

/// The free columns of words that no option has yet chosen by, each with its values.
fn kinds_of_row<'a>(draft: &Draft<'a>) -> Vec<(usize, Vec<&'a str>)> {
    let columns = draft.free(|column| column.content.kind == Kind::Text);
    let with_values = |column: usize| {
        let mut values: Vec<&str> = draft.column(column).content.texts.iter().map(String::as_str).collect();
        values.sort_unstable();
        values.dedup();
        (column, values)
    };
    columns
        .into_iter()
        .filter(|column| draft.reading.all_conditions().all(|it| it.column != *column))
        .map(with_values)
        .collect()
}

/// Whether the rows with this value add to the losses, unless an option has dealt with them.
fn adds_to_losses(draft: &Draft, column: usize, value: &str) -> bool {
    let has = |row: usize, column: usize, value: &str| draft.column(column).content.texts[row] == value;
    let dealt_with = || draft.reading.exclusions.iter().chain(&draft.reading.credits);
    let is_open = |row: &usize| has(*row, column, value) && !dealt_with().any(|it| has(*row, it.column, &it.value));
    let rows = (0..draft.column(column).content.texts.len()).filter(is_open);
    let amounts = |row: usize| draft.reading.losses.iter().map(move |loss| draft.column(*loss).content.numbers[row]);
    rows.flat_map(amounts).filter(|amount: &f64| !amount.is_nan()).sum::<f64>() > 0.0
}

/// A ledger may write every amount without a sign, and mark those that come back.
fn warn_of_credits(draft: &mut Draft) {
    const SIDES: [[&str; 2]; 6] =
        [["cr", "dr"], ["credit", "debit"], ["haben", "soll"], ["c", "d"], ["h", "s"], ["crédit", "débit"]];
    for (column, values) in kinds_of_row(draft).into_iter().filter(|(_, values)| values.len() <= MOST_KINDS) {
        // A status may be C for closed and D for denied.
        let is_ledger = !draft.column(column).terms.has_any(&[Term::Status, Term::Description]);
        let side = SIDES.iter().find(|sides| values == **sides && (is_ledger || sides[0].len() > 1));
        let has_payments = values.iter().any(|value| Terms::of(value).has(Term::Paid));
        let is_credit = |value: &&str| {
            side.is_some_and(|[credit, _]| credit == value) || (has_payments && Terms::of(value).has(Term::Recovery))
        };
        let credits = values.iter().copied().filter(is_credit).filter(|value| adds_to_losses(draft, column, value));
        let (name, label) = (draft.table.reference(column), draft.table.label(column));
        for value in credits.collect::<Vec<_>>() {
            let message = format!(
                "Rows that have {} in {label} were added like the others. If that money came back, give `subtract`.",
                quoted(value)
            );
            let choice = Choice::new("subtract", format!("{name}:{value}"), format!("Subtract {}", quoted(value)));
            draft.warn("credits_added", message, [choice, draft.reading.ignoring(draft.table, &[column])]);
        }
    }
}

/// Rows that are no claims: they are marked as void, in a status or a column of their own, or as a reserve in bulk.
fn warn_of_void_rows(draft: &mut Draft) {
    for (column, values) in kinds_of_row(draft) {
        let is_flag =
            is_among(plain(&draft.column(column).name).trim_start_matches("is").trim_end_matches("flag"), VOID);
        let is_void = |value: &&&str| {
            let is_bulk =
                value.split(' ').any(|word| ["ibnr", "ibner"].contains(&word)) && value.len() <= LONGEST_LABEL;
            is_bulk || is_among(value, VOID) || (is_flag && is_among(value, "y yes true x j ja"))
        };
        let Some(void) = values.iter().filter(is_void).take(MOST_KINDS).find(|it| adds_to_losses(draft, column, it))
        else {
            continue;
        };
        let (name, label) = (draft.table.reference(column), draft.table.label(column));
        let message = format!(
            "Rows that have {} in {label} were counted as losses. If they are none, leave them out with `without`.",
            quoted(void)
        );
        let choice = Choice::new("without", format!("{name}:{void}"), format!("Leave out {}", quoted(void)));
        draft.warn("void_rows_counted", message, [choice, draft.reading.ignoring(draft.table, &[column])]);
    }
}

/// Systems fill a field with nines where the amount is not known.
fn warn_of_stand_in(draft: &mut Draft) {
    const FEWEST_NINES: usize = 7;
    const FAR_ABOVE: f64 = 10.0;
    for column in draft.reading.losses.clone() {
        let content = &draft.column(column).content;
        let largest = content.present().fold(0.0, f64::max);
        let (digits, row) = (largest.floor().to_string(), content.numbers.iter().position(|it| *it == largest));
        let stands_alone = content.present().all(|amount| amount == largest || FAR_ABOVE * amount < largest);
        let is_nines = digits.len() >= FEWEST_NINES && digits.bytes().all(|digit| digit == b'9');
        let Some(text) = row.filter(|_| is_nines && stands_alone).map(|row| &content.texts[row]) else { continue };
        if adds_to_losses(draft, column, text) {
            let (name, label) = (draft.table.reference(column), draft.table.label(column));
            let message = format!(
                "{} in {label} was counted as a loss. If it stands for an unknown amount, leave it out with `without`.",
                quoted(text)
            );
            let choice = Choice::new("without", format!("{name}:{text}"), format!("Leave out {}", quoted(text)));
            draft.warn("void_rows_counted", message, [choice]);
        }
    }
}
