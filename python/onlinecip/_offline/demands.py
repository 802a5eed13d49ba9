"""What rows really ask for."""

import numpy as np

from .._instance.arrays import Floats
from .._instance.instance import Instance
from .._limits import MAX_AMOUNT, TOLERANCE


def least_supplies(instance: Instance, rounded: bool = False) -> Floats:
    """The least that meets each row, at the solver's tolerance.

    Whole units with whole coefficients supply a multiple of their greatest common divisor, to
    which the demand may be `rounded` up.
    """
    a, b, row_of = instance.coefficients, instance.rhs, instance._entry_rows()
    is_whole = (b < MAX_AMOUNT) & (np.bincount(row_of, a != np.floor(a), len(b)) == 0)
    least = np.where(is_whole & (b == np.floor(b)), b, b * (1 - TOLERANCE))
    if not rounded:
        return least
    divisors = np.zeros(len(b), np.int64)
    np.gcd.at(divisors, row_of, np.where(a < MAX_AMOUNT, a, 1).astype(np.int64))
    divisors = np.maximum(divisors, 1)
    raised = np.ceil(least / divisors) * divisors
    return np.where(is_whole & (raised < MAX_AMOUNT), raised, least)
