"""The purchase that the default policy proposes."""

from ._cover import Offer, fill_by_useful_unit
from ._row import Row
from ._state import State


def propose(state: State, row: Row, owned: list[float]) -> list[float]:
    offers = [
        Offer(at, v.c, row.a[at], v.capacity - owned[at])
        for at, v in enumerate(row.variables)
        if v.capacity > owned[at]
    ]
    return fill_by_useful_unit(offers, row.aim - row.lhs(owned), len(owned))
