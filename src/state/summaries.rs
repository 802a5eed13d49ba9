//! One word a variable: all that a row which is already met has to touch.
//!
//! The word counts the rows that the variable has been in, and summarises its state well enough
//! to prove most met rows met. A row that it cannot settle takes the full path, to the same result.

use super::Variable;
use crate::error::Result;
use crate::fallible;
use crate::simd::memory::for_random_access;
use crate::simd::{Lanes, Mask, WIDTH, each, lesser};

/// Up to 7 units that count both in the fractional solution and in the shadow.
pub(super) const SETTLED: u64 = 7;
/// Up to 7 units that have been bought.
pub(super) const BOUGHT_SHIFT: u32 = 3;
pub(super) const BOUGHT: u64 = 7 << BOUGHT_SHIFT;
const FROZEN: u64 = 1 << 6;
/// Six bits hold `64 - level` for the level from which the variable must be rounded again, so
/// adding the current level carries into `OUTDATED`.
pub(super) const ALARM_SHIFT: u32 = 7;
pub(super) const OUTDATED: u64 = 64 << ALARM_SHIFT;
/// The bits that describe the shadow.
const SHADOW: u64 = SETTLED | FROZEN | (OUTDATED - (1 << ALARM_SHIFT));
/// Set only within one call, to find a repeated index without sorting.
pub(super) const VISITED: u64 = 1 << 14;
/// Some units are owned, which the word does not count.
pub(super) const OWNED: u64 = 1 << 15;
pub(super) const COUNT_SHIFT: u32 = 16;
pub(super) const ONE_ROW: u64 = 1 << COUNT_SHIFT;

/// Lies above the count, which carries into it when the variable's column is the longest.
pub(super) const LONGEST: u64 = 1 << 63;

/// The most rows that a word can count.
pub const MAX_COUNT: u64 = (LONGEST - 1) >> COUNT_SHIFT;
/// A level that is never reached.
const NEVER: u64 = 64;

#[derive(Clone, Debug, Default)]
enum Undo {
    #[default]
    None,
    /// No variable had been in a row.
    Pristine,
    Whole(Vec<u64>),
    Touched(Vec<(u32, u64)>),
}

#[derive(Clone, Debug, Default)]
pub struct Summaries {
    pub(super) words: Vec<u64>,
    undo: Undo,
}

impl Summaries {
    pub fn expecting(variables: usize) -> Result<Self> {
        Ok(Self {
            words: for_random_access(variables)?,
            undo: Undo::None,
        })
    }

    pub fn reserve(&mut self, more: usize) -> Result<()> {
        Ok(self.words.try_reserve(more)?)
    }

    /// Adds a variable. A shadow that it already has is left for its next row to summarise.
    pub fn push(&mut self, variable: &Variable, frozen: bool, rows: u64) {
        let outdated = u64::from(variable.x > 0.0 && !frozen) * ((NEVER - 1) << ALARM_SHIFT);
        self.words
            .push((rows << COUNT_SHIFT) | outdated | (u64::from(frozen) * FROZEN));
        self.set_bought(self.words.len() - 1, variable.bought);
    }

    /// Forgets the shadow's summary, for a solver with a clock, whose rows all take the full path.
    pub fn restart(&mut self, index: usize, variable: &Variable, rows: u64) {
        self.words[index] = (rows << COUNT_SHIFT) | (u64::from(variable.upper == 0.0) * FROZEN);
    }

    /// Adds a variable to those that the open transaction may touch.
    pub fn save(&mut self, index: usize) -> Result<()> {
        match &mut self.undo {
            Undo::Touched(saved) => fallible::push(saved, (index as u32, self.words[index])),
            _ => Ok(()),
        }
    }

    pub fn mark_owned(&mut self, index: usize) {
        self.words[index] |= OWNED;
    }

    #[inline(always)]
    pub fn rows(&self, index: usize) -> u64 {
        self.words[index] >> COUNT_SHIFT
    }

    #[inline(always)]
    pub fn is_frozen(&self, index: usize) -> bool {
        self.words[index] & FROZEN != 0
    }

    /// What a row's steps read of the words.
    #[inline(always)]
    pub fn reader(&self) -> impl Fn([u32; WIDTH]) -> (Mask, Lanes) {
        let words = &self.words[..];
        #[inline(always)]
        move |at| {
            let words = each!(lane => words[at[lane] as usize]);
            let frozen = Lanes::from_integers(each!(lane => words[lane] & FROZEN)).above(0.0);
            (
                frozen,
                Lanes::from_integers(each!(lane => words[lane] >> COUNT_SHIFT)),
            )
        }
    }

    /// Stores the shadow of four variables, the first lane last.
    #[inline(always)]
    pub fn shadow_writer(&mut self) -> impl FnMut([u32; WIDTH], ShadowSummary) {
        let words = &mut self.words[..];
        #[inline(always)]
        move |at, ShadowSummary(bits)| {
            for lane in (0..WIDTH).rev() {
                let word = &mut words[at[lane] as usize];
                *word = (*word & !SHADOW) | bits[lane];
            }
        }
    }

    #[inline(always)]
    pub fn set_bought(&mut self, index: usize, bought: f64) {
        let word = &mut self.words[index];
        *word = (*word & !BOUGHT) | u64::from(lesser(bought, 7.0) as u8) << BOUGHT_SHIFT;
    }

    pub fn count(&mut self, indices: &[u32]) {
        indices
            .iter()
            .for_each(|&index| self.words[index as usize] += ONE_ROW);
    }

    /// Tells whether a variable must be rounded again at this level.
    #[inline(always)]
    pub fn outdated(&self, level: u32) -> impl Fn(usize) -> bool {
        let (words, probe) = (&self.words[..], u64::from(level) << ALARM_SHIFT);
        move |index| {
            words
                .get(index)
                .is_some_and(|word| word.wrapping_add(probe) & OUTDATED != 0)
        }
    }

    /// Opens a transaction that touches no variables but these. A `large` one copies every word,
    /// unless all are pristine.
    pub fn begin<I: Copy + Into<i64>>(
        &mut self,
        indices: &[I],
        large: bool,
        all_pristine: bool,
    ) -> Result<()> {
        self.undo = if all_pristine {
            Undo::Pristine
        } else if large {
            let mut copy = fallible::with_capacity(self.words.len())?;
            copy.extend_from_slice(&self.words);
            Undo::Whole(copy)
        } else {
            let positions = indices.iter().map(|&index| index.into() as usize);
            let mut saved = fallible::with_capacity(indices.len())?;
            saved.extend(positions.filter_map(|at| Some((at as u32, *self.words.get(at)?))));
            Undo::Touched(saved)
        };
        Ok(())
    }

    /// Closes the transaction, keeping its changes or undoing them.
    pub fn end<'a>(&mut self, keep: bool, variables: impl Iterator<Item = &'a Variable>) {
        match std::mem::take(&mut self.undo) {
            Undo::Pristine if !keep => {
                for (word, variable) in self.words.iter_mut().zip(variables) {
                    *word = (*word & OWNED) | (u64::from(variable.upper == 0.0) * FROZEN);
                }
            }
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

/// The shadow's bits of four words.
pub struct ShadowSummary([u64; WIDTH]);

impl ShadowSummary {
    /// `round_again_at` is a level.
    #[inline(always)]
    pub fn of(x: Lanes, frozen: Mask, rounded: Lanes, round_again_at: Lanes) -> Self {
        let settled = frozen.pick(rounded, rounded.min(x));
        let bits = settled.min(7.0).floor()
            + frozen.pick(FROZEN as f64, 0.0)
            + (Lanes::from(NEVER as f64) - round_again_at).max(0.0) * f64::from(1 << ALARM_SHIFT);
        Self(bits.to_integers())
    }
}
