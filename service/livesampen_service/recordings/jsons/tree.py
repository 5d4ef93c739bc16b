"""A document's values, kept in arrays: one node for each path, with a row for each occurrence."""

import math
import re
import sys
from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum
from itertools import chain
from typing import Any

import numpy as np

from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.model import MAX_COLUMNS, check_width
from livesampen_service.recordings.stamps import StampReader
from livesampen_service.recordings.text import cells


class _Index(str):
    """Tells the keys of an object from a member that is called index."""


INDEX = _Index("index")
_DEEPEST = 32
_MOST_LABELS = 4 * MAX_COLUMNS
_ISO_SECONDS = re.compile(r"PT(\d{1,9}(?:\.\d{1,9})?)S")
_WHOLE_NUMBER = re.compile(r"-?\d{1,20}(\.\d+)?")


class Kind(IntEnum):
    """What a cell holds. The value of text is its place among the document's labels."""

    NUMBER = 0
    STAMP = 1
    TEXT = 2
    ABSENT = 3


class Document:
    """What the nodes of one tree share: the texts seen, and the room that is left."""

    def __init__(self, most_cells: int, check_samples: Callable[[int], None]) -> None:
        self.labels: dict[str, int] = {}
        self.nodes = 0
        self._check_samples = check_samples
        self._most_cells = self._room = most_cells

    def take(self, count: int, rows: int = 0) -> None:
        """Make room for so many more cells, in a node that then has so many rows."""
        self._room -= count
        if self._room < 0:
            self._check_samples(rows)
            raise RecordingError(
                f"the JSON makes a table of over {self._most_cells:,} cells;"
                " it is too long, or its objects have too few keys in common"
            )

    def label(self, text: str) -> float:
        if len(self.labels) < _MOST_LABELS:
            return self.labels.setdefault(text[:200], len(self.labels))
        return self.labels.get(text[:200], math.nan)


class Node:
    """The values at one path.

    An object's members have the node's own rows. The items of its arrays are the rows of `items`,
    end to end, and `sizes` tells how many came from each row.
    """

    def __init__(self, document: Document, depth: int = 0) -> None:
        document.nodes += 1
        check_width(document.nodes // 2)
        if depth > _DEEPEST:
            raise RecordingError(f"the JSON is nested more than {_DEEPEST} deep")
        self.document = document
        self.values, self.kinds, self.sizes = array("d"), bytearray(), array("I")
        self.members: dict[str, Node] = {}
        self.items: Node | None = None
        self.item_count = 0
        self._depth = depth
        self._stamps = StampReader()

    def member(self, key: str) -> "Node":
        if key not in self.members:
            self.members[key] = Node(self.document, self._depth + 1)
        return self.members[key]

    def open_item(self, row: int) -> tuple["Node", int]:
        """Count one more item in this row's array, and return its node and row."""
        return self._count_items([1], [row]), self.item_count - 1

    def add(self, values: Sequence[Any], rows: Sequence[int]) -> None:
        """Rows rise. The last one may come again, with more of its array or object."""
        types = set(map(type, values))
        for kind, add in ((dict, self._add_objects), (list, self._add_arrays)):
            if types == {kind}:
                return add(values, rows)
            if kind in types:
                places = [place for place, value in enumerate(values) if type(value) is kind]
                add([values[place] for place in places], [rows[place] for place in places])
        if types & {dict, list}:
            places = [at for at, value in enumerate(values) if type(value) not in (dict, list)]
            values, rows = [values[at] for at in places], [rows[at] for at in places]
        return self._add_scalars(values, rows, types) if values else None

    def pad(self, count: int) -> None:
        """Give the node this many rows of values."""
        if (lacking := count - len(self.kinds)) > 0:
            self.document.take(lacking, count)
            self.values += array("d", [math.nan]) * lacking
            self.kinds += bytes([Kind.ABSENT]) * lacking

    def pad_sizes(self, count: int) -> None:
        if (lacking := count - len(self.sizes)) > 0:
            self.document.take(lacking // 2)
            self.sizes += array("I", [0]) * lacking

    def _add_objects(self, objects: Sequence[dict[str, Any]], rows: Sequence[int]) -> None:
        if len(objects) == 1 and not self.members and _is_indexed(objects[0], bool(self.items)):
            entries = [
                {INDEX: key, **value} if type(value) is dict else {INDEX: key, "": value}
                for key, value in objects[0].items()
            ]
            return self._add_arrays([entries], rows)
        keys = dict.fromkeys(chain.from_iterable(objects))
        if len(keys) * len(objects) <= 4 * sum(map(len, objects)):
            for key in keys:
                self.member(key).add([each.get(key) for each in objects], rows)
            return None
        sparse: dict[str, tuple[list[Any], list[int]]] = {key: ([], []) for key in keys}
        for each, row in zip(objects, rows, strict=True):
            for key, value in each.items():
                sparse[key][0].append(value)
                sparse[key][1].append(row)
        for key, (values, own_rows) in sparse.items():
            self.member(key).add(values, own_rows)
        return None

    def _add_arrays(self, arrays: Sequence[list[Any]], rows: Sequence[int]) -> None:
        first = self.item_count
        items = self._count_items(list(map(len, arrays)), rows)
        items.add(list(chain.from_iterable(arrays)), range(first, self.item_count))

    def _count_items(self, sizes: Sequence[int], rows: Sequence[int]) -> "Node":
        self.pad_sizes(rows[-1] + 1)
        np.frombuffer(self.sizes, np.uintc)[_index(rows)] += np.array(sizes, np.uintc)
        self.item_count += sum(sizes)
        self.items = self.items or Node(self.document, self._depth + 1)
        return self.items

    def _add_scalars(self, values: Sequence[Any], rows: Sequence[int], types: set[type]) -> None:
        numbers, kinds = self._convert(values, types)
        self.pad(rows[-1] + 1)
        np.frombuffer(self.values)[_index(rows)] = numbers
        np.frombuffer(self.kinds, np.uint8)[_index(rows)] = kinds

    def _convert(self, values: Sequence[Any], types: set[type]) -> tuple[Any, Any]:
        if types <= {int, float, type(None)}:
            with suppress(OverflowError):
                if not np.isinf(numbers := np.array(values, dtype=np.float64)).any():
                    return numbers, Kind.NUMBER
        judged = list(map(self._judge, values))
        numbers, kinds = np.array(judged, dtype=np.float64).T
        if (stamps := np.flatnonzero(kinds == Kind.STAMP)).size:
            numbers[stamps] = self._stamps.read([values[place] for place in stamps.tolist()])
        return numbers, kinds

    def _judge(self, item: Any) -> tuple[float, int]:
        """The item as a sample, if it can be one. Many programs write numbers as strings."""
        if type(item) is str:
            if item in self.document.labels:
                return self.document.labels[item], Kind.TEXT
            if cells.is_stamp(item):
                return math.nan, Kind.STAMP
            if length := _ISO_SECONDS.fullmatch(item):
                return float(length[1]), Kind.NUMBER
            if cells.is_missing(item):
                return math.nan, Kind.NUMBER
            if "," not in item and (number := cells.number(item, ".")) is not None:
                return number, Kind.NUMBER
        elif item is None:
            return math.nan, Kind.NUMBER
        elif type(item) is not bool and not abs(item) > sys.float_info.max:
            return float(item), Kind.NUMBER
        return self.document.label(str(item)), Kind.TEXT


def _index(rows: Sequence[int]) -> Any:
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows


def _is_indexed(entries: dict[str, Any], continued: bool) -> bool:
    """Whether an object is a series whose keys are row numbers or times, as pandas writes one."""
    if len(entries) < (1 if continued else 3):
        return False
    first = next(iter(entries.values()))
    inner = first.values() if type(first) is dict else [first]
    ends = next(iter(entries)), next(reversed(entries))
    flat = not any(type(value) is list for value in inner)
    return flat and all(_WHOLE_NUMBER.fullmatch(key) or cells.is_stamp(key) for key in ends)
