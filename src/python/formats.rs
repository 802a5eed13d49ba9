//! Bindings of the native parsers.

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::formats::{self, Limits};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// Returns `(costs, indptr, indices)`. A fault in the text raises `ValueError(message, line)`.
#[pyfunction]
fn parse_set_cover<'py>(
    py: Python<'py>,
    text: &[u8],
    format: &str,
    max_count: u32,
    min_cost: f64,
    max_cost: f64,
) -> PyResult<(Array<'py, f64>, Array<'py, i64>, Array<'py, i64>)> {
    let parse = match format {
        "orlib" => formats::orlib_rows,
        "rail" => formats::orlib_columns,
        "sc" => formats::sc_columns,
        "hs" => formats::hitting_set,
        "ds" => formats::dominating_set,
        _ => {
            return Err(PyValueError::new_err(format!(
                "no native parser for {format:?}"
            )));
        }
    };
    let cover = py
        .detach(|| {
            parse(
                text,
                Limits {
                    max_count,
                    min_cost,
                    max_cost,
                },
            )
        })
        .map_err(|error| PyValueError::new_err((error.message, error.line)))?;
    Ok((
        cover.costs.into_pyarray(py),
        cover.indptr.into_pyarray(py),
        cover.indices.into_pyarray(py),
    ))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(parse_set_cover, module)?)
}
