"""One row, however it is spelt, as indices and coefficients."""

from collections.abc import Iterable, Mapping, Sized
from collections.abc import Set as AbstractSet
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._errors import InvalidInputError
from .._limits import MAX_ROW_LENGTH, MAX_VARIABLES
from . import arrays, labelled, sparse
from .arrays import Floats, Integers

Indices: TypeAlias = Iterable[int] | NDArray[Any] | Mapping[int, float]


def entries(
    indices: Any, coefficients: Any, n_variables: int | None = None
) -> tuple[Integers, Floats | None]:
    """Return a row's indices and coefficients. An iterator is used up."""
    if hasattr(indices, "tocsr"):
        if coefficients is not None:
            raise TypeError("a sparse row holds its own coefficients; pass the demand as rhs=")
        return sparse.row_entries(indices, n_variables)
    count = MAX_VARIABLES if n_variables is None else n_variables
    if coefficients is None and labelled.is_series(indices):
        indices = labelled.row_of_series(indices, lambda value: _is_index(value, count))
    if isinstance(indices, Mapping):
        if coefficients is not None:
            raise TypeError("a mapping holds its own coefficients; pass the demand as rhs=")
        if isinstance(next(iter(indices.values()), None), Mapping):
            raise TypeError("coefficients must be numbers; for the keys alone, write list(row)")
        return as_indices(list(indices.keys())), _coefficients(list(indices.values()))
    keyed = isinstance(coefficients, Mapping)
    if coefficients is not None and isinstance(indices, set | frozenset) and not keyed:
        raise TypeError(
            "a set of indices has no order, so it cannot be paired with coefficients; "
            "write {index: coefficient}"
        )
    columns = as_indices(_sized(indices, "indices", count))
    if coefficients is None:
        return columns, None
    # Two columns of one table share their labels. Otherwise a label can only be an index.
    keys = columns
    if labelled.is_series(indices) and labelled.is_series(coefficients):
        comparable = len(indices) == len(coefficients) or labelled.row_labels(indices) is not None
        if comparable and indices.index.isin(coefficients.index).all():
            keys = indices.index
    coefficients = labelled.aligned(coefficients, "coefficients", len(columns), keys)
    return columns, _coefficients(_sized(coefficients, "coefficients", len(columns)))


def _is_index(value: object, count: int) -> bool:
    if isinstance(value, bool | np.bool_):
        return False
    try:
        real = arrays.number(value, "an index")
    except (TypeError, InvalidInputError):
        return False
    return 0 <= real < count and real.is_integer()


def _coefficients(values: object) -> Floats:
    return arrays.floats(values, "coefficients", MAX_ROW_LENGTH)


def _sized(values: Any, name: str, longest: int) -> Any:
    has_size = isinstance(values, Sized) or hasattr(values, "__array__")
    return values if has_size or not isinstance(values, Iterable) else listed(values, name, longest)


def listed(values: Iterable[Any], name: str, longest: int) -> list[Any]:
    """Return the items of an iterable that may never end."""
    longest = min(longest, MAX_ROW_LENGTH)
    items = list(islice(values, longest + 1))
    if items and hasattr(items[0], "as_py"):  # Arrow's arrays hand out scalars of their own
        items = [item.as_py() if hasattr(item, "as_py") else item for item in items]
    if len(items) > longest:
        raise InvalidInputError(f"{name} is longer than the {longest} values that it can have")
    return items


def as_indices(values: Any, longest: int = MAX_ROW_LENGTH) -> Integers:
    """Return a collection of variables' indices as an array."""
    if isinstance(values, AbstractSet):
        values = list(values)
    if isinstance(values, list | tuple) and values and _is_pair(values[0]):
        raise InvalidInputError(
            "indices must be one-dimensional; for (index, coefficient) pairs write dict(...), "
            "and for several rows use add_constraints"
        )
    if isinstance(values, int | np.integer):
        raise TypeError(f"indices must be a collection; for one variable write [{values}]")
    array = arrays.vector(values, "indices", longest)
    if array.dtype.kind in "OSU" and any(isinstance(value, str | bytes) for value in array):
        raise TypeError("indices must be integers, not text; for names use NamedCIP")
    # Among integers, NumPy turns a mask's booleans into indices 0 and 1.
    if not hasattr(values, "__array__") and arrays.has_booleans(values):
        raise arrays.mask_error("indices")
    return arrays.integers(array, "indices", longest)


def _is_pair(item: object) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2
