"""The live window's public face: its arguments, its verbs and its pickled form."""

import math
from numbers import Number
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from livesampen._checks import (
    MatchRule,
    Samples,
    WindowSettings,
    as_count,
    as_floats,
    as_moment,
    as_samples,
    as_size,
)
from livesampen._engine.base.reading import Reading
from livesampen._engine.window.live import Window

PICKLE_FORMAT = 2  # It adds times. A window without them is still written in format 1.


class SlidingSampEn:
    """The exact sample entropy of the last `window` samples, updated as samples arrive.

    With `sd="window"`, `r` is a multiple of the current window's standard deviation, so that every
    reading is what `match_counts` gives for that window. With `sd="first"` the tolerance follows
    until the window is first full and not flat, and then stays. The other arguments are those of
    `sample_entropy`.

    With a `duration` it is a window in time. Every sample then comes with its time, the window
    holds those with now - duration < time, and `window` is the most that it may hold. It is warming
    until now - since >= duration.

    A call that raises changes nothing, Ctrl-C included. Threads may share a window, and it can be
    pickled.

    >>> live = SlidingSampEn(17, tolerance=2)
    >>> live.push([1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8]).status
    'warming'
    >>> reading = live.push(2)
    >>> reading.a, reading.b, round(reading.sampen, 4)
    (25, 41, 0.4947)
    """

    __module__ = "livesampen"  # Pickles name the public place.
    _engine_type = Window  # or its twin in `reference`

    def __init__(
        self,
        window: int,
        m: int = 2,
        *,
        sd: Literal["window", "first"] = "window",
        r: float | None = None,
        tolerance: float | None = None,
        delay: int = 1,
        strict: bool = False,
        duration: float | str | None = None,
    ):
        rule = MatchRule(r, tolerance, delay, strict)
        self._settings = WindowSettings(window, m, sd, rule, duration)
        self._engine = self._engine_type(self._settings, np.empty(0), 0, None, None, None, None)

    def push(
        self, samples: ArrayLike | None, times: ArrayLike | None = None, now: float | None = None
    ) -> Reading:
        """Take one sample or many, and give the reading after the last. NaN or None is missing.

        A window in time needs their `times`, and then ends at `now`: by default the latest time or
        `now` so far. Neither may fall, but a sample may be timed before an earlier `now`.
        """
        if times is None and now is None:
            if isinstance(samples, float) and not math.isinf(samples):
                return self._engine.push_one(samples)
            if type(samples) is int and samples.bit_length() < 64:
                return self._engine.push_one(samples)
            return self._engine.push(as_packet(samples, "samples"), 0, 0, None, None)[0]
        return self._push(samples, 0, times, now)[0]

    def push_steps(
        self,
        samples: ArrayLike | None,
        step: int = 1,
        *,
        times: ArrayLike | None = None,
        now: float | None = None,
    ) -> list[Reading]:
        """Take samples, and give the reading at each index that is a multiple of `step`.

        A window in time moves on to `now` only after the last of those readings.
        """
        return self._push(samples, as_count("step", step, 1), times, now)[1]

    def _push(self, samples: Any, step: int, times: Any, now: Any) -> tuple[Reading, list[Reading]]:
        packet = as_packet(samples, "samples")
        if times is not None or now is not None:
            times, now = as_times(times, "times"), as_moment("now", now)
        return self._engine.push(packet, step, 0, times, now)

    def skip(self, count: int) -> Reading:
        """Take `count` missing samples, at a cost bounded by the window."""
        count = as_count("count", count, 0)
        if self._settings.duration is not None:
            raise ValueError("a window with a duration cannot skip: push NaN with times, or now")
        held = min(count, self._settings.window)
        return self._engine.push(np.full(held, np.nan), 0, count - held, None, None)[0]

    def restore(
        self,
        samples: ArrayLike,
        index: int,
        frozen_tolerance: float | None = None,
        *,
        times: ArrayLike | None = None,
        now: float | None = None,
        since: float | None = None,
    ) -> Reading:
        """Replace the contents with what the members of these names once gave."""
        held = as_samples(samples, "samples")
        if len(held) > self._settings.window:
            raise ValueError(
                f"{len(held):,} samples do not fit in a window of {self._settings.window:,}"
            )
        index = as_count("index", index, len(held))
        if frozen_tolerance is not None:
            if self._settings.sd != "first" or self._settings.rule.r is None:
                raise ValueError("only a relative tolerance with sd='first' can be frozen")
            # r times a huge standard deviation can overflow, which a given tolerance may not.
            if frozen_tolerance != math.inf:
                frozen_tolerance = as_size("frozen_tolerance", frozen_tolerance)
        times, now, since = (
            as_times(times, "times"),
            as_moment("now", now),
            as_moment("since", since),
        )
        if since is not None and self._settings.duration is None:
            raise ValueError("only a window with a duration takes since")
        now = since if now is None and not len(held) else now
        engine = self._engine_type(self._settings, held, index, frozen_tolerance, times, now, since)
        if since is not None and engine.now is not None and since > engine.now:
            raise ValueError(f"since is {since}, which is after now, {engine.now}")
        self._engine = engine
        return self.reading

    def samples(self) -> Samples:
        """A copy of the window, oldest first, with NaN where a sample is missing."""
        return self._engine.snapshot()[0]

    def times(self) -> Samples:
        """A copy of the times of `samples()`."""
        if (times := self._engine.snapshot()[3]) is None:
            raise ValueError("only a window with a duration has times")
        return times

    @property
    def now(self) -> float | None:
        """The time at which the window ends, once it has been given one."""
        return self._engine.now

    @property
    def since(self) -> float | None:
        """The first time, or `now`, that the window was given."""
        return self._engine.since

    @property
    def reading(self) -> Reading:
        return self._engine.reading

    @property
    def index(self) -> int:
        """The number of samples taken so far, missing ones included."""
        return self._engine.reading.index

    @property
    def frozen_tolerance(self) -> float | None:
        """The tolerance that `sd="first"` has settled on, if it has."""
        return self._engine.frozen_tolerance

    @property
    def nbytes(self) -> int:
        """The memory that the window holds between calls."""
        return self._engine.nbytes

    def _arguments(self) -> dict[str, Any]:
        settings, rule = self._settings, self._settings.rule
        size = {"tolerance": rule.tolerance} if rule.r is None else {"r": rule.r}
        place = {"window": settings.window, "m": settings.m, "sd": settings.sd}
        timed = {} if settings.duration is None else {"duration": settings.duration}
        return {**place, **size, "delay": rule.delay, "strict": rule.strict, **timed}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    def __getstate__(self) -> dict[str, Any]:
        """Only plain values, so that it opens with any later engine or NumPy."""
        samples, index, frozen_tolerance, times, now, since = self._engine.snapshot()
        state = {
            "format": 1,
            "arguments": self._arguments(),
            "samples": samples.astype("<f8").tobytes(),
            "index": index,
            "frozen_tolerance": frozen_tolerance,
        }
        if times is None:
            return state
        return state | {
            "format": 2,
            "times": times.astype("<f8").tobytes(),
            "now": now,
            "since": since,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > PICKLE_FORMAT:
            raise ValueError(
                f"this window was pickled in format {state['format']}, and this livesampen reads "
                f"up to {PICKLE_FORMAT}: upgrade it"
            )
        SlidingSampEn.__init__(self, **state["arguments"])
        samples = np.frombuffer(state["samples"], "<f8")
        times = np.frombuffer(state["times"], "<f8") if "times" in state else None
        clock = {"now": state.get("now"), "since": state.get("since")}
        self.restore(samples, state["index"], state["frozen_tolerance"], times=times, **clock)


def as_packet(samples: Any, name: str) -> Samples:
    return as_samples(_one_or_many(samples), name)


def as_times(times: Any, name: str) -> Samples | None:
    return None if times is None else as_floats(_one_or_many(times), name)


def _one_or_many(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return values if values.ndim else values.reshape(1)
    return [values] if values is None or isinstance(values, Number | np.generic) else values
