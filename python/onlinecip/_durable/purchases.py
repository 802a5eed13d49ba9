"""The table of purchases, which is there for people and their SQL clients."""

from collections.abc import Sequence
from datetime import datetime
from sqlite3 import Cursor
from typing import Any

from .._instance.arrays import Floats
from .._solvers.named.state import State
from .._storage import keys as stored_keys
from .database import DamagedError
from .entries import Purchase

_INSERT = (
    "INSERT INTO purchases VALUES "
    "(NULL, ?, strftime('%Y-%m-%dT%H:%M:%fZ', ?, 'unixepoch'), nullif(?, ''), ?, ?, ?, ?, ?, ?, ?)"
)


def record(
    sql: Cursor,
    stamp: tuple[int, float, str],
    first_row: int,
    purchases: Sequence[Purchase],
    state: State[Any],
    starts: Floats | None = None,
) -> None:
    """Add what a call bought. ``stamp`` is its number, its time and its request id.

    If the solver has a clock, ``starts`` has the time of each row of the call, or one for all.
    """
    keys, solver, period = state.keys, state.solver, [None, None]
    clock = None if starts is None else solver._read_clock()
    for row, index, amount, cost in purchases:
        if clock and starts is not None:
            start = starts[min(row, len(starts) - 1)]
            period = [_time(clock.moment(each)) for each in (start, start + solver._term(index))]
        values = first_row + row, index, _shown(keys[index]), amount, cost
        sql.execute(_INSERT, (*stamp, *values, *period))


def _time(moment: Any) -> Any:
    return moment.isoformat().replace("+00:00", "Z") if isinstance(moment, datetime) else moment


def _shown(key: Any) -> str | int:
    """Text and integers stand as they are, where SQLite can hold them, and the rest as JSON."""
    if type(key) is str and key.isascii():
        return key
    text = stored_keys.encode([key])
    [key] = stored_keys.decode(text)
    if type(key) is int and -(2**63) <= key < 2**63:
        return key
    if type(key) is str and key.encode(errors="replace").decode() == key:
        return key
    return text[1:-1].decode()


def check_tail(sql: Cursor, after: int, expected: list[tuple[int, int, int, float]]) -> None:
    """Compare the purchases since a call with each ``(call, variable, amount, cost)`` replayed."""
    newest = "SELECT call, variable, amount, cost FROM purchases ORDER BY id DESC LIMIT ?"
    found = sql.execute(newest, (len(expected) + 1,)).fetchall()
    if found and isinstance(found[-1][0], int) and found[-1][0] <= after:
        found.pop()
    if found[::-1] != expected:
        raise DamagedError("its latest purchases are not those that its journal gives on replay")
