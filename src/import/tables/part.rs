//! One of the tables that a file holds: where it stands, and its header.

use crate::import::columns::header::{self, OPENING_ROWS, Sample};
use crate::import::columns::{Header, Terms};
use crate::import::options::Options;
use crate::import::range::Range;
use crate::import::rows::{Row, Sheet};
use crate::import::values::Currency;
use crate::import::wording::{invalid, quoted};
use crate::loss::LONGEST_LABEL;
use crate::refusal::Result;
use std::fmt::{self, Display};

#[derive(Clone)]
pub struct Location {
    /// None if the file is no workbook.
    pub sheet: Option<String>,
    pub range: Range,
}

impl Location {
    /// Passes on the cells within it, of each row that has any.
    pub fn scan(&self, sheet: &mut dyn Sheet, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
        let Range { first_row, last_row, first_column, last_column } = self.range;
        self.sheet.iter().try_for_each(|name| sheet.turn_to(name))?;
        sheet.scan(&mut |row| {
            if !(first_row..=last_row).contains(&row.number) {
                return Ok(row.number < first_row);
            }
            let mut within = Row::at(row.number, row.place);
            (first_column..row.width().min(last_column.saturating_add(1))).for_each(|it| within.copy_cell(row, it));
            Ok(within.is_blank() || each(&within)?)
        })
    }

    fn sample(&self, sheet: &mut dyn Sheet, options: &Options, most: usize) -> Result<(Vec<Row>, bool)> {
        let Sample { rows, is_whole } = header::sample(|each| self.scan(sheet, each), options, most);
        Ok((rows, is_whole?))
    }
}

impl Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.sheet, self.range) {
            (Some(sheet), Range::WHOLE) => write!(out, "sheet {}", quoted(sheet)),
            (Some(sheet), range) => write!(out, "range {range} of sheet {}", quoted(sheet)),
            (None, range) => write!(out, "range {range}"),
        }
    }
}

pub struct Part {
    pub location: Location,
    pub header: Header,
    pub is_seen_whole: bool,
}

impl Part {
    /// Samples about so many `rows` of it.
    pub fn open(sheet: &mut dyn Sheet, location: Location, rows: usize, options: &Options) -> Result<Self> {
        let (rows, is_seen_whole) = location.sample(sheet, options, rows.max(OPENING_ROWS))?;
        let mut header = if location.range.first_column == location.range.last_column {
            Header::of_one_column(rows.clone())
        } else {
            Header::find(rows.clone(), options)
        };
        // A section of a longer table has the header at the top of that.
        if location.range.first_row > 1 && !header.as_ref().is_some_and(Header::names_losses) {
            let range = Range { first_row: 1, last_row: location.range.first_row - 1, ..location.range };
            let (above, _) = Location { range, ..location.clone() }.sample(sheet, options, OPENING_ROWS)?;
            if let Some(above) = Header::find(above, options).filter(|it| it.row.is_some())
                && (above.names_losses() || header.as_ref().is_none_or(|own| own.row.is_none()))
            {
                header = Header::over(rows, above);
            }
        }
        let header = header.ok_or_else(|| invalid(format!("There is no table in {location}. Leave it out.")))?;
        Ok(Self { location, header, is_seen_whole })
    }

    /// What stands alone in a row above its losses, the nearest first.
    fn titles(&self) -> impl Iterator<Item = String> {
        let opening = self.header.sample.iter().take_while(|row| row.values() == 0);
        let alone = self.header.titles.iter().chain(opening).filter(|row| row.filled().count() == 1);
        let texts: Vec<String> = alone.flat_map(|row| row.filled().map(|column| row.text(column).into())).collect();
        texts.into_iter().rev()
    }

    pub fn name(&self, by_sheet: bool) -> String {
        let sheet = self.location.sheet.clone().filter(|_| by_sheet);
        let title = || Some(self.titles().next()?.chars().take(LONGEST_LABEL).collect());
        sheet.or_else(title).unwrap_or_else(|| self.location.range.to_string())
    }

    /// That which its headings name, or else its titles or its sheet.
    pub fn currency(&self) -> Option<Currency> {
        let in_heading = self.header.names.iter().find_map(|name| Terms::of(name).currency);
        in_heading.or_else(|| self.titles().chain(self.location.sheet.clone()).find_map(|it| Currency::in_title(&it)))
    }
}
