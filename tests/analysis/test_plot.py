import io

import numpy as np
import pytest
import streams
import workloads
from onlinecip import (
    InfeasibleError,
    Instance,
    InvalidInputError,
    Lease,
    OnlineCIP,
    plot_costs,
    read,
    replay_many,
    solve_offline,
)
from onlinecip._analysis.holdings import plot_holdings


def test_the_lines_are_the_solvers_figures():
    instance = streams.general(300, 2500, 6)
    figure = plot_costs(instance, ["guarded", "paper"], seed=3, title="a$_$b")
    guarded, paper, bound = figure.axes[0].lines
    for point in (0, 400, -1):
        rows = instance.select_rows(slice(guarded.get_xdata()[point]))
        assert guarded.get_ydata()[point] == workloads.replay(rows, seed=3).cost
        assert paper.get_ydata()[point] == workloads.replay(rows, "paper", 3).cost
        assert bound.get_ydata()[point] == workloads.replay(rows).lower_bound
    assert len(rows) == 2500
    figure.savefig(io.BytesIO())


def test_no_rows_and_bad_rows():
    instance = streams.from_rows([1], 1, [[0]] * 3, rhs=[1, 1, 2])
    assert list(plot_costs(instance.select_rows([])).axes[0].lines[0].get_ydata()) == [0]
    with pytest.raises(InfeasibleError, match="row 2:"):
        plot_costs(instance)


@pytest.mark.parametrize("batch", [None, 60])
def test_advice_is_drawn_beside_the_cost_without_it(examples, batch):
    today, yesterday = (
        read(examples / f"data/relays_{day}.jsonl") for day in ("today", "yesterday")
    )
    ax = plot_costs(today, ["guarded", "greedy"], forecast=yesterday, batch=batch).axes[0]
    advised, unaided, greedy, _ = (line.get_ydata()[-1] for line in ax.lines)
    assert advised == replay_many([today], forecasts=yesterday, batch=batch)[0].cost
    assert (unaided, greedy) == (
        workloads.replay(today).cost,
        workloads.replay(today, "greedy").cost,
    )
    assert "forecast" in ax.lines[0].get_label()
    with pytest.raises(InvalidInputError, match="only the guarded policy"):
        plot_costs(today, "greedy", forecast=yesterday)


def test_a_bound_near_the_optimum_is_always_marked():
    instance = streams.set_cover(60, 80, 5)
    [mark] = plot_costs(instance).axes[0].collections
    [(rows, bound)] = mark.get_offsets()
    optimum = workloads.optimum(instance)
    assert rows == 80
    assert workloads.replay(instance).lower_bound < 0.85 * optimum < bound <= optimum


def test_a_forecast_of_several_periods(examples):
    today, past = (read(examples / f"data/relays_{day}.jsonl") for day in ("today", "yesterday"))
    periods = [past.select_rows(slice(start, None, 2)) for start in (0, 1)]
    solver = OnlineCIP.from_instance(today, forecast=periods)
    solver.add_constraints(today)
    line = plot_costs(today, forecast=periods, certified_bound=1).axes[0].lines[0]
    assert line.get_ydata()[-1] == solver.cost


def test_leases_count_pro_rata_as_in_hindsight():
    instance = Instance.from_scipy(np.ones((30, 2)), [1, 9], 3, terms=[1, 24], times=range(30))
    solver = OnlineCIP.from_instance(instance, caution=1)
    solver.add_constraints(instance)
    solver.advance(30)
    ax = plot_costs(instance, ["guarded", "greedy"], caution=1).axes[0]
    assert solver.unexpired > 0
    assert [line.get_ydata()[-1] for line in ax.lines] == [solver.cost - solver.unexpired, 90]
    assert ax.collections[0].get_offsets()[0][1] == pytest.approx(solve_offline(instance).cost)


def drawn(ax):
    return {patch.get_label(): patch.get_data().values.tolist() for patch in ax.patches}


def test_holdings_are_stacked_by_offer_under_each_resources_demand():
    instance = Instance.from_scipy(
        [[1, 2], [4, 0]] * 3,
        1,
        [3, 4, 2, 0, 4, 8],
        variable_names=["_short", "$long_$"],
        constraint_names=["cores", "$_$"] * 3,
        terms=[1, 3],
        times=[0, 0, 1, 1, 3, 3],
        leases=[Lease(1, 1, None, 1)],
    )
    figure = plot_holdings(instance, [(0, 1, 0, None), (1, 1, 1, None), (0, 2, 3, None)])
    cores, other = map(drawn, figure.axes)
    assert cores == {"$long_$": [2, 2, 2, 2], "_short": [3, 2, 2, 4], "demand": [3, 2, 0, 4]}
    assert other == {"$long_$": [0, 0, 0, 0], "_short": [4, 0, 0, 8], "demand": [4, 0, 0, 8]}
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list(cores)
    figure.savefig(io.BytesIO())
    with pytest.raises(InvalidInputError, match="rows with times"):
        plot_holdings(instance.select_rows([]), [])


def test_a_long_trace_is_drawn_as_means_and_peaks():
    times = np.datetime64("2026-01-01T00") + np.arange(24 * 100)
    demand = np.tile([1] * 23 + [25], 100)
    instance = Instance.from_scipy(np.ones((2400, 1)), 1, demand, terms="1h", times=times)
    [ax] = plot_holdings(instance, solve_offline(instance).leases).axes
    assert drawn(ax) == {"variable 0": [2] * 100, "demand": [2] * 100, "peak demand": [25] * 100}
    assert ax.get_xlabel() == "time; means over 1 d"


def test_many_offers_and_resources_are_summed_up():
    instance = Instance.from_scipy(np.eye(30), 1, terms=2, times=range(30))
    figure = plot_holdings(instance, solve_offline(instance).leases)
    assert list(drawn(figure.axes[0]))[-2:] == ["21 others", "demand"]
    assert figure.axes[5].get_xlabel() == "time; 6 of 30 resources"
    assert list(drawn(plot_holdings(instance, []).axes[0])) == ["demand"]
