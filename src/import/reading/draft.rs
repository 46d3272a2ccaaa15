//! A reading, and the draft on which it is made.

use crate::import::columns::{Column, Meaning, Moment, Table};
use crate::import::options::Options;
use crate::import::rows::Row;
use crate::import::summary::{Basis, ColumnUse, Role};
use crate::import::wording::{MOST_LISTED, invalid, quoted};
use crate::refusal::{Choice, Refusal, Result, Warning};

/// What each column is read as. Columns are numbered from 0.
#[derive(Debug, Default)]
pub struct Reading {
    pub uses: Vec<ColumnUse>,
    /// The first column with each role.
    places: Vec<Option<usize>>,
    /// These add up to the loss, or in a risk profile to the premium.
    pub losses: Vec<usize>,
    /// Those of them that are taken off.
    pub deductions: Vec<usize>,
    /// All of them by valuation, oldest first, if only the latest counts. Otherwise empty.
    pub valuations: Vec<Vec<usize>>,
    /// Whether a valuation of 0 is one that is yet to come.
    pub pads_with_zeros: bool,
    /// These add up to an event's standard deviation.
    pub deviations: Vec<usize>,
    pub event: Option<usize>,
    pub claim: Option<usize>,
    /// Rows that agree in these are of one claim, or in a triangle of one origin. Empty if nothing suggests any.
    pub claim_key: Vec<usize>,
    /// The column that puts a claim's rows in order.
    pub as_at: Option<usize>,
    pub labels: Vec<usize>,
    /// From `where`, `without` and `subtract`.
    pub conditions: Vec<Condition>,
    pub exclusions: Vec<Condition>,
    pub credits: Vec<Condition>,
    /// What the column of dates or years is that of.
    pub moment: Option<Moment>,
    pub is_simulated: bool,
    /// Oasis's rates are counts of occurrences over the number of periods, printed to six decimals.
    pub has_oasis_rates: bool,
    /// Whether the rates are counts over the `years`.
    pub counts_over_years: bool,
    /// Whether a claim's id has an ending, such as `-02`, that numbers its parts.
    pub numbers_parts: bool,
    pub warnings: Vec<Warning>,
}

/// That a row has this value in this column.
#[derive(Debug)]
pub struct Condition {
    pub column: usize,
    /// In lower case.
    pub value: String,
}

impl Condition {
    pub fn holds(&self, row: &Row) -> bool {
        match row.cell(self.column) {
            cell if cell.is_ascii() => cell.eq_ignore_ascii_case(self.value.as_bytes()),
            _ => row.text(self.column).to_lowercase() == self.value,
        }
    }
}

impl Reading {
    pub fn all_conditions(&self) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().chain(&self.exclusions).chain(&self.credits)
    }

    #[inline]
    pub fn place(&self, role: Role) -> Option<usize> {
        self.places[role as usize]
    }

    #[inline]
    pub fn has(&self, role: Role) -> bool {
        self.place(role).is_some()
    }

    /// The column that gives a loss its year.
    pub fn when(&self) -> Option<usize> {
        self.place(Role::Year).or(self.place(Role::Date))
    }

    pub fn is_event_table(&self) -> bool {
        self.when().is_none()
    }

    pub fn is_profile(&self) -> bool {
        self.has(Role::Premium)
    }

    /// Whether the user asked to pass over this column.
    pub fn is_ignored(&self, column: usize) -> bool {
        self.uses.get(column).is_some_and(|column| column.read_as == Role::Unused && column.by.is_some())
    }

    /// The choice of passing over these columns too.
    pub fn ignoring(&self, table: &Table, columns: &[usize]) -> Choice {
        let all = (0..self.uses.len()).filter(|column| self.is_ignored(*column) || columns.contains(column));
        let value = all.map(|column| table.reference(column)).collect::<Vec<_>>().join(",");
        Choice::new("ignore", value, format!("Pass over {}", table.labels(columns)))
    }
}

pub struct Draft<'a> {
    pub table: &'a Table,
    pub options: &'a Options,
    pub reading: Reading,
}

impl<'a> Draft<'a> {
    pub fn from_options(table: &'a Table, options: &'a Options) -> Result<Self> {
        let unused = |column: &Column| ColumnUse { name: column.name.clone(), read_as: Role::Unused, by: None };
        let reading = Reading {
            uses: table.columns.iter().map(unused).collect(),
            places: vec![None; Role::Unused as usize + 1],
            ..Reading::default()
        };
        let mut draft = Self { table, options, reading };
        if [&options.loss_column, &options.loss_columns, &options.latest_of].into_iter().flatten().count() > 1 {
            return Err(invalid("Give only one of `loss_column`, `loss_columns` and `latest_of`."));
        }
        for (role, option, wanted) in [
            (Role::Loss, "loss_column", &options.loss_column),
            (Role::Date, "date_column", &options.date_column),
            (Role::Year, "year_column", &options.year_column),
            (Role::Day, "day_column", &options.day_column),
            (Role::Time, "time_column", &options.time_column),
            (Role::Weight, "weight_column", &options.weight_column),
            (Role::Rate, "rate_column", &options.rate_column),
            (Role::Exposure, "exposure_column", &options.exposure_column),
            (Role::Currency, "currency_column", &options.currency_column),
            (Role::SumInsured, "sum_insured_column", &options.sum_insured_column),
            (Role::TotalSumInsured, "total_sum_insured_column", &options.total_sum_insured_column),
            (Role::Share, "share_column", &options.share_column),
            (Role::Premium, "premium_column", &options.premium_column),
            (Role::Risks, "risks_column", &options.risks_column),
        ] {
            draft.give_named(role, option, wanted.as_deref())?;
        }
        draft.reading.claim = draft.give_named(Role::Id, "claim_column", options.claim_column.as_deref())?;
        draft.reading.event = draft.give_named(Role::Id, "event_column", options.event_column.as_deref())?;
        // It may be the column of dates as well, so it is not taken yet.
        draft.reading.as_at = options.as_at_column.as_ref().map(|name| table.find("as_at_column", name)).transpose()?;
        draft.give_listed(Role::Loss, "loss_columns", options.loss_columns.as_deref())?;
        draft.give_listed(Role::Loss, "latest_of", options.latest_of.as_deref())?;
        draft.give_listed(Role::Sd, "sd_column", options.sd_column.as_deref())?;
        draft.give_listed(Role::Unused, "ignore", options.ignore.as_deref())?;
        let conditions = |option, texts: &[String]| -> Result<Vec<_>> {
            texts.iter().map(|text| condition(table, option, text)).collect()
        };
        draft.reading.conditions = conditions("where", &options.conditions)?;
        draft.reading.exclusions = conditions("without", &options.without)?;
        draft.reading.credits = conditions("subtract", &options.subtract)?;
        Ok(draft)
    }

    fn give_named(&mut self, role: Role, option: &str, wanted: Option<&str>) -> Result<Option<usize>> {
        let Some(wanted) = wanted else { return Ok(None) };
        let column = self.table.find(option, wanted)?;
        if !self.is_free(column) {
            return Err(invalid(format!("Column {} is given twice. Change `{option}`.", self.table.label(column))));
        }
        self.give(role, column, Basis::Option);
        Ok(Some(column))
    }

    fn give_listed(&mut self, role: Role, option: &str, list: Option<&str>) -> Result<()> {
        match list {
            Some(list) if !self.table.columns.iter().any(|column| column.name == list) => {
                list.split(',').try_for_each(|name| self.give_item(role, option, name))
            }
            name => self.give_named(role, option, name).map(drop),
        }
    }

    /// Among `loss_columns`, a minus before a name takes that column off.
    fn give_item(&mut self, role: Role, option: &str, name: &str) -> Result<()> {
        let may_be_deducted = option == "loss_columns" && self.table.columns.iter().all(|column| column.name != name);
        let deducted = name.trim().strip_prefix('-').filter(|_| may_be_deducted);
        let column = self.give_named(role, option, deducted.or(Some(name)))?;
        self.reading.deductions.extend(column.filter(|_| deducted.is_some()));
        Ok(())
    }

    pub fn give(&mut self, role: Role, column: usize, basis: Basis) {
        let reading = &mut self.reading;
        reading.places[role as usize].get_or_insert(column);
        (reading.uses[column].read_as, reading.uses[column].by) = (role, Some(basis));
        match role {
            Role::Loss => reading.losses.push(column),
            Role::Sd | Role::SdIndependent | Role::SdCorrelated => reading.deviations.push(column),
            Role::Label => reading.labels.push(column),
            _ => {}
        }
    }

    pub fn column(&self, column: usize) -> &'a Column {
        &self.table.columns[column]
    }

    pub fn is_free(&self, column: usize) -> bool {
        self.reading.uses[column].by.is_none()
    }

    /// The columns that have no role yet, and that fit.
    pub fn free(&self, fits: impl Fn(&Column) -> bool) -> Vec<usize> {
        (0..self.table.columns.len()).filter(|&column| self.is_free(column) && fits(self.column(column))).collect()
    }

    pub fn meaning(&self, meaning: Meaning) -> Vec<usize> {
        self.free(|column| column.meaning == meaning)
    }

    /// Gives the role to the one candidate, if no column has it yet. `option` chooses among several.
    pub fn take(&mut self, role: Role, candidates: &[usize], option: Option<&str>) -> Result<()> {
        match candidates {
            _ if self.reading.has(role) => {}
            [] => {}
            [column] => self.give(role, *column, Basis::Name),
            several => return Err(self.ambiguous(role, several, option)),
        }
        Ok(())
    }

    pub fn take_fixed(&mut self, role: Role) -> Result<()> {
        let option = match role {
            Role::Day => Some("day_column"),
            Role::Time => Some("time_column"),
            Role::Weight => Some("weight_column"),
            Role::Sd | Role::SdIndependent | Role::SdCorrelated => Some("sd_column"),
            _ => None,
        };
        self.take(role, &self.meaning(Meaning::Fixed(role)), option)
    }

    pub fn ambiguous(&self, role: Role, columns: &[usize], option: Option<&str>) -> Refusal {
        let cure =
            option.map_or("Pass over all but one with `ignore`".into(), |option| format!("Choose with `{option}`"));
        let (labels, role) = (self.table.labels(columns), format!("{role:?}").to_lowercase());
        let choice = |&column: &usize| match option {
            Some(option) => self.using(option, column),
            None => self.reading.ignoring(self.table, &[column]),
        };
        invalid(format!("Several columns could be the {role}: {labels}. {cure}, by its name or its number from 1."))
            .offering(columns.iter().take(MOST_LISTED).map(choice))
    }

    /// The choice of naming this column in an option.
    pub fn using(&self, option: &str, column: usize) -> Choice {
        Choice::new(option, self.table.reference(column), format!("Use {}", self.table.label(column)))
    }

    pub fn warn(&mut self, code: &str, message: String, choices: impl IntoIterator<Item = Choice>) {
        self.reading.warnings.push(Warning::new(code, message).offering(choices));
    }

    /// Warns of columns that could change the answer, unless there are none. `why` follows their names.
    pub fn warn_unused(&mut self, columns: &[usize], why: &str, choices: impl IntoIterator<Item = Choice>) {
        if !columns.is_empty() {
            let message = format!("Nothing was made of {}{why}", self.table.labels(columns));
            let ignoring = self.reading.ignoring(self.table, columns);
            self.warn("column_not_used", message, choices.into_iter().chain([ignoring]));
        }
    }
}

fn condition(table: &Table, option: &str, text: &str) -> Result<Condition> {
    // A heading may hold a colon, and so may a value.
    let at = |(colon, _): (usize, &str)| {
        Some(Condition { column: table.named(&text[..colon])?, value: text[colon + 1..].trim().to_lowercase() })
    };
    text.match_indices(':').find_map(at).ok_or_else(|| {
        let (text, columns) = (quoted(text), table.all_labels());
        invalid(format!("`{option}` is {text}. Give a column, a colon and a value. The columns are {columns}."))
    })
}
