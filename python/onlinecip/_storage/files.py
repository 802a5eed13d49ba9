"""Writing a file so that a crash or a full disk leaves the old one whole."""

import glob
import hashlib
import os
import re
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import BinaryIO

from .live import refuse_live

_DESCRIPTOR_PATH = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/self/fd/\d+")


@contextmanager
def atomic_write(path: str | os.PathLike[str], most: int = 0o7777) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path`, synced to disk, if the block succeeds.

    A symbolic link is followed, and an existing file keeps its mode, but for permissions that
    `most` lacks. What cannot be replaced, such as a pipe or ``/dev/stdout``, is written directly.
    A store in use is refused.
    """
    path = os.fspath(path)
    refuse_live(path)
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        mode = None
    # Redirected output looks like a regular file, but belongs to the shell: append to it.
    if mode is not None and (not stat.S_ISREG(mode) or _DESCRIPTOR_PATH.fullmatch(path)):
        with open(path, "ab") as stream:
            yield stream
        return

    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    temporary = f"{_temporary_prefix(target)}{secrets.token_hex(8)}.tmp"
    try:
        with open(temporary, "xb", opener=partial(os.open, mode=most & 0o666)) as stream:
            if mode is not None:
                os.chmod(temporary, mode & most)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    except BaseException as error:
        with suppress(OSError):
            os.unlink(temporary)
        if isinstance(error, OSError) and error.filename == temporary:
            raise OSError(error.errno, error.strerror, path) from None
        raise
    _sync_folder(folder)


def remove_leftovers(path: str) -> None:
    """Delete what killed writers of `path` left behind. Only its sole writer may call this."""
    for leftover in glob.glob(glob.escape(_temporary_prefix(os.path.realpath(path))) + "*.tmp"):
        with suppress(OSError):
            os.unlink(leftover)


def _temporary_prefix(target: str) -> str:
    # A digest, since the name itself may already be as long as the system allows.
    folder, name = os.path.split(target)
    return os.path.join(folder, f".onlinecip-{hashlib.sha256(os.fsencode(name)).hexdigest()[:12]}-")


def _sync_folder(folder: str) -> None:
    # Windows and some file systems cannot open or sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
