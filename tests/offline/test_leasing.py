"""Hindsight with terms, against enumeration and against the linear relaxation."""

import dataclasses
import functools
import itertools
import math
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from onlinecip import (
    Certificate,
    InfeasibleError,
    Instance,
    InvalidInputError,
    Lease,
    OnlineCIP,
    check_certificate,
    read,
    reference,
    solve_offline,
)
from onlinecip._offline.schedule import as_schedule, check_schedule, price
from onlinecip._offline.solve import solve


def small(seed):
    """Three variables and six rows at whole times, with a bit of everything."""
    rng = np.random.default_rng(seed)
    bounds = rng.choice([0, 1, 2, 2, math.inf], 3)
    held = [Lease(i, 1, None, rng.choice([1, 3, None])) for i in range(3) if bounds[i] > 0]
    instance = Instance.from_scipy(
        rng.choice([0, 1, 1, 1.5, 2], (6, 3)) if seed % 2 else rng.choice([0, 1, 2, 2], (6, 3)),
        rng.choice([0, 1, 2, 2.5, 3, 4, 7], 3),
        rng.choice([0, 1, 1.5, 2], 6),
        bounds,
        terms=[rng.integers(1, 4), rng.integers(2, 5), rng.choice([2, None])],
        times=np.sort(rng.integers(0, 6, 6)),
        leases=[lease for lease in held if rng.random() < 0.3],
        end=6,
    )
    return instance.select_rows(np.setdiff1d(range(6), instance.unmeetable()))


def optimum(instance, pro_rata):
    """Try every purchase at every whole time, whether or not it has a row."""
    terms, end = [term or math.inf for term in instance.terms], instance.end
    matrix, first = instance.to_scipy().toarray(), int(instance.times[0])

    @functools.cache
    def from_then(now, running):
        if now >= end:
            return 0.0
        held = np.bincount([i for i, _ in running], minlength=3)
        due, best = instance.times == now, math.inf
        shares = [min(1, (end - now) / t) if pro_rata and t < math.inf else 1 for t in terms]
        rooms = np.minimum(instance.upper_bounds - held, 2).astype(int)
        for bought in itertools.product(*(range(room + 1) for room in rooms)):
            if (matrix[due] @ (held + bought) >= instance.rhs[due]).all():
                new = [(i, min(now + terms[i], end)) for i in range(3) for _ in range(bought[i])]
                left = sorted(lease for lease in [*running, *new] if lease[1] > now + 1)
                if (paid := instance.costs * shares @ bought) < best:
                    best = min(best, paid + from_then(now + 1, tuple(left)))
        return best

    ends = [(lease.key, lease.end or math.inf) for lease in instance.leases]
    return from_then(first, tuple(lease for lease in ends if lease[1] > first))


def check(instance, result, pro_rata=True, owned=None):
    schedule = as_schedule(instance, result.leases)
    verdict = check_schedule(instance, schedule, owned)
    assert (len(verdict.short_rows), len(verdict.over_bound)) == (0, 0)
    assert result.cost == price(instance, schedule, pro_rata)
    assert result.certificate.pro_rata is pro_rata
    for given in None, owned:
        assert check_certificate(result.certificate, instance, owned=given) <= result.lower_bound
    assert result.lower_bound <= result.cost


@pytest.mark.parametrize("method", ["search", "auto"])
def test_small_cases_against_enumeration(method):
    excess = []
    for seed in range(method == "auto", 120, 3):
        if not len(instance := small(seed)):
            continue
        pro_rata = seed % 4 < 2
        result = solve_offline(instance, method=method, pro_rata=pro_rata)
        check(instance, result, pro_rata)
        best = optimum(instance, pro_rata)
        assert result.lower_bound <= best + 1e-9, seed
        assert result.cost >= best - 1e-9, seed
        assert result.proven or method == "search" or np.isfinite(instance.upper_bounds).any()
        excess.append(result.cost - best)
    assert np.count_nonzero(np.array(excess) > 1e-9) <= 1


@pytest.mark.parametrize("engine", [OnlineCIP, reference.OnlineCIP], ids=["native", "reference"])
def test_a_running_solvers_certificate_lies_between_its_bound_and_the_optimum(engine):
    for seed in range(60):
        if not len(instance := small(seed)):
            continue
        solver = engine.from_instance(instance)
        solver.add_constraints(instance)
        certificate = solver.certificate()
        bound = check_certificate(Certificate.from_json(certificate.to_json()), instance)
        assert certificate.pro_rata is False
        assert solver.lower_bound <= bound <= optimum(instance, pro_rata=False), seed


def hours(count, scale=20, bounds=None, **options):
    """A daily and a weekly wave, with an hour, a day and a week on offer."""
    rng, t = np.random.default_rng(0), np.arange(count)
    demand = scale * (2 + np.sin(t * np.pi / 12) * 0.7 + np.sin(t * np.pi / 84) + rng.random(count))
    options = {"terms": [1, 24, 168], "times": t, **options}
    return Instance.from_scipy(np.ones((count, 3)), [1, 17, 95], demand, bounds, **options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scale": 1},
        {"bounds": [None, 5, 30], "leases": [Lease(2, 20, None, 100)]},
        {"bounds": [6, 6, None]},
        {"terms": [1, 24, None], "bounds": [None, None, 25]},
    ],
    ids=["plain", "few units", "long terms bounded", "short terms bounded", "for good"],
)
def test_long_traces_end_near_their_bound_without_highs(options, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    instance = hours(800, **options)
    result = solve_offline(instance)
    check(instance, result)
    assert result.cost <= 1.01 * result.lower_bound


def test_only_the_part_before_the_end_is_charged():
    start, day = datetime(2026, 1, 5, tzinfo=UTC), timedelta(days=1)
    times = [start, start + day, start + 2 * day]
    instance = Instance.from_scipy(np.ones((3, 2)), [1, 3.5], 2, terms=["1d", "1w"], times=times)
    result = solve_offline(instance)
    assert (result.cost, result.proven) == (3, True)
    assert result.leases == (Lease(1, 2, start, start + 7 * day),)
    assert result.solution.tolist() == [0, 2]
    whole = solve_offline(instance, pro_rata=False, owned={0: 1})
    assert whole.leases == tuple(Lease(0, 1, at, at + day) for at in times)
    assert (whole.cost, whole.solution.tolist()) == (3, [4, 0])
    check(instance, whole, pro_rata=False, owned={0: 1})


def test_a_held_lease_that_ends_makes_room_for_a_purchase_for_good():
    rows = np.ones((3, 1)), 5, 1, 1
    result = solve_offline(Instance.from_scipy(*rows, times=[0, 1, 2], leases=[(0, 1, None, 2)]))
    assert (result.leases, result.proven) == ((Lease(0, 1, 2, None),), True)


def test_times_without_terms_change_nothing(sample):
    plain = read(sample).select_rows(slice(30))
    timed = solve_offline(dataclasses.replace(plain, times=range(5, 35)), method="search")
    assert timed.solution.tolist() == solve_offline(plain, method="search").solution.tolist()
    assert {(lease.start, lease.end) for lease in timed.leases} == {(5, None)}
    assert timed.certificate.pro_rata is None


@pytest.mark.parametrize("seed", range(4))
def test_awkward_numbers_get_a_valid_schedule_and_certificate(seed):
    rng = np.random.default_rng(seed)
    for _ in range(10):
        sizes = 10.0 ** rng.choice([-49, -9, -1, 0, 0, 1, 9, 49], 4)
        instance = Instance.from_scipy(
            rng.choice([0, 0.1, 1, 3], (8, 4)) * np.maximum(sizes[:1], 1e-48),
            sizes * rng.integers(0, 4, 4),
            rng.choice([-1, 0.3, 1, 7, 1e12], 8) * min(max(sizes[0], 1e-48), 1e30),
            rng.choice([0, 3, 1e6, math.inf], 4),
            terms=[*rng.choice([1e-3, 1, 2.5, 1e15, math.inf], 3), 2],
            times=np.sort(rng.integers(-3, 3, 8)) / 2,
        )
        instance = instance.select_rows(np.setdiff1d(range(8), instance.unmeetable()))
        check(instance, solve_offline(instance, method="search"), pro_rata=bool(len(instance)))


def test_there_is_a_schedule_however_short_the_time():
    instance = hours(2000)
    check(instance, solve_offline(instance, 1e-9))


def test_progress_is_reported_and_can_end_the_work():
    def hook(done, cost, bound):
        assert 0 <= done <= 1
        assert bound < cost
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(hours(500), progress=hook)


def test_refusals():
    with pytest.raises(InvalidInputError, match="no times"):
        solve_offline(hours(5, times=None))
    with pytest.raises(InfeasibleError, match=r"^row 0 at 0\.0: .* 5 rows cannot be met: 0 at"):
        solve_offline(hours(5, bounds=1))
    with pytest.raises(InvalidInputError, match="41 units are held"):
        solve_offline(hours(5, bounds=40, leases=[Lease(0, 40, None, 2)]), owned={0: 1})
    with pytest.raises(TypeError, match="pro_rata"):
        solve_offline(hours(5), pro_rata="no")


def test_a_schedule_is_checked_at_each_moment():
    instance = Instance.from_scipy(
        np.ones((4, 2)), [1, 6], 2, [2, 1], terms=[1, 3], times=range(4), leases=[(0, 1, None, 2)]
    )
    leases = [Lease(1, 1, 0, 3), Lease(1, 1, 2.5, None), Lease(0, 1, 2, 3), Lease(0, 1, 9, None)]
    verdict = check_schedule(instance, as_schedule(instance, leases))
    assert (verdict.cost, verdict.unexpired) == (6 + 3 + 1, 3 + 1)
    assert (verdict.short_rows.tolist(), verdict.shortfalls.tolist()) == ([3], [1])
    assert verdict.over_bound.tolist() == [1]
    assert not len(check_schedule(instance, as_schedule(instance, leases), [1, 0]).short_rows)
    for lease, cause in (Lease(1, 1, 0, 4), "fit its term"), (Lease(1, 1, None, 4), "no start"):
        with pytest.raises(InvalidInputError, match=cause):
            as_schedule(instance, [lease])
