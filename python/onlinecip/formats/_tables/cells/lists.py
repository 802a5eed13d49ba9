"""Cells that hold a list of names."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...._errors import FormatError
from ...._instance.instance import Integers
from ..._bytes.grid import MAX_CELLS
from ..._bytes.text import excerpt
from .keys import LITERAL_NAMES, Keys

_SEPARATORS = ";,|\n"
# These are common within a name too.
_WEAK_SEPARATORS = " /+"
# Between spaces these pass for items, but they are what to split at.
_JOINERS = ("/", " & ", " and ")
_BRACKETED = re.compile(r"\[(.*)\]|\{(.*)\}|c?\((.*)\)", re.DOTALL)
_FORMULA_STARTS = tuple("=+-@'")
_SAMPLE = 5000


def _items(cell: str, separator: str) -> list[str]:
    """Split a list, which may be bracketed and quoted as Python or R prints one."""
    inner = _BRACKETED.fullmatch(cell)
    text = inner[inner.lastindex or 0] if inner else cell
    items = (item.strip() for item in text.split(None if separator == " " else separator))
    return [item.strip("'\"") if inner else item for item in items if item]


def split_lists(keys: Keys, other: Keys, separator: str) -> tuple[Keys, Integers] | None:
    """Return a record for each item, and the record that it is from; or None if `keys` has none.

    Where both columns hold the separator, the lists are opposite the column that has no repeats.
    """
    if not any(separator in name or _BRACKETED.fullmatch(name) for name in keys.names):
        return None
    if _is_unique(keys) and any(separator in name for name in other.names):
        is_rival = not _is_unique(other) or _listness(keys, separator) < _listness(other, separator)
        if is_rival:
            return None
    lists = [list(dict.fromkeys(_items(name, separator))) for name in keys.names]
    lengths = np.array(list(map(len, lists)))
    if not lengths.all():
        raise keys.error(int(lengths.argmin()), f"the list of {keys.noun}s is empty")
    counts = lengths[keys.codes]
    if counts.sum() > MAX_CELLS:
        raise FormatError(f"the lists hold over {MAX_CELLS:,} names, the limit")
    records = np.repeat(np.arange(len(counts)), counts)
    shifts = (np.cumsum(lengths) - lengths)[keys.codes] - (np.cumsum(counts) - counts)
    items = [item for each in lists for item in each]
    codes = np.repeat(shifts, counts) + np.arange(len(records))
    return replace(keys, codes=codes, lines=keys.lines[records], parts=items).renamed(
        items
    ), records


def _is_unique(keys: Keys) -> bool:
    return len(keys.names) == len(keys.codes)


def _listness(keys: Keys, separator: str) -> float:
    """Return the share of items that turn up at different places, as parts of a name seldom do."""
    places = defaultdict(set)
    for name in keys.names[:_SAMPLE]:
        items = _items(name, separator)
        for place, item in enumerate(items):
            places[item].add((place, len(items)))
    return sum(len(each) > 1 for each in places.values()) / max(len(places), 1)


def review_lists(keys: Keys, other: Keys, certain: bool, notes: list[str]) -> None:
    """Refuse names that are almost surely lists, and note those that may be.

    A table of lists has one line for each name of the `other` column. With `certain` false, the
    table gives each line a coefficient, which a list would hardly have.
    """
    joined, one_line_each = "".join(keys.names), _is_unique(other)
    for separator in _SEPARATORS + (_WEAK_SEPARATORS if one_line_each else ""):
        if separator not in joined:
            continue
        lists = {
            code: items
            for code, name in enumerate(keys.names[:_SAMPLE])
            if separator in name
            and len(items := _items(name, separator)) > 1
            and not any(item.startswith(_FORMULA_STARTS) for item in items)
        }
        if not one_line_each:
            # Among ordinary lines, a list shows only by holding names that also stand alone.
            names = set(keys.names)
            lists = {code: items for code, items in lists.items() if names.issuperset(items)}
        if not lists:
            continue
        code = next(iter(lists))
        likely = not one_line_each or _are_lists(keys, separator, list(lists.values()))
        advised = next((each for each in _JOINERS if each.strip() in lists[code]), separator)
        message = (
            f"{excerpt(keys.names[code])} in column {excerpt(keys.header)} "
            f"{'looks like' if likely else 'may be'} a list: pass split={advised!r} "
            f"(--split {advised!r}) to read its items, or {LITERAL_NAMES} if it is one name"
        )
        if likely and certain:
            raise keys.error(code, message)
        if likely or separator in _SEPARATORS or _listness(keys, separator):
            notes.append(message)
            return


def _are_lists(keys: Keys, separator: str, lists: list[list[str]]) -> bool:
    """Judge the cells opposite a column that has no repeats."""
    lengths = {len(_items(name, separator)) for name in keys.names[:_SAMPLE]}
    listness = _listness(keys, separator)
    if separator in _WEAK_SEPARATORS:
        are_numbers = all(item.isdecimal() for items in lists for item in items)
        return len(lengths) > 1 and (are_numbers or listness * len(lengths) >= 0.6)
    # "Salem, OR" next to "Boston" is no evidence, and nor is a single odd name.
    is_ragged = len(lists) > 1 and len(lengths) > 1 and (separator != "," or max(lengths) > 2)
    return is_ragged or listness > 0
