//! Series against two axes, each with its errors.

use super::MARGIN;
use super::axis::{Axis, Scale};
use super::canvas::{Canvas, Colour, Font, GRID, INK, MUTED, Point, Shape};

pub struct Plot {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

pub struct Series {
    label: String,
    colour: Colour,
    style: Style,
    points: Vec<Mark>,
}

#[derive(Clone, Copy)]
struct Mark {
    x: f64,
    y: f64,
    error: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Through dots, in a band of error.
    Line,
    Dashes,
    /// A falling model, which ends where it goes far below the other series.
    Curve,
    Dots,
    /// One dot that stands out.
    Highlight,
    Bars,
    /// Across the whole plot.
    Level,
}

impl Series {
    /// Each point is an x, a y if there is one, and the error of y.
    pub fn new(
        label: impl Into<String>,
        colour: Colour,
        style: Style,
        points: impl IntoIterator<Item = (f64, Option<f64>, Option<f64>)>,
    ) -> Self {
        let mark =
            |(x, y, error): (f64, Option<f64>, Option<f64>)| Some(Mark { x, y: y?, error: error.unwrap_or(0.0) });
        let mut points: Vec<_> =
            points.into_iter().filter_map(mark).filter(|mark| (mark.x + mark.y).is_finite()).collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        Self { label: label.into(), colour, style, points }
    }

    pub fn level(label: impl Into<String>, colour: Colour, y: Option<f64>) -> Self {
        Self::new(label, colour, Style::Level, [(0.0, y, None)])
    }

    fn draw(&self, canvas: &mut Canvas, frame: &Frame) {
        let (colour, marks) = (self.colour, &self.points);
        let edge = |side: f64| marks.iter().map(move |mark| frame.place(mark.x, mark.y + side * mark.error));
        let points: Vec<Point> = edge(0.0).collect();
        let has_band = matches!(self.style, Style::Line | Style::Dashes) && marks.len() > 1;
        if has_band {
            canvas.add(Shape::Area { points: edge(1.0).chain(edge(-1.0).rev()).collect(), colour, opacity: 0.16 });
        }
        let radius = match self.style {
            Style::Line => {
                canvas.add(Shape::Line { points: points.clone(), colour, width: 2.0 });
                (marks.len() <= 40).then_some(2.75)
            }
            Style::Dashes => {
                canvas.add(Shape::Dashes { points: points.clone(), colour });
                (marks.len() <= 12).then_some(2.25)
            }
            Style::Curve => {
                let mut points = points.clone();
                if let Some(last) = marks.iter().skip(1).position(|mark| frame.y.reach(mark.y) < 0.0) {
                    let (above, below) = (frame.y.place(marks[last].y), frame.y.reach(marks[last + 1].y));
                    points.truncate(last + 2);
                    points[last + 1].0 =
                        points[last].0 + (points[last + 1].0 - points[last].0) * above / (above - below);
                }
                canvas.add(Shape::Line { points, colour, width: 1.75 });
                None
            }
            Style::Level => {
                let across = |&(_, y): &Point| [(frame.left, y), (frame.right, y)];
                canvas.add(Shape::Dashes { points: points.iter().flat_map(across).collect(), colour });
                None
            }
            Style::Bars => {
                let half = (0.3 * (frame.place(1.0, 0.0).0 - frame.place(0.0, 0.0).0)).min(32.0);
                let (_, zero) = frame.place(0.0, 0.0);
                points.iter().for_each(|&(x, y)| canvas.block((x - half, y), (x + half, zero), colour, 0.85));
                None
            }
            Style::Dots => Some(if marks.len() > 12 { 2.5 } else { 4.0 }),
            Style::Highlight => Some(5.5),
        };
        for (high, low) in edge(1.0).zip(edge(-1.0)).filter(|(high, low)| !has_band && low.1 - high.1 > 1.0) {
            canvas.rule(high, low, INK);
            [high, low].into_iter().for_each(|(x, y)| canvas.rule((x - 4.0, y), (x + 4.0, y), INK));
        }
        if let Some(radius) = radius {
            points.into_iter().for_each(|at| canvas.add(Shape::Dot { at, colour, radius }));
        }
    }

    fn draw_key(&self, canvas: &mut Canvas, (x, y): Point) {
        let (colour, points) = (self.colour, vec![(x, y), (x + 15.0, y)]);
        match self.style {
            Style::Line | Style::Curve => canvas.add(Shape::Line { points, colour, width: 2.5 }),
            Style::Dashes | Style::Level => canvas.add(Shape::Dashes { points, colour }),
            Style::Dots | Style::Highlight => canvas.add(Shape::Dot { at: (x + 9.0, y), colour, radius: 4.0 }),
            Style::Bars => canvas.block((x + 4.0, y - 5.0), (x + 14.0, y + 5.0), colour, 0.85),
        }
    }
}

struct Frame {
    x: Scale,
    y: Scale,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Frame {
    /// Along the lower edge. Gives the level of the lowest label.
    fn draw_ticks(&self, canvas: &mut Canvas, font: Font) -> f64 {
        let room = (self.right - self.left) / self.x.ticks.len().max(1) as f64;
        let mut deepest = self.bottom + 15.0;
        let is_crowded = room < 64.0 && self.x.ticks.iter().any(|(_, label)| label.starts_with(char::is_alphabetic));
        // Names that have little room take turns on two levels, and so get twice as much.
        let (room, stagger) = if is_crowded { (1.8 * room, 28.0) } else { (room, 0.0) };
        for (n, (value, label)) in self.x.ticks.iter().enumerate() {
            let base = self.bottom + stagger * (n % 2) as f64;
            let (x, _) = self.place(*value, 0.0);
            canvas.rule((x, self.bottom), (x, base + 4.0), MUTED);
            // A name breaks after a space or a dash. A number is never cut.
            let is_long = font.width(label) > room && label.starts_with(char::is_alphabetic);
            let lines = if is_long {
                label.split_inclusive([' ', '–']).map(|line| font.clipped(line.trim(), room)).collect()
            } else {
                vec![label.clone()]
            };
            for (i, line) in lines.iter().take(2).enumerate() {
                let y = base + 15.0 + 13.0 * i as f64;
                canvas.text(line, (x, y), font.centred());
                deepest = deepest.max(y);
            }
        }
        deepest
    }

    fn place(&self, x: f64, y: f64) -> Point {
        (
            self.left + self.x.place(x) * (self.right - self.left),
            self.bottom - self.y.place(y) * (self.bottom - self.top),
        )
    }
}

impl Plot {
    /// Gives the lower edge, and a remark to print under it.
    pub fn draw(&self, canvas: &mut Canvas, top: f64) -> (f64, String) {
        let font = Font::new(11.5, MUTED);
        let top = self.draw_legend(canvas, top) + 12.0;
        canvas.text(&self.y.title, (MARGIN, top), font);
        let frame = self.frame(canvas.width, top + 20.0, font);
        for (value, label) in &frame.y.ticks {
            let (_, y) = frame.place(0.0, *value);
            canvas.rule((frame.left, y), (frame.right, y), GRID);
            canvas.text(label, (frame.left - 7.0, y), font.right());
        }
        canvas.rule((frame.left, frame.bottom), (frame.right, frame.bottom), MUTED);
        let deepest = frame.draw_ticks(canvas, font);
        canvas.text(&self.x.title, (frame.left.midpoint(frame.right), deepest + 18.0), font.centred());
        self.shown().for_each(|series| series.draw(canvas, &frame));
        let marks = || self.shown().flat_map(|series| &series.points);
        let is_visible =
            |mark: &Mark| frame.place(0.0, mark.y - mark.error).1 - frame.place(0.0, mark.y + mark.error).1 > 2.0;
        let remark = match marks().next() {
            None => "The answer has no figure to draw.",
            Some(_) if marks().any(is_visible) => "Bands and whiskers show errors.",
            Some(_) if marks().any(|mark| mark.error > 0.0) => "The errors are thinner than a line.",
            Some(_) => "",
        };
        (deepest + 26.0, remark.into())
    }

    fn shown(&self) -> impl Iterator<Item = &Series> {
        self.series.iter().filter(|series| !series.points.is_empty())
    }

    fn frame(&self, width: f64, top: f64, font: Font) -> Frame {
        let values = |unless: Style, of: fn(&Mark) -> f64| -> Vec<f64> {
            self.shown().filter(|series| series.style != unless).flat_map(|series| &series.points).map(of).collect()
        };
        let mut heights = values(Style::Curve, |mark| mark.y);
        let floor = heights.iter().copied().fold(f64::INFINITY, f64::min) / 10.0;
        heights.extend(self.shown().flat_map(|series| &series.points).map(|mark| mark.y).filter(|&y| y > floor));
        let y = self.y.fitted(&heights, &values(Style::Curve, |mark| mark.y + mark.error), 6);
        let left = MARGIN + 11.0 + y.ticks.iter().map(|(_, label)| font.width(label)).fold(0.0, f64::max);
        let right = width - MARGIN - 12.0;
        let x =
            self.x.fitted(&values(Style::Level, |mark| mark.x), &[], (((right - left) / 52.0) as usize).clamp(3, 10));
        Frame { x, y, left, right, top, bottom: top + (0.42 * width).clamp(220.0, 320.0) }
    }

    fn draw_legend(&self, canvas: &mut Canvas, top: f64) -> f64 {
        let (font, mut x, mut y) = (Font::new(12.0, INK), MARGIN, top + 8.0);
        for series in self.shown() {
            let label = font.clipped(&series.label, canvas.width - 2.0 * MARGIN - 20.0);
            let width = 20.0 + font.width(&label);
            if x > MARGIN && x + width > canvas.width - MARGIN {
                (x, y) = (MARGIN, y + 18.0);
            }
            series.draw_key(canvas, (x, y));
            canvas.text(&label, (x + 20.0, y), font);
            x += width + 18.0;
        }
        y + 10.0
    }
}
