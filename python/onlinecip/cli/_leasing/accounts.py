"""What a schedule costs and how well it is used, offer by offer."""

from typing import Any

import numpy as np

from ..._instance.instance import Floats, Instance
from ..._instance.lease_fields import Leases
from ..._offline.schedule import running
from ...formats._lines.moments import term_json
from .._common.labels import variable_label


def term_ticks(instance: Instance) -> Floats:
    terms = instance._term_ticks
    return np.full(instance.n_variables, np.inf) if terms is None else terms


def describe_offer(instance: Instance, index: int) -> dict[str, Any]:
    term = instance.terms[index] if instance.terms else None
    return {"offer": variable_label(instance, index), "term": term_json(term)}


def unexpired(instance: Instance, leases: Leases, after: float) -> Floats:
    """Return the part of each lease's price that is for the time `after` a moment."""
    terms = term_ticks(instance)[leases.indices]
    left = np.where(np.isinf(terms), 0, leases.ends - after) / terms
    parts: Floats = instance.costs[leases.indices] * leases.amounts * left.clip(0, 1)
    return parts


def by_offer(instance: Instance, bought: Leases) -> list[dict[str, Any]]:
    """Return a line for each offer that was bought or held."""
    times, end, count = instance._time_ticks, instance._end_ticks, instance.n_variables
    assert times is not None
    assert end is not None
    leases = Leases._make(map(np.concatenate, zip(instance._held, bought, strict=True)))
    units = np.bincount(bought.indices, bought.amounts, count)
    paid = units * instance.costs
    ahead = np.bincount(bought.indices, unexpired(instance, bought, end), count)
    lengths = (np.minimum(leases.ends, end) - np.maximum(leases.starts, times[0])).clip(0)
    held = np.bincount(leases.indices, leases.amounts * lengths, count)
    left = np.bincount(leases.indices, leases.amounts * (leases.ends > end), count)
    needed = _time_needed(instance, leases, times, end)
    return [
        {
            **describe_offer(instance, index),
            "bought": int(units[index]),
            "paid": float(paid[index]),
            "cost": float(paid[index] - ahead[index]),
            "use": min(1.0, float(needed[index] / held[index])),
            "still_held": int(left[index]),
        }
        for index in np.flatnonzero(held).tolist()
    ]


def _time_needed(instance: Instance, leases: Leases, times: Floats, end: float) -> Floats:
    """For how long each variable's units were needed, if those of longer terms are used first."""
    rows, terms = instance._entry_rows(), term_ticks(instance)
    units = running(leases, instance.indices, rows, times)
    present = np.flatnonzero(units * instance.coefficients)
    order = present[np.lexsort((-terms[instance.indices[present]], rows[present]))]
    rows, indices, gives = rows[order], instance.indices[order], instance.coefficients[order]
    # As shares of the demand, so that the sums of large rows do not drown those of small ones.
    demands = np.maximum(instance.rhs[rows], gives * 1e-9)
    shares = np.minimum(units[order] * gives / demands, 1)
    before = np.cumsum(shares) - shares
    before -= before[np.searchsorted(rows, rows)]
    # A unit that is needed in part is needed.
    used = np.ceil((1 - before).clip(0, shares) * demands / gives - 1e-4).clip(0, units[order])
    moments, codes = np.unique(times, return_inverse=True)
    pairs, pair_codes = np.unique(codes[rows] * len(terms) + indices, return_inverse=True)
    most = np.zeros(len(pairs))
    np.maximum.at(most, pair_codes, used)
    steps = np.minimum(np.diff(moments, append=end), end - moments[-1])
    lengths = most * steps[pairs // len(terms)]
    return np.bincount(pairs % len(terms), lengths, len(terms)).astype(np.float64)


def shortest_only(instance: Instance) -> Instance:
    """The instance of one who buys only on each row's shortest term, beside what is held."""
    assert instance._time_ticks is not None
    rows, indices, gives = instance._entry_rows(), instance.indices, instance.coefficients
    terms = np.where(gives > 0, term_ticks(instance)[indices], np.inf)
    least = np.full(len(instance), np.inf)
    np.minimum.at(least, rows, terms)
    kept = terms == least[rows]
    held = running(instance._held, indices, rows, instance._time_ticks) * gives * ~kept
    rhs = instance.rhs - np.bincount(rows, held, len(instance))
    indptr = np.append(0, np.cumsum(kept))[instance.indptr]
    timing = instance.terms, instance.times, instance.leases, instance.end
    rest = np.where(rhs > 1e-9 * instance.rhs, rhs, 0)
    bare = Instance(instance.costs, instance.upper_bounds, indptr, indices[kept], gives[kept], rest)
    return bare._with_timing(*timing)
