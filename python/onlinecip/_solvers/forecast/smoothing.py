"""Plans for rows like the given ones, which the cheapest plan for them fits too closely.

The constants were chosen on streams of the advertised uses, each planned on one day and paid for on
others. Short forecasts gain the most. Where a forecast's very rows come again, the close fit is
right, and smoothing loses a little. ``benches/quality.py`` measures both.
"""

import numpy as np

from ..._instance.inputs import Floats, Integers
from ..._instance.instance import Instance
from ..._limits import MAX_MAGNITUDE
from ..._offline.search import search

#: A unit is expected to leave this many coming rows short for each rival, up to a limit.
_MISSES_PER_RIVAL = 1 / 32
_MOST_MISSES_PER_UNIT = 0.75
#: A row that needs more units than this is bought in bulk, and its units share their misses.
_MOST_FITTED_UNITS = 8
#: Keeps a price factor inside the range that solvers take.
_MOST_RELYING_ROWS = 10_000


def smooth_plan(rows: Instance, seed: int) -> Integers:
    """Search with each unit charged for the misses that it is expected to bring.

    Every row must have a positive demand that can be met.
    """
    charged = np.minimum(rows.costs + _cost_of_misses(rows), MAX_MAGNITUDE)
    entries = rows.indptr, rows.indices, rows.coefficients
    return search(Instance(charged, rows.upper_bounds, *entries, rows.rhs), seed=seed).solution


def _cost_of_misses(rows: Instance) -> Floats:
    """A plan's units just reach the rows that it was made for, and new rows fall between them.

    The more rivals a unit was picked from, the closer that fit. A miss costs a row's cheapest unit.
    """
    row_of, count = rows._entry_rows(), rows.n_variables
    usable = (rows.coefficients > 0) & (rows.upper_bounds[rows.indices] > 0)
    cheapest = np.minimum.reduceat(
        np.where(usable, rows.costs[rows.indices], np.inf), rows.indptr[:-1]
    )
    rivals = np.bincount(row_of, usable, len(rows)) - 1
    misses = np.minimum(rivals * _MISSES_PER_RIVAL, _MOST_MISSES_PER_UNIT)
    fitted = np.minimum(_MOST_FITTED_UNITS * rows.coefficients / rows.rhs[row_of], 1)
    charges = np.bincount(rows.indices, (cheapest * misses)[row_of] * fitted, count)
    mean: Floats = charges / np.bincount(rows.indices, usable, count).clip(1)
    return np.where(rows.costs > 0, mean, 0.0)


def price_factors(rows: Instance, plan: Integers) -> Floats:
    """Put first, among planned units, those that many rows rely on: they will be bought anyway."""
    row_of, planned = rows._entry_rows(), plan[rows.indices]
    spare = np.bincount(row_of, rows.coefficients * planned, len(rows)) - rows.rhs
    relying = np.bincount(rows.indices, rows.coefficients > spare[row_of], rows.n_variables)
    factors: Floats = 1 / np.square(1 + np.minimum(relying, _MOST_RELYING_ROWS))
    return factors
