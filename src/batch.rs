//! Many rows as one transaction: all of them are applied, or none.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::policy::Learnt;
use crate::row::{Number, Repeats};
use crate::solver::{Purchase, Solver};
use crate::stats::Stats;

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

/// The purchases of many rows, in compressed sparse row form.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Deltas {
    /// Row `j` made the purchases from `indptr[j]` to `indptr[j + 1]`.
    pub indptr: Vec<i64>,
    /// Every purchase, row by row.
    pub purchases: Vec<Purchase>,
}

/// A batch under way. Dropping it without [`Batch::commit`] undoes all its rows.
pub struct Batch<'a, I, N> {
    solver: &'a mut Solver,
    matrix: Matrix<'a, I, N>,
    before: (Stats, Learnt),
    committed: bool,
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
        let mut deltas = Deltas {
            indptr: Vec::with_capacity(expected + 1),
            purchases: Vec::new(),
        };
        deltas.indptr.push(0);
        let before = (self.stats, self.learnt);
        Ok(Batch {
            solver: self,
            matrix,
            before,
            committed: false,
            deltas,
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
                let mut done = 0;
                for row in self.deltas.indptr.len().saturating_sub(1)..self.matrix.n_rows() {
                    if done >= entries {
                        return Ok(None);
                    }
                    let in_batch = |cause| Error::InBatch {
                        row,
                        cause: Box::new(cause),
                    };
                    done += 1 + self.add_row(row).map_err(in_batch)?;
                }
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
        let Some((indices, coefficients)) =
            indices.get(entries.clone()).zip(coefficients.get(entries))
        else {
            return Err(Error::Offsets);
        };
        let rhs = rhs[if rhs.len() == 1 { 0 } else { row }];
        let purchases = self
            .solver
            .add_row(indices, Some(coefficients), rhs, Repeats::AddUp)?;
        if !purchases.is_empty() {
            self.deltas.purchases.extend_from_slice(purchases);
        }
        self.deltas.indptr.push(self.deltas.purchases.len() as i64);
        Ok(indices.len())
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
