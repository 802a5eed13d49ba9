"""Workbooks and DataFrames."""

import io
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
from formats.samples import CSV, GENERAL, parse
from onlinecip import FormatError, InputWarning, read

LONG = [["element", "set", "cost"], ["n", "a", 1.234], ["n", 7, 2], ["s", 7.0, 2]]


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def with_xml(data, xml):
    old, stream = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", xml + b"</sheetData>"))
    return stream.getvalue()


def test_a_sheet_below_a_title():
    header = ["element", "set", "Cost\n(USD)", "upper bound"]
    instance = parse(workbook(plan=[["Plan"], [], header, *LONG[1:]]))
    assert (instance.variable_names, instance.costs.tolist()) == (("a", "7"), [1.234, 2])


def test_the_sheet_is_found_or_asked_for():
    with pytest.warns(InputWarning, match="only sheet 'data' is read, not 'about'"):
        assert len(parse(workbook(about=[["Read me"]], data=LONG))) == 2
    both = workbook(old=LONG[:2], new=LONG)
    with pytest.raises(FormatError, match=r"'old' and 'new'.*--sheet"):
        parse(both)
    assert len(parse(both, sheet="new")) == 2


def test_costs_on_another_sheet():
    data = workbook(pairs=[row[:2] for row in LONG], costs=[["set", "cost"], [7, 5], ["a", 6]])
    assert parse(data, sheet="pairs", variables=io.BytesIO(data)).costs.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: workbook(s=[*LONG, ["s", "a\nb", 1], ["e", "c", "?"]]), "line 6: cost"),
        (lambda: workbook(s=[*LONG, ["s", "b", "=1+1"]]), "cell C5 .* never calculated"),
        (lambda: workbook(s=LONG)[:-30], "truncated or damaged"),
        (lambda: with_xml(workbook(s=LONG), b"<row>"), "truncated or damaged"),
        (lambda: with_xml(workbook(s=LONG), b"<row/>" * 10**6), "expands past the limit"),
        (workbook, "empty"),
    ],
)
def test_faults_of_a_workbook(make, message):
    with pytest.raises(FormatError, match=message):
        parse(make())


def test_missing_openpyxl_names_the_extra(monkeypatch):
    data = workbook(s=LONG)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="'excel' extra"):
        parse(data)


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
