//! One word a variable: all that a row which is already met has to touch.
//!
//! The word counts the rows that the variable has been in, and summarises its state well enough
//! to prove most met rows met. A row that it cannot settle takes the full path, to the same result.

use crate::lanes::{Lanes, greater, lesser};
use crate::limits::{MAX_AMOUNT, in_range};
use crate::members::Quad;
use crate::memory::{for_random_access, prefetch};
use crate::row::Number;
use crate::variable::Variable;

/// Up to 7 units that count both in the fractional solution and in the shadow.
const SETTLED: u64 = 7;
/// Up to 7 units that have been bought.
const BOUGHT_SHIFT: u32 = 3;
const BOUGHT: u64 = 7 << BOUGHT_SHIFT;
const FROZEN: u64 = 1 << 6;
/// Six bits hold `64 - level` for the level from which the variable must be rounded again, so
/// adding the current level carries into `DUE`.
const ALARM_SHIFT: u32 = 7;
const DUE: u64 = 64 << ALARM_SHIFT;
/// Set only within one call, to find a repeated index without sorting.
const VISITED: u64 = 1 << 14;
const COUNT_SHIFT: u32 = 15;
const ONE_ROW: u64 = 1 << COUNT_SHIFT;

/// Lies above the count, which carries into it when the variable's column is the longest.
const LONGEST: u64 = 1 << 63;

/// The most rows that a word can count.
pub const MAX_COUNT: u64 = (LONGEST - 1) >> COUNT_SHIFT;
/// A level that is never reached.
const NEVER: u64 = 64;

/// Up to here, the error of a sum in any order is within the tolerance of a row.
const LONGEST_QUICK_SUM: usize = 1 << 20;

/// What a row that is met and counted still calls for.
#[derive(Clone, Copy)]
pub struct Met {
    /// τ has fallen since some variable was last rounded, and that may matter.
    pub some_due: bool,
    /// The longest column is one row longer.
    pub lengthens: bool,
}

#[derive(Clone, Debug, Default)]
enum Undo {
    #[default]
    None,
    Whole(Vec<u64>),
    Touched(Vec<(u32, u64)>),
}

#[derive(Clone, Debug, Default)]
pub struct Tallies {
    words: Vec<u64>,
    undo: Undo,
}

impl Tallies {
    pub fn new(variables: usize) -> Self {
        Self {
            words: for_random_access(variables),
            undo: Undo::None,
        }
    }

    /// Adds a variable. One that has a state already is left for its next row to summarise.
    pub fn push(&mut self, variable: &Variable, frozen: bool, rows: u64) {
        let due_at_once = u64::from(variable.x > 0.0 && !frozen) * ((NEVER - 1) << ALARM_SHIFT);
        self.words
            .push((rows << COUNT_SHIFT) | due_at_once | (u64::from(frozen) * FROZEN));
    }

    #[inline(always)]
    pub fn rows(&self, index: usize) -> u64 {
        self.words[index] >> COUNT_SHIFT
    }

    #[inline(always)]
    pub fn is_frozen(&self, index: usize) -> bool {
        self.words[index] & FROZEN != 0
    }

    /// Stores one lane of [`summaries`], and adds `rows` to the count.
    #[inline(always)]
    pub fn update(&mut self, index: usize, summary: f64, rows: u64) {
        let word = &mut self.words[index];
        // Adding 2^52 moves a whole number into the low bits, with no range check.
        let low = (summary + MAX_AMOUNT / 2.0).to_bits() & (ONE_ROW - 1);
        *word = (*word & !(ONE_ROW - 1)).wrapping_add(rows * ONE_ROW) | low;
    }

    #[inline(always)]
    pub fn prefetch<I: Copy + Into<i64>>(&self, indices: &[I]) {
        for &index in indices {
            prefetch(self.words.as_ptr().wrapping_add(index.into() as usize));
        }
    }

    /// Validates, tests and counts a row of the caller's, unsorted and uncopied, if it is surely met
    /// and leaves `level` as it is. Otherwise it changes nothing.
    #[inline(always)]
    pub fn count_if_met<I: Copy + Into<i64>, N: Number>(
        &mut self,
        indices: &[I],
        coefficients: Option<&[N]>,
        rhs: f64,
        level: u32,
        longest_column: u64,
    ) -> Option<Met> {
        if let Undo::Touched(saved) = &mut self.undo {
            save(saved, &self.words, indices);
        }
        if indices.len() > LONGEST_QUICK_SUM {
            return None;
        }
        let words = &mut self.words[..];
        // One addition carries into `DUE` and into `LONGEST`.
        let probe = (u64::from(level) << ALARM_SHIFT) + (LONGEST - (longest_column << COUNT_SHIFT));
        let (any, covered) = match coefficients {
            None if rhs == 1.0 => {
                let any = visit(words, indices, probe, |_, _| ())?;
                (any, (any & SETTLED != 0) & (any & BOUGHT != 0))
            }
            None => visit_and_weigh(words, indices, probe, |_| 1.0, rhs)?,
            Some(values) if values.len() != indices.len() => return None,
            Some(values) => visit_and_weigh(words, indices, probe, |at| values[at].to_f64(), rhs)?,
        };
        let met = Met {
            some_due: any & DUE != 0,
            lengthens: any & LONGEST != 0,
        };
        let level_rises = met.lengthens & (longest_column == 1 << level);
        let counted = covered & (any & VISITED == 0) & !level_rises;
        take_back(
            words,
            indices,
            if counted { VISITED } else { ONE_ROW + VISITED },
        );
        counted.then_some(met)
    }

    /// Whether the variable must be rounded again at this level.
    pub fn is_due(&self, index: usize, level: u32) -> bool {
        self.words[index].wrapping_add(u64::from(level) << ALARM_SHIFT) & DUE != 0
    }

    /// Opens a transaction of about `entries` entries, in time that does not exceed them.
    pub fn begin(&mut self, entries: usize) {
        self.undo = match entries >= self.words.len() / 4 {
            true => Undo::Whole(self.words.clone()),
            false => Undo::Touched(Vec::with_capacity(entries)),
        };
    }

    /// Closes the transaction, keeping its changes or undoing them.
    pub fn end(&mut self, keep: bool) {
        match std::mem::take(&mut self.undo) {
            Undo::Whole(words) if !keep => self.words = words,
            Undo::Touched(saved) if !keep => {
                saved
                    .iter()
                    .rev()
                    .for_each(|&(index, word)| self.words[index as usize] = word);
            }
            _ => {}
        }
    }
}

/// The low bits of four words, as whole numbers.
#[inline(always)]
pub fn summaries(quad: &Quad) -> Lanes {
    let settled = quad.frozen.pick(quad.shadow, quad.shadow.min(quad.x));
    settled.min(7.0).floor()
        + quad.bought.min(7.0).floor() * f64::from(1 << BOUGHT_SHIFT)
        + quad.frozen.pick(FROZEN as f64, 0.0)
        + (Lanes::from(NEVER as f64) - quad.due).max(0.0) * f64::from(1 << ALARM_SHIFT)
}

#[cold]
fn save<I: Copy + Into<i64>>(saved: &mut Vec<(u32, u64)>, words: &[u64], indices: &[I]) {
    let positions = indices.iter().map(|&index| index.into() as usize);
    saved.extend(positions.filter_map(|at| Some((at as u32, *words.get(at)?))));
}

/// Counts and marks each variable, and returns the union of the old words plus `probe`. If an
/// index is out of range, nothing changes.
#[inline(always)]
fn visit<I: Copy + Into<i64>>(
    words: &mut [u64],
    indices: &[I],
    probe: u64,
    mut each: impl FnMut(usize, u64),
) -> Option<u64> {
    let mut any = 0;
    let reached = for_each_word(words, indices, |at, word| {
        any |= word.wrapping_add(probe);
        each(at, *word);
        *word = word.wrapping_add(ONE_ROW + VISITED);
    });
    if reached < indices.len() {
        take_back(words, &indices[..reached], ONE_ROW + VISITED);
        return None;
    }
    Some(any)
}

/// Also tells whether every number is ordinary, and the units that the words vouch for reach `rhs`.
#[inline(always)]
fn visit_and_weigh<I: Copy + Into<i64>>(
    words: &mut [u64],
    indices: &[I],
    probe: u64,
    coefficient: impl Fn(usize) -> f64,
    rhs: f64,
) -> Option<(u64, bool)> {
    const UNITS: [f64; 8] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    let (mut settled, mut bought, mut smallest, mut largest) = (0.0, 0.0, f64::INFINITY, 0.0);
    let any = visit(words, indices, probe, |at, word| {
        let a = coefficient(at);
        settled += a * UNITS[(word & SETTLED) as usize];
        bought += a * UNITS[((word & BOUGHT) >> BOUGHT_SHIFT) as usize];
        (smallest, largest) = (lesser(smallest, a), greater(largest, a));
    })?;
    // A NaN coefficient spoils both sums, and so fails the last test.
    let ordinary =
        in_range(smallest) && in_range(largest) && in_range(rhs) && rhs <= smallest * MAX_AMOUNT;
    Some((any, ordinary && settled >= rhs && bought >= rhs))
}

#[inline(always)]
fn take_back<I: Copy + Into<i64>>(words: &mut [u64], indices: &[I], amount: u64) {
    for_each_word(words, indices, |_, word| *word = word.wrapping_sub(amount));
}

/// Goes through the words of a row, eight to a turn of the loop, and returns how many it reached
/// before an index out of range.
#[inline(always)]
fn for_each_word<I: Copy + Into<i64>>(
    words: &mut [u64],
    indices: &[I],
    mut work: impl FnMut(usize, &mut u64),
) -> usize {
    let (blocks, rest) = indices.as_chunks::<8>();
    for (number, &block) in blocks.iter().enumerate() {
        for (at, index) in (8 * number..).zip(block) {
            let Some(word) = words.get_mut(index.into() as usize) else {
                return at;
            };
            work(at, word);
        }
    }
    for (at, &index) in (8 * blocks.len()..).zip(rest) {
        let Some(word) = words.get_mut(index.into() as usize) else {
            return at;
        };
        work(at, word);
    }
    indices.len()
}
