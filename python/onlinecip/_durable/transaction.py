"""Making changes in memory and in the journal, so that both have them or neither does."""

import time
from collections.abc import Callable
from sqlite3 import Cursor, IntegrityError
from typing import Any

import numpy as np

from .._errors import InfeasibleError, InvalidInputError, OnlineCIPError, RequestIdError
from .._instance.arrays import Floats
from .._solvers.leases import LeaseArrays
from .._solvers.named import arguments
from .._solvers.named.delta import NamedDelta, name_delta
from .._solvers.named.interface import NamedInterface
from .._solvers.named.properties import T
from .._solvers.named.state import Answer, Change, State
from . import entries, purchases, requests, schema
from .replica import UNKNOWN, Replica
from .requests import RequestId
from .sameness import is_same_call

_APPEND = "INSERT INTO journal VALUES (?, ?, ?, ?)"
# If another writer came first, or the id has been filed, the entry is NULL and so is refused.
_APPEND_IF_CURRENT = """
    INSERT INTO journal VALUES (?, ?, ?, (
        SELECT ? WHERE (SELECT max(call) FROM journal) = ?
        AND NOT EXISTS (SELECT 1 FROM requests WHERE request_id = ?)
    ))
"""


class Transaction(NamedInterface[Any, RequestId]):
    """A store's solver while we have the write lock. Its answers count only after `commit`."""

    def __init__(self, sql: Cursor, replica: Replica) -> None:
        self._sql, self._replica = sql, replica
        replica.refresh(sql)
        if replica.call >= replica.tidy_call and schema.version(sql) == schema.VERSION:
            replica.tidy(sql)
        replica.database.begin(sql)
        replica.catch_up(sql)
        self._call = replica.call
        #: False after a failure between changing memory and the journal. Nothing may follow that.
        self.is_whole = True

    def commit(self) -> None:
        self._sql.execute("COMMIT")
        self._replica.call = self._call

    @property
    def advice(self) -> str | None:
        """The digest that tells a restart which plan or forecast the store was started with."""
        return schema.marks(self._sql).opening_advice

    @advice.setter
    def advice(self, digest: str | None) -> None:
        self._sql.execute("UPDATE store SET opening_advice = ?", (digest,))

    def _look_at_state(self, look: Callable[[State[Any]], T]) -> T:
        return look(self._replica.state)

    def _change_state(
        self, describe: Callable[[State[Any]], Change], request_id: RequestId | None
    ) -> Any:
        """Make a change, or give its first answer again."""
        text, state = requests.as_text(request_id), self._replica.state
        change = describe(state)
        if text and (first := requests.find(self._sql, text, self._replica.recent)):
            if not is_same_call(first.kind, first.arguments, change.kind, change.arguments):
                raise RequestIdError(f"request id {text!r} was used before, with other arguments")
            return state.named(entries.recorded_answer(first))
        return state.named(self._append(change, text))

    def _append(self, change: Change, request_id: str) -> Answer:
        sql, replica = self._sql, self._replica
        state, before, call = replica.state, replica.call, self._call + 1
        found, first_row = change.search(), state.solver.n_constraints
        asked = entries.encode_call(change.kind, change.arguments, found)
        earlier = state.solver._read_clock().now if change.kind == "timed_batch" else 0.0
        replica.call, self.is_whole = UNKNOWN, False
        try:
            answer = state.apply(change.kind, (*change.arguments, *found))
        except (OnlineCIPError, TypeError):
            replica.call, self.is_whole = before, True
            raise
        except BaseException as interrupt:
            vars(interrupt).pop("batch", None)  # it will not be committed
            raise
        bought, stamp = entries.purchases_of(answer, state.solver), (call, time.time(), request_id)
        if isinstance(answer, LeaseArrays):
            asked = entries.encode_call(change.kind, change.arguments, found, answer)
        entry = entries.seal(asked, bought, request_id)
        sql.execute(_APPEND, (*stamp, entry))
        if bought:
            purchases.record(sql, stamp, first_row, bought, state, _starts(change, earlier, state))
        replica.count(call, request_id, change.kind, len(entry))
        self._call, self.is_whole = call, True
        return answer


def _starts(change: Change, earlier: float, state: State[Any]) -> Floats | None:
    """When each row of a change was met. A row that is late counts as on time."""
    if change.kind == "timed_batch" and (at := change.arguments[4]):
        return np.maximum.accumulate(np.maximum(at[0], earlier))
    return np.array([state.solver._read_clock().now]) if change.kind.startswith("timed") else None


def commit_row_if_current(
    sql: Cursor, replica: Replica, row: Any, rhs: float, request_id: str
) -> NamedDelta[Any] | None:
    """Record a row's quote, on condition that no one else has written, and only then add it.

    That takes one statement for a row that buys nothing, which a service spends its time on.
    On ``None`` nothing has changed, and the row needs a `Transaction`.
    """
    if not 0 < replica.call < replica.tidy_call or request_id in replica.recent:
        return None
    state, call = replica.state, replica.call + 1
    solver = state.solver
    if solver._clock() is not None:  # then the journal needs the adviser's proposal
        return None
    try:
        indices, coefficients = arguments.entries(state, row)
        delta = solver.quote(indices, coefficients, rhs)
    except (InvalidInputError, InfeasibleError):
        return None  # it may be that we are behind
    bought, now = entries.purchases_of(delta, solver) if delta else (), time.time()
    entry = entries.seal(entries.encode_row(indices, coefficients, rhs), bought, request_id)
    values = call, now, request_id, entry, replica.call, request_id
    replica.database.claim_writing()
    try:
        if bought:
            sql.execute("BEGIN IMMEDIATE")
            sql.execute(_APPEND_IF_CURRENT, values)
            purchases.record(sql, (call, now, request_id), solver.n_constraints, bought, state)
            sql.execute("COMMIT")
        else:
            sql.execute(_APPEND_IF_CURRENT, values)
    except IntegrityError:
        sql.connection.rollback()
        return None
    replica.call = UNKNOWN
    solver.add_constraint(indices, coefficients, rhs)
    replica.count(call, request_id, "row", len(entry))
    replica.call = call
    return name_delta(delta, state.keys)
