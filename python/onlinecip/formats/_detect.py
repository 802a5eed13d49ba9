"""Tells a file's format from its name and its content."""

import re
from pathlib import PurePath

from .._errors import FormatError, InvalidInputError
from ._compression import MODULE_OF_SUFFIX
from ._set_cover import LAYOUTS
from ._sheet import find_header
from ._table import KEY_COLUMNS
from ._text import leading_lines, plain_spaces

FORMATS = ("jsonl", "orlib", "rail", "sc", "hs", "ds", "mps", "lp", "csv", "tsv")
"""The values of ``format=`` in `read`."""

_FORMAT_OF_SUFFIX = {f".{name}": name for name in FORMATS} | {
    ".ndjson": "jsonl",
    ".scp": "orlib",
    ".hgr": "hs",
    ".gr": "ds",
}
_SIGNATURES = {
    "jsonl": rb"\{\s*(?:[\"']|$)",
    "hs": rb"p\s+hs\b",
    "ds": rb"p\s+ds\b",
    "mps": rb"ROWS\s*$|OBJSENSE\b",
    "lp": rb"(?:min|max)(?:imi[sz]e|imum)?\s*(?:$|\\|\w*\s*:)|subject\s+to\b",
}
_SIGNATURE = re.compile(
    b"|".join(b"(?P<%s>%s)" % (name.encode(), text) for name, text in _SIGNATURES.items()),
    re.IGNORECASE,
)
_NUMERIC_LINE = re.compile(rb"\d[\d.e+]*\s+\d|\d+$")
_MAX_NUMERIC_TITLE_LINES = 20
_TOP_BYTES = 2**20


def check_format(format: str) -> str:
    """Return the name in `FORMATS` that `format` stands for."""
    if not isinstance(format, str):
        raise TypeError(f"format must be a string, not {type(format).__name__}")
    if (known := _FORMAT_OF_SUFFIX.get("." + format.lower().lstrip("."))) is None:
        raise InvalidInputError(f"unknown format {format!r}: choose from {', '.join(FORMATS)}")
    return known


def split_name(name: str | None) -> tuple[PurePath, str | None]:
    """Split a file name, in lower case, from its compression suffix."""
    path = PurePath((name or "").lower())
    return (PurePath(path.stem), path.suffix) if path.suffix in MODULE_OF_SUFFIX else (path, None)


def format_of_name(name: str | None) -> str | None:
    path, _ = split_name(name)
    if path.suffix in _FORMAT_OF_SUFFIX:
        return _FORMAT_OF_SUFFIX[path.suffix]
    if re.match(r"rail\d", path.name):
        return "rail"
    return "orlib" if path.name.startswith("scp") else None


def format_of_content(data: bytes, hint: str | None) -> str | None:
    """Return the format that the first lines show, or None for any layout of ``m n``."""
    top = data[:_TOP_BYTES]
    signed, numeric_lines = None, 0
    for offset, line in leading_lines(top):
        text = plain_spaces(line).strip()
        if match := _SIGNATURE.match(text):
            signed = match.lastgroup
        numeric_lines += _NUMERIC_LINE.match(text) is not None
        if signed not in (None, "lp") or numeric_lines > _MAX_NUMERIC_TITLE_LINES:
            top = top[:offset]
            break
        if signed:
            break
    # A table's title may read like the start of an LP file, so its header is looked for first.
    if find_header(top, set(KEY_COLUMNS)):
        return "csv"
    if signed:
        return signed
    # Without their headers, these three are bare numbers too; their parsers say what is missing.
    if hint in ("hs", "ds", "tsv") or (hint and hint not in LAYOUTS and not numeric_lines):
        return hint
    if numeric_lines or hint:
        return None
    raise FormatError(
        "the format is not recognised: a table needs a header with 'constraint' and 'variable'; "
        f"otherwise pass format= (--format), one of {', '.join(FORMATS)}",
        line=1,
    )
