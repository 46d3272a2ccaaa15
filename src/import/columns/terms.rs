//! The ideas in a column's heading. `Total paid (EUR)` has two, and a currency.

use crate::import::values::Currency;
use crate::import::wording::plain;
use Term::*;
use foldhash::HashMap;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    // Money
    Loss,
    Claim,
    Amount,
    Value,
    Paid,
    Outstanding,
    Incurred,
    Total,
    Gross,
    GroundUp,
    Net,
    Adjusted,
    Expense,
    Recovery,
    Premium,
    Insured,
    Property,
    Exposure,
    Limit,
    Deductible,
    Money,
    Exchange,
    Scale,
    // Time
    Date,
    Year,
    Month,
    Day,
    Occurrence,
    Treaty,
    Report,
    Closing,
    Valuation,
    Development,
    Unrelated,
    Trial,
    // Names and numbers
    Id,
    Code,
    Event,
    Party,
    Description,
    Status,
    Alternative,
    Variant,
    Count,
    Ratio,
    Share,
    Rate,
    Frequency,
    Probability,
    Deviation,
    Spread,
    Independent,
    Correlated,
    Mean,
    Largest,
    From,
    To,
    Band,
    /// As in `Loss and ALAE`.
    With,
    /// A word that says nothing here, such as `of`.
    Filler,
    /// A word that is in no list.
    Other,
}

/// Whole words. A word may have several terms.
const WORDS: &[(Term, &str)] = &[
    (
        Loss,
        "loss losses cost costs damage damages severity indemnity ind aal gul perspvalue coût cout charge skade costo coste",
    ),
    (Claim, "claim claims clm sinistre siniestro sinistro file dossier case"),
    (Amount, "amount amounts amt sum sums montant importe importo bedrag betrag summe somme suma"),
    (Value, "value values val size valor valeur wert capitaux"),
    (
        Paid,
        "paid pd payment payments pmt settled settlement payé paye réglé regle pagado pagato betaald transaction txn ptd règlement règlements reglements",
    ),
    (
        Outstanding,
        "os oslr osl ocr rbns outst outstanding unpaid reserve reserves reserved res rsv estimate pending psap sap",
    ),
    (Incurred, "incurred inc incur incd aufwand incurrido ultimate"),
    (Total, "total totals tot totale totaal gesamt"),
    (Gross, "gross brutto brut bruto"),
    (GroundUp, "groundup ground gu fgu"),
    (Net, "net nett netto neto retained ceded cession ri reinsurance reinsurer layer treaty xl excess our"),
    (
        Adjusted,
        "ultimate indexed trended inflated developed asif prior previous prev change movement initial cumulative",
    ),
    (
        Expense,
        "expense expenses alae ulae lae legal fee fees defence defense adjuster adjusting adjustment ibnr ibner \
        bulk interest vat frais gastos spese",
    ),
    (Recovery, "recovery recoveries recovered salvage subrogation subro recours regress"),
    (Premium, "premium premiums prem gwp gnpi epi prime primes prima premio commission brokerage"),
    (Insured, "insured insurance assured assuré assurée assurés assurées asegurada"),
    (Property, "building property vehicle vessel replacement asset market loan declared"),
    (Exposure, "exposure exposed expval tiv tsi si pml eml mpl footprint payroll turnover revenue wage wages salary"),
    (Limit, "limit limits lmt lim attachment coverage cover line capacity"),
    (Deductible, "deductible deduct ded retention sir excess franchise selbstbehalt"),
    (Money, "currency ccy curr cur devise moneda valuta"),
    (Exchange, "fx exchange roe conversion kurs"),
    (
        Scale,
        "000 000s thousand thousands million millions m mn mio mln k tsd bn teur keur meur kusd musd tausend millionen milliers migliaia milioni millones duizend cents pence",
    ),
    (Date, "date dt dat datum fecha data timestamp dol dob"),
    (Year, "year years yr ay uy uwy py fy cy yoa année annee exercice año ano anno jaar"),
    (Month, "month months mth mon monat mois mes quarter qtr week period"),
    (Day, "day days doy tag jour"),
    (
        Occurrence,
        "accident acc occurrence occ occurred incident origin dol ay survenance ocurrencia accadimento injury",
    ),
    (Treaty, "underwriting uw uy uwy py yoa account policy treaty contract cohort vintage souscription"),
    (
        Report,
        "report reported reporting notified notification notice advised advice received open opened entry \
        entered registered created filed fnol delay déclaration declaration denuncia apertura",
    ),
    (
        Closing,
        "close closed closing closure settle finalised finalized reopened updated update modified last booking \
        booked posting accounting clôture",
    ),
    (
        Valuation,
        "asat asof valuation valued evaluation eval evaluated snapshot extract extracted statement stand \
        stichtag cutoff position bordereau run",
    ),
    (Development, "development dev lag maturity dy"),
    (
        Unrelated,
        "birth born dob built construction inception expiry expiration effective renewal age lat latitude lon \
        lng long longitude zip postcode postal plz phone duration magnitude speed depth area rank score flag tonnage mileage acres hectares",
    ),
    (Trial, "trial sim simulation simulated iteration iter"),
    (
        Id,
        "id no nr num number nummer numero numéro n ref reference référence key index idx seq identifier serial row #",
    ),
    (Code, "code cd"),
    (Event, "event events evt cat catastrophe pcs storm ereignis"),
    (
        Party,
        "policy policies pol claimant customer client cedent cedant broker agent company contract account risk risks \
        location locations loc portfolio police póliza poliza polizza polis",
    ),
    (
        Description,
        "peril cause type kind description desc name region state country county city zone cresta lob class \
        category segment business occupancy territory branch product section note notes comment remarks sparte",
    ),
    (Status, "status"),
    (Alternative, "catalog catalogue perspective persp perspcode epcalc eptype"),
    (Variant, "model view basis scenario version run vendor analysis anls set variant climate"),
    (Count, "count cnt claimants anzahl nombre nb"),
    (Ratio, "ratio pct percent percentage factor ldf chance exceedance exceedence ep oep aep return rp %"),
    (Share, "share signed participation anteil"),
    (Rate, "rate rates"),
    (Frequency, "frequency freq lambda"),
    (Probability, "probability prob likelihood weight weighting wt"),
    (Deviation, "sd std stdev stddev sdev stdv deviation sigma"),
    (Spread, "cv cov variance variation spread uncertainty volatility"),
    (Independent, "i ind indep independent idiosyncratic uncorrelated"),
    (Correlated, "c cor corr correlated systematic"),
    (Mean, "mean average avg expected"),
    (Largest, "max maximum largest"),
    (From, "from lower min minimum low von"),
    (To, "to upper high bis"),
    (Band, "band bands range bracket"),
    (With, "+ and plus with incl including excl excluding before"),
    (Filler, "of the in on at as up de du la del standard annual yearly cum todate"),
];

/// Parts of words, for languages that compound them and systems that drop the spaces.
const STEMS: &[(Term, &str)] = &[
    (Loss, "loss schaden schäden schade"),
    (Amount, "amount betrag summe"),
    (Paid, "paid payment zahlung bezahlt gezahlt"),
    (Outstanding, "outstanding unpaid reserv réserv riserv rückstellung provision pendiente"),
    (Incurred, "incurred aufwand"),
    (Total, "gesamt"),
    (Expense, "expense kosten"),
    (Premium, "premium prämie beitrag"),
    (Insured, "versicherung"),
    (Money, "currency währung"),
    (Date, "datum"),
    (Year, "jahr"),
    (Occurrence, "anfall unfall"),
    (Treaty, "zeichnung"),
    (Report, "melde"),
    (Development, "abwicklung"),
    (Id, "nummer"),
    (Description, "ursache"),
    (Alternative, "catalog perspective"),
];

/// Two words that mean something else together.
const PHRASES: [(&str, &str); 17] = [
    (" peril set ", " peril "),
    (" amount minor ", " amount cents "),
    (" minor units ", " cents "),
    (" t € ", " teur "),
    (" en miles ", " k "),
    (" o s ", " os "),
    (" u w ", " uw "),
    (" r i ", " ri "),
    (" to date ", " todate "),
    (" as at ", " asat "),
    (" as of ", " asof "),
    (" as if ", " asif "),
    (" cut off ", " cutoff "),
    (" std dev ", " sd "),
    (" st dev ", " sd "),
    (" no of ", " count "),
    (" number of ", " count "),
];

const LONGEST_NAME: usize = 200;

#[derive(Clone, Copy, Debug, Default)]
pub struct Terms {
    bits: u64,
    /// Those of the last word, which in English says what a thing is.
    last: u64,
    pub currency: Option<Currency>,
}

impl Terms {
    pub fn of(heading: &str) -> Self {
        let mut terms = Self::default();
        for word in words(if heading.len() > LONGEST_NAME { "" } else { heading }) {
            let bits = of_word(&word);
            terms.last = bits;
            // `TRY` and `PEN` are words too, and `ft` a length.
            match Currency::known(&word).filter(|_| bits == 0 && (word.len() != 2 || !word.is_ascii())) {
                Some(currency) => terms.currency = Some(currency),
                None if bits == 0 => terms.bits |= of_compound(&word).unwrap_or_else(|| of_stems(&word)),
                None => terms.bits |= bits,
            }
        }
        terms
    }

    pub fn has(self, term: Term) -> bool {
        self.bits & bit(term) != 0
    }

    pub fn ends_with(self, term: Term) -> bool {
        self.last & bit(term) != 0
    }

    pub fn has_any(self, terms: &[Term]) -> bool {
        terms.iter().any(|term| self.has(*term))
    }

    /// Whether it has nothing but these, and words that say nothing.
    pub fn has_only(self, terms: &[Term]) -> bool {
        self.bits & !terms.iter().fold(bit(Filler) | bit(Scale), |bits, term| bits | bit(*term)) == 0
    }
}

fn bit(term: Term) -> u64 {
    1 << term as u64
}

/// In lower case. A word ends at punctuation, where digits begin or end, and before a capital in `camelCase`.
fn words(heading: &str) -> Vec<String> {
    let (letters, mut spaced) = (heading.chars().collect::<Vec<_>>(), String::from(" "));
    for (i, &letter) in letters.iter().enumerate() {
        let (before, after) = (letters[i.saturating_sub(1)], letters.get(i + 1).copied().unwrap_or(' '));
        let ends_capitals = i > 0 && before.is_uppercase() && after.is_lowercase();
        let starts_word = letter.is_uppercase() && (before.is_lowercase() || ends_capitals);
        if starts_word || before.is_numeric() != letter.is_numeric() {
            spaced.push(' ');
        }
        match letter {
            _ if letter.is_alphanumeric() => spaced.extend(letter.to_lowercase()),
            '#' | '+' | '%' | '$' | '€' | '£' | '¥' => spaced.extend([' ', letter, ' ']),
            _ => spaced.push(' '),
        }
    }
    let spaced = format!(" {} ", spaced.split_whitespace().collect::<Vec<_>>().join(" "));
    let join = |text: String, (two, one): &(&str, &str)| if text.contains(two) { text.replace(two, one) } else { text };
    let joined = PHRASES.iter().fold(spaced, join);
    // `100%` says that an amount is not at a share.
    joined.replace(" 100 % ", " ").split_whitespace().map(String::from).collect()
}

fn of_word(word: &str) -> u64 {
    static BY_WORD: LazyLock<HashMap<&str, u64>> = LazyLock::new(|| {
        let mut by_word = HashMap::default();
        for (term, words) in WORDS {
            words.split(' ').for_each(|word| *by_word.entry(word).or_default() |= bit(*term));
        }
        by_word
    });
    BY_WORD.get(word).copied().unwrap_or(0)
}

/// Of known words that were run together, as in `GROSSLOSS`.
fn of_compound(word: &str) -> Option<u64> {
    const LONGEST_COMPOUND: usize = 32;
    let mut up_to = vec![None; Some(word.len()).filter(|length| *length <= LONGEST_COMPOUND)? + 1];
    up_to[0] = Some(0);
    for end in 2..=word.len() {
        let ending_here =
            |start: usize| Some(up_to[start]? | Some(of_word(word.get(start..end)?)).filter(|b| *b != 0)?);
        up_to[end] = (0..end - 1).find_map(ending_here);
    }
    up_to[word.len()]
}

fn of_stems(word: &str) -> u64 {
    let found = STEMS.iter().filter(|(_, stems)| stems.split(' ').any(|stem| word.contains(stem)));
    found.map(|(term, _)| bit(*term)).reduce(|a, b| a | b).unwrap_or(bit(Other))
}

/// A heading without its case, punctuation and unit, such as `(000s)` or `in EUR`.
pub fn without_unit(heading: &str) -> String {
    let name = heading.split(['(', '[']).next().unwrap_or_default();
    let is_unit = |word: &str| word.eq_ignore_ascii_case("in") || Currency::known(word).is_some();
    name.split([' ', '_', ',']).filter(|word| !is_unit(word)).map(plain).collect()
}
