"""Synthetic streams, shared by the benchmarks and the tests."""

from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike, NDArray
from onlinecip import Instance


def from_rows(
    costs: ArrayLike,
    upper_bounds: ArrayLike | None,
    rows: Sequence[Sequence[int]] | NDArray[np.int64],
    coefficients: ArrayLike | None = None,
    rhs: ArrayLike = 1.0,
) -> Instance:
    """Build an instance from each row's indices and a flat array of coefficients."""
    indptr = [0, *accumulate(map(len, rows))]
    return Instance(costs, upper_bounds, indptr, np.concatenate(rows), coefficients, rhs)


def random_rows(
    rng: np.random.Generator, variables: int, rows: int, length: int
) -> NDArray[np.int64]:
    """Draw rows of distinct, ascending indices."""
    spaced = np.sort(rng.integers(variables - length + 1, size=(rows, length)), axis=1)
    return spaced + np.arange(length)


def set_cover(variables: int, rows: int, length: int, seed: int = 0) -> Instance:
    """Binary variables with costs from 1 to 100, and random rows of ones."""
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 101, variables)
    return from_rows(costs, 1, random_rows(rng, variables, rows, length))


def general(variables: int, rows: int, length: int, seed: int = 0) -> Instance:
    """Bounds from 1 to 4, coefficients from 1 to 20, and demands of up to 40."""
    rng = np.random.default_rng(seed)
    coefficients = rng.integers(1, 21, (rows, length))
    rhs = np.minimum(rng.integers(1, 41, rows), coefficients.sum(axis=1))
    costs, bounds = rng.integers(1, 101, variables), rng.integers(1, 5, variables)
    return from_rows(
        costs, bounds, random_rows(rng, variables, rows, length), coefficients.ravel(), rhs
    )


def popular(variables: int, rows: int, length: int, seed: int = 0) -> Instance:
    """A few variables are in many rows: popularity follows Zipf's law, whatever the cost."""
    rng = np.random.default_rng(seed)
    weights = rng.permutation(np.arange(1, variables + 1) ** -0.8)
    draws = rng.choice(variables, (rows, length), p=weights / weights.sum())
    return from_rows(rng.integers(50, 101, variables), 1, [np.unique(row) for row in draws])


def machines(resources: int, types: int, bound: int | None, seed: int = 0) -> Instance:
    """A row for each resource, over machines whose prices are within a tenth of their worth."""
    rng = np.random.default_rng(seed)
    supplies = 2.0 ** (rng.integers(1, 7, types) + rng.integers(0, 4, (resources, types)))
    usual = supplies.mean(axis=1)
    costs = (rng.uniform(0.5, 1.5, resources) / usual) @ supplies * rng.uniform(0.9, 1.1, types)
    demands = np.ceil(usual * rng.choice([1, 3, 10, 30]) * rng.uniform(0.5, 1.5, resources))
    return Instance.from_scipy(supplies, costs, demands, bound)


def hub(hub_cost: float, rows: int = 2000) -> tuple[Instance, float]:
    """Each row offers its own leaf, or one hub that meets them all. Also returns the optimum."""
    costs = [hub_cost] + [1.0] * rows
    return from_rows(costs, 1, [[0, leaf] for leaf in range(1, rows + 1)]), hub_cost


def bulk(rows: int = 2000) -> tuple[Instance, float]:
    """Each row needs three units of its own leaf, or one oversized hub."""
    costs, bounds = [50.0] + [1.0] * rows, [1.0] + [np.inf] * rows
    members = [[0, leaf] for leaf in range(1, rows + 1)]
    return from_rows(costs, bounds, members, [100.0, 10.0] * rows, 30.0), 50.0


def nested(rows: int = 512) -> tuple[Instance, float]:
    """Each row drops the cheapest variable of the one before."""
    costs = 1 + np.arange(rows) / 1e4
    return from_rows(costs, 1, [range(first, rows) for first in range(rows)]), float(costs[-1])


def decoys(width: int, rows: int = 2000, ripening: int = 8) -> tuple[Instance, float]:
    """A few rows ripen many decoys. Then each row offers the hub, and decoys that never return.

    A met row before each of those keeps the longest column growing.
    """
    first_leaf = 2 + rows * width
    costs = [0.0, 1.02] + [1.01] * rows * width + [1.0] * ripening
    members = [[*range(2, first_leaf), first_leaf + row] for row in range(ripening)]
    for start in range(2, first_leaf, width):
        members += [[0], [1, *range(start, start + width)]]
    return from_rows(costs, 1, members), 1.01 + 1.02


def overripe_decoys(width: int = 8, hubs: int = 50, rows: int = 100) -> tuple[Instance, float]:
    """One dear row gives every decoy more regret than a hub can ever collect."""
    count = hubs * rows * width
    costs = [1.02] * hubs + [1.01] * count + [1.0]
    members: list[Sequence[int]] = [range(hubs, hubs + count + 1)]
    members += [
        [row // rows, *range(hubs + row * width, hubs + (row + 1) * width)]
        for row in range(hubs * rows)
    ]
    # At least this: the dear row's units can stand in for one hub.
    return from_rows(costs, None, members, rhs=[rows] + [1] * hubs * rows), rows + 1.02 * (hubs - 1)


def returning_decoys(width: int = 16, rounds: int = 6) -> tuple[Instance, float]:
    """Each group of decoys stays beside the hub for a few rows, and looks like it meanwhile."""
    groups, leaves = 400, 400 * rounds
    costs = [1.02] + [1.01] * groups * width + [1.0] * leaves
    members = [
        [
            0,
            *range(1 + row // rounds * width, 1 + (row // rounds + 1) * width),
            len(costs) - 1 - row,
        ]
        for row in range(leaves)
    ]
    return from_rows(costs, 1, members), 1.02


def stalled() -> tuple[Instance, float]:
    """Free rows first make the longest column stall, so the heuristic is at its most patient."""
    trap, best = returning_decoys()
    free = [[0]] * 3000 + [[1 + row % 100] for row in range(60_000)]
    return joined(from_rows(np.zeros(101), 1, free), trap), best


TRAPS: dict[str, Callable[[], tuple[Instance, float]]] = {
    "hub 10": lambda: hub(10.0),
    "hub 1.01": lambda: hub(1.01),
    "bulk": bulk,
    "nested": nested,
    "decoys 2": lambda: decoys(2),
    "decoys 8": lambda: decoys(8),
    "decoys 30": lambda: decoys(30),
    "decoys, overripe": overripe_decoys,
    "decoys, returning": returning_decoys,
    "decoys, after a stall": stalled,
}


def joined(first: Instance, second: Instance) -> Instance:
    """One stream after another, on separate variables."""
    return Instance(
        np.concatenate([first.costs, second.costs]),
        np.concatenate([first.upper_bounds, second.upper_bounds]),
        np.concatenate([first.indptr, second.indptr[1:] + first.indptr[-1]]),
        np.concatenate([first.indices, second.indices + first.n_variables]),
        np.concatenate([first.coefficients, second.coefficients]),
        np.concatenate([first.rhs, second.rhs]),
    )
