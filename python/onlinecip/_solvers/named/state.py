"""An ``OnlineCIP`` beside its keys, and every way in which the pair can change."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from math import inf
from typing import Any, Generic, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._errors import InvalidInputError, SnapshotError
from ..._instance.instance import Instance
from ..._instance.labels import relabel
from ..._native import Delta, KeyTable
from ..._storage import envelope
from ..._storage import keys as stored_keys
from ..batch import Batch
from ..by_key import rows_over
from ..leases import FOR_GOOD, LeaseArrays
from ..online import OnlineCIP
from ..plans import Advice
from .delta import Key, name_batch, name_delta

Answer: TypeAlias = Delta | Batch[Delta] | LeaseArrays | None


class Change(NamedTuple):
    """A changing call in indices and plain numbers, so that a journal can store it."""

    #: ``State.apply`` runs the method of this name. Stores hold it, so it never changes.
    kind: str
    arguments: tuple[Any, ...]
    #: Finds a plan, as further arguments. A journal stores what was found, and searches once.
    search: Callable[[], tuple[Any, ...]] = tuple


class State(Generic[Key]):
    def __init__(self, solver: OnlineCIP, keys: list[Key]) -> None:
        self.solver, self.keys = solver, keys
        self.index_of = dict(zip(keys, range(len(keys)), strict=True))
        if not len(keys) == len(self.index_of) == solver.n_variables:
            raise SnapshotError("the snapshot is inconsistent: it needs one key for each variable")
        #: A faster way than `index_of` to the indices of the usual rows.
        self.table = KeyTable()
        self.table.extend(keys, 0)

    def to_bytes(self) -> bytes:
        return envelope.wrap("named", stored_keys.encode(self.keys), self.solver.to_bytes())

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        keys, snapshot = envelope.unwrap(data, "named")
        return cls(OnlineCIP.from_bytes(snapshot), stored_keys.decode(keys))

    def indices(self, keys: Iterable[Key]) -> list[int]:
        try:
            return list(map(self.index_of.__getitem__, keys))
        except KeyError as error:
            raise undeclared(error.args[0]) from None

    def by_key(self, values: NDArray[Any]) -> dict[Key, Any]:
        return dict(zip(self.keys, values.tolist(), strict=True))

    def with_keys(self, call: Callable[..., Any], *arguments: Any) -> Any:
        """Call the solver, and have its errors speak of keys."""
        try:
            return call(*arguments)
        except InvalidInputError as error:
            relabel(error, self.keys.__getitem__)
            raise

    def named(self, answer: Answer) -> Any:
        if isinstance(answer, LeaseArrays):
            return answer.by_end(self.keys)
        if isinstance(answer, Batch):
            return name_batch(answer, self.keys)
        return None if answer is None else name_delta(answer, self.keys)

    def rows(self, *arrays: ArrayLike) -> Instance:
        return rows_over(len(self.keys), *arrays)

    def apply(self, kind: str, arguments: Sequence[Any]) -> Answer:
        """Make a change, whole or not at all."""
        answer: Answer = getattr(self, f"_apply_{kind}")(*arguments)
        return answer

    def _apply_variable(
        self, key: Key, cost: float, upper_bound: float, owned: float, term: Any = FOR_GOOD
    ) -> None:
        if key in self.index_of:
            raise InvalidInputError(f"variable {key!r} is already declared")
        index = len(self.keys)
        # The solver goes last, since only its step cannot be taken back.
        try:
            self.keys.append(key)
            self.index_of[key] = index
            self.with_keys(self.solver._add_variable, cost, upper_bound, owned, tuple(term))
        except BaseException:
            if self.solver.n_variables == index:
                self.index_of.pop(key, None)
                del self.keys[index:]
            raise
        self.table.extend([key], index)

    def _apply_variables(self, keys: list[Key], *numbers: list[Any]) -> None:
        """The numbers have been checked, so only running out of memory can stop this part way."""
        for key in filter(self.index_of.__contains__, keys):
            raise InvalidInputError(f"variable {key!r} is already declared")
        # The terms are of one kind, so the solver takes all if it takes the first.
        for term in islice((t for terms in numbers[3:] for t in terms if t[0] < inf), 1):
            self.solver._check_term(tuple(term))
        for variable in zip(keys, *numbers, strict=True):
            self._apply_variable(*variable)

    def _apply_row(self, indices: Any, coefficients: Any, rhs: float) -> Any:
        return self.with_keys(self.solver.add_constraint, indices, coefficients, rhs)

    def _apply_batch(self, *rows: Any) -> Any:
        return self.with_keys(self.solver.add_constraints, self.rows(*rows))

    def _apply_joint(self, *rows_and_plan: Any) -> Any:
        *rows, indices, amounts = rows_and_plan
        plan = np.asarray(indices, np.int64), np.asarray(amounts, np.float64)
        return self.with_keys(self.solver._add_planned, self.rows(*rows), None, *plan)

    def _apply_timed_row(
        self, indices: Any, coefficients: Any, rhs: float, at: Any, proposal: Any = None
    ) -> Any:
        given = None if proposal is None else list(map(tuple, proposal))
        row = indices, coefficients, rhs, at and tuple(at)
        return self.with_keys(self.solver._add_proposed_row, *row, given)

    def _apply_timed_batch(self, *arguments: Any) -> Any:
        *rows, at, joint = arguments[:6]
        given = list(map(tuple, arguments[6])) if len(arguments) > 6 else None
        times = at and (np.ascontiguousarray(at[0], np.float64), at[1])
        add = self.solver._add_proposed_batch
        return self.with_keys(add, self.rows(*rows), None, times, joint, given)

    def _apply_lease(self, index: int, amount: float, until: Any) -> None:
        self.with_keys(self.solver._add_lease, index, amount, tuple(until))

    def _apply_advance(self, to: Any) -> LeaseArrays:
        return LeaseArrays(*self.solver._advance(tuple(to)))

    def _apply_adviser(self, cycle: Any, caution: float) -> None:
        self.solver._set_adviser(cycle and tuple(cycle), caution)

    def _apply_price(self, index: int, price: float) -> None:
        self.with_keys(self.solver.set_price, index, price)

    def _apply_stock(self, index: int, units: float | None) -> None:
        self.with_keys(self.solver.set_stock, index, units)

    def _apply_plan(self, indices: Any, amounts: Any, trust: str) -> None:
        plan = None if indices is None else dict(zip(indices, amounts, strict=True))
        self.with_keys(self.solver.set_plan, plan, trust)

    def _apply_more_plan(self, indices: Any, amounts: Any) -> None:
        more = np.asarray(indices, np.int64), np.asarray(amounts, np.float64)
        self.with_keys(self.solver._extend_plan, *more)

    def _apply_forecast(self, digest: str | None, *advice: Any) -> None:
        if digest is None:
            self.solver.set_forecast(None)
        elif self.solver._read_clock().has_terms:
            self.solver._take_past(*advice)
        else:
            self.solver._take_advice(Advice(*advice), "full")


def undeclared(key: object) -> InvalidInputError:
    return InvalidInputError(f"variable {key!r} has not been declared")
