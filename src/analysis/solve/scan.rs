//! Finds where a figure meets its target, without assuming that it moves one way.
//!
//! The scan walks out from a starting value in both directions. A root lies wherever the miss changes sign, and two may
//! hide wherever it turns back between two steps.

use crate::numeric::Estimate;
use crate::refusal::{Cause, Result};

/// The scan tries its start times and over 2 to these powers.
const OCTAVES: [f64; 14] = [0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0, 11.0, 15.0, 21.0, 30.0, FARTHEST];
pub const FARTHEST: f64 = 44.0;

/// A turn is narrowed down at most this often.
const NARROWINGS: usize = 10;

/// Between two steps, a turn is taken to go at most this many times as far as they show.
const OVERSHOOT: f64 = 2.0;

/// A figure that has fallen to this share of the target as the cover shrinks does not come back.
const FADED: f64 = 1e-4;

/// Once the nearest root is known, others are sought for this much work, or as much again as that took.
const FURTHER_WORK: f64 = 2e7;

/// How far the figure at a value of the term is above the target.
#[derive(Clone, Copy)]
pub struct Point {
    pub value: f64,
    pub miss: Estimate,
}

/// Two points with a root between them.
pub type Bracket = [Point; 2];

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Up,
    Down,
}

pub struct Scan<'a> {
    /// Unknown where the layer has no premium.
    pub miss: &'a dyn Fn(f64) -> Result<Estimate>,
    /// The work done so far.
    pub spent: &'a dyn Fn() -> f64,
    pub target: f64,
    /// The root nearest to this is wanted. It may be 0 or infinite.
    pub own: f64,
    /// A value above 0, of about the right size.
    pub start: f64,
    pub least: f64,
    pub most: f64,
    /// The way in which the term takes cover away, if it does.
    pub shrinking: Option<Direction>,
    /// Whether all figures are of the same years, so that even a difference within their errors is real.
    pub shares_years: bool,
    /// Those tried so far, in rising order of value.
    pub points: Vec<Point>,
}

impl Scan<'_> {
    /// The brackets that were found, nearest first.
    pub fn run(&mut self) -> Result<Vec<Bracket>> {
        let (before, mut patience) = ((self.spent)(), f64::INFINITY);
        let (mut open, mut reached) = ([true; 2], [self.start; 2]);
        self.add(self.start)?;
        for octaves in OCTAVES {
            for (side, direction) in [Direction::Up, Direction::Down].into_iter().enumerate() {
                let is_needed = self.may_hide_nearer_root(direction, reached[side]);
                if !open[side] || !(is_needed || (self.spent)() - before < patience) {
                    continue;
                }
                reached[side] = match direction {
                    Direction::Up => (self.start * octaves.exp2()).min(self.most),
                    Direction::Down if octaves == FARTHEST => self.least,
                    Direction::Down => self.start / octaves.exp2(),
                };
                open[side] = match self.step(direction, reached[side]) {
                    Err(refusal) if refusal.cause == Cause::TooMuchWork && !is_needed => false,
                    goes_on => goes_on?,
                };
                if patience.is_infinite() && !self.brackets().is_empty() {
                    patience = 2.0 * ((self.spent)() - before) + FURTHER_WORK;
                }
            }
        }
        if self.brackets().is_empty() {
            self.narrow_nearest_miss()?;
        }
        Ok(self.brackets())
    }

    /// A refusal states how near the figure comes to the target.
    fn narrow_nearest_miss(&mut self) -> Result<()> {
        let miss = |place: &usize| self.points[*place].miss.value.abs();
        let nearest = (0..self.points.len()).min_by(|a, b| miss(a).total_cmp(&miss(b)));
        match nearest.map_or(Ok(()), |place| self.narrow_turn(place, f64::INFINITY)) {
            Err(refusal) if refusal.cause == Cause::TooMuchWork => Ok(()),
            narrowed => narrowed,
        }
    }

    /// Tries one more value. Returns whether to go on in this direction.
    fn step(&mut self, direction: Direction, value: f64) -> Result<bool> {
        let Some(place) = self.add(value)? else { return Ok(value != self.most) };
        let inner = if direction == Direction::Up { place.wrapping_sub(1) } else { place + 1 };
        let has_faded = self.shrinking == Some(direction)
            && self.points[place].miss.value <= (FADED - 1.0) * self.target
            && self.points.get(inner).is_some_and(|inner| self.points[place].miss.value <= inner.miss.value);
        self.narrow_turn(inner, OVERSHOOT)?;
        Ok(!has_faded && value != self.most)
    }

    /// Returns its place among the points, unless the layer has no premium there.
    fn add(&mut self, value: f64) -> Result<Option<usize>> {
        let (miss, place) = ((self.miss)(value)?, self.points.partition_point(|point| point.value < value));
        if miss.value.is_nan() {
            return Ok(None);
        }
        self.points.insert(place, Point { value, miss });
        Ok(Some(place))
    }

    /// If the figure turns back from the target at this point, looks closer for as long as it may yet reach it.
    fn narrow_turn(&mut self, mut place: usize, overshoot: f64) -> Result<()> {
        for _ in 0..NARROWINGS {
            let Some(&[before, turn, after]) = self.points.get(place.wrapping_sub(1)..place.wrapping_add(2)) else {
                break;
            };
            let retreat = |other: Point| turn.miss.value.signum() * (other.miss.value - turn.miss.value);
            let (less, more) = (retreat(before).min(retreat(after)), retreat(before).max(retreat(after)));
            let noise = if self.shares_years { 0.0 } else { turn.miss.error };
            if less < 0.0 || more <= noise || overshoot * more < turn.miss.value.abs() {
                break;
            }
            let wider = if turn.value - before.value > after.value - turn.value { before } else { after };
            let Some(added) = self.add(turn.value.midpoint(wider.value))? else { break };
            let miss = self.points[added].miss.value;
            if miss * turn.miss.value <= 0.0 {
                break;
            }
            place = if miss.abs() < turn.miss.value.abs() { added } else { place + usize::from(added == place) };
        }
        Ok(())
    }

    /// Whether the values not yet reached in this direction could hold a root nearer than those found.
    fn may_hide_nearer_root(&self, direction: Direction, reached: f64) -> bool {
        let Some(nearest) = self.brackets().first().copied() else { return true };
        let is_ahead = (self.own > reached) == (direction == Direction::Up) && self.own != reached;
        is_ahead || nearest.iter().any(|end| self.distance(reached) < self.distance(end.value))
    }

    /// The least and the greatest figure that the term can give. One that has faded goes on to 0.
    pub fn range(&self) -> Option<(f64, f64)> {
        let reached = || self.points.iter().map(|point| (point.miss.value + self.target).max(0.0));
        let (low, high) = reached().reduce(f64::min).zip(reached().reduce(f64::max))?;
        Some((if self.shrinking.is_some() && low <= FADED * self.target { 0.0 } else { low }, high))
    }

    /// From the layer's own value. With no limit of its own, the largest is the nearest.
    pub fn distance(&self, value: f64) -> f64 {
        if self.own.is_finite() { (value - self.own).abs() } else { 1.0 / value }
    }

    /// The least distance that a root in the bracket can have.
    pub fn distance_to(&self, [low, high]: Bracket) -> f64 {
        self.distance(self.own.clamp(low.value, high.value))
    }

    fn brackets(&self) -> Vec<Bracket> {
        let crosses =
            |[low, high]: &Bracket| (low.miss.value > 0.0) != (high.miss.value > 0.0) || low.miss.value == 0.0;
        let mut brackets: Vec<Bracket> = self.points.array_windows().copied().filter(crosses).collect();
        brackets.sort_by(|a, b| self.distance_to(*a).total_cmp(&self.distance_to(*b)));
        brackets
    }

    /// Whether the figure leaves the target, beyond its error, somewhere between these two values.
    pub fn parts(&self, one: f64, other: f64) -> bool {
        let between = |point: &&Point| (one.min(other)..=one.max(other)).contains(&point.value);
        self.points.iter().filter(between).any(|point| point.miss.value.abs() > point.miss.error)
    }
}
