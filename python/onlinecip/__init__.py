"""Online covering integer programs: decide what to buy as each demand arrives."""

from . import reference
from ._batch import Batch
from ._certificate import Certificate
from ._checker import check_certificate
from ._difference import Difference, first_difference
from ._errors import (
    CertificateError,
    FormatError,
    InfeasibleError,
    InvalidInputError,
    OnlineCIPError,
    SnapshotError,
)
from ._instance import Instance, Row
from ._named import NamedCIP, NamedDelta
from ._native import VERSION as _VERSION
from ._native import Delta
from ._offline import OfflineResult, solve_offline
from ._plot import plot_costs
from ._replay import Replay, replay_many
from ._solvers import OnlineCIP, OnlineCLP
from ._stats import Stats
from .formats import read, write

__version__ = _VERSION

__all__ = [
    "Batch",
    "Certificate",
    "CertificateError",
    "Delta",
    "Difference",
    "FormatError",
    "InfeasibleError",
    "Instance",
    "InvalidInputError",
    "NamedCIP",
    "NamedDelta",
    "OfflineResult",
    "OnlineCIP",
    "OnlineCIPError",
    "OnlineCLP",
    "Replay",
    "Row",
    "SnapshotError",
    "Stats",
    "check_certificate",
    "first_difference",
    "plot_costs",
    "read",
    "reference",
    "replay_many",
    "solve_offline",
    "write",
]

# Pickles and tracebacks name the public module, so that the private ones are free to move.
for _public in map(globals().get, __all__):
    if isinstance(_public, type) and _public.__module__ != __name__:
        _public.__module__ = __name__
