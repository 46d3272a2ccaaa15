//! Columns that are no amounts, and yet could change what the amounts mean. Each is named.

use super::draft::Draft;
use super::loss::adding;
use crate::import::columns::{Column, Kind, Meaning, Term, Terms};
use crate::import::summary::Role;
use crate::import::wording::quoted;
use crate::refusal::Choice;
use std::collections::HashSet;

/// So many cells of a column of words are searched for a unit.
const SEARCHED: usize = 50;

pub fn warn_in_listing(draft: &mut Draft) {
    warn_of_spread(draft);
    warn_of_rates(draft);
    warn_of_shares(draft);
    warn_of_counts(draft);
    warn_of_excess(draft);
    warn_of_other_ids(draft);
}

fn is_not_one(column: &Column) -> bool {
    column.content.kind == Kind::Numbers && !column.content.all(|it| it == 1.0 || it == 100.0)
}

fn warn_of_spread(draft: &mut Draft) {
    let is_spread = |column: &Column| matches!(column.meaning, Meaning::Fixed(Role::Sd | Role::SdIndependent));
    let may_matter = |column: &Column| column.content.size() > 0.0 || !draft.table.is_seen_whole;
    if let Some(&column) = draft.free(|column| is_spread(column) && may_matter(column)).first() {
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

/// Whatever its heading, an amount that stands only beside the largest losses, which are all alike, is what a cap took.
fn warn_of_excess(draft: &mut Draft) {
    let ([loss], false) = (&draft.reading.losses[..], draft.options.names_loss()) else { return };
    let (loss, content) = (*loss, &draft.column(*loss).content);
    let cap = content.present().fold(0.0, f64::max);
    let is_excess = |column: &Column| {
        let beside = || column.content.numbers.iter().zip(&content.numbers).filter(|(other, _)| **other > 0.0);
        column.meaning == Meaning::Aside && content.varies() && beside().count() > 1 && beside().all(|it| *it.1 == cap)
    };
    let excesses = draft.free(is_excess);
    let choices: Vec<Choice> = excesses.iter().map(|column| adding(draft, &[loss, *column])).collect();
    let why =
        format!(", which is filled only where the loss is {cap}. If that is a cap, add both with `loss_columns`.");
    draft.warn_unused(&excesses, &why, choices);
}

/// A claim that has moved to a new system, or is part of a master claim, has the other's id beside its own.
fn warn_of_other_ids(draft: &mut Draft) {
    let Some(ids) = draft.reading.claim.map(|column| &draft.column(column).content) else { return };
    let known: HashSet<&str> = ids.filled().collect();
    let names_others = |column: &Column| {
        let mut rows = column.content.texts.iter().zip(&ids.texts);
        column.meaning == Meaning::ClaimId
            && (ids.kind == Kind::Text || !ids.is_serial())
            && rows.any(|(other, own)| other != own && known.contains(other.as_str()))
    };
    let others = draft.free(names_others);
    let choices: Vec<Choice> = others.iter().map(|column| draft.using("claim_column", *column)).collect();
    let why = ", which names other claims of this file. Each row was read as a loss of its own. If such rows are of one \
        claim, give `claim_column` and `claim_rows`.";
    draft.warn_unused(&others, why, choices);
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
