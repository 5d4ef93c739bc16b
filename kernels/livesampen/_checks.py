"""The checks that every public call makes on its arguments."""

import math
import operator
import re
import sys
import warnings
from numbers import Number, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen._engine.window.moments import standard_deviation
from livesampen._engine.window.stats import first_infinite

Samples = NDArray[np.float64]

MAX_M = 100
MAX_WINDOW = 1_048_576
MAX_LENGTH = 2**31 - 2048  # The engine's ranks are 32-bit.
MAX_WORKERS = 1024
DEFAULT_R = 0.2
_FLOAT64 = np.dtype(np.float64)
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def as_samples(x: ArrayLike, name: str = "x") -> Samples:
    """A contiguous float64 copy, with NaN where a sample is None or masked.

    Always a copy: the engine reads it without the GIL, while the caller may write to theirs.
    """
    samples = as_floats(x, name)
    if (position := first_infinite(samples)) >= 0:
        raise _infinite(name, position)
    return samples


def as_floats(x: ArrayLike, name: str) -> Samples:
    if type(x) is np.ndarray and x.dtype is _FLOAT64 and x.ndim == 1 and len(x) <= MAX_LENGTH:
        return x.copy()
    return _converted(x, name)


def _converted(x: ArrayLike, name: str) -> Samples:
    if isinstance(x, bytearray):
        warn(
            f"{name} is a bytearray, so each byte is taken as one sample; "
            "decode it with numpy.frombuffer and the device's dtype"
        )
    array = _as_array(x, name)
    if len(array) > MAX_LENGTH:
        raise ValueError(f"{name} has {len(array):,} samples, and the limit is {MAX_LENGTH:,}")
    samples = _cast(array, name)
    if "numpy.ma" in sys.modules and isinstance(x, np.ma.MaskedArray):
        samples[np.ma.getmaskarray(x).reshape(-1)] = np.nan
    return samples


def _as_array(x: ArrayLike, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(x)
    except ValueError as error:
        raise ValueError(f"{name} must be one-dimensional, but it is nested unevenly") from error
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence of real numbers, not {type(x).__name__}")
    if array.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"{name} must be one-dimensional, but its shape is {array.shape}; "
            "give one series, or use axis= where the call has it"
        )
    return array.reshape(-1)


def _cast(array: NDArray[Any], name: str) -> Samples:
    if array.dtype.kind == "O":
        return np.array([_as_float(item, name, i) for i, item in enumerate(array)], np.float64)
    if array.dtype.kind not in "biuf":
        kind = "text" if array.dtype.kind in "UST" else array.dtype.name
        raise TypeError(f"{name} must hold real numbers, not {kind}")
    if array.dtype.itemsize <= 8:
        return array.astype(np.float64)
    with np.errstate(over="ignore"):
        return array.astype(np.float64)


def _as_float(item: Any, name: str, position: int) -> float:
    if item is None:
        return math.nan
    if not isinstance(item, Number | np.bool_) or isinstance(item, complex):
        raise TypeError(f"{name}[{position}] must be a real number, not {type(item).__name__}")
    try:
        return float(item)  # type: ignore[arg-type]
    except OverflowError:
        raise _infinite(name, position) from None


def _infinite(name: str, position: int) -> ValueError:
    return ValueError(
        f"{name}[{position}] is infinite or too large for float64; use NaN for a missing sample"
    )


def warn(message: str) -> None:
    """Point at the caller's own line, however deep in the library this is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("livesampen."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def as_count(name: str, value: Any, low: int, high: int | None = None) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    count = operator.index(value)
    if count < low:
        raise ValueError(f"{name} must be at least {low:,}, not {count:,}")
    high = sys.maxsize if high is None else high
    if count > high:
        raise ValueError(f"{name} must be at most {high:,}, not {count:,}")
    return count


def _as_real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def as_size(name: str, value: Any) -> float:
    size = _as_real(name, value)
    if not 0 <= size < math.inf:
        raise ValueError(f"{name} must be finite and not negative, not {size}")
    return size + 0.0


def as_moment(name: str, value: Any) -> float | None:
    if value is None:
        return None
    moment = value if type(value) is float else _as_real(name, value)
    if not math.isfinite(moment):
        raise ValueError(f"{name} must be finite, not {moment}")
    return moment


def as_duration(name: str, value: Any) -> float:
    """A number in the unit of the times, or text such as "5m", which gives seconds."""
    if isinstance(value, str):
        if not (parts := re.fullmatch(r"(\d+(?:\.\d+)?) ?([smhd]?)", value.strip())):
            raise ValueError(f"{name} must be a length of time such as 30s or 5m, not {value!r}")
        value = float(parts[1]) * _SECONDS[parts[2] or "s"]
    duration = _as_real(name, value)
    if not 0 < duration < math.inf:
        raise ValueError(f"{name} must be finite and above 0, not {duration}")
    return duration


def as_choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return str(value)


def as_workers(workers: Any) -> int:
    return as_count("workers", workers, 1, MAX_WORKERS)


class MatchRule:
    """When two templates match. Exactly one of `r` and `tolerance` is set."""

    __slots__ = ("delay", "r", "strict", "tolerance")

    def __init__(
        self,
        r: float | None = None,
        tolerance: float | None = None,
        delay: int = 1,
        strict: bool = False,
    ):
        if r is not None and tolerance is not None:
            raise ValueError("give r (a multiple of the SD) or tolerance (absolute), not both")
        if not isinstance(strict, bool | np.bool_):
            raise TypeError(f"strict must be True or False, not {strict!r}")
        self.tolerance = None if tolerance is None else as_size("tolerance", tolerance)
        self.r = as_size("r", DEFAULT_R if r is None else r) if tolerance is None else None
        self.delay = as_count("delay", delay, 1, MAX_LENGTH)
        self.strict = bool(strict)

    def tolerance_for(self, x: Samples) -> float:
        if self.r is not None:
            return self.r * standard_deviation(x)
        assert self.tolerance is not None
        return self.tolerance

    def shortest(self, m: int) -> int:
        """The length that holds two templates."""
        return m * self.delay + 2

    def require_length(self, n: int, m: int) -> None:
        if n < self.shortest(m):
            raise ValueError(
                f"at least {self.shortest(m):,} samples are needed for m={m} and "
                f"delay={self.delay}, but there are {n:,}"
            )


class WindowSettings:
    __slots__ = ("duration", "m", "rule", "sd", "window")

    def __init__(self, window: Any, m: int, sd: str, rule: MatchRule, duration: Any = None):
        self.m = as_count("m", m, 0, MAX_M)
        self.window = as_count("window", window, 2, MAX_WINDOW)
        if self.window < rule.shortest(self.m):
            raise ValueError(
                f"window must be at least {rule.shortest(self.m):,} for m={m} and "
                f"delay={rule.delay}, not {window:,}"
            )
        self.sd = as_choice("sd", sd, ("window", "first"))
        self.rule = rule
        self.duration = None if duration is None else as_duration("duration", duration)
