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
from pathlib import Path
from typing import Unpack

from livesampen_service.recordings import formats, selection
from livesampen_service.recordings.errors import Choice, ChoiceError, RecordingError, TooLargeError
from livesampen_service.recordings.formats import SUFFIXES, file_to_open
from livesampen_service.recordings.model import Column, Options, Progress, Recording, Role, Table
from livesampen_service.recordings.source import Source

__all__ = [
    "SUFFIXES",
    "Choice",
    "ChoiceError",
    "Recording",
    "RecordingError",
    "TooLargeError",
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
    The options are `delimiter`, `decimal`, `sheet` and `mark_gaps`.
    """
    with _naming_damage():
        return _load_one(_open_path(path, progress, options), column)


def read_all(
    path: str | os.PathLike[str],
    columns: Sequence[str | int] = (),
    *,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> list[Recording]:
    """Read these columns in one pass, or else every one that is not time, a counter or text."""
    with _naming_damage():
        table = _open_path(path, progress, options)
        chosen = [selection.choose(table, column) for column in columns]
        return _load(table, chosen or selection.signals(table))


def read_upload(
    data: bytes,
    filename: str,
    column: str | int | None = None,
    *,
    max_bytes: int = 32 << 20,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Recording:
    """Read one channel from a stranger's bytes, which may unpack to at most `max_bytes`.

    No file is opened: `filename` only hints at the format.
    """
    with _naming_damage():
        source = Source.from_upload(data, filename, max_bytes, progress)
        return _load_one(formats.open_table(source, options), column)


def _open_path(name: str | os.PathLike[str], progress: Progress | None, options: Options) -> Table:
    path = file_to_open(Path(name).expanduser())
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "This is a folder; name a file in it", str(path))
    return formats.open_table(Source.from_path(path, progress), options)


def _load_one(table: Table, wanted: str | int | None) -> Recording:
    column = selection.choose(table, wanted)
    if wanted is None and column.role in (Role.TIME, Role.COUNTER):
        table = replace(table, notes=[*table.notes, f"this column seems to be {column.role.value}"])
    return _load(table, [column])[0]


def _load(table: Table, columns: Sequence[Column]) -> list[Recording]:
    recordings = table.load(columns)
    if not any(len(recording.samples) for recording in recordings):
        raise RecordingError("the file holds no samples")
    return [replace(each, notes=(*table.notes, *each.notes)) for each in recordings]


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise RecordingError(f"the gzip file is damaged or cut short: {error}") from error
