"""Where a file's bytes come from: a path, standard input or an upload, packed or not."""

import gzip
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import BinaryIO, cast

from livesampen_service.recordings.errors import TooLargeError
from livesampen_service.recordings.model import Progress

_GZIP = b"\x1f\x8b"


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once. Only a `Path` as content touches the disk."""

    name: str
    content: Path | bytes
    gzipped: bool = False
    max_bytes: int | None = None
    progress: Progress | None = None

    @classmethod
    def from_path(cls, path: Path, progress: Progress | None) -> "Source":
        if str(path) == "-":
            data = sys.stdin.buffer.read()
            return cls("", data, data.startswith(_GZIP), progress=progress)
        if not path.is_file():  # a pipe gives its bytes only once
            data = path.read_bytes()
            return cls(path.name, data, data.startswith(_GZIP), progress=progress)
        with path.open("rb") as file:
            return cls(path.name, path, file.read(2) == _GZIP, progress=progress)

    @classmethod
    def from_upload(
        cls, data: bytes, filename: str, max_bytes: int, progress: Progress | None
    ) -> "Source":
        if data.startswith(_GZIP):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
                data = unpacked.read(max_bytes + 1)
        if len(data) > max_bytes:
            raise TooLargeError(max_bytes)
        return cls(filename, data, max_bytes=max_bytes, progress=progress)

    @property
    def path(self) -> Path | None:
        """The file on disk, if it can be used as it lies there."""
        return self.content if isinstance(self.content, Path) and not self.gzipped else None

    @property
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
        with self.open() as (stream, _):
            return stream.read(size)

    def report(self, done: int, total: int) -> None:
        """Tell how far reading has come. This is also where an upload is stopped in time."""
        if self.progress:
            self.progress(done, total)

    def check_unpacked(self, size: int) -> None:
        if self.max_bytes is not None and size > self.max_bytes:
            raise TooLargeError(self.max_bytes)

    def check_samples(self, count: int) -> None:
        """An upload may hold as many samples as text of its size could."""
        self.check_unpacked(2 * count)
