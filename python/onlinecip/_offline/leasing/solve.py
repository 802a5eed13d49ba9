"""A schedule of leases in hindsight.

Solve the linear relaxation, which gives the bound. Round the longest term's purchases, solve again
for the other terms, and so on down. If a gap is left, write out the leases that the duals favour
as the variables of an ordinary instance, and search that.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..._instance.arrays import Floats
from ..._instance.instance import Instance
from ..._instance.lease_fields import Leases
from ..._limits import MAX_AMOUNT, MAX_MAGNITUDE, MIN_MAGNITUDE
from ..certificate import Certificate
from ..covering import Options, solve_covering
from ..demands import least_supplies
from ..gap import is_closed
from ..windows import Holdings, Timeline, Windows, spread
from .program import Program
from .proof import TimedRows, prove
from .relaxation import Point, relax

#: At an effort of 1, a smaller relative gap is not worth a search.
_GOOD_ENOUGH = 2e-3
_ROUNDS_BADLY = 0.2
#: Up to this many entries, every lease is written out, and the optimum can be proven.
_SMALL = 50_000
#: No larger instance is written out.
_LARGEST = 2_000_000
#: A lease is favoured if the duals charge it this share of its price.
_FAVOURED = 0.98
_MOST_STAGES = 6
_LATER_STAGES_EFFORT = 0.4
#: A search gets the usual effort for each percent of gap, up to this.
_MOST_SEARCH_EFFORT = 6


class Found(NamedTuple):
    schedule: Leases
    bound: float
    proven: bool
    certificate: Certificate


class _Stage(NamedTuple):
    """Purchases on the longer terms, what they leave to do, and its relaxation."""

    fixed: Floats
    rest: Program
    point: Point


def solve_leasing(instance: Instance, owned: Floats, pro_rata: bool, options: Options) -> Found:
    """The instance has times, and every row can be met. `owned` sums its leases for good."""
    rows, errors = _timed_rows(instance, owned, pro_rata)
    program, windows = rows.program()
    # The schedule and the bound each keep clear of rounding error, on their own side.
    program = replace(program, demands=rows.targets + errors)
    rows = rows._replace(targets=rows.targets - errors)
    best = _Best(program, options)
    stages = _dive(program, rows.timeline.terms[windows.columns], windows, best)
    whole = next(stages)
    certificate = prove(rows, program, whole.rest, whole.point, True, owned)
    best.bound = certificate.lower_bound
    for stage in _search_order(whole, stages, best.gap()):
        if best.is_good_enough() or not best.proceed():
            break
        _search(stage, _favoured(stage), "search", best)
    if not best.is_proven() and best.proceed():
        every = whole.rest.rooms > 0
        if _size(whole.rest, every) <= _SMALL or options.method == "highs":
            best.bound = max(best.bound, _search(whole, every, options.method, best))
    bought = np.flatnonzero(best.amounts)
    bought = bought[np.argsort(windows.starts[bought], kind="stable")]
    columns, starts = windows.columns[bought], windows.starts[bought]
    schedule = Leases(columns, best.amounts[bought], starts, starts + rows.timeline.terms[columns])
    return Found(schedule, best.bound, best.is_proven(), certificate)


def _search_order(whole: _Stage, later: Iterator[_Stage], gap: float) -> Iterator[_Stage]:
    """The smallest first, unless rounding does so badly that the whole should have the time."""
    if gap > _ROUNDS_BADLY:
        yield whole
    yield from reversed(list(later))
    if gap <= _ROUNDS_BADLY:
        yield whole


def _timed_rows(instance: Instance, owned: Floats, pro_rata: bool) -> tuple[TimedRows, Floats]:
    """The rows net of what is held, and how far rounding can move each one's sum."""
    timeline, numbers = Timeline.of(instance, pro_rata), np.arange(len(instance))
    rows, a = instance._entry_rows(), instance.coefficients
    held = timeline.held.units(instance.indices, rows, numbers, timeline.times)
    least = least_supplies(instance, rounded=True)
    is_rough = (least >= MAX_AMOUNT) | (np.bincount(rows, a % 1, len(instance)) > 0)
    errors = is_rough * 2 * (np.diff(instance.indptr) + 2) * math.ulp(1.0) * np.maximum(least, 0)
    ends = np.isfinite(timeline.held.ends)
    timed = TimedRows(
        instance.costs,
        instance.upper_bounds - owned,
        least - np.bincount(rows, a * held, len(instance)),
        numbers,
        np.concatenate([[0], np.cumsum(a > 0)])[instance.indptr],
        instance.indices[a > 0],
        a[a > 0],
        timeline._replace(held=Holdings._make(array[ends] for array in timeline.held)),
    )
    return timed, errors


class _Best:
    """The cheapest schedule so far, the bound, and the clock."""

    def __init__(self, program: Program, options: Options) -> None:
        self.program, self.options, self.start = program, options, time.monotonic()
        self.amounts, self.cost, self.bound = np.zeros(len(program.prices)), math.inf, 0.0
        self.offer(self.amounts)

    def offer(self, amounts: Floats) -> None:
        """Complete any whole purchases, and keep them if they are the cheapest."""
        amounts = _native.complete_leases(self.program, self.program.held(amounts))
        bought = np.flatnonzero(amounts)
        cost = math.fsum(self.program.prices[bought] * amounts[bought])
        if cost < self.cost:
            self.amounts, self.cost = amounts, cost

    def proceed(self) -> bool:
        now, (deadline, progress) = time.monotonic(), self.options[-2:]
        if progress:
            done = (now - self.start) / max(deadline - self.start, 1e-9)
            progress(min(done, 1.0), self.cost, self.bound)
        return now < deadline

    def is_proven(self) -> bool:
        return is_closed(self.program.prices, self.cost, self.bound)

    def gap(self) -> float:
        return 1 - self.bound / self.cost if self.cost else 0.0

    def is_good_enough(self) -> bool:
        return self.gap() <= _GOOD_ENOUGH / self.options.effort


def _dive(program: Program, terms: Floats, windows: Windows, best: _Best) -> Iterator[_Stage]:
    distinct, ranks = np.unique(terms, return_inverse=True)
    count = min(len(distinct), _MOST_STAGES) or 1
    levels = ranks * count // max(len(distinct), 1)
    fixed, point = np.zeros(len(terms)), None
    for level in reversed(range(count)):
        rest = program.rest(fixed, levels <= level).capped()
        # The later stages start near their answer, and prove nothing.
        share = 1 if point is None else _LATER_STAGES_EFFORT
        point = relax(rest, point, share * best.options.effort, best.proceed)
        rounded = _rounded(np.minimum(point.amounts, rest.rooms), windows)
        best.offer(fixed)
        best.offer(fixed + rounded)
        yield _Stage(fixed, rest, point)
        fixed = fixed + rounded * (levels == level)
        if best.is_good_enough() or not best.proceed():
            break


def _rounded(amounts: Floats, windows: Windows) -> Floats:
    """Round each variable's running total, so that what is held never changes by a whole unit."""
    wholes, parts = np.divmod(amounts, 1)
    totals = np.cumsum(parts)
    is_first = np.diff(windows.columns, prepend=-1) > 0
    totals = np.floor(totals - np.maximum.accumulate((totals - parts) * is_first) + 0.5)
    steps: Floats = np.where(is_first, totals, np.diff(totals, prepend=0))
    return wholes + steps


def _favoured(stage: _Stage) -> NDArray[np.bool_]:
    rest, (amounts, _, duals, tolls) = stage.rest, stage.point
    is_cheap = rest.covered(rest.charges(duals) - tolls) >= _FAVOURED * rest.prices
    is_single: NDArray[np.bool_] = rest.stops - rest.positions == 1
    return (is_cheap | is_single | (amounts > 0.01)) & (rest.rooms > 0)


def _size(program: Program, chosen: NDArray[np.bool_]) -> float:
    return float(program.held(chosen.astype(np.float64))[program.slots].sum())


def _search(stage: _Stage, chosen: NDArray[np.bool_], method: str, best: _Best) -> float:
    """Offer the best use of the chosen slots, and return a lower bound on that.

    An ordinary instance bounds each purchase, not what is held at once; `offer` sees to that.
    """
    rest = stage.rest
    if _size(rest, chosen) > _LARGEST:
        return 0.0
    before = np.concatenate([[0], np.cumsum(chosen)])
    starts = before[rest.firsts[rest.slots]]
    lengths = before[rest.slots + 1] - starts
    entries, columns = spread(starts, lengths)
    rooms, rows, a = rest.rooms[chosen], rest.rows[entries], rest.coefficients[entries]
    demands = np.minimum(rest.demands, np.bincount(rows, a * rooms[columns], len(rest.demands)))
    instance = Instance(
        _supported(rest.prices[chosen]),
        rooms,
        np.concatenate([[0], np.cumsum(lengths)])[rest.indptr],
        columns,
        _supported(a),
        _supported(demands),
    )
    effort = best.options.effort * min(max(100 * best.gap(), 1), _MOST_SEARCH_EFFORT)
    options = best.options._replace(
        method=method, effort=effort, progress=lambda *_: best.proceed()
    )
    answer, _ = solve_covering(instance, options)
    amounts = stage.fixed.copy()
    amounts[chosen] += answer.solution
    best.offer(amounts)
    return answer.bound


def _supported(values: Floats) -> Floats:
    return np.where(values < MIN_MAGNITUDE, 0, np.minimum(values, MAX_MAGNITUDE))
