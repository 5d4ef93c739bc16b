from livesampen._checks import Samples

def sum_similarities(
    x: Samples, m: int, delay: int, tolerance: float, power: float, workers: int
) -> list[float]: ...
