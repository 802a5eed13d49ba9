"""Finds the header of a table that may have dates in its title."""

import re

from ...._errors import FormatError
from ..cells.header import Header, find_any_header, find_header
from ..cells.roles import Roles
from ..cells.sheet import Sheet
from ..sources.source import Source

_MAX_TITLE_LINES = 20
_TOP_BYTES = 2**20


def sheet_of(source: Source, role: str, roles: Roles, needs: str) -> Sheet:
    """The header is the first line that names `role` and holds no value, or else the fullest."""
    top, start = source.data[:_TOP_BYTES], 0
    by_shape = find_any_header(top, "," if source.typed else None)
    for _ in range(_MAX_TITLE_LINES):
        if (header := find_header(top[start:], [role], roles, at_least=1)) is None:
            break
        offset = start + header.offset
        line = top[offset:].partition(b"\n")[0]
        is_title = by_shape is not None and offset < by_shape.offset
        if not is_title and not re.search(rb"\b\d{4}\b|\d[:/]\d", line):
            return Sheet(source, Header(offset, header.delimiter), roles)
        start = offset + len(line) + 1
    if by_shape is None:
        raise FormatError(
            f"found no header line: it must name {needs}, separated by commas, semicolons or tabs",
            line=1,
        )
    return Sheet(source, by_shape, roles)
