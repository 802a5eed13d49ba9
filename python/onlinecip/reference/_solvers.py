"""The public interface over the reference's algorithm."""

import math
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InfeasibleError, InvalidInputError
from .._instance import inputs
from .._instance.inputs import Floats, Integers
from .._instance.instance import Instance
from .._instance.times import Time
from .._limits import MAX_AMOUNT
from .._offline.stored import certificate_of_duals
from .._solvers import arrival
from .._solvers.batch import Batch
from .._solvers.interface import IntegerInterface, LinearInterface
from .._solvers.leases import Ticks
from .._solvers.plans import Advice
from . import _leases, _snapshot
from ._clocked import Clocked
from ._delta import Delta
from ._paper import MAX_STORED_ENTRIES
from ._row import Row, checked_row
from ._state import Learnt, State, Variable, check_number, checked_limit
from ._steps import Purchases, meet, transaction

_NO_PLANNER = "the reference has no planner: search with the extension, and give it the plan"
_PLAN_WITH_TERMS = "a plan says what to buy for good, and cannot go with terms"
_READINGS: dict[str, Callable[[Variable], float]] = {
    "costs": lambda v: v.c,
    "upper_bounds": lambda v: v.u + v.owned,
    "prices": lambda v: v.price,
    "stock": lambda v: math.inf if v.sold_out_at is None else v.sold_out_at - v.bought,
    "owned": lambda v: v.owned_for_good,
    "terms": lambda v: v.term,
    "plan": lambda v: v.planned or 0.0,
}


class _Engine(Clocked):
    __slots__ = ()

    def add_constraint(
        self,
        indices: inputs.Indices,
        coefficients: inputs.Values | None = None,
        rhs: float = 1.0,
        *,
        at: Time | None = None,
    ) -> Delta:
        """Meet one row, and say what to buy for it. With terms, no adviser proposes anything."""
        when = None if at is None else arrival.of_row(at)
        return self._add_proposed_row(indices, coefficients, rhs, when, [])

    def quote(
        self,
        indices: inputs.Indices,
        coefficients: inputs.Values | None = None,
        rhs: float = 1.0,
        *,
        at: Time | None = None,
    ) -> Delta:
        """Say what ``add_constraint`` would buy now, and change nothing."""
        with transaction(self._state, keep=False):
            # No purchase depends on the duals, so their store may count as full.
            self._state.stored_entries = MAX_STORED_ENTRIES
            return _Engine.add_constraint(self, indices, coefficients, rhs, at=at)

    def _add_proposed_row(
        self,
        indices: inputs.Indices,
        coefficients: inputs.Values | None,
        rhs: float,
        at: Ticks | None,
        proposal: list[tuple[int, float]],
    ) -> Delta:
        state = self._state
        if at is None and not state.has_clock:
            return self._batch([meet(state, self._row(indices, coefficients, rhs))])[0]
        with transaction(state):
            self._move_clock(at)
            state.batch_plan = dict(proposal) if state.terms else None
            purchases = meet(state, self._row(indices, coefficients, rhs))
            state.batch_plan = None
        return self._batch([purchases])[0]

    def _row(self, indices: inputs.Indices, coefficients: inputs.Values | None, rhs: float) -> Row:
        b = inputs.number(rhs, "rhs")
        columns, a = inputs.entries(indices, coefficients, self.n_variables)
        a = np.ones(len(columns)) if a is None else a
        inputs.check_length("coefficients", len(a), len(columns))
        return checked_row(self._state, list(zip(columns.tolist(), a.tolist(), strict=True)), b)

    def add_constraints(
        self, A: Any, rhs: inputs.Values | None = None, *, joint: bool = False, at: Any = None
    ) -> Batch[Delta]:
        """Meet every row of ``A @ x >= rhs``, or, if one is refused, none."""
        if joint and self._state.policy == "guarded":
            raise InvalidInputError(_NO_PLANNER)
        times = arrival.of_batch(A, at, self._clock())
        return self._add_proposed_batch(A, rhs, times, False, [])

    def _add_proposed_batch(
        self,
        matrix: Any,
        rhs: inputs.Values | None,
        times: tuple[Floats, str] | None,
        joint: bool,
        proposals: list[tuple[int, int, float]],
    ) -> Batch[Delta]:
        """Each proposal is a row, a variable, and the total to hold of it from that row on."""
        (indptr, indices), values, demands = inputs.matrix(matrix, rhs, self.n_variables)
        state, count, deltas = self._state, len(indptr) - 1, []
        ats: list[Any] = [None] * count
        if times is not None:
            ats = [(ticks, times[1]) for ticks in np.broadcast_to(times[0], count).tolist()]
        with transaction(state, state.duals):
            for j, b in enumerate(np.broadcast_to(demands, count).tolist()):
                summed: dict[int, float] = {}
                for at in range(indptr[j], indptr[j + 1]):
                    summed[int(indices[at])] = summed.get(int(indices[at]), 0.0) + float(values[at])
                is_new_moment = not (joint and j > 0 and ats[j] == ats[j - 1])
                if is_new_moment and (joint or state.terms):
                    state.batch_plan = {index: n for row, index, n in proposals if row == j}
                try:
                    if times is not None or state.has_clock:
                        self._move_clock(ats[j])
                    deltas.append(meet(state, checked_row(state, list(summed.items()), b)))
                except (InvalidInputError, InfeasibleError) as error:
                    error.args, error.row = (f"row {j}: {error}",), j
                    raise
            state.batch_plan = None
        return self._batch(deltas)

    def _add_planned(
        self, matrix: Any, rhs: inputs.Values | None, indices: Integers, amounts: Floats
    ) -> Batch[Delta]:
        self._state.batch_plan = self._planned(indices, amounts)
        try:
            return self.add_constraints(matrix, rhs)
        finally:
            self._state.batch_plan = None

    def _batch(self, deltas: list[Purchases]) -> Batch[Delta]:
        purchases = [purchase for delta in deltas for purchase in delta]
        return Batch(
            np.array([0, *accumulate(map(len, deltas))], dtype=np.int64),
            np.array([v.index for v, _ in purchases], dtype=np.int64),
            self._amounts([amount for _, amount in purchases]),
            np.array([amount * v.price for v, amount in purchases], dtype=np.float64),
            Delta,
        )

    def _amounts(self, amounts: list[float]) -> NDArray[Any]:
        return np.array(amounts, dtype=np.float64 if self._state.policy == "linear" else np.int64)

    @property
    def solution(self) -> NDArray[Any]:
        """What is held of each variable."""
        variables = self._state.variables
        held: NDArray[Any] = self._amounts([v.bought for v in variables])
        held += self._amounts([v.owned for v in variables])
        return held

    @property
    def fractional(self) -> Floats:
        """The paper's x-bar."""
        return np.array([self._x_bar(v) + v.owned for v in self._state.variables])

    def _x_bar(self, v: Variable) -> float:
        if _leases.is_between_blocks(self._state, v):
            return 0.0
        return v.u if v.frozen else min(v.x, v.u)

    @property
    def cost(self) -> float:
        """What has been paid."""
        return float(self._state.totals.cost)

    @property
    def lower_bound(self) -> float:
        """At most the offline optimum of the rows so far."""
        return float(self._state.totals.lower_bound)

    @property
    def n_variables(self) -> int:
        """How many variables there are."""
        return len(self._state.variables)

    @property
    def n_constraints(self) -> int:
        """How many rows have been accepted."""
        return int(self._state.totals.rows)

    def to_bytes(self) -> bytes:
        """The whole state, in the bytes that the native solver would give."""
        return _snapshot.encode(self._state)

    def _restore(self, data: bytes, integer: bool) -> None:
        self._state = _snapshot.decode(data, integer)

    def _start(
        self,
        policy: str,
        seed: int,
        costs: Floats,
        upper_bounds: Floats,
        owned: Floats,
        terms: tuple[Floats, str] | None = None,
    ) -> None:
        self._state = State(policy, seed)
        ticks, kind = terms or (np.full(len(costs), math.inf), "unknown")
        for cost, bound, held, term in np.column_stack(
            [costs, upper_bounds, owned, ticks]
        ).tolist():
            self._add_variable(cost, bound, held, (term, kind))

    def _add_variable(self, cost: float, upper_bound: float, owned: float, term: Ticks) -> int:
        variable = Variable.checked(self.n_variables, cost, upper_bound, owned)
        if self._state.policy == "linear" and (upper_bound < math.inf or owned):
            raise InvalidInputError("OnlineCLP does not support an upper bound or owned units")
        if term[0] < math.inf:
            self._check_keeps_time()
            if self._state.has_plan:
                raise InvalidInputError(_PLAN_WITH_TERMS)
            self._state.kind, variable.term = _leases.knowing(self._state, term[1]), term[0]
            self._state.terms.add(variable.term)
        self._state.variables.append(variable)
        return variable.index

    def _on_sale(self, index: int) -> Variable:
        if self._state.policy == "paper":
            raise InvalidInputError("the paper policy takes no price or stock")
        return self._state.variable(index)

    def _set_price(self, index: int, price: float) -> None:
        v = self._on_sale(index)
        check_number(price, f"the price of variable {index}")
        v.new_price = None if price == v.c else abs(price)

    def _set_stock(self, index: int, units: float) -> None:
        v = self._on_sale(index)
        most = v.bought + checked_limit(units, f"the stock of variable {index}")
        v.sold_out_at = most if most <= MAX_AMOUNT else None

    def _planned(self, indices: Integers, amounts: Floats) -> dict[int, float]:
        planned = {}
        for index, amount in zip(indices.tolist(), amounts.tolist(), strict=True):
            if not 0 <= amount < math.inf:
                raise InvalidInputError(f"the planned amount of variable {index} is {amount}")
            planned[self._state.variable(index).index] = min(float(round(amount)), MAX_AMOUNT)
        return planned

    def _set_plan(
        self, indices: Integers, amounts: Floats, price_factors: Floats, trust: str
    ) -> None:
        state, planned = self._state, self._planned(indices, amounts)
        if state.terms and any(planned.values()):
            raise InvalidInputError(_PLAN_WITH_TERMS)
        pairs = zip(indices.tolist(), price_factors.tolist(), strict=True)
        factors = {index: factor for index, factor in pairs if factor != 1 and trust == "full"}
        for v in state.variables:
            v.planned = planned.get(v.index) or None
            v.price_factor = factors.get(v.index) if v.planned else None
        state.trust, state.has_plan = trust, any(planned.values())
        state.learnt = Learnt(state.learnt.grew_at, state.learnt.evidence, state.learnt.variance)

    def _advice_from(self, forecast: list[Instance]) -> Advice:
        raise InvalidInputError(_NO_PLANNER)

    def _by_variable(self, name: str) -> Floats:
        return np.array([_READINGS[name](v) for v in self._state.variables], np.float64)

    def _settings(self) -> tuple[str, int, str]:
        return self._state.policy, self._state.seed, self._state.trust

    def _totals(self) -> Mapping[str, Any]:
        return vars(self._state.totals)

    def _duals(self) -> tuple[Any, ...]:
        duals = self._state.duals
        return (
            np.array([v.c for v in self._state.variables], np.float64),
            np.array([v.u + v.owned - v.owned_for_good for v in self._state.variables], np.float64),
            np.array([dual.y for dual in duals], np.float64),
            np.array([dual.weight for dual in duals], np.float64),
            np.array([dual.target for dual in duals], np.float64),
            np.array([a for dual in duals for a in dual.a.values()], np.float64),
            np.array([dual.source for dual in duals], np.int64),
            np.array([len(dual.a) for dual in duals], np.int64),
            np.array([index for dual in duals for index in dual.a], np.int64),
        )


class OnlineCIP(_Engine, IntegerInterface):
    """``onlinecip.OnlineCIP`` in plain Python. It is not thread-safe."""

    __module__ = "onlinecip.reference"
    _certify = staticmethod(certificate_of_duals)


class OnlineCLP(_Engine, LinearInterface):
    """``onlinecip.OnlineCLP`` in plain Python. It is not thread-safe."""

    __module__ = "onlinecip.reference"
    _certify = staticmethod(certificate_of_duals)
