"""What ``solve`` is told beforehand: a forecast, a plan, or rows that arrive together."""

import argparse
from typing import Any

from ..._instance.instance import Instance
from ..._solvers.forecast import periods
from ..._solvers.plans import TRUSTS
from . import answer_files, options
from .exit_codes import CommandError

_KINDS = {"forecast": "forecast", "plan": "plan", "batch": "batches"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what is known beforehand, for the guarded policy").add_argument
    add(
        "--forecast",
        action="append",
        metavar="FILE",
        help="a period with rows like the ones to come; repeat it for more, the oldest first",
    )
    add("--plan", metavar="FILE", help="a solution file to take as advice")
    add("--trust", choices=TRUSTS, type=str.lower, help="for the plan (default: earned)")
    add("--batch", type=_rows, metavar="N", help="let N rows arrive, and be decided, together")


def _rows(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of rows, from 1")
    return int(text)


def check(arguments: argparse.Namespace, policies: list[str]) -> None:
    for option in *_KINDS, "cycle", "caution":
        if getattr(arguments, option) is not None and "guarded" not in policies:
            raise CommandError(f"only the guarded policy takes a --{option}")
    if arguments.plan and arguments.forecast:
        raise CommandError("give a --plan or a --forecast, not both")
    check_trust(arguments)
    if arguments.forecast and "-" in (arguments.variables, arguments.offers):
        raise CommandError("a --forecast reads the second table again, so that must be a file")


def check_trust(arguments: argparse.Namespace) -> None:
    agrees_with_forecast = arguments.forecast and arguments.trust == "full"
    if arguments.trust and not (arguments.plan or agrees_with_forecast):
        raise CommandError("--trust needs a --plan; a forecast is always trusted fully")


def read(arguments: argparse.Namespace, instance: Instance) -> dict[str, Any]:
    """Return the advice as ``plot_costs`` takes it."""
    advice: dict[str, Any] = {"batch": arguments.batch} if arguments.batch else {}
    if arguments.plan:
        advice["plan"] = answer_files.read_solution(arguments.plan, instance, arguments.encoding)
        advice["trust"] = arguments.trust or "earned"
    elif arguments.forecast:
        past = [options.read_instance(arguments, path) for path in arguments.forecast]
        advice["forecast"] = periods.for_instance(past, instance)
    return advice


def describe(arguments: argparse.Namespace) -> str:
    return " and ".join(name for option, name in _KINDS.items() if getattr(arguments, option))
