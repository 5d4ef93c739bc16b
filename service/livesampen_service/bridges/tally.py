"""What a bridge has carried and left out, and a log that a flood of faults cannot fill."""

import asyncio
import logging
import math
import time
from collections import Counter

log = logging.getLogger("livesampen_service.bridges")

REPORT_SECONDS = 60
_LINES_A_REPORT = 10
_LONGEST_LINE = 400


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._logged: set[tuple[str, str]] = set()
        self._logged_since = -math.inf

    def fault(self, kind: str, source: str, cause: str) -> None:
        """Count it. Each minute, the first of its kind is logged for each of a few sources."""
        self.counts[kind] += 1
        if (now := time.monotonic()) > self._logged_since + REPORT_SECONDS:
            self._logged, self._logged_since = set(), now
        if (kind, source) not in self._logged and len(self._logged) < _LINES_A_REPORT:
            self._logged.add((kind, source))
            log.warning("%r: %s", source[:_LONGEST_LINE], cause[:_LONGEST_LINE])

    def report(self) -> None:
        counts = ", ".join(f"{kind}: {count:,}" for kind, count in self.counts.items() if count)
        log.info("so far: %s", counts or "nothing has come")

    async def keep_reporting(self) -> None:
        try:
            while True:
                await asyncio.sleep(REPORT_SECONDS)
                self.report()
        finally:
            self.report()
