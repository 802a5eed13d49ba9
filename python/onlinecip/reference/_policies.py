"""What is really bought, once the paper's algorithm has run as a shadow."""

from collections.abc import Iterator

from ._cover import use_free
from ._heuristic import Candidate, adjusted, candidates, cheapest, learn
from ._plans import advise, follow, trust_in_force
from ._row import Row
from ._state import State


def buy(state: State, row: Row) -> None:
    """Raise the variables' ``bought`` until it meets the row."""

    def hold(amounts: list[float]) -> float:
        for v, amount in zip(row.variables, amounts, strict=True):
            v.bought = amount
        return row.lhs(amounts)

    if state.policy in ("linear", "paper"):
        hold([max(v.shadow, v.bought) for v in row.variables])  # leases outlast blocks
        return
    held = [v.bought for v in row.variables]
    if row.lhs(held) < row.target:
        free = [v.available if v.c == v.price == 0 else 0.0 for v in row.variables]
        held = use_free(row, held, free, row.aim - row.lhs(held))
    if hold(held) >= row.target:
        return
    shortfall, entries = row.aim - row.lhs(held), candidates(row)
    if state.policy == "greedy":
        units = cheapest(row, entries, shortfall)
    else:
        units = guard(state, row, entries, shortfall)
        learn(state, entries, shortfall, units)
    hold([amount + more for amount, more in zip(held, units, strict=True)])


def proposals(
    state: State, row: Row, entries: list[Candidate], shortfall: float
) -> Iterator[list[float]]:
    """The purchases to put to the guard, in order."""
    trust = trust_in_force(state)
    if trust == "full":
        yield follow(state, row, entries, shortfall)
    own = cheapest(row, adjusted(state, entries, shortfall), shortfall)
    yield advise(state, row, entries, shortfall, own) if trust == "earned" else own


def guard(state: State, row: Row, entries: list[Candidate], shortfall: float) -> list[float]:
    """Accept proposals while their declared costs total at most ``c·x / τ``; else fall back."""
    totals = state.totals
    for proposal in proposals(state, row, entries, shortfall):
        total = totals.proposal_cost + row.cost(proposal)
        if total <= totals.fractional_cost * state.over_tau:
            totals.proposal_cost = total
            totals.proposals += 1
            return proposal
    totals.fallbacks += 1
    if row.lhs(max(v.bought, min(v.shadow, v.available)) for v in row.variables) < row.target:
        totals.stock_fallbacks += 1
        return cheapest(row, entries, shortfall)
    inside = [each._replace(room=min(each.room, each.v.shadow - each.v.bought)) for each in entries]
    return cheapest(row, inside, shortfall)
