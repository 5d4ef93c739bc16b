from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from livesampen._checks import Samples

MOST_TOLERANCES: int

def count_orders_at(
    x: Samples, max_m: int, delay: int, tolerances: Iterable[float], strict: bool, workers: int = 1
) -> tuple[NDArray[np.int64], NDArray[np.int64]]: ...
