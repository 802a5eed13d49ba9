"""Finds a table's header below any title, and the delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from ..._bytes.text import leading_lines
from .roles import Roles

KEY_ROLES = ("constraint", "variable")

_DELIMITERS = ",;\t|"
_TOP_BYTES = 2**20
_SAMPLE_LINES = 60
_DECLARED_DELIMITER = re.compile(rb'"?sep=([,;\t|])"?\n')


class Header(NamedTuple):
    offset: int
    delimiter: str


def find_header(
    data: bytes, required: Iterable[str], roles: Roles, at_least: int = 2
) -> Header | None:
    """Find the first line that names the `required` roles, and `at_least` so many in all."""
    for offset, line in leading_lines(data[:_TOP_BYTES]):
        text = line.decode(errors="replace").strip("\n")
        for delimiter in _DELIMITERS:
            if delimiter in text and (cells := _cells(text, delimiter)):
                named = roles.assign(cells).keys() - {"skip"}
                if len(named) >= at_least and named.issuperset(required):
                    return Header(offset, delimiter)
    return None


def find_any_header(data: bytes, known_delimiter: str | None = None) -> Header | None:
    """Find a header by its shape alone: the first line that is about as full as any."""
    offset, delimiters = 0, known_delimiter or _DELIMITERS
    if declared := _DECLARED_DELIMITER.match(data):
        offset, delimiters = declared.end(), declared[1].decode()
    lines: dict[int, str] = {}
    for line in islice(io.BytesIO(data[offset : offset + _TOP_BYTES]), 100 * _SAMPLE_LINES):
        if len(lines) < _SAMPLE_LINES and line.strip(b",;\t| \n") and not _is_remark(line):
            lines[offset] = line.decode(errors="replace").strip("\n")
        offset += len(line)
    # Commas come last, so that they lose a tie: they may be decimal marks.
    splits = {
        delimiter: [_cells(line, delimiter) for line in lines.values()]
        for delimiter in reversed(delimiters)
    }
    delimiter = max(splits, key=lambda delimiter: _regularity(splits[delimiter]))
    if not _regularity(splits[delimiter])[0]:
        return None
    filled = [sum(map(bool, cells)) for cells in splits[delimiter]]
    for offset, cells, count in zip(lines, splits[delimiter], filled, strict=True):
        is_title = count == 1 and (len(cells) == 1 or cells[0])
        # Neither an index nor the names need a header, at either end of the line.
        has_index = count > 1 and not cells[0] and (all(cells[2:]) or all(cells[1:-1]))
        if count + has_index >= max(filled) - 1 and not is_title:
            return Header(offset, delimiter)
    return None


def _is_remark(line: bytes) -> bool:
    return re.match(rb"#[^,;\t|]*\w", line) is not None


def _regularity(records: list[list[str]]) -> tuple[int, int]:
    """Return how many records are divided, and how many of them share a width."""
    widths = Counter(len(cells) for cells in records if len(cells) > 1)
    return widths.total(), max(widths.values(), default=0)


def _cells(line: str, delimiter: str) -> list[str]:
    line = line if delimiter == "\t" else line.replace("\t", " ")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return list(map(str.strip, cells)) if any(cells) else []
