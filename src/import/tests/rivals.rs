//! A column or a repetition that could change the answer is used, or named.

use super::*;

/// Four claims of 400, 1,000, 2,000 and 1,100 in three years, in two parts.
fn in_parts(headings: &str) -> String {
    format!(
        "Claim no,Date of loss,{headings}\nA,2021-02-11,400,0\nB,2021-09-30,150,850\nC,2022-05-06,0,2000\nD,2023-11-19,100,1000\n"
    )
}

const PAYMENTS: &str = "Claim no,Payment date,Amount\nE-1,2021-08-11,700\nE-2,2022-05-06,900\nE-1,2021-02-11,600\n\
    E-1,2022-01-20,-100\nE-2,2023-03-06,900\n";

const VALUATIONS: &str = "Claim #,Date of loss,As at,Status,Incurred\nF-1,2021-02-11,2021-12-31,Open,400\n\
    F-1,2021-02-11,2023-12-31,Closed,900\nF-1,2021-02-11,2022-12-31,Open,700\nF-2,2022-05-06,2022-12-31,Open,1300\n\
    F-2,2022-05-06,2023-12-31,Open,1200\n";

const TRIANGLE: &str = "Line,AccidentYear,DevelopmentYear,Incurred\nFire,2021,2021,100\nFire,2021,2022,150\n\
    Fire,2022,2022,120\nMotor,2021,2021,10\nMotor,2021,2022,14\nMotor,2022,2022,12\n";

#[test]
fn paid_and_outstanding_add_up_under_any_usual_names() {
    for headings in [
        "Paid,O/S",
        "Paid to date,OSLR",
        "Amount paid,Case reserve",
        "PAIDLOSS,OSLOSS",
        "total_paid,outstanding_amt",
        "Zahlungen,Schadenreserve",
        "Settled (EUR),Unpaid (EUR)",
    ] {
        assert_sure(in_parts(headings), "", 1500.0);
    }
    assert_sure("Year,Paid,O/S\n2020,5,\n2020,-,7\n2020,9,-1\n", "", 20.0);
    for unknown in ["n/a,7", ",0"] {
        assert!(summary(format!("Year,Paid,O/S\n2020,5,1\n2020,{unknown}\n"), "").warns("part_taken_as_nil"));
    }
}

#[test]
fn a_column_that_is_the_sum_of_others_is_the_loss() {
    let file = |headings| format!("Loss date,{headings}\n2019-01-14,300,1500,1800\n2019-08-23,700,0,700\n");
    for headings in ["Paid,Outstanding,Incurred", "Paid to date,Still to come,Total claim", "Building,Contents,Loss"] {
        assert_sure(file(headings), "", 2500.0);
    }
    assert!(assert_mean(file("A,B,C"), "", 2500.0).warns("column_guessed"));
    let wide = "Loss date,Indemnity paid,Expense paid,Total paid,Indemnity reserve,Expense reserve,Recoveries,Total incurred\n\
        2019-01-14,300,20,320,1000,55,0,1375\n2019-08-23,700,45,745,0,0,100,645\n2019-09-23,0,7,7,900,30,0,937\n";
    assert_sure(wide, "", 2957.0);
}

#[test]
fn amounts_that_nothing_explains_are_named() {
    assert_doubt(in_parts("Paid,Still to come"), "", "`Still to come`", "loss_columns=Paid,Still to come", 1500.0);
    assert_doubt(in_parts("Part A,Part B"), "", "`Part B`", "loss_columns=Part A,Part B", 1500.0);
    let costs = "Claim no,Date of loss,Claim,Legal costs\nB1,2021-02-11,4000,120\nB2,2021-05-06,20000,90\n";
    assert_mean(costs, "", 24_000.0);
    assert_doubt(costs, "", "`Legal costs`", "loss_columns=Claim,Legal costs", 24_210.0);
    let views = "Year,GroundUpLoss,GrossLoss,NetLoss\n2020,90,70,20\n2020,30,10,10\n";
    assert_doubt(views, "", "`GrossLoss`", "loss_columns=GrossLoss", 80.0);
    let short = "Year,Paid,Reserve,Incurred\n2020,90,70,100\n2020,30,10,30\n";
    assert_doubt(short, "", "`Reserve`", "loss_columns=Incurred", 130.0);
    assert_refused(in_parts("Paid (000s),O/S"), "", &["one unit"]);
    assert_doubt("Year,Loss,Unit\n2020,5,thousands\n2020,2,millions\n", "", "`Unit`", "ignore=Unit", 7.0);
    assert!(summary("Amounts in EUR 000\nYear,Loss\n2020,5\n", "").warns("unit_not_applied"));
    assert_doubt(
        "Year,Number of claims,Loss\n2020,12,500\n",
        "",
        "`Number of claims`",
        "ignore=Number of claims",
        500.0,
    );
}

#[test]
fn ordinary_wide_files_draw_no_doubt() {
    let listing = "Large losses over 1 million\nNo,Claim no,Policy no,Insured,Postcode,UW year,Date of loss,Date reported,\
        Date closed,Status,Cause of loss,Cat code,Age,Sum insured,Premium,Deductible,Currency,Paid,Outstanding,Incurred\n\
        1,70011,5512345,Mill,10115,2020,2021-02-11,2021-02-20,,Open,Fire,,54,9000000,41000,5000,EUR,100000,300000,400000\n\
        2,70012,5512345,Dock,80331,2022,2022-05-06,2023-07-01,2023-09-01,Closed,Storm,22A,31,5000000,9000,500,EUR,2000000,0,2000000\n";
    assert_sure(listing, "", 1_200_000.0);
    assert_sure("YearID,EventID,Day,Peril,Region,Loss\n2,31,200,WS,FL,30\n5,204,40,EQ,CA,10\n", "--years 10", 4.0);
    assert_sure(",Year,Loss\n0,2020,5\n1,2020,7\n2,2020,9\n", "", 21.0);
    assert_sure("Year,Claims\n2020,2000\n2020,2001\n", "", 4001.0);
    assert_sure("Year,Model loss\n2020,21\n2020,29\n", "", 50.0);
    assert_sure("No,Accident year,Loss\n1,2020,5\n2,2021,7\n", "", 6.0);
}

#[test]
fn an_events_deviations_are_found_or_named() {
    let file = |headings| {
        format!("EventId,Rate,MeanLoss,{headings},ExpValue\n1,0.01,5000,1500,2500,90000\n2,0.05,900,310,620,20000\n")
    };
    let sds = |file: String, flags| events(file, flags).iter().map(|event| event.sd.unwrap()).collect::<Vec<_>>();
    for headings in ["StdDevInd,StdDevCorr", "Indep SD,Corr SD", "SDLossInd,SDLossCor", "STDDEV_I,Correlated std. dev."]
    {
        assert_eq!(sds(file(headings), ""), [4000.0, 930.0], "{headings}");
    }
    assert_eq!(sds(file("SDLossInd,SDLoss"), ""), [2500.0, 620.0]);
    assert_eq!(sds(file("A,B"), "--sd-column A,B"), [4000.0, 930.0]);
    assert_doubt("EventId,Rate,Loss,CV\n1,0.5,5000,0.8\n", "", "`CV`", "ignore=CV", 2500.0);
    assert_doubt(file("A,B"), "", "`A`, `B`", "loss_columns=MeanLoss", 95.0);
}

#[test]
fn a_loss_belongs_to_the_year_in_which_it_happened() {
    let file =
        |headings| format!("{headings},Incurred\n2014,2023-12-31,500\n2017,2023-12-31,700\n2023,2023-12-31,900\n");
    for headings in
        ["Underwriting year,Evaluation date", "AY,Closed", "UWY,Date", "Year,As at", "Year of account,Date paid"]
    {
        assert_sure(file(headings), "", 210.0);
    }
    assert!(assert_mean(file("Season,Run date"), "", 210.0).warns("column_guessed"));
    assert_refused("As at,Incurred\n2023-12-31,5\n2023-12-31,7\n", "", &["`As at`", "same in every row"]);
    let late = "Accident year,Date,Loss\n2014,2019-05-01,5\n2015,2020-06-01,7\n2015,2023-06-01,8\n";
    assert_mean(late, "", 10.0);
    assert_doubt(late, "", "`Date`", "date_column=Date", 4.0);
}

#[test]
fn rows_of_one_claim_are_added_or_superseded_once_the_user_has_said_which() {
    assert_refused(PAYMENTS.replace("-100", "100"), "", &["`Claim no`", "`claim_rows`"]);
    assert_doubt(PAYMENTS, "", "`claim_rows`", "claim_rows=add", 1500.0);
    let added = losses(PAYMENTS, "--claim-rows add");
    assert_eq!((added[0].amount, added[0].time, added[1].amount), (1200.0, 41.5 / 365.0, 1800.0));
    assert_doubt(VALUATIONS, "", "`Claim #`", "claim_rows=latest", 1050.0);
    let latest = summary(VALUATIONS, "--claim-rows latest");
    assert_eq!(
        (latest.rows_left_out(Reason::Superseded), &latest.labels["status"][..]),
        (3, &["closed".into(), "open".into()][..])
    );
    assert_doubt(VALUATIONS.replace("Claim #", "Akte"), "", "`Akte`", "claim_rows=latest", 1050.0);
    assert_doubt(TRIANGLE, "", "`DevelopmentYear`", "claim_rows=latest", 148.0);
    assert_doubt(TRIANGLE.replace("DevelopmentYear", "Calendar year"), "", "`Calendar year`", "claim_rows=add", 203.0);
    assert_refused("Claim no,Year,Loss\nA1,2020,5\nA1,2020,7\n", "--claim-rows latest", &["`as_at_column`"]);
    let numbered = "Claim,Date paid,Amount\n10452,2020-03-14,600\n10452,2020-06-14,700\n20871,2020-03-14,900\n";
    assert_doubt(numbered, "", "the same `Claim`", "claim_rows=add", 2200.0);
    assert_refused("Year,Loss\n2020,5\n", "--claim-rows add", &["`claim_column`"]);
    assert!(
        assert_mean("Claim no,Year,Loss\nA1,2020,5\nA1,2020,-7\nA2,2020,3\n", "--claim-rows add", 3.0)
            .warns("negative_left_out")
    );
}

#[test]
fn currencies_are_refused_until_converted() {
    let file = |heading| {
        format!("Year,{heading},Sum insured,Incurred\n2021,EUR,900,500\n2021,JPY,100000,70000\n2021,usd,1000,900\n")
    };
    for heading in ["Claim currency", "Ccy", "Unit"] {
        assert_refused(file(heading), "", &["`JPY`", "`exchange_rates`"]);
        assert_sure(file(heading), "--exchange-rates EUR:1,JPY:0.006,USD:0.9", 1730.0);
    }
    assert_eq!(try_read(file("Ccy"), "").err().unwrap().choices[0].value, "EUR:?,JPY:?,USD:?");
    assert_eq!(
        table(file("Ccy"), "--exchange-rates EUR:1,JPY:0.5,USD:2").rows.claims.sums_insured,
        [900.0, 50_000.0, 2000.0]
    );
    assert_refused(file("Ccy"), "--exchange-rates EUR:1,USD:0.9", &["no rate for `JPY`"]);
    assert_refused("Year,Loss\n2020,5\n", "--exchange-rates EUR:1", &["no currency"]);
    assert_sure("Year;Loss\n2020;€5\n2020;$10\n", "--exchange-rates EUR:1,USD:0.9", 14.0);
    assert_refused("Year,Paid (EUR),O/S (USD)\n2020,5,7\n", "", &["`exchange_rates`"]);
    assert_mean("Year,Ccy,Amount,Amount EUR\n2020,EUR,5,5\n2020,JPY,1000,6\n", "", 11.0);
}

#[test]
fn alternative_sets_of_rows_are_not_added() {
    let file = |heading, [a, b]: [&str; 2]| {
        format!("{heading},EventID,YearID,Loss\n{a},31,2,30\n{a},204,5,10\n{b},9011,1,400\n")
    };
    assert_doubt(
        file("CatalogTypeCode", ["A", "B"]),
        "--years 10",
        "`CatalogTypeCode`",
        "where=CatalogTypeCode:A",
        4.0,
    );
    assert_doubt(file("Typ", ["GU", "GR"]), "--years 10", "`Typ`", "where=Typ:GR", 40.0);
    assert_doubt(file("AnalysisId", ["1", "2"]), "--years 10", "`AnalysisId`", "where=AnalysisId:2", 40.0);
    let perils = "Year,Peril,Region,Loss\n2020,Wind,N,1\n2020,Hail,N,2\n2020,Fire,N,4\n2020,Wind,S,8\n";
    let summary = assert_mean(perils, "--where peril:wind --where Peril:HAIL --where 3:N", 3.0);
    assert_eq!(summary.rows_left_out(Reason::NotSelected), 2);
    assert_refused(perils, "--where peril:wind --where peril:hale", &["`hale`", "`hail`"]);
    assert_doubt("EventId,Zone,Rate,Loss\n7,N,0.5,20\n7,S,0.5,30\n", "", "`Zone`", "claim_rows=add", 25.0);
}

#[test]
fn a_rate_beside_claims_is_no_frequency_and_a_probability_beside_years_is_their_weight() {
    let listing = "Claim no,UWY,Rate,Incurred\nH1,2021,1.10,500\nH2,2022,1.20,700\n";
    assert_doubt(listing, "", "`Rate`", "ignore=Rate", 600.0);
    assert_refused("Claim no,Rate,Incurred\nH1,1.10,500\n", "", &["`Rate`", "no frequency"]);
    assert_sure("Year,Probability,Loss\n1,0.70,100\n2,0.25,1000\n3,0.05,10000\n", "--years 3", 820.0);
    assert_doubt("Year,Prob,Loss\n1,1,100\n2,0.5,1000\n", "--years 2", "`Prob`", "ignore=Prob", 550.0);
}

#[test]
fn rates_that_six_decimals_have_spoilt_are_restored_from_the_periods() {
    let file =
        |a, b| format!("EventId,SummaryId,SampleType,EventRate,MeanLoss\n1,1,2,{a},80000000\n2,1,2,{b},40000000\n");
    assert!(summary(file("0.000001", "0.000004"), "").warns("rates_rounded"));
    assert_sure(file("0.000001", "0.000004"), "--years 800000", 250.0);
    assert_sure(file("0.000100", "0.000300"), "", 20_000.0);
    assert_refused(file("0.000001", "0.000004"), "--years 1000", &["Row 2", "`years`"]);
    let weights = "Period,PeriodWeight,Loss\n1,0.000001,800000\n2,0.000004,800000\n";
    assert!(summary(weights, "").warns("rates_rounded"));
    assert_mean(weights, "--years 800000", 4.0);
}

#[test]
fn summaries_are_added_event_by_event() {
    let splt = "Period,PeriodWeight,EventId,SummaryId,SampleId,Loss\n1,0.25,5,1,1,900\n1,0.25,5,1,2,10\n3,0.25,5,1,1,300\n1,0.25,5,2,1,800\n";
    assert_eq!(amounts(splt, "--summary-id all"), [1700.0, 10.0, 300.0]);
    let melt =
        "EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss,MaxLoss\n1,1,2,0.01,120,30,500\n1,2,2,0.01,12,0,50\n";
    let [event] = events(melt, "--summary-id all")[..] else { panic!() };
    assert_eq!((event.rate, event.mean, event.sd, event.exposure), (0.01, 132.0, Some(30.0), Some(550.0)));
}

#[test]
fn treaty_years_have_many_spellings() {
    for rows in ["2019/20,5\n2022/23,7", "2019-20,5\n2022-23,7", "19/20,5\n22/23,7", "UY2019,5\nUY2022,7", "19,5\n22,7"]
    {
        assert_eq!(table(format!("Treaty year,Incurred\n{rows}"), "").calendar.first_year, 2019, "{rows}");
    }
    assert_mean("Year,Loss\n98,5\n99,7\n00,9\n01,4\n", "", 6.25);
    assert_mean("Year,Loss\n98,5\n99,7\n0,9\n1,4\n", "--years 5", 5.0);
    assert_eq!(table("Year,Loss\n98,5\n1,4\n", "--years 100").calendar.first_year, 1);
    assert_sure("Accident Year Month,Incurred\n202101,5\n202107,7\n202303,9\n", "", 7.0);
    assert_sure("Period,Incurred\n202101,5\n202303,7\n", "", 4.0);
}

#[test]
fn a_treaty_year_counts_from_its_start() {
    let when = |file| losses(file, "--year-start 07-01").iter().map(|loss| (loss.year, loss.time)).collect::<Vec<_>>();
    assert_eq!(
        when("Date,Loss\n2019-07-01,1\n2020-06-30,1\n2020-07-01,1\n"),
        [(0, 0.5 / 366.0), (0, 365.5 / 366.0), (1, 0.5 / 365.0)]
    );
    assert_eq!(when("Year,Month,Loss\n2019,Jul,1\n2020,6,1\n"), [(0, 0.5 / 12.0), (0, 11.5 / 12.0)]);
    assert_refused("Year,Loss\n2019,1\n", "--year-start 07-01", &["`year_start`"]);
    assert_refused("Date,Loss\n2019-07-01,1\n", "--year-start 02-29", &["`year_start`"]);
    assert_doubt(
        "Treaty year,Date of loss,Loss\n2019/20,2019-09-01,4\n2019/20,2020-02-01,6\n",
        "",
        "`Treaty year`",
        "year_start=07-01",
        10.0,
    );
}

#[test]
fn rows_are_skipped_only_on_request_and_are_counted() {
    let file = "Date,Loss\n2021-02-11,400\n2021-09-30,-12\n2021-10-01,\n2021-10-02,NULL\n,50\n2022-05-06,-\n";
    let summary = assert_mean(file, "--skip negative,empty", 200.0);
    assert_eq!(
        [Reason::Negative, Reason::Empty, Reason::Undated].map(|reason| summary.rows_left_out(reason)),
        [1, 2, 1]
    );
    assert!(summary.warns("undated_left_out"));
    assert_doubt(file, "--skip empty", "Row 3", "skip=negative,empty", 200.0);
}

#[test]
fn events_sums_insured_and_labels_are_kept() {
    let file = "Year,EventID,Day,Peril,Sum insured,Loss\n1,7,20,Wind,500,1\n1,8,20,Quake,900,2\n1,7,20,WIND,600,3\n\
        1,7,21,,700,4\n2,7,20,Wind,800,5\n";
    let (claims, summary) = (table(file, "--years 2").rows.claims, assert_sure(file, "--years 2", 7.5));
    assert_eq!((claims.events, claims.classes), (vec![0, 1, 0, 3, 4], vec![0, 1, 0, 2, 0]));
    assert_eq!(claims.sums_insured, [500.0, 900.0, 600.0, 700.0, 800.0]);
    assert_eq!(summary.labels["peril"], ["quake", "wind"]);
    // A real event lasts for days, and a listing's claims may belong to none.
    let listing = "Date,Cat code,Loss\n2020-02-09,Ciara,1\n2020-02-10,ciara,2\n2020-03-01,-,3\n2020-03-01,-,4\n";
    assert_eq!(table(listing, "").rows.claims.events, [0, 0, 2, 3]);
    let causes = "Date,Event,Loss\n2020-02-09,Fire,1\n2020-05-10,Fire,2\n2021-03-01,Fire,3\n";
    assert!(table(causes, "").rows.claims.events.is_empty());
}

#[test]
fn a_column_of_too_many_values_is_no_label() {
    let rows = (0..7000).map(|row| format!("2020,p{},r{},1\n", row % 3, if row < 6000 { 0 } else { row }));
    let summary = summary(format!("Year,Peril,Region,Loss\n{}", rows.collect::<String>()), "");
    assert_eq!((summary.labels.len(), summary.columns[2].read_as), (1, Role::Unused));
}
