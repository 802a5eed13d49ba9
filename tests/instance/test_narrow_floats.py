"""A float32 or float16 stands for the short decimal that was typed."""

from array import array

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from onlinecip import Instance, InvalidInputError, NamedCIP, OnlineCIP, reference
from scipy import sparse

SIZE = np.float32(0.7)
ROW = np.array([0.7, 0], np.float32)


@pytest.mark.parametrize("solver", [OnlineCIP, reference.OnlineCIP])
@pytest.mark.parametrize(
    "row",
    [
        ([0, 1], ROW),
        ([0, 1], ROW.astype(">f4")),
        ([0, 1], np.array([0.7, 0], np.float16)),
        ([0, 1], [SIZE, 0.0]),
        ([0, 1], array("f", ROW)),
        ({0: SIZE, 1: 0},),
        (pd.Series([0, SIZE], [1, 0], np.float32),),
        (sparse.csr_array([ROW]),),
    ],
)
def test_ten_of_a_row_meet_seven(solver, row):
    assert dict(solver([1, 1]).add_constraint(*row, rhs=7)) == {0: 10}


@pytest.mark.parametrize(
    "rows",
    [
        np.array([ROW]),
        [[SIZE, 0.0]],
        [ROW, np.array([1.0, 0.5])],
        [{0: SIZE}],
        sparse.csr_array([ROW]),
        sparse.coo_array([ROW]),
        pd.DataFrame([ROW], dtype="Float32"),
        *(frame({"a": ROW[:1], "b": [0]}) for frame in (pd.DataFrame, pl.DataFrame, pa.table)),
    ],
)
def test_ten_of_a_batch_meet_seven(rows):
    assert OnlineCIP([1, 1]).add_constraints(rows, 7).amounts.tolist() == [10]
    assert Instance.from_scipy(rows, [1, 1]).coefficients[0] == 0.7


@pytest.mark.parametrize(
    "row", [{"a": SIZE}, pd.Series({"a": SIZE}), pd.DataFrame({"a": ROW[:1], "b": [0]})]
)
def test_ten_by_key_meet_seven(row):
    assert dict(NamedCIP({"a": 1, "b": 1}).add_constraint(row, rhs=7)) == {"a": 10}


def test_a_demand_too():
    assert dict(OnlineCIP([1]).add_constraint([0], [0.1], rhs=np.float32(0.3))) == {0: 3}
    demands = np.array([0.3], np.float32)
    assert OnlineCIP([1]).add_constraints([[0.1]], demands).amounts.tolist() == [3]


def test_six_digits_come_back_and_no_value_moves_past_its_own_precision():
    rng = np.random.default_rng(0)
    digits, exponents = rng.integers(1, 10**6, 5000), rng.integers(-14, 15, 5000)
    typed = [float(f"{number}e{power}") for number, power in zip(digits, exponents, strict=True)]
    typed += [0.1234567, 2.0**33, 2.0**24 + 2, 0]
    assert OnlineCIP(np.array(typed, np.float32)).costs.tolist() == typed
    values = (10 ** rng.uniform(-37, 37, 5000)).astype(np.float32)
    assert np.array_equal(OnlineCIP(values).costs.astype(np.float32), values)


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, lambda each: dict(enumerate(each))])
def test_a_holding_past_the_limit_is_not_rounded_onto_it(kind):
    assert OnlineCIP([1, 1], owned=kind([2**53, 1])).owned[0] == 2**53
    with pytest.raises(InvalidInputError, match="owned"):
        OnlineCIP([1, 1], owned=kind([2**53 + 1, 1]))


def test_nor_is_that_of_a_new_variable():
    with pytest.raises(InvalidInputError, match="owned"):
        OnlineCIP([]).add_variable(1, owned=2**53 + 1)
    with pytest.raises(InvalidInputError, match="owned"):
        NamedCIP().add_variable("seat", 1, owned=np.int64(2**53 + 1))
