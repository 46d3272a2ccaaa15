//! Several tables read as one, with their columns matched by heading. A further column says which table a row is of.

use super::part::{Location, Part};
use crate::import::columns::{Header, SAMPLE_ROWS, Sense, Term, Terms, without_unit};
use crate::import::options::Options;
use crate::import::rows::{MOST_COLUMNS, Place, Row, Sheet};
use crate::import::values::Currency;
use crate::import::wording::{invalid, listed, plain, quoted};
use crate::refusal::Result;

pub struct Joined<'a> {
    sheet: Box<dyn Sheet + 'a>,
    tables: Vec<Mapped>,
    /// The columns whose empty cells stand for the value above.
    filled_down: Vec<usize>,
}

/// A table, with the way from its own columns to the joined ones.
struct Mapped {
    part: Part,
    /// For each joined column, which of its own that is.
    sources: Vec<Option<usize>>,
    /// What all its rows have in the further columns.
    constants: Vec<String>,
}

pub struct Opened<'a> {
    pub joined: Joined<'a>,
    pub header: Header,
    pub is_seen_whole: bool,
    pub gaps: Vec<Gap>,
}

/// A column that one of the tables lacks.
#[derive(Debug)]
pub struct Gap {
    pub table: String,
    pub column: usize,
}

pub fn open<'a>(mut sheet: Box<dyn Sheet + 'a>, locations: Vec<Location>, options: &Options) -> Result<Opened<'a>> {
    let rows_each = SAMPLE_ROWS / locations.len();
    let parts = locations.into_iter().map(|location| Part::open(&mut *sheet, location, rows_each, options));
    let parts: Vec<Part> = parts.collect::<Result<_>>()?;
    let (mut headings, mut sources) = (Vec::new(), Vec::new());
    for part in &parts {
        sources.push(match_columns(&mut headings, &part.header.names));
        if headings.len() > MOST_COLUMNS {
            return Err(invalid(format!(
                "The tables have more than {MOST_COLUMNS} different columns. Name fewer tables."
            )));
        }
    }
    let mut names: Vec<String> = headings.into_iter().map(|heading| heading.name).collect();
    let mapped = |(part, mut sources): (Part, Vec<_>)| {
        sources.resize(names.len(), None);
        Mapped { part, sources, constants: Vec::new() }
    };
    let mut tables: Vec<Mapped> = parts.into_iter().zip(sources).map(mapped).collect();
    if tables.len() > 1 {
        name_tables(&mut tables, &mut names);
        state_currencies(&mut tables, &mut names);
    }
    let filled_down = options.fill_down.iter().flat_map(|list| list.split(',')).map(|name| column_called(name, &names));
    let joined = Joined { filled_down: filled_down.collect::<Result<_>>()?, sheet, tables };

    let mut header = Header { row: joined.tables[0].part.header.row, names, titles: Vec::new(), sample: Vec::new() };
    let mut gaps = Vec::new();
    for table in &joined.tables {
        let mut above = Row::default();
        for row in &table.part.header.sample {
            above = table.map(row, &above, &joined.filled_down);
            header.sample.push(above.clone());
        }
        header.titles.extend(table.part.header.titles.iter().cloned());
        let lacking = (0..table.sources.len()).filter(|column| table.sources[*column].is_none());
        gaps.extend(lacking.map(|column| Gap { table: table.part.location.to_string(), column }));
    }
    Ok(Opened { is_seen_whole: joined.tables.iter().all(|table| table.part.is_seen_whole), joined, header, gaps })
}

fn column_called(wanted: &str, names: &[String]) -> Result<usize> {
    let by_number = || wanted.trim().parse::<usize>().ok()?.checked_sub(1).filter(|column| *column < names.len());
    names.iter().position(|name| !name.is_empty() && plain(name) == plain(wanted)).or_else(by_number).ok_or_else(|| {
        let (wanted, names) = (quoted(wanted), listed(names.iter().map(|name| quoted(name))));
        invalid(format!("`fill_down` has {wanted}, which names no column. The columns are {names}."))
    })
}

struct Heading {
    name: String,
    plain: String,
    sense: Option<Sense>,
}

/// For each of the `joined` headings, which of a table's `own` it is. Those that are new join the list.
fn match_columns(joined: &mut Vec<Heading>, own: &[String]) -> Vec<Option<usize>> {
    let heading = |name: &String| Heading { name: name.clone(), plain: plain(name), sense: Sense::of(name) };
    let mut unmatched: Vec<(usize, Heading)> = own.iter().map(heading).enumerate().collect();
    let mut sources = vec![None; joined.len()];
    let by_name = |a: &Heading, b: &Heading| a.plain == b.plain;
    let by_sense = |a: &Heading, b: &Heading| a.sense.is_some() && a.sense == b.sense;
    for is_same in [by_name, by_sense] {
        unmatched.retain(|(column, own)| {
            let found = (0..joined.len()).find(|&it| sources[it].is_none() && is_same(&joined[it], own));
            found.inspect(|found| sources[*found] = Some(*column)).is_none()
        });
    }
    for (column, heading) in unmatched {
        joined.push(heading);
        sources.push(Some(column));
    }
    sources
}

/// Words that all the names share are left out, so that `Claims 2019` and `Claims 2020` are years.
fn name_tables(tables: &mut [Mapped], names: &mut Vec<String>) {
    let are_sheets = tables.iter().all(|table| table.part.location.range == tables[0].part.location.range);
    let full: Vec<String> = tables.iter().map(|table| table.part.name(are_sheets)).collect();
    let words = |name: &str| name.split([' ', '_']).map(String::from).collect::<Vec<_>>();
    let is_shared = |word: &String| full.iter().all(|name| words(name).contains(word));
    for (table, name) in tables.iter_mut().zip(&full) {
        let own: Vec<String> = words(name).into_iter().filter(|word| !is_shared(word)).collect();
        table.constants.push(if own.is_empty() { name.clone() } else { own.join(" ") });
    }
    names.push(if are_sheets { "Sheet" } else { "Table" }.into());
}

/// Where the tables' headings or titles name different currencies, a column of currencies takes their place.
fn state_currencies(tables: &mut [Mapped], names: &mut Vec<String>) {
    let stated: Vec<Option<Currency>> = tables.iter().map(|table| table.part.currency()).collect();
    let mut known = stated.iter().flatten();
    if known.next().is_none_or(|first| known.all(|other| other == first)) {
        return;
    }
    let has_column = names.iter().any(|name| Terms::of(name).has(Term::Money));
    names.iter_mut().filter(|name| Terms::of(name).currency.is_some()).for_each(|name| *name = without_unit(name));
    names.push(if has_column { "Currency of the table" } else { "Currency" }.into());
    for (table, currency) in tables.iter_mut().zip(stated) {
        table.constants.push(currency.map(|currency| currency.to_string()).unwrap_or_default());
    }
}

impl Mapped {
    /// `above` is the last row that was mapped.
    fn map(&self, row: &Row, above: &Row, filled_down: &[usize]) -> Row {
        let mut mapped = Row::at(row.number, Place::Body);
        // A title, a note or a repeated header must stay as it is, to be known for one.
        let has_values = row.values() > 0 && row.number >= self.part.header.start();
        for (column, source) in self.sources.iter().enumerate() {
            let source = source.unwrap_or(usize::MAX);
            match has_values && row.cell(source).is_empty() && filled_down.contains(&column) {
                true => mapped.copy_cell(above, column),
                false => mapped.copy_cell(row, source),
            }
        }
        self.constants.iter().for_each(|text| mapped.put_text(if has_values { text } else { "" }));
        // Cells past the header show that a row has slipped.
        let past_header = row.filled().filter(|column| *column >= self.part.header.names.len());
        past_header.for_each(|column| mapped.copy_cell(row, column));
        mapped
    }
}

impl Sheet for Joined<'_> {
    fn scan(&mut self, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
        let (is_one, mut goes_on) = (self.tables.len() == 1, true);
        for table in &self.tables {
            let Part { location, header, .. } = &table.part;
            let (mut above, start) = (Row::default(), header.start());
            let mut pass_on = |row: &Row| {
                if Some(row.number) != header.row {
                    let mut mapped = table.map(row, &above, &self.filled_down);
                    mapped.place = if row.number < start { Place::Title } else { Place::Body };
                    goes_on = each(&mapped)?;
                    if mapped.place == Place::Body && mapped.values() > 0 {
                        above = mapped;
                    }
                }
                Ok(goes_on)
            };
            let scanned = location.scan(&mut *self.sheet, &mut pass_on).and_then(|()| {
                let mut end = Row::at(location.range.last_row, Place::End);
                end.put_text(&location.to_string());
                goes_on = goes_on && each(&end)?;
                Ok(())
            });
            scanned.map_err(
                |refusal| if is_one { refusal } else { refusal.with_cure(&format!("It is in {location}.")) },
            )?;
            if !goes_on {
                break;
            }
        }
        Ok(())
    }

    fn counts_from_1904(&self) -> bool {
        self.sheet.counts_from_1904()
    }
}
