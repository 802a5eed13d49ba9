"""A journal's entry as bytes: what was asked, what a search found, and what was bought."""

import json
import struct
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._errors import InvalidInputError, SnapshotError
from .._native import Delta
from .._solvers.batch import Batch
from .._solvers.leases import LeaseArrays
from .._solvers.named.state import Answer
from .._solvers.online import OnlineCIP
from .._storage import keys as stored_keys
from .database import DamagedError

#: An entry holds a position in this list, so it only ever grows at its end.
KINDS = (
    *("row", "batch", "joint", "variable", "variables", "price", "stock", "plan", "forecast"),
    *("more_plan", "timed_row", "timed_batch", "lease", "advance", "adviser"),
)

#: The row's position in its call, the variable, the amount, and what that cost.
Purchase: TypeAlias = tuple[int, int, int, float]

#: Half of what SQLite holds in one value.
_MAX_BYTES = 500_000_000

_HEADER = struct.Struct("<BI")
_ROW_START = struct.Struct("<dI")
_PURCHASE = struct.Struct("<IIqd")
_CHECKSUM = struct.Struct("<I")


class Entry(NamedTuple):
    kind: str
    arguments: Sequence[Any]
    found: Sequence[Any]
    purchases: list[Purchase]
    #: The leases that an ``advance`` ended, as the fields of `LeaseArrays`.
    ended: Sequence[Any] = ()


@lru_cache(maxsize=256)
def _row_layout(length: int, weighted: bool) -> struct.Struct:
    return struct.Struct(f"<BIdI{length}I{length if weighted else 0}d")


def encode_row(indices: Sequence[int], coefficients: Sequence[float] | None, rhs: float) -> bytes:
    layout = _row_layout(len(indices), coefficients is not None)
    size = layout.size - _HEADER.size
    return layout.pack(0, size, rhs, len(indices), *indices, *(coefficients or ()))


def encode_call(kind: str, arguments: Sequence[Any], *results: Sequence[Any]) -> bytes:
    """The first part of an entry. Rows are packed, for speed, and the rest is JSON."""
    if kind == "row":
        return encode_row(*arguments)
    if kind in ("variable", "variables"):
        keys = _storable([arguments[0]] if kind == "variable" else arguments[0])
        arguments = (keys, *arguments[1:])
    body = json.dumps([arguments, *results], separators=",:", default=np.ndarray.tolist)  # type: ignore[arg-type]
    if len(body) > _MAX_BYTES:
        raise InvalidInputError("the call is too large for a store; make it in parts")
    return _HEADER.pack(KINDS.index(kind), len(body)) + body.encode()


def _storable(keys: list[Any]) -> str:
    try:
        text = stored_keys.encode(keys)
    except SnapshotError as error:
        raise unstorable(error) from None
    return text.decode()


def unstorable(error: SnapshotError) -> InvalidInputError:
    return InvalidInputError(str(error).replace("a snapshot", "a store").replace("pickle, or ", ""))


def seal(call: bytes, purchases: Sequence[Purchase], request_id: str) -> bytearray:
    """Return the whole entry, as the type that `sqlite3` binds fastest."""
    entry = bytearray(call)
    for purchase in purchases:
        entry += _PURCHASE.pack(*purchase)
    entry += _CHECKSUM.pack(zlib.crc32(entry, zlib.crc32(request_id.encode())))
    return entry


def unseal(entry: Any, request_id: Any, call: int) -> Entry:
    try:
        covered = entry[: -_CHECKSUM.size]
        checksum = zlib.crc32(covered, zlib.crc32(request_id.encode()))
        if _CHECKSUM.pack(checksum) != entry[-_CHECKSUM.size :]:
            raise ValueError
        return _decode(covered)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, struct.error):
        raise DamagedError(f"call {call} of its journal cannot be read") from None


def _decode(data: bytes) -> Entry:
    code, size = _HEADER.unpack_from(data)
    kind, end = KINDS[code], _HEADER.size + size
    purchases = list(_PURCHASE.iter_unpack(data[end:])) if len(data) > end else []
    if kind == "row":
        rhs, length = _ROW_START.unpack_from(data, _HEADER.size)
        weighted = size > _ROW_START.size + 4 * length
        values = _row_layout(length, weighted).unpack(data[:end])
        row = values[4 : 4 + length], values[4 + length :] if weighted else None, rhs
        return Entry(kind, row, (), purchases)
    arguments, found, *ended = json.loads(data[_HEADER.size : end])
    if kind in ("variable", "variables"):
        keys = stored_keys.decode(arguments[0].encode())
        arguments[0] = keys[0] if kind == "variable" else keys
    return Entry(kind, arguments, found, purchases, *ended)


def purchases_of(answer: Answer, solver: OnlineCIP) -> list[Purchase]:
    if not answer or isinstance(answer, LeaseArrays):
        return []
    if isinstance(answer, Batch):
        rows = np.repeat(np.arange(len(answer)), np.diff(answer.indptr))
        columns = rows, answer.indices, answer.amounts, answer._spent
        return list(zip(*(column.tolist() for column in columns), strict=True))
    if len(answer) == 1:
        [(index, amount)] = answer
        return [(0, index, amount, answer.cost)]
    return [(0, index, amount, amount * solver._price(index)) for index, amount in answer]


def recorded_answer(entry: Entry) -> Answer:
    """The answer that was first given."""
    if entry.kind == "advance":
        indices, *numbers, kind = entry.ended
        amounts, starts, ends = np.array(numbers, np.float64)
        return LeaseArrays(np.array(indices, np.int64), amounts, starts, ends, kind)
    is_row = entry.kind in ("row", "timed_row")
    if not is_row and entry.kind not in ("batch", "joint", "timed_batch"):
        return None
    table = np.array(entry.purchases, "i8, i8, i8, f8")
    rows, indices, amounts, spent = (table[name].copy() for name in ("f0", "f1", "f2", "f3"))
    count = 1 if is_row else len(entry.arguments[3])
    indptr = np.searchsorted(rows, np.arange(count + 1))
    batch = Batch(indptr, indices, amounts, spent, vars(Delta)["_build"].__func__)
    return batch[0] if is_row else batch
