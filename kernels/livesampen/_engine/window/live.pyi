from typing import final

from livesampen._checks import Samples, WindowSettings
from livesampen._engine.base.reading import Reading

@final
class Window:
    def __init__(
        self,
        settings: WindowSettings,
        samples: Samples,
        index: int,
        frozen_tolerance: float | None,
        times: Samples | None,
        now: float | None,
        since: float | None,
    ) -> None: ...
    reading: Reading
    frozen_tolerance: float | None
    now: float | None
    since: float | None
    nbytes: int
    def snapshot(
        self,
    ) -> tuple[Samples, int, float | None, Samples | None, float | None, float | None]: ...
    def push_one(self, sample: float) -> Reading: ...
    def push(
        self, samples: Samples, step: int, jump: int, times: Samples | None, now: float | None
    ) -> tuple[Reading, list[Reading]]: ...

def push_batch(
    windows: list[Window],
    packets: list[Samples],
    times: list[Samples | None],
    nows: list[float | None],
) -> list[Reading]: ...
