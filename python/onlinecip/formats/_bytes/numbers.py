"""Numbers as text: exact when written, and as spreadsheets spell them when read."""

import re

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_NONZERO = re.compile(r"[^eE]*[1-9]")


def shortest(value: float) -> int | float:
    """Return `value` as the type that prints exactly and without a needless ``.0``."""
    return int(value) if value.is_integer() and abs(value) < 1e16 else value


def to_float(text: str) -> float:
    """Like ``float``, but raise ValueError for a number so small that it would read as 0."""
    value = float(text)
    if value == 0 and _NONZERO.match(text):
        raise ValueError(f"{text[:40]} is too small")
    return value


def ambiguous_mark(text: str) -> str | None:
    """Return the mark in a number like ``1,234``, which may be decimal or group thousands."""
    match = _AMBIGUOUS.fullmatch(text)
    return match[1] if match else None


def decimal_mark(text: str) -> str | None:
    """Return the decimal mark that this number shows its writer to use, if it does."""
    if ambiguous_mark(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        return grouped[2] or {".": ",", ",": "."}.get(grouped[1])
    if _PLAIN.fullmatch(text):
        return next((mark for mark in ".," if mark in text), None)
    return None


def parse(text: str, mark: str | None) -> float:
    """Read a number whose decimal mark is `mark`. Raise ValueError if it is not one."""
    if grouped := _GROUPED.fullmatch(text):
        text = text if grouped[1] == mark else text.replace(grouped[1], "")
    elif not _PLAIN.fullmatch(text):
        raise ValueError(text)
    return to_float(text.replace(",", "."))
