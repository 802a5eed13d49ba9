//! The inner loops of planning leases with every row known. `_offline/leasing/` steers them.

mod complete;
mod relax;

pub use complete::complete;
pub use relax::{Point, Relaxation};

use std::ops::Range;

/// Rows over *slots*. A slot is a variable at one moment, when units may be bought and are counted.
///
/// The slots of a variable stand together in order of time, so a lease covers a range of them.
pub struct Program<'a> {
    /// Where each row's entries start, and where the last row's end. Rows are in order of time.
    pub indptr: &'a [i64],
    /// For each entry.
    pub slots: &'a [i64],
    pub coefficients: &'a [f64],
    /// For each row.
    pub demands: &'a [f64],
    /// For each slot: what a unit costs, and how many may be held.
    pub prices: &'a [f64],
    pub rooms: &'a [f64],
    /// For each slot: the first one whose lease covers it, and the first that its own does not.
    pub firsts: &'a [i64],
    pub stops: &'a [i64],
}

impl Program<'_> {
    fn span(&self, row: usize) -> Range<usize> {
        self.indptr[row] as usize..self.indptr[row + 1] as usize
    }

    /// A row's slots and coefficients.
    fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let slots = self.slots[self.span(row)].iter().map(|&slot| slot as usize);
        slots.zip(self.coefficients[self.span(row)].iter().copied())
    }

    fn supply(&self, row: usize, held: &[f64]) -> f64 {
        self.entries(row).map(|(slot, a)| a * held[slot]).sum()
    }
}
