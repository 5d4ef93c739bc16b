"""Keeping room on the disk to drop data, which takes room too: it is a write like any other.

The file may not grow into the disk's last four shares. Two are for the write-ahead log, and one is
for folds, which fill a little to free much. The last is held as a file of its own, in case another
program fills the disk.
"""

import contextlib
import math
import os
import shutil
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from livesampen_service.store.sqlite import file

T = TypeVar("T")

LARGEST_SHARE = 2**23
_SHARES_OF_A_DISK = 32
_BYTES_TO_OPEN = 2**18
# In the log, however small the row: a page or two of its table and of each index.
_BYTES_TO_CHANGE_A_ROW = 2**15
# Each look at the disk gives up the GIL while commits wait, so one that finds plenty holds a while.
_PLENTY, _PLENTY_SECONDS = 2**29, 1.0


def make_room_to_open(path: Path) -> None:
    with contextlib.suppress(OSError):
        if shutil.disk_usage(path).free < _BYTES_TO_OPEN:
            _reserve_of(path).unlink()


class Room:
    def __init__(self, database: sqlite3.Connection, path: Path):
        self._database, self._path, self._reserve = database, path, _reserve_of(path)
        disk = shutil.disk_usage(path).total
        self._plenty_until = 0.0 if disk else math.inf  # some file systems tell no size
        self.share = min(LARGEST_SHARE, disk // _SHARES_OF_A_DISK or LARGEST_SHARE)
        self.scattered_rows = max(self.share // _BYTES_TO_CHANGE_A_ROW, 1)
        self._spare = _PLENTY
        ((self._page,),) = database.execute("PRAGMA page_size")
        database.execute(f"PRAGMA journal_size_limit = {2 * self.share}")
        database.execute(f"PRAGMA wal_autocheckpoint = {self.share // 2 // self._page}")

    @property
    def log_is_long(self) -> bool:
        return file.size_of(f"{self._path}-wal") > 1.5 * self.share

    @property
    def to_fold(self) -> int:
        """The bytes of tails that could still be folded, once they have been committed.

        They are then in the journal, the log and their own rows at once.
        """
        return self.share + self._spare // 4

    def keep(self) -> None:
        """Limit the file's growth by what is free now, and hold the reserve if that can be."""
        if (spare := self._limit_growth(shares_left=4)) is None:
            return
        self._spare = spare
        if spare > -self.share:
            self.hold_reserve()
        if spare > _PLENTY:
            self._plenty_until = time.monotonic() + _PLENTY_SECONDS

    def hold_reserve(self) -> None:
        if missing := max(self.share - file.size_of(self._reserve), 0):
            with contextlib.suppress(OSError), self._reserve.open("ab") as reserve:
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(reserve.fileno(), 0, self.share)
                else:
                    reserve.write(bytes(missing))

    def freeing(self, write: Callable[[], T]) -> T:
        """Do a write that makes room, if need be with all that was kept for it."""
        self._limit_growth(shares_left=3)
        try:
            return write()
        except sqlite3.OperationalError as error:
            if not file.is_full(error):
                raise
            self._reserve.unlink(missing_ok=True)
            file.empty_log(self._database)
            # Overwriting what is dropped takes as much room again in the log.
            self._database.execute("PRAGMA secure_delete = FAST")
            try:
                return write()
            finally:
                self._database.execute("PRAGMA secure_delete = ON")
        finally:
            self._limit_growth(shares_left=4)

    def _limit_growth(self, shares_left: int) -> int | None:
        """Return the bytes that are free beyond those shares; None if there was no need to look."""
        if time.monotonic() < self._plenty_until:
            return None
        held = file.size_of(self._reserve) + min(file.size_of(f"{self._path}-wal"), 2 * self.share)
        spare = shutil.disk_usage(self._path).free + held - shares_left * self.share
        most = file.size_of(self._path) + max(spare, 0) // 2  # a new page is in the log first
        self._database.execute(f"PRAGMA max_page_count = {min(most // self._page, 2**30)}")
        return spare


def _reserve_of(path: Path) -> Path:
    return Path(f"{path}-reserve")
