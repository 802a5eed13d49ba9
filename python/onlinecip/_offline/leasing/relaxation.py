"""The linear relaxation of a leasing problem, in runs of a first-order method.

The best purchases are a few spikes among many slots. Steps of one size would take as long to raise
a spike as its term has slots, so each run sizes a value's steps by what the value has become.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._instance.arrays import Floats
from .program import Program

_STEPS_A_RUN = 100
#: At an effort of 1: the relative gap at which to stop, and the most runs.
_TOLERANCE = 5e-4
_RUNS = 20
#: A value's scale is itself and this share of an even spread, so that a zero can move.
_FLOORS = (0.1, 0.1, 0.3, 0.3)
#: Amounts have further to go than duals.
_BALANCE = (6.0, 6.0, 1.0, 1.0)
#: `proceed` is asked after about this many entries have been visited.
_ENTRIES_A_STRIDE = 4_000_000


class Point(NamedTuple):
    """As `src/hindsight/relax.rs` describes it."""

    amounts: Floats
    spares: Floats
    duals: Floats
    tolls: Floats


def relax(
    program: Program,
    start: Point | None = None,
    effort: float = 1.0,
    proceed: Callable[[], bool] = lambda: True,
) -> Point:
    """Come near the optimum. Neither the amounts nor the duals are quite feasible."""
    even = _even_spread(program)
    start = start or even._replace(spares=0 * even.spares, tolls=0 * even.tolls)
    point = Point(*(value * (spread > 0) for value, spread in zip(start, even, strict=True)))
    stride = 1 + _ENTRIES_A_STRIDE // (len(program.slots) + len(program.prices) + 1)
    for _ in range(math.ceil(_RUNS * effort)):
        if not proceed():
            break
        parts = zip(point, even, _FLOORS, _BALANCE, strict=True)
        scales = tuple(weight * (value + floor * spread) for value, spread, floor, weight in parts)
        moved = _native.relax_leases(program, point, scales, _STEPS_A_RUN, stride, proceed)
        point = Point(*moved)
        if _is_near(program, point, _TOLERANCE / max(effort, 1)):
            break
    return point


def _even_spread(program: Program) -> Point:
    """Values of a plausible size, with zeros for those that have no part to play."""
    slots, rows = program.slots, program.rows
    needs, rivals = np.zeros(len(program.prices)), np.ones(len(program.prices), np.int64)
    np.maximum.at(needs, slots, program.demands[rows] / program.coefficients)
    np.maximum.at(rivals, slots, np.diff(program.indptr)[rows])
    amounts = np.minimum(needs / rivals, program.rooms) / (program.stops - program.positions)
    reach = program.covered(program.charges(np.ones(len(program.demands))))
    rates = program.prices[slots] / reach[slots]
    duals = program.of_rows(np.minimum, np.where(rates > 0, rates, np.inf), np.inf)
    duals[duals == np.inf] = 0
    binds = needs > program.rooms
    return Point(amounts, np.where(binds, program.rooms, 0), duals, program.charges(duals) * binds)


def _is_near(program: Program, point: Point, tolerance: float) -> bool:
    """Compare estimates of what the amounts and the duals would be worth if made feasible."""
    amounts, _, duals, tolls = point
    held, is_paid = program.held(amounts), program.prices > 0
    short = program.demands - program.supplies(np.minimum(held, program.rooms))
    rates = program.prices[program.slots] / program.coefficients
    cheapest = np.maximum(program.of_rows(np.minimum, rates, np.inf), duals)
    upper = _dot(program.prices, amounts) + _dot(cheapest, np.maximum(short, 0))

    loads = program.covered(np.maximum(program.charges(duals) - tolls, 0))
    fullness = program.held(loads * is_paid / np.where(is_paid, program.prices, 1), np.maximum)
    excess = program.of_rows(np.maximum, fullness[program.slots], 1.0)
    lower = _dot(program.demands, duals / excess) - _dot(program.rooms, tolls)
    return abs(upper - lower) <= tolerance * upper


def _dot(values: Floats, weights: Floats) -> float:
    """The same on every machine, and blind to values that have no weight."""
    used = weights > 0
    return float(np.cumsum(values[used] * weights[used])[-1:].sum())
