"""The changes that take more than a line to state."""

from typing import Any

from ..._instance import inputs
from .. import arrival, leases
from ..by_key import mapping
from ..forecast import periods
from ..forecast.planning import advice_from
from ..plans import checked_trust
from . import arguments
from .state import Change, State


def row(state: State[Any], settled: Any, rhs: float, at: object = None) -> Change:
    indices, coefficients = arguments.entries(state, settled)
    numbers = None if coefficients is None else inputs.floats(coefficients, "coefficients").tolist()
    given = indices, numbers, inputs.number(rhs, "rhs")
    if at is None and state.solver._clock() is None:
        return Change("row", given)
    timed = *given, None if at is None else arrival.of_row(at)
    return Change("timed_row", timed, lambda: (state.with_keys(state.solver._propose_row, *timed),))


def batch(state: State[Any], settled: Any, rhs: object, joint: bool, at: object = None) -> Change:
    rows, solver = arguments.batch(state, settled, rhs), state.solver
    clock = solver._clock()
    when = arrival.of_batch(settled, at, clock), bool(joint)
    if at is not None or clock is not None:
        return Change(
            "timed_batch",
            (*rows, *when),
            lambda: (state.with_keys(solver._propose_batch, state.rows(*rows), None, *when),),
        )
    if not joint:
        return Change("batch", rows)
    return Change(
        "joint", rows, lambda: state.with_keys(solver._search_batch, state.rows(*rows), None)
    )


def plan(state: State[Any], amounts: object, trust: str) -> Change:
    trust = checked_trust(trust)
    if amounts is None:
        return Change("plan", (None, None, trust))
    by_key = mapping(amounts, "plan")
    numbers = inputs.floats(list(by_key.values()), "plan").tolist()
    pairs = sorted(zip(state.indices(by_key), numbers, strict=True))
    return Change("plan", ([pair[0] for pair in pairs], [pair[1] for pair in pairs], trust))


def forecast(state: State[Any], settled: periods.Forecast) -> Change:
    if settled is None:
        return Change("forecast", (None,))

    def search() -> tuple[Any, ...]:
        past = periods.by_key(settled, state.index_of)
        if state.solver._read_clock().has_terms:
            return leases.past(past)
        leases.refuse_dropped_terms(settled)
        return tuple(advice_from(state.solver, past))

    return Change("forecast", (periods.digest(settled),), search)
