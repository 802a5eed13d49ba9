//! An arriving row, validated and copied into reusable buffers.

use crate::error::{Error, Result};
use crate::lanes::all;
use crate::limits::{MAX_AMOUNT, MAX_ROW_LENGTH, TOLERANCE, in_range, is_whole};

/// Purchases aim a little above the target, so that no order of summation finds them short.
const AIM: f64 = 1.0 - 0.9e-9;

/// A number type that a caller's coefficients may have.
pub trait Number: Copy {
    /// The nearest `f64`.
    fn to_f64(self) -> f64;
}

macro_rules! number {
    ($($source:ty),*) => {$(
        impl Number for $source {
            #[inline(always)]
            fn to_f64(self) -> f64 {
                self as f64
            }
        }
    )*};
}
number!(f64, f32, i64, i32);

/// What a repeated index means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeats {
    Refuse,
    AddUp,
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Distinct and in range; ascending once `arrange` has run.
    pub indices: Vec<u32>,
    /// Positive. While `all_ones` is set, it is filled in only by `arrange`.
    pub coefficients: Vec<f64>,
    pub all_ones: bool,
    pub rhs: f64,
    /// The row is met when `a·x` reaches this. Set by `arrange`.
    pub target: f64,
    /// Purchases are sized to reach this. Set by `arrange`.
    pub aim: f64,
    sorted: bool,
    /// One bit a variable, all clear between calls.
    marks: Vec<u64>,
    pairs: Vec<(u32, f64)>,
}

impl Row {
    /// Makes room for indices below `variables`.
    pub fn admit(&mut self, variables: usize) {
        self.marks.resize(variables.div_ceil(64), 0);
    }

    /// Takes a row in. Each check is one branch-free pass; only a failure looks for the culprit.
    #[inline(never)]
    pub fn load<I: Copy + Into<i64>, N: Number>(
        &mut self,
        indices: &[I],
        coefficients: Option<&[N]>,
        rhs: f64,
        variables: usize,
        repeats: Repeats,
    ) -> Result<()> {
        if !(in_range(rhs) || (rhs <= 0.0 && rhs.is_finite())) {
            return Err(Error::Rhs(rhs));
        }
        if indices.len() > MAX_ROW_LENGTH {
            return Err(Error::RowLength(indices.len()));
        }
        self.rhs = rhs;
        self.load_indices(indices, variables)?;
        self.all_ones = true;
        let mut ordinary = true;
        if let Some(values) = coefficients {
            if values.len() != indices.len() {
                let (found, expected) = (values.len(), indices.len());
                return Err(Error::Length {
                    what: "coefficients",
                    found,
                    expected,
                });
            }
            self.all_ones = all(values.iter(), |value| value.to_f64() == 1.0);
            if !self.all_ones {
                refill(
                    &mut self.coefficients,
                    values.iter().map(|value| value.to_f64()),
                );
                ordinary = all(self.coefficients.iter(), |&value| in_range(value));
            }
        }
        if !self.sorted
            && let Some(index) = self.first_repeat()
        {
            if repeats == Repeats::Refuse {
                return Err(Error::Repeated(index));
            }
            self.add_up_repeats();
            ordinary = false;
        }
        if ordinary { Ok(()) } else { self.drop_zeros() }
    }

    /// Takes in valid indices as a row that asks for nothing.
    pub fn load_without_demand(&mut self, indices: impl Iterator<Item = usize>) {
        refill(&mut self.indices, indices.map(|index| index as u32));
        (self.all_ones, self.sorted, self.rhs) = (true, false, 0.0);
    }

    #[inline(always)]
    fn load_indices<I: Copy + Into<i64>>(&mut self, indices: &[I], variables: usize) -> Result<()> {
        // Clamping leaves a bad index out of range, and the checks then read our own copy.
        let narrow = |&index: &I| u32::try_from(index.into()).unwrap_or(u32::MAX);
        refill(&mut self.indices, indices.iter().map(narrow));
        if !all(self.indices.iter(), |&index| index < variables as u32) {
            let at = self
                .indices
                .iter()
                .position(|&index| index >= variables as u32);
            return Err(Error::Index {
                index: indices[at.unwrap_or(0)].into(),
                variables,
            });
        }
        let later = self.indices.get(1..).unwrap_or_default();
        self.sorted = all(self.indices.iter().zip(later), |(first, second)| {
            first < second
        });
        Ok(())
    }

    fn first_repeat(&mut self) -> Option<usize> {
        let marks = &mut self.marks[..];
        let repeat = self.indices.iter().find(|&&index| {
            let (word, bit) = (&mut marks[index as usize / 64], 1 << (index % 64));
            let seen = *word & bit != 0;
            *word |= bit;
            seen
        });
        self.indices
            .iter()
            .for_each(|&index| marks[index as usize / 64] = 0);
        repeat.map(|&index| index as usize)
    }

    #[cold]
    fn add_up_repeats(&mut self) {
        self.spell_out_ones();
        self.all_ones = false;
        self.rewrite(|pairs| {
            pairs.sort_by_key(|pair| pair.0);
            pairs.dedup_by(|later, kept| {
                let same = later.0 == kept.0;
                if same {
                    kept.1 += later.1;
                }
                same
            });
        });
        self.sorted = true;
    }

    #[cold]
    fn drop_zeros(&mut self) -> Result<()> {
        for (&index, &value) in self.indices.iter().zip(&self.coefficients) {
            if value != 0.0 && !in_range(value) {
                return Err(Error::Coefficient {
                    variable: index as usize,
                    value,
                });
            }
        }
        self.rewrite(|pairs| pairs.retain(|pair| pair.1 != 0.0));
        Ok(())
    }

    fn rewrite(&mut self, change: impl FnOnce(&mut Vec<(u32, f64)>)) {
        let entries = self
            .indices
            .iter()
            .copied()
            .zip(self.coefficients.iter().copied());
        refill(&mut self.pairs, entries);
        change(&mut self.pairs);
        refill(&mut self.indices, self.pairs.iter().map(|pair| pair.0));
        refill(&mut self.coefficients, self.pairs.iter().map(|pair| pair.1));
    }

    #[inline(always)]
    fn spell_out_ones(&mut self) {
        if self.all_ones {
            refill(&mut self.coefficients, self.indices.iter().map(|_| 1.0));
        }
    }

    /// Readies the row for the algorithm, whose results must not depend on the entries' order.
    #[inline(always)]
    pub fn arrange(&mut self) {
        self.spell_out_ones();
        if !self.sorted && self.all_ones {
            self.indices.sort_unstable();
        } else if !self.sorted {
            self.rewrite(|pairs| pairs.sort_unstable_by_key(|pair| pair.0));
        }
        let exact = self.rhs < MAX_AMOUNT
            && is_whole(self.rhs)
            && (self.all_ones || all(self.coefficients.iter(), |&a| is_whole(a)));
        (self.target, self.aim) = match exact {
            true => (self.rhs, self.rhs),
            false => (self.rhs * (1.0 - TOLERANCE), self.rhs * AIM),
        };
    }
}

/// Replaces the contents of a buffer, keeping its memory.
#[inline(always)]
fn refill<T>(buffer: &mut Vec<T>, values: impl Iterator<Item = T>) {
    buffer.clear();
    buffer.extend(values);
}
