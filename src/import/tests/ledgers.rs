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
    assert_sure("Losses over $1m\nYear,Loss\n2020,5\n2021,7\n", "", 6.0);
}
