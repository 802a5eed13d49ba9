"""A solver's stored duals, and the certificate that they are as they stand."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._instance.inputs import Floats, Integers
from .certificate import Certificate, assemble
from .windows import Timeline, Windows, over_ranges

_FILLING_PASSES = 4
_EPSILON = math.ulp(1.0)


class StoredRows(NamedTuple):
    """A solver's generated rows. A negative coefficient marks a frozen variable.

    Bounds are net of what is owned, and targets also of the leases that were held at their rows.
    """

    costs: Floats
    upper_bounds: Floats
    y: Floats
    weights: Floats
    targets: Floats
    coefficients: Floats
    sources: Integers
    lengths: Integers
    indices: Integers

    def rows(self) -> Integers:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.y)), self.lengths)

    def rooms(self, entries: NDArray[Any], timeline: Timeline | None) -> Floats:
        """How many units of these entries' variables could be bought at their rows."""
        columns: Integers = self.indices[entries]
        if timeline is None:
            return self.upper_bounds[columns]
        held = timeline.held.units(columns, self.rows()[entries], self.sources, timeline.times)
        return self.upper_bounds[columns] - held

    def demands(self, timeline: Timeline | None = None) -> Floats:
        """What each row's frozen variables leave, less any rounding error."""
        count, frozen = len(self.y), self.coefficients < 0
        supplies = -self.coefficients[frozen] * self.rooms(frozen, timeline)
        held = np.bincount(self.rows()[frozen], supplies, count)
        may_round = (self.weights < 1) & (held > 0)
        return self.targets - held - may_round * (self.lengths + 2) * _EPSILON * self.targets


def certificate_of_duals(
    stored: StoredRows,
    integer: bool,
    owned: ArrayLike | None = None,
    timeline: Timeline | None = None,
) -> Certificate:
    """The stored duals, scaled until they overcharge no variable in any window of its term."""
    count, frozen, demands = len(stored.y), stored.coefficients < 0, stored.demands(timeline)
    row_of = stored.rows()
    y = np.where(demands > 0, stored.y * stored.weights, 0.0)
    if y.any():
        is_open = (y > 0)[row_of] & ~frozen
        columns, rows = stored.indices[is_open], row_of[is_open]
        alpha = stored.coefficients[is_open] / demands[rows]
        shares = (np.minimum(alpha, 1) if integer else alpha) / stored.costs[columns]
        loads = _Loads(columns) if timeline is None else _WindowLoads(columns, rows, timeline)
        starts = (y, _best_prefix(y, rows, shares, loads))
        y = max((_filled(start, rows, shares, loads) for start in starts), key=math.fsum)
    kept = y > 0
    listed = kept[row_of] & frozen
    ends = np.cumsum(np.bincount(row_of[listed], minlength=count)[kept])
    sources = stored.sources[kept]
    return assemble(sources, ends, stored.indices[listed], y[kept], integer, owned, timeline)


def _margins(counts: NDArray[Any]) -> Floats:
    """Room for the rounding error of so many charges, here and in the checker together."""
    margins: Floats = 1 + (4 * counts + 32) * _EPSILON
    return margins


class _Loads:
    """How full each entry's variable is, given what each entry charges as a share of the cost."""

    def __init__(self, columns: Integers) -> None:
        self.columns, self.margins = columns, _margins(np.bincount(columns))

    def so_far(self, charges: Floats) -> Floats:
        order, loads = np.argsort(self.columns, kind="stable"), np.empty(len(charges))
        charges, is_first = charges[order], np.diff(self.columns[order], prepend=-1) > 0
        sums = np.cumsum(charges)
        before = np.maximum.accumulate(np.where(is_first, sums - charges, 0.0))
        loads[order] = np.maximum(sums - before, charges)
        return loads

    def in_all(self, charges: Floats) -> Floats:
        loads: Floats = np.bincount(self.columns, charges) * self.margins
        return loads[self.columns]


class _WindowLoads:
    """The same for the fullest lease that covers each entry."""

    def __init__(self, columns: Integers, rows: Integers, timeline: Timeline) -> None:
        self.windows = windows = Windows.of(timeline, columns, rows, np.arange(len(rows)))
        self.ranges = windows.firsts, np.arange(len(rows)) + 1
        charged = timeline.prices(np.ones(len(timeline.terms)), windows.columns, windows.starts)
        self.margins = _margins(windows.loads(np.ones(len(rows)))) / charged

    def so_far(self, charges: Floats) -> Floats:
        by_slot = np.empty(len(charges))
        by_slot[self.windows.slots] = charges
        return over_ranges(np.add, by_slot, *self.ranges)[self.windows.slots]

    def in_all(self, charges: Floats) -> Floats:
        loads = self.windows.loads(charges) * self.margins
        return over_ranges(np.maximum, loads, *self.ranges)[self.windows.slots]


def _best_prefix(y: Floats, rows: Integers, shares: Floats, loads: _Loads | _WindowLoads) -> Floats:
    """The duals up to the row at which they proved the most, which is what `lower_bound` keeps."""
    worst = np.full(len(y), _EPSILON)
    np.maximum.at(worst, rows, loads.so_far(shares * y[rows]))
    last = np.argmax(np.cumsum(y) / np.maximum.accumulate(worst))
    return np.where(np.arange(len(y)) <= last, y, 0.0)


def _filled(y: Floats, rows: Integers, shares: Floats, loads: _Loads | _WindowLoads) -> Floats:
    """Scale each dual by its own fullest column: feasible at once, and then only rising."""
    for _ in range(_FILLING_PASSES):
        fullest = np.zeros(len(y))
        np.maximum.at(fullest, rows, loads.in_all(shares * y[rows]))
        y = np.divide(y, fullest, out=np.zeros(len(y)), where=fullest > 0)
    return y
