"""A call's ``at`` as ticks with their kind. The extension calls these functions by name."""

from collections.abc import Sized
from typing import Any

import numpy as np

from .._instance import arrays, labelled
from .._instance.arrays import Floats
from .._instance.instance import Instance
from .._instance.times import Kind, moment, moments
from .leases import Clock, refuse_dropped_terms


def of_row(at: Any) -> tuple[float, Kind]:
    return moment(at, "at")


def of_batch(rows: Any, at: Any, clock: tuple[Any, ...] | None) -> tuple[Floats, Kind] | None:
    """One time for each row or one for all, or ``None``. With no clock, only `at` counts."""
    if isinstance(rows, Instance) and not Clock(*clock or ()).has_terms:
        refuse_dropped_terms(rows)
    if at is None and clock is None:
        return None
    labels = labelled.row_labels(rows)
    if at is None and isinstance(rows, Instance):
        ticks, kind = rows._time_ticks, rows._time_kind
        return None if ticks is None or kind is None else (ticks, kind)
    if at is None and (at := labelled.row_times(rows)) is None:
        return None
    if _is_one(at):
        one, kind = of_row(at)
        return np.array([one]), kind
    if labels is not None and labelled.is_series(at) and not labels.equals(at.index):
        at = at.iloc[labelled.aligned(_numbered(at), "at", len(labels), labels)]
    ticks, kind = moments(at, "at")
    if hasattr(rows, "shape"):
        arrays.check_length("at", len(ticks), rows.shape[0])
    elif isinstance(rows, Sized):
        arrays.check_length("at", len(ticks), len(rows))
    return ticks, kind


def _is_one(at: object) -> bool:
    return isinstance(at, str) or not np.iterable(at)


def _numbered(series: Any) -> Any:
    """Positions are aligned in place of the times, which would lose their zone on the way."""
    return type(series)(np.arange(len(series)), series.index)
