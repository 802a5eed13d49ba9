"""The planner where it has little time: joint batches, and a time limit that has already passed.

python benches/planner_limits.py [--sections NAME...]

Times are of the processor. All instances are generated.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from statistics import fmean

import streams
from onlinecip import Instance, OnlineCIP, solve_offline
from published import table

#: Rows, variables, and the bound on each.
SMALL_BATCHES = [(2, 80, None), (3, 200, 2), (5, 200, None)]
BATCHES_OF_EACH = 12


def seconds(call: Callable[[], object], rounds: int = 3) -> float:
    def once() -> float:
        start = time.process_time()
        call()
        return time.process_time() - start

    return min(once() for _ in range(rounds))


def covered(rows: Instance, joint: bool = True) -> float:
    solver = OnlineCIP(rows.costs, rows.upper_bounds)
    solver.add_constraints(rows, joint=joint)
    return solver.cost


def small() -> None:
    lines = []
    for shape in SMALL_BATCHES:
        batches = [streams.machines(*shape, seed) for seed in range(100, 100 + BATCHES_OF_EACH)]
        optima = [solve_offline(rows, 5.0) for rows in batches]
        ratios = [covered(rows) / best.cost for rows, best in zip(batches, optima, strict=True)]
        spent = fmean(seconds(partial(covered, rows)) for rows in batches)
        proven = f"{sum(best.proven for best in optima)} of {len(optima)}"
        figures = f"{fmean(ratios):.4f}", f"{max(ratios):.3f}", f"{spent * 1e3:.1f}", proven
        lines.append([f"{shape[0]} rows, {shape[1]} machine types", *figures])
    table(["joint batch", "mean cost / HiGHS's", "worst", "mean ms", "optima proven"], lines)


def growth() -> None:
    sizes, lines = [10, 100, 1000, 10_000], []
    for build in (streams.set_cover, streams.general):
        batches = [build(2 * rows, rows, 16) for rows in sizes]
        spent = [seconds(partial(covered, rows), 2) / len(rows) for rows in batches]
        lines.append([build.__name__, *(f"{each * 1e6:.0f}" for each in spent)])
    table(["µs a row, in one joint batch of", *map(str, sizes)], lines)


def overrun() -> None:
    lines = []
    for build in (streams.set_cover, streams.general):
        rows = build(100_000, 125_000, 16)
        arrays = rows.costs, rows.upper_bounds, rows.indptr, rows.indices, rows.coefficients
        spent = seconds(partial(solve_offline, rows, 1e-3, method="search"))
        others = partial(Instance, *arrays, rows.rhs), partial(covered, rows, joint=False)
        ratios = (f"{spent / seconds(other):.1f}" for other in others)
        lines.append([build.__name__, f"{spent:.2f}", *ratios])
    table(["1 ms for 2,000,000 entries", "seconds", "over Instance()", "over a batch"], lines)


def main() -> None:
    sections = {section.__name__: section for section in (small, growth, overrun)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=sections, default=list(sections))
    for name in parser.parse_args().sections:
        sections[name]()


if __name__ == "__main__":
    main()
