"""The names of resources, and amounts of them in the units that cells and names give."""

import re

import numpy as np

from ...._errors import FormatError
from ...._instance.instance import Integers
from ..._bytes.grid import Ids
from ..._bytes.text import excerpt
from ..cells.units import SUFFIXES, Quantities, is_size, measure
from ..cells.values import Values

_BRACKETS = re.compile(r"[(\[]([^()\[\]]{1,12})[)\]]$")


def resource_key(name: str) -> str:
    """What two spellings of one resource share: ``Memory`` and ``memory (GiB)``."""
    bare = _BRACKETS.sub("", name) if unit_in(name) else name
    return re.sub(r"[\s_-]", "", bare.casefold()) or name


def unit_in(name: str) -> str:
    """Return the size that ends a name. Other words in brackets tell resources apart."""
    match = _BRACKETS.search(name[-14:])
    return match[1] if match and is_size(match[1]) else ""


def review_borrowed_units(
    labels: list[str], sides: tuple[Quantities, Quantities], notes: list[str]
) -> None:
    """Bare numbers take the unit of the other table's header, which ends a resource's label."""
    bare = np.concatenate([side.rows[(side.codes == 0) & (side.numbers > 0)] for side in sides])
    for label in map(labels.__getitem__, np.flatnonzero(np.bincount(bare)).tolist()):
        if not (unit := unit_in(label)):
            continue
        fault = f"only one table gives the unit of {excerpt(label)}"
        if measure(unit)[0] < SUFFIXES[""]:
            raise FormatError(
                f"{fault}, so the other may count whole ones: convert them to one unit, and "
                "name it in both headers or in neither"
            )
        notes.append(f"{fault}; the other's numbers are taken to be in {unit} too")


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
