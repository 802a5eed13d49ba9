"""Online covering integer programs: decide what to buy as each demand arrives."""

from ._batch import Batch
from ._certificate import Certificate
from ._checker import check_certificate
from ._errors import (
    CertificateError,
    FormatError,
    InfeasibleError,
    InvalidInputError,
    OnlineCIPError,
    SnapshotError,
)
from ._instance import Instance, Row
from ._native import VERSION as _VERSION
from ._native import Delta
from ._offline import OfflineResult, solve_offline
from ._solvers import OnlineCIP, OnlineCLP
from ._stats import Stats
from .formats import read, write

__version__ = _VERSION

__all__ = [
    "Batch",
    "Certificate",
    "CertificateError",
    "Delta",
    "FormatError",
    "InfeasibleError",
    "Instance",
    "InvalidInputError",
    "OfflineResult",
    "OnlineCIP",
    "OnlineCIPError",
    "OnlineCLP",
    "Row",
    "SnapshotError",
    "Stats",
    "check_certificate",
    "read",
    "solve_offline",
    "write",
]
