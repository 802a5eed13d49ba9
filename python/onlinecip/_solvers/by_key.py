"""Users' mappings and rows by key, before any key is looked up."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from .._errors import InvalidInputError
from .._instance import labelled
from .._instance.instance import Instance
from .._instance.rows import listed
from .._limits import MAX_ROW_LENGTH

MAX_ROWS = 2**22


def mapping(values: Any, name: str) -> Mapping[Any, Any]:
    """Return ``{key: value}`` from a mapping, a Series or ``None``."""
    values = labelled.as_mapping(values, name)
    if values is not None and not isinstance(values, Mapping):
        raise TypeError(f"{name} must be a mapping by key, not {type(values).__name__}")
    return {} if values is None else values


def settled_row(row: Any) -> Collection[Any]:
    """Run a row's iterator to its end, so that users' code never runs under a lock."""
    if type(row) in (list, dict, tuple):
        return row  # type: ignore[no-any-return]
    if labelled.is_frame(row):
        if len(row) != 1:
            raise TypeError(f"this DataFrame has {len(row)} rows, not 1: use add_constraints")
        return mapping(row.iloc[0], "the row")
    if isinstance(row, str | bytes) or not isinstance(row, Iterable):
        raise TypeError(f"a row is a mapping or a collection of keys, not {type(row).__name__}")
    return row if isinstance(row, Collection) else listed(row, "the row", MAX_ROW_LENGTH)


def settled_rows(rows: Any) -> Any:
    """The same for a batch."""
    if isinstance(rows, Instance) or labelled.is_frame(rows):
        return rows
    is_matrix = hasattr(rows, "tocsr") or (
        isinstance(rows, np.ndarray) and rows.dtype.kind in "biuf"
    )
    if is_matrix or isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise TypeError(
            "a batch is a sequence of rows by key, a DataFrame with a column for each key, or an "
            f"Instance with variable_names, not {type(rows).__name__}"
        )
    settled: list[Collection[Any]] = []
    for row in rows:
        if len(settled) == MAX_ROWS:
            raise InvalidInputError(
                f"a batch by key holds at most {MAX_ROWS} rows; pass it in parts"
            )
        try:
            # A generator may fill one container again and again.
            settled.append(settled_row(row.copy() if type(row) in (list, dict, set) else row))
        except TypeError as error:
            raise TypeError(f"row {len(settled)}: {error}") from None
    return settled
