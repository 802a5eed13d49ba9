import numpy as np
import workloads
from onlinecip import Instance, OnlineCIP, first_difference
from onlinecip.reference import _paper, _solvers


def test_agreement_from_mid_stream_leaves_the_solver_alone():
    instance = workloads.mixed(2)
    for policy in ("guarded", "linear"):
        solver = workloads.replay(instance.select_rows(slice(10)), policy)
        assert first_difference(solver, [*instance, ([99],), ({0: 2.0},)]) is None
        assert solver.n_constraints == 10


def test_the_first_differing_delta_is_reported(monkeypatch):
    honest = _solvers.meet

    def faulty(state, row):
        return [(v, amount + (state.totals.rows > 2)) for v, amount in honest(state, row)]

    monkeypatch.setattr(_solvers, "meet", faulty)
    difference = first_difference(OnlineCIP([1, 1]), [([0],), ([0],), ([1],), ([1],)])
    assert (difference.row, difference.what) == (2, "answer")
    assert (dict(difference.native), dict(difference.reference)) == ({1: 1}, {1: 2})


def test_a_difference_that_buys_nothing_is_reported(monkeypatch):
    monkeypatch.setattr(_paper, "weight", lambda row, held: 0.5)
    difference = first_difference(OnlineCIP([1]), [([0], None, 0), ([0],)])
    assert (difference.row, difference.what) == (1, "lower_bound")


def test_times_are_followed(monkeypatch):
    instance = Instance.from_scipy(np.ones((40, 2)), [1, 4], 2, terms=[1, 8], times=range(40))
    solver = OnlineCIP.from_instance(instance, cycle=4)
    assert first_difference(solver, instance) is None
    assert first_difference(solver, [([0], None, 1, 5), ([9],), ([0], None, 1, 0)]) is None
    monkeypatch.setattr(_solvers.OnlineCIP, "_move_clock", lambda self, at: None)
    assert first_difference(solver, instance).row <= 1
