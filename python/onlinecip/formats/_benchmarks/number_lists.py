"""Set-cover formats that are lines of numbers, and that only ``format=`` can tell apart."""

import numpy as np

from ..._errors import FormatError
from ..._instance.columns import from_entries
from ..._instance.instance import Floats, Instance, Integers, first_true
from ..._limits import MAX_VARIABLES
from .._bytes.grid import Form, Grid, first_mentions, split_words
from .._bytes.text import decode, excerpt

# A few bytes can declare vertices that are never listed, and each takes time and memory.
MAX_UNLISTED = 2**21


def max_count(data: bytes) -> int:
    """Return the most rows or columns that a header in `data` may declare."""
    return min(MAX_VARIABLES, MAX_UNLISTED + len(data))


def words_of(data: bytes, comments: bytes = b"#") -> Grid:
    if not len(grid := split_words(data, comments)):
        raise FormatError("the file holds only comments")
    return grid


def record_of_cell(grid: Grid) -> Integers:
    return np.repeat(np.arange(len(grid)), grid.widths)


def whole_numbers(
    grid: Grid, noun: str, low: int, high: int, position: int | None = None
) -> Integers:
    """Return all the cells, or those at one position, which must be from `low` to `high`."""
    ids = grid.flat() if position is None else grid.column(position)
    values = np.where(grid.forms == Form.AMBIGUOUS_POINT, np.nan, grid.plain_values())[ids]
    valid = (values >= low) & (values <= high) & (np.floor(values) == values)
    if (bad := first_true(~valid)) is not None:
        record = record_of_cell(grid)[bad] if position is None else bad
        found = excerpt(grid.cells[ids[bad]])
        raise grid.error(record, f"expected {noun} from {low} to {high}, found {found}")
    return values.astype(np.int64)


def require_count(body: Grid, count: int, nouns: str, header_line: int) -> None:
    if len(body) != count:
        line = body.lines[min(count, len(body) - 1)] if len(body) else header_line
        fault = f"the header declares {count} {nouns}, but the file has {len(body)}"
        raise FormatError(f"{fault}: it is truncated, or the count is wrong", line=int(line))


def set_cover(
    rows: Integers,
    columns: Integers,
    n_rows: int,
    costs: Floats,
    names: tuple[str, ...] | None = None,
) -> Instance:
    """Build an instance of binary variables, numbered from 1. A repeated entry counts once."""
    kept = np.sort(np.unique(rows * len(costs) + columns, return_index=True)[1])
    entries = rows[kept], columns[kept], np.ones(len(kept))
    return from_entries(costs, 1, *entries, np.ones(n_rows), constraint_names=names, index_base=1)


def _counted_body(data: bytes) -> tuple[int, int, Grid]:
    """Return two counts, from one line or two, and the lines below them."""
    grid = words_of(data)
    top = 1 if grid.widths[0] > 1 else 2
    if grid.widths[:top].sum() != 2:
        raise grid.error(0, "expected a header of two counts")
    first, second = whole_numbers(grid.select(slice(top)), "a count", 0, max_count(data)).tolist()
    return first, second, grid.select(slice(top, None))


def read_steiner(data: bytes) -> Instance:
    """The number of variables and of rows, then the three variables of each row."""
    n_columns, n_rows, body = _counted_body(data)
    body.refuse(body.widths != 3, "expected three variables, found {}")
    require_count(body, n_rows, "triples", 1)
    columns = whole_numbers(body, "a variable", 1, n_columns) - 1
    return set_cover(record_of_cell(body), columns, n_rows, np.ones(n_columns))


def read_counted_sets(data: bytes) -> Instance:
    """The number of elements and of sets, then the elements of each set."""
    n_rows, n_columns, body = _counted_body(data)
    require_count(body, n_columns, "sets", 1)
    first = 0 if (body.values[body.flat()] == 0).any() else 1
    rows = whole_numbers(body, "an element", first, n_rows - 1 + first) - first
    return set_cover(rows, record_of_cell(body), n_rows, np.ones(n_columns))


def read_sets(data: bytes) -> Instance:
    """One set a line. The elements are whatever is listed: in order if they are all numbers."""
    grid = words_of(_spaced(data))
    ids = grid.flat()
    if any("\ufffd" in cell for cell in grid.cells):
        decode(data)
    if any(cell.endswith((":", "=")) for cell in grid.texts(grid.distinct(ids))):
        raise FormatError("a line may hold only a set's elements, and not its name: use a table")
    if (grid.forms[ids] == Form.UNMARKED).all() and np.abs(grid.values[ids]).max() < 2**53:
        _, firsts, rows = np.unique(grid.values[ids], return_index=True, return_inverse=True)
    else:
        rows, firsts = first_mentions(ids, len(grid.cells))
    names = tuple(grid.texts(ids[firsts]))
    told = None if names == tuple(map(str, range(1, len(names) + 1))) else names
    return set_cover(rows, record_of_cell(grid), len(names), np.ones(len(grid)), told)


def read_matrix(data: bytes, variables_in: str | None = None) -> Instance:
    """Zeros and ones, a line for each constraint unless `variables_in` is "rows"."""
    grid = words_of(_spaced(data))
    if len(grid) > 1 and grid.record(0) == [str(len(grid) - 1), str(grid.widths[1])] != ["1", "1"]:
        grid = grid.select(slice(1, None))  # a header that gives the shape
    refuse_totals(grid)
    width = int(grid.widths[0])
    grid.refuse(grid.widths != width, f"expected {width} zeros and ones, as above, found {{}}")
    matrix = whole_numbers(grid, "an entry", 0, 1).reshape(len(grid), width)
    matrix = matrix.T if variables_in == "rows" else matrix
    rows, columns = np.nonzero(matrix)
    return set_cover(rows, columns, len(matrix), np.ones(matrix.shape[1]))


def refuse_totals(grid: Grid) -> None:
    """Refuse a matrix whose last line, or last number of each line, sums zeros and ones."""
    if len(grid) < 3 or grid.widths[0] < 3 or (grid.widths[:-1] != grid.widths[0]).any():
        return
    top = grid.values[grid.select(slice(-1)).flat()].reshape(len(grid) - 1, -1)
    core, last = top[:, :-1], grid.values[grid.select(slice(-1, None)).flat()]
    sums = (core.sum(axis=1), top[:, -1]), (core.sum(axis=0), last[: core.shape[1]])
    is_matrix = np.isin(core, (0, 1)).all() and max(top.max(), last.max()) > 1
    if is_matrix and any(np.array_equal(*pair) for pair in sums):
        raise FormatError("the 0/1 matrix ends in totals: remove them, and pass format='matrix'")


def _spaced(data: bytes) -> bytes:
    return data.translate(bytes.maketrans(b",;[]{}", b"      "))
