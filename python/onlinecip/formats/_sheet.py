"""Delimited text as spreadsheets save it: finds the header, and reads cells and numbers."""

import csv
import io
import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from .._errors import FormatError
from . import _numbers
from ._text import decode, excerpt, leading_lines, line_at, plain_spaces

# Spellings are compared in lower case, without spaces or punctuation.
_SPELLINGS = {
    "constraint": "constraint constraints constraintname constraintid row element",
    "variable": "variable variables variablename variableid var column col set name",
    "coefficient": "coefficient coefficients coef coeff value",
    "rhs": "rhs righthandside demand",
    "cost": "cost costs unitcost price",
    "upper_bound": "upperbound upperbounds upper ub bound",
    "amount": "amount amounts",
    "note": "note notes comment comments description",
}
_COLUMN_OF_SPELLING = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_NUMERIC_COLUMNS = ("coefficient", "rhs", "cost", "upper_bound", "amount")
_NUMBER_LIKE = re.compile(r"\W{0,2}\d[\d\s.,']*+(?:[eE][+-]?\d+)?\W?")
_ASCII_SIGNS = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
_MAX_COLUMNS = 2**14  # as many as Excel has
_MAX_KNOWN_NUMBERS = 100_000
_DELIMITERS = ",;\t|"


class Header(NamedTuple):
    offset: int
    delimiter: str


def find_header(data: bytes, required: set[str]) -> Header | None:
    """Find the first line that names the `required` columns, and at least two in all."""
    for offset, line in leading_lines(data):
        text = line.decode(errors="replace").strip("\n")
        for delimiter in _DELIMITERS:
            if delimiter in text:
                cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
                columns = {_column_named(cell) for cell in cells} - {None}
                if len(columns) >= 2 and required <= columns:
                    return Header(offset, delimiter)
    return None


def _column_named(cell: str) -> str | None:
    return _COLUMN_OF_SPELLING.get(re.sub(r"[\W_]", "", cell.lower()))


class Sheet:
    """A table with the `required` columns and any of the `optional` ones."""

    def __init__(self, data: bytes, required: list[str], optional: list[str]) -> None:
        self._allowed = required + optional
        header = find_header(data, set(required))
        if header is None:
            raise FormatError(
                f"found no header line: it must name {' and '.join(required)}, and may name "
                f"{', '.join(optional)}, separated by commas, semicolons or tabs",
                line=1,
            )
        self._delimiter = header.delimiter
        self._header_line = line_at(data, header.offset)
        self._body = plain_spaces(data[header.offset :])
        decode(self._body, self._header_line)
        self._header = next(self._lines())[1]
        self.columns: dict[str, int] = {}
        self._unknown: list[int] = []
        self._known_numbers: dict[str, float] = {}
        if len(self._header) > _MAX_COLUMNS:
            raise FormatError(f"the header has over {_MAX_COLUMNS} columns", line=self._header_line)
        for position, cell in enumerate(self._header):
            self._add_column(position, cell)
        # The header was found by the start of its line, and may read otherwise as a whole.
        if missing := set(required) - set(self.columns):
            message = f"the header has no {min(missing)} column; check its quotes"
            raise FormatError(message, line=self._header_line)

    def _add_column(self, position: int, cell: str) -> None:
        column = _column_named(cell)
        if not cell or column == "note" or cell.startswith(("#", "Unnamed: ")):
            return
        if column not in self._allowed:
            words = re.findall(r"[a-z]+", cell.lower())
            if any(get_close_matches(word, _NUMERIC_COLUMNS, cutoff=0.8) for word in words):
                raise self._unknown_column(position)
            self._unknown.append(position)
            return
        if column in self.columns:
            both = f"{excerpt(self._header[self.columns[column]])} and {excerpt(cell)}"
            raise FormatError(f"columns {both} both mean {column}", line=self._header_line)
        self.columns[column] = position

    def _unknown_column(self, position: int) -> FormatError:
        return FormatError(
            f"unknown column {excerpt(self._header[position])}: use {', '.join(self._allowed)}, "
            "or start its name with # to skip it",
            line=self._header_line,
        )

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        stream = io.TextIOWrapper(io.BytesIO(self._body), encoding="utf-8", newline="")
        # Strict parsing catches an unclosed quote, which would swallow the rest of the file.
        reader = csv.reader(stream, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        line = self._header_line
        try:
            for cells in reader:
                yield line, [unicodedata.normalize("NFC", cell.strip()) for cell in cells]
                line = self._header_line + reader.line_num
        except csv.Error as error:
            message = f"a quote is unclosed or misplaced, or a cell is too long: {error}"
            raise FormatError(message, line=line) from None

    def records(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield the number and the cells of each line that holds data."""
        width = max(self.columns.values()) + 1
        # An unnamed first column is the row index of pandas or R.
        unnamed = [at for at, cell in enumerate(self._header) if at and not cell]
        for line, cells in self._lines():
            if not any(cells) or cells == self._header:
                continue
            if len(cells) < width:
                if cells[0].startswith("#"):
                    continue
                message = f"expected {width} cells, found {len(cells)}: {excerpt(cells)}"
                raise FormatError(message, line=line)
            nameless = unnamed[: bisect_left(unnamed, len(cells))]
            if any(cells[len(self._header) :]) or any(cells[at] for at in nameless):
                message = "a cell has no column name: name it, or quote a value that holds"
                raise FormatError(f"{message} {self._delimiter!r}", line=line)
            # An unknown column of text is a remark; one of numbers may be part of the program.
            for at in self._unknown[: bisect_left(self._unknown, len(cells))]:
                if _NUMBER_LIKE.fullmatch(cells[at]):
                    raise self._unknown_column(at)
            yield line, {column: cells[at] for column, at in self.columns.items()}

    def number(self, cell: str, column: str, line: int) -> float:
        """Read a number with either decimal mark, and with or without thousands separators."""
        if cell.isdecimal():
            return float(cell)
        if (value := self._known_numbers.get(cell)) is None:
            value = self._parse_number(cell, column, line)
            if len(self._known_numbers) < _MAX_KNOWN_NUMBERS:
                self._known_numbers[cell] = value
        return value

    def _parse_number(self, cell: str, column: str, line: int) -> float:
        text = _plain_digits(cell)
        mark = _numbers.decimal_mark(text)
        if own_mark := _numbers.ambiguous_mark(text):
            mark = self._settle_mark(own_mark)
            if mark is None:
                raise FormatError(
                    f"{column} {text!r} is ambiguous: write {text.replace(own_mark, '')} "
                    f"for thousands, or {text}0 for a decimal",
                    line=line,
                )
        try:
            return _numbers.parse(text, mark)
        except ValueError:
            message = f"{column} must be a plain number in range, not {excerpt(cell)}"
            raise FormatError(message if cell else f"the {column} is blank", line=line) from None

    def _settle_mark(self, own_mark: str) -> str | None:
        if len(self._decimal_marks) == 1:
            return next(iter(self._decimal_marks))
        # Semicolons are the sign of a locale in which a point may group thousands.
        if not self._decimal_marks and own_mark == "." and self._delimiter != ";":
            return "."
        return None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that the table's unambiguous numbers use."""
        cells = {row.get(column, "") for _, row in self.records() for column in _NUMERIC_COLUMNS}
        return {mark for cell in cells if (mark := _numbers.decimal_mark(_plain_digits(cell)))}


def _plain_digits(cell: str) -> str:
    return re.sub(r"\s", " ", cell).translate(_ASCII_SIGNS)
