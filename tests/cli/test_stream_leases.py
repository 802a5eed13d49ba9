"""Terms, times and leases in a stream, wherever it keeps its solver."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from onlinecip import NamedCIP, read


def hour(number):
    moment = datetime(2027, 3, 1, tzinfo=UTC) + timedelta(hours=number)
    return moment.isoformat().replace("+00:00", "Z")


HEADER = {"costs": [1, 9], "names": ["hour", "day"], "terms": ["1h", "1d"]}


@pytest.fixture(params=["memory", "--state", "--store"])
def run(request, serve, tmp_path):
    """Serves each list of lines in a run of its own, unless nothing would be kept between."""

    def run(*parts, options=()):
        place = (request.param, tmp_path / "file") * (request.param != "memory")
        parts = parts if place else [[line for part in parts for line in part]]
        answers = [a for part in parts for a in serve(part, *place, *options).answers if "seq" in a]
        return [{key: answer[key] for key in answer if key != "seq"} for answer in answers]

    return run


def test_each_line_of_leases(run):
    held = {"lease": "day", "amount": 2, "until": hour(5)}
    answers = run(
        [HEADER, {"cost": 4, "name": "shift", "term": "8h"}, held],
        [{"row": ["shift", "day"], "rhs": 3, "at": hour(0)}, {"indices": [0], "at": hour(1)}],
        [{"row": ["day"], "quote": True, "at": hour(6)}, {"advance": hour(5)}, {"totals": True}],
    )
    totals = answers.pop()["totals"]
    assert answers[2:] == [
        held,
        {"buy": {"shift": 1}, "cost": 4},
        {"indices": [0], "amounts": [1], "cost": 1},
        {"buy": {"day": 1}, "cost": 9, "quote": True},
        {
            "ended": [
                {"lease": "hour", "amount": 1, "start": hour(1), "until": hour(2)},
                {**held, "start": None},
            ]
        },
    ]
    assert totals["leases"] == [{"lease": "shift", "amount": 1, "start": hour(0), "until": hour(8)}]
    assert (totals["now"], totals["next_expiry"], totals["unexpired"]) == (hour(5), hour(8), 1.5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ({"row": ["hour"], "at": hour(0)}, "2027"),
        ({"row": ["hour"], "at": 5}, "number"),
        ({"row": ["hour"], "at": "soon"}, "expected a number or a time"),
        ({"cost": 1, "term": "1m"}, "min"),
        ({"advance": None}, "expected a time"),
        ({"lease": "day", "amount": 1, "until": None}, '"owned"'),
        ({"lease": "week", "amount": 1, "until": hour(99)}, "not been declared"),
        ({"recommend": 1}, "expected true"),
        ({**HEADER, "terms": ["1h", "2d"]}, "header"),
    ],
)
def test_a_bad_line_changes_nothing(run, line, message):
    totals = {"totals": True}
    *_, before, refused, after = run([HEADER, {"advance": hour(9)}, totals, line, totals])
    assert (message in refused["error"], after) == (True, before)


def test_the_adviser_takes_its_settings_and_recommends(run):
    rows = [{"row": ["hour", "day"], "rhs": 3, "at": hour(number)} for number in range(30)]
    more = [{"advance": hour(60)}, {"recommend": True}]
    answers = run([HEADER, *rows[:9]], rows[9:] + more, options=["--cycle", "1d", "--caution", 1])
    bought = []
    for options in {}, {"cycle": "1d", "caution": 1}:
        twin = NamedCIP({"hour": 1, "day": 9}, terms={"hour": "1h", "day": "1d"}, **options)
        times = [datetime.fromisoformat(row["at"]) for row in rows]
        bought.append([dict(twin.add_constraint(["hour", "day"], 3, at=at)) for at in times])
    assert [each["buy"] for each in answers[1:-2]] == bought[1] != bought[0]
    twin.advance(datetime.fromisoformat(hour(60)))
    assert [tuple(each.values()) for each in answers[-1]["recommend"]] == twin.recommend()


def test_offers_and_past_usage_start_a_stream(run, serve, tmp_path):
    usage, offers = tmp_path / "usage.csv", tmp_path / "offers.csv"
    usage.write_text("time,cores\n" + "".join(f"{hour(number)},6\n" for number in range(72)))
    offers.write_text(f"name,term,price,cores,held,until\nhour,1h,1,2,,\nday,1d,9,2,1,{hour(99)}\n")
    row = {"row": {"hour": 2, "day": 2}, "rhs": 6, "at": hour(72)}
    options = ["--offers", offers, "--forecast", usage]
    advised, bought, totals = run([{"recommend": True}, row], [{"totals": True}], options=options)
    past = read(usage, offers=offers)
    expected = NamedCIP.from_instance(past, forecast=past).recommend()
    assert [tuple(each.values()) for each in advised["recommend"]] == expected != []
    assert sum(bought["buy"].values()) == 2  # since one unit is held
    assert sum(totals["totals"]["solution"].values()) == 3
    assert "--forecast" in serve([], "--offers", offers, code=2).errors


def test_past_usage_takes_its_reading_options(serve, tmp_path):
    usage, offers = tmp_path / "usage.csv", tmp_path / "offers.csv"
    lines = (f"01/03/2027 {number}:00,3\n" for number in range(24))
    usage.write_text("stamp,cores\n" + "".join(lines) + "02/03/2027 0:00,3\n" * 2)
    offers.write_text("name,term,fee,cores\nhour,1h,1,1\nday,1d,9,1\n")
    options = ["--offers", offers, "--forecast", usage, "--zone", "UTC", "--dates", "dmy"]
    options += ["--repeats", "max", "--step", "1h", "--column", "price=fee"]
    [answer] = serve([{"row": ["hour", "day"], "at": hour(25)}], *options).answers
    assert sum(answer["buy"].values()) >= 1


@pytest.mark.parametrize("place", ["--state", "--store"])
def test_a_restart_points_out_held_units_that_it_does_not_take(serve, tmp_path, place):
    usage, offers = tmp_path / "usage.csv", tmp_path / "offers.csv"
    usage.write_text(f"time,cores\n{hour(0)},1\n{hour(1)},1\n")

    def start(held, *lines):
        offers.write_text(f"name,term,price,cores,held,until\nday,1d,9,1,{held},{hour(9)}\n")
        return serve(
            lines, place, tmp_path / "file", "--offers", offers, "--forecast", usage
        ).errors

    lacking = {"lease": "day", "amount": 2, "until": hour(9)}
    assert "restart" not in start(1) + start(1)
    assert json.dumps(lacking) in start(3, lacking)
    assert "restart" not in start(3, {"advance": hour(9)}) + start(3)


def test_lines_that_end_in_cr_alone(serve):
    [answer] = serve([b'{"cost": 1}\r{"cost": 2}']).answers
    assert "not CR" in answer["error"]
