//! Which columns say when a loss happened, and what its year weighs.

use super::draft::Draft;
use crate::import::columns::{Column, Kind, Meaning, Moment, Term};
use crate::import::summary::{Basis, Role};
use crate::import::wording::{MOST_LISTED, invalid, plain};
use crate::refusal::{Choice, Result};
use std::collections::HashMap;

pub fn choose(draft: &mut Draft) -> Result<()> {
    trial(draft)?;
    match (draft.reading.place(Role::Year), draft.reading.has(Role::Date)) {
        (None, false) => date_or_year(draft)?,
        // A date then gives only the time of year.
        (Some(_), false) if draft.options.day_column.is_none() && draft.options.time_column.is_none() => {
            let of = |moment| draft.free(|column| is_candidate(column) && column.meaning == Meaning::Date(moment));
            let dates = [Moment::Loss, Moment::Unstated].map(of).into_iter().find(|dates| !dates.is_empty());
            let mut dates = dates.unwrap_or_default();
            // A model may give the day on which an event starts, and that of its loss.
            let is_of_loss = |column: &usize| draft.column(*column).terms.has(Term::Loss);
            if dates.iter().any(is_of_loss) {
                dates.retain(is_of_loss);
            }
            dates.dedup_by_key(|column| &draft.column(*column).content.texts);
            draft.take(Role::Date, &dates, Some("date_column"))?;
        }
        _ => {}
    }
    let when = draft.reading.when().map(|column| draft.column(column));
    draft.reading.moment = when.map(|column| column.meaning.moment().unwrap_or(Moment::Unstated));
    draft.reading.is_simulated = draft.reading.has(Role::Year) && when.is_some_and(numbers_trials);
    time_of_year(draft)?;
    if draft.reading.has(Role::Year) {
        draft.take_fixed(Role::Weight)?;
        draft.take_fixed(Role::SampleId)?;
    }
    probabilities(draft);
    treaty_years(draft);
    Ok(())
}

/// Whether the column numbers simulated years. Years of two digits are told from those once all have been seen.
fn numbers_trials(column: &Column) -> bool {
    let is_counted = column.content.kind == Kind::Numbers && !column.content.is_calendar_years();
    match column.meaning {
        Meaning::Trial => true,
        Meaning::Year(Moment::Loss | Moment::Treaty) => is_counted && !column.content.is_whole_up_to(99.0),
        _ => is_counted,
    }
}

fn trial(draft: &mut Draft) -> Result<()> {
    let is_year = |column: &Column| matches!(column.meaning, Meaning::Year(Moment::Unstated | Moment::Loss));
    let dates = draft.free(|column| matches!(column.meaning, Meaning::Date(_)));
    let repeats_date = |column: &Column| dates.iter().any(|date| gap(column, draft.column(*date)) == Some(0));
    let years = draft.free(|column| is_year(column) && numbers_trials(column) && !repeats_date(column));
    let trials = draft.meaning(Meaning::Trial);
    if draft.reading.has(Role::Year) {
        return Ok(());
    }
    draft.take(Role::Year, if trials.is_empty() { &years } else { &trials }, Some("year_column"))?;
    // A simulation may run over several years. Oasis's periods may too, but it counts its annual losses by period.
    if let (&[trial], false) = (&trials[..], draft.table.has(Meaning::Fixed(Role::SummaryId))) {
        let within = draft.free(|column| is_year(column) && by_group(draft.column(trial), column).is_none());
        let why = format!(
            ", which varies within one {}. All the losses of each were put in one year.",
            draft.table.label(trial)
        );
        draft.warn_unused(&within, &why, []);
    }
    Ok(())
}

pub fn is_candidate(column: &Column) -> bool {
    match (column.meaning.moment(), column.content.kind) {
        (None, _) | (_, Kind::Empty) => false,
        // Dates of loss that cannot be read are refused by their row, and not passed over for others.
        (Some(moment), Kind::Text) => {
            column.content.is_calendar_years() || (moment <= Moment::Treaty && column.content.has_digits())
        }
        _ => true,
    }
}

/// One date for all the rows is when the file was drawn up.
pub fn is_stamp(Column { content, meaning, .. }: &Column) -> bool {
    !content.varies() && content.texts.len() > 1 && matches!(meaning, Meaning::Date(moment) if *moment != Moment::Loss)
}

fn role_of(column: &Column) -> Role {
    if matches!(column.meaning, Meaning::Date(_)) { Role::Date } else { Role::Year }
}

fn using(draft: &Draft, column: usize) -> Choice {
    draft.using(if role_of(draft.column(column)) == Role::Date { "date_column" } else { "year_column" }, column)
}

/// The most years by which two columns differ in any row.
fn gap(a: &Column, b: &Column) -> Option<u32> {
    a.content.years().zip(b.content.years()).filter_map(|(a, b)| Some(a?.abs_diff(b?))).max()
}

fn date_or_year(draft: &mut Draft) -> Result<()> {
    let table = draft.table;
    let moment = |column: usize| table.columns[column].meaning.moment().unwrap_or(Moment::Other);
    let rank = |column: &usize| (moment(*column) as u8, role_of(&table.columns[*column]) == Role::Year);
    let mut candidates = draft.free(is_candidate);
    let is_stamp = |column: &usize| is_stamp(&table.columns[*column]);
    if !candidates.iter().all(is_stamp) {
        candidates.retain(|column| !is_stamp(column));
    }
    candidates.sort_by_key(rank);
    let Some(&first) = candidates.first() else { return unread(draft) };
    let is_tied = |other: &usize| {
        rank(other) == rank(&first)
            && (*other == first || table.columns[*other].content.texts != table.columns[first].content.texts)
    };
    let tied: Vec<usize> = candidates.iter().copied().filter(is_tied).collect();
    if tied.len() > 1 || (moment(first) >= Moment::Valuation && is_stamp(&first)) {
        let what = if tied.len() > 1 { "could each say" } else { "is the same in every row, and no other column says" };
        return Err(invalid(format!(
            "{} {what} when a loss happened. Choose with `date_column` or `year_column`.",
            table.labels(&tied)
        ))
        .offering(tied.iter().take(MOST_LISTED).map(|column| using(draft, *column))));
    }
    // A plain date that fits the year of loss gives the time of year as well.
    let refines = |other: &usize| {
        let (year, date) = (&table.columns[first], &table.columns[*other]);
        role_of(year) == Role::Year && date.meaning == Meaning::Date(Moment::Unstated) && gap(year, date) <= Some(1)
    };
    let best = candidates.iter().copied().find(refines).unwrap_or(first);
    draft.give(
        role_of(&table.columns[best]),
        best,
        if moment(best) == Moment::Other { Basis::Content } else { Basis::Name },
    );
    warn_of_rivals(draft, best, &candidates);
    Ok(())
}

fn warn_of_rivals(draft: &mut Draft, best: usize, candidates: &[usize]) {
    let (table, chosen) = (draft.table, draft.column(best));
    let moment = chosen.meaning.moment().unwrap_or(Moment::Other);
    let as_at = draft.reading.as_at;
    let is_rival = |other: &usize| {
        let gap = gap(chosen, &table.columns[*other]).unwrap_or(0);
        match (chosen.meaning, table.columns[*other].meaning) {
            (Meaning::Date(Moment::Loss), _) => false,
            _ if as_at == Some(*other) => false,
            (Meaning::Year(Moment::Loss), other) => gap > 0 && matches!(other, Meaning::Date(Moment::Unstated)),
            (Meaning::Date(_), Meaning::Year(Moment::Treaty)) => gap > 1,
            (_, other) => {
                gap > 0 && other.moment() <= Some(if moment < Moment::Treaty { Moment::Other } else { Moment::Report })
            }
        }
    };
    let rivals: Vec<usize> = candidates.iter().copied().filter(is_rival).take(MOST_LISTED).collect();
    let choices: Vec<Choice> = [best].iter().chain(&rivals).map(|column| using(draft, *column)).collect();
    let (label, cure) = (table.label(best), "Choose with `date_column` or `year_column`.");
    if !rivals.is_empty() {
        let message =
            format!("Each loss's year was taken from {label}, though {} gives others. {cure}", table.labels(&rivals));
        draft.warn("year_in_doubt", message, choices);
    } else if moment >= Moment::Report {
        let message = format!("Each loss's year was taken from {label}, which may not be when it happened. {cure}");
        draft.warn("year_in_doubt", message, choices);
    } else if moment == Moment::Other && !chosen.terms.has_any(&[Term::Date, Term::Year]) {
        let role = if role_of(chosen) == Role::Date { "date" } else { "year" };
        draft.warn(
            "column_guessed",
            format!("Column {label} was read as the {role}, going by what it holds."),
            choices,
        );
    }
}

/// No column holds dates or years. One that is called so is then refused by its first row.
fn unread(draft: &mut Draft) -> Result<()> {
    if let Some(&column) = draft.free(|column| column.meaning.moment().is_some_and(|it| it <= Moment::Treaty)).first() {
        draft.give(role_of(draft.column(column)), column, Basis::Name);
        return Ok(());
    }
    if let Some(column) = draft.table.called("returnperiod") {
        return Err(invalid(format!(
            "Column {} suggests an exceedance curve, which does not say when or how often each loss happens. Send its \
             points to /match, or send the model's table of years or events.",
            draft.table.label(column)
        )));
    }
    let is_count = |column: &Column| {
        matches!(column.meaning, Meaning::Unknown | Meaning::Id) && column.content.is_whole_up_to(5e7)
    };
    let is_rate = |column: &Column| column.content.all(|rate| rate < 1.0) && !plain(&column.name).contains("exceed");
    let as_year = |column: usize| Choice {
        meaning: format!("{} numbers the years", draft.table.label(column)),
        ..draft.using("year_column", column)
    };
    let as_rate = |column: usize| Choice {
        meaning: format!("{} is a yearly rate", draft.table.label(column)),
        ..draft.using("rate_column", column)
    };
    let choices = draft.free(is_rate).into_iter().map(as_rate).chain(draft.free(is_count).into_iter().map(as_year));
    Err(invalid(format!(
        "No column says when or how often each loss happens. Name one with `date_column`, `year_column` or \
         `rate_column`. The columns are {}.",
        draft.table.all_labels()
    ))
    .offering(choices.take(MOST_LISTED)))
}

fn time_of_year(draft: &mut Draft) -> Result<()> {
    if draft.reading.has(Role::Date) || draft.reading.has(Role::Time) {
        return Ok(());
    }
    draft.take_fixed(Role::Month)?;
    draft.take_fixed(Role::Day)?;
    match (draft.reading.has(Role::Month), draft.reading.has(Role::Day)) {
        (true, true) => [Role::Hour, Role::Minute].into_iter().try_for_each(|role| draft.take_fixed(role)),
        (false, false) => draft.take_fixed(Role::Time),
        _ => Ok(()),
    }
}

/// The one value that `column` has for each value of `groups`, or None if it has several for any.
fn by_group<'a>(groups: &'a Column, column: &Column) -> Option<HashMap<&'a str, f64>> {
    let mut values = HashMap::new();
    let rows = groups.content.texts.iter().zip(&column.content.numbers).filter(|(_, number)| !number.is_nan());
    rows.into_iter()
        .all(|(group, number)| *values.entry(group.as_str()).or_insert(*number) == *number)
        .then_some(values)
}

/// Probabilities are the years' weights if each year has one, and they add up to no more than 1.
fn probabilities(draft: &mut Draft) {
    let year =
        draft.reading.place(Role::Year).filter(|_| !draft.reading.has(Role::Weight)).map(|year| draft.column(year));
    let total = |column: &Column| Some(by_group(year?, column)?.values().sum::<f64>());
    let is_whole = |column: &Column| total(column).is_some_and(|total| (total - 1.0).abs() < 1e-3);
    let is_unnamed =
        |column: &Column| column.meaning == Meaning::Unknown && column.content.all(|it| it < 1.0) && is_whole(column);
    let mut found = draft.free(|column| column.content.kind == Kind::Numbers && column.meaning == Meaning::Probability);
    // A probability for each event may be that of the event, unless the years' add up to 1 or are all alike.
    let is_of_years = |column: &Column| {
        let is_alone = !draft.table.has(Meaning::EventId) && draft.reading.is_simulated;
        is_whole(column) || (total(column).is_some_and(|total| total < 1.0) && (is_alone || !column.content.varies()))
    };
    if let [column] = found[..]
        && is_of_years(draft.column(column))
    {
        return draft.give(Role::Weight, column, Basis::Name);
    }
    found.extend(draft.free(is_unnamed));
    let choices: Vec<Choice> =
        found.iter().filter(|_| year.is_some()).map(|column| draft.using("weight_column", *column)).collect();
    draft.warn_unused(&found, ". If it holds each year's probability, give `weight_column`.", choices);
}

/// Labels such as 2019/20 show that the calendar's years cut through those of the treaty.
fn treaty_years(draft: &mut Draft) {
    let split = draft.free(|column| column.content.kind == Kind::SplitYears);
    if !draft.reading.has(Role::Year) && draft.options.year_start.is_none() {
        let starts = [("04-01", "April"), ("07-01", "July"), ("10-01", "October")];
        let choices = starts.map(|(day, month)| Choice::new("year_start", day, format!("Years begin on 1 {month}")));
        draft.warn_unused(
            &split,
            ", so years are those of the calendar. For treaty years, give `year_start`.",
            choices,
        );
    }
}
