//! One word a variable: all that a row which is already met has to touch.
//!
//! The word counts the rows that the variable has been in, and summarises its state well enough
//! to prove most met rows met. A row that it cannot settle takes the full path, to the same result.

use crate::row::Row;
use crate::variable::Variable;

const FROZEN: u64 = 1;
/// One unit counts both in the fractional solution and in the shadow.
const SETTLED: u64 = 1 << 1;
const BOUGHT: u64 = 1 << 2;
/// Six bits hold `64 - level` for the level from which the variable must be rounded again, so
/// adding the current level carries into `DUE`.
const ALARM_SHIFT: u32 = 3;
const DUE: u64 = 64 << ALARM_SHIFT;
const COUNT_SHIFT: u32 = 10;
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
    pub fn reserve(&mut self, variables: usize) {
        self.words.reserve_exact(variables);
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
        let settled = (variable.shadow >= 1.0) & (frozen | (variable.x >= 1.0));
        let word = &mut self.words[index];
        *word = (*word & !(ONE_ROW - 1))
            | (u64::from(frozen) * FROZEN)
            | (u64::from(settled) * SETTLED)
            | (u64::from(variable.bought >= 1.0) * BOUGHT)
            | (u64::from(NEVER - due) << ALARM_SHIFT);
    }

    /// Whether the row surely changes nothing but the counts, with `log2 ℓ` staying at `level`.
    #[inline(always)]
    pub fn prove_met(&self, row: &Row, level: u32) -> bool {
        let words = &self.words[..];
        let now = u64::from(level) << ALARM_SHIFT;
        let mut any = 0;
        let met = if row.all_ones && row.rhs <= 1.0 {
            for &index in &row.indices {
                any |= words[index as usize] + now;
            }
            any & (SETTLED | BOUGHT) == SETTLED | BOUGHT
        } else {
            let (mut settled, mut bought) = (0.0, 0.0);
            for (at, &index) in row.indices.iter().enumerate() {
                let word = words[index as usize];
                let a = if row.all_ones {
                    1.0
                } else {
                    row.coefficients[at]
                };
                let only_if = |flag| f64::from_bits(a.to_bits() * u64::from(word & flag != 0));
                any |= word + now;
                settled += only_if(SETTLED);
                bought += only_if(BOUGHT);
            }
            settled >= row.rhs && bought >= row.rhs && row.indices.len() <= LONGEST_QUICK_SUM
        };
        met && any & DUE == 0 && any >> COUNT_SHIFT >> level == 0
    }

    /// Counts a row, and returns the highest count among its variables.
    #[inline(always)]
    pub fn count(&mut self, indices: &[u32]) -> u64 {
        let words = &mut self.words[..];
        if let Undo::Touched(saved) = &mut self.undo {
            saved.extend(indices.iter().map(|&index| (index, words[index as usize])));
        }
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
