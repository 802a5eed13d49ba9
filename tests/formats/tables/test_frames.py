"""Frames of pandas, polars and Arrow, and Parquet files."""

import datetime
import io
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from formats.samples import CSV, GENERAL, parse
from onlinecip import FormatError, Instance, InvalidInputError, read


def parquet(columns):
    pq.write_table(pa.table(columns), stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def arrow_in_pandas(columns):
    return pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)


every_kind = pytest.mark.parametrize(
    "kind", [pd.DataFrame, pl.DataFrame, pa.table, parquet, arrow_in_pandas]
)


@pytest.mark.parametrize(
    "reshape",
    [
        lambda frame: frame,
        lambda frame: frame.set_axis([7, 3, 3]),
        lambda frame: frame.set_index(["constraint", "variable"]),
        lambda frame: frame.set_index("variable", drop=False),
    ],
)
def test_a_long_frame(reshape):
    assert read(reshape(pd.read_csv(io.StringIO(CSV)))) == GENERAL


def test_a_wide_frame_with_a_series_of_costs():
    frame = pd.DataFrame({"a": [True, False], "b": [True, True]}, index=["n", "s"])
    instance = read(frame, variables=pd.Series({"b": 2, "a": 3}, name="cost"))
    assert (instance.variable_names, instance.indices.tolist()) == (("b", "a"), [1, 0, 0])
    down = frame.T.assign(cost=[3, 2])
    assert read(down) == read(down.rename_axis("site").reset_index())
    assert read(down).constraint_names == ("n", "s")


def test_a_missing_name_in_a_frame_is_refused():
    with pytest.raises(FormatError, match="variable is blank"):
        read(pd.DataFrame({"element": ["n", "s"], "set": ["a", None]}))


@every_kind
def test_every_kind_gives_the_same(kind):
    assert read(kind(pd.read_csv(io.StringIO(CSV)).to_dict("list"))) == GENERAL
    hours = [datetime.datetime(2031, 3, 1, hour) for hour in (0, 1)]
    sizes = np.array([0.7, 1], np.float32)
    wide = kind({"hour": hours, "a": sizes, "b": [None, True], "demand": [7, 2]})
    instance = read(wide, variables=kind({"name": ["b", "a"], "cost": [1.234, 2]}))
    assert instance.constraint_names == ("2031-03-01 00:00:00", "2031-03-01 01:00:00")
    assert (instance.coefficients.tolist(), instance.costs.tolist()) == ([0.7, 1, 1], [1.234, 2])


@every_kind
@pytest.mark.parametrize("split", [None, ",", ";"])
def test_the_items_of_a_list_are_the_names(kind, split):
    towns = [["Ash, Upper", "St John's", 'a "b"\\c'], ["St John's"]]
    instance = read(kind({"set": ["x, y", "z"], "element": towns, "cost": [1, 2]}), split=split)
    assert (instance.variable_names, instance.constraint_names) == (("x, y", "z"), tuple(towns[0]))


@pytest.mark.parametrize("collection", [tuple, set, frozenset, np.array])
def test_other_collections(collection):
    cells = [collection(range(2000)), collection([7])]
    assert len(read(pd.DataFrame({"set": [1, 2], "element": cells, "cost": 1}), split=",")) == 2000


@every_kind
@pytest.mark.parametrize("cell", [{"north": 2}, ["north", None]])
def test_cells_that_are_no_lists_of_names(kind, cell):
    with pytest.raises(FormatError, match="a mapping, or a list with a gap"):
        read(kind({"set": ["a"], "element": [cell]}))


@pytest.mark.parametrize("index", [["a", "b"], pd.Index(["a", "b"], name="site"), [7, 3]])
def test_the_index_of_pandas_survives_parquet(index):
    frame = pd.DataFrame({"n": [1, 0], "s": [1, 1], "cost": [3, 4]}, index)
    assert parse(frame.to_parquet()) == read(frame)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: parquet({"set": [1], "element": [1]}).read()[:-9], "Parquet file is truncated"),
        (lambda: parquet({"set": np.zeros(2**22 + 1, bool)}).read(), "4,194,304 values"),
        (lambda: parquet({"set": repeated()}).read(), "67,108,864 bytes"),
        (lambda: parquet({"set": pa.ListArray.from_arrays([0, 3000], repeated())}).read(), "bytes"),
        (lambda: pl.DataFrame({"set": [1]}).write_ipc(None).getvalue(), "Feather"),
    ],
)
def test_faults_of_a_file(make, message):
    with pytest.raises(FormatError, match=message):
        parse(make())


def repeated():
    return pa.DictionaryArray.from_arrays([0] * 3000, ["w" * 32_000])


def test_missing_pyarrow_names_the_extra(monkeypatch):
    file = parquet({"set": [1], "element": [1]})
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match="'arrow' extra"):
        read(file)


@pytest.mark.filterwarnings("ignore:.*no demands")
@pytest.mark.parametrize("index", [pd.RangeIndex(2), pd.RangeIndex(5, 7, name="site")])
def test_parquet_keeps_an_index_that_is_a_range(index):
    frame = pd.DataFrame({"cpu": [4, 2], "ram": [0, 1], "cost": [3, 4]}, index)
    assert read(io.BytesIO(frame.to_parquet())) == read(frame)


@pytest.mark.parametrize("kind", [np.array, pd.Index, lambda it: dict.fromkeys(it).keys()])
def test_any_collection_is_a_list_in_a_cell_and_in_print(kind):
    cells = [kind(["x", "y"]), kind(["y"])]
    frame = pd.DataFrame({"set": ["a", "b"], "element": cells, "cost": 1})
    printed = frame.assign(element=frame["element"].map(repr)).to_csv()
    for instance in read(frame), read(io.StringIO(printed), split=","):
        assert [row.indices.tolist() for row in instance] == [[0], [0, 1]]


def test_a_gap_in_a_list_is_no_name():
    frame = pd.DataFrame({"set": ["a", "b"], "element": [["x", np.nan], ["x"]], "cost": 1})
    for source in frame, io.StringIO(frame.to_csv()):
        with pytest.raises(FormatError, match="a list with a gap"):
            read(source, split=",")


def test_a_list_without_end_is_refused():
    with pytest.raises(FormatError, match="131,072 names"):
        read(pd.DataFrame({"set": ["a", "b"], "element": pd.Series([range(10**12), "x"])}))


def test_arrow_arrays_as_sets_and_names():
    with pytest.raises(InvalidInputError, match="patterns of 0 and 1"):
        Instance.from_sets(pa.array([[1, 0, 0], [0, 1, 1]]))
    assert Instance.from_sets(pa.array([[10, 9]])).constraint_names == ("9", "10")
    assert Instance.from_scipy([[1]], 1, variable_names=pa.array(["a"])).variable_names == ("a",)
