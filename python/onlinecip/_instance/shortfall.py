"""Which rows a solution fails, by the solver's own rule."""

from typing import Any

import numpy as np

from .._limits import MAX_AMOUNT, TOLERANCE
from .arrays import Floats, Integers


def short_rows(instance: Any, amounts: Floats) -> tuple[Integers, Floats]:
    """Return an `Instance`'s unmet rows, and how far each is from its demand."""
    a, b, row_of = instance.coefficients, instance.rhs, instance._entry_rows()
    terms = a * np.where(a > 0, amounts[instance.indices], 0.0)
    covered = np.bincount(row_of, terms, len(b))
    exact = (b < MAX_AMOUNT) & (b % 1 == 0) & (np.bincount(row_of, a % 1, len(b)) == 0)
    rows = np.flatnonzero(covered < np.where(exact, b, b * (1 - TOLERANCE)))
    return rows, (b - covered)[rows]
