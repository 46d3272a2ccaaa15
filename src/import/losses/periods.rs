//! How many years a table covers, and what each weighs. Years without a loss have no row, so the rows do not say.

use crate::import::options::MOST_YEARS;
use crate::import::wording::invalid;
use crate::refusal::{Choice, Result, Warning};
use std::collections::BTreeMap;

/// Oasis prints six decimals.
pub const OASIS_ROUNDING: f64 = 0.5e-6;

/// A mean that rounding may have moved by more than this share is in doubt.
pub const MOST_SPOILT: f64 = 1e-3;

/// Parquet keeps Oasis's weights in single precision.
const SINGLE_PRECISION: f64 = f32::EPSILON as f64;

/// Uneven weights are stored for every year, also the quiet ones.
const MOST_WEIGHTED_YEARS: usize = 10_000_000;

pub struct Seen {
    pub first: i32,
    pub last: i32,
    pub is_calendar: bool,
    pub samples: usize,
    /// Of the periods that have a row, or empty.
    pub weights: BTreeMap<i32, f64>,
    /// Their column, as messages name it.
    pub weights_label: String,
}

/// The choice of saying how many years there are, which only the user knows.
pub fn stating_years() -> [Choice; 1] {
    [Choice::new("years", "?", "State the number of years")]
}

/// The number of periods, and the probability of each from the first on, or none if they are equal.
pub fn count(seen: &Seen, given: Option<u32>, warnings: &mut Vec<Warning>) -> Result<(usize, Vec<f64>)> {
    let (Seen { first, last, .. }, span) = (seen, seen.span());
    let given = given.map(|years| years as usize);
    if given.is_some_and(|years| years < span) {
        return Err(invalid(format!(
            "The losses run from year {first} to {last}, which is {span} years. Set `years` to at least that."
        ))
        .offering(stating_years()));
    }
    let mut weights = seen.weights.values().copied();
    let shared = weights.next().filter(|weight| weights.all(|other| other == *weight));
    let even = match (shared, given) {
        (None, _) if !seen.weights.is_empty() => None,
        // Weights of 0 have lost their digits, and weights of 1 are no probabilities.
        (Some(weight), _) if weight > 0.0 && weight < 1.0 => seen.of_neutral_weight(weight, given, warnings)?,
        (_, Some(years)) => Some(years),
        (_, None) if seen.is_calendar => {
            let message = format!(
                "The losses run from {first} to {last}, so the file was taken to cover whole years, {span} in all. If it \
                 covers more, with no loss in them, give `years`."
            );
            warnings.push(Warning::new("years_inferred", message).offering(stating_years()));
            Some(span)
        }
        (_, None) => {
            return Err(invalid(format!(
                "The years are numbered {first} to {last}, but those without a loss have no row, so the file does not \
                 say how many there are. Give `years`."
            ))
            .offering(stating_years()));
        }
    };
    match even {
        Some(periods) => seen.limit(periods, MOST_YEARS).map(|()| (periods, Vec::new())),
        None => seen.restored(given, warnings).uneven(given, warnings).map(|weights| (weights.len(), weights)),
    }
}

/// The count over `periods` that is printed as this rate or weight, if there is one.
pub fn restore(printed: f64, periods: u32) -> Option<f64> {
    let exact = (printed * f64::from(periods)).round().max(1.0) / f64::from(periods);
    ((exact - printed).abs() <= OASIS_ROUNDING * (1.0 + 1e-9)).then_some(exact)
}

pub fn has_six_decimals(number: f64) -> bool {
    let millionths = number * 1e6;
    (millionths - millionths.round()).abs() < 1e-6
}

/// Half a unit of a weight's last decimal. Oasis prints six, and spreadsheets drop the zeros among them.
fn rounding(weight: f64) -> f64 {
    let is_printed_to = |scale: &f64| ((weight * scale).round() / scale - weight).abs() <= 1e-12 * weight;
    0.5 / (6..15).map(|decimals| 10f64.powi(decimals)).find(is_printed_to).unwrap_or(1e15)
}

impl Seen {
    fn span(&self) -> usize {
        self.last.abs_diff(self.first) as usize + 1
    }

    fn limit(&self, periods: usize, most: usize) -> Result<()> {
        if periods.saturating_mul(self.samples) <= most {
            return Ok(());
        }
        let samples = self.samples;
        Err(invalid(format!(
            "{periods} periods of {samples} samples are more than the limit of {most} years. Send fewer."
        )))
    }

    /// The number of periods n for which the weight is 1/n, if there is one.
    fn of_neutral_weight(
        &self,
        weight: f64,
        given: Option<usize>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<usize>> {
        let slack = rounding(weight).max(SINGLE_PRECISION * weight) + 1e-12 * weight;
        let least = ((1.0 / (weight + slack)).ceil() as usize).max(self.span());
        let most = (1.0 / (weight - slack).max(1e-15)).floor() as usize;
        let nearest = (1.0 / weight).round() as usize;
        match given {
            _ if least > most => return Ok(None),
            Some(years) if (least..=most).contains(&years) => return Ok(Some(years)),
            Some(years) if years.is_multiple_of(self.samples) && (least..=most).contains(&(years / self.samples)) => {
                return Ok(Some(years / self.samples));
            }
            Some(years) => {
                return Err(invalid(format!(
                    "Every period weighs {weight}, which makes about {nearest} of them, but `years` is {years}. Leave \
                     out `years`, or pass over the weights with `ignore`."
                )));
            }
            None if least == most => return Ok(Some(least)),
            None => {}
        }
        // Models run a round number of periods.
        let multiples = |step: usize| least.div_ceil(step) * step..=most / step * step;
        let roundest = (0..10).rev().map(|zeros| multiples(10usize.pow(zeros))).find(|range| !range.is_empty());
        let is_exact = (nearest as f64 * weight - 1.0).abs() < 1e-12 && nearest >= least;
        let unique = roundest.filter(|range| range.start() == range.end()).map(|range| *range.start());
        let doubt = format!("A rounded {} of {weight} fits {least} to {most} periods.", self.weights_label);
        let periods = is_exact
            .then_some(nearest)
            .or(unique)
            .ok_or_else(|| invalid(format!("{doubt} Give `years`.")).offering(stating_years()))?;
        let message = format!("{doubt} {periods} were taken: if not, give `years`.");
        warnings.push(Warning::new("years_inferred", message).offering(stating_years()));
        Ok(Some(periods))
    }

    /// Uneven weights that six decimals have spoilt are restored from the number of periods, or else named.
    fn restored(&self, given: Option<usize>, warnings: &mut Vec<Warning>) -> Self {
        let total: f64 = self.weights.values().sum();
        let is_spoilt = self.weights.values().all(|weight| has_six_decimals(*weight))
            && self.weights.values().any(|weight| !has_six_decimals(weight / 10.0))
            && self.weights.len() as f64 * OASIS_ROUNDING > MOST_SPOILT * total;
        let exact = |(year, weight): (&i32, &f64)| Some((*year, restore(*weight, given? as u32)?));
        let restored = is_spoilt.then(|| self.weights.iter().map(exact).collect::<Option<_>>());
        if restored == Some(None) {
            let message = format!(
                "Six decimals leave {} uncertain by more than 0.1%. If each is a count over the number of periods, \
                 give that number as `years`.",
                self.weights_label
            );
            warnings.push(Warning::new("rates_rounded", message).offering(stating_years()));
        }
        let weights = restored.flatten().unwrap_or_else(|| self.weights.clone());
        Self { weights, weights_label: self.weights_label.clone(), ..*self }
    }

    /// Weights are probabilities, and what the listed periods leave belongs to those without a loss.
    fn uneven(&self, given: Option<usize>, warnings: &mut Vec<Warning>) -> Result<Vec<f64>> {
        let (listed, total) = (self.weights.len(), self.weights.values().sum::<f64>());
        let slack = self.weights.values().map(|weight| rounding(*weight)).sum::<f64>().min(0.01);
        let rest = if total < 1.0 - slack { 1.0 - total } else { 0.0 };
        let mut periods = given.unwrap_or(self.span());
        if total > 1.0 + slack {
            if periods > listed {
                return Err(invalid(format!(
                    "The weights add up to {total}, so they are no probabilities, and the years without a row have \
                     none. Give those years a row with a loss of 0, or pass over the weights with `ignore` and give `years`."
                )));
            }
            let message =
                format!("The weights add up to {total}, so each was divided by that. All years must be listed.");
            warnings.push(Warning::new("weights_rescaled", message));
        } else if rest > 0.0 && (given.is_none() || periods == listed) {
            let alike = (listed as f64 / total).round().min((MOST_WEIGHTED_YEARS / self.samples) as f64) as usize;
            periods = periods.max(listed + 1).max(if given.is_none() { alike } else { 0 });
            let message = format!(
                "The weights add up to {total:.6}. The rest went to periods without a loss, making {periods} in all. \
                 That number, which `years` sets, affects only the errors."
            );
            warnings.push(Warning::new("years_inferred", message));
        }
        self.limit(periods, MOST_WEIGHTED_YEARS)?;
        let mut weights = vec![rest / (periods - listed).max(1) as f64; periods];
        for (period, weight) in &self.weights {
            weights[period.abs_diff(self.first) as usize] = weight / (total + rest);
        }
        Ok(weights)
    }
}
