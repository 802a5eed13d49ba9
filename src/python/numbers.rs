//! Copying numbers out of lists, tuples, arrays and ranges, at a few nanoseconds each.

use numpy::{
    Element, PyArray1, PyArrayDescr, PyArrayDescrMethods, PyArrayMethods, PyReadonlyArray1,
    PyReadwriteArray1, PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyFloat, PyInt, PyList, PyRange, PyRangeMethods, PyTuple};

use super::layout::Layout;
use super::scalar::Scalar;
use crate::Number;
use crate::limits::MAX_ROW_LENGTH;

/// Replaces the contents of `out` by the object's numbers.
#[inline(always)]
pub fn read<T: Scalar + Copy + Default>(object: &Bound<'_, PyAny>, out: &mut Vec<T>) -> Option<()> {
    if let Ok(list) = object.cast_exact::<PyList>() {
        let slots = sized(out, list.len())?;
        let done = Layout::known(list.py()).map_or(0, |layout| layout.read(list, slots));
        fill(slots, done, |at| from_list(list, at))
    } else if let Ok(tuple) = object.cast_exact::<PyTuple>() {
        fill(sized(out, tuple.len())?, 0, |at| {
            T::from_object(&*tuple.get_borrowed_item(at).ok()?)
        })
    } else if let Ok(array) = object.cast_exact() {
        read_array(array, out)
    } else {
        let range = object.cast_exact::<PyRange>().ok()?;
        let (start, step) = (range.start().ok()? as i64, range.step().ok()? as i64);
        let value = |at: usize| start.checked_add(step.checked_mul(at as i64)?);
        fill(sized(out, range.len().ok()?)?, 0, |at| {
            value(at).map(T::from_integer)
        })
    }
}

/// An item of a list, by the stable ABI.
#[inline(always)]
fn from_list<T: Scalar>(list: &Bound<'_, PyList>, at: usize) -> Option<T> {
    // SAFETY: the call checks the position against the list as it is now. The item stays borrowed
    // only if it is a plain number, whose conversion runs no Python code that could free it.
    let item = unsafe {
        Borrowed::from_ptr_or_err(list.py(), ffi::PyList_GetItem(list.as_ptr(), at as isize))
            .ok()?
    };
    if item.is_exact_instance_of::<PyInt>() || item.is_exact_instance_of::<PyFloat>() {
        T::from_object(&item)
    } else {
        T::from_object(&item.to_owned())
    }
}

#[inline(always)]
fn sized<T: Copy + Default>(out: &mut Vec<T>, len: usize) -> Option<&mut [T]> {
    if len > MAX_ROW_LENGTH {
        return None;
    }
    out.try_reserve(len.saturating_sub(out.len())).ok()?;
    out.resize(len, T::default());
    Some(out)
}

#[inline(always)]
fn fill<T>(slots: &mut [T], from: usize, item: impl Fn(usize) -> Option<T>) -> Option<()> {
    for (at, slot) in (from..).zip(&mut slots[from..]) {
        *slot = item(at)?;
    }
    Some(())
}

#[inline(always)]
fn read_array<T: Scalar + Copy + Default>(
    array: &Bound<'_, PyUntypedArray>,
    out: &mut Vec<T>,
) -> Option<()> {
    static USUAL: PyOnceLock<[Py<PyArrayDescr>; 4]> = PyOnceLock::new();
    let py = array.py();
    let usual = USUAL.get_or_init(py, || {
        [
            i64::get_dtype(py),
            i32::get_dtype(py),
            f64::get_dtype(py),
            f32::get_dtype(py),
        ]
        .map(Bound::unbind)
    });
    let dtype = array.dtype();
    // Equal dtypes are nearly always one object; those of unpickled arrays are not.
    let kind = usual.iter().position(|each| each.is(&dtype));
    let kind = kind.or_else(|| {
        usual
            .iter()
            .position(|each| dtype.is_equiv_to(each.bind(py)))
    })?;
    let (&[len], &[stride]) = (array.shape(), array.strides()) else {
        return None;
    };
    macro_rules! copy {
        ($source:ty, $convert:expr) => {{
            // SAFETY: the dtype and the one dimension have just been checked.
            let data = unsafe { array.cast_unchecked::<PyArray1<$source>>() }.data();
            fill(sized(out, len)?, 0, |at| {
                // SAFETY: the array has `len` items, `stride` bytes apart. The GIL is held and no
                // Python code runs, so it is neither resized nor freed meanwhile.
                $convert(unsafe { data.byte_offset(at as isize * stride).read_unaligned() })
            })
        }};
    }
    match kind {
        0 => copy!(i64, |value| Some(T::from_integer(value))),
        1 => copy!(i32, |value| Some(T::from_integer(i64::from(value)))),
        2 => copy!(f64, T::from_real),
        _ => copy!(f32, |value: f32| T::from_real(value.to_f64())),
    }
}

/// Sets each of `out` to the `f64` that a solver takes the same one of `values` for.
#[pyfunction]
pub fn widen(values: PyReadonlyArray1<f32>, mut out: PyReadwriteArray1<f64>) -> PyResult<()> {
    for (slot, value) in out.as_slice_mut()?.iter_mut().zip(values.as_slice()?) {
        *slot = value.to_f64();
    }
    Ok(())
}
