"""Run clients' analyses: off the event loop, a few at a time, with caps on work and memory."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from livesampen_service.analysis.registry import Analysis
from livesampen_service.analysis.windows import Progress
from livesampen_service.config import Config
from livesampen_service.errors import ServiceError

T = TypeVar("T")

MAX_WINDOWS = 100_000
_ADMITTED_PER_THREAD = 4
_TEMPLATE_LENGTH_AT_FULL_SIZE = 4
_SECONDS_BEFORE_FORECAST = 0.5
_FORECAST_MARGIN = 4
_SECONDS_BETWEEN_CHECKS = 0.1
# So that a small request does not wait for a large one.
_UNCOUNTED_BYTES = 8 << 20


class _Stop(BaseException):
    """Not an Exception, so that nothing between the kernel and the runner takes it for a fault."""


class _Memory:
    """The bytes that running analyses share, given out in the order in which they are asked for."""

    def __init__(self, size: int):
        self._size = self._free = size
        self._waiting: list[object] = []
        self._changed = threading.Condition()

    @contextlib.contextmanager
    def reserved(self, size: int, check: Callable[[], None]) -> Iterator[None]:
        """Waits for room. What needs more than there is takes it all, and so runs alone."""
        size, ticket = min(size, self._size), object()
        with self._changed:
            self._waiting.append(ticket)
            try:
                while self._waiting[0] is not ticket or self._free < size:
                    self._changed.wait(_SECONDS_BETWEEN_CHECKS)
                    check()
                self._free -= size
            finally:
                self._waiting.remove(ticket)
                self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._free += size
                self._changed.notify_all()


class Job:
    """The limits of one analysis. Its thread calls `check` as it works."""

    def __init__(self, config: Config, memory: _Memory):
        self._config = config
        self._memory = memory
        self._began = 0.0
        self.abandoned = False

    def run(self, work: Callable[["Job"], T]) -> T:
        self._began = time.thread_time()
        try:
            self.check()
            return work(self)
        except _Stop:
            raise ServiceError(
                "too_large",
                f"this takes more than the {self._config.max_work_per_analysis:g} s of work that "
                "an analysis may (LIVESAMPEN_MAX_WORK_PER_ANALYSIS): send fewer samples, ask for "
                "the measure `estimate`, or use `livesampen compute`",
            ) from None

    def check(self, *_: object) -> None:
        spent = time.thread_time() - self._began
        if self.abandoned or spent > self._config.max_work_per_analysis:
            raise _Stop

    def reserve(self, size: int) -> contextlib.AbstractContextManager[None]:
        """Memory for a stage of the work. Stages must not nest, or two jobs could wait for ever."""
        if size < _UNCOUNTED_BYTES:
            return contextlib.nullcontext()
        return self._memory.reserved(size, self.check)

    def pacer(self) -> Progress:
        """A `check` that also stops the work once its pace shows that it cannot end in time.

        The work of a count depends on the data so much that it cannot be told beforehand.
        """
        began, limit = time.thread_time(), _FORECAST_MARGIN * self._config.max_work_per_analysis

        def check_pace(fraction: float) -> None:
            self.check()
            spent = time.thread_time() - began
            if fraction and spent > _SECONDS_BEFORE_FORECAST and spent / fraction > limit:
                raise _Stop

        return check_pace

    def require_size(self, samples: int, analysis: Analysis | None = None) -> None:
        """Memory goes with the samples times the template length, and with the windows."""
        length = analysis.measure.template_length if analysis else 1
        most = self._config.max_analysis_samples
        most = min(most, most * _TEMPLATE_LENGTH_AT_FULL_SIZE // length)
        if samples > most:
            raise ServiceError(
                "too_large",
                f"there are {samples} samples, and this request may have {most} "
                "(LIVESAMPEN_MAX_ANALYSIS_SAMPLES); `livesampen compute` has no such limit",
            )
        if analysis and analysis.windows and analysis.windows.count > MAX_WINDOWS:
            raise ServiceError(
                "too_large",
                f"there would be {analysis.windows.count} windows, and an answer may have "
                f"{MAX_WINDOWS}: raise step",
            )


class Runner:
    """Its threads are apart from those of the sensors, so no analysis delays a reading."""

    def __init__(self, config: Config):
        self._config = config
        self._threads = ThreadPoolExecutor(config.max_analyses, "analysis")
        self._memory = _Memory(config.max_analysis_memory)
        self.admitted = 0

    @contextlib.contextmanager
    def place(self) -> Iterator[None]:
        """Held from before a request's body is read until its answer is sent, to bound both."""
        if self.admitted >= _ADMITTED_PER_THREAD * self._config.max_analyses:
            raise ServiceError(
                "busy",
                f"{self.admitted} analyses are running or waiting (LIVESAMPEN_MAX_ANALYSES); "
                "try again shortly",
            )
        self.admitted += 1
        try:
            yield
        finally:
            self.admitted -= 1

    async def run(self, work: Callable[[Job], T]) -> T:
        """Cancelling this stops the thread at its next check."""
        job = Job(self._config, self._memory)
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, job.run, work)
        finally:
            job.abandoned = True
