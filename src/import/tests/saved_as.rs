//! Notations, containers and their limits.

use super::*;
use flate2::{Compression, write::GzEncoder};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
use std::io::Write;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Written by other libraries, as `tests/files/README.md` describes.
const XLS: &[u8] = include_bytes!("../../../tests/files/listing.xls");
const PARQUET: &[u8] = include_bytes!("../../../tests/files/listing.parquet");

fn zip(names: &[&str], bytes: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for name in names {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn workbook(sheets: &[&str]) -> Vec<u8> {
    let mut book = Workbook::new();
    book.add_worksheet().set_name("Read me").unwrap().write_row(0, 0, ["Prepared by", "Claims"]).unwrap();
    for name in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        sheet.write(0, 0, "Large losses").unwrap().write_row(2, 1, ["Date", "Amount"]).unwrap();
        let (date, format) = (ExcelDateTime::from_ymd(2020, 4, 3).unwrap(), Format::new().set_num_format("dd/mm/yyyy"));
        sheet.write_datetime_with_format(3, 1, date, &format).unwrap().write(3, 2, 1.234).unwrap();
        sheet.write_row(5, 1, ["2021-01-01", "2.000,50"]).unwrap();
        sheet.write(6, 1, "Total").unwrap().write(6, 2, 2001.734).unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn a_number_that_could_be_two_is_settled_by_another_or_by_an_option() {
    let file = "Year;Loss\n2020;1,234\n";
    assert_refused(file, "", &["Row 2", "1234 or 1.234", "`decimal`"]);
    assert_eq!([amounts(file, "--decimal point"), amounts(file, "--decimal comma")], [[1234.0], [1.234]]);
    let filler = "2020;7\n".repeat(20_000);
    assert_eq!(amounts(format!("{file}{filler}2021;0,5\n"), "")[0], 1.234);
    assert_eq!(amounts(format!("{file}{filler}2021;1,000,000\n"), "")[0], 1234.0);
    assert_refused("Year,Loss\n2020,\"1,234\"\n", "", &["`decimal`"]);
    assert!(assert_mean("Year,Loss\n2020,1.234\n", "", 1.234).warns("decimal_assumed"));
    assert_refused("Year;Loss\n2020;1,5\n2020;2.5\n", "", &["Row 3", "decimal comma"]);
}

#[test]
fn a_date_that_could_be_two_is_settled_by_another_or_by_an_option() {
    let file = "Date,Loss\n03/04/2020,1\n";
    let day = |file: &str, flags| (losses(file, flags)[0].time * 366.0).ceil();
    assert_refused(file, "", &["Row 2", "2020-04-03 or 2020-03-04", "`date_order`"]);
    assert_eq!([day(file, "--date-order dmy"), day(file, "--date-order mdy")], [94.0, 64.0]);
    assert_eq!([day(&format!("{file}13/12/2020,2"), ""), day(&format!("{file}12/13/2020,2"), "")], [94.0, 64.0]);
    assert_refused(format!("{file}13/12/2020,2\n12/13/2020,2"), "", &["Row 4"]);
    assert!(summary("Date;Loss\n03.04.2020;1\n", "").warns("date_order_assumed"));
    assert_eq!(table("Date,Loss\n19/03/15,1\n", "--date-order ymd").calendar.first_year, 2019);
}

#[test]
fn currencies_may_not_mix_and_percentages_must_be_plain() {
    assert_mean("Year;Loss (EUR)\n2020;€5\n2020;7 EUR\n", "", 12.0);
    assert_refused("Year;Loss\n2020;€5\n2020;$7\n", "", &["`EUR`, `$`", "`exchange_rates`"]);
    assert_refused("Year;Currency;Loss\n2020;EUR;5\n2020;GBP;7\n", "", &["`Currency`", "`GBP`"]);
    assert_mean("Rate (%),Loss\n2%,50\n", "", 1.0);
    assert_refused("Rate (%),Loss\n2,50\n", "", &["percentage"]);
    assert_refused("Rate,Loss\n%,EUR\n2,50\n", "", &["percentage"]);
}

#[test]
fn a_code_page_is_western_unless_it_is_named() {
    assert_mean(b"Ann\xe9e;Montant\n2020;1\xa0250,50 \x80\n", "", 1250.5);
    let (file, ..) = encoding_rs::WINDOWS_1251.encode("Год;Ущерб\n2020;5\n");
    assert_mean(file, "--encoding windows-1251 --year-column год", 5.0);
}

#[test]
fn a_workbook_gives_its_one_sheet_of_losses_with_typed_cells_as_they_are() {
    assert_eq!(amounts(workbook(&["Fire"]), ""), [1.234, 2000.5]);
    assert_eq!(losses(workbook(&["Fire"]), "")[0].time, 93.5 / 366.0);
    assert_refused(workbook(&["Fire", "Storm"]), "", &["`Fire`, `Storm`", "`sheet`"]);
    assert_eq!(summary(workbook(&["Fire", "Storm"]), "--sheet storm").reading.sheet.unwrap(), "Storm");
    assert_refused(workbook(&["Fire"]), "--sheet Hail", &["`Fire`"]);
}

#[test]
fn dates_that_a_spreadsheet_has_half_converted_draw_a_warning() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, ["Date", "Loss"]).unwrap();
    let (date, format) = (ExcelDateTime::from_ymd(2020, 3, 4).unwrap(), Format::new().set_num_format("m/d/yyyy"));
    sheet.write_datetime_with_format(1, 0, date, &format).unwrap().write(1, 1, 5).unwrap();
    sheet.write_row(2, 0, ["13/04/2020", "7"]).unwrap();
    assert!(summary(book.save_to_buffer().unwrap(), "").warns("dates_may_be_swapped"));
}

#[test]
fn every_container_gives_the_same_losses() {
    let text = "Date of loss,Currency,Paid,O/S\n2020-03-15,EUR,1200.5,\n2021-12-31,USD,300,50.25\n2021-01-01,EUR,0,7\n";
    let (from_1904, flags) = (include_bytes!("../../../tests/files/listing-1904.xlsx"), "--exchange-rates EUR:1,USD:2");
    let zipped = [zip(&["a/claims.csv", "__MACOSX/a/._claims.csv"], text.as_bytes()), zip(&["claims.xls"], XLS)];
    for file in [XLS, PARQUET, from_1904, &zipped[0], &zipped[1]] {
        assert_eq!(losses(file, flags), losses(text, flags));
        assert_refused(file, "", &["several currencies"]);
    }
    assert_eq!(losses(PARQUET, &format!("{flags} --date-column Stamp")), losses(text, flags));
    assert_eq!(losses(from_1904, &format!("{flags} --date-column Serial")), losses(text, flags));
    assert_mean(text, flags, 954.0);
    assert_refused(zip(&["a.csv", "b.csv"], text.as_bytes()), "", &["`a.csv`, `b.csv`"]);
}

#[test]
fn a_formula_that_was_never_calculated_is_not_zero() {
    let book = |result: Option<&str>| {
        let mut book = Workbook::new();
        let sheet = book.add_worksheet().write_row(0, 0, ["Year", "Paid", "O/S"]).unwrap();
        sheet.write_row(1, 0, [2020, 5, 0]).unwrap().write_row(2, 0, [2020, 7]).unwrap();
        sheet.write_formula(2, 2, rust_xlsxwriter::Formula::new("=2*4").set_result(result.unwrap_or("0"))).unwrap();
        book.save_to_buffer().unwrap()
    };
    assert_refused(book(None), "", &["Row 3, column `O/S`", "formula"]);
    assert_sure(book(Some("8")), "", 20.0);
    assert_refused(XLS, "--sheet Formulas", &["Row 2", "formula"]);
}

#[test]
fn a_table_too_large_for_the_memory_is_refused_from_its_first_rows() {
    let file = format!("Year,Loss\n{}2020,tbc\n", "2020,5\n".repeat(100_000));
    let budget = Budget::new(crate::budget::REQUEST_WORK, crate::budget::Memory::new(2 << 20));
    let refusal = read(&mut Cursor::new(file), &Options::default(), &budget).err().unwrap();
    assert!(refusal.cause == Cause::TooLarge && refusal.to_string().contains("about 4 MiB"), "{refusal}");
    assert!(refusal.to_string().contains("CESSION_MEMORY_MIB") && budget.memory().held() == 0);
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for whole in [
        gzip("Year,Loss\n2020,5\n".repeat(9000).as_bytes()),
        workbook(&["Fire"]),
        zip(&["a.csv"], b"Year,Loss"),
        XLS.into(),
        PARQUET.into(),
    ] {
        assert_refused(&whole[..whole.len() * 3 / 4], "", &["cut short"]);
    }
}

#[test]
fn size_is_limited_after_unpacking() {
    let mut packed = Cursor::new(gzip(&vec![b'\n'; 1 << 20]));
    let mut stream = bytes::Stream::open(&mut packed, &Options::default(), 1 << 19).unwrap();
    let refusal = std::iter::repeat_with(|| stream.append_to(&mut Vec::new())).take(99).find_map(Result::err);
    assert_eq!(refusal.unwrap().cause, Cause::TooLarge);
    let unzipped = bytes::unzip(&mut Cursor::new(zip(&["a"], &vec![0; 3 << 20])), 1 << 20, &Budget::default());
    assert_eq!(unzipped.unwrap_err().cause, Cause::TooLarge);
    let book = workbook(&["Fire"]);
    let measured = crate::import::rows::xlsx::measure(&mut Cursor::new(&book), book.len() as u64, &Budget::default());
    assert_eq!(measured.unwrap_err().cause, Cause::TooLarge);
    assert_refused(format!("Year,Loss\n2020,5\n{}", "9".repeat(1 << 18)), "", &["Row 3", "64 KiB"]);
}
