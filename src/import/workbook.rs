//! Rows of an xlsx workbook.

use super::columns::Columns;
use super::header::{self, Header};
use super::row::{Row, Sheet};
use super::stream::{damaged, too_large};
use super::{Options, invalid, listed, quoted};
use crate::budget::Budget;
use crate::refusal::Result;
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use std::io::{self, BufReader, Read, Seek, Write};

/// All parts together, unpacked. A full sheet of a million rows and ten columns takes about 400 MiB.
const MOST_BYTES: u64 = 512 << 20;
const MOST_PARTS: usize = 2000;
const MOST_COLUMNS: usize = 16_384;

pub struct Worksheet<'a, F> {
    book: Xlsx<BufReader<&'a mut F>>,
    budget: &'a Budget,
    pub name: String,
}

/// Opens the sheet that was asked for, or else the only visible one that holds losses.
pub fn open<'a, F: Read + Seek>(
    file: &'a mut F,
    options: &Options,
    budget: &'a Budget,
) -> Result<(Worksheet<'a, F>, Header)> {
    measure(file, MOST_BYTES, budget)?;
    file.rewind().map_err(damaged)?;
    let book = Xlsx::new(BufReader::new(file)).map_err(damaged)?;
    let all: Vec<_> =
        book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    let wanted = |sheet: &&calamine::Sheet| match &options.sheet {
        Some(name) => name.trim().to_lowercase() == sheet.name.trim().to_lowercase(),
        None => sheet.visible == SheetVisible::Visible,
    };
    if !all.iter().any(|sheet| wanted(&sheet)) {
        let names = listed(all.iter().map(|sheet| quoted(&sheet.name)));
        return Err(invalid(format!("Set `sheet` to one of the workbook's sheets: {names}.")));
    }
    let (mut sheet, mut chosen, mut with_losses) = (Worksheet { book, budget, name: String::new() }, None, Vec::new());
    for candidate in all.iter().filter(wanted).take(MOST_PARTS) {
        sheet.name.clone_from(&candidate.name);
        let (rows, outcome) = header::sample(&mut sheet, options);
        outcome?;
        let Some(header) = Header::find(rows, options) else { continue };
        let has_losses = header.names_losses() || Columns::assign(&header, options).is_ok();
        with_losses.extend(has_losses.then(|| quoted(&sheet.name)));
        if has_losses || chosen.is_none() {
            chosen = Some((sheet.name.clone(), header));
        }
    }
    if with_losses.len() > 1 {
        return Err(invalid(format!("Several sheets hold losses: {}. Choose one with `sheet`.", listed(with_losses))));
    }
    let (name, header) = chosen.ok_or_else(header::no_table)?;
    Ok((Worksheet { name, ..sheet }, header))
}

/// Unpacks every part to nowhere, since the sizes that an archive declares need not be true.
pub(super) fn measure(file: &mut (impl Read + Seek), most_bytes: u64, budget: &Budget) -> Result<()> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    if archive.len() > MOST_PARTS {
        return Err(invalid(format!("The workbook has more than {MOST_PARTS} parts. Save the sheet of losses alone.")));
    }
    if !archive.file_names().flatten().any(|name| name.to_lowercase().ends_with("workbook.xml")) {
        return Err(invalid("The file is a zip archive, but no xlsx workbook. Save it as xlsx, CSV or gzipped CSV."));
    }
    let (mut left, mut memory) = (most_bytes, 0);
    for index in 0..archive.len() {
        budget.spend(0.0)?;
        let part = archive.by_index(index).map_err(damaged)?;
        // Sheets are streamed, while shared strings and styles are held, at several times their size.
        let is_held = part.name().is_ok_and(|name| name.contains("sharedStrings") || name.contains("styles"));
        let size = io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(damaged)?;
        left = left.checked_sub(size).ok_or_else(|| too_large(most_bytes))?;
        memory += if is_held { 4 * size } else { size };
    }
    budget.hold(memory as f64)
}

impl<F: Read + Seek> Sheet for Worksheet<'_, F> {
    fn scan(&mut self, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
        let mut cells = self.book.worksheet_cells_reader(&self.name).map_err(damaged)?;
        let mut row = Row::default();
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let (number, column) = (cell.get_position().0 as usize + 1, cell.get_position().1 as usize);
            if number != row.number {
                self.budget.spend(0.0)?;
                if !row.is_blank() && !each(&row)? {
                    return Ok(());
                }
                row.clear();
                row.number = number;
            }
            if column < row.width() || column >= MOST_COLUMNS {
                return Err(damaged(format_args!("the cells of row {number} are out of order")));
            }
            if *cell.get_value() != DataRef::Empty {
                row.spans.resize(column, (0, 0));
                row.numbers.resize(column, None);
                push(&mut row, cell.get_value()).map_err(damaged)?;
            }
        }
        if row.is_blank() { Ok(()) } else { each(&row).map(drop) }
    }
}

fn push(row: &mut Row, value: &DataRef) -> io::Result<()> {
    let (start, text) = (row.bytes.len(), &mut row.bytes);
    let number = match *value {
        DataRef::Int(number) => Some(number as f64),
        DataRef::Float(number) => Some(number),
        _ => None,
    };
    match value {
        DataRef::Int(number) => write!(text, "{number}"),
        DataRef::Float(number) => write!(text, "{number}"),
        DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => write!(text, "{words}"),
        DataRef::SharedString(words) => write!(text, "{words}"),
        DataRef::Bool(truth) => write!(text, "{truth}"),
        DataRef::DateTime(moment) if moment.is_datetime() && (1.0..2_958_466.0).contains(&moment.as_f64()) => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            write!(text, "{year}-{month:02}-{day:02}")
        }
        DataRef::DateTime(_) => write!(text, "a time of day"),
        DataRef::Error(error) => write!(text, "{error}"),
        DataRef::Empty => Ok(()),
    }?;
    row.spans.push((start, row.bytes.len()));
    row.numbers.push(number);
    Ok(())
}
