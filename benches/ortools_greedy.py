"""Time OR-Tools' offline greedy for speed.py. It cannot share a process with highspy."""

import sys
import time

import numpy as np
from ortools.set_cover.python import set_cover

arrays = np.load(sys.argv[1])
model = set_cover.SetCoverModel()
for cost, rows in zip(
    arrays["costs"].tolist(), np.split(arrays["rows"], arrays["indptr"][1:-1]), strict=True
):
    model.add_empty_subset(cost)
    for row in rows.tolist():
        model.add_element_to_last_subset(row)
model.create_sparse_row_view()

seconds = []
for _ in range(3):
    start = time.perf_counter()
    invariant = set_cover.SetCoverInvariant(model)
    set_cover.GreedySolutionGenerator(invariant).next_solution()
    seconds.append(time.perf_counter() - start)
print(min(seconds), invariant.cost())
