"""The set-cover formats: OR-Library, ``.sc`` and PACE. The parsers themselves are native."""

import re
from collections.abc import Iterator

import numpy as np

from ..._errors import FormatError
from ..._instance.columns import columns_of
from ..._instance.instance import Instance, first_true
from ..._limits import MAX_MAGNITUDE, MIN_MAGNITUDE
from ..._native import parse_set_cover
from .._bytes.numbers import shortest
from .._bytes.text import leading_lines, line_at
from .number_lists import max_count

# These three all start with "m n", so only parsing tells them apart.
LAYOUTS = {"orlib": "OR-Library by row", "rail": "OR-Library by column", "sc": ".sc column lists"}

_START_OF_DATA = re.compile(
    rb"\s*(?:p\s+(?:[hd]s|t[dw]|vc|edges?|col)\b|\d[\d\s.eE+]*(?:#|$))", re.IGNORECASE
)
_NUMBERS_PER_LINE = 12


def read(data: bytes, format: str) -> Instance:
    """Parse `data` as one of `LAYOUTS`, ``sc1``, ``hs`` or ``ds``."""
    try:
        costs, indptr, indices = parse_set_cover(
            without_title(data), format, max_count(data), MIN_MAGNITUDE, MAX_MAGNITUDE
        )
    except ValueError as error:
        message, line = error.args
        raise FormatError(message, line=line) from None
    arrays = costs, np.ones(len(costs)), indptr, indices, np.ones(len(indices))
    return Instance._unchecked(*arrays, np.ones(len(indptr) - 1), None, None, int(format != "sc"))


def start_of_data(data: bytes) -> int:
    """Return the offset of the header, below any title."""
    for offset, line in leading_lines(data):
        if _START_OF_DATA.match(line):
            return offset
        if re.match(rb"\s*[+-]?\d\S*\s+[+-]?\d", line):
            break  # a damaged header, which the parser reports
    return 0


def without_title(data: bytes) -> bytes:
    """Blank out the lines above the header, keeping the line numbers."""
    offset = start_of_data(data)
    return b"\n" * (line_at(data, offset) - 1) + data[offset:] if offset else data


def _header(instance: Instance) -> str:
    """Check that OR-Library can hold `instance`, and return its first line."""
    if (bad := first_true(instance.coefficients != 1)) is not None:
        row = instance._row_label(instance._entry_rows()[bad])
        fault = f"{row} has coefficient {instance.coefficients[bad]}"
    elif (bad := first_true(instance.rhs != 1)) is not None:
        fault = f"{instance._row_label(bad)} has rhs {instance.rhs[bad]}"
    elif (bad := first_true(instance.upper_bounds != 1)) is not None:
        fault = f"{instance._variable_label(bad)} has upper bound {instance.upper_bounds[bad]}"
    else:
        return f"{instance.n_constraints} {instance.n_variables}\n"
    rule = "in OR-Library files every coefficient, rhs and upper bound is 1"
    raise FormatError(f"{fault}, but {rule}: write .jsonl or .mps")


def write_orlib(instance: Instance) -> Iterator[str]:
    yield _header(instance)
    yield from _wrapped([shortest(cost) for cost in instance.costs.tolist()])
    for row in instance:
        yield f"{len(row.indices)}\n"
        yield from _wrapped((row.indices + 1).tolist())


def write_rail(instance: Instance) -> Iterator[str]:
    yield _header(instance)
    for cost, (rows, _) in zip(instance.costs.tolist(), columns_of(instance), strict=True):
        yield " ".join(map(str, [shortest(cost), len(rows), *(row + 1 for row in rows)])) + "\n"


def _wrapped(numbers: list[float]) -> Iterator[str]:
    for start in range(0, len(numbers), _NUMBERS_PER_LINE):
        yield " ".join(map(str, numbers[start : start + _NUMBERS_PER_LINE])) + "\n"
