"""A command's result, for people or as JSON."""

import json
from collections.abc import Mapping
from typing import TextIO

_LABELS = {
    "seconds_per_row": "time per row",
    "greedy_cost": "cost of greedy",
    "offline_cost": "cost in hindsight",
    "offline_proven": "hindsight is optimal",
    "offline_ratio": "cost / hindsight",
    "certified_ratio": "cost / optimum, at most",
    "ratio": "cost / optimum, at most",
    "proven": "optimal",
}


def report(fields: Mapping[str, object], as_json: bool, file: TextIO | None = None) -> None:
    if as_json:
        print(json.dumps(fields), file=file)
        return
    labels = {name: _LABELS.get(name, name.replace("_", " ")) for name in fields}
    width = max(map(len, labels.values()))
    for name, value in fields.items():
        print(f"{labels[name]:<{width}}  {_text(name, value)}", file=file)


def _text(name: str, value: object) -> str:
    if value is None:
        return "n/a"
    if name.endswith("proven"):
        return "yes" if value else "not proven"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return " to ".join(dict.fromkeys(_text(name, end) for end in value))
    if not isinstance(value, float):
        return str(value)
    if name == "seconds_per_row":
        return f"{value * 1e6:.3g} us"
    return f"{value:.3f}" if name.endswith("ratio") else f"{value:.10g}"


def ratio(cost: float, bound: float) -> float | None:
    return cost / bound if bound > 0 else None if cost > 0 else 1.0
