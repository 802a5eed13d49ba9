"""The units that a price list says are already held."""

from datetime import timedelta, timezone

import numpy as np

from ...._instance.instance import first_true
from ...._instance.times import Lease, as_moment
from ..._bytes.text import excerpt
from .offers import Offers
from .settings import Settings
from .times import ZONE_OPTION, Times, read_times


def read_held(offers: Offers, usage: Times, settings: Settings) -> list[Lease]:
    """Return the units that are held. Their dates may lean on those of the `usage`."""
    sheet, codes = offers.sheet, offers.keys.codes
    amounts = np.nan_to_num(offers.column("held", "amount"))
    is_dated = sheet.cells("until") > 0 if "until" in sheet.columns else np.zeros(len(codes), bool)
    faults = {
        "the units held must be a whole number": amounts % 1 != 0,
        "units are held, but not until when: give the date in a column 'until'": (
            (amounts > 0) & ~is_dated & np.isfinite(offers.terms[codes])
        ),
        "there is a date, but no number of units in a column 'held'": (
            is_dated & np.isnan(offers.column("held", "amount"))
        ),
    }
    for fault, where in faults.items():
        if (bad := first_true(where)) is not None:
            raise sheet.body.error(bad, f"offer {excerpt(offers.names[codes[bad]])}: {fault}")
    ends = np.full(len(codes), None)
    if (dated := np.flatnonzero(is_dated & (amounts > 0))).size:
        ends[dated] = _ends(offers, dated, usage, settings)
    lines = np.flatnonzero(amounts)
    return [Lease(int(codes[at]), int(amounts[at]), None, ends[at]) for at in lines]


def _ends(offers: Offers, records: np.ndarray, usage: Times, settings: Settings) -> list[object]:
    sheet, last = offers.sheet, usage.earlier.argmax()
    if usage.kind == "aware" and settings.zone is None:
        offset = timedelta(microseconds=int(usage.clock[last] - usage.earlier[last]))
        settings = settings._replace(zone=timezone(offset))
    body, sheet.body = sheet.body, sheet.body.select(records)
    settings = settings._replace(dates=settings.dates or usage.order)
    times = read_times(sheet, sheet.columns["until"], settings, usage.kind != "number")
    sheet.body = body
    if times.kind != usage.kind:
        advice = f": pass {ZONE_OPTION}" if usage.kind == "naive" else ""
        message = f"the dates in {excerpt(sheet.header_of('until'))} are not of the usage's kind"
        raise body.error(records[0], message + advice)
    return [as_moment(each / times.scale, times.kind) for each in times.earlier.tolist()]
