//! What one row bought, as a Python object.

use numpy::PyArray1;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyIterator, PyList, PyType};
use smallvec::SmallVec;

use crate::{Purchase, total_cost};

/// What to buy now, by ascending index.
///
/// It iterates as ``(index, amount)`` pairs, so ``dict(delta)`` works, and it is false when
/// nothing is bought.
#[pyclass(frozen, eq, module = "onlinecip")]
#[derive(PartialEq)]
pub struct Delta {
    items: SmallVec<[(u32, f64); 2]>,
    /// What the purchase costs.
    #[pyo3(get)]
    cost: f64,
    whole: bool,
}

/// Amounts as an int64 array if they are `whole`, else as a float64 one.
pub fn amounts_array(
    py: Python<'_>,
    amounts: impl Iterator<Item = f64>,
    whole: bool,
) -> Bound<'_, PyAny> {
    match whole {
        true => PyArray1::from_iter(py, amounts.map(|amount| amount as i64)).into_any(),
        false => PyArray1::from_iter(py, amounts).into_any(),
    }
}

impl Delta {
    /// Most rows buy nothing, and share one object.
    #[inline(always)]
    pub fn of(py: Python<'_>, purchases: &[Purchase], whole: bool) -> PyResult<Py<Self>> {
        static NOTHING: [PyOnceLock<Py<Delta>>; 2] = [PyOnceLock::new(), PyOnceLock::new()];
        let create = || {
            let items = purchases
                .iter()
                .map(|purchase| (purchase.index, purchase.amount))
                .collect();
            Py::new(
                py,
                Self {
                    items,
                    cost: total_cost(purchases),
                    whole,
                },
            )
        };
        match purchases {
            [] => Ok(NOTHING[usize::from(whole)]
                .get_or_try_init(py, create)?
                .clone_ref(py)),
            _ => create(),
        }
    }

    fn pairs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        match self.whole {
            true => PyList::new(
                py,
                self.items
                    .iter()
                    .map(|&(index, amount)| (index, amount as i64)),
            ),
            false => PyList::new(py, self.items.iter().copied()),
        }
    }
}

#[pymethods]
impl Delta {
    #[staticmethod]
    fn _build(indices: Vec<u32>, amounts: Vec<f64>, cost: f64, whole: bool) -> PyResult<Self> {
        if indices.len() != amounts.len() {
            return Err(PyValueError::new_err(
                "a delta needs one amount for each index",
            ));
        }
        Ok(Self {
            items: indices.into_iter().zip(amounts).collect(),
            cost,
            whole,
        })
    }

    /// The variables to buy, as an int64 array.
    #[getter]
    fn indices<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<i64>> {
        PyArray1::from_iter(py, self.items.iter().map(|item| i64::from(item.0)))
    }

    /// How much of each: int64 from an ``OnlineCIP``, float64 from an ``OnlineCLP``.
    #[getter]
    fn amounts<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        amounts_array(py, self.items.iter().map(|item| item.1), self.whole)
    }

    fn __len__(&self) -> usize {
        self.items.len()
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.pairs(py)?.try_iter()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let amounts = PyDict::from_sequence(self.pairs(py)?.as_any())?;
        Ok(format!(
            "Delta({amounts}, cost={})",
            self.cost.into_bound_py_any(py)?
        ))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let class: Bound<'py, PyType> = py.get_type::<Self>();
        let (indices, amounts): (Vec<u32>, Vec<f64>) = self.items.iter().copied().unzip();
        (
            class.getattr("_build")?,
            (indices, amounts, self.cost, self.whole),
        )
            .into_bound_py_any(py)
    }
}
