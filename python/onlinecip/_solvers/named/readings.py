"""The former name of `properties`, until its last importer has moved."""

from .properties import T

__all__ = ["T"]
