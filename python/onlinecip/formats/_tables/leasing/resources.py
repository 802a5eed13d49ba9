"""The names of resources, and amounts of them in the units that cells and names give."""

import re

import numpy as np

from ...._instance.instance import Integers
from ..._bytes.grid import Ids
from ..cells.units import Quantities, measure
from ..cells.values import Values

_BRACKETS = re.compile(r"[(\[]([^()\[\]]{1,12})[)\]]$")


def resource_key(name: str) -> str:
    """What two spellings of one resource share: ``Memory`` and ``memory (GiB)``."""
    bare = _BRACKETS.sub("", name) if unit_in(name) else name
    return re.sub(r"[\s_-]", "", bare.casefold()) or name


def unit_in(name: str) -> str:
    """Return the size that ends a name. Other words in brackets tell resources apart."""
    match = _BRACKETS.search(name[-14:])
    return match[1] if match and measure(match[1])[1] in ("", "B") else ""


def read_amounts(
    values: Values,
    ids: Ids,
    lines: Ids,
    role: str,
    names: list[str],
    named: Integers,
    rows: Integers,
) -> Quantities:
    """Read cells with a row for each line. A bare number is in the unit of ``names[named]``."""
    flat = ids.ravel()
    found = values.quantities(values.of_cells(ids, lines, role, "amount")[flat], flat, rows, "")
    units = list(map(unit_in, names))
    implied = np.array([len(found.units) + at if unit else 0 for at, unit in enumerate(units)])
    codes = np.where(found.codes > 0, found.codes, implied[named])
    return found._replace(codes=codes, units=found.units + units)
