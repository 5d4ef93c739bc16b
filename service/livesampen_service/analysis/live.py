"""The fields that the setting `measures` adds to a sensor's readings.

Where a field is the SampEn of some series, it has a sliding engine of its own, which is given only
the samples that came since it was last read. The rest is counted afresh by the library, and so is
all of a window in time.
"""

import math
from collections.abc import Callable
from typing import Any

import livesampen
from livesampen import Reading, SlidingSampEn, coarse_grain
from livesampen_service.protocol.messages import NO_SAMPLES, Samples
from livesampen_service.protocol.settings import Settings

_COSEN_BEATS = 12
_FEWEST_COSEN_BEATS = 5
_MOST_SECONDS = 1e300  # more would overflow as milliseconds

# One pass over the window gives all orders, where sliding takes an engine for each.
_MOST_SLIDING_ORDERS = 8
# A scale s takes s engines, one for each offset of the blocks; a shorter series is not worth them.
_SHORTEST_SLIDING_SCALE = 512


def sliding_windows(settings: Settings) -> list[int]:
    """The window of each engine that these settings can need beside the sensor's own."""
    windows = [settings.window] * len(_sliding_orders(settings))
    for scale in _sliding_scales(settings):
        windows += [settings.window // scale] * scale
    return windows


def cost(settings: Settings) -> float:
    """Microseconds for the fields of one reading, generously: as if none could slide."""
    window, m = settings.window, settings.m
    costs = {
        "orders": sum(_count_cost(window, order) for order in _sliding_orders(settings) or [m]),
        "apen": 3 * _count_cost(window, m),
        "qse": 1,
        "cosen": 400,
        "ci": 5 * _count_cost(window, m),
        "fuzzy": 60 + window**2 / 200 * (m + 1) / 3,
        "mse": sum(_count_cost(window // scale, m) for scale in range(2, settings.scales + 1)),
    }
    return sum(costs[name] + window / 500 for name in settings.measures)


class LiveMeasures:
    """Follows one engine, under one set of settings."""

    def __init__(self, engine: SlidingSampEn, settings: Settings):
        self._engine = engine
        self._settings = settings
        self._rule: dict[str, Any] = {"delay": settings.delay, "strict": settings.strict}
        self._shortest = settings.m * settings.delay + 2
        self._sliding_scales = _sliding_scales(settings)
        self._by_order = [settings.engine(m) for m in _sliding_orders(settings)]
        self._by_scale_and_offset: dict[tuple[int, int], SlidingSampEn] = {}

    def fields(self, reading: Reading) -> dict[str, Any]:
        """For the engine's current reading. What the window does not define is nan."""
        measures = self._settings.measures
        samples = NO_SAMPLES if measures == ("qse",) else self._engine.samples()
        fields = {name: _FIELDS[name](self, samples, reading) for name in measures}
        interval: dict[str, float] = fields.pop("ci", {})
        return fields | interval

    def _orders(self, samples: Samples, reading: Reading) -> list[float]:
        lower = [self._slid_order(engine, samples, reading.index) for engine in self._by_order]
        highest = min(reading.m - 1, (len(samples) - 2) // self._settings.delay)
        if not lower and highest >= 0 and math.isfinite(reading.tolerance):
            match = {"tolerance": reading.tolerance, **self._rule}
            lower = livesampen.sample_entropies(samples, highest, **match).tolist()
        return [*lower, *[math.nan] * (reading.m - len(lower)), reading.sampen]

    def _slid_order(self, engine: SlidingSampEn, samples: Samples, index: int) -> float:
        if (new := index - engine.index) < len(samples):
            return engine.push(samples[len(samples) - new :]).sampen
        return engine.restore(samples, index, self._engine.frozen_tolerance).sampen

    def _apen(self, samples: Samples, reading: Reading) -> float:
        if len(samples) < self._shortest or not math.isfinite(reading.tolerance):
            return math.nan
        match = {"tolerance": reading.tolerance, **self._rule}
        return float(livesampen.approximate_entropy(samples, reading.m, **match))

    def _qse(self, samples: Samples, reading: Reading) -> float:
        if not reading.tolerance:
            return math.nan
        return reading.sampen + (math.log(2) + math.log(reading.tolerance))

    def _cosen(self, samples: Samples, reading: Reading) -> float:
        if len(samples) < _FEWEST_COSEN_BEATS:
            return math.nan
        beats = samples[-_COSEN_BEATS:]
        if self._settings.signal == "plain" and self._settings.unit == "s":
            beats = 1000 * beats.clip(-_MOST_SECONDS, _MOST_SECONDS)
        return livesampen.cosen(beats)

    def _ci(self, samples: Samples, reading: Reading) -> dict[str, float]:
        if len(samples) < self._shortest or not math.isfinite(reading.sampen):
            return dict.fromkeys(("stderr", "ci_low", "ci_high"), math.nan)
        # A tolerance that follows the SD varies by chance too, which the interval allows for.
        size: dict[str, Any] = {"tolerance": reading.tolerance}
        if not self._has_fixed_tolerance():
            size = {"r": self._settings.r}
        found = livesampen.confidence_interval(samples, reading.m, **size, **self._rule)
        return {"stderr": found.stderr, "ci_low": found.low, "ci_high": found.high}

    def _fuzzy(self, samples: Samples, reading: Reading) -> float:
        if len(samples) < self._shortest or not math.isfinite(reading.tolerance):
            return math.nan
        match: dict[str, Any] = {"tolerance": reading.tolerance, "delay": self._settings.delay}
        return float(livesampen.fuzzy_entropy(samples, reading.m, **match))

    def _has_fixed_tolerance(self) -> bool:
        return self._settings.r is None or self._engine.frozen_tolerance is not None

    def _mse(self, samples: Samples, reading: Reading) -> list[float]:
        scales = range(2, self._settings.scales + 1)
        return [reading.sampen, *(self._at_scale(samples, reading, scale) for scale in scales)]

    def _at_scale(self, samples: Samples, reading: Reading, scale: int) -> float:
        if len(samples) // scale < self._shortest or not math.isfinite(reading.tolerance):
            return math.nan
        if self._has_fixed_tolerance() and scale in self._sliding_scales:
            return self._slid_scale(samples[: len(samples) // scale * scale], reading, scale)
        match = {"tolerance": reading.tolerance, **self._rule}
        return float(livesampen.sample_entropy(coarse_grain(samples, scale), reading.m, **match))

    def _slid_scale(self, blocks: Samples, reading: Reading, scale: int) -> float:
        """Blocks start where the window does, so each offset has its own series of means."""
        first, offset = divmod(reading.index - reading.n, scale)
        if (engine := self._by_scale_and_offset.get((scale, offset))) is None:
            engine = self._by_scale_and_offset[scale, offset] = SlidingSampEn(
                reading.window // scale, reading.m, tolerance=reading.tolerance, **self._rule
            )
        index = first + len(blocks) // scale
        new = (index - engine.index) * scale
        if new >= len(blocks):
            return engine.restore(coarse_grain(blocks, scale), index).sampen
        return (engine.push(coarse_grain(blocks[-new:], scale)) if new else engine.reading).sampen


_FIELDS: dict[str, Callable[[LiveMeasures, Samples, Reading], Any]] = {
    "orders": LiveMeasures._orders,
    "apen": LiveMeasures._apen,
    "qse": LiveMeasures._qse,
    "cosen": LiveMeasures._cosen,
    "mse": LiveMeasures._mse,
    "ci": LiveMeasures._ci,
    "fuzzy": LiveMeasures._fuzzy,
}


def _sliding_orders(settings: Settings) -> range:
    wanted = "orders" in settings.measures and settings.m <= _MOST_SLIDING_ORDERS
    return range(settings.m if wanted and not settings.in_time else 0)


def _sliding_scales(settings: Settings) -> range:
    """Means cannot slide at a tolerance that follows the SD of other samples than their own."""
    follows_sd = settings.r is not None and settings.sd == "window"
    if "mse" not in settings.measures or follows_sd or settings.in_time:
        return range(0)
    shortest = max(_SHORTEST_SLIDING_SCALE, settings.m * settings.delay + 2)
    return range(2, min(settings.scales, settings.window // shortest) + 1)


def _count_cost(length: int, m: int) -> float:
    return 60 + (0.15 * length + length**2 / 100_000) * (m + 1) / 3
