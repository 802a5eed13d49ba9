"""MPS and LP models, parsed by HiGHS and accepted only if they are covering programs."""

import os
import re
import tempfile
import unicodedata
from functools import cache
from typing import Any

from ..._errors import FormatError
from ..._instance.instance import Instance
from ..._offline.highs import new_highs
from .._bytes.numbers import to_float
from .._bytes.text import decode, line_at
from . import check_mps
from .reduction import Model, as_instance

_MPS_COMMENT = re.compile(rb"\n\*.*")
_LP_COMMENT = re.compile(rb"\\(?:\*[^\\]*?\*\\|.*)")
# PuLP says only in a comment that it maximises.
_MAXIMISING_COMMENT = re.compile(rb"\n\*[ \t]*(?:OBJ)?SENSE[ \t]*:?[ \t]*MAX", re.IGNORECASE)
_TINY_EXPONENT = re.compile(rb"-\d{3}(?<=[eEdD]-\d{3})")
_TINY_NUMBER = re.compile(rb"(?<![\w.])(?:\d++\.?\d*+|\.\d++)[eEdD]-\d{3,}")
_HARMLESS_WARNING = re.compile(
    r"the coefficients are summed|LI/UI/SI column .* not integer|ignored 0 duplicate values and"
)

# To HiGHS a bracket opens a quadratic term, even in a name such as x[a-1]. So within such a
# subscript, each character that would end the name is swapped for one of private use.
_SUBSCRIPT = re.compile(r"\[(?<=[^\s+\-:*/=<>]\[)(?:[^\[\]^*\n]|\[[^\[\]^*\n]*+\])*+\]")
_HIDDEN = {ord(character): 0xF0000 + ord(character) for character in "[]+-:=<> "}
_SHOWN = {hidden: shown for shown, hidden in _HIDDEN.items()}


def read(data: bytes, format: str) -> Instance:
    """Read ``mps`` or ``lp`` text."""
    # Comments go first, as they may be in any code page.
    data = _without_comments(data, format)
    if not data.isascii():
        data = unicodedata.normalize("NFC", decode(data)).encode()
    _refuse_underflow(data)
    if format == "mps":
        return as_instance(Model(_parse(check_mps.checked(data), format)))
    hide = cache(lambda subscript: subscript.translate(_HIDDEN))
    text, n_subscripts = _SUBSCRIPT.subn(lambda match: hide(match[0]), data.decode())
    model = Model(_parse(text.encode(), format))
    if n_subscripts:
        model.column_names = [name.translate(_SHOWN) for name in model.column_names]
        model.row_names = [name.translate(_SHOWN) for name in model.row_names]
    return as_instance(model)


def _without_comments(data: bytes, format: str) -> bytes:
    if format == "lp":
        return _LP_COMMENT.sub(lambda comment: b"\n" * comment[0].count(b"\n"), data)
    data = b"\n" + data
    if sense := _MAXIMISING_COMMENT.search(data):
        raise FormatError(check_mps.MAXIMISED, line=line_at(data, sense.start()))
    return _MPS_COMMENT.sub(b"\n", data)[1:]


def _refuse_underflow(data: bytes) -> None:
    """HiGHS takes a number such as 1e-999 for zero, without a warning."""
    for match in _TINY_NUMBER.finditer(data) if _TINY_EXPONENT.search(data) else ():
        try:
            to_float(match[0].lower().replace(b"d", b"e").decode())
        except ValueError as error:
            raise FormatError(str(error), line=line_at(data, match.start())) from None


def _parse(data: bytes, format: str) -> Any:
    """Have HiGHS parse `data`. Its warnings are errors, as they mean that it skipped something."""
    highs = new_highs(f"reading {format.upper()} files")
    if format == "lp" and (highs.versionMajor(), highs.versionMinor()) < (1, 16):
        # Earlier releases accept truncated files, and drop constants and repeated terms.
        raise ImportError("reading LP files needs highspy 1.16 or later: pip install -U highspy")
    highs.setOptionValue("log_to_console", False)
    with tempfile.TemporaryDirectory() as folder:
        path, log_path = os.path.join(folder, f"model.{format}"), os.path.join(folder, "log")
        with open(path, "wb") as file:
            file.writelines((data, b"" if data.endswith(b"\n") else b"\n"))
        highs.setOptionValue("output_flag", True)
        highs.setOptionValue("log_file", log_path)
        try:
            failed = highs.readModel(path).name == "kError"
        except (ValueError, RuntimeError, IndexError) as error:
            raise FormatError(f"HiGHS cannot read the model: {error}") from None
        finally:
            highs.setOptionValue("log_file", "")
        with open(log_path, encoding="utf-8", errors="replace") as file:
            log = file.read().replace(path, "model")
    for complaint in re.split(r"(?m)^(?:WARNING|ERROR):\s*", log)[1:]:
        if failed or not _HARMLESS_WARNING.search(complaint):
            place = re.search(r"--> model:(\d+)", complaint)
            summary = complaint.partition("\n")[0][:300].translate(_SHOWN)
            message = f"the model cannot be read as written; HiGHS says: {summary}"
            raise FormatError(message, line=int(place[1]) if place else None)
    if failed:
        raise FormatError(f"HiGHS cannot read the file as {format.upper()}")
    return highs
