"""The usage: how much of each resource was needed in each step."""

import re
from typing import NamedTuple

import numpy as np

from ...._instance.instance import Floats, Integers, first_true
from ...._instance.times import DAY, HOUR
from ..._bytes.grid import Mask
from ..._bytes.text import excerpt
from ..cells.sheet import Sheet
from .columns import Layout
from .readings import Readings
from .settings import Settings
from .steps import Steps, find_steps, length_text, stated_lengths
from .times import ZONE_OPTION, Times, read_times

_UNIT_HOURS = re.compile(r"(?:hours|hrs)\b|(?:usage|consumed)[ _]?(?:amount|quantity)")


class Usage(NamedTuple):
    """Readings in order of step and then of resource, at most one for each pair."""

    sheet: Sheet
    times: Times
    steps: Steps
    resources: list[str]
    step_codes: Integers
    resource_codes: Integers
    amounts: Floats


def in_steps(readings: Readings, amounts: Floats, dated: bool | None, settings: Settings) -> Usage:
    """Sort the readings into steps. They have these `amounts`, and the terms are `dated` or not."""
    sheet, layout = readings.sheet, readings.layout
    if (bad := first_true(amounts < 0)) is not None:
        message = "an amount must be at least 0: remove credits and refunds from the usage"
        raise sheet.body.error(readings.records[bad], message)
    times, stated = read_times(sheet, layout.time, settings, dated), None
    if dated is False and times.kind != "number":
        raise sheet.error("the times are dates, so the offers' terms need units, such as 8h or 30d")
    if layout.end is not None and len(layout.time) == 1:
        ends = read_times(
            sheet,
            [layout.end],
            settings._replace(dates=settings.dates or times.order),
            dated,
        )
        stated = stated_lengths(times, ends) if ends.kind == times.kind else None

    instants = _instants(readings, times)
    steps = find_steps(instants, readings.records, times, stated, sheet, settings)
    is_blank = np.isnan(amounts)
    if is_blank.all():
        raise sheet.error("every amount is blank")
    # The first and last rows tell how long the usage was watched.
    for edge in 0, len(steps.starts) - 1:
        if is_blank[at_edge := np.flatnonzero(steps.codes == edge)].all():
            amounts[at_edge[0]] = 0
    present = np.flatnonzero(~np.isnan(amounts))
    present = present[
        np.lexsort((instants[present], readings.resources.codes[present], steps.codes[present]))
    ]
    step_codes, codes, instants = (
        steps.codes[present],
        readings.resources.codes[present],
        instants[present],
    )
    amounts = amounts[present]
    is_new_pair = np.append(True, (np.diff(step_codes) != 0) | (np.diff(codes) != 0))
    is_new = is_new_pair | np.append(True, np.diff(instants) != 0)
    if settings.repeats == "sum":
        if times.kind == "naive":
            _note_doubled_hour(times.clock, times, steps, sheet)
        amounts = np.add.reduceat(amounts, np.flatnonzero(is_new))
        amounts = np.maximum.reduceat(amounts, np.flatnonzero(is_new_pair[is_new]))
    else:
        if settings.repeats is None and not is_new.all():
            _review_repeats(np.flatnonzero(~is_new), readings, present, times, steps, sheet)
        amounts = np.maximum.reduceat(amounts, np.flatnonzero(is_new_pair))
    usage = Usage(
        sheet,
        times,
        steps,
        readings.resources.names,
        step_codes[is_new_pair],
        codes[is_new_pair],
        amounts,
    )
    _note_gaps(usage, blanks=int(is_blank.sum()))
    if layout.resource is not None:
        _note_absent_resources(usage, readings.resources.codes)
    _note_unit_hours(usage, layout)
    return usage


def _instants(readings: Readings, times: Times) -> Integers:
    """Of a resource's lines with a time that the clock shows twice, the second half is later."""
    instants, later = times.earlier[readings.records], times.later[readings.records]
    twice = np.flatnonzero(instants != later)
    twice = twice[::-1] if times.clock[0] > times.clock[-1] else twice
    twice = twice[np.lexsort((readings.resources.codes[twice], instants[twice]))]
    is_new = (np.diff(instants[twice]) != 0) | (np.diff(readings.resources.codes[twice]) != 0)
    for alike in np.split(twice, np.flatnonzero(is_new) + 1):
        second_half = alike[(len(alike) + 1) // 2 :]
        instants[second_half] = later[second_half]
    return instants


def _may_go_back(clock: Integers, times: Times, steps: Steps) -> Mask:
    """Clocks go back once, in the small hours of a Sunday in autumn, north or south."""
    months = clock.view("M8[us]").astype("M8[M]").astype(np.int64) % 12 + 1
    is_night = (clock // DAY % 7 == 3) & (clock % DAY < 4 * HOUR)
    is_fine = times.kind == "naive" and steps.ends[0] - steps.starts[0] <= HOUR
    return np.asarray(is_night & np.isin(months, (3, 4, 9, 10, 11)) & is_fine)


def _note_doubled_hour(clock: Integers, times: Times, steps: Steps, sheet: Sheet) -> None:
    """Adding up an hour that came twice makes a peak that never was."""
    hours, lines = np.unique(clock // HOUR, return_counts=True)
    is_doubled = lines[1:-1] > 0.75 * (lines[:-2] + lines[2:])
    found = first_true(is_doubled & _may_go_back(hours[1:-1] * HOUR, times, steps))
    if found is not None:
        sheet.notes.append(
            f"{times.show(hours[found + 1] * HOUR)} has twice the usual lines, which are added "
            f"up; if the clocks went back then, pass {ZONE_OPTION}"
        )


def _review_repeats(
    repeats: Integers,
    readings: Readings,
    order: Integers,
    times: Times,
    steps: Steps,
    sheet: Sheet,
) -> None:
    """Refuse a second reading for one time and resource, unless the clocks went back."""
    records = readings.records[order[repeats]]
    clock = times.clock[records]
    is_change = _may_go_back(clock, times, steps) & np.append(True, np.diff(repeats) > 1)
    bad = first_true(~is_change)
    if bad is None and len(np.unique(clock // HOUR)) == len(np.unique(clock // DAY)):
        sheet.notes.append(
            f"{times.show(clock[0])} comes twice, as when clocks go back, and the higher reading "
            f"counts; to count both, pass {ZONE_OPTION}"
        )
        return
    first, second = order[repeats[bad or 0] - 1 :][:2]
    raise sheet.body.error(
        readings.records[second],
        f"{excerpt(readings.resources.names[readings.resources.codes[second]])} at "
        f"{times.show(times.earlier[readings.records[second]])} is also on line "
        f"{sheet.body.lines[readings.records[first]]}: pass repeats= (--repeats), 'sum' if such "
        "lines add up, or 'max' if they tell of the same demand",
    )


def _note_gaps(usage: Usage, blanks: int) -> None:
    steps, times, notes = usage.steps, usage.times, usage.sheet.notes
    gaps = steps.starts[1:] - steps.ends[:-1]
    if (first := first_true(gaps > 0)) is not None:
        step = np.median(steps.ends - steps.starts)
        notes.append(
            f"no demand is assumed in {round(gaps.sum() / step):,} of the steps, which have no "
            f"line; the first is at {times.show(steps.ends[first])}"
        )
    if blanks:
        notes.append(f"no demand is assumed in {blanks:,} of the cells, which are blank")


def _note_absent_resources(usage: Usage, codes: Integers) -> None:
    """A long table may have a step's line for one resource, and not for another."""
    steps, count = usage.steps, len(usage.resources)
    pairs = np.unique(steps.codes * count + codes)
    if absent := len(steps.starts) * count - len(pairs):
        step, code = divmod(np.count_nonzero(pairs == np.arange(len(pairs))), count)
        usage.sheet.notes.append(
            f"no demand is assumed in {absent:,} of the pairs of step and resource, which have no "
            f"line; the first is {excerpt(usage.resources[code])} at "
            f"{usage.times.show(steps.starts[step])}"
        )


def _note_unit_hours(usage: Usage, layout: Layout) -> None:
    """Bills count machine-hours, which are machines only if the step is an hour."""
    sheet, step = usage.sheet, usage.steps.ends[0] - usage.steps.starts[0]
    words = [*(sheet.headers[position] for position in layout.amounts), *sheet.body.record(0)]
    if (
        usage.times.kind != "number"
        and step != HOUR
        and any(map(_UNIT_HOURS.search, map(str.lower, words)))
    ):
        sheet.notes.append(
            "the amounts seem to count hours of use, but are read as what is in use at once, for "
            f"all of {length_text(step, usage.times)}: if so, divide them by {step / HOUR:g}"
        )
