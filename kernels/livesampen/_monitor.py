"""Progress reports from long calls, and a way to stop them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

_callback: ContextVar[Callable[[float], object] | None] = ContextVar("monitor", default=None)


@contextmanager
def monitor(callback: Callable[[float], object]) -> Iterator[None]:
    """Follow the long calls that this thread makes within the block.

    Every few tens of milliseconds, `callback` gets the fraction of the current call that is done.
    If it raises, the call stops with that exception and changes nothing. It should push into no
    window that another thread pushes into, since each could end up waiting for the other.
    """
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    token = _callback.set(callback)
    try:
        yield
    finally:
        _callback.reset(token)


def report(fraction: float) -> None:
    if callback := _callback.get():
        callback(fraction)


def part(start: float, end: float) -> AbstractContextManager[None]:
    """Report what runs within as the stretch from `start` to `end` of the whole."""
    if (outer := _callback.get()) is None:
        return nullcontext()
    return monitor(lambda fraction: outer(start + (end - start) * fraction))


def stages(work: Sequence[float]) -> Iterator[AbstractContextManager[object]]:
    """A context for each stage, in which progress fills that stage's share of all the work."""
    total, done = sum(work), 0.0
    for share in work:
        report(done / total)
        yield part(done / total, (done + share) / total)
        done += share
