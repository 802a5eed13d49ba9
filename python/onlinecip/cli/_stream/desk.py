"""What each line of ``onlinecip stream`` does to a named solver, and what it is answered.

A variable without a name has its index as its key, and that index in digits as its name.
"""

import math
from collections.abc import Container, Hashable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from ..._durable.solver import DurableCIP
from ..._errors import InvalidInputError
from ..._instance.checks import first_repeat
from ..._instance.times import Lease
from ..._solvers.named import NamedCIP
from ..._solvers.named.state import State
from ...formats._lines.moments import time_json
from ...formats._lines.one_line import LeaseLine
from .requests import (
    Advance,
    Demand,
    Header,
    Price,
    Recommend,
    Reference,
    Request,
    Stock,
    Totals,
    Variable,
)

Fields = dict[str, Any]
Solver = NamedCIP[Any] | DurableCIP[Any]


class Desk:
    def __init__(self, solver: Solver) -> None:
        self.solver: Any = solver
        self._is_store = isinstance(solver, DurableCIP)

    def answer(self, request: Request, request_id: str | int | None) -> Fields:
        """Carry out a request, whole or not at all."""
        if request_id is not None and not self._is_store:
            raise InvalidInputError('"request_id" needs --store, which remembers the answers')
        options = {} if request_id is None else {"request_id": request_id}
        match request:
            case Demand():
                return self._meet(request, options)
            case Variable():
                return self._declare(request, options)
            case Header():
                return self._declare_all(request, options)
            case Price(variable, price):
                self.solver.set_price(self._key(variable), price, **options)
                return {"variable": variable, "price": price}
            case Stock(variable, units):
                self.solver.set_stock(self._key(variable), units, **options)
                return {"variable": variable, "stock": None if units == math.inf else units}
            case Totals():
                return {"totals": self.solver._look_at_state(_totals)}
            case LeaseLine(variable, amount, until):
                if until is None:
                    raise InvalidInputError('declare units that are held for good as "owned"')
                self.solver.add_lease(self._key(variable), amount, until, **options)
                return {"lease": variable, "amount": int(amount), "until": time_json(until)}
            case Advance(to):
                return {"ended": _leases(self.solver.advance(to, **options), self.solver)}
            case Recommend():
                return {"recommend": [self._recommended(*each) for each in self.solver.recommend()]}

    def _recommended(self, key: Hashable, *numbers: float) -> Fields:
        names = "amount", "cost", "use", "saving"
        return {"variable": name_of(key, self.solver), **dict(zip(names, numbers, strict=True))}

    def _meet(self, demand: Demand, options: Fields) -> Fields:
        if demand.by_name:
            delta = self._by_key(self._keys(demand.variables), demand, options)
            fields: Fields = {
                "buy": {name_of(key, self.solver): units for key, units in delta.items()}
            }
        elif self._is_store:
            delta = self._by_key(self._keys_at(demand.variables), demand, options)
            fields = {"indices": self.solver._indices_of(delta), "amounts": [*delta.values()]}
        else:
            # In memory, nothing calls for the way round by the keys.
            solver = self.solver._look_at_state(attrgetter("solver"))
            call = solver.quote if demand.is_quote else solver.add_constraint
            delta = call(demand.variables, demand.coefficients, demand.rhs, at=demand.at)
            bought = dict(delta)
            fields = {"indices": [*bought], "amounts": [*bought.values()]}
        fields["cost"] = delta.cost
        return {**fields, "quote": True} if demand.is_quote else fields

    def _by_key(self, keys: list[Any], demand: Demand, options: Fields) -> Any:
        row: Any = keys
        if demand.coefficients is not None:
            row = dict(zip(keys, demand.coefficients, strict=True))
            if len(row) < len(keys):
                raise InvalidInputError(f"variable {first_repeat(keys)!r} is repeated in the row")
        if demand.is_quote:
            return self.solver.quote(row, demand.rhs, at=demand.at)
        return self.solver.add_constraint(row, demand.rhs, at=demand.at, **options)

    def _declare(self, variable: Variable, options: Fields) -> Fields:
        cost, upper_bound, name, term = variable.line
        if name is None and options:
            name = str(options["request_id"])  # on a retry, the next index is another
        key = self.solver.n_variables if name is None else name
        self.solver.add_variable(key, cost, upper_bound, variable.owned, term=term, **options)
        return {"variable": self.solver._indices_of([key])[0]}

    def _declare_all(self, header: Header, options: Fields) -> Fields:
        costs, bounds, names, terms, _ = header.line
        if names and (name := first_repeat(names)) is not None:
            raise InvalidInputError(f"two variables are named {name!r}")
        keys: Sequence[Hashable] = range(len(costs)) if names is None else names

        def by_key(values: Any) -> Any:
            return dict(zip(keys, values, strict=True)) if isinstance(values, list) else values

        columns = by_key(costs), by_key(bounds)
        more, solver = {"owned": by_key(header.owned), "terms": by_key(terms)}, self.solver
        is_new = not (solver.n_variables or solver.n_constraints)
        if self._is_store:
            # Every run on a store may begin with the header, and several at the same moment.
            declared = NamedCIP(*columns, **more)
            if is_new:
                try:
                    solver._add_variables(*columns, **more, **options)
                except InvalidInputError:
                    if not solver.n_variables:
                        raise
            if not starts_alike(solver, declared):
                raise InvalidInputError("the header differs from the first variables of the store")
        elif is_new and solver.now is None:
            self.solver = NamedCIP(*columns, policy=solver.policy, seed=solver.seed, **more)
        else:
            raise InvalidInputError("the header must come first, and only once")
        return {"variables": len(costs)}

    def key_named(self, name: str) -> Hashable:
        """The key that has this name. An undeclared name is its own, for the solver to refuse."""
        number = as_number(name)
        is_number = number is not None and name not in self.solver and number in self.solver
        return number if is_number else name

    def _key(self, variable: Reference) -> Any:
        return (
            self.key_named(variable) if isinstance(variable, str) else self._keys_at([variable])[0]
        )

    def _keys(self, variables: Sequence[Reference]) -> list[Any]:
        return [v if isinstance(v, str) and not v.isdigit() else self._key(v) for v in variables]

    def _keys_at(self, indices: Sequence[Any]) -> list[Any]:
        try:
            if min(indices, default=0) >= 0:
                return self.solver._keys_at(indices)  # type: ignore[no-any-return]
        except IndexError:
            pass
        count = self.solver.n_variables
        index = next((index for index in indices if not 0 <= index < count), max(indices))
        raise InvalidInputError(f"index {index} is out of range for {count} variables")


def name_of(key: Hashable, keys: Container[Any]) -> str:
    """What answers call a variable. A name that was given goes before one that is made up."""
    name = str(key)
    while not isinstance(key, str) and name in keys:
        name = f"#{name}"
    return name


def as_number(name: str) -> int | None:
    is_canonical = name.isascii() and name.isdigit() and len(name) < 20 and str(int(name)) == name
    return int(name) if is_canonical else None


def starts_alike(store: Solver, declared: NamedCIP[Any]) -> bool:
    def first_variables(state: State[Any]) -> list[Any]:
        solver, count = state.solver, declared.n_variables
        columns = solver.costs, solver.upper_bounds, solver.owned
        terms = solver.terms[:count]
        return [state.keys[:count], list(terms), *(column[:count].tolist() for column in columns)]

    return store._look_at_state(first_variables) == declared._look_at_state(first_variables)


def _leases(leases: Sequence[Lease], keys: Container[Any]) -> list[Fields]:
    """In the spelling of the line that declares one."""
    return [
        {
            "lease": name_of(key, keys),
            "amount": amount,
            "start": time_json(start),
            "until": time_json(end),
        }
        for key, amount, start, end in leases
    ]


def _totals(state: State[Any]) -> Fields:
    solver = state.solver
    held = solver.solution
    names = {name_of(state.keys[i], state.index_of): i for i in np.flatnonzero(held).tolist()}
    totals = {
        "variables": solver.n_variables,
        "rows": solver.n_constraints,
        "cost": solver.cost,
        "lower_bound": solver.lower_bound,
        "solution": {name: int(held[index]) for name, index in names.items()},
    }
    if solver._clock() is not None:
        running = [lease._replace(key=state.keys[lease.key]) for lease in solver.leases]
        totals["now"], totals["next_expiry"] = time_json(solver.now), time_json(solver.next_expiry)
        totals["unexpired"], totals["leases"] = solver.unexpired, _leases(running, state.index_of)
    return totals
