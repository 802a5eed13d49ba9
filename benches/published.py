"""A folder of published instances, with a `best_known.csv` of `name` and `best_known` columns."""

import csv
from pathlib import Path

from onlinecip import Instance, read

#: Instances small enough to solve again at every unmet row.
SMALL = ["scp41", "scpa1", "aa03", "capacity1"]


def load(folder: Path) -> dict[str, tuple[Instance, float]]:
    """Return each listed instance with its best known offline cost."""
    with (folder / "best_known.csv").open(newline="") as file:
        best = {line["name"]: float(line["best_known"]) for line in csv.DictReader(file)}
    return {name: (read(next(folder.glob(f"{name}.*"))), cost) for name, cost in best.items()}


def table(header: list[str], lines: list[list[object]]) -> None:
    """Print a Markdown table."""
    print()
    for cells in [header, ["---"] * len(header), *lines]:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
