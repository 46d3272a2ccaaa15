//! Finds the table in a file: under which separator, or on which sheet.

use super::bytes::{Container, File, MOST_BYTES, MOST_PARTS};
use super::columns::header::{self, OPENING_ROWS, Sample};
use super::columns::{Header, SAMPLE_ROWS, Table};
use super::options::{Options, Separator};
use super::reading;
use super::rows::parquet::Parquet;
use super::rows::text::Text;
use super::rows::xls::Xls;
use super::rows::xlsx::Xlsx;
use super::rows::{Row, Sheet, Workbook};
use super::summary::{Form, Format};
use super::wording::{MOST_LISTED, invalid, listed, quoted};
use crate::budget::Budget;
use crate::refusal::{Cause, Choice, Refusal, Result};
use calamine::{SheetType, SheetVisible};
use clap::ValueEnum;

/// How much of a text may come before its header.
const OPENING_BYTES: u64 = 4 << 20;

pub enum Source<'a> {
    Text(Text<'a>),
    Workbook(Box<dyn Workbook + 'a>),
    Parquet(Parquet<'a>),
}

pub struct Found<'a> {
    pub source: Source<'a>,
    pub table: Table,
    pub form: Form,
}

impl Source<'_> {
    pub fn sheet(&mut self) -> &mut dyn Sheet {
        match self {
            Self::Text(text) => text,
            Self::Workbook(book) => &mut **book,
            Self::Parquet(parquet) => parquet,
        }
    }
}

pub fn open<'a>(
    file: &'a mut dyn File,
    container: Container,
    options: &'a Options,
    budget: &'a Budget,
) -> Result<Found<'a>> {
    let mut form = Form::default();
    let mut workbook = |mut book: Box<dyn Workbook + 'a>, format| -> Result<Source<'a>> {
        (form.format, form.sheet) = (format, Some(choose_sheet(&mut *book, options)?));
        Ok(Source::Workbook(book))
    };
    let mut source = match container {
        Container::Xlsx => workbook(Box::new(Xlsx::open(file, budget)?), Format::Xlsx)?,
        Container::Xls => workbook(Box::new(Xls::open(file, budget)?), Format::Xls)?,
        Container::Parquet => {
            form.format = Format::Parquet;
            Source::Parquet(Parquet::open(file, budget)?)
        }
        Container::Zip => return Err(invalid("The zip archive holds another. Send the file in that.")),
        Container::Text => {
            let mut text = Text { file, options, budget, most_bytes: OPENING_BYTES, separator: Separator::Comma };
            let separator = choose_separator(&mut text, options)?;
            form.separator = Some(separator);
            Source::Text(Text { separator, most_bytes: MOST_BYTES, ..text })
        }
    };
    // A row that cannot be read ends the sample, and is refused when its turn comes.
    let Sample { rows, is_whole } = header::sample(source.sheet(), options, SAMPLE_ROWS);
    let own_header = Options { header_row: Some(1), ..Options::default() };
    let lacking = no_table(&rows);
    let Some(header) = Header::find(rows, if container == Container::Parquet { &own_header } else { options }) else {
        return Err(is_whole.err().unwrap_or(lacking));
    };
    if header.sample.is_empty() {
        is_whole.clone()?;
    }
    form.header_row = header.row;
    Ok(Found { source, table: Table::describe(header, is_whole.unwrap_or(false), options), form })
}

/// Tries each separator on the first rows, and keeps the one that makes the most convincing table of them.
fn choose_separator(text: &mut Text, options: &Options) -> Result<Separator> {
    let (mut best, mut obstacle) = (None::<(Separator, header::Merit)>, None);
    for &separator in Separator::value_variants() {
        // Spaces also stand inside names and numbers, so they are a last resort.
        let is_needless = separator == Separator::Space && best.as_ref().is_some_and(|(_, merit)| merit.values > 0);
        if options.separator.map_or(is_needless, |chosen| chosen != separator) {
            continue;
        }
        text.separator = separator;
        let Sample { rows, is_whole } = header::sample(text, options, OPENING_ROWS);
        obstacle = obstacle.or(is_whole.err().filter(|refusal| refusal.cause != Cause::TooLarge));
        // A heading of two words does not make two columns.
        let merit = Header::find(rows, options).map(|header| header.merit());
        if let Some(merit) =
            merit.filter(|merit| separator != Separator::Space || merit.values > 0 || options.separator.is_some())
            && best.as_ref().is_none_or(|(_, best)| merit > *best)
        {
            best = Some((separator, merit));
        }
    }
    match (best, obstacle) {
        (Some((separator, _)), _) => Ok(separator),
        (None, Some(obstacle)) => Err(obstacle),
        (None, None) => Ok(options.separator.unwrap_or(Separator::Comma)),
    }
}

/// Turns to the sheet that was asked for, or else to the only visible one that holds losses.
fn choose_sheet(book: &mut dyn Workbook, options: &Options) -> Result<String> {
    let all: Vec<_> = book.sheets().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).collect();
    let is_wanted = |sheet: &&calamine::Sheet| match &options.sheet {
        Some(name) => name.trim().to_lowercase() == sheet.name.trim().to_lowercase(),
        None => sheet.visible == SheetVisible::Visible,
    };
    let wanted: Vec<&str> = all.iter().filter(is_wanted).take(MOST_PARTS).map(|sheet| sheet.name.as_str()).collect();
    let (mut with_tables, mut with_losses) = (Vec::new(), Vec::new());
    for &name in wanted.iter().filter(|_| wanted.len() > 1) {
        book.turn_to(name)?;
        let Sample { rows, is_whole } = header::sample(book, options, OPENING_ROWS);
        let is_whole = is_whole?;
        let Some(header) = Header::find(rows, options) else { continue };
        with_tables.push(name);
        if header.names_losses() || is_readable(&Table::describe(header, is_whole, options), options) {
            with_losses.push(name);
        }
    }
    let choose_among = |what: &str, names: &[&str]| {
        let choice = |name: &&str| Choice::new("sheet", name, format!("Read {}", quoted(name)));
        invalid(format!("{what}: {}. Choose one with `sheet`.", listed(names.iter().map(|name| quoted(name)))))
            .offering(names.iter().take(MOST_LISTED).map(choice))
    };
    if with_losses.len() > 1 {
        let what =
            "Several sheets hold losses, and an upload reads one, so put them on one sheet to price them together";
        return Err(choose_among(what, &with_losses));
    }
    let Some(name) = with_losses.first().or(with_tables.first()).or(wanted.first()) else {
        return Err(choose_among(
            "The workbook's sheets are",
            &all.iter().map(|sheet| sheet.name.as_str()).collect::<Vec<_>>(),
        ));
    };
    book.turn_to(name).map(|()| (*name).into())
}

/// A cover sheet with a date and a figure on it is no table of losses.
fn is_readable(table: &Table, options: &Options) -> bool {
    reading::choose(table, options).is_ok()
}

/// Why these rows are no table.
fn no_table(rows: &[Row]) -> Refusal {
    let is_one_column = rows.iter().all(|row| row.filled().count() == 1);
    let has_amounts = rows.iter().any(|row| row.filled().any(|column| row.is_number(column)));
    invalid(match rows {
        [] => "The file is empty. Send a column of losses beside one of dates, years or rates.",
        _ if is_one_column && has_amounts => {
            "The file has one column, so it lacks the year of each loss. Add a column of years, dates or rates."
        }
        _ => {
            "The file holds no table. Send a column of losses beside one of dates, years or rates. If that is what it \
             is, give its `separator` and `header_row`."
        }
    })
}
