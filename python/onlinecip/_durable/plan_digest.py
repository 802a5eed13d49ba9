"""Tells one plan from another, so that a restart with the same plan changes nothing."""

import hashlib
from collections.abc import Iterable
from typing import Any, TypeAlias

from .._storage import keys as stored_keys

Amounts: TypeAlias = Iterable[tuple[Any, float]]


def plan_digest(trust: str, amounts: Amounts) -> str:
    return extended(hashlib.sha256(trust.encode()).hexdigest(), amounts)


def extended(digest: str, amounts: Amounts) -> str:
    """The digest of the same plan with more keys. It is a sum, so their order does not count."""
    terms = (int.from_bytes(hashlib.sha256(line).digest()) for line in _lines(amounts))
    return f"{sum(terms, int(digest, 16)) % 2**256:064x}"


def former_plan_digest(trust: str, amounts: Amounts) -> str:
    """What stores of version 1 hold."""
    return hashlib.sha256(b"".join([trust.encode(), *sorted(_lines(amounts))])).hexdigest()


def _lines(amounts: Amounts) -> list[bytes]:
    return [stored_keys.encode([key, float(amount)]) for key, amount in amounts]
