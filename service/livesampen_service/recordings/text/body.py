"""Read the rows of a table, a block at a time. Regular blocks take fast paths."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence

from livesampen_service.recordings import names
from livesampen_service.recordings.errors import RecordingError, quoted
from livesampen_service.recordings.model import Role
from livesampen_service.recordings.text import (
    cells,
    decimals,
    dialect,
    lists,
    quoting,
    regular,
    settings,
)
from livesampen_service.recordings.text.converters import Converter
from livesampen_service.recordings.text.decoding import Block
from livesampen_service.recordings.text.dialect import Line
from livesampen_service.recordings.text.layout import Layout

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum(me|ma)?|gesamt|mean|average|avg|median|min|max|sd|std|stdev):?",
    re.IGNORECASE,
)
_WORD = re.compile(r"[A-Za-z]{2}")
_LAST_LINES = 20
_FEWEST_FOR_ARRAYS = 1000


class BodyReader:
    """Feeds the rows to converters. `restarts` are the rows before which the header came again."""

    def __init__(self, layout: Layout, converters: Sequence[Converter]) -> None:
        self._layout = layout
        self._converters = converters
        self._places = [each.column.number - 1 for each in converters]
        self._width = len(layout.columns)
        self._usual_cells = Counter(len(row.cells) for row in layout.rows).most_common(1)[0][0]
        self._header = settings.Header(layout.preamble, layout.delimiter)
        # Beside a time column, a row with nothing at all is spacing; elsewhere it is a dropout.
        axes = (Role.TIME, Role.COUNTER, Role.RISING)
        self._skips_empty_rows = self._width > 1 and any(c.role in axes for c in layout.columns)
        self._empty_rows_at_end = 0
        self._first_blank_line = 0
        self._last_row = 0
        self.rows = 0
        self.restarts: list[int] = []
        self.notes: list[str] = []

    def read(self, blocks: Iterable[Block], check_size: Callable[[int], None]) -> None:
        last_blocks: deque[Block] = deque(maxlen=2)
        for block in blocks:
            if not block.text:
                self._first_blank_line = self._first_blank_line or block.first
            elif not (self._add_decimals(block) or self._add_regular(block)):
                self._add_each(block)
            last_blocks.append(block)
            check_size(max(map(len, self._converters)) - self._empty_rows_at_end)
        last_lines = [line for block in last_blocks for line in block.last_lines(_LAST_LINES)]
        self._refuse_summary(last_lines[-_LAST_LINES:])
        self._note_doubts(last_lines[-1], last_blocks[-1].ended)
        self.rows -= self._empty_rows_at_end

    def _add_decimals(self, block: Block) -> bool:
        text, delimiter, count = block.text, self._layout.delimiter, self._usual_cells
        if block.size < _FEWEST_FOR_ARRAYS:
            return False
        if count != self._width or not delimiter.isascii() or '"' in text:
            return False
        if not all(each.takes_numbers for each in self._converters) or regular.has_remarks(text):
            return False
        signs = [each.spelling.decimal or "." for each in self._converters]
        found = decimals.columns(text, delimiter, count, [*zip(self._places, signs, strict=True)])
        if found is None or self._header.is_in(text):
            return False
        for converter, values in zip(self._converters, found, strict=True):
            converter.add_values(values)
        self._count(block.numbers)
        return True

    def _add_regular(self, block: Block) -> bool:
        count = self._usual_cells
        flat = regular.split(block.text, self._layout.delimiter, count)
        if flat is None or max(self._places) >= count or self._header.is_in(block.text):
            return False
        if any(cell for place in range(self._width, count) for cell in flat[place::count]):
            return False
        for converter, place in zip(self._converters, self._places, strict=True):
            converter.add_cells(flat[place::count], block.numbers)
        self._count(block.numbers)
        return True

    def _count(self, numbers: Sequence[int], empty_at_end: int = 0) -> None:
        self.rows += len(numbers)
        self._last_row = numbers[-1] if numbers else self._last_row
        self._empty_rows_at_end = empty_at_end

    def _add_each(self, block: Block) -> None:
        # A line of tabs is a row of empty cells, where tabs separate them.
        blanks = " " if self._layout.delimiter == "\t" else None
        numbers: list[int] = []
        columns: list[list[str]] = [[] for _ in self._places]
        empty_at_end = self._empty_rows_at_end
        for number, text in enumerate(block.text.split("\n"), block.first):
            if not text.strip(blanks):
                self._first_blank_line = self._first_blank_line or number
            elif cells.is_comment(text):
                continue
            elif self._header.has(number, text):
                if self.restarts[-1:] != [row_number := self.rows + len(numbers)]:
                    self.restarts.append(row_number)
            elif any(row := self._split_row(text, number)) or not self._skips_empty_rows:
                # A lone "" is how pandas writes a missing sample, so it counts even at the end.
                empty_at_end = 0 if any(row) or text.strip() == '""' else empty_at_end + 1
                numbers.append(number)
                for texts, place in zip(columns, self._places, strict=True):
                    texts.append(row[place] if place < len(row) else "")
        if numbers:
            for converter, texts in zip(self._converters, columns, strict=True):
                converter.add_cells(texts, numbers)
        self._count(numbers, empty_at_end)

    def _split_row(self, text: str, number: int) -> list[str]:
        delimiter, width = self._layout.delimiter, self._width
        if quoting.is_unclosed(text):
            raise RecordingError(f"line {number}: a quote is not closed in {quoted(text)}")
        row = dialect.split(text, delimiter)
        if delimiter == dialect.SPACES and len(row) < width:
            row = text.split(" ")  # only single spaces can show which cell is empty
            if len(row) != width:
                raise self._wrong_width(text, number)
        if any(row[width:]):
            beats = " ".join(row[width - 1 :]).strip()
            if cells.is_comment(row[width]):
                return row[:width]
            if names.is_interval(self._layout.columns[-1].name) and lists.looks_like_one(beats):
                return [*row[: width - 1], beats]
            raise self._wrong_width(text, number)
        if (
            len(row) == 1 < min(width, self._usual_cells)
            and cells.kind_of(row[0]) is cells.Kind.TEXT
        ):
            raise self._wrong_width(text, number)
        return row

    def _wrong_width(self, text: str, number: int) -> RecordingError:
        count = len(dialect.split(text, self._layout.delimiter))
        return RecordingError(
            f"line {number}: {quoted(text)} has {count} cell(s), and the table {self._width}"
        )

    def _note_doubts(self, last: Line, ended: bool) -> None:
        if self._width == 1 and 0 < self._first_blank_line < self._last_row:
            self.notes.append(
                f"skipped blank lines among the samples, from line {self._first_blank_line} on;"
                " if they stand for missing samples, write NA there"
            )
        short = len(dialect.split(last.text, self._layout.delimiter)) < self._usual_cells
        if last.number == self._last_row and short and not ended:
            self.notes.append(f"line {last.number} lacks cells and its end: the file may be cut")
        if blocks := [row for row in self.restarts if row < self.rows]:
            self.notes.append(f"joined {len(blocks) + 1} blocks, each with a header of its own")

    def _refuse_summary(self, last_lines: Sequence[Line]) -> None:
        """A total under the table would pass for one more sample."""
        first_last = last_lines[0].number
        if not (last_lines := [line for line in last_lines if _WORD.search(line.text)]):
            return
        earlier = (row for row in self._layout.rows if row.line < first_last)
        labels = {cell for row in earlier for cell in row.cells}
        for number, text in last_lines:
            row = dialect.split(text, self._layout.delimiter)
            for column, cell in zip(self._layout.columns, row, strict=False):
                new = cell not in labels if labels else column.role is not Role.TEXT
                if new and _SUMMARY.fullmatch(cell) and not cells.is_comment(text):
                    raise RecordingError(
                        f"line {number}: the row {quoted(cell)} is a summary, not a sample;"
                        " remove it, or start it with #"
                    )
