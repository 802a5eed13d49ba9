//! Many rows as one transaction: all of them are applied, or none.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::lanes::all;
use crate::memory::stream_ahead;
use crate::policy::Learnt;
use crate::row::{Number, Repeats};
use crate::solver::{Purchase, Solver};
use crate::stats::Stats;

/// Coefficients are compared with 1 in blocks that ignore where rows end, and so vectorise.
const ONES_BLOCK: usize = 32;
/// Above this many variables their tallies leave the cache, and are fetched some rows ahead.
const PREFETCH_FROM: usize = 1 << 15;
const ROWS_AHEAD: usize = 4;

/// Rows in compressed sparse row form. As in SciPy, repeated indices in a row add up.
#[derive(Clone, Copy, Debug)]
pub struct Matrix<'a, I, N> {
    /// Row `j` holds the entries from `indptr[j]` to `indptr[j + 1]`.
    pub indptr: &'a [I],
    /// The variable of each entry.
    pub indices: &'a [I],
    /// The coefficient of each entry.
    pub coefficients: &'a [N],
    /// One value for each row, or one for all.
    pub rhs: &'a [f64],
}

impl<I: Copy + Into<i64>, N> Matrix<'_, I, N> {
    /// How many rows there are.
    pub fn n_rows(&self) -> usize {
        self.indptr.len().saturating_sub(1)
    }

    #[inline(always)]
    fn entries(&self, row: usize) -> Range<usize> {
        // A negative offset becomes a huge one, and fails the caller's range check.
        self.indptr[row].into() as usize..self.indptr[row + 1].into() as usize
    }
}

/// The purchases of many rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Deltas {
    /// Every purchase, row by row.
    pub purchases: Vec<Purchase>,
    /// For each purchase, the position of its row in the batch.
    pub rows: Vec<usize>,
}

/// A batch under way. Dropping it without [`Batch::commit`] undoes all its rows.
pub struct Batch<'a, I, N> {
    solver: &'a mut Solver,
    matrix: Matrix<'a, I, N>,
    before: (Stats, Learnt),
    committed: bool,
    next_row: usize,
    /// The coefficients from the current row up to here are known to be 1.
    ones_until: usize,
    deltas: Deltas,
}

impl Solver {
    /// Starts a batch, for a caller that wants to run it in slices or to abandon it.
    pub fn begin<'a, I: Copy + Into<i64>, N: Number>(
        &'a mut self,
        matrix: Matrix<'a, I, N>,
    ) -> Result<Batch<'a, I, N>> {
        let (found, expected) = (matrix.rhs.len(), matrix.n_rows());
        if found != 1 && found != expected {
            return Err(Error::Length {
                what: "rhs",
                found,
                expected,
            });
        }
        self.variables.begin();
        self.tallies.begin(matrix.indices.len());
        self.duals.begin();

        let before = (self.stats, self.learnt);
        Ok(Batch {
            solver: self,
            matrix,
            before,
            committed: false,
            next_row: 0,
            ones_until: 0,
            deltas: Deltas::default(),
        })
    }

    /// Adds every row, with the same result as one by one. On an error none is added.
    pub fn add_constraints<I: Copy + Into<i64>, N: Number>(
        &mut self,
        matrix: Matrix<'_, I, N>,
    ) -> Result<Deltas> {
        let mut batch = self.begin(matrix)?;
        loop {
            if let Some(deltas) = batch.advance(usize::MAX)? {
                batch.commit();
                return Ok(deltas);
            }
        }
    }
}

impl<I: Copy + Into<i64>, N: Number> Batch<'_, I, N> {
    /// Adds rows until about `entries` entries are done. After the last, returns all the deltas.
    pub fn advance(&mut self, entries: usize) -> Result<Option<Deltas>> {
        self.solver.cpu.run(
            #[inline(always)]
            || {
                let (mut done, rows) = (0, self.matrix.n_rows());
                let prefetching = self.solver.n_variables() > PREFETCH_FROM;
                for row in self.next_row..rows {
                    if done >= entries {
                        self.next_row = row;
                        return Ok(None);
                    }
                    if prefetching && row + ROWS_AHEAD < rows {
                        let ahead = self
                            .matrix
                            .indices
                            .get(self.matrix.entries(row + ROWS_AHEAD));
                        self.solver.tallies.prefetch(ahead.unwrap_or_default());
                    }
                    let in_batch = |cause| Error::InBatch {
                        row,
                        cause: Box::new(cause),
                    };
                    done += 1 + self.add_row(row).map_err(in_batch)?;
                }
                self.next_row = rows;
                Ok(Some(std::mem::take(&mut self.deltas)))
            },
        )
    }

    #[inline(always)]
    fn add_row(&mut self, row: usize) -> Result<usize> {
        let Matrix {
            indices,
            coefficients,
            rhs,
            ..
        } = self.matrix;
        let entries = self.matrix.entries(row);
        let Some((indices, values)) = indices
            .get(entries.clone())
            .zip(coefficients.get(entries.clone()))
        else {
            return Err(Error::Offsets);
        };
        for at in entries.clone().step_by(8).take(8) {
            stream_ahead(self.matrix.indices, at);
            stream_ahead(coefficients, at);
        }
        let values = (!self.are_ones(entries)).then_some(values);
        let rhs = rhs[if rhs.len() == 1 { 0 } else { row }];
        for &purchase in self.solver.add_row(indices, values, rhs, Repeats::AddUp)? {
            self.deltas.purchases.push(purchase);
            self.deltas.rows.push(row);
        }
        Ok(indices.len())
    }

    /// Whether these coefficients are known to be 1. It may say no to some that are.
    #[inline(always)]
    fn are_ones(&mut self, entries: Range<usize>) -> bool {
        self.ones_until = self.ones_until.max(entries.start);
        while self.ones_until < entries.end {
            match self.matrix.coefficients[self.ones_until..].first_chunk::<ONES_BLOCK>() {
                Some(block) if all(block.iter(), |value| value.to_f64() == 1.0) => {
                    self.ones_until += ONES_BLOCK;
                }
                _ => return false,
            }
        }
        true
    }

    /// Keeps the rows added so far.
    pub fn commit(mut self) {
        self.committed = true;
    }
}

impl<I, N> Drop for Batch<'_, I, N> {
    fn drop(&mut self) {
        let solver = &mut *self.solver;
        solver.variables.end(self.committed);
        solver.tallies.end(self.committed);
        solver.duals.end(self.committed);
        if !self.committed {
            (solver.stats, solver.learnt) = self.before;
        }
    }
}
