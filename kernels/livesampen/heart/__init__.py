"""From an ECG, or a strap's beat intervals, to the normal intervals that SampEn is taken of."""

from livesampen.heart._calls import (
    BeatDetector,
    IntervalCleaner,
    IntervalDetector,
    beats,
    clean,
    intervals,
)
from livesampen.heart._ecg import MAX_RATE, MIN_RATE
from livesampen.heart._intervals import Intervals, to_milliseconds
from livesampen.heart._summary import Summary, summary

__all__ = [
    "MAX_RATE",
    "MIN_RATE",
    "BeatDetector",
    "IntervalCleaner",
    "IntervalDetector",
    "Intervals",
    "Summary",
    "beats",
    "clean",
    "intervals",
    "summary",
    "to_milliseconds",
]
