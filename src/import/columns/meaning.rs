//! What a column is, from its heading and its content together. Whatever is not understood is `Unknown`, which the
//! reading must then account for.

use super::content::{Content, Kind};
use super::terms::{self, Term, Terms};
use crate::import::summary::Role;
use crate::import::values::Currency;
use crate::import::wording::{is_among, plain};
use foldhash::HashMap;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Amount(Part),
    Date(Moment),
    Year(Moment),
    /// The number of a simulated year.
    Trial,
    Development,
    /// A column of a model's output that has one use.
    Fixed(Role),
    /// A frequency, or a rate of exchange.
    Rate,
    Frequency,
    ExchangeRate,
    Probability,
    /// A measure of an event's uncertainty that is no standard deviation.
    Spread,
    LargestLoss,
    Exposure,
    SumInsured,
    Premium,
    Share,
    Count,
    EventId,
    ClaimId,
    /// A number for each row, which may be a claim's or an event's.
    Id,
    /// Such as a policy's.
    OtherId,
    /// Its values are alternative views of the same losses, such as gross and net.
    Alternative,
    /// The same, or parts of the losses: a `Model` may be a vendor's or a peril's.
    Variant,
    Description,
    /// Plainly no part of a loss, such as a limit, a ratio or an age.
    Aside,
    Unknown,
}

/// Which part of a claim an amount is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Incurred,
    Total,
    /// The heading does not say.
    Loss,
    Paid,
    Outstanding,
    Expense,
    Recovery,
}

/// What a date or a year is that of, from the best sign of when a loss happened to the worst.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Moment {
    Loss,
    Unstated,
    Treaty,
    /// The heading is not understood.
    Other,
    Report,
    /// Or the closing.
    Payment,
    Valuation,
    /// Such as a policy's expiry.
    Unrelated,
}

/// Headings that models and their vendors have fixed.
const FIXED: [(Meaning, &str); 25] = [
    (
        Meaning::Trial,
        "period periodid periodno trial trialid trialno yearid sim simid simulation simulationid iteration",
    ),
    (Meaning::Year(Moment::Unstated), "year yr years yearno calendaryear claimyear jahr année annee año anno jaar"),
    (Meaning::Date(Moment::Loss), "schadentag"),
    (Meaning::Fixed(Role::Month), "month occmonth monat mois"),
    (Meaning::Fixed(Role::Day), "day occday dayid dayofyear doy eventday julianday dayofmonth tag jour"),
    (Meaning::Fixed(Role::Hour), "hour"),
    (Meaning::Fixed(Role::Minute), "minute"),
    (Meaning::Fixed(Role::Time), "time timeofyear yearfraction fractionofyear eventtime"),
    (Meaning::Fixed(Role::Weight), "periodweight yearweight trialweight weight"),
    (Meaning::Fixed(Role::SampleId), "sampleid sidx sample"),
    (Meaning::Fixed(Role::SampleType), "sampletype"),
    (Meaning::Fixed(Role::SummaryId), "summaryid"),
    (Meaning::Fixed(Role::SdIndependent), "stddevi stdevi sdi sdevi"),
    (Meaning::Fixed(Role::SdCorrelated), "stddevc stdevc sdc sdevc"),
    (Meaning::Fixed(Role::Currency), "currency ccy curr currencycode währung devise"),
    (Meaning::Rate, "rate"),
    (Meaning::Frequency, "frequency annualfrequency eventrate annualrate arrivalrate occurrencerate"),
    (Meaning::Exposure, "expvalue exposure exposurevalue exposedvalue exp maximpactedexposure"),
    (Meaning::SumInsured, "tiv tsi si"),
    (Meaning::EventId, "eventid eventno eventnumber eventnum event"),
    (Meaning::ClaimId, "schadennummer schadennr"),
    (Meaning::Amount(Part::Loss), "loss amount perspvalue mean value gross net groundup gul"),
    (Meaning::Development, "dev"),
    // Touchstone numbers its models by peril and region.
    (Meaning::Description, "modelcode"),
    (Meaning::Aside, "chanceofloss returnperiod quantile"),
];

/// The cells of a column that sets alternative views of the same losses side by side.
const VIEWS: &str = "gu gr rl rg rp rn il ri cl gul groundup gross net ceded retained netprecat netpostcat precat \
    grossloss netloss grounduploss stc hist rds stochastic historical historic wsst nearterm longterm oep aep";

impl Meaning {
    pub fn of(heading: &str, terms: Terms, content: &Content) -> Self {
        let keys = [plain(heading), terms::without_unit(heading)];
        static BY_NAME: LazyLock<HashMap<&str, Meaning>> = LazyLock::new(|| {
            FIXED.iter().flat_map(|(meaning, names)| names.split(' ').map(|name| (name, *meaning))).collect()
        });
        match keys.iter().find_map(|key| BY_NAME.get(key.as_str()).copied()) {
            Some(Self::Year(_) | Self::Fixed(Role::Month | Role::Day | Role::Time))
                if content.kind == Kind::Dates || content.is_year_months() =>
            {
                Self::Date(Moment::Unstated)
            }
            Some(Self::Trial) if content.kind == Kind::SplitYears => Self::Year(Moment::Treaty),
            Some(Self::Trial) if keys[0] == "period" && (content.kind == Kind::Dates || content.is_year_months()) => {
                Self::Date(Moment::Unstated)
            }
            // What stands in brackets may say which part it is.
            Some(Self::Amount(Part::Loss)) => Self::Amount(part(terms).unwrap_or(Part::Loss)),
            Some(meaning) => meaning,
            None => by_values(content)
                .or_else(|| in_time(terms, content))
                .or_else(|| as_name(terms, content))
                .or_else(|| as_measure(terms))
                .or_else(|| part(terms).map(Self::Amount))
                .unwrap_or_else(|| otherwise(terms, content)),
        }
    }

    pub fn is_money(self) -> bool {
        matches!(self, Self::Amount(_) | Self::SumInsured | Self::Premium | Self::Exposure | Self::LargestLoss)
    }

    pub fn says_when(self) -> bool {
        matches!(self, Self::Date(_) | Self::Year(_) | Self::Trial)
    }

    pub fn moment(self) -> Option<Moment> {
        if let Self::Date(moment) | Self::Year(moment) = self { Some(moment) } else { None }
    }
}

/// Some columns are known by their values, whatever their heading.
fn by_values(content: &Content) -> Option<Meaning> {
    let mut values = content.filled();
    let is_currency = |text: &str| text.len() != 2 && Currency::known(text).is_some();
    let has = |word: &str| content.filled().any(|text| text == word);
    if content.kind != Kind::Text {
        None
    } else if values.clone().all(is_currency) {
        Some(Meaning::Fixed(Role::Currency))
    } else {
        let are_views = content.varies() && values.all(|text| is_among(&plain(text), VIEWS));
        (are_views || (has("paid") && has("incurred"))).then_some(Meaning::Alternative)
    }
}

/// The meaning of the first rule that holds.
fn first_of<const N: usize>(rules: [(bool, Meaning); N]) -> Option<Meaning> {
    rules.into_iter().find(|(holds, _)| *holds).map(|(_, meaning)| meaning)
}

/// Columns that say when. The cells tell `Paid in year` from `Year paid`.
fn in_time(terms: Terms, content: &Content) -> Option<Meaning> {
    // As in `Frequency per 1000 years`.
    if terms.has_any(&[Term::Frequency, Term::Rate]) && content.is_whole_up_to(1000.0) {
        return None;
    }
    let (moment, is_small) = (moment(terms), content.is_whole_up_to(366.0));
    let is_unread = !matches!(content.kind, Kind::Numbers | Kind::Dates);
    let is_timely = terms.has_any(&[Term::Year, Term::Month, Term::Day]);
    let is_of_loss = moment == Moment::Loss;

    let is_trial = terms.has(Term::Trial) && terms.has_only(&[Term::Trial, Term::Year, Term::Id]);
    let develops = terms.has(Term::Development) && !terms.has_any(&[Term::Report, Term::Deviation]);
    let is_age = terms.has_only(&[Term::Unrelated, Term::Month]) && content.all(|months| months % 12.0 == 0.0);
    let is_called_date = terms.has(Term::Date) || (terms.has(Term::Valuation) && part(terms).is_none());
    let is_called_month = is_timely || (is_of_loss && !terms.has(Term::Loss));
    first_of([
        (is_trial, Meaning::Trial),
        (develops && content.kind == Kind::Dates, Meaning::Date(Moment::Valuation)),
        (develops && (is_small || is_unread || content.is_calendar_years()), Meaning::Development),
        (is_age && is_small && content.varies(), Meaning::Development),
        (content.kind == Kind::Dates, Meaning::Date(moment)),
        (is_called_date && content.may_be_dates(), Meaning::Date(moment)),
        (terms.has(Term::Date) && is_unread, Meaning::Date(moment)),
        (is_called_month && content.is_year_months(), Meaning::Date(moment)),
    ])
    .or_else(|| as_year(terms, content))
    .or(first_of([
        (is_of_loss && terms.has(Term::Month) && content.is_whole_up_to(12.0), Meaning::Fixed(Role::Month)),
        (is_of_loss && terms.has(Term::Day) && is_small, Meaning::Fixed(Role::Day)),
        (is_timely && is_small, Meaning::Aside),
    ]))
}

fn as_year(terms: Terms, content: &Content) -> Option<Meaning> {
    let (moment, is_calendar) = (moment(terms), content.is_calendar_years());
    if !terms.has(Term::Year) {
        let is_recent = content.all(|year| (1950.0..2100.0).contains(&year)) && is_calendar && !is_named(terms);
        let guessed = if moment == Moment::Unstated { Moment::Other } else { moment };
        return first_of([
            (content.kind == Kind::SplitYears, Meaning::Year(moment)),
            (is_recent, Meaning::Year(guessed)),
        ]);
    }
    let is_bare = terms.has_only(&[Term::Year, Term::Id]);
    let is_fitting = is_calendar || content.kind != Kind::Numbers || content.is_whole_up_to(99.0);
    let is_of_events = terms.has(Term::Event) && content.is_whole_up_to(f64::MAX);
    let is_of_accidents = moment == Moment::Loss && terms.has(Term::Occurrence) && part(terms).is_none();
    first_of([
        (is_bare && terms.has(Term::Id) && !is_calendar, Meaning::Trial),
        (is_bare || is_fitting || is_of_events || is_of_accidents, Meaning::Year(moment)),
    ])
}

/// Whether the heading says that its numbers are something else than years, however like years they look.
fn is_named(terms: Terms) -> bool {
    part(terms).is_some() || terms.has_any(&[Term::Id, Term::Code, Term::Premium, Term::Limit, Term::Deductible])
}

fn moment(terms: Terms) -> Moment {
    const MOMENTS: [(Moment, &[Term]); 6] = [
        (Moment::Unrelated, &[Term::Unrelated]),
        (Moment::Valuation, &[Term::Valuation]),
        (Moment::Payment, &[Term::Closing, Term::Paid, Term::Outstanding, Term::Recovery]),
        (Moment::Report, &[Term::Report]),
        (Moment::Loss, &[Term::Occurrence, Term::Loss, Term::Event, Term::Incurred]),
        (Moment::Treaty, &[Term::Treaty]),
    ];
    let is_bare = terms.has_only(&[Term::Date, Term::Year, Term::Month, Term::Claim]) && !terms.has_only(&[]);
    let stated = MOMENTS.iter().find(|(_, signs)| terms.has_any(signs)).map(|(moment, _)| *moment);
    stated.unwrap_or(if is_bare { Moment::Unstated } else { Moment::Other })
}

/// Columns that name things.
fn as_name(terms: Terms, content: &Content) -> Option<Meaning> {
    let (is_words, is_unpriced) = (content.kind == Kind::Text, part(terms).is_none());
    // `Business` is a description, and `Business interruption` may be an amount.
    let is_moneyless = is_unpriced && !content.looks_like_money();
    let is_numbered = terms.has_any(&[Term::Id, Term::Code]);
    let is_coded = is_words || is_numbered || (is_unpriced && content.is_whole_up_to(99.0));
    let describes = terms.has_any(&[Term::Description, Term::Status]);
    let is_bare_claim = terms.has(Term::Claim) && terms.has_only(&[Term::Claim]) && (is_words || content.is_serial());
    first_of([
        (terms.has(Term::Money) && content.kind != Kind::Numbers, Meaning::Fixed(Role::Currency)),
        (terms.has(Term::Alternative) && is_coded, Meaning::Alternative),
        (terms.has(Term::Event) && is_numbered && !describes && !terms.has(Term::Variant), Meaning::EventId),
        (terms.has(Term::Variant) && is_coded, Meaning::Variant),
        (describes && (is_numbered || is_moneyless || is_words), Meaning::Description),
        (is_numbered && terms.has(Term::Party) && !terms.has(Term::Claim), Meaning::OtherId),
        (terms.has(Term::Id) && terms.has_any(&[Term::Claim, Term::Loss]), Meaning::ClaimId),
        (terms.has(Term::Id) && terms.has_only(&[Term::Id, Term::Occurrence, Term::Net]), Meaning::Id),
        (is_numbered && terms.has_only(&[Term::Claim, Term::Code]), Meaning::Id),
        (terms.has(Term::Code), Meaning::Description),
        (terms.has(Term::Id) && (is_unpriced || is_words || content.is_whole_up_to(f64::MAX)), Meaning::OtherId),
        (is_bare_claim, if content.has_digits() { Meaning::ClaimId } else { Meaning::Id }),
    ])
}

/// Numbers that are no part of a loss.
fn as_measure(terms: Terms) -> Option<Meaning> {
    let has = |term| terms.has(term);
    // `Insured loss` and `Loss net of deductible` are losses.
    let is_of_policy =
        has(Term::Limit) || !terms.has_any(&[Term::Loss, Term::Claim, Term::Incurred, Term::Outstanding]);
    let is_term = terms.has_any(&[Term::Limit, Term::Deductible, Term::Unrelated]) && !has(Term::Paid);
    first_of([
        (has(Term::Deviation) && has(Term::Independent), Meaning::Fixed(Role::SdIndependent)),
        (has(Term::Deviation) && has(Term::Correlated), Meaning::Fixed(Role::SdCorrelated)),
        (has(Term::Deviation), Meaning::Fixed(Role::Sd)),
        (has(Term::Spread), Meaning::Spread),
        (has(Term::Exchange) || (has(Term::Rate) && has(Term::Money)), Meaning::ExchangeRate),
        (has(Term::Count), Meaning::Count),
        (has(Term::Share) && (has(Term::Ratio) || part(terms).is_none()), Meaning::Share),
        (has(Term::Ratio), Meaning::Aside),
        (has(Term::Frequency), Meaning::Frequency),
        (has(Term::Rate) && terms.has_only(&[Term::Rate]), Meaning::Rate),
        (has(Term::Rate) && terms.has_any(&[Term::Event, Term::Occurrence]), Meaning::Frequency),
        (has(Term::Rate), Meaning::Aside),
        (has(Term::Probability) && !has(Term::Loss), Meaning::Probability),
        (has(Term::Premium), Meaning::Premium),
        (has(Term::Largest) && has(Term::Loss), Meaning::LargestLoss),
        (is_of_policy && has(Term::Insured) && terms.has_any(&[Term::Amount, Term::Value]), Meaning::SumInsured),
        (
            terms.ends_with(Term::Unrelated)
                && terms.has_only(&[Term::Loss, Term::Claim, Term::Party, Term::Unrelated]),
            Meaning::Aside,
        ),
        (is_of_policy && has(Term::Exposure), Meaning::Exposure),
        (is_of_policy && (is_term || (has(Term::Property) && has(Term::Value))), Meaning::Aside),
    ])
}

fn part(terms: Terms) -> Option<Part> {
    const PARTS: [(Part, &[Term]); 7] = [
        (Part::Recovery, &[Term::Recovery]),
        (Part::Expense, &[Term::Expense]),
        (Part::Outstanding, &[Term::Outstanding]),
        (Part::Paid, &[Term::Paid]),
        (Part::Incurred, &[Term::Incurred]),
        (Part::Total, &[Term::Total]),
        (Part::Loss, &[Term::Loss, Term::Amount, Term::Gross, Term::GroundUp]),
    ];
    let is_whole = terms.has_any(&[Term::Incurred, Term::Loss, Term::Amount, Term::Claim]);
    let is_mentioned_only = |part: Part| match part {
        // As in `Incurred net of salvage` and `Loss and ALAE`.
        Part::Recovery => is_whole && terms.has_any(&[Term::Net, Term::Gross, Term::With]),
        Part::Expense => is_whole && terms.has(Term::With),
        _ => false,
    };
    let stated = PARTS.iter().find(|(part, signs)| terms.has_any(signs) && !is_mentioned_only(*part));
    match stated.map(|(part, _)| *part) {
        Some(Part::Outstanding) if terms.has(Term::Paid) && terms.has_any(&[Term::With, Term::Incurred]) => {
            Some(Part::Incurred)
        }
        None if terms.has(Term::Claim) && terms.has_any(&[Term::Value, Term::Mean, Term::Net, Term::With]) => {
            Some(Part::Loss)
        }
        part => part,
    }
}

fn otherwise(terms: Terms, content: &Content) -> Meaning {
    if terms.has(Term::Party) && !content.looks_like_money() && (content.has_digits() || content.kind == Kind::Empty) {
        Meaning::OtherId
    } else if terms.has(Term::Event) && (content.is_serial() || content.kind == Kind::Text && content.has_digits()) {
        Meaning::EventId
    } else {
        Meaning::Unknown
    }
}
