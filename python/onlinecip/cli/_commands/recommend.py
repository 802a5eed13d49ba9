"""``onlinecip recommend``."""

import argparse
from typing import Any

from ..._errors import warn_of_input
from ..._instance.instance import Instance
from ..._instance.times import DAY
from ..._solvers.online import OnlineCIP
from ...formats._lines.moments import time_json
from .._common import options
from .._common.exit_codes import CommandError, Exit
from .._common.labels import naming
from .._common.progress import Progress
from .._common.report import moment_text, money, print_table, report
from .._leasing import accounts, adviser_options

HELP = """say what to commit to now, given past usage and the leases already held

"Now" is the end of the usage. What is held stands in the offers' columns held and until.

example:
  onlinecip recommend usage.csv --offers offers.csv"""

_TOTALS = ("cost", "saving", "at_risk")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    adviser_options.add_arguments(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    history = options.read_instance(arguments)
    if history.times is None or not history.terms:
        raise CommandError(
            "recommend needs usage over time, and --offers that have terms", Exit.BAD_INPUT
        )
    if beyond := len(history.unmeetable()):
        warn_of_input(
            f"{beyond:,} of the rows exceed the offers' limits, so savings are overstated"
        )
    with Progress("weighing the offers"), naming(history):
        solver = OnlineCIP.from_instance(
            history, forecast=history, **adviser_options.given(arguments, history)
        )
        solver.advance(history.end)
        lines = [_line(history, *each) for each in solver.recommend()]
    held = [
        {**accounts.describe_offer(history, index), "held": amount, "until": end}
        for index, amount, _, end in history.leases
        if end is None or end > history.end
    ]
    totals = {name: sum((line[name] for line in lines), 0.0) for name in _TOTALS}
    if arguments.json:
        held = [{**each, "until": time_json(each["until"])} for each in held]
        report({"now": time_json(history.end), **totals, "buy": lines, "held": held}, True)
        return
    shown = {"as of": moment_text(history.end)}
    if lines:
        stop = "tomorrow" if history._dated else "after one step"
        shown["commit to"] = money(totals["cost"])
        shown["expected saving"] = money(totals["saving"])
        shown[f"lost if demand stops {stop}"] = money(totals["at_risk"])
    else:
        shown["commit to"] = "nothing: past use justifies no further lease"
    report(shown, False)
    print_table(lines)
    print_table(held)


def _line(
    history: Instance, index: int, amount: int, cost: float, use: float, saving: float
) -> dict[str, Any]:
    """At risk is the part of the price that is for the time after the next day."""
    assert history.times is not None
    grace = DAY if history._dated else history.end - history.times[-1]
    at_risk = cost * max(0.0, 1 - float(grace / accounts.term_ticks(history)[index]))
    numbers = {"buy": amount, "cost": cost, "use": use, "saving": saving, "at_risk": at_risk}
    return {**accounts.describe_offer(history, index), **numbers}
