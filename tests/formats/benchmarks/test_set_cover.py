import pytest
from formats.samples import COVER, DS, HS, ORLIB, PATH, RAIL, SAMPLES, SC, edited, parse
from onlinecip._errors import FormatError
from onlinecip.formats import read


@pytest.mark.parametrize(
    ("name", "text", "line", "message"),
    [
        ("scp1.txt", edited(ORLIB, "2 2 4\n", ""), 4, "ends after 2 of the header's 3 rows"),
        ("scp1.txt", edited(ORLIB, "2 2 4", "2 2"), 5, "truncated"),
        ("scp1.txt", edited(ORLIB, "2 1 2", "2 0 1"), 3, "column 0.*counts from 1"),
        ("scp1.txt", edited(ORLIB, "2 1 2", "2 1 5"), 3, "column 5 is out of range"),
        ("scp1.txt", edited(ORLIB, "2 1 2", "2 1 1"), 3, "column 1 is listed twice"),
        ("scp1.txt", edited(ORLIB, "2 1 2", "2 1 2.5"), 3, "whole number"),
        ("scp1.txt", edited(ORLIB, "2 1 2", "2 1 2.000"), 3, "whole number"),
        ("scp1.txt", ORLIB + "1 1\n", 6, "after the 3 rows"),
        ("scp1.txt", edited(ORLIB, "1.5", "1,5"), 2, "no comma"),
        ("scp1.txt", edited(ORLIB, "1.5", "-1"), 2, "must be 0 or between"),
        ("scp1.txt", edited(ORLIB, "1.5", "nan"), 2, "must be 0 or between"),
        ("scp1.txt", edited(ORLIB, "1.5", "1e-999"), 2, "must be 0 or between"),
        ("scp1.txt", "-" + ORLIB, 1, "number of rows"),
        ("scp1.txt", "1 1000000000000\n", 1, "limit"),
        ("rail1", edited(RAIL, "4 1 2", "4 1 0"), 4, "row 0.*counts from 1"),
        ("rail1", "90000000 1\n1 1 1\n", 1, "limit"),
        ("a.sc", edited(SC, "4 1\n", ""), 4, "ends after 3 of the header's 4 columns"),
        ("a.sc", edited(SC, "4 1\n", "4 3\n"), 4, "row 3 is out of range"),
        ("a.hgr", edited(HS, "\n2 3", "\n2 3 0"), 5, "vertex 0"),
        ("a.hgr", HS + "1\n", 6, "after the 3 sets"),
        ("a.hgr", "1 2\n" + HS, 1, "expected the header"),
        ("a.gr", edited(DS, "1 2\n", "1\n2\n"), 3, "two vertices"),
        ("a.gr", edited(DS, "1 2\n", "1 2 7\n"), 3, "two vertices"),
        ("a.gr", "p ds 90000000 0\n", 1, "limit"),
        ("unknown", edited(ORLIB, "2 2 4", "2 2 0"), 5, "(?s)fits no.*'orlib'.*counts from 1"),
    ],
)
def test_faults_name_file_line_and_cause(tmp_path, name, text, line, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(FormatError, match=message) as caught:
        read(tmp_path / name)
    assert (caught.value.file, caught.value.line) == (str(tmp_path / name), line)


@pytest.mark.parametrize("format", ["orlib", "rail", "sc", "hs", "ds"])
def test_losing_whole_lines_is_always_noticed(format):
    lines = SAMPLES[format][0].splitlines(keepends=True)
    for kept in range(len(lines)):
        with pytest.raises(FormatError):
            parse("".join(lines[:kept]))


def test_two_fitting_layouts_need_a_choice(tmp_path):
    text = "2 2\n1 2 1 2\n2 1 2\n"
    with pytest.raises(FormatError, match=r"'orlib'.*'rail'.*format= \(--format\)"):
        parse(text)
    assert parse(text, "orlib").indices.tolist() == [1, 0, 1]
    (tmp_path / "rail2").write_text(text)
    assert read(tmp_path / "rail2").indices.tolist() == [0, 0, 1]


def test_line_breaks_titles_and_comments():
    assert parse(ORLIB.replace("\n", " ")) == COVER
    assert parse(ORLIB.replace(" ", "\n")) == COVER
    assert parse("Problem 4.1\n" + RAIL.replace("\n", " # note\n")) == COVER
    assert parse(SC.replace(" ", "\u00a0")) == COVER
    assert parse(HS.upper()) == PATH


def test_pace_repeats_count_once_and_isolated_vertices_cover_themselves():
    assert parse(edited(HS, "\n2 3", "\n2 3 2")) == PATH
    rows = parse("p ds 3 3\n1 2\n2 1\n2 2\n")
    assert [row.indices.tolist() for row in rows] == [[0, 1], [0, 1], [2]]


def test_only_a_large_fit_overrules_the_name(tmp_path):
    (tmp_path / "a.sc").write_text(ORLIB)
    with pytest.raises(FormatError, match="if the file is OR-Library by row, pass format="):
        read(tmp_path / "a.sc")
    (tmp_path / "a.sc").write_text("60 2\n5 7\n" + "2 1 2\n" * 60)
    assert read(tmp_path / "a.sc").costs.tolist() == [5, 7]
