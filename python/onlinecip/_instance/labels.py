"""Errors retold with the user's own names."""

import re
from collections.abc import Callable

from .._errors import InfeasibleError, InvalidInputError, OnlineCIPError

_VARIABLE = re.compile(r"\b(?:variable|index) (\d+)\b")


def relabel(error: OnlineCIPError, label_of: Callable[[int], object]) -> None:
    """Replace each variable's index in the message by its label."""
    message = _VARIABLE.sub(lambda match: f"variable {label_of(int(match[1]))!r}", error.args[0])
    error.args = (message,)


def rename_row(error: InvalidInputError | InfeasibleError, row: int, label: object = None) -> None:
    """Make a batch's error speak of another row number, or of that row's label."""
    start = f"row {row if label is None else label!r}: "
    cause = error.args[0].removeprefix(f"row {error.row}: ").removeprefix(start)
    error.args, error.row = (start + cause,), row
