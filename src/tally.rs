//! One word a variable: all that a row which is already met has to touch.
//!
//! The word counts the rows that the variable has been in, and summarises its state well enough
//! to prove most met rows met. A row that it cannot settle takes the full path, to the same result.

use crate::lanes::lesser;
use crate::limits::{MAX_AMOUNT, in_range};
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

/// The most rows that a word can count.
pub const MAX_COUNT: u64 = u64::MAX >> COUNT_SHIFT;
/// A level that is never reached.
pub const NEVER: u8 = 64;

/// Up to here, the error of a sum in any order is within the tolerance of a row.
const LONGEST_QUICK_SUM: usize = 1 << 20;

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

    pub fn push(&mut self, rows: u64) {
        self.words.push(rows << COUNT_SHIFT);
    }

    #[inline(always)]
    pub fn rows(&self, index: usize) -> u64 {
        self.words[index] >> COUNT_SHIFT
    }

    #[inline(always)]
    pub fn is_frozen(&self, index: usize) -> bool {
        self.words[index] & FROZEN != 0
    }

    /// Refreshes the summary of a variable whose rounding holds below level `due`.
    #[inline(always)]
    pub fn summarise(&mut self, index: usize, variable: &Variable, frozen: bool, due: u8) {
        let units = |amount: f64| lesser(amount, 7.0) as i32 as u64;
        let settled = if frozen {
            variable.shadow
        } else {
            lesser(variable.shadow, variable.x)
        };
        let word = &mut self.words[index];
        *word = (*word & !(ONE_ROW - 1))
            | units(settled)
            | (units(variable.bought) << BOUGHT_SHIFT)
            | (u64::from(frozen) * FROZEN)
            | (u64::from(NEVER - due) << ALARM_SHIFT);
    }

    #[inline(always)]
    pub fn prefetch<I: Copy + Into<i64>>(&self, indices: &[I]) {
        for &index in indices {
            self.words.get(index.into() as usize).map(prefetch);
        }
    }

    /// Validates, tests and counts a row of the caller's, unsorted and uncopied, if it is surely
    /// met and leaves `longest`, the longest column, as it is.
    #[inline(always)]
    pub fn count_if_met<I: Copy + Into<i64>, N: Number>(
        &mut self,
        indices: &[I],
        coefficients: Option<&[N]>,
        rhs: f64,
        level: u32,
        longest: u64,
    ) -> bool {
        let words = &mut self.words[..];
        if let Undo::Touched(saved) = &mut self.undo {
            let positions = indices.iter().map(|&index| index.into() as usize);
            saved.extend(positions.filter_map(|at| Some((at as u32, *words.get(at)?))));
        }
        let (now, full) = (u64::from(level) << ALARM_SHIFT, longest << COUNT_SHIFT);
        let (mut any, mut visited) = (0, 0);
        let mut visit = |index: I| {
            let word = words
                .get_mut(index.into() as usize)
                .filter(|word| **word < full)?;
            let old = *word;
            *word = old + ONE_ROW + VISITED;
            any |= old + now;
            visited += 1;
            Some(old)
        };
        let met = match coefficients {
            None if rhs == 1.0 => {
                let whole = indices.iter().all(|&index| visit(index).is_some());
                whole & (any & SETTLED != 0) & (any & BOUGHT != 0)
            }
            None => covers(indices.iter().map(|&index| (visit(index), 1.0)), rhs),
            Some(values) => {
                let entries = indices.iter().zip(values);
                let sums = covers(entries.map(|(&index, a)| (visit(index), a.to_f64())), rhs);
                sums & (values.len() == indices.len())
            }
        };
        let counted = met & (any & (DUE | VISITED) == 0);
        let excess = if counted { VISITED } else { ONE_ROW + VISITED };
        for &index in &indices[..visited] {
            if let Some(word) = words.get_mut(index.into() as usize) {
                *word = word.wrapping_sub(excess);
            }
        }
        counted
    }

    /// Counts a row that `count_if_met` declined, and returns the highest count among its variables.
    #[inline(always)]
    pub fn count(&mut self, indices: &[u32]) -> u64 {
        let words = &mut self.words[..];
        let mut highest = 0;
        for &index in indices {
            let word = &mut words[index as usize];
            *word = word.wrapping_add(ONE_ROW);
            highest = highest.max(*word);
        }
        highest >> COUNT_SHIFT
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

/// Whether every number is ordinary, and the units that the words vouch for reach `rhs`.
#[inline(always)]
fn covers(entries: impl ExactSizeIterator<Item = (Option<u64>, f64)>, rhs: f64) -> bool {
    const UNITS: [f64; 8] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    let is_short = entries.len() <= LONGEST_QUICK_SUM;
    let (mut settled, mut bought, mut smallest) = (0.0, 0.0, f64::INFINITY);
    for (word, a) in entries {
        let Some(word) = word.filter(|_| in_range(a)) else {
            return false;
        };
        settled += a * UNITS[(word & SETTLED) as usize];
        bought += a * UNITS[((word & BOUGHT) >> BOUGHT_SHIFT) as usize];
        smallest = lesser(smallest, a);
    }
    is_short && in_range(rhs) && rhs <= lesser(lesser(settled, bought), smallest * MAX_AMOUNT)
}
