"""Joins the usage and the offers into an instance with terms and times."""

from dataclasses import replace

import numpy as np

from ...._errors import FormatError, InvalidInputError
from ...._instance.instance import Floats, Instance
from ...._instance.times import Lease, as_moment, as_moments, as_span
from ..._bytes.text import blaming
from ..cells.units import in_one_unit
from ..read import the_one_sheet
from ..sources.source import Source
from .held import read_held
from .offers import Offers
from .prices import note_likely_rates, read_prices
from .readings import find_readings
from .resources import resource_key, review_borrowed_units, unit_in
from .settings import Settings
from .steps import STEP_OPTION, finest_step, length_text
from .usage import Usage, in_steps

MAX_ROWS = 2**23
MAX_ENTRIES = 2**25


def read_leasing(
    usage: object,
    offers: object,
    usage_sheets: dict[str, Source],
    offer_sheets: dict[str, Source],
    settings: Settings,
) -> tuple[Instance, list[str], list[str]]:
    """Return the instance, and the notes on each table. The first two are for messages."""
    with blaming(offers):
        listed, price_notes = the_one_sheet(offer_sheets, lambda each: (Offers(each, settings), []))
        prices = read_prices(listed)
    with blaming(usage):
        readings, notes = the_one_sheet(
            usage_sheets, lambda each: (find_readings(each, settings.roles, listed.resources), [])
        )
        names = readings.resources.names
        if len(names) * len(listed.names) > MAX_ENTRIES:
            raise FormatError(
                f"there are over {MAX_ENTRIES:,} pairs of resource and offer, the limit"
            )
        with blaming(offers):
            supply, records = listed.supply(names)
        labels = [name if unit_in(name) else listed.resources[resource_key(name)] for name in names]
        review_borrowed_units(labels, (supply, readings.amounts), notes)
        with_units = replace(readings.resources, names=labels)
        supplied, amounts = in_one_unit(supply, readings.amounts, with_units, notes)
        demand = in_steps(readings, amounts, listed.dated, settings)
        with blaming(offers):
            gives = listed.coverage(supply._replace(numbers=supplied), records, names)
            note_likely_rates(listed, prices, gives)
            held = read_held(listed, demand.times, settings)
        instance = _join(demand, listed, prices, gives, held)
    return instance, notes + readings.sheet.notes, price_notes + listed.sheet.notes


def _join(
    usage: Usage, offers: Offers, prices: Floats, gives: Floats, held: list[Lease]
) -> Instance:
    """A reading becomes a row at each moment of its step at which a lease could end."""
    steps, times = usage.steps, usage.times
    finest = finest_step(steps, offers.terms * times.scale)
    counts = ((steps.ends - steps.starts) // finest)[usage.step_codes]
    widths = np.count_nonzero(gives, axis=1)
    _check_size(counts.astype(float), widths[usage.resource_codes], finest, usage)
    readings, within = _spread(counts)
    instants = steps.starts[usage.step_codes][readings] + within * finest
    order = np.argsort(instants, kind="stable")
    readings, instants = readings[order], instants[order]
    resources = usage.resource_codes[readings]
    rows, within = _spread(widths[resources])
    entries = (np.cumsum(widths) - widths)[resources[rows]] + within
    try:
        return Instance(
            prices,
            offers.limits,
            np.append(0, np.cumsum(widths[resources])),
            np.nonzero(gives)[1][entries],
            gives[gives > 0][entries],
            usage.amounts[readings],
            variable_names=offers.names,
            constraint_names=map(usage.resources.__getitem__, resources.tolist()),
            terms=[as_span(term, offers.dated) for term in offers.terms.tolist()],
            times=as_moments(instants / times.scale, times.kind),
            leases=held,
            end=as_moment(steps.ends[-1] / times.scale, times.kind),
        )
    except InvalidInputError as error:
        raise FormatError(str(error)) from None


def _spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each position as often as it is counted, and the number of each repeat."""
    positions = np.repeat(np.arange(len(counts)), counts)
    return positions, np.arange(len(positions)) - (np.cumsum(counts) - counts)[positions]


def _check_size(counts: Floats, widths: np.ndarray, finest: int, usage: Usage) -> None:
    if counts.sum() <= MAX_ROWS and counts @ widths <= MAX_ENTRIES:
        return
    remedy = (
        f"pass a longer {STEP_OPTION}, or read fewer lines"
        if counts.max() == 1
        else "round the terms to whole hours, say, with their prices"
    )
    raise FormatError(
        f"these readings and terms need a row every {length_text(finest, usage.times)}, which is "
        f"past the limit of {MAX_ROWS:,} rows or {MAX_ENTRIES:,} entries: {remedy}"
    )
