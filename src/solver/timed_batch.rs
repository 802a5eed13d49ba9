//! A batch for a solver with a clock, moment by moment.

use std::ops::Range;

use super::{Deltas, Matrix, Solver};
use crate::error::Result;
use crate::fallible;
use crate::number::Number;
use crate::policy::BatchPlan;
use crate::row::Repeats;
use crate::time::{Kind, Time};

/// What the adviser adds to a row's work, counted in entries.
const ENTRIES_FOR_ADVICE: usize = 64;

/// A total to hold of a variable, from a row of a batch until the next row that is decided apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Proposal {
    /// The row's position in the batch.
    pub row: usize,
    /// The variable.
    pub index: u32,
    /// It counts what is already held.
    pub total: f64,
}

/// When a batch's rows arrive, and how they are decided.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timing<'a> {
    /// One for each row, one for all, or none for now.
    pub times: &'a [f64],
    /// What the times are.
    pub kind: Kind,
    /// Whether neighbouring rows of equal time are decided together.
    pub joint: bool,
    /// What was once proposed for these rows, in their order. With `None`, advice is sought.
    pub proposals: Option<&'a [Proposal]>,
}

impl Timing<'_> {
    fn at(&self, row: usize) -> Option<Time> {
        let (&ticks, kind) = (self.times.get(row).or(self.times.first())?, self.kind);
        Some(Time { ticks, kind })
    }

    /// The rows that are decided together with this one, which is their first.
    fn moment(&self, first: usize, n_rows: usize) -> Range<usize> {
        let later =
            (first + 1..n_rows).take_while(|&row| self.joint && self.at(row) == self.at(first));
        first..first + 1 + later.count()
    }

    fn proposed_for(&self, row: usize) -> Option<Result<BatchPlan>> {
        let all = self.proposals?;
        let from = all[all.partition_point(|each| each.row < row)..].iter();
        let own = from.take_while(|each| each.row == row);
        Some(fallible::collect(own.map(|each| (each.index, each.total))))
    }
}

impl Solver {
    /// Adds rows from `next` on, until about `allowance` entries are done. Returns the next row.
    pub(super) fn add_in_time<I: Copy + Into<i64>, N: Number>(
        &mut self,
        (matrix, timing): (Matrix<'_, I, N>, Timing<'_>),
        mut next: usize,
        mut allowance: usize,
        deltas: &mut Deltas,
    ) -> Result<usize> {
        while next < matrix.n_rows() && allowance > 0 {
            let moment = timing.moment(next, matrix.n_rows());
            let moved = self.move_clock(timing.at(next));
            moved.map_err(|cause| cause.in_row(next))?;
            if self.is_advised() || timing.joint {
                let plan = timing.proposed_for(next);
                let plan = plan.unwrap_or_else(|| self.advise(matrix, moment.clone()))?;
                for &(index, total) in &plan {
                    let row = next;
                    fallible::push(&mut deltas.proposals, Proposal { row, index, total })?;
                }
                self.follow(plan)?;
            }
            for row in moment {
                let (indices, values, rhs) = matrix.checked_row(row)?;
                let met = self.meet_now(indices, Some(values), rhs, Repeats::AddUp);
                met.map_err(|cause| cause.in_row(row))?;
                deltas.add(row, &self.scratch.purchases)?;
                allowance = allowance.saturating_sub(ENTRIES_FOR_ADVICE + indices.len());
                next += 1;
            }
        }
        Ok(next)
    }

    /// The adviser's proposal for the rows of one moment or, without terms, the planner's.
    fn advise<I: Copy + Into<i64>, N: Number>(
        &mut self,
        matrix: Matrix<'_, I, N>,
        rows: Range<usize>,
    ) -> Result<BatchPlan> {
        if !self.is_advised() {
            let plan = self.plan_batch(matrix.select(rows), &mut || true)?;
            return Ok(plan.unwrap_or_default());
        }
        for row in rows {
            let (indices, values, rhs) = matrix.checked_row(row)?;
            let gathered = self.gather(indices, Some(values), rhs, Repeats::AddUp);
            gathered.map_err(|cause| cause.in_row(row))?;
        }
        self.propose()
    }
}
