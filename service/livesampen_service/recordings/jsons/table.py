"""Find the series in a document's tree, and name them by their paths."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings import fields, names, roles
from livesampen_service.recordings.errors import RecordingError, quoted
from livesampen_service.recordings.fields import Field
from livesampen_service.recordings.jsons import pieces
from livesampen_service.recordings.jsons.tree import INDEX, Document, Kind, Node
from livesampen_service.recordings.model import (
    ROWS_STUDIED,
    Column,
    Options,
    Role,
    Samples,
    Table,
    check_width,
)
from livesampen_service.recordings.source import Source

# A cell takes nine bytes, so this bounds what an upload of tiny values can take.
_MOST_UPLOADED_CELLS = 1 << 24

Path = tuple[str, ...]


@dataclass(frozen=True)
class _Leaf:
    """A series. `array` is the path of the outermost array that holds it, and `path` goes on.

    Leaves with equal `rows` stand side by side. `sizes` counts the values in each such row.
    """

    array: Path
    path: Path
    values: Samples
    kinds: NDArray[np.uint8]
    rows: object
    sizes: NDArray[Any] | None = None


def open_table(source: Source, options: Options) -> Table:
    data = pieces.without_wrapping(pieces.as_utf8(source.read()))
    if not data or data.isspace():
        raise RecordingError("the file is empty")
    most = len(data) if source.max_bytes is None else min(len(data), _MOST_UPLOADED_CELLS)
    root = pieces.Parser(data, source.report).parse(
        lambda: Node(Document(most + ROWS_STUDIED, source.check_samples))
    )
    labels = list(root.document.labels)
    leaves = list(_outside_arrays(root, (), labels))
    if not leaves:
        raise RecordingError("the JSON holds no array of samples")
    check_width(len(leaves))
    leaves, notes = _by_index(leaves)
    alone = len({leaf.array for leaf in leaves}) == 1
    rate = _declared_rate(root)
    groups: dict[object, list[Field]] = {}
    for number, leaf in enumerate(_in_order(leaves, alone), 1):
        column = replace(_column(number, leaf, alone), rate=rate)
        groups.setdefault(leaf.rows, []).append(_field(column, leaf, labels, source))
    return fields.table(list(groups.values()), notes)


def _outside_arrays(node: Node, path: Path, labels: Sequence[str]) -> Iterator[_Leaf]:
    if node.items:
        yield from _in_rows(node.items, node.item_count, path, (), labels)
    for key, member in node.members.items():
        found = list(_outside_arrays(member, (*path, key), labels))
        yield from _named_by_sibling(found, node, labels) if key == "data" else found


def _in_rows(
    node: Node, count: int, array: Path, path: Path, labels: Sequence[str], listed: bool = True
) -> Iterator[_Leaf]:
    """The series under a node that has this many rows. It is `listed` if they are items."""
    nested = bool(node.members or node.items)
    if has_values := node.kinds and not (nested and np.isnan(np.frombuffer(node.values)).all()):
        node.pad(count)
        values, kinds = np.frombuffer(node.values), np.frombuffer(node.kinds, np.uint8)
        yield _Leaf(array, path, values, kinds, count)
    for key, member in node.members.items():
        yield from _in_rows(member, count, array, (*path, key), labels, listed=False)
    if not node.items or not node.item_count:
        return
    node.pad_sizes(count)
    sizes = np.frombuffer(node.sizes, np.uintc)
    inner = list(_in_rows(node.items, node.item_count, array, path, labels))
    if listed and not has_values:
        yield from _by_position(inner, sizes, labels)
    elif any(map(_tells_time, inner)):
        yield from (replace(leaf, rows=(path, leaf.rows)) for leaf in inner)
    else:  # packets, whose values follow one another
        for leaf in inner:
            own = leaf.rows == node.item_count
            total = sizes if leaf.sizes is None or not own else _sum_by_row(leaf.sizes, sizes)
            yield replace(leaf, rows=count, sizes=total) if own else leaf


def _sum_by_row(values: NDArray[Any], sizes: NDArray[Any]) -> NDArray[Any]:
    totals = np.concatenate([[0], values.cumsum(dtype=np.int64)])
    sums: NDArray[Any] = np.diff(totals[sizes.cumsum()], prepend=0)
    return sums


def _tells_time(leaf: _Leaf) -> bool:
    first = leaf.values[0]
    unix = any(roles.is_unix_time(first * scale) for scale in (1, 1e-3))
    return unix or leaf.kinds[0] == Kind.STAMP or names.is_time(".".join(leaf.path[-1:]))


def _by_position(
    inner: Sequence[_Leaf], sizes: NDArray[Any], labels: Sequence[str]
) -> Iterator[_Leaf]:
    """Arrays in an array are the rows of a table, or its channels if they are few and long."""
    count, width = len(sizes), int(sizes[0])
    if (uneven := np.flatnonzero(sizes != width)).size:
        row = uneven[0]
        raise RecordingError(f"row {row + 1} has {sizes[row]} items, and row 1 has {width}")
    check_width(min(width, count))
    for leaf in inner:
        if leaf.rows != count * width:
            yield leaf
        elif leaf.sizes is not None:  # packets beside their time: [[0, [1, 2]], [8, [3, 4]]]
            yield replace(leaf, rows=count, sizes=leaf.sizes.reshape(count, width).sum(1, np.int64))
        else:
            yield from _columns_of(leaf, count, width, labels)


def _columns_of(leaf: _Leaf, count: int, width: int, labels: Sequence[str]) -> Iterator[_Leaf]:
    values, kinds = leaf.values.reshape(count, width), leaf.kinds.reshape(count, width)
    if headed := bool((kinds[0] == Kind.TEXT).all()):
        check_width(width)
    elif count < width:
        values, kinds = values.T, kinds.T
    for place in range(values.shape[1]):
        name = _text(values[0, place], labels) if headed else f"[{place + 1}]"
        own = values[int(headed) :, place], kinds[int(headed) :, place]
        if not own[1].size or (own[1] != Kind.ABSENT).any():
            yield _Leaf(leaf.array, (*leaf.path, name), *own, len(own[0]))


def _named_by_sibling(leaves: list[_Leaf], parent: Node, labels: Sequence[str]) -> list[_Leaf]:
    """As in `{"columns": ["t", "rr"], "data": [[0, 812], ...]}`."""
    header = parent.members["columns"].items if "columns" in parent.members else None
    if not header or header.kinds != bytes([Kind.TEXT]) * len(leaves):
        return leaves
    named = zip(leaves, header.values, strict=True)
    return [replace(leaf, array=(), path=(_text(code, labels),)) for leaf, code in named]


def _is_index(leaf: _Leaf) -> bool:
    return len(leaf.path) == 1 and leaf.path[0] is INDEX


def _by_index(leaves: list[_Leaf]) -> tuple[list[_Leaf], list[str]]:
    """An object's members have no order, and a program that sorts them puts 10 before 2."""
    orders = {
        leaf.array: np.argsort(leaf.values, kind="stable")
        for leaf in leaves
        if _is_index(leaf) and (leaf.values[1:] < leaf.values[:-1]).any()
    }
    ordered = [
        leaf
        if (order := orders.get(leaf.array)) is None or len(order) != len(leaf.values)
        else replace(leaf, values=leaf.values[order], kinds=leaf.kinds[order])
        for leaf in leaves
    ]
    return ordered, ["put the samples in the order of their keys"] if orders else []


def _in_order(leaves: Sequence[_Leaf], alone: bool) -> list[_Leaf]:
    """Each member has a number by its place. Where it holds several series, the rest come last."""
    members: dict[Path, list[_Leaf]] = {}
    for leaf in leaves:
        members.setdefault(leaf.path[:1] if alone else leaf.array, []).append(leaf)
    firsts, others = [], []
    for key, found in members.items():
        first = next((leaf for leaf in found if len(leaf.values) and not _tells_time(leaf)), None)
        shallow = [first or found[0]] if len(key) <= 2 else []
        firsts += shallow
        others += [leaf for leaf in found if not any(leaf is each for each in shallow)]
    return firsts + others


def _column(number: int, leaf: _Leaf, alone: bool) -> Column:
    """Its name is its path, and it answers to any end of that."""
    whole = [key for key in (*leaf.array, *leaf.path) if key]
    own = [key for key in leaf.path if key]
    indexed = _is_index(leaf) or leaf.path == ("",)
    keys = own if alone and leaf.path and not (indexed and leaf.array) else whole
    if re.fullmatch(r"\[\d+\]", "".join(keys)):
        keys = []
    name = re.sub(r"\.\[(\d+)\]", r".\1", ".".join(keys))
    column = roles.named_column(number, name)
    ends = (".".join(whole[place:]) for place in range(len(whole)))
    role = Role.TIME if _is_index(leaf) and len(leaf.values) and _tells_time(leaf) else None
    return replace(column, aliases=(*column.aliases, *ends), role=role or column.role)


def _field(column: Column, leaf: _Leaf, labels: Sequence[str], source: Source) -> Field:
    kinds, start = leaf.kinds[:ROWS_STUDIED], leaf.values[:ROWS_STUDIED]
    numbers = start[(kinds == Kind.NUMBER) | (kinds == Kind.ABSENT)]
    worded = np.isnan(numbers).all() and len(numbers) < len(start)
    if stamped := worded and np.mean(kinds == Kind.STAMP) > np.mean(kinds == Kind.TEXT):
        column = replace(column, role=Role.TIME, seconds=1.0)
    elif worded:
        column = replace(column, role=Role.TEXT)

    def load() -> Samples:
        source.check_samples(len(leaf.values))
        if stamped:
            return np.where(leaf.kinds == Kind.STAMP, leaf.values, np.nan)
        if (bad := np.flatnonzero((leaf.kinds == Kind.TEXT) | (leaf.kinds == Kind.STAMP))).size:
            place = bad[0]
            text = leaf.kinds[place] == Kind.TEXT
            shown = quoted(_text(leaf.values[place], labels)) if text else "a time"
            raise RecordingError(
                f"item {place + 1} of {column.title} is {shown}, not a finite number"
            )
        return np.ascontiguousarray(leaf.values)

    def codes() -> tuple[Samples, Sequence[str]]:
        return np.where(leaf.kinds == Kind.TEXT, leaf.values, np.nan), labels

    first = np.full(len(start), np.nan) if worded else numbers
    is_text = worded and not stamped
    return Field(column, first, load, lambda: leaf.sizes, codes if is_text else None)


def _text(code: float, labels: Sequence[str]) -> str:
    return "..." if np.isnan(code) else labels[int(code)]


def _declared_rate(root: Node) -> float | None:
    inner = (each for member in root.members.values() for each in member.members.items())
    for key, node in (*root.members.items(), *inner):
        if names.is_rate(key) and node.kinds[:1] == bytes([Kind.NUMBER]) and node.values[0] > 0:
            return node.values[0]
    return None
