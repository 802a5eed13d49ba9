"""How long each reading of a usage table holds, and the rows that stand for that time."""

import math
from typing import NamedTuple

import numpy as np

from ...._errors import FormatError
from ...._instance.instance import Floats, Integers, first_true
from ...._instance.times import DAY, HOUR, MAX_TICKS, SECOND, as_span
from ..._lines.moments import term_json
from ..cells.sheet import Sheet
from .settings import Settings
from .times import Times

STEP_OPTION = "step= (--step)"


class Steps(NamedTuple):
    """The intervals that have a reading, in order, and the one that each given instant is in."""

    starts: Integers
    ends: Integers
    codes: Integers


def find_steps(
    instants: Integers,
    records: Integers,
    times: Times,
    stated: Integers | None,
    sheet: Sheet,
    settings: Settings,
) -> Steps:
    """`records` has the line of each instant, and `stated` how long each line says it lasts."""
    starts, firsts, codes = np.unique(instants, return_index=True, return_inverse=True)
    clock = times.clock[records[firsts]]
    if settings.step is not None:
        step = _given_step(settings.step, times)
        starts, merged = _floored(starts, clock, step, times)
        codes, lengths = merged[codes], np.full(len(starts), step)
    elif times.kind != "number" and (months := _months(clock)) is not None:
        lengths = months
    else:
        step = _usual_step(starts, stated, times, sheet)
        if (bad := first_true(_is_off(np.diff(starts), step, times))) is not None:
            usual = "are {} apart" if stated is None else "end {} after their start"
            raise sheet.body.error(
                records[firsts[bad + 1]],
                f"most readings {usual.format(length_text(step, times))}, but "
                f"{times.show(starts[bad + 1])} follows {times.show(starts[bad])}: pass "
                f"{STEP_OPTION}, and each step takes the highest of its readings",
            )
        lengths = np.full(len(starts), step)
    ends = starts + lengths
    # A day is an hour longer or shorter when the clocks change.
    slack = _slack(lengths[0], times)
    ends[:-1] = np.where(starts[1:] - ends[:-1] <= slack, starts[1:], ends[:-1])
    if stated is not None and settings.step is None:
        _check_stated(stated[records], (ends - starts)[codes], slack, records, times, sheet)
    return Steps(starts, ends, codes)


def finest_step(steps: Steps, terms: Floats) -> int:
    """Return the longest step on which every reading and every lease begins and ends."""
    edges = np.concatenate([steps.starts, steps.ends]) - steps.starts[0]
    return math.gcd(int(np.gcd.reduce(edges)), *map(round, set(terms[terms < edges[-1]].tolist())))


def length_text(length: float, times: Times) -> str:
    return str(term_json(as_span(length / times.scale, times.kind != "number")))


def _slack(step: int, times: Times) -> int:
    return HOUR if times.kind != "number" and step >= DAY else 0


def _is_off(gaps: Integers, step: int, times: Times) -> np.ndarray:
    slack = _slack(step, times)
    return np.asarray(((gaps + slack) % step > 2 * slack) | (gaps + slack < step))


def _given_step(step: tuple[float, bool | None], times: Times) -> int:
    if step[1] != (times.kind != "number"):
        wanted = "a plain number" if step[1] else "a duration such as 1h"
        raise FormatError(f"{STEP_OPTION} must be {wanted}, to go with these times")
    if not 1 <= (length := step[0] * times.scale) <= MAX_TICKS:
        raise FormatError(f"{STEP_OPTION} is too small or too large for these times")
    return round(length)


def _floored(
    starts: Integers, clock: Integers, step: int, times: Times
) -> tuple[Integers, Integers]:
    """Return the starts of the steps that hold readings, and the step of each reading."""
    if not _is_off(np.diff(starts), step, times).any():
        return starts, np.arange(len(starts))
    # Steps count from midnight, and days follow the clock when it changes.
    local = clock if step % DAY == 0 else starts + (clock[0] - starts[0])
    origin = 0 if times.kind == "number" else local[0] // DAY * DAY
    # A meter that is read on the hour may be read at 09:59:58.
    early = step // 60
    early *= ((local - origin + early) % step <= 2 * early).all()
    numbers = (local - origin + early) // step
    _, firsts, codes = np.unique(numbers, return_index=True, return_inverse=True)
    return (starts - (local - origin - numbers * step))[firsts], codes


def _months(clock: Integers) -> Integers | None:
    """Return each reading's length, if they are whole months apart."""
    moments = clock.view("M8[us]")
    months = moments.astype("M8[M]")
    apart = np.diff(months).astype(np.int64)
    if not len(apart) or apart.min() < 1 or (apart % apart.min()).any():
        return None
    # Each is as far from the start of its month, or else from the end.
    for edges in months, months + np.timedelta64(1, "M"):
        if np.ptp((moments - edges).astype(np.int64)) <= HOUR:
            ends = (edges + np.timedelta64(int(apart.min()), "M")).astype("M8[us]")
            return np.asarray((ends - edges).astype(np.int64))
    return None


def _usual_step(starts: Integers, stated: Integers | None, times: Times, sheet: Sheet) -> int:
    lengths = np.diff(starts) if stated is None else stated[stated > 0]
    if not len(lengths):
        raise sheet.error(f"one time does not show how long a reading holds: pass {STEP_OPTION}")
    if times.kind == "aware" and lengths.min() >= DAY - HOUR:
        days = (lengths + HOUR) // DAY * DAY
        lengths = np.where(lengths - days <= HOUR, days, lengths)
    distinct, counts = np.unique(lengths, return_counts=True)
    # Where readings are sparse, the shortest distance is the step if it is not a stray one.
    return int(distinct[np.argmax(counts * 4 >= counts.max())])


def _check_stated(
    stated: Integers, found: Integers, slack: int, records: Integers, times: Times, sheet: Sheet
) -> None:
    if (bad := first_true(np.abs(stated - found) > slack)) is not None:
        raise sheet.body.error(
            records[bad],
            f"this line ends {length_text(stated[bad], times)} after its start, where most end "
            f"after {length_text(found[bad], times)}: remove it, or pass {STEP_OPTION} to go by "
            "the starts alone",
        )


def stated_lengths(starts: Times, ends: Times) -> Integers | None:
    """Return how long each line lasts. An end may be the last second, minute or day inside."""
    lengths = ends.earlier * starts.scale // ends.scale - starts.earlier
    # Around the hour that is repeated, the clock tells the length.
    lengths = np.where(ends.earlier != ends.later, ends.clock - starts.clock, lengths)
    lengths = np.where(starts.earlier != starts.later, ends.clock - starts.clock, lengths)
    if starts.kind != "number":
        for unit in SECOND, 60 * SECOND:
            lengths = np.where(lengths % (60 * unit) == 59 * unit, lengths + unit, lengths)
        lengths += DAY * _are_last_days(starts.clock, ends.clock)
    return lengths if (lengths > 0).any() else None


def _are_last_days(starts: Integers, ends: Integers) -> bool:
    """Whether lines run from Monday to Sunday, say, or from a day to the same."""
    if (starts % DAY).any() or (ends % DAY).any():
        return False
    is_next_day = np.isin(ends + DAY, starts).any() and not np.isin(ends, starts).any()
    return bool((ends == starts).all() or (is_next_day and (ends - starts).min() > DAY))
