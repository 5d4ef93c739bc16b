"""Collect one column, a block at a time: as samples, as times, or as labels."""

from array import array
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings import fields
from livesampen_service.recordings.model import Column, Samples
from livesampen_service.recordings.stamps import StampReader
from livesampen_service.recordings.text import cells, lists, regular
from livesampen_service.recordings.text.columns import Spelling, numbers_where_possible


class Converter:
    """Has a value for each row."""

    def __init__(self, column: Column, spelling: Spelling) -> None:
        self.column = column
        self.spelling = spelling
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._values)

    @property
    def takes_numbers(self) -> bool:
        return not self.spelling.stamps_read

    def add_values(self, values: Samples) -> None:
        self._values.frombytes(values.data.cast("B"))

    def add_cells(self, texts: list[str], lines: Sequence[int]) -> None:
        raise NotImplementedError

    def values(self, rows: int) -> Samples:
        return np.frombuffer(self._values)[:rows]


class SampleConverter(Converter):
    """Refuses what is not a number. A cell with a list gives any number of samples."""

    def __init__(self, column: Column, spelling: Spelling) -> None:
        super().__init__(column, spelling)
        self._list_rows, self._list_sizes = array("q"), array("q")
        self._surplus = 0

    def add_cells(self, texts: list[str], lines: Sequence[int]) -> None:
        decimal, title = self.spelling.decimal, self.column.title
        if (values := regular.numbers(texts, decimal)) is not None:
            return self.add_values(values)
        for text, line in zip(texts, lines, strict=True):
            if (several := lists.split(text, self.spelling.usual_beat, decimal)) is None:
                self._values.append(cells.sample(text, decimal, line, title))
            else:
                self._list_rows.append(len(self._values) - self._surplus)
                self._list_sizes.append(len(several))
                self._surplus += len(several) - 1
                self._values.extend(several)
        return None

    def samples(self, rows: int) -> tuple[Samples, NDArray[Any] | None]:
        """The samples, and how many each row gave if that is not always one."""
        values = self.values(rows + self._surplus)
        if not self._list_rows:
            return values, None
        sizes = np.ones(rows, np.intp)
        sizes[self._list_rows] = self._list_sizes
        # Among lists, an empty cell is an empty list.
        empty = np.isnan(values)
        sizes[sizes.cumsum().searchsorted(np.flatnonzero(empty), side="right")] = 0
        return values[~empty], sizes


class TimeConverter(Converter):
    """A bad time is NaN, since the samples are good without it."""

    def __init__(self, column: Column, spelling: Spelling) -> None:
        super().__init__(column, spelling)
        self._stamps = StampReader()

    def add_cells(self, texts: list[str], lines: Sequence[int]) -> None:
        if not (studied := self.spelling.stamps_read):
            self.add_values(numbers_where_possible(texts, self.spelling.decimal))
        elif not self._values and texts == self.spelling.texts:  # a short file
            self.add_values(studied[0])
            self._stamps = copy(studied[1])
        else:
            self.add_values(self._stamps.read(texts))


class LabelConverter(Converter):
    """Numbers the texts as they come."""

    takes_numbers = False

    def __init__(self, column: Column, spelling: Spelling) -> None:
        super().__init__(column, spelling)
        self.labels: dict[str, int] = {}

    def add_cells(self, texts: list[str], lines: Sequence[int]) -> None:
        labels, texts = self.labels, list(map(str.strip, texts))
        for text in dict.fromkeys(filter(None, texts)):
            if len(labels) <= fields.MOST_SOURCES:
                labels.setdefault(text, len(labels))
        self._values.extend(labels.get(text, np.nan) for text in texts)
