"""Find where a table's samples begin, and how wide it is."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from livesampen_service.recordings.errors import RecordingError, quoted
from livesampen_service.recordings.model import Column, check_width
from livesampen_service.recordings.text import dialect, heading, regular, settings
from livesampen_service.recordings.text.cells import DASHES, Kind, kind_of
from livesampen_service.recordings.text.dialect import Line, Row

_LONGEST_HEADER = 30


@dataclass(frozen=True)
class Layout:
    """`rows` are the first rows of samples, and `preamble` all the lines above them.

    `rest` are the next lines, which differ from the last row only in their numbers.
    """

    delimiter: str
    columns: list[Column]
    rows: list[Row]
    preamble: list[str]
    notes: list[str] = field(default_factory=list)
    rest: list[str] = field(default_factory=list)

    def split_rest(self) -> list[str]:
        """The cells of `rest` in turn, as many a line as the last row has."""
        count = len(self.rows[-1].cells)
        return (self.rest and regular.split("\n".join(self.rest), self.delimiter, count)) or [
            cell
            for line in self.rest
            for cell in (dialect.split(line, self.delimiter) + [""] * count)[:count]
        ]

    def line_of_row(self, place: int) -> int:
        beyond = max(0, place + 1 - len(self.rows))
        return self.rows[place - beyond].line + beyond


def split_rows(lines: Sequence[Line], delimiter: str) -> list[Row]:
    rows = [Row(line.number, dialect.split(line.text, delimiter)) for line in lines]
    check_width(max(len(row.cells) for row in rows))
    return rows


def find_layout(all_lines: Sequence[str], lines: Sequence[Line], delimiter: str) -> Layout:
    """`lines` are those of `all_lines` that are neither blank nor comments."""
    rows = split_rows(lines, delimiter)
    typical = split_rows(dialect.typical(lines), delimiter)
    start = _including_quoted_gaps(lines, _first_sample_row(rows, typical))
    start = _including_labelled_gaps(rows, start)
    start = _past_own_header(rows, _past_rates(rows, start))
    preamble = list(all_lines[: rows[start].line - 1])
    header = settings.Header(preamble, delimiter)
    body = rows[start : start + 1]
    body += [row for row in rows[start + 1 :] if not header.has(row.line, all_lines[row.line - 1])]
    width = Counter(row.width for row in body if row.width).most_common(1)[0][0]
    if delimiter != dialect.SPACES:
        width = _width_with_empty_cells(body, width)
    above = [
        row
        for row in rows[:start]
        if not (_is_blank_or_underlines(row) or settings.is_row_of_rates(row.cells))
    ]
    headings = heading.rows_among(
        [heading.respaced(row, all_lines, delimiter, width) for row in above], width
    )
    titles = len(above) - len(headings)
    headings = headings or heading.in_comment(preamble, delimiter, width)
    notes = [f"skipped {titles} line(s) of text above the table"] if titles else []
    if not headings and _may_be_numbered_heading(body, width):
        notes.append(f"took line {body[0].line} as samples; remove it if it numbers the columns")
    if width == 1 and headings and _may_be_sample(headings[0], body):
        notes.append(f"took {quoted(headings[0].cells[0])} as the column's name, not as a sample")
    if not body[0].width:
        notes.append(f"took the empty cell on line {body[0].line} as a missing first sample")
    headings = heading.lined_up(headings, body, notes)
    columns = heading.with_aliases(heading.columns(headings, width), above[-3:])
    return Layout(delimiter, columns, body, preamble, notes)


def _including_labelled_gaps(rows: Sequence[Row], start: int) -> int:
    """First rows such as `,rest` lack their sample, and have only a label that recurs below."""
    below = {pair for row in rows[start:] for pair in enumerate(row.cells)} if start else set()
    while start and (row := rows[start - 1]).width and "" in row.cells[: row.width]:
        if not below.issuperset(pair for pair in enumerate(row.cells) if pair[1]):
            break
        if any(kind_of(cell) in heading.VALUE_KINDS for cell in row.cells):
            break
        start -= 1
    return start


def _past_rates(rows: Sequence[Row], start: int) -> int:
    """Rates under the names, as in `2148 Hz`, are no samples with a unit."""
    while (
        start + 1 < len(rows)
        and settings.is_row_of_rates(rows[start].cells)
        and not settings.is_row_of_rates(rows[-1].cells)
    ):
        start += 1
    return start


def _past_own_header(rows: Sequence[Row], start: int) -> int:
    """Above a lone column, a header may have a number here and there among its lines of words."""
    if start < 2 or any(row.width > 1 for row in rows[start:]):
        return start
    kinds = [kind_of(row.cells[0]) for row in rows[: min(_LONGEST_HEADER, len(rows) // 2)]]
    end = max((place for place, kind in enumerate(kinds, 1) if kind is Kind.TEXT), default=0)
    return end if end > start and kinds[:end].count(Kind.NUMBER) < end / 3 else start


def _width_with_empty_cells(body: Sequence[Row], usual_width: int) -> int:
    """A last column may be mostly empty, while a row with an extra cell is a fault."""
    usual_cells = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    return max([usual_width, *(row.width for row in body if row.width <= usual_cells)])


def _first_sample_row(rows: Sequence[Row], typical: Sequence[Row]) -> int:
    shape = [_usual_kind(each) for each in zip_longest(*(r.cells for r in typical), fillvalue="")]
    fewest = min(2, *(len(row.cells) for row in typical))
    for start, row in enumerate(rows):
        fitting, clashing = _agreement(row, shape)
        if (
            fitting
            and not clashing
            and len(row.cells) >= fewest
            and not _is_blank_or_underlines(row)
        ):
            if start == 0 and _is_numbered_heading(row, rows[1:]):
                continue
            return _including_damaged_rows(rows, start, shape)
    raise RecordingError(
        f"the file holds no samples: line {rows[-1].line} has {quoted(' '.join(rows[-1].cells))}"
    )


def _is_blank_or_underlines(row: Row) -> bool:
    return DASHES.issuperset(filter(None, row.cells))


def _usual_kind(column: Sequence[str]) -> Kind:
    kinds = Counter(map(kind_of, column))
    numbers = kinds[Kind.NUMBER] + kinds[Kind.DAMAGED] + kinds[Kind.MISSING]
    if numbers and numbers >= max(kinds[Kind.TEXT] / 2, kinds[Kind.TIME]):
        return Kind.NUMBER
    if kinds[Kind.TIME] > kinds[Kind.TEXT]:
        return Kind.TIME
    return Kind.TEXT if kinds[Kind.TEXT] else Kind.EMPTY


def _agreement(row: Row, shape: Sequence[Kind]) -> tuple[int, int]:
    """How many of a row's cells are, and are not, of the kind that their column holds below."""
    fitting = clashing = 0
    for cell, usual in zip(row.cells, shape, strict=False):
        kind = kind_of(cell)
        if usual in (Kind.NUMBER, Kind.TIME) and kind is not Kind.EMPTY:
            fits = kind in (usual, Kind.MISSING) or (kind, usual) == (Kind.DAMAGED, Kind.NUMBER)
            fitting, clashing = fitting + fits, clashing + (not fits)
    return fitting, clashing


def _including_damaged_rows(rows: Sequence[Row], start: int, shape: Sequence[Kind]) -> int:
    """A first row with a bad or an empty cell is still a row of samples, not a title."""
    while start and len(rows[start - 1].cells) > 1 and rows[start - 1].width:
        row = rows[start - 1]
        if not _agreement(row, shape)[0] or _is_numbered_heading(row, rows[start:]):
            break
        kinds = [kind_of(cell) for cell in row.cells]
        if not any(kind in heading.VALUE_KINDS for kind in kinds):
            break  # a heading that names sodium, or a unit given as N/A
        if kinds[0] is Kind.TEXT and shape[0] is not Kind.TEXT:
            under_heading = start >= 2 and heading.is_heading(rows[start - 2], len(row.cells))
            like_a_row = kinds.count(Kind.NUMBER) > 1 and re.search(r"\d", row.cells[0])
            if row.cells[0].endswith(("=", ":")) or not (under_heading or like_a_row):
                break  # a setting such as "Rate,250"
            if not re.search(r"[\d#]", row.cells[0]):
                raise RecordingError(f"line {row.line}: {quoted(row.cells[0])} is not a number")
        start -= 1
    return start


def _including_quoted_gaps(lines: Sequence[Line], start: int) -> int:
    """Under a lone column's name, `""` is a missing sample; under a title, it is spacing."""
    first = start
    while first and lines[first - 1].text.strip() == '""':
        first -= 1
    above = [
        line.text for line in lines[:first] if not heading.UNIT.fullmatch(line.text.strip('"'))
    ]
    is_name = len(above) == 1 and len(above[0].split()) <= 3 and ":" not in above[0]
    return first if is_name or not above else start


def _is_numbered_heading(row: Row, below: Sequence[Row]) -> bool:
    """Columns that are named 0, 1, 2, as pandas and many loggers write them."""
    first, *others = row.cells[: row.width] or [""]
    labelled = kind_of(first) in (Kind.EMPTY, Kind.TEXT)
    names = others if labelled else [first, *others]
    if not any(names == [str(n) for n in range(low, low + len(names))] for low in (0, 1)):
        return False
    if labelled:
        return bool(names) and (bool(first) or names[0] == "0")
    fractions = [not cell.lstrip("-").isdecimal() for each in below[:5] for cell in each.cells]
    return len(names) >= 3 and bool(fractions) and all(fractions)


def _may_be_numbered_heading(body: Sequence[Row], width: int) -> bool:
    """A first row of `0` or `0,1` that is unlike the next ones: a sine starts so too."""
    below = [row.cells[width - 1] for row in body[1:20] if row.width == width]
    unlike = bool(below) and not any(re.fullmatch(r"-?\d\d?", cell) for cell in below)
    return unlike and body[0].cells[:width] == [str(n) for n in range(width)]


def _may_be_sample(name: Row, body: Sequence[Row]) -> bool:
    """As `about 812` is above 790, and `Subject 7` is not."""
    found = re.search(r"\d[\d.,]+", name.cells[0])
    return bool(found) and any(len(found[0]) == len(row.cells[0]) for row in body[:5] if found)
