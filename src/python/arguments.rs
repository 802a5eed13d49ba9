//! A row's arguments as native numbers.
//!
//! The usual containers are read here. Anything else, mistakes included, goes through
//! `onlinecip._inputs`, which turns it into arrays or names the fault.

use std::cell::Cell;

use numpy::{Element, PyArray1, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::call::PyCallArgs;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyTuple};

use crate::limits::MAX_VARIABLES;

/// Calls a function of `onlinecip._inputs`.
#[cold]
pub fn normalise<'py>(
    py: Python<'py>,
    function: &str,
    arguments: impl PyCallArgs<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    py.import("onlinecip._inputs")?
        .call_method1(function, arguments)
}

/// A number that a row is made of.
trait Scalar: Sized {
    fn from_object(object: &Bound<'_, PyAny>) -> Option<Self>;
    fn from_array(array: &Bound<'_, PyUntypedArray>, out: &mut Vec<Self>) -> Option<()>;
}

impl Scalar for i64 {
    #[inline(always)]
    fn from_object(object: &Bound<'_, PyAny>) -> Option<Self> {
        // A list of booleans is a mask, which must not pass for indices 0 and 1.
        if object.is_exact_instance_of::<PyBool>() {
            None
        } else {
            object.extract().ok()
        }
    }

    #[inline(always)]
    fn from_array(array: &Bound<'_, PyUntypedArray>, out: &mut Vec<Self>) -> Option<()> {
        copy(array, out, |index: i64| index).or_else(|| copy(array, out, |index: i32| index.into()))
    }
}

impl Scalar for f64 {
    #[inline(always)]
    fn from_object(object: &Bound<'_, PyAny>) -> Option<Self> {
        if object.is_exact_instance_of::<PyInt>() {
            return object.extract::<i64>().ok().map(|value| value as f64);
        }
        match object.cast::<PyFloat>() {
            Ok(value) => Some(value.value()),
            Err(_) => object.extract::<i64>().ok().map(|value| value as f64),
        }
    }

    #[inline(always)]
    fn from_array(array: &Bound<'_, PyUntypedArray>, out: &mut Vec<Self>) -> Option<()> {
        copy(array, out, |value: f64| value)
            .or_else(|| copy(array, out, |value: i64| value as f64))
            .or_else(|| copy(array, out, |value: f32| value.into()))
            .or_else(|| copy(array, out, |value: i32| value.into()))
    }
}

#[inline(always)]
fn copy<S: Element + Copy, T>(
    array: &Bound<'_, PyUntypedArray>,
    out: &mut Vec<T>,
    convert: impl Fn(S) -> T,
) -> Option<()> {
    let array = array.cast::<PyArray1<S>>().ok()?.try_readonly().ok()?;
    out.extend(array.as_slice().ok()?.iter().map(|&value| convert(value)));
    Some(())
}

#[inline(always)]
fn read<T: Scalar>(object: &Bound<'_, PyAny>, out: &mut Vec<T>) -> Option<()> {
    out.clear();
    let mut push = |item: &Bound<'_, PyAny>| T::from_object(item).map(|value| out.push(value));
    if let Ok(list) = object.cast_exact::<PyList>() {
        list.iter().try_for_each(|item| push(&item))
    } else if let Ok(tuple) = object.cast_exact::<PyTuple>() {
        tuple.iter_borrowed().try_for_each(|item| push(&item))
    } else {
        let array = object.cast_exact::<PyUntypedArray>().ok()?;
        if array.ndim() == 1 && array.len() <= MAX_VARIABLES {
            T::from_array(array, out)
        } else {
            None
        }
    }
}

/// A right-hand side.
pub struct Rhs(pub f64);

impl FromPyObject<'_, '_> for Rhs {
    type Error = PyErr;

    #[inline(always)]
    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let general = || normalise(object.py(), "number", (object, "rhs"))?.extract();
        f64::from_object(&object).map_or_else(general, Ok).map(Self)
    }
}

/// A row's entries. Each thread reuses one, so that no lock is held while Python code may run.
#[derive(Default)]
pub struct Entries {
    indices: Vec<i64>,
    coefficients: Vec<f64>,
    weighted: bool,
}

thread_local! {
    static SPARE: Cell<Option<Box<Entries>>> = const { Cell::new(None) };
}

impl Entries {
    /// Calls `work` with the row's indices and coefficients.
    #[inline(always)]
    pub fn with<R>(
        indices: &Bound<'_, PyAny>,
        coefficients: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce(&[i64], Option<&[f64]>) -> PyResult<R>,
    ) -> PyResult<R> {
        SPARE.with(|spare| {
            let mut entries = spare.take().unwrap_or_default();
            let loaded = match entries.read_usual(indices, coefficients) {
                Some(()) => Ok(()),
                None => entries.read_general(indices, coefficients),
            };
            let result = loaded.and_then(|()| {
                work(
                    &entries.indices,
                    entries.weighted.then_some(&entries.coefficients[..]),
                )
            });
            spare.set(Some(entries));
            result
        })
    }

    #[inline(always)]
    fn read_usual(
        &mut self,
        indices: &Bound<'_, PyAny>,
        coefficients: Option<&Bound<'_, PyAny>>,
    ) -> Option<()> {
        if let (Ok(mapping), None) = (indices.cast_exact::<PyDict>(), coefficients) {
            // Copies of the keys and values stay whole even if `__index__` changes the mapping.
            return self.read_both(&mapping.keys(), Some(&mapping.values()));
        }
        self.read_both(indices, coefficients)
    }

    #[inline(always)]
    fn read_both(
        &mut self,
        indices: &Bound<'_, PyAny>,
        coefficients: Option<&Bound<'_, PyAny>>,
    ) -> Option<()> {
        self.weighted = coefficients.is_some();
        read(indices, &mut self.indices)?;
        coefficients.map_or(Some(()), |values| read(values, &mut self.coefficients))
    }

    #[cold]
    fn read_general(
        &mut self,
        indices: &Bound<'_, PyAny>,
        coefficients: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let arrays = normalise(indices.py(), "entries", (indices, coefficients))?;
        let (indices, coefficients): (Bound<'_, PyAny>, Option<Bound<'_, PyAny>>) =
            arrays.extract()?;
        self.read_both(&indices, coefficients.as_ref())
            .ok_or_else(|| PyTypeError::new_err("the row's arrays cannot be read"))
    }
}
