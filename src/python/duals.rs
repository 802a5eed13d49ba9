//! A solver's stored duals, as the arrays from which a certificate is made.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::fallible::collect;
use crate::{Result, Solver};

/// The fields of `StoredRows`.
pub struct StoredRows([Vec<f64>; 6], [Vec<i64>; 3]);

impl StoredRows {
    pub fn of(solver: &Solver) -> Result<Self> {
        let (variables, rows) = (|| solver.variables.iter(), || solver.duals.rows.iter());
        let entries = || rows().flat_map(|dual| solver.duals.entries_of(dual));
        let room_for_good = |index| solver.upper_bound(index) - solver.owned_for_good(index);
        let floats = [
            collect(variables().map(|variable| variable.cost))?,
            collect((0..solver.n_variables()).map(room_for_good))?,
            collect(rows().map(|dual| dual.y))?,
            collect(rows().map(|dual| dual.weight))?,
            collect(rows().map(|dual| dual.target))?,
            collect(entries().map(|entry| entry.1))?,
        ];
        let integers = [
            collect(rows().map(|dual| dual.source as i64))?,
            collect(rows().map(|dual| i64::from(dual.len)))?,
            collect(entries().map(|entry| entry.0 as i64))?,
        ];
        Ok(Self(floats, integers))
    }

    pub fn into_tuple(self, py: Python<'_>) -> PyResult<Bound<'_, PyTuple>> {
        let floats = self
            .0
            .map(|values| PyArray1::from_vec(py, values).into_any());
        let integers = self
            .1
            .map(|values| PyArray1::from_vec(py, values).into_any());
        PyTuple::new(py, [&floats[..], &integers[..]].concat())
    }
}
