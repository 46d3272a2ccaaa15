//! Layers stacked by the losses that they cover. Those that overlap, or see different losses, stand side by side.

use super::MARGIN;
use super::canvas::{BLUE, Canvas, Font, GREEN, GRID, INK, MUTED, PAPER, PURPLE, Point};
use crate::export::figure::Unit;
use crate::export::words;
use crate::numeric::sorted_distinct;
use crate::refusal::Result;
use crate::treaty::{Layer, LayerType, Per};

/// In pixels: the height of a tower that is to scale, the least that a storey needs for its words, and the same across.
const HEIGHT: f64 = 285.0;
const LEAST_HEIGHT: f64 = 34.0;
const LEAST_WIDTH: f64 = 96.0;

/// In characters, under the chart.
const MOST_TERMS: usize = 1000;

pub struct Tower(pub Vec<Storey>);

pub struct Storey {
    pub layer: Layer,
    /// What to say of it, the most important first.
    pub figures: Vec<String>,
}

/// Where the storeys stand.
pub struct Plan<'a> {
    pub columns: Vec<Vec<&'a Storey>>,
    /// Each amount at which a layer starts or ends, from 0 up.
    pub floors: Vec<Floor>,
    is_to_scale: bool,
}

pub struct Floor {
    amount: f64,
    /// In pixels above the ground.
    pub height: f64,
}

impl Floor {
    pub fn label(&self) -> String {
        if self.amount.is_finite() { Unit::Money.brief(self.amount, 4) } else { "No limit".into() }
    }
}

impl Storey {
    pub fn band(&self) -> (f64, f64) {
        let layer = &self.layer;
        let (bottom, size) = match layer.kind {
            LayerType::StopLoss => (layer.deductible, layer.cover),
            _ => (layer.attachment, layer.limit),
        };
        (bottom, bottom + size)
    }

    /// Its name and cover, and under them its figures.
    pub fn caption(&self) -> String {
        let name = self.layer.name.as_deref().map(words::inert);
        let heading: Vec<String> = name.into_iter().chain([words::cover(&self.layer)]).collect();
        format!("{}\n{}", heading.join(" · "), self.figures.join(" · ")).trim().into()
    }

    fn can_stand_with(&self, other: &Self) -> bool {
        let ((bottom, top), (other_bottom, other_top)) = (self.band(), other.band());
        let are_apart = top <= other_bottom * (1.0 + 1e-12) || other_top <= bottom * (1.0 + 1e-12);
        let sees = |layer: &Layer| (layer.kind, layer.per, layer.inuring);
        are_apart && sees(&self.layer) == sees(&other.layer)
    }

    fn draw(&self, canvas: &mut Canvas, (left, top): Point, (right, bottom): Point) {
        let colour = match self.layer.kind {
            LayerType::ExcessOfLoss => BLUE,
            LayerType::StopLoss => PURPLE,
            LayerType::QuotaShare | LayerType::Surplus => GREEN,
        };
        let (top, bottom) = (top + 1.0, bottom - 1.0);
        canvas.block((left, top), (right, bottom), PAPER, 1.0);
        canvas.block((left, top), (right, bottom), colour, 0.07);
        canvas.block((left, top), (left + self.layer.share * (right - left), bottom), colour, 0.15);
        canvas.block((left, top), (left + 3.0, bottom), colour, 1.0);

        let (plain, room, cover) = (Font::new(11.5, INK), right - left - 14.0, words::cover(&self.layer));
        let name = self.layer.name.as_deref().map(words::inert).filter(|name| !name.trim().is_empty());
        // In a low storey the name gives way, so that the terms and the price still fit.
        let spare = room - plain.bold().width(&cover) - plain.bold().width(" · ");
        let name = name
            .map(|name| if bottom - top < 42.0 && spare > 40.0 { plain.bold().clipped(&name, spare) } else { name });
        let joined = |parts: Vec<String>, font: Font| {
            let line = parts.join(" · ");
            let lines = if font.width(&line) <= room { vec![line] } else { parts };
            lines.into_iter().map(move |line| (line, font))
        };
        // A figure is left out whole, since half of one would mislead.
        let figures = joined(self.figures.clone(), plain).filter(|(line, font)| font.width(line) <= room);
        let mut lines: Vec<_> =
            joined(name.into_iter().chain([cover]).collect(), plain.bold()).chain(figures).collect();
        lines.truncate(((bottom - top) / 14.0 + 0.01).max(1.0) as usize);
        let first = top.midpoint(bottom) - 7.0 * (lines.len() - 1) as f64;
        for (i, (line, font)) in lines.iter().enumerate() {
            canvas.text(&font.clipped(line, room), (left + 10.0, first + 14.0 * i as f64), *font);
        }
    }

    fn basis(&self, among_orders: bool) -> String {
        let basis = match (self.layer.kind, self.layer.per) {
            (LayerType::StopLoss, _) => "Year's total",
            (_, Per::Event) => "Each event",
            _ => "Each loss",
        };
        if among_orders { format!("{}. {basis}", self.layer.inuring) } else { basis.into() }
    }
}

impl Tower {
    /// The tower alone, with no title and no method.
    pub fn svg(&self, width: u32) -> Result<String> {
        let mut canvas = Canvas::new(f64::from(width));
        let (bottom, remark) = self.draw(&mut canvas, 0.0);
        let bottom = canvas.paragraph(&remark, bottom + 4.0, Font::new(11.0, MUTED));
        canvas.svg("The tower", bottom + MARGIN)
    }

    /// The terms that a band cannot show, without which a layer would be taken for more cover than it is.
    pub fn further_terms(&self) -> String {
        let slips: Vec<String> = self.0.iter().map(|storey| storey.layer.slip()).collect();
        let names = words::layer_names(self.0.iter().map(|storey| &storey.layer.name).zip(&slips));
        let sentence = |((storey, slip), name): ((&Storey, &String), String)| {
            let is_reinstated = storey.layer.reinstatements.count.is_finite();
            let is_usual = |term: &&str| {
                let is_of_reinstatement = term.contains("reinstate") && !term.starts_with("brokerage");
                is_of_reinstatement || term.starts_with("no ") || (is_reinstated && term.starts_with("aggregate limit"))
            };
            let terms: Vec<&str> = slip.split("; ").skip(1).filter(|term| !is_usual(term)).collect();
            (!terms.is_empty()).then(|| format!("{name}: {}.", terms.join("; ")))
        };
        let sentences: Vec<String> = self.0.iter().zip(&slips).zip(names).filter_map(sentence).collect();
        words::clipped(&sentences.join(" "), MOST_TERMS)
    }

    pub fn plan(&self) -> Plan<'_> {
        Plan::of(self.columns())
    }

    /// Gives the lower edge, and a remark to print under it.
    pub fn draw(&self, canvas: &mut Canvas, top: f64) -> (f64, String) {
        let (font, left, right) = (Font::new(11.5, MUTED), MARGIN + 52.0, canvas.width - MARGIN);
        let mut columns = self.columns();
        let fitting = columns.len().min(((right - left) / LEAST_WIDTH) as usize).max(1);
        let left_out: usize = columns.drain(fitting..).map(|column| column.len()).sum();
        let plan = Plan::of(columns);

        canvas.text("Loss", (MARGIN, top + 8.0), font);
        let ground = top + 28.0 + plan.floors.last().map_or(0.0, |floor| floor.height);
        let level = |amount: f64| ground - plan.floors[plan.floor_at(amount)].height;
        for floor in &plan.floors {
            let y = ground - floor.height;
            canvas.rule((left - 3.0, y), (right, y), if floor.amount == 0.0 { MUTED } else { GRID });
            canvas.text(&floor.label(), (left - 7.0, y), font.right());
        }
        let among_orders = self.0.iter().any(|storey| storey.layer.inuring != self.0[0].layer.inuring);
        let width = (right - left + 6.0) / fitting as f64;
        for (i, column) in plan.columns.iter().enumerate() {
            let (from, to) = (left + width * i as f64, left + width * (i + 1) as f64 - 6.0);
            for storey in column {
                storey.draw(canvas, (from, level(storey.band().1)), (to, level(storey.band().0)));
            }
            let retention = column.iter().map(|storey| storey.band().0).fold(f64::INFINITY, f64::min);
            if retention > 0.0 && self.0.len() == column.len() {
                canvas.text("Retained", (from + 10.0, ground.midpoint(level(retention))), font);
            }
            canvas.text(&column[0].basis(among_orders), (from.midpoint(to), ground + 14.0), font.centred());
        }
        let remarks = [
            (!plan.is_to_scale).then(|| "Not to scale.".into()),
            among_orders.then(|| "Each column sees losses net of those with a lower number.".into()),
            (left_out > 0).then(|| format!("Layers left out for lack of width: {left_out}.")),
        ];
        (ground + 22.0, remarks.into_iter().flatten().collect::<Vec<String>>().join(" "))
    }

    fn columns(&self) -> Vec<Vec<&Storey>> {
        let mut columns: Vec<Vec<&Storey>> = Vec::new();
        for storey in &self.0 {
            match columns.iter_mut().find(|column| column.iter().all(|other| storey.can_stand_with(other))) {
                Some(column) => column.push(storey),
                None => columns.push(vec![storey]),
            }
        }
        columns.sort_by_key(|column| column[0].layer.inuring);
        columns
    }
}

impl<'a> Plan<'a> {
    fn of(columns: Vec<Vec<&'a Storey>>) -> Self {
        let bands = columns.iter().flatten().map(|storey| storey.band());
        let mut amounts: Vec<f64> = bands.flat_map(|(bottom, top)| [bottom, top]).chain([0.0]).collect();
        let is_open = amounts.iter().any(|amount| amount.is_infinite());
        amounts.retain(|amount| amount.is_finite());
        let mut amounts = sorted_distinct(amounts);
        amounts.dedup_by(|next, kept| *kept >= *next * (1.0 - 1e-12));
        let highest = amounts[amounts.len() - 1];
        let (mut floors, mut height, mut is_to_scale) = (vec![Floor { amount: 0.0, height: 0.0 }], 0.0, true);
        for pair in amounts.windows(2) {
            let in_proportion = (pair[1] - pair[0]) / highest * HEIGHT;
            let least = if pair[0] == 0.0 { 0.6 * LEAST_HEIGHT } else { LEAST_HEIGHT };
            is_to_scale &= in_proportion >= least;
            height += in_proportion.max(least);
            floors.push(Floor { amount: pair[1], height });
        }
        floors.extend(is_open.then_some(Floor { amount: f64::INFINITY, height: height + 2.0 * LEAST_HEIGHT }));
        Self { columns, floors, is_to_scale }
    }

    pub fn floor_at(&self, amount: f64) -> usize {
        self.floors.iter().position(|floor| floor.amount >= amount * (1.0 - 1e-12)).unwrap_or(0)
    }
}
