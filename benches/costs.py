"""What one instance costs, under each rule and each kind of advice."""

from collections.abc import Iterable
from statistics import geometric_mean
from typing import Any

import numpy as np
from baselines import local_ratio
from numpy.typing import ArrayLike
from onlinecip import Instance, OnlineCIP, check_certificate, replay_many, solve_offline

SEEDS = range(5)


def replay(instance: Instance, seed: int = 0, **options: Any) -> OnlineCIP:
    solver = OnlineCIP(instance.costs, instance.upper_bounds, seed=seed, **options)
    solver.add_constraints(instance)
    return solver


def cost(instance: Instance, seeds: Iterable[int] = SEEDS, **options: Any) -> float:
    return geometric_mean(replay(instance, seed, **options).cost for seed in seeds)


def shuffled(instance: Instance, seed: int) -> Instance:
    return instance.select_rows(np.random.default_rng(seed).permutation(len(instance)))


def sample(instance: Instance, share: float, seed: int) -> Instance:
    return shuffled(instance, seed).select_rows(slice(round(len(instance) * share)))


def best_plan(instance: Instance, effort: float = 1.0) -> ArrayLike:
    return solve_offline(instance, None, method="search", effort=effort).solution


def service_ratios(today: Instance, yesterday: Instance, best: float) -> dict[str, float]:
    hindsight, earlier, unaided = best_plan(today, 3), best_plan(yesterday), cost(today)
    twentieth = geometric_mean(
        cost(today, [seed], forecast=sample(yesterday, 0.05, seed)) for seed in SEEDS[:3]
    )
    costs = {
        "greedy": cost(today, [0], policy="greedy"),
        "no advice": unaided,
        "the search's plan for today, bought outright": today.costs @ hindsight,
        "that plan, earned trust": cost(today, plan=hindsight),
        "that plan, full trust": cost(today, plan=hindsight, trust="full"),
        "yesterday's plan, earned trust": cost(today, plan=earlier),
        "yesterday's plan, full trust": cost(today, plan=earlier, trust="full"),
        "yesterday as forecast": cost(today, SEEDS[:3], forecast=yesterday),
        "a twentieth of yesterday as forecast": twentieth,
    }
    for label, size in {"10": 10, "100": 100, "all": len(today)}.items():
        costs[f"joint batches of {label} rows"] = replay_many([today], batch=size)[0].cost
    ratios = {way: each / best for way, each in costs.items()}
    return {**ratios, "the twentieth, over no advice": twentieth / unaided}


def forecast_ratios(instance: Instance, forecasts: list[Instance], best: float) -> dict[str, float]:
    """What a forecast gains or loses, against following its cheapest plan."""
    plans = (cost(instance, [0], plan=best_plan(rows), trust="full") for rows in forecasts)
    expected = (cost(instance, [0], forecast=rows) for rows in forecasts)
    return {
        "no advice": cost(instance) / best,
        "the forecast's cheapest plan, full trust": geometric_mean(plans) / best,
        "the forecast": geometric_mean(expected) / best,
    }


def rule_ratios(instance: Instance, best: float) -> dict[str, float]:
    ratios = {policy: cost(instance, policy=policy) / best for policy in ("guarded", "paper")}
    ratios["greedy"] = cost(instance, [0], policy="greedy") / best
    ratios["local ratio"] = local_ratio(instance) / best
    orders = [shuffled(instance, seed) for seed in SEEDS]
    for policy in ("guarded", "greedy"):
        costs = (
            cost(rows, [seed], policy=policy) for seed, rows in zip(SEEDS, orders, strict=True)
        )
        ratios[f"{policy}, shuffled"] = geometric_mean(costs) / best
    return ratios


def bound_ratios(instance: Instance, best: float) -> dict[str, float]:
    solver = replay(instance)
    return {
        "`lower_bound`": solver.lower_bound / best,
        "`certificate()`": check_certificate(solver.certificate(), instance) / best,
    }


def junk_ratios(instance: Instance) -> dict[str, float]:
    rng, unaided = np.random.default_rng(0), cost(instance)
    dearest = OnlineCIP(1 / instance.costs, instance.upper_bounds, policy="greedy")
    dearest.add_constraints(instance)
    plans = {
        "a good plan, permuted": rng.permutation(best_plan(instance, 0.1)),
        "a random tenth of the variables": rng.random(instance.n_variables) < 0.1,
        "a cover picked to be dear": dearest.solution,
    }
    return {
        f"{name}, {trust} trust": cost(instance, plan=plan, trust=trust) / unaided
        for name, plan in plans.items()
        for trust in ("earned", "full")
    }
