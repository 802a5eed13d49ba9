import itertools

import numpy as np
import pandas as pd
import pytest
from onlinecip import InputWarning, Instance, InvalidInputError
from onlinecip._instance import sources

SETS = {"b": {10, 2}, "a": [2, 3, 2], "c": ()}


def table(instance):
    return instance.to_scipy().toarray().tolist()


@pytest.mark.parametrize(
    "costs", [[5, 6, 7], {"c": 7, "a": 6, "b": 5}, pd.Series({"c": 7, "a": 6, "z": 1, "b": 5})]
)
def test_the_textbook_form(costs):
    names = {"variable_names": ["b", "a", "c"], "constraint_names": ["2", "3", "10"]}
    expected = Instance([5, 6, 7], 1, [0, 2, 3, 4], [0, 1, 1, 0], None, 1, **names)
    assert Instance.from_sets(SETS, costs=costs) == expected
    assert Instance.from_sets(pd.Series(SETS), costs=costs) == expected


def test_integer_keys_are_names_too():
    instance = Instance.from_sets(
        {1: {7}, 2: {8}}, pd.Series({2: 5, 1: 6}), pd.Series({8: 1, 7: 0})
    )
    assert (instance.costs.tolist(), instance.rhs.tolist()) == ([6, 5], [0, 1])


def test_sets_without_names_and_with_coefficients():
    instance = Instance.from_sets([{"x": 4}, iter("yx")], rhs={"y": 1, "x": 5}, upper_bounds=None)
    assert (instance.variable_names, instance.constraint_names) == (None, ("x", "y"))
    assert table(instance) == [[4, 1], [0, 1]]
    assert (instance.costs.tolist(), instance.rhs.tolist()) == ([1, 1], [5, 1])


def test_elements_choose_the_rows_and_their_order():
    assert table(Instance.from_sets(SETS, elements=[10, 99, 3])) == [[1, 0, 0], [0] * 3, [0, 1, 0]]


def test_elements_of_mixed_types_have_a_fixed_order():
    instance = Instance.from_sets([{"b", 1, None, "a", frozenset("yx")}])
    assert instance.constraint_names == ("None", "{x, y}", "1", "a", "b")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"costs": {"a": 1, "b": 1}}, InvalidInputError, "no value for 'c'"),
        ({"costs": [1, 2]}, InvalidInputError, "length 2"),
        ({"costs": [1, -2, 3]}, InvalidInputError, "variable 'a': cost"),
        ({"upper_bounds": {"d": 1}}, InvalidInputError, "unknown key 'd'"),
        ({"sets": {"a": "xy"}}, TypeError, r"set 'a'.*\[item\]"),
        ({"sets": {1: [1], "1": [1]}}, InvalidInputError, "named '1'"),
        ({"sets": {"a": [float("nan")]}}, InvalidInputError, "NaN"),
        ({"sets": {"a": itertools.count()}}, InvalidInputError, "longer than"),
        ({"sets": {frozenset([1])}}, TypeError, r"list\(sets\)"),
    ],
)
def test_refusals(monkeypatch, arguments, error, message):
    monkeypatch.setattr(sources, "MAX_ROW_LENGTH", 1000)
    with pytest.raises(error, match=message):
        Instance.from_sets(**{"sets": SETS, **arguments})


PATTERNS = [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]]


@pytest.mark.parametrize(
    "sets",
    [
        PATTERNS,
        np.array(PATTERNS, bool),
        np.array(PATTERNS, float),
        dict(zip("abc", map(tuple, PATTERNS), strict=True)),
        [list("110"), list("011")],
    ],
)
def test_patterns_are_not_taken_for_sets(sets):
    with pytest.raises(InvalidInputError, match=r"patterns of 0 and 1.*from_scipy"):
        Instance.from_sets(sets)


@pytest.mark.parametrize("sets", [[[1, 0], [0, 1]], [[2, 0, 0], [0, 3, 1]]])
def test_sets_that_may_be_patterns_get_a_warning(sets):
    with pytest.warns(InputWarning, match="look like patterns"):
        Instance.from_sets(sets)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sets", [[[0, 1], [1]], [{0, 1}, {0, 1}], [[0, 1], [1, 2]], [[1, 2, 2]]])
def test_small_sets_are_no_patterns(sets):
    assert Instance.from_sets(sets).n_variables == len(sets)
