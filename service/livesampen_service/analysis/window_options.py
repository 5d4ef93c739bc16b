"""The windows that a user asks for, and how they are laid along a series."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

import msgspec
import numpy as np
from msgspec import Meta

from livesampen_service.analysis.preparation import Prepared
from livesampen_service.analysis.windows import TimedWindows, Windows
from livesampen_service.durations import parse_duration
from livesampen_service.protocol.fields import quote
from livesampen_service.protocol.settings import query_value

AUTO = "auto"
_DEFAULT_COUNT = 1000
_LARGEST = 2**53
_LEAST = {"window": 2, "step": 1, "from": 0, "to": 0}

Size = int | str


class WindowOptions(msgspec.Struct, frozen=True, rename={"since": "from", "until": "to"}):
    """A number counts samples, and text with a unit is a length of time."""

    window: Annotated[Size, Meta(description="Measure each window: 300, or 5m")] | None = None
    step: Annotated[Size, Meta(description="Likewise; `auto` skips no sample")] | None = None
    since: Annotated[Size, Meta(description="Only windows that end here or later")] | None = None
    until: Annotated[Size, Meta(description="Only windows that end here or sooner")] | None = None

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> Self:
        given = {name: values[name] for name in _LEAST if values.get(name) is not None}
        if given and "window" not in given:
            raise ValueError(f"{next(iter(given))} needs a window")
        in_time = isinstance(_size("window", given.get("window", 2), False), str)
        sizes = {
            name: _size(name, each, in_time and name == "step") for name, each in given.items()
        }
        return msgspec.convert(sizes, cls)

    @property
    def only_counts(self) -> bool:
        """Whether there is no more than a window and a step in samples."""
        in_samples = not isinstance(self.window, str) and not isinstance(self.step, str)
        return in_samples and self.since is None and self.until is None

    def notes(self) -> Iterator[str]:
        if isinstance(self.window, str) and isinstance(self.step, int):
            yield f"the window is a length of time, so `step={self.step}` is in seconds"

    def along(self, series: Prepared, default_step: int | None) -> Windows | None:
        """`default_step` is in the window's unit; without one there are about 1,000 windows."""
        if self.window is None:
            return None
        if isinstance(self.window, int):
            return self._in_samples(series, self.window, self._samples(series, default_step), None)
        duration = _seconds(self.window)
        step = None if self.step in (None, AUTO) else _seconds(self.step)
        if self.step is None and default_step:
            step = min(default_step, duration)
        if series.times is not None:
            return self._in_time(series, duration, step)
        rate = _rate(series, "window")
        # Rounding first keeps 0.07 s at 100 Hz from being a little over 7 samples.
        window = math.ceil(round(duration * rate, 6))
        _require_time(len(series.values) >= window, duration, len(series.values) / rate)
        return self._in_samples(series, window, max(round(step * rate), 1) if step else None, rate)

    def _samples(self, series: Prepared, default_step: int | None) -> int | None:
        """The step between windows that count samples."""
        if self.step == AUTO:
            return None
        if isinstance(self.step, str):
            return max(round(_seconds(self.step) * _rate(series, "step")), 1)
        return self.step or default_step

    def _in_samples(
        self, series: Prepared, window: int, step: int | None, rate: float | None
    ) -> Windows:
        length = len(series.values)
        if length < window:
            kind = "samples" if series.intervals is None else "intervals"
            raise ValueError(
                f"at least {window:,} {kind} are needed for the window, but there are {length:,}"
            )
        first = max(window, _position(series, self.since, "from", 0))
        last = min(length, _position(series, self.until, "to", length))
        _require_windows(first <= last)
        if not step:
            step = (last - first) // _DEFAULT_COUNT + 1
            step = min(step, window) if self.step == AUTO or rate else step
        return Windows(series, window, step, first, last, rate)

    def _in_time(self, series: Prepared, duration: float, step: float | None) -> Windows:
        first, last = series.since + duration, series.until
        _require_time(first <= last, duration, last - series.since)
        first = max(first, _moment(series, self.since, first))
        last = min(last, _moment(series, self.until, last))
        _require_windows(first <= last)
        step = step or min((last - first) // _DEFAULT_COUNT + 1, duration)
        return TimedWindows(series, duration, step, first, last, per_second=1)


def _size(name: str, value: Any, number_is_time: bool) -> Size:
    size: Any = query_value(value) if isinstance(value, str) else value
    if type(size) in (int, float) and 0 <= size <= _LARGEST:
        if size % 1 == 0 and size >= _LEAST[name]:
            return int(size)
        size = f"{size}s" if number_is_time else None
    if isinstance(size, str):
        try:
            if (name, size) == ("step", AUTO) or _seconds(size) or not _LEAST[name]:
                return size
        except ValueError:
            pass
    raise ValueError(
        f"`{name}` must be a whole number of samples, at least {_LEAST[name]}, "
        f"or a length of time such as 30s or 5m, not {quote(value)}"
    )


def _seconds(size: Size | None) -> float:
    """Unlike a length of time, a moment may be zero."""
    text = str(size)
    return 0 if text[:1] == "0" and text.strip("0.") in ("s", "m", "h") else parse_duration(text)


def _position(series: Prepared, bound: Size | None, name: str, default: int) -> int:
    if not isinstance(bound, str):
        return default if bound is None else bound
    if series.times is not None:
        before = int(np.searchsorted(series.times, _seconds(bound), side="right"))
        return before + (name == "from")
    samples = round((_seconds(bound) - series.since) * _rate(series, name), 6)
    return math.ceil(samples) if name == "from" else math.floor(samples)


def _moment(series: Prepared, bound: Size | None, default: float) -> float:
    if not isinstance(bound, int):
        return default if bound is None else _seconds(bound)
    assert series.times is not None
    return float(np.append(series.since, series.times)[min(bound, len(series.times))])


def _rate(series: Prepared, name: str) -> float:
    if series.rate:
        return series.rate
    if series.times is not None:
        raise ValueError("the window counts values, so `step` must too; or give both as times")
    raise ValueError(
        f"`{name}` is a time, which needs the samples a second: give `rate`, "
        "or `signal=rr` if they are beat intervals"
    )


def _require_time(enough: bool, duration: float, length: float) -> None:
    if not enough:
        raise ValueError(
            f"the window is {duration:g} s, but the signal lasts only {length:g} s; "
            "without `window`, all of it is measured"
        )


def _require_windows(any_left: bool) -> None:
    if not any_left:
        raise ValueError("no window ends between `from` and `to`")
