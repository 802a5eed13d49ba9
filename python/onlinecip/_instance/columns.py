"""Between rows, as an instance holds them, and the other orders in which files list entries."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from .._errors import FormatError, InvalidInputError
from .instance import Floats, Instance, Integers


def group_by(keys: Integers, n_groups: int) -> tuple[Integers, Integers]:
    """Return where each group starts, and the stable order that brings equal keys together."""
    starts = np.concatenate(([0], np.cumsum(np.bincount(keys, minlength=n_groups))))
    return starts, np.argsort(keys, kind="stable")


def columns_of(instance: Instance) -> Iterator[tuple[list[int], list[float]]]:
    """Yield each variable's rows and coefficients."""
    starts, order = group_by(instance.indices, instance.n_variables)
    rows, coefficients = instance._entry_rows()[order], instance.coefficients[order]
    for start, end in pairwise(starts.tolist()):
        yield rows[start:end].tolist(), coefficients[start:end].tolist()


def from_entries(
    costs: Floats,
    bounds: Any,
    rows: Integers,
    columns: Integers,
    values: Floats,
    rhs: Floats,
    **options: Any,
) -> Instance:
    """Build a file's instance from entries in any order."""
    indptr, order = group_by(rows, len(rhs))
    try:
        return Instance(costs, bounds, indptr, columns[order], values[order], rhs, **options)
    except InvalidInputError as error:
        raise FormatError(f"not a covering program: {error}") from None
