//! A layer in the words of a slip, with its defaults spelt out.

use super::{Counting, Layer, LayerType, Per, Period, PremiumTerms, TimeBasis};
use crate::numeric::to_digits;
use std::fmt::{self, Display};

/// An amount as brokers write it (5m, 250k), with no digit lost.
pub fn money(amount: f64) -> impl Display {
    fmt::from_fn(move |out| {
        let whole = amount as i64;
        let round = |unit: f64| amount.abs() >= unit && whole as f64 == amount && whole % (unit as i64 / 1000) == 0;
        match amount {
            f64::INFINITY => out.write_str("unlimited"),
            _ if amount.abs() >= 1e15 || (amount != 0.0 && amount.abs() < 1e-6) => write!(out, "{amount:e}"),
            _ if round(1e9) => scaled(out, amount / 1e9, "bn"),
            _ if round(1e6) => scaled(out, amount / 1e6, "m"),
            _ if round(1e4) && whole % 100 == 0 && whole.abs() < 1_000_000 => scaled(out, amount / 1e3, "k"),
            _ => scaled(out, amount, ""),
        }
    })
}

/// Whole numbers are written as integers, which is several times faster.
fn scaled(out: &mut fmt::Formatter<'_>, number: f64, suffix: &str) -> fmt::Result {
    if number as i64 as f64 == number {
        out.write_str(itoa::Buffer::new().format(number as i64))
    } else {
        number.fmt(out)
    }?;
    out.write_str(suffix)
}

/// A computed figure to four significant digits, for a message.
pub fn rounded(figure: f64) -> impl Display {
    money(to_digits(figure, 4))
}

fn percent(fraction: f64) -> impl Display {
    fmt::from_fn(move |out| scaled(out, (fraction * 1e10).round() / 1e8, "%"))
}

impl Display for Layer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_cover(out)?;
        self.write_claim_terms(out)?;
        self.write_aggregate_terms(out)?;
        if self.kind == LayerType::ExcessOfLoss && self.limit.is_finite() {
            self.write_reinstatements(out)?;
        }
        self.write_premium_terms(out)?;
        if self.inuring != 1 {
            write!(out, "; inuring order {}", self.inuring)?;
        }
        Ok(())
    }
}

impl Layer {
    pub fn slip(&self) -> String {
        let mut words = String::with_capacity(192);
        // Writing to a string cannot fail.
        let _ = fmt::Write::write_fmt(&mut words, format_args!("{self}"));
        words
    }

    fn each(&self) -> &'static str {
        if self.per == Per::Event { "each event" } else { "each loss" }
    }

    fn write_cover(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (share, commission) = (percent(self.share), percent(self.commission));
        match (self.kind, self.surplus) {
            (_, Some(surplus)) => {
                write!(
                    out,
                    "{share} of a surplus of {} lines of {}, commission {commission}",
                    surplus.lines,
                    money(surplus.line)
                )
            }
            (LayerType::StopLoss, _) => {
                write!(out, "{share} of {} xs {} in the annual aggregate", money(self.cover), money(self.deductible))
            }
            (LayerType::QuotaShare, _) => write!(out, "{share} quota share, commission {commission}"),
            _ => write!(out, "{share} of {} xs {} {}", money(self.limit), money(self.attachment), self.each()),
        }
    }

    fn write_claim_terms(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.kind == LayerType::QuotaShare && self.limit.is_finite() {
            write!(out, "; limit {} {}", money(self.limit), self.each())?;
        }
        if self.period != Period::YEAR {
            write!(out, "; losses from {} to {} of the year", self.period.from, self.period.to)?;
        }
        self.scope.iter().try_for_each(|scope| write!(out, "; only {scope}"))?;
        self.exclusions.iter().try_for_each(|exclusions| write!(out, "; excluding {exclusions}"))?;
        if self.franchise > 0.0 {
            write!(out, "; franchise {} {}", money(self.franchise), self.each())?;
        } else if self.per == Per::Event && self.limit.is_infinite() && self.kind != LayerType::ExcessOfLoss {
            out.write_str("; losses added by event")?;
        }
        if self.event_limit.is_finite() {
            write!(out, "; event limit {}", money(self.event_limit))?;
        }
        for sublimit in &self.sublimits {
            let each = sublimit.limit.is_finite().then(|| format!("{} {}", money(sublimit.limit), self.each()));
            let annual =
                sublimit.aggregate_limit.is_finite().then(|| format!("{} a year", money(sublimit.aggregate_limit)));
            let limits: Vec<String> = each.into_iter().chain(annual).collect();
            write!(out, "; sublimit for {} of {}", sublimit.scope, limits.join(" and "))?;
        }
        Ok(())
    }

    fn write_aggregate_terms(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.kind != LayerType::StopLoss {
            match self.deductible {
                0.0 => out.write_str("; no aggregate deductible")?,
                deductible => write!(out, "; aggregate deductible {}", money(deductible))?,
            }
            match self.cover {
                f64::INFINITY => out.write_str("; no aggregate limit")?,
                cover => write!(out, "; aggregate limit {}", money(cover))?,
            }
        }
        if self.corridor.limit > 0.0 {
            write!(out, "; corridor {} xs {} retained", money(self.corridor.limit), money(self.corridor.attachment))?;
            if self.corridor.share < 1.0 {
                write!(out, " for {}", percent(self.corridor.share))?;
            }
        }
        if self.term.years > 1 {
            write!(out, "; for {} years, with annual terms renewed", self.term.years)?;
        }
        if self.term.limit.is_finite() {
            write!(out, "; term limit {}", money(self.term.limit))?;
        }
        Ok(())
    }

    fn write_premium_terms(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.premium_terms {
            Some(PremiumTerms::Swing { factor, minimum, maximum }) => {
                let [factor, minimum, maximum] = [factor, minimum, maximum].map(percent);
                write!(out, "; swing rated at {factor} of recoveries, between {minimum} and {maximum} of the premium")?;
            }
            Some(PremiumTerms::ProfitCommission { share, expenses }) => {
                write!(out, "; profit commission {} after expenses of {}", percent(share), percent(expenses))?;
            }
            Some(PremiumTerms::SlidingScale { ref points }) => {
                let steps =
                    points.iter().map(|&[ratio, commission]| format!("{} at {}", percent(commission), percent(ratio)));
                write!(out, "; sliding commission by loss ratio: {}", steps.collect::<Vec<_>>().join(", "))?;
            }
            Some(PremiumTerms::NoClaimsBonus { share }) => write!(out, "; no-claims bonus {}", percent(share))?,
            None => {}
        }
        if self.has_brokerage() {
            let [initial, later] = [self.brokerage.initial, self.brokerage.reinstatement].map(percent);
            write!(out, "; brokerage {initial}, and {later} on reinstatements")?;
        }
        Ok(())
    }

    fn write_reinstatements(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let terms = &self.reinstatements;
        let plural = if terms.count == 1.0 { "" } else { "s" };
        match terms.runs() {
            _ if terms.count == 0.0 => out.write_str("; no reinstatement")?,
            [] if terms.count.is_infinite() => out.write_str("; reinstated free")?,
            [] => write!(out, "; {} free reinstatement{plural}", terms.count)?,
            [run] if run.count == terms.count => {
                write!(out, "; {} reinstatement{plural} at {}", money(run.count), percent(run.rate))?
            }
            _ => {
                write!(out, "; {} reinstatements at {}", terms.count, percent(terms.rate(0)))?;
                (1..terms.count as usize).try_for_each(|number| write!(out, ", {}", percent(terms.rate(number))))?;
            }
        }
        out.write_str(match terms.time_basis {
            _ if !terms.are_paid() => "",
            TimeBasis::None => ", pro rata to amount only",
            TimeBasis::Calendar => ", pro rata to amount and time",
            TimeBasis::Exposure => ", pro rata to amount and remaining exposure",
        })?;
        out.write_str(if terms.counting == Counting::Claims { ", counted by claim" } else { "" })
    }
}
