"""Graphs in the PACE 2019 and DIMACS formats, as vertex cover or as dominating set."""

import numpy as np

from ..._instance.instance import Floats, Instance, Integers
from .._bytes.grid import Grid
from .number_lists import max_count, require_count, set_cover, whole_numbers, words_of
from .set_cover import without_title


def read_vertex_cover(data: bytes) -> Instance:
    """A row for each edge."""
    costs, edges = _read_graph(data)
    return set_cover(np.repeat(np.arange(len(edges)), 2), edges.ravel(), len(edges), costs)


def read_dominating_set(data: bytes) -> Instance:
    """A row for each vertex with its neighbours."""
    costs, edges = _read_graph(data)
    loops = np.repeat(np.arange(len(costs)), 2).reshape(-1, 2)
    pairs = np.unique(np.concatenate((edges, edges[:, ::-1], loops)) @ [len(costs), 1])
    rows, columns = np.divmod(pairs, max(len(costs), 1))
    return set_cover(rows, columns, len(costs), costs)


def _read_graph(data: bytes) -> tuple[Floats, Integers]:
    """Return the weights, and each distinct edge as two vertices counted from 0."""
    grid = words_of(without_title(data), b"cC#%")
    header, body = grid.select(slice(1)), grid.select(slice(1, None))
    if grid.widths[0] != 4 or grid.record(0)[0].lower() != "p":
        raise grid.error(0, 'expected a header such as "p td n m" or "p edge n m"')
    most = max_count(data)
    count, n_edges = (int(whole_numbers(header, "a count", 0, most, at)[0]) for at in (2, 3))
    costs, first = np.ones(count), 0
    if body.spelled(body.column(0), {"E", "N", "V"}).any():
        is_weight = body.spelled(body.column(0), {"N", "V"})
        _weigh(costs, body.select(is_weight))
        body, first = body.select(~is_weight), 1
        body.refuse(~body.spelled(body.column(0), {"E"}), 'expected "e" and an edge, found {}')
    body.refuse(body.widths != first + 2, "expected an edge's two vertices, found {}")
    ends = [whole_numbers(body, "a vertex", 1, count, first + at) - 1 for at in (0, 1)]
    keys = np.minimum(*ends) * count + np.maximum(*ends)
    kept = np.sort(np.unique(keys, return_index=True)[1])
    # Some files list an edge in both directions, and count it once.
    if len(body) != 2 * n_edges or len(kept) != n_edges:
        require_count(body, n_edges, "edges", grid.lines[0])
    return costs, np.stack(ends, axis=1)[kept]


def _weigh(costs: Floats, lines: Grid) -> None:
    lines.refuse(lines.widths != 3, 'expected "n", a vertex and its weight, found {}')
    vertices = whole_numbers(lines, "a vertex", 1, len(costs), 1) - 1
    costs[vertices] = weights = lines.plain_values()[lines.column(2)]
    fault = "vertex {} needs one weight, which is a number"
    lines.refuse(costs[vertices] != weights, fault, lines.column(1))
