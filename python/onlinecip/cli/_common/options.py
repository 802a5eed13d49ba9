"""Options that several commands share."""

import argparse
import math
import os
from collections.abc import Iterable

from ..._errors import InvalidInputError
from ..._extras import import_extra
from ..._instance.instance import Instance
from ...formats import FORMATS, read
from ...formats._tables.cells.roles import ROLES, Roles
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
    group.add_argument(
        "--column",
        type=_role_and_header,
        action="append",
        metavar="ROLE=HEADER",
        help=f"give a table's column one of the roles {', '.join(ROLES)}; "
        "several columns for one name are joined, as in constraint=day,hour",
    )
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


def _role_and_header(text: str) -> tuple[str, str]:
    role, equals, header = text.partition("=")
    try:
        Roles({role: header})
    except InvalidInputError:
        equals = ""
    if not equals:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not ROLE=HEADER, with one of the roles {', '.join(ROLES)}"
        )
    return role, header


def _separator(text: str) -> str:
    return {"\\n": "\n", "\\t": "\t"}.get(text, text)


def add_encoding(group: "argparse._ActionsContainer") -> None:
    group.add_argument("--encoding", metavar="NAME", help="for text in a code page, such as cp1252")


def add_json(group: "argparse._ActionsContainer") -> None:
    group.add_argument("--json", action="store_true", help="print the result as a line of JSON")


def read_instance(arguments: argparse.Namespace, path: str | None = None) -> Instance:
    """Read the command's instance, or another one at `path` with the same reading options."""
    columns: dict[str, list[str]] = {}
    for role, header in arguments.column or ():
        columns.setdefault(role, []).append(header)
    with Progress("reading"):
        return read(
            arguments.instance if path is None else path,
            arguments.format,
            encoding=arguments.encoding,
            variables=arguments.variables,
            columns=columns or None,
            variables_in=arguments.variables_in,
            split=arguments.split,
            literal_names=arguments.literal_names,
            sheet=arguments.sheet,
        )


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


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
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
