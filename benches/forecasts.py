"""What forecasts are worth on real events, each of which needs a site within range.

python benches/forecasts.py DATA_FOLDER [--periods N...] [--scale FACTOR]

It reads `real/events` and `real/periods.csv`. Figures are geometric means of the cost over the best
known cost of each listed day. With `--scale`, sites reach so many times as far, and the search
gives the best cost.
"""

import argparse
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pandas as pd
from costs import best_plan, replay
from onlinecip import Instance
from published import table

#: The shortest range of a site at each place, in metres. Sites stand on a grid of that spacing.
SPACINGS = {"emergencies": 1500, "quakes": 25_000, "rides": 500}
#: The kinds of site: the range in spacings, and the price.
RANGES, PRICES = np.array([1, 2, 3.5]), np.array([1, 2.5, 6])


def days_of(events: pd.DataFrame, spacing: float) -> list[Instance]:
    """A row for each event, over all the sites that reach any, in order of first appearance."""
    points = events[["x", "y"]].to_numpy() / spacing
    offsets = np.mgrid[-4:6, -4:6].reshape(2, -1).T
    nodes = np.floor(points).astype(int)[:, None] + offsets
    distances = np.hypot(*np.moveaxis(nodes - points[:, None], 2, 0))
    event, kind, offset = np.nonzero(distances[:, None] <= RANGES[:, None])
    sites = pd.MultiIndex.from_arrays([kind, *nodes[event, offset].T])
    indices, distinct = sites.factorize()
    indptr = np.searchsorted(event, np.arange(len(events) + 1))
    costs = PRICES[distinct.get_level_values(0)]
    rows = Instance(costs, None, indptr, indices[np.lexsort((indices, event))], None, 1)
    days = range(events.day.max() + 1)
    return [rows.select_rows(np.flatnonzero(events.day == day)) for day in days]


def ratios(days: list[Instance], best: dict[int, float], counts: list[int]) -> dict[str, float]:
    def mean(periods: int = 0, policy: str = "guarded") -> float:
        return geometric_mean(
            replay(
                days[day], policy=policy, forecast=days[max(day - periods, 0) : day] or None
            ).cost
            / cost
            for day, cost in best.items()
        )

    unaided = {"greedy": mean(policy="greedy"), "no advice": mean()}
    return unaided | {f"forecast of {count}": mean(count) for count in counts}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--periods", nargs="+", type=int, default=[1, 7, 14])
    parser.add_argument("--scale", type=float, default=1.0)
    arguments = parser.parse_args()
    folder, places = arguments.data / "real", {}
    for name, listed in pd.read_csv(folder / "periods.csv").groupby("name"):
        events = pd.read_csv(folder / "events" / f"{name}.csv.gz")
        days = days_of(events, SPACINGS[name] * arguments.scale)
        best = dict(zip(listed.period, listed.best, strict=True))
        if arguments.scale != 1:
            best = {day: days[day].costs @ best_plan(days[day]) for day in best}
        places[name] = ratios(days, best, arguments.periods)
    means = pd.DataFrame(places)
    means["all"] = means.apply(geometric_mean, axis=1)
    lines = [[name, *(f"{ratio:.3f}" for ratio in means[name])] for name in means]
    table(["cost / best known", *means.index], lines)


if __name__ == "__main__":
    main()
