"""Excel workbooks, read and written by openpyxl."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ...._errors import FormatError
from ...._extras import import_extra
from ..._bytes.text import excerpt
from .source import CELL_BREAK, Source

MAX_ROWS = 2**20
MAX_CELLS = 2**25
MAX_BYTES = 2**29
# Parsing XML is slow, so the parts of a workbook may expand far less than other files.
ALWAYS_ALLOWED_BYTES = 2**22
MAX_EXPANSION = 50

_MAX_CELL_CHARACTERS = 32_767
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_NOT_XML_TEXT = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def read_sheets(data: bytes, name: str | None) -> dict[str, Source]:
    """Return the sheet of this name, or else all that are visible and hold anything."""
    openpyxl = import_extra("openpyxl", "reading .xlsx files")
    with _damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_archive(archive)
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        titles = [sheet.title for sheet in book.worksheets]
        if name is not None and name not in titles:
            known = ", ".join(map(excerpt, titles))
            raise FormatError(f"the workbook has no sheet {excerpt(name)}, only {known}")
        sources, cells_left = {}, MAX_CELLS
        for sheet in book.worksheets:
            if sheet.title == name or (name is None and sheet.sheet_state == "visible"):
                _refuse_uncalculated(archive.read(sheet._worksheet_path), sheet.title)
                text, cells_left = _as_csv(sheet, cells_left)
                if text.strip(",\n"):
                    sources[sheet.title] = Source(text.encode(errors="replace"), typed=True)
    if not sources:
        raise FormatError("the workbook is empty" if name is None else "the sheet is empty")
    return sources


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
            yield
    except (FormatError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise FormatError(f"the workbook is truncated or damaged: {excerpt(error)}") from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    inflated = (part for part in parts if part.file_size > MAX_EXPANSION * part.compress_size)
    if (
        sum(part.file_size for part in parts) > MAX_BYTES
        or sum(part.file_size for part in inflated) > ALWAYS_ALLOWED_BYTES
    ):
        raise FormatError(
            f"the workbook expands past the limit, {MAX_EXPANSION} times its size or "
            f"{MAX_BYTES:,} bytes: save the sheet as CSV"
        )
    for part in parts:
        with archive.open(part) as stream:
            if b"<!ENTITY" in stream.read(2**16):
                raise FormatError("the workbook defines XML entities, which no spreadsheet writes")


def _refuse_uncalculated(xml: bytes, title: str) -> None:
    """A formula that a script wrote has no value yet, and would read as a blank."""
    if b"<f" in xml and (match := _UNCALCULATED.search(xml)):
        raise FormatError(
            f"cell {match[1].decode()} of sheet {excerpt(title)} is a formula that was never "
            "calculated: open the workbook in a spreadsheet and save it"
        )


def _as_csv(sheet: Any, cells_left: int) -> tuple[str, int]:
    sheet.reset_dimensions()  # the stated size is often wrong
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    width = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells_left -= max(len(row), width, 16)
        if cells_left < 0 or number > MAX_ROWS or text.tell() > MAX_BYTES:
            raise FormatError(
                f"the workbook exceeds the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells: "
                "save the sheet as CSV"
            )
        if row.count(None) == len(row):
            text.write("\n")
            continue
        cells = ["" if value is None else _text(value) for value in row]
        while not cells[-1] and len(cells) > max(width, 1):
            cells.pop()
        # A workbook stores no blanks at the end of a row.
        width = max(width, len(cells))
        writer.writerow(cells + [""] * (width - len(cells)))
    return text.getvalue(), cells_left


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    text = str(value)
    return re.sub(r"\r\n?|\n", CELL_BREAK, text) if "\n" in text or "\r" in text else text


def workbook_of(records: Iterable[Sequence[object]]) -> bytes:
    """Return a workbook of one sheet, in which strings are text and numbers keep every digit."""
    openpyxl = import_extra("openpyxl", "writing .xlsx files")
    rows = []
    for record in records:
        rows.append(record)
        if len(rows) > MAX_ROWS:
            raise FormatError(f"a sheet holds at most {MAX_ROWS:,} rows: write .csv")
    for name in {value for row in rows for value in row if isinstance(value, str)}:
        if len(name) > _MAX_CELL_CHARACTERS or _NOT_XML_TEXT.search(name):
            raise FormatError(f"a workbook cannot hold the name {excerpt(name)}: write JSON")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")

    def cell(value: object) -> object:
        # Left to itself, openpyxl takes "=1" for a formula, and rounds to 16 digits.
        if isinstance(value, float) or (isinstance(value, str) and value.startswith(("=", "#"))):
            typed = openpyxl.cell.WriteOnlyCell(sheet, str(value))
            typed.data_type = "n" if isinstance(value, float) else "s"
            return typed
        return None if value == "" else value

    for row in rows:
        sheet.append(list(map(cell, row)))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
