"""Which columns of a usage table hold its times, its resources and their amounts."""

import re
from collections.abc import Container
from typing import NamedTuple

from ..._bytes.text import excerpt
from ..cells.roles import Roles, is_silenced, option, plain
from ..cells.sheet import Sheet
from ..cells.values import MISSING, split_unit
from .dates import looks_like_date
from .resources import resource_key

_SAMPLE = 50
_START = re.compile("start|begin|from")
_CLOCK = re.compile(r"\d{3,4}|\d\d?(?::\d\d.*| ?[ap]\.?m\.?)?", re.IGNORECASE)
_CLOCK_HEADER = re.compile("hour|hr|time|zeit|heure|hora|stunde")
_UNIT_HEADER = re.compile("(?:pricing|consumed|usage|metric)?units?(?:ofmeasure)?|uom")
_NUMBER = re.compile(r"[+-]?[\d.,' ]+(?:[eE][+-]?\d+)?")


class Layout(NamedTuple):
    """Positions of columns. A long table names its `resource` in one, and has one of `amounts`."""

    time: list[int]
    end: int | None
    resource: int | None
    amounts: list[int]
    unit: int | None


def find_layout(sheet: Sheet, roles: Roles, resources: Container[str]) -> Layout:
    """Assign the columns, and note those that are skipped. The offers give `resources`."""
    chosen = roles.chosen(sheet.headers)
    taken = {position for positions in chosen.values() for position in positions}
    free = {
        position: sheet.body.texts(sheet.body.distinct(sheet.body.column(position))[:_SAMPLE])
        for position, header in enumerate(sheet.headers)
        if position not in taken and roles.usual(header) != "note"
    }
    free = {
        position: cells
        for position, cells in free.items()
        if cells or _is_resource(sheet.headers[position], resources)
    }
    time = chosen.get("time") or _time(sheet, roles, free, resources)
    ends = chosen.get("end") or [
        position
        for position, cells in free.items()
        if roles.usual(sheet.headers[position]) == "end" and position not in time
    ]
    end = ends[0] if len(ends) == 1 else _partner(sheet, time[0], ends)
    free = {
        position: cells
        for position, cells in free.items()
        if position not in (*time, end)
        and sheet.headers[position]
        and not is_silenced(sheet.headers[position])
    }
    named = chosen.get("resource")
    resource = named[0] if named else _resource(sheet, roles, free, resources)
    free = {position: cells for position, cells in free.items() if position != resource}
    numeric = [
        position
        for position, cells in free.items()
        if _are_numbers(cells) or _is_resource(sheet.headers[position], resources)
    ]
    amounts = chosen.get("amount") or (
        numeric if resource is None else _amount(sheet, roles, numeric)
    )
    if not amounts:
        raise sheet.error("no column holds amounts: the usage needs one for each resource")
    spare = [position for position in free if position not in amounts]
    units = (at for at in spare if _UNIT_HEADER.fullmatch(plain(sheet.headers[at])))
    unit = None if resource is None else next(units, None)
    skipped = [excerpt(sheet.headers[position]) for position in spare if position != unit]
    if skipped:
        more = f" and {len(skipped) - 5} more" * (len(skipped) > 5)
        sheet.notes.append(f"these columns are skipped: {', '.join(skipped[:5])}{more}")
    return Layout(time, end, resource, amounts, unit)


def _time(
    sheet: Sheet, roles: Roles, free: dict[int, list[str]], resources: Container[str]
) -> list[int]:
    headers = {
        at: sheet.headers[at] for at in free if not _is_resource(sheet.headers[at], resources)
    }
    dated = [at for at in headers if _mostly(list(map(looks_like_date, free[at])))]
    position_of = {plain(header): at for at, header in headers.items()}
    if not dated and {"year", "month", "day"} <= position_of.keys():
        parts = ("year", "month", "day", "hour", "minute")
        return [position_of[part] for part in parts if part in position_of]

    def rank(position: int) -> tuple[bool, int, bool]:
        # Billing exports also date the invoice and the export.
        header = headers[position].lower()
        is_aside = roles.usual(header) == "end" or "export" in header
        count = len(sheet.body.distinct(sheet.body.column(position)))
        return not is_aside, count, bool(_START.search(header))

    named = [at for at, header in headers.items() if roles.usual(header) == "time"]
    if not dated and not named:
        across = sum(map(looks_like_date, sheet.headers[:_SAMPLE])) > 1
        raise sheet.error(
            "the times run across the header: put them down a column, with a line for each"
            if across
            else f"found no column of times among {', '.join(map(excerpt, sheet.headers[:12]))}: "
            f"the first line must be a header; pass {option('time', 'HEADER')}"
        )
    day = max(dated, key=rank) if dated else named[0]
    clocks = [
        at
        for at, header in headers.items()
        if at != day and _CLOCK_HEADER.match(plain(header)) and all(map(_CLOCK.fullmatch, free[at]))
    ]
    has_clock = any(":" in cell for cell in free[day])
    return [day] if has_clock or not dated else [day, *clocks[:1]]


def _partner(sheet: Sheet, start: int, ends: list[int]) -> int | None:
    """Of several columns of ends, the one whose header is the start's with one word changed."""
    wanted = _START.sub("end", plain(sheet.headers[start]))
    return next((at for at in ends if plain(sheet.headers[at]) == wanted), None)


def _resource(
    sheet: Sheet, roles: Roles, free: dict[int, list[str]], resources: Container[str]
) -> int | None:
    """Return the column that names each line's resource, if the table is long."""
    for position, cells in free.items():
        if any(_is_resource(cell, resources) for cell in cells):
            return position
    if any(_is_resource(sheet.headers[position], resources) for position in free):
        return None
    return next((at for at in free if roles.usual(sheet.headers[at]) == "resource"), None)


def _amount(sheet: Sheet, roles: Roles, numeric: list[int]) -> list[int]:
    named = [at for at in numeric if roles.usual(sheet.headers[at]) == "amount"] or numeric
    if len(named) > 1:
        first, second = (sheet.headers[position] for position in named[:2])
        raise sheet.error(
            f"the amounts may be in {excerpt(first)} or {excerpt(second)}: choose, as with "
            f"{option('amount', first)}"
        )
    return named


def _is_resource(name: str, resources: Container[str]) -> bool:
    return resource_key(name) in resources


def _are_numbers(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell.lower() not in MISSING]
    return _mostly(
        [
            bool(_NUMBER.fullmatch(split_unit(cell)[0])) and not looks_like_date(cell)
            for cell in present
        ]
    )


def _mostly(votes: list[bool]) -> bool:
    return 2 * sum(votes) >= len(votes) > 0
