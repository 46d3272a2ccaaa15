//! Feeds a sheet's rows to the walk, on all cores where it can, and holds their memory.
//!
//! Blocks of text are read side by side, on the assumption that each begins between two rows and holds only ordinary
//! ones. A block for which that fails is read again in its turn, so the outcome is always that of reading in order.

use super::walk::Walk;
use crate::budget::{Budget, Reservation};
use crate::import::options::Separator;
use crate::import::rows::Sheet;
use crate::import::rows::text::{Blocks, Splitter, Text};
use crate::import::{bytes, reading::Reading, summary::Role};
use crate::refusal::{Cause, Refusal, Result};
use rayon::prelude::*;

/// The most losses in one portfolio.
pub const MOST_LOSSES: usize = 50_000_000;
pub const MOST_EVENTS: usize = 2_000_000;

const BLOCKS_PER_CORE: usize = 4;

/// A file's first rows tend to have the shortest numbers, so it has at least this share of the rows that they suggest.
const SURE_SHARE: f64 = 0.8;

/// Memory for the rows, from their reading until the portfolio is stored.
pub struct Room<'a> {
    budget: &'a Budget,
    pub reservation: Reservation,
    rows: usize,
    row_bytes: usize,
    is_event_table: bool,
}

impl<'a> Room<'a> {
    pub fn new(reading: &Reading, budget: &'a Budget) -> Self {
        /// At the peak the rows, the table that is made of them and its stored form all exist.
        const LOSS: usize = 48;
        const EVENT: usize = 200;
        const SUM_INSURED: usize = 24;
        const CLAIM: usize = 32;
        const CLASS: usize = 12;
        let extras = [
            (reading.has(Role::SumInsured), SUM_INSURED),
            (!reading.claim_key.is_empty(), CLAIM),
            (!reading.labels.is_empty(), CLASS),
        ];
        let extra: usize = extras.iter().filter(|(has, _)| *has).map(|(_, bytes)| bytes).sum();
        let is_event_table = reading.is_event_table();
        let row_bytes = if is_event_table { EVENT } else { LOSS } + extra + size_of::<u16>() * reading.labels.len();
        Self { budget, reservation: Reservation::new(budget.memory().clone()), rows: 0, row_bytes, is_event_table }
    }

    /// Refuses so many rows if they could never fit. `expected` is how many there will be in the end.
    fn check(&self, rows: usize, expected: usize) -> Result<()> {
        let (most, what) = if self.is_event_table { (MOST_EVENTS, "events") } else { (MOST_LOSSES, "losses") };
        let (needed, size) = ((expected.max(rows) * self.row_bytes) as u64, self.budget.memory().size());
        let detail = if rows > most {
            format!("The file has more than the limit of {most} {what}. Leave out the small ones.")
        } else if (rows * self.row_bytes) as u64 > size {
            let (needed, size, least) = (needed >> 20, size >> 20, if expected > rows { "about" } else { "more than" });
            format!(
                "Reading this file takes {least} {needed} MiB, and the service may use {size}. Raise \
                 CESSION_MEMORY_MIB, and CESSION_CACHE_MIB to half as much, or leave out the small {what}."
            )
        } else {
            return Ok(());
        };
        Err(Refusal::new(Cause::TooLarge, detail))
    }

    fn hold(&mut self, rows: usize) -> Result<()> {
        self.budget.spend(0.0)?;
        self.check(rows, rows)?;
        let more = rows.saturating_sub(self.rows);
        self.rows += more;
        self.reservation.grow((more * self.row_bytes) as u64)
    }
}

pub fn in_order(sheet: &mut dyn Sheet, walk: &mut Walk, room: &mut Room) -> Result<()> {
    sheet.scan(&mut |row| {
        walk.take(row)?;
        room.hold(walk.records.len()).map(|()| true)
    })
}

pub fn side_by_side(text: &mut Text, walk: &mut Walk, room: &mut Room) -> Result<()> {
    let (size, separator) = (bytes::size(text.file)?, text.separator);
    let (mut blocks, mut splitter) = (text.blocks()?, Splitter::new(separator));
    let first = blocks.next().transpose()?.unwrap_or_default();
    splitter.feed(&first, |row| walk.take(row).map(|()| true))?;
    // Rows that are chosen may all stand together. A file in gzip is smaller than its text, so its guess is only low.
    let is_even = walk.cells.plan.reading.conditions.is_empty() && walk.cells.plan.options.summary_id.is_none();
    let density = walk.records.len() as f64 / first.len().max(1) as f64;
    if is_even && !blocks.is_decoded() {
        let expected = density * size as f64;
        room.check((SURE_SHARE * expected) as usize, expected as usize)?;
        walk.records.make_room((1.05 * expected) as usize);
    }
    let (mut wave, mut scouted) = (next_wave(&mut blocks)?, Vec::new());
    // While one wave is scouted, the one before it is adopted and the one after it is fetched.
    while !wave.is_empty() || !scouted.is_empty() {
        let origin = walk.scout();
        let scout_wave =
            || wave.into_par_iter().with_max_len(1).map(|block| Scouted::of(block, &origin, separator)).collect();
        let move_on = || {
            scouted.into_iter().try_for_each(|scouted: Scouted| scouted.join(walk, &mut splitter))?;
            room.hold(walk.records.len())?;
            next_wave(&mut blocks)
        };
        let (next, done) = rayon::join(move_on, scout_wave);
        (wave, scouted) = (next?, done);
    }
    room.hold(walk.records.len())?;
    splitter.finish()
}

fn next_wave(blocks: &mut Blocks) -> Result<Vec<Vec<u8>>> {
    blocks.take(BLOCKS_PER_CORE * rayon::current_num_threads()).collect()
}

struct Scouted<'a> {
    block: Vec<u8>,
    rows: usize,
    /// None if the block must be read in order.
    scout: Option<Walk<'a>>,
}

impl<'a> Scouted<'a> {
    fn of(block: Vec<u8>, origin: &Walk<'a>, separator: Separator) -> Self {
        let (mut scout, mut splitter) = (origin.scout(), Splitter::new(separator));
        let lines = memchr::memchr_iter(b'\n', &block).count();
        let outcome = splitter.feed(&block, |row| {
            if scout.records.len() == 1 {
                scout.records.make_room(lines);
            }
            scout.take_if_ordinary(row)
        });
        let is_sound = matches!(outcome, Ok(true)) && splitter.is_between_rows() && scout.knows_the_same_as(origin);
        Self { block, rows: splitter.rows(), scout: is_sound.then_some(scout) }
    }

    fn join(self, walk: &mut Walk<'a>, splitter: &mut Splitter) -> Result<()> {
        if splitter.is_between_rows() && self.scout.is_some_and(|scout| walk.adopt(scout, splitter.rows())) {
            splitter.pass(self.rows);
            return Ok(());
        }
        splitter.feed(&self.block, |row| walk.take(row).map(|()| true)).map(drop)
    }
}
