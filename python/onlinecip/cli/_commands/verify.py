"""``onlinecip verify``."""

import argparse

import numpy as np

from ..._errors import CertificateError
from ..._instance.inputs import Floats
from ..._instance.instance import Instance, first_true
from ..._instance.shortfall import short_rows
from ..._offline.certificate import Certificate
from ..._offline.checker import check_certificate
from ...formats._bytes.text import blaming, load
from .._common import answer_files, options
from .._common.exit_codes import CommandError, Exit
from .._common.labels import row_label, variable_label
from .._common.progress import Progress
from .._common.report import ratio, report

HELP = """check a solution or a certificate against an instance

The check does not use the solver. It exits with 1 if it fails.

example:
  onlinecip verify rail507.gz --solution buy.json --certificate proof.json"""

_MAX_BRACKETS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    parser.add_argument(
        "--solution", metavar="FILE", help="amounts by variable, as JSON, a table or .sol"
    )
    parser.add_argument("--certificate", metavar="FILE", help="what solve --certificate wrote")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    if not (arguments.solution or arguments.certificate):
        raise CommandError("give a --solution, a --certificate, or both")
    instance = options.read_instance(arguments)
    fields: dict[str, float | None] = {"valid": True}
    if arguments.solution:
        solution = answer_files.read_solution(arguments.solution, instance, arguments.encoding)
        if fault := _fault(instance, solution):
            raise CommandError(f"the solution is invalid: {fault}", Exit.VERIFICATION_FAILED)
        fields["cost"] = float(instance.costs @ solution)
    if arguments.certificate:
        with blaming(arguments.certificate), Progress("verifying"):
            certificate = _read_certificate(arguments.certificate, arguments.encoding)
            fields["lower_bound"] = bound = check_certificate(certificate, instance)
        if arguments.solution:
            fields["ratio"] = ratio(_cost_beside_owned(instance, solution, certificate), bound)
    report(fields, arguments.json)


def _read_certificate(path: str, encoding: str | None) -> Certificate:
    data = load(path, encoding)
    # Each list would take far more memory than its two bytes.
    if data.count(b"[") + data.count(b"{") > _MAX_BRACKETS:
        raise CertificateError("this is not a certificate: it has too many nested lists")
    return Certificate.from_json(data)


def _cost_beside_owned(instance: Instance, solution: Floats, certificate: Certificate) -> float:
    """A certificate's bound leaves out the units that its solver already owned."""
    bought = solution.copy()
    if certificate.owned_indices is not None and certificate.owned_amounts is not None:
        bought[certificate.owned_indices] -= certificate.owned_amounts
    return float(instance.costs @ np.maximum(bought, 0))


def _fault(instance: Instance, solution: Floats) -> str | None:
    faults = {
        "is not whole": solution % 1 != 0,
        "exceeds its bound": solution > instance.upper_bounds,
    }
    for fault, where in faults.items():
        if (index := first_true(np.asarray(where))) is not None:
            return f"{solution[index]:.17g} of variable {variable_label(instance, index)!r} {fault}"
    rows, shortfalls = short_rows(instance, solution)
    if len(rows):
        first = f"row {row_label(instance, int(rows[0]))!r} is {shortfalls[0]:g} short"
        return f"{first} (unmet rows: {len(rows)} of {len(instance)})"
    return None
