"""The named solver that lives in memory."""

import copyreg
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Never, Self

from ..._errors import InvalidInputError
from ..._instance import inputs, times
from ..._instance.instance import Instance
from ..._instance.labels import relabel
from ..._storage.persistence import Persistent, as_bytes
from .. import leases
from ..batch import Batch
from ..by_key import settled_row
from ..forecast.periods import Forecast
from ..online import OnlineCIP
from ..plans import check_advice
from . import arguments, declaring
from .delta import Key, NamedDelta, blank, name_delta
from .interface import NamedInterface
from .locking import Guarded
from .properties import T
from .state import Change, State


class NamedCIP(NamedInterface[Key, Never], Persistent):
    """An ``OnlineCIP`` whose variables are any hashable keys.

    A pandas Series may stand for any mapping. Only a ``DurableCIP`` takes a ``request_id``.

    Parameters
    ----------
    costs
        The first variables, as ``{key: cost}``.
    upper_bounds
        One bound for all of them, or ``{key: bound}``, where a missing key is unbounded.
    policy, seed
        As for ``OnlineCIP``.
    plan, trust
        As for ``set_plan``.
    forecast
        As for ``set_forecast``, in place of a plan.
    owned
        The units that are already held, as ``{key: units}``.
    terms
        One term for all of them, or ``{key: term}``, where a missing key is bought for good.
    cycle, caution
        As for ``OnlineCIP``.

    Examples
    --------
    >>> fleet = NamedCIP({"eu-west-1": 3.0}, upper_bounds=10)
    >>> fleet.add_variable("us-east-2", cost=2.0)
    >>> fleet.add_constraint({"eu-west-1": 4, "us-east-2": 2}, rhs=6)
    NamedDelta({'eu-west-1': 1, 'us-east-2': 1}, cost=5.0)
    """

    def __init__(
        self,
        costs: Mapping[Key, float] | None = None,
        upper_bounds: Mapping[Key, float | None] | float | None = None,
        *,
        policy: str = "guarded",
        seed: int = 0,
        plan: Mapping[Key, float] | None = None,
        trust: str = "earned",
        forecast: Forecast = None,
        owned: Mapping[Key, float] | None = None,
        terms: Mapping[Key, times.Term] | times.Term = None,
        cycle: times.Term = None,
        caution: float = leases.CAUTION,
    ) -> None:
        check_advice(plan, trust, forecast)
        keys, *columns = declaring.columns(costs, upper_bounds, owned, terms)
        if type(self).add_variable is NamedCIP.add_variable:
            self.__adopt(declaring.first_state(keys, *columns, policy=policy, seed=seed))
        else:
            # A subclass hears of each variable. Its methods may not know of the later options.
            self.__adopt(State(OnlineCIP(policy=policy, seed=seed), []))
            for key, cost, bound, held, *term in zip(keys, *columns, strict=True):
                options: Any = {"term": term[0]} if term else {}
                self.add_variable(key, cost, bound, *([held] if held else []), **options)
        if cycle is not None or caution is not leases.CAUTION:
            self.__state.solver._set_adviser(leases.cycle(cycle), inputs.number(caution, "caution"))
        if forecast is not None:
            self.set_forecast(forecast)
        elif plan is not None or trust != "earned":
            self.set_plan(plan, *([] if trust == "earned" else [trust]))

    @classmethod
    def from_instance(cls, instance: Instance, **options: Any) -> Self:
        """Start a solver with an instance's costs, bounds, terms and held leases, and no rows.

        The keys are the instance's names, or else its indices. `options` go to the constructor.
        """
        keys, declared = declaring.of_instance(instance, options.pop("owned", None))
        solver = cls(**declared, **options)
        for lease in (lease for lease in instance.leases if lease.end is not None):
            solver.add_lease(keys[lease.index], lease.amount, lease.end)
        return solver

    def __adopt(self, state: State[Key]) -> None:
        # The guard keeps the keys in step with the solver. A row needs only the solver's own lock.
        self.__state, self.__guard = state, Guarded()

    @classmethod
    def _of_state(cls, state: State[Key]) -> Self:
        named = cls.__new__(cls)
        named.__adopt(state)
        return named

    def _look_at_state(self, look: Callable[[State[Key]], T]) -> T:
        with self.__guard.lock:
            return look(self.__state)

    def _change_state(self, describe: Callable[[State[Key]], Change], request_id: object) -> Any:
        if request_id is not None:
            raise TypeError("only a DurableCIP takes a request_id")
        state = self.__state
        with self.__guard.lock:
            kind, given, search = describe(state)
            try:
                # With no journal to tell, the adviser may as well be heard on the way.
                found = () if kind.startswith("timed") else search()
                return state.named(state.apply(kind, (*given, *found)))
            except BaseException as interrupt:
                if isinstance(late := getattr(interrupt, "batch", None), Batch):
                    vars(interrupt)["batch"] = state.named(late)
                raise

    # The interface's method with no step to spare, since a service spends its time here. A
    # keyword-only parameter would slow every call down.
    def add_constraint(  # type: ignore[override]
        self,
        row: Mapping[Key, float] | Iterable[Key],
        rhs: float = 1.0,
        at: times.Time | None = None,
    ) -> NamedDelta[Key]:
        state = self.__state
        try:
            delta = state.table.add_constraint(state.solver, row, rhs, at)
        except InvalidInputError as error:
            relabel(error, state.keys.__getitem__)
            raise
        if delta is None:
            indices, coefficients = arguments.entries(state, settled_row(row))
            add = partial(state.solver.add_constraint, at=at)
            delta = state.with_keys(add, indices, coefficients, rhs)
        return name_delta(delta, state.keys) if delta else blank(NamedDelta)

    add_constraint.__doc__ = NamedInterface.add_constraint.__doc__

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a solver that goes on exactly as the saved one would have.

        Raises
        ------
        SnapshotError
            The data is damaged, of another kind of solver, or from a newer release.
        """
        return cls._of_state(State.from_bytes(as_bytes(data)))

    def __reduce__(self) -> tuple[Any, ...]:
        attributes = {n: v for n, v in vars(self).items() if not n.startswith("_NamedCIP__")}
        snapshot, keys = self._look_at_state(lambda s: (s.solver.to_bytes(), list(s.keys)))
        return vars(copyreg)["__newobj__"], (type(self),), (snapshot, keys, attributes)

    def __setstate__(self, state: tuple[bytes, list[Key], dict[str, Any]]) -> None:
        snapshot, keys, attributes = state
        self.__adopt(State(OnlineCIP.from_bytes(snapshot), keys))
        vars(self).update(attributes)
