//! Finds the table in a file: under which separator, on which sheets, and in which of their cells.

mod beside;
mod joined;
mod part;
mod sheets;

use super::bytes::{Container, File, MOST_BYTES};
use super::columns::header::{self, OPENING_ROWS, Sample};
use super::columns::{Column, Header, Kind, Meaning, Part, SAMPLE_ROWS, Table};
use super::options::{Options, Separator};
use super::range::{MOST_TABLES, Range};
use super::reading::Reading;
use super::rows::parquet::Parquet;
use super::rows::text::Text;
use super::rows::xls::Xls;
use super::rows::xlsx::Xlsx;
use super::rows::{Row, Sheet, Workbook};
use super::summary::{Basis, ColumnUse, Form, Format, Role};
use super::wording::{MOST_LISTED, invalid};
use crate::budget::Budget;
use crate::refusal::{Cause, Choice, Refusal, Result, Warning};
use beside::Beside;
use clap::ValueEnum;
use joined::{Gap, Opened};
use part::Location;

/// How much of a text may come before its header.
const OPENING_BYTES: u64 = 4 << 20;

/// Text stands apart, since it can be read on all cores.
pub enum Source<'a> {
    Text(Text<'a>),
    Other(Box<dyn Sheet + 'a>),
}

pub struct Found<'a> {
    pub source: Source<'a>,
    pub table: Table,
    pub form: Form,
    pub warnings: Vec<Warning>,
    /// How many tables were joined, and the columns that they lack.
    tables: usize,
    gaps: Vec<Gap>,
}

impl<'a> Source<'a> {
    pub fn sheet(&mut self) -> &mut dyn Sheet {
        match self {
            Self::Text(text) => text,
            Self::Other(sheet) => &mut **sheet,
        }
    }

    fn boxed(self) -> Box<dyn Sheet + 'a> {
        match self {
            Self::Text(text) => Box::new(text),
            Self::Other(sheet) => sheet,
        }
    }
}

pub fn find<'a>(
    file: &'a mut dyn File,
    container: Container,
    options: &'a Options,
    budget: &'a Budget,
) -> Result<Found<'a>> {
    let ranges = options.range.as_deref().map_or(Ok(vec![Range::WHOLE]), Range::list)?;
    let mut file = OpenFile::of(file, container, options, budget)?;
    if file.sheets.len() > 1 || options.range.is_some() || options.fill_down.is_some() {
        return file.join(&ranges, options);
    }
    let table = file.whole_table(options)?;
    // One who names the columns has said which table is meant.
    match if options.names_loss() { Beside::Nothing } else { beside::find(&table) } {
        Beside::Nothing => {
            Ok(Found { source: file.source, table, form: file.form, warnings: vec![], tables: 1, gaps: vec![] })
        }
        Beside::Rivals(refusal) => Err(refusal),
        Beside::Other { losses } => {
            let message = format!("Only columns {losses} were read, since another table stands beside them.");
            let warning = Warning::new("other_table_left_out", message + " To read other cells, give `range`.");
            Ok(Found { warnings: vec![warning], ..file.join(&[losses], options)? })
        }
    }
}

impl Found<'_> {
    /// Each of several tables must have the columns that a figure rests on. Of those that the user has named as the
    /// loss, one is enough.
    pub fn check_gaps(&self, reading: &Reading) -> Result<()> {
        let lacks = |table: &str, column: usize| self.gaps.iter().any(|gap| gap.table == table && gap.column == column);
        let matters = |gap: &&Gap| match &reading.uses[gap.column] {
            ColumnUse { read_as: Role::Loss, by: Some(Basis::Option), .. } => {
                reading.losses.iter().all(|column| lacks(&gap.table, *column))
            }
            other => !matches!(other.read_as, Role::Unused | Role::Label | Role::Id),
        };
        let Some(Gap { table, column }) = self.gaps.iter().find(matters) else { return Ok(()) };
        // A column that stands in just the tables which lack this one may be the same under another name.
        let takes_its_place = |other: &usize| {
            let has_one = |gap: &Gap| lacks(&gap.table, *column) != lacks(&gap.table, *other);
            let Column { meaning, content, .. } = &self.table.columns[*other];
            let is_amount = matches!(meaning, Meaning::Amount(_) | Meaning::Unknown) && content.kind == Kind::Numbers;
            let of_either = self.gaps.iter().filter(|gap| [*column, *other].contains(&gap.column));
            is_amount && of_either.clone().count() == self.tables && of_either.clone().all(has_one)
        };
        let all = || (0..reading.uses.len()).filter(|_| reading.losses.contains(column));
        let renamed = all().filter(takes_its_place).map(|other| [&reading.losses[..], &[other]].concat());
        // Closed claims have only what was paid.
        let of_part = |part| all().find(|it| self.table.columns[*it].meaning == Meaning::Amount(part));
        let in_parts = of_part(Part::Paid).filter(|paid| !lacks(table, *paid)).zip(of_part(Part::Outstanding));
        let adding = |columns: Vec<usize>| {
            let value = columns.iter().map(|it| self.table.reference(*it)).collect::<Vec<_>>().join(",");
            Choice::new("loss_columns", value, format!("Add what each has of {}", self.table.labels(&columns)))
        };
        let others = renamed.chain(in_parts.map(|(paid, unpaid)| vec![paid, unpaid]));
        Err(invalid(format!(
            "There is no column {} in {table}. Name each table's amounts in `loss_columns`, or leave that table out. \
             Uploads with the same `years` can be combined in a request.",
            self.table.label(*column)
        ))
        .offering(others.take(MOST_LISTED).map(adding)))
    }
}

struct OpenFile<'a> {
    source: Source<'a>,
    /// Those to be read, or one without a name if the file is no workbook.
    sheets: Vec<Option<String>>,
    form: Form,
}

impl<'a> OpenFile<'a> {
    fn of(file: &'a mut dyn File, container: Container, options: &'a Options, budget: &'a Budget) -> Result<Self> {
        let workbook = |mut book: Box<dyn Workbook + 'a>, format| {
            let sheets = sheets::choose(&mut *book, options)?;
            book.turn_to(&sheets[0])?;
            let form = Form { format, sheet: Some(sheets.join(", ")), ..Form::default() };
            Ok(Self { source: Source::Other(book), sheets: sheets.into_iter().map(Some).collect(), form })
        };
        let (source, form) = match container {
            Container::Xlsx => return workbook(Box::new(Xlsx::open(file, budget)?), Format::Xlsx),
            Container::Xls => return workbook(Box::new(Xls::open(file, budget)?), Format::Xls),
            Container::Zip => return Err(invalid("The zip archive holds another. Send the file in that.")),
            Container::Parquet => (
                Source::Other(Box::new(Parquet::open(file, budget)?)),
                Form { format: Format::Parquet, ..Form::default() },
            ),
            Container::Text => {
                let mut text = Text { file, options, budget, most_bytes: OPENING_BYTES, separator: Separator::Comma };
                let separator = choose_separator(&mut text, options)?;
                let form = Form { separator: Some(separator), ..Form::default() };
                (Source::Text(Text { separator, most_bytes: MOST_BYTES, ..text }), form)
            }
        };
        Ok(Self { source, sheets: vec![None], form })
    }

    fn whole_table(&mut self, options: &Options) -> Result<Table> {
        // A row that cannot be read ends the sample, and is refused when its turn comes.
        let Sample { rows, is_whole } = header::sample(|each| self.source.sheet().scan(each), options, SAMPLE_ROWS);
        let own_header = Options { header_row: Some(1), ..Options::default() };
        let (lacking, is_parquet) = (no_table(&rows), matches!(self.form.format, Format::Parquet));
        let Some(header) = Header::find(rows, if is_parquet { &own_header } else { options }) else {
            return Err(is_whole.err().unwrap_or(lacking));
        };
        if header.sample.is_empty() {
            is_whole.clone()?;
        }
        self.form.header_row = header.row;
        Ok(Table::describe(header, is_whole.unwrap_or(false), options))
    }

    /// These ranges of each sheet, as one table.
    fn join(self, ranges: &[Range], options: &Options) -> Result<Found<'a>> {
        let tables = self.sheets.len() * ranges.len();
        if tables > MOST_TABLES {
            let detail = format!("`sheet` and `range` name more than the limit of {MOST_TABLES} tables. Name fewer.");
            return Err(invalid(detail));
        }
        let on_sheet = |sheet: &Option<String>| -> Vec<Location> {
            ranges.iter().map(|&range| Location { sheet: sheet.clone(), range }).collect()
        };
        let locations = self.sheets.iter().flat_map(on_sheet).collect();
        let Opened { joined, header, is_seen_whole, gaps } = joined::open(self.source.boxed(), locations, options)?;
        let form = Form { header_row: header.row, ..self.form };
        let table = Table::describe(header, is_seen_whole, options);
        Ok(Found { source: Source::Other(Box::new(joined)), table, form, warnings: Vec::new(), tables, gaps })
    }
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
        let Sample { rows, is_whole } = header::sample(|each| text.scan(each), options, OPENING_ROWS);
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
