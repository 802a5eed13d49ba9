"""The changes that take more than a line to state."""

from typing import Any

from ..._instance import inputs
from ..by_key import mapping
from ..forecast import periods
from ..forecast.planning import advice_from
from ..plans import checked_trust
from . import arguments
from .state import Change, State


def row(state: State[Any], settled: Any, rhs: float) -> Change:
    indices, coefficients = arguments.entries(state, settled)
    numbers = None if coefficients is None else inputs.floats(coefficients, "coefficients").tolist()
    return Change("row", (indices, numbers, inputs.number(rhs, "rhs")))


def batch(state: State[Any], settled: Any, rhs: object, joint: bool) -> Change:
    rows = arguments.batch(state, settled, rhs)
    if not joint:
        return Change("batch", rows)
    return Change(
        "joint", rows, lambda: state.with_keys(state.solver._search_batch, state.rows(*rows), None)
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
        return tuple(advice_from(state.solver, periods.by_key(settled, state.index_of)))

    return Change("forecast", (periods.digest(settled),), search)
