//! Many rows as one transaction: all of them are applied, or none.

use super::matrix::{Matrix, Ones, check_length};
use super::timed_batch::{Proposal, Timing};
use super::{Purchase, Solver, Totals};
use crate::error::{Error, Result};
use crate::fallible;
use crate::number::Number;
use crate::policy::BatchPlan;
use crate::row::Repeats;
use crate::state::{Glance, Needs};

/// Above this many variables their summaries leave the nearest caches, and are fetched ahead.
const PREFETCH_FROM: usize = 1 << 15;

/// The purchases of many rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Deltas {
    /// Every purchase, row by row.
    pub purchases: Vec<Purchase>,
    /// For each purchase, the position of its row in the batch.
    pub rows: Vec<usize>,
    /// For a solver with a clock, the advice that was followed.
    pub proposals: Vec<Proposal>,
}

impl Deltas {
    #[inline(always)]
    pub(super) fn add(&mut self, row: usize, purchases: &[Purchase]) -> Result<()> {
        for &purchase in purchases {
            fallible::push(&mut self.purchases, purchase)?;
            fallible::push(&mut self.rows, row)?;
        }
        Ok(())
    }
}

/// A batch under way. Dropping it without [`Batch::commit`] undoes all its rows.
pub struct Batch<'a, I, N> {
    solver: &'a mut Solver,
    matrix: Matrix<'a, I, N>,
    timing: Timing<'a>,
    before: Totals,
    committed: bool,
    next_row: usize,
    ones: Ones,
    deltas: Deltas,
}

impl Solver {
    /// Starts a batch, for a caller that wants to run it in slices or to abandon it.
    pub fn begin<'a, I: Copy + Into<i64>, N: Number>(
        &'a mut self,
        matrix: Matrix<'a, I, N>,
    ) -> Result<Batch<'a, I, N>> {
        self.begin_at(matrix, Timing::default())
    }

    /// The same for rows that have times.
    pub fn begin_at<'a, I: Copy + Into<i64>, N: Number>(
        &'a mut self,
        matrix: Matrix<'a, I, N>,
        timing: Timing<'a>,
    ) -> Result<Batch<'a, I, N>> {
        matrix.check_rhs()?;
        if timing.times.len() > 1 {
            check_length("at", timing.times.len(), matrix.n_rows())?;
        }
        let before = match timing.times {
            [] => self.open(matrix.indices)?,
            _ => self.open_with_clock(matrix.indices)?,
        };
        Ok(Batch {
            solver: self,
            matrix,
            timing,
            before,
            committed: false,
            next_row: 0,
            ones: Ones::default(),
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
    /// Trusts a plan fully, for this batch alone.
    pub fn follow(&mut self, plan: BatchPlan) -> Result<()> {
        self.solver.follow(plan)
    }

    /// Adds rows until about `entries` entries are done. After the last, returns all the deltas.
    pub fn advance(&mut self, entries: usize) -> Result<Option<Deltas>> {
        let mut allowance = entries;
        if self.solver.has_clock() {
            let (rows, deltas) = ((self.matrix, self.timing), &mut self.deltas);
            self.next_row = (self.solver).add_in_time(rows, self.next_row, allowance, deltas)?;
        } else {
            while let Some((glance, all_ones)) = self.pass_met_rows(&mut allowance) {
                let row = self.next_row;
                self.add_row(glance, all_ones)
                    .map_err(|cause| cause.in_row(row))?;
            }
        }
        Ok((self.next_row == self.matrix.n_rows()).then(|| std::mem::take(&mut self.deltas)))
    }

    /// Adds rows for as long as they are simply met. Returns the glance at the first that is not,
    /// and whether it is all ones, unless the rows or the allowance of entries have run out.
    #[inline(always)]
    fn pass_met_rows(&mut self, allowance: &mut usize) -> Option<(Glance, bool)> {
        let Solver {
            cpu,
            summaries,
            variables,
            totals,
            ..
        } = &mut *self.solver;
        let (stats, fetch_ahead) = (&mut totals.stats, variables.len() > PREFETCH_FROM);
        cpu.run(
            #[inline(always)]
            || {
                let (matrix, mut glancer) = (self.matrix, summaries.glancer(stats));
                let (mut row, mut ones, mut left, mut longest) =
                    (self.next_row, self.ones, *allowance, 0);
                let open = loop {
                    if row >= matrix.n_rows() || left == 0 {
                        break None;
                    }
                    let Some((indices, values, rhs)) = matrix.row(row) else {
                        break Some((Glance::Open(Needs::ALL), false));
                    };
                    left = left.saturating_sub(1 + indices.len());
                    let all_ones = ones.include(matrix.entries(row), &matrix, |block| {
                        if fetch_ahead {
                            glancer.prefetch(block);
                        }
                    });
                    match glancer.glance(indices, (!all_ones).then_some(values), rhs) {
                        Glance::Met => (row, longest) = (row + 1, indices.len().max(longest)),
                        glance => break Some((glance, all_ones)),
                    }
                };
                stats.rows += (row - self.next_row) as u64;
                stats.longest_row = stats.longest_row.max(longest as u64);
                (self.next_row, self.ones, *allowance) = (row, ones, left);
                open
            },
        )
    }

    #[inline(always)]
    fn add_row(&mut self, glance: Glance, all_ones: bool) -> Result<()> {
        let row = self.next_row;
        let (indices, values, rhs) = self.matrix.row(row).ok_or(Error::Offsets)?;
        let values = (!all_ones).then_some(values);
        let purchases = (self.solver).add_row(glance, indices, values, rhs, Repeats::AddUp)?;
        self.deltas.add(row, purchases)?;
        self.next_row += 1;
        Ok(())
    }

    /// Keeps the rows added so far.
    pub fn commit(mut self) {
        self.committed = true;
    }
}

impl<I, N> Drop for Batch<'_, I, N> {
    fn drop(&mut self) {
        self.solver.close(self.committed, self.before);
    }
}
