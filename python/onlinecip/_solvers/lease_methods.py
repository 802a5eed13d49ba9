"""The members of an ``OnlineCIP`` that speak of time. The reference shares them."""

import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InvalidInputError
from .._instance import inputs, times
from .._instance.inputs import Floats
from .._instance.times import Lease
from .by_key import rows_over
from .leases import Clock, LeaseArrays, Recommendation, Ticks
from .overridable import reading


class LeaseMethods:
    if TYPE_CHECKING:
        # What an engine provides.
        @property
        def n_variables(self) -> int: ...
        def _by_variable(self, name: str) -> Floats: ...
        def _clock(self) -> tuple[Any, ...] | None: ...
        def _leases(self) -> tuple[Any, ...]: ...
        def _advance(self, to: Ticks) -> tuple[Any, ...]: ...
        def _add_lease(self, index: int, amount: float, until: Ticks) -> None: ...
        def _unexpired(self) -> float: ...
        def _recommend(self) -> Sequence[tuple[int, float, float, float, float]]: ...
        def _set_past(self, matrix: Any, times: Floats, kind: str) -> None: ...

    def _read_clock(self) -> Clock:
        return Clock(*self._clock() or ())

    def _take_past(self, *past: Any) -> None:
        *rows, ticks, kind = past
        self._set_past(rows_over(self.n_variables, *rows), inputs.floats(ticks, "times"), kind)

    def add_lease(self, index: int, amount: int, until: times.Time) -> None:
        """Declare units that are already held. They cover like ``owned`` ones, until a moment.

        Raises
        ------
        InvalidInputError
            The amount is not whole or passes the bound, or `until` is not after `now`.
        """
        units, end = inputs.amount(amount, "amount"), times.moment(until, "until")
        self._add_lease(position(index), units, end)

    def advance(self, now: times.Time) -> list[Lease]:
        """Move the clock, and return the leases that this has ended.

        Raises
        ------
        InvalidInputError
            The time is of another kind than the solver's, or late by the shortest term or more.
        """
        return LeaseArrays(*self._advance(times.moment(now, "now"))).by_end()

    def recommend(self) -> list[Recommendation]:
        """Return the leases that past use already justifies, beyond those held. It buys nothing.

        Raises
        ------
        InvalidInputError
            The solver has no terms, or its policy is not ``"guarded"``.
        """
        return [Recommendation(i, int(units), *rest) for i, units, *rest in self._recommend()]

    @reading
    def leases(self) -> list[Lease]:
        """The leases that are running, by their end."""
        return LeaseArrays(*self._leases()).by_end()

    @reading
    def now(self) -> Any:
        """The latest time that the solver has been told, or ``None``. One with a zone is in UTC."""
        clock = self._read_clock()
        return clock.moment(clock.now)

    @reading
    def next_expiry(self) -> Any:
        """When the next lease ends, or ``None``."""
        clock = self._read_clock()
        return clock.moment(clock.next_end)

    @reading
    def unexpired(self) -> float:
        """The part of ``cost`` that lies after `now`, pro rata."""
        return self._unexpired()

    @reading
    def terms(self) -> tuple[Any, ...]:
        """For how long a unit of each variable is bought, or ``None`` if for good."""
        ticks = self._by_variable("terms").tolist()
        return tuple(map(self._read_clock().span, ticks))

    @reading
    def cycle(self) -> Any:
        """The time after which demand tends to repeat, or ``None``."""
        clock = self._read_clock()
        return clock.span(clock.cycle)

    @reading
    def caution(self) -> float:
        """The share of its price that a lease must already have been worth."""
        return self._read_clock().caution


def position(index: Any) -> int:
    if isinstance(index, bool | np.bool_) or not hasattr(index, "__index__"):
        raise TypeError(f"index must be an integer, not {type(index).__name__}")
    if abs(position := operator.index(index)) >= 2**63:
        raise InvalidInputError("index is out of range")
    return position
