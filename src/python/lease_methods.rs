//! The solver's private methods that speak of time.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use super::arguments::Rhs;
use super::batch::{self, Task, When};
use super::delta::Delta;
use super::leases::{self, Leases};
use super::solver::{Floats, PySolver};
use crate::{Arrival, BatchPlan, Kind, Proposal, Solver, Time, fallible};

#[pymethods]
impl PySolver {
    fn _check_term(&self, py: Python<'_>, term: Time) -> PyResult<()> {
        Ok(self.read(py, |solver| solver.check_term(term))??)
    }

    fn _add_lease(&self, py: Python<'_>, index: i64, amount: f64, until: Time) -> PyResult<()> {
        Ok(self.0.lock(py)?.add_lease(index, amount, until)?)
    }

    fn _set_adviser(&self, py: Python<'_>, cycle: Option<Time>, caution: f64) -> PyResult<()> {
        Ok(self.0.lock(py)?.set_adviser(cycle, caution)?)
    }

    fn _set_past(&self, matrix: &Bound<'_, PyAny>, times: Floats<'_>, kind: Kind) -> PyResult<()> {
        let when = When::new(Some((times, kind)), false);
        batch::perform(Task::Remember, when, &self.0, matrix, None).map(drop)
    }

    fn _advance<'py>(&self, py: Python<'py>, to: Time) -> PyResult<Bound<'py, PyAny>> {
        let mut solver = self.0.lock(py)?;
        let ended = Leases::of(solver.advance(to)?, &solver);
        drop(solver);
        ended.into_tuple(py)
    }

    fn _leases<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let copy =
            |solver: &Solver| fallible::collect(solver.leases()).map(|all| Leases::of(all, solver));
        self.read(py, copy)??.into_tuple(py)
    }

    fn _clock(&self, py: Python<'_>) -> PyResult<Option<leases::Reading>> {
        self.read(py, leases::clock)
    }

    fn _unexpired(&self, py: Python<'_>) -> PyResult<f64> {
        self.read(py, Solver::unexpired)
    }

    fn _recommend<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let found = self
            .0
            .hold(py, |solver| Ok(py.detach(|| leases::recommend(solver))?))?;
        found.into_bound_py_any(py)
    }

    fn _term(&self, py: Python<'_>, index: usize) -> PyResult<f64> {
        self.read(py, |solver| solver.term(index))
    }

    fn _timeline(&self, py: Python<'_>) -> PyResult<leases::Timeline> {
        Ok(self.read(py, leases::timeline)??)
    }

    /// What the adviser proposes for a row, as each variable with its total. It changes nothing.
    fn _propose_row(
        &self,
        indices: &Bound<'_, PyAny>,
        coefficients: Option<&Bound<'_, PyAny>>,
        rhs: Rhs,
        at: Option<Time>,
    ) -> PyResult<BatchPlan> {
        let mut arrival = Arrival::quoted(at);
        self.answer(indices, coefficients, |solver, indices, coefficients| {
            solver.meet_at(indices, coefficients, rhs.0, &mut arrival)
        })?;
        Ok(arrival.proposal.unwrap_or_default())
    }

    /// Adds a row under such a proposal or, with `None`, under a fresh one.
    fn _add_proposed_row(
        &self,
        indices: &Bound<'_, PyAny>,
        coefficients: Option<&Bound<'_, PyAny>>,
        rhs: Rhs,
        at: Option<Time>,
        proposal: Option<BatchPlan>,
    ) -> PyResult<Py<Delta>> {
        let is_quote = false;
        let mut arrival = Arrival {
            at,
            proposal,
            is_quote,
        };
        self.answer(indices, coefficients, |solver, indices, coefficients| {
            solver.meet_at(indices, coefficients, rhs.0, &mut arrival)
        })
    }

    /// What the adviser proposes for a batch, as each row with a variable and its total. It
    /// changes nothing.
    fn _propose_batch<'py>(
        &self,
        matrix: &Bound<'py, PyAny>,
        rhs: Option<&Bound<'py, PyAny>>,
        times: Option<(Floats<'py>, Kind)>,
        joint: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        batch::perform(Task::Propose, When::new(times, joint), &self.0, matrix, rhs)
    }

    /// Adds a batch under such proposals or, with `None`, under fresh ones.
    fn _add_proposed_batch<'py>(
        &self,
        matrix: &Bound<'py, PyAny>,
        rhs: Option<&Bound<'py, PyAny>>,
        times: Option<(Floats<'py>, Kind)>,
        joint: bool,
        proposals: Option<Vec<(usize, u32, f64)>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let proposal = |(row, index, total)| Proposal { row, index, total };
        let task = match proposals {
            Some(all) => Task::Repeat(fallible::collect(all.into_iter().map(proposal))?),
            None => Task::Add,
        };
        batch::perform(task, When::new(times, joint), &self.0, matrix, rhs)
    }
}
