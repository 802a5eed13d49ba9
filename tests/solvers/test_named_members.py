"""What ``NamedCIP`` and ``DurableCIP`` share: every member of ``OnlineCIP``, by key."""

import inspect
import itertools
import math
import pickle
import random

import numpy as np
import pandas as pd
import pytest
import service
from onlinecip import (
    DurableCIP,
    InfeasibleError,
    InputWarning,
    Instance,
    InvalidInputError,
    NamedCIP,
    OnlineCIP,
)
from service import COSTS

KEYS = list(COSTS)


@pytest.fixture(params=[NamedCIP, DurableCIP])
def make(request, tmp_path):
    stores = []

    def durable(*arguments, **options):
        path = tmp_path / str(len(stores))
        stores.append(DurableCIP(path, *arguments, synchronous="normal", **options))
        return stores[-1]

    yield NamedCIP if request.param is NamedCIP else durable
    for store in stores:
        store.close()


@pytest.mark.parametrize(
    ("kind", "lacks"), [(NamedCIP, set()), (DurableCIP, {"load", "from_bytes"})]
)
def test_every_member_and_option_of_online_cip_is_there(kind, lacks):
    members = {name for name in dir(OnlineCIP) if not name.startswith("_")}
    assert members - set(dir(kind)) == lacks
    by_position = {"A", "indices", "coefficients", "index", "i"}
    for name in {"__init__", *members} - lacks:
        if callable(method := getattr(OnlineCIP, name)):
            options = set(inspect.signature(method).parameters) - by_position
            assert options <= set(inspect.signature(getattr(kind, name)).parameters), name
        assert name == "__init__" or inspect.getdoc(getattr(kind, name)), name


def indexed(call):
    """The same call, for an ``OnlineCIP``."""
    request_id, method, (first, *rest), options = call

    def by_index(row):
        return {KEYS.index(key): 1 if isinstance(row, set) else row[key] for key in row}

    if method == "add_constraint":
        arguments = by_index(first), None, *rest
    elif method == "add_constraints":
        arguments = [[row.get(key, 0) for key in KEYS] for row in first], *rest
    elif method == "set_forecast":
        arguments = (first,)
    else:
        arguments = by_index(first) if method == "set_plan" else KEYS.index(first), *rest
    return request_id, method, arguments, options


@pytest.mark.parametrize("seed", range(2))
def test_names_give_the_indexed_answers(make, seed):
    named = make(COSTS, 500, seed=seed, owned={"site-3": 2}, plan={"site-4": 3}, trust="full")
    plain = OnlineCIP(list(COSTS.values()), 500, seed=seed, owned={3: 2}, plan={4: 3}, trust="full")
    for call in service.calls(seed, 80, forecast_at=30):
        if call[1] == "add_variable":
            continue
        quote = named.quote(*call[2]) if call[1] == "add_constraint" else None
        answers = service.answer(named, call, with_id=False)
        assert answers == [
            [{KEYS[index]: amount for index, amount in amounts.items()}, cost]
            for amounts, cost in service.answer(plain, indexed(call), with_id=False)
        ]
        assert quote is None or [[quote, quote.cost]] == answers
    for name in "solution", "fractional", "costs", "upper_bounds", "prices", "stock", "owned":
        assert getattr(named, name) == dict(zip(KEYS, getattr(plain, name), strict=True))
    assert named.plan == dict(zip(KEYS, plain.plan, strict=True))
    for name in "policy", "seed", "trust", "cost", "lower_bound", "stats", "n_variables":
        assert getattr(named, name) == getattr(plain, name)
    with pytest.raises(AttributeError, match="read-only"):
        named.trust = "full"


def test_both_kinds_of_delta_have_a_mapping_s_habits(make):
    for delta in (
        make({0: 5, 1: 2}).add_constraint([1], 3),
        OnlineCIP([5, 2]).add_constraint({1: 1}, rhs=3),
    ):
        assert (1 in delta, 0 in delta, "x" in delta) == (True, False, False)
        assert (delta[1], delta.get(0), delta.get(0, 0), len(delta), delta.cost) == (
            3,
            None,
            0,
            1,
            6,
        )
        assert [*delta.keys(), *delta.values(), *delta.items()] == [1, 3, (1, 3)]
        assert dict(delta) == {1: 3}
        with pytest.raises(KeyError):
            delta[0]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (lambda: iter(["b", "c"]), {"b": 4}),
        (lambda: (key for key in "bc"), {"b": 4}),
        (lambda: {"b": 0, "c": 0}.keys(), {"b": 4}),
        (lambda: np.array(["c", "b"]), {"b": 4}),
        (lambda: pd.Index(["c"]), {"c": 4}),
        (lambda: pd.Series(["c", "b"], index=[7, 3]), {"b": 4}),
        (lambda: pd.Series({"b": 1, "c": 4}), {"c": 1}),
        (lambda: pd.DataFrame({"b": [1], "c": [4]}), {"c": 1}),
        (lambda: pd.Series({"a": False, "c": True}), {"c": 4}),
    ],
)
def test_a_row_is_any_iterable_of_keys_or_a_series(make, row, expected):
    costs = pd.Series({"a": 1, "b": 20, "c": 30})
    solver = make(costs, pd.Series({"c": 9}), policy="greedy", owned=pd.Series({"a": 0}))
    assert solver.upper_bounds == {"a": math.inf, "b": math.inf, "c": 9}
    assert solver.quote(row(), 4) == solver.add_constraint(row(), 4) == expected
    assert list(make(costs, policy="greedy").add_constraints([row()], 4)) == [expected]


def test_a_series_that_can_be_read_both_ways_keeps_its_values_and_warns(make):
    solver = make(dict.fromkeys(range(5), 1))
    with pytest.warns(InputWarning, match="to_dict") as warnings:
        assert solver.add_constraint(pd.Series({3: 2})) == {2: 1}
    assert len(warnings) == 1


def test_a_row_s_iterator_may_use_the_solver_but_must_end(make):
    solver = make({"a": 1})
    assert solver.add_constraint(key for key in "az" if key in solver) == {"a": 1}
    with pytest.raises(InvalidInputError, match="longer than"):
        solver.add_constraint(itertools.repeat("a"))


def test_a_generator_may_reuse_its_row(make):
    def rows(row):
        for row[0] in "ab":
            yield row

    assert list(make({"a": 1, "b": 1}).add_constraints(rows([None]))) == [{"a": 1}, {"b": 1}]


def instance(names, rows, rhs=1, **options):
    indptr = [0, *itertools.accumulate(map(len, rows))]
    indices = [names.index(name) for row in rows for name in row]
    return Instance(
        [1] * len(names), 1, indptr, indices, None, rhs, variable_names=names, **options
    )


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize(
    ("rows", "rhs"),
    [
        ([["b"], {"a": 1}, {"b"}], [2, 3, 1]),
        (instance(["unused", "b", "a"], ["b", "a", "b"], [2, 3, 1]), None),
        (
            pd.DataFrame({"b": [1, 0, 1], "a": [0, 1, 0]}, index=list("xyz")),
            pd.Series({"z": 1, "x": 2, "y": 3}),
        ),
    ],
    ids=["rows", "instance", "frame"],
)
def test_a_batch_gives_a_named_delta_for_each_row(make, rows, rhs, joint):
    solver = make({"a": 1, "b": 5})
    batch = pickle.loads(pickle.dumps(solver.add_constraints(rows, rhs, joint=joint)))
    assert list(batch) == [{"b": 2}, {"a": 3}, {}]
    assert (batch.costs.tolist(), batch[0].cost, batch.cost) == ([10, 3, 0], 10, 13)
    assert len(solver.add_constraints([], joint=joint)) == 0


def test_a_joint_batch_sees_what_its_rows_share(make):
    costs, rows = {"hub": 2.5} | dict.fromkeys("abcde", 1), [["hub", leaf] for leaf in "abcde"]
    assert make(costs).add_constraints(iter(rows), joint=True).cost == 2.5
    assert make(costs).add_constraints(rows).cost > 2.5


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        ([["a"], ["z"]], InvalidInputError, "row 1: variable 'z' has not been declared"),
        ([["a"], ["b", "b"]], InvalidInputError, "row 1: variable 'b' is repeated"),
        ([["a"], {"b": -1}], InvalidInputError, "row 1: .*variable 'b' is negative"),
        ([["a"], {"b": 0.5}], InfeasibleError, "row 1: "),
        ([["a"], {"b": "1"}], TypeError, "row 1: "),
        ([["a"], "b"], TypeError, "row 1: a row is"),
        (instance(["z", "a"], ["a", "z"]), InvalidInputError, "row 1: variable 'z' has not"),
        (instance(["a"], ["a", ""], constraint_names=["x", "y"]), InfeasibleError, "row 'y': "),
        (pd.DataFrame({"a": [1, -1]}, index=["x", "y"]), InvalidInputError, "row 'y': .*'a'"),
        (np.eye(2), TypeError, "rows by key"),
    ],
)
def test_a_refused_batch_names_the_key_and_the_row(make, rows, error, message, joint):
    solver = make({"a": 1, "b": 2}, 1)
    before = solver.to_bytes()
    with pytest.raises(error, match=message) as caught:
        solver.add_constraints(rows, joint=joint)
    assert getattr(caught.value, "row", 1) == 1
    assert solver.to_bytes() == before


def test_a_forecast_is_matched_by_name_without_what_is_undeclared(make):
    rows = [["7", "a"], ["7", "b", "gone"], ["gone"]]
    with pytest.warns(InputWarning, match="lacks 1 .* 'gone'"):
        solver = make({"a": 1, "b": 1, 7: 1.5}, forecast=instance(["gone", "b", "7", "a"], rows))
    assert (solver.plan, solver.trust) == ({"a": 0, "b": 0, 7: 1}, "full")
    assert solver.add_constraint(["a", 7]) == {7: 1}
    for forecast, error, message in [
        (instance(["A"], ["A"]), InvalidInputError, "none of the forecast's variables.*'A'"),
        (Instance([1, 1, 1], 1, [0, 1], [0], None, 1), InvalidInputError, "no variable_names"),
        ("a.csv", TypeError, "must be an Instance"),
    ]:
        with pytest.raises(error, match=message):
            solver.set_forecast(forecast)
    solver.set_forecast(None)
    assert not any(solver.plan.values())
    with pytest.raises(InvalidInputError, match="not both"):
        make(COSTS, plan={}, forecast=service.forecast(random.Random(0), 1))


def test_many_variables_are_declared_whole_or_not_at_all(make):
    solver = make({"a": 1})
    for costs, message in ({"b": 1, "a": 1}, "'a' is already"), ({"b": 1, "c": -1}, "'c'"):
        with pytest.raises(InvalidInputError, match=message):
            solver._add_variables(costs)
    solver._add_variables({"b": 2, "c": 3}, 4, {"c": 1})
    assert solver.solution == {"a": 0, "b": 0, "c": 1}
    assert (solver._keys_at([2]), solver._indices_of(["b"])) == (["c"], [1])
