"""Print the cost tables of docs/policies.md.

python benches/quality.py [DATA_FOLDER]

Without a folder of published instances, only the generated streams are run.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np
import published
import streams
from baselines import local_ratio, resolving
from numpy.typing import ArrayLike
from onlinecip import Instance, OnlineCIP, check_certificate, solve_offline
from published import SMALL, table

SEEDS = range(5)
PLANNED = [*SMALL, "scp51", "scp61", "bus1", "a320", "multi1"]
Rule = Callable[[Instance, int], float]
Instances = dict[str, tuple[Instance, float]]


def replay(
    instance: Instance, seed: int, policy: str = "guarded", plan: ArrayLike | None = None
) -> OnlineCIP:
    solver = OnlineCIP(instance.costs, instance.upper_bounds, policy=policy, seed=seed, plan=plan)
    solver.add_constraints(instance)
    return solver


def cost(
    instance: Instance, seed: int, policy: str = "guarded", plan: ArrayLike | None = None
) -> float:
    return replay(instance, seed, policy, plan).cost


RULES: dict[str, Rule] = {
    **{policy: partial(cost, policy=policy) for policy in ("guarded", "greedy", "paper")},
    "local ratio": lambda instance, _: local_ratio(instance),
}


def shuffled(instance: Instance, seed: int) -> Instance:
    return instance.select_rows(np.random.default_rng(seed).permutation(len(instance)))


def mean(rule: Rule, instance: Instance, shuffle: bool = False) -> float:
    return geometric_mean(
        rule(shuffled(instance, seed) if shuffle else instance, seed) for seed in SEEDS
    )


def with_means(rows: dict[str, list[float]]) -> list[list[object]]:
    means = [f"**{geometric_mean(column):.3f}**" for column in zip(*rows.values(), strict=True)]
    lines: list[list[object]] = [[name, *(f"{x:.2f}" for x in row)] for name, row in rows.items()]
    return [*lines, ["**geometric mean**", *means]]


def costs_table(instances: Instances) -> None:
    rows = {
        name: [
            mean(rule, instance, shuffle) / best
            for shuffle in (False, True)
            for rule in RULES.values()
        ]
        for name, (instance, best) in instances.items()
    }
    table(["cost / best known", *RULES, *(f"{name}, shuffled" for name in RULES)], with_means(rows))


def bounds_table(instances: Instances) -> None:
    ratios = []
    for instance, best in instances.values():
        solver = replay(instance, 0)
        ratios.append(
            (solver.lower_bound / best, check_certificate(solver.certificate(), instance) / best)
        )
    lines = [
        [name, *(f"{summary(column):.3f}" for summary in (geometric_mean, min, max))]
        for name, column in zip(
            ["`lower_bound`", "`certificate()`"], zip(*ratios, strict=True), strict=True
        )
    ]
    table(["bound / best known", "geometric mean", "lowest", "highest"], lines)


def resolving_table(instances: Instances) -> None:
    rows = {
        name: [resolving(instance) / best, mean(cost, instance) / best]
        for name, (instance, best) in instances.items()
        if name in SMALL
    }
    table(["cost / best known", "re-solving with HiGHS", "guarded"], with_means(rows))


def plans_table(instances: Instances) -> None:
    rows = {}
    for name in filter(instances.__contains__, PLANNED):
        instance = instances[name][0]
        best, unaided = solve_offline(instance, 20), mean(cost, instance)
        ratios = []
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            most = shuffled(instance, seed).select_rows(slice(len(instance) * 4 // 5))
            good = [best.solution, solve_offline(most, 20).solution]
            junk = [
                rng.permutation(best.solution),
                rng.random(instance.n_variables) < 0.1,
                dearest_cover(instance),
            ]
            ratios.append(
                [cost(instance, seed, plan=plan) / best.cost for plan in good]
                + [cost(instance, seed, plan=plan) / unaided for plan in junk]
            )
        label = name if best.proven else f"{name} (not proven)"
        rows[label] = [unaided / best.cost, *map(geometric_mean, zip(*ratios, strict=True))]
    header = [
        "plan",
        "none",
        "optimum",
        "optimum of 80%",
        "junk: permuted",
        "junk: random 10%",
        "junk: dearest",
    ]
    table(header, with_means(rows))


def dearest_cover(instance: Instance) -> ArrayLike:
    """A feasible plan that a greedy rule picks for being expensive."""
    solver = OnlineCIP(1 / instance.costs, instance.upper_bounds, policy="greedy")
    solver.add_constraints(instance)
    return solver.solution


def traps_table() -> None:
    prefix, lines = streams.set_cover(10_000, 50_000, 16), []
    for name, build in streams.TRAPS.items():
        trap, best = build()
        joined = streams.joined(prefix, trap)
        ratios = [fmean(rule(trap, seed) for seed in SEEDS) for rule in RULES.values()]
        ratios.append(fmean(cost(trap, seed) for seed in range(200)))
        ratios.append(fmean(cost(joined, seed) - cost(prefix, seed) for seed in SEEDS))
        lines.append([name, *(f"{ratio / best:.1f}" for ratio in ratios)])
    table(["cost / optimum", *RULES, "guarded, 200 seeds", "guarded, after a benign prefix"], lines)


def generated_table() -> None:
    generated = {
        "uniform set cover": streams.set_cover(10_000, 50_000, 16),
        "general coefficients": streams.general(10_000, 50_000, 16),
        "a few popular variables": streams.popular(10_000, 50_000, 8),
    }
    lines = [
        [name, f"{mean(cost, each) / cost(each, 0, 'greedy'):.2f}"]
        for name, each in generated.items()
    ]
    table(["stream", "guarded / greedy"], lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="a folder with best_known.csv")
    parser.add_argument("--plans", action="store_true", help="also try plans, which takes minutes")
    arguments = parser.parse_args()
    traps_table()
    generated_table()
    if arguments.data:
        instances = published.load(arguments.data)
        for print_table in [
            costs_table,
            bounds_table,
            resolving_table,
            *[plans_table] * arguments.plans,
        ]:
            print_table(instances)
