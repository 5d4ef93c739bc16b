from livesampen._checks import Samples

def check_times(
    times: Samples | None,
    count: int,
    now: float | None,
    duration: float | None,
    latest: float | None,
    earlier_now: float | None,
) -> None: ...
