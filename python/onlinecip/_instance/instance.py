"""A whole covering program held in arrays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InvalidInputError
from .._extras import import_extra
from .._limits import MAX_AMOUNT
from . import arrays, checks, labelled, lease_fields, sources, sparse
from .arrays import Bounds, Floats, Integers, Values, first_true
from .checks import SUPPORTED_RANGE, first_repeat, is_supported
from .shortfall import short_rows
from .times import Kind, Lease, Time, as_leases, as_moment, as_moments, as_span

if TYPE_CHECKING:
    from scipy.sparse import csr_array

__all__ = [
    "SUPPORTED_RANGE",
    "Floats",
    "Instance",
    "Integers",
    "Row",
    "first_repeat",
    "first_true",
    "is_supported",
]


class Row(NamedTuple):
    """One constraint, in the order of the arguments of ``add_constraint``."""

    indices: Integers
    coefficients: Floats
    rhs: float


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Instance:
    """Minimise ``costs @ x`` over integers ``0 <= x <= upper_bounds`` with ``A @ x >= rhs``.

    An instance is immutable: it copies its arguments into read-only arrays, which are the
    attributes of the same names. Iteration yields each `Row` in order of arrival. Two instances
    are equal if their numbers and names are; the order within a row and `index_base` do not count.

    Parameters
    ----------
    costs
        One a variable.
    upper_bounds
        A scalar or one a variable, rounded down. ``None`` and ``inf`` mean unbounded.
    indptr, indices, coefficients
        ``A`` in CSR form, 0-based. ``coefficients=None`` means ones.
    rhs
        A scalar or one a row.
    variable_names, constraint_names
        One string each. Those of the variables must differ.
    index_base
        The number, 0 or 1, that the source file gives to its first variable.
    terms
        How long a unit lasts: one for all, one a variable, or a mapping. A term is a number, a
        ``timedelta``, text such as ``"8h"``, or ``None`` for good. The attribute is a tuple of
        floats, timedeltas and ``None``, or ``None`` if no variable has a term.
    times
        When each row must be met: numbers or datetimes that never decrease. The attribute is an
        array of floats, of ``datetime64``, or of datetimes in UTC.
    leases
        Each `Lease` that is already held at the first row, keyed by index or name. Its units are
        free, and count towards the upper bound.
    end
        When the last row's step is over. By default the last time plus the median step.

    Raises
    ------
    InvalidInputError
        If lengths disagree, a number is outside the supported range, or an index is out of
        range or repeated in a row, or times decrease or do not go with the terms.
    TypeError
        If an argument is of the wrong type.
    """

    costs: Floats
    upper_bounds: Floats
    indptr: Integers
    indices: Integers
    coefficients: Floats
    rhs: Floats
    variable_names: tuple[str, ...] | None
    constraint_names: tuple[str, ...] | None
    index_base: int
    _: KW_ONLY
    terms: tuple[Any, ...] | None = None
    times: NDArray[Any] | None = None
    leases: tuple[Lease, ...] = ()
    end: Any = None

    # The same in ticks. These defaults stand for an instance without time.
    _term_ticks: ClassVar[Floats | None] = None
    _dated: ClassVar[bool | None] = None
    _time_ticks: ClassVar[Floats | None] = None
    _time_kind: ClassVar[Kind | None] = None
    _held: ClassVar[lease_fields.Leases] = lease_fields.NO_LEASES
    _end_ticks: ClassVar[float | None] = None

    def __init__(
        self,
        costs: Values,
        upper_bounds: Bounds,
        indptr: ArrayLike,
        indices: ArrayLike,
        coefficients: ArrayLike | None,
        rhs: Values,
        *,
        variable_names: Iterable[str] | None = None,
        constraint_names: Iterable[str] | None = None,
        index_base: int = 0,
        terms: Any = None,
        times: Any = None,
        leases: Iterable[Lease] = (),
        end: Time | None = None,
    ) -> None:
        indptr = arrays.integers(indptr, "indptr", arrays.MAX_ENTRIES)
        indices = arrays.integers(indices, "indices", arrays.MAX_ENTRIES)
        sparse.check_indptr(indptr, len(indices))
        if index_base not in (0, 1):
            raise InvalidInputError(f"index_base must be 0 or 1, not {index_base!r}")
        n_rows = len(indptr) - 1
        names = checks.as_names(variable_names, "variable_names")
        row_names = checks.as_names(constraint_names, "constraint_names", n_rows)
        costs, bounds = sources.variables(costs, upper_bounds, names)
        coefficients = 1.0 if coefficients is None else coefficients
        rhs = labelled.aligned(rhs, "rhs", n_rows, row_names)
        self._assign(
            costs.copy(),
            np.floor(bounds, out=bounds.copy(), where=bounds > 0),
            indptr.copy(),
            indices.copy(),
            arrays.one_each(coefficients, "coefficients", len(indices)).copy(),
            arrays.one_each(rhs, "rhs", n_rows).copy(),
            names or None,
            row_names or None,
            int(index_base),
        )
        self._check()
        self._set_timing(terms, times, leases, end)

    @classmethod
    def from_scipy(
        cls,
        A: Any,
        costs: Values,
        rhs: Values = 1.0,
        upper_bounds: Bounds = None,
        *,
        variable_names: Iterable[str] | None = None,
        constraint_names: Iterable[str] | None = None,
        terms: Any = None,
        times: Any = None,
        leases: Iterable[Lease] = (),
        end: Time | None = None,
    ) -> Self:
        """Build an instance from a matrix, or any other rows that ``add_constraints`` takes.

        Duplicate entries add up, and in a boolean matrix stay true. `costs` may be a scalar.

        Raises
        ------
        InvalidInputError, TypeError
            As the constructor does, or if `A` is not a real matrix with a column for each cost.
        """
        names = checks.as_names(variable_names, "variable_names")
        row_names = checks.as_names(constraint_names, "constraint_names")
        arguments = sources.of_matrix(A, costs, rhs, upper_bounds, names, row_names)
        instance = cls(*arguments, variable_names=names, constraint_names=row_names)
        return instance._set_timing(terms, times, leases, end)

    @classmethod
    def from_sets(
        cls,
        sets: Mapping[Any, Iterable[Hashable]] | Iterable[Iterable[Hashable]],
        costs: Values = 1.0,
        rhs: Values = 1.0,
        upper_bounds: Bounds = 1,
        *,
        elements: Iterable[Hashable] | None = None,
    ) -> Self:
        """Build a set cover: a variable for each set, and a row for each element.

        Parameters
        ----------
        sets
            ``{name: elements}``, or a list of sets. ``{element: coefficient}`` may stand for a set.
        costs, upper_bounds
            One for all the sets, one for each, or a mapping by name.
        rhs
            How often to cover: one for all the elements, one for each, or a mapping by element.
        elements
            Those to cover, in order of arrival. By default all that are in a set, sorted.

        Raises
        ------
        InvalidInputError, TypeError
            As the constructor does, or if a mapping lacks a cost or a demand.
        """
        arguments, names, row_names = sources.of_sets(sets, costs, rhs, upper_bounds, elements)
        return cls(*arguments, variable_names=names, constraint_names=row_names)

    def to_scipy(self) -> csr_array[np.float64]:
        """Return a copy of the constraint matrix.

        Raises
        ------
        ImportError
            If SciPy is not installed.
        """
        matrix = import_extra("scipy.sparse", "Instance.to_scipy").csr_array(
            (self.coefficients, self.indices, self.indptr),
            shape=(self.n_constraints, self.n_variables),
            copy=True,
        )
        return cast("csr_array[np.float64]", matrix)

    @property
    def n_variables(self) -> int:
        """The number of variables."""
        return len(self.costs)

    @property
    def n_constraints(self) -> int:
        """The number of rows."""
        return len(self.rhs)

    def unmeetable(self) -> Integers:
        """Return the positions of the rows that stay short with every variable at its bound."""
        return short_rows(self, np.minimum(self.upper_bounds, MAX_AMOUNT))[0]

    def select_rows(self, rows: slice | ArrayLike) -> Self:
        """Return an instance with these rows, in time proportional to their size.

        Parameters
        ----------
        rows
            A slice, or positions in any order. Negative positions count from the end.

        Raises
        ------
        InvalidInputError
            If a position is out of range or not whole, or the rows' times would decrease.
        TypeError
            If `rows` holds anything but numbers.
        """
        if isinstance(rows, slice):
            chosen = np.arange(*rows.indices(len(self)), dtype=np.int64)
        else:
            chosen = arrays.integers(rows, "rows", arrays.MAX_ENTRIES).copy()
            if (bad := first_true((chosen < -len(self)) | (chosen >= len(self)))) is not None:
                raise InvalidInputError(f"row {chosen[bad]} is out of range for {len(self)} rows")
            chosen[chosen < 0] += len(self)
        starts = self.indptr[chosen]
        lengths = self.indptr[chosen + 1] - starts
        indptr = np.concatenate(([0], np.cumsum(lengths)))
        entries = np.repeat(starts - indptr[:-1], lengths) + np.arange(indptr[-1])
        names = self.constraint_names
        part = self._unchecked(
            self.costs,
            self.upper_bounds,
            indptr,
            self.indices[entries],
            self.coefficients[entries],
            self.rhs[chosen],
            self.variable_names,
            tuple(names[row] for row in chosen.tolist()) if names and len(chosen) else None,
            self.index_base,
        )
        if self._is_timed():
            part._set(terms=self.terms, _term_ticks=self._term_ticks, _dated=self._dated)
            part._set(leases=self.leases, _held=self._held, _time_kind=self._time_kind)
        if self._time_ticks is not None and self._time_kind and len(chosen):
            ticks = self._time_ticks[chosen]
            lease_fields.check_order(ticks, self._time_kind)
            end = lease_fields.end_of_part(
                ticks[-1], self._time_ticks, cast("float", self._end_ticks)
            )
            part._set_times(ticks, self._time_kind, end)
        return part

    def __len__(self) -> int:
        return len(self.rhs)

    def __iter__(self) -> Iterator[Row]:
        for (start, end), rhs in zip(pairwise(self.indptr.data), self.rhs.data, strict=True):
            yield Row(self.indices[start:end], self.coefficients[start:end], rhs)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return (
            self.variable_names == other.variable_names
            and self.constraint_names == other.constraint_names
            and (self.terms, self.end) == (other.terms, other.end)
            and Counter(self.leases) == Counter(other.leases)
            and all(map(np.array_equal, self._canonical_arrays(), other._canonical_arrays()))
        )

    def __repr__(self) -> str:
        parts = [
            f"{self.n_variables:,} variables{' with terms' if self.terms else ''}",
            f"{self.n_constraints:,} constraints",
            f"{len(self.indices):,} entries",
        ]
        if self._time_ticks is not None and self._time_kind:
            parts.append(f"from {as_moment(self._time_ticks[0], self._time_kind)} to {self.end}")
        if self.leases:
            parts.append(f"{len(self.leases):,} held leases")
        return f"<Instance: {', '.join(parts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        values = tuple(getattr(self, name) for name in _UNTIMED_FIELDS)
        if not self._is_timed():
            return self._unchecked, values
        return (
            self._unchecked,
            values,
            (self.terms, self.times, [*map(tuple, self.leases)], self.end),
        )

    def __setstate__(self, state: tuple[Any, Any, Any, Any]) -> None:
        self._set_timing(*state)

    @classmethod
    def _unchecked(cls, *values: Any) -> Self:
        """Adopt a valid value for each untimed field, uncopied. Stored pickles call this."""
        instance = object.__new__(cls)
        instance._assign(*values)
        return instance

    def _with_timing(
        self, terms: Any = None, times: Any = None, leases: Any = (), end: Any = None
    ) -> Self:
        """Return an instance that shares this one's arrays, and has only this timing."""
        bare = self._unchecked(*(getattr(self, name) for name in _UNTIMED_FIELDS))
        return bare._set_timing(terms, times, leases, end)

    def _is_timed(self) -> bool:
        return bool(self.terms or self.leases) or self.times is not None

    def _assign(self, *values: Any) -> None:
        self._set(**dict(zip(_UNTIMED_FIELDS, values, strict=True)))

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def _set_timing(self, terms: Any, times: Any, leases: Any, end: Any) -> Self:
        if times is None and end is not None and len(self):
            raise InvalidInputError("end means nothing without times")
        count, names = self.n_variables, self.variable_names
        terms, dated = lease_fields.term_ticks(terms, count, names)
        times, kind = lease_fields.time_ticks(times, len(self))
        held, kind = lease_fields.lease_arrays(() if leases is None else leases, count, names, kind)
        lease_fields.check_terms(terms, dated, times, kind)
        lease_fields.check_held(held, times, self.upper_bounds, names)
        if terms is not None:
            public = {ticks: as_span(ticks, dated) for ticks in np.unique(terms).tolist()}
            self._set(terms=tuple(map(public.get, terms.tolist())), _term_ticks=terms, _dated=dated)
        if times is not None and kind:
            self._set_times(times, kind, lease_fields.end_ticks(end, times, kind, terms))
        if len(held.indices):
            leases = as_leases(held.indices.tolist(), *held[1:], kind or "number")
            self._set(leases=tuple(leases), _held=held, _time_kind=kind)
        return self

    def _set_times(self, ticks: Floats, kind: Kind, end: float) -> None:
        self._set(times=as_moments(ticks, kind), _time_ticks=ticks, _time_kind=kind)
        self._set(end=as_moment(end, kind), _end_ticks=end)

    def _entry_rows(self) -> Integers:
        return np.repeat(np.arange(len(self), dtype=np.int64), np.diff(self.indptr))

    def _canonical_arrays(self) -> Iterator[NDArray[Any]]:
        yield from (self.costs, self.upper_bounds, self.rhs, self.indptr)
        yield np.zeros(0) if self._time_ticks is None else self._time_ticks
        order = np.argsort(self._entry_rows() * self.n_variables + self.indices, kind="stable")
        yield from (self.indices[order], self.coefficients[order])

    def _variable_label(self, index: int) -> str:
        return checks.label("variable", self.variable_names, index)

    def _row_label(self, row: int) -> str:
        label = checks.label("row", self.constraint_names, row)
        if self._time_ticks is None or self._time_kind is None:
            return label
        return f"{label} at {as_moment(self._time_ticks[row], self._time_kind)}"

    def _check(self) -> None:
        checks.check_variables(self.costs, self.upper_bounds, self.variable_names)
        entries = self._entry_rows(), self.indices, self.coefficients
        if fault := checks.row_fault(*entries, self.rhs, self.n_variables, self.variable_names):
            row, cause = fault
            raise InvalidInputError(f"{self._row_label(row)}: {cause}", row)


_UNTIMED_FIELDS = [field.name for field in fields(Instance)][:9]
