//! Whether a table is a risk profile, and which columns give each band's premium and the size of its risks.

use super::draft::Draft;
use crate::import::columns::{Column, Kind, Meaning, Moment, Term};
use crate::import::summary::{Basis, Role};
use crate::import::values::band;
use crate::import::wording::{MOST_LISTED, invalid, is_among, plain, quoted};
use crate::refusal::{Choice, Result};
use std::collections::BTreeSet;

fn is_numeric(column: &Column) -> bool {
    column.content.kind == Kind::Numbers
}

fn is_size(column: &Column) -> bool {
    let is_named = matches!(column.meaning, Meaning::SumInsured | Meaning::Exposure);
    is_numeric(column) && (is_named || (column.meaning == Meaning::Unknown && column.terms.has(Term::Mean)))
}

fn is_band(column: &Column) -> bool {
    let bands = column.content.filled().filter(|text| band::parse(text, None).is_some()).count();
    !is_numeric(column) && 2 * bands > column.content.filled().count()
}

fn is_bound(column: &Column, side: Term) -> bool {
    let is_figures = is_numeric(column) || column.content.present().next().is_some();
    is_figures
        && column.terms.has(side)
        && !(column.terms.has(Term::From) && column.terms.has(Term::To))
        && !column.terms.has(Term::Premium)
}

/// It has premiums and sizes, and is no listing of losses that has those beside it.
pub fn is_profile(draft: &Draft) -> bool {
    let (options, has) = (draft.options, |fits: &dyn Fn(&Column) -> bool| !draft.free(fits).is_empty());
    let has_losses = draft.reading.has(Role::Loss)
        || has(&|column| matches!(column.meaning, Meaning::Amount(_)) && is_numeric(column));
    let has_when = draft.reading.when().is_some()
        || has(&|column| column.meaning.says_when() || column.meaning == Meaning::Frequency);
    let has_sizes = has(&|column| {
        is_size(column) || is_band(column) || is_bound(column, Term::To) || column.terms.has(Term::Limit)
    });
    let is_stated = options.loss_ratio.is_some() || options.swiss_re.is_some() || options.premium_column.is_some();
    let has_unknown = has(&|column| column.meaning == Meaning::Unknown && is_numeric(column));
    let is_listing = (has_when && (has_losses || has_unknown))
        || (has_losses && draft.table.has(Meaning::EventId))
        || draft.reading.has(Role::Loss);
    is_stated || (has(&|column| column.meaning == Meaning::Premium) && has_sizes && !is_listing)
}

pub fn choose(draft: &mut Draft) -> Result<()> {
    premium(draft)?;
    bounds(draft);
    let counts_risks = |column: &Column| {
        let names_risks = column.terms.has(Term::Party) && column.terms.has_only(&[Term::Party, Term::Total]);
        let is_number = column.terms.has(Term::Id) && column.terms.has_only(&[Term::Party, Term::Id]);
        let is_count = column.meaning == Meaning::Count || names_risks || (is_number && !column.content.is_serial());
        is_count && column.content.is_whole_up_to(f64::MAX) && !column.terms.has_any(&[Term::Claim, Term::Loss])
    };
    draft.take(Role::Risks, &draft.free(counts_risks), Some("risks_column"))?;
    sizes(draft)?;
    terms(draft)?;
    check_single_view(draft)?;
    let is_unread = |column: &Column| {
        let is_open =
            matches!(column.meaning, Meaning::Unknown | Meaning::SumInsured | Meaning::Exposure | Meaning::LargestLoss);
        is_open
            && is_numeric(column)
            && !column.content.is_serial()
            && !column.terms.has_any(&[Term::Total, Term::Largest])
    };
    let unread = draft.free(is_unread);
    let choices: Vec<Choice> = unread.iter().map(|column| draft.using("sum_insured_column", *column)).collect();
    draft.warn_unused(&unread, ". If it holds the size of each band's risks, give `sum_insured_column`.", choices);
    let scaled: Vec<usize> = (0..draft.table.columns.len())
        .filter(|column| !draft.is_free(*column) && draft.column(*column).terms.has(Term::Scale))
        .collect();
    if !scaled.is_empty() {
        let message = format!(
            "The unit of {} was not applied. Premiums, sizes and layers must all be in one unit.",
            draft.table.labels(&scaled)
        );
        draft.warn("unit_not_applied", message, []);
    }
    Ok(())
}

fn premium(draft: &mut Draft) -> Result<()> {
    let mut found = draft.free(|column| {
        column.meaning == Meaning::Premium && is_numeric(column) && !column.terms.has_any(&[Term::Mean, Term::Adjusted])
    });
    if found.iter().any(|column| !draft.column(*column).terms.has(Term::Net)) {
        found.retain(|column| !draft.column(*column).terms.has(Term::Net));
    }
    draft.take(Role::Premium, &found, Some("premium_column"))?;
    let Some(chosen) = draft.reading.place(Role::Premium) else {
        return Err(invalid(format!(
            "A risk profile needs each band's premium. Name it with `premium_column`, or for a file of losses leave out \
             `loss_ratio` and `swiss_re`. The columns are {}.",
            draft.table.all_labels()
        ))
        .offering(draft.free(is_numeric).into_iter().take(MOST_LISTED).map(|column| draft.using("premium_column", column))));
    };
    draft.reading.losses = vec![chosen];
    Ok(())
}

fn bounds(draft: &mut Draft) {
    if let Some(&column) = draft.free(is_band).first() {
        return draft.give(Role::Band, column, Basis::Content);
    }
    // Under a heading in two rows the bounds have no names, but each band begins where the last one ended.
    let follows = |from: usize| {
        let (starts, ends) = (&draft.column(from).content.numbers, &draft.column(from + 1).content.numbers);
        let mut gaps =
            starts.iter().skip(1).zip(ends).map(|(start, end)| start - end).filter(|gap| !gap.is_nan()).peekable();
        draft.is_free(from)
            && draft.is_free(from + 1)
            && gaps.peek().is_some()
            && gaps.all(|gap| (0.0..=1.0).contains(&gap))
    };
    let unnamed = (0..draft.table.columns.len() - 1).find(|from| follows(*from));
    for (role, side, offset) in [(Role::BandFrom, Term::From, 0), (Role::BandTo, Term::To, 1)] {
        match (draft.free(|column| is_bound(column, side)).first(), unnamed) {
            (Some(&column), _) => draft.give(role, column, Basis::Name),
            (None, Some(from)) if draft.is_free(from + offset) => draft.give(role, from + offset, Basis::Content),
            _ => {}
        }
    }
}

/// Each band's bounds in the first rows, as far as they are known.
fn sampled_bounds(draft: &Draft) -> Vec<band::Bounds> {
    let content = |role| draft.reading.place(role).map(|column| &draft.column(column).content);
    let bound = |role, row: usize| content(role).map(|content| content.numbers[row]).filter(|bound| !bound.is_nan());
    let of_row = |row: usize| match content(Role::Band) {
        Some(bands) => band::parse(&bands.texts[row], draft.table.decimal).unwrap_or_default(),
        None => band::Bounds { from: bound(Role::BandFrom, row), to: bound(Role::BandTo, row) },
    };
    (0..draft.column(0).content.texts.len()).map(of_row).collect()
}

/// A `Sum insured` may be that of one risk or of the whole band. The bounds settle which, and failing them the heading.
fn sizes(draft: &mut Draft) -> Result<()> {
    if draft.reading.has(Role::SumInsured) || draft.reading.has(Role::TotalSumInsured) {
        return Ok(());
    }
    let mut found = draft.free(|column| is_size(column) && !column.terms.has_any(&[Term::Largest, Term::From]));
    found.sort_by_key(|column| {
        (draft.column(*column).meaning != Meaning::SumInsured, !draft.column(*column).terms.has(Term::Mean))
    });
    let Some(&place) = found.first() else { return Ok(()) };
    let (column, bounds) = (draft.column(place), sampled_bounds(draft));
    let risks = draft
        .reading
        .place(Role::Risks)
        .map(|risks| &draft.column(risks).content)
        .filter(|risks| !risks.all(|count| count == 1.0));
    let fit = |each: &dyn Fn(usize) -> f64| {
        (0..bounds.len()).filter(|row| bounds[*row].is_known() && bounds[*row].holds(each(*row))).count()
    };
    let as_one = fit(&|row| column.content.numbers[row]);
    let as_all = risks.map_or(0, |risks| fit(&|row| column.content.numbers[row] / risks.numbers[row]));
    let is_total = column.terms.has(Term::Total) || is_among(&plain(&column.name), "tsi tiv");
    let role = match () {
        () if column.terms.has(Term::Mean) || (as_one > as_all && 2 * as_one > bounds.len()) => Role::SumInsured,
        () if as_all > as_one || bounds.iter().any(band::Bounds::is_known) || (is_total && risks.is_some()) => {
            Role::TotalSumInsured
        }
        () if risks.is_none() => Role::SumInsured,
        () => {
            let label = draft.table.label(place);
            let one = Choice { meaning: "It is that of one risk".into(), ..draft.using("sum_insured_column", place) };
            let all =
                Choice { meaning: "It is the band's total".into(), ..draft.using("total_sum_insured_column", place) };
            return Err(invalid(format!(
                "Column {label} could be that of one risk, or the band's total. Give it as `sum_insured_column` for \
                 the first, or as `total_sum_insured_column`."
            ))
            .offering([one, all]));
        }
    };
    draft.give(role, place, Basis::Name);
    if role == Role::SumInsured && column.terms.has(Term::Total) && !column.terms.has(Term::Mean) && as_one == 0 {
        let message = format!(
            "Each row was taken for one risk, of size {}. If it is a band, give `risks_column`.",
            draft.table.label(place)
        );
        draft.warn("band_sizes_assumed", message, [draft.using("sum_insured_column", place)]);
    }
    Ok(())
}

/// What a band may state for itself. An option replaces its column.
fn terms(draft: &mut Draft) -> Result<()> {
    let called =
        |names: &'static str| move |column: &Column| is_numeric(column) && is_among(&plain(&column.name), names);
    let having = |term: Term| {
        move |column: &Column| {
            is_numeric(column)
                && column.meaning == Meaning::Aside
                && column.terms.has(term)
                && !column.terms.has_any(&[Term::Total, Term::Ratio])
        }
    };
    draft.take(Role::Limit, &draft.free(having(Term::Limit)), None)?;
    draft.take(Role::Deductible, &draft.free(having(Term::Deductible)), None)?;
    // A `Share` that adds up to the whole is the band's part of the portfolio.
    let is_of_policy =
        |column: &Column| ![1.0, 100.0].iter().any(|whole| (column.content.size() / whole - 1.0).abs() < 0.02);
    let is_share = |column: &Column| column.meaning == Meaning::Share && is_numeric(column) && is_of_policy(column);
    draft.take(Role::Share, &draft.free(is_share), None)?;
    let ratios = draft.free(called("lossratio expectedlossratio lr elr ulr schadenquote"));
    let curves = draft.free(called("c curve swissre swissrec swissrecurve curvec"));
    for (role, columns, is_given) in [
        (Role::LossRatio, ratios, draft.options.loss_ratio.is_some()),
        (Role::Curve, curves, draft.options.swiss_re.is_some()),
    ] {
        if is_given {
            draft.warn_unused(&columns, ", since an option gives one value for every band.", []);
        } else {
            draft.take(role, &columns, None)?;
        }
    }
    Ok(())
}

/// The profiles of several years, or a gross and a net one, must not be added.
fn check_single_view(draft: &Draft) -> Result<()> {
    let is_view = |column: &Column| {
        let is_stamp = matches!(column.meaning, Meaning::Year(_) | Meaning::Date(Moment::Valuation));
        (is_stamp || column.meaning == Meaning::Alternative) && column.content.varies()
    };
    let is_open = |column: &usize| draft.reading.conditions.iter().all(|condition| condition.column != *column);
    let Some(column) = draft.free(is_view).into_iter().find(is_open) else { return Ok(()) };
    let values: BTreeSet<&str> = draft.column(column).content.filled().collect();
    let keeping = |value: &str| {
        Choice::new(
            "where",
            format!("{}:{value}", draft.table.reference(column)),
            format!("Keep only {}", quoted(value)),
        )
    };
    Err(invalid(format!(
        "Column {} splits the rows into several profiles. Keep one with `where`, or if they are to be added pass over \
         the column with `ignore`.",
        draft.table.label(column)
    ))
    .offering(values.into_iter().take(MOST_LISTED).map(keeping))
    .offering([draft.reading.ignoring(draft.table, &[column])]))
}
