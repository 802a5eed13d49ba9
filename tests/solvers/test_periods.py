"""Every way to spell a forecast gives the plan of the same periods as instances."""

import numpy as np
import pandas as pd
import pytest
from onlinecip import (
    InputWarning,
    Instance,
    InvalidInputError,
    NamedCIP,
    OnlineCIP,
    replay_many,
    write,
)
from onlinecip._solvers.forecast import periods
from scipy.sparse import csr_array

NAMES = ["a", "b", "hub", "far"]
COSTS = [2, 2, 3, 2]
DAYS = [[{0, 2}, {1, 2}, {3}], [{0, 2}, {1, 2}], [{1, 2}, {0, 2}]]


def instance(day, names=None):
    return Instance.from_scipy(day, [1] * 4, variable_names=names)


def dense(day):
    return instance(day).to_scipy().toarray()


def keyed(day, row_type=list, names=NAMES):
    return [row_type(names[index] for index in row) for row in day]


def reversed_names(day):
    return instance([{3 - index for index in row} for row in day], NAMES[::-1])


def plan_of(days):
    plan = OnlineCIP(COSTS, forecast=[instance(day) for day in days]).plan.tolist()
    assert plan[2] == 1
    return plan


def each_length(spell):
    yield DAYS[:1], spell(DAYS[0])
    yield DAYS[:1], [spell(DAYS[0])]
    yield DAYS, tuple(map(spell, DAYS))
    yield DAYS, map(spell, DAYS)


POSITIONAL = [
    instance,
    list,
    dense,
    lambda day: dense(day).tolist(),
    lambda day: csr_array(dense(day)),
    lambda day: [csr_array([row]) for row in dense(day)],
    lambda day: pd.DataFrame(dense(day)),
    lambda day: [dict.fromkeys(row, 1) for row in day],
]
NAMED = [
    reversed_names,
    keyed,
    lambda day: keyed(day, set),
    lambda day: keyed(day, tuple),
    lambda day: [dict.fromkeys(row, 1) for row in keyed(day)],
    lambda day: pd.DataFrame(dense(day), columns=NAMES)[NAMES[::-1]],
]
ONLY_BY_KEY = [
    lambda day: iter(keyed(day, iter)),
    lambda day: [pd.Series(row, NAMES) for row in dense(day)],
]


@pytest.mark.parametrize("spell", POSITIONAL)
def test_periods_by_position(spell):
    for days, forecast in each_length(spell):
        assert OnlineCIP(COSTS, forecast=forecast).plan.tolist() == plan_of(days)


@pytest.mark.parametrize("spell", NAMED + ONLY_BY_KEY)
def test_periods_by_key(spell):
    for days, forecast in each_length(spell):
        solver = NamedCIP(dict(zip(NAMES, COSTS, strict=True)), forecast=forecast)
        assert list(solver.plan.values()) == plan_of(days)


@pytest.mark.parametrize("spell", POSITIONAL + NAMED)
def test_periods_for_a_named_stream(spell):
    today = Instance.from_scipy([], COSTS, variable_names=NAMES)
    for days, forecast in each_length(spell):
        [replay] = replay_many([today], forecasts=[forecast])
        assert replay.solver.plan.tolist() == plan_of(days)


def test_periods_as_paths(tmp_path):
    paths = [tmp_path / f"{day}.jsonl" for day in range(3)]
    for day, path in zip(DAYS, paths, strict=True):
        write(reversed_names(day), path)
    today = Instance.from_scipy([], COSTS, variable_names=NAMES)
    assert replay_many([today], forecasts=[paths])[0].solver.plan.tolist() == plan_of(DAYS)
    with pytest.raises(InvalidInputError, match=r"write \[periods\] \* 1"):
        replay_many([today], forecasts=paths)


@pytest.mark.parametrize("row_type", [list, tuple, frozenset])
def test_keys_that_are_tuples_are_not_taken_for_rows(row_type):
    keys = [("site", index) for index in range(4)]
    for days, forecast in each_length(lambda day: keyed(day, row_type, keys)):
        solver = NamedCIP(dict(zip(keys, COSTS, strict=True)), forecast=forecast)
        assert list(solver.plan.values()) == plan_of(days)


def test_a_row_of_undeclared_tuples_is_still_a_row():
    with pytest.warns(InputWarning, match=r"lacks 1 .* \('site', 9\)"):
        solver = NamedCIP({("site", 0): 1}, forecast=[[("site", 9)], [("site", 0)]])
    assert solver.plan == {("site", 0): 1}


def test_one_warning_counts_the_variables_that_are_left_out():
    solver = NamedCIP({"hub": 3, "b": 2})
    with pytest.warns(InputWarning, match="lacks 2 of the forecast's variables.*'a'") as caught:
        solver.set_forecast([keyed(day) for day in DAYS])
    assert [warning.filename for warning in caught] == [__file__]
    solver.add_variable("a", 0.1)
    assert solver.plan == {"hub": 1, "b": 0, "a": 0}


def test_periods_whose_names_disagree_are_not_read_by_position():
    with pytest.raises(InvalidInputError, match="a NamedCIP matches them by name"):
        OnlineCIP(COSTS, forecast=[instance(DAYS[0], NAMES), reversed_names(DAYS[1])])


def test_an_error_names_the_period_and_the_key():
    with pytest.raises(InvalidInputError, match=r"period 1: row 0: .*'b'.* repeated"):
        NamedCIP({"a": 1, "b": 1}, forecast=[[{"a": 1}], [["b", "b"]]])
    with pytest.raises(InvalidInputError, match=r"period 1: .*3 columns"):
        OnlineCIP(COSTS, forecast=[np.eye(4), np.eye(3)])


@pytest.mark.parametrize("nothing", [[], [[]], (), [[], []]])
def test_a_forecast_without_rows_plans_nothing(nothing):
    assert NamedCIP({"a": 1}, forecast=nothing).plan == {"a": 0}


def test_digests_tell_forecasts_apart():
    days = [keyed(day) for day in DAYS]
    forecasts = [days, days[::-1], days[:2], days[0], days[0] + days[1], instance(DAYS[0])]
    assert len(set(map(periods.digest, forecasts))) == len(forecasts)
    assert periods.digest([days[0]]) == periods.digest([row[::-1] for row in days[0]])


def test_the_digest_is_the_one_that_stores_hold():
    assert periods.digest([instance(DAYS[0], NAMES)]) == (
        "282e7e8fe96efa2be378f68b697132fb242df9d4c0ca753a2cf4c9cbeb6e78ce"
    )
    # Sets of text have another order in each process.
    assert periods.digest([keyed(day, set) for day in DAYS]) == (
        "80c282d4768062fe2956de509b1d5afd4cf2b3bd377e7f4a40e2e64755280833"
    )


def test_a_period_keeps_its_times():
    def timed(start):
        times = np.datetime64(start) + np.arange(3).astype("timedelta64[h]")
        return Instance.from_scipy(DAYS[0], COSTS, variable_names=NAMES, terms="1h", times=times)

    monday, tuesday = timed("2026-01-05"), timed("2026-01-06")
    [period] = periods.by_key(monday, {name: 3 - at for at, name in enumerate(NAMES)})
    assert (period.times.tolist(), period.end) == (monday.times.tolist(), monday.end)
    assert periods.digest(monday) != periods.digest(tuesday)
