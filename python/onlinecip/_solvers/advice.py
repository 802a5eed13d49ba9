"""The former name of `plans`, until its last importers have moved."""

from .plans import TRUSTS, Advice, check_advice

__all__ = ["TRUSTS", "Advice", "check_advice"]
