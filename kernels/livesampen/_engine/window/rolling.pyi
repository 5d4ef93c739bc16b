import numpy as np
from numpy.typing import NDArray

from livesampen._checks import Samples, WindowSettings

def roll(
    settings: WindowSettings,
    x: Samples,
    index: NDArray[np.int64],
    sampen: Samples,
    a: NDArray[np.int64],
    b: NDArray[np.int64],
    tolerance: Samples,
) -> None: ...
