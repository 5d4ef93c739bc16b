"""Pushes into many live windows at once."""

import contextlib
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from livesampen._checks import as_moment
from livesampen._engine.base.reading import Reading
from livesampen._engine.window.live import Window, push_batch
from livesampen._sliding import SlidingSampEn, as_packet, as_times

T = TypeVar("T")


def push_each(
    windows: Iterable[SlidingSampEn],
    packets: Iterable[ArrayLike | None],
    *,
    times: Iterable[ArrayLike | None] | None = None,
    now: Iterable[float | None] | None = None,
) -> list[Reading]:
    """Push the first packet into the first window, and so on, and give their readings.

    Either every push takes effect or none does. The GIL is let go for all of them together, so a
    thread can serve many channels while others run. `times` and `now` have an entry for each
    window, which is None unless that has a duration.

    >>> channels = [SlidingSampEn(100), SlidingSampEn(100)]
    >>> [reading.index for reading in push_each(channels, [[1, 2, 3], [4, 5]])]
    [3, 2]
    """
    engines = [_engine_of(window, place) for place, window in _numbered(windows, "windows")]
    count = len(engines)
    samples = _one_each(packets, "packets", as_packet, count)
    moments = [None] * count if times is None else _one_each(times, "times", as_times, count)
    nows = [None] * count if now is None else _one_each(now, "now", _as_now, count)
    if len(set(engines)) < len(engines):
        again = next(place for place, engine in enumerate(engines) if engine in engines[:place])
        raise ValueError(f"windows[{again}] is given twice; join its packets into one")
    return push_batch(engines, samples, moments, nows)


def _one_each(items: Any, name: str, check: Callable[[Any, str], Any], count: int) -> list[Any]:
    checked = [check(item, f"{name}[{place}]") for place, item in _numbered(items, name)]
    if len(checked) != count:
        kind = name if name == "packets" else f"entries in {name}"
        raise ValueError(f"there are {count:,} windows, but {len(checked):,} {kind}")
    return checked


def _as_now(now: Any, name: str) -> float | None:
    return as_moment(name, now)


def _numbered(items: Iterable[T], name: str) -> Iterable[tuple[int, T]]:
    # A mapping or a table would give its keys, and a set has no order to pair by.
    if not (hasattr(items, "columns") or isinstance(items, Mapping | Set)):
        with contextlib.suppress(TypeError):
            return enumerate(items)
    raise TypeError(f"{name} must be a sequence, not {type(items).__name__}")


def _engine_of(window: object, place: int) -> Window:
    if isinstance(window, SlidingSampEn) and isinstance(engine := window._engine, Window):
        return engine
    kind = f"{type(window).__module__}.{type(window).__qualname__}".removeprefix("builtins.")
    raise TypeError(f"windows[{place}] must be a livesampen.SlidingSampEn, not {kind}")
