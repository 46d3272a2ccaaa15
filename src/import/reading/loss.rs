//! Which columns make up the loss.

use super::draft::Draft;
use super::{sums, triangle};
use crate::import::columns::{Column, Kind, Meaning, Part, Term};
use crate::import::summary::{Basis, Role};
use crate::import::wording::{MOST_LISTED, invalid};
use crate::refusal::{Choice, Refusal, Result};

/// Numbers that come to less than this share of the losses could not change the answer.
const NEGLIGIBLE: f64 = 0.002;

/// No more columns than this are searched for sums.
const MOST_AMOUNTS: usize = 40;

/// A column that could be the loss, or a part of it.
#[derive(Clone, Copy)]
struct Amount<'a> {
    place: usize,
    column: &'a Column,
    /// None if the heading is not understood.
    part: Option<Part>,
    /// Such as a net, an indexed or last year's amount.
    is_secondary: bool,
    is_sum: bool,
}

impl Amount<'_> {
    fn is(&self, parts: &[Part]) -> bool {
        self.part.is_some_and(|part| parts.contains(&part))
    }

    fn is_side(&self) -> bool {
        self.is(&[Part::Expense, Part::Recovery])
    }

    fn is_whole(&self) -> bool {
        self.is(&[Part::Incurred, Part::Total, Part::Loss])
    }

    /// Whether taking this sum leaves no question about one of its parts.
    fn accounts_for(&self, part: &Self) -> bool {
        let is_other_view = self.column.terms.has(Term::GroundUp) && part.column.terms.has(Term::Gross);
        let is_less_sure = (self.is_secondary && !part.is_secondary)
            || (self.is_side() && !part.is_side())
            || (self.part.is_none() && part.is_whole());
        !is_other_view && !is_less_sure
    }

    /// Of two columns that agree, the lower stands for both.
    fn rank(&self) -> (bool, usize, usize) {
        (self.is_secondary, self.part.map_or(usize::MAX, |part| part as usize), self.place)
    }
}

pub fn choose(draft: &mut Draft) -> Result<()> {
    if draft.options.latest_of.is_some() {
        triangle::settle(draft);
    }
    if draft.reading.has(Role::Loss) {
        return check_parts(draft);
    }
    let open = unaccounted(amounts(draft));
    let chosen = likeliest(draft, &open)?;
    let size: f64 = chosen.iter().map(|amount| amount.column.content.size()).sum();
    let is_rival = |other: &&Amount| {
        let is_within = chosen[0].is(&[Part::Incurred, Part::Total]) && other.is(&[Part::Paid, Part::Outstanding]);
        // A column of zeros may yet hold something further down.
        let is_unseen = !draft.table.is_seen_whole && other.part.is_some();
        let matters =
            other.column.content.size() > NEGLIGIBLE * size || is_unseen || other.column.content.has_uncalculated;
        let is_chosen = chosen.iter().any(|amount| amount.place == other.place);
        let is_counted = is_chosen || (is_within && holds_parts(&chosen[0], &open));
        matters && !is_counted && !is_plainly_no_money(other, &chosen)
    };
    let rivals: Vec<Amount> = open.iter().filter(is_rival).copied().collect();
    // Closed claims have nothing outstanding, so zeros beside what is paid suggest a reserve.
    let may_be_unpaid = |rival: &Amount| match rival.part {
        Some(_) => !rival.is_side(),
        None => rival.column.content.numbers.iter().any(|number| *number == 0.0 || number.is_nan()),
    };
    if chosen.iter().all(|amount| amount.is(&[Part::Paid])) && rivals.iter().any(may_be_unpaid) {
        return Err(undecided(draft, &[chosen, rivals].concat()));
    }
    // One column of a triangle is as wrong as any, whatever the others come to.
    if triangle::has_any(draft, &places(&chosen)) {
        return Err(undecided(draft, &[chosen, rivals].concat()));
    }
    for amount in &chosen {
        draft.give(Role::Loss, amount.place, if amount.part.is_some() { Basis::Name } else { Basis::Content });
    }
    warn(draft, &chosen, &rivals);
    check_parts(draft)
}

/// Beside amounts in cents, money that is whole is a round estimate. Other whole numbers count or measure something.
/// What is paid may lack its larger part, so there nothing is passed over.
fn is_plainly_no_money(other: &Amount, chosen: &[Amount]) -> bool {
    let has_cents = |amount: &Amount| amount.column.content.mostly(|number| number.fract() != 0.0);
    let content = &other.column.content;
    other.part.is_none()
        && content.is_whole_up_to(f64::MAX)
        && content.mostly(|number| number % 50.0 != 0.0)
        && chosen.iter().any(has_cents)
        && !chosen.iter().all(|amount| amount.is(&[Part::Paid]))
}

fn amounts<'a>(draft: &Draft<'a>) -> Vec<Amount<'a>> {
    let has_header = draft.table.header.row.is_some();
    let could_be = |column: &Column| match (column.meaning, column.content.kind) {
        (Meaning::Amount(_), Kind::Numbers) | (Meaning::Amount(Part::Outstanding), Kind::Empty) => true,
        // Amounts such as `1.5m` are refused by their row, and not passed over.
        (Meaning::Amount(_), Kind::Text) => {
            let is_sum =
                |text: &&str| text.len() < 16 && text.starts_with(|c: char| c.is_ascii_digit() || !c.is_alphabetic());
            2 * column.content.filled().filter(is_sum).count() > column.content.filled().count()
                || column.content.present().next().is_some() && !column.terms.has(Term::Other)
        }
        (Meaning::Unknown, Kind::Numbers) => !(has_header && column.name.is_empty() && column.content.is_serial()),
        _ => false,
    };
    let amount = |place: usize| {
        let column = draft.column(place);
        let part = if let Meaning::Amount(part) = column.meaning { Some(part) } else { None };
        let is_secondary = column.terms.has_any(&[Term::Net, Term::Adjusted, Term::Share, Term::Deductible]);
        Amount { place, column, part, is_secondary, is_sum: false }
    };
    let mut amounts: Vec<Amount> = draft.free(could_be).into_iter().map(amount).collect();
    // Flags and serial numbers are no amounts, if anything else is.
    let is_sized = |amount: &Amount| {
        let content = &amount.column.content;
        let is_flag = content.is_whole_up_to(1.0) && !amount.is(&[Part::Paid, Part::Outstanding]);
        content.has_uncalculated || !(is_flag || (amount.part.is_none() && content.is_serial()))
    };
    if amounts.iter().any(|amount| is_sized(amount) && (amount.part.is_some() || !has_header)) {
        amounts.retain(is_sized);
    }
    amounts
}

/// Leaves out the parts of each sum.
fn unaccounted(mut amounts: Vec<Amount>) -> Vec<Amount> {
    let searched: Vec<Amount> =
        amounts.iter().filter(|it| it.column.content.size() > 0.0).take(MOST_AMOUNTS).copied().collect();
    let is_net_of_salvage =
        |part: &Amount| part.column.terms.has(Term::Net) && searched.iter().any(|it| it.is(&[Part::Recovery]));
    let is_twin = |a: &Amount, b: &Amount| {
        !sums::parts(a.column, &[b.column]).is_empty() && !sums::parts(b.column, &[a.column]).is_empty()
    };
    let mut accounted = Vec::new();
    for whole in &searched {
        let (twins, others): (Vec<&Amount>, Vec<&Amount>) =
            searched.iter().filter(|other| other.place != whole.place).partition(|other| is_twin(whole, other));
        accounted.extend(
            twins
                .iter()
                .filter(|twin| whole.rank() < twin.rank() && !twin.is(&[Part::Outstanding]))
                .map(|twin| twin.place),
        );
        let parts = sums::parts(whole.column, &others.iter().map(|other| other.column).collect::<Vec<_>>());
        let parts = parts.into_iter().map(|place| others[place]).filter(|part| whole.accounts_for(part));
        // Where recoveries are deducted, each of two columns can be made of the other.
        let is_above = |part: &&Amount| {
            part.is_whole() && part.rank() < whole.rank() && part.column.content.size() > whole.column.content.size()
        };
        let before = accounted.len();
        accounted.extend(parts.filter(|part| !is_net_of_salvage(part) && !is_above(part)).map(|part| part.place));
        let is_sum = accounted.len() > before;
        amounts.iter_mut().filter(|amount| amount.place == whole.place).for_each(|amount| amount.is_sum = is_sum);
    }
    let open: Vec<Amount> = amounts.iter().filter(|amount| !accounted.contains(&amount.place)).copied().collect();
    if open.is_empty() { amounts } else { open }
}

/// The column that is most likely the loss, or the two that add up to it.
fn likeliest<'a>(draft: &Draft<'a>, open: &[Amount<'a>]) -> Result<Vec<Amount<'a>>> {
    let named = open.iter().filter(|amount| (amount.part.is_some() || amount.is_sum) && !amount.is_side());
    let mut pool: Vec<Amount> = named.copied().collect();
    if pool.iter().any(|amount| !amount.is_secondary && amount.column.content.size() > 0.0) {
        pool.retain(|amount| !amount.is_secondary);
    }
    prefer_converted(draft, &mut pool);
    let of = |part: Part| -> Vec<Amount> {
        pool.iter().filter(|amount| amount.part.unwrap_or(Part::Total) == part).copied().collect()
    };
    let [incurred, totals, losses, paid, unpaid] =
        [Part::Incurred, Part::Total, Part::Loss, Part::Paid, Part::Outstanding].map(of);
    let is_within = |whole: &Amount, part: &Amount| {
        !whole.column.content.numbers.iter().zip(&part.column.content.numbers).any(|(whole, part)| part > whole)
    };
    match (&incurred[..], &totals[..], &losses[..], &paid[..], &unpaid[..]) {
        ([], [], [], [], []) => unnamed(draft, open),
        ([whole], ..) | ([], [whole], [], ..) => Ok(vec![*whole]),
        ([], [whole], ..) if whole.is_sum => Ok(vec![*whole]),
        ([], [], [_] | [], [paid], [unpaid]) => Ok(vec![*paid, *unpaid]),
        ([], [], [whole], ..) if paid.iter().chain(&unpaid).all(|part| is_within(whole, part)) => Ok(vec![*whole]),
        ([], [], [], [paid], []) => Ok(vec![*paid]),
        _ => Err(undecided(draft, open)),
    }
}

/// Where currencies are mixed and some headings name one, those are the amounts after conversion.
fn prefer_converted(draft: &Draft, pool: &mut Vec<Amount>) {
    let is_mixed = draft.reading.place(Role::Currency).is_some_and(|column| draft.column(column).content.varies());
    let is_converted = |amount: &Amount| amount.column.terms.currency.is_some();
    if is_mixed && draft.options.exchange_rates.is_none() && pool.iter().any(is_converted) {
        pool.retain(is_converted);
    }
}

/// With no heading to go by, the loss is the only column that could be.
fn unnamed<'a>(draft: &Draft<'a>, open: &[Amount<'a>]) -> Result<Vec<Amount<'a>>> {
    match open {
        [only] => Ok(vec![Amount { part: None, ..*only }]),
        [] => match draft.free(|column| matches!(column.meaning, Meaning::Amount(_)))[..] {
            // Its cells are then refused by their row.
            [place] => Ok(vec![Amount {
                place,
                column: draft.column(place),
                part: Some(Part::Loss),
                is_secondary: false,
                is_sum: false,
            }]),
            _ => {
                let numbers = draft.free(|column| column.content.kind == Kind::Numbers);
                let columns = draft.table.all_labels();
                Err(invalid(format!(
                    "No column of losses was found. Name it with `loss_column`. The columns are {columns}."
                ))
                .offering(numbers.into_iter().take(MOST_LISTED).map(|column| draft.using("loss_columns", column))))
            }
        },
        several => Err(undecided(draft, several)),
    }
}

/// Whether a total is no less than what is paid and outstanding beside it, as it must be to include them.
fn holds_parts(whole: &Amount, open: &[Amount]) -> bool {
    let largest = |part| {
        open.iter()
            .filter(|it| it.is(&[part]) && !it.is_secondary)
            .map(|it| it.column.content.size())
            .fold(0.0, f64::max)
    };
    let recovered = largest(Part::Recovery);
    whole.column.content.has_uncalculated
        || largest(Part::Paid) + largest(Part::Outstanding) - recovered <= 1.01 * whole.column.content.size()
}

fn places(amounts: &[Amount]) -> Vec<usize> {
    amounts.iter().map(|amount| amount.place).collect()
}

pub fn adding(draft: &Draft, columns: &[usize]) -> Choice {
    let value = columns.iter().map(|column| draft.table.reference(*column)).collect::<Vec<_>>().join(",");
    let verb = if columns.len() > 1 { "Add" } else { "Use" };
    Choice::new("loss_columns", value, format!("{verb} {}", draft.table.labels(columns)))
}

/// The chosen columns less any recoveries, whichever sign those are written with.
fn net_of_recoveries(draft: &Draft, chosen: &[Amount], rivals: &[Amount]) -> Option<Choice> {
    let recoveries: Vec<Amount> = rivals.iter().filter(|rival| rival.is(&[Part::Recovery])).copied().collect();
    let Choice { mut value, meaning, .. } = adding(draft, &places(chosen));
    for recovery in &recoveries {
        let sign = if recovery.column.content.present().sum::<f64>() < 0.0 { "" } else { "-" };
        value += &format!(",{sign}{}", draft.table.reference(recovery.place));
    }
    let meaning = format!("{meaning}, less {}", draft.table.labels(&places(&recoveries)));
    (!recoveries.is_empty()).then(|| Choice::new("loss_columns", value, meaning))
}

/// Each column alone, and all that may be parts together.
fn alternatives(draft: &Draft, amounts: &[Amount]) -> Vec<Choice> {
    let is_addend = |amount: &&Amount| !amount.is(&[Part::Recovery]) && !amount.is_secondary;
    let addends: Vec<usize> = amounts.iter().filter(is_addend).map(|amount| amount.place).collect();
    let is_view = |amount: &&Amount| {
        let terms = amount.column.terms;
        amount.is(&[Part::Incurred, Part::Total]) || terms.has_any(&[Term::Gross, Term::GroundUp, Term::Development])
    };
    let may_add = (2..=MOST_LISTED).contains(&addends.len()) && amounts.iter().filter(is_view).count() < 2;
    let alone = amounts.iter().take(MOST_LISTED).map(|amount| adding(draft, &[amount.place]));
    alone.chain(may_add.then(|| adding(draft, &addends))).collect()
}

fn undecided(draft: &Draft, amounts: &[Amount]) -> Refusal {
    let of_triangle = triangle::choices(draft);
    let or_latest = if of_triangle.is_empty() { "" } else { " If they are valuations, name them with `latest_of`." };
    let is_new = |choice: &Choice| of_triangle.iter().all(|known| known.value != choice.value);
    let others: Vec<Choice> = alternatives(draft, amounts).into_iter().filter(is_new).collect();
    invalid(format!(
        "The loss could be in {}. Choose one with `loss_column`, or add several with `loss_columns`.{or_latest}",
        draft.table.labels(&places(amounts))
    ))
    .offering(of_triangle)
    .offering(others)
}

fn warn(draft: &mut Draft, chosen: &[Amount], rivals: &[Amount]) {
    let taken = chosen.iter().map(|amount| draft.table.label(amount.place)).collect::<Vec<_>>().join(" plus ");
    let mut choices = vec![adding(draft, &places(chosen))];
    if !rivals.is_empty() {
        let message = format!(
            "The loss was read from {taken}, leaving out the amounts in {}. Say which columns make it up with \
             `loss_columns`.",
            draft.table.labels(&places(rivals))
        );
        choices.extend(net_of_recoveries(draft, chosen, rivals));
        let others = alternatives(draft, &[chosen, rivals].concat());
        choices.extend(others.into_iter().filter(|choice| *choice != adding(draft, &places(chosen))));
        draft.warn("loss_in_doubt", message, choices);
    } else if chosen[0].part.is_none() {
        let why = if chosen[0].is_sum { "being the sum of the others" } else { "being the only one that could be" };
        draft.warn("column_guessed", format!("Column {taken} was read as the loss, {why}."), choices);
    }
}

/// Columns can be added only if they are in one unit and of one sign.
fn check_parts(draft: &mut Draft) -> Result<()> {
    let (table, losses) = (draft.table, draft.reading.losses.clone());
    let scaled: Vec<usize> =
        losses.iter().copied().filter(|column| table.columns[*column].terms.has(Term::Scale)).collect();
    if !scaled.is_empty() && scaled.len() < losses.len() {
        let (scaled, losses) = (table.labels(&scaled), table.labels(&losses));
        return Err(invalid(format!("Of {losses}, only {scaled} is in thousands or millions. Put all in one unit.")));
    }
    let is_negative = |column: &&usize| table.columns[**column].content.present().sum::<f64>() < 0.0;
    if let Some(column) = losses
        .iter()
        .find(is_negative)
        .filter(|_| losses.len() > 1 && draft.reading.uses[losses[0]].by != Some(Basis::Option))
    {
        return Err(invalid(format!(
            "The amounts in {} are negative on the whole. If they are to be added as they stand, give `loss_columns`.",
            table.label(*column)
        ))
        .offering([adding(draft, &losses)]));
    }
    if !scaled.is_empty() {
        let message = format!("The unit of {} was not applied. State every layer in that unit.", table.labels(&scaled));
        draft.warn("unit_not_applied", message, []);
    }
    Ok(())
}
