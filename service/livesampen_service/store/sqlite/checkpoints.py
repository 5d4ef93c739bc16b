"""Copies the write-ahead log into the file while commits go on.

Left to itself, SQLite does that inside whichever commit fills the log, and all sensors wait. It
still does so here, which is what lets the log start again, but finds little left to copy.
"""

import contextlib
import sqlite3
import threading
from pathlib import Path

from livesampen_service.store.sqlite import file

_PAUSE_SECONDS = 0.05


class Checkpointer:
    def __init__(self, path: Path):
        self._database = file.open_for_checkpoints(path)
        self._wanted, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="sqlite-checkpoint", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        self._wanted.set()

    def close(self) -> None:
        self._closing.set()
        self._wanted.set()
        self._thread.join()
        self._database.close()

    def _run(self) -> None:
        while self._wanted.wait() and not self._closing.wait(_PAUSE_SECONDS):
            self._wanted.clear()
            # A failure loses nothing, and the commits will report it if it lasts.
            with contextlib.suppress(sqlite3.Error):
                self._database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            if self._closing.is_set():
                return
