//! Each kind of table, and how its columns and years are found.

use super::*;

const SPLT: &str = "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss,ImpactedExposure
2,0.250000,7,2,7,2,12,0,1,-1,90.00,900.00
2,0.250000,7,2,7,2,12,0,1,-5,900.00,900.00
2,0.250000,7,2,7,2,12,0,1,1,60.00,900.00
2,0.250000,7,2,7,2,12,0,1,2,100.00,900.00
3,0.250000,9,3,1,1,0,0,1,2,40.00,900.00
";

const MELT: &str = "EventId,SummaryId,SampleType,EventRate,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss,MaxImpactedExposure
1,1,1,0.01,0,100,0,500,900
1,1,2,0.01,0.8,120,30,500,900
1,2,1,0.01,0,10,0,50,90
1,2,2,0.01,0.8,12,3,50,90
";

#[test]
fn dates_give_the_years_and_the_middle_of_their_day() {
    let file = "Date,Loss\n2020-12-31,5\n2018-01-01,3\n";
    let (table, summary) = (table(file, ""), assert_mean(file, "", 8.0 / 3.0));
    let losses: Vec<_> = losses(file, "").iter().map(|loss| (loss.year, loss.time)).collect();
    assert_eq!((table.calendar.first_year, losses), (2018, vec![(0, 0.5 / 365.0), (2, 365.5 / 366.0)]));
    assert!(summary.warns("years_inferred") && !assert_mean(file, "--years 4", 2.0).warns("years_inferred"));
    assert_refused(file, "--years 2", &["2018 to 2020", "`years`"]);
}

#[test]
fn trial_numbers_need_years_even_if_they_look_like_the_calendar() {
    assert_refused("YearID,EventID,GroundUpLoss\n1,7,100\n4,9,50\n", "", &["`years`"]);
    assert_refused("Trial,Loss\n1999,100\n2004,50\n", "", &["`years`"]);
    assert_mean("Accident year,Loss\n1999,100\n2004,50\n", "", 25.0);
}

#[test]
fn days_of_the_year_give_times() {
    let times = |rows: &str| -> Vec<f64> {
        losses(format!("Trial,Day,Event ID,Loss\n{rows}"), "--years 9").iter().map(|loss| loss.time).collect()
    };
    assert_eq!(times("1,365,5,1\n1,1,6,1"), [0.5 / 365.0, 364.5 / 365.0]);
    assert_eq!(times("1,0,5,1\n1,364,6,1"), [0.5 / 365.0, 364.5 / 365.0]);
    assert_eq!(times("1,1,5,1\n1,366,6,1"), [0.5 / 366.0, 365.5 / 366.0]);
    assert_eq!(times("1,0.25,5,1\n1,182.5,6,1"), [0.25 / 365.0, 0.5]);
}

#[test]
fn each_oasis_sample_is_a_year_and_statistics_are_never_added() {
    let summary = assert_mean(SPLT, "", 200.0 / 8.0);
    assert_eq!((summary.years, summary.rows, summary.rows_left_out(Reason::Statistic)), (Some(8), Some(3), 1));
    assert!(summary.warns("samples_inferred"));
    let losses: Vec<_> = losses(SPLT, "").iter().map(|loss| (loss.year, loss.time)).collect();
    assert_eq!(losses, [(0, 0.5), (1, 0.5), (3, 0.0)]);
    for flags in ["--samples 5", "--samples 5 --years 4", "--samples 5 --years 20"] {
        assert_mean(SPLT, flags, 10.0);
    }
    assert_mean(SPLT, "--sample-type analytical --samples 2", 22.5);
    assert_refused(SPLT, "--samples 1", &["Row 5", "`samples`"]);
    assert_refused(SPLT, "--years 7", &["0.25", "`years`"]);
}

#[test]
fn a_rounded_neutral_weight_gives_a_round_number_of_periods_or_a_question() {
    let file = |weight| format!("Period,PeriodWeight,Loss\n1,{weight},6\n2,{weight},6\n");
    for (weight, periods) in [("0.333333", 3), ("0.001", 1000), ("0.000033", 30_000), ("0.000008", 125_000)] {
        assert_eq!(summary(file(weight), "").years, Some(periods));
    }
    assert_eq!(summary(file("0.000033"), "--years 30500").years, Some(30_500));
    assert_refused(file("0.000003"), "", &["`years`"]);
    assert_refused(file("0.000000"), "", &["`years`"]);
}

#[test]
fn uneven_weights_are_probabilities_and_quiet_years_take_the_rest() {
    let file = "Period,PeriodWeight,Loss\n1,0.5,10\n3,0.1,100\n3,0.1,20\n";
    assert_mean(file, "", 17.0);
    assert_eq!(table(file, "--years 4").calendar.weights, [0.5, 0.2, 0.1, 0.2]);
    assert!(assert_mean("Period,Weight,Loss\n1,3,10\n2,1,50\n", "", 20.0).warns("weights_rescaled"));
    assert_refused("Period,Weight,Loss\n1,3,10\n3,1,50\n", "", &["no probabilities"]);
    assert_refused("Period,Weight,Loss\n1,0.3,10\n1,0.1,50\n", "", &["Row 3", "0.3"]);
}

#[test]
fn a_moment_period_table_is_read_at_its_means_with_a_warning() {
    let file = "Period,PeriodWeight,EventId,SummaryId,SampleType,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss\n\
        1,0.1,4,1,1,0,80,0,900\n1,0.1,4,1,2,1,70,9,900\n";
    assert!(assert_mean(file, "", 7.0).warns("sd_not_used"));
    assert_mean(file, "--sample-type 1", 8.0);
}

#[test]
fn one_summary_and_one_sample_type_of_a_moment_event_table_are_read() {
    assert_refused(MELT, "", &["1, 2", "`summary_id`"]);
    assert_refused(MELT, "--summary-id 3", &["1, 2"]);
    assert_refused(MELT.replace("0.01", "nan"), "--summary-id 1", &["Row 3", "`EventRate`", "`nan`"]);
    assert_mean(MELT, "--summary-id 2 --sample-type analytical", 0.1);
    let events = events(MELT, "--summary-id 1");
    assert_eq!((events.len(), events[0].mean, events[0].sd, events[0].exposure), (1, 120.0, Some(30.0), Some(500.0)));
}

#[test]
fn deviations_add_and_one_too_large_for_a_beta_is_reduced() {
    let file = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE\n1,0.1,20,3,4,100\n2,0.2,20,30,40,100\n3,1,9,1,1,9\n";
    let (events, summary) = (events(file, ""), summary(file, ""));
    assert_eq!(events.iter().map(|event| event.sd.unwrap()).collect::<Vec<_>>(), [7.0, 0.999 * 40.0, 0.0]);
    assert!(summary.warns("sd_reduced") && summary.expected_annual_loss == Some(15.0));
    assert_refused("Rate,Loss,SD\n0.1,20,3\n", "", &["`exposure_column`", "`ignore`"]);
    assert_mean("Rate,Loss,SD\n0.1,20,3\n", "--ignore SD", 2.0);
    assert_refused("Rate,Loss,SD,Exposure\n0.1,20,3,19\n", "", &["Row 2", "below the mean"]);
}

#[test]
fn an_event_in_parts_is_not_taken_for_several_in_silence() {
    assert_refused("EventId,Rate,Loss\n7,0.1,20\n7,0.1,30\n", "", &["Row 3", "row 2"]);
    assert!(summary("Year,EventId,Loss\n1,7,20\n2,7,9\n1,7,30\n", "--years 2").warns("repeated_event"));
    assert!(!summary("Year,EventId,Loss\n1,7,20\n2,7,9\n", "--years 2").warns("repeated_event"));
}

#[test]
fn rival_columns_are_settled_by_an_option() {
    let file = "Date of loss,Report date,Loss adjuster,Paid,Reserve\n2020-05-01,2021-01-09,Firm A,5,7\n";
    assert_sure(file, "", 12.0);
    assert_eq!(
        (table(file, "--loss-column paid").calendar.first_year, amounts(file, "--loss-column 5")),
        (2020, vec![7.0])
    );
    assert_refused(file, "--loss-column Gross", &["`Gross`", "`Reserve`"]);
    assert_refused("Date of loss,Accident date,Loss\n2020-05-01,2021-01-09,5\n", "", &["`date_column`"]);
    let file = "Date,Rate,Loss\n2020-05-01,1.1,5\n";
    assert_refused(file, "", &["`rate_column`", "`date_column`"]);
    assert_mean(file, "--date-column Date", 5.0);
    assert_eq!(table("Year,Date,Loss\n2019,2020-05-01,5\n", "").calendar.first_year, 2020);
}

#[test]
fn a_name_that_may_mean_something_else_does_not_win_by_default() {
    let file = "Accident year,Report date,Loss\n2019,2020-05-01,5\n";
    assert_eq!([table(file, "").calendar.first_year, table(file, "--date-column 2").calendar.first_year], [2019, 2020]);
    assert_refused("Year,Done,Reserve\n2019,80,5\n", "", &["`Done`, `Reserve`"]);
    assert_refused("Period,EventId,Quantile,Loss\n1,1,0.5,5\n1,1,0.9,8\n", "--years 2", &["quantiles"]);
    assert_mean("type,summary_id,period_no,event_id,mean\n1,1,1,7,10\n2,1,1,7,12\n", "--years 2", 6.0);
}

#[test]
fn columns_with_no_telling_name_are_found_by_content_only_if_they_have_no_rival() {
    assert!(assert_mean("When;FIRE\n2020-05-01;1.25\n", "", 1.25).warns("column_guessed"));
    assert_mean("2020-05-01,4\n2020-06-01,5\n", "", 9.0);
    assert_refused("When;A;B\n2020-05-01;1;2\n", "", &["`loss_column`"]);
    assert_refused("Date,Policy no\n2020-05-01,4711\n", "", &["`loss_column`"]);
    assert_refused("SummaryId,EPCalc,EPType,ReturnPeriod,Loss\n1,1,1,100,5\n", "", &["when or how often"]);
}

#[test]
fn an_option_that_would_do_nothing_is_refused() {
    assert_refused("Rate,Loss\n0.1,5\n", "--years 9", &["`years`"]);
    assert_refused("Year,Loss\n2020,5\n", "--summary-id 1", &["`summary_id`"]);
    assert_refused(r#"{"type": "total_losses", "probabilities": [0.1]}"#, "--years 9", &["JSON"]);
}

#[test]
fn a_json_portfolio_is_checked_and_summed() {
    let json = |alpha| {
        let severity = format!(r#"{{"type": "pareto", "threshold": 10, "alpha": {alpha}}}"#);
        format!(r#"{{"type": "collective", "frequency": {{"type": "poisson", "mean": 2}}, "severity": {severity}}}"#)
    };
    assert_mean(json(3), "", 30.0);
    assert_eq!(summary(json(1), "").expected_annual_loss, None);
    assert_refused(json(0), "", &["/severity/alpha"]);
    assert_refused(r#"{"type": "combined", "parts": [{"type": "stored", "id": "a"}]}"#, "", &["cannot hold another"]);
}
