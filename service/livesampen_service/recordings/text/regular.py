"""Split and convert whole blocks of regular rows at once. Each function gives None if it cannot."""

import struct
from contextlib import suppress
from itertools import repeat

import msgspec
import numpy as np

from livesampen_service.recordings.model import Samples
from livesampen_service.recordings.text import cells, dialect

_SWAP_DECIMAL_SIGNS = str.maketrans(",.", ".,")
_json_numbers = msgspec.json.Decoder(list[float])


def has_remarks(text: str) -> bool:
    """Whether a line may be a comment, or a cell stand in single quotes."""
    return any(sign in text for sign in "#%`'") or ("/" in text and "//" in text)


def split(text: str, delimiter: str, count: int) -> list[str] | None:
    """All the cells in turn, if each line has `count` and none needs a closer look."""
    if has_remarks(text):
        return None
    if '"' in text:
        pieces = text.split('"')
        within_quotes = "".join(pieces[1::2])
        if len(pieces) % 2 == 0 or "\n" in within_quotes or (delimiter or '"') in within_quotes:
            return None
        text = "".join(pieces)
    lines = text.split("\n")
    if not all(map(str.strip, lines, repeat(delimiter + " \t"))):
        return None
    if delimiter == dialect.ONE_COLUMN:
        return lines
    if delimiter == dialect.SPACES:
        even = text.isascii() and set(map(len, map(str.split, lines))) == {count}
        return text.split() if even else None
    even = set(map(str.count, lines, repeat(delimiter))) == {count - 1}
    return text.replace("\n", delimiter).split(delimiter) if even else None


def numbers(texts: list[str], decimal: str | None) -> Samples | None:
    """The values of cells that are all plain numbers or missing."""
    joined = "\n".join(texts)
    if "_" in joined:
        return None
    if decimal == ",":
        joined = joined.translate(_SWAP_DECIMAL_SIGNS)
    if (values := _decode(joined.replace("\n", ",").encode(), len(texts))) is not None:
        return values
    texts = joined.split("\n")
    for spelled in (texts, ("nan" if cells.is_missing(text.strip()) else text for text in texts)):
        with suppress(ValueError):
            values = np.fromiter(map(float, spelled), np.float64, len(texts))
            return None if np.isinf(values).any() else values
    return None


def _decode(listed: bytes, count: int) -> Samples | None:
    """A JSON parser rounds as `float` does, and is several times as fast."""
    try:
        values = _json_numbers.decode(b"[%b]" % listed)
    except msgspec.DecodeError:
        return None
    if len(values) != count:
        return None
    return np.frombuffer(struct.Struct(f"{count}d").pack(*values))
