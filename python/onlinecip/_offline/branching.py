"""HiGHS's branch and bound, from a known solution."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from .._errors import InvalidInputError
from .._extras import import_extra
from .._instance.inputs import Floats, Integers
from .._instance.instance import Instance
from .._instance.shortfall import short_rows
from .._limits import MAX_AMOUNT
from .conditioning import condition
from .gap import cost_of
from .highs import to_highs
from .owned import with_twins
from .search import Progress, search

#: Taken off HiGHS's bound, as a share, for its tolerances.
_BOUND_MARGIN = 1e-6
_REPORT_INTERVAL = 0.05


class Answer(NamedTuple):
    solution: Integers
    bound: float
    proven: bool


def is_installed() -> bool:
    try:
        import_extra("highspy", "solve_offline")
    except ImportError:
        return False
    return True


def improve(
    instance: Instance,
    known: Answer,
    *,
    required: bool,
    deadline: float,
    seed: int,
    progress: Progress | None,
) -> Answer:
    """Return an answer that is no worse.

    If HiGHS cannot take the instance, this raises InvalidInputError only if it is `required`.
    """
    highspy, start = import_extra("highspy", "solve_offline"), time.monotonic()
    if start >= deadline:
        return known
    known_cost = cost_of(instance, known.solution)
    model = condition(instance, known_cost)
    try:
        highs = to_highs(model.instance)
    except InvalidInputError:
        if required:
            raise
        return known
    first = highspy.HighsSolution()
    first.col_value = np.minimum(known.solution, model.instance.upper_bounds)
    highs.setSolution(first)
    seconds = deadline - time.monotonic()
    if seconds <= 0:
        return known
    options = {"time_limit": seconds, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for option, value in {**options, "random_seed": seed % 2**31}.items():
        highs.setOptionValue(option, value)

    def report() -> None:
        if progress:
            progress(min((time.monotonic() - start) / seconds, 1.0), known_cost, known.bound)

    _run_interruptibly(highs, report)
    found, candidates = highs.getSolution(), [known.solution]
    if found.value_valid:
        candidates.append(_repaired(instance, np.array(found.col_value)))
    solution = min(candidates, key=lambda amounts: cost_of(instance, amounts))
    cost, claimed = cost_of(instance, solution), highs.getInfo().mip_dual_bound * model.unit
    finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    optimum = highs.getInfo().objective_function_value * model.unit
    if model.supports_proof and finished and math.isclose(cost, optimum, rel_tol=1e-11):
        return Answer(solution, cost, True)
    claimed *= 1 - _BOUND_MARGIN
    is_credible = model.supports_bound and known.bound <= claimed <= cost
    return Answer(solution, claimed if is_credible else known.bound, False)


def _run_interruptibly(highs: Any, report: Callable[[], None]) -> None:
    """Run HiGHS on another thread, which leaves this one free to notice Ctrl-C."""

    def run() -> None:
        highs.run()
        highs.resetGlobalScheduler(False)  # its workers belong to the thread that is ending

    highs.HandleUserInterrupt = True
    pool = ThreadPoolExecutor(1)
    try:
        running = pool.submit(run)
        while not wait([running], _REPORT_INTERVAL).done:
            report()
        running.result()
    except BaseException:
        highs.cancelSolve()  # which HiGHS may take seconds to notice, so nobody waits for it
        raise
    finally:
        pool.shutdown(wait=False)


def _repaired(instance: Instance, values: Floats) -> Integers:
    """Round HiGHS's values, and top up any row that its looser tolerance left short."""
    amounts = np.clip(np.round(values), 0, np.minimum(instance.upper_bounds, MAX_AMOUNT))
    short = instance.select_rows(short_rows(instance, amounts)[0])
    whole: Integers = amounts.astype(np.int64)
    if len(short):
        rest = search(with_twins(short, amounts), effort=0.01).solution
        whole += rest[: len(whole)]
    return whole
