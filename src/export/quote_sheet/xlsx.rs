//! The sheet as a workbook that prints on one page. The tower is drawn in cells, so it can be edited and pasted.

use super::{Line, NOT_QUOTED, QuoteSheet};
use crate::export::sheet::{money_format, percent_format};
use crate::export::words;
use rust_xlsxwriter::{Format, FormatAlign, FormatBorder, Workbook, Worksheet, XlsxError};

/// In characters: the name, the terms, and each column of figures.
const WIDTHS: [usize; 3] = [20, 58, 18];
const LINE_PIXELS: u32 = 20;
const A4: u8 = 9;
const MUTED: u32 = 0x5a_68_78;
const WASH: u32 = 0xcf_e0_ea;

impl QuoteSheet {
    pub fn xlsx(&self) -> Result<Vec<u8>, XlsxError> {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet().set_name("Quote")?;
        sheet.set_paper_size(A4).set_print_fit_to_pages(1, 1).set_screen_gridlines(false);
        sheet.set_column_width(0, WIDTHS[0] as f64)?.set_column_width(1, WIDTHS[1] as f64)?;
        sheet.set_column_range_width(2, 6, WIDTHS[2] as f64)?;
        sheet.write_with_format(0, 0, words::inert(&self.title), &Format::new().set_bold().set_font_size(16))?;
        sheet.write_with_format(1, 0, words::inert(&self.facts.join(" · ")), &Format::new().set_font_color(MUTED))?;

        let below_table = self.write_table(sheet, 3)?;
        let below_tower = self.write_tower(sheet, below_table + 1)?;
        let small = Format::new().set_font_color(MUTED).set_text_wrap().set_align(FormatAlign::Top);
        for (row, note) in (below_tower + 1..).zip(self.notes()) {
            sheet.merge_range(row, 0, row, 3, &note, &small)?;
            sheet.set_row_height_pixels(row, height_for(&note, WIDTHS[0] + WIDTHS[1] + 2 * WIDTHS[2]))?;
        }
        workbook.save_to_buffer()
    }

    /// Gives the first row that is left free.
    fn write_table(&self, sheet: &mut Worksheet, top: u32) -> Result<u32, XlsxError> {
        let heading = Format::new().set_bold().set_border_bottom(FormatBorder::Thin);
        for (column, name) in (0..).zip(self.headings()) {
            let side = if column < 2 { FormatAlign::Left } else { FormatAlign::Right };
            sheet.write_with_format(top, column, name, &heading.clone().set_align(side))?;
        }
        let (lines, plain) = (self.lines(), Format::new().set_align(FormatAlign::Top).set_text_wrap());
        let total = top + lines.len() as u32;
        for (row, line) in (top + 1..).zip(&lines) {
            write_line(sheet, row, line, if row == total { plain.clone().set_bold() } else { plain.clone() })?;
        }
        Ok(total + 1)
    }

    /// A row for each band between two floors, from the top down. Gives the first row that is left free.
    fn write_tower(&self, sheet: &mut Worksheet, top: u32) -> Result<u32, XlsxError> {
        let tower = self.tower();
        let plan = tower.plan();
        // Each floor is the lower edge of its row.
        let row_of = |floor: usize| top + (plan.floors.len() - 1 - floor) as u32;
        let label = Format::new().set_font_color(MUTED).set_align(FormatAlign::Right);
        for (i, floor) in plan.floors.iter().enumerate() {
            sheet.write_with_format(row_of(i), 0, floor.label(), &label)?;
            if let Some(above) = plan.floors.get(i + 1) {
                sheet.set_row_height_pixels(row_of(i), (above.height - floor.height) as u32 + LINE_PIXELS / 2)?;
            }
        }
        let block = Format::new().set_background_color(WASH).set_border(FormatBorder::Thin).set_border_color(MUTED);
        let block = block.set_text_wrap().set_align(FormatAlign::VerticalCenter).set_indent(1);
        for (column, storeys) in (1..).zip(&plan.columns) {
            for storey in storeys {
                let (bottom, top) = storey.band();
                let last = row_of(plan.floor_at(bottom));
                let first = row_of(plan.floor_at(top)) + 1;
                if first < last {
                    sheet.merge_range(first, column, last, column, &storey.caption(), &block)?;
                } else if first == last {
                    sheet.write_with_format(last, column, storey.caption(), &block)?;
                }
            }
        }
        Ok(row_of(0) + 1)
    }
}

fn write_line(sheet: &mut Worksheet, row: u32, line: &Line, format: Format) -> Result<(), XlsxError> {
    sheet.write_with_format(row, 0, &line.name, &format)?.write_with_format(row, 1, &line.terms, &format)?;
    sheet.set_row_height_pixels(row, height_for(&line.terms, WIDTHS[1]).max(height_for(&line.name, WIDTHS[0])))?;
    let technical = line.technical.map(|it| it.premium.value);
    let figures = [
        line.quoted_rate_on_line.map(|rate| (rate, percent_format(rate))),
        line.quoted.map(|premium| (premium, money_format(premium))),
        technical.map(|premium| (premium, money_format(premium))),
        line.ratio().map(|ratio| (ratio, percent_format(ratio))),
    ];
    for (column, figure) in (2..).zip(figures) {
        if let Some((value, digits)) = figure {
            sheet.write_with_format(row, column, value, &format.clone().set_num_format(digits))?;
        }
    }
    if line.quoted.is_none() {
        sheet.write_with_format(row, 3, NOT_QUOTED, &format.clone().set_align(FormatAlign::Right))?;
    }
    if let Some(doubt) = line.technical.and_then(|it| it.doubt()) {
        sheet.write_with_format(row, 6, format!("Technical {doubt}"), &format.set_font_color(MUTED).set_indent(1))?;
        sheet.set_column_width(6, 2.0 * WIDTHS[2] as f64)?;
    }
    Ok(())
}

/// A spreadsheet does not fit a merged row to its text, and some do not fit any row until it is edited.
fn height_for(text: &str, columns: usize) -> u32 {
    LINE_PIXELS * words::wrapped(text, columns).len().clamp(1, 25) as u32
}
