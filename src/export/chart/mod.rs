//! Charts as SVG. A report says what to show, as a [`Chart`], and the rest is common to all.

mod axis;
mod canvas;
mod plot;
mod rating;
mod reports;
mod tower;

use super::words;
use crate::analysis::Analysis;
use crate::engine::MethodUsed;
use crate::refusal::{Result, Warning};
use canvas::{Canvas, Font, INK, MUTED, WARNING};
use plot::Plot;
use std::ops::RangeInclusive;
pub use tower::{Storey, Tower};

/// In pixels.
pub const USUAL_WIDTH: u32 = 720;
pub const WIDTHS: RangeInclusive<i64> = 280..=2000;

const MARGIN: f64 = 12.0;
const MOST_WARNINGS: usize = 5;

pub trait Charted: Analysis {
    fn chart(&self, report: &Self::Report) -> Result<Chart>;
}

pub struct Chart {
    title: String,
    picture: Picture,
}

enum Picture {
    Plot(Plot),
    Tower(Tower),
}

impl Chart {
    /// A chart travels without its report, so it carries the method and the warnings.
    pub fn svg(&self, width: u32, method: &MethodUsed, warnings: &[Warning]) -> Result<String> {
        let mut canvas = Canvas::new(f64::from(width));
        let top = canvas.paragraph(&self.title, MARGIN, Font::new(14.0, INK).bold()) + 6.0;
        let (bottom, remark) = match &self.picture {
            Picture::Plot(plot) => plot.draw(&mut canvas, top),
            Picture::Tower(tower) => {
                let (bottom, remark) = tower.draw(&mut canvas, top);
                (bottom, format!("{} {remark}", tower.further_terms()))
            }
        };
        let mut bottom =
            canvas.paragraph(&format!("{remark} {}", words::method(method)), bottom + 8.0, Font::new(11.0, MUTED));
        // The line above has said as much.
        let warnings: Vec<_> = warnings.iter().filter(|warning| warning.code != "partly_simulated").collect();
        let more = warnings.len().saturating_sub(MOST_WARNINGS);
        let more = (more > 0).then(|| format!("The full answer has further warnings: {more}."));
        for message in warnings.iter().take(MOST_WARNINGS).map(|warning| &warning.message).chain(&more) {
            bottom = canvas.paragraph(&message.replace('`', ""), bottom + 2.0, Font::new(11.0, WARNING));
        }
        canvas.svg(&self.title, bottom + MARGIN)
    }
}
