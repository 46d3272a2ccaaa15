//! Shapes and text at places in pixels. They are gathered first, as a chart's height follows from what is on it.

use super::MARGIN;
use crate::export::words;
use crate::refusal::{Refusal, Result};
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use unicode_width::UnicodeWidthStr;

pub use plotters::style::RGBColor as Colour;

pub const PAPER: Colour = WHITE;
pub const INK: Colour = Colour(0x17, 0x24, 0x33);
pub const MUTED: Colour = Colour(0x5a, 0x68, 0x78);
pub const GRID: Colour = Colour(0xe4, 0xe8, 0xed);
pub const WARNING: Colour = Colour(0x8a, 0x55, 0x00);
pub const BLUE: Colour = Colour(0x14, 0x66, 0x94);
pub const AMBER: Colour = Colour(0xd0, 0x7c, 0x12);
pub const GREEN: Colour = Colour(0x1b, 0x8a, 0x6b);
pub const PURPLE: Colour = Colour(0x8e, 0x5b, 0xa6);

const FAMILY: &str = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif";

/// Plotters places things on whole units, which would make curves jagged, so a pixel is several.
const UNITS: f64 = 8.0;

pub type Point = (f64, f64);

#[derive(Clone, Copy)]
pub struct Font {
    size: f64,
    colour: Colour,
    is_bold: bool,
    anchor: HPos,
}

impl Font {
    pub fn new(size: f64, colour: Colour) -> Self {
        Self { size, colour, is_bold: false, anchor: HPos::Left }
    }

    pub fn bold(self) -> Self {
        Self { is_bold: true, ..self }
    }

    pub fn centred(self) -> Self {
        Self { anchor: HPos::Center, ..self }
    }

    pub fn right(self) -> Self {
        Self { anchor: HPos::Right, ..self }
    }

    /// The reader's font is unknown, so this is generous.
    fn letter(self) -> f64 {
        self.size * if self.is_bold { 0.62 } else { 0.56 }
    }

    pub fn width(self, text: &str) -> f64 {
        self.letter() * text.width() as f64
    }

    pub fn clipped(self, text: &str, room: f64) -> String {
        words::clipped(text, (room / self.letter()) as usize)
    }
}

pub enum Shape {
    Line { points: Vec<Point>, colour: Colour, width: f64 },
    Dashes { points: Vec<Point>, colour: Colour },
    Area { points: Vec<Point>, colour: Colour, opacity: f64 },
    Dot { at: Point, colour: Colour, radius: f64 },
    Text { text: String, at: Point, font: Font },
}

pub struct Canvas {
    pub width: f64,
    shapes: Vec<Shape>,
}

impl Canvas {
    pub fn new(width: f64) -> Self {
        Self { width, shapes: Vec::new() }
    }

    pub fn add(&mut self, shape: Shape) {
        self.shapes.push(shape);
    }

    pub fn rule(&mut self, from: Point, to: Point, colour: Colour) {
        self.add(Shape::Line { points: vec![from, to], colour, width: 1.0 });
    }

    pub fn block(&mut self, (left, top): Point, (right, bottom): Point, colour: Colour, opacity: f64) {
        self.add(Shape::Area {
            points: vec![(left, top), (right, top), (right, bottom), (left, bottom)],
            colour,
            opacity,
        });
    }

    /// `at` is level with the middle of the letters.
    pub fn text(&mut self, text: &str, at: Point, font: Font) {
        self.add(Shape::Text { text: words::inert(text), at, font });
    }

    /// Wraps the text between the margins, and gives its lower edge.
    pub fn paragraph(&mut self, text: &str, top: f64, font: Font) -> f64 {
        let lines = words::wrapped(text, ((self.width - 2.0 * MARGIN) / font.letter()) as usize);
        lines.iter().fold(top, |top, line| {
            self.text(line, (MARGIN, top + 0.7 * font.size), font);
            top + 1.4 * font.size
        })
    }

    pub fn svg(self, title: &str, height: f64) -> Result<String> {
        let (width, height) = (self.width, height.ceil());
        let (across, down) = ((width * UNITS) as u32, (height * UNITS) as u32);
        let mut drawing = String::new();
        {
            let area = SVGBackend::with_string(&mut drawing, (across, down)).into_drawing_area();
            area.fill(&PAPER).map_err(Refusal::internal)?;
            for shape in self.shapes {
                shape.draw(&area)?;
            }
            area.present().map_err(Refusal::internal)?;
        }
        // Plotters' own opening tag has no place for a title, or for a size other than that of its units.
        let shapes = drawing.split_once('>').map_or("", |(_, shapes)| shapes);
        let title = words::escaped(title);
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {across} {down}\" role=\"img\" stroke-linejoin=\"round\">\n<title>{title}</title>{shapes}"
        ))
    }
}

impl Shape {
    fn draw(self, area: &DrawingArea<SVGBackend, plotters::coord::Shift>) -> Result<()> {
        let units = |pixels: f64| (pixels.clamp(0.0, 1e5) * UNITS).round() as i32;
        let place = |(x, y): Point| (units(x), units(y));
        let path = |points: Vec<Point>| points.into_iter().map(place).collect::<Vec<_>>();
        let drawn = match self {
            Self::Line { points, colour, width } => {
                area.draw(&PathElement::new(path(points), colour.stroke_width(units(width) as u32)))
            }
            Self::Dashes { points, colour } => {
                let style = colour.stroke_width(units(1.5) as u32);
                area.draw(&DashedPathElement::new(path(points), units(5.0), units(4.0), style))
            }
            Self::Area { points, colour, opacity } => {
                area.draw(&Polygon::new(path(points), colour.mix(opacity).filled()))
            }
            Self::Dot { at, colour, radius } => area.draw(&Circle::new(place(at), units(radius), colour.filled())),
            Self::Text { text, at, font } => {
                let weight = if font.is_bold { FontStyle::Bold } else { FontStyle::Normal };
                // Plotters divides a font's size by 1.24.
                let style = FontDesc::new(FontFamily::Name(FAMILY), font.size * UNITS * 1.24, weight);
                area.draw(&Text::new(
                    text,
                    place(at),
                    style.color(&font.colour).pos(Pos::new(font.anchor, VPos::Center)),
                ))
            }
        };
        drawn.map_err(Refusal::internal)
    }
}
