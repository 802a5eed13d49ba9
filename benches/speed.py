"""Print the tables of docs/performance.md. Run it on an idle machine.

python benches/speed.py [DATA_FOLDER] [--ortools PYTHON] [--plot FILE]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import published
import streams
from baselines import numpy_greedy, resolving
from matplotlib.figure import Figure
from numpy.typing import NDArray
from onlinecip import Instance, reference
from published import SMALL, table
from timing import (
    as_lists,
    best_of,
    calls,
    csr,
    floor_and_batch,
    fresh,
    peak_growth,
    settled_bytes,
    three_passes,
)

VARIABLES, ROWS, LENGTH = 100_000, 1_000_000, 16
FIRST_ROWS = 200_000
PERCENTILES = [50, 99, 99.9, 100]


def workloads(standard: Instance) -> Iterator[tuple[str, Instance]]:
    rng = np.random.default_rng(0)
    yield "standard", standard
    unsorted = rng.permuted(standard.indices.reshape(-1, LENGTH), axis=1)
    yield "unsorted rows", streams.from_rows(standard.costs, 1, unsorted)
    yield "rows of 2", streams.set_cover(VARIABLES, ROWS, 2)
    yield "rows of 1000", streams.set_cover(VARIABLES, 16_000, 1000)
    yield "general coefficients", streams.general(VARIABLES, ROWS, LENGTH)
    disjoint = np.sort(rng.permutation(1_600_000).reshape(-1, LENGTH), axis=1)
    yield "every row buys", streams.from_rows(rng.integers(1, 101, disjoint.size), 1, disjoint)
    yield "10 million variables", streams.set_cover(10_000_000, ROWS, LENGTH)


def whole(values: list[float] | NDArray[np.float64]) -> list[str]:
    return [f"{value:,.0f}" for value in values]


def measure(instance: Instance, rounds: int) -> tuple[list[float], NDArray[np.int64]]:
    """The columns of the table of streams, and the latencies behind them."""
    rows, (floor, batch) = as_lists(instance), floor_and_batch(instance)
    means = best_of(rounds, len(rows), floor, batch, calls(instance, rows))
    times = three_passes(instance, rows)
    peak = peak_growth(lambda: batch()()) / 2**20
    return [*means, *np.percentile(times[0], PERCENTILES), peak], times


def streams_table(standard: Instance, data: dict[str, Instance], plot: Path | None) -> None:
    results, curves = {}, {}
    for name, instance in workloads(standard):
        results[name], curves[name] = measure(instance, 9 if name == "standard" else 3)
    if data:
        each = {name: measure(instance, 9)[0] for name, instance in data.items()}
        results |= {
            name: each[name] for name in ("scp41", "rail507", "cage10", "capacity1") if name in each
        }
        means = [
            geometric_mean(column)
            for column in zip(*(row[:-1] for row in each.values()), strict=True)
        ]
        results[f"{len(data)} published, geometric mean"] = [*means, np.nan]
    lines = [
        [
            name,
            *whole(row[:2]),
            f"{row[1] / row[0]:.1f}",
            *whole(row[2:-1]),
            "" if np.isnan(row[-1]) else f"{row[-1]:,.1f}",
        ]
        for name, row in results.items()
    ]
    table(
        [
            "ns a row",
            "`A @ x`",
            "batch",
            "batch / `A @ x`",
            "call, mean",
            "p50",
            "p99",
            "p99.9",
            "max",
            "peak MiB",
        ],
        lines,
    )
    p50, _, p999 = results["standard"][3:6]
    print(f"\np99.9 / p50 on the standard stream: {p999 / p50:.1f}")
    # An interrupt seldom hits the same row three times, so this is the tail that the rows cause.
    p50, p999 = np.percentile(curves["standard"].min(axis=0), [50, 99.9])
    print(f"with each row at its fastest of three: {p999:,.0f} / {p50:,.0f} = {p999 / p50:.1f}")
    if plot:
        draw(curves, plot)


def draw(curves: dict[str, NDArray[np.int64]], path: Path) -> None:
    figure = Figure(figsize=(8, 4), dpi=110, layout="constrained")
    ax, tail = figure.add_subplot(), np.logspace(0.05, 4, 120)
    for name, times in curves.items():
        ax.loglog(
            tail,
            np.percentile(times[0], 100 - 100 / tail) / 1000,
            label=name,
            linewidth=3 if name == "standard" else 1.3,
        )
    ax.set_xticks([2, 10, 100, 1000, 10_000], ["p50", "p90", "p99", "p99.9", "p99.99"])
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(ylabel="microseconds a call", title="Latency of add_constraint, from lists")
    ax.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path)


def calls_table(standard: Instance) -> None:
    first = standard.select_rows(slice(FIRST_ROWS))
    lists, arrays = as_lists(first), [row.indices for row in first]
    trials = {
        "NumPy greedy loop": lambda: partial(numpy_greedy, first.costs, arrays),
        "`add_constraint`, lists": calls(first, lists),
        "`add_constraint`, NumPy rows": calls(first, [(row,) for row in arrays]),
    }
    means = dict(zip(trials, best_of(9, FIRST_ROWS, *trials.values()), strict=True))
    [means["the reference, lists"]] = best_of(
        1, FIRST_ROWS, calls(first, lists, reference.OnlineCIP)
    )
    lines = [
        [name, f"{mean:,.0f}", f"{means['NumPy greedy loop'] / mean:.2g}"]
        for name, mean in means.items()
    ]
    table([f"first {FIRST_ROWS:,} standard rows", "ns a row", "times faster than the loop"], lines)


def resolving_table(data: dict[str, Instance]) -> None:
    lines = []
    for name in filter(data.__contains__, SMALL):
        instance = data[name]
        ours_trial = calls(instance, as_lists(instance))
        # A replay of ours is over in a millisecond, so each round has several.
        trials = [lambda instance=instance: partial(resolving, instance), *[ours_trial] * 5]
        highs, *replays = best_of(7, len(instance), *trials)
        ours = min(replays)
        lines.append([name, *whole([highs, ours, highs / ours])])
    table(["ns a row", "re-solving with HiGHS", "`add_constraint`, lists", "times faster"], lines)


def ortools_table(instances: dict[str, Instance], python: str) -> None:
    lines = []
    for name, instance in instances.items():
        columns, solver = instance.to_scipy().tocsc(), fresh(instance)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "arrays.npz")
            np.savez(path, costs=instance.costs, indptr=columns.indptr, rows=columns.indices)
            script = Path(__file__).with_name("ortools_greedy.py")
            output = subprocess.run([python, script, path], capture_output=True, check=True).stdout
        seconds, cost = map(float, output.split())
        [ours] = best_of(5, len(instance), floor_and_batch(instance)[1])
        solver.add_constraints(instance)
        lines.append([name, *whole([seconds * 1e9 / len(instance), ours, cost, solver.cost])])
    table(["", "OR-Tools, ns a row", "batch, ns a row", "OR-Tools, cost", "online cost"], lines)


def growth_table(standard: Instance) -> None:
    """One solver over ten and then a hundred times the standard stream's rows."""
    parts = [csr(streams.set_cover(VARIABLES, ROWS, LENGTH, seed)) for seed in range(10)]
    before, solver, lines = settled_bytes(), fresh(standard), []
    held = settled_bytes() - before

    def run(label: str, matrices: list[object]) -> None:
        before, start = settled_bytes(), time.perf_counter_ns()
        for matrix in matrices:
            solver.add_constraints(matrix)
        mean = (time.perf_counter_ns() - start) / (len(matrices) * ROWS)
        kept, stats = settled_bytes() - before, solver.stats
        lines.append(
            [
                label,
                *whole([mean, stats.generated_rows]),
                f"{kept / 2**20:.1f}",
            ]
        )

    run("first million", parts[:1])
    run("next 9 million", parts[1:])
    run("100 million more, all met", parts * 10)
    table(["standard stream", "ns a row", "rows stored", "memory growth, MiB"], lines)
    print(f"\nbytes a variable in a new solver: {held / VARIABLES:.0f}")


def threads_table(standard: Instance) -> None:
    batch = floor_and_batch(standard)[1]

    def on(workers: int) -> Callable[[], object]:
        pool, works = ThreadPoolExecutor(workers), [batch() for _ in range(4)]
        return lambda: list(pool.map(lambda work: work(), works))

    one, two = best_of(7, 4 * ROWS, partial(on, 1), partial(on, 2))
    table(
        ["4 solvers, a batch each", "1 thread", "2 threads", "speed-up"],
        [["ns a row", *whole([one, two]), f"{one / two:.2f}"]],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="a folder with best_known.csv")
    parser.add_argument("--ortools", metavar="PYTHON", help="an interpreter that has OR-Tools")
    parser.add_argument("--plot", type=Path, help="where to draw the latencies")
    arguments = parser.parse_args()
    loaded = published.load(arguments.data) if arguments.data else {}
    data = {name: instance for name, (instance, _) in loaded.items()}
    standard = streams.set_cover(VARIABLES, ROWS, LENGTH)
    print(f"Python {sys.version.split()[0]}, NumPy {np.__version__}")
    calls_table(standard)
    growth_table(standard)
    threads_table(standard)
    streams_table(standard, data, arguments.plot)
    if data:
        resolving_table(data)
    if arguments.ortools:
        chosen = {name: data[name] for name in ("rail507", "scpnrg1", "cage10") if name in data}
        ortools_table({"standard": standard, **chosen}, arguments.ortools)


if __name__ == "__main__":
    main()
