"""Terms, the clock and leases, as engines hold them and as users see them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._errors import InvalidInputError
from .._instance import times
from .._instance.inputs import Floats, Integers
from .._instance.instance import Instance
from .._instance.times import Lease

#: The share of its price that a lease must already have been worth, unless the user says.
CAUTION = 0.03

#: Ticks, and what they count: a kind of time, "duration", or "unknown" for a term that is for good.
Ticks: TypeAlias = tuple[float, str]
FOR_GOOD: Ticks = (math.inf, "unknown")


class Recommendation(NamedTuple):
    """A lease that past use already justifies.

    Attributes
    ----------
    key
        The variable: its key in a solver that has keys, and otherwise its index.
    amount
        How many units to add to those that are held.
    cost
        Their price, for the whole term.
    use
        The share of the term in which they are expected to be needed.
    saving
        What they are expected to save over the term, after their cost.
    """

    key: Any
    amount: int
    cost: float
    use: float
    saving: float

    @property
    def index(self) -> Any:
        """The same as `key`."""
        return self.key


class Clock(NamedTuple):
    """What an engine says of time, in ticks. Infinity stands for none."""

    now: float = -math.inf
    kind: Any = "unknown"
    next_end: float = math.inf
    cycle: float = math.inf
    caution: float = CAUTION
    has_terms: bool = False

    def moment(self, ticks: float) -> Any:
        return None if math.isinf(ticks) else times.as_moment(ticks, self.kind)

    def span(self, ticks: float) -> Any:
        return times.as_span(ticks, self.kind != "number")


class LeaseArrays(NamedTuple):
    """Leases as an engine lists them."""

    indices: Integers
    amounts: Floats
    starts: Floats
    ends: Floats
    kind: Any

    def by_end(self, keys: Sequence[Any] | None = None) -> list[Lease]:
        order = np.argsort(self.ends, kind="stable")
        indices, *columns = (column[order] for column in self[:4])
        listed = indices.tolist() if keys is None else [keys[index] for index in indices.tolist()]
        amounts, starts, ends = columns
        return times.as_leases(listed, amounts, starts, ends, self.kind)


def kind_of_terms(dated: bool | None) -> str:
    return "unknown" if dated is None else "duration" if dated else "number"


def term(value: Any, name: str = "term") -> Ticks:
    ticks, dated = times.span(value, name)
    return ticks, kind_of_terms(dated)


def cycle(value: Any) -> Ticks | None:
    given = term(value, "cycle")
    return None if given == FOR_GOOD else given


def owned_for_good(instance: Instance, owned: Floats) -> Floats:
    """Add to these units those of an instance's leases that never end."""
    held = instance._held
    for_good = np.isinf(held.ends)
    return owned + np.bincount(held.indices[for_good], held.amounts[for_good], len(owned))


def refuse_dropped_terms(given: Any) -> None:
    """Check what is given to a solver with no terms, which would buy every lease for good."""
    periods = given if isinstance(given, list | tuple) else [given]
    if any(isinstance(period, Instance) and period.terms for period in periods):
        raise InvalidInputError(
            "the instance's variables have terms, but the solver's have none: give it terms=, or "
            "make it with from_instance"
        )


def past(periods: list[Instance]) -> tuple[Integers, Integers, Floats, Floats, Floats, str]:
    """Join periods into one past: its rows' four arrays, their times, and the kind of those.

    A period that starts before the last one is over, as when each counts from 0, is moved after it.
    An empty row marks the end, so that idle time before it counts.
    """
    periods, ticks, end = [period for period in periods if len(period)], [np.zeros(0)], -math.inf
    for period in periods:
        if period._time_ticks is None or period._time_kind is None or period._end_ticks is None:
            raise InvalidInputError(
                "a solver with terms needs a forecast whose rows have times: an Instance such "
                "as read(usage, offers=...) returns, or a DataFrame with an ascending index of them"
            )
        times.check_kind(period._time_kind, periods[0]._time_kind, "a period's time")
        first = period._time_ticks[0]
        shift = end - first if len(ticks) > 1 and first < ticks[-1][-1] else 0.0
        ticks.append(period._time_ticks + shift)
        end = period._end_ticks + shift

    def joined(arrays: list[Any], dtype: type) -> Any:
        return np.concatenate([np.zeros(0, dtype), *arrays])

    marker = np.zeros(min(len(periods), 1), np.int64)
    lengths = joined([*(np.diff(period.indptr) for period in periods), marker], np.int64)
    return (
        np.concatenate(([0], np.cumsum(lengths))),
        joined([period.indices for period in periods], np.int64),
        joined([period.coefficients for period in periods], np.float64),
        joined([*(period.rhs for period in periods), marker], np.float64),
        np.concatenate([*ticks, marker + end]),
        str(periods[0]._time_kind) if periods else "unknown",
    )
