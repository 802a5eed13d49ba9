"""Whether a call asks for the same as one that a store has recorded."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._instance.arrays import Floats, as_floats


def is_same_call(kind: str, kept: Sequence[Any], new_kind: str, given: Sequence[Any]) -> bool:
    """The order within a row does not count: that of a set differs by process."""
    if kind == new_kind == "variables":
        order = {key: at for at, key in enumerate(given[0])}
        if order.keys() != set(kept[0]):
            return False
        given = [[column[order[key]] for key in kept[0]] for column in given]
    if kind == new_kind and kind in ("variable", "variables"):  # keys are no numbers to round
        return bool(kept[0] == given[0]) and _alike(kept[1:], given[1:])
    old, new = _normal(kind, kept), _normal(new_kind, given)
    return old[0] == new[0] and _alike(old, new)


def same_numbers(kept: Floats, given: Floats) -> Any:
    """Earlier releases took a float32 at its exact value, and this one as its short decimal."""
    with np.errstate(over="ignore"):
        narrow = kept.astype(np.float32)
    return (kept == given) | ((kept == narrow) & (as_floats(narrow, "numbers") == given))


def _normal(kind: str, arguments: Sequence[Any]) -> list[Any]:
    """A row without a time is of another kind once the solver has a clock, yet the same call."""
    if kind in ("row", "timed_row"):
        indices, coefficients, rhs = arguments[:3]
        at = arguments[3] if kind == "timed_row" else None
        pairs = sorted(zip(indices, coefficients or [1.0] * len(indices), strict=True))
        return ["row", pairs, rhs, _exact(at)]
    if kind in ("batch", "joint", "timed_batch"):
        indptr, indices, coefficients, demands = map(np.asarray, arguments[:4])
        at, joint = arguments[4:] or (None, kind == "joint")
        order = np.lexsort((indices, np.repeat(np.arange(len(demands)), np.diff(indptr))))
        times = at and (np.broadcast_to(at[0], len(demands)), at[1])
        structure = indptr.tolist(), indices[order].tolist()
        return ["batch", *structure, coefficients[order], demands, _exact(times), joint]
    return [kind, *arguments]


def _exact(at: Any) -> Any:
    return at and (np.asarray(at[0], np.float64).tobytes(), at[1])


def _alike(kept: Any, given: Any) -> bool:
    if isinstance(kept, list | tuple) and isinstance(given, list | tuple):
        return len(kept) == len(given) and all(map(_alike, kept, given))
    if type(kept) is not np.ndarray and kept == given:
        return True
    if isinstance(kept, float | np.ndarray) and isinstance(given, float | np.ndarray):
        kept, given = (np.array(each, np.float64, ndmin=1) for each in (kept, given))
        return kept.shape == given.shape and bool(same_numbers(kept, given).all())
    return False
