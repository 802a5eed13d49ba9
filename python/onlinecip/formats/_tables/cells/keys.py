"""The names of a table's variables or constraints, and the values that its lines give them."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...._errors import FormatError
from ...._instance.instance import Floats, Integers, first_repeat, first_true
from ..._bytes.grid import Grid, Ids, Mask, first_mentions
from ..._bytes.text import excerpt
from .escape import unescape
from .roles import joining
from .sheet import Sheet

LITERAL_NAMES = "literal_names=True (--literal-names)"

_JOINT = "/"
_SPACES = re.compile(r"[^\S ]\s*| \s+")


@dataclass(frozen=True)
class Keys:
    """The distinct `names` in order of first mention, and which of them each record has."""

    noun: str
    header: str
    names: list[str]
    codes: Integers
    lines: Ids
    # The distinct cells that the names were made of.
    parts: list[str]
    # What ``columns=`` calls them, if not by the noun.
    role: str = ""

    def error(self, code: int, message: str) -> FormatError:
        """Return an error on the line where a name is first mentioned."""
        return FormatError(message, line=int(self.lines[np.argmax(self.codes == code)]))

    def select(self, records: Integers | Mask) -> Self:
        if records.dtype == bool and records.all():
            return self
        return replace(self, codes=self.codes[records], lines=self.lines[records])

    def renamed(self, names: list[str]) -> Self:
        """Give each a new name. Those that get the same one merge."""
        code_of: dict[str, int] = {}
        codes = np.array([code_of.setdefault(name, len(code_of)) for name in names], dtype=np.int64)
        return replace(self, names=list(code_of), codes=codes[self.codes])

    def unescaped(self, sheet: Sheet) -> Self:
        if sheet.typed or "'" not in "".join(self.names):
            return self
        return self.renamed([unescape(name, sheet.delimiter) for name in self.names])

    def gather(
        self,
        values: Floats,
        role: str,
        earlier: Floats | None = None,
        show: Callable[[float], str] = str,
    ) -> Floats:
        """Return each name's one value, or NaN, from a value or NaN for each record."""
        given = np.flatnonzero(~np.isnan(values))
        codes, values = self.codes[given], values[given]
        gathered = np.full(len(self.names), np.nan)
        gathered[codes[::-1]] = values[::-1]  # the first is written last
        if earlier is not None:
            gathered = np.where(np.isnan(earlier), gathered, earlier)
        if (bad := first_true(gathered[codes] != values)) is not None:
            name, other = excerpt(self.names[codes[bad]]), gathered[codes[bad]]
            fault = f"{name} has {role} {show(values[bad])} here, but {show(other)} earlier"
            advice = f"if another column is part of its name, {joining(self.role or self.noun)}"
            raise FormatError(f"{self.noun} {fault}; {advice}", line=int(self.lines[given[bad]]))
        return gathered

    def require(self, values: Floats, role: str, advice: str = "") -> None:
        if (code := first_true(np.isnan(values))) is not None:
            raise self.error(code, f"{self.noun} {excerpt(self.names[code])} has no {role}{advice}")

    def refuse_placeholders(self, suspects: set[str]) -> None:
        for part in sorted(suspects.intersection(self.parts)):
            code = next(at for at, name in enumerate(self.names) if part in name)
            raise self.error(
                self.names.index(part) if part in self.names else code,
                f"{self.noun} {excerpt(part)} in {excerpt(self.header)} looks like a missing value "
                f"or a failed formula: mend those lines, or pass {LITERAL_NAMES} if it is a name",
            )

    def refuse_lookalikes(self) -> None:
        """Refuse names such as "North" and "north", which would split one thing in two."""
        folded = unicodedata.normalize("NFKC", "\0".join(self.names)).casefold()
        if "  " in folded or not folded.replace("\0", "").isprintable():
            folded = _SPACES.sub(" ", folded)
        keys = re.sub(r"\.(?<!\.\.)\.*+(?=\0|$)", "", folded).split("\0")
        if (key := first_repeat(keys)) is not None:
            code = keys.index(key, (first := keys.index(key)) + 1)
            fault = (
                f"{self.noun} {excerpt(self.names[code])} looks like {excerpt(self.names[first])}"
            )
            advice = f"spell them alike if they are one, or else rename one or pass {LITERAL_NAMES}"
            raise self.error(code, f"{fault}: {advice}")


def read_keys(
    grid: Grid, columns: list[Ids], lines: Ids, noun: str, header: str, needed: Mask | bool = True
) -> Keys:
    """Name each record by its cells in `columns`, which may be blank where no name is `needed`."""
    if (blank := first_true(~np.all(columns, axis=0) & needed)) is not None:
        fault = f"the {noun} is blank in {excerpt(header)}: every line must name one"
        raise FormatError(f"{fault}, so remove any of totals or units", line=int(lines[blank]))
    codes, firsts = first_mentions(columns[0], len(grid.cells))
    for ids in columns[1:]:
        pairs, inverse = np.unique(codes * len(grid.cells) + ids, return_inverse=True)
        codes, firsts = first_mentions(inverse, len(pairs))
    parts = [grid.texts(ids[firsts]) for ids in columns]
    if len(parts) == 1:
        return Keys(noun, header, parts[0], codes, lines, parts[0])
    names = list(map(_JOINT.join, zip(*parts, strict=True)))
    if len(set(names)) < len(names):  # a/b with c, and a with b/c
        names = [_JOINT.join(map(repr, name)) for name in zip(*parts, strict=True)]
    return Keys(noun, header, names, codes, lines, [part for each in parts for part in each])
