"""The limit on samples a second."""

import time

from livesampen_service.errors import ServiceError

BURST_SECONDS = 2


class RateLimit:
    """A token bucket that holds two seconds' worth."""

    __slots__ = ("_allowance", "_rate", "_updated")

    def __init__(self, samples_per_second: int):
        self._rate = samples_per_second
        self._allowance: float = BURST_SECONDS * samples_per_second
        self._updated = time.monotonic()

    def spend(self, samples: int) -> None:
        now, burst = time.monotonic(), BURST_SECONDS * self._rate
        self._allowance = min(self._allowance + (now - self._updated) * self._rate, burst)
        self._updated = now
        if samples <= self._allowance:
            self._allowance -= samples
            return
        limit = f"the limit is {self._rate} samples a second (LIVESAMPEN_MAX_SAMPLES_PER_SECOND)"
        if samples > burst:
            raise ServiceError("too_large", f"{limit}, so a message may hold at most {burst}")
        wait = round((samples - self._allowance) / self._rate + 0.001, 3)
        raise ServiceError(
            "rate_limited", f"{limit}; send this again in {wait} s", retry_after=wait
        )
