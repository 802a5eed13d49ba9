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
from .line_reader import MAX_LINE_BYTES, Line, LineReader
from .pending_advice import Advice
from .state_file import Position

_ADVISED = requests.Demand, requests.Recommend


def emit(*answers: Fields) -> None:
    for fields in answers:
        sys.stdout.write(json.dumps(fields) + "\n")
    sys.stdout.flush()


class Exchange:
    """A line, what it asks for unless it is blank or unreadable, and what it is answered."""

    request: requests.Request | None = None
    request_id: str | int | None = None
    fault: OnlineCIPError | None = None

    def __init__(self, line: Line) -> None:
        self.line = line
        self.answer: Fields = {}
        self.echo: Fields = {}
        try:
            if line.content is None:
                raise FormatError(f"the line is longer than {MAX_LINE_BYTES} bytes")
            if (fields := parse_fields(line.content)) is not None:
                self.echo, self.request_id = requests.echo(fields), fields.get("request_id")
                self.request = requests.parse(fields)
        except OnlineCIPError as error:
            is_joined = b"}\r{" in (line.content or b"")
            self.refuse(FormatError("lines must end in LF or CRLF, not CR") if is_joined else error)

    def refuse(self, error: OnlineCIPError) -> None:
        self.answer, self.fault = {"error": str(error), "type": type(error).__name__}, error
        if isinstance(error, InfeasibleError):
            self.answer["shortfall"] = error.shortfall


class Session:
    """Answers lines from a solver that ends with the process."""

    def __init__(self, arguments: argparse.Namespace, advice: Advice) -> None:
        self.answered = self.refused = 0
        self._arguments, self._advice = arguments, advice
        self._position = Position()
        self._desk = Desk(self._open())
        advice.note_leases_left_out(self._desk.solver)

    def _open(self) -> Solver:
        return self._new_solver()

    def _new_solver(self) -> NamedCIP[Any]:
        options: Any = {"policy": self._arguments.policy or "guarded"}
        options["seed"], offers = self._arguments.seed or 0, self._advice.offers
        return NamedCIP(**options) if offers is None else NamedCIP.from_instance(offers, **options)

    def _check_settings(self, path: str, solver: Solver) -> None:
        for name in ("policy", "seed"):
            stored = getattr(solver, name)
            if getattr(self._arguments, name) not in (None, stored):
                raise CommandError(f"{path} was started with --{name} {stored}")
        self._advice.check_policy(solver.policy)

    def begin(self) -> None:
        """Say what the sender must know before its first line."""

    def answer(self, line: Line, reader: LineReader) -> None:
        """Answer the line, and perhaps more that the reader has waiting."""
        self._reply(self._carry_out(Exchange(line)))

    def _carry_out(self, exchange: Exchange) -> Exchange:
        request, desk = exchange.request, self._desk
        if request is None:
            return exchange
        try:
            if self._advice.is_due and type(request) in _ADVISED and desk.solver.n_variables:
                self._give_advice()
            exchange.answer = answer = desk.answer(request, exchange.request_id)
            if type(request) is requests.Variable:
                [key] = desk.solver._keys_at([answer["variable"]])
                self._advice.note_variable(str(key))
        except OnlineCIPError as error:
            exchange.refuse(error)
        return exchange

    def _give_advice(self) -> None:
        self._advice.give(self._desk, self._position)

    def _stops_at(self, exchange: Exchange) -> bool:
        fault = exchange.fault
        return fault is not None and (self._arguments.strict or isinstance(fault, StoreError))

    def _reply(self, *exchanges: Exchange) -> None:
        """Write the answers, and then stop if the last of them calls for that."""
        first, lines = self._position.sequence, []
        for sequence, each in enumerate(exchanges, first):
            lines.append({"seq": sequence, **each.answer, **each.echo})
            self.refused += each.fault is not None
        self.answered += len(exchanges)
        emit(*lines)
        if self._stops_at(exchanges[-1]):
            at, fault = next(
                (n, e.fault) for n, e in enumerate(exchanges, first) if self._stops_at(e)
            )
            code = Exit.INFEASIBLE if isinstance(fault, InfeasibleError) else Exit.BAD_INPUT
            raise CommandError(f"stopped at seq {at}: {fault}", code)
        for each in exchanges:
            # A last line that was cut short stays open, so that a restart can send it whole.
            if each.line.terminated or (each.answer and not each.fault):
                self._advance(each.line)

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
