"""A leasing problem as rows over slots."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..._instance.arrays import Floats, Integers
from ..windows import over_ranges


@dataclass(frozen=True)
class Program:
    """Buy amounts in slots at the least price, so that what is held meets the demands.

    `src/hindsight/mod.rs` describes the arrays, and `Windows` the slots. Coefficients are positive.
    """

    indptr: Integers
    slots: Integers
    coefficients: Floats
    demands: Floats
    prices: Floats
    rooms: Floats
    firsts: Integers
    stops: Integers

    @cached_property
    def rows(self) -> Integers:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.demands)), np.diff(self.indptr))

    @cached_property
    def positions(self) -> Integers:
        return np.arange(len(self.prices))

    def held(self, amounts: Floats, combine: np.ufunc = np.add) -> Floats:
        """For each slot, the amounts of the leases that cover it."""
        return over_ranges(combine, amounts, self.firsts, self.positions + 1)

    def covered(self, values: Floats) -> Floats:
        """For each slot, the sum of the values of the slots that its lease covers."""
        return over_ranges(np.add, values, self.positions, self.stops)

    def supplies(self, held: Floats) -> Floats:
        return _sums(self.rows, self.coefficients * held[self.slots], len(self.demands))

    def charges(self, duals: Floats) -> Floats:
        """What the rows' duals charge a unit for being held in each slot."""
        return _sums(self.slots, self.coefficients * duals[self.rows], len(self.prices))

    def of_rows(self, combine: np.ufunc, values: Floats, initial: float) -> Floats:
        """Combine a value for each entry into one for each row."""
        result = np.full(len(self.demands), initial)
        combine.at(result, self.rows, values)
        return result

    def capped(self) -> Self:
        """The same for whole amounts, with no coefficient above its demand."""
        return replace(self, coefficients=np.minimum(self.coefficients, self.demands[self.rows]))

    def rest(self, amounts: Floats | None = None, is_open: NDArray[np.bool_] | bool = True) -> Self:
        """What these purchases leave for the open slots to do, as far as they can."""
        held = np.minimum(0 if amounts is None else self.held(amounts), self.rooms)
        rooms = np.where(is_open, self.rooms - held, 0.0)
        demands = np.clip(self.demands - self.supplies(held), 0, self.supplies(rooms))
        kept = (demands > 0)[self.rows] & (rooms > 0)[self.slots]
        return replace(
            self,
            indptr=np.concatenate([[0], np.cumsum(kept)])[self.indptr],
            slots=self.slots[kept],
            coefficients=self.coefficients[kept],
            demands=demands,
            rooms=rooms,
        )


def _sums(groups: Integers, values: Floats, count: int) -> Floats:
    return np.bincount(groups, values, count).astype(np.float64, copy=False)
