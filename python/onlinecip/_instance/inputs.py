"""A solver's arguments as plain arrays. The values themselves are checked by each solver.

The extension calls `number`, `entries` and `matrix` here by name.
"""

import numbers
import operator
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InvalidInputError
from .._limits import MAX_VARIABLES
from . import arrays, labelled, matrices
from .arrays import (
    Bounds,
    Floats,
    Integers,
    Values,
    amount,
    bound,
    check_length,
    floats,
    number,
    plain,
)
from .instance import Instance
from .rows import Indices, as_indices, entries
from .sources import variables

__all__ = [
    "POLICIES",
    "Bounds",
    "Coerced",
    "Floats",
    "Indices",
    "Integers",
    "Plan",
    "Values",
    "amount",
    "beside",
    "bound",
    "check_length",
    "entries",
    "floats",
    "matrix",
    "number",
    "plan",
    "settings",
    "variables",
]

Plan: TypeAlias = ArrayLike | Mapping[int, float] | None

POLICIES = ("guarded", "paper", "greedy")
#: The flags NPY_ARRAY_C_CONTIGUOUS and NPY_ARRAY_ALIGNED.
_PLAIN = 0x0001 | 0x0100
_INT32 = np.dtype(np.int32)
_NATIVE_COEFFICIENTS = frozenset(map(np.dtype, (np.float64, np.float32, np.int64, np.int32)))


def settings(policy: object, seed: Any) -> tuple[str, int]:
    """Return a checked policy and seed."""
    if not isinstance(policy, str):
        raise TypeError(f"policy must be a string, not {type(policy).__name__}")
    if policy not in POLICIES:
        raise InvalidInputError(f"policy {policy!r} is not one of {', '.join(POLICIES)}")
    if not isinstance(seed, numbers.Integral):
        raise TypeError(f"seed must be an integer, not {type(seed).__name__}")
    if not 0 <= operator.index(seed) < 2**64:
        raise InvalidInputError("seed must be from 0 to 2**64 - 1")
    return policy, operator.index(seed)


def plan(amounts: Any, n_variables: int, name: str = "plan") -> Floats:
    """Return an amount for each variable, from a sequence or a mapping that may leave some out."""
    if labelled.is_series(amounts) and len(amounts) != n_variables:
        if labelled.are_names(amounts.index):
            check_length(name, len(amounts), n_variables)
        amounts = labelled.as_mapping(amounts, name)
    if not isinstance(amounts, Mapping):
        dense = arrays.amounts(labelled.aligned(amounts, name, n_variables), name)
        check_length(name, len(dense), n_variables)
        return dense
    indices, dense = as_indices(list(amounts), MAX_VARIABLES), np.zeros(n_variables)
    for index in indices[(indices < 0) | (indices >= n_variables)][:1]:
        raise InvalidInputError(f"index {index} is out of range for {n_variables} variables")
    dense[indices] = arrays.amounts(list(amounts.values()), name)
    return dense


def beside(costs: object, amounts: Any, name: str) -> Any:
    """Return amounts that are labelled like `costs` in its order, and any others as they are."""
    keys = labelled.row_labels(costs)
    by_name = isinstance(amounts, Mapping) and labelled.are_names(list(amounts))
    if keys is None or not (by_name or labelled.is_series(amounts)):
        return amounts
    if keys.equals(labelled.row_labels(amounts)):
        return amounts
    return labelled.aligned(amounts, name, len(keys), keys, 0)


class Coerced(NamedTuple):
    """A batch as the extension reads it. `rhs` has one value for each row, or one for all."""

    structure: tuple[NDArray[Any], NDArray[Any]]
    coefficients: NDArray[Any]
    rhs: Floats


def matrix(rows: Any, rhs: Any, n_variables: int) -> Coerced:
    """Return ``((indptr, indices), coefficients, rhs)``, copying no array that can be avoided."""
    # Small batches pay for each line here, so the usual cases come first.
    if isinstance(rows, Instance):
        if len(rows.costs) != n_variables:
            raise InvalidInputError(
                f"A has {len(rows.costs)} columns, but there are {n_variables} variables"
            )
        indptr, indices, values = rows.indptr, rows.indices, rows.coefficients
        rhs = rows.rhs if rhs is None else rhs
    elif _is_native_csr(rows):
        matrices.check_shape(rows.shape, n_variables)
        indptr, indices, values = rows.indptr, rows.indices, rows.data
    elif type(rows) is Coerced and rhs is None:
        return rows
    else:
        indptr, indices, values = matrices.compress(rows, n_variables)
    if not _is_readable(indptr, indices, values):
        width = _INT32 if indptr.dtype == indices.dtype == _INT32 else arrays.INT64
        indptr, indices = plain(indptr, width), plain(indices, width)
        native = values.dtype in _NATIVE_COEFFICIENTS
        values = plain(values, values.dtype) if native else arrays.as_floats(values, "A")
    demands = _demands(rhs, rows, len(indptr) - 1)
    return tuple.__new__(Coerced, ((indptr, indices), values, demands))


def _is_readable(indptr: NDArray[Any], indices: NDArray[Any], values: NDArray[Any]) -> bool:
    """A quick test that the extension can take the arrays as they are."""
    width = indices.dtype
    return (
        (width is _INT32 or width is arrays.INT64)
        and indptr.dtype is width
        and values.dtype in _NATIVE_COEFFICIENTS
        and indptr.flags.num & indices.flags.num & values.flags.num & _PLAIN == _PLAIN
    )


def _is_native_csr(rows: Any) -> bool:
    is_csr = type(rows).__name__ in ("csr_array", "csr_matrix")
    return is_csr and rows.data.dtype in _NATIVE_COEFFICIENTS


def _demands(rhs: Any, rows: Any, n_rows: int) -> Floats:
    if type(rhs) is np.ndarray and rhs.shape == (n_rows,):
        return arrays.as_floats(rhs, "rhs")
    if rhs is None or type(rhs) in (int, float) or arrays.is_scalar(rhs):
        return np.array([1.0 if rhs is None else number(rhs, "rhs")])
    keys = rows.constraint_names if isinstance(rows, Instance) else labelled.row_labels(rows)
    return arrays.one_each(labelled.aligned(rhs, "rhs", n_rows, keys), "rhs", n_rows)
