"""Snapshots of version 3. The files stand for what users have stored: never write them again."""

import json
import pickle
from datetime import UTC, datetime, timedelta
from pathlib import Path

import onlinecip
import pytest
from onlinecip import Lease, NamedCIP, reference

V3 = Path(__file__).parents[1] / "fixtures" / "v3"
START, HOUR = datetime(2026, 1, 5, tzinfo=UTC), timedelta(hours=1)


@pytest.mark.parametrize("policy", ["guarded", "paper", "greedy"])
@pytest.mark.parametrize("engine", [onlinecip, reference])
def test_it_goes_on_with_the_same_purchases_under_the_same_proposals(policy, engine):
    expected = json.loads((V3 / f"{policy}.json").read_text())
    solver = engine.OnlineCIP.load(V3 / f"{policy}.snapshot")
    assert list(map(list, solver.leases)) == expected["leases"]
    for at, rhs, proposal, purchases in expected["rows"]:
        row = [0, 1, 2, 3], [1, 1, 1, 2], rhs, (at, "number"), list(map(tuple, proposal))
        assert list(map(list, solver._add_proposed_row(*row).items())) == purchases
    assert [solver.cost, solver.lower_bound, solver.unexpired] == expected["totals"]


@pytest.mark.parametrize("name", ["named.snapshot", "named.pickle"])
def test_a_named_solver_keeps_its_clock_leases_and_history(name):
    data = (V3 / name).read_bytes()
    fleet = pickle.loads(data) if name.endswith("pickle") else NamedCIP.from_bytes(data)
    assert (fleet.now, fleet.cycle, fleet.caution) == (START + 239 * HOUR, 24 * HOUR, 0.05)
    assert fleet.terms == {"hour": HOUR, "week": 168 * HOUR}
    assert Lease("week", 2, None, START + 1000 * HOUR) in fleet.leases
    assert fleet.to_bytes() == (V3 / "named.snapshot").read_bytes()
    fleet.set_forecast(None)
    assert len(fleet.to_bytes()) < len((V3 / "named.snapshot").read_bytes()) - 240 * 24
