"""A stream on a ``DurableCIP`` file."""

import os
from typing import Any

from ..._durable.solver import DurableCIP
from .._common.exit_codes import CommandError
from . import state_file
from .session import Session


class StoreSession(Session):
    """Commits each line to a store before it is answered."""

    def _open(self) -> DurableCIP[Any]:
        arguments = self._arguments
        path = arguments.store
        if os.path.exists(path) and os.path.getsize(path):
            if os.path.isfile(path) and state_file.is_state(path):
                raise CommandError(
                    f"{path} is a state file; give it as --state, with --store NEW to move it"
                )
            store = self._connect()
        elif arguments.state:
            solver = state_file.load(arguments.state)[1]
            self._check_settings(arguments.state, solver)
            store = DurableCIP.from_named(path, solver, synchronous=arguments.synchronous or "full")
        else:
            store = self._connect(policy=arguments.policy, seed=arguments.seed)
        try:
            self._check_settings(path, store)
        except CommandError:
            store.close()
            raise
        return store

    def _connect(self, **options: Any) -> DurableCIP[Any]:
        synchronous = self._arguments.synchronous or "full"
        return DurableCIP(self._arguments.store, synchronous=synchronous, **options)

    def _follow(self, advice: dict[str, Any], digest: str) -> None:
        # A store remembers the advice that it was opened with, and takes only what is new.
        previous, self._desk.solver = self._desk.solver, self._connect(**advice)
        previous.close()

    def close(self) -> None:
        self._desk.solver.close()
