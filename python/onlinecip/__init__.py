"""Online covering integer programs: decide what to buy as each demand arrives."""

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
    "replay_many",
    "solve_offline",
    "write",
]
