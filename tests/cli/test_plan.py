import json
import sys

import pytest
from onlinecip import read, solve_offline
from onlinecip.cli import main
from onlinecip.cli._common import progress


@pytest.fixture
def today(examples):
    return examples / "data" / "relays_today.jsonl"


@pytest.mark.parametrize("output", ["plan.csv", "--output plan.csv"])
def test_a_plan_verifies_and_is_followed(cli, today, output, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    options = ("--effort", 0.2, "--seed", 3, "--certificate", "proof.json", "--json")
    planned = json.loads(cli("plan", today, *output.split(), *options))
    expected = solve_offline(read(today), method="search", effort=0.2, seed=3)
    assert (planned["cost"], planned["lower_bound"]) == (expected.cost, expected.lower_bound)
    files = ("--solution", "plan.csv", "--certificate", "proof.json", "--json")
    checked = json.loads(cli("verify", today, *files))
    assert (checked["cost"], checked["lower_bound"]) == (expected.cost, planned["certified_bound"])
    followed = json.loads(cli("solve", today, "--plan", "plan.csv", "--trust", "full", "--json"))
    assert followed["cost"] <= expected.cost


def test_without_a_file_the_plan_is_all_that_is_printed(cli, examples):
    table = (examples / "data/demand.csv", "--variables", examples / "data/regions.csv")
    assert json.loads(cli("plan", *table, "--method", "highs")).keys() <= {
        "eu-west-1",
        "us-east-2",
        "ap-south-1",
    }


def test_a_terminal_sees_the_search_go_on(sample, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.01)
    assert main(["plan", str(sample), "--effort", "1e5", "--time-limit", "1.5"]) == 0
    assert ", bound " in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("short.csv a.csv -o b.csv", 2, "not two"),
        ("short.csv --certificate -", 2, "standard output"),
        ("short.csv short.csv", 2, "overwritten"),
        ("short.csv --effort 0", 2, "positive"),
        ("short.csv plan.csv", 4, "row 'peak': the row cannot be met"),
        ("short.csv --method highs", 6, "highspy"),
    ],
)
def test_user_errors(cli, tmp_path, monkeypatch, arguments, code, message):
    monkeypatch.setitem(sys.modules, "highspy", None)
    (tmp_path / "short.csv").write_text(
        "constraint,variable,rhs,upper_bound\na,x,1,2\npeak,x,3,2\n"
    )
    assert message in cli("plan", *arguments.split(), code=code)
    assert not (tmp_path / "plan.csv").exists()


def test_the_output_may_follow_an_option(cli, examples, tmp_path):
    data = examples / "data"
    cli("plan", data / "demand.csv", "--variables", data / "regions.csv", "plan.csv")
    assert (tmp_path / "plan.csv").read_text().startswith("variable,amount\n")
    assert "unrecognized arguments: c" in cli("plan", "a", "--json", "b", "c", code=2)


def test_owned_units_cost_nothing(cli, tmp_path):
    (tmp_path / "t.csv").write_text(
        "constraint,variable,cost,rhs,upper_bound\nr,a,1,3,9\nr,b,5,3,2\n"
    )
    (tmp_path / "owned").write_text('{"b": 2}')
    given = ("t.csv", "--owned", "owned", "--json")
    assert json.loads(cli("plan", *given, "plan", "--certificate", "proof"))["cost"] == 1
    assert json.loads((tmp_path / "plan").read_text()) == {"a": 1, "b": 2}
    checked = json.loads(cli("verify", *given, "--solution", "plan", "--certificate", "proof"))
    assert (checked["cost"], checked["ratio"]) == pytest.approx((1, 1))
    (tmp_path / "owned").write_text('{"b": 3}')
    assert "owned: the owned amount of variable 'b'" in cli("plan", *given, code=3)


def test_rows_that_cannot_be_met(cli, tmp_path):
    # The file numbers its rows from 1, and the first and third are empty.
    (tmp_path / "scp.txt").write_text("4 2\n5 1\n0\n1 1\n0\n1 2\n")
    for command in "solve", "plan":
        assert "2 rows cannot be met in all: 1, 3; --skip-" in cli(command, "scp.txt", code=4)
    given = ("scp.txt", "--skip-unmeetable")
    solved = json.loads(cli("solve", *given, "--deltas", "d.csv", "--compare", "--json"))
    assert (solved["skipped_rows"], solved["cost"], solved["offline_cost"]) == ([1, 3], 6, 6)
    assert (tmp_path / "d.csv").read_text().split()[1:] == ["2,1,1", "4,2,1"]
    assert "2: 1, 3" in cli("plan", *given, "plan", "--certificate", "proof")
    assert "yes" in cli("verify", *given, "--solution", "plan", "--certificate", "proof")
