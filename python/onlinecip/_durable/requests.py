"""Request ids: checking, finding and forgetting them."""

import numbers
from sqlite3 import Cursor
from typing import TypeAlias
from uuid import UUID

from .._errors import InvalidInputError
from . import entries, schema
from .database import DamagedError, Database

RequestId: TypeAlias = str | int | UUID

MAX_LENGTH = 1000
#: Calls forgotten in one transaction, so that other writers are not kept waiting.
_STRIDE = 1000


def as_text(request_id: object) -> str:
    """Return an id as a store holds it, with the empty string for none."""
    if request_id is None:
        return ""
    if type(request_id) is str:
        text = request_id
    elif isinstance(request_id, str):
        text = str.__str__(request_id)
    elif isinstance(request_id, numbers.Integral | UUID) and not isinstance(request_id, bool):
        text = str(request_id)
    else:
        raise TypeError(f"request_id must be a str, int or UUID, not {type(request_id).__name__}")
    if not 0 < len(text) <= MAX_LENGTH:
        raise InvalidInputError(f"request_id must have 1 to {MAX_LENGTH} characters")
    if not text.isascii() and text.encode(errors="replace").decode() != text:
        raise InvalidInputError(f"request_id {text!r} is not valid Unicode")
    return text


def find(sql: Cursor, request_id: str, recent: dict[str, int]) -> entries.Entry | None:
    """Return the call that first had this id, unless it is forgotten."""
    call = recent.get(request_id)
    if call is None:
        filed = sql.execute("SELECT call FROM requests WHERE request_id = ?", (request_id,))
        [(call,)] = filed.fetchall() or [(None,)]
    if call is None or call <= schema.marks(sql).forgotten_call:
        return None
    for (entry,) in sql.execute("SELECT entry FROM journal WHERE call = ?", (call,)).fetchall():
        return entries.unseal(entry, request_id, call)
    raise DamagedError(f"call {call} is missing from its journal")


def file(sql: Cursor) -> None:
    """Index the ids since the last time. One by one, each would cost its commit a page."""
    marks = schema.marks(sql)
    sql.execute(
        "INSERT OR REPLACE INTO requests SELECT request_id, call FROM journal "
        "WHERE call > ? AND request_id != '' ORDER BY request_id",
        (max(marks.filed_call, marks.forgotten_call),),
    )
    sql.execute("UPDATE store SET filed_call = ?", (schema.last_call(sql),))


def unfiled(sql: Cursor, marks: schema.Marks) -> dict[str, int]:
    latest = "SELECT request_id, call FROM journal WHERE call > ? AND request_id != '' ORDER BY 2"
    return dict(sql.execute(latest, (marks.filed_call,)).fetchall())


def count(sql: Cursor) -> int:
    live = "SELECT count(*) FROM journal WHERE call > ? AND request_id != ''"
    return int(sql.execute(live, (schema.marks(sql).forgotten_call,)).fetchall()[0][0])


def forget_some(sql: Cursor, database: Database, cutoff: float) -> tuple[int, bool]:
    """Forget the oldest ids up to a time. Returns how many, and whether there may be more."""
    database.checkpoint(sql)
    database.begin(sql)
    marks = schema.marks(sql)
    oldest = "SELECT call, time <= ?, request_id FROM journal WHERE call > ? ORDER BY call LIMIT ?"
    due = []
    for call, is_old, request_id in sql.execute(
        oldest, (cutoff, marks.forgotten_call, _STRIDE)
    ).fetchall():
        if not is_old:
            break
        due.append((request_id, call))
    with_id = sorted(each for each in due if each[0])
    if due:
        last = due[-1][1]
        sql.executemany("DELETE FROM requests WHERE request_id = ? AND call = ?", with_id)
        sql.execute("DELETE FROM journal WHERE call <= ?", (min(last, marks.pruned_call),))
        sql.execute("UPDATE store SET forgotten_call = ?", (last,))
    sql.execute("COMMIT")
    return len(with_id), len(due) == _STRIDE
