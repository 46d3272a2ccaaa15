//! Files with several tables, and triangles with a column for each valuation. None needs editing.

use super::*;
use rust_xlsxwriter::Workbook;

/// Each sheet by its name, with its rows as CSV.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut book = Workbook::new();
    for (name, text) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        for (row, line) in (0..).zip(text.lines()) {
            for (column, cell) in (0..).zip(line.split(',')).filter(|(_, cell)| !cell.is_empty()) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number).unwrap(),
                    Err(_) => sheet.write(row, column, cell).unwrap(),
                };
            }
        }
    }
    book.save_to_buffer().unwrap()
}

/// The mean that the first choice of a refusal gives.
#[track_caller]
fn mean_by_first_choice(file: impl AsRef<[u8]>) -> f64 {
    let choice = try_read(&file, "").map(|read| read.summary).unwrap_err().choices.remove(0);
    let flag = format!("--{}={}", choice.option.replace('_', "-"), choice.value);
    read_with(&file, [flag.as_str()].into_iter()).unwrap().summary.expected_annual_loss.unwrap()
}

#[test]
fn sheets_are_added_by_their_headings_wherever_those_stand() {
    let file = workbook(&[
        ("Fire", "Large losses\n\nDate of loss,Paid,O/S\n2020-03-01,100,10\n2021-05-02,200,\nTotal,300,10"),
        ("Motor", "Outstanding,Note,DOL,Paid\n3,x,2020-07-09,40\n5,y,2021-01-20,50"),
    ]);
    assert_doubt(&file, "", "`Fire`, `Motor`", "sheet=all", 204.0);
    let summary = assert_mean(&file, "--sheet motor,fire", 204.0);
    assert_eq!(summary.labels["sheet"], ["fire", "motor"]);
    assert_eq!([Reason::Title, Reason::Total].map(|reason| summary.rows_left_out(reason)), [1, 1]);
    assert_refused(&file, "--sheet Fire,fire", &["twice"]);
}

#[test]
fn a_sheet_for_each_year_has_the_year_in_its_name_and_a_summary_is_not_added() {
    let years = [("Claims 2019", "Claim no,Incurred\nA1,100\nA2,20"), ("Claims 2021", "Claim no,Incurred\nB1,60")];
    assert_eq!(mean_by_first_choice(workbook(&years)), 60.0);
    let with_summary = workbook(&[("Summary", "Year,Incurred\n2019,120\n2021,60"), years[0], years[1]]);
    assert_eq!(mean_by_first_choice(&with_summary), 60.0);
    assert_refused(&with_summary, "--sheet all", &["`Year`", "`Claims 2019`"]);
}

#[test]
fn sheets_that_are_alternatives_or_in_other_currencies_are_not_added_in_silence() {
    let listing = "Date,Loss\n2020-03-01,100\n2020-05-02,200";
    assert_doubt(
        workbook(&[("Gross", listing), ("Net", listing)]),
        "--sheet all",
        "alternatives",
        "where=Sheet:Gross",
        300.0,
    );
    assert!(summary(workbook(&[("Draft", listing), ("Final", listing)]), "--sheet all").warns("sections_added"));
    let file = workbook(&[("Home", "Year,Loss (EUR)\n2020,100"), ("Abroad", "Year,Loss (JPY)\n2020,5000")]);
    assert_refused(&file, "--sheet all", &["`EUR`, `JPY`"]);
    assert_mean(&file, "--sheet all --exchange-rates EUR:1,JPY:0.01", 150.0);
    let file = workbook(&[("Home", "Year,Paid,O/S\n2020,100,5"), ("Abroad", "Year,Paid\n2020,50")]);
    assert_refused(&file, "--sheet all", &["`O/S`", "`Abroad`"]);
    let file = workbook(&[("Home", "Year,Loss\n2020,100"), ("Abroad", "Year,Loss\n2020,tbc")]);
    assert_refused(&file, "--sheet all", &["Row 2", "`Abroad`"]);
}

#[test]
fn tables_side_by_side_are_read_alone_or_added() {
    let file = "Property,,,Motor,\nDate,Loss,,Date,Loss\n2020-03-01,100,,2020-04-01,7\n2020-05-02,200,,,\n";
    assert_doubt(file, "", "side by side", "range=D:E", 7.0);
    assert_doubt(file, "", "side by side", "range=A:B,D:E", 307.0);
    assert_eq!(summary(file, "--range A:B,D:E").labels["table"], ["motor", "property"]);
    assert_mean("2019,,2020,\nClaim no,Loss,Claim no,Loss\nA1,100,B1,7\nA2,201,,\n", "--range A:B,C:D", 154.0);
    assert_eq!(mean_by_first_choice("Rank,2018,2019,2020\n1,500,,90\n2,10,,\n"), 200.0);
}

#[test]
fn a_table_of_premiums_beside_the_losses_gives_them_no_years() {
    let file = "Date,Loss,,Year,Premium\n2020-03-01,100,,2018,900\n2021-05-02,200,,2019,950\n2021-06-02,50,,,\n";
    assert!(assert_mean(file, "", 175.0).warns("other_table_left_out"));
    assert_sure(
        "Claim no,Date of loss,,Date reported,Paid\nA1,2020-03-01,,2020-04-01,5\nA2,2020-03-02,,,6\n",
        "",
        11.0,
    );
}

#[test]
fn a_table_below_another_is_refused_if_it_looks_like_the_same_losses() {
    let gross = "Gross\nDate,Loss\n2020-03-01,100\n2020-05-02,200\n\n";
    for title in ["Net of reinsurance\n", "Second list\n", ""] {
        let file = format!("{gross}{title}Date,Loss\n2020-03-01,80\n2020-05-02,90\n");
        assert_doubt(&file, "", "`range`", "range=6:", 170.0);
        assert_eq!(mean_by_first_choice(&file), 300.0);
    }
    assert!(summary("Year,Loss\n2020,50\n2021,70\nYear,Loss\n2020,41\n2021,53\n", "").warns("sections_added"));
    assert_sure("Year,Loss\n2020,50\n2021,70\nYear,Loss\n2021,41\n2022,52\n", "", 71.0);
    let by_claim = "Claim no,Year,Loss\nA1,2020,50\nNet\nA1,2020,41\n";
    assert!(summary(by_claim, "--claim-rows add").warns("sections_added"));
    let other = format!("{gross}Motor\n2020-07-01,8\n2020-08-02,9\n");
    assert_doubt(&other, "", "`Motor`", "range=1:5,6:", 317.0);
    assert_doubt(&other, "", "`Motor`", "range=6:", 17.0);
    assert!(!assert_mean(format!("{gross}Next year\n2021-07-01,8\n"), "", 154.0).warns("sections_added"));
    assert_eq!(mean_by_first_choice(format!("{gross}Premiums\nYear,Written\n2020,9000\n")), 300.0);
    assert_doubt(format!("{gross}Loss,Date\n8,2020-07-01\n"), "", "`range`", "range=1:5,6:", 308.0);
}

#[test]
fn a_triangle_gives_each_rows_latest_valuation() {
    assert_eq!(mean_by_first_choice("Accident year,12,24,36\n2019,100,150,160\n2020,90,130,\n2021,70,,\n"), 120.0);
    assert_eq!(mean_by_first_choice("AY,Dev 1,Dev 2,Dev 3\n2019,1000,500,100\n2020,900,400,\n2021,700,,\n"), 1200.0);
    let padded = "Accident year,12,24,36\n2019,100,150,160\n2020,90,130,0\n2021,70,0,0\n";
    assert!(assert_mean(padded, "--latest-of 12,24,36", 120.0).warns("zeros_in_triangle"));
    let by_date =
        "Claim no,Date of loss,31/12/2021,31/12/2020,31/12/2019\nA1,2019-03-01,,500,400\nB7,2020-04-01,0,300,\n";
    assert_eq!(mean_by_first_choice(by_date), 250.0);
    let in_parts = "Claim no,Year,Paid 2020,O/S 2020,Paid 2021,O/S 2021\nA1,2020,10,90,120,\nB7,2021,,,5,35\n";
    assert_eq!(mean_by_first_choice(in_parts), 80.0);
    for valuations in
        ["Jun 2020,Dec 2020,Jun 2021", "3/1/2021,6/30/2021,12/1/2021", "Dec 31 2019,Dec 31 2020,Dec 31 2021"]
    {
        let file = format!("Claim no,Accident year,{valuations}\nA1,2018,100,150,160\nB7,2019,90,130,140\n");
        assert_eq!(mean_by_first_choice(&file), 150.0, "{valuations}");
    }
}

#[test]
fn merged_cells_are_filled_down_when_the_user_says_so() {
    assert_doubt("Year,Claim no,Loss\n2020,A1,10\n,A2,25\n2021,B1,3\n,B2,8\n", "", "Row 3", "fill_down=Year", 23.0);
}

#[test]
fn a_header_of_two_rows_names_each_column_by_both() {
    let by_date = "Claim no,Date of loss,31/12/2020,,31/12/2021,\n,,Paid,O/S,Paid,O/S\nA1,2020-03-01,10,90,120,0\nB7,2021-04-01,,,5,35\n";
    let by_part =
        ",,Paid,,Outstanding,\nClaim no,Accident year,2020,2021,2020,2021\nA1,2020,10,120,90,0\nB7,2021,,5,,35\n";
    assert_eq!([by_date, by_part].map(mean_by_first_choice), [80.0; 2]);
}

#[test]
fn sheets_may_call_the_loss_by_different_names() {
    let open = ("Open", "Date of loss,Paid,O/S,Incurred\n2020-03-01,100,10,110\n2020-04-01,7,3,10");
    let file = workbook(&[open, ("Closed", "Date,Settled for\n2020-07-09,43")]);
    assert_doubt(&file, "--sheet all", "`Closed`", "loss_columns=Paid,O/S", 163.0);
    // `Incurred,Paid` would count the open claims' payments twice.
    assert_eq!(try_read(&file, "--sheet all").map(|read| read.summary).unwrap_err().choices.len(), 1);
    let file = workbook(&[open, ("Closed", "Datum,Betrag\n2020-07-09,43")]);
    assert_doubt(&file, "--sheet all", "`Closed`", "loss_columns=Incurred,Betrag", 163.0);
    let with_summary =
        workbook(&[("Claims", "Year,Loss\n2020,11\n2020,23\n2021,5"), ("By year", "Year,Loss\n2020,34\n2021,5")]);
    assert!(summary(with_summary, "--sheet all").warns("sections_added"));
}

#[test]
fn groups_of_columns_between_spacers_are_one_table() {
    let file = "Claim no,Date of loss,,Paid,O/S,,Date closed,Closed by\nA1,2020-03-01,,5,0,,2020-09-01,x\nA2,2020-03-02,,6,30,,,\n";
    assert_sure(file, "", 41.0);
}

#[test]
fn an_isolated_year_is_left_out_with_its_weight() {
    assert_mean("Year,Weight,Loss\n1900,0.2,99\n2020,0.3,10\n2021,0.7,20\n", "--skip isolated", 17.0);
}
