//! What a user can say about a file: the same in a query and on the command line.

use super::invalid;
use super::names::Role;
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
    /// How many years the file covers, also those without a loss. In an Oasis file, how many periods.
    #[arg(long)]
    #[schema(minimum = 1, maximum = 50000000)]
    pub years: Option<u32>,
    /// How many samples of each period an Oasis run drew. By default, the largest `SampleId`.
    #[arg(long)]
    #[schema(minimum = 1, maximum = 50000000)]
    pub samples: Option<u32>,
    /// Which `SummaryId` to read, if an Oasis file has several.
    #[arg(long, value_name = "ID")]
    #[schema(maximum = 2000000000)]
    pub summary_id: Option<u32>,
    /// Which of an Oasis file's two results to read. By default, the sampled one.
    #[arg(long)]
    pub sample_type: Option<SampleType>,
    /// The column of losses, or of each event's mean loss. A column is given by its name, or its number from 1.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub loss_column: Option<String>,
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
    /// The column of each year's probability.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub weight_column: Option<String>,
    /// The column of each event's yearly rate.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub rate_column: Option<String>,
    /// The column of each event's standard deviation.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub sd_column: Option<String>,
    /// The column of each event's largest possible loss.
    #[arg(long, value_name = "COLUMN")]
    #[schema(max_length = 1000)]
    pub exposure_column: Option<String>,
    /// Columns to pass over, separated by commas.
    #[arg(long, value_name = "COLUMNS")]
    #[schema(max_length = 1000)]
    pub ignore: Option<String>,
    /// The decimal mark, if the numbers do not show it.
    #[arg(long)]
    pub decimal: Option<Decimal>,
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
    /// The name of a workbook's sheet, if several hold losses.
    #[arg(long)]
    #[schema(max_length = 1000)]
    pub sheet: Option<String>,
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
    /// Each role that an option can give to a column, with the option's name and value.
    pub(super) fn columns(&self) -> [(Role, &'static str, Option<&str>); 9] {
        [
            (Role::Loss, "loss_column", self.loss_column.as_deref()),
            (Role::Date, "date_column", self.date_column.as_deref()),
            (Role::Year, "year_column", self.year_column.as_deref()),
            (Role::Day, "day_column", self.day_column.as_deref()),
            (Role::Time, "time_column", self.time_column.as_deref()),
            (Role::Weight, "weight_column", self.weight_column.as_deref()),
            (Role::Rate, "rate_column", self.rate_column.as_deref()),
            (Role::Sd, "sd_column", self.sd_column.as_deref()),
            (Role::Exposure, "exposure_column", self.exposure_column.as_deref()),
        ]
    }

    pub fn check(&self) -> Result<()> {
        for (name, count) in [("years", self.years), ("samples", self.samples)] {
            if let Some(count) = count.filter(|count| !(1..=MOST_YEARS).contains(&(*count as usize))) {
                return Err(invalid(format!("`{name}` must be from 1 to {MOST_YEARS}, not {count}.")));
            }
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
