"""An MPS writer that keeps every digit."""

import math
import re
from collections.abc import Iterator

from ..._errors import FormatError
from ..._instance.columns import columns_of
from ..._instance.instance import Instance, first_repeat
from .._bytes.numbers import shortest
from .check_mps import KEYWORDS
from .reduction import unused

_WRITABLE_NAME = re.compile(r"[^\s\0*$'\ud800-\udfff\ufeff][^\s\0\ud800-\udfff\ufeff]*")


def write(instance: Instance) -> Iterator[str]:
    """Check that MPS can hold the names of `instance`, and yield its lines."""
    base = instance.index_base
    columns = instance.variable_names or [f"x{i + base}" for i in range(instance.n_variables)]
    rows = instance.constraint_names or [f"r{j + base}" for j in range(instance.n_constraints)]
    for name in (*(instance.variable_names or ()), *(instance.constraint_names or ())):
        if not _WRITABLE_NAME.fullmatch(name) or name.upper() in KEYWORDS:
            raise FormatError(
                f"MPS cannot hold the name {name!r}, which is empty, has a space, starts with "
                "*, $ or ', or is a section keyword: write .jsonl"
            )
    if (repeated := first_repeat(instance.constraint_names or ())) is not None:
        raise FormatError(f"MPS cannot hold two rows named {repeated!r}: write .jsonl")
    # Free MPS tells an omitted set name from a row or a column by its spelling.
    objective, rhs_set, bound_set = unused("COST", rows), unused("B", rows), unused("U", columns)
    yield f"NAME covering\nROWS\n N {objective}\n"
    yield from (f" G {row}\n" for row in rows)
    yield "COLUMNS\n MARKER 'MARKER' 'INTORG'\n"
    costs = instance.costs.tolist()
    for column, cost, entries in zip(columns, costs, columns_of(instance), strict=True):
        yield f" {column} {objective} {shortest(cost)}\n"
        for row, coefficient in zip(*entries, strict=True):
            yield f" {column} {rows[row]} {shortest(coefficient)}\n"
    yield " MARKER 'MARKER' 'INTEND'\nRHS\n"
    for name, rhs in zip(rows, instance.rhs.tolist(), strict=True):
        yield f" {rhs_set} {name} {shortest(rhs)}\n"
    yield "BOUNDS\n"
    # Every bound is stated, as readers differ on whether an integer column defaults to binary.
    for column, bound in zip(columns, instance.upper_bounds.tolist(), strict=True):
        kind, value = ("PL", "") if bound == math.inf else ("UP", f" {shortest(bound)}")
        yield f" {kind} {bound_set} {column}{value}\n"
    yield "ENDATA\n"
