"""``--plan`` and ``--forecast`` for a stream, whose variables are not known at its start."""

import argparse
import hashlib
import json
from typing import Any

import numpy as np

from ..._errors import warn_of_input
from ..._instance.instance import Instance
from ..._solvers.advice import TRUSTS
from ...formats import read
from .._common import answer_files
from .._common.exit_codes import CommandError, Exit
from .._common.foresight import check_trust
from .desk import Desk, name_of


def add_advice_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what is known in advance")
    either = group.add_mutually_exclusive_group().add_argument
    either("--plan", metavar="FILE", help="a solution file to take as advice")
    either("--forecast", metavar="FILE", help="an instance with rows like those to come")
    group.add_argument("--trust", choices=TRUSTS, help="how far to follow --plan (default: earned)")


class Advice:
    """Advice waits for the first row, and a plan is given again when more of it can be followed."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        check_trust(arguments)
        self._path = arguments.plan or arguments.forecast
        if self._path == "-":
            raise CommandError("standard input carries the stream, so advice must be a file")
        self._trust, encoding = arguments.trust or "earned", arguments.encoding
        self._plan = answer_files.read_amounts(self._path, encoding) if arguments.plan else {}
        self._forecast = read(self._path, encoding=encoding) if arguments.forecast else None
        self.is_due = self._path is not None
        self._has_noted = False

    def check_policy(self, policy: str) -> None:
        if self._path is not None and policy != "guarded":
            raise CommandError("only the guarded policy takes a --plan or a --forecast")

    def note_variable(self, name: str) -> None:
        self.is_due |= bool(self._plan.get(name))

    def take(self, desk: Desk) -> tuple[dict[str, Any], str]:
        """Return the advice as a solver's keyword arguments, and a digest that tells it apart."""
        self.is_due = False
        if self._forecast is not None:
            return {"forecast": self._named(self._forecast, desk)}, _digest(self._forecast)
        wanted = {desk.key_named(name): amount for name, amount in self._plan.items() if amount}
        plan = {key: amount for key, amount in wanted.items() if key in desk.solver}
        self._note_undeclared([key for key in wanted if key not in plan], "wait until they are")
        content = json.dumps([self._trust, sorted((str(key), plan[key]) for key in plan)])
        return {"plan": plan, "trust": self._trust}, hashlib.sha256(content.encode()).hexdigest()

    def _named(self, forecast: Instance, desk: Desk) -> Instance:
        """Without names, a forecast's variables are the stream's first."""
        keys = dict.fromkeys(desk.solver.variables)
        declared = [name_of(key, keys) for key in keys]
        later = (name_of(index, keys) for index in range(len(keys), forecast.n_variables))
        names = forecast.variable_names or [*declared, *later][: forecast.n_variables]
        known, used = set(declared), [names[i] for i in np.unique(forecast.indices).tolist()]
        absent = [name for name in used if name not in known]
        if used and absent == used:
            raise CommandError(
                f"{self._path}: none of the forecast's variables is declared before the first row",
                Exit.BAD_INPUT,
            )
        self._note_undeclared(absent, "are left out")
        rows = forecast.indptr, forecast.indices, forecast.coefficients, forecast.rhs
        return Instance(forecast.costs, None, *rows, variable_names=names)

    def _note_undeclared(self, variables: list[Any], fate: str) -> None:
        if variables and not self._has_noted:
            warn_of_input(
                f"{self._path}: {len(variables)} of its variables, such as {variables[0]!r}, "
                f"are not declared before the first row, and {fate}"
            )
        self._has_noted = True


def _digest(forecast: Instance) -> str:
    digest = hashlib.sha256(json.dumps(forecast.variable_names).encode())
    for array in forecast.indptr, forecast.indices, forecast.coefficients, forecast.rhs:
        digest.update(array.astype("<f8").data)
    return digest.hexdigest()
