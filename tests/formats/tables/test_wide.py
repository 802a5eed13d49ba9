import io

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
