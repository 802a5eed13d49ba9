"""How near `solve_offline` comes to the known costs of leasing on real demand, and how soon.

    python benches/hindsight.py FOLDER [FAMILY ...]

`leases.py` describes FOLDER. HiGHS is not used.
"""

import sys
import time
from pathlib import Path

import pandas as pd
from onlinecip import Instance, check_certificate, solve_offline
from published import table

from leases import load


def measure(folder: Path, family: str, name: str, known: float) -> tuple[float, float, float]:
    """The cost over the known one and over the certified bound, and the seconds taken."""
    case = load(folder, family, name)
    timing = {"terms": case.terms, "times": case.times, "end": case.times[-1] + 1}
    instance = Instance.from_scipy(case.matrix, case.prices, case.rhs, **timing)
    start = time.perf_counter()
    result = solve_offline(instance, method="search")
    seconds = time.perf_counter() - start
    assert result.certificate is not None
    bound = check_certificate(result.certificate, instance)
    return result.cost / known, result.cost / bound, seconds


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder, families, lines = Path(sys.argv[1]), sys.argv[2:], []
    for family, cases in pd.read_csv(folder / "hindsight.csv").groupby("family"):
        if family in families or not families:
            figures = [measure(folder, *case) for case in cases.itertuples(index=False)]
            cost, gap, seconds = map(max, zip(*figures, strict=True))
            lines.append([str(family), f"{cost:.4f}", f"{gap:.4f}", f"{seconds:.1f}"])
    table(["worst case of", "over known", "over bound", "seconds"], lines)


if __name__ == "__main__":
    main()
