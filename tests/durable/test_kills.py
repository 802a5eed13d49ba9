"""Two processes of three threads each are killed at random, and their clients try again."""

import json
import os
import random
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
import service
from onlinecip import DurableCIP, NamedCIP
from onlinecip._durable import parts
from onlinecip._durable.reading import describe
from onlinecip._durable.snapshots import Snapshots
from service import COSTS, TERMS, answer, query

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

#: For each test. A longer run: ONLINECIP_KILLS=1000 pytest -s tests/durable/test_kills.py
KILLS = int(os.environ.get("ONLINECIP_KILLS", 20))
THREADS, CALLS = 3, 50


class Worker:
    """A process, and what the clients of its threads have heard."""

    def __init__(self, path, options, scripts):
        self.path, self.options, self.scripts = path, options, scripts
        self.heard = {}

    def is_done(self):
        return len(self.heard) == THREADS * CALLS

    def start(self):
        self.pipe, writing = os.pipe()
        self.child = service.fork(lambda: self.serve(lambda *words: say(writing, words)))
        os.close(writing)

    def serve(self, tell):
        def work(script):
            # The last call that was answered is repeated too.
            for call in script[max(0, sum(call[0] in self.heard for call in script) - 1) :]:
                tell(call[0], answer(store, call))

        def build_and_tell(snapshots, build=Snapshots._build):
            built = build(snapshots)
            tell("in a snapshot", True)
            return built

        def run_and_tell(snapshots, run=Snapshots._run):
            run(snapshots)
            tell("in a snapshot", False)

        Snapshots._build, Snapshots._run = build_and_tell, run_and_tell
        with DurableCIP(self.path, COSTS, **self.options) as store, ThreadPoolExecutor() as pool:
            list(pool.map(work, self.scripts))

    def kill(self, tally):
        os.kill(self.child, signal.SIGKILL)
        before, in_snapshot = len(self.heard), False
        with open(self.pipe) as pipe:
            for request_id, said in map(json.loads, pipe):
                if request_id == "in a snapshot":
                    tally.update(whole_snapshots=in_snapshot and not said)
                    in_snapshot = said
                else:
                    assert self.heard.setdefault(request_id, said) == said
        code = service.exit_code(self.child)
        assert code in (0, -signal.SIGKILL)
        if code:
            tally.update(kills=1, after_answers=len(self.heard) > before, in_snapshot=in_snapshot)
        return len(self.heard) - before


def say(descriptor, words):
    os.write(descriptor, json.dumps(words).encode() + b"\n")


def run_with_kills(workers, rng, tally, patience):
    for worker in workers:
        worker.start()
    while workers:
        time.sleep(rng.uniform(0, patience))
        worker = rng.choice(workers)
        more = worker.kill(tally)
        # Aim at a few calls between kills, however fast the machine is.
        patience *= 0.8 if more > 20 else 1.0 if more else 1.1
        if worker.is_done():
            workers = [each for each in workers if each is not worker]
        else:
            worker.start()
    return patience


@pytest.mark.parametrize("leases", [False, True], ids=["for good", "leases"])
def test_kills_with_retries_change_no_answer(tmp_path, frequent_snapshots, monkeypatch, leases):
    monkeypatch.setattr(parts, "PART_BYTES", 4000 if leases else 1000)
    rng, tally, patience = random.Random(0), Counter(), 0.02
    options = {"terms": TERMS, "cycle": 8} if leases else {}
    for seed in count():
        path, names = tmp_path / f"{seed}.db", [f"{seed}.{n}" for n in range(2 * THREADS)]
        scripts = [
            service.timed_calls(name, CALLS, name == names[0])
            if leases
            else service.calls(name, CALLS)
            for name in names
        ]
        workers = [Worker(path, options, scripts[first::2]) for first in range(2)]
        patience = run_with_kills(workers, rng, tally, patience)

        calls = {call[0]: call for script in scripts for call in script}
        order = [request_id for (request_id,) in query(path, "SELECT request_id FROM journal")]
        assert sorted(order) == sorted(calls)
        named = NamedCIP(COSTS, **options)
        expected = {each: answer(named, calls[each], with_id=False) for each in order}
        assert workers[0].heard | workers[1].heard == expected
        assert describe(path).solver.to_bytes() == named.to_bytes()
        assert query(path, "PRAGMA integrity_check") == [("ok",)]
        bought = [d for each in order if calls[each][1] != "advance" for d, _ in expected[each]]
        assert query(path, "SELECT count(*) FROM purchases") == [(sum(map(len, bought)),)]
        tally.update(stores=1, with_a_snapshot=query(path, "SELECT * FROM store")[0][0] > 0)
        if tally["kills"] >= KILLS and tally["in_snapshot"] and tally["with_a_snapshot"]:
            break
        assert seed < KILLS, f"no kill falls into a snapshot: {tally}"
    print(dict(tally))
