"""Online covering integer programs: decide what to buy as each demand arrives."""

from . import reference
from ._analysis.difference import Difference, first_difference
from ._analysis.holdings import plot_holdings
from ._analysis.plot import plot_costs
from ._analysis.replay import Replay, replay_many
from ._durable.solver import DurableCIP
from ._errors import (
    CertificateError,
    FormatError,
    InfeasibleError,
    InputWarning,
    InvalidInputError,
    OnlineCIPError,
    RequestIdError,
    SnapshotError,
    StoreError,
)
from ._instance.instance import Instance, Row
from ._instance.times import Lease
from ._native import VERSION as _VERSION
from ._native import Delta
from ._offline.certificate import Certificate
from ._offline.checker import check_certificate
from ._offline.solve import OfflineResult, solve_offline
from ._solvers.batch import Batch
from ._solvers.leases import Recommendation
from ._solvers.named import NamedCIP, NamedDelta
from ._solvers.online import OnlineCIP, OnlineCLP
from ._solvers.stats import Stats
from .formats import read, write

__version__ = _VERSION

__all__ = [
    "Batch",
    "Certificate",
    "CertificateError",
    "Delta",
    "Difference",
    "DurableCIP",
    "FormatError",
    "InfeasibleError",
    "InputWarning",
    "Instance",
    "InvalidInputError",
    "Lease",
    "NamedCIP",
    "NamedDelta",
    "OfflineResult",
    "OnlineCIP",
    "OnlineCIPError",
    "OnlineCLP",
    "Recommendation",
    "Replay",
    "RequestIdError",
    "Row",
    "SnapshotError",
    "Stats",
    "StoreError",
    "check_certificate",
    "first_difference",
    "plot_costs",
    "plot_holdings",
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
