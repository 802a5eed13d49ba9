"""Instances as long tables, and any records as delimited text."""

import csv
import io
import math
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from ..._errors import FormatError
from ..._instance.instance import Instance, first_repeat
from .._bytes.grid import MAX_CELL_CHARACTERS, first_mentions
from .._bytes.numbers import shortest
from .._bytes.text import excerpt
from .cells.escape import PLACEHOLDERS, escape
from .sources.workbook import workbook_of

_HEADER = ("constraint", "variable", "coefficient", "rhs", "cost", "upper_bound")
_RECORDS_PER_CHUNK = 256


def write_xlsx(instance: Instance) -> bytes:
    return workbook_of(_records(instance, *_names(instance, None)))


def write_csv(instance: Instance, delimiter: str = ",") -> Iterator[str]:
    variables, constraints = _names(instance, delimiter)
    is_ascii = all(map(str.isascii, variables + constraints))
    return delimited(_records(instance, variables, constraints), delimiter, is_ascii)


def delimited(records: Iterable[Sequence[object]], delimiter: str, is_ascii: bool) -> Iterator[str]:
    if not is_ascii:
        yield "\ufeff"  # spreadsheets need the mark to know that the text is UTF-8
    rest = iter(records)
    while chunk := list(islice(rest, _RECORDS_PER_CHUNK)):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows(chunk)
        yield text.getvalue()


def _names(instance: Instance, delimiter: str | None) -> tuple[list[str], list[str]]:
    """Return the cells that name the variables and the rows, if they can be told apart."""

    def cells(names: Sequence[str] | None, count: int, noun: str) -> list[str]:
        if names is None:
            return [str(number + instance.index_base) for number in range(count)]
        written = list(names)
        if delimiter:
            written = [f"'{n}" if n in PLACEHOLDERS else escape(n, delimiter) for n in names]
        as_read = [unicodedata.normalize("NFC", cell.strip()) for cell in written]
        for name, cell in zip(names, as_read, strict=True):
            unfit = "\0" in cell or cell.encode(errors="replace").decode() != cell
            if not name.strip() or unfit or len(cell) > MAX_CELL_CHARACTERS:
                raise FormatError(f"a table cannot hold the name {excerpt(name)}: write .jsonl")
        if (repeated := first_repeat(as_read)) is not None:
            message = f"a table cannot hold two {noun}s named {excerpt(repeated)}: write .jsonl"
            raise FormatError(message)
        return written

    if not instance.n_variables and not instance.n_constraints:
        raise FormatError("a table cannot hold an instance with nothing in it: write .jsonl")
    variables = cells(instance.variable_names, instance.n_variables, "variable")
    return variables, cells(instance.constraint_names, instance.n_constraints, "row")


def _records(
    instance: Instance, variables: list[str], rows: list[str]
) -> Iterator[Sequence[object]]:
    costs = list(map(shortest, instance.costs.tolist()))
    bounds = ["" if each == math.inf else shortest(each) for each in instance.upper_bounds.tolist()]
    yield _HEADER
    for index in range(_variables_to_declare(instance)):
        yield "", variables[index], 0, "", costs[index], bounds[index]
    for name, row in zip(rows, instance, strict=True):
        rhs = shortest(row.rhs)
        if not len(row.indices):
            yield name, "", 0, rhs, "", ""
        for index, value in zip(row.indices.tolist(), row.coefficients.tolist(), strict=True):
            yield name, variables[index], shortest(value), rhs, costs[index], bounds[index]


def _variables_to_declare(instance: Instance) -> int:
    """Return how many must come first, on lines of their own, for all to be read in order."""
    count = instance.n_variables
    first = np.full(count, len(instance.indices))
    firsts = first_mentions(instance.indices, count)[1]
    first[instance.indices[firsts]] = firsts
    out_of_order = np.flatnonzero(np.diff(first, append=len(instance.indices)) <= 0)
    return int(out_of_order[-1]) + 1 if len(out_of_order) else 0
