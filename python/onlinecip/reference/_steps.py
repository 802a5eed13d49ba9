"""The path of one row."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ._leases import renew, start
from ._paper import cover_fractionally, round_online
from ._policies import buy
from ._row import Row
from ._state import Dual, State, Variable

Purchases = list[tuple[Variable, float]]
_CONTAINERS = {list, set, deque}


def meet(state: State, row: Row) -> Purchases:
    """Run the shadow and the policy, and return what to buy."""
    totals, before = state.totals, [v.bought for v in row.variables]
    if row.asked > 0:
        renew(state, row.variables)
    if row.target > 0:
        for v in row.variables:
            v.rows += 1
            if v.rows > totals.longest_column:
                totals.longest_column, state.learnt.grew_at = v.rows, totals.rows + 1.0
        totals.longest_row = max(totals.longest_row, len(row.variables))
        cover_fractionally(state, row)
        linear = state.policy == "linear"
        shadows = [v.x for v in row.variables] if linear else round_online(state, row)
        for v, shadow in zip(row.variables, shadows, strict=True):
            totals.shadow_cost += (shadow - v.shadow) * v.c
            v.shadow = shadow
        buy(state, row)
    changes = zip(row.variables, before, strict=True)
    purchases = [(v, v.bought - amount) for v, amount in changes if v.bought > amount]
    paid = declared = 0.0
    for v, amount in purchases:
        start(state, v, amount)
        paid, declared = paid + amount * v.price, declared + amount * v.c
    totals.cost += paid
    totals.declared_cost += declared
    totals.purchases += bool(purchases)
    totals.rows += 1
    return purchases


@contextmanager
def transaction(state: State, duals: Sequence[Dual] = (), *, keep: bool = True) -> Iterator[None]:
    """Put the state back, with these of its duals, if the block raises or is not to be kept."""
    parts: list[object] = [state, state.totals, state.learnt, *state.variables, *duals]
    saved = [
        {
            name: each.copy() if type(each) in _CONTAINERS else each
            for name, each in vars(part).items()
        }
        for part in parts
    ]
    try:
        yield
    except BaseException:
        keep = False
        raise
    finally:
        if not keep:
            for part, values in zip(parts, saved, strict=True):
                vars(part).update(values)
