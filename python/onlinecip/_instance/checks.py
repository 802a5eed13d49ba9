"""What makes the numbers and names of an instance valid."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._errors import InvalidInputError
from .._limits import MAX_MAGNITUDE, MIN_MAGNITUDE
from .arrays import Floats, Integers, check_length, first_true

SUPPORTED_RANGE = f"0 or between {MIN_MAGNITUDE:g} and {MAX_MAGNITUDE:g}"

Names = tuple[str, ...] | None


def is_supported(value: float) -> bool:
    return value == 0 or MIN_MAGNITUDE <= value <= MAX_MAGNITUDE


def _unsupported(values: Floats) -> NDArray[np.bool_]:
    supported: NDArray[np.bool_] = (values >= MIN_MAGNITUDE) & (values <= MAX_MAGNITUDE)
    supported |= values == 0
    return ~supported


def first_repeat(names: Sequence[str]) -> str | None:
    if len(set(names)) == len(names):
        return None
    return next(name for name, count in Counter(names).items() if count > 1)


def as_names(values: Iterable[str] | None, name: str, length: int | None = None) -> Names:
    if values is None:
        return None
    names = tuple(values.to_pylist() if hasattr(values, "to_pylist") else values)
    kinds = set(map(type, names))
    if isinstance(values, str) or not all(issubclass(kind, str) for kind in kinds):
        raise TypeError(f"{name} must be a sequence of strings; write map(str, ...) around others")
    if length is not None:
        check_length(name, len(names), length)
    return names if kinds == {str} else tuple(map(str, names))


def label(kind: str, names: Names, index: int) -> str:
    """A variable or a row as a message speaks of it."""
    return f"{kind} {names[index]!r}" if names else f"{kind} {index}"


def check_variables(costs: Floats, upper_bounds: Floats, names: Names) -> None:
    if (bad := first_true(_unsupported(costs))) is not None:
        fault = f"cost {costs[bad]:g} must be {SUPPORTED_RANGE}"
        raise InvalidInputError(f"{label('variable', names, bad)}: {fault}")
    if (bad := first_true(~(upper_bounds >= 0))) is not None:
        fault = f"upper bound {upper_bounds[bad]:g} must be at least 0"
        raise InvalidInputError(f"{label('variable', names, bad)}: {fault}")
    if (name := first_repeat(names or ())) is not None:
        raise InvalidInputError(f"two variables are named {name!r}")


def row_fault(
    row_of: Integers, indices: Integers, coefficients: Floats, rhs: Floats, count: int, names: Names
) -> tuple[int, str] | None:
    """Return a row that is not valid, and why, given `count` variables with these `names`."""
    if (bad := first_true((indices < 0) | (indices >= count))) is not None:
        return int(row_of[bad]), f"index {indices[bad]} is out of range for {count} variables"
    if (bad := first_true(_unsupported(coefficients))) is not None:
        return int(row_of[bad]), f"coefficient {coefficients[bad]:g} must be {SUPPORTED_RANGE}"
    negative = np.isfinite(rhs) & (rhs < 0)
    if (bad := first_true(_unsupported(rhs) & ~negative)) is not None:
        return bad, f"rhs {rhs[bad]:g} must be negative, {SUPPORTED_RANGE}"
    keys = row_of * count
    keys += indices
    keys.sort()
    if (bad := first_true(keys[1:] == keys[:-1])) is not None:
        row, index = divmod(int(keys[bad]), count)
        return row, f"{label('variable', names, index)} is repeated"
    return None
