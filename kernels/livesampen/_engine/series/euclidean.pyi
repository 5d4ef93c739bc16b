from livesampen._checks import Samples

def count_euclidean_pairs(
    x: Samples, m: int, delay: int, tolerance: float, strict: bool, workers: int = 1
) -> tuple[int, int]: ...
