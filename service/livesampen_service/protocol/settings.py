"""A sensor's settings, and changes to them."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

import livesampen
from livesampen import heart
from livesampen_service.durations import parse_duration
from livesampen_service.errors import ServiceError
from livesampen_service.protocol.fields import check_fields, quote

DEFAULT_R = 0.2
DEFAULT_WINDOW = 300
HEART_DURATION = 300.0
MAX_SCALES = 100
# A heart's window in time has room for this many intervals a second: 300 beats a minute.
MOST_BEATS_A_SECOND = 5
# Giving one of a pair clears the other, so pinning one pins both.
_PARTNERS = {"r": "tolerance", "tolerance": "r", "window": "duration", "duration": "window"}
_LENGTHS_OF_TIME = ("duration", "alert_for", "silent_after")
_TEXTS, _LISTS = ("name", "unit"), ("measures", "pinned")
_OR_TEXT = "Seconds, or text such as 30s, 5m or 24h"

Measure = Literal["orders", "apen", "qse", "cosen", "mse", "ci", "fuzzy"]
Patch = Mapping[str, Any]
"""Some settings by name, each of a checked type."""


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True, gc=False):
    """A setting that is given replaces the stored one; one that is left out keeps its value."""

    window: Annotated[
        int, Meta(ge=2, le=livesampen.MAX_WINDOW, description="Samples; at least m * delay + 2")
    ] = DEFAULT_WINDOW
    m: Annotated[int, Meta(ge=0, le=livesampen.MAX_M, description="Template length")] = 2
    r: Annotated[float, Meta(ge=0, description="Tolerance as a multiple of SD")] | None = DEFAULT_R
    tolerance: Annotated[float, Meta(ge=0, description="Tolerance in the signal's unit")] | None = (
        None
    )
    sd: Annotated[
        Literal["window", "first"], Meta(description="The window whose SD `r` multiplies")
    ] = "window"
    delay: Annotated[
        int, Meta(ge=1, le=livesampen.MAX_WINDOW, description="Spacing of a template's samples")
    ] = 1
    strict: Annotated[bool, Meta(description="Match by < in place of <=")] = False
    min: Annotated[float, Meta(description="A lower sample counts as missing")] | None = None
    max: Annotated[float, Meta(description="A higher sample counts as missing")] | None = None
    step: (
        Annotated[int, Meta(ge=1, le=2**31, description="A reading at each multiple of this index")]
        | None
    ) = None
    measures: Annotated[tuple[Measure, ...], Meta(description="Extra fields of each reading")] = ()
    scales: Annotated[int, Meta(ge=1, le=MAX_SCALES, description="Scales of `mse`")] = 5
    signal: Annotated[
        Literal["plain", "rr", "ecg"],
        Meta(description="With rr or ecg, beat intervals are measured"),
    ] = "plain"
    rate: Annotated[float, Meta(ge=1e-6, le=10**9, description="Samples a second")] | None = None
    unit: Annotated[str, Meta(max_length=40, description="With rr: ms or s")] | None = None
    clean: Annotated[bool, Meta(description="Reject ectopic, missed and false beats")] = True
    duration: (
        Annotated[float, Meta(gt=0, description=f"The window as a length of time. {_OR_TEXT}")]
        | None
    ) = None
    name: Annotated[str, Meta(max_length=80, description="For people")] | None = None
    alert_below: Annotated[float, Meta(ge=0, description="A lower SampEn is `low`")] | None = None
    alert_above: Annotated[float, Meta(ge=0, description="A higher SampEn is `high`")] | None = None
    alert_for: Annotated[
        float, Meta(ge=0, description=f"How long an alert waits to start or end. {_OR_TEXT}")
    ] = 0.0
    silent_after: (
        Annotated[float, Meta(gt=0, description=f"Time without samples until `silent`. {_OR_TEXT}")]
        | None
    ) = None
    pinned: Annotated[
        tuple[str, ...], Meta(description="Settings that a device's values do not replace")
    ] = ()

    @property
    def in_time(self) -> bool:
        """The window drops samples by their times. At a steady rate, counting them does that."""
        return self.duration is not None and self.signal != "plain"

    @property
    def has_limits(self) -> bool:
        return self.alert_below is not None or self.alert_above is not None

    def differs(self, patch: Patch) -> bool:
        if self.duration is not None and "window" in patch and "duration" not in patch:
            return True
        return any(getattr(self, name) != value for name, value in patch.items())

    def unpinned(self, patch: Patch) -> Patch:
        """What is left of a device's patch. It may send back all that a `hello` once told it."""
        if not set(patch.get("pinned", ())) <= set(self.pinned):
            raise _refusal("a device cannot set pinned; an operator does, with PUT")
        if not self.pinned and "pinned" not in patch:
            return patch
        held = {"pinned", *self.pinned, *(_PARTNERS.get(name) for name in self.pinned)}
        left = {name: value for name, value in patch.items() if name not in held}
        if "signal" in left and "window" in held:  # or a new signal would bring its own window
            left |= {"duration": self.duration} if self.duration else {"window": self.window}
        if "signal" in left and "unit" in held:
            left["unit"] = self.unit
        return left

    def updated(self, patch: Patch) -> "Settings":
        """Return these settings with a patch applied, and with what follows from it."""
        changes = {**self._for_new_signal(patch), **patch}
        if changes.get("r") is not None:
            changes.setdefault("tolerance", None)
        elif changes.get("tolerance") is not None:
            changes["r"] = None
        if "window" in changes:
            changes.setdefault("duration", None)
        settings = msgspec.structs.replace(self, **changes)
        if settings.r is None and settings.tolerance is None:
            settings = msgspec.structs.replace(settings, r=DEFAULT_R)
        settings._check_signal()
        if settings.duration is not None:
            settings = msgspec.structs.replace(settings, window=settings._places(settings.duration))
            if changes.get("window", settings.window) != settings.window:
                raise _refusal("give window or duration, not both")
        settings._check()
        return settings

    def engine(self, m: int | None = None) -> livesampen.SlidingSampEn:
        """An empty window under these settings, if need be for another m."""
        return livesampen.SlidingSampEn(
            self.window,
            self.m if m is None else m,
            sd=self.sd if self.tolerance is None else "window",
            r=self.r,
            tolerance=self.tolerance,
            delay=self.delay,
            strict=self.strict,
            duration=self.duration if self.in_time else None,
        )

    def _for_new_signal(self, patch: Patch) -> Patch:
        signal = patch.get("signal", self.signal)
        implied: dict[str, Any] = {}
        if signal == self.signal:
            return implied
        if signal == "rr" and self.unit not in ("ms", "s"):
            implied["unit"] = None
        if "window" in patch or "duration" in patch:
            return implied
        if signal != "plain":
            implied["duration"] = HEART_DURATION
        elif self.duration is not None:
            implied["window"] = DEFAULT_WINDOW
        return implied

    def _places(self, duration: float) -> int:
        """The most samples that a window of this length can hold."""
        rate = self.rate if self.signal == "plain" else MOST_BEATS_A_SECOND
        if rate is None:
            raise _refusal("a window in time needs rate, the samples a second, or signal=rr")
        places = round(duration * rate, 6)  # 0.07 s at 100 a second is 7, not 7.000000000000001
        if places > livesampen.MAX_WINDOW:
            raise _refusal(
                f"a duration of {duration:g} s is beyond the largest window: "
                f"at most {math.floor(livesampen.MAX_WINDOW / rate):,} s fit"
            )
        return math.ceil(places)

    def _check_signal(self) -> None:
        if self.signal == "rr" and self.unit not in (None, "ms", "s"):
            raise _refusal(f"the unit of beat intervals must be ms or s, not {quote(self.unit)}")
        if self.signal == "ecg" and self.rate is None:
            raise _refusal("signal=ecg needs rate, the ECG's samples a second, such as rate=130")
        if self.signal == "ecg" and not heart.MIN_RATE <= (self.rate or 0) <= heart.MAX_RATE:
            raise _refusal(
                f"to find the beats of an ECG, rate must be from {heart.MIN_RATE:g} "
                f"to {heart.MAX_RATE:g} samples a second, not {self.rate:g}"
            )

    def _check(self) -> None:
        if self.r is not None and self.tolerance is not None:
            raise _refusal("give r or tolerance, not both")
        for low, high in (("min", "max"), ("alert_below", "alert_above")):
            lower, upper = getattr(self, low), getattr(self, high)
            if lower is not None and upper is not None and lower > upper:
                raise _refusal(f"{low} ({lower:g}) is above {high} ({upper:g})")
        if self.window < (needed := self.m * self.delay + 2):
            size = f"a duration of {self.duration:g} s holds" if self.duration else "window is"
            raise _refusal(
                f"{size} {self.window}, but m={self.m} and delay={self.delay} "
                f"need at least {needed}"
            )


NAMES = Settings.__struct_fields__


def parse_patch(given: Mapping[str, Any], *, strict: bool = True) -> Patch:
    """Check the names, types and ranges of some settings."""
    _check_names(given)
    patch = check_fields(_with_seconds(given), Settings, "bad_settings", strict=strict)
    for name in _LISTS:
        if name in patch:
            patch[name] = tuple(dict.fromkeys(patch[name]))
    _check_names(patch.get("pinned", ()))
    return patch


def parse_query(pairs: Iterable[tuple[str, str]]) -> Patch:
    """Read settings from a query string, where an empty value stands for null."""
    given: dict[str, Any] = {}
    for name, text in pairs:
        if name in _LISTS:
            given.setdefault(name, []).extend(text.replace(",", " ").split())
        elif name in given:
            raise _refusal(f"{name[:80]} is given twice")
        else:
            given[name] = (text or None) if name in _TEXTS else query_value(text)
    return parse_patch(given, strict=False)


def _check_names(names: Iterable[str]) -> None:
    for name in names:
        if name not in NAMES:
            raise _refusal(f"unknown setting {name[:80]!r}; there are: {', '.join(NAMES)}")


def _with_seconds(given: Mapping[str, Any]) -> dict[str, Any]:
    """Lengths of time as numbers. A `window` that has a unit is a `duration`."""
    values = dict(given)
    window = values.get("window")
    if isinstance(window, str) and window[-1:].isalpha():
        if values.get("duration") is not None:
            raise _refusal("give window or duration, not both")
        values["duration"] = _seconds("window", values.pop("window"), "a number of samples or ")
    for name in _LENGTHS_OF_TIME:
        if isinstance(values.get(name), str):
            values[name] = _seconds(name, values[name])
    return values


def _seconds(name: str, text: str, other_form: str = "") -> float:
    try:
        return parse_duration(text, may_be_zero=True)
    except ValueError:
        raise _refusal(
            f"{name} must be {other_form}a length of time such as 30s, 5m or 24h, not {quote(text)}"
        ) from None


def _refusal(cause: str) -> ServiceError:
    return ServiceError("bad_settings", cause)


def query_value(text: str) -> str | float | None:
    # msgspec reads numbers by JSON's grammar, which has no `.2`.
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text or None
