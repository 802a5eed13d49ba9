import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import streams
import workloads
from distributed import Client, LocalCluster
from onlinecip import (
    InfeasibleError,
    InputWarning,
    Instance,
    InvalidInputError,
    read,
    replay_many,
    write,
)


@contextmanager
def dask():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client.get_executor()


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module", params=[ThreadPoolExecutor, processes, dask])
def pool(request):
    with request.param() as executor:
        yield executor


def test_every_executor_gives_the_serial_results(pool, sample):
    instances = [streams.general(200, 900, 6), workloads.mixed(1), sample, sample]
    options = {
        "policy": ["guarded", "greedy", "paper", "paper"],
        "seed": range(4),
        "plans": [{0: 1}, None, None, None],
    }
    serial = replay_many(instances, **options)
    assert replay_many(instances, **options, executor=pool) == serial
    with pytest.raises(InfeasibleError) as refusal:
        replay_many([sample, streams.from_rows([1], 1, [[0], [0]], rhs=[1, 3])], executor=pool)
    assert (refusal.value.row, refusal.value.shortfall) == (1, 2)
    assert refusal.value.__notes__ == ["while replaying stream 1"]
    assert serial[2] != serial[3]
    assert serial[3].solver.to_bytes() == workloads.replay(read(sample), "paper", 3).to_bytes()
    assert serial[3].cost == serial[3].deltas.cost == read(sample).costs @ serial[3].solution


def test_forecasts_trust_and_batches_reach_each_solver(pool, examples):
    yesterday = examples / "data" / "relays_yesterday.jsonl"
    today = read(examples / "data" / "relays_today.jsonl").select_rows(slice(90))
    plan = np.arange(today.n_variables) % 3 == 2
    forecast, trusted, joint = replay_many(
        [today] * 3,
        forecasts=[yesterday, None, None],
        plans=[None, plan, None],
        trust="full",
        batch=[None, None, 40],
        executor=pool,
    )
    expected = workloads.replay(today, forecast=read(yesterday))
    assert forecast.solver.to_bytes() == expected.to_bytes()
    assert trusted.solver.to_bytes() == workloads.replay(today, plan=plan, trust="full").to_bytes()
    solver, parts = workloads.start(today), [slice(0, 40), slice(40, 80), slice(80, 90)]
    batches = [solver.add_constraints(today.select_rows(part), joint=True) for part in parts]
    assert list(joint.deltas) == [delta for batch in batches for delta in batch]
    assert joint.deltas.cost == joint.cost == solver.cost != workloads.replay(today).cost


def test_a_forecast_is_matched_by_name():
    def named(names, rows):
        costs = [{"hub": 3, "gone": 0.1}.get(name, 2) for name in names]
        indices = [names.index(name) for row in rows for name in row]
        indptr = np.cumsum([0, *map(len, rows)])
        return Instance(costs, 1, indptr, indices, None, 1, variable_names=names)

    today = named(["a", "b", "hub"], [["a", "hub"], ["b", "hub"]])
    yesterday = named(["hub", "gone", "b", "a"], [["gone", "hub", "a"], ["gone"], ["b", "hub"]])
    with pytest.warns(InputWarning, match="'gone'"):
        [replay] = replay_many([today], forecasts=yesterday)
    assert replay.solution.tolist() == [0, 0, 1]
    with pytest.raises(InvalidInputError, match="shares no variable"):
        replay_many([today], forecasts=named(["x", "y", "z"], [["x"]]))


def one_row(cost):
    return streams.from_rows([cost, 7], 1, [[0]])


def test_equal_streams_get_solvers_of_their_own(pool):
    tenant = one_row(1)
    replays = replay_many([tenant, tenant, one_row(1)], executor=pool)
    replays += replay_many([tenant], executor=pool)
    assert [dict(each.solver.add_constraint([1])) for each in replays] == [{1: 1}] * 4


def test_a_rewritten_file_is_read_again(pool, tmp_path):
    class Remembering:
        """Dask keeps a result for as long as its future lives."""

        def __init__(self):
            self.futures = []

        def submit(self, *call):
            self.futures.append(pool.submit(*call))
            return self.futures[-1]

    path, executor = tmp_path / "day.jsonl", Remembering()
    for cost in range(1, 41):
        write(one_row(cost), path)
        assert replay_many([path], executor=executor)[0].cost == cost


def test_a_relative_path_is_the_callers(pool, tmp_path, monkeypatch):
    replay_many([one_row(1)] * 2, executor=pool)  # starts the workers
    for cost in (2, 3):
        (tmp_path / str(cost)).mkdir()
        monkeypatch.chdir(tmp_path / str(cost))
        write(one_row(cost), "day.jsonl")
        assert replay_many(["day.jsonl"], executor=pool)[0].cost == cost


def test_arguments(sample):
    assert replay_many([]) == []
    with pytest.raises(TypeError, match="list"):
        replay_many(sample)
    with pytest.raises(InvalidInputError, match="seed has length 2"):
        replay_many([sample], seed=[1, 2])
    with pytest.raises(InvalidInputError, match="batch must be at least 1"):
        replay_many([sample], batch=0)
    with pytest.raises(TypeError, match="batch must be a number of rows"):
        replay_many([sample], batch=True)
    with pytest.raises(InfeasibleError, match="row 3:"):
        replay_many([streams.from_rows([1], 1, [[0]] * 4, rhs=[1, 1, 1, 2])], batch=2)
    assert len(replay_many([one_row(1).select_rows([])], batch=5)[0].deltas) == 0


@pytest.mark.parametrize("batch", [None, 2])
def test_leases_run_out_in_a_replay(batch):
    rows = Instance.from_scipy([{0}] * 5, [3], terms=2, times=[0, 1, 2, 3, 7])
    [replay] = replay_many([rows], batch=batch)
    assert (replay.deltas.costs.tolist(), replay.solver.now) == ([3, 0, 3, 0, 3], 7)
