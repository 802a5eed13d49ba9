"""Many variables at once, as a constructor is given them."""

from collections.abc import Callable, Mapping
from typing import Any

from ..._errors import InvalidInputError
from ..._instance import inputs, labelled
from ..._instance.instance import Instance
from ..._instance.labels import relabel
from ..by_key import mapping
from ..online import OnlineCIP
from .delta import Key
from .state import Change, State, undeclared


def columns(
    costs: object, upper_bounds: object, owned: object, terms: object = None
) -> list[list[Any]]:
    """Return the keys, and a cost, a bound, a holding and, if any are given, a term for each."""
    by_key = mapping(costs, "costs")

    def column(values: Mapping[Any, Any], missing: object) -> list[Any]:
        for key in (key for key in values if key not in by_key):
            raise undeclared(key)
        return [values.get(key, missing) for key in by_key] if values else [missing] * len(by_key)

    def one_or_each(values: object, name: str) -> list[Any]:
        if isinstance(values, Mapping) or labelled.is_series(values):
            return column(mapping(values, name), None)
        return [values] * len(by_key)

    return [
        list(by_key),
        list(by_key.values()),
        one_or_each(upper_bounds, "upper_bounds"),
        column(mapping(owned, "owned"), 0),
        *([] if terms is None else [one_or_each(terms, "terms")]),
    ]


def of_instance(instance: Instance, owned: object) -> tuple[list[Any], dict[str, Any]]:
    """The keys of an instance's variables, and the constructor's arguments that declare them."""
    keys = list(instance.variable_names or range(instance.n_variables))

    def by_key(values: Any) -> dict[Any, Any]:
        return dict(zip(keys, values, strict=True))

    given = {
        "costs": by_key(instance.costs.tolist()),
        "upper_bounds": by_key(instance.upper_bounds.tolist()),
        "owned": dict(mapping(owned, "owned")),
    }
    for lease in (lease for lease in instance.leases if lease.end is None):
        given["owned"][keys[lease.index]] = given["owned"].get(keys[lease.index], 0) + lease.amount
    return keys, given | ({"terms": by_key(instance.terms)} if instance.terms else {})


def first_state(keys: list[Key], *numbers: list[Any], policy: str, seed: int) -> State[Key]:
    """Declare all the variables in one step."""
    costs, bounds, owned, *terms = numbers
    try:
        solver = OnlineCIP(
            _numbers(costs, lambda cost: inputs.number(cost, "cost")),
            _numbers([float("inf") if b is None else b for b in bounds], inputs.bound),
            policy=policy,
            seed=seed,
            owned=_numbers(owned, lambda units: inputs.amount(units, "owned")),
            terms=terms[0] if terms else None,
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
    lists = [each[chosen].astype(float).tolist() for each in numbers]
    if (clock := solver._read_clock()).has_terms:
        lists.append([(solver._term(index), clock.kind) for index in chosen])
    return Change("variables", (keys, *lists))
