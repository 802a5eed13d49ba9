"""The relaxation's duals as a certificate."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._instance.arrays import Floats, Integers
from ..._limits import MAX_AMOUNT
from ..certificate import Certificate
from ..stored import StoredRows, certificate_of_duals
from ..windows import Timeline, Windows, spread
from .program import Program
from .relaxation import Point

#: A row is split into no more layers than this.
_MOST_LAYERS = 16
_NEGLIGIBLE_SHARE = 1e-6


class TimedRows(NamedTuple):
    """Rows in order of time, with positive coefficients."""

    costs: Floats
    #: As `StoredRows` has them.
    upper_bounds: Floats
    targets: Floats
    sources: Integers
    indptr: Integers
    indices: Integers
    coefficients: Floats
    timeline: Timeline

    def program(self) -> tuple[Program, Windows]:
        rows, timeline = spread(self.indptr[:-1], np.diff(self.indptr))[0], self.timeline
        held = timeline.held.units(self.indices, rows, self.sources, timeline.times)
        rooms = np.minimum(self.upper_bounds[self.indices], MAX_AMOUNT) - held
        windows = Windows.of(timeline, self.indices, rows, rooms)
        slot_rooms = np.zeros(len(windows.stops))
        slot_rooms[windows.slots] = np.maximum(rooms, 0)
        prices = timeline.prices(self.costs, windows.columns, windows.starts)
        rows_part = self.indptr, windows.slots, self.coefficients, self.targets
        return Program(*rows_part, prices, slot_rooms, windows.firsts, windows.stops), windows


def prove(
    rows: TimedRows,
    program: Program,
    relaxed: Program,
    point: Point,
    integer: bool,
    owned: ArrayLike | None = None,
) -> Certificate:
    """The certificate of a `point` of `relaxed`, which is the rows' `program` or that capped.

    A certificate has no duals for bounds. A variable whose toll is a share of its charges is
    instead frozen in that share of each row's dual, which splits the row into layers.
    """
    shares = _frozen_shares(program, relaxed.charges(point.duals), point.tolls)
    parents, tops, thicknesses = _layers(program, shares, point.duals > 0)
    lengths = np.diff(rows.indptr)[parents]
    layer_of, entries = spread(rows.indptr[parents], lengths)
    signs = np.where(shares[entries] >= tops[layer_of], -1, 1)
    layers = StoredRows(
        rows.costs,
        rows.upper_bounds,
        y=point.duals[parents] * thicknesses,
        weights=np.ones(len(parents)),
        targets=rows.targets[parents] * (1 - 2 * (lengths + 2) * math.ulp(1.0)),
        coefficients=rows.coefficients[entries] * signs,
        sources=rows.sources[parents],
        lengths=lengths,
        indices=rows.indices[entries],
    )
    timeline = rows.timeline._replace(times=rows.timeline.times[parents])
    # A certificate's rows are scaled to a demand of 1.
    layers = layers._replace(y=layers.y * np.maximum(layers.demands(timeline), 0))
    return certificate_of_duals(layers, integer, owned, timeline)


def _frozen_shares(program: Program, charges: Floats, tolls: Floats) -> Floats:
    shares = np.minimum(tolls, charges) / np.where(charges > 0, charges, 1)
    shares[shares < _NEGLIGIBLE_SHARE] = 0
    shares[(shares > 1 - _NEGLIGIBLE_SHARE) | (program.prices == 0) | (program.rooms == 0)] = 1
    shares = shares[program.slots]
    is_crowded = program.of_rows(np.add, np.ceil(shares % 1), 0.0) >= _MOST_LAYERS
    return np.where(is_crowded[program.rows], np.ceil(shares * _MOST_LAYERS) / _MOST_LAYERS, shares)


def _layers(
    program: Program, shares: Floats, is_used: NDArray[np.bool_]
) -> tuple[Integers, Floats, Floats]:
    """Cut 0 to 1 at each row's shares. Returns each piece's row, upper end and length."""
    cuts = (shares > 0) & is_used[program.rows]
    rows = np.concatenate([program.rows[cuts], np.flatnonzero(is_used)])
    tops = np.concatenate([shares[cuts], np.ones(is_used.sum())])
    order = np.lexsort((tops, rows))
    rows, tops = rows[order], tops[order]
    thicknesses = np.where(np.diff(rows, prepend=-1) > 0, tops, np.diff(tops, prepend=0))
    kept = thicknesses > 0
    return rows[kept], tops[kept], thicknesses[kept]
