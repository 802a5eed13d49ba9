"""Frames of pandas, polars and Arrow as tables."""

import datetime
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...._errors import FormatError
from ...._instance import frames
from ...._instance.labelled import is_series
from ..._bytes.grid import MAX_CELL_CHARACTERS
from .source import Source, as_csv


def is_frame(source: object) -> bool:
    return frames.is_frame(source) or is_series(source)


def from_frame(frame: Any) -> Source:
    """pandas' index becomes the first columns, as when the frame is saved."""
    if is_series(frame) or frames.is_pandas(frame):
        data = _pandas_csv(frame.to_frame() if is_series(frame) else frame)
    else:
        data = _arrow_csv(frame)
    if b"\0" in data:
        raise FormatError("a cell of the frame holds a NUL character")
    return Source(data, typed=True)


def _pandas_csv(frame: Any) -> bytes:
    if frame.columns.nlevels > 1:
        raise FormatError("the DataFrame has several levels of columns: select or flatten them")
    if all(name in frame.columns for name in frame.index.names if name):  # set_index(drop=False)
        is_one = frame.index.nlevels == 1
        frame = frame.rename_axis(index=None) if is_one else frame.reset_index(drop=True)
    frame = frame.copy(deep=False)
    for at, dtype in enumerate(frame.dtypes):
        if dtype.name == "float[pyarrow]":  # which pandas would print as a float64
            frame.isetitem(at, frame.iloc[:, at].to_numpy(np.float32, na_value=np.nan))
        elif dtype.kind == "O" and dtype.name not in ("str", "string"):
            frame.isetitem(at, np.array(list(map(_cell, frame.iloc[:, at])), object))
    return bytes(frame.to_csv(lineterminator="\n").encode(errors="replace"))


def _arrow_csv(frame: Any) -> bytes:
    # pandas stores its index as a range, or as the last columns, under made-up names if need be.
    stored = getattr(getattr(frame, "schema", None), "pandas_metadata", None) or {}
    named = zip(frames.labels(frame), frames.columns(frame), strict=True)
    index, columns = stored.get("index_columns", ()), []
    for each in (each for each in index if isinstance(each, dict)):
        if len(numbers := range(each["start"], each["stop"], each["step"])) == len(frame):
            columns.append([each["name"], *numbers])
    for label, column in sorted(named, key=lambda it: it[0] not in index):
        items = frames.items(column)
        times = [item for item in items if isinstance(item, datetime.datetime)]
        if times and all(time.timetz() == datetime.time() for time in times):
            items = [item and item.date() for item in items]
        columns.append(["" if label.startswith("__index_level_") else label, *map(_cell, items)])
    return as_csv(zip(*columns, strict=True))


def _cell(value: Any) -> object:
    """Spell a collection in full, as Python spells a list or a tuple."""
    if isinstance(value, str | bytes):
        return value if isinstance(value, str) else value.decode(errors="backslashreplace")
    if isinstance(value, Collection):
        if len(value) > MAX_CELL_CHARACTERS:
            raise FormatError(f"a cell holds over {MAX_CELL_CHARACTERS:,} names, the limit")
        if any(isinstance(each, Mapping) or _is_missing(each) for each in (value, *value)):
            raise FormatError("a cell holds a mapping, or a list with a gap: give each pair a line")
        items = [int(each) if isinstance(each, np.integer) else each for each in value]
        items = [each if type(each) in (int, tuple) else str(each) for each in items]
        items = sorted(items, key=str) if isinstance(value, set | frozenset) else items
        return repr(tuple(items) if isinstance(value, tuple) else items)
    return None if _is_missing(value) else value


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and value != value)
