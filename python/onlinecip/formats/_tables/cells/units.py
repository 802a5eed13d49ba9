"""The units that numbers carry. Within a constraint they must be one, or convert exactly."""

import re
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...._errors import FormatError
from ...._instance.instance import Floats, Integers
from ...._limits import MAX_MAGNITUDE
from ..._bytes.text import excerpt
from .keys import Keys
from .roles import CURRENCY, ITEMS, split_header

# Kubernetes' suffixes, in billionths. "E" is left out: it may be an exponent that was cut.
SUFFIXES = {suffix: 1000**power for power, suffix in enumerate(["n", "u", "m", "", *"kMGTP"])}
SUFFIXES |= {f"{letter}i": 10**9 * 1024**power for power, letter in enumerate("KMGTPE", 1)}
# "Gb" is a gigabit, but "gb" only a lazy gigabyte.
_BYTES = re.compile(r"([kKMGTP]i?|Ei|)B|([kmgtp]i?|)(?:b|[bB]yte)")


class Quantities(NamedTuple):
    """Each of `numbers` is in ``units[codes]``, and is for the constraint that `rows` gives."""

    numbers: Floats
    codes: Integers
    units: list[str]
    rows: Integers
    header: str


@lru_cache(256)
def measure(unit: str) -> tuple[int, str, str]:
    """Return a unit's size, what it counts (nothing, for a suffix), and what that is per."""
    word, _, per = (
        part.removesuffix("s") if len(part) > 3 or part == "hrs" else part
        for part in re.sub(r" ?/ ?| ?(?<![a-z])per ", "/", unit.strip()).partition("/")
    )
    per = "" if re.fullmatch(ITEMS, per) else per.lower()
    # After a space, "m" is metres or minutes.
    if word in SUFFIXES and not unit.startswith((" n", " u", " m")):
        return SUFFIXES[word], "", per
    if size := _BYTES.fullmatch(word):
        prefix = (size[1] or size[2] or "").title()
        return SUFFIXES["k" if prefix == "K" else prefix], "B", per
    return SUFFIXES[""], word.lower(), per


def in_one_unit(
    supply: Quantities, demand: Quantities, constraints: Keys, notes: list[str]
) -> tuple[Floats, Floats]:
    """Return the numbers of both, in the smallest unit that each constraint uses.

    A bare number is in the unit of its header, or else in one that ends the constraint's name.
    """
    stated = [split_header(side.header)[1] for side in (supply, demand)]
    if not (supply.codes.any() or demand.codes.any() or all(stated)):
        if (unit := "".join(stated)) and not np.isin(supply.numbers, (0, 1)).all():
            notes.append(f"coefficients and demands are both taken to be in the unit {unit!r}")
        return supply.numbers, demand.numbers
    units = [stated[0], *supply.units[1:], stated[1], *demand.units[1:]]
    numbers: Floats = np.append(supply.numbers, demand.numbers)
    given = np.flatnonzero(numbers > 0)
    pairs = np.append(supply.rows, demand.rows) * len(units)
    pairs += np.append(supply.codes, demand.codes + len(supply.units))
    pairs, inverse = np.unique(pairs[given], return_inverse=True)
    least, most = np.full(len(pairs), np.inf), np.zeros(len(pairs))
    np.minimum.at(least, inverse, numbers[given])
    np.maximum.at(most, inverse, numbers[given])
    rows, codes = np.divmod(pairs, len(units))
    is_tick = (codes == 0) & (least == 1) & (most == 1)
    uses = zip(rows.tolist(), codes.tolist(), least.tolist(), is_tick.tolist(), strict=True)
    factors = []
    for row, group in groupby(uses, lambda use: use[0]):
        try:
            factors += _factors(
                [(units[c], *rest) for _, c, *rest in group], constraints.names[row]
            )
        except ValueError as error:
            raise constraints.error(row, f"{excerpt(constraints.names[row])} {error}") from None
    numbers[given] *= np.array(factors)[inverse]
    if (numbers > MAX_MAGNITUDE).any():
        raise FormatError(f"in the smallest of its units, a number is above {MAX_MAGNITUDE:g}")
    return numbers[: len(supply.numbers)], numbers[len(supply.numbers) :]


def _factors(uses: list[tuple[str, float, bool]], name: str) -> list[float]:
    """Convert one constraint's units. Each comes with its least number, and whether all are 1."""
    named = split_header(name)[1]
    is_unit = measure(named)[0] > SUFFIXES[""] or any(named == use[0].strip() for use in uses)
    units = [unit or (named if is_unit else "") for unit, _, _ in uses]
    if len({unit.strip() for unit in units}) == 1:
        return [1.0] * len(uses)
    measures = list(map(measure, units))
    (largest, noun, per), other = max(zip(measures, units, strict=True))
    is_large = noun == "B" or largest > SUFFIXES["k"]
    for unit, (size, own, own_per), (_, least, is_tick) in zip(units, measures, uses, strict=True):
        # 8 beside 64Gi is far more likely to be 8Gi than 8 bytes.
        is_slight = is_large and size <= SUFFIXES[""] and least * size < min(largest / 10, 1e15)
        fits = own_per == per and (own == noun or {own, noun} <= {"", "B"})
        is_implied = not unit and not is_large and (is_tick or re.fullmatch(CURRENCY, noun, re.I))
        if not (is_implied or (fits and (own or not is_slight))):
            first = repr(unit.strip()) if unit else "none"
            raise ValueError(
                f"has numbers in two units, {first} and {other.strip()!r}: write each with its "
                "unit, and convert any but bytes and Kubernetes' suffixes to one"
            )
    smallest = min(measures)[0]
    return [size / smallest for size, _, _ in measures]
