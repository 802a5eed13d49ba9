"""Locks beside SQLite's own, which stay when other code in the process closes the same file.

They belong to an open file description and not to the process, and only Linux has such. Elsewhere
this module does nothing, and a store can only notice afterwards that its log is gone.
"""

import os
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from .._storage.live import Identity, identity

if sys.platform == "linux":
    from fcntl import F_OFD_GETLK, F_OFD_SETLK, F_RDLCK, F_UNLCK, F_WRLCK, fcntl

# As (start, length). SQLite's users share 510 bytes of the file, and whoever can have them alone
# deletes the log. Whoever can have byte 128 of the log's index alone empties that.
_SHARED_AND_OURS, _OURS = (0x40000002, 511), (0x40000200, 1)
_INDEX_IN_USE, _WRITING, _SNAPSHOT = (128, 1), (1000, 1), (1001, 1)
_WHOLE = (0, 0)
_FLOCK = struct.Struct("hhqqi4x")

#: Descriptors wait here while anyone has a lock on their file: closing one could drop it.
_SPARE: list[tuple[Identity, int]] = []


def _request(kind: int, span: tuple[int, int]) -> bytes:
    return _FLOCK.pack(kind, os.SEEK_SET, *span, 0)


def _is_locked(descriptor: int, span: tuple[int, int]) -> bool:
    kind: int = _FLOCK.unpack(fcntl(descriptor, F_OFD_GETLK, _request(F_WRLCK, span)))[0]
    return kind != F_UNLCK


def _take(path: str) -> tuple[Identity, int]:
    wanted = identity(path)
    for each in _SPARE.copy():
        with suppress(ValueError):  # another thread was faster
            if each[0] == wanted:
                _SPARE.remove(each)
                return each
    descriptor = os.open(path, os.O_RDWR)
    status = os.fstat(descriptor)
    return (status.st_dev, status.st_ino), descriptor


def close_spares(*, after_fork: bool = False) -> None:
    for each in _SPARE.copy():
        with suppress(ValueError, OSError):
            if after_fork or not _is_locked(each[1], _WHOLE):
                _SPARE.remove(each)
                os.close(each[1])


def is_held(file: str) -> bool:
    """Whether some process has the file open as a store, under any name."""
    if sys.platform == "linux":
        with suppress(OSError):
            taken = _take(file)
            try:
                return _is_locked(taken[1], _OURS)
            finally:
                _SPARE.append(taken)
                close_spares()
    return False


class Locks:
    """Those of one connection. Taking a lock that another has raises ``BlockingIOError``."""

    # These run no Python code, so Ctrl-C cannot come between a `finally` and its release.
    start_writing: Callable[[], object]
    stop_writing: Callable[[], object]
    start_snapshot: Callable[[], object]
    stop_snapshot: Callable[[], object]

    def __init__(self) -> None:
        self._taken: list[tuple[Identity, int]] = []
        self.disown()

    def hold(self, file: str) -> None:
        """Say that the file and its log are in use. SQLite must have opened both."""
        if sys.platform != "linux":
            return
        with suppress(OSError):  # the kernel or the file system has no such locks
            for path, span in (file, _SHARED_AND_OURS), (file + "-shm", _INDEX_IN_USE):
                self._taken.append(_take(path))
                lock = partial(fcntl, self._taken[-1][1], F_OFD_SETLK)
                lock(_request(F_RDLCK, span))
            self.start_writing = partial(lock, _request(F_WRLCK, _WRITING))
            self.stop_writing = partial(lock, _request(F_UNLCK, _WRITING))
            self.start_snapshot = partial(lock, _request(F_WRLCK, _SNAPSHOT))
            self.stop_snapshot = partial(lock, _request(F_UNLCK, _SNAPSHOT))

    def release(self) -> None:
        for _, descriptor in self._taken:
            with suppress(OSError):
                fcntl(descriptor, F_OFD_SETLK, _request(F_UNLCK, _WHOLE))
        self.disown()

    def disown(self) -> None:
        """Give up the descriptors but not their locks, which in a forked child are the parent's."""
        self.start_writing = self.stop_writing = self.start_snapshot = self.stop_snapshot = tuple
        taken, self._taken = self._taken, []
        _SPARE.extend(taken)
