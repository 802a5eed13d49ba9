//! The PyO3 bindings: convert, call, convert.

mod formats;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    formats::register(module)
}
