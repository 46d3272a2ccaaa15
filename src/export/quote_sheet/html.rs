//! The sheet as one printable file, which loads nothing and runs nothing.

use super::{Line, NOT_QUOTED, QuoteSheet, Technical};
use crate::export::figure::Unit::{Money, Percent};
use crate::export::words::escaped;
use crate::refusal::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

const STYLE: &str = include_str!("sheet.css");
const TOWER_WIDTH: u32 = 680;

/// The source that lets a Content-Security-Policy allow the sheet's style, and no other.
pub fn style_policy() -> String {
    format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(STYLE)))
}

impl QuoteSheet {
    pub fn html(&self) -> Result<String> {
        let (title, facts, headings) = (escaped(&self.title), escaped(&self.facts.join(" · ")), self.headings());
        let head: String = headings.iter().map(|heading| format!("<th scope=\"col\">{heading}</th>")).collect();
        let rows: String = self.lines().iter().map(|line| row(line, &headings)).collect();
        let tower = self.tower().svg(TOWER_WIDTH)?;
        let notes: String = self.notes().map(|note| format!("<p>{}</p>", escaped(&note))).collect();
        Ok(format!(
            "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
             <title>{title}</title><style>{STYLE}</style>\n<h1>{title}</h1><p>{facts}</p>\n\
             <table><thead><tr>{head}</tr></thead><tbody>\n{rows}</tbody></table>\n{tower}<footer>{notes}</footer></html>\n"
        ))
    }
}

fn row(line: &Line, headings: &[&str]) -> String {
    let percent = |rate: Option<f64>| rate.map(|rate| Percent.with_error(rate, 0.0)).unwrap_or_default();
    let cells = [
        escaped(&line.terms),
        percent(line.quoted_rate_on_line),
        line.quoted.map_or(NOT_QUOTED.into(), |premium| Money.with_error(premium, 0.0)),
        line.technical.map(technical).unwrap_or_default(),
        percent(line.ratio()),
    ];
    let cells = headings[1..].iter().zip(cells).map(|(label, cell)| format!("<td data-label=\"{label}\">{cell}</td>"));
    format!("<tr><th scope=\"row\">{}</th>{}</tr>\n", escaped(&line.name), cells.collect::<String>())
}

fn technical(technical: Technical) -> String {
    let premium = technical.premium;
    let value = Money.notation([premium.value]).write(premium.value, premium.error).value;
    value + &technical.doubt().map(|doubt| format!("<small>{doubt}</small>")).unwrap_or_default()
}
