"""Roles, skipped columns, lists and placeholders in long tables."""

import io
import math
import re
import warnings

import pytest
from formats.samples import parse
from onlinecip import FormatError, InputWarning, InvalidInputError

PAIRS = ["n,a,3", "n,b,4", "s,b,4", "s,c,5", "e,a,3"]


def with_column(header, *cells):
    lines = map(",".join, zip(["element,set,cost", *PAIRS], [header, *cells], strict=True))
    return "\n".join(lines)


def sets_of(instance):
    names = instance.variable_names
    return {
        name: "".join(names[index] for index in row.indices)
        for name, row in zip(instance.constraint_names, instance, strict=True)
    }


def test_any_headers_take_roles_and_a_list_joins_names():
    text = "Site,day,hour,Rent,ok\na,Mon,8,17 EUR,yes\nb,Mon,8,8 EUR,no\nb,Tue,8,8 EUR,yes\n"
    roles = {"variable": "site", "constraint": ["day", "hour"], "cost": "Rent", "coefficient": "ok"}
    instance = parse(text, columns=roles)
    assert (sets_of(instance), instance.costs.tolist()) == ({"Mon/8": "a", "Tue/8": "b"}, [17, 8])


def test_joined_names_never_merge():
    text = "p,q,set,cost\na/b,c,x,1\na,b/c,y,1\n"
    assert len(parse(text, columns={"constraint": ["p", "q"]})) == 2


def test_roles_reach_the_second_table():
    costs = io.StringIO("site,Rent\nb,2\na,3\n")
    roles = {"variable": "site", "cost": "Rent"}
    assert parse("element,site\nn,a\n", variables=costs, columns=roles).costs.tolist() == [2, 3]


def test_faulty_roles():
    text = with_column("x", *"aaaaa")
    with pytest.raises(FormatError, match="names 'Rent' for cost"):
        parse(text, columns={"cost": "Rent"})
    with pytest.raises(InvalidInputError, match="unknown role 'site'"):
        parse(text, columns={"site": "variable"})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("usable", ["yes", "no", "yes", "yes", "no"]),
        ("usable", ["x", "", "x", "x", ""]),
        ("covers", ["covered", "uncovered", "covered", "covered", "uncovered"]),
        ("in range", ["on", "off", "on", "on", "off"]),
        ("memory", ["20 GB", "8GB", "8GB", "1 TB", "20 GB"]),
        ("rent", ["EUR 3", "EUR 4", "EUR 4", "EUR 5", "EUR 3"]),
        ("fee", ["$3/month", "$4/month", "$4/month", "$5/month", "$3/month"]),
        ("hour", "88998"),
    ],
)
def test_a_column_that_changes_the_meaning_is_refused_until_skipped(header, cells):
    with pytest.raises(FormatError, match=f"column '{header}'.*--column"):
        parse(with_column(header, *cells))
    assert sets_of(parse(with_column(header, *cells), columns={"skip": header}))["n"] == "ab"


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("id", "12345"),
        ("notes", ["2 doors", "", "yes", "", "no"]),
        ("address", ["1 High St", "2 Low Rd", "2 Low Rd", "9 Mill Lane", "1 High St"]),
        ("preferred", ["yes", "no", "no", "no", "yes"]),
    ],
)
def test_any_other_column_is_skipped_with_a_warning(header, cells):
    with pytest.warns(InputWarning, match=f"column '{header}' is skipped") as notes:
        assert sets_of(parse(with_column(header, *cells))) == {"n": "ab", "s": "bc", "e": "a"}
    assert [note.filename.rpartition("/")[2] for note in notes] == ["samples.py"]


def test_only_missing_costs_warn():
    with pytest.warns(InputWarning, match="every variable costs 1"):
        parse("element,set\nn,a\n")
    with warnings.catch_warnings(action="error"):
        parse("element,set\nn,a\n", variables=io.StringIO("set,cost\na,2\n"))


def test_ordinary_money_and_bounds():
    instance = parse('row,var,Cost (USD),ub\nn,a,$3.50,N/A\nn,b,"$1,200",2\nn,c,4,-\n')
    assert instance.costs.tolist() == [3.5, 1200, 4]
    assert instance.upper_bounds.tolist() == [math.inf, 2, math.inf]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("n,a,1,1,$3\nn,b,1,1,€4", "two units"),
        ("n,a,2 GB,1,3\nn,b,1 TB,1,4", "two units"),
        ("n,a,1,1,$3k", "plain number"),
        ("n,a,1,2,3\nn,a,1,2,3", "already in constraint"),
        ("n,a,yes,1,3\nn,a,no,1,3", "already in constraint"),
    ],
)
def test_unclear_values_are_refused(lines, message):
    with pytest.raises(FormatError, match=message):
        parse("row,var,coef,rhs,cost\n" + lines)


def test_a_repeated_pair_counts_once_unless_another_column_tells_it_apart():
    assert sets_of(parse("row,var,cost\nn,a,1\nn,b,1\nn,a,1\n")) == {"n": "ab"}
    with pytest.raises(FormatError, match="column 'file' is part of a name"):
        parse("file,row,var,cost\np,1,a,1\nq,1,a,1\n")


@pytest.mark.parametrize(
    ("cells", "split"),
    [
        (["n;s", "s", "e;n"], ";"),
        (["n s", "s", "e n"], " "),
        (["n / s", "s", "e / n"], "/"),
        (["n + s", "s", "e + n"], "+"),
        (["n & s", "s", "e & n"], " & "),
        (["n and s", "s", "e and n"], " and "),
        (["\"['n', 's']\"", "['s']", "\"['e', 'n']\""], ","),
    ],
)
def test_lists_are_refused_until_split(cells, split):
    text = "set,cost,element\n" + "\n".join(map("{},1,{}".format, "abc", cells))
    with pytest.raises(FormatError, match=f"looks like a list.*--split {re.escape(repr(split))}"):
        parse(text)
    assert sets_of(parse(text, split=split)) == {"n": "ac", "s": "ab", "e": "c"}
    assert len(parse(text, literal_names=True)) == 3


def test_a_slash_within_the_items_does_not_hide_a_list():
    cells = ["Mon/8 Mon/9", "Mon/9", "Tue/8 Mon/8 Tue/9", "Tue/9 Tue/8"]
    text = "set,cost,element\n" + "\n".join(map("{},1,{}".format, "abcd", cells))
    with pytest.raises(FormatError, match=r"looks like a list.*--split ' '"):
        parse(text)
    assert sets_of(parse(text, split=" "))["Mon/8"] == "ac"


def test_a_comma_in_a_name_is_no_list():
    text = 'row,var,cost\nn,"Salem, OR",1\nn,"Bend, OR",2\ns,"Bend, OR",2\n'
    assert parse(text).variable_names == ("Salem, OR", "Bend, OR")


@pytest.mark.parametrize("name", ["NA", "NULL", "#N/A", "nan", "-"])
def test_a_placeholder_is_a_name_only_when_vouched_for(name):
    text = f"row,var,cost\nn,a,1\ns,{name},2\n"
    with pytest.raises(FormatError, match=r"line 3: .*--literal-names"):
        parse(text)
    assert parse(text, literal_names=True).variable_names == ("a", name)
    listed = io.StringIO(f"var,cost\na,1\n{name},2\n")
    assert parse(text, variables=listed).variable_names == ("a", name)


@pytest.mark.filterwarnings("ignore::onlinecip.InputWarning")
@pytest.mark.parametrize("names", [["a;=1+1", "=1+1", "b;=1+1"], ["Smith, J", "Doe, A", "Bo"]])
def test_odd_names_on_a_line_each_are_no_lists(names):
    text = "row,var\n" + "".join(f'r{at},"{name}"\n' for at, name in enumerate(names))
    assert parse(text).variable_names == tuple(names)


def test_a_quantity_only_describes_a_variable_whose_numbers_are_all_given():
    with pytest.warns(InputWarning, match="'memory' is skipped"):
        assert parse("row,var,coef,rhs,cost,memory\nn,a,2,3,4,20 GB\n").coefficients.tolist() == [2]


@pytest.mark.parametrize(
    ("cell", "split", "items"),
    [
        ("['Ash, Upper', 'Elm']", ",", ["Ash, Upper", "Elm"]),
        ("['Ash, Upper' 'Elm']", ",", ["Ash, Upper", "Elm"]),
        ("{'Ash; Upper', \"St John's\"}", ";", ["Ash; Upper", "St John's"]),
        ('c("Ash, Upper", "Elm")', ",", ["Ash, Upper", "Elm"]),
        ("('Elm',)", ",", ["Elm"]),
        ("[np.str_('Ash'), np.int64(7)]", ",", ["Ash", "7"]),
        ('["Z\\u00fcrich", "a\\/b"]', ",", ["Zürich", "a/b"]),
        ("[1, 2]", " ", ["1", "2"]),
        ("[('Mon', 8), ('Tue', 9)]", ",", ["('Mon', 8)", "('Tue', 9)"]),
        ("(1, 2)", ";", ["(1, 2)"]),
        ("[Ash, Elm]", ",", ["Ash", "Elm"]),
        ('"Ash, Upper", Elm', ",", ["Ash, Upper", "Elm"]),
        ("(old) Ash, Elm (east, west)", ",", ["(old) Ash", "Elm (east, west)"]),
        ("'s-Hertogenbosch, 't Zand, O'Hare", ",", ["'s-Hertogenbosch", "'t Zand", "O'Hare"]),
        ("Ash and Elm", " and ", ["Ash", "Elm"]),
    ],
)
def test_the_items_of_a_list(cell, split, items):
    quoted = cell.replace('"', '""')
    instance = parse(f'set,cost,element\na,1,"{quoted}"\n', split=split)
    assert list(instance.constraint_names) == items


@pytest.mark.parametrize(
    ("cell", "split", "message"),
    [
        ("['Elm']", None, "looks like a list"),
        ("{'Elm': 2}", ",", "a mapping"),
        ("[1 2 ... 9]", " ", "shortened"),
    ],
)
def test_lists_that_cannot_be_read_as_they_are(cell, split, message):
    with pytest.raises(FormatError, match=message):
        parse(f"set,cost,element\na,1,{cell}\n", split=split)


def test_a_tab_before_a_quote_is_padding():
    text = 'set,\t"element, or so",cost\na,\t"n",1\nb, \t "n",2\n'
    assert sets_of(parse(text, columns={"constraint": "element, or so"})) == {"n": "ab"}
