import sys

import pytest
from formats.samples import GENERAL, LP, MPS, edited, parse
from onlinecip._errors import FormatError, InvalidInputError
from onlinecip._instance.instance import Instance
from onlinecip._offline.highs import to_highs


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (MPS, "G north", "E north", "'north' is an equality"),
        (MPS, "G north", "L north", "'north' is an upper limit"),
        (MPS, "north 0.25", "north -1", "'north' has mixed signs.*'café'"),
        (MPS, "BOUNDS", "RANGES\n R north 2\nBOUNDS", "'north' is a range"),
        (MPS, "obj 3", "obj -3", "'x': cost -3"),
        (MPS, "ROWS", "OBJSENSE MAXIMIZE\nROWS", "maximised"),
        (MPS, "ROWS", "OBJSENSE\n MAXIMIZE\nROWS", "maximised"),
        (MPS, "BOUNDS", " B obj 5\nBOUNDS", "constant term"),
        (MPS, "BOUNDS", " C north 9\nBOUNDS", "second RHS set"),
        (MPS, "ENDATA", " LO U x 5\nENDATA", "inconsistent bounds|'x' has no whole value"),
        (MPS, "ENDATA", " MI U café\nENDATA", "'café' has lower bound -inf"),
        (MPS, "UP U x", "SC U x", "'x' is semi"),
        (MPS, "ENDATA", "QUADOBJ\n x x 1\nENDATA", "QUADOBJ"),
        (MPS, "COLUMNS", "LAZYCONS\n G extra\nCOLUMNS", "LAZYCONS"),
        (MPS, "ENDATA\n", "", "line 16: .*truncated"),
        (MPS, "ENDATA\n", "ENDATA\n" + MPS, "after ENDATA"),
        (MPS, "0.25", "1e-13", "1e-13"),
        (MPS, "0.25", "1e-999", "line 10: .*too small"),
        (MPS, "0.25", "0,25", "line 10: expected a number"),
        (MPS, " 0.25", "", "line 10: expected one or two pairs"),
        (MPS, "x south", "x w", "line 9: row 'w' is not in ROWS"),
        (MPS, "B north", "B w", "line 13: row 'w' is not in ROWS"),
        (MPS, "x south", "x north", "duplicate"),
        (MPS, " L south", " L south\n G north", "same name"),
        (LP, "Minimize", "Maximize", "maximised"),
        (LP, " x café\n", " x\n", "'café' is continuous"),
        (LP, "General\n x café\n", "", "'x' is continuous"),
        (LP, "4.5 café", "4.5 café + [ x^2 ]/2", "quadratic"),
        (LP, ">= 6", "+ 1 >= 6", "line 4: .*constant"),
        (LP, "0.25", "1e-999", "line 4: .*too small"),
        (LP, "End\n", "", "end"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_honoured_is_refused(text, old, new, message):
    with pytest.raises(FormatError, match=message):
        parse(edited(text, old, new))


def test_accents_match_however_they_are_composed():
    assert parse(edited(MPS, "é", "e\u0301")) == GENERAL


def test_large_values_are_kept():
    instance = parse(MPS.replace("obj 3 north 2", "obj 1e40 north 1e30").replace("h 6", "h 1e35"))
    assert (instance.costs[0], instance.coefficients[0], instance.rhs[0]) == (1e40, 1e30, 1e35)


def test_lp_terms_add_up_and_comments_are_skipped(capfd):
    assert (
        parse("\\* a\nb *\\\n" + edited(LP, "2 x", "x + x").replace("6\n", "6 \\ c\n")) == GENERAL
    )
    assert capfd.readouterr() == ("", "")


def test_an_old_lp_reader_is_not_trusted(monkeypatch):
    monkeypatch.setattr("highspy.Highs.versionMinor", lambda _: 15)
    with pytest.raises(ImportError, match="pip install -U highspy"):
        parse(LP)


def test_missing_highspy_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ImportError, match=r"'highs' extra.*pip install highspy"):
        parse(MPS)


@pytest.mark.parametrize(("integer", "optimum"), [(True, 9), (False, 7.5)])
def test_highs_model_has_the_optimum(capfd, integer, optimum):
    highs = to_highs(Instance([3, 50], [4, None], [0, 2], [0, 1], [2, 1], 5), integer=integer)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum)
    assert capfd.readouterr() == ("", "")


def test_highs_model_never_drops_a_coefficient():
    with pytest.raises(InvalidInputError, match="1e-13"):
        to_highs(Instance([1], None, [0, 1], [0], [1e-13], 1))


def rows_of(instance):
    return [(row.indices.tolist(), row.rhs) for row in instance]


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (LP, " x <= 4", " 2 <= x <= 4"),
        (LP, "Bounds\n x <= 4", " a: 0.5 x <= 2.2\nBounds\n x >= 2"),
        (MPS, "ENDATA", " LI U x 2\nENDATA"),
    ],
    ids=range(3),
)
def test_a_lower_bound_is_a_first_row(text, old, new):
    instance = parse(edited(text, old, new))
    assert rows_of(instance) == [([0], 2), *rows_of(GENERAL)]
    assert (instance.constraint_names[0], instance.upper_bounds[0]) == ("x_lower", 4)


def test_a_free_variable_is_bounded_by_its_rows():
    text = edited(LP, "Bounds\n x <= 4", " a: café >= 0\n b: 0.1 x <= 0.4\nBounds\n café free")
    assert parse(text) == GENERAL


def test_a_constant_is_a_fixed_variable():
    instance = parse(edited(MPS, "BOUNDS", " B obj -5\nBOUNDS"))
    assert (instance.costs[2], instance.upper_bounds[2], rows_of(instance)[0]) == (5, 1, ([2], 1))


def test_lp_names_keep_their_subscripts():
    instance = parse(LP.replace(" x", " x[New-York,1]").replace("north", "need[a b][2]"))
    assert instance.variable_names == ("x[New-York,1]", "café")
    assert instance.constraint_names == ("need[a b][2]", "south")
