"""Work on many files in several processes, since reading is done in Python."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from ctypes import c_double
from itertools import islice
from pathlib import Path

from livesampen_service.analysis.windows import Progress
from livesampen_service.commands.compute.rows import Rows, Tabulator

_FILES_IN_A_BATCH = 16
_BYTES_IN_A_BATCH = 1 << 16
_BATCHES_AHEAD = 4
_SECONDS_BETWEEN_REPORTS = 0.2
# A forked process starts at once, with all imported. Elsewhere than on Linux that is not safe.
_CONTEXT = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")

# Of a worker process.
_tabulator: Tabulator
_files_done: c_double


def tabulate(
    tabulator: Tabulator, files: Sequence[str], workers: int, progress: Progress
) -> Generator[Rows, None, None]:
    """In the order of the files. Only a few are done ahead, so memory does not grow with them."""
    processes = min(workers, len(files))
    threads, done = workers // processes, 0
    # With fractions of files. It has no lock, which a killed process could keep.
    files_done = _CONTEXT.RawValue(c_double)

    def result(future: Future[list[Rows]]) -> list[Rows]:
        while not wait([future], _SECONDS_BETWEEN_REPORTS).done:
            progress(min(files_done.value / len(files), 1))
        return future.result()

    while done < len(files):
        with suppress(BrokenProcessPool), _pool(tabulator, files_done, processes) as pool:
            futures = (
                pool.submit(_work, each, threads) for each in _batches(files[done:], processes)
            )
            pending = deque(islice(futures, _BATCHES_AHEAD * processes))
            while pending:
                for rows in result(pending.popleft()):
                    done += 1
                    yield rows
                pending.extend(islice(futures, 1))
        # A process was killed, as for lack of memory. The file at fault shows when it is alone.
        for file in files[done : done + _FILES_IN_A_BATCH]:
            rows = tabulator.failure(file, "its process was killed, as for lack of memory")
            with suppress(BrokenProcessPool), _pool(tabulator, files_done, 1) as pool:
                (rows,) = result(pool.submit(_work, [file], workers))
            done += 1
            yield rows


def _batches(files: Sequence[str], processes: int) -> Iterator[list[str]]:
    most = min(len(files) // (_BATCHES_AHEAD * processes), _FILES_IN_A_BATCH)
    batch, size = [], 0
    for file in files:
        batch.append(file)
        # A WFDB header says nothing of the size of its record.
        with suppress(OSError):
            size += _BYTES_IN_A_BATCH if file.endswith(".hea") else Path(file).stat().st_size
        if len(batch) >= most or size >= _BYTES_IN_A_BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


@contextmanager
def _pool(
    tabulator: Tabulator, files_done: c_double, processes: int
) -> Iterator[ProcessPoolExecutor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(processes, _CONTEXT, _start, (tabulator, files_done))
    try:
        yield pool
    except BaseException:  # Ctrl-C, or a closed pipe: do not wait for the files in hand
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        pool.shutdown()


def _start(tabulator: Tabulator, files_done: c_double) -> None:
    global _tabulator, _files_done
    _tabulator, _files_done = tabulator, files_done
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(files: list[str], threads: int) -> list[Rows]:
    return [_rows(file, threads) for file in files]


def _rows(file: str, threads: int) -> Rows:
    told = 0.0

    def advance(fraction: float) -> None:
        nonlocal told
        _files_done.value += fraction - told
        told = fraction

    rows = _tabulator.rows(file, advance, threads)
    advance(1)
    return rows
