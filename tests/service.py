"""The calls of a made-up service, and ways to look at a store from outside."""

import os
import random
import sqlite3
import traceback
from contextlib import closing

from onlinecip import Batch, Instance

COSTS = {f"site-{number}": 1 + number % 7 / 2 for number in range(12)}
TERMS = {key: [1, 2, 6, 15][number % 4] for number, key in enumerate(COSTS) if number != 6}


def rows(rng, count):
    return [{key: rng.randint(1, 4) for key in rng.sample(list(COSTS), 3)} for _ in range(count)]


def forecast(rng, demand):
    keys, sample = list(COSTS), rows(rng, 6)
    indices = [keys.index(key) for row in sample for key in row]
    values = [value for row in sample for value in row.values()]
    return Instance([1] * 12, None, range(0, 19, 3), indices, values, demand, variable_names=keys)


def calls(seed, count, forecast_at=None):
    """Each is ``(request id, method, arguments, options)``, and succeeds in any order."""
    rng, made = random.Random(seed), []
    for number in range(count):
        key, demand, name = rng.choice(list(COSTS)), 1 + number // 3, f"{seed}-{number}"
        others = [
            ("add_variable", (("new", name), 2.5, 9, 1), {}),
            ("set_price", (key, rng.randint(1, 40) / 10), {}),
            ("set_stock", (rng.choice(["site-0", "site-1"]), rng.choice([None, 0, 3])), {}),
            ("set_plan", ({key: demand}, rng.choice(["earned", "full"])), {}),
            ("add_constraints", (rows(rng, 3), demand), {}),
            ("add_constraint", (set(rows(rng, 1)[0]), demand), {}),
            ("add_constraints", (rows(rng, 3), demand), {"joint": True}),
        ]
        usual = ("add_constraint", (rows(rng, 1)[0], demand), {})
        call = rng.choice(others) if rng.random() < 0.4 else usual
        if number == forecast_at:  # only on request, since a forecast takes a while
            call = ("set_forecast", (forecast(rng, demand + 6),), {})
        made.append((name, *call))
    return made


def timed_calls(seed, count, moves_the_clock):
    """Calls for a solver with `TERMS`. They succeed in any order if only one list has times."""
    rng, made = random.Random(seed), []
    for number in range(count):
        at, demand = {"at": number} if moves_the_clock else {}, rng.randint(1, 12)
        choices = [
            *[("add_constraint", (rows(rng, 1)[0], demand), at)] * 5,
            ("add_constraints", (rows(rng, 2), demand), at | {"joint": rng.random() < 0.2}),
            ("set_price", (rng.choice(list(COSTS)), rng.randint(1, 40) / 10), {}),
            ("add_variable", (f"{seed}-{number}", 2), {"term": 5}),
        ]
        if moves_the_clock:
            choices += [("advance", (number,), {}), ("add_lease", ("site-1", 2, number + 9), {})]
        made.append((f"{seed}-{number}", *rng.choice(choices)))
    return made


def answer(solver, call, with_id=True):
    """Make a call, and return its answer as plain values."""
    request_id, method, arguments, options = call
    identity = {"request_id": request_id} if with_id else {}
    result = getattr(solver, method)(*arguments, **options, **identity)
    if method == "advance":
        return [list(lease) for lease in result]
    deltas = [] if result is None else result if isinstance(result, Batch) else [result]
    return [[dict(delta), delta.cost] for delta in deltas]


def query(path, statement, *parameters):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement, parameters).fetchall()


def fork(work):
    """Run `work` in a child process, and return its id. It exits with 1 if `work` raises."""
    child = os.fork()
    if child == 0:
        try:
            work()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    return child


def exit_code(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
