"""Many rows, however they are spelt, as CSR arrays."""

from collections.abc import Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InvalidInputError
from .._limits import MAX_VARIABLES
from . import arrays, frames, labelled, rows, sparse
from .sparse import Csr


def compress(matrix: Any, n_variables: int, keys: Any = None) -> Csr:
    """Return a sparse or dense matrix, or a list of sets or mappings, in compressed form.

    `keys` labels the variables, for the columns of a DataFrame to be matched with.
    """
    if hasattr(matrix, "tocsr") and not labelled.is_frame(matrix):
        check_shape(matrix.shape, n_variables)
        return sparse.to_csr(matrix)
    if labelled.is_frame(matrix):
        return _from_frame(matrix, n_variables, keys)
    if isinstance(matrix, Iterator | AbstractSet | Mapping):
        # A graph's edges are both a set and a mapping, whose values are not the rows.
        is_keyed = isinstance(matrix, Mapping) and not isinstance(matrix, AbstractSet)
        advice = "list(A.values())" if is_keyed else "list(A)"
        kind = type(matrix).__name__
        raise TypeError(f"A must be a matrix or a list of rows, not {kind}; write {advice}")
    if arrays.is_scalar(matrix) or isinstance(matrix, str | bytes):
        raise TypeError(f"A must be a matrix or an Instance, not {type(matrix).__name__}")
    if lists_entries(matrix):
        return _from_entries(list(matrix), n_variables)
    if isinstance(matrix, list | tuple) and labelled.is_series(matrix[0]):
        matrix = [labelled.aligned(row, "a row of A", n_variables, keys, 0) for row in matrix]
    dense = dense_array(matrix)
    check_shape(dense.shape, n_variables)
    return _from_dense(dense)


def check_shape(shape: tuple[int, ...], n_variables: int) -> None:
    if len(shape) != 2:
        advice = "; for one row use add_constraint" if len(shape) == 1 else ""
        raise InvalidInputError(f"A must be two-dimensional, not of shape {shape}{advice}")
    if shape[1] != n_variables:
        advice = "; if its rows are the variables, write A.T" if shape[0] == n_variables else ""
        raise InvalidInputError(
            f"A has {shape[1]} columns, but there are {n_variables} variables"
            + (advice or "; rows that list indices must be sets: [set(row) for row in A]")
        )
    if shape[0] > MAX_VARIABLES:
        raise InvalidInputError(f"a batch holds at most {MAX_VARIABLES} rows; pass A in parts")


def dense_array(matrix: Any) -> NDArray[Any]:
    if np.ma.is_masked(matrix):
        raise InvalidInputError("A has masked values; write A.filled(0)")
    try:
        return (
            arrays.of_items(list(matrix)) if type(matrix) in (list, tuple) else np.asarray(matrix)
        )
    except ValueError:
        raise InvalidInputError(
            "the rows of A differ in length; "
            "rows that list indices must be sets: [set(row) for row in A]"
        ) from None


def _from_dense(dense: NDArray[Any]) -> Csr:
    if dense.size > arrays.MAX_ENTRIES:
        raise InvalidInputError(f"a dense A of shape {dense.shape} is too large; make it sparse")
    if dense.dtype.kind not in "biuf":
        dense = arrays.as_floats(dense.ravel(), "A").reshape(dense.shape)
    row_of, indices = np.nonzero(dense)
    return Csr(np.searchsorted(row_of, np.arange(len(dense) + 1)), indices, dense[row_of, indices])


def frame_entries(frame: Any) -> Csr:
    """Return a DataFrame's entries, with indices that count its own columns."""
    return _from_dense(frames.coefficients(frame))


def _from_frame(frame: Any, n_variables: int, keys: Any) -> Csr:
    dense, labels = frames.coefficients(frame), labelled.column_labels(frame)
    if labels is not None:
        name = "A.columns"
        order = labelled.order_by_label(labels, dense.T, name, n_variables, keys, partial=True)
        if order is not None:
            for unused in np.setdiff1d(np.arange(len(labels)), order)[:1]:
                label = frames.labels(frame)[unused]
                raise InvalidInputError(f"A's column {label!r} is no variable")
            variable_of = np.empty(len(labels), np.int64)
            variable_of[order[order >= 0]] = np.flatnonzero(order >= 0)
            csr = _from_dense(dense)
            return csr._replace(indices=variable_of[csr.indices])
    check_shape(dense.shape, n_variables)
    return _from_dense(dense)


def _is_entries(row: object) -> bool:
    """Whether a row lists its variables, which a list or an array in a matrix does not."""
    return isinstance(row, AbstractSet | Mapping | Iterator) or hasattr(row, "tocsr")


def lists_entries(matrix: Any) -> bool:
    """Whether a collection's items are rows that list their variables."""
    if hasattr(matrix, "__array__"):
        if getattr(matrix, "ndim", None) != 1 or getattr(matrix, "dtype", None) != np.object_:
            return False
    elif isinstance(matrix, memoryview | range) or not hasattr(matrix, "__iter__"):
        return False
    return not len(matrix) or any(type(row) is not list and _is_entries(row) for row in matrix)


def _from_entries(listed: Sequence[Any], n_variables: int) -> Csr:
    kinds = set(map(type, listed))
    if kinds <= {set, frozenset} or kinds == {dict}:
        try:
            return _from_uniform(listed, weighted=kinds == {dict})
        except (TypeError, InvalidInputError):
            pass  # row by row, the error gets its place
    parts = [_row_at(at, row, n_variables) for at, row in enumerate(listed)]
    indices, values = map(np.concatenate, zip(*parts, strict=True))
    return Csr(np.cumsum([0, *(len(part[0]) for part in parts)]), indices, values)


def _from_uniform(listed: Sequence[Any], weighted: bool) -> Csr:
    indptr = np.cumsum([0, *map(len, listed)])
    indices = rows.as_indices(list(chain.from_iterable(listed)), arrays.MAX_ENTRIES)
    if not weighted:
        return Csr(indptr, indices, np.ones(len(indices)))
    values = list(chain.from_iterable(map(dict.values, listed)))
    return Csr(indptr, indices, arrays.floats(values, "coefficients", arrays.MAX_ENTRIES))


def _row_at(at: int, row: Any, n_variables: int) -> tuple[arrays.Integers, arrays.Floats]:
    try:
        if not _is_entries(row):
            raise TypeError(f"among sets and mappings, write set(row), not {type(row).__name__}")
        indices, values = rows.entries(row, None, n_variables)
        ordered = np.sort(indices)
        if (twice := arrays.first_true(ordered[1:] == ordered[:-1])) is not None:
            raise InvalidInputError(f"index {ordered[twice]} is repeated")
    except TypeError as error:
        raise TypeError(f"row {at}: {error}") from None
    except InvalidInputError as error:
        raise InvalidInputError(f"row {at}: {error}", at) from None
    return indices, np.ones(len(indices)) if values is None else values
