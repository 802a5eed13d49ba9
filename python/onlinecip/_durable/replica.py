"""One process's copy of a store's solver, kept equal to the snapshot plus the journal."""

from sqlite3 import Cursor
from typing import Any

from .._errors import OnlineCIPError, SnapshotError
from .._solvers.named.state import State
from . import entries, parts, purchases, requests, schema
from .database import DamagedError, Database

#: The `call` of a replica that may differ from the file. It is set before memory changes and
#: lifted once both agree, so whatever goes wrong between, the next use loads the file again.
UNKNOWN = -1

# A snapshot is due when the journal since the last one weighs a third as much. Then replaying
# takes about as long as loading, and snapshots add a small constant to the mean call.
_SHARE_OF_SNAPSHOT = 3
_LEAST_ALLOWANCE = 2**19
_WEIGHT_OF_A_CALL = 64
#: After so many calls their ids are filed and the log is folded in, which a call has to wait for.
_CALLS_PER_CHECKPOINT = 1000
#: A commit that syncs counts as so many more. That wait is then shorter, and adds little to a mean.
_CALLS_PER_SYNC = 3


def journal(sql: Cursor, start: int, last: int) -> list[tuple[int, str, bytes]]:
    """The calls after `start`, up to `last`."""
    query = "SELECT call, request_id, entry FROM journal WHERE call > ? AND call <= ? ORDER BY call"
    rows = sql.execute(query, (start, last)).fetchall()
    if len(rows) != last - start:
        raise DamagedError(f"calls after {start} are missing from its journal")
    return rows


def replay(state: State[Any], call: int, request_id: str, data: bytes) -> entries.Entry:
    """Make a call again, and check that it buys the same."""
    entry = entries.unseal(data, request_id, call)
    try:
        answer = state.apply(entry.kind, (*entry.arguments, *entry.found))
    except (OnlineCIPError, TypeError, ValueError) as error:
        raise DamagedError(f"call {call} of its journal fails on replay: {error}") from None
    if entries.purchases_of(answer, state.solver) != entry.purchases:
        raise DamagedError(f"call {call} of its journal gives another answer on replay")
    return entry


class Replica:
    state: State[Any]

    def __init__(self, database: Database) -> None:
        self.database = database
        #: The last call of the journal that `state` holds.
        self.call = UNKNOWN
        #: The call of each request id that the table ``requests`` may not have yet.
        self.recent: dict[str, int] = {}
        #: How much more the journal may weigh before a snapshot is due.
        self.allowance = self.whole_allowance = 0
        #: The call after which `tidy` is due.
        self.tidy_call = 0
        self._snapshot_call = self._filed_call = UNKNOWN
        self._snapshot_size = 0

    def refresh(self, sql: Cursor) -> State[Any]:
        """Catch up with other writers, without getting in their way."""
        if self.call == UNKNOWN or self.call != schema.last_call(sql):
            sql.execute("BEGIN")
            self.catch_up(sql)
            sql.execute("COMMIT")
        return self.state

    def catch_up(self, sql: Cursor) -> None:
        """The same, inside the caller's transaction."""
        if self.call == UNKNOWN:
            schema.check(sql, self.database)
        elif self.call == schema.last_call(sql):
            return
        marks, last = schema.marks(sql), schema.last_call(sql)
        start, self.call = self.call, UNKNOWN
        if marks.pruned_call <= start <= last:
            self._replay(sql, marks, start, last)
        else:
            try:
                self.state = State.from_bytes(b"".join(parts.read(sql, marks)))
            except SnapshotError as error:
                raise parts.unreadable(error, self.database) from None
            self._snapshot_call = self._filed_call = UNKNOWN
            bought = self._replay(sql, marks, marks.snapshot_call, last)
            purchases.check_tail(sql, marks.snapshot_call, bought)
        self._note_filing(sql, marks)
        self.call = last

    def _replay(
        self, sql: Cursor, marks: schema.Marks, start: int, last: int
    ) -> list[tuple[int, int, int, float]]:
        """Make the calls after `start` again, and return what they bought."""
        if marks.snapshot_call != self._snapshot_call:
            self.note_snapshot(marks.snapshot_call, parts.size(sql, marks.first_part))
            self.allowance = self.whole_allowance
        bought = []
        for call, request_id, data in journal(sql, start, last):
            entry = replay(self.state, call, request_id, data)
            for _, index, amount, cost in entry.purchases:
                bought.append((call, index, amount, cost))
            self.count(call, request_id if call > marks.filed_call else "", entry.kind, len(data))
        return bought

    def count(self, call: int, request_id: str, kind: str, size: int) -> None:
        """Take note of a new call."""
        if request_id:
            self.recent[request_id] = call
        if call > self._snapshot_call:
            self.allowance -= _WEIGHT_OF_A_CALL + size
            if kind in ("plan", "forecast"):
                self.allowance -= len(self.state.keys) // 4  # a new plan visits every variable

    def count_commit(self) -> None:
        if self.database.syncs_each_commit:
            self.tidy_call -= _CALLS_PER_SYNC

    def note_snapshot(self, call: int, size: int) -> None:
        self._snapshot_call, self._snapshot_size = call, size
        self.whole_allowance = max(_LEAST_ALLOWANCE, size // _SHARE_OF_SNAPSHOT)

    def is_small(self) -> bool:
        """Whether the last snapshot and the journal since would fit into one part."""
        return self._snapshot_size + self.whole_allowance - self.allowance <= parts.PART_BYTES

    def _note_filing(self, sql: Cursor, marks: schema.Marks) -> None:
        if marks.filed_call != self._filed_call:
            self.recent = requests.unfiled(sql, marks)
            self.tidy_call = marks.filed_call + _CALLS_PER_CHECKPOINT
            self._filed_call = marks.filed_call

    def tidy(self, sql: Cursor) -> None:
        """File the latest ids, and fold the log into the file."""
        self.database.begin(sql)
        self.catch_up(sql)
        requests.file(sql)
        sql.execute("COMMIT")
        self.database.checkpoint(sql)
        self._note_filing(sql, schema.marks(sql))
