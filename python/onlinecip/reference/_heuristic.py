"""The purchase that the default policy proposes. ``docs/policies.md`` explains the rule."""

import math
from typing import NamedTuple

from ._cover import Offer, fill_by_useful_unit
from ._random import noise
from ._row import Row, total
from ._state import State, Variable


class Candidate(NamedTuple):
    """An entry of an unmet row that can still be bought."""

    at: int
    v: Variable
    a: float
    room: float
    #: Units that do all the variable can for this row.
    useful: float


def candidates(row: Row, owned: list[float], shortfall: float) -> list[Candidate]:
    return [
        Candidate(at, v, a, room, min(room, math.ceil(shortfall / a)))
        for at, (v, a) in enumerate(zip(row.variables, row.a, strict=True))
        if (room := v.capacity - owned[at]) > 0
    ]


def mean_seen(entries: list[Candidate]) -> float:
    return sum(each.v.rows for each in entries) / len(entries)


def propose(state: State, row: Row, entries: list[Candidate], shortfall: float) -> list[float]:
    """Cover the shortfall greedily at adjusted prices, or as the plan advises."""
    stale = 1 - state.learnt.grew_at / (state.totals.rows + 1)
    prices = lean(state, entries, stale)
    rent_or_buy(state, entries, stale, prices)
    offers = [Offer(each.at, prices[each.at], each.a, each.room) for each in entries]
    own = fill_by_useful_unit(offers, shortfall, len(row.a))
    if not state.learnt.plan_in_force:
        return own

    inside, offers = [0.0] * len(row.a), []
    for at, v, a, room, _ in entries:
        inside[at] = min(room, max(0.0, v.planned - v.bought))
        discounted = inside[at] if prices[at] > 0 else 0.0
        offers += [
            Offer(at, prices[at] * 0.2, a, discounted),
            Offer(at, prices[at], a, room - discounted),
        ]
    advice = fill_by_useful_unit([each for each in offers if each.room > 0], shortfall, len(row.a))
    state.learnt.plan_misses += row.lhs(inside) < shortfall
    return advice if is_trusted(state, entries, inside, advice, own) else own


def lean(state: State, entries: list[Candidate], stale: float) -> dict[int, float]:
    """Make often-seen variables cheaper if they keep coming back, and dearer if they do not."""
    score = state.learnt.evidence / math.sqrt(state.learnt.variance + 1) - 8 * stale
    if score > 2:
        slope = 0.5 / mean_seen(entries)
        return {each.at: each.v.c / (1 + slope * (each.v.rows - 1)) for each in entries}
    slope = 0.25 / mean_seen(entries) if score < -2 else 0.0
    return {each.at: each.v.c * (1 + slope * (each.v.rows - 1)) for each in entries}


def rent_or_buy(
    state: State, entries: list[Candidate], stale: float, prices: dict[int, float]
) -> None:
    """Make one ripe variable free. Failing that, if all were passed over, put one on sale."""

    def regretted(times: float) -> list[Candidate]:
        return [each for each in entries if each.v.regret >= times * (each.v.c * each.useful)]

    ripe = regretted(6 * (1 + 2 * stale))
    if ripe or len(regretted(0.5)) == len(entries):
        lucky = min(ripe or entries, key=lambda each: noise(state.seed, each.v.index))
        prices[lucky.at] *= 0.0 if ripe else 0.75


def is_trusted(
    state: State,
    entries: list[Candidate],
    inside: list[float],
    advice: list[float],
    own: list[float],
) -> bool:
    """Add the row to the plan's record, and say whether the record is good enough."""
    learnt, mean = state.learnt, mean_seen(entries)

    def charged(units: dict[int, float], credit: dict[int, float]) -> float:
        """Costs count per row served, less what buying earlier would have saved."""
        return total(
            (at, mean / v.rows * max(0.0, units[at] * v.c - credit.get(at, 0.0)))
            for at, v, *_ in entries
        )

    credit = {each.at: each.v.regret for each in entries if inside[each.at] > 0}
    asked, unaided = charged(dict(enumerate(advice)), credit), charged(dict(enumerate(own)), {})
    listed = charged({each.at: min(inside[each.at], each.useful) for each in entries}, credit)
    learnt.plan_rows += 1
    learnt.advised += asked + 0.25 * max(0.0, listed - asked)
    learnt.unaided += unaided
    reliability = max(0.0, 1 - 1.5 * learnt.plan_misses / (learnt.plan_rows + 2))
    return learnt.advised <= (1 + (0.5 + 8 / learnt.plan_rows) * reliability) * learnt.unaided


def learn(
    state: State, row: Row, entries: list[Candidate], shortfall: float, units: list[float]
) -> None:
    """Take note of what was really bought."""
    spent = row.cost(units)
    # These are in an unmet row again, so buying them earlier would have paid.
    returned = total((each.at, each.v.trace) for each in entries)
    passed_over = [each for each in entries if units[each.at] == 0]
    per_seen = 1 / mean_seen(passed_over) if passed_over else 0.0
    for at, v, a, room, _ in entries:
        if units[at] > 0:
            v.regret = 0.0
        else:
            v.regret += spent * min(1.0, room * a * (1 / shortfall))
            v.trace += v.rows * per_seen - 1
    state.learnt.evidence = state.learnt.evidence * 0.99 + returned
    state.learnt.variance = state.learnt.variance * (0.99 * 0.99) + returned * returned
