import signal
import threading

import brute_force
import numpy as np
import pytest
import streams
import workloads
from onlinecip import Instance, check_certificate, solve_offline
from onlinecip._offline.solve import solve

#: With this effort, the search goes on until something stops it.
ENDLESS = {"method": "search", "effort": 1e6}
HARD = streams.general(300, 400, 8)


def searched(instance, **options):
    return solve_offline(instance, method="search", **options)


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_awkward_numbers_get_a_feasible_plan_and_a_true_bound(first):
    optimal = 0
    for seed in range(first, first + 100):
        instance = brute_force.awkward(seed)
        result, best = searched(instance, effort=0.1), brute_force.optimum(instance)
        assert brute_force.is_feasible(instance, result.solution), seed
        assert check_certificate(result.certificate, instance) <= best, seed
        assert result.lower_bound <= best * (1 + 1e-12), seed
        optimal += result.cost <= best * (1 + 1e-12)
    assert optimal >= 98


@pytest.mark.parametrize(
    "instance",
    [streams.set_cover(300, 100, 12), streams.popular(60, 80, 6), streams.general(40, 60, 6)],
    ids=["cover", "popular", "general"],
)
def test_the_search_comes_near_the_optimum_and_the_bound_reaches_the_relaxation(instance):
    result = searched(instance, effort=0.3)
    assert workloads.meets(instance, result.solution)
    assert result.cost <= 1.01 * workloads.optimum(instance)
    relaxed = workloads.optimum(instance, integer=False)
    assert check_certificate(result.certificate, instance) >= 0.999 * relaxed


def test_rounding_does_not_keep_a_spare_unit():
    A = np.array([[0, 0, 17, 81], [9, 80, 55, 0], [54, 48, 47, 85], [48, 0, 31, 68]])
    rhs = A[:, 2] * (1 + 1e-6)
    result = searched(Instance.from_scipy(A, [77, 84, 58, 85], rhs, 1))
    assert result.solution.tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("bounds", [None, HARD.upper_bounds * 1e12], ids=["unbounded", "bounded"])
def test_huge_amounts_are_bought_in_bulk_and_meet_their_rows_exactly(bounds):
    rows = (HARD.indptr, HARD.indices, HARD.coefficients, HARD.rhs * 1e12 - 1)
    instance = Instance(HARD.costs, bounds, *rows)
    result = searched(instance, effort=0.2)
    assert brute_force.is_feasible(instance, result.solution)
    assert result.cost <= 1.02 * check_certificate(result.certificate, instance)


def test_free_and_unavailable_variables():
    instance = streams.from_rows([0, 0, 1, 5], [2, None, 0, 9], [[0, 2, 3], [1, 3]], rhs=[3, 4])
    result = searched(instance)
    assert (result.solution.tolist(), result.proven) == ([2, 3, 0, 1], True)


def test_the_seed_decides_the_plan():
    first, again, other = (searched(HARD, effort=0.05, seed=seed) for seed in (1, 1, 2))
    assert first.solution.tolist() == again.solution.tolist() != other.solution.tolist()
    assert first.certificate.to_json() == again.certificate.to_json()


def test_more_effort_finds_a_cheaper_plan():
    assert searched(HARD, effort=0.5).cost < searched(HARD, effort=1e-3).cost


@pytest.mark.parametrize(("costs", "proven"), [(1, True), (0.05, True), (np.pi, False)])
def test_whole_multiples_of_one_cost_close_a_gap(costs, proven):
    triangle = streams.from_rows([costs] * 3, 1, [[0, 1], [1, 2], [0, 2]])
    result = searched(triangle)
    assert result.certificate.lower_bound == pytest.approx(1.5 * costs, rel=0.3)
    assert (result.cost, result.proven) == (2 * costs, proven)


def test_the_time_limit_ends_the_search():
    result = solve_offline(HARD, 0.05, **ENDLESS)
    assert workloads.meets(HARD, result.solution)
    assert 0 < check_certificate(result.certificate, HARD) < result.cost


def test_the_hook_follows_the_search_and_can_end_it():
    reports = []

    def hook(*report):
        reports.append(report)
        if len(reports) == 3:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        solve(HARD, None, progress=hook, **ENDLESS)
    done, costs, bounds = np.transpose(reports)
    assert 0 < done[0] < done[1] < done[2] < 1
    assert 0 < bounds[-1] < costs[-1] <= costs[0]


def test_another_thread_runs_and_its_ctrl_c_ends_the_search():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            solve_offline(HARD, None, **ENDLESS)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("seed", range(4))
def test_with_no_time_one_pass_gives_an_answer_and_its_bound(seed):
    instance = workloads.mixed(seed, 300, 4000)
    result = solve_offline(instance, 1e-9, method="search")
    assert workloads.meets(instance, result.solution)
    assert not len(result.certificate.frozen_indices)
    assert 0 < check_certificate(result.certificate, instance) < result.cost
