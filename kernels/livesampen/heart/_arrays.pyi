from numpy.typing import ArrayLike

from livesampen._checks import Samples

def readable(x: ArrayLike, name: str) -> Samples: ...
