import io
import warnings

import numpy as np
import pytest
from formats.samples import edited, parse
from onlinecip import FormatError, InputWarning, Instance

ACROSS = "period,a,b,c,demand\nam,1,0,2.5,3\npm,0,1,1,4\ncost,10,12,7,\nub,,2,N/A,\n"
SHIFTS = Instance.from_scipy(
    np.array([[1, 0, 2.5], [0, 1, 1]]),
    [10, 12, 7],
    [3, 4],
    [None, 2, None],
    variable_names=["a", "b", "c"],
    constraint_names=["am", "pm"],
)
TICKS = "site,cost,n,s,e\na,3,Y,N,Y\nb,4,N,Y,Y\nc,5,N,N,Y\n"


def transposed(text):
    return "".join(
        ",".join(cells) + "\n"
        for cells in zip(*(line.split(",") for line in text.splitlines()), strict=True)
    )


@pytest.mark.parametrize("turn", [str, transposed])
@pytest.mark.parametrize(
    "save",
    [
        str,
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace("period", ""),
        lambda text: text.replace(",0", ",").replace("cost", "Cost (USD)").replace("10", "$10"),
        lambda text: "Shifts, by period\n\n" + text + ",,,,\n",
        lambda text: "".join(f",{line}\n" for line in text.splitlines()),
        lambda text: "".join(f"{at or ''},{line}\n" for at, line in enumerate(text.splitlines())),
    ],
)
def test_margins_show_the_orientation(turn, save):
    assert parse(save(turn(ACROSS))) == SHIFTS


@pytest.mark.parametrize(
    ("yes", "no"),
    [("x", ""), ("TRUE", "FALSE"), ("✓", "✗"), ("✔\ufe0f", "-"), ("1.0", "NA"), ("ja", "nein")],
)
def test_marks(yes, no):
    instance = parse(TICKS.replace("Y", yes).replace("N", no))
    assert [row.indices.tolist() for row in instance] == [[0], [1], [0, 1, 2]]


@pytest.mark.parametrize("turn", [str, transposed])
def test_columns_names_a_margin(turn):
    text = turn(ACROSS.replace("cost", "Rent").replace("demand", "Staff"))
    assert parse(text, columns={"cost": "rent", "rhs": "Staff"}) == SHIFTS


def test_options_or_a_second_table_settle_a_bare_matrix():
    text = ",a,b,c\nn,1,0,1\ns,0,1,1\n"
    with pytest.warns(InputWarning, match="no costs"):
        assert parse(text, variables_in="rows").variable_names == ("n", "s")
    costs = io.StringIO("site,cost\nc,1\nb,2\na,3\n")
    assert [row.indices.tolist() for row in parse(text, variables=costs)] == [[2, 0], [1, 0]]


def test_two_columns_name_a_row():
    text = "day,hour,a,b,demand\nMon,8,1,,2\nMon,9,1,1,3\ncost,,4,5,\n"
    instance = parse(text, columns={"constraint": ["day", "hour"]})
    assert (instance.constraint_names, instance.costs.tolist()) == (("Mon/8", "Mon/9"), [4, 5])


def test_totals_and_remarks_are_skipped_with_a_note():
    text = "site,cost,n,s,owner,Total\na,3,1,0,Port,1\nb,4,1,1,City,2\nTotal,7,2,1,,3\n"
    with pytest.warns(InputWarning) as notes:
        instance = parse(text)
    assert (instance.variable_names, instance.constraint_names) == (("a", "b"), ("n", "s"))
    assert len(notes) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edited(ACROSS, "demand", "cost"), "each row a variable, but"),
        (edited(ACROSS, "cost", "rent"), "'rent' has no rhs.*--column"),
        (edited(ACROSS, "demand", "staff"), "'staff' has no cost.*--column"),
        (edited(ACROSS, "pm", "am"), "'am' comes twice"),
        (edited(ACROSS, "2.5", "maybe"), "line 2: .*'maybe'"),
        (edited(ACROSS, ",b,", ",NA,"), "missing value"),
        (edited(ACROSS, ",N/A,\n", ""), "line 5: expected 5 cells"),
        (TICKS.replace("Y", "✓").replace("N", "x"), "may mean yes or no"),
        ("site,cost,n,s,area\na,3,1,0,40\nb,4,0,1,70\n", "'area' holds numbers.*upper_bound=area"),
        ("zone,s,m,l,demand\nn,1,0,4,3\ns,1,1,2,4\n", "'l' holds numbers.*add the costs"),
        ("site,cost,n,s,e\na,3,12,40,7\nb,4,9,3,70\n", "distances"),
        ("site,customer,cost\na,7,3\nb,9,4\n", "--column variable=NAME"),
        ("0,1,1\n1,0,1\n1,1,0\n", "format='matrix'"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(FormatError, match=message):
        parse(text)


def test_the_names_need_not_come_first():
    text = "n,s,cost,site,state\n1,0,3,a,checked\n1,1,4,b,checked\n"
    with pytest.warns(InputWarning, match="'state' is skipped"):
        assert parse(text).variable_names == ("a", "b")


@pytest.mark.parametrize("turn", [str, transposed])
@pytest.mark.parametrize(
    "label",
    ["Price per day", "Cost/shift", "Daily cost", "Price (EUR) per week", "cost_per_hour_usd"],
)
def test_a_price_may_be_per_period(turn, label):
    assert parse(turn(ACROSS.replace("cost", label))) == SHIFTS


def test_a_price_per_something_else_is_asked_about():
    with pytest.raises(FormatError, match=r"'Price per km' has no rhs.*--column"):
        parse(ACROSS.replace("cost", "Price per km"))


@pytest.mark.filterwarnings("ignore:.*(no demands|is skipped)")
@pytest.mark.parametrize("matrix", [[[1, 0]], [[0, 1], [1, 1]], [[1, 0], [0, 1]], [[2, 1], [4, 0]]])
@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("n,s,cost,site", "{n},{s},3,{name}"),
        ("n,s,cost,", "{n},{s},3,{name}"),
        ("n,site,s,cost", "{n},{name},{s},3"),
        (",,n,s,cost", "{at},{name},{n},{s},3"),
        (",n,s,cost,site", "{at},{n},{s},3,{name}"),
        (",n,s,cost,", "{at},{n},{s},3,{name}"),
        ("index,site,n,s,cost", "{at},{name},{n},{s},3"),
    ],
)
def test_a_small_table_keeps_every_line_and_column(header, line, matrix):
    lines = [line.format(at=at, name="ab"[at], n=n, s=s) for at, (n, s) in enumerate(matrix)]
    instance = parse("\n".join([header, *lines]))
    assert instance.variable_names == tuple("ab"[: len(matrix)])
    assert instance.constraint_names == ("n", "s")
    assert instance.to_scipy().toarray().T.tolist() == matrix


@pytest.mark.parametrize("lines", ["1,0,3\n0,1,4", "0,1,3\n1,0,4", "1,1,3", "x,,3\n,x,4"])
def test_ticks_are_no_names(lines):
    with warnings.catch_warnings(action="ignore"):
        assert parse("n,s,cost\n" + lines).constraint_names == ("n", "s")


def test_numbers_are_names_with_a_note_unless_the_header_says_so():
    with pytest.warns(InputWarning, match="in 'mast' are taken for names"):
        assert parse("mast,n,s,cost\n17,1,0,3\n12,0,1,4\n").variable_names == ("17", "12")
    with warnings.catch_warnings(action="error"):
        assert parse("set,17,12,cost\n0,1,0,3\n1,0,1,4\n").variable_names == ("0", "1")
        assert parse("site,17,12\na,1,0\ncost,3,4\n").variable_names == ("17", "12")


@pytest.mark.parametrize(
    "text",
    [
        "1,0,1\n0,1,1",
        "0,1\n1,1",
        "a,1,0\nb,0,1",
        "3,0,2\n1,4,0",
        "a,4,2\nb,3,0",
        "a,yes,no\nb,no,yes",
        "0,a,1,0\n1,b,0,1",
        "1;;1\n;1;1",
    ],
)
def test_the_first_line_of_a_matrix_is_no_header(text):
    with pytest.raises(FormatError, match="no header"):
        parse(text, "csv", variables_in="columns")


def test_a_log_of_usage_is_pointed_to_offers():
    for roles in None, {"constraint": "time", "rhs": "cores"}:
        with pytest.raises(FormatError, match=r"does not say how much.*--offers"):
            parse("time,cores\n2031-03-01 00:00,12\n2031-03-01 01:00,15\n", columns=roles)


@pytest.mark.filterwarnings("ignore:.*(taken for names|is skipped|no demands)")
@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("site,n,s,cost\n0,1,0,3\n1,0,1,4", "01"),
        ("Depot no.,n,s,cost\n1,1,1,3", "1"),
        ("mast,7,9,cost\n0,1,0,3\n1,0,1,4", "01"),
        ("mast,n,s,cost\nx,1,0,3\ny,0,1,4", "xy"),
        ("site,n,s,cost,owner\n5,1,0,3,Ann\n7,0,1,4,Bo", "57"),
        ("site,n,s,cost,region\n5,1,0,3,Alps\n7,0,1,4,Coast", "57"),
        ("site,n,s,cost\n1,1,0,3\n0,0,1,4", "10"),
        (",site,n,s,cost\n0,5,1,0,3\n1,7,0,1,4", "57"),
        ("k,n,s,cost\n1,1,0,3\n2,0,1,4\n3,1,1,4", "123"),
        ("east,west,cost\n0,1,3\n1,0,4", "12"),
        ("z1,z2,cost\n4,0,3\n2,1,4", "12"),
        ("mon,tue,cost\n2,1,3\n1,0,4", "12"),
        ("up,down,cost,by\n2,1,3,a\n1,0,4,b", "ab"),
        ("day,night,cost\n1,0,3\n0,1,4", "12"),
        ("cpu,ram,cost,offer\n2,0,3,a\n0,8,4,b", "ab"),
    ],
)
def test_the_header_tells_names_from_entries(text, names):
    instance = parse(text)
    assert (instance.variable_names, len(instance)) == (tuple(names), 2)


@pytest.mark.filterwarnings("ignore:.*is skipped")
@pytest.mark.parametrize(
    "text", ["mast,up,down,cost\n0,1,0,3\n1,0,1,4", "mast,up,down,cost,by\n5,1,0,3,Al\n7,0,1,4,Bo"]
)
def test_a_column_of_names_or_of_entries_is_asked_about(text):
    with pytest.raises(FormatError, match=r"names or entries.*--column 'variable=mast'"):
        parse(text)
    assert parse(text, columns={"variable": "mast"}).constraint_names == ("up", "down")
