"""Read recordings from the files that devices, spreadsheets and databases save.

The reader never guesses silently. What it left out stands in `Recording.notes`, and where a file
can be read in several ways it raises `ChoiceError`, which lists them.
"""

import errno
import gzip
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from livesampen_service.recordings import finishing, formats, selection
from livesampen_service.recordings.errors import (
    Choice,
    ChoiceError,
    RecordingError,
    TooLargeError,
    TooLongError,
)
from livesampen_service.recordings.formats import SUFFIXES, file_to_open
from livesampen_service.recordings.model import Options, Progress, Recording, Role, Table
from livesampen_service.recordings.source import Source

__all__ = [
    "SUFFIXES",
    "Choice",
    "ChoiceError",
    "Recording",
    "RecordingError",
    "TooLargeError",
    "TooLongError",
    "file_to_open",
    "read",
    "read_all",
    "read_upload",
]


def read(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Recording:
    """Read one channel of a file, or of standard input if `path` is `-`.

    `column` is a name, or a number that counts from 1. Without it, the one column that is not
    time or a counter is taken. `progress` is called with the bytes read and their total.
    The options are `delimiter`, `decimal`, `sheet`, `mark_gaps` and `signal`.
    """
    with _naming_damage():
        return _read(_open_path(path, progress), [column], options)[0]


def read_all(
    path: str | os.PathLike[str],
    columns: Sequence[str | int] = (),
    *,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> list[Recording]:
    """Read these columns in one pass, or else every one that is not time, a counter or text."""
    with _naming_damage():
        return _read(_open_path(path, progress), columns, options)


def read_upload(
    data: bytes,
    filename: str,
    column: str | int | None = None,
    *,
    max_bytes: int = 32 << 20,
    max_samples: int | None = None,
    max_seconds: float = 60,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Recording:
    """Read one channel from a stranger's bytes, within `max_bytes` unpacked and `max_samples`.

    No file is opened: `filename` only hints at the format. `progress` may raise to stop the
    work. Formats that are read in another process get `max_seconds` of its time.
    """
    with _naming_damage():
        source = Source.from_upload(data, filename, max_bytes, max_samples or max_bytes, progress)
        read = partial(_read, wanted=[column], options=options)
        if not formats.recognise(source).unbounded:
            return read(source)[0]
    from livesampen_service.recordings import isolation

    return isolation.run(read, source, max_seconds)[0]


def _open_path(name: str | os.PathLike[str], progress: Progress | None) -> Source:
    path = file_to_open(Path(name).expanduser())
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "This is a folder; name a file in it", str(path))
    return Source.from_path(path, progress)


def _read(source: Source, wanted: Sequence[str | int | None], options: Options) -> list[Recording]:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option: {', '.join(sorted(unknown))}")
    found = formats.recognise(source)
    table, remarks = (
        formats.open_table(found, source, options),
        formats.notes_on_unused(found, options),
    )
    try:
        return _load(table, wanted, options, remarks)
    except TooLargeError:
        raise
    except RecordingError:
        if whole := table.look_further():
            return _load(whole, wanted, options, remarks)
        raise


def _load(
    table: Table, wanted: Sequence[str | int | None], options: Options, remarks: Sequence[str]
) -> list[Recording]:
    signal = options.get("signal")
    columns = [selection.choose(table, each, signal) for each in wanted]
    channels = table.load(columns or selection.signals(table, signal))
    if not any(len(channel.samples) for channel in channels):
        raise RecordingError("the file holds no samples")
    recordings = []
    for channel in channels:
        notes, role = [*remarks, *table.notes, *channel.notes], channel.column.role
        if role is Role.MIXED:
            notes.append(f"this column holds {role.value}")
        elif wanted == [None] and role in (Role.TIME, Role.COUNTER) and signal != "rr":
            notes.append(f"this column seems to be {role.value}")
        recordings.append(finishing.finish(replace(channel, notes=notes), options))
    return recordings


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise RecordingError(f"the gzip file is damaged or cut short: {error}") from error
