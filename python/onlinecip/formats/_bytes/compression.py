"""gzip, bzip2 and xz, with limits on what a file may expand to."""

import importlib
import io
import re
import zlib
from typing import BinaryIO, cast

from ..._errors import FormatError

MAX_BYTES = 2**30
# Past this size, a file may expand by at most MAX_EXPANSION. Real instances stay far below it.
ALWAYS_ALLOWED_BYTES = 2**26
# Each line takes time, so past this many the same holds. Excel saves at most a quarter as many.
ALWAYS_ALLOWED_LINES = 2**22
MAX_EXPANSION = 200

_EXCEEDS = "the content exceeds this file's limit of"
_CHUNK_BYTES = 2**20
# Modules are named, not imported, since Python can be built without bz2 or lzma.
MODULE_OF_SUFFIX = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_SUFFIX_OF_MAGIC = {b"\x1f\x8b": ".gz", rb"BZh[1-9](1AY|\x17rE)": ".bz2", b"\xfd7zXZ\0": ".xz"}


def read_limited(stream: BinaryIO, limit: int | None = None) -> bytes:
    """Read a binary stream to its end, or a text stream as UTF-8."""
    limit = MAX_BYTES if limit is None else limit
    buffer = io.BytesIO()
    while chunk := cast("bytes | str", stream.read(_CHUNK_BYTES)):
        buffer.write(chunk.encode(errors="surrogatepass") if isinstance(chunk, str) else chunk)
        if buffer.tell() > limit:
            raise FormatError(f"{_EXCEEDS} {limit:,} bytes")
    return buffer.getvalue()


def expansion_limit(data: bytes) -> int:
    return min(MAX_BYTES, max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * len(data)))


def decompress(data: bytes) -> bytes:
    """Undo the compression that `data` starts with, if any."""
    plausible, limit = MAX_EXPANSION * len(data), expansion_limit(data)
    # Downloads are sometimes compressed a second time on the way.
    for _ in range(2):
        for magic, suffix in _SUFFIX_OF_MAGIC.items():
            if re.match(magic, data):
                data = _expand(data, suffix, limit)
                break
    if len(data) > plausible and max(map(data.count, b"\n\r")) > ALWAYS_ALLOWED_LINES:
        raise FormatError(f"{_EXCEEDS} {ALWAYS_ALLOWED_LINES:,} lines")
    return data


def _expand(data: bytes, suffix: str, limit: int) -> bytes:
    module = importlib.import_module(MODULE_OF_SUFFIX[suffix])
    try:
        with module.open(io.BytesIO(data)) as stream:
            return read_limited(stream, limit)
    except (EOFError, OSError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise FormatError(f"the {suffix} data is truncated or damaged: {error}") from None


def compressing(stream: BinaryIO, suffix: str) -> BinaryIO:
    """Wrap `stream` in a compressor. Closing that leaves `stream` open."""
    module = importlib.import_module(MODULE_OF_SUFFIX[suffix])
    if suffix == ".gz":
        # With no name or time in the header, equal instances give equal files.
        return cast(BinaryIO, module.GzipFile("", "wb", 6, stream, mtime=0))
    return cast(BinaryIO, module.open(stream, "wb"))
