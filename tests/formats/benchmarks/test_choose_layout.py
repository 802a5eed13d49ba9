"""Matrix Market, graphs, and the layouts that need ``format=``."""

import io
import random
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from formats.samples import PATH, parse
from onlinecip import FormatError, InputWarning

BANNER = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("matrix", "1 1 0\n1 1 1\n0 1 1\n"),
        ("matrix", "3 3\n1,1,0\n1,1,1\n0,1,1\n"),
        ("sets", "2 1\n1 2 3\n3 2 2\n"),
        ("counted-sets", "3\n3\n1 2\n1 2 3\n2 3\n"),
        ("counted-sets", "3 3\n0 1\n0 1 2\n1 2\n"),
        ("sc1", "3 3\n1 1 2\n1 1 2 3\n1 2 3\n"),
        ("ds", "c path\np edge 3 2\ne 1 2\ne 3 2\n"),
        (None, BANNER.replace("general", "symmetric") + "3 3 5\n1 1\n2 1\n2 2\n3 2\n3 3\n"),
    ],
)
def test_one_path_in_each_layout(format, text):
    assert parse(text, format) == PATH


@pytest.mark.filterwarnings("ignore::onlinecip.InputWarning")
@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("matrix", [[[1, 0, 2.5], [0, 3, 1]], [[1, 2], [2, 0]]])
def test_what_scipy_writes(store, matrix):
    scipy.io.mmwrite(stream := io.BytesIO(), store(matrix))
    assert parse(stream.getvalue()).to_scipy().toarray().tolist() == matrix


def test_a_graph_has_weights_and_each_edge_once():
    instance = parse("p edge 3 2\nn 2 7\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", "dimacs")
    assert (instance.costs.tolist(), instance.indices.tolist()) == ([1, 7, 1], [0, 1, 1, 2])


def test_elements_keep_their_labels():
    assert parse("10 30\n20\n", "sets").constraint_names == ("10", "20", "30")
    assert parse("{oak, elm}\n{elm}\n", "sets").constraint_names == ("oak", "elm")


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        (None, BANNER + "2 2 3\n1 1\n2 2\n", "line 4: .*declares 3 entries"),
        (None, BANNER + "2 2 1\n1 0\n", "line 3: expected a column from 1 to 2"),
        (None, BANNER.replace("pattern", "complex") + "1 1 0\n", "not a real matrix"),
        (None, BANNER.replace("pattern", "real") + "1 1 1\n1 1 -2\n", "line 3: .*at least 0"),
        (None, BANNER + "16777216 1 0\n", "expected a count"),
        (None, "p td 3 2\n1 2\n", "declares 2 edges"),
        (None, "p td 3 1\n1 4\n", "line 2: expected a vertex"),
        (None, "p ds 16777216 0\n", "limit"),
        (None, "ROWS 2\nCOLS 3\n1 2\n1 1\n1 1\n", "labelled above the data"),
        ("steiner", "3 1\n1 2\n", "line 2: expected three"),
        ("matrix", "1 0\n1\n", "line 2: expected 2 zeros and ones"),
    ],
)
def test_faults(format, text, message):
    with pytest.raises(FormatError, match=message):
        parse(text, format)


def test_a_headerless_list_of_sets_never_passes_for_another_layout():
    rng, fits = random.Random(0), 0
    for _ in range(400):
        sets = [
            sorted(rng.sample(range(1, 5), rng.randint(1, 3))) for _ in range(rng.randint(3, 4))
        ]
        with pytest.raises(FormatError, match="'sets'") as caught:
            parse("".join(" ".join(map(str, each)) + "\n" for each in sets))
        fits += "to choose" in str(caught.value)
    assert fits > 2


def test_a_square_instance_may_be_listed_by_column():
    text = "4 4\n1 5 6 7\n4 1 2 3 4\n1 2\n1 3\n2 2 4\n"
    with pytest.warns(InputWarning, match="square.*by column"):
        instance = parse(text)
    with warnings.catch_warnings(action="error"):
        assert parse(text, "orlib") == instance


@pytest.mark.parametrize("header", ["5 6", "6 5", "5\n6"])
def test_a_file_that_starts_with_counts_is_not_said_to_have_no_header(header):
    points = [[0, 2], [1, 2, 4], [3, 4], [0, 3, 5], [1, 5]]
    lines = (f"\n{at}\n{len(seen)}\n{' '.join(map(str, seen))}" for at, seen in enumerate(points))
    with pytest.raises(FormatError, match=r"is detected; 'sets' would take .* may be counts"):
        parse(header + "".join(lines))
