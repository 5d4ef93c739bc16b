"""Quoted cells that run over several lines, as a spreadsheet writes a remark with line breaks."""

import re
from collections import deque
from collections.abc import Iterable, Iterator

from livesampen_service.recordings.text.cells import is_comment
from livesampen_service.recordings.text.decoding import Block

# A stray quote must not swallow the table: past this, it is reported as not closed.
_MOST_LINES = 20
_OPEN_CELL = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')


def is_unclosed(line: str) -> bool:
    return line.count('"') % 2 == 1 and bool(_OPEN_CELL.search(line))


def joined(blocks: Iterable[Block]) -> Iterator[Block]:
    """Put each row on one line. The lines so emptied become comments, to keep the numbering."""
    held: list[str] = []
    for block in blocks:
        if not held and '"' not in block.text:
            yield block
            continue
        first, lines = block.first - len(held), held + block.text.split("\n")
        settled = _join_rows(lines)
        held = lines[settled:]
        if settled:
            yield Block(first, settled, "\n".join(lines[:settled]), block.ended)
    if held:
        yield Block(block.numbers.stop - len(held), len(held), "\n".join(held), block.ended)


def joined_lines(lines: list[str]) -> list[str]:
    if '"' in "".join(lines):
        _join_rows(lines)
    return lines


def _join_rows(lines: list[str]) -> int:
    """Join in place, and return where a row begins that the next block may close."""
    odd = deque(place for place, line in enumerate(lines) if line.count('"') % 2)
    while odd:
        first = odd.popleft()
        if not is_unclosed(lines[first]) or is_comment(lines[first]):
            continue
        if not odd and len(lines) - first < _MOST_LINES:
            return first
        if odd and odd[0] - first < _MOST_LINES and _closes(lines[odd[0]]):
            last = odd.popleft()
            row = " ".join(lines[first : last + 1])
            lines[first : last + 1] = [row] + ["#"] * (last - first)
    return len(lines)


def _closes(line: str) -> bool:
    return bool(re.match(r'([^"]|"")*"\s*([,;\t|]|$)', line))
