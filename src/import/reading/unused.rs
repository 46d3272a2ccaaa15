//! Columns that are no amounts, and yet could change what the amounts mean. Each is named.

use super::draft::Draft;
use crate::import::columns::{Column, Kind, Meaning, Term, Terms};
use crate::import::summary::Role;
use crate::import::wording::{is_among, plain, quoted};
use crate::refusal::Choice;

/// So many cells of a column of words are searched for a unit.
const SEARCHED: usize = 50;

/// A column with more values than this does not say what kind of entry a row is.
const MOST_KINDS: usize = 20;

/// What systems call an entry that was made in error.
const VOID: &str = "void voided duplicate deleted erroneous storno storniert annulé annule anulado annullato";

pub fn warn_in_listing(draft: &mut Draft) {
    warn_of_spread(draft);
    warn_of_rates(draft);
    warn_of_shares(draft);
    warn_of_counts(draft);
    warn_of_credits(draft);
    warn_of_void_rows(draft);
}

fn is_not_one(column: &Column) -> bool {
    column.content.kind == Kind::Numbers && !column.content.all(|it| it == 1.0 || it == 100.0)
}

fn warn_of_spread(draft: &mut Draft) {
    if let Some(&column) =
        draft.meaning(Meaning::Fixed(Role::Sd)).iter().chain(&draft.meaning(Meaning::Fixed(Role::SdIndependent))).next()
    {
        let message = format!(
            "Each loss is taken at its mean, without the spread in {}, which understates high layers. A table of \
             sampled losses keeps it.",
            draft.table.label(column)
        );
        draft.warn("sd_not_used", message, []);
    }
}

fn warn_of_rates(draft: &mut Draft) {
    let is_converted = draft.reading.losses.iter().all(|column| draft.column(*column).terms.currency.is_some());
    let is_currency_read = draft.options.exchange_rates.is_some() || is_converted;
    let is_rate = |column: &Column| match column.meaning {
        Meaning::ExchangeRate => !is_currency_read,
        Meaning::Rate | Meaning::Frequency => {
            draft.options.date_column.is_none() && draft.options.year_column.is_none() && !is_currency_read
        }
        _ => false,
    };
    let rates = draft.free(|column| is_rate(column) && is_not_one(column));
    draft.warn_unused(
        &rates,
        ". Each row is one loss, at the amount that it shows. To convert currencies, give `exchange_rates`.",
        [],
    );
}

fn warn_of_shares(draft: &mut Draft) {
    // Whatever the heading, shares are above nothing, and a good many are the whole.
    let look_like_shares = |column: &Column| {
        let is_up_to = |whole: f64| {
            let wholes = column.content.present().filter(|share| *share == whole).count();
            column.content.all(|share| 0.0 < share && share <= whole) && 10 * wholes >= column.content.texts.len()
        };
        is_up_to(100.0) || is_up_to(1.0)
    };
    let is_share = |column: &Column| match column.meaning {
        Meaning::Share => true,
        Meaning::Unknown => look_like_shares(column),
        Meaning::Aside if column.terms.has(Term::Ratio) && !column.terms.has_any(&[Term::Loss, Term::Deductible]) => {
            column.terms.has_any(&[Term::Limit, Term::Net]) || look_like_shares(column)
        }
        _ => false,
    };
    let shares = draft.free(|column| is_not_one(column) && is_share(column) && !draft.reading.has(Role::Share));
    let choices: Vec<Choice> = shares.iter().map(|column| draft.using("share_column", *column)).collect();
    let why = ". Each loss was taken at the amount that it shows. To take it at that share, give `share_column`.";
    draft.warn_unused(&shares, why, choices);
}

fn warn_of_counts(draft: &mut Draft) {
    let counts_claims = |column: &Column| {
        let is_count = column.meaning == Meaning::Count
            && column.terms.has_only(&[Term::Count, Term::Claim, Term::Loss, Term::Event]);
        let is_bare =
            column.meaning == Meaning::Unknown && column.terms.has(Term::Claim) && column.content.is_whole_up_to(1e4);
        (is_count || is_bare) && column.content.present().any(|count| count > 1.0)
    };
    let counts = draft.free(counts_claims).into_iter().filter(|_| draft.reading.claim.is_none()).collect::<Vec<_>>();
    draft.warn_unused(
        &counts,
        ". Each row was read as one loss. If it is the total of several, only a stop loss can be priced on it.",
        [],
    );
}

/// The free columns of a few words that no option has yet chosen by, each with its values.
fn kinds_of_row<'a>(draft: &Draft<'a>) -> Vec<(usize, Vec<&'a str>)> {
    let columns = draft.free(|column| column.content.kind == Kind::Text && column.content.distinct <= MOST_KINDS);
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
    for (column, values) in kinds_of_row(draft) {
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

/// They are marked in a status, or in a column of their own.
fn warn_of_void_rows(draft: &mut Draft) {
    for (column, values) in kinds_of_row(draft) {
        let is_flag =
            is_among(plain(&draft.column(column).name).trim_start_matches("is").trim_end_matches("flag"), VOID);
        let is_void = |value: &str| is_among(value, VOID) || (is_flag && is_among(value, "y yes true x j ja"));
        let Some(void) = values.iter().find(|value| is_void(value) && adds_to_losses(draft, column, value)) else {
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

/// A column that says `thousands`, or a title such as `Amounts in EUR 000`.
pub fn warn_of_unit(draft: &mut Draft) {
    let is_scale = |word: &str| {
        let terms = Terms::of(word);
        (word.len() > 2 || terms.currency.is_some()) && terms.has(Term::Scale) && terms.has_only(&[])
    };
    let of_units =
        draft.free(|column| column.content.kind == Kind::Text && column.content.filled().take(SEARCHED).any(is_scale));
    draft.warn_unused(&of_units, ". Each amount was taken as it stands, and must be in the unit of the others.", []);
    let states_unit = |text: &String| {
        let words: Vec<&str> = text.split([' ', '(', ')', '\'', '’']).filter(|word| !word.is_empty()).collect();
        // `Losses over 1 million` and `over 250 000` state a threshold.
        let follows_number = |i: usize| i > 0 && words[i - 1].ends_with(|letter: char| letter.is_ascii_digit());
        (0..words.len()).any(|i| is_scale(words[i]) && !follows_number(i) && !words[i].contains(','))
    };
    let titles = draft.table.header.titles.iter();
    let mut cells = titles.flat_map(|row| row.filled().map(|column| row.text(column).into_owned()));
    if let Some(title) = cells.find(states_unit) {
        let message =
            format!("The unit in the title {} was not applied. State every layer in that unit.", quoted(&title));
        draft.warn("unit_not_applied", message, []);
    }
}
