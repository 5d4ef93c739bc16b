"""Judge each column by its first cells: what it holds, and how its numbers are written."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from livesampen_service.recordings import roles, stamps
from livesampen_service.recordings.model import Column, Role, Samples
from livesampen_service.recordings.text import cells, lists, regular
from livesampen_service.recordings.text.cells import Kind
from livesampen_service.recordings.text.layout import Layout

_WORDED = (Role.TIME, Role.TEXT)


@dataclass(frozen=True)
class Spelling:
    """How a column's cells are written. `texts` are the first of them."""

    texts: list[str]
    decimal: str | None = None
    usual_beat: float | None = None
    stamps_read: tuple[Samples, stamps.StampReader] | None = None
    """For a column of dates or times of day: the seconds of `texts`, and the reader after them."""


def study(layout: Layout, decimal: str | None) -> tuple[list[Column], list[Spelling]]:
    texts = _texts(layout)
    # The rows that were not split have the shape of the last one that was.
    heads = [each[: len(layout.rows)] for each in texts]
    kinds = list(map(_role_by_kind, layout.columns, heads))
    beats = list(map(lists.usual_beat, layout.columns, texts, repeat(len(layout.rows))))
    numeric = [[] if role in _WORDED else own for own, role in zip(texts, kinds, strict=True)]
    signs = [decimal] * len(texts) if decimal else _decimal_signs(numeric, beats)
    described, spellings = [], []
    for column, own, role, sign, beat in zip(
        layout.columns, texts, kinds, signs, beats, strict=True
    ):
        stamps_read = None
        if role is Role.TIME and column.role is Role.SIGNAL:
            reader = stamps.StampReader()
            stamps_read = reader.read(own), reader
            unit = roles.STAMPS if any(map(stamps.has_clock, own)) else roles.DATES
            column = replace(column, unit=unit, seconds=1.0)
        described.append(replace(column, role=role))
        if beat and sign is None and "," in "".join(own):  # some such cells are no lists
            beat = None
        spellings.append(Spelling(own, sign, beat, stamps_read))
    starts = [
        each.stamps_read[0]
        if each.stamps_read
        else numbers_where_possible(each.texts, each.decimal)
        if column.role is not Role.TEXT
        else np.empty(0)
        for column, each in zip(described, spellings, strict=True)
    ]
    return roles.classify(described, starts), spellings


def numbers_where_possible(texts: list[str], decimal: str | None) -> Samples:
    if (values := regular.numbers(texts, decimal)) is not None:
        return values
    return np.array([cells.number(text.strip(), decimal or ".") for text in texts], np.float64)


def refuse_thousands_points(layout: Layout, texts: Sequence[str]) -> None:
    """Among values such as 987, the value 1.012 may well be a thousand and twelve."""
    if "." not in "".join(texts):
        return
    pointed = [place for place, text in enumerate(texts) if "." in text]
    if all(re.fullmatch(r"-?\d\d?\.\d{3}", texts[place].strip()) for place in pointed) and any(
        re.fullmatch(r"-?[1-9]\d\d", text.strip()) for text in texts
    ):
        raise cells.ambiguous_number(texts[pointed[0]], layout.line_of_row(pointed[0]))


def _texts(layout: Layout) -> list[list[str]]:
    count = len(layout.rows[-1].cells)
    rest = layout.split_rest()
    return [
        [row.cells[place] if place < len(row.cells) else "" for row in layout.rows]
        + (rest[place::count] if place < count else [""] * len(layout.rest))
        for place in range(len(layout.columns))
    ]


def _decimal_signs(texts: Sequence[list[str]], beats: Sequence[float | None]) -> list[str | None]:
    """A column that does not show its decimal sign has that of the others, if they agree."""
    shown = list(map(_decimal_shown, texts, beats))
    signs = set(shown) - {None}
    common = signs.pop() if len(signs) == 1 else None
    return [sign or common for sign in shown]


def _decimal_shown(texts: list[str], usual_beat: float | None) -> str | None:
    with_comma = [text for text in texts if "," in text] if "," in "".join(texts) else []
    if with_comma and all(lists.split(text, usual_beat, None) for text in with_comma):
        return "."
    return cells.decimal_shown(texts)


def _role_by_kind(column: Column, texts: Sequence[str]) -> Role:
    if column.role is not Role.SIGNAL:
        return column.role
    kinds = Counter(map(cells.kind_of, texts))
    filled = len(texts) - kinds[Kind.EMPTY] - kinds[Kind.MISSING]
    if not filled:
        return Role.EMPTY if column.name or kinds[Kind.MISSING] else Role.TEXT
    if kinds[Kind.TIME] > filled / 2:
        return Role.TIME
    numeric = kinds[Kind.NUMBER] >= 0.3 * filled or kinds[Kind.DAMAGED] >= 0.7 * filled
    return Role.SIGNAL if numeric else Role.TEXT
