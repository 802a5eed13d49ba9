"""Differential testing of one's own stream."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from .. import reference
from .._errors import OnlineCIPError
from .._instance.instance import Instance
from .._instance.times import moment
from .._solvers.online import OnlineCIP, OnlineCLP


@dataclass(frozen=True)
class Difference:
    """Where the extension and the reference part ways.

    Attributes
    ----------
    row
        Position of the row among those given.
    what
        ``"answer"`` for a delta or an error, the name of a field of ``Stats``, or ``"state"``
        for anything else, which is compared after the last row only.
    native, reference
        The two values.
    """

    row: int
    what: str
    native: object
    reference: object


def _answer(add: Callable[..., object], *arguments: Any) -> object:
    try:
        return add(*arguments)
    except OnlineCIPError as error:
        return type(error).__name__


def _answers(
    native: Any, pure: Any, indices: Any, coefficients: Any = None, rhs: Any = 1.0, at: Any = None
) -> list[object]:
    if isinstance(native, OnlineCLP):
        return [_answer(each.add_constraint, indices, coefficients, rhs) for each in (native, pure)]
    # The reference has no adviser, and is told what the extension's proposes.
    row = indices, coefficients, rhs, None if at is None else moment(at, "at")
    proposal = _answer(native._propose_row, *row)
    proposal = proposal if isinstance(proposal, list) else []
    return [
        _answer(partial(native.add_constraint, at=at), *row[:3]),
        _answer(pure._add_proposed_row, *row, proposal),
    ]


def first_difference(
    solver: OnlineCIP | OnlineCLP, rows: Iterable[Sequence[Any]]
) -> Difference | None:
    """Run rows through the extension and the reference, and report the first that differs.

    Parameters
    ----------
    solver
        The starting point, new or in mid-stream. It is copied, and left as it is.
    rows
        An ``Instance``, or the arguments of ``add_constraint`` as one tuple for each row. A fourth
        item is its time, ``at``.

    Returns
    -------
    Difference or None
        ``None`` if they agree to the bit.
    """
    if not isinstance(solver, OnlineCIP | OnlineCLP):
        raise TypeError(f"solver must be an OnlineCIP or OnlineCLP, not {type(solver).__name__}")
    snapshot, linear = solver.to_bytes(), isinstance(solver, OnlineCLP)
    native = (OnlineCLP if linear else OnlineCIP).from_bytes(snapshot)
    pure = (reference.OnlineCLP if linear else reference.OnlineCIP).from_bytes(snapshot)
    if isinstance(rows, Instance) and rows.times is not None:
        rows = ((*row, at) for row, at in zip(rows, rows.times, strict=True))
    position = 0
    for position, row in enumerate(rows):
        answers = zip(_answers(native, pure, *row), (native, pure), strict=True)
        seen = [{"answer": answer, **each._totals()} for answer, each in answers]
        for what, value in seen[0].items():
            if value != seen[1][what]:
                return Difference(position, what, value, seen[1][what])
    states = native.to_bytes(), pure.to_bytes()
    if states[0] != states[1] and getattr(native, "terms", None):
        # Passing through the reference takes out the adviser's history.
        states = pure.from_bytes(states[0]).to_bytes(), states[1]
    return None if states[0] == states[1] else Difference(position, "state", *states)
