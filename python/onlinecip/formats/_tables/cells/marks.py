"""The ways in which people write yes and no."""

from collections.abc import Iterable

_TICKS = {*"\u2713\u2714\u2611\u2705\u221a\u25cf\u2022\u25a0\u2612*"}
_WORDS = "yes/no y/n true/false t/f ja/nein j/nee oui/non si/no s\u00ed/no sim/n\u00e3o wahr/falsch"
_WORDS += " vrai/faux verdadero/falso vero/falso"
_YES = {pair.split("/")[0] for pair in _WORDS.split()} | _TICKS
_NO = {pair.split("/")[1] for pair in _WORDS.split()} | {*"-\u2013\u2014\u2610\u25cb\u274c"}
# Alone these mean yes. Next to a tick or a yes, the drawn ones mean no, and the letter is unclear.
_CROSSES = {*"\u2717\u2718\u2715\u2716"}
_LETTER_CROSSES = {*"x\u00d7"}


def _key(cell: str) -> str:
    return cell.lower().rstrip("\ufe0f")  # the selector that draws a symbol as an emoji


def is_mark(cell: str) -> bool:
    key = _key(cell)
    return key in _YES or key in _NO or key in _CROSSES or key in _LETTER_CROSSES


def read_marks(cells: Iterable[str]) -> dict[str, bool]:
    """Return the meaning of those `cells` that are marks, and are clear among the others."""
    keys = {cell: _key(cell) for cell in cells}
    meanings = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
    meanings |= dict.fromkeys(_CROSSES, _YES.isdisjoint(keys.values()))
    if _TICKS.isdisjoint(keys.values()):
        meanings |= dict.fromkeys(_LETTER_CROSSES, True)
    return {cell: meanings[key] for cell, key in keys.items() if key in meanings}
