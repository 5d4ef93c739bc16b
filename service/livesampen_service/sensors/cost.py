"""Generous estimates of the engine's time and memory, for deciding before the work is done."""

from livesampen_service.analysis import live
from livesampen_service.protocol.settings import MOST_BEATS_A_SECOND, Settings
from livesampen_service.sensors.preparing import reads_steps_at_once

_LARGEST_COMPACT_WINDOW = 65_536
# A tolerance that follows the SD costs a recount when it leaps, and far less while it drifts.
_DRIFTS_PER_RECOUNT = 20
_HEART_BYTES = 65_536


def window_bytes(window: int) -> int:
    return window * (96 if window <= _LARGEST_COMPACT_WINDOW else 400) + 16_384


def scratch_bytes(settings: Settings) -> int:
    """What a count of the whole window takes while it runs, by the bounds in docs/library.md."""
    steps = min(900 * settings.window + 17 * 2**20, 55 * 2**20) if settings.step else 0
    return max(256, 40 + 16 * min(settings.m, 32)) * settings.window + 2**22 + steps


def sensor_bytes(settings: Settings) -> int:
    stage = 0 if settings.signal == "plain" else _HEART_BYTES + 64 * settings.window
    return stage + sum(map(window_bytes, [settings.window, *live.sliding_windows(settings)]))


class Cost:
    """A sensor's bytes of memory, and its microseconds of work, under some settings."""

    __slots__ = (
        "_sent",
        "_value",
        "_values",
        "_window",
        "measures",
        "memory",
        "reading",
        "usual_reading",
    )

    def __init__(self, settings: Settings):
        window, templates = settings.window, (settings.m + 1) / 3
        recount = 0 if settings.r is None else window * 0.15 * templates
        of_heart = settings.signal != "plain"
        self._window = window
        self._value = (0.5 + window / 4000) * templates
        # For each sample sent: the work of the stage, and how many values it gives the window.
        self._sent = 0.1 if of_heart else 0.0
        self._values = MOST_BEATS_A_SECOND / (settings.rate or 1) if settings.signal == "ecg" else 1
        self.memory = sensor_bytes(settings)
        self.measures = live.cost(settings) if settings.measures else 0.0
        fields = self.measures + (40 + window / 100 if of_heart else 0)
        fields += 5 if reads_steps_at_once(settings) else 15
        self.reading = fields + recount
        self.usual_reading = fields + recount / _DRIFTS_PER_RECOUNT

    def push(self, samples: int, gap: int, readings: int) -> float:
        """At worst. Of a long push with one reading, only the last window has to be counted."""
        values = min((samples + gap) * self._values, self._window * readings)
        return samples * self._sent + values * self._value + readings * self.reading

    def refill(self, values: int) -> float:
        return min(values, self._window) * self._value + self.reading
