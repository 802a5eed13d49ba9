"""A table's content. Workbooks and DataFrames become CSV, so that one reader serves all three."""

import sys
from typing import Any, NamedTuple

from ...._errors import FormatError

# Stands for a line break within a cell of a workbook, so that lines are numbered as its rows are.
CELL_BREAK = "\u2028"


class Source(NamedTuple):
    data: bytes
    # Whether the cells had types: then a point is a decimal mark, and no name is escaped.
    typed: bool = False


def is_frame(source: object) -> bool:
    # Whoever holds a DataFrame has imported pandas.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def from_frame(frame: Any) -> Source:
    """The index becomes the first columns, as when the frame is saved."""
    if getattr(frame, "columns", frame.index[:0].to_flat_index()).nlevels > 1:
        raise FormatError("the DataFrame has several levels of columns: select or flatten them")
    if frame.index.nlevels > 1 and not any(frame.index.names):
        frame = frame.reset_index(drop=True)
    elif frame.ndim == 2 and all(name in frame.columns for name in frame.index.names if name):
        frame = frame.rename_axis(index=[None] * frame.index.nlevels)  # set_index(drop=False)
        frame = frame.reset_index(drop=True) if frame.index.nlevels > 1 else frame
    text = frame.to_csv(lineterminator="\n")
    if "\0" in text:
        raise FormatError("a cell of the DataFrame holds a NUL character")
    return Source(text.encode(errors="replace"), typed=True)
