"""Values that carry labels: mappings, and pandas objects, for which pandas is never imported.

A mapping is always read by key. A Series is read by label where nothing else makes sense: its
labels are names that the other side has too, or its length does not fit. Integer labels may just
be what sorting or filtering left behind, so a Series that fits is read by position, with a warning
if its labels would give something else. The labels 0, 1, 2, ... of a new Series say nothing.
"""

import sys
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np

from .._errors import InvalidInputError, warn_of_input
from . import frames
from .arrays import Integers, as_floats, first_true
from .checks import first_repeat
from .frames import is_frame as is_frame

_BOTH_WAYS = "write .to_dict() to go by label, or .to_numpy() to go by position"
_REQUIRED: Any = object()


def is_series(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), "Series", ()))


def row_labels(values: Any) -> Any:
    """The index of a Series or a DataFrame, unless it says nothing."""
    labelled = (is_series(values) or frames.is_pandas(values)) and not _is_default(values.index)
    return values.index if labelled else None


def row_times(values: Any) -> Any:
    """That index, if it holds datetimes, dates or periods. A period counts from its start."""
    if (labels := row_labels(values)) is None:
        return None
    if labels.inferred_type == "period":
        return labels.to_timestamp()
    is_dated = labels.inferred_type in ("datetime64", "datetime", "date")
    return labels if is_dated or labels.dtype.kind == "M" else None


def column_labels(frame: Any) -> Any:
    """The columns of a DataFrame, unless they say nothing."""
    if frames.is_pandas(frame):
        return None if _is_default(frame.columns) else frame.columns
    return tuple(frames.labels(frame)) if is_frame(frame) else None


def _is_default(labels: Any) -> bool:
    unnamed_numbers = labels.name is None and not are_names(labels)
    return unnamed_numbers and np.array_equal(labels, np.arange(len(labels)))


def are_names(labels: Any) -> bool:
    """Whether these labels are anything but numbers, which could be positions."""
    if isinstance(labels, tuple | list):
        return not all(isinstance(label, int | np.integer) for label in labels)
    return np.asarray(labels).dtype.kind not in "iuf" and labels.inferred_type != "integer"


def as_mapping(values: Any, name: str) -> Any:
    """Return a Series as a dictionary, and anything else as it is."""
    if not is_series(values):
        return values
    _check_distinct(values.index, name)
    return dict(zip(values.index.tolist(), _widened(values).tolist(), strict=True))


def _check_distinct(labels: Any, name: str) -> None:
    if not _are_distinct(labels):
        raise InvalidInputError(f"{name} has the label {first_repeat(_listed(labels))!r} twice")


def _are_distinct(labels: Any) -> bool:
    return len(set(labels)) == len(labels) if isinstance(labels, tuple) else labels.is_unique


def _widened(series: Any) -> Any:
    """pandas would hand out a float32 digit for digit."""
    is_float = series.dtype.kind == "f" and not series.hasnans
    return as_floats(np.asarray(series), "a Series") if is_float else series


def aligned(values: Any, name: str, length: int, keys: Any = None, fill: Any = _REQUIRED) -> Any:
    """Return a mapping's or a Series' values in the order of `keys`, and anything else as it is.

    `keys` labels the `length` places to be filled; by default their positions do. `fill` is for
    the places that get no value, which are otherwise an error.
    """
    if isinstance(values, Mapping) and not hasattr(values, "tocsr"):
        return _by_key(values, name, length, keys, fill)
    # Beside another pandas object, even the default labels can show that two orders differ.
    if not is_series(values) or (_is_default(values.index) and not hasattr(keys, "get_indexer")):
        return values
    array = np.asarray(_widened(values))
    order = order_by_label(values.index, array, name, length, keys, fill is not _REQUIRED)
    if order is None:
        return array
    return array[order] if (order >= 0).all() else np.append(array, [fill])[order]


def keys_for(values: Any, *candidates: Any) -> Any:
    """Of several ways to label the same places, the first that `values` has a label of."""
    given = [each for each in candidates if each is not None]
    labels = values if isinstance(values, Mapping) else row_labels(values)
    if len(given) > 1 and labels is not None:
        given.sort(key=set(labels).isdisjoint)
    return given[0] if given else None


def _listed(keys: Any) -> list[Any]:
    return list(keys.tolist() if hasattr(keys, "tolist") else keys)


def _by_key(values: Mapping[Any, Any], name: str, length: int, keys: Any, fill: Any) -> list[Any]:
    by_index = keys is None or (isinstance(keys, tuple) and not are_names(list(values)))
    keys = range(length) if by_index else _listed(keys)
    known = set(keys)
    # A table that has every key may well have more.
    if by_index or not known.issubset(values):
        for key in values:
            if key not in known or (by_index and isinstance(key, bool | np.bool_)):
                raise InvalidInputError(f"{name} has the unknown key {key!r}")
    for key in keys if fill is _REQUIRED else ():
        if key not in values:
            raise InvalidInputError(f"{name} has no value for {key!r}")
    return [values.get(key, fill) for key in keys]


def order_by_label(
    labels: Any, values: Any, name: str, length: int, keys: Any, partial: bool
) -> Integers | None:
    """Return the position in `labels` of each key, or None if positions are to be used instead.

    `values` has an item for each label. If `partial`, a key may have no label, and gets -1.
    """
    named, fits = are_names(labels), len(labels) == length
    by_index = keys is None or are_names(keys) != named
    if by_index and (named or len(labels) > length):
        return None
    keys = np.arange(length) if by_index else keys
    if fits:
        wanted = _listed(keys)
        if _listed(labels) == wanted or not _are_distinct(labels) or len(set(wanted)) < length:
            return None
    _check_distinct(labels, name)
    if isinstance(labels, tuple):
        position_of = {label: at for at, label in enumerate(labels)}
        order: Integers = np.array([position_of.get(key, -1) for key in keys], np.int64)
    else:
        order = labels.get_indexer(list(keys) if isinstance(keys, tuple) else keys)
    unused = np.setdiff1d(np.arange(len(labels)), order)
    missing = first_true(order < 0)
    if missing is None or (partial and not len(unused)):
        if named or not fits:
            return order
        if not np.array_equal(values[order], values):
            warn_of_input(f"{name} is read by position, not by its labels: {_BOTH_WAYS}")
        return None
    if partial:
        fault = f"its label {_listed(labels)[unused[0]]!r} is unknown"
    else:
        fault = f"it has no label {_listed(keys)[missing]!r}"
    if not fits:
        raise InvalidInputError(f"{name} has length {len(labels)}, not {length}, and {fault}")
    if named and len(unused) < length:
        warn_of_input(f"{name} is read by position, since {fault}: {_BOTH_WAYS}")
    return None


def row_by_key(series: Any, known: Container[Any]) -> dict[Any, Any] | list[Any]:
    """Return a Series that is a row as ``{key: coefficient}``, or as its keys."""
    return row_of_series(series, known.__contains__)


def row_of_series(series: Any, is_variable: Callable[[Any], bool]) -> dict[Any, Any] | list[Any]:
    """Decide whether a row's variables are the values of a Series or its labels."""

    def are_variables(items: list[Any]) -> bool:
        return all(map(is_variable, items)) and len(set(items)) == len(items)

    labels, values = series.index.tolist(), series.tolist()
    if not all(isinstance(value, int | float) or hasattr(value, "__float__") for value in values):
        return list(values)
    by_position, unlabelled = are_variables(values), _is_default(series.index)
    if by_position:
        same = labels == values and values in ([], [1])
        if not (unlabelled or same) and are_variables(labels):
            warn_of_input(
                "the values of this Series are taken as the row's variables, but its labels could "
                "be: write .to_dict() for {variable: coefficient}, or .to_numpy() for the values"
            )
        elif series.name is None and len(labels) and are_names(series.index):
            warn_of_input(
                "the values of this Series are taken as the row's variables, since its labels are "
                "not: write .to_dict() for a NamedCIP, or .to_numpy() for the values"
            )
        return list(values)
    # A column of variables with a mistake in it must not pass for coefficients.
    named = are_names(series.index)
    is_column = unlabelled or (isinstance(series.name, str) and series.index.name is None)
    if is_column and not named and all(value % 1 == 0 for value in values) and set(values) - {0, 1}:
        if not are_variables(labels):
            return list(values)
        fault = next((value for value in values if not is_variable(value)), None)
        cause = "one is repeated" if fault is None else f"{fault!r} is unknown or out of range"
        raise InvalidInputError(
            f"the values of this Series are not a row's variables, since {cause}; "
            "write .to_dict() if its labels are the variables, or mend what .to_numpy() gives"
        )
    if named or are_variables(labels):
        return dict(as_mapping(series, "the row"))
    return list(values)
