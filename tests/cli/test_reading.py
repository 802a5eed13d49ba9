"""The reading options, notes, and solution files."""

import csv
import gzip
import json
from pathlib import Path

import openpyxl
import pytest
from onlinecip import Instance, OnlineCIP, write
from onlinecip.cli import main

TABLE = "site,day,hour,Rent,owner\nc,Mon,8,$3,Port\n=b 1,Mon,9,$4,City\nc,Tue,8,$3,Port\n"
ROLES = ["--column", "variable=site", "--column", "constraint=day,hour", "--column", "cost=Rent"]
INPUTS = Path(__file__).parents[1] / "formats" / "inputs"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text(TABLE)
    Path("g.hgr").write_text("p hs 3 2\n1\n3\n")


def verified_cost(capsys, *arguments):
    capsys.readouterr()
    assert main(["verify", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["cost"]


def test_a_note_is_one_line_on_standard_error(capsys):
    assert main(["solve", "t.csv", *ROLES, "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["cost"] == 7
    assert err == "onlinecip: note: t.csv: column 'owner' is skipped\n"


@pytest.mark.parametrize("name", ["s.xlsx", "s.sol", "s.tsv"])
def test_each_kind_of_solution_reads_back(capsys, name):
    assert main(["solve", "t.csv", *ROLES, "--solution", name]) == 0
    assert verified_cost(capsys, "t.csv", *ROLES, "--solution", name) == 7


def test_a_workbook_holds_names_as_text():
    assert main(["solve", "t.csv", *ROLES, "--solution", "s.xlsx", "--deltas", "d.xlsx"]) == 0
    cell = openpyxl.load_workbook("s.xlsx").active["A3"]
    assert (cell.value, cell.data_type) == ("=b 1", "s")
    assert list(openpyxl.load_workbook("d.xlsx").active.values)[1] == ("Mon/8", "c", 1)


@pytest.mark.parametrize("command", ["solve n.jsonl --solution o.csv", "convert n.jsonl o.csv"])
def test_no_cell_is_a_formula_where_semicolons_separate(command):
    names = ["a;=1+1", 'b;"@c', "d\n=1"]
    write(Instance([1] * 3, 1, [0, 3], range(3), None, 3, variable_names=names), "n.jsonl")
    assert main(command.split()) == 0
    with open("o.csv", newline="") as file:
        cells = [cell for line in csv.reader(file, delimiter=";") for cell in line]
    assert len(cells) >= 5
    assert not [cell for cell in cells if cell.lstrip('"').startswith(tuple("=+-@"))]


def test_pace_solutions(capsys):
    assert main(["solve", "g.hgr", "--solution", "g.sol"]) == 0
    assert Path("g.sol").read_text() == "2\n1\n3\n"
    instance, solution = INPUTS / "support/h_hitting.hgr", INPUTS / "h_hitting.sol"
    assert verified_cost(capsys, instance, "--solution", solution) == 3


@pytest.mark.parametrize(
    "text",
    [
        "# Objective value = 7\nc 0.9999999\n=b 1 1\n",
        "solution status: optimal\nobjective value: 7\nc  1 \t(obj:3)\n=b 1  1 \t(obj:4)\n",
        "Model status\nOptimal\n\n# Columns 2\nc 1\n=b 1 1\n# Rows 1\nr 1\n",
    ],
)
def test_solvers_solutions(capsys, text):
    Path("s.sol").write_text(text)
    assert verified_cost(capsys, "t.csv", *ROLES, "--solution", "s.sol") == 7


@pytest.mark.parametrize(
    ("option", "content", "code", "message"),
    [
        ("--solution", "3\n1\n3\n", 3, "counts 3 variables, but 2 follow"),
        ("--solution", "s vc 3 1\n4\n", 3, "line 2: variable '4' is not in"),
        ("--solution", '{"1": [' + "[]," * 5000 + "[]]}", 3, "no list or object"),
        ("--solution", "{" + '"1": 1,' * 20_000 + '"1": 1}', 3, "far more entries"),
        ("--certificate", '{"1": [' + "[]," * 5000 + "[]]}", 1, "nested lists"),
    ],
    ids=range(5),
)
def test_faulty_answers(capsys, option, content, code, message):
    Path("s").write_text(content)
    assert main(["verify", "g.hgr", option, "s"]) == code
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("padding", "limit"), [(b"\n", "lines"), (b",", "columns")])
def test_compressed_padding_is_refused(capsys, padding, limit):
    Path("b.gz").write_bytes(gzip.compress(b"row,var\nr,a\n" + padding * 5_000_000))
    assert main(["info", "b.gz"]) == 3
    assert limit in capsys.readouterr().err


def test_running_out_of_memory_is_a_message(capsys, monkeypatch):
    monkeypatch.setattr("onlinecip.cli._common.options.read", lambda *_, **__: bytearray(2**62))
    assert main(["info", "g.hgr"]) == 3
    assert "not enough memory" in capsys.readouterr().err


def test_the_ratio_leaves_out_owned_units(capsys):
    solver = OnlineCIP([1, 1, 1], 1, owned={0: 1})
    solver.add_constraint([0])
    solver.add_constraint([2])
    Path("c").write_text(solver.certificate().to_json())
    Path("s").write_text('{"1": 1, "3": 1}')
    assert main(["verify", "g.hgr", "--solution", "s", "--certificate", "c", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["cost"], result["ratio"]) == (2, pytest.approx(1 / result["lower_bound"]))
