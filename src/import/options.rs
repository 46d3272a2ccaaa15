//! What a user can say about a file: the same in a query and on the command line.

use super::wording::{invalid, quoted};
use crate::refusal::Result;
use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa::openapi::{ObjectBuilder, RefOr, Schema, Type};

/// The most years in a table, as in a JSON portfolio.
pub const MOST_YEARS: usize = 50_000_000;

/// How to read a loss file. Most files need none of these.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Deserialize, ToSchema)]
#[command(about = None, long_about = None, next_help_heading = "Reading a loss file")]
pub struct Options {
    /// What to call the portfolio. By default, the name of an uploaded file.
    #[arg(skip)]
    #[schema(max_length = 200)]
    pub name: Option<String>,
    /// How many years the file covers, also those without a loss. In an Oasis file, how many periods. In an event
    /// table, how many years its counts are for.
    #[arg(long)]
    #[schema(minimum = 1, maximum = 50000000)]
    pub years: Option<u32>,
    /// How many samples of each period an Oasis run drew. By default, the largest `SampleId`.
    #[arg(long)]
    #[schema(minimum = 1, maximum = 50000000)]
    pub samples: Option<u32>,
    /// Which `SummaryId` to read, if an Oasis file has several, or `all` to add them event by event.
    #[arg(long, value_name = "ID")]
    #[schema(pattern = "^(all|[0-9]{1,9})$", max_length = 10)]
    pub summary_id: Option<String>,
    /// Which of an Oasis file's two results to read. By default, the sampled one.
    #[arg(long)]
    pub sample_type: Option<SampleType>,
    /// The column of losses, or of each event's mean loss. A column is given by its name, or its number from 1.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub loss_column: Option<String>,
    /// Columns that add up to the loss, separated by commas. One with a minus is taken off, as in `Paid,O/S,-Salvage`.
    #[arg(long, value_name = "COLUMNS")]
    #[schema(max_length = 1000)]
    pub loss_columns: Option<String>,
    /// A triangle's columns of valuations, oldest first and separated by commas. The last that is filled is the loss.
    /// Columns of one valuation, such as `Paid 2020,O/S 2020`, are added.
    #[arg(long, value_name = "COLUMNS")]
    #[schema(max_length = 4000)]
    pub latest_of: Option<String>,
    /// The column of dates of loss.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub date_column: Option<String>,
    /// The column of years, trials or periods.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub year_column: Option<String>,
    /// The column of days of the year, or of the month if there is a column of months.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub day_column: Option<String>,
    /// The column of times, as the part of the year gone by.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub time_column: Option<String>,
    /// The column of each year's probability, or in an event table that of each outcome of an event.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub weight_column: Option<String>,
    /// The column of each event's yearly rate.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub rate_column: Option<String>,
    /// The column of each event's standard deviation, or the columns of its parts, separated by commas.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub sd_column: Option<String>,
    /// The column of each event's largest possible loss.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub exposure_column: Option<String>,
    /// The column that tells one claim from another.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub claim_column: Option<String>,
    /// The column that names each loss's event.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub event_column: Option<String>,
    /// The column of valuation dates or development periods.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub as_at_column: Option<String>,
    /// The column of the amounts' currencies.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub currency_column: Option<String>,
    /// The column of each risk's sum insured.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub sum_insured_column: Option<String>,
    /// The column of the cedent's shares, by which each loss and sum insured is multiplied.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub share_column: Option<String>,
    /// In a risk profile, the column of each band's total sum insured.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub total_sum_insured_column: Option<String>,
    /// In a risk profile, the column of each band's premium.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub premium_column: Option<String>,
    /// In a risk profile, the column of each band's number of risks.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub risks_column: Option<String>,
    /// A risk profile's loss ratio. This is a fraction: 0.6 is 60%.
    #[arg(long, value_name = "RATIO")]
    #[schema(exclusive_minimum = 0, maximum = 5)]
    pub loss_ratio: Option<f64>,
    /// The c of a risk profile's Swiss Re exposure curve, such as 3.
    #[arg(long, value_name = "C")]
    #[schema(minimum = 0)]
    pub swiss_re: Option<f64>,
    /// What several rows of one claim are: payments to `add`, or valuations of which the `latest` counts.
    #[arg(long)]
    pub claim_rows: Option<ClaimRows>,
    /// What each currency's amounts are multiplied by, such as `EUR:1,USD:0.9`.
    #[arg(long, value_name = "RATES")]
    #[schema(max_length = 4000)]
    pub exchange_rates: Option<String>,
    /// Keeps only the rows with this value, as in `Perspective:GR`. It may repeat: a row needs one of the values given
    /// for each column.
    #[arg(long = "where", value_name = "COLUMN:VALUE")]
    #[serde(rename = "where", default)]
    #[schema(max_items = 32)]
    pub conditions: Vec<String>,
    /// Leaves out the rows with this value, as in `Status:Void`. It may repeat.
    #[arg(long, value_name = "COLUMN:VALUE")]
    #[serde(default)]
    #[schema(max_items = 32)]
    pub without: Vec<String>,
    /// Takes the amounts of the rows with this value as negative, as in `Type:Recovery`. It may repeat.
    #[arg(long, value_name = "COLUMN:VALUE")]
    #[serde(default)]
    #[schema(max_items = 32)]
    pub subtract: Vec<String>,
    /// The month and day on which each treaty year begins, such as `07-01`.
    #[arg(long, value_name = "MM-DD")]
    #[schema(max_length = 10)]
    pub year_start: Option<String>,
    /// Rows to leave out and count: `negative`, `empty`, `isolated` or `copies`, with commas between.
    #[arg(long, value_name = "KINDS")]
    #[schema(max_length = 100)]
    pub skip: Option<String>,
    /// Columns to pass over, separated by commas.
    #[arg(long, value_name = "COLUMNS")]
    #[schema(max_length = 1000)]
    pub ignore: Option<String>,
    /// The decimal mark, if the numbers do not show it.
    #[arg(long)]
    pub decimal: Option<Decimal>,
    /// Whether `K`, `M` and `B` after an amount stand for thousands, millions and billions.
    #[arg(long)]
    pub abbreviations: Option<bool>,
    /// The order of day, month and year, if the dates do not show it.
    #[arg(long)]
    pub date_order: Option<DateOrder>,
    /// What separates the cells of a text file.
    #[arg(long)]
    pub separator: Option<Separator>,
    /// The encoding of a text file, such as `windows-1251`. By default Unicode, or else `windows-1252`.
    #[arg(long)]
    #[schema(max_length = 1000)]
    pub encoding: Option<String>,
    /// The row that names the columns, counted from 1, or 0 if none does.
    #[arg(long, value_name = "ROW")]
    #[schema(maximum = 10000)]
    pub header_row: Option<u32>,
    /// Which of a workbook's sheets to read: one, several separated by commas, or `all` that hold losses.
    #[arg(long)]
    #[schema(max_length = 1000)]
    pub sheet: Option<String>,
    /// The cells to read, such as `A4:D20`, the rows `4:20` or the columns `A:D`. Several tables are added, with commas
    /// between.
    #[arg(long, value_name = "CELLS")]
    #[schema(max_length = 4000)]
    pub range: Option<String>,
    /// Columns in which an empty cell stands for the value above it, separated by commas.
    #[arg(long, value_name = "COLUMNS")]
    #[schema(max_length = 1000)]
    pub fill_down: Option<String>,
    /// What the last row is, if it has no label and yet equals the sum of the others.
    #[arg(long)]
    pub last_row: Option<LastRow>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum SampleType {
    #[serde(alias = "1")]
    #[value(alias = "1")]
    Analytical,
    #[default]
    #[serde(alias = "2")]
    #[value(alias = "2")]
    Sampled,
}

/// Oasis's own numbers do as well as the words.
impl utoipa::PartialSchema for SampleType {
    fn schema() -> RefOr<Schema> {
        ObjectBuilder::new().schema_type(Type::String).enum_values(Some(["sampled", "analytical", "2", "1"])).into()
    }
}

impl ToSchema for SampleType {}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Separator {
    Comma,
    Semicolon,
    Tab,
    Pipe,
    Space,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum LastRow {
    Loss,
    Total,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ToSchema, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum ClaimRows {
    Add,
    Latest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Summaries {
    /// The file must have only one.
    Unstated,
    One(i32),
    All,
}

/// Which rows the user has asked to leave out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Skip {
    pub negative: bool,
    pub empty: bool,
    /// Those whose year lies far from all the others, as a stand-in for an unknown date does.
    pub isolated: bool,
    /// Those with the date and the very amount of an earlier one.
    pub copies: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct YearStart {
    pub month: i8,
    pub day: i8,
}

impl Separator {
    pub(super) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Pipe => b'|',
            Self::Space => b' ',
        }
    }
}

impl Options {
    pub(super) fn names_loss(&self) -> bool {
        self.loss_column.is_some() || self.loss_columns.is_some() || self.latest_of.is_some()
    }

    pub(super) fn summaries(&self) -> Result<Summaries> {
        match self.summary_id.as_deref().map(str::trim) {
            None => Ok(Summaries::Unstated),
            Some(word) if word.eq_ignore_ascii_case("all") => Ok(Summaries::All),
            Some(id) => {
                id.parse().ok().filter(|id| *id >= 0).map(Summaries::One).ok_or_else(|| {
                    invalid(format!("`summary_id` must be a whole number or `all`, not {}.", quoted(id)))
                })
            }
        }
    }

    pub(super) fn skipped(&self) -> Result<Skip> {
        let mut skip = Skip::default();
        for kind in self.skip.iter().flat_map(|kinds| kinds.split(',')) {
            match kind.trim().to_lowercase().as_str() {
                "negative" => skip.negative = true,
                "empty" => skip.empty = true,
                "isolated" => skip.isolated = true,
                "copies" => skip.copies = true,
                _ => {
                    let kinds = "`negative`, `empty`, `isolated` and `copies`";
                    return Err(invalid(format!("`skip` takes {kinds}, not {}.", quoted(kind))));
                }
            }
        }
        Ok(skip)
    }

    pub(super) fn start_of_year(&self) -> Result<Option<YearStart>> {
        let Some(text) = &self.year_start else { return Ok(None) };
        // A day that every year has.
        let date = format!("2001-{}", text.trim()).parse::<jiff::civil::Date>().map_err(|_| {
            invalid(format!("`year_start` is {}. Give the month and the day, as in `07-01`.", quoted(text)))
        })?;
        Ok(Some(YearStart { month: date.month(), day: date.day() }))
    }

    pub fn check(&self) -> Result<()> {
        for (name, count) in [("years", self.years), ("samples", self.samples)] {
            if let Some(count) = count.filter(|count| !(1..=MOST_YEARS).contains(&(*count as usize))) {
                return Err(invalid(format!("`{name}` must be from 1 to {MOST_YEARS}, not {count}.")));
            }
        }
        if self.loss_ratio.iter().chain(&self.swiss_re).any(|number| !number.is_finite()) {
            return Err(invalid("`loss_ratio` and `swiss_re` must be finite numbers."));
        }
        Ok(())
    }

    pub(super) fn refuse_for_json(&self) -> Result<()> {
        if *self == (Self { name: self.name.clone(), ..Self::default() }) {
            return Ok(());
        }
        Err(invalid("A JSON portfolio says everything itself. Leave out `years` and the other options for loss files."))
    }
}
