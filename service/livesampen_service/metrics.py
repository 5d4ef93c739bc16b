"""What the server counts, and its rendering for Prometheus.

The counts are plain numbers, touched only on the event loop: the client library's own instruments
take a lock for each update, which shows at thousands of messages a second.
"""

import bisect
import itertools
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import msgspec
from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    InfoMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from livesampen_service.protocol.settings import Settings
from livesampen_service.protocol.states import STATES, State

_BOUNDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0)
_PER_SENSOR = {
    "sampen": "Current sample entropy; absent while it is undefined",
    "index": "Samples taken so far",
    "missing": "Missing samples in the window",
    "heart_rate": "Beats a minute, over the window",
    "coverage": "Share of the window's time that lies in accepted intervals",
}


class Latency:
    def __init__(self) -> None:
        self._counts = [0] * (len(_BOUNDS) + 1)
        self._sum = 0.0

    def observe(self, seconds: float) -> None:
        self._counts[bisect.bisect_left(_BOUNDS, seconds)] += 1
        self._sum += seconds

    def family(self, name: str, documentation: str) -> Metric:
        bounds = [*map(str, _BOUNDS), "+Inf"]
        buckets = list(zip(bounds, itertools.accumulate(self._counts), strict=True))
        return HistogramMetricFamily(name, documentation, buckets, self._sum)


class Metrics:
    def __init__(self) -> None:
        self.messages = 0
        self.samples = 0
        self.duplicates = 0
        self.readings = 0
        self.skipped = 0
        self.errors: Counter[str] = Counter()
        self.connections = Counter({"device": 0, "gateway": 0, "subscriber": 0})
        self.commit = Latency()
        self.end_to_end = Latency()
        self._process = ProcessCollector(registry=None)

    def stored(self, samples: int, duplicates: int, arrival: float) -> None:
        self.messages += 1
        self.samples += samples - duplicates
        self.duplicates += duplicates
        self.end_to_end.observe(max(time.time() - arrival, 0.0))

    def families(self, gauges: Mapping[str, tuple[str, float]]) -> Iterator[Metric]:
        """Everything counted here, and `gauges`: a description and a value by name."""
        for name, documentation, value in (
            ("messages", "Messages acknowledged", self.messages),
            ("samples", "Samples stored", self.samples),
            ("duplicate_samples", "Samples left out as already stored", self.duplicates),
            ("readings", "Readings given to history and subscribers", self.readings),
            ("skipped_readings", "Readings that slow subscribers missed", self.skipped),
        ):
            yield CounterMetricFamily(f"livesampen_{name}", documentation, value)
        errors = CounterMetricFamily("livesampen_errors", "Errors sent", labels=["code"])
        sockets = GaugeMetricFamily("livesampen_connections", "Open sockets", labels=["kind"])
        for family, counts in ((errors, self.errors), (sockets, self.connections)):
            for label, count in sorted(counts.items()):
                family.add_metric([label], count)
            yield family
        for name, (documentation, level) in gauges.items():
            yield GaugeMetricFamily(f"livesampen_{name}", documentation, level)
        yield self.commit.family("livesampen_commit_seconds", "Wait for an append to be durable")
        yield self.end_to_end.family(
            "livesampen_end_to_end_seconds",
            "From a message's arrival until its reading is sent out",
        )
        yield from self._process.collect()


def state_family(counts: Mapping[State, int]) -> Metric:
    family = GaugeMetricFamily("livesampen_sensors", "Sensors in each state", labels=["state"])
    for state in STATES:
        family.add_metric([state], counts.get(state, 0))
    return family


def sensor_families(sensors: Sequence[tuple[State, Settings, bytes]]) -> Iterator[Metric]:
    """Of each sensor's state, settings and reading."""
    readings = [msgspec.json.decode(reading) for _, _, reading in sensors]
    for field, documentation in _PER_SENSOR.items():
        family = GaugeMetricFamily(f"livesampen_sensor_{field}", documentation, labels=["sensor"])
        for reading in readings:
            if reading.get(field) is not None:
                family.add_metric([reading["sensor"]], reading[field])
        yield family
    states = GaugeMetricFamily(
        "livesampen_sensor_state", "1 for the state that it is in", labels=["sensor", "state"]
    )
    about = InfoMetricFamily("livesampen_sensor", "Its name, unit and signal", labels=["sensor"])
    for (state, settings, _), reading in zip(sensors, readings, strict=True):
        states.add_metric([reading["sensor"], state], 1)
        texts = {
            "name": settings.name or "",
            "unit": settings.unit or "",
            "signal": settings.signal,
        }
        about.add_metric([reading["sensor"]], texts)
    yield from (states, about)


class _Snapshot(Collector):
    def __init__(self, families: Iterable[Metric]):
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


def render(families: Iterable[Metric]) -> bytes:
    return generate_latest(_Snapshot(families))
