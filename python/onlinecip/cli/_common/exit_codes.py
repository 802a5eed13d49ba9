"""Exit codes."""

from enum import IntEnum


class Exit(IntEnum):
    SUCCESS = 0
    VERIFICATION_FAILED = 1
    BAD_USAGE = 2
    BAD_INPUT = 3
    INFEASIBLE = 4
    FILE_ERROR = 5
    MISSING_EXTRA = 6
    STATE_IN_USE = 7
    INTERRUPTED = 130
    CLOSED_PIPE = 141


class CommandError(Exception):
    """A user's error that only the command line can make."""

    def __init__(self, message: str, code: Exit = Exit.BAD_USAGE) -> None:
        super().__init__(message)
        self.code = code
