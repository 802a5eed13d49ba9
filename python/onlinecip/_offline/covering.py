"""An instance without time: the search, and then HiGHS."""

import time
from typing import NamedTuple

import numpy as np

from .._instance.arrays import Floats
from .._instance.instance import Instance
from . import branching
from .branching import Answer
from .certificate import Certificate, assemble
from .gap import cost_of, is_closed
from .owned import with_twins
from .search import Progress, search

#: With ``method="highs"``, the search gives only a start and a certificate.
_STARTING_EFFORT = 0.05


class Options(NamedTuple):
    method: str
    effort: float
    seed: int
    #: By `time.monotonic`.
    deadline: float
    progress: Progress | None


def solve_covering(instance: Instance, options: Options) -> tuple[Answer, Certificate]:
    method, effort, seed, deadline, progress = options
    seconds, required = deadline - time.monotonic(), method == "highs"
    if required:
        effort, seconds = _STARTING_EFFORT, seconds / 2
    solution, certificate = search(
        instance, effort=effort, seed=seed, seconds=seconds, progress=progress
    )
    cost, bound = cost_of(instance, solution), certificate.lower_bound
    if is_closed(instance.costs, cost, bound):
        return Answer(solution, cost, True), certificate
    answer = Answer(solution, bound, False)
    if required or (method == "auto" and branching.is_installed()):
        answer = branching.improve(
            instance, answer, required=required, deadline=deadline, seed=seed, progress=progress
        )
    return answer, certificate


def solve_beside(instance: Instance, owned: Floats, options: Options) -> tuple[Answer, Certificate]:
    """Solve for what is to be bought beside the owned units."""
    if not owned.any():
        return solve_covering(instance, options)
    answer, proof = solve_covering(with_twins(instance, owned), options)
    # A certificate freezes whatever is free, and the checker counts owned units unasked.
    is_real = proof.frozen_indices < len(owned)
    ends = np.concatenate([[0], np.cumsum(is_real)])[proof.frozen_indptr[1:]]
    frozen = proof.frozen_indices[is_real]
    certificate = assemble(proof.source_rows, ends, frozen, proof.multipliers, True, owned)
    return answer._replace(solution=answer.solution[: len(owned)]), certificate
