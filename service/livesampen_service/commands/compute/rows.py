"""The rows that one file adds to a table of many: one for each column and window."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

from livesampen_service import recordings
from livesampen_service.analysis.preparation import HEART_FIELDS
from livesampen_service.analysis.registry import Analysis
from livesampen_service.analysis.windows import Progress, Result
from livesampen_service.commands import files
from livesampen_service.commands.compute import folders, report
from livesampen_service.commands.compute.plan import Plan, respell
from livesampen_service.recordings import Recording
from livesampen_service.spreadsheets import text_cell

_ROWS_AT_ONCE = 16_384


@dataclass
class Rows:
    file: str
    lines: list[str] = field(default_factory=list)
    """Of CSV, several in each."""
    notes: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


class Tabulator:
    def __init__(self, plan: Plan, partner: Recording | None):
        """`partner` is the second series of a cross entropy, if it is the same for every file."""
        self._plan = plan
        self._partner = partner
        places = ["index", "end"] if plan.requests[0].windows.window else []
        measured = (name for request in plan.requests for name in request.measure.headings())
        heart = HEART_FIELDS if plan.preparation.of_a_heart else ()
        self._numbers = list(dict.fromkeys([*places, "n", "missing", *measured, *heart]))

    def header(self) -> str:
        return _csv([["file", "column", *self._numbers, "notes", "error"]])

    def failure(self, file: str, reason: str) -> Rows:
        rows = Rows(file)
        self._add(rows, "", {}, [], [reason])
        return rows

    def rows(self, file: str, progress: Progress, workers: int) -> Rows:
        try:
            channels, partner = self._read(file)
        except Exception as error:  # whatever is wrong with one file, the others go on
            unchosen = isinstance(error, recordings.ChoiceError) and "could be" in error.problem
            return self.failure(file, _reason(error) + "; or give --all" * unchosen)
        rows, names = Rows(file), Counter(channel.name for channel in channels)
        for place, channel in enumerate(channels):
            numbers: Result = {}
            notes, errors = [*channel.notes, *self._plan.suggestions(channel)], list[str]()
            try:
                share = report.share(progress, place, len(channels))
                for analysis, found in self._measure(channel, partner, share, workers, errors):
                    numbers = _numbers(analysis, found, not numbers) | numbers
                    advice = report.advice(analysis, found)
                    about = f"{channel.name}: " * (len(channels) > 1)
                    notes += [*analysis.notes(), *(about + each for each in advice)]
            except Exception as error:
                errors.append(_reason(error))
            number = f" (column {channel.column})" if names[channel.name] > 1 else ""
            self._add(rows, channel.name + number, numbers, notes, errors)
        return rows

    def _read(self, file: str) -> tuple[list[Recording], Recording | None]:
        plan, partner = self._plan, self._partner
        if folders.is_folder(file):
            raise ValueError(folders.why_nothing(file))
        if partner is None and plan.partner_column:
            partner = recordings.read(file, plan.partner_column, **plan.reading)
        if plan.columns or plan.every_column:
            return recordings.read_all(file, plan.columns, **plan.reading), partner
        return [recordings.read(file, **plan.reading)], partner

    def _measure(
        self,
        channel: Recording,
        partner: Recording | None,
        progress: Progress,
        workers: int,
        errors: list[str],
    ) -> Iterator[tuple[Analysis, Result]]:
        """A measure that fails adds to `errors`, and the others are still taken."""
        series, requests = self._plan.preparation.apply(channel, partner), self._plan.requests
        for place, request in enumerate(requests):
            analysis = request.fitted(series, default_step=1)
            try:
                yield analysis, analysis.run(report.share(progress, place, len(requests)), workers)
            except (ValueError, MemoryError) as error:
                errors.append(f"{request.name}: " * (len(requests) > 1) + _reason(error))

    def _add(
        self, rows: Rows, column: str, numbers: Result, notes: list[str], errors: list[str]
    ) -> None:
        notes, errors = ([*dict.fromkeys(map(respell, each))] for each in (notes, errors))
        rows.notes += notes
        rows.errors += (f"{column}: " * bool(column) + error for error in errors)
        names = _text(files.name_of(Path(rows.file))), _text(column)
        # The notes are about the whole column, so they stand once.
        remarks = chain([_text(" | ".join(notes))], repeat(""))
        error, count = _text(" | ".join(errors)), len(numbers.get("index", [None]))
        for first in range(0, count, _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            cells = zip(*(_cells(numbers.get(name), part) for name in self._numbers), strict=False)
            size = min(count - first, _ROWS_AT_ONCE)
            rows.lines.append(
                _csv([*names, *next(cells), next(remarks), error] for _ in range(size))
            )


def _numbers(analysis: Analysis, found: Result, with_series: bool) -> Result:
    measure, windows = analysis.measure, analysis.windows
    numbers = dict(zip(measure.headings(), measure.cells(found), strict=False))
    if not with_series:
        return numbers
    missing = np.isnan(analysis.series.values)
    if windows is None:
        numbers |= {"n": len(missing), "missing": np.count_nonzero(missing)}
    else:
        before = np.append(0, missing.cumsum())
        numbers |= {"index": windows.index, "end": windows.end, "n": windows.index - windows.first}
        numbers["missing"] = before[windows.index] - before[windows.first]
    return numbers | analysis.heart(lambda _: None)


def _cells(values: Any, part: slice) -> Iterable[Any]:
    """An undefined value is an empty cell, which every program reads as missing."""
    if isinstance(values, np.ndarray):
        return [value if math.isfinite(value) else None for value in values[part].tolist()]
    return repeat(values if values is not None and np.isfinite(values) else None)


def _reason(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    expected = isinstance(error, ValueError | OSError)
    first, *choices = (files.explain(error) if expected else repr(error)).split("\n")
    return " ".join([first, "; ".join(" ".join(each.split()) for each in choices)]).strip()


def _text(text: str) -> str:
    """On one line, and never a formula in a spreadsheet."""
    if not text.isprintable():
        text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    return text_cell(text)


def _csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
