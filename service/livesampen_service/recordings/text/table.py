"""Put decoding, dialect, layout and body together into a table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings import fields, names, roles
from livesampen_service.recordings.errors import RecordingError, quoted
from livesampen_service.recordings.model import (
    ROWS_STUDIED,
    Channel,
    Clock,
    Column,
    Gaps,
    Options,
    Role,
    Samples,
    Table,
)
from livesampen_service.recordings.source import Source
from livesampen_service.recordings.text import (
    cells,
    columns,
    devices,
    dialect,
    quoting,
    sections,
    settings,
)
from livesampen_service.recordings.text.body import BodyReader
from livesampen_service.recordings.text.converters import (
    Converter,
    LabelConverter,
    SampleConverter,
    TimeConverter,
)
from livesampen_service.recordings.text.decoding import Text
from livesampen_service.recordings.text.dialect import Line
from livesampen_service.recordings.text.layout import Layout, find_layout

_AS_ZEROS = str.maketrans("123456789-.", "0" * 11)
_LIKE_ROWS_STUDIED = 8


def open_table(source: Source, options: Options) -> Table:
    if (decimal := options.get("decimal") or None) not in (None, ".", ","):
        raise RecordingError(f"the decimal sign must be . or , and not {quoted(decimal)}")
    text = Text.of(source)
    if text.line_end != "\n":  # it leaves one cell a line, whatever commas that holds
        options = options | {"delimiter": text.line_end}

    def open_section(lines: list[str], end: int | None) -> Table:
        return _TextTable(replace(text, last_line=end), lines, options).table()

    try:
        whole = open_section(text.first_lines(), None)
    except RecordingError:
        if several := sections.as_one_table(text, open_section):
            return several
        raise
    return replace(whole, look_further=lambda: sections.as_one_table(text, open_section))


class _TextTable:
    def __init__(self, text: Text, lines: list[str], options: Options) -> None:
        remarks = next((n for n, line in enumerate(lines) if _has_content(line)), 0)
        lines = quoting.joined_lines(lines[: remarks + ROWS_STUDIED])
        decimal = options.get("decimal") or None
        layout = devices.recognise(_study(lines, options), text.source.name)
        decimal_of_rows = decimal or cells.decimal_shown(layout.rows[-1].cells)
        described = layout.columns
        if not any(column.rate for column in described):
            described = settings.describe(
                described, layout.preamble, layout.delimiter, decimal_of_rows
            )
        judged, self._spellings = columns.study(replace(layout, columns=described), decimal)
        self._layout = replace(layout, columns=judged)
        self._text = text
        self._notes = list(layout.notes)
        commas = layout.delimiter == dialect.ONE_COLUMN and self._spellings[0].decimal == ","
        if commas and not decimal:
            self._notes.append("took the commas as decimal signs, not as separating two columns")

    def table(self) -> Table:
        if any(map(self._may_name_sources, self._layout.columns)):
            return fields.table([list(map(self._field, self._layout.columns))], self._notes)
        return Table(self._layout.columns, self._load, self._notes)

    def _load(self, chosen: Sequence[Column]) -> list[Channel]:
        timers = [roles.clock_among(self._layout.columns, column) for column in chosen]
        signals = list(map(self._sample_converter, chosen))
        clocks = {each: TimeConverter(each, self._spelling(each)) for each in timers if each}
        body = self._read([*signals, *clocks.values()])
        channels = []
        for signal, timer in zip(signals, timers, strict=True):
            column, notes = signal.column, list(body.notes)
            samples, sizes = signal.samples(body.rows)
            clock = Clock(clocks[timer].values(body.rows), timer.seconds) if timer else None
            restarts = np.array(body.restarts, np.intp)
            if sizes is not None:
                notes.append(f"{np.count_nonzero(sizes > 1):,} cell(s) hold several samples")
                column = replace(column, rate=fields.rate_of_packets(column.rate, sizes))
                clock = clock and Clock(np.repeat(clock.times, sizes), clock.seconds)
                restarts = np.append(0, sizes.cumsum())[restarts]
            elif len(samples) and np.isnan(samples[-1]):
                samples = samples[: self._length(column, samples, clock)]
                clock = clock and Clock(clock.times[: len(samples)], clock.seconds)
            breaks = Gaps(restarts, np.full(len(restarts), np.nan)) if len(restarts) else None
            channels.append(Channel(column, samples, notes, clock, breaks))
        return channels

    def _length(self, column: Column, samples: Samples, clock: Clock | None) -> int:
        """A column with a lower rate, or times of its own, may end sooner than the table."""
        filled = ~np.isnan(samples)
        if not any((each.rate or 0) > (column.rate or np.inf) for each in self._layout.columns):
            filled |= ~np.isnan(clock.times) if clock else True
        return len(filled) - int(filled[::-1].argmax())

    def _spelling(self, column: Column) -> columns.Spelling:
        return self._spellings[column.number - 1]

    def _sample_converter(self, column: Column) -> SampleConverter:
        if (spelling := self._spelling(column)).decimal is None:
            columns.refuse_thousands_points(self._layout, spelling.texts)
        return SampleConverter(column, spelling)

    def _read(self, converters: Sequence[Converter]) -> BodyReader:
        body = BodyReader(self._layout, converters)
        body.read(
            quoting.joined(self._text.blocks(self._layout.rows[0].line)),
            self._text.source.check_samples,
        )
        return body

    def _may_name_sources(self, column: Column) -> bool:
        if column.role is not Role.TEXT and not names.is_source_number(column.name):
            return False
        return fields.names_sources(column.name, self._spelling(column).texts)

    def _field(self, column: Column) -> fields.Field:
        """A column that is read by itself, for a table that has to be split by its sources."""
        spelling = self._spelling(column)

        @cache
        def load() -> tuple[Samples, NDArray[Any] | None]:
            if column.role is Role.TIME:
                times = TimeConverter(column, spelling)
                return times.values(self._read([times]).rows), None
            signal = self._sample_converter(column)
            return signal.samples(self._read([signal]).rows)

        def labels() -> tuple[Samples, Sequence[str]]:
            converter = LabelConverter(column, spelling)
            return converter.values(self._read([converter]).rows), list(converter.labels)

        start = columns.numbers_where_possible(spelling.texts, spelling.decimal)
        if column.role is Role.TEXT:
            return fields.Field(column, start, lambda: load()[0], labels=labels)
        return fields.Field(column, start, lambda: load()[0], lambda: load()[1])


def _has_content(line: str) -> bool:
    return bool(line.strip("\t \x1a")) and not cells.is_comment(line)


def _study(all_lines: list[str], options: Options) -> Layout:
    declared = dialect.declared_delimiter(all_lines[0]) if all_lines else None
    head, rest = _without_like_rows(all_lines)
    lines = [
        line
        for line in map(Line._make, enumerate(head, 1))
        if _has_content(line.text)
        if not (line.number == 1 and declared) and not devices.is_empatica_ibi_heading(line)
    ]
    if not lines:
        raise RecordingError("the file holds no samples" if any(all_lines) else "the file is empty")
    if given := options.get("delimiter"):
        delimiter = dialect.given_delimiter(given)
    # A spreadsheet may have kept the `sep=` line and changed the delimiter.
    elif declared and any(declared in line.text for line in lines):
        delimiter = declared
    else:
        delimiter = dialect.detect_delimiter(lines, options.get("decimal"))
    return replace(find_layout(head, lines, delimiter), rest=rest)


def _without_like_rows(lines: list[str]) -> tuple[list[str], list[str]]:
    """Split off the last rows that differ only in their numbers: a few show the layout as well."""
    text = "\n".join(lines).rstrip("\n")
    shape = text.translate(_AS_ZEROS)
    for run in ("000", "00"):  # far faster than a regular expression
        while run in shape:
            shape = shape.replace(run, "0")
    shapes = shape.split("\n")
    last = shapes[-1]
    if "0" not in last or not _has_content(last) or '"' in last.replace('"0"', ""):
        return lines, []
    unlike = len(shapes) - shapes.count(last)
    if last in shapes[:unlike]:
        return lines, []
    # With no names above, it takes many rows to tell whether `812,5` is one number.
    doubtful = last.strip() == "0,0" and not unlike and "." not in text
    kept = 2 * unlike + _LIKE_ROWS_STUDIED * (20 if doubtful else 1)
    return lines[:kept], lines[kept : len(shapes)]
