"""Many variables at once, as a constructor is given them."""

from collections.abc import Callable, Mapping
from typing import Any

from ..._errors import InvalidInputError
from ..._instance import inputs, labelled
from ..._instance.labels import relabel
from ..by_key import mapping
from ..online import OnlineCIP
from .delta import Key
from .state import Change, State, undeclared


def columns(costs: object, upper_bounds: object, owned: object) -> list[list[Any]]:
    """Return the keys, and a cost, a bound and a holding for each."""
    by_key = mapping(costs, "costs")

    def column(values: Mapping[Any, Any], missing: object) -> list[Any]:
        for key in (key for key in values if key not in by_key):
            raise undeclared(key)
        return [values.get(key, missing) for key in by_key] if values else [missing] * len(by_key)

    if isinstance(upper_bounds, Mapping) or labelled.is_series(upper_bounds):
        bounds = column(mapping(upper_bounds, "upper_bounds"), None)
    else:
        bounds = [upper_bounds] * len(by_key)
    return [
        list(by_key),
        list(by_key.values()),
        bounds,
        column(mapping(owned, "owned"), 0),
    ]


def first_state(keys: list[Key], *numbers: list[Any], policy: str, seed: int) -> State[Key]:
    """Declare all the variables in one step."""
    costs, bounds, owned = numbers
    try:
        solver = OnlineCIP(
            _numbers(costs, lambda cost: inputs.number(cost, "cost")),
            _numbers([float("inf") if b is None else b for b in bounds], inputs.bound),
            policy=policy,
            seed=seed,
            owned=_numbers(owned, lambda units: inputs.number(units, "owned")),
        )
    except InvalidInputError as error:
        relabel(error, keys.__getitem__)
        raise
    return State(solver, keys)


def _numbers(values: list[Any], convert: Callable[[Any], float]) -> list[Any]:
    return values if {float, int}.issuperset(map(type, values)) else list(map(convert, values))


def change(declared: State[Any], chosen: list[int]) -> Change:
    """Declare in another solver some of the variables that `first_state` has found to be sound."""
    solver = declared.solver
    numbers = solver.costs, solver.upper_bounds, solver.owned
    keys = [declared.keys[index] for index in chosen]
    return Change("variables", (keys, *(each[chosen].astype(float).tolist() for each in numbers)))
