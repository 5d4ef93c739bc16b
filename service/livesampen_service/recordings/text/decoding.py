"""From bytes to blocks of whole lines, whatever the encoding and the line ends."""

import codecs
import io
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.source import Source
from livesampen_service.recordings.text import cells
from livesampen_service.recordings.text.dialect import Line

BLOCK_CHARACTERS = 1 << 18
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19]")


def detect_encoding(start: bytes) -> str:
    if start.isascii() and b"\0" not in start:
        return "utf-8"
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if start[offset::2].count(0) > 0.4 * len(start):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return _code_page(start)
    return "utf-8"


def _code_page(start: bytes) -> str:
    """A wrong choice can garble names only: digits are the same in every code page."""
    # Too few letters for statistics: a lone µ, ° or ä among ASCII is taken as Western.
    if not re.search(rb"[\x80-\xff]{3}", start):
        return "cp1252"
    import charset_normalizer

    wordy = b"\n".join(line for line in start.splitlines() if not line.isascii())
    best = charset_normalizer.from_bytes(wordy[:4096], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


class Block(NamedTuple):
    """`size` whole lines from line `first` on, without the last one's end, if it has one."""

    first: int
    size: int
    text: str
    ended: bool = True

    @property
    def numbers(self) -> range:
        return range(self.first, self.first + self.size)

    def last_lines(self, count: int) -> Iterator[Line]:
        lines = self.text.rsplit("\n", count)[-count:]
        return map(Line, self.numbers[-len(lines) :], lines)


@dataclass(frozen=True)
class Text:
    """A file's lines up to `last_line`. `line_end` ends a line too."""

    source: Source
    encoding: str
    start: str
    line_end: str
    last_line: int | None = None

    @classmethod
    def of(cls, source: Source) -> "Text":
        encoding = detect_encoding(source.read(1 << 16))
        with source.open() as (stream, _):
            start = io.TextIOWrapper(stream, encoding, errors="replace").read(BLOCK_CHARACTERS)
        if len(_CONTROL_CHARACTERS.findall(start[:4096])) > len(start[:4096]) / 100:
            hint = "; a WFDB .dat file needs its .hea beside it" if source.suffix == ".dat" else ""
            raise RecordingError(f"this is not text, nor any other format that can be read{hint}")
        return cls(source, encoding, start, _separator_of_single_row(start) or "\n")

    def first_lines(self) -> list[str]:
        lines = self.start.replace(self.line_end, "\n").split("\n")
        return lines if len(self.start) < BLOCK_CHARACTERS else lines[:-1]

    def blocks(self, first_line: int) -> Iterator[Block]:
        for block in self._all_blocks():
            if self.last_line and block.first > self.last_line:
                return
            end = min(block.numbers.stop, self.last_line + 1 if self.last_line else sys.maxsize)
            if (first := max(block.first, first_line)) < end:
                text = block.text.split("\n", first - block.first)[-1]
                text = text.rsplit("\n", block.numbers.stop - end)[0]
                yield Block(first, end - first, text, block.ended)

    def _all_blocks(self) -> Iterator[Block]:
        with self.source.open() as (stream, report):
            reader = io.TextIOWrapper(stream, self.encoding, errors="replace")
            rest, first = "", 1
            while more := reader.read(BLOCK_CHARACTERS):
                more = more if self.line_end == "\n" else more.replace(self.line_end, "\n")
                text, ended, rest = (rest + more).rpartition("\n")
                if len(rest) > BLOCK_CHARACTERS:
                    raise RecordingError(f"line {first} is too long for a row of a table")
                if ended:
                    # NumPy counts several times as fast as str.count.
                    ends = np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n"))
                    yield (block := Block(first, int(ends) + 1, text))
                    first += block.size
                report()
            if rest := rest.rstrip("\x1a"):  # DOS marks the end of a file
                yield Block(first, 1, rest, ended=False)


def _separator_of_single_row(start: str) -> str | None:
    """A series may be written across one line instead of down the page."""
    text = start.strip()
    if "\n" in text:
        return None
    for sign in "\t;," if ", " in text or " " not in text else "\t; ":
        parts = [part.strip() for part in text[:4096].split(sign)[:-1] if part]
        if len(parts) >= 3 and all(cells.kind_of(part) is not cells.Kind.TEXT for part in parts):
            return sign
    return None
