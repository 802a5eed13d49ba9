"""The same solvers in plain Python, to read beside the paper and to test the extension against.

They give the same bits as the native solvers, and never call them. What the planner or the lease
adviser would propose is not worked out here. Start at ``_paper.py``.
"""

from ._delta import Delta
from ._solvers import OnlineCIP, OnlineCLP

__all__ = ["Delta", "OnlineCIP", "OnlineCLP"]
