"""Where a file's bytes come from: a path, standard input or an upload, packed or not."""

import gzip
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import BinaryIO, cast

from livesampen_service.recordings.errors import TooLargeError, TooLongError
from livesampen_service.recordings.model import Progress

_GZIP = b"\x1f\x8b"
_HELD_BELOW_BYTES = 1 << 16


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once. `path` is the file, if it can be used as it lies."""

    name: str
    content: Path | bytes
    gzipped: bool = False
    max_bytes: int | None = None
    progress: Progress | None = None
    max_samples: int | None = None
    path: Path | None = None

    @classmethod
    def from_path(cls, path: Path, progress: Progress | None) -> "Source":
        if str(path) == "-":
            data = sys.stdin.buffer.read()
            return cls("", data, data.startswith(_GZIP), progress=progress)
        if not path.is_file():  # a pipe gives its bytes only once
            data = path.read_bytes()
            return cls(path.name, data, data.startswith(_GZIP), progress=progress)
        with path.open("rb") as file:
            start = file.read(_HELD_BELOW_BYTES)
        content, gzipped = start if len(start) < _HELD_BELOW_BYTES else path, start[:2] == _GZIP
        return cls(path.name, content, gzipped, progress=progress, path=None if gzipped else path)

    @classmethod
    def from_upload(
        cls, data: bytes, filename: str, max_bytes: int, max_samples: int, progress: Progress | None
    ) -> "Source":
        if data.startswith(_GZIP):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
                data = unpacked.read(max_bytes + 1)
        if len(data) > max_bytes:
            raise TooLargeError(max_bytes)
        return cls(filename, data, max_bytes=max_bytes, progress=progress, max_samples=max_samples)

    def holding(self, content: bytes) -> "Source":
        """Other bytes that were made from these, under the same limits."""
        return replace(self, content=content, gzipped=False, path=None)

    @cached_property
    def suffix(self) -> str:
        return PurePath(self.name.lower().removesuffix(".gz")).suffix

    @contextmanager
    def open(self) -> Iterator[tuple[BinaryIO, Callable[[], None]]]:
        """The unpacked bytes, and a function that reports how far they have been read."""
        content = self.content
        with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as raw:
            size = raw.seek(0, io.SEEK_END)
            raw.seek(0)

            stream = cast(BinaryIO, gzip.GzipFile(fileobj=raw) if self.gzipped else raw)
            yield stream, lambda: self.report(raw.tell(), size)

    def read(self, size: int = -1) -> bytes:
        if isinstance(self.content, bytes) and not self.gzipped:
            return self.content if size < 0 else self.content[:size]
        with self.open() as (stream, _):
            return stream.read(size)

    def report(self, done: int, total: int) -> None:
        """Tell how far reading has come. This is also where an upload is stopped in time."""
        if self.progress:
            self.progress(done, total)

    def check_samples(self, count: int) -> None:
        """Called before memory is taken for so many samples of one column."""
        if self.max_samples is not None and count > self.max_samples:
            raise TooLongError(self.max_samples)
