"""Matrix Market files. A row is a constraint with demand 1, and every variable costs 1."""

import re

import numpy as np

from ..._errors import FormatError
from ..._instance.columns import from_entries
from ..._instance.instance import Instance
from .._bytes.text import excerpt, line_at
from .number_lists import max_count, require_count, set_cover, whole_numbers, words_of

_BANNER = re.compile(rb"%+MatrixMarket[ \t]+(.*)", re.IGNORECASE)
_KIND = re.compile(
    r"matrix (coordinate|array) (pattern|(?:unsigned-)?integer|real|double) (general|symmetric)"
)


def read(data: bytes, variables_in: str | None, notes: list[str]) -> Instance:
    if (banner := _BANNER.search(data, 0, 2**20)) is None:
        raise FormatError('expected a first line that starts with "%%MatrixMarket"', line=1)
    line = line_at(data, banner.start())
    words = " ".join(banner[1].decode(errors="replace").lower().split())
    if not _KIND.fullmatch(words):
        message = f"{excerpt(words)} is not a real matrix, general or symmetric"
        raise FormatError(f"not a covering program: {message}", line=line)
    is_sparse, is_pattern, is_symmetric = (w in words for w in ("coordinate", "pattern", "symm"))

    grid = words_of(b"\n" * (line - 1) + data[banner.start() :], b"%#")
    header, body = grid.select(slice(1)), grid.select(slice(1, None))
    fault = "expected the numbers of rows, columns and (if sparse) entries, found {}"
    header.refuse(header.widths != 2 + is_sparse, fault)
    counts = whole_numbers(header, "a count", 0, max_count(data))
    n_rows, n_columns, *declared = counts.tolist()
    if is_symmetric and n_rows != n_columns:
        raise header.error(0, "a symmetric matrix must be square")
    if is_sparse:
        fault = "expected a row, a column and (unless a pattern) a value, found {}"
        body.refuse(body.widths != 3 - is_pattern, fault)
        require_count(body, declared[0], "entries", header.lines[0])
        rows = whole_numbers(body, "a row", 1, n_rows, 0) - 1
        columns = whole_numbers(body, "a column", 1, n_columns, 1) - 1
    else:
        body.refuse(body.widths != 1, "expected one value, found {}")
        size = n_rows * (n_rows + 1) // 2 if is_symmetric else n_rows * n_columns
        require_count(body, size, "entries", header.lines[0])
        columns, rows = np.triu_indices(n_rows) if is_symmetric else divmod(np.arange(size), n_rows)
    ids = body.column(body.widths - 1)
    values = np.ones(len(body)) if is_pattern else body.plain_values()[ids]
    body.refuse(~(values >= 0), "expected a coefficient of at least 0, found {}", ids)

    if is_symmetric:
        mirrored = rows != columns
        rows, columns = np.append(rows, columns[mirrored]), np.append(columns, rows[mirrored])
        values = np.append(values, values[mirrored])
    if variables_in == "rows":
        rows, columns, n_rows, n_columns = columns, rows, n_columns, n_rows
    rows, columns, values = (each[values != 0] for each in (rows, columns, values))
    if (values == 1).all():
        return set_cover(rows, columns, n_rows, np.ones(n_columns))
    notes.append("the matrix's values are read as coefficients, with every demand and cost 1")
    # Repeated entries add up, as in SciPy.
    keys, inverse = np.unique(rows * n_columns + columns, return_inverse=True)
    entries = keys // n_columns, keys % n_columns, np.bincount(inverse, values).astype(np.float64)
    return from_entries(np.ones(n_columns), None, *entries, np.ones(n_rows), index_base=1)
