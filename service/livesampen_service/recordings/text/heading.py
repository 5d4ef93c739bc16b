"""The rows of names and units above a table, and the columns that they describe."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from livesampen_service.recordings import roles
from livesampen_service.recordings.errors import quoted
from livesampen_service.recordings.model import Column
from livesampen_service.recordings.names import is_time
from livesampen_service.recordings.text import dialect, settings
from livesampen_service.recordings.text.cells import Kind, is_comment, kind_of
from livesampen_service.recordings.text.dialect import Row

UNIT = re.compile(
    r"[\[(].*[\])]|[kmunµμ]?(s|v|g|m|a|t|n|pa|hz|ohms?|ω|siemens|volts?|secs?)(/.+)?\*?"
    r"|(milli|micro|nano)?(seconds?|volts?)|min|h|bpm|rpm|dps|%|-|°.?|deg.*|rad(/s)?|mmhg|1/.+"
    r"|a\.?u\.?|adu|adc|counts?|(no.?)?units?|celsius|local.*|ticks|(hh:mm|yyyy).*"
    r"|(milli|m)?se[ck]\w*\.?|m?bar|psi|k|lu?x|[mcµ]?[lm](/.+)?|beats/.+|cmh2o|db\w?|m?w|percent",
    re.IGNORECASE,
)
_NAME_AMONG_SPACES = re.compile(r"\S+(?: time(?:stamp)?\b)?(?: [\[(]\S+[\])])?", re.IGNORECASE)
_CALIBRATION_WORDS = {"CAL", "UNCAL", "RAW", ""}
VALUE_KINDS = (Kind.NUMBER, Kind.DAMAGED, Kind.TIME)


def is_heading(row: Row, width: int) -> bool:
    named = [cell for cell in row.cells if cell]
    worded = not any(kind_of(cell) in VALUE_KINDS for cell in named)
    return worded and len(row.cells) >= width and len(named) >= min(2, width)


def respaced(row: Row, all_lines: Sequence[str], delimiter: str, width: int) -> Row:
    """Names may hold single spaces, as in `Phone timestamp`, or in aligned columns."""
    if delimiter != dialect.SPACES or len(row.cells) == width:
        return row
    text = all_lines[row.line - 1].strip()
    if len(cells := _NAME_AMONG_SPACES.findall(text)) == width:
        return Row(row.line, cells)
    cells = re.split(r"\s{2,}", text)
    return Row(row.line, cells) if len(cells) == width or len(row.cells) > width else row


def rows_among(above: Sequence[Row], width: int) -> list[Row]:
    """The row of names, then the row of units if there is one."""
    if not above or (settings.is_setting(above[-1].cells) and not _all_end_alike(above[-1])):
        return []
    last = above[-1]
    if width == 1 and "=\t" in last.cells[0]:
        return []
    if all("=" in cell or ": " in cell for cell in last.cells if cell) and width > 1:
        return rows_among(above[:-1], width)  # a setting for each column
    upper = [row for row in above[:-1] if not _CALIBRATION_WORDS.issuperset(row.cells)]
    if upper and is_heading(upper[-1], width) and _holds_units(last):
        return [upper[-1], last]
    if len(last.cells) >= width and (sum(map(bool, last.cells)) > 1 or last.width >= width):
        return [last]
    return [last] if len(last.cells) == width - 1 > 1 else []


def _all_end_alike(row: Row) -> bool:
    """Names may each end in a colon, where a setting's values do not."""
    return all(cell.endswith(row.cells[0][-1]) for cell in row.cells if cell)


def _holds_units(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return sum(bool(UNIT.fullmatch(cell)) for cell in filled) >= len(filled) / 2


def in_comment(preamble: Sequence[str], delimiter: str, width: int) -> list[Row]:
    """Names in the last comment, as `numpy.savetxt` writes them."""
    for number, text in reversed(list(enumerate(preamble, 1))):
        if text.strip():
            row = Row(number, dialect.split(text.lstrip("#%/ "), delimiter or dialect.SPACES))
            plain = is_comment(text) and not re.search(r"[=:`]", text)
            return [row] if plain and row.width == width else []
    return []


def lined_up(headings: list[Row], body: Sequence[Row], notes: list[str]) -> list[Row]:
    """Names that are more or fewer than the columns belong to the first ones, or to the last."""
    if not headings:
        return headings
    heading, most_cells = headings[0], max(len(row.cells) for row in body)
    firsts = [row.cells[0] for row in body if row.width]
    values = [float(cell) for cell in firsts if re.fullmatch(r"-?[0-9]+(\.[0-9]*)?", cell)]
    is_axis = len(values) < len(firsts) / 2 or values == sorted(values)
    if len(heading.cells) < min(row.width for row in body if row.width):
        # R has no name for its row numbers, and a date may stand apart from its time.
        if is_axis and (not is_time(heading.cells[0]) or ":" in "".join(body[0].cells[1:2])):
            return [Row(row.line, ["", *row.cells]) for row in headings]
        notes.append(f"line {heading.line} has fewer names than columns; the last has none")
    elif heading.width > most_cells:
        label = heading.cells[0]
        lacks_column = not label or (is_time(label) and not is_axis)
        shifted = lacks_column and heading.width == most_cells + 1
        left_out = quoted(label) if shifted else "the last"
        notes.append(f"line {heading.line} has more names than columns; {left_out} has none")
        return [Row(row.line, row.cells[int(shifted) :]) for row in headings]
    return headings


def columns(headings: Sequence[Row], width: int) -> list[Column]:
    names, units = [*(row.cells[: row.width] for row in headings), [], []][:2]
    described = zip_longest(names + [""] * (width - len(names)), units, fillvalue="")
    return [
        roles.named_column(number, name, _bare_unit(unit) or None)
        for number, (name, unit) in enumerate(described, 1)
    ]


def with_aliases(described: list[Column], above: Sequence[Row]) -> list[Column]:
    """Of two rows of words, either may be the names, so a column answers to both."""
    rows = [row.cells for row in above if row.width == len(described)]
    return [
        replace(column, aliases=(*column.aliases, *(cells[place] for cells in rows)))
        for place, column in enumerate(described)
    ]


def _bare_unit(cell: str) -> str:
    return cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()") else cell.strip("-")
