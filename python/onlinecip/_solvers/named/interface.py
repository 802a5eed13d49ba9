"""The calls of a named solver, written once for ``NamedCIP`` and ``DurableCIP``.

Each states its `Change`, and the solver decides how that is made: at once, or through a journal.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from numpy.typing import ArrayLike

from ..._errors import InfeasibleError, InvalidInputError
from ..._instance import inputs, times
from ..._instance.instance import Instance
from ..._instance.labels import rename_row
from .. import leases
from ..batch import Batch
from ..by_key import settled_row, settled_rows
from ..forecast import periods
from . import arguments, changes, declaring
from .delta import Key, NamedDelta, name_delta
from .properties import Readings
from .state import Change, State

#: What the solver takes as a ``request_id``. For a ``NamedCIP`` that is nothing.
Id = TypeVar("Id")


class NamedInterface(Readings[Key], Generic[Key, Id]):
    if TYPE_CHECKING:
        # What a solver provides. It returns the change's answer, by key.
        def _change_state(
            self, describe: Callable[[State[Key]], Change], request_id: Id | None
        ) -> Any: ...

    def add_variable(
        self,
        key: Key,
        cost: float,
        upper_bound: float | None = None,
        owned: float = 0,
        *,
        term: times.Term = None,
        request_id: Id | None = None,
    ) -> None:
        """Declare a variable, at any time, with the units of it that are already ``owned``.

        With a ``term``, such as ``"8h"``, a unit is bought for that long and not for good.

        Raises
        ------
        InvalidInputError
            The key is taken, a number is not supported, or ``owned`` is above the bound.
        """
        cost, owned = inputs.number(cost, "cost"), inputs.amount(owned, "owned")
        given = key, cost, inputs.bound(upper_bound), owned
        lasts = leases.term(term)
        change = Change("variable", given if lasts == leases.FOR_GOOD else (*given, lasts))
        self._change_state(lambda _: change, request_id)

    def _add_variables(
        self,
        costs: Mapping[Key, float],
        upper_bounds: Mapping[Key, float | None] | float | None = None,
        owned: Mapping[Key, float] | None = None,
        terms: Mapping[Key, times.Term] | None = None,
        *,
        request_id: Id | None = None,
    ) -> None:
        """Declare many variables in one call, which refuses all if it refuses one."""
        columns = declaring.columns(costs, upper_bounds, owned, terms)
        declared = declaring.first_state(*columns, policy="guarded", seed=0)
        change = declaring.change(declared, list(range(len(declared.keys))))
        self._change_state(lambda _: change, request_id)

    def add_constraint(
        self,
        row: Mapping[Key, float] | Iterable[Key],
        rhs: float = 1.0,
        *,
        at: times.Time | None = None,
        request_id: Id | None = None,
    ) -> NamedDelta[Key]:
        """Meet a row, given as ``{key: coefficient}`` or as keys with coefficient 1.

        ``at`` is the row's time, to which the clock moves.

        Raises
        ------
        InvalidInputError
            A key is undeclared or repeated, or a number is not supported.
        InfeasibleError
            The row fails even with all that can be bought.
        """
        settled = settled_row(row)
        delta: NamedDelta[Key] = self._change_state(
            lambda state: changes.row(state, settled, rhs, at), request_id
        )
        return delta

    def quote(
        self,
        row: Mapping[Key, float] | Iterable[Key],
        rhs: float = 1.0,
        *,
        at: times.Time | None = None,
    ) -> NamedDelta[Key]:
        """Return, or raise, what ``add_constraint`` would now, and change nothing."""
        settled = settled_row(row)

        def look(state: State[Key]) -> NamedDelta[Key]:
            quote = partial(state.solver.quote, at=at)
            delta = state.with_keys(quote, *arguments.entries(state, settled), rhs)
            return name_delta(delta, state.keys)

        return self._look_at_state(look)

    def add_constraints(
        self,
        rows: Iterable[Mapping[Key, float] | Iterable[Key]] | Instance,
        rhs: ArrayLike | None = None,
        *,
        joint: bool = False,
        at: Any = None,
        request_id: Id | None = None,
    ) -> Batch[NamedDelta[Key]]:
        """Meet many rows: all of them or, if the call raises, none.

        Parameters
        ----------
        rows
            Up to 2**22 rows as for ``add_constraint``, a DataFrame whose columns are keys, or an
            ``Instance`` whose ``variable_names`` are. An instance's costs and bounds are not used.
        rhs
            One demand for all rows, or one for each. By default 1, or the instance's own.
        joint
            Decide the rows together, by a search, instead of one by one. With times, neighbouring
            rows of equal time are decided together.
        at
            One time for all rows, or one for each. By default an instance's own, or else now.

        Returns
        -------
        Batch
            A ``NamedDelta`` for each row. The batch's ``indices`` are positions in ``variables``.

        Raises
        ------
        InvalidInputError, InfeasibleError
            As for ``add_constraint``. The error's ``row`` is the row's position in ``rows``.
        """
        settled = settled_rows(rows)
        try:
            batch: Batch[NamedDelta[Key]] = self._change_state(
                lambda state: changes.batch(state, settled, rhs, joint, at), request_id
            )
        except (InvalidInputError, InfeasibleError) as error:
            if error.row is not None and (labels := arguments.row_labels(settled)):
                rename_row(error, error.row, labels[error.row])
            raise
        return batch

    def add_lease(
        self, key: Key, amount: int, until: times.Time, *, request_id: Id | None = None
    ) -> None:
        """Declare units that are already held. They cover like ``owned`` ones, until a moment.

        Raises
        ------
        InvalidInputError
            The key is undeclared, the amount is not whole or passes the bound, or `until` is not
            after `now`.
        """
        given = inputs.amount(amount, "amount"), times.moment(until, "until")
        self._change_state(
            lambda state: Change("lease", (*state.indices([key]), *given)), request_id
        )

    def advance(self, now: times.Time, *, request_id: Id | None = None) -> list[times.Lease]:
        """Move the clock, and return the leases that this has ended.

        Raises
        ------
        InvalidInputError
            The time is of another kind than the solver's, or late by the shortest term or more.
        """
        change = Change("advance", (times.moment(now, "now"),))
        ended: list[times.Lease] = self._change_state(lambda _: change, request_id)
        return ended

    def set_price(self, key: Key, price: float, *, request_id: Id | None = None) -> None:
        """Say what a unit costs from now on.

        Raises
        ------
        InvalidInputError
            The key is undeclared, the price is not supported, or the policy is ``"paper"``.
        """
        price = inputs.number(price, "price")
        self._change_state(
            lambda state: Change("price", (*state.indices([key]), price)), request_id
        )

    def set_stock(self, key: Key, units: float | None, *, request_id: Id | None = None) -> None:
        """Allow at most ``units`` more to be bought. ``None`` lifts the limit.

        Raises
        ------
        InvalidInputError
            The key is undeclared, ``units`` is negative, or the policy is ``"paper"``.
        """
        units = None if units is None else inputs.number(units, "stock")
        self._change_state(
            lambda state: Change("stock", (*state.indices([key]), units)), request_id
        )

    def set_plan(
        self,
        plan: Mapping[Key, float] | None,
        trust: str = "earned",
        *,
        request_id: Id | None = None,
    ) -> None:
        """Replace the advice with ``{key: amount}``, or withdraw it with ``None``.

        ``trust`` is as for ``OnlineCIP.set_plan``.

        Raises
        ------
        InvalidInputError
            A key is undeclared, or an amount is negative or not finite.
        """
        self._change_state(lambda state: changes.plan(state, plan, trust), request_id)

    def set_forecast(self, forecast: periods.Forecast, *, request_id: Id | None = None) -> None:
        """Plan for rows like the forecast's, and trust that plan fully. ``None`` withdraws it.

        A forecast is one period, or a list of them with the oldest first. A period is anything
        that ``add_constraints`` takes. A variable of an ``Instance`` is the key that equals its
        name, or else prints as it. One that is not declared is left out, with an ``InputWarning``.
        With terms there is no plan: the rows, which need times, replace the adviser's past.

        Raises
        ------
        InvalidInputError
            An instance has no ``variable_names``, or none of the variables is declared.
        """
        settled = periods.settled(forecast)
        self._change_state(lambda state: changes.forecast(state, settled), request_id)
