"""The connection to a store: taking turns, waiting, errors and checkpoints."""

import os
import random
import sqlite3
import stat
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeVar

from .._errors import SnapshotError, StoreError
from .._storage import live
from .._storage.envelope import MAGIC
from .._storage.persistence import read_snapshot
from .forks import INHERITED, Connected

T = TypeVar("T")

_LONGEST_NAP = 0.004
#: The log is cut back to this after a large snapshot has passed through it.
_LOG_BYTES = 2**24
_JITTER = random.SystemRandom()


class DamagedError(Exception):
    """The file is not what it should be. `Database.run` adds its name."""


class Database(Connected):
    def __init__(
        self, path: str | os.PathLike[str], synchronous: str = "full", timeout: float = 60.0
    ) -> None:
        self.name = os.fsdecode(path)
        super().__init__(os.path.realpath(self.name))
        self._synchronous, self._timeout = synchronous, timeout
        self._identity: tuple[int, int] | None = None
        # SQLite finds the log by the name, so under two names a store would have two histories.
        is_side_file = self.file.endswith(live.SIDE_FILES) and live.is_live(self.file)
        if is_side_file or live.names_in_use(self.file) - {self.file}:
            raise self.error("the file belongs to a store that is in use under another name")
        # Closing a writer folds a log into the file, which must not happen to one that we refuse.
        self._mode = "ro" if os.path.exists(self.file + "-wal") and self.size() else "rw"

    def size(self) -> int:
        """The main file's bytes. It is never opened here: closing it would drop SQLite's locks."""
        try:
            status = os.stat(self.file)
        except FileNotFoundError:
            return 0
        except OSError as error:
            raise self.error(error.strerror) from None
        if not stat.S_ISREG(status.st_mode):
            raise self.error("a store must be an ordinary file")
        return status.st_size

    def has_log(self) -> bool:
        with suppress(OSError):
            return os.path.getsize(self.file + "-wal") > 0
        return False

    def allow_creation(self) -> None:
        self._mode = "rwc"

    def start_writing(self) -> None:
        """Call this once the file is known to be a sound store."""
        with self.lock:
            if self._mode == "ro":
                self.disconnect()
            self._mode = "rw"
            [(mode,)] = self.run(lambda sql: sql.execute("PRAGMA journal_mode = WAL").fetchall())
        if mode != "wal":
            raise self.error("SQLite cannot keep a write-ahead log on this file system")
        # The first read makes the log's index, which later reads need even if the disk is full.
        self.run(lambda sql: sql.execute("PRAGMA user_version").fetchall())
        self._note_files()

    def _note_files(self) -> None:
        names = [self.file + end for end in ("", *live.SIDE_FILES)]
        live.IN_USE[self] = {name: live.identity(name) for name in names}

    def run(self, work: Callable[..., T], *arguments: Any) -> T:
        """Call ``work(cursor, *arguments)`` alone, and again while another process is in the way.

        If it raises, its open transaction is rolled back.
        """
        with self.lock:
            if self.in_call:
                raise self.error(
                    "the store is in the middle of a call on this thread; a signal handler should "
                    "set a flag or raise instead of using it"
                )
            began = None
            try:
                self.in_call = True
                while True:
                    try:
                        self.cursor = cursor = self.cursor or self._connect().cursor()
                        # This rollback is in C, where a second Ctrl-C cannot skip it.
                        with cursor.connection:
                            return work(cursor, *arguments)
                    except (sqlite3.Error, DamagedError, UnicodeDecodeError) as error:
                        began = began or time.monotonic()
                        self._wait_or_raise(error, time.monotonic() - began)
            finally:
                self.in_call = False

    def _wait_or_raise(self, error: Exception, waited: float) -> None:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code not in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL):
            raise self.error(self._explain(error, code)) from error
        if waited >= self._timeout:
            raise self.error(f"another writer has kept the store locked for {self._timeout:g} s")
        # SQLite's own wait would ignore Ctrl-C.
        time.sleep(_JITTER.uniform(0, min(_LONGEST_NAP, 0.0002 + waited / 8)))

    def _explain(self, error: Exception, code: int) -> str:
        if code == sqlite3.SQLITE_NOTADB:
            with suppress(OSError, SnapshotError):
                if read_snapshot(self.file).startswith(MAGIC):
                    return "this is a snapshot, not a store; DurableCIP.from_named starts from one"
            return "this is not an onlinecip store, or its header is damaged"
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
            return f"the store is damaged: {error}"
        if code == sqlite3.SQLITE_CANTOPEN and not os.path.isdir(os.path.dirname(self.file)):
            return "its folder does not exist"
        if code == sqlite3.SQLITE_CANTOPEN and self._mode != "rwc" and not live.identity(self.file):
            return "there is no such file"
        return str(error)

    def error(self, cause: object) -> StoreError:
        return StoreError(f"{self.name}: {cause}")

    def _connect(self) -> sqlite3.Connection:
        if self.closed:
            raise self.error("the store is closed")
        if self.file in INHERITED:
            raise self.error(
                "this process was forked while another thread was using the store, so SQLite's "
                "locks cannot be trusted here: fork between calls, or use the 'spawn' start method"
            )
        if self._identity not in (None, live.identity(self.file)):
            raise self.error("the file has been removed or replaced since it was opened")
        address = f"{Path(self.file).as_uri()}?mode={self._mode}"
        connection = sqlite3.connect(
            address, timeout=0, isolation_level=None, check_same_thread=False, uri=True
        )
        try:
            # On macOS only `fullfsync` reaches the disk. Some builds zero what they delete.
            connection.executescript(
                f"PRAGMA synchronous = {self._synchronous}; PRAGMA fullfsync = ON; "
                f"PRAGMA secure_delete = OFF; PRAGMA journal_size_limit = {_LOG_BYTES}; "
                "PRAGMA trusted_schema = OFF; PRAGMA wal_autocheckpoint = 0"
            )
        except BaseException:
            connection.close()
            raise
        self._identity = live.identity(self.file)
        self._note_files()
        return connection

    def checkpoint(self, sql: sqlite3.Cursor) -> None:
        """Fold the log into the file, while `sql` holds the write lock, and then release that.

        SQLite's automatic checkpoints run beside other writers. Busy writers then keep the log
        from ever starting again, and before SQLite 3.51.3 that race could lose a commit.
        """
        # A failure loses nothing: the log keeps the pages.
        with suppress(sqlite3.OperationalError), closing(self._connect()) as second:
            second.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
        sql.execute("ROLLBACK")

    def close(self) -> None:
        if self.file in INHERITED:
            return
        with self.lock:
            if self.in_call:
                raise self.error("the store cannot be closed in the middle of a call")
            self.closed = True
            self.disconnect()
            live.IN_USE.pop(self, None)
