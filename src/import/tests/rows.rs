//! No row is lost or gained in silence.

use super::*;

const LISTING: &str = "Claim,Date,Note,Loss\nA,2020-01-20,x,100\nB,2020-02-20,x,250\n";

#[test]
fn a_total_is_never_a_loss() {
    for total in ["Total,,,350", ",,,350", ",Grand total,,999", "2020 Total,,,350", "Summe:,2020-12-31,,350"] {
        let summary = assert_mean(format!("{LISTING}{total}\nC,2020-03-20,x,7\n"), "", 357.0);
        assert!(summary.rows_left_out(Reason::Total) == 1 && summary.warns("total_left_out"), "{total}");
    }
    assert_mean("EventId,Rate,Loss\n1,0.5,10\n2,0.25,20\nTotal,0.75,30\n", "", 10.0);
    assert_mean("EventId,Rate,Loss\n1,0.5,10\n2,0.25,20\n,0.75,30\n", "", 10.0);
    assert_mean("Rate,Loss\n0.5,10\n0.25,20\n0.75,30\n", "", 10.0);
    assert_mean("Year,Line,Loss\n2020,a,1\n2020,b,4\n2020,Total,5\n2021,a,3\n2021,Total,3\nTotal,,8\n", "", 4.0);
    assert_refused("Year,Line,Loss\n2020,Total,5\n2020,a,1\n2020,b,4\n", "", &["Row 2", "`ignore`"]);
}

#[test]
fn a_loss_is_never_a_total() {
    assert_mean(format!("{LISTING}C,2020-03-20,Total loss of vessel,7\nD,2020-03-21,Total,9\n"), "", 366.0);
    assert_mean(format!("{LISTING}C,2020-03-20,Total loss,350\nD,2020-03-21,x,9\n"), "", 709.0);
    assert_refused(format!("{LISTING}C,,Total loss of vessel,7\n"), "", &["Row 4", "`Date`"]);
}

#[test]
fn a_last_row_that_is_the_sum_without_a_label_is_questioned() {
    let file = "Year,Loss\n1,11\n2,23\n3,5\n4,40\n10,79\n";
    assert_refused(file, "--years 10", &["Row 6", "`last_row`"]);
    assert_mean(file, "--years 10 --last-row total", 7.9);
    assert_mean(file, "--years 10 --last-row loss", 15.8);
    assert!(assert_mean("Year,Loss\n1,100\n2,200\n3,300\n", "--years 3", 200.0).warns("possible_total"));
}

#[test]
fn titles_units_notes_and_repeated_headers_are_counted() {
    let file = "Large losses\nAs at,2021-01-05\n\nDate,Loss\n,EUR \
        000\n2020-01-20,1\nDate,Loss\n2020-02-20,2\nSource: ledger 4\n";
    let summary = assert_mean(file, "", 3.0);
    let counts =
        [Reason::Title, Reason::Units, Reason::RepeatedHeader, Reason::Note].map(|it| summary.rows_left_out(it));
    assert_eq!((counts, summary.reading.header_row), ([2, 1, 1, 1], Some(4)));
}

#[test]
fn a_bad_cell_is_named_by_its_row_and_column() {
    for cell in ["tbc", "", "NaN", "inf", "#N/A", "-5", "(5)", "1e99", "5%", "1.5m"] {
        assert_refused(format!("{LISTING}\r\n\rC,2020-03-20,x,{cell}\n"), "", &["Row 6, column `Loss`", cell]);
    }
    assert_refused(format!("{LISTING}C,2021-02-29,x,5\n"), "", &["Row 4, column `Date`"]);
    assert_refused(format!("{LISTING}C,0202-02-20,x,5\n"), "", &["Row 4, column `Date`"]);
    assert_refused(format!("{LISTING}C-3,,,\n"), "", &["Row 4"]);
    assert_refused("Year,Loss\n1.5,100\n", "--years 5", &["Row 2, column `Year`"]);
    assert_refused("Date,Loss\ntbc,tbc\n2020-01-20,5\n", "", &["Row 2"]);
}

#[test]
fn cells_that_have_slipped_are_refused() {
    assert_refused(format!("{LISTING}C,2020-03-20,x,1,234\n"), "", &["Row 4 has 5 cells"]);
    assert_refused(format!("{LISTING}C,2020-03-20,7"), "", &["Row 4 has 3 cells"]);
    assert_refused(format!("{LISTING}C;2020-03-20;x;7\n"), "", &["Row 4"]);
    assert_refused("Date,Loss,Note\n2020-01-20,5,\n2020-01-21,1,234,\n", "", &["Row 3 has 4 cells"]);
    assert_refused("Date,Loss,\n2020-01-20,5,\n2020-01-21,1,234\n", "", &["Row 3"]);
    assert_refused("2020-01-19,4\nDate,Loss\n2020-01-20,5\n", "", &["Row 1", "`header_row`"]);
    assert_mean("Date,Loss,Note\n2020-01-20,5\n2020-01-21,1,\"a, \"\"b\"\"\nc\"\n", "", 6.0);
}

#[test]
fn a_stray_quote_swallows_no_rows() {
    for last in ["x", "\"x\""] {
        let file = format!("Date,Loss,Note\n2020-01-20,5,x\n2020-01-21,6,\"big\n2020-01-22,7,{last}\n");
        assert_refused(file, "", &["Row 3, column 3", "quote"]);
    }
    assert_refused("Date,Loss,Note\n2020-01-20,5,\"\n2020-01-21,6,\"\n2020-01-22,7,x\n", "", &["Row 2", "quote"]);
    assert_mean("Date,Loss,Note\n2020-01-20,5,3\" pipe\n2020-01-21,6,\"Big\" fire\n", "", 11.0);
}

#[test]
fn a_file_without_losses_is_refused() {
    assert_refused("", "", &["empty"]);
    assert_refused("Date,Paid,O/S\n", "", &["no rows"]);
    assert_refused("Gross loss\n120\n450\n", "--years 3", &["one column", "year"]);
    assert_refused(b"\xd0\xcf\x11\xe0\xa1\xb1", "", &["damaged"]);
}

#[test]
fn a_subtotal_with_a_date_or_a_year_is_no_loss() {
    assert_mean(format!("{LISTING}C,2020-02-20,Storm A - Total,350\nD,2020-03-21,x,9\n"), "", 359.0);
    assert_mean("Claim no,Year,Loss\nA1,2020,11\nA2,2020,23\n,2020,34\nA3,2021,6\n,2021,6\n", "", 20.0);
    assert!(summary("Year,Loss\n2020,11\n2020,23\n2020,5\n2020,39\n2021,6\n", "").warns("possible_total"));
}

#[test]
fn a_second_table_or_a_stray_year_is_named() {
    assert!(summary("Year,Loss\n2020,11\nMotor\nYear,Loss\n2020,5\n", "").warns("sections_added"));
    assert!(!assert_mean("Year,Loss\n2020,11\nNotes:\n1. From the ground up\n", "", 11.0).warns("sections_added"));
    assert!(summary("Year,Loss\n1938,11\n2020,5\n", "").warns("year_isolated"));
    for unknown in ["1900-01-01", "1970-01-01", "9999-12-31"] {
        let file = format!("Date,Loss\n2020-03-01,5\n{unknown},11\n2021-04-02,7\n");
        assert_refused(&file, "", &["`skip`"]);
        assert_doubt(&file, "", "`skip`", "skip=isolated", 6.0);
        assert!(summary(&file, "--skip isolated").warns("undated_left_out"));
    }
    let with_years = "UW year,Date of loss,Loss\n2020,2020-03-01,5\n2021,1900-01-01,11\n";
    assert_doubt(with_years, "", "1900", "year_column=UW year", 8.0);
    assert_mean("Trial,Event date,Loss date,Loss\n1,2021-06-20,2021-06-20,\"92,905.5*\"\n", "--years 1", 92905.5);
    assert_mean("Year,Loss\n2020,125 (1)\n2020,30 [2]\n", "", 155.0);
    assert_doubt("Year,Loss\n1900,116\n2020,5\n", "", "1900", "years=121", 1.0);
    let sections = "Year,Loss\nClaims in GBP\n2020,11\nClaims in JPY\n2020,1000\n";
    assert_refused(sections, "", &["`GBP`, `JPY`"]);
    assert_mean(sections, "--exchange-rates GBP:1,JPY:0.005", 16.0);
    let regions = "EventId,Region,Rate,Loss\n7,N,0.5,20\n7,S,0.5,30\n7,All regions,0.5,50\n";
    assert_refused(regions, "--claim-rows add", &["`Region`", "`where`"]);
}
