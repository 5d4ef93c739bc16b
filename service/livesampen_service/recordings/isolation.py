"""Read an upload in a process of its own, with bounded memory and time.

Some libraries allocate on the word of a header, unpack without bound, keep the GIL meanwhile or
crash on a damaged file. Nothing short of a process stops all of that.
"""

import math
import os
import pickle
import selectors
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, TypeVar, cast

from livesampen_service.recordings import formats
from livesampen_service.recordings.errors import RecordingError, TooLargeError
from livesampen_service.recordings.source import Source

T = TypeVar("T")
_SECONDS_PER_REPORT = 0.05
# Beyond what its libraries take, the process gets this much, and so much for each byte allowed.
_LEAST_MEMORY, _MEMORY_PER_BYTE = 32 << 20, 3
# Pools of threads and memory would reserve more than the limit, without using it.
_NO_POOLS = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def run(read: Callable[[Source], T], source: Source, max_seconds: float) -> T:
    """The result of `read(source)`. The source's progress is called meanwhile, and may stop it."""
    command = [sys.executable, "-P", "-c", f"import {__name__} as it; it.serve()"]
    environment = os.environ | _NO_POOLS | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe = subprocess.PIPE
    child = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment
    )
    request, answer = cast(IO[bytes], child.stdin), cast(IO[bytes], child.stdout)
    try:
        source.report(0, 1)
        with request:
            pickle.dump((read, replace(source, progress=None), max_seconds), request, 5)
        with selectors.DefaultSelector() as selector:
            selector.register(answer, selectors.EVENT_READ)
            while not selector.select(_SECONDS_PER_REPORT):
                source.report(0, 1)
        outcome = pickle.load(answer)
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        slow = child.wait() == -signal.SIGXCPU
        raise RecordingError(
            f"reading this file takes over {max_seconds:g} s; use livesampen compute"
            if slow
            else "this file is damaged, or too large: reading it failed"
        ) from None
    finally:
        child.kill()
        child.wait()
        request.close()
        answer.close()
    if isinstance(outcome, Exception):
        raise outcome
    return cast(T, outcome)


def serve() -> None:
    """The other process: one request on standard input, and its answer on standard output."""
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    read, source, max_seconds = pickle.load(sys.stdin.buffer)
    try:
        formats.import_library(formats.recognise(source))
        _limit(_LEAST_MEMORY + _MEMORY_PER_BYTE * source.max_bytes, max_seconds)
        outcome = read(source)
    except MemoryError:
        outcome = TooLargeError(source.max_bytes)
    except Exception as error:
        outcome = error
    pickle.dump(outcome, answer, 5)
    answer.flush()


def _limit(memory: int, seconds: float) -> None:
    import resource

    spent = os.times()
    limits = {resource.RLIMIT_CORE: 0}
    if math.isfinite(seconds):
        limits[resource.RLIMIT_CPU] = math.ceil(spent.user + spent.system + seconds)
    with suppress(OSError):  # only Linux tells what is taken, and counts mapped memory
        pages = int(Path("/proc/self/statm").read_text().split()[5])
        limits[resource.RLIMIT_DATA] = pages * resource.getpagesize() + memory
    for kind, most in limits.items():
        with suppress(ValueError):  # a lower limit is in force already
            resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))
