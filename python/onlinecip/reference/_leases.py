"""Time, as ``docs/leases.md`` describes it: the clock, leases, and the shadow's renewal."""

import math
from bisect import insort
from collections import deque

from .._errors import InvalidInputError
from .._limits import MAX_AMOUNT
from ._state import Lease, State, Variable


def knowing(state: State, kind: str) -> str:
    """The solver's kind of time, once it knows of this one too."""
    known = {state.kind, kind} - {"unknown"}
    if "number" not in known and len(known) > 1:
        known.discard("duration")
    if len(known) > 1:
        raise InvalidInputError(f"a {kind} time cannot be mixed with {state.kind} ones")
    return known.pop() if known else "unknown"


def advance(state: State, at: tuple[float, str] | None) -> list[tuple[Variable, Lease]]:
    """Move the clock, and end the leases that are then over."""
    if at is not None:
        kind, shortest = knowing(state, at[1]), min(state.terms, default=math.inf)
        if state.now - at[0] >= shortest:
            raise InvalidInputError(f"the time {at[0]} is a term or more before {state.now}")
        state.kind, state.now = kind, max(state.now, at[0] + 0.0)
    elif state.now == -math.inf and state.kind == "number":
        state.now = 0.0
    elif state.now == -math.inf and state.kind != "unknown":
        raise InvalidInputError("the clock has not started: give the row its time with `at`")
    ended = [(v, lease) for v in state.variables for lease in v.leases if lease.end <= state.now]
    for v, lease in ended:
        v.leases = v.leases[1:]
        if lease.paid is None:
            own(v, -lease.amount)
        else:
            v.bought -= lease.amount
            v.sold_out_at = None if v.sold_out_at is None else v.sold_out_at - lease.amount
    return ended


def is_between_blocks(state: State, v: Variable) -> bool:
    return v.term < math.inf and v.block_end <= state.now


def renew(state: State, variables: list[Variable]) -> None:
    """In each block of one term, a variable is a new one to the paper's algorithm."""
    for v in variables:
        if v.term < math.inf and state.now + v.term <= state.now:
            raise InvalidInputError(f"the term of variable {v.index} is too short for the time")
        if is_between_blocks(state, v):
            v.x = v.shadow = v.load = v.regret = v.shared_regret = v.popularity = 0.0
            v.rows, v.frozen, v.column, v.block_end = 0, v.u == 0, deque(), state.now + v.term


def start(state: State, v: Variable, amount: float) -> None:
    """Make a lease of a purchase. Those of one moment become one."""
    if v.term == math.inf:
        return
    lease = Lease(state.now, state.now + v.term, amount, amount * v.price)
    before = [each for each in v.leases if each.end <= lease.end]
    after = v.leases[len(before) :]
    if before and before[-1].start == lease.start and (paid := before[-1].paid) is not None:
        lease = lease._replace(amount=before.pop().amount + amount, paid=paid + amount * v.price)
    v.leases = [*before, lease, *after]


def declare(state: State, v: Variable, amount: float, until: tuple[float, str]) -> None:
    """Take in a lease that is already held."""
    kind, end = knowing(state, until[1]), until[0] + 0.0
    if end <= state.now:
        raise InvalidInputError(f"the lease ends at {end}, and the clock is at {state.now}")
    room = max(0.0, min(v.u, MAX_AMOUNT - v.owned) - v.bought)
    if not (0 <= amount <= room and amount.is_integer()):
        raise InvalidInputError(f"the lease of variable {v.index} is for {amount} units")
    if amount:
        state.kind = kind
        state.declared.append((v.index, amount, state.totals.rows, end))
        insort(v.leases, Lease(state.now, end, amount, None), key=lambda lease: lease.end)
        own(v, amount)


def own(v: Variable, units: float) -> None:
    """Declared units come or go, and the shadow's bound moves the other way."""
    v.owned, v.u = v.owned + units, v.u - units
    v.shadow, v.frozen = min(v.shadow, v.u), v.u == 0
    if v.c == 0:
        v.x = min(v.x, v.u)


def unexpired(state: State) -> float:
    total = 0.0
    for start, end, _, paid in (lease for v in state.variables for lease in v.leases):
        total += 0.0 if paid is None else paid * ((end - state.now) / (end - start))
    return total
