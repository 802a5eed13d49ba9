"""Workbooks."""

import io
import sys
import zipfile

import openpyxl
import pytest
import xlsxwriter
from formats.samples import parse
from onlinecip import FormatError, InputWarning
from onlinecip.formats._tables.sources import workbook as reader

LONG = [["element", "set", "cost"], ["n", "a", 1.234], ["n", 7, 2], ["s", 7.0, 2]]


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def edited_xml(data, before, after):
    old, stream = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(before, after))
    assert any(before in old.read(name) for name in old.namelist())
    return stream.getvalue()


def with_xml(data, xml):
    return edited_xml(data, b"</sheetData>", xml + b"</sheetData>")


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


WIDE = [["site", "north", "south", "cost"], ["a", 1, None, 3], ["b", None, 1, 4]]


def merged(rows, *ranges):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for each in ranges:
        book.active.merge_cells(each)
    book.save(stream)
    return stream.getvalue()


def scripted(rows, formula=None, mode="auto"):
    """As XlsxWriter saves it: with shared strings, and 0 for the value of each formula."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        if formula:
            sheet.write_formula(*formula)
    return stream.getvalue()


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize("cell", ["A2", "B3", "C2", "C1"])
def test_a_placeholder_is_not_the_value_of_a_formula(cell, mode):
    with pytest.raises(FormatError, match=f"cell {cell} is a formula that was never calculated"):
        parse(scripted(LONG, (cell, "=2*3"), mode))


def test_a_formula_that_has_its_value():
    assert parse(scripted(LONG, ("C2", "=2*3", None, 6))).costs.tolist() == [6, 2]
    saved = edited_xml(scripted(LONG, ("C2", "=2-2")), b' fullCalcOnLoad="1"', b"")
    assert parse(saved).costs.tolist() == [0, 2]


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!"])
@pytest.mark.parametrize("cell", ["C1", "A2", "C2", "D3", "E2"])
def test_an_error_is_no_name_zero_or_missing_bound(error, cell):
    rows = [[*row, bound] for row, bound in zip(WIDE, ["ub", 1, 1], strict=True)]
    rows[int(cell[1]) - 1]["ABCDE".index(cell[0])] = error
    with pytest.raises(FormatError, match=f"cell {cell} is the error '{error}'"):
        parse(workbook(s=rows))
    # Nor is it once the sheet has been saved as text.
    with pytest.raises(FormatError, match=error):
        parse("\n".join(",".join(str(each or "") for each in row) for row in rows))


@pytest.mark.filterwarnings("ignore::onlinecip.InputWarning")
def test_cells_that_are_not_read_need_no_value():
    more = [["Total", "notes", "owner"], ["=B3+C3", "#REF!", "#N/A"], ["=B4+C4", None, "Ann"]]
    rows = [row + extra for row, extra in zip(WIDE, more, strict=True)]
    data = workbook(s=[["=TODAY()"], *rows, ["Total", "=B3+B4"]], scratch=[["#REF!", "=1"]])
    assert parse(data, columns={"skip": "owner"}) == parse(workbook(s=WIDE))


def test_a_merged_value_counts_for_each_cell_that_it_covers():
    with pytest.warns(InputWarning, match="merged cells such as B2:C2"):
        assert [row.indices.tolist() for row in parse(merged(WIDE, "B2:C2"))] == [[0], [0, 1]]
    with pytest.warns(InputWarning, match="merged cells such as A2:A3"):
        assert parse(merged(LONG, "A2:A3")) == parse(workbook(s=LONG))


@pytest.mark.filterwarnings("error")
def test_merges_that_only_lay_out_the_sheet_change_nothing():
    rows = [["Sites"], *([row[0], None, *row[1:]] for row in WIDE)]
    assert parse(merged(rows, "A1:E1", "A2:B2", "A3:B3", "A4:B4")) == parse(workbook(s=WIDE))


def test_the_stated_size_of_a_sheet_is_not_trusted():
    data = workbook(s=LONG)
    assert parse(edited_xml(data, b'ref="A1:C4"', b'ref="A1:B2"')) == parse(data)


def test_a_long_comment_takes_no_time():
    comment = b"<!-- <f " + b'<c r="A1" ' * 100_000 + b"-->"
    assert parse(with_xml(workbook(s=LONG), comment)) == parse(workbook(s=LONG))


def rows_at(column, numbers):
    return "".join(f'<row r="{n}"><c r="{column}{n}"><v>1</v></c></row>' for n in numbers).encode()


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        (rows_at("A", [2**20 + 1]), "1,048,576 rows"),
        (rows_at("XFD", range(5, 2100)), "33,554,432 cells"),
        (rows_at("XFD", range(5, 900)) + b'<mergeCell ref="A1:XFD1048576"/>' * 2, "432 cells"),
        (b"<!--" + b" " * 2**20 * 3 + b"-->", "bytes in one XML tag"),
    ],
    ids=["rows", "cells", "merged cells", "tag"],
)
def test_limits_of_a_sheet(xml, message):
    with pytest.raises(FormatError, match=message):
        parse(with_xml(scripted(LONG), xml))


def test_limits_of_the_whole(monkeypatch):
    repeated = scripted([*LONG, ["filler"] * 3000])
    with pytest.raises(FormatError, match="67,108,864 bytes"):
        parse(edited_xml(repeated, b"filler", b"w" * 32_000))
    doctype = b"<!--" + b" " * 2**17 + b'--><!DOCTYPE w [<!ENTITY e "e">]><worksheet'
    with pytest.raises(FormatError, match="document type"):
        parse(edited_xml(workbook(s=LONG), b"<worksheet", doctype))
    monkeypatch.setattr(reader, "MAX_BYTES", 1000)
    with pytest.raises(FormatError, match="limit of 1,000 bytes"):
        parse(workbook(s=LONG))


@pytest.mark.parametrize("dimension", [b"<dimension", b"<sheetPr"])
def test_sheets_that_share_a_part_do_not_have_it_parsed_for_each(dimension):
    """With no dimension, openpyxl parses the whole part on opening, even for a hidden sheet."""
    data = edited_xml(scripted([*LONG, *[["n", "a", 1.234]] * 300]), b"<dimension", dimension)
    sheet = b'<sheet name="s%d" sheetId="1" r:id="rId1"/>'
    data = edited_xml(data, b"</sheets>", b"".join(sheet % n for n in range(500)) + b"</sheets>")
    with pytest.raises(FormatError, match=r"^the file expands .* its sheets share a part"):
        parse(data)


def test_many_sheets_of_their_own_are_within_the_limit():
    data = workbook(**{f"s{n}": [*LONG, *[["n", "a", 1.234]] * 30] for n in range(20)})
    with pytest.raises(FormatError, match="each hold a table"):
        parse(data)


def test_a_carriage_return_makes_no_new_name():
    assert parse(scripted([*LONG, ["n\r", "b", 1]])).constraint_names == ("n", "s")


def test_refusals_name_their_cause():
    rows = [["site", "zones", None, "cost"], [None, "north", "south"], *WIDE[1:]]
    with pytest.raises(FormatError, match="one line with no merged cells"):
        parse(merged(rows, "A1:A2", "B1:C1", "D1:D2"))
    usual = b"schemas.openxmlformats.org/officeDocument/2006/"
    with pytest.raises(FormatError, match="Strict Open XML"):
        parse(edited_xml(scripted(LONG), usual, b"purl.oclc.org/ooxml/officeDocument/"))
    text = edited_xml(scripted(WIDE, ("C2", "=1", None, "x")), b"<v>x</v>", b"")
    with pytest.raises(FormatError, match="never calculated"):
        parse(edited_xml(text, b' fullCalcOnLoad="1"', b""))
