"""State files of each version, and stores."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from onlinecip import DurableCIP, OnlineCIP, SnapshotError
from onlinecip._storage import envelope
from onlinecip.cli._stream import state_file

FIXTURES = Path(__file__).parents[1] / "fixtures"
HEADER = {"costs": [3, 2], "names": ["a", "b"]}
LINES = [HEADER, {"cost": 1}, {"row": ["a"], "rhs": 2}, {"row": {"b": 1, "2": 1}, "rhs": 3}]


def test_names_prices_and_stock_survive_a_restart(serve, tmp_path):
    lines = [*LINES, {"variable": "a", "price": 8}, {"variable": 2, "stock": 0}]
    more = [{"row": ["a"], "rhs": 3}, {"row": ["b", 2], "rhs": 5}, {"totals": True}]
    serve(lines, "--state", tmp_path / "state")
    resumed = serve(more, "--state", tmp_path / "state").answers
    assert resumed == [{"resume_from": 6}, *serve(lines + more).answers[6:]]


@pytest.mark.parametrize("option", ["--plan", "--forecast"])
def test_a_restart_does_not_take_the_same_advice_again(serve, tmp_path, sample, option):
    lines, advice = sample.read_bytes().splitlines()[:120], tmp_path / "advice"
    plan = json.dumps(dict.fromkeys(range(0, 400, 3), 1)).encode()
    advice.write_bytes(plan if option == "--plan" else b"\n".join(lines[:1] + lines[40:80]))
    serve(lines, option, advice, "--state", tmp_path / "whole")
    for end in (1, 60, 120):
        serve(lines[:end], option, advice, "--state", tmp_path / "parts", "--from-start")
    assert (tmp_path / "parts").read_bytes() == (tmp_path / "whole").read_bytes()


@pytest.mark.parametrize(
    ("lines", "fault"), [([HEADER, {"cost": 2}, *LINES], "other lines"), (LINES[:2], "fewer lines")]
)
def test_from_start_refuses_other_input(serve, tmp_path, lines, fault):
    options = ("--state", tmp_path / "state", "--from-start")
    serve(LINES, *options)
    before = (tmp_path / "state").read_bytes()
    answers, errors = serve(lines, *options, code=3)
    assert (answers, fault in errors) == ([{"resume_from": 4}], True)
    assert (tmp_path / "state").read_bytes() == before
    saved_again = [json.dumps(line).encode() + b"\r" for line in [*LINES, {"cost": 4}]]
    saved_again[0] = b"\xef\xbb\xbf" + saved_again[0]
    assert serve(saved_again, *options).answers[1:] == [{"seq": 4, "variable": 3}]


def test_strict_leaves_the_refused_line_to_be_mended(serve, tmp_path):
    options = ("--state", tmp_path / "state", "--from-start", "--strict")
    serve([HEADER, {"cost": -1}, *LINES[2:]], *options, code=3)
    assert serve(LINES, *options).answers[1:] == serve(LINES).answers[1:]


@pytest.mark.parametrize("onto_a_store", [False, True])
def test_a_version_1_state_goes_on_as_its_solver_would(serve, tmp_path, onto_a_store):
    state = shutil.copy(FIXTURES / "v1" / "stream.snapshot", tmp_path)
    twin = OnlineCIP.from_bytes(envelope.unwrap(Path(state).read_bytes(), "stream")[1])
    assert (twin.n_constraints, twin.seed) == (70, 11)
    lines = (FIXTURES / "v1" / "rows.jsonl").read_bytes().splitlines()
    deltas = [twin.add_constraint(**json.loads(line)) for line in lines[71:]]
    assert any(deltas)
    if onto_a_store:
        answers = serve(lines[71:], "--state", state, "--store", tmp_path / "db").answers
    else:
        (first, *answers), errors = serve(lines, "--state", state, "--from-start")
        assert (first, "too old" in errors) == ({"resume_from": 71}, True)
        assert state_file.load(state)[0].sequence == len(lines)
    bought = [dict(zip(each["indices"], each["amounts"], strict=True)) for each in answers]
    assert bought == list(map(dict, deltas))


def test_a_version_2_state_gives_the_answers_that_it_first_led_to(serve, tmp_path):
    stored = FIXTURES / "stream"
    options = ("--state", shutil.copy(stored / "v2.state", tmp_path), "--from-start")
    advice = ("--plan", stored / "v2-plan.json", "--trust", "full")
    answers = serve(
        (stored / "v2-lines.jsonl").read_bytes().splitlines(), *options, *advice
    ).answers
    expected = map(json.loads, (stored / "v2-answers.jsonl").read_bytes().splitlines())
    assert answers == [{"resume_from": 24}, *expected]


@pytest.mark.parametrize(
    "details",
    [
        b"{",
        b"[]",
        b'{"input_crc": -1, "advice": null, "names": null}',
        b'{"input_crc": 0, "advice": null, "names": [[], 1]}',
        b'{"input_crc": 0, "advice": null, "names": ["a", "a"]}',
        b'{"input_crc": 0, "advice": null, "names": ["a"]}',
    ],
)
def test_inconsistent_details_are_refused(details):
    with pytest.raises(SnapshotError, match="inconsistent"):
        state_file.decode(envelope.wrap("stream", bytes(8) + details, OnlineCIP([1, 2]).to_bytes()))


def test_a_store_repeats_its_answers_and_is_the_librarys(serve, tmp_path):
    store = tmp_path / "db"
    lines = [HEADER, {"cost": 1}, {"row": ["a"], "rhs": 2}, {"indices": [1, 2], "rhs": 3}]
    lines = [{**line, "request_id": f"id {at}"} for at, line in enumerate(lines)]
    first = serve(lines, "--store", store, "--seed", 5).answers
    assert first[2] == {"seq": 2, "buy": {"a": 2}, "cost": 6, "request_id": "id 2"}
    assert serve(lines, "--store", store).answers == first == serve(lines, "--state", store).answers
    [reused] = serve([{**lines[2], "rhs": 9}], "--store", store).answers
    assert reused["type"] == "RequestIdError"
    with DurableCIP(store) as fleet:
        assert (fleet.n_constraints, fleet.solution) == (2, {"a": 2, "b": 0, "id 1": 3})
    assert "--seed 5" in serve([], "--store", store, "--seed", 6, code=2).errors
    assert "request_id" in serve([], "--store", store, "--from-start", code=2).errors
    assert "--store" in serve(lines).answers[0]["error"]


def test_a_store_made_in_python_is_served_by_name(serve, tmp_path):
    DurableCIP(tmp_path / "db", {101: 1, ("rack", 2): 1}).close()
    answers = serve([{"row": {"101": 1}}, {"row": [1]}], "--store", tmp_path / "db").answers
    assert [answer["buy"] for answer in answers] == [{"101": 1}, {"('rack', 2)": 1}]


def test_a_foreign_file_is_left_alone(serve, tmp_path):
    state = tmp_path / "state"
    serve(LINES, "--state", state)
    before = state.read_bytes()
    assert "--state" in serve(LINES, "--store", state, code=2).errors
    assert state.read_bytes() == before


def test_kills_with_retries_give_the_answers_of_one_run(serve, tmp_path, sample):
    numbered = enumerate(sample.read_bytes().splitlines()[:200])
    lines = [json.dumps({**json.loads(line), "request_id": at}).encode() for at, line in numbered]
    expected = serve(lines, "--store", tmp_path / "whole", "--synchronous", "normal").answers
    (tmp_path / "input").write_bytes(b"\n".join(lines))
    command = [sys.executable, "-m", "onlinecip", "stream", "--store", tmp_path / "db"]
    for count in (1, 30, 90):
        with (
            (tmp_path / "input").open() as source,
            subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE) as process,
        ):
            answers = [json.loads(process.stdout.readline()) for _ in range(count)]
            process.kill()
        assert answers == expected[:count]
    assert serve(lines, "--store", tmp_path / "db").answers == expected
