//! What stands beside a loss: its currency, its claim and its event, its sum insured and its labels.

use super::draft::Draft;
use super::{events, marked_rows, unused};
use crate::import::columns::{Column, Kind, Meaning, Moment, Term};
use crate::import::options::{ClaimRows, Summaries};
use crate::import::summary::{Basis, Role};
use crate::import::values::date;
use crate::import::wording::invalid;
use crate::loss::{LONGEST_LABEL, MOST_LABELS};
use crate::refusal::Result;
use std::collections::{HashMap, HashSet};

/// Of any one label. A column with more is a description.
pub const MOST_VALUES: usize = 1000;

/// Of several columns of currencies, the most varied is the one that could make a sum wrong.
pub fn currency(draft: &mut Draft) {
    let columns = draft.meaning(Meaning::Fixed(Role::Currency)).into_iter().rev();
    if let Some(column) = columns.max_by_key(|column| draft.column(*column).content.distinct)
        && !draft.reading.has(Role::Currency)
    {
        let basis = if draft.column(column).terms.has(Term::Money) { Basis::Name } else { Basis::Content };
        draft.give(Role::Currency, column, basis);
    }
}

pub fn choose(draft: &mut Draft) -> Result<()> {
    ids(draft);
    if draft.reading.is_event_table() {
        events::warn_of_unread(draft);
    } else {
        sum_insured(draft);
        as_at(draft);
        unused::warn_in_listing(draft);
        marked_rows::warn(draft);
    }
    unused::warn_of_unit(draft);
    labels(draft);
    claim_key(draft);
    for column in draft.reading.all_conditions().map(|condition| condition.column).collect::<Vec<_>>() {
        if draft.is_free(column) {
            draft.give(Role::Filter, column, Basis::Option);
        }
    }
    check_repeats_can_be_told(draft)
}

fn ids(draft: &mut Draft) {
    let first = |draft: &Draft, fits: &dyn Fn(&Column) -> bool| {
        let columns =
            draft.free(|column| fits(column) && (column.content.kind != Kind::Empty || !draft.table.is_seen_whole));
        columns.into_iter().min_by_key(|column| draft.column(*column).terms.has_any(&[Term::Other, Term::Limit]))
    };
    let is_model = draft.reading.is_event_table() || draft.reading.is_simulated;
    if draft.reading.claim.is_none() && !draft.reading.is_event_table() {
        let named = first(draft, &|column| column.meaning == Meaning::ClaimId);
        let plain = || first(draft, &|column| column.meaning == Meaning::Id && !is_model);
        draft.reading.claim = named.or_else(plain).inspect(|column| draft.give(Role::Id, *column, Basis::Name));
    }
    if draft.reading.claim.is_none() && !is_model {
        let found = first(draft, &|column| column.meaning == Meaning::Unknown && repeats_like_a_claim(draft, column));
        draft.reading.claim = found.inspect(|column| draft.give(Role::Id, *column, Basis::Content));
    }
    draft.reading.numbers_parts = draft.reading.claim.is_some_and(|column| numbers_parts(draft, draft.column(column)));
    if draft.reading.event.is_none() {
        let named =
            first(draft, &|column| column.meaning == Meaning::EventId && (is_model || !is_a_cause(draft, column)));
        let is_id = |column: &Column| matches!(column.meaning, Meaning::Id | Meaning::ClaimId);
        let plain = || first(draft, &|column| is_id(column) && (is_model || column.terms.has(Term::Occurrence)));
        draft.reading.event = named.or_else(plain).inspect(|column| draft.give(Role::Id, *column, Basis::Name));
    }
}

/// For each value of the column, the rows of the sample that have it.
fn rows_by_value(column: &Column) -> HashMap<&str, Vec<usize>> {
    let mut rows = HashMap::<_, Vec<_>>::new();
    let filled = column.content.texts.iter().enumerate().filter(|(_, text)| !text.is_empty());
    filled.for_each(|(row, text)| rows.entry(text.as_str()).or_default().push(row));
    rows
}

/// Codes that repeat, and only ever with the same date of loss or beside dates of payment.
fn repeats_like_a_claim(draft: &Draft, column: &Column) -> bool {
    let (Some(when), content) = (draft.reading.when(), &column.content) else { return false };
    let is_code = content.has_digits() && content.filled().all(|text| !text.contains(' '));
    if !is_code
        || (content.kind == Kind::Numbers && !content.is_serial())
        || content.distinct == content.filled().count()
    {
        return false;
    }
    let dates = &draft.column(when).content.texts;
    let keeps_date = rows_by_value(column).values().all(|rows| rows.iter().all(|row| dates[*row] == dates[rows[0]]));
    let is_varied = content.distinct > 1 && (content.kind == Kind::Text || draft.reading.has(Role::Date));
    is_varied && (keeps_date || draft.reading.moment >= Some(Moment::Payment))
}

/// `GL100` of `GL100-02`.
pub fn without_ending(id: &str) -> &str {
    const LONGEST_ENDING: usize = 3;
    let is_split = |(stem, ending): &(&str, &str)| {
        ending.len() <= LONGEST_ENDING && stem.contains(|letter: char| letter.is_ascii_digit())
    };
    id.rsplit_once(['-', '/', '.', '_']).filter(is_split).map_or(id, |(stem, _)| stem)
}

/// Ids that all differ, but agree without their endings, and only ever on one date.
fn numbers_parts(draft: &Draft, ids: &Column) -> bool {
    let Some(dates) = draft.reading.place(Role::Date).map(|column| &draft.column(column).content.texts) else {
        return false;
    };
    // Some systems number each day's claims.
    let holds_date = |stem: &str| {
        let mut numbers = stem.split(|letter: char| !letter.is_ascii_digit()).filter(|digits| digits.len() == 8);
        numbers.any(|digits| digits.parse().ok().and_then(date::of_number).is_some())
    };
    let (mut by_stem, count) = (HashMap::new(), ids.content.filled().count());
    let mut rows = ids.content.texts.iter().zip(dates).filter(|(id, _)| !id.is_empty());
    ids.content.distinct == count
        && rows.all(|(id, date)| *by_stem.entry(without_ending(id)).or_insert(date) == date)
        && (2..count).contains(&by_stem.len())
        && !by_stem.keys().all(|stem| holds_date(stem))
}

/// An `Event` such as `Fire` comes back year after year.
fn is_a_cause(draft: &Draft, column: &Column) -> bool {
    let Some(when) = draft.reading.when() else { return false };
    let years: Vec<_> = draft.column(when).content.years().collect();
    let spans_years = |rows: &Vec<usize>| rows.iter().any(|row| years[*row] != years[rows[0]]);
    let is_words = column.content.kind == Kind::Text && !column.content.has_digits();
    is_words && !column.terms.has_any(&[Term::Id, Term::Code]) && rows_by_value(column).values().any(spans_years)
}

fn sum_insured(draft: &mut Draft) {
    let found = draft.free(|column| column.meaning == Meaning::SumInsured && column.content.kind == Kind::Numbers);
    if let ([column], false) = (&found[..], draft.reading.has(Role::SumInsured)) {
        draft.give(Role::SumInsured, *column, Basis::Name);
    }
}

/// The column that would tell a claim's rows apart in time.
fn as_at(draft: &mut Draft) {
    let order = |column: &Column| match column.meaning.moment() {
        _ if !column.content.varies() && draft.table.is_seen_whole => None,
        _ if matches!(column.content.kind, Kind::Text | Kind::Empty) && !column.content.is_calendar_years() => None,
        None => (column.meaning == Meaning::Development).then_some(1),
        Some(Moment::Valuation) => Some(0),
        Some(Moment::Payment) => Some(2),
        Some(Moment::Unstated | Moment::Other) => Some(3),
        Some(Moment::Report) => Some(4),
        Some(_) => None,
    };
    if draft.reading.as_at.is_none() && !draft.reading.is_simulated {
        let others = draft.free(|column| order(column).is_some()).into_iter();
        let own = draft.reading.when().filter(|when| order(draft.column(*when)).is_some());
        draft.reading.as_at = others.chain(own).min_by_key(|column| order(draft.column(*column)));
    }
    if let Some(column) = draft.reading.as_at.filter(|column| draft.is_free(*column))
        && draft.options.claim_rows == Some(ClaimRows::Latest)
    {
        draft.give(Role::AsAt, column, if draft.options.as_at_column.is_some() { Basis::Option } else { Basis::Name });
    }
}

/// Without ids, the rows of a triangle belong together if they agree in their origin and in what they are of.
fn claim_key(draft: &mut Draft) {
    let reading = &draft.reading;
    let as_at = reading.as_at.filter(|column| Some(*column) != reading.when()).map(|column| draft.column(column));
    let develops = as_at.is_some_and(|column| match column.meaning {
        Meaning::Development | Meaning::Year(Moment::Valuation) => true,
        Meaning::Date(Moment::Valuation) => column.content.distinct < column.content.texts.len(),
        Meaning::Year(_) => reading.has(Role::Year),
        _ => false,
    });
    draft.reading.claim_key = if let Some(claim) = reading.claim {
        vec![claim]
    } else if develops || draft.options.as_at_column.is_some() {
        let is_lasting = |column: &usize| !draft.column(*column).terms.has(Term::Status);
        let others = draft.free(|column| column.meaning == Meaning::OtherId || column.content.kind == Kind::Text);
        let own = [reading.when(), reading.event, reading.place(Role::Currency)].into_iter().flatten();
        own.chain(reading.labels.iter().copied().chain(others).filter(is_lasting)).collect()
    } else {
        Vec::new()
    };
}

fn check_repeats_can_be_told(draft: &Draft) -> Result<()> {
    let reading = &draft.reading;
    if draft.options.summaries()? == Summaries::All && reading.event.is_none() {
        return Err(invalid(
            "Summaries are added event by event, but no column names the events. Give `event_column`.",
        ));
    }
    let (lack, option) = match draft.options.claim_rows {
        Some(ClaimRows::Add) if reading.claim_key.is_empty() && reading.event.is_none() => {
            ("tells the claims apart", "claim_column")
        }
        Some(ClaimRows::Latest) if reading.claim_key.is_empty() => ("tells the claims apart", "claim_column"),
        _ => return Ok(()),
    };
    let could_be = draft.free(|column| column.content.has_digits() && !column.meaning.is_money());
    Err(invalid(format!("`claim_rows` needs a column that {lack}. Name it with `{option}`."))
        .offering(could_be.into_iter().map(|column| draft.using(option, column))))
}

fn labels(draft: &mut Draft) {
    let is_label = |column: &Column| {
        let (content, is_named) = (&column.content, (1..=LONGEST_LABEL).contains(&column.name.chars().count()));
        let is_prose = content.texts.len() >= 20 && 10 * content.distinct > 9 * content.texts.len();
        let fits = match column.meaning {
            Meaning::Alternative | Meaning::Variant => return true,
            Meaning::Description => true,
            Meaning::OtherId | Meaning::ClaimId | Meaning::Id | Meaning::Fixed(_) => false,
            _ => content.kind == Kind::Text,
        };
        fits && is_named && !is_prose && content.distinct <= MOST_VALUES
    };
    let mut found = draft.free(is_label);
    let is_choice = |column: &Column| matches!(column.meaning, Meaning::Alternative | Meaning::Variant);
    found.sort_by_key(|column| (!is_choice(draft.column(*column)), draft.column(*column).content.distinct));
    let mut names = HashSet::new();
    found.retain(|column| names.insert(draft.column(*column).name.to_lowercase()));
    found.truncate(MOST_LABELS);
    found.sort_unstable();
    found.into_iter().for_each(|column| draft.give(Role::Label, column, Basis::Content));
}
