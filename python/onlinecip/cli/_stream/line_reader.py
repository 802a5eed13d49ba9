"""Standard input line by line, with waits that can time out or be cut short by a signal."""

import codecs
import os
import queue
import threading
from collections import deque
from typing import NamedTuple

MAX_LINE_BYTES = 2**28
_CHUNK_BYTES = 2**16
_CHUNKS_AHEAD = 4


class Line(NamedTuple):
    #: ``None`` for a line past the limit, which is not kept.
    content: bytes | None
    terminated: bool = True


class LineReader:
    """Reads on a thread, since no portable call waits on a pipe with a time-out."""

    def __init__(self, descriptor: int, encoding: str | None) -> None:
        self.at_end = False
        self._descriptor, self._encoding = descriptor, encoding
        self._ready: deque[Line] = deque()
        self._events: queue.SimpleQueue[list[Line] | OSError | EOFError | None] = (
            queue.SimpleQueue()
        )
        self._room = threading.Semaphore(_CHUNKS_AHEAD)
        self._partial: bytearray | None = bytearray()
        threading.Thread(target=self._pump, daemon=True).start()

    def wake(self) -> None:
        """End the current wait. A signal handler may call this."""
        self._events.put(None)

    def next_line(self, timeout: float) -> Line | None:
        """Return a line, or ``None`` on a time-out, on a wake-up, or at the end."""
        if not self._ready:
            try:
                event = self._events.get(timeout=timeout)
            except queue.Empty:
                return None
            if isinstance(event, OSError):
                raise event
            self.at_end = isinstance(event, EOFError)
            if isinstance(event, list):
                self._ready.extend(event)
                self._room.release()
        return self._ready.popleft() if self._ready else None

    def has_more(self) -> bool:
        """Whether another line, or the end, has already arrived."""
        return bool(self._ready) or not self._events.empty()

    def waiting_line(self) -> Line | None:
        """Return a line that has already arrived. An error is left for `next_line` to raise."""
        try:
            return self.next_line(0)
        except OSError as error:
            self._events.put(error)
            return None

    def _pump(self) -> None:
        try:
            chunk = self._read()
            while chunk[:1] in (b"\xff", b"\xfe") and len(chunk) < 4 and (more := self._read()):
                chunk += more
            decoder = self._decoder(chunk)
            while chunk:
                self._room.acquire()
                text = decoder.decode(chunk).encode(errors="replace") if decoder else chunk
                self._events.put(self._split(text))
                chunk = self._read()
            if self._partial is None or self._partial:
                self._events.put([self._finish(b"")._replace(terminated=False)])
            self._events.put(EOFError())
        except OSError as error:
            self._events.put(error)
        except UnicodeError as error:
            self._events.put(OSError(f"the input is not in its encoding: {error}"))

    def _read(self) -> bytes:
        return os.read(self._descriptor, _CHUNK_BYTES)

    def _decoder(self, start: bytes) -> codecs.IncrementalDecoder | None:
        marks = {
            b"\xff\xfe\0\0": "utf-32",
            b"\0\0\xfe\xff": "utf-32",
            b"\xff\xfe": "utf-16",
            b"\xfe\xff": "utf-16",
        }
        name = next(
            (name for mark, name in marks.items() if start.startswith(mark)), self._encoding
        )
        return codecs.getincrementaldecoder(name)("replace") if name else None

    def _split(self, text: bytes) -> list[Line]:
        *ended, rest = text.split(b"\n")
        lines = [self._finish(ending) for ending in ended]
        self._extend(rest)
        return lines

    def _extend(self, piece: bytes) -> None:
        if self._partial is not None:
            self._partial += piece
            if len(self._partial) > MAX_LINE_BYTES:
                self._partial = None

    def _finish(self, ending: bytes) -> Line:
        self._extend(ending)
        content, self._partial = self._partial, bytearray()
        return Line(None if content is None else bytes(content))
