//! One page to send to the other side. It is given only what may be sent, so it can let nothing else out.

mod basis;
mod html;
mod xlsx;

pub use basis::basis;
pub use html::style_policy;

use super::chart::{Storey, Tower};
use super::figure::Unit;
use super::words;
use crate::numeric::Estimate;
use crate::treaty::Layer;

const NOT_QUOTED: &str = "Not quoted";
const FOOTNOTE: &str =
    "Premiums are initial premiums, for the share shown and the whole term. Rates on line are for a year.";

pub struct QuoteSheet {
    pub title: String,
    /// The cedent, the status and the day.
    pub facts: Vec<String>,
    pub layers: Vec<SheetLayer>,
    /// Present only if technical figures were asked for.
    pub basis: Option<Vec<String>>,
}

pub struct SheetLayer {
    pub layer: Layer,
    pub terms: String,
    pub quoted: Option<f64>,
    pub quoted_rate_on_line: Option<f64>,
    pub technical: Option<Technical>,
}

#[derive(Clone, Copy)]
pub struct Technical {
    pub premium: Estimate,
    /// The low and the high end of a fit's range.
    pub range: Option<[f64; 2]>,
}

/// A line of the sheet's table: a layer, or the total.
struct Line {
    name: String,
    terms: String,
    quoted: Option<f64>,
    quoted_rate_on_line: Option<f64>,
    technical: Option<Technical>,
}

impl QuoteSheet {
    fn headings(&self) -> Vec<&'static str> {
        let technical = ["Technical premium", "Quoted ÷ technical"].into_iter().filter(|_| self.basis.is_some());
        ["Layer", "Terms", "Rate on line", "Quoted premium"].into_iter().chain(technical).collect()
    }

    /// The layers, and last their total.
    fn lines(&self) -> Vec<Line> {
        let names = words::layer_names(self.layers.iter().map(|it| (&it.layer.name, &it.terms)));
        let layers = self.layers.iter().zip(names).map(|(layer, name)| {
            let SheetLayer { quoted, quoted_rate_on_line, technical, .. } = *layer;
            Line { name, terms: words::inert(&layer.terms), quoted, quoted_rate_on_line, technical }
        });
        layers.chain([self.total()]).collect()
    }

    fn total(&self) -> Line {
        let quotes: Vec<f64> = self.layers.iter().filter_map(|layer| layer.quoted).collect();
        // A partial total is of the quoted layers on both sides, and says so.
        let is_partial = !quotes.is_empty() && quotes.len() < self.layers.len();
        let counted = self.layers.iter().filter(|layer| !is_partial || layer.quoted.is_some());
        let technical = counted.filter_map(|layer| Some(layer.technical?.premium)).reduce(|sum, next| sum + next);
        Line {
            name: "Total".into(),
            terms: if is_partial { "Of the layers that are quoted".into() } else { String::new() },
            quoted: quotes.into_iter().reduce(|sum, next| sum + next),
            quoted_rate_on_line: None,
            technical: technical.map(|premium| Technical { premium, range: None }),
        }
    }

    fn tower(&self) -> Tower {
        let storey = |it: &SheetLayer| {
            let on_line = it.quoted_rate_on_line.map(|rate| format!("{} on line", Unit::Percent.with_error(rate, 0.0)));
            let quoted = it.quoted.map(|premium| Unit::Money.with_error(premium, 0.0));
            Storey { layer: it.layer.clone(), figures: quoted.into_iter().chain(on_line).collect() }
        };
        Tower(self.layers.iter().map(storey).collect())
    }

    fn notes(&self) -> impl Iterator<Item = String> {
        [FOOTNOTE].into_iter().chain(self.basis.iter().flatten().map(String::as_str)).map(words::inert)
    }
}

impl Line {
    fn ratio(&self) -> Option<f64> {
        Some(self.quoted? / self.technical?.premium.value).filter(|ratio| ratio.is_finite())
    }
}

impl Technical {
    /// What a fit leaves uncertain is far more than the numerical error, so it takes that error's place.
    fn doubt(&self) -> Option<String> {
        let Estimate { value, error } = self.premium;
        let range = self.range.map(|[low, high]| format!("({})", words::range(low, high)));
        range.or_else(|| Unit::Money.notation([value]).write(value, error).doubt)
    }
}
