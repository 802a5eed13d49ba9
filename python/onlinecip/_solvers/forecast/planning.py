"""Advice from rows like the ones to come."""

from typing import Any

import numpy as np

from ..._instance.inputs import Floats
from ..._instance.instance import Instance
from ..._instance.shortfall import short_rows
from ..._limits import MAX_AMOUNT, MIN_MAGNITUDE
from ..plans import Advice
from .smoothing import price_factors, smooth_plan


def advice_from(cip: Any, periods: list[Instance]) -> Advice:
    """Plan for the forecast's rows at the solver's prices, bounds, stock and holdings.

    The solver is only read, and the same solver and forecast always give the same advice.
    """
    count = periods[0].n_variables
    # Another thread may add a variable meanwhile.
    held, prices, bounds, stock = (
        np.asarray(values[:count], np.float64)
        for values in (cip.solution, cip.prices, cip.upper_bounds, cip.stock)
    )
    room = np.minimum(np.minimum(bounds, MAX_AMOUNT) - held, stock).clip(0)
    needed = _still_needed(_joined(periods), prices, held, room)
    amounts = smooth_plan(needed, cip.seed)
    indices = np.flatnonzero(amounts)
    return Advice(indices, (held + amounts)[indices], price_factors(needed, amounts)[indices])


def _still_needed(forecast: Instance, prices: Floats, held: Floats, room: Floats) -> Instance:
    """What the rows lack beyond what is held, without those that cannot be met."""
    short, lacking = short_rows(forecast, held)
    rows = forecast.select_rows(short)
    entries = rows.indptr, rows.indices, rows.coefficients
    needed = Instance(prices, room, *entries, np.maximum(lacking, MIN_MAGNITUDE))
    return needed.select_rows(np.setdiff1d(np.arange(len(needed)), short_rows(needed, room)[0]))


def _joined(periods: list[Instance]) -> Instance:
    lengths = np.concatenate([[0], *(np.diff(period.indptr) for period in periods)])
    indices, coefficients, rhs = (
        np.concatenate([getattr(period, name) for period in periods])
        for name in ("indices", "coefficients", "rhs")
    )
    return Instance(
        np.ones(periods[0].n_variables), None, lengths.cumsum(), indices, coefficients, rhs
    )
