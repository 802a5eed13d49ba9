"""The table ``snapshot``. A snapshot is cut into parts, so that it can be written between calls.

Each has a range of part numbers to itself, and counts only once the table ``store`` points to it.
"""

import secrets
from sqlite3 import Cursor

from .._errors import SnapshotError
from .database import DamagedError, Database
from .schema import Marks

PART_BYTES = 2**20
_RANGE = 2**20
_IN_RANGE = f"FROM snapshot WHERE part >= :first AND part < :first + {_RANGE}"


def new_range() -> int:
    return (1 + secrets.randbits(40)) * _RANGE


def cut(data: bytes | memoryview) -> list[memoryview]:
    view = memoryview(data)
    return [view[start : start + PART_BYTES] for start in range(0, len(view), PART_BYTES)]


def write(sql: Cursor, number: int, part: bytes | memoryview, call: int) -> None:
    sql.execute("INSERT INTO snapshot VALUES (?, ?, ?)", (number, part, call))


def read(sql: Cursor, marks: Marks) -> list[bytes]:
    query = f"SELECT ifnull(CAST(data AS BLOB), x'') {_IN_RANGE} ORDER BY part"
    return [part for (part,) in sql.execute(query, {"first": marks.first_part}).fetchall()]


def size(sql: Cursor, first_part: int) -> int:
    query = f"SELECT total(length(data)) {_IN_RANGE}"
    return int(sql.execute(query, {"first": first_part}).fetchall()[0][0])


def delete_one_unused(sql: Cursor, marks: Marks) -> bool:
    """Return whether there was one."""
    other = f"SELECT part FROM snapshot WHERE part < :first OR part >= :first + {_RANGE} LIMIT 1"
    query = f"DELETE FROM snapshot WHERE part = ({other})"
    return sql.execute(query, {"first": marks.first_part}).rowcount > 0


def unreadable(error: SnapshotError, database: Database) -> Exception:
    return database.error(error) if "newer" in str(error) else DamagedError(error)
