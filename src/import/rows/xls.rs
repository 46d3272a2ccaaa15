//! Rows of a workbook from before 2007.
//!
//! `calamine` gives the values. It keeps neither number formats nor which cells are formulas, so those are taken from
//! the records themselves (Microsoft's specification MS-XLS, section 2.4).

use super::{Row, Sheet, Workbook, guarded};
use crate::budget::Budget;
use crate::import::bytes::{self, File};
use crate::import::values::Currency;
use crate::import::wording::{damaged, invalid, too_large};
use crate::refusal::Result;
use calamine::{Data, DataRef, Range, Reader, XlsOptions};
use std::collections::{HashMap, HashSet};
use std::io::{self, Read};

const MOST_BYTES: u64 = 64 << 20;
/// In all sheets together, counting the empty cells among the others.
const MOST_CELLS: usize = 5_000_000;
/// The whole workbook is decoded at once, at about this many times its size.
const GROWTH: f64 = 10.0;

const FORMULA: u16 = 0x0006;
const SHEET: u16 = 0x0085;
const SEVERAL_NUMBERS: u16 = 0x00bd;
const STYLE: u16 = 0x00e0;
const NUMBER: u16 = 0x0203;
const SHORT_NUMBER: u16 = 0x027e;
const FORMAT: u16 = 0x041e;
const END: u16 = 0x000a;

/// A row and a column, from 0.
type Place = (u16, u16);

pub struct Xls<'a> {
    book: calamine::Xls<&'a mut dyn File>,
    stream: Vec<u8>,
    cells: Range<Data>,
    currencies: HashMap<Place, Currency>,
    uncalculated: HashSet<Place>,
}

impl<'a> Xls<'a> {
    pub fn open(file: &'a mut dyn File, budget: &Budget) -> Result<Self> {
        let size = bytes::size(file)?;
        if size > MOST_BYTES {
            return Err(too_large(MOST_BYTES));
        }
        budget.hold(GROWTH * size as f64)?;
        let stream = guarded(|| workbook_stream(file))?.ok_or_else(|| {
            invalid("The file is a workbook with a password, or another Office document. Save it as xlsx or CSV.")
        })?;
        file.rewind().map_err(damaged)?;
        let mut options = XlsOptions::default();
        options.max_cells = MOST_CELLS;
        let book = guarded(|| calamine::Xls::new_with_options(file, options))?;
        Ok(Self { book, stream, cells: Range::empty(), currencies: HashMap::new(), uncalculated: HashSet::new() })
    }
}

fn workbook_stream(file: &mut dyn File) -> io::Result<Option<Vec<u8>>> {
    let (mut compound, mut stream) = (cfb::CompoundFile::open(file)?, Vec::new());
    let Some(name) = ["Workbook", "Book"].into_iter().find(|name| compound.is_stream(name)) else { return Ok(None) };
    compound.open_stream(name)?.take(MOST_BYTES).read_to_end(&mut stream)?;
    Ok(Some(stream))
}

struct Record<'a> {
    kind: u16,
    body: &'a [u8],
}

impl Record<'_> {
    /// The 16-bit number at this byte, or 0 past the end.
    fn word(&self, at: usize) -> u16 {
        self.body.get(at..at + 2).map_or(0, |bytes| u16::from_le_bytes([bytes[0], bytes[1]]))
    }

    /// A format's text is in UTF-16, or has only the low byte of each unit.
    fn format(&self) -> String {
        match self.body.get(4..) {
            Some([0, bytes @ ..]) => bytes.iter().copied().map(char::from).collect(),
            _ => String::from_utf16_lossy(&(5..self.body.len()).step_by(2).map(|at| self.word(at)).collect::<Vec<_>>()),
        }
    }
}

/// Those of the workbook's own part or of one sheet, whichever `stream` starts with.
fn records(mut stream: &[u8]) -> impl Iterator<Item = Record<'_>> {
    std::iter::from_fn(move || {
        let ([a, b, c, d], rest) = stream.split_first_chunk()?;
        let (body, rest) = rest.split_at_checked(u16::from_le_bytes([*c, *d]).into())?;
        stream = rest;
        Some(Record { kind: u16::from_le_bytes([*a, *b]), body }).filter(|record| record.kind != END)
    })
}

/// The currency of each style in turn.
fn style_currencies(stream: &[u8]) -> Vec<Option<Currency>> {
    let of_kind = |kind| records(stream).filter(move |record| record.kind == kind);
    let formats: HashMap<u16, Option<Currency>> =
        of_kind(FORMAT).map(|format| (format.word(0), Currency::of_format(&format.format()))).collect();
    of_kind(STYLE).map(|style| formats.get(&style.word(2)).copied().flatten()).collect()
}

impl Workbook for Xls<'_> {
    fn sheets(&self) -> Vec<calamine::Sheet> {
        self.book.sheets_metadata().into()
    }
}

impl Sheet for Xls<'_> {
    fn turn_to(&mut self, name: &str) -> Result<()> {
        self.cells = guarded(|| self.book.worksheet_range(name))?;
        let index = self.book.sheets_metadata().iter().position(|sheet| sheet.name == name).unwrap_or(0);
        let entry = records(&self.stream).filter(|record| record.kind == SHEET).nth(index);
        let start = entry.map_or(0, |entry| usize::from(entry.word(0)) | usize::from(entry.word(2)) << 16);
        let (styles, mut formulas) = (style_currencies(&self.stream), HashSet::new());
        self.currencies.clear();
        for record in records(self.stream.get(start..).unwrap_or_default()) {
            let (row, column) = (record.word(0), record.word(2));
            let cells = match record.kind {
                NUMBER | SHORT_NUMBER | FORMULA => 1,
                SEVERAL_NUMBERS => record.body.len().saturating_sub(6) / 6,
                _ => 0,
            };
            for cell in 0..cells {
                let currency = styles.get(usize::from(record.word(4 + 6 * cell))).copied().flatten();
                self.currencies.extend(currency.map(|currency| ((row, column.wrapping_add(cell as u16)), currency)));
            }
            formulas.extend((record.kind == FORMULA).then_some((row, column)));
        }
        let has_value = |&(row, column): &Place| match self.cells.get_value((row.into(), column.into())) {
            None | Some(Data::Empty | Data::Float(0.0) | Data::Int(0)) => false,
            Some(value) => *value != "",
        };
        self.uncalculated = if formulas.iter().any(has_value) { HashSet::new() } else { formulas };
        Ok(())
    }

    fn counts_from_1904(&self) -> bool {
        self.book.has_1904_epoch()
    }

    fn scan(&mut self, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
        let ((first_row, first_column), mut row) = (self.cells.start().unwrap_or_default(), Row::default());
        for (index, cells) in (first_row as usize..).zip(self.cells.rows()) {
            row.clear();
            row.number = index + 1;
            for (column, cell) in (first_column as usize..).zip(cells) {
                let place = (index as u16, column as u16);
                if self.uncalculated.contains(&place) {
                    row.put_uncalculated(column);
                } else {
                    row.put_from_workbook(column, &borrowed(cell), self.currencies.get(&place).copied());
                }
            }
            if !row.is_blank() && !each(&row)? {
                break;
            }
        }
        Ok(())
    }
}

fn borrowed(cell: &Data) -> DataRef<'_> {
    match cell {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => DataRef::SharedString(text),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}
