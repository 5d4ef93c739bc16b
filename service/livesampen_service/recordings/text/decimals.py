"""Convert columns of short decimal numbers with array operations, without a Python object a cell.

Up to 15 digits make a whole number that a float holds exactly, as it does the power of ten. Their
quotient is therefore rounded just as `float` rounds the text.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings.model import Positions, Samples

_MOST_DIGITS = 15
_LONGEST = _MOST_DIGITS + len("-.")
_POWERS = np.array([10**exponent for exponent in range(_LONGEST)], np.float64)
_MARGIN = "0" * _LONGEST  # so that the first cell can be aligned with longer ones
_LINE_END = ord("\n")


def columns(
    text: str, delimiter: str, count: int, wanted: Sequence[tuple[int, str]]
) -> list[Samples] | None:
    """The columns at these places, with these decimal signs, of lines with `count` cells each.

    None if a line has another number of cells, or a wanted cell is not such a number.
    """
    codes = np.frombuffer(f"{_MARGIN}\n{text}\n".encode(), np.uint8)
    line_ends = codes == _LINE_END
    bounds = np.flatnonzero(line_ends | (codes == ord(delimiter)) if delimiter else line_ends)
    rows = np.count_nonzero(line_ends) - 1
    if len(bounds) - 1 != rows * count or not line_ends.take(bounds[::count]).all():
        return None
    found = []
    for place, point in wanted:
        values = _convert(codes, bounds[place:-1:count] + 1, bounds[place + 1 :: count], ord(point))
        if values is None:
            return None
        found.append(values)
    return found


def _convert(
    codes: NDArray[np.uint8], starts: Positions, ends: Positions, point: int
) -> Samples | None:
    negative = codes.take(starts) == ord("-")
    lengths = ends - starts - negative
    if not 0 < (width := int(lengths.max())) <= _LONGEST:
        return None
    # The cells stand side by side, aligned at their ends: row 0 has the leftmost characters.
    characters = np.empty((width, len(ends)), np.uint8)
    places = ends - width
    for offset, row in enumerate(characters):
        codes[offset:].take(places, out=row, mode="clip")  # the default mode would copy `row`
    from_end = np.arange(width, dtype=np.uint8)[::-1, None]
    sizes = lengths.astype(np.uint8)
    inside = from_end < sizes
    digits = characters - np.uint8(ord("0"))
    is_digit = ((digits < 10) & inside).view(np.uint8)
    is_point = ((characters == point) & inside).view(np.uint8)
    figures, points = is_digit.sum(0, np.uint8), is_point.sum(0, np.uint8)
    if (
        (figures + points != sizes) | (points > 1) | (figures < 1) | (figures > _MOST_DIGITS)
    ).any():
        return None
    whole: NDArray[Any] = np.zeros(len(ends), np.uint32 if figures.max() < 10 else np.uint64)
    for factor, digit in zip(is_digit * np.uint8(9) + np.uint8(1), digits * is_digit, strict=True):
        whole *= factor
        whole += digit
    values: Samples = whole / _POWERS.take((is_point * from_end).sum(0, np.uint8))
    values *= 1 - 2 * negative.view(np.int8)
    return values
