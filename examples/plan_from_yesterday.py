"""Solve yesterday's rows offline, and take the answer as today's plan. Needs highspy.

python examples/plan_from_yesterday.py
"""

from pathlib import Path

import numpy as np
from onlinecip import OnlineCIP, read, solve_offline

demands = read(Path(__file__).parent / "data" / "edge_sites.jsonl")
rng = np.random.default_rng(0)
# Each day brings most of the same demands, in another order.
yesterday, today = (demands.select_rows(rng.permutation(200)[:180]) for _ in range(2))

plan = solve_offline(yesterday, time_limit=20).solution
for label, advice in [("no plan", None), ("yesterday's plan", plan)]:
    solver = OnlineCIP(today.costs, today.upper_bounds, plan=advice)
    solver.add_constraints(today)
    print(f"{label}: {solver.cost:g}")
print(f"hindsight: {solve_offline(today, time_limit=20).cost:g}")
