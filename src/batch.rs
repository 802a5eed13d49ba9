//! Many rows as one transaction: all of them are applied, or none.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::lanes::all;
use crate::memory::stream_ahead;
use crate::policy::Learnt;
use crate::row::{Number, Repeats};
use crate::solver::{Purchase, Solver};
use crate::stats::Stats;

/// Entries are looked over in blocks that ignore where rows end, and so vectorise.
const BLOCK: usize = 32;
/// Above this many variables their tallies leave the nearest caches, and are fetched ahead.
const PREFETCH_FROM: usize = 1 << 15;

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
    /// Entries that have been looked over, and whose coefficients are all 1.
    ones: Range<usize>,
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
            ones: 0..0,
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
                for row in self.next_row..rows {
                    if done >= entries {
                        self.next_row = row;
                        return Ok(None);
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
        self.look_ahead(entries.end);
        let all_ones = self.ones.start <= entries.start && entries.end <= self.ones.end;
        let values = (!all_ones).then_some(values);
        let rhs = rhs[if rhs.len() == 1 { 0 } else { row }];
        for &purchase in self.solver.add_row(indices, values, rhs, Repeats::AddUp)? {
            self.deltas.purchases.push(purchase);
            self.deltas.rows.push(row);
        }
        Ok(indices.len())
    }

    /// Looks over the entries up to `end`, and starts loading what the next ones will need.
    #[inline(always)]
    fn look_ahead(&mut self, end: usize) {
        let Matrix {
            indices,
            coefficients,
            ..
        } = self.matrix;
        while self.ones.end < end
            && let Some(block) = coefficients[self.ones.end..].first_chunk::<BLOCK>()
        {
            stream_ahead(block);
            self.ones.end += BLOCK;
            if !all(block.iter(), |value| value.to_f64() == 1.0) {
                self.ones.start = self.ones.end;
            }
            let later = indices.get(self.ones.end + BLOCK..).unwrap_or_default();
            if let Some(block) = later.first_chunk::<BLOCK>() {
                stream_ahead(block);
                if self.solver.n_variables() > PREFETCH_FROM {
                    self.solver.tallies.prefetch(block);
                }
            }
        }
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
