"""Pushes into many live windows at once."""

import contextlib
from collections.abc import Iterable, Mapping, Set
from typing import TypeVar

from numpy.typing import ArrayLike

from livesampen._engine.base.reading import Reading
from livesampen._engine.window.live import Window, push_batch
from livesampen._sliding import SlidingSampEn, one_or_many

T = TypeVar("T")


def push_each(
    windows: Iterable[SlidingSampEn], packets: Iterable[ArrayLike | None]
) -> list[Reading]:
    """Push the first packet into the first window, and so on, and give their readings.

    Either every push takes effect or none does. The GIL is let go for all of them together, so a
    thread can serve many channels while others run.

    >>> channels = [SlidingSampEn(100), SlidingSampEn(100)]
    >>> [reading.index for reading in push_each(channels, [[1, 2, 3], [4, 5]])]
    [3, 2]
    """
    engines = [_engine_of(window, place) for place, window in _numbered(windows, "windows")]
    samples = [
        one_or_many(packet, f"packets[{place}]") for place, packet in _numbered(packets, "packets")
    ]
    if len(samples) != len(engines):
        raise ValueError(f"there are {len(engines):,} windows, but {len(samples):,} packets")
    if len(set(engines)) < len(engines):
        again = next(place for place, engine in enumerate(engines) if engine in engines[:place])
        raise ValueError(f"windows[{again}] is given twice; join its packets into one")
    return push_batch(engines, samples)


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
