from livesampen._checks import Samples, WindowSettings
from livesampen._rolling import Rolling

def roll(
    settings: WindowSettings,
    x: Samples,
    times: Samples | None,
    since: float | None,
    result: Rolling,
    first: int,
    last: int,
) -> None: ...
