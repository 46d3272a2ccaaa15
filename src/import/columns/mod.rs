//! Describes every column of a table, by its heading and by what its first rows hold.

mod content;
pub mod header;
mod header_row;
mod headings;
mod meaning;
mod terms;
pub mod totals;

pub use content::{Content, Kind};
pub use header::Header;
pub use headings::{Outline, Sense, year_in};
pub use meaning::{Meaning, Moment, Part};
pub use terms::{Term, Terms, without_unit};

use super::options::{Decimal, Options};
use super::rows::{Row, Typed};
use super::summary::Role;
use super::values::number;
use super::values::valuation::{self, Valuation};
use super::wording::{invalid, listed, plain, quoted};
use crate::refusal::Result;

/// Columns are described from this many rows.
pub const SAMPLE_ROWS: usize = 5000;

#[derive(Debug)]
pub struct Column {
    pub name: String,
    pub terms: Terms,
    pub content: Content,
    pub meaning: Meaning,
    pub valuation: Option<Valuation>,
}

#[derive(Debug)]
pub struct Table {
    pub header: Header,
    pub columns: Vec<Column>,
    /// Whether the columns were described from all of the rows.
    pub is_seen_whole: bool,
    /// The mark that the first amount to show one has.
    pub decimal: Option<Decimal>,
}

impl Table {
    pub fn describe(header: Header, is_seen_whole: bool, options: &Options) -> Self {
        let mut rows: Vec<&Row> =
            header.sample.iter().filter(|row| row.filled().count() >= 2 && row.values() > 0).collect();
        let is_total = |row: &Row| totals::label(row, |_| true).is_some_and(|label| label.is_bare);
        if !rows.iter().all(|row| is_total(row)) {
            rows.retain(|row| !is_total(row));
        }
        let terms: Vec<Terms> = header.names.iter().map(|name| Terms::of(name)).collect();
        let is_money =
            |column: &usize| Meaning::of(&header.names[*column], terms[*column], &Content::default()).is_money();
        let money: Vec<usize> = (0..terms.len()).filter(is_money).collect();
        let shown = || rows.iter().find_map(|row| money.iter().find_map(|column| decimal_shown(row, *column)));
        let decimal = options.decimal.or_else(shown);
        let column = |(index, valuation): (usize, Option<Valuation>)| {
            let (name, terms, content) = (&header.names[index], terms[index], Content::of(&rows, index, decimal));
            Column { name: name.clone(), terms, meaning: Meaning::of(name, terms, &content), content, valuation }
        };
        let columns =
            valuation::of_each(&header.names, options.date_order).into_iter().enumerate().map(column).collect();
        let mut table = Self { header, columns, is_seen_whole, decimal };
        table.read_in_company();
        table
    }

    /// A few headings mean one thing alone and another beside certain others.
    fn read_in_company(&mut self) {
        // Oasis's older files call their sample type `type`.
        if let (Some(column), Some(_), None) =
            (self.called("type"), self.called("summaryid"), self.called("sampletype"))
        {
            self.columns[column].meaning = Meaning::Fixed(Role::SampleType);
        }
        // Beside the years of real losses, a period is one of development or of the accounts.
        let is_real = |column: &&Column| match column.meaning {
            Meaning::Year(Moment::Loss | Moment::Treaty) => column.content.is_calendar_years(),
            meaning => meaning == Meaning::Date(Moment::Loss),
        };
        if let (Some(period), Some(origin)) = (self.called("period"), self.columns.iter().find(is_real))
            && !self.has(Meaning::EventId)
        {
            let is_dated = matches!(origin.meaning, Meaning::Date(_));
            self.columns[period].meaning = if is_dated { Meaning::Aside } else { Meaning::Development };
        }
        self.settle_bare_claim();
    }

    /// Numbers under `Claim` are the amounts, unless another column has those and they look like claim numbers.
    fn settle_bare_claim(&mut self) {
        let is_bare = |column: &Column| column.terms.has(Term::Claim) && column.terms.has_only(&[Term::Claim]);
        let Some(bare) = self.columns.iter().position(|column| is_bare(column) && column.content.kind == Kind::Numbers)
        else {
            return;
        };
        let has_amounts = [Part::Incurred, Part::Total, Part::Loss, Part::Paid]
            .into_iter()
            .any(|part| self.has(Meaning::Amount(part)));
        let is_unknown = |other: &Column| {
            !is_bare(other) && other.meaning == Meaning::Unknown && other.content.kind == Kind::Numbers
        };
        let has_unknown = self.columns.iter().any(is_unknown);
        let Column { meaning, content, .. } = &mut self.columns[bare];
        let width = content.filled().next().map_or(0, str::len);
        let is_code = content
            .filled()
            .all(|text| text.len() == width && width > 3 && text.bytes().all(|byte| byte.is_ascii_digit()))
            && content.present().any(|number| number % 10.0 != 0.0);
        if !has_amounts && (*meaning == Meaning::Unknown || !has_unknown) {
            *meaning = Meaning::Amount(Part::Loss);
        } else if has_amounts && is_code {
            *meaning = Meaning::ClaimId;
        }
    }

    pub fn has(&self, meaning: Meaning) -> bool {
        self.columns.iter().any(|column| column.meaning == meaning)
    }

    /// The first column with this heading, which is given without capitals, spaces and punctuation.
    pub fn called(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| plain(&column.name) == name)
    }

    /// The one column with this name or number.
    pub fn named(&self, wanted: &str) -> Option<usize> {
        let matching = |is_same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.columns.len()).filter(|&i| is_same(&self.columns[i].name)).collect()
        };
        let mut found = matching(&|name| !name.is_empty() && name == wanted.trim());
        if found.is_empty() {
            found = matching(&|name| !plain(wanted).is_empty() && plain(name) == plain(wanted));
        }
        match (found.as_slice(), wanted.trim().parse::<usize>()) {
            (&[column], _) => Some(column),
            ([], Ok(number)) if (1..=self.columns.len()).contains(&number) => Some(number - 1),
            _ => None,
        }
    }

    /// The same, as the value of an option.
    pub fn find(&self, option: &str, wanted: &str) -> Result<usize> {
        self.named(wanted).ok_or_else(|| {
            invalid(format!(
                "`{option}` is {}, which is not the name of exactly one column. Give a name or a number from 1. The \
                 columns are {}.",
                quoted(wanted),
                self.all_labels()
            ))
        })
    }

    /// A column as an option names it.
    pub fn reference(&self, column: usize) -> String {
        let name = &self.columns[column].name;
        let is_fit = self.named(name) == Some(column) && !name.contains([',', ':']);
        if is_fit { name.clone() } else { (column + 1).to_string() }
    }

    /// A column as messages name it.
    pub fn label(&self, column: usize) -> String {
        let names = &self.header.names;
        match names.get(column).filter(|name| !name.is_empty()) {
            Some(name) if names.iter().filter(|other| *other == name).count() == 1 => quoted(name),
            Some(name) => format!("{} ({})", column + 1, quoted(name)),
            None => (column + 1).to_string(),
        }
    }

    pub fn labels(&self, columns: &[usize]) -> String {
        listed(columns.iter().map(|column| self.label(*column)))
    }

    pub fn all_labels(&self) -> String {
        listed((0..self.columns.len()).map(|column| self.label(column)))
    }
}

/// The decimal mark without which this cell would be no number.
pub fn decimal_shown(row: &Row, column: usize) -> Option<Decimal> {
    match number::parse(row.cell(column))?.value {
        number::Value::Shows(_, mark) if *row.typed(column) == Typed::Text => Some(mark),
        _ => None,
    }
}
