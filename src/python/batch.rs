//! A batch, run with the GIL released and undone if a signal handler raises.

use std::time::{Duration, Instant};

use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyList;

use super::arguments::normalise;
use super::arrays;
use super::delta::Delta;
use super::lock::Lock;
use crate::{BatchPlan, Deltas, Kind, Matrix, Number, Policy, Proposal, Solver, Timing};

/// Taking the GIL back can cost a switch interval (5 ms), so signals are checked no more often.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
const ENTRIES_PER_CLOCK_READING: usize = 1 << 16;

/// What to do with the rows.
pub enum Task {
    /// Add them, under whatever advice is found for them.
    Add,
    /// Only search, and return the plan's indices and amounts.
    Search,
    /// Add them under this plan.
    Follow(BatchPlan),
    /// Add them and undo that, and return what the adviser proposed.
    Propose,
    /// Add them under these proposals.
    Repeat(Vec<Proposal>),
    /// Make them the adviser's past.
    Remember,
}

/// When the rows arrive, and whether those of one moment are decided together.
#[derive(Default)]
pub struct When<'py> {
    times: Option<(PyReadonlyArray1<'py, f64>, Kind)>,
    joint: bool,
}

impl<'py> When<'py> {
    pub fn new(times: Option<(PyReadonlyArray1<'py, f64>, Kind)>, joint: bool) -> Self {
        Self { times, joint }
    }

    fn timing(&self) -> PyResult<Timing<'_>> {
        let mut timing = Timing::default();
        if let Some((times, kind)) = &self.times {
            (timing.times, timing.kind) = (times.as_slice()?, *kind);
        }
        timing.joint = self.joint;
        Ok(timing)
    }
}

type Object<'py> = Bound<'py, PyAny>;

pub fn perform<'py>(
    task: Task,
    when: When<'py>,
    solver: &Lock<Solver>,
    matrix: &Object<'py>,
    rhs: Option<&Object<'py>>,
) -> PyResult<Object<'py>> {
    let py = matrix.py();
    let variables = solver.lock(py)?.n_variables();
    let ((indptr, indices), coefficients, rhs): (
        (Object<'py>, Object<'py>),
        Object<'py>,
        PyReadonlyArray1<'py, f64>,
    ) = normalise(py, "matrix", (matrix, rhs, variables))?.extract()?;
    let task = (task, when.timing()?);
    let arrays = [&indptr, &indices, &coefficients];
    match indices.is_instance_of::<PyArray1<i32>>() {
        true => by_number::<i32>(task, solver, arrays, rhs.as_slice()?),
        false => by_number::<i64>(task, solver, arrays, rhs.as_slice()?),
    }
}

fn by_number<'py, I: Element + Copy + Into<i64>>(
    task: (Task, Timing<'_>),
    solver: &Lock<Solver>,
    [indptr, indices, values]: [&Object<'py>; 3],
    rhs: &[f64],
) -> PyResult<Object<'py>> {
    let (indptr, indices): (PyReadonlyArray1<'py, I>, PyReadonlyArray1<'py, I>) =
        (indptr.extract()?, indices.extract()?);
    let (py, indptr, indices) = (values.py(), indptr.as_slice()?, indices.as_slice()?);
    macro_rules! run_with {
        ($values:expr) => {{
            let values = $values.try_readonly()?;
            run(
                py,
                task,
                solver,
                Matrix {
                    indptr,
                    indices,
                    coefficients: values.as_slice()?,
                    rhs,
                },
            )
        }};
    }
    if let Ok(values) = values.cast::<PyArray1<f64>>() {
        run_with!(values)
    } else if let Ok(values) = values.cast::<PyArray1<f32>>() {
        run_with!(values)
    } else if let Ok(values) = values.cast::<PyArray1<i64>>() {
        run_with!(values)
    } else {
        run_with!(values.cast::<PyArray1<i32>>()?)
    }
}

fn run<'py, I: Copy + Into<i64> + Sync, N: Number + Sync>(
    py: Python<'py>,
    (task, timing): (Task, Timing<'_>),
    solver: &Lock<Solver>,
    matrix: Matrix<'_, I, N>,
) -> PyResult<Object<'py>> {
    if let Task::Search = task {
        let plan = solver.hold(py, |solver| search(py, solver, matrix))?;
        let indices = arrays::array(py, plan.iter().map(|entry| i64::from(entry.0)))?;
        return (
            indices,
            arrays::array(py, plan.iter().map(|entry| entry.1))?,
        )
            .into_bound_py_any(py);
    }
    if let Task::Remember = task {
        let remember = |solver: &mut Solver| solver.set_past(matrix, timing.times, timing.kind);
        solver.hold(py, |solver| Ok(py.detach(|| remember(solver))?))?;
        return Ok(py.None().into_bound(py));
    }
    let makers = Makers::get(py)?;
    let result = solver.hold(py, |solver| {
        let is_timed = solver.has_clock() || !timing.times.is_empty();
        let is_rehearsal = matches!(task, Task::Propose);
        let (plan, proposals) = match task {
            Task::Follow(plan) => (Some(plan), None),
            Task::Repeat(proposals) => (None, Some(proposals)),
            _ if timing.joint && !is_timed => (Some(search(py, solver, matrix)?), None),
            _ => (None, None),
        };
        let proposals = proposals.as_deref();
        let whole = solver.policy() != Policy::Linear;
        let mut batch = solver.begin_at(
            matrix,
            Timing {
                proposals,
                ..timing
            },
        )?;
        if let Some(plan) = plan {
            batch.follow(plan)?;
        }
        let deltas = loop {
            let outcome = py.detach(|| {
                let start = Instant::now();
                loop {
                    match batch.advance(ENTRIES_PER_CLOCK_READING) {
                        Ok(None) if start.elapsed() < SIGNAL_INTERVAL => {}
                        outcome => return outcome,
                    }
                }
            });
            match outcome? {
                Some(deltas) => break deltas,
                None => py.check_signals()?,
            }
        };
        if is_rehearsal {
            let fields = deltas
                .proposals
                .iter()
                .map(|each| (each.row, each.index, each.total));
            return Ok(PyList::new(py, fields)?.into_any());
        }
        let result = makers.batch(py, &deltas, matrix.n_rows(), whole)?;
        py.check_signals()?;
        batch.commit();
        Ok(result)
    })?;
    // Freeing the journal takes a moment, in which it is too late to undo. Left to the caller's
    // frame, an interrupt would drop the result.
    py.check_signals()
        .inspect_err(|error| drop(error.value(py).setattr("batch", &result)))?;
    Ok(result)
}

fn search<I: Copy + Into<i64> + Sync, N: Number + Sync>(
    py: Python<'_>,
    solver: &mut Solver,
    matrix: Matrix<'_, I, N>,
) -> PyResult<BatchPlan> {
    let mut signals = Ok(());
    let plan = py.detach(|| {
        let mut checked = Instant::now();
        solver.plan_batch(matrix, &mut || {
            if checked.elapsed() >= SIGNAL_INTERVAL {
                signals = Python::attach(|py| py.check_signals());
                checked = Instant::now();
            }
            signals.is_ok()
        })
    })?;
    signals.map(|()| plan.unwrap_or_default())
}

/// What it takes to make an `onlinecip.Batch`.
struct Makers {
    class: Py<PyAny>,
    build_delta: Py<PyAny>,
    zeros: Py<PyAny>,
}

impl Makers {
    fn get(py: Python<'_>) -> PyResult<&Self> {
        static MAKERS: PyOnceLock<Makers> = PyOnceLock::new();
        MAKERS.get_or_try_init(py, || {
            Ok(Self {
                class: py
                    .import("onlinecip._solvers.batch")?
                    .getattr("Batch")?
                    .unbind(),
                build_delta: py.get_type::<Delta>().getattr("_build")?.unbind(),
                zeros: py.import("numpy")?.getattr("zeros")?.unbind(),
            })
        })
    }

    fn batch<'py>(
        &self,
        py: Python<'py>,
        deltas: &Deltas,
        rows: usize,
        whole: bool,
    ) -> PyResult<Object<'py>> {
        // NumPy's own allocation, which takes huge pages, is the cheapest to fill.
        let indptr = self.zeros.bind(py).call1((rows + 1, i64::get_dtype(py)))?;
        {
            let mut guard = indptr.cast::<PyArray1<i64>>()?.readwrite();
            let offsets = &mut guard.as_slice_mut()?[1..];
            let ends = deltas.rows.iter().skip(1).chain([&rows]);
            for ((&start, &end), count) in deltas.rows.iter().zip(ends).zip(1..) {
                offsets[start..end].fill(count);
            }
        }
        let purchases = || deltas.purchases.iter();
        self.class.bind(py).call1((
            indptr,
            arrays::array(py, purchases().map(|purchase| i64::from(purchase.index)))?,
            arrays::amounts(py, purchases().map(|purchase| purchase.amount), whole)?,
            arrays::array(py, purchases().map(|purchase| purchase.cost))?,
            &self.build_delta,
        ))
    }
}
