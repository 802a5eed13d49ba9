import runpy
from statistics import geometric_mean

import numpy as np
import pandas as pd
import pytest
import workloads
from forecasts import days_of
from onlinecip import InvalidInputError, OnlineCIP, solve_offline
from streams import from_rows

# Two leaves, or a hub that meets both rows for less.
COSTS = [2, 2, 3]
FORECAST = from_rows([1, 1, 100], 0, [[0, 2], [1, 2]])


def test_the_plan_goes_by_the_solvers_terms_and_not_the_forecasts():
    cip = OnlineCIP(COSTS, 1, forecast=FORECAST)
    assert (cip.plan.tolist(), cip.trust, cip.cost) == ([0, 0, 1], "full", 0)
    assert dict(cip.add_constraint([0, 2])) == {2: 1}


@pytest.mark.parametrize(
    ("change", "plan"),
    [
        (lambda cip: cip.set_price(2, 9), [1, 1, 0]),
        (lambda cip: cip.set_stock(2, 0), [1, 1, 0]),
        (lambda cip: cip.add_constraint([0]), [0, 1, 0]),
    ],
    ids=["price", "stock", "bought"],
)
def test_a_forecast_in_mid_stream(change, plan):
    cip = OnlineCIP(COSTS, 1)
    change(cip)
    cip.set_forecast(FORECAST)
    assert cip.plan.tolist() == plan


def test_planned_amounts_are_totals():
    cip = OnlineCIP([1, 5], owned=[4, 0], forecast=from_rows([1, 1], None, [[0, 1]], rhs=7))
    assert cip.plan.tolist() == [7, 0]


def test_rows_that_cannot_be_met_are_left_out():
    rows = [[0, 2], [0], [1, 2], np.array([], int), [3], [0]]
    forecast = from_rows([1] * 4, None, rows, rhs=[1, 2, 1, 1, 1e30, -1])
    assert OnlineCIP([*COSTS, 1], [1, 1, 1, None], forecast=forecast).plan.tolist() == [0, 0, 1, 0]
    for nothing in ([], [1, 3]):
        assert not OnlineCIP([*COSTS, 1], 1, forecast=forecast.select_rows(nothing)).plan.any()


def test_extreme_numbers():
    forecast = from_rows([1] * 3, None, [[0, 1], [2]], [1e50, 1e50, 1e-50], [1e50, 1.5e-50])
    cip = OnlineCIP([1e50, 1e50, 1e-50], owned=[0, 0, 1], forecast=forecast)
    assert (cip.plan[:2].sum(), cip.plan[2]) == (1, 2)


def test_a_wrong_forecast_changes_nothing():
    cip = OnlineCIP([*COSTS, 1], plan=[1, 0, 0, 0])
    before = cip.to_bytes()
    with pytest.raises(InvalidInputError, match="3 variables, but the solver has 4"):
        cip.set_forecast(FORECAST)
    with pytest.raises(TypeError, match=r"must be an Instance.*not str"):
        cip.set_forecast("yesterday.csv")
    assert cip.to_bytes() == before


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_meets_the_forecast_and_is_repeatable(seed):
    instance = workloads.mixed(seed)
    first, second = (workloads.start(instance, forecast=instance) for _ in range(2))
    assert first.to_bytes() == second.to_bytes()
    assert workloads.meets(instance, first.plan)
    assert instance.costs @ first.plan <= 1.1 * workloads.optimum(instance)


def test_expected_misses_do_not_spoil_a_bulk_purchase():
    costs, sizes = [1] * 40 + [110], [1] * 40 + [100]
    forecast = from_rows(costs, None, [range(41)], sizes, 10**6)
    assert OnlineCIP(costs, forecast=forecast).plan @ costs == 10**6


def test_the_planned_unit_that_more_rows_rely_on_goes_first():
    forecast = from_rows([1, 2], 1, [[0], [1], [1], [1]])
    assert dict(OnlineCIP([1, 2], 1, forecast=forecast).add_constraint([0, 1])) == {1: 1}


def test_a_short_forecast_beats_its_own_best_plan_on_other_days(examples):
    day, ratios = runpy.run_path(examples / "make_sample.py")["day"], []
    for map_seed in range(1, 7):
        seen, today = day(1, map_seed).select_rows(slice(40)), day(2, map_seed)
        plan = solve_offline(seen, method="search").solution
        followed = workloads.replay(today, plan=plan, trust="full")
        ratios.append(workloads.replay(today, forecast=seen).cost / followed.cost)
    assert geometric_mean(ratios) < 1


def test_a_row_of_one_period_among_many_is_an_accident():
    usual, odd = [{0, 2}, {1, 2}], [{0, 2}, {1, 2}, {3}]
    assert OnlineCIP([*COSTS, 1], forecast=odd).plan.tolist() == [0, 0, 1, 1]
    assert OnlineCIP([*COSTS, 1], forecast=[usual] * 6 + [odd]).plan.tolist() == [0, 0, 1, 0]
    assert OnlineCIP([*COSTS, 1], forecast=[odd] * 7).plan.tolist() == [0, 0, 1, 1]


def test_a_hub_is_not_planned_for_rows_that_never_come_together():
    cip = OnlineCIP([2] * 7 + [3], forecast=[[{day, 7}] for day in range(7)])
    assert dict(cip.add_constraint([0, 7])) == {0: 1}


def test_recent_periods_count_for_more():
    days = [[{0, 2}, {1, 2}]] * 20 + [[{3}]] * 20
    assert OnlineCIP([*COSTS, 1], forecast=days).plan.tolist() == [0, 0, 0, 1]
    assert OnlineCIP([*COSTS, 1], forecast=days[::-1]).plan.tolist() == [0, 0, 1, 0]


def test_more_periods_cost_less_on_scattered_events():
    rng = np.random.default_rng(0)
    x, y = rng.normal(0, 4, (2, 15 * 60))
    days = days_of(pd.DataFrame({"day": np.arange(len(x)) // 60, "x": x, "y": y}), 1)

    def cost(periods):
        pasts = {day: days[day - periods : day] or None for day in range(7, 15)}
        return sum(workloads.replay(days[day], forecast=past).cost for day, past in pasts.items())

    assert cost(7) < min(cost(1), cost(0))
