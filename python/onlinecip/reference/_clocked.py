"""The calls of the reference's engine that speak of time, and take no row."""

import math
from typing import Any, Never

import numpy as np

from .._errors import InvalidInputError
from .._instance.times import DAY
from .._solvers.leases import Ticks
from . import _leases
from ._state import Lease, State, Variable

_NO_ADVISER = "the reference has no adviser: ask the extension, and give it the proposal"


class Clocked:
    # A slot keeps it out of the attributes that copies share.
    __slots__ = ("_state",)
    _state: State

    def _check_keeps_time(self) -> None:
        if self._state.policy == "linear":
            raise InvalidInputError("OnlineCLP has no terms or times; use OnlineCIP")

    def _move_clock(self, at: Ticks | None) -> list[tuple[Variable, Lease]]:
        self._check_keeps_time()
        return _leases.advance(self._state, at)

    def _advance(self, to: Ticks) -> tuple[Any, ...]:
        return self._as_arrays(self._move_clock(to))

    def _leases(self) -> tuple[Any, ...]:
        return self._as_arrays([(v, lease) for v in self._state.variables for lease in v.leases])

    def _as_arrays(self, leases: list[tuple[Variable, Lease]]) -> tuple[Any, ...]:
        numbers = np.array([(each.amount, each.start, each.end) for _, each in leases])
        indices = np.array([v.index for v, _ in leases], np.int64)
        return indices, *numbers.reshape(-1, 3).T, self._state.kind

    def _add_lease(self, index: int, amount: float, until: Ticks) -> None:
        _leases.declare(self._state, self._state.variable(index), amount, until)

    def _set_adviser(self, cycle: Ticks | None, caution: float) -> None:
        state = self._state
        if not 0 <= caution <= 1:
            raise InvalidInputError(f"caution is {caution}, but must lie from 0 to 1")
        if cycle is not None:
            state.kind = _leases.knowing(state, cycle[1])
        state.cycle, state.caution = cycle and cycle[0], abs(caution)

    def _clock(self) -> tuple[Any, ...] | None:
        state = self._state
        if not state.has_clock:
            return None
        end = min((v.leases[0].end for v in state.variables if v.leases), default=math.inf)
        cycle = state.cycle or (math.inf if state.kind in ("unknown", "number") else 7.0 * DAY)
        return state.now, state.kind, end, cycle, state.caution, bool(state.terms)

    def _unexpired(self) -> float:
        return _leases.unexpired(self._state)

    def _timeline(self) -> tuple[list[float], list[tuple[int, float, int, float]]]:
        return [dual.time for dual in self._state.duals], list(self._state.declared)

    def _recommend(self) -> Never:
        raise InvalidInputError(_NO_ADVISER)

    def _set_past(self, *_: object) -> Never:
        raise InvalidInputError(_NO_ADVISER)
