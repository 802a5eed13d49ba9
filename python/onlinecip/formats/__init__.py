"""Reading and writing instances."""

from ._detect import FORMATS
from ._read import read
from ._write import write

__all__ = ["FORMATS", "read", "write"]
