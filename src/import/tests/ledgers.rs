//! Rows and columns that change what the amounts mean, and those that only seem to.

use super::*;

/// Ten claims in 2020 that come to 55,002.5, with one more column.
fn listing(heading: &str, cell: impl Fn(u32) -> String) -> String {
    let row = |i: u32| format!("C{i},2020-03-{i:02},{}.25,{}\n", 1000 * i, cell(i));
    format!("Claim no,Date of loss,Incurred,{heading}\n{}", (1..=10).map(row).collect::<String>())
}

#[test]
fn odd_whole_numbers_beside_cents_are_no_money_but_round_ones_may_be() {
    for heading in ["Odometer", "Loss ZIP"] {
        assert_sure(listing(heading, |i| (7919 * i * i % 90_001).to_string()), "", 55_002.5);
    }
    assert!(summary(listing("Sonstiges", |i| (500 * (i % 4)).to_string()), "").warns("loss_in_doubt"));
}

#[test]
fn a_share_is_named_under_any_heading_and_applied_on_request() {
    let of_halves = 55_002.5 - 15_001.25 / 2.0;
    for (heading, half, whole) in [("Zeichnungsquote", "50", "100"), ("Line %", "50%", "100%"), ("Anteil", "0.5", "1")]
    {
        let file = listing(heading, |i| if i <= 5 { half } else { whole }.into());
        assert_doubt(file, "", heading, &format!("share_column={heading}"), of_halves);
    }
    assert_refused(listing("Share", |i| (20 * i).to_string()), "--share-column Share", &["Row 7", "100%"]);
}

#[test]
fn credits_without_a_sign_are_named_and_subtracted_on_request() {
    for (heading, out, back) in [("D/C", "D", "c"), ("Soll/Haben", "S", "h"), ("Type", "Payment", "salvage")] {
        let file =
            format!("Claim no,Date of loss,{heading},Amount\nA1,2020-03-01,{out},900\nA1,2020-03-01,{back},200\n");
        assert_doubt(file, "--claim-rows add", heading, &format!("subtract={heading}:{back}"), 700.0);
    }
    assert_sure(listing("Status", |i| ["C", "D"][i as usize % 2].into()), "", 55_002.5);
    assert_sure(listing("Cause", |i| ["Salvage", "Collision"][i as usize % 2].into()), "", 55_002.5);
}

#[test]
fn void_rows_are_named_and_left_out_on_request() {
    for (heading, void, other) in [("Status", "void", "Open"), ("IsDeleted", "y", "N")] {
        let file = listing(heading, |i| if i == 10 { void } else { other }.into());
        assert_doubt(file, "", heading, &format!("without={heading}:{void}"), 45_002.25);
    }
    assert_refused(listing("Status", |_| "Open".into()), "--without Status:Viod", &["`viod`", "`open`"]);
}

#[test]
fn a_loss_with_the_date_and_the_very_amount_of_another_is_named() {
    let twice = "Claim no,Date of loss,Incurred\nA1,2020-03-01,7029.6\nA2,2020-03-01,7029.6\nA3,2020-05-01,1000\n";
    assert_doubt(twice, "", "7029.6", "skip=copies", 8029.6);
    assert_eq!(summary(twice, "--skip copies").rows_left_out(Reason::Copy), 1);
    assert_sure(twice.replace("7029.6", "7500"), "", 16_000.0);
    // A standard settlement comes back on other days.
    assert_sure(twice.replace("1000", "7029.6"), "", 3.0 * 7029.6);
}

#[test]
fn abbreviated_amounts_are_read_once_the_user_has_said_so() {
    assert_doubt("Year,Loss\n2020,8.00M\n2020,$32.5K\n2020,0\n", "", "Row 2", "abbreviations=true", 8_032_500.0);
}

#[test]
fn a_unit_in_the_title_is_named_in_other_languages_and_beside_a_sign() {
    for title in ["Montants en milliers d’euros", "Beträge in T€", "Amounts in $m", "Losses (£000)"] {
        assert!(summary(format!("{title}\nYear,Loss\n2020,5\n2021,7\n"), "").warns("unit_not_applied"), "{title}");
    }
    assert_sure(listing("Extent", |i| ["Minor", "Major"][i as usize % 2].into()), "", 55_002.5);
    assert_sure("Losses over $1m\nYear,Loss\n2020,5\n2021,7\n", "", 6.0);
}

#[test]
fn bulk_reserves_and_rows_of_nines_are_named() {
    let bulk = listing("Description", |i| if i == 10 { "bulk ibnr" } else { "Fire" }.into());
    assert_doubt(bulk, "", "Description", "without=Description:bulk ibnr", 45_002.25);
    let nines = "Year,Loss\n2020,500\n2020,999999999\n2020,700\n";
    assert_doubt(nines, "", "999999999", "without=Loss:999999999", 1200.0);
    assert_sure(nines.replace("700", "800000000"), "", 1_800_000_499.0);
}

#[test]
fn what_stands_only_beside_capped_losses_is_named() {
    let file = "Year,Incurred,Excess of SIR\n2020,500,40\n2020,120,0\n2020,500,900\n";
    assert_doubt(file, "", "Excess of SIR", "loss_columns=Incurred,Excess of SIR", 2060.0);
}

#[test]
fn ids_that_differ_only_in_their_ending_on_one_date_may_be_parts_of_a_claim() {
    let file = "Claim no,Date of loss,Incurred\nGL1-01,2020-03-01,10\nGL1-02,2020-03-01,20\nGL2-01,2020-05-01,5\n";
    assert_doubt(file, "", "ending", "claim_rows=add", 35.0);
    assert_eq!(amounts(file, "--claim-rows add"), [30.0, 5.0]);
    assert_sure(file.replace("GL1-02,2020-03", "GL1-02,2020-04"), "", 35.0);
    assert_sure(file.replace("GL1", "20200301").replace("GL2", "20200501"), "", 35.0);
}

#[test]
fn a_column_that_names_other_claims_is_named() {
    let file = listing("Legacy claim no", |i| if i == 7 { "C2" } else { "" }.into());
    assert_doubt(file, "", "Legacy", "ignore=Legacy claim no", 55_002.5);
}

#[test]
fn an_event_tables_rates_may_be_counts_or_be_split_among_outcomes() {
    assert_doubt("EventId,Frequency per 1000 years,Loss\n1,3,5000\n2,20,100\n", "", "years", "years=1000", 17.0);
    let outcomes = "EventId,Rate,Outcome weight,Loss\n1,0.01,0.25,4000\n1,0.01,0.75,2000\n";
    assert_doubt(outcomes, "", "EventId", "weight_column=Outcome weight", 25.0);
    assert_sure("EventId,Rate,Annual probability,Loss\n1,0.1,0.0952,4000\n2,0.01,0.00995,2000\n", "", 420.0);
}

#[test]
fn what_the_data_or_a_vendors_layout_settles_draws_no_doubt() {
    assert_sure("PeriodId,EventId,EventDate,LossDate,Loss\n1,7,2020-09-20,2020-09-21,50\n", "--years 2", 25.0);
    assert_sure(
        "id,rate,mean,sdev,exp,alpha,beta\n1,0.1,4e5,3e5,9e6,1.65,35.6\n2,0.2,5e4,3e4,9e5,2.5,43.6\n",
        "",
        50_000.0,
    );
}

#[test]
fn amounts_are_named_under_a_heading_that_sounds_like_a_description() {
    for heading in ["Business interruption", "Product liability", "Customer"] {
        let file = listing(heading, |i| (1500 * (i % 3)).to_string());
        assert_doubt(file, "", heading, &format!("loss_columns=Incurred,{heading}"), 70_002.5);
    }
    assert_sure(listing("Class", |i| (8810 + 7 * (i % 3)).to_string()), "", 55_002.5);
}

#[test]
fn a_cars_model_and_the_date_of_a_run_change_nothing() {
    assert_sure(listing("Model", |i| ["Golf", "Focus"][i as usize % 2].into()), "", 55_002.5);
    assert_sure("EventId,Rate,Loss,RunDate\n1,0.1,400,2024-03-15\n2,0.2,50,2024-03-15\n", "", 50.0);
    assert_sure("Claim no,loss_period,PTD,OSLR\nA1,202002,400,0\nA2,202011,50,70\n", "", 520.0);
}

#[test]
fn recoveries_are_taken_off_on_request_whichever_their_sign() {
    let file = "Year,Paid,O/S,Salvage\n2020,500,100,40\n2020,120,0,0\n2020,70,900,25\n";
    assert_doubt(file, "", "Salvage", "loss_columns=Paid,O/S,-Salvage", 1625.0);
    assert_doubt(
        file.replace(",40", ",-40").replace(",25", ",-25"),
        "",
        "Salvage",
        "loss_columns=Paid,O/S,Salvage",
        1625.0,
    );
}
