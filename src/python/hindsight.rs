//! Bindings of hindsight's inner loops, which run with the GIL released.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::fallible::collect;
use crate::hindsight::{self, Point, Program, Relaxation};

type Floats<'py> = PyReadonlyArray1<'py, f64>;
type Integers<'py> = PyReadonlyArray1<'py, i64>;
type Array<'py> = Bound<'py, PyArray1<f64>>;

/// The arrays of a `Program` of `_offline/leasing/program.py`.
#[derive(FromPyObject)]
struct Arrays<'py> {
    indptr: Integers<'py>,
    slots: Integers<'py>,
    coefficients: Floats<'py>,
    demands: Floats<'py>,
    prices: Floats<'py>,
    rooms: Floats<'py>,
    firsts: Integers<'py>,
    stops: Integers<'py>,
}

impl Arrays<'_> {
    fn as_program(&self) -> PyResult<Program<'_>> {
        Ok(Program {
            indptr: self.indptr.as_slice()?,
            slots: self.slots.as_slice()?,
            coefficients: self.coefficients.as_slice()?,
            demands: self.demands.as_slice()?,
            prices: self.prices.as_slice()?,
            rooms: self.rooms.as_slice()?,
            firsts: self.firsts.as_slice()?,
            stops: self.stops.as_slice()?,
        })
    }
}

fn to_point(arrays: [Floats<'_>; 4]) -> PyResult<Point> {
    let copy = |at: usize| PyResult::Ok(collect(arrays[at].as_slice()?.iter().copied())?);
    Ok(Point {
        amounts: copy(0)?,
        spares: copy(1)?,
        duals: copy(2)?,
        tolls: copy(3)?,
    })
}

/// Takes up to `steps` from `start`, and asks `proceed` after every `stride` of them.
#[pyfunction]
fn relax_leases<'py>(
    program: Arrays<'py>,
    start: [Floats<'py>; 4],
    scales: [Floats<'py>; 4],
    steps: usize,
    stride: usize,
    proceed: &Bound<'py, PyAny>,
) -> PyResult<[Array<'py>; 4]> {
    let (py, program) = (proceed.py(), program.as_program()?);
    let mut relaxation = Relaxation::new(&program, to_point(start)?, to_point(scales)?)?;
    for done in (0..steps).step_by(stride) {
        py.detach(|| (0..stride.min(steps - done)).for_each(|_| relaxation.step()));
        if !proceed.call0()?.is_truthy()? {
            break;
        }
    }
    let point = relaxation.latest;
    Ok([point.amounts, point.spares, point.duals, point.tolls].map(|part| part.into_pyarray(py)))
}

#[pyfunction]
fn complete_leases<'py>(
    py: Python<'py>,
    program: Arrays<'py>,
    wanted: Floats<'py>,
) -> PyResult<Array<'py>> {
    let (program, wanted) = (program.as_program()?, wanted.as_slice()?);
    let amounts = py.detach(|| hindsight::complete(&program, wanted))?;
    Ok(amounts.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(relax_leases, module)?)?;
    module.add_function(wrap_pyfunction!(complete_leases, module)?)
}
