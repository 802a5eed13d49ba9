"""What is really bought, once the paper's algorithm has run as a shadow."""

from ._cover import Offer, fill_by_useful_unit, use_free
from ._heuristic import candidates, learn, propose
from ._row import Row
from ._state import State


def amounts_after(state: State, row: Row) -> list[float]:
    """Return how much of each of the row's variables is owned once the row is met."""
    if state.policy in ("linear", "paper"):
        return [v.shadow for v in row.variables]
    owned = [v.bought for v in row.variables]
    if row.lhs(owned) < row.target:
        owned = use_free(row, owned, row.aim - row.lhs(owned))
    if row.lhs(owned) >= row.target:
        return owned
    if state.policy == "greedy":
        units = cheapest_within([v.capacity for v in row.variables], row, owned)
    else:
        shortfall = row.aim - row.lhs(owned)
        entries = candidates(row, owned, shortfall)
        units = guard(state, row, owned, propose(state, row, entries, shortfall))
        learn(state, row, entries, shortfall, units)
    return [amount + more for amount, more in zip(owned, units, strict=True)]


def guard(state: State, row: Row, owned: list[float], proposal: list[float]) -> list[float]:
    """Accept proposals while they total at most ``c·x / τ``; else buy inside the shadow."""
    totals = state.totals
    total = totals.proposal_cost + row.cost(proposal)
    if total <= totals.fractional_cost * state.over_tau:
        totals.proposal_cost = total
        totals.proposals += 1
        return proposal
    totals.fallbacks += 1
    return cheapest_within([v.shadow for v in row.variables], row, owned)


def cheapest_within(ceilings: list[float], row: Row, owned: list[float]) -> list[float]:
    offers = [
        Offer(at, v.c, row.a[at], ceilings[at] - owned[at])
        for at, v in enumerate(row.variables)
        if ceilings[at] > owned[at]
    ]
    return fill_by_useful_unit(offers, row.aim - row.lhs(owned), len(owned))
