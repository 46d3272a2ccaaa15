//! All that is settled before the first row is read.

use crate::budget::Budget;
use crate::import::columns::{Meaning, Moment, Table};
use crate::import::options::{ClaimRows, Options, Separator, Skip, Summaries, YearStart};
use crate::import::reading::Reading;
use crate::import::summary::Role;
use crate::import::values::Currency;
use crate::import::wording::{invalid, quoted};
use crate::refusal::{Choice, Result};

pub struct Plan<'a> {
    pub table: &'a Table,
    pub reading: &'a Reading,
    pub options: &'a Options,
    pub budget: &'a Budget,
    /// None if the file is no text.
    pub separator: Option<Separator>,
    pub counts_from_1904: bool,
    pub skip: Skip,
    pub summaries: Summaries,
    pub year_start: Option<YearStart>,
    pub exchange_rates: Vec<ExchangeRate>,
    /// None if the headings name the currency, so that the column can only be that of the original amounts.
    pub currency_column: Option<usize>,
}

pub struct ExchangeRate {
    pub currency: Currency,
    pub rate: f64,
}

impl<'a> Plan<'a> {
    pub fn new(table: &'a Table, reading: &'a Reading, options: &'a Options, budget: &'a Budget) -> Result<Self> {
        let is_converted = options.exchange_rates.is_none()
            && options.currency_column.is_none()
            && reading.losses.iter().all(|column| table.columns[*column].terms.currency.is_some());
        let rates = options.exchange_rates.iter().flat_map(|rates| rates.split(','));
        let mut exchange_rates: Vec<ExchangeRate> = Vec::new();
        for entry in rates.map(exchange_rate) {
            let entry = entry?;
            if exchange_rates.iter().any(|earlier| earlier.currency == entry.currency) {
                return Err(invalid(format!("`exchange_rates` has {} twice. Give it once.", entry.currency)));
            }
            exchange_rates.push(entry);
        }
        Ok(Self {
            table,
            reading,
            options,
            budget,
            separator: None,
            counts_from_1904: false,
            skip: options.skipped()?,
            summaries: options.summaries()?,
            year_start: options.start_of_year()?,
            exchange_rates,
            currency_column: reading.place(Role::Currency).filter(|_| !is_converted),
        })
    }

    /// A role that no column has reads as an empty cell.
    #[inline]
    pub fn column(&self, role: Role) -> usize {
        self.reading.place(role).unwrap_or(usize::MAX)
    }

    pub fn label(&self, role: Role) -> String {
        self.table.label(self.column(role))
    }

    pub fn adds_rows(&self) -> bool {
        self.options.claim_rows == Some(ClaimRows::Add) || self.summaries == Summaries::All
    }

    pub fn takes_latest(&self) -> bool {
        self.options.claim_rows == Some(ClaimRows::Latest)
    }

    /// The choice of skipping this kind of row too.
    pub fn skipping(&self, kind: &str) -> Choice {
        let value = self.options.skip.as_ref().map_or(kind.into(), |others| format!("{kind},{others}"));
        Choice::new("skip", value, format!("Leave out rows that are {kind}"))
    }

    /// The choice of taking this column's empty cells for the value above.
    pub fn filling_down(&self, column: usize) -> Choice {
        let own = self.table.reference(column);
        let value = self.options.fill_down.as_ref().map_or(own.clone(), |others| format!("{others},{own}"));
        Choice::new("fill_down", value, format!("An empty {} is the same as the one above", self.table.label(column)))
    }

    /// The choices for dates that stand for unknown ones: another column's years, or leaving those rows out.
    pub fn without_isolated(&self) -> Vec<Choice> {
        let is_year = |column: &usize| {
            let gives_origin =
                matches!(self.table.columns[*column].meaning, Meaning::Year(moment) if moment <= Moment::Treaty);
            gives_origin && !self.reading.has(Role::Year)
        };
        let using = |column: usize| {
            Choice::new("year_column", self.table.reference(column), format!("Use {}", self.table.label(column)))
        };
        (0..self.table.columns.len()).filter(is_year).map(using).chain([self.skipping("isolated")]).collect()
    }

    /// A sign such as `$` takes the rate of the only currency that it could be.
    pub fn rate_of(&self, currency: Currency) -> Option<f64> {
        let exact = self.exchange_rates.iter().find(|entry| entry.currency == currency);
        let mut alike = self.exchange_rates.iter().filter(|entry| entry.currency.may_be(currency));
        exact.or_else(|| alike.next().filter(|_| alike.next().is_none())).map(|entry| entry.rate)
    }
}

fn exchange_rate(entry: &str) -> Result<ExchangeRate> {
    let read = || {
        let (currency, rate) = entry.rsplit_once(':')?;
        let rate = rate.trim().parse().ok().filter(|rate| (1e-12..=1e12).contains(rate))?;
        Some(ExchangeRate { currency: Currency::named(currency.trim()), rate })
    };
    read().ok_or_else(|| {
        let entry = quoted(entry);
        invalid(format!("`exchange_rates` has {entry}. Give each currency a rate above 0, as in `EUR:1,USD:0.9`."))
    })
}
