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
