//! Tables: aligned for a terminal, or as a spreadsheet.

mod rating;
mod reports;
mod workbook;

use super::figure::{NONE, Notation, Unit, Written};
use super::words;
use crate::analysis::Analysis;
use crate::engine::MethodUsed;
use crate::refusal::{Result, Warning};
use std::collections::HashMap;
use unicode_width::UnicodeWidthStr;

/// Where prose is wrapped.
const COLUMNS: usize = 100;

pub trait Tabled: Analysis {
    fn tables(&self, report: &Self::Report) -> Vec<Part>;
}

pub enum Part {
    /// A column with nothing in it is left out, and so is a table with no rows.
    Table(Vec<String>, Vec<Vec<Cell>>),
    Sentences(Vec<String>),
}

pub enum Cell {
    Text(String),
    /// A term or a sum that has no error, written in full.
    Plain(Unit, f64),
    /// A figure that is already written, with its doubt.
    Figure(String, Option<String>),
    /// One that is yet to be written, in the notation of its column.
    Estimate {
        unit: Unit,
        value: f64,
        error: f64,
    },
}

impl Part {
    fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        Self::Table(headings.iter().map(|&heading| heading.into()).collect(), rows.into_iter().collect())
    }

    fn lines(&self) -> Vec<String> {
        match self {
            Self::Sentences(sentences) => {
                let indented = |(i, line)| if i == 0 { line } else { format!("  {line}") };
                let wrapped = |text: &String| words::wrapped(&words::inert(text), COLUMNS - 2).into_iter().enumerate();
                sentences.iter().flat_map(wrapped).map(indented).collect()
            }
            Self::Table(headings, rows) => {
                let column = |(i, heading): (usize, &String)| {
                    column(heading, &rows.iter().map(|row| &row[i]).collect::<Vec<_>>())
                };
                let columns: Vec<_> = headings.iter().enumerate().filter_map(column).collect();
                let line = |i: usize| columns.iter().map(|column| column[i].as_str()).collect::<Vec<_>>().join("  ");
                (0..columns.first().map_or(0, Vec::len)).map(|i| line(i).trim_end().into()).collect()
            }
        }
    }
}

impl Cell {
    fn text(text: impl AsRef<str>) -> Self {
        Self::Text(words::clipped(&words::inert(text.as_ref()), 60))
    }

    fn figure(unit: Unit, value: impl Into<Option<f64>>, error: impl Into<Option<f64>>) -> Self {
        Self::Estimate { unit, value: value.into().unwrap_or(f64::NAN), error: error.into().unwrap_or(0.0) }
    }

    fn plain(unit: Unit, value: impl Into<Option<f64>>) -> Self {
        value.into().map_or(Self::Figure(NONE.into(), None), |value| Self::Plain(unit, value))
    }

    fn is_empty(&self) -> bool {
        match self {
            Self::Text(text) | Self::Figure(text, _) => text.is_empty() || text == NONE,
            Self::Plain(..) => false,
            Self::Estimate { value, .. } => !value.is_finite(),
        }
    }

    fn estimate_in(&self, wanted: Unit) -> Option<f64> {
        if let Self::Estimate { unit, value, .. } = self { (*unit == wanted).then_some(*value) } else { None }
    }

    fn written(&self, notation: impl FnOnce(Unit) -> Notation) -> Written {
        match self {
            Self::Text(text) => text.clone().into(),
            Self::Plain(unit, value) => unit.plain(*value).into(),
            Self::Figure(value, doubt) => Written { value: value.clone(), doubt: doubt.clone() },
            Self::Estimate { unit, value, error } => notation(*unit).write(*value, *error),
        }
    }
}

/// The heading, a rule and the cells, all of one width. Figures line up on their last digit.
fn column(heading: &str, cells: &[&Cell]) -> Option<Vec<String>> {
    if cells.iter().all(|cell| cell.is_empty()) {
        return None;
    }
    let mut notations = HashMap::new();
    let mut notation = |unit: Unit| {
        *notations.entry(unit).or_insert_with(|| unit.notation(cells.iter().filter_map(|cell| cell.estimate_in(unit))))
    };
    let written: Vec<Written> = cells.iter().map(|cell| cell.written(&mut notation)).collect();
    let doubt = |cell: &Written| cell.doubt.as_ref().map_or(String::new(), |doubt| format!(" {doubt}"));
    let doubts = written.iter().map(|cell| doubt(cell).width()).max().unwrap_or(0);
    let text = |cell: &Written| format!("{}{:doubts$}", cell.value, doubt(cell));
    let mut lines: Vec<String> = [heading.into()].into_iter().chain(written.iter().map(text)).collect();
    let width = lines.iter().map(|line| line.width()).max().unwrap_or(0);
    lines.insert(1, "-".repeat(width));
    let is_text = matches!(cells[0], Cell::Text(_));
    let padded = |line: String| {
        let padding = " ".repeat(width - line.width());
        if is_text { line + &padding } else { padding + &line }
    };
    Some(lines.into_iter().map(padded).collect())
}

fn footer(method: &MethodUsed, warnings: &[Warning]) -> Part {
    let warnings = warnings.iter().map(|warning| format!("Warning: {}", warning.message));
    Part::Sentences([words::method(method)].into_iter().chain(warnings).collect())
}

/// `name` is that of its one sheet.
pub fn xlsx(name: &str, parts: &[Part], method: &MethodUsed, warnings: &[Warning]) -> Result<Vec<u8>> {
    workbook::xlsx(name, &parts.iter().chain([&footer(method, warnings)]).collect::<Vec<_>>())
}

pub fn text(parts: &[Part], method: &MethodUsed, warnings: &[Warning]) -> String {
    let footer = footer(method, warnings);
    let blocks = parts.iter().chain([&footer]).map(Part::lines).filter(|lines| !lines.is_empty());
    blocks.map(|lines| lines.join("\n") + "\n").collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_line_up_beside_wide_letters_and_an_empty_column_is_left_out() {
        let row = |name, value, error| {
            vec![Cell::text(name), Cell::plain(Unit::Money, None), Cell::figure(Unit::Money, value, error)]
        };
        let table = Part::table(&["Layer", "Quote", "Premium"], [row("地震", 1.5e6, 2e3), row("a\x1b[2J", 25e4, 3.0)]);
        let expected = [
            "Layer            Premium",
            "-----  -----------------",
            "地震   1,500,000 ± 2,000",
            "a [2J    250,000 ± 3",
        ];
        assert_eq!(table.lines(), expected);
    }
}
