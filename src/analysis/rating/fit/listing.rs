//! Takes the losses above the threshold from a table, with what each year tells of their number.

use super::FitRequest;
use super::sample::{CountedYear, Point, Sample};
use crate::analysis::rating::history::{self, HistoryYear, Inflation};
use crate::budget::Budget;
use crate::loss::{Row, YearTable};
use crate::refusal::{Result, Warning, require};
use crate::treaty::rounded;
use crate::work;

pub struct Listing<'a> {
    request: &'a FitRequest,
    table: &'a YearTable,
    /// In order of year.
    rows: Vec<Row>,
    history: Option<Vec<HistoryYear>>,
    inflation: Inflation,
}

impl<'a> Listing<'a> {
    pub fn new(request: &'a FitRequest, table: &'a YearTable, warnings: &mut Vec<Warning>) -> Result<Self> {
        require!(
            request.to_year.is_none() || request.inflation.is_some(),
            "inflation",
            "`to_year` needs a yearly `inflation`."
        );
        require!(
            request.subject_premium.is_none() || request.history.is_some(),
            "history",
            "`subject_premium` is compared with past years' premiums. Send them, or drop it."
        );
        let rows: Vec<Row> = table.rows().collect();
        let history = request.history.as_deref().map(|years| history::checked(years, table, warnings)).transpose()?;
        let label = |loss: Option<&Row>| table.calendar.first_year + loss.map_or(0, |loss| i64::from(loss.year));
        let (first, last) = match &history {
            Some(years) => (years[0].label(), years[years.len() - 1].label()),
            None => (label(rows.first()), label(rows.last())),
        };
        let usual_year = if history.is_some() { last + 1 } else { last };
        let to_year = request.to_year.map_or(usual_year, |year| year as i64);
        let inflation = Inflation { rate: request.inflation.unwrap_or(0.0), to_year };
        inflation.check_between(first, last)?;
        let listing = Self { request, table, rows, history, inflation };
        warnings.extend(listing.low_threshold(inflation.factor(first).max(inflation.factor(last))));
        Ok(listing)
    }

    /// Without reporting thresholds, the smallest loss is the only hint of where the listing stops.
    fn low_threshold(&self, steepest_trend: f64) -> Option<Warning> {
        let is_stated = |years: &Vec<HistoryYear>| years.iter().all(|year| year.reporting_threshold.is_some());
        let smallest = self.rows.iter().map(|loss| loss.amount).fold(f64::INFINITY, f64::min);
        let trended = smallest * steepest_trend;
        let message = format!(
            "The smallest loss, {}, would be {} from the most inflated year. If the table leaves out \
             smaller ones, some years lack losses above the `threshold`: raise it to that, or send a `history` with \
             each year's `reporting_threshold`.",
            rounded(smallest),
            rounded(trended)
        );
        (self.inflation.rate != 0.0
            && trended > self.request.threshold
            && !self.history.as_ref().is_some_and(is_stated))
        .then(|| Warning::new("threshold_too_low", message))
    }

    pub fn sample(&self, budget: &Budget, warnings: &mut Vec<Warning>) -> Result<Sample> {
        let mut points = Vec::new();
        let years = match &self.history {
            Some(history) => self.past_years(history, &mut points, warnings),
            None => self.like_years(&mut points),
        };
        budget.hold((size_of::<Point>() * points.len()) as f64)?;
        budget.spend(work::SORTED_LOSS * points.len() as f64 + work::COUNTED_YEAR * years.len() as f64)?;
        let independence = self.table.effective_years / self.table.years as f64;
        Ok(Sample::new(self.request.threshold, points, years, independence))
    }

    /// The year in whose money the amounts are, if they were inflated.
    pub fn to_year(&self) -> Option<i64> {
        self.request.inflation.map(|_| self.inflation.to_year)
    }

    fn label(&self, loss: &Row) -> i64 {
        self.table.calendar.first_year + i64::from(loss.year)
    }

    /// Adds one year's losses above `floor`, and says how many they are.
    fn take(&self, losses: &[Row], floor: f64, points: &mut Vec<Point>) -> usize {
        let Some(first) = losses.first() else { return 0 };
        let (weight, factor) = (self.table.weight(first.year), self.inflation.factor(self.label(first)));
        let before = points.len();
        let amounts = losses.iter().map(|loss| loss.amount * factor).filter(|amount| *amount > floor && weight > 0.0);
        points.extend(amounts.map(|amount| Point::new(amount, floor, weight)));
        points.len() - before
    }

    /// Without a history every year is like the next, so years with the same count are tallied together.
    fn like_years(&self, points: &mut Vec<Point>) -> Vec<CountedYear> {
        let (floor, mut weights) = (self.request.threshold, vec![self.table.years as f64]);
        for losses in self.rows.chunk_by(|a, b| a.year == b.year) {
            let (count, weight) = (self.take(losses, floor, points), self.table.weight(losses[0].year));
            weights.resize(weights.len().max(count + 1), 0.0);
            weights[count] += weight;
            weights[0] -= weight;
        }
        let tally = weights.into_iter().enumerate().filter(|(_, weight)| *weight > 0.0);
        tally.map(|(count, weight)| CountedYear { label: None, count, weight, exposure: 1.0, floor }).collect()
    }

    fn past_years(
        &self,
        history: &[HistoryYear],
        points: &mut Vec<Point>,
        warnings: &mut Vec<Warning>,
    ) -> Vec<CountedYear> {
        let latest = history[history.len() - 1];
        let subject_premium = self.request.subject_premium.unwrap_or_else(|| {
            let message =
                format!("The model is for as much business as {} had. Send a `subject_premium`.", latest.year);
            warnings.push(Warning::new("subject_premium_assumed", message));
            latest.premium
        });
        let counted = |year: &HistoryYear| {
            let reported_from = year.reporting_threshold.unwrap_or(0.0) * self.inflation.factor(year.label());
            let floor = reported_from.max(self.request.threshold);
            let from = self.rows.partition_point(|loss| self.label(loss) < year.label());
            let to = self.rows.partition_point(|loss| self.label(loss) <= year.label());
            let count = self.take(&self.rows[from..to], floor, points);
            CountedYear {
                label: Some(year.label()),
                count,
                weight: 1.0,
                exposure: year.used_premium() / subject_premium,
                floor,
            }
        };
        history.iter().map(counted).collect()
    }
}
