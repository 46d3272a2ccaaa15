//! What a column's name says it holds.

use super::number::currency;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What a column is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ColumnRole)]
pub enum Role {
    Loss,
    Date,
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Time,
    Weight,
    SampleId,
    SampleType,
    SummaryId,
    Id,
    Rate,
    Sd,
    SdIndependent,
    SdCorrelated,
    Exposure,
    Currency,
    Unused,
}

pub const ROLES: usize = Role::Unused as usize + 1;

/// These number simulated years, even if the numbers look like those of the calendar.
const TRIALS: &str = "period periodid periodno trial trialid trialno yearid sim simid simulation simulationid simyear \
    simulationyear simulatedyear iteration";

/// Where a role has several lines, a name on an earlier one is preferred.
const NAMES: [(Role, &str); 23] = [
    (
        Role::Date,
        "dateofloss lossdate dol occurrencedate dateofoccurrence accidentdate dateofaccident eventdate \
        incidentdate schadendatum schadentag datedesurvenance datedusinistre",
    ),
    (Role::Date, "date datum fecha data claimdate"),
    (Role::Year, TRIALS),
    (Role::Year, "accidentyear lossyear yearofloss occurrenceyear eventyear ay schadenjahr anfalljahr"),
    (Role::Year, "year yr years yearno calendaryear claimyear jahr année annee año anno jaar"),
    (Role::Month, "month occmonth monat mois"),
    (Role::Day, "day occday dayofyear doy eventday julianday dayofmonth tag jour"),
    (Role::Hour, "hour"),
    (Role::Minute, "minute"),
    (Role::Time, "time timeofyear yearfraction"),
    (Role::Weight, "periodweight yearweight trialweight weight"),
    (Role::SampleId, "sampleid sidx sample"),
    (Role::SampleType, "sampletype"),
    (Role::SummaryId, "summaryid"),
    (Role::Id, "eventid eventno eventnumber eventnum"),
    (Role::Id, "claimid claimno claimnumber claimref claimreference lossid lossno lossnumber schadennummer id event"),
    (
        Role::Rate,
        "rate eventrate annualrate arrivalrate occurrencerate frequency freq annualfrequency eventfrequency lambda",
    ),
    (Role::Sd, "sd sdloss std stdev stddev standarddeviation stddevloss losssd totalsd totalstddev"),
    (Role::SdIndependent, "stddevi stdevi sdi sdevi sdindependent independentsd stddevindependent independentstddev"),
    (Role::SdCorrelated, "stddevc stdevc sdc sdevc sdcorrelated correlatedsd stddevcorrelated correlatedstddev"),
    (Role::Exposure, "maxloss maximumloss"),
    (Role::Exposure, "expvalue exposure exposurevalue exposedvalue exp tiv maximpactedexposure"),
    (Role::Currency, "currency ccy curr currencycode währung devise"),
];

/// The rank of a date that may not be the loss's own, such as `Report date`.
pub const OTHER_DATE: usize = NAMES.len();

const LOSS_NAMES: &str = "perspvalue mean value claimsize claimvalue gross net groundup ultimate total gul";
const LOSS_WORDS: &str = "loss amount incurred paid payment reserve outstanding indemnity severity cost damage \
    schaden schäden betrag aufwand montant importe importo schade";
const OTHER_WORDS: &str = "year jahr month chance prob maxloss stddev stdev deviation exposure insured limit \
    deductible premium cause type description location";
const LABEL_ENDINGS: &str = "id no nr num number nummer ref code count ratio rate";

fn words(list: &str) -> impl Iterator<Item = &str> {
    list.split(' ')
}

/// A name without its letter case, spaces and punctuation.
pub fn plain(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The same without a unit, such as `(000s)` or `in EUR`.
fn key(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default();
    let is_unit = |word: &str| word.eq_ignore_ascii_case("in") || currency(word).is_some();
    name.split([' ', '_', ',']).filter(|word| !is_unit(word)).map(plain).collect()
}

/// The role that a name suggests, and its rank among the role's names: the lower, the surer.
pub fn role(name: &str) -> Option<(Role, usize)> {
    if name.len() > 200 {
        return None;
    }
    let keys = [plain(name), key(name)];
    let listed = |key: &String| NAMES.iter().position(|(_, names)| words(names).any(|known| known == key));
    if let Some(rank) = keys.iter().find_map(listed) {
        return Some((NAMES[rank].0, rank));
    }
    let [_, key] = keys;
    let has = |list| words(list).any(|word| key.contains(word));
    if words("date datum fecha").any(|word| key.starts_with(word) || key.ends_with(word)) && !key.ends_with("todate") {
        return Some((Role::Date, OTHER_DATE));
    }
    let is_loss =
        (has(LOSS_WORDS) && !has(OTHER_WORDS) && !is_label(name)) || words(LOSS_NAMES).any(|word| word == key);
    is_loss.then_some((Role::Loss, 0))
}

/// Whether a column of numbers with this name counts or labels things, and so is no amount.
pub fn is_label(name: &str) -> bool {
    let key = key(name);
    key.is_empty() || (words(LABEL_ENDINGS).any(|ending| key.ends_with(ending)) && !key.ends_with("paid"))
}

/// Whether the name is that of the unpaid part of a loss only.
pub fn is_reserve(name: &str) -> bool {
    words("reserve outstanding").any(|word| key(name).contains(word))
}

pub fn is_trial(name: &str) -> bool {
    words(TRIALS).any(|known| known == key(name))
}
