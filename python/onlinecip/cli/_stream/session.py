"""One run of ``onlinecip stream``: from each line to its answer."""

import argparse
import json
import math
import sys
from typing import Any

from ..._errors import FormatError, InfeasibleError, OnlineCIPError, StoreError
from ..._solvers.named import NamedCIP
from ...formats._lines.one_line import parse_fields
from .._common.exit_codes import CommandError, Exit
from . import requests
from .desk import Desk, Fields, Solver
from .line_reader import MAX_LINE_BYTES, Line
from .pending_advice import Advice
from .state_file import Position


def emit(fields: Fields) -> None:
    sys.stdout.write(json.dumps(fields) + "\n")
    sys.stdout.flush()


class Session:
    """Answers lines from a solver that ends with the process."""

    def __init__(self, arguments: argparse.Namespace, advice: Advice) -> None:
        self.answered = self.refused = 0
        self._arguments, self._advice = arguments, advice
        self._position = Position()
        self._desk = Desk(self._open())

    def _open(self) -> Solver:
        return self._new_solver()

    def _new_solver(self) -> NamedCIP[Any]:
        return NamedCIP(policy=self._arguments.policy or "guarded", seed=self._arguments.seed or 0)

    def _check_settings(self, path: str, solver: Solver) -> None:
        for name in ("policy", "seed"):
            stored = getattr(solver, name)
            if getattr(self._arguments, name) not in (None, stored):
                raise CommandError(f"{path} was started with --{name} {stored}")
        self._advice.check_policy(solver.policy)

    def begin(self) -> None:
        """Say what the sender must know before its first line."""

    def answer(self, line: Line) -> None:
        echo: Fields = {}
        sequence, fault = self._position.sequence, None
        try:
            if line.content is None:
                raise FormatError(f"the line is longer than {MAX_LINE_BYTES} bytes")
            fields = parse_fields(line.content)
            echo = requests.echo(fields or {})
            answer = {} if fields is None else self._carry_out(fields)
        except OnlineCIPError as error:
            answer, fault = {"error": str(error), "type": type(error).__name__}, error
            if isinstance(error, InfeasibleError):
                answer["shortfall"] = error.shortfall
        self.answered += 1
        self.refused += fault is not None
        emit({"seq": sequence, **answer, **echo})
        if isinstance(fault, StoreError) or (fault and self._arguments.strict):
            code = Exit.INFEASIBLE if isinstance(fault, InfeasibleError) else Exit.BAD_INPUT
            raise CommandError(f"stopped at seq {sequence}: {fault}", code)
        # A last line that was cut short stays open, so that a restart can send it whole.
        if line.terminated or (answer and not fault):
            self._advance(line)

    def _carry_out(self, fields: Fields) -> Fields:
        request = requests.parse(fields)
        is_row = type(request) is requests.Demand
        if is_row and self._advice.is_due and self._desk.solver.n_variables:
            self._follow(*self._advice.take(self._desk))
        answer = self._desk.answer(request, fields.get("request_id"))
        if type(request) is requests.Variable:
            [key] = self._desk.solver._keys_at([answer["variable"]])
            self._advice.note_variable(str(key))
        return answer

    def _follow(self, advice: dict[str, Any], digest: str) -> None:
        # Giving it again after a restart would wipe its record, and so change the answers.
        if digest == self._position.advice:
            return
        if "forecast" in advice:
            self._desk.solver.set_forecast(advice["forecast"])
        else:
            self._desk.solver.set_plan(**advice)
        self._position.advice = digest

    def _advance(self, line: Line) -> None:
        self._position.sequence += 1

    def seconds_to_checkpoint(self) -> float:
        return math.inf

    def checkpoint(self) -> None:
        """Save the lines so far. Their answers are already out, so no restart can skip one."""

    def end_input(self) -> None:
        """The input has ended, rather than been interrupted."""

    def close(self) -> None:
        """Give up what `_open` took."""
