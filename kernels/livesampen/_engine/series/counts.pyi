import numpy as np
from numpy.typing import NDArray

from livesampen._checks import Samples

def count_pairs(
    x: Samples, m: int, delay: int, tolerance: float, strict: bool, workers: int = 1
) -> tuple[int, int]: ...
def count_orders(
    x: Samples, max_m: int, delay: int, tolerance: float, strict: bool, workers: int = 1
) -> tuple[NDArray[np.int64], NDArray[np.int64]]: ...
def count_neighbours(
    x: Samples,
    m: int,
    delay: int,
    tolerance: float,
    strict: bool,
    workers: int = 1,
    *,
    lengths: int = 2,
    only_whole: bool = False,
) -> NDArray[np.uint32]: ...
