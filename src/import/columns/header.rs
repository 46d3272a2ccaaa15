//! Finds the table in a sheet: the row that names its columns, under whatever title there is.

use super::content::Content;
use super::meaning::{Meaning, Moment};
use super::terms::{Term, Terms, without_unit};
use crate::import::options::Options;
use crate::import::rows::{MOST_COLUMNS, Place, Row};
use crate::import::values::{number, year};
use crate::import::wording::{invalid, plain};
use crate::refusal::Result;
use std::cmp::Reverse;
use std::collections::HashSet;
use std::mem::discriminant;

/// The header is looked for among this many rows that are not blank.
pub const OPENING_ROWS: usize = 200;
const SAMPLE_BYTES: usize = 4 << 20;
const LONGEST_NAME: usize = 201;

#[derive(Debug)]
pub struct Header {
    /// None if the file has no header.
    pub row: Option<usize>,
    pub names: Vec<String>,
    /// The rows before the table.
    pub titles: Vec<Row>,
    /// Its first rows.
    pub sample: Vec<Row>,
}

pub struct Sample {
    pub rows: Vec<Row>,
    /// Whether they are all that there are, or why the next cannot be read.
    pub is_whole: Result<bool>,
}

/// The first rows that a `scan` passes on, up to `most` of them.
pub fn sample(
    scan: impl FnOnce(&mut dyn FnMut(&Row) -> Result<bool>) -> Result<()>,
    options: &Options,
    most: usize,
) -> Sample {
    let (mut rows, mut bytes, mut has_room) = (Vec::new(), 0, true);
    let outcome = scan(&mut |row| {
        if row.width() > MOST_COLUMNS && row.filled().next_back() >= Some(MOST_COLUMNS) {
            return Err(invalid(format!("Row {} has more than {MOST_COLUMNS} columns. Leave some out.", row.number)));
        }
        if row.number >= options.header_row.unwrap_or(0) as usize || rows.len() < OPENING_ROWS / 2 {
            bytes += row.bytes.len() + 32 * row.width();
            rows.push(row.clone());
        }
        has_room = rows.len() < most && bytes < SAMPLE_BYTES;
        Ok(has_room)
    });
    Sample { rows, is_whole: outcome.map(|()| has_room) }
}

fn meaning_of(heading: &str) -> Meaning {
    Meaning::of(heading, Terms::of(heading), &Content::default())
}

/// The year in a name such as `2019`, `Claims 2019/20` or `FY19`.
pub fn year_in(name: &str) -> Option<i32> {
    let in_full = |word: &str| word.parse().ok().filter(|number| year::CALENDAR.contains(number));
    name.split([' ', '_']).find_map(|word| in_full(word).or_else(|| year::parse(word)))
}

/// What these headings would mean, going by their words alone.
struct Named(Vec<Meaning>);

impl Named {
    fn of(names: impl Iterator<Item = impl AsRef<str>>) -> Self {
        Self(names.map(|name| meaning_of(name.as_ref())).filter(|meaning| *meaning != Meaning::Unknown).collect())
    }

    fn kinds(&self) -> usize {
        self.0.iter().map(discriminant).collect::<HashSet<_>>().len()
    }

    fn has_amounts(&self) -> bool {
        self.0.iter().any(|meaning| matches!(meaning, Meaning::Amount(_)))
    }

    fn is_of_losses(&self) -> bool {
        let says_how_often = |meaning: &Meaning| matches!(meaning, Meaning::Rate | Meaning::Frequency);
        self.has_amounts() && self.0.iter().any(|meaning| meaning.says_when() || says_how_often(meaning))
    }
}

/// How convincing a table is.
#[derive(PartialEq, PartialOrd)]
pub struct Merit {
    kinds_named: usize,
    /// Rows of the right width that hold two values or more.
    regular_rows: usize,
    pub values: usize,
}

impl Header {
    pub fn find(mut rows: Vec<Row>, options: &Options) -> Option<Self> {
        if let Some((index, names)) = options.header_row.is_none().then(|| in_two_rows(&rows)).flatten() {
            let (sample, row) = (rows.split_off(index + 1), rows.pop()?);
            return Some(Self { row: Some(row.number), names, titles: rows, sample });
        }
        let index = match options.header_row {
            None => likeliest_header(&rows),
            Some(0) => None,
            Some(number) => Some(rows.iter().position(|row| row.number == number as usize)?),
        };
        let Some(index) = index else {
            let sample = rows.split_off(rows.iter().position(|row| row.filled().count() >= 2)?);
            return Some(Self { row: None, names: vec![String::new(); sample[0].width()], titles: rows, sample });
        };
        let (sample, row) = (rows.split_off(index + 1), rows.pop()?);
        Some(Self { row: Some(row.number), names: headings(&row), titles: rows, sample })
    }

    /// These rows under a header that stands further up.
    pub fn over(mut rows: Vec<Row>, above: Self) -> Option<Self> {
        let sample = rows.split_off(rows.iter().position(|row| row.filled().count() >= 2)?);
        Some(Self { row: None, names: above.names, titles: rows, sample })
    }

    /// A list of losses, whose heading is its title. It has no losses if the heading is all there is.
    pub fn of_one_column(mut rows: Vec<Row>) -> Option<Self> {
        let is_title = |row: &Row| !row.is_number(0) || year_in(&row.text(0)).is_some();
        let heading = rows
            .iter()
            .position(|row| year_in(&row.text(0)).is_some())
            .filter(|it| rows[..*it].iter().all(is_title))?;
        let sample = rows.split_off(heading + 1);
        Some(Self { row: Some(rows[heading].number), names: vec!["Loss".into()], titles: rows, sample })
    }

    /// Whether two headings name one column, as `DOL` and `Date of loss` do, or `Paid (EUR)` and `Paid (USD)`.
    pub fn mean_the_same(a: &str, b: &str) -> bool {
        const QUALIFIERS: [Term; 6] = [Term::Scale, Term::Net, Term::GroundUp, Term::Adjusted, Term::Share, Term::With];
        let is_qualified_alike = QUALIFIERS.iter().all(|term| Terms::of(a).has(*term) == Terms::of(b).has(*term));
        let sense = |name: &str| match meaning_of(name) {
            Meaning::Date(Moment::Unstated) => Meaning::Date(Moment::Loss),
            meaning => meaning,
        };
        let meaning = sense(a);
        let is_telling = meaning.says_when() || matches!(meaning, Meaning::Amount(_) | Meaning::ClaimId);
        is_qualified_alike && (without_unit(a) == without_unit(b) || (is_telling && meaning == sense(b)))
    }

    /// Whether two tables have the same columns of amounts and of dates, and some of the first.
    pub fn are_alike(a: &[String], b: &[String]) -> bool {
        let matters = |name: &&String| meaning_of(name).says_when() || matches!(meaning_of(name), Meaning::Amount(_));
        let is_same = |a: &str, b: &str| plain(a) == plain(b) || Self::mean_the_same(a, b);
        let within = |a: &[String], b: &[String]| a.iter().filter(matters).all(|a| b.iter().any(|b| is_same(a, b)));
        Named::of(a.iter()).has_amounts() && within(a, b) && within(b, a)
    }

    pub fn names_amounts(&self) -> bool {
        Named::of(self.names.iter()).has_amounts()
    }

    /// Whether a row stands above the losses, as a title or as the header itself.
    pub fn precedes(&self, row: &Row) -> bool {
        if row.place == Place::Unstated { row.number < self.start() } else { row.place == Place::Title }
    }

    pub fn merit(&self) -> Merit {
        let fitting = self.sample.iter().filter(|row| row.width() == self.names.len());
        let values: Vec<usize> = fitting.map(Row::values).filter(|values| *values >= 2).collect();
        Merit {
            kinds_named: Named::of(self.names.iter()).kinds(),
            regular_rows: values.len(),
            values: values.iter().sum(),
        }
    }

    pub fn names_losses(&self) -> bool {
        Named::of(self.names.iter()).is_of_losses()
    }

    /// The number of the first row that may hold a loss.
    pub fn start(&self) -> usize {
        self.row.map_or_else(|| self.sample.first().map_or(1, |row| row.number), |row| row + 1)
    }
}

fn headings(row: &Row) -> Vec<String> {
    let name = |column| row.text(column).chars().filter(|letter| *letter != '\0').take(LONGEST_NAME).collect();
    (0..row.width()).map(name).collect()
}

/// A row that repeats only `Paid` and `O/S`, or only years, is told apart by merged cells in the row above. Gives its
/// index, and the headings of both rows together.
fn in_two_rows(rows: &[Row]) -> Option<(usize, Vec<String>)> {
    const DEEPEST: usize = 20;
    let joined = |index: usize| {
        let (upper, lower) = (&rows[index - 1], headings(&rows[index]));
        let repeats = |name: &String| !name.is_empty() && lower.iter().filter(|other| *other == name).count() > 1;
        let is_of_amounts = |name: &String| matches!(meaning_of(name), Meaning::Amount(_)) || year_in(name).is_some();
        let repeated: Vec<&String> = lower.iter().filter(|name| repeats(name)).collect();
        if repeated.len() < 4 || !repeated.into_iter().all(is_of_amounts) || rows[index].number != upper.number + 1 {
            return None;
        }
        let heading = |(column, own): (usize, &String)| match upper.filled().rfind(|it| *it <= column) {
            Some(merged) if repeats(own) => format!("{own} {}", upper.text(merged)),
            _ if own.is_empty() => upper.text(column).into(),
            _ => own.clone(),
        };
        let names = lower.iter().enumerate().map(heading).map(|name| name.chars().take(LONGEST_NAME).collect());
        let names: Vec<String> = names.collect();
        let are_distinct = (1..names.len()).all(|i| names[i].is_empty() || !names[..i].contains(&names[i]));
        (are_distinct && Named::of(names.iter()).is_of_losses()).then_some((index, names))
    };
    (1..rows.len().min(DEEPEST)).find_map(joined)
}

/// The row of words that names the most kinds of column, and then the fullest.
fn likeliest_header(rows: &[Row]) -> Option<usize> {
    let mut rows_with_values = 0;
    let merit = |(index, row): (usize, &Row)| {
        let (filled, values) = (row.filled().count(), row.values());
        // A header may hold a year or two, but not once the losses have begun.
        rows_with_values += usize::from(values >= 2);
        if filled < 2 || (values > 0 && rows_with_values > 10) {
            return None;
        }
        let named = Named::of(row.filled().map(|column| row.text(column)));
        let heads_stages = is_series(row) && (rows_with_values == 1 || named.0.iter().any(|it| it.says_when()));
        let is_fit = values == 0 || heads_stages || (filled >= values + 2 && named.is_of_losses());
        is_fit.then(|| (named.kinds(), filled, Reverse(index)))
    };
    rows.iter().take(OPENING_ROWS).enumerate().filter_map(merit).max().map(|(.., Reverse(index))| index)
}

/// Whether a row's values are a triangle's stages or a run of years: `12, 24, 36`, `2018, 2019, 2020`, or dates.
fn is_series(row: &Row) -> bool {
    const LONGEST_STEP: f64 = 12.0;
    let values: Vec<usize> = row.filled().filter(|&column| row.is_number(column) || row.is_date(column)).collect();
    let whole = |column: &usize| match number::parse(row.cell(*column))?.value {
        number::Value::Plain(number) if number.fract() == 0.0 => Some(number),
        _ => None,
    };
    let is_even = values.iter().map(whole).collect::<Option<Vec<f64>>>().is_some_and(|numbers| {
        let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let are_years = numbers.iter().all(|number| year::CALENDAR.contains(&(*number as i32)));
        let is_headed = are_years || values.len() < row.filled().count();
        is_headed && steps.iter().all(|step| *step == steps[0] && (1.0..=LONGEST_STEP).contains(&step.abs()))
    });
    let are_dates = values.iter().all(|&column| row.is_date(column) && !row.is_number(column));
    values.len() >= 3 && (is_even || are_dates)
}
