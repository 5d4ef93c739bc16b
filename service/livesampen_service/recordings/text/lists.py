"""Cells with several samples, as straps log all the beat intervals of a second in one row."""

import re
from collections.abc import Sequence
from statistics import median_low

from livesampen_service.recordings import names
from livesampen_service.recordings.model import Column

_NUMBER = r"-?\d{1,20}(?:\.\d{1,20})?(?:[eE][+-]?\d\d?)?"
_BRACKETED = re.compile(rf"\[\s*+((?:{_NUMBER}(?:[\s,;]++|(?=\])))*+)\]")
_LENGTH = r"(?:[1-9]\d{2,3}(?:\.\d++)?|\d\.\d++)"
_BEATS = re.compile(rf"{_LENGTH}(?:(?:\s*+[,;|/]\s*+|\s++){_LENGTH}){{1,20}}[,;|]?")
_LONE = re.compile(_LENGTH)
_SEPARATORS = re.compile(r"[\s,;|/]+")
# A missed or a false beat is still within this factor of the usual one.
_SPREAD = 3
_FEWEST_PAIRS = 30


def looks_like_one(cell: str) -> bool:
    return bool(_BRACKETED.fullmatch(cell) or _BEATS.fullmatch(cell))


def usual_beat(column: Column, texts: Sequence[str], rows: int) -> float | None:
    """The usual value, if the column holds what could be beat intervals, in ms or s.

    The first `rows` of the texts show all the shapes that they have.
    """
    filled = [text.strip() for text in texts[:rows] if text]
    values = [float(text) for text in filled if _LONE.fullmatch(text)]
    # Only cells with a lone beat show that `867 867` is not a number with grouped thousands.
    if len(values) < len(filled) / 10:
        if not names.is_interval(column.name):
            return None
        # If every cell is like `812,790`, it takes many to show that these are no decimals.
        many = len(texts) >= _FEWEST_PAIRS
        listed = [
            text for text in filled if _BEATS.fullmatch(text) and (many or text.count(",") != 1)
        ]
        values = [float(_SEPARATORS.split(text)[0]) for text in listed]
    usual = median_low(values) if values else 0
    return usual if 200 <= usual <= 3000 or 0.2 <= usual <= 3 else None


def split(cell: str, usual: float | None, decimal: str | None) -> list[float] | None:
    """The cell's samples, if it is a list: in brackets, or of beats like the usual one."""
    cell = cell.strip()
    if bracketed := _BRACKETED.fullmatch(cell):
        return [float(part) for part in _SEPARATORS.split(bracketed[1]) if part]
    if not usual or (decimal == "," and "," in cell) or not _BEATS.fullmatch(cell):
        return None
    values = [float(part) for part in _SEPARATORS.split(cell) if part]
    return values if all(usual / _SPREAD <= each <= usual * _SPREAD for each in values) else None
