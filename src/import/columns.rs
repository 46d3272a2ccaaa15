//! Decides what each column is read as: by an option, by its name, or failing those by what it holds.

use super::header::{Header, is_date, is_number};
use super::names::{self, ROLES, Role};
use super::number::{self, Value};
use super::periods::CALENDAR;
use super::row::Row;
use super::summary::{Basis, Column};
use super::{Options, date, invalid, listed, quoted};
use crate::refusal::{Refusal, Result, Warning};

const OF_EVENTS: [Role; 5] = [Role::Rate, Role::Sd, Role::SdIndependent, Role::SdCorrelated, Role::Exposure];
const OF_EITHER: [Role; 5] = [Role::Loss, Role::SummaryId, Role::SampleType, Role::Currency, Role::Id];

#[derive(Debug)]
pub struct Columns {
    pub all: Vec<Column>,
    places: [Option<usize>; ROLES],
    pub warnings: Vec<Warning>,
}

struct Assigning<'a> {
    header: &'a Header,
    options: &'a Options,
    columns: Columns,
    /// What each column's name suggests.
    named: Vec<Option<(Role, usize)>>,
}

impl Columns {
    pub fn assign(header: &Header, options: &Options) -> Result<Self> {
        let unused = |name: &String| Column { name: name.clone(), read_as: Role::Unused, by: None };
        let columns = Self { all: header.names.iter().map(unused).collect(), places: [None; ROLES], warnings: vec![] };
        let mut named: Vec<_> = header.names.iter().map(|name| names::role(name)).collect();
        // Oasis's older files call their sample type `type`.
        let called = |wanted| header.names.iter().position(|name| names::plain(name) == wanted);
        if let (Some(column), Some(_), None) = (called("type"), called("summaryid"), called("sampletype")) {
            named[column] = names::role("sampletype");
        }
        let mut assigning = Assigning { header, options, columns, named };
        assigning.by_options()?;
        if called("quantile").is_some_and(|column| !assigning.columns.is_ignored(column)) {
            return Err(invalid(
                "The file holds quantiles, not losses. Send a sample or a moment table: SPLT, MPLT or MELT.",
            ));
        }
        if assigning.is_event_table()? {
            assigning.events()?;
        } else {
            assigning.years()?;
        }
        OF_EITHER.into_iter().try_for_each(|role| assigning.by_name(role))?;
        assigning.loss_by_content()?;
        assigning.check_options()?;
        Ok(assigning.columns)
    }

    pub fn place(&self, role: Role) -> Option<usize> {
        self.places[role as usize]
    }

    pub fn has(&self, role: Role) -> bool {
        self.place(role).is_some()
    }

    /// Whether the user asked to pass over this column.
    pub fn is_ignored(&self, column: usize) -> bool {
        self.all.get(column).is_some_and(|column| column.read_as == Role::Unused && column.by.is_some())
    }
}

impl Assigning<'_> {
    fn give(&mut self, role: Role, column: usize, basis: Basis) {
        self.columns.places[role as usize] = Some(column);
        (self.columns.all[column].read_as, self.columns.all[column].by) = (role, Some(basis));
    }

    fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.named.len()).filter(|&column| self.columns.all[column].by.is_none())
    }

    fn labels(&self, columns: impl IntoIterator<Item = usize>) -> String {
        listed(columns.into_iter().map(|column| self.header.label(column)))
    }

    fn find(&self, option: &str, wanted: &str) -> Result<usize> {
        let (names, plain) = (&self.header.names, names::plain(wanted));
        let matching = |is_same: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&i| is_same(&names[i])).collect();
        let mut found: Vec<usize> = matching(&|name| !name.is_empty() && name == wanted.trim());
        if found.is_empty() {
            found = matching(&|name| !plain.is_empty() && names::plain(name) == plain);
        }
        match (found.as_slice(), wanted.trim().parse::<usize>()) {
            (&[column], _) => Ok(column),
            ([], Ok(number)) if (1..=names.len()).contains(&number) => Ok(number - 1),
            _ => Err(invalid(format!(
                "`{option}` is {}, which is not the name of exactly one column. Give a name or a number from 1. The \
                 columns are {}.",
                quoted(wanted),
                self.labels(0..names.len())
            ))),
        }
    }

    fn by_options(&mut self) -> Result<()> {
        let ignored = match self.options.ignore.as_deref() {
            Some(name) if self.header.names.iter().any(|known| known == name) => vec![name],
            list => list.map_or(Vec::new(), |list| list.split(',').take(self.named.len() + 1).collect()),
        };
        let ignored = ignored.into_iter().map(|name| (Role::Unused, "ignore", Some(name)));
        for (role, option, wanted) in self.options.columns().into_iter().chain(ignored) {
            let Some(wanted) = wanted else { continue };
            let column = self.find(option, wanted)?;
            if self.columns.all[column].by.is_some() {
                return Err(invalid(format!(
                    "Column {} is given twice. Change `{option}`.",
                    self.header.label(column)
                )));
            }
            self.give(role, column, Basis::Option);
        }
        Ok(())
    }

    /// The free columns whose names suggest the role most surely.
    fn candidates(&self, role: Role) -> Vec<usize> {
        let rank = |column: usize| self.named[column].filter(|named| named.0 == role).map(|named| named.1);
        let mut found: Vec<usize> = self.free().filter(|&column| rank(column).is_some()).collect();
        // Many names have "loss" or "date" in them. The cells tell a `Loss adjuster` from a `Loss`.
        let fits = |column: &usize| match role {
            Role::Loss => self.header.holds(*column, is_number) || names::plain(&self.header.names[*column]) == "loss",
            Role::Date => self.header.holds(*column, |row, column| is_date(row, column) || is_serial(row, column)),
            _ => true,
        };
        if found.iter().any(fits) {
            found.retain(fits);
        }
        let best = found.iter().filter_map(|&column| rank(column)).min();
        found.retain(|&column| rank(column) == best);
        found
    }

    fn by_name(&mut self, role: Role) -> Result<()> {
        match self.candidates(role)[..] {
            _ if self.columns.has(role) => {}
            [] => {}
            [column] if role == Role::Loss && names::is_reserve(&self.header.names[column]) => {}
            [column] => self.give(role, column, Basis::Name),
            [column, ..] if role == Role::Id => self.give(role, column, Basis::Name),
            ref several => return Err(self.ambiguous(role, several)),
        }
        Ok(())
    }

    fn ambiguous(&self, role: Role, columns: &[usize]) -> Refusal {
        let cure = match self.options.columns().iter().find(|option| option.0 == role) {
            Some((_, option, _)) => format!("Choose one with `{option}`"),
            None => "Pass over all but one with `ignore`".into(),
        };
        let (columns, role) = (self.labels(columns.iter().copied()), format!("{role:?}").to_lowercase());
        invalid(format!("Several columns could be the {role}: {columns}. {cure}, by its name or its number from 1."))
    }

    fn is_event_table(&self) -> Result<bool> {
        let (rates, whens) = (self.candidates(Role::Rate), [Role::Year, Role::Date].map(|role| self.candidates(role)));
        let is_dated = self.columns.has(Role::Year) || self.columns.has(Role::Date);
        match (rates.first(), whens.concat().first()) {
            _ if is_dated || self.columns.has(Role::Rate) => Ok(!is_dated),
            (Some(&rate), Some(&when)) => Err(invalid(format!(
                "Column {} suggests an event table, and {} a table of years. Give `rate_column` for the first, or \
                 `year_column` or `date_column` for the second.",
                self.header.label(rate),
                self.header.label(when)
            ))),
            (rate, _) => Ok(rate.is_some()),
        }
    }

    fn events(&mut self) -> Result<()> {
        for role in OF_EVENTS {
            let is_part_of_sd = matches!(role, Role::SdIndependent | Role::SdCorrelated);
            if !(is_part_of_sd && self.columns.has(Role::Sd)) {
                self.by_name(role)?;
            }
        }
        if let Some(&column) = self.candidates(Role::SampleId).first() {
            return Err(invalid(format!(
                "Column {} holds samples of events. Send Oasis's moment table (MELT) or a period table (SPLT).",
                self.header.label(column)
            )));
        }
        let parts: Vec<usize> =
            [Role::SdIndependent, Role::SdCorrelated].iter().filter_map(|role| self.columns.place(*role)).collect();
        if let [part] = parts[..] {
            let message = format!(
                "The standard deviation is {} alone. It usually has an independent and a correlated part.",
                self.header.label(part)
            );
            self.columns.warnings.push(Warning::new("sd_incomplete", message));
        }
        let spreads: Vec<usize> = self.columns.place(Role::Sd).into_iter().chain(parts).collect();
        if !spreads.is_empty() && !self.columns.has(Role::Exposure) {
            return Err(invalid(format!(
                "A standard deviation ({}) needs each event's largest possible loss. Name that column with \
                 `exposure_column`, or take the losses as certain by passing over the deviation with `ignore`.",
                self.labels(spreads)
            )));
        }
        Ok(())
    }

    fn years(&mut self) -> Result<()> {
        let (years, dates) = (self.candidates(Role::Year), self.candidates(Role::Date));
        let other_date = dates.first().filter(|&&column| self.named[column] == Some((Role::Date, names::OTHER_DATE)));
        match (years.first(), other_date.filter(|_| !self.columns.has(Role::Date))) {
            (_, Some(_)) if self.columns.has(Role::Year) => {}
            (Some(&year), Some(&date)) => {
                return Err(invalid(format!(
                    "Either of {} could say when a loss happened. Choose with `year_column` or `date_column`.",
                    self.labels([year, date])
                )));
            }
            _ => self.by_name(Role::Date)?,
        }
        if !self.columns.has(Role::Date) && !self.columns.has(Role::Year) && years.is_empty() {
            self.date_by_content()?;
        }
        // Beside a date of loss, a calendar year says nothing more, and a treaty year says something else.
        let numbers_trials = |&column: &usize| {
            let is_trial = |row: &Row, column| plain_number(row, column).is_some_and(|year| !CALENDAR.contains(&year));
            self.header.holds(column, is_trial)
        };
        if !self.columns.has(Role::Date) || years.iter().any(numbers_trials) {
            self.by_name(Role::Year)?;
        }
        if !self.columns.has(Role::Date) && !self.columns.has(Role::Time) {
            self.by_name(Role::Month)?;
            self.by_name(Role::Day)?;
            match (self.columns.has(Role::Month), self.columns.has(Role::Day)) {
                (true, true) => [Role::Hour, Role::Minute].into_iter().try_for_each(|role| self.by_name(role))?,
                (false, false) => self.by_name(Role::Time)?,
                _ => {}
            }
        }
        if self.columns.has(Role::Year) {
            self.by_name(Role::Weight)?;
            self.by_name(Role::SampleId)?;
        }
        if let Some(&column) = self.candidates(Role::Sd).first() {
            let message = format!(
                "Each loss is taken at its mean, without the spread in {}, which understates high layers. A table of \
                 sampled losses keeps it.",
                self.header.label(column)
            );
            self.columns.warnings.push(Warning::new("sd_not_used", message));
        }
        Ok(())
    }

    fn date_by_content(&mut self) -> Result<()> {
        match self.free().filter(|&column| self.header.holds(column, is_date)).collect::<Vec<_>>()[..] {
            [] => Err(invalid(format!(
                "No column says when or how often each loss happens. Name one with `date_column`, `year_column` or \
                 `rate_column`. The columns are {}.",
                self.labels(0..self.named.len())
            ))),
            ref found => self.by_content(Role::Date, found),
        }
    }

    fn loss_by_content(&mut self) -> Result<()> {
        let may_be_loss = |&column: &usize| {
            let is_unknown = self.named[column].is_none() && !names::is_label(&self.header.names[column]);
            (is_unknown || self.header.row.is_none() || self.named[column] == Some((Role::Loss, 0)))
                && self.header.holds(column, is_number)
        };
        match self.free().filter(may_be_loss).collect::<Vec<_>>()[..] {
            _ if self.columns.has(Role::Loss) => Ok(()),
            [] => Err(invalid(format!(
                "No column of losses was found. Name it with `loss_column`. The columns are {}.",
                self.labels(0..self.named.len())
            ))),
            ref found => self.by_content(Role::Loss, found),
        }
    }

    fn by_content(&mut self, role: Role, found: &[usize]) -> Result<()> {
        let &[column] = found else { return Err(self.ambiguous(role, found)) };
        self.give(role, column, Basis::Content);
        let (label, role) = (self.header.label(column), format!("{role:?}").to_lowercase());
        let message = format!("Column {label} was read as the {role}, being the only one that could be.");
        self.columns.warnings.push(Warning::new("column_guessed", message));
        Ok(())
    }

    /// An option that would do nothing shows that the file is not what its sender thinks.
    fn check_options(&self) -> Result<()> {
        let (options, has) = (self.options, |role| self.columns.has(role));
        let is_events = has(Role::Rate) && !has(Role::Year) && !has(Role::Date);
        let kind = if is_events { "an event table" } else { "a table of years or dates" };
        let misplaced = |role| !OF_EITHER.contains(&role) && OF_EVENTS.contains(&role) != is_events;
        let idle = options.columns().into_iter().find(|(role, _, given)| given.is_some() && misplaced(*role));
        if let Some(option) = idle.map(|idle| idle.1).or(options.years.filter(|_| is_events).map(|_| "years")) {
            return Err(invalid(format!("`{option}` does not apply to {kind}. Leave it out.")));
        }
        let is_sampled = has(Role::SampleId) || has(Role::SampleType);
        let needs = [
            (options.summary_id.is_some() && !has(Role::SummaryId), "summary_id", "SummaryId"),
            (options.samples.is_some() && !is_sampled, "samples", "SampleId"),
            (options.sample_type.is_some() && !is_sampled, "sample_type", "SampleType"),
        ];
        if let Some((_, option, column)) = needs.iter().find(|need| need.0) {
            return Err(invalid(format!("The file has no column `{column}`. Leave out `{option}`.")));
        }
        if [Role::Date, Role::Day, Role::Time].into_iter().filter(|role| has(*role)).count() > 1 {
            return Err(invalid("Only one of a date, a day and a time can place a loss. Pass over one with `ignore`."));
        }
        Ok(())
    }
}

fn plain_number(row: &Row, column: usize) -> Option<f64> {
    match number::parse(row.cell(column))?.value {
        Value::Plain(number) | Value::Shows(number, _) => Some(number),
        Value::Either { .. } => None,
    }
}

fn is_serial(row: &Row, column: usize) -> bool {
    plain_number(row, column).and_then(date::of_number).is_some()
}
