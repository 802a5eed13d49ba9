"""Each kind of line, in memory and on a store."""

import json

import pytest
from onlinecip import DurableCIP, Instance, NamedCIP, OnlineCIP, write

HEADER = {"costs": [3, 2, 9], "upper_bounds": [5, None, 5], "names": ["Basic", "basic", "pro"]}
COSTS, BOUNDS = {"Basic": 3, "basic": 2, "pro": 9}, {"Basic": 5, "pro": 5}


@pytest.fixture(params=["memory", "store"])
def place(request, tmp_path):
    return ("--store", tmp_path / "db", "--synchronous", "normal") * (request.param == "store")


def order(delta):
    return {"buy": dict(delta), "cost": delta.cost}


def bodies(answers):
    return [{key: value for key, value in each.items() if key != "seq"} for each in answers]


def test_answers_are_the_librarys(serve, place):
    twin = NamedCIP(COSTS, BOUNDS, seed=4, owned={"pro": 1})
    row = {"Basic": 2, "basic": 1, "pro": 4}
    script = [
        ({**HEADER, "owned": [0, 0, 1]}, {"variables": 3}),
        ({"row": row, "rhs": 9, "quote": True}, {**order(twin.quote(row, 9)), "quote": True}),
        ({"ROW": row, "rhs": 9, "name": "r"}, {**order(twin.add_constraint(row, 9)), "name": "r"}),
        ({"variable": "basic", "price": 0.5}, {"variable": "basic", "price": 0.5}),
        ({"variable": 0, "stock": 0}, {"variable": 0, "stock": 0}),
        ({"cost": 7, "owned": 2}, {"variable": 3}),
    ]
    twin.set_price("basic", 0.5)
    twin.set_stock("Basic", 0)
    twin.add_variable("3", 7, owned=2)
    script.append(({"row": row, "rhs": 15}, order(twin.add_constraint(row, 15))))
    script.append(({"row": ["3"], "rhs": 3}, order(twin.add_constraint(["3"], 3))))
    script.append(
        (
            {"indices": [3], "rhs": 5, "quote": True},
            {"indices": [3], "amounts": [2], "cost": 14, "quote": True},
        )
    )
    held = {key: units for key, units in twin.solution.items() if units}
    totals = {"variables": 4, "rows": 3, "cost": twin.cost, "lower_bound": twin.lower_bound}
    script.append(({"totals": True}, {"totals": {**totals, "solution": held}}))
    lines, expected = zip(*script, strict=True)
    answers, errors = serve(lines, "--seed", 4, *place)
    assert bodies(answers) == list(expected)
    assert "refused 0 of 10 lines" in errors


BAD_LINES = [
    ({"row": ["nobody"]}, "'nobody' has not been declared"),
    ({"row": ["pro", 2]}, "'pro' is repeated"),
    ({"indices": [1, 1], "coefficients": [1, 2]}, "repeated"),
    ({"indices": [-1]}, "index -1 is out of range"),
    ({"indices": [10**30]}, "out of range"),
    ({"indices": ["pro"]}, '"row"'),
    ({"row": "pro"}, "must be"),
    ({"row": {"pro": "1"}}, "expected a number"),
    ({"row": {"pro": 10**400}}, "range"),
    ({"row": [["pro"]]}, "expected"),
    ({"row": ["pro"], "coefficients": [2]}, "unknown key"),
    ({"row": ["pro"], "quote": "yes"}, "true or false"),
    ({"row": ["pro"], "qoute": True}, "did you mean 'quote'"),
    ({"row": ["pro"], "rhs": 6}, "shortfall"),
    ({"row": ["pro"], "request_id": ""}, "request_id"),
    ({"row": ["pro"], "request_id": 1.5}, "request_id"),
    ({"price": 1}, '"variable"'),
    ({"variable": "pro", "price": -1}, "price"),
    ({"variable": "pro", "price": 1, "stock": 1}, "unknown key"),
    ({"variable": 3, "stock": 1}, "out of range"),
    ({"cost": 1, "owned": -1}, "owned"),
    ({"totals": False}, "true"),
    ({"costs": [1]}, "header"),
    ({}, "needs one of"),
]


def test_a_refused_line_changes_nothing_and_keeps_its_name(serve, place):
    bad = [{**line, "name": f"line {at}"} for at, (line, _) in enumerate(BAD_LINES)]
    answers, errors = serve([HEADER, {"totals": True}, *bad, {"totals": True}], *place)
    for line, (_, cause), answer in zip(bad, BAD_LINES, answers[2:-1], strict=True):
        assert cause in answer["error"]
        assert answer["name"] == line["name"]
    assert answers[1]["totals"] == answers[-1]["totals"]
    assert f"refused {len(bad)} of {len(bad) + 3} lines" in errors


def test_names_must_differ(serve, place):
    lines = [
        {"costs": [1, 2], "names": ["a", "a"]},
        {"costs": [1, 2], "names": ["a", "b"]},
        *({"cost": 1, "name": name} for name in "acc"),
        b'{"row": {"a": 1, "a": 2}}',
    ]
    refused = [answer["seq"] for answer in serve(lines, *place).answers if "error" in answer]
    assert refused == [0, 2, 4, 5]


def test_a_name_may_look_like_the_index_of_another_variable(serve, place):
    lines = [{"costs": [1], "names": ["1"]}, {"cost": 1}, {"row": ["1"]}, {"row": [1], "rhs": 2}]
    *_, named, unnamed, totals = serve([*lines, {"totals": True}], "--strict", *place).answers
    assert (named["buy"], unnamed["buy"]) == ({"1": 1}, {"#1": 2})
    assert totals["totals"]["solution"] == {"1": 1, "#1": 2}


@pytest.mark.parametrize(("bad", "code"), [({"cost": -1}, 3), ({"indices": [0], "rhs": 6}, 4)])
def test_strict_stops_before_an_index_can_shift(serve, place, bad, code):
    lines = [HEADER, bad, {"cost": 1}, {"indices": [3]}]
    answers, errors = serve(lines, "--strict", *place, code=code)
    assert ["error" in answer for answer in answers] == [False, True]
    assert "refused 1 of 2 lines" in errors
    assert "seq 1" in errors


ROWS = [{"row": ["Basic", "pro"]}, {"row": ["basic", "pro"]}]
DEAR = {"costs": [3, 2, 4], "names": HEADER["names"]}


def test_a_plan_is_followed_also_for_a_variable_that_comes_late(serve, place, tmp_path):
    plan = tmp_path / "plan.json"
    plan.write_text(json.dumps({"pro": 1, "late": 1}))
    lines = [DEAR, *ROWS, {"cost": 5, "name": "late"}, {"cost": 4}, {"row": ["late", 4]}]
    answers, errors = serve(lines, "--plan", plan, "--trust", "full", *place)
    assert [each["buy"] for each in answers if "buy" in each] == [{"pro": 1}, {}, {"late": 1}]
    assert "'late'" in errors
    assert serve(lines).answers[1]["buy"] == {"Basic": 1}


@pytest.mark.parametrize("names", [None, ["pro", "Basic", "basic", "gone"]])
def test_a_forecast_is_matched_by_name_or_else_by_index(serve, place, tmp_path, names):
    rows = [{1, 0, 3}, {2, 0}] if names else [{0, 2, 3}, {1, 2}]
    write(Instance.from_scipy(rows, [1] * 4, variable_names=names), tmp_path / "yesterday.jsonl")
    answers, errors = serve([DEAR, *ROWS], "--forecast", tmp_path / "yesterday.jsonl", *place)
    twin = OnlineCIP(DEAR["costs"], forecast=Instance.from_scipy([{0, 2}, {1, 2}], [1] * 3))
    assert dict(twin.add_constraint([0, 2])) == {2: 1}
    assert [each["buy"] for each in answers[1:]] == [{"pro": 1}, {}]
    assert "lacks 1 of the forecast" in errors


def test_each_forecast_is_a_period_with_its_own_order_of_names(serve, tmp_path):
    names, days, options = HEADER["names"], [], ["--store", tmp_path / "db"]
    for number in range(2):
        days.append(Instance.from_scipy([{0}], [1], rhs=5, variable_names=[names[number]]))
        write(days[-1], tmp_path / f"{number}.jsonl")
        options += "--forecast", tmp_path / f"{number}.jsonl"
    serve([DEAR, *ROWS], *options)
    costs = dict(zip(names, DEAR["costs"], strict=True))
    plans = [NamedCIP(costs, forecast=each).plan for each in (days, *days)]
    with DurableCIP(tmp_path / "db") as store:
        assert store.plan == plans[0] not in plans[1:]


def test_advice_that_cannot_be_used_is_refused(serve, tmp_path):
    other = tmp_path / "other.jsonl"
    write(Instance.from_sets({"x": {1}}), other)
    answers, errors = serve([DEAR, *ROWS], "--forecast", other, code=3)
    assert (len(answers), "none of the forecast's variables" in errors) == (1, True)
    assert "guarded" in serve([], "--forecast", other, "--policy", "paper", code=2).errors
    assert "--plan" in serve([], "--trust", "full", code=2).errors
    assert "absent" in serve([], "--plan", tmp_path / "absent", code=5).errors
