//! A table as CSV or xlsx. Text stays text: no spreadsheet takes a name for a formula.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, XlsxError};

pub enum Cell {
    Empty,
    Text(String),
    /// With its number format in xlsx.
    Number(f64, &'static str),
    /// In RFC 3339, in UTC.
    Time(String),
}

pub struct Sheet {
    pub name: &'static str,
    pub headings: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
}

impl Sheet {
    /// UTF-8 with a byte-order mark, without which Excel misreads accents. Numbers keep every digit.
    pub fn csv(&self) -> Result<Vec<u8>, csv::Error> {
        let mut bytes = "\u{feff}".as_bytes().to_vec();
        // Text is always quoted, so that a spreadsheet that splits at `;` finds no formula in the middle of a name.
        let mut builder = csv::WriterBuilder::new();
        builder.terminator(csv::Terminator::CRLF).quote_style(csv::QuoteStyle::NonNumeric);
        let mut writer = builder.from_writer(&mut bytes);
        writer.write_record(&self.headings)?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| match cell {
                Cell::Empty => String::new(),
                Cell::Text(text) if looks_like_formula(text) => format!("'{text}"),
                Cell::Text(text) | Cell::Time(text) => text.clone(),
                Cell::Number(number, _) => number.to_string(),
            }))?;
        }
        writer.flush()?;
        drop(writer);
        Ok(bytes)
    }

    pub fn xlsx(&self) -> Result<Vec<u8>, XlsxError> {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet().set_name(self.name)?;
        let (bold, time) = (Format::new().set_bold(), Format::new().set_num_format("yyyy-mm-dd hh:mm:ss"));
        sheet.write_row_with_format(0, 0, self.headings.iter().copied(), &bold)?;
        for (row, cells) in (1..).zip(&self.rows) {
            for (column, cell) in (0..).zip(cells) {
                match cell {
                    Cell::Empty => continue,
                    Cell::Text(text) => sheet.write_string(row, column, text),
                    Cell::Number(number, format) => {
                        sheet.write_number_with_format(row, column, *number, &Format::new().set_num_format(*format))
                    }
                    Cell::Time(text) => {
                        sheet.write_datetime_with_format(row, column, ExcelDateTime::parse_from_str(text)?, &time)
                    }
                }?;
            }
        }
        sheet.set_freeze_panes(1, 0)?.autofilter(0, 0, self.rows.len() as u32, self.headings.len() as u16 - 1)?;
        sheet.set_autofit_max_width(400).autofit();
        workbook.save_to_buffer()
    }
}

/// A number format that shows at least three digits of an amount.
pub fn money_format(amount: f64) -> &'static str {
    match amount.abs() {
        0.0 | 1000.0.. => "#,##0",
        1.0.. => "#,##0.00",
        _ => "General",
    }
}

/// The same for a rate.
pub fn percent_format(rate: f64) -> &'static str {
    match rate.abs() {
        0.0 | 0.01.. => "0.00%",
        1e-4.. => "0.0000%",
        _ => "0.000000000%",
    }
}

/// CSV has no types, so such text needs a leading apostrophe. The full-width signs count in East Asian Excel.
fn looks_like_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
