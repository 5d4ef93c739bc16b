import numpy as np
from numpy.typing import NDArray

from livesampen._checks import Samples

def slow_influences(
    x: Samples, neighbours: NDArray[np.uint32], deviation: float
) -> tuple[int, int, int, tuple[list[float], list[float]]]: ...
