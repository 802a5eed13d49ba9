import numpy as np
from numpy.typing import NDArray

def parse_set_cover(
    text: bytes, format: str, max_count: int, min_cost: float, max_cost: float
) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int64]]: ...
