"""Variables and rows as the input file knows them, in answers and in errors."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..._errors import InfeasibleError, InvalidInputError
from ..._instance.inputs import Integers
from ..._instance.instance import Instance
from ..._instance.labels import relabel, rename_row
from .report import moment_text


def variable_label(instance: Instance, index: int) -> str | int:
    names = instance.variable_names
    return names[index] if names else index + instance.index_base


def row_label(instance: Instance, row: int) -> str | int:
    names = instance.constraint_names
    label = names[row] if names else row + instance.index_base
    if instance.times is None or not names:
        return label
    return f"{label} at {moment_text(instance.times[row : row + 1].tolist()[0])}"


@contextmanager
def naming(instance: Instance, order: Integers | None = None) -> Iterator[None]:
    """`order` gives each arriving row's position in the file, if they differ."""
    try:
        yield
    except (InvalidInputError, InfeasibleError) as error:
        relabel(error, lambda index: variable_label(instance, index))
        if error.row is not None:
            row = error.row if order is None else int(order[error.row])
            rename_row(error, row, row_label(instance, row))
        raise
