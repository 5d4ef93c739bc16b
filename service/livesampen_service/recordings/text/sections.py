"""Files with several tables, as reports are. Each begins with a title or a heading."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from livesampen_service.recordings import names
from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.model import (
    ROWS_STUDIED,
    Channel,
    Column,
    Role,
    Table,
    check_width,
)
from livesampen_service.recordings.text import cells
from livesampen_service.recordings.text.decoding import Text

_MOST_TABLES = 200
_LINES_SEARCHED = 300_000
_FEWEST_ROWS = 8
_LONGEST_HEADER = 30
_NUMBER_CELL = re.compile(r"(?:^|[,;\t| ])\"?[-+]?\.?\d[\d.eE+-]*+\"?(?:[,;\t|]|\s*+$)")
_LABELLED = re.compile(r"[\s,;\"]*+[^\W\d]")


@dataclass
class _Section:
    first: int
    last: int | None = None
    lines: list[str] = field(default_factory=list)
    has_numbers: bool = False
    rows: int = 0  # of numbers that have no label, as results do


def as_one_table(
    text: Text, open_section: Callable[[list[str], int | None], Table]
) -> Table | None:
    """The columns of all the tables that hold series. None if the file is one table after all."""
    sections = list(_sections(text))
    series = [each for each in sections if each.rows >= _FEWEST_ROWS]
    if len(sections) < 2 or not series:
        return None
    columns: list[Column] = []
    places: dict[int, tuple[_Section, Table, Column]] = {}
    longest = max(each.rows for each in series)
    for section in series:
        try:
            table = open_section([""] * (section.first - 1) + section.lines, section.last)
        except RecordingError:
            return None
        if columns and len(table.columns) > 1 and not any(own.name for own in table.columns):
            return None  # a remark among the rows of one table
        for own in table.columns:
            few = own.role is Role.SIGNAL and section.rows < min(longest / 20, 50)
            column = replace(own, number=len(columns) + 1, role=Role.FEW if few else own.role)
            places[column.number] = section, table, own
            columns.append(column)
        check_width(len(columns))

    def load_one(column: Column) -> Channel:
        section, table, own = places[column.number]
        (channel,) = table.load([own])
        lines = f"lines {section.first} to {section.last or 'the end'}"
        notes = [f"the file has {len(sections)} parts; took the table on {lines}", *channel.notes]
        return replace(channel, column=replace(channel.column, number=column.number), notes=notes)

    def load(chosen: Sequence[Column]) -> list[Channel]:
        return [load_one(column) for column in chosen]

    return Table(columns, load)


def _sections(text: Text) -> Iterator[_Section]:
    section, after_blank, count = _Section(1), False, 0
    for block in text.blocks(1):
        for number, line in enumerate(block.text.split("\n"), block.first):
            if cells.is_comment(line):
                pass
            elif _NUMBER_CELL.search(line):
                section.has_numbers, after_blank = True, False
                section.rows += not _LABELLED.match(line)
            elif not line.strip(' \t,;"'):
                after_blank = True
            else:
                begins = _is_title(line) if after_blank else _heads_times(line)
                # A header that comes again begins another block of the same table.
                if begins and section.has_numbers and line not in section.lines[:_LONGEST_HEADER]:
                    yield replace(section, last=number - 1)
                    section, count = _Section(number), count + 1
                after_blank = False
            if len(section.lines) < ROWS_STUDIED:
                section.lines.append(line)
            if number > _LINES_SEARCHED or count > _MOST_TABLES:
                yield section
                return
    yield section


def _heads_times(line: str) -> bool:
    first, *others = re.split(r"[,;\t]", line, maxsplit=1)
    return bool(others) and names.is_time(first)


def _is_title(line: str) -> bool:
    return cells.kind_of(line.strip(' \t,;"')) is cells.Kind.TEXT
