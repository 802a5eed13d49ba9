"""Checks on MPS text before HiGHS reads it: HiGHS skips some faults, and places none."""

import re
from collections import defaultdict

import numpy as np

from ..._errors import FormatError
from ..._instance.instance import Integers
from .._bytes.grid import Grid, Mask, split_words

MAXIMISED = "not a covering program: the objective is maximised"

_SECTIONS = {"NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_UNSUPPORTED_SECTIONS = {
    *("OBJNAME", "OBJSENCE", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS", "INDICATORS"),
    *("SOS", "SETS", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "GENCONS"),
    *("PWLOBJ", "PWLNAM", "PWLCON"),
}
KEYWORDS = _SECTIONS | _UNSUPPORTED_SECTIONS
_TAKE_ARGUMENTS = {"NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION"}
_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?|inf|infinity)", re.I | re.A)
_VALUED_BOUNDS = {"UP", "LO", "FX", "UI", "LI"}
_SPACES = "; fixed-format MPS with spaces in names is not read: replace them, or write free MPS"
_MAX_SECTIONS = 1000


def checked(data: bytes) -> bytes:
    """Refuse what HiGHS would misread, and return the text for it to read."""
    grid = split_words(data)
    is_number = ~np.isnan(grid.plain_values())
    is_row = np.zeros(len(grid.cells), dtype=bool)
    marker = grid.cells.index("'MARKER'") if "'MARKER'" in grid.cells else -1
    set_of_section: dict[str, int] = {}
    edits: dict[int, bytes] = {}
    for section, lines in _sections(grid):
        if section == "OBJSENSE":
            _check_sense(lines)
        elif section == "ROWS":
            _check_rows(lines)
            is_row[lines.column(1)] = True
        elif section == "COLUMNS":
            lines = lines.select(lines.column(1) != marker)
            _check_pairs(lines, np.ones(len(lines), dtype=np.int64), is_row, is_number)
        elif section in ("RHS", "RANGES"):
            named = lines.widths % 2  # the name of the set is optional
            _check_pairs(lines, named, is_row, is_number)
            _check_one_set(lines.select(named == 1), 0, section, set_of_section)
        elif section == "BOUNDS":
            valued = lines.select(lines.spelled(lines.column(0), _VALUED_BOUNDS))
            valued.refuse(~np.isin(valued.widths, (3, 4)), "expected a column's bound")
            _check_numbers(valued, valued.widths - 1, is_number)
            _check_one_set(lines.select(lines.widths == 4), 1, section, set_of_section)
            edits |= _binaries_with_bounds(lines, valued)
    if not edits:
        return data
    return b"\n".join(edits.get(at, line) for at, line in enumerate(data.split(b"\n"), 1))


def _sections(grid: Grid) -> list[tuple[str, Grid]]:
    """Return each section's keyword and lines, having checked the frame of the file."""
    first_words = grid.column(0)
    candidates = (grid.widths == 1) | grid.spelled(first_words, _TAKE_ARGUMENTS)
    candidates[candidates] = grid.spelled(first_words[candidates], KEYWORDS)
    keywords = [""]
    starts: list[int] = []
    for record in np.flatnonzero(candidates).tolist():
        keyword, *arguments = map(str.upper, grid.record(record))
        if keyword == "NAME" and arguments and keywords[-1] not in ("", "OBJSENSE"):
            continue
        if keyword in _UNSUPPORTED_SECTIONS:
            raise grid.error(record, f"the {keyword} section is not supported")
        if len(starts) == _MAX_SECTIONS:
            raise grid.error(record, f"the file has over {_MAX_SECTIONS} sections")
        if keyword == "ENDATA" and record + 1 < len(grid):
            raise grid.error(record + 1, "the file goes on after ENDATA")
        keywords.append(keyword)
        starts.append(record)
    if keywords[-1] != "ENDATA":
        line = int(grid.lines[-1]) if len(grid) else 1
        raise FormatError("the file ends without ENDATA: it is truncated", line=line)
    parts = zip(keywords[1:], starts, starts[1:], strict=False)
    # The sense may stand on the line of its keyword.
    return [(word, grid.select(slice(at + (word != "OBJSENSE"), end))) for word, at, end in parts]


def _check_sense(lines: Grid) -> None:
    words = lines.column((np.arange(len(lines)) == 0).astype(np.int64))
    senses = np.array([word[:3].upper() for word in lines.texts(words)])
    lines.refuse(senses == "MAX", MAXIMISED)
    lines.refuse((senses != "MIN") & (words > 0), "unknown objective sense {}", words)


def _check_rows(lines: Grid) -> None:
    kinds = lines.column(0)
    known = [id for id in lines.distinct(kinds).tolist() if lines.cells[id] in ("N", "G", "L", "E")]
    fault = "expected N, G, L or E and a row name without spaces"
    lines.refuse(lines.widths > 2, fault + _SPACES)
    lines.refuse((lines.widths < 2) | ~np.isin(kinds, known), fault)


def _check_pairs(lines: Grid, first: Integers, is_row: Mask, is_number: Mask) -> None:
    """Check the one or two pairs of a row and a number that start at `first` on each line."""
    counts = lines.widths - first
    fault = "expected one or two pairs of a name, without spaces, and a number"
    lines.refuse(counts < 2, fault)
    lines.refuse((counts != 2) & (counts != 4), fault + _SPACES)
    for part, start in ((lines, first), (lines.select(counts == 4), first[counts == 4] + 2)):
        _check_numbers(part, start + 1, is_number)
        # An unknown row sends HiGHS to its fixed-column parser, which may never return.
        part.refuse(~is_row[rows := part.column(start)], "row {} is not in ROWS", rows)


def _check_numbers(lines: Grid, positions: Integers, is_number: Mask) -> None:
    ids = lines.column(positions)
    odd = [
        id for id in lines.distinct(ids[~is_number[ids]]) if not _NUMBER.fullmatch(lines.cells[id])
    ]
    lines.refuse(np.isin(ids, odd), "expected a number, found {}", ids)


def _check_one_set(lines: Grid, position: int, section: str, first: dict[str, int]) -> None:
    """Several sets are alternatives, which HiGHS would merge."""
    if len(names := lines.column(position)):
        is_other = names != first.setdefault(section, names[0])
        lines.refuse(is_other, f"{{}} is a second {section} set: keep one", names)


def _binaries_with_bounds(lines: Grid, valued: Grid) -> dict[int, bytes]:
    """Return new text, by line, for the columns that are declared binary and also bounded.

    Gurobi writes a binary that is already open as FX and BV, of which HiGHS takes only the first.
    """
    binary = lines.select(lines.spelled(lines.column(0), {"BV"}))
    binaries = binary.column(np.minimum(binary.widths - 1, 2))
    bounded = valued.column(valued.widths - 2)
    limits: dict[str, list[float]] = defaultdict(lambda: [0.0, 1.0])
    edits = {}
    for record in np.flatnonzero(np.isin(bounded, binaries)).tolist():
        kind, *_, column, number = valued.record(record)
        value, limit = float(number.lower().replace("d", "e")), limits[column]
        if kind in ("LO", "LI", "FX"):
            limit[0] = max(limit[0], value)
        if kind in ("UP", "UI", "FX"):
            limit[1] = min(limit[1], value)
        edits[int(valued.lines[record])] = b""
    for record in np.flatnonzero(np.isin(binaries, bounded)).tolist():
        start = " ".join(binary.record(record)[1:3])
        lower, upper = limits[binary.cells[binaries[record]]]
        edits[int(binary.lines[record])] = f" LI {start} {lower}\n UI {start} {upper}".encode()
    return edits
