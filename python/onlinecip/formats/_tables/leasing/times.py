"""A table's column of times, with its zone and its clock changes."""

import re
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

import numpy as np

from ...._instance.instance import Floats, Integers, first_true
from ...._instance.times import HOUR, MAX_TICKS, SECOND, Kind, as_moment
from ..._bytes.grid import Form, first_mentions
from ..._bytes.text import excerpt
from ..cells.sheet import Sheet
from ..cells.values import Values
from .dates import DateError, Dates, of_numbers, parse_dates
from .settings import Settings

ZONE_OPTION = "zone= (--zone), such as Europe/Berlin or UTC"
#: Plain numbers are counted in millionths, so that steps divide exactly.
_PARTS = 10**6
_IN_UTC = re.compile(r"(?:utc|gmt)[)\]]?$", re.IGNORECASE)


class Times(NamedTuple):
    """One time for each line of a table, as whole numbers."""

    kind: Kind
    #: What the line's clock showed.
    clock: Integers
    #: The instants that it may stand for, which differ in the hour when clocks go back.
    earlier: Integers
    later: Integers
    #: How many of these make one tick.
    scale: int = 1
    #: The order of day, month and year that the column shows.
    order: str | None = None

    def show(self, value: Any) -> str:
        return str(as_moment(value / self.scale, self.kind)).removesuffix(".0")


def read_times(sheet: Sheet, positions: list[int], settings: Settings, dated: bool | None) -> Times:
    """Read one column, or several that spell a time together. Numbers are dates if `dated`."""
    body, header = sheet.body, ",".join(sheet.headers[position] for position in positions)
    columns = [body.column(position) for position in positions]
    if (blank := first_true(np.min(columns, axis=0) == 0)) is not None:
        raise body.error(blank, f"the time is blank in {excerpt(header)}")
    codes, firsts = first_mentions(columns[0], len(body.cells))
    for ids in columns[1:]:
        pairs, inverse = np.unique(codes * len(body.cells) + ids, return_inverse=True)
        codes, firsts = first_mentions(inverse, len(pairs))
    parts = [body.texts(ids[firsts]) for ids in columns]
    if len(parts) in (2, 4) and any(part.isdecimal() and len(part) > 2 for part in parts[-1]):
        parts[-1] = [f"{part[:-2]:0>2}:{part[-2:]:0>2}" for part in parts[-1]]  # 0900
    zone = UTC if settings.zone and _IN_UTC.search(header) else settings.zone
    try:
        if len(columns) > 1 or (body.forms[columns[0]] == Form.TEXT).any():
            texts = list(map(_joined, *parts))
            dates = parse_dates(texts, settings.dates, settings.zone is not None)
        else:
            numbers = Values(sheet, columns).of_cells(columns[0], body.lines, "rhs", "time")[
                columns[0]
            ]
            if not dated:
                return _plain_numbers(numbers, sheet)
            texts, dates = parts[0], _dates_of(numbers[firsts], header)
        kind, earlier, later = _instants(dates, texts, zone)
    except DateError as error:
        raise body.error(firsts[error.position], str(error)) from None
    clock, earlier, later = (_tidy(each)[codes] for each in (dates.clock, earlier, later))
    return Times(kind, clock, earlier, later, order=dates.order)


def _joined(*parts: str) -> str:
    """Join a date, or a year, a month and a day, to a time of day or an hour and a minute."""
    if len(parts) == 1:
        return parts[0]
    count = 3 if len(parts) > 2 and len(parts[0]) == 4 else 1
    day, clock = "-".join(parts[:count]), parts[count:]
    if all(part.isdecimal() for part in clock):
        clock = (":".join(part.zfill(2) for part in (*clock, "0", "0")[:2]),)
    return " ".join((day, *clock))


def _plain_numbers(numbers: Floats, sheet: Sheet) -> Times:
    scale = _PARTS if (numbers % 1).any() or np.abs(numbers).max() * _PARTS <= MAX_TICKS else 1
    if (bad := first_true(np.abs(numbers) * scale > MAX_TICKS)) is not None:
        raise sheet.body.error(bad, f"the time {numbers[bad]:g} is too large")
    whole = np.rint(numbers * scale).astype(np.int64)
    return Times("number", whole, whole, whole, scale)


def _dates_of(numbers: Floats, header: str) -> Dates:
    if (dates := of_numbers(numbers)) is None:
        raise DateError(
            0,
            f"{excerpt(header)} holds plain numbers, but the terms are durations: give dates, or "
            "write the terms as numbers of the same unit, such as 24 for a day among hours",
        )
    return dates


def _tidy(values: Integers) -> Integers:
    """A spreadsheet that adds up hours drifts by milliseconds."""
    rounded = (values + SECOND // 2) // SECOND * SECOND
    return rounded if len(np.unique(rounded)) == len(np.unique(values)) else values


def _instants(
    dates: Dates, texts: list[str], zone: tzinfo | None
) -> tuple[Kind, Integers, Integers]:
    if (bad := first_true(np.abs(dates.clock) > MAX_TICKS - 48 * HOUR)) is not None:
        raise DateError(bad, f"{excerpt(texts[bad])} does not lie in the years 1685 to 2254")
    naive = np.isnan(dates.offsets)
    if zone is None and naive.all():
        return "naive", dates.clock, dates.clock
    offsets = np.array([dates.offsets, dates.offsets])
    if zone is not None:
        for position in np.flatnonzero(naive).tolist():
            offsets[:, position] = _offsets(as_moment(dates.clock[position], "naive"), zone)
    elif (odd := first_true(naive != naive[0])) is not None:
        both = f"{excerpt(texts[0])} and {excerpt(texts[odd])}"
        raise DateError(odd, f"only one of {both} has a zone: for the other, pass {ZONE_OPTION}")
    if (bad := first_true(offsets[0] < offsets[1])) is not None:
        message = f"{excerpt(texts[bad])} does not exist in {zone}, whose clocks skip that hour"
        raise DateError(bad, f"{message}: the times are in another zone, such as UTC")
    earlier, later = dates.clock - offsets.astype(np.int64)
    return "aware", earlier, later


def _offsets(clock: Any, zone: Any) -> list[float]:
    readings = [clock.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
    return [each.utcoffset().total_seconds() * SECOND for each in readings]
