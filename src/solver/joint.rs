//! Planning rows that arrive together, in time that does not depend on the solver's size.

use std::iter::zip;

use super::{Matrix, Solver};
use crate::error::{Error, Result};
use crate::fallible;
use crate::limits::MAX_AMOUNT;
use crate::number::Number;
use crate::planner::{self, Problem};
use crate::policy::{BatchPlan, Policy};
use crate::row::Repeats;

/// A longer batch leaves some rows to the heuristic, once so many times its rows have gone before.
const ALWAYS_PLANNED_ROWS: usize = 5;
const LONG_PAST: u64 = 4;

/// What a variable can do for the batch.
struct Supply {
    /// Units that have been bought, or that a fully trusted plan counts as paid for.
    settled: f64,
    /// How many more can be had.
    room: f64,
}

impl Solver {
    /// Searches for what the rows still lack, and changes nothing. Returns `None` once `proceed`
    /// says no.
    ///
    /// A row that cannot be added is left for the batch to report.
    pub fn plan_batch<I: Copy + Into<i64>, N: Number>(
        &mut self,
        matrix: Matrix<'_, I, N>,
        proceed: &mut dyn FnMut() -> bool,
    ) -> Result<Option<BatchPlan>> {
        matrix.check_rhs()?;
        let mut problem = Problem {
            indptr: vec![0],
            ..Problem::default()
        };
        let rows = if self.policy == Policy::Guarded {
            matrix.n_rows()
        } else {
            0
        };
        for row in 0..rows {
            if row % 64 == 63 && !proceed() {
                return Ok(None);
            }
            match self.add_what_lacks(matrix, row, &mut problem) {
                Ok(()) => {}
                Err(Error::Memory) => return Err(Error::Memory),
                Err(_) => return Ok(Some(Vec::new())),
            }
        }
        if problem.demands.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let variables = renumber(&mut problem.indices)?;
        let positions = || variables.iter().map(|&index| index as usize);
        problem.costs = fallible::collect(positions().map(|index| self.price(index)))?;
        problem.upper_bounds = fallible::collect(positions().map(|index| self.supply(index).room))?;
        let Some(mut amounts) = planner::plan_batch(&problem, self.seed, &mut |_| proceed())?
        else {
            return Ok(None);
        };
        if rows > ALWAYS_PLANNED_ROWS && self.stats().rows >= LONG_PAST * rows as u64 {
            keep_only_shared(&problem, &mut amounts)?;
        }
        let chosen = zip(positions(), amounts).filter(|&(_, amount)| amount > 0.0);
        let total = |(index, amount)| {
            (
                index as u32,
                self.owned(index) + self.supply(index).settled + amount,
            )
        };
        fallible::collect(chosen.map(total)).map(Some)
    }

    #[inline]
    fn supply(&self, index: usize) -> Supply {
        let variable = &self.variables[index];
        let in_stock = self.terms.sold_out_at.get(index).unwrap_or(MAX_AMOUNT);
        let most = variable.upper.min(in_stock);
        let planned = self.plan.fully_trusted(index) - self.owned(index);
        let settled = planned.min(most).max(variable.bought);
        Supply {
            settled,
            room: most - settled,
        }
    }

    /// Appends the part of a row that the settled units leave, if any.
    fn add_what_lacks<I: Copy + Into<i64>, N: Number>(
        &mut self,
        matrix: Matrix<'_, I, N>,
        number: usize,
        problem: &mut Problem,
    ) -> Result<()> {
        let (indices, coefficients, rhs) = matrix.row(number).ok_or(Error::Offsets)?;
        self.row.load(
            indices,
            Some(coefficients),
            rhs,
            self.variables.len(),
            Repeats::AddUp,
        )?;
        self.row.arrange(&self.terms)?;
        let (row, start) = (&self.row, problem.indices.len());
        problem.indices.try_reserve(row.indices.len())?;
        problem.coefficients.try_reserve(row.indices.len())?;
        let (mut lacking, mut available) = (row.target, 0.0);
        for (&index, &a) in zip(&row.indices, &row.coefficients) {
            let Supply { settled, room } = self.supply(index as usize);
            lacking -= a * settled;
            available += a * room;
            if lacking <= 0.0 {
                break;
            }
            if room > 0.0 {
                problem.indices.push(index);
                problem.coefficients.push(a);
            }
        }
        // Sized for the aim, as every purchase is, but never past what can be had.
        let demand = (lacking + (row.aim - row.target)).min(available);
        if lacking <= 0.0 || demand <= 0.0 {
            problem.indices.truncate(start);
            problem.coefficients.truncate(start);
            return Ok(());
        }
        fallible::push(&mut problem.indptr, problem.indices.len())?;
        fallible::push(&mut problem.demands, demand)
    }
}

/// Units for one row gain nothing from the batch. The heuristic, which has learnt what tends to
/// come back, chooses those better than a search that sees only these rows.
fn keep_only_shared(problem: &Problem, amounts: &mut [f64]) -> Result<()> {
    let mut rows = fallible::filled(0u32, amounts.len())?;
    problem.indices.iter().for_each(|&j| rows[j as usize] += 1);
    for (amount, _) in zip(amounts, rows).filter(|&(_, rows)| rows == 1) {
        *amount = 0.0;
    }
    Ok(())
}

/// Numbers the variables from 0 in their order, and returns their old indices.
fn renumber(indices: &mut [u32]) -> Result<Vec<u32>> {
    let keyed = indices.iter().enumerate().map(|(at, &index)| (index, at));
    let mut entries = fallible::collect(keyed)?;
    entries.sort_unstable_by_key(|entry| entry.0);
    let mut variables = fallible::with_capacity(entries.len())?;
    for (index, at) in entries {
        if variables.last() != Some(&index) {
            variables.push(index);
        }
        indices[at] = variables.len() as u32 - 1;
    }
    Ok(variables)
}
