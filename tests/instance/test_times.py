"""Times and terms, alone and in an instance."""

import copy
import dataclasses
import math
import pickle
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from onlinecip import InfeasibleError, Instance, InvalidInputError, solve_offline
from onlinecip._instance.times import HOUR, Lease, as_moment, as_span, moment, moments, span, spans

NOON = datetime(2026, 3, 1, 12)
TICKS = 1_772_366_400e6
EAST = timezone(timedelta(hours=2))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (3, (3.0, "number")),
        (np.float32(-1.5), (-1.5, "number")),
        (Decimal("2.5"), (2.5, "number")),
        (NOON, (TICKS, "naive")),
        (date(2026, 3, 1), (TICKS - 12 * HOUR, "naive")),
        (np.datetime64("2026-03-01T12"), (TICKS, "naive")),
        (np.datetime64("2026-03-01T12:00:00.000001999"), (TICKS + 1, "naive")),
        (pd.Timestamp("2026-03-01T12:00:00.000001999"), (TICKS + 1, "naive")),
        (NOON.replace(tzinfo=EAST), (TICKS - 2 * HOUR, "aware")),
        (pd.Timestamp(NOON, tz=EAST), (TICKS - 2 * HOUR, "aware")),
    ],
)
def test_a_time_is_the_same_alone_in_any_container_and_turned_back(value, expected):
    assert moment(value, "at") == expected
    assert moment(as_moment(*expected), "at") == expected
    for values in [value], np.array([value]), pd.Series([value]), pd.Index([value]):
        ticks, kind = moments(values, "at")
        assert (*ticks, kind) == expected


@pytest.mark.parametrize(
    ("value", "error", "cause"),
    [
        (True, TypeError, "not bool"),
        ("2026-03-01", TypeError, "not str"),
        (None, TypeError, "not NoneType"),
        (np.timedelta64(1, "h"), TypeError, "not timedelta64"),
        (math.nan, InvalidInputError, "finite"),
        (2**53 + 1, InvalidInputError, r"2\*\*53"),
        (pd.NaT, InvalidInputError, "NaT"),
        (np.datetime64("NaT", "s"), InvalidInputError, "NaT"),
        (datetime(9999, 12, 31), InvalidInputError, "1685 to 2254"),
        (np.datetime64("2260-01-01", "ns"), InvalidInputError, "1685 to 2254"),
        (np.datetime64(2**58, "s"), InvalidInputError, "1685 to 2254"),
    ],
)
def test_bad_times(value, error, cause):
    with pytest.raises(error, match=cause):
        moment(value, "at")
    for values in [value], np.array([value]):
        with pytest.raises(error, match=cause):
            moments(values, "at")


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (None, (math.inf, None)),
        (math.inf, (math.inf, None)),
        (24, (24.0, False)),
        ("90min", (1.5 * HOUR, True)),
        (" 1.5 Hours", (1.5 * HOUR, True)),
        ("1h 30min", (1.5 * HOUR, True)),
        ("1w", (168 * HOUR, True)),
        ("1y", (8760 * HOUR, True)),
        ("36 months", (3 * 8760 * HOUR, True)),
        ("for good", (math.inf, None)),
        (timedelta(days=2), (48 * HOUR, True)),
        (pd.Timedelta("2h"), (2 * HOUR, True)),
        (np.timedelta64(90, "m"), (1.5 * HOUR, True)),
    ],
)
def test_a_term_is_the_same_alone_in_any_container_and_turned_back(value, expected):
    assert span(value, "term") == expected
    assert span(as_span(*expected), "term") == expected
    for values in [value], np.array([value]), pd.Series([value]):
        ticks, dated = spans(values, "terms")
        assert (*ticks, dated) == expected


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        *[(value, "above 0") for value in (0, -1.0, math.nan, "0h", timedelta(0), "300y")],
        *[(value, "ambiguous") for value in ("1m", "1M", "3 months")],
        *[(value, "with a unit") for value in ("24", "", "-1h", "1 parsec", "1,5h")],
        *[(value, "NaT") for value in (pd.NaT, np.timedelta64("NaT", "s"))],
        *[(value, "microseconds") for value in (pd.Timedelta(1500), "0.5us")],
        (np.timedelta64(1, "M"), "to weeks"),
        (True, "not bool"),
        (NOON, "not datetime"),
    ],
)
def test_bad_terms(value, cause):
    with pytest.raises((InvalidInputError, TypeError), match=cause):
        span(value, "term")
    with pytest.raises((InvalidInputError, TypeError), match=cause):
        spans([None, value], "terms")


def timed(**options):
    options = {"terms": [1, None], "times": [0, 2, 4, 10], **options}
    return Instance.from_scipy(np.ones((4, 2)), [1, 5], 1, 3, variable_names=["a", "b"], **options)


@pytest.mark.parametrize("zone", [None, EAST])
def test_an_instance_gives_back_values_that_it_takes(zone):
    times = pd.date_range(NOON, periods=4, freq="h", tz=zone)
    instance = timed(terms={"a": "8h"}, times=times, leases=[Lease("b", 2, None, times[2])])
    assert instance.terms == (timedelta(hours=8), None)
    assert list(pd.to_datetime(instance.times)) == list(times)
    assert instance.end == times[3] + timedelta(hours=1)
    assert instance.end.tzinfo is (zone and UTC)
    assert instance.leases == (Lease(1, 2, None, times[2]),)
    assert instance.leases[0].index == 1
    assert "with terms" in repr(instance)
    assert dataclasses.replace(instance) == instance
    assert pickle.loads(pickle.dumps(instance)) == copy.copy(instance) == instance
    assert instance.select_rows(slice(None)) == instance


def test_each_part_of_the_timing_counts_for_equality():
    changes = [{}, {"terms": 2}, {"times": [0, 2, 5, 10]}, {"end": 11}]
    instances = [timed(**change) for change in [*changes, {"leases": [(0, 1, None, 3)]}]]
    assert [[a == b for a in instances] for b in instances] == np.eye(5, dtype=bool).tolist()
    assert timed(terms=[None, None], times=None) == timed(terms=None, times=None)


def test_the_end_is_a_usual_step_after_the_last_row():
    assert timed().end == 12
    assert timed(times=7).end == 8
    assert timed().select_rows([0, 2]).end == 6
    assert timed(end=100).select_rows([0, 2]).end == 10
    assert timed(end=100).select_rows([3]).end == 100
    assert timed().select_rows([]).end is None
    with pytest.raises(InvalidInputError, match="never decrease"):
        timed().select_rows([1, 0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"terms": [1]}, "length 1"),
        ({"terms": [1, "1h"]}, "mixes"),
        ({"terms": "1h"}, "must be datetimes"),
        ({"times": NOON}, "must be durations"),
        ({"terms": 1e-9, "times": 1e12}, "lost in rounding"),
        ({"times": [0, 2, 1, 3]}, "row 2: times must never decrease"),
        ({"times": [NOON] * 3 + [NOON.replace(tzinfo=UTC)]}, r"times\[3\] is a datetime with a"),
        ({"end": 10}, "after the last time"),
        ({"end": NOON}, "each other time is a plain number"),
        ({"times": None, "end": 3}, "without times"),
        ({"leases": [Lease("c", 1, None, 3)]}, "unknown variable 'c'"),
        ({"leases": [Lease(0, 0.5, None, 3)]}, "must be whole"),
        ({"leases": [Lease(0, 1, 1, 3)]}, "starts after the first row"),
        ({"leases": [Lease(0, 1, -1, -1)]}, "end after it starts"),
        ({"leases": [Lease(0, 2, None, 3)] * 2}, "4 units are held"),
    ],
)
def test_timing_that_is_refused(options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        timed(**options)


def test_all_the_rows_that_cannot_be_met_are_listed():
    names = list("abcdefgh")
    instance = Instance.from_scipy(np.ones((8, 1)), 1, [2] + [3] * 7, 2, constraint_names=names)
    assert instance.unmeetable().tolist() == [1, 2, 3, 4, 5, 6, 7]
    with pytest.raises(InfeasibleError, match=r"7 rows cannot be met: 'b', 'c', .*'f', \.\.\.$"):
        solve_offline(instance)
