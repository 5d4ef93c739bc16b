from typing import NamedTuple

from numpy.typing import ArrayLike

class Summary(NamedTuple):
    heart_rate: float
    rmssd: float
    sdnn: float
    coverage: float

def summary(nn: ArrayLike, time: ArrayLike, start: float, end: float) -> Summary: ...
