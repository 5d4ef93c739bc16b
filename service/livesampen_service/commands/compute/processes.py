"""Work on many files in several processes, since reading is done in Python."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from pathlib import Path

from livesampen_service.commands.compute.rows import Rows, Tabulator

_FILES_IN_A_BATCH = 16
_BYTES_IN_A_BATCH = 1 << 16
_BATCHES_AHEAD = 4
# A forked process starts at once, with all imported. Elsewhere than on Linux that is not safe.
_CONTEXT = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")

_tabulator: Tabulator


def tabulate(
    tabulator: Tabulator, files: Sequence[str], workers: int
) -> Generator[Rows, None, None]:
    """In the order of the files. Only a few are done ahead, so memory does not grow with them."""
    processes = min(workers, len(files))
    threads, done = workers // processes, 0
    while done < len(files):
        with suppress(BrokenProcessPool), _pool(tabulator, processes) as pool:
            for rows in _in_order(pool, _batches(files[done:], processes), processes, threads):
                done += 1
                yield rows
        # A process was killed, as for lack of memory. The file at fault shows when it is alone.
        for file in files[done : done + _FILES_IN_A_BATCH]:
            done += 1
            yield _alone(tabulator, file, workers)


def _in_order(
    pool: ProcessPoolExecutor, batches: Iterator[list[str]], processes: int, threads: int
) -> Iterator[Rows]:
    pending: deque[Future[list[Rows]]] = deque()
    for batch in batches:
        pending.append(pool.submit(_work, batch, threads))
        if len(pending) >= _BATCHES_AHEAD * processes:
            yield from pending.popleft().result()
    while pending:
        yield from pending.popleft().result()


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


def _alone(tabulator: Tabulator, file: str, threads: int) -> Rows:
    with suppress(BrokenProcessPool), _pool(tabulator, 1) as pool:
        return pool.submit(_work, [file], threads).result()[0]
    return tabulator.failure(file, "the process that read it was killed, as for lack of memory")


@contextmanager
def _pool(tabulator: Tabulator, processes: int) -> Iterator[ProcessPoolExecutor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(processes, _CONTEXT, _start, (tabulator,))
    try:
        yield pool
    except BaseException:  # Ctrl-C, or a closed pipe: do not wait for the files in hand
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        pool.shutdown()


def _start(tabulator: Tabulator) -> None:
    global _tabulator
    _tabulator = tabulator
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(files: list[str], threads: int) -> list[Rows]:
    return [_tabulator.rows(file, lambda _: None, threads) for file in files]
