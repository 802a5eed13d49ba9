import io
import math

import pytest
from formats.samples import CSV, GENERAL, edited, parse
from onlinecip._errors import FormatError
from onlinecip.formats import read

pytestmark = pytest.mark.filterwarnings("ignore::onlinecip.InputWarning")

ENTRIES = "constraint,variable\nr,b\nr,a\n"


@pytest.mark.parametrize(
    "text",
    [
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace("0.25", '"0,25"').replace("4.5", '"4,5"'),
        "sep=;\n" + CSV.replace(",", ";"),
        "Minimum\n2024,,\n\n" + CSV,
        CSV.replace(",", " , "),
        CSV.replace("\n", ",,\n") + ",,,,,\n",
        edited(CSV, "constraint,variable", '"Row","VARIABLE"').replace("upper_b", "Upper B"),
        edited(CSV, "south", CSV.splitlines()[0] + "\nsouth"),
        edited(CSV, "1,1,3,4", "1,1,,").replace("0.25,6,4.5,", "0.25,,4.5,inf"),
        "".join(f"{at or ''},{line}\n" for at, line in enumerate(CSV.splitlines())),
        CSV.replace("\n", ",notes\n"),
        CSV.replace("é", "e\u0301"),
        CSV.replace("\n", ",Remarks\n"),
        CSV.replace("4.5", "\uff14\uff0e\uff15"),
    ],
)
def test_spellings_of_one_table(text):
    assert parse(text) == GENERAL


def test_defaults_and_scattered_constraints():
    instance = parse("variable,constraint\na,r\nb,s\nb,r\n")
    assert [row.indices.tolist() for row in instance] == [[0, 1], [1]]
    assert {*instance.costs, *instance.rhs, *instance.coefficients} == {1}
    assert set(instance.upper_bounds) == {math.inf}


def costs_of(delimiter, *cells):
    lines = [("constraint", "variable", "cost")]
    lines += [("r", f"v{at}", f'"{cell}"') for at, cell in enumerate(cells)]
    return parse("\n".join(map(delimiter.join, lines))).costs.tolist()


@pytest.mark.parametrize(
    ("delimiter", "cells", "expected"),
    [
        (",", ["1.234"], [1.234]),
        (",", ["1,234", "0.5"], [1234, 0.5]),
        (",", ["1,234,567", "1,234", "1,234.5"], [1234567, 1234, 1234.5]),
        (";", ["1.234", "1,234", "0,5"], [1234, 1.234, 0.5]),
        (";", ["1.234,5", "1\u202f234,5", "1'234", "1,5E+03"], [1234.5, 1234.5, 1234, 1500]),
    ],
)
def test_numbers_follow_the_tables_own_decimal_mark(delimiter, cells, expected):
    assert costs_of(delimiter, *cells) == expected


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [(";", ["1.234"]), (";", ["1,234"]), (",", ["1,234"]), ("\t", ["1.234", "0,5", "0.5"])],
)
def test_ambiguous_numbers_are_refused(delimiter, cells):
    with pytest.raises(FormatError, match=r"line 2: cost .* is ambiguous"):
        costs_of(delimiter, *cells)


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("coefficient", "coeficient", 1, "unknown column 'coeficient'"),
        ("coefficient", "quantity", 1, "unknown column 'quantity'"),
        ("north,café", "North.,café", 3, "'North.' looks like 'north'"),
        ("south,x", "south,X", 4, "'X' looks like 'x'"),
        (CSV.partition("\n")[2], "", None, "no lines"),
        ("rhs", "price", 1, "both mean cost"),
        ("0.25", "0,25,1", 3, "no column name"),
        ("0.25", "", 3, "coefficient is blank"),
        ("0.25", "25%", 3, "'25%'"),
        ("0.25", "1_0", 3, "'1_0'"),
        ("0.25", "-1", 3, "must be 0 or between"),
        ("0.25", "1e-999", 3, "in range"),
        ("0.25,6", "0.25,7", 3, "'north' has rhs 7.0 here, but 6.0"),
        ("4.5", "", 3, "'café' has no cost"),
        ("south,x,1,1", "south,x,1,", 4, "'south' has no rhs"),
        ("south,x,1,1", "north,x,1,6", 4, "already in constraint 'north', on line 2"),
        ("south", "", 4, "constraint is blank"),
        ("1,1,3,4\n", "1,1", 4, "expected 6 cells"),
        ("north,café", '"north,café', 3, "quote"),
    ],
)
def test_faults_name_line_and_cause(old, new, line, message):
    with pytest.raises(FormatError, match=message) as caught:
        parse(edited(CSV, old, new))
    assert caught.value.line == line


def test_second_file_gives_order_costs_and_bounds():
    instance = parse(ENTRIES, variables=io.StringIO("Name;Cost;UB\na;1,5;2\nb;3;\nunused;1;1\n"))
    assert instance.variable_names == ("a", "b", "unused")
    assert instance.indices.tolist() == [1, 0]
    assert instance.costs.tolist() == [1.5, 3, 1]
    assert instance.upper_bounds.tolist() == [2, math.inf, 1]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ("variable,cost\nb,1\n", r"rows\.csv, line 3: variable 'a' is not in"),
        ("variable,cost\nb,1\na,?\n", r"costs\.csv, line 3: cost"),
        ("variable,cost\nb,1\na,2\nTotal,3\n", r"costs\.csv, line 4: .*totals"),
        ("b,1\na,2\n", r"costs\.csv, line 1: found no header"),
    ],
)
def test_a_fault_names_the_file_that_holds_it(tmp_path, variables, message):
    (tmp_path / "rows.csv").write_text(ENTRIES)
    (tmp_path / "costs.csv").write_text(variables)
    with pytest.raises(FormatError, match=message):
        read(tmp_path / "rows.csv", variables=tmp_path / "costs.csv")


@pytest.mark.parametrize(
    ("header", "message"),
    [('variable,"constraint', "no constraint column"), ("row,var" + "," * 2**14, "columns")],
    ids=["quote closed on the next line", "too wide"],
)
def test_unusable_headers(header, message):
    with pytest.raises(FormatError, match=f"line 1: .*{message}"):
        parse(header + '\nr",a\n')
