"""The cells of a usage table that hold amounts, whether it is wide or long."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from ...._instance.instance import Integers, first_true
from ..._bytes.text import excerpt
from ..cells.keys import Keys, read_keys
from ..cells.roles import Roles, is_total, option
from ..cells.sheet import Sheet
from ..cells.units import Quantities, is_size, measure
from ..cells.values import MISSING, Values
from ..sources.source import Source
from .columns import Layout, find_layout
from .header import sheet_of
from .resources import read_amounts, resource_key

_NO_READING = {word.upper() for word in MISSING} | {*"-\u2013\u2014"}


class Readings(NamedTuple):
    """One for each cell that may hold an amount, which is NaN if it is blank."""

    sheet: Sheet
    layout: Layout
    records: Integers
    resources: Keys
    amounts: Quantities


def find_readings(source: Source, roles: Roles, offered: Container[str]) -> Readings:
    sheet = sheet_of(source, "time", roles, "the time and each resource")
    roles.require_all(sheet.headers, sheet.header_line)
    if not len(sheet.body):
        raise sheet.error("there are no readings below the header")
    layout = find_layout(sheet, roles, offered)
    sheet.require_width(max(*layout.time, *layout.amounts, layout.resource or 0) + 1)
    # The times may be a frame's index, with no header.
    sheet.refuse_nameless_cells(first=layout.time[0] + 1)
    _drop_totals(sheet, layout)
    body = sheet.body
    columns = [body.column(position) for position in layout.amounts]
    for ids in columns:
        ids[body.spelled(ids, _NO_READING)] = 0
    records = np.repeat(np.arange(len(body)), len(columns))
    spelled = _spelled_resources(sheet, layout, records)
    first: dict[str, str] = {}
    resources = spelled.renamed(
        [first.setdefault(resource_key(name), name) for name in spelled.names]
    )
    if layout.resource is None and len(resources.names) < len(columns):
        twice = resources.names[int(np.bincount(resources.codes).argmax())]
        raise sheet.error(f"two columns are named {excerpt(twice)}")
    _check_offered(resources, offered, layout)
    names, named = spelled.names, spelled.codes
    if layout.unit is not None:
        names, named = _unit_names(sheet, layout.unit, resources)
    values, ids = Values(sheet, columns), np.column_stack(columns)
    amounts = read_amounts(values, ids, body.lines, "rhs", names, named, resources.codes)
    return Readings(sheet, layout, records, resources, amounts)


def _drop_totals(sheet: Sheet, layout: Layout) -> None:
    body = sheet.body
    # The word stands in place of the time, or before it where that is blank.
    times = body.column(layout.time[0])
    ids = np.where(times > 0, times, body.column(0))
    words = (id for id in body.distinct(ids).tolist() if body.cells[id][0].isalpha())
    found = np.isin(ids, [id for id in words if is_total(body.cells[id].split()[-1])])
    if (first := first_true(found)) is not None and not found.all():
        sheet.notes.append(f"line {body.lines[first]} is skipped as a line of totals")
        sheet.body = body.select(~found)


def _spelled_resources(sheet: Sheet, layout: Layout, records: Integers) -> Keys:
    body = sheet.body
    if layout.resource is not None:
        header = sheet.headers[layout.resource]
        return read_keys(body, [body.column(layout.resource)], body.lines, "resource", header)
    names = [sheet.headers[position] for position in layout.amounts]
    lines = np.full(len(records), sheet.header_line, dtype=np.uint32)
    return Keys("resource", "", names, np.arange(len(records)) % len(names), lines, names)


def _unit_names(sheet: Sheet, position: int, resources: Keys) -> tuple[list[str], Integers]:
    """Return a column's units as the ends of names, and which of them each reading has."""
    ids, codes = np.unique(sheet.body.column(position), return_inverse=True)
    units = sheet.body.texts(ids)
    first_unit: dict[int, str] = {}
    _, records = np.unique(resources.codes * len(units) + codes, return_index=True)
    for record in np.sort(records[ids[codes[records]] > 0]).tolist():
        code, unit = resources.codes[record], units[codes[record]]
        other = first_unit.setdefault(code, unit)
        if measure(unit) != measure(other) and not (is_size(unit) and is_size(other)):
            raise sheet.body.error(
                record,
                f"{excerpt(resources.names[code])} has amounts in two units, {excerpt(other)} and "
                f"{excerpt(unit)}: convert them to one",
            )
    return [f"({unit})" for unit in units], codes


def _check_offered(resources: Keys, offered: Container[str], layout: Layout) -> None:
    absent = [name for name in resources.names if resource_key(name) not in offered]
    if absent:
        more = f" and {len(absent) - 3} more" * (len(absent) > 3)
        skip = (
            f", or pass {option('skip', absent[0])}"
            if layout.resource is None
            else ", or remove its lines"
        )
        raise resources.error(
            resources.names.index(absent[0]),
            f"no offer gives {', '.join(map(excerpt, absent[:3]))}{more}: add a column of that "
            f"name to the offers, with what one unit gives{skip}",
        )
