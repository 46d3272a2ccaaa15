//! Rows of a Parquet file. The names of its columns are row 1, as they would be in the same table as CSV.

use super::{MOST_COLUMNS, Row, Sheet, Typed, guarded};
use crate::budget::Budget;
use crate::import::bytes::{self, File, MOST_BYTES};
use crate::import::values::decode;
use crate::import::wording::{damaged, invalid, quoted, too_large};
use crate::refusal::Result;
use ::bytes::Bytes;
use ::parquet::basic::{Compression, ConvertedType, LogicalType, TimeUnit};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::{ByteArray, DataType};
use ::parquet::errors::ParquetError;
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::schema::types::ColumnDescriptor;
use jiff::Span;
use jiff::civil::date;

/// The file is held in memory while it is read.
const MOST_PACKED_BYTES: u64 = 512 << 20;
/// Runs of equal values pack into almost nothing, so size alone does not bound the work.
const MOST_CELLS: u64 = 1_000_000_000;
const LONGEST_CELL: usize = 1 << 10;
const BATCH: usize = 1024;
const SECONDS_A_DAY: i64 = 86_400;

pub struct Parquet<'a> {
    file: SerializedFileReader<Bytes>,
    budget: &'a Budget,
}

enum Value {
    Null,
    Whole(i64),
    Single(f32),
    Double(f64),
    /// Since 1970.
    Day(i64),
    Text(ByteArray),
}

impl<'a> Parquet<'a> {
    pub fn open(file: &mut dyn File, budget: &'a Budget) -> Result<Self> {
        let size = bytes::size(file)?;
        if size > MOST_PACKED_BYTES {
            return Err(too_large(MOST_PACKED_BYTES));
        }
        budget.hold(size as f64)?;
        let mut packed = Vec::with_capacity(size as usize);
        file.read_to_end(&mut packed).map_err(damaged)?;
        let parquet = Self { file: guarded(|| SerializedFileReader::new(Bytes::from(packed)))?, budget };
        parquet.check().map(|()| parquet)
    }

    fn check(&self) -> Result<()> {
        let (groups, schema) = (self.file.metadata().row_groups(), self.file.metadata().file_metadata().schema_descr());
        if let Some(column) = schema.columns().iter().find(|column| column.max_rep_level() > 0) {
            let name = quoted(&column.path().string());
            return Err(invalid(format!("Column {name} holds lists. Send a flat table, with a row for each loss.")));
        }
        let rows = groups.iter().fold(0, |rows: u64, group| rows.saturating_add(group.num_rows() as u64));
        if schema.num_columns() > MOST_COLUMNS || rows.saturating_mul(schema.num_columns() as u64) > MOST_CELLS {
            let limits = format!("{MOST_COLUMNS} columns or {MOST_CELLS} cells");
            return Err(invalid(format!("The file has more than {limits}. Leave out columns, or small losses.")));
        }
        let mut unpacked = 0_u64;
        for chunk in groups.iter().flat_map(|group| group.columns()) {
            use Compression::{GZIP, SNAPPY, UNCOMPRESSED, ZSTD};
            if !matches!(chunk.compression(), UNCOMPRESSED | SNAPPY | GZIP(_) | ZSTD(_)) {
                let codec = chunk.compression();
                return Err(invalid(format!(
                    "The file is compressed with {codec}. Save it with snappy, zstd or gzip."
                )));
            }
            unpacked = unpacked.saturating_add(chunk.uncompressed_size() as u64);
        }
        if unpacked > MOST_BYTES { Err(too_large(MOST_BYTES)) } else { Ok(()) }
    }
}

impl Sheet for Parquet<'_> {
    fn scan(&mut self, each: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
        let columns = self.file.metadata().file_metadata().schema_descr().columns();
        let mut row = Row { number: 1, ..Row::default() };
        columns.iter().enumerate().for_each(|(i, column)| row.put(i, column.path().string(), Typed::Text));
        if !each(&row)? {
            return Ok(());
        }
        for group in 0..self.file.num_row_groups() {
            let group = guarded(|| self.file.get_row_group(group))?;
            let mut readers: Vec<_> = guarded(|| (0..columns.len()).map(|i| group.get_column_reader(i)).collect())?;
            let rows = if columns.is_empty() { 0 } else { group.metadata().num_rows() as usize };
            for first in (0..rows).step_by(BATCH) {
                self.budget.spend(0.0)?;
                let count = BATCH.min(rows - first);
                let read = |(reader, column): (_, &std::sync::Arc<_>)| next_values(reader, column, count);
                let batch: Vec<Vec<Value>> = guarded(|| readers.iter_mut().zip(columns).map(read).collect())?;
                for index in 0..count {
                    row.clear();
                    row.number += 1;
                    batch.iter().enumerate().for_each(|(column, values)| put(&mut row, column, &values[index]));
                    if !row.is_blank() && !each(&row)? {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }
}

fn put(row: &mut Row, column: usize, value: &Value) {
    match value {
        Value::Null => row.put(column, "", Typed::Text),
        Value::Whole(number) => row.put(column, number, Typed::Number(*number as f64, None)),
        // Its shortest spelling is what was meant: a weight of 0.001, and not 0.00100000004.
        Value::Single(number) if number.is_finite() => {
            let text = number.to_string();
            row.put(column, &text, Typed::Number(text.parse().unwrap_or(f64::from(*number)), None));
        }
        Value::Double(number) if number.is_finite() => row.put(column, number, Typed::Number(*number, None)),
        Value::Single(number) => row.put(column, number, Typed::Text),
        Value::Double(number) => row.put(column, number, Typed::Text),
        Value::Day(days) => match Span::new().try_days(*days).and_then(|days| date(1970, 1, 1).checked_add(days)) {
            Ok(day) => row.put(column, day, Typed::Text),
            Err(_) => row.put(column, "no date", Typed::Text),
        },
        Value::Text(text) => row.put(column, decode(&text.data()[..text.len().min(LONGEST_CELL)]), Typed::Text),
    }
}

fn next_values(reader: &mut ColumnReader, column: &ColumnDescriptor, count: usize) -> Result<Vec<Value>, ParquetError> {
    let is_decimal = column.converted_type() == ConvertedType::DECIMAL;
    let decimal = |digits: f64| Value::Double(digits / 10f64.powi(column.type_scale()));
    let ticks = ticks_a_day(column);
    let whole = |number: i64| match ticks {
        Some(ticks) => Value::Day(number.div_euclid(ticks)),
        None if is_decimal => decimal(number as f64),
        None => Value::Whole(number),
    };
    let bytes = |bytes: ByteArray| match bytes.data() {
        // Big-endian, in two's complement.
        [first, rest @ ..] if is_decimal && rest.len() < 16 => {
            decimal(rest.iter().fold(i128::from(*first as i8), |sum, byte| sum << 8 | i128::from(*byte)) as f64)
        }
        _ => Value::Text(bytes),
    };
    let batch = Batch { count, present: column.max_def_level() };
    match reader {
        ColumnReader::BoolColumnReader(reader) => batch.read(reader, |truth| Value::Text((&*truth.to_string()).into())),
        ColumnReader::Int32ColumnReader(reader) => batch.read(reader, |number| whole(number.into())),
        ColumnReader::Int64ColumnReader(reader) => batch.read(reader, whole),
        ColumnReader::Int96ColumnReader(reader) => {
            batch.read(reader, |moment| Value::Day(moment.to_seconds().div_euclid(SECONDS_A_DAY)))
        }
        ColumnReader::FloatColumnReader(reader) => batch.read(reader, Value::Single),
        ColumnReader::DoubleColumnReader(reader) => batch.read(reader, Value::Double),
        ColumnReader::ByteArrayColumnReader(reader) => batch.read(reader, bytes),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => batch.read(reader, |fixed| bytes(fixed.into())),
    }
}

/// For a column of dates or of timestamps.
fn ticks_a_day(column: &ColumnDescriptor) -> Option<i64> {
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(stamp)), _) if stamp.unit == TimeUnit::NANOS => {
            Some(SECONDS_A_DAY * 1_000_000_000)
        }
        (_, ConvertedType::TIMESTAMP_MICROS) => Some(SECONDS_A_DAY * 1_000_000),
        (_, ConvertedType::TIMESTAMP_MILLIS) => Some(SECONDS_A_DAY * 1000),
        (_, ConvertedType::DATE) => Some(1),
        _ => None,
    }
}

#[derive(Clone, Copy)]
struct Batch {
    count: usize,
    /// The definition level of a cell that is not null.
    present: i16,
}

impl Batch {
    fn read<T: DataType>(
        self,
        reader: &mut ColumnReaderImpl<T>,
        convert: impl Fn(T::T) -> Value,
    ) -> Result<Vec<Value>, ParquetError> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        if reader.read_records(self.count, Some(&mut levels), None, &mut values)?.0 != self.count {
            return Err(ParquetError::EOF("a column has too few rows".into()));
        }
        let mut values = values.into_iter().map(convert);
        let is_present = |row: usize| levels.get(row).is_none_or(|level| *level == self.present);
        Ok((0..self.count).map(|row| is_present(row).then(|| values.next()).flatten().unwrap_or(Value::Null)).collect())
    }
}
