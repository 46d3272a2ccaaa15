//! Rows of an xlsx workbook.

use super::{Row, Sheet, Workbook, guarded};
use crate::budget::Budget;
use crate::import::bytes::{self, File};
use crate::import::values::Currency;
use crate::import::wording::{damaged, too_large};
use crate::refusal::Result;
use calamine::{DataRef, Reader};
use memchr::memmem;
use std::collections::HashSet;
use std::io::{BufReader, Read};

/// All parts together, unpacked. A full sheet of a million rows and ten columns takes about 400 MiB.
const MOST_BYTES: u64 = 512 << 20;
const LAST_COLUMN: usize = 16_383;

/// A row and a column, from 0.
type Place = (u32, u32);

pub struct Xlsx<'a> {
    book: calamine::Xlsx<BufReader<&'a mut dyn File>>,
    budget: &'a Budget,
    formulas: Formulas,
    sheet: String,
    uncalculated: HashSet<Place>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Formulas {
    exist: bool,
    /// Programs that cannot calculate store a zero for each, and ask the spreadsheet to calculate on opening.
    await_calculation: bool,
}

impl<'a> Xlsx<'a> {
    pub fn open(file: &'a mut dyn File, budget: &'a Budget) -> Result<Self> {
        let formulas = measure(file, MOST_BYTES, budget)?;
        file.rewind().map_err(damaged)?;
        let book = guarded(|| calamine::Xlsx::new(BufReader::new(file)))?;
        Ok(Self { book, budget, formulas, sheet: String::new(), uncalculated: HashSet::new() })
    }

    /// Formulas with no value, and those of a column in which every one has the zero that stands in for a value.
    fn find_uncalculated(&mut self) -> Result<HashSet<Place>> {
        let mut cells = guarded(|| self.book.worksheet_cells_reader(&self.sheet))?;
        let (mut valueless, mut zeros, mut calculated_columns) = (HashSet::new(), Vec::new(), HashSet::new());
        while let Some(cell) = guarded(|| cells.next_cell_with_formula_metadata())? {
            self.budget.spend(0.0)?;
            match cell.value {
                _ if cell.formula.is_none() => {}
                DataRef::Empty => _ = valueless.insert(cell.pos),
                DataRef::Float(0.0) | DataRef::Int(0) => zeros.push(cell.pos),
                _ => _ = calculated_columns.insert(cell.pos.1),
            }
        }
        if self.formulas.await_calculation || calculated_columns.is_empty() {
            valueless.extend(zeros.into_iter().filter(|(_, column)| !calculated_columns.contains(column)));
        }
        Ok(valueless)
    }
}

/// Unpacks every part to nowhere, since the sizes that an archive declares need not be true.
pub fn measure(file: &mut dyn File, most_bytes: u64, budget: &Budget) -> Result<Formulas> {
    const STEP: u64 = 1 << 20;
    let (mut archive, mut left, mut formulas) = (bytes::archive(file)?, most_bytes, Formulas::default());
    let mut text = Vec::new();
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        // Sheets are streamed, while shared strings and styles are held, at several times their size.
        let is_held = part.name().is_ok_and(|name| name.contains("sharedStrings") || name.contains("styles"));
        while let size @ 1.. = part.by_ref().take(STEP).read_to_end(&mut text).map_err(damaged)? as u64 {
            left = left.checked_sub(size).ok_or_else(|| too_large(most_bytes))?;
            budget.spend(0.0)?;
            budget.hold(size as f64 * if is_held { 4.0 } else { 1.0 })?;
            let has = |mark: &str| memmem::find(&text, mark.as_bytes()).is_some();
            formulas.exist |= has("</f>") || has(":f>");
            formulas.await_calculation |= has("fullCalcOnLoad=\"1\"") || has("fullCalcOnLoad=\"true\"");
            // A mark may straddle two steps.
            text.drain(..text.len().saturating_sub(32));
        }
    }
    Ok(formulas)
}

impl Workbook for Xlsx<'_> {
    fn sheets(&self) -> Vec<calamine::Sheet> {
        self.book.sheets_metadata().into()
    }
}

impl Sheet for Xlsx<'_> {
    fn turn_to(&mut self, name: &str) -> Result<()> {
        if self.sheet != name {
            self.sheet = name.into();
            self.uncalculated = if self.formulas.exist { self.find_uncalculated()? } else { HashSet::new() };
        }
        Ok(())
    }

    fn counts_from_1904(&self) -> bool {
        self.book.has_1904_epoch()
    }

    fn scan(&mut self, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
        let mut cells = guarded(|| self.book.worksheet_cells_reader(&self.sheet))?;
        let currency = |style: &calamine::Style| Currency::of_format(&style.number_format.as_ref()?.format_code);
        let currencies: Vec<Option<Currency>> = cells.styles().iter().map(currency).collect();
        let mut row = Row::default();
        while let Some((cell, style)) = guarded(|| cells.next_cell_with_style_id())? {
            let place = cell.get_position();
            let (number, column) = (place.0 as usize + 1, place.1 as usize);
            if number != row.number {
                self.budget.spend(0.0)?;
                if !row.is_blank() && !each(&row)? {
                    return Ok(());
                }
                row.clear();
                row.number = number;
            }
            if column < row.width() || column > LAST_COLUMN {
                return Err(damaged(format_args!("the cells of row {number} are out of order")));
            }
            if self.uncalculated.contains(&place) {
                row.put_uncalculated(column);
            } else {
                row.put_from_workbook(column, cell.get_value(), currencies.get(style).copied().flatten());
            }
        }
        if row.is_blank() { Ok(()) } else { each(&row).map(drop) }
    }
}
