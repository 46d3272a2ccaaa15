//! Amounts, all in one currency.

use super::cells::{Cells, Figure, MAGNITUDES};
use crate::import::options::Decimal;
use crate::import::rows::{Row, Typed};
use crate::import::summary::Role;
use crate::import::values::number::{self, Value};
use crate::import::values::{Currency, is_missing};
use crate::import::wording::{MOST_LISTED, invalid, listed, quoted};
use crate::refusal::{Choice, Result, Warning};

/// So many are remembered, to be listed in a refusal.
const MOST_CURRENCIES: usize = 200;

impl Cells<'_> {
    /// Of either sign. None if its columns are all empty.
    #[inline]
    pub fn loss(&mut self, row: &Row) -> Result<Option<f64>> {
        let reading = self.plan.reading;
        let loss =
            if reading.valuations.is_empty() { self.sum(row, &reading.losses) } else { self.latest_valuation(row) };
        let is_credit = reading.credits.iter().any(|credit| credit.holds(row));
        if is_credit { Ok(loss?.map(|amount| -amount.abs())) } else { loss }
    }

    #[inline(never)]
    fn latest_valuation(&mut self, row: &Row) -> Result<Option<f64>> {
        let (reading, mut latest) = (self.plan.reading, None);
        for columns in reading.valuations.iter().rev() {
            latest = self.sum(row, columns)?.or(latest);
            if latest.is_some_and(|amount| amount != 0.0 || !reading.pads_with_zeros) {
                break;
            }
        }
        Ok(latest)
    }

    #[inline]
    fn sum(&mut self, row: &Row, columns: &[usize]) -> Result<Option<f64>> {
        let (mut sum, mut has_blank, mut has_word) = (None, false, false);
        for &column in columns {
            match self.money(row, column)? {
                Some(part) if self.plan.reading.deductions.contains(&column) => sum = Some(sum.unwrap_or(0.0) - part),
                Some(part) => sum = Some(sum.unwrap_or(0.0) + part),
                None if row.cell(column).is_empty() => has_blank = true,
                None => has_word = true,
            }
        }
        // A blank beside an amount is nil, whereas `n/a` is unknown, and so is a blank that leaves no loss at all.
        if sum.is_some_and(|sum| has_word || (has_blank && sum == 0.0)) {
            self.notation.unknown_part.get_or_insert(row.number);
        }
        Ok(sum)
    }

    /// The part of the row's amounts that is the cedent's.
    #[inline(never)]
    pub fn share(&mut self, row: &Row, column: usize) -> Result<f64> {
        let described = &self.plan.table.columns[column];
        let has_sign = row.cell(column).contains(&b'%');
        let is_percent = !has_sign && described.content.present().any(|share| share > 1.0);
        if !is_percent
            && !has_sign
            && described.name.contains('%')
            && *row.typed(column) == Typed::Text
            && !described.content.present().any(|share| share == 1.0)
        {
            return Err(self.fault(row, column, "may be a fraction or a percentage. Write it with `%`."));
        }
        let share = self.number(row, column)? / if is_percent { 100.0 } else { 1.0 };
        if (0.0..=1.0).contains(&share) { Ok(share) } else { Err(self.fault(row, column, "must be from 0 to 100%.")) }
    }

    /// An amount that must be there, and may not be negative.
    #[inline]
    pub fn amount(&mut self, row: &Row, column: usize) -> Result<f64> {
        let amount = self.money(row, column)?.map_or_else(|| self.number(row, column), Ok)?;
        self.in_range(amount, row, column)
    }

    #[inline]
    fn money(&mut self, row: &Row, column: usize) -> Result<Option<f64>> {
        let plan = self.plan;
        let figure = match self.plain(row, column) {
            Some(value) => Figure { value, currency: None },
            None if is_missing(row.cell(column)) => return Ok(None),
            None if number::is_nil(row.cell(column)) => return Ok(Some(0.0)),
            None => self.figure(row, column)?,
        };
        let is_unmarked = figure.currency.is_none()
            && self.notation.section_currency.is_none()
            && plan.currency_column.is_none()
            && plan.table.columns[column].terms.currency.is_none();
        if (is_unmarked && plan.exchange_rates.is_empty()) || figure.value == 0.0 {
            return Ok(Some(figure.value));
        }
        Ok(Some(figure.value * self.exchange_rate(row, column, figure.currency)?))
    }

    /// By the column of currencies, or else the cell, the section or the heading.
    fn currency(&self, row: &Row, column: usize, shown: Option<Currency>) -> Option<Currency> {
        let stated = self.plan.currency_column.filter(|column| !is_missing(row.cell(*column)));
        stated.map(|column| Currency::named(&row.text(column))).or(shown).or(self.notation.section_currency).or(self
            .plan
            .table
            .columns[column]
            .terms
            .currency)
    }

    /// A currency that has no rate is noted, to be judged once all are known.
    #[inline(never)]
    fn exchange_rate(&mut self, row: &Row, column: usize, shown: Option<Currency>) -> Result<f64> {
        let Some(currency) = self.currency(row, column, shown) else {
            let what =
                "has no currency, so `exchange_rates` cannot convert it. Give it one, or give `currency_column`.";
            return if self.plan.exchange_rates.is_empty() { Ok(1.0) } else { Err(self.fault(row, column, what)) };
        };
        // A whole column is often given one number format, whatever its currencies.
        if *row.typed(column) == Typed::Text && shown.is_some_and(|shown| !shown.may_be(currency)) {
            let (stated, label) = (quoted(&currency.to_string()), self.plan.label(Role::Currency));
            let what =
                format!("is not in {stated}, as {label} says. Mend either, or pass over that column with `ignore`.");
            return Err(self.fault(row, column, what));
        }
        let seen = &mut self.notation.currencies;
        if !seen.contains(&currency) && seen.len() < MOST_CURRENCIES {
            seen.push(currency);
        }
        match self.plan.rate_of(currency) {
            None if seen.len() == MOST_CURRENCIES => Err(self.fault(row, column, "is in one of too many currencies.")),
            rate => Ok(rate.unwrap_or(1.0)),
        }
    }

    /// For amounts that stand in words.
    pub fn rate_beside(&mut self, row: &Row, column: usize) -> Result<f64> {
        self.exchange_rate(row, column, None)
    }

    /// NaN if it cannot be read, since most prices do without it.
    pub fn sum_insured(&self, row: &Row, column: usize) -> f64 {
        let read = || {
            let figure = match *row.typed(column) {
                Typed::Number(value, currency) => Figure { value, currency },
                _ => {
                    let number = number::parse(row.cell(column))?;
                    let value = match (number.value, self.plan.table.decimal) {
                        (Value::Plain(value) | Value::Shows(value, _), _)
                        | (Value::Either { point: value, .. }, Some(Decimal::Point))
                        | (Value::Either { comma: value, .. }, Some(Decimal::Comma)) => value,
                        (Value::Either { point, comma }, None) => {
                            Some(point.max(comma)).filter(|sum| sum % 100.0 == 0.0)?
                        }
                    };
                    Figure { value, currency: number.currency }
                }
            };
            let converts = !self.plan.exchange_rates.is_empty();
            Some(
                figure.value
                    * if converts { self.plan.rate_of(self.currency(row, column, figure.currency)?)? } else { 1.0 },
            )
        };
        read().filter(|sum| MAGNITUDES.contains(sum)).unwrap_or(f64::NAN)
    }

    /// Refuses currencies that were added as they stood.
    pub fn check_currencies(&self, warnings: &mut Vec<Warning>) -> Result<()> {
        let (plan, seen) = (self.plan, &self.notation.currencies);
        let names = |currencies: &[Currency]| listed(currencies.iter().map(|currency| quoted(&currency.to_string())));
        let lacking: Vec<Currency> =
            seen.iter().copied().filter(|currency| plan.rate_of(*currency).is_none()).collect();
        let detail = if !plan.exchange_rates.is_empty() && !lacking.is_empty() {
            format!("`exchange_rates` has no rate for {}. Add them.", names(&lacking))
        } else if lacking.iter().any(|a| lacking.iter().any(|b| !a.may_be(*b))) {
            let source = plan.currency_column.map(|column| format!(", as {} shows", plan.table.label(column)));
            format!(
                "The amounts in {} are in several currencies{}: {}. Bring them into one with `exchange_rates`.",
                plan.table.labels(&plan.reading.losses),
                source.unwrap_or_default(),
                names(seen)
            )
        } else {
            warnings.extend(self.original_currencies());
            return Ok(());
        };
        let entry = |currency: &Currency| {
            format!("{currency}:{}", plan.rate_of(*currency).map_or("?".into(), |it| it.to_string()))
        };
        let rates = seen.iter().take(5 * MOST_LISTED).map(entry).collect::<Vec<_>>().join(",");
        let converted = plan.currency_column.map(|column| Choice {
            meaning: "The amounts are already in one currency".into(),
            ..plan.reading.ignoring(plan.table, &[column])
        });
        Err(invalid(detail).offering([Choice::new("exchange_rates", rates, "Convert them")]).offering(converted))
    }

    /// The heading names one currency, and a column others.
    fn original_currencies(&self) -> Option<Warning> {
        let plan = self.plan;
        let column = plan.reading.place(Role::Currency).filter(|_| plan.currency_column.is_none())?;
        let own = plan.table.columns[*plan.reading.losses.first()?].terms.currency?;
        let other =
            plan.table.columns[column].content.filled().map(Currency::named).find(|other| !other.may_be(own))?;
        let message = format!(
            "The amounts were taken to be in {own}, as their heading says, though {} has {}. If they are not \
             converted yet, give `exchange_rates`.",
            plan.table.label(column),
            quoted(&other.to_string())
        );
        let is_open = !plan.options.names_loss();
        is_open
            .then(|| Warning::new("currency_assumed", message).offering([plan.reading.ignoring(plan.table, &[column])]))
    }
}
