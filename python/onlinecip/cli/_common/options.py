"""Options that several commands share."""

import argparse
import math
import os
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ..._errors import InvalidInputError
from ..._extras import import_extra
from ..._instance.instance import Instance
from ..._instance.times import span
from ...formats import FORMATS, read
from ...formats._tables.cells.roles import ROLES, Roles
from ...formats._tables.leasing.dates import ORDERS
from ...formats._tables.leasing.settings import REPEATS, LeaseRoles
from .exit_codes import CommandError
from .progress import Progress

_OTHER_SPREADSHEETS = (".xls", ".xlsm", ".xlsb", ".ods")


def add_instance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", help="an instance file, compressed or not; - is standard input")
    group = parser.add_argument_group("reading the instance")
    group.add_argument(
        "--format",
        choices=FORMATS,
        type=str.lower,
        metavar="FORMAT",
        help=f"one of {', '.join(FORMATS)} (default: detected)",
    )
    add_encoding(group)
    group.add_argument("--variables", metavar="FILE", help="a second table, of costs and bounds")
    add_column(group, ROLES, "constraint=day,hour")
    group.add_argument(
        "--variables-in",
        choices=("rows", "columns"),
        help="where a wide table or a matrix has its variables",
    )
    group.add_argument(
        "--split", type=_separator, metavar="SEPARATOR", help="for cells that hold a list of names"
    )
    group.add_argument(
        "--literal-names",
        action="store_true",
        help="accept names that look like a missing value (NA), a list, or one another",
    )
    group.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook")
    group = parser.add_argument_group(
        "reading usage over time", f"--column then has the roles {', '.join(LeaseRoles.names)}."
    )
    group.add_argument(
        "--offers", metavar="FILE", help="a price list; the instance is then a table of usage"
    )
    add_usage_options(group)


def add_usage_options(group: "argparse._ActionsContainer") -> None:
    add = group.add_argument
    add("--zone", metavar="NAME", help="of the times that name none, such as Europe/Berlin")
    add("--dates", choices=ORDERS, type=str.lower, help="the order of day, month and year")
    add("--step", type=term, metavar="TERM", help="how long a reading holds; its highest counts")
    add("--repeats", choices=REPEATS, type=str.lower, help="for lines of one time and resource")


def add_column(group: "argparse._ActionsContainer", roles: Iterable[str], example: str) -> None:
    group.add_argument(
        "--column",
        type=_role_and_header,
        action="append",
        metavar="ROLE=HEADER",
        help=f"give a table's column one of the roles {', '.join(roles)}; "
        f"several columns for one name are joined, as in {example}",
    )


def _role_and_header(text: str) -> tuple[str, str]:
    role, equals, header = text.partition("=")
    for roles in (Roles, LeaseRoles) if equals else ():
        with suppress(InvalidInputError):
            roles({role: header})
            return role, header
    raise argparse.ArgumentTypeError(
        f"{text!r} is not ROLE=HEADER, with one of the roles {', '.join(ROLES)}; "
        f"or with --offers, {', '.join(LeaseRoles.names)}"
    )


def _separator(text: str) -> str:
    return {"\\n": "\n", "\\t": "\t"}.get(text, text)


def add_encoding(group: "argparse._ActionsContainer") -> None:
    group.add_argument("--encoding", metavar="NAME", help="for text in a code page, such as cp1252")


def add_owned(group: "argparse._ActionsContainer") -> None:
    group.add_argument("--owned", metavar="FILE", help="a solution file of units that cost nothing")


def add_json(group: "argparse._ActionsContainer") -> None:
    group.add_argument("--json", action="store_true", help="print the result as a line of JSON")


def table_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of ``read`` that every command has flags for."""
    columns: dict[str, list[str]] = {}
    for role, header in arguments.column or ():
        columns.setdefault(role, []).append(header)
    names = "encoding", "offers", "zone", "dates", "step", "repeats"
    return {"columns": columns or None, **{name: getattr(arguments, name) for name in names}}


def read_instance(arguments: argparse.Namespace, path: str | None = None) -> Instance:
    """Read the command's instance, or another one at `path` with the same reading options."""
    with Progress("reading"):
        return read(
            arguments.instance if path is None else path,
            arguments.format,
            variables=arguments.variables,
            variables_in=arguments.variables_in,
            split=arguments.split,
            literal_names=arguments.literal_names,
            sheet=arguments.sheet,
            **table_options(arguments),
        )


def title(arguments: argparse.Namespace) -> str | None:
    return None if arguments.instance == "-" else os.path.basename(arguments.instance)


def term(text: str) -> float | str:
    value: float | str = text
    with suppress(ValueError):
        value = float(text)
    try:
        span(value, "the term")
    except InvalidInputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return value


def seed(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**64):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2**64 - 1")
    return int(text)


def positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")


def check_files(
    arguments: argparse.Namespace, outputs: list[str | None], *others: str | None
) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    inputs = [arguments.instance, arguments.variables, arguments.offers, *others]
    if inputs.count("-") > 1:
        raise CommandError("only one input can come from standard input")
    if outputs.count("-") > 1:
        raise CommandError("only one output can go to standard output")
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in outputs:
        if path is None or path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
            continue
        target = os.path.realpath(path)
        if target in taken:
            raise CommandError(f"{path} is named twice, and would be overwritten")
        if path.lower().endswith(_OTHER_SPREADSHEETS):
            raise CommandError(f"{path} cannot be written: the one kind of workbook is .xlsx")
        if path.lower().endswith(".xlsx"):
            import_extra("openpyxl", "writing .xlsx files")
        os.stat(os.path.dirname(path) or ".")
        taken.add(target)
