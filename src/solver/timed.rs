//! The path of a row that has a time: end leases, hear the adviser, renew the shadow, and go on as
//! any row does. A call is always a transaction, since a refusal must take the clock back too.

use super::{Purchase, Solver};
use crate::error::Result;
use crate::fallible;
use crate::leases::Lease;
use crate::number::Number;
use crate::policy::BatchPlan;
use crate::row::Repeats;
use crate::state::Needs;
use crate::time::Time;

/// How a single row comes to a solver with a clock.
#[derive(Debug, Default)]
pub struct Arrival {
    /// `None` counts as now.
    pub at: Option<Time>,
    /// What the adviser once proposed for this row. With `None` it is asked, and its answer left here.
    pub proposal: Option<BatchPlan>,
    /// Whether to change nothing.
    pub is_quote: bool,
}

impl Arrival {
    /// A row that is to be met.
    pub fn at(time: Time) -> Self {
        Self {
            at: Some(time),
            ..Self::default()
        }
    }

    /// A row that is only asked about.
    pub fn quoted(at: Option<Time>) -> Self {
        let (proposal, is_quote) = (None, true);
        Self {
            at,
            proposal,
            is_quote,
        }
    }
}

impl Solver {
    /// [`Self::add_constraint`] or [`Self::quote`], at a moment.
    #[inline(never)]
    pub fn meet_at(
        &mut self,
        indices: &[i64],
        coefficients: Option<&[f64]>,
        rhs: f64,
        arrival: &mut Arrival,
    ) -> Result<&[Purchase]> {
        let keep = !arrival.is_quote;
        self.transact(indices, keep, |solver| {
            solver.move_clock(arrival.at)?;
            if solver.is_advised() {
                let proposal = match arrival.proposal.take() {
                    Some(proposal) => proposal,
                    None => {
                        solver.gather(indices, coefficients, rhs, Repeats::Refuse)?;
                        solver.propose()?
                    }
                };
                solver.follow(proposal)?;
            }
            solver.meet_now(indices, coefficients, rhs, Repeats::Refuse)?;
            arrival.proposal = solver.plan.for_batch.take();
            Ok(())
        })?;
        Ok(&self.scratch.purchases)
    }

    /// Moves the clock, and returns the leases that have ended, each with its variable.
    pub fn advance(&mut self, to: Time) -> Result<Vec<(usize, Lease)>> {
        self.transact(&[], true, |solver| {
            solver.move_clock(Some(to))?;
            fallible::collect(solver.leasing().0.calendar.ended())
        })
    }

    fn transact<R>(
        &mut self,
        indices: &[i64],
        keep: bool,
        work: impl FnOnce(&mut Self) -> Result<R>,
    ) -> Result<R> {
        let before = self.open_with_clock(indices)?;
        let outcome = work(self);
        self.close(keep && outcome.is_ok(), before);
        outcome
    }

    /// Starts a moment, which has no rows yet.
    pub(super) fn move_clock(&mut self, at: Option<Time>) -> Result<()> {
        let (leasing, mut ledger) = self.leasing();
        leasing.rows.clear();
        leasing.calendar.advance(at, &mut ledger)
    }

    /// Adds a row to those that the adviser will be asked about.
    pub(super) fn gather<I: Copy + Into<i64>, N: Number>(
        &mut self,
        indices: &[I],
        coefficients: Option<&[N]>,
        rhs: f64,
        repeats: Repeats,
    ) -> Result<()> {
        self.load(indices, coefficients, rhs, repeats)?;
        let leasing = self.leasing.get_or_insert_default();
        leasing.rows.push(&mut self.row, rhs)
    }

    /// The totals that the adviser would hold, to meet the gathered rows.
    pub(super) fn propose(&mut self) -> Result<BatchPlan> {
        let mut proposal = self.consult(|adviser, settings, rows, market| {
            let demands = fallible::collect(rows.demands().map(|(_, demand)| demand))?;
            adviser.propose(settings, &demands, market)
        })?;
        for (index, units) in &mut proposal {
            *units += self.owned(*index as usize) + self.bought(*index as usize);
        }
        Ok(proposal)
    }

    /// Meets a row at the present moment, and leaves its purchases in the scratch.
    pub(super) fn meet_now<I: Copy + Into<i64>, N: Number>(
        &mut self,
        indices: &[I],
        coefficients: Option<&[N]>,
        rhs: f64,
        repeats: Repeats,
    ) -> Result<()> {
        self.scratch.purchases.clear();
        self.load(indices, coefficients, rhs, repeats)?;
        if rhs > 0.0 {
            self.renew_shadow()?;
            let duals = self.duals.rows.len();
            self.run_in_blocks()?;
            self.note_outcome(rhs, self.duals.rows.len() - duals)?;
        }
        self.totals.stats.rows += 1;
        Ok(())
    }

    fn renew_shadow(&mut self) -> Result<()> {
        let indices = std::mem::take(&mut self.row.indices);
        let (leasing, mut ledger) = self.leasing();
        let outcome = leasing.calendar.renew(&indices, &mut ledger);
        self.row.indices = indices;
        outcome
    }

    /// A lease touches two blocks at most, so the shadow's optimum is at most twice the true one.
    fn run_in_blocks(&mut self) -> Result<()> {
        let blocks_touched = if self.has_terms() { 2.0 } else { 1.0 };
        self.totals.stats.lower_bound *= blocks_touched;
        self.run(Needs::ALL, true)?;
        self.totals.stats.lower_bound /= blocks_touched;
        Ok(())
    }

    /// Makes leases of the purchases, and tells the adviser of the row.
    fn note_outcome(&mut self, rhs: f64, new_duals: usize) -> Result<()> {
        let is_advised = self.is_advised();
        let leasing = self.leasing.get_or_insert_default();
        leasing.calendar.date_duals(new_duals)?;
        for each in &self.scratch.purchases {
            (leasing.calendar).start(each.index as usize, each.amount, each.cost)?;
        }
        if !is_advised {
            return Ok(());
        }
        leasing.rows.clear();
        leasing.rows.push(&mut self.row, rhs)?;
        self.consult(|adviser, settings, rows, market| {
            let mut demands = rows.demands();
            demands.try_for_each(|(_, demand)| adviser.observe(settings, demand, market))
        })
    }
}
