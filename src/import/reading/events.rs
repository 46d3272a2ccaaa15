//! Whether a table is one of events with their rates, and which columns give each event's uncertainty.

use super::draft::Draft;
use super::when;
use crate::import::columns::{Column, Kind, Meaning, Part, Term};
use crate::import::summary::Role;
use crate::import::wording::{invalid, plain};
use crate::refusal::{Choice, Result};

fn rates(draft: &Draft) -> Vec<usize> {
    let named = draft.meaning(Meaning::Frequency);
    if named.is_empty() { draft.meaning(Meaning::Rate) } else { named }
}

pub fn is_event_table(draft: &Draft) -> Result<bool> {
    let (table, is_dated) = (draft.table, draft.reading.when().is_some());
    if is_dated || draft.reading.has(Role::Rate) {
        return Ok(!is_dated);
    }
    let Some(&rate) = rates(draft).first() else { return Ok(false) };
    let says_when = |column: &Column| when::is_candidate(column) && !when::is_stamp(column);
    let when = draft.free(|column| column.meaning == Meaning::Trial || says_when(column)).first().copied();
    // What only a listing of claims has. Its `Rate` is one of exchange or of premium.
    let is_of_claims = |column: &Column| match column.meaning {
        Meaning::ClaimId => column.terms.has(Term::Claim),
        Meaning::Amount(part) => matches!(part, Part::Incurred | Part::Paid | Part::Outstanding),
        Meaning::Fixed(Role::Currency) => column.content.varies() && !table.has(Meaning::EventId),
        _ => false,
    };
    let of_claims = table.columns.iter().position(is_of_claims).filter(|_| draft.column(rate).meaning == Meaning::Rate);
    let as_events = Choice { meaning: "It is an event table".into(), ..draft.using("rate_column", rate) };
    match (when, of_claims) {
        (Some(_), Some(_)) => Ok(false),
        (None, None) => Ok(true),
        (None, Some(sign)) => Err(invalid(format!(
            "Column {} suggests a listing of claims, in which {} is no frequency, but no column says when they happened. \
             Give `date_column` or `year_column`, or `rate_column` if it is an event table.",
            table.label(sign),
            table.label(rate)
        ))
        .offering([as_events])),
        (Some(when), None) => {
            let option = if matches!(draft.column(when).meaning, Meaning::Date(_)) { "date_column" } else { "year_column" };
            Err(invalid(format!(
                "Column {} suggests an event table, and {} a table of years. Give `rate_column` for the first, or \
                 `year_column` or `date_column` for the second.",
                table.label(rate),
                table.label(when)
            ))
            .offering([as_events, Choice { meaning: "It is a table of years".into(), ..draft.using(option, when) }]))
        }
    }
}

pub fn choose(draft: &mut Draft) -> Result<()> {
    let table = draft.table;
    draft.take(Role::Rate, &rates(draft), Some("rate_column"))?;
    let is_oasis = draft.reading.has(Role::SummaryId) || draft.reading.has(Role::SampleType);
    draft.reading.has_oasis_rates = is_oasis || table.called("eventrate") == draft.reading.place(Role::Rate);
    if let Some(&column) = draft.meaning(Meaning::Fixed(Role::SampleId)).first() {
        return Err(invalid(format!(
            "Column {} holds samples of events. Send Oasis's moment table (MELT) or a period table (SPLT).",
            table.label(column)
        )));
    }
    draft.reading.has_oasis_rates &= !draft.reading.has(Role::Weight);
    span_of_rates(draft)?;
    deviations(draft)?;
    exposure(draft)?;
    let is_frequency = |column: &Column| matches!(column.meaning, Meaning::Rate | Meaning::Frequency);
    let others = draft.free(is_frequency);
    if draft.options.rate_column.is_none() {
        let choices: Vec<Choice> = others.iter().map(|column| draft.using("rate_column", *column)).collect();
        draft.warn_unused(&others, ". If it holds the events' yearly rates, give `rate_column`.", choices);
    }
    Ok(())
}

/// A heading such as `Frequency per 1,000 years` makes the rates counts over so many.
fn span_of_rates(draft: &mut Draft) -> Result<()> {
    let Some(rate) = draft.reading.place(Role::Rate) else { return Ok(()) };
    let heading = draft.column(rate).name.to_lowercase().replace([',', '\''], "");
    let words: Vec<&str> = heading.split(|letter: char| !letter.is_alphanumeric()).collect();
    let span = |&[before, word]: &[&str; 2]| match word {
        "mille" | "thousand" => Some(1000),
        "century" => Some(100),
        "million" => Some(1_000_000),
        _ => word.parse::<u32>().ok().filter(|years| *years > 1 && (before == "per" || *years % 500 == 0)),
    };
    let Some(years) = words.array_windows().find_map(span) else { return Ok(()) };
    (draft.reading.counts_over_years, draft.reading.has_oasis_rates) = (true, false);
    if draft.options.years.is_some() {
        return Ok(());
    }
    let detail = format!("Column {} may not be for one year. Say for how many with `years`.", draft.table.label(rate));
    Err(invalid(detail).offering([
        Choice::new("years", years, format!("It counts the events in {years} years")),
        Choice::new("years", 1, "It is a yearly rate"),
    ]))
}

/// The whole deviation if it is given, and otherwise its parts.
fn deviations(draft: &mut Draft) -> Result<()> {
    const PARTS: [Role; 2] = [Role::SdIndependent, Role::SdCorrelated];
    draft.take_fixed(Role::Sd)?;
    if draft.reading.has(Role::Sd) {
        return Ok(());
    }
    PARTS.into_iter().try_for_each(|role| draft.take_fixed(role))?;
    if let [part] = draft.reading.deviations[..] {
        let message = format!(
            "The standard deviation is {} alone. It usually has an independent and a correlated part.",
            draft.table.label(part)
        );
        draft.warn("sd_incomplete", message, [draft.using("sd_column", part)]);
    }
    Ok(())
}

fn exposure(draft: &mut Draft) -> Result<()> {
    // Oasis has several exposures, of which the largest that was hit bounds the loss.
    let is_partial = |column: &Column| column.terms.has(Term::Mean) || plain(&column.name).starts_with("footprint");
    let tiers = [
        draft.meaning(Meaning::LargestLoss),
        draft.free(|column| column.meaning == Meaning::Exposure && !is_partial(column)),
        draft.meaning(Meaning::SumInsured),
    ];
    let candidates = tiers.into_iter().find(|tier| !tier.is_empty()).unwrap_or_default();
    let spreads = draft.reading.deviations.clone();
    if spreads.is_empty() && candidates.len() > 1 {
        return Ok(());
    }
    draft.take(Role::Exposure, &candidates, Some("exposure_column"))?;
    if spreads.is_empty() || draft.reading.has(Role::Exposure) {
        return Ok(());
    }
    let unknown = draft.free(|column| {
        column.content.kind == Kind::Numbers && matches!(column.meaning, Meaning::Unknown | Meaning::Aside)
    });
    let choices = unknown.into_iter().map(|column| draft.using("exposure_column", column));
    Err(invalid(format!(
        "A standard deviation ({}) needs each event's largest possible loss. Name that column with `exposure_column`, \
         or take the losses as certain by passing over the deviation with `ignore`.",
        draft.table.labels(&spreads)
    ))
    .offering(choices.chain([draft.reading.ignoring(draft.table, &spreads)])))
}

/// Numbers beside a mean that nothing explains may be its uncertainty, however small they are.
pub fn warn_of_unread(draft: &mut Draft) {
    let is_unread = |column: &Column| {
        let is_code = column.content.is_serial() || column.content.is_whole_up_to(99.0);
        let is_open = match column.meaning {
            Meaning::Spread => true,
            Meaning::Unknown => !is_code,
            // Such as `Loss swing`, which an option has ruled out only as the mean.
            Meaning::Amount(_) => column.terms.has(Term::Other) && draft.options.names_loss(),
            _ => false,
        };
        is_open && column.content.kind == Kind::Numbers
    };
    let is_spread_known = draft.reading.has(Role::Sd) || draft.reading.deviations.len() > 1;
    let unread = if is_spread_known { Vec::new() } else { draft.free(is_unread) };
    let choices: Vec<Choice> = unread.iter().map(|column| draft.using("sd_column", *column)).collect();
    let why = ". If that is the events' uncertainty, high layers are understated: name the standard deviation with `sd_column`.";
    draft.warn_unused(&unread, why, choices);

    let weights = weights(draft);
    let choices: Vec<Choice> = weights.iter().map(|column| draft.using("weight_column", *column)).collect();
    draft.warn_unused(&weights, ". If each row's rate is to be multiplied by it, give `weight_column`.", choices);
}

/// An event may have several outcomes, each in a row with its probability.
fn weights(draft: &Draft) -> Vec<usize> {
    let is_weight = |column: &Column| matches!(column.meaning, Meaning::Probability | Meaning::Fixed(Role::Weight));
    let is_rate_again = |column: &Column| {
        let rates = draft.reading.place(Role::Rate).map_or(&[][..], |rate| &draft.column(rate).content.numbers);
        // 1 − exp(−rate) is the probability of the event itself.
        let is_close = |(chance, rate): (&f64, &f64)| (chance / -(-rate).exp_m1() - 1.0).abs() < 0.1;
        column.content.numbers.iter().zip(rates).all(is_close)
    };
    draft.free(|column| {
        is_weight(column) && column.content.present().any(|weight| weight != 1.0) && !is_rate_again(column)
    })
}
