"""What devices write above their samples, in forms that no general rule would find."""

import json
import re
from dataclasses import replace
from itertools import dropwhile

from livesampen_service.recordings import roles
from livesampen_service.recordings.model import Column, Role
from livesampen_service.recordings.text import cells, dialect, settings
from livesampen_service.recordings.text.dialect import Line, Row
from livesampen_service.recordings.text.layout import Layout

_EMPATICA_UNITS = {"ACC": "g/64", "BVP": None, "EDA": "µS", "HR": "bpm", "TEMP": "°C"}
_DIGITAL_PORT = re.compile(r"D[IO]|[IO]\d")


def is_empatica_ibi_heading(line: Line) -> bool:
    """The start time and the word IBI, which would pass for a row with a bad cell."""
    return line.number < 20 and bool(
        re.fullmatch(r'"?\d[\d.,:eE+ -]{8,30}"?[,;\t ]+"?\s*IBI[",;\s]*', line.text, re.I)
    )


def recognise(layout: Layout, filename: str) -> Layout:
    return (
        _empatica_ibi(layout)
        or _empatica(layout, filename)
        or _opensignals(layout)
        or _biopac(layout)
        or _apple_watch(layout)
        or layout
    )


def _empatica_ibi(layout: Layout) -> Layout | None:
    lines = (Line(number, text) for number, text in enumerate(layout.preamble, 1))
    if len(layout.columns) != 2 or not any(map(is_empatica_ibi_heading, lines)):
        return None
    columns = [Column(1, "time", "s", role=Role.TIME), Column(2, "IBI", "s")]
    return replace(layout, columns=columns)


def _empatica(layout: Layout, filename: str) -> Layout | None:
    """The E4 puts its start time and then its rate at the top of every column."""
    first, *rows = dropwhile(lambda row: not row.width, layout.rows)
    if roles.is_unix_time(_shared_number(first)) and rows:
        first, *rows = rows
    elif not _starts_with_date(layout):
        return None
    rate = _shared_number(first)
    if not (rows and rate.is_integer() and 1 <= rate <= 1024):
        return None
    words = re.findall(r"[A-Z]+", filename.upper())
    signal = next((word for word in reversed(words) if word in _EMPATICA_UNITS), "")
    names = ["x", "y", "z"] if len(layout.columns) == 3 else [signal] * len(layout.columns)
    unit = _EMPATICA_UNITS.get(signal)
    columns = [Column(number, name, unit, rate) for number, name in enumerate(names, 1)]
    note = "took the first two lines as Empatica's start time and sampling rate"
    return replace(layout, columns=columns, rows=rows, notes=[note])


def _shared_number(row: Row) -> float:
    """The number that stands in every cell of the row, or else 0."""
    cell, *others = set(row.cells[: row.width]) or {""}
    return 0.0 if others else cells.number(cell, ".") or cells.number(cell, ",") or 0.0


def _starts_with_date(layout: Layout) -> bool:
    """Some E4 exports spell the start time out. Their rate has decimals, as in `4.000000`."""
    if len(layout.preamble) != 1 or not re.fullmatch(r"(1|4|32|64)\.0+", layout.rows[0].cells[0]):
        return False
    starts = dialect.split(layout.preamble[0], layout.delimiter)
    return all(re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?", cell) for cell in starts)


def _opensignals(layout: Layout) -> Layout | None:
    """A comment holds JSON with the columns of each device; their tables stand side by side."""
    for text in layout.preamble:
        try:
            devices = json.loads(text.lstrip("# ").rstrip(",;\t ")).values()
            columns = [
                column
                for device in sorted(devices, key=lambda device: device.get("position", 0))
                for column in _opensignals_columns(device["column"], device)
            ]
        except (ValueError, AttributeError, LookupError, TypeError, RecursionError, OverflowError):
            continue
        if len(columns) == len(layout.columns):
            numbered = [replace(column, number=n) for n, column in enumerate(columns, 1)]
            return replace(layout, columns=numbered)
    return None


def _opensignals_columns(names: list[str], device: dict[str, list[str]]) -> list[Column]:
    rate = settings.rate_value(str(device.get("sampling rate")))
    sensors = dict(zip(reversed(names), reversed(device.get("sensor", [])), strict=False))
    return [
        Column(
            0,
            name,
            rate=rate,
            role=Role.AUXILIARY if _DIGITAL_PORT.fullmatch(name) else Role.SIGNAL,
            aliases=(str(sensors[name]),) if name in sensors else (),
        )
        for name in names
    ]


def _biopac(layout: Layout) -> Layout | None:
    """AcqKnowledge puts each channel's number of samples under its name, like a first sample."""
    interval = re.search(r"^([\d.,]+) msec/sample", "\n".join(layout.preamble), re.MULTILINE)
    if not interval or not (milliseconds := settings.rate_value(interval[1])):
        return None
    columns = [replace(column, rate=1000 / milliseconds) for column in layout.columns]
    first, *rows = layout.rows
    if not rows or not all(re.fullmatch(r"([1-9]\d+)?", cell) for cell in first.cells):
        return replace(layout, columns=columns)
    note = f"took line {first.line} as AcqKnowledge's numbers of samples"
    return replace(layout, columns=columns, rows=rows, notes=[*layout.notes, note])


def _apple_watch(layout: Layout) -> Layout | None:
    """Its last two settings are the lead and the unit."""
    *_, lead, last = ["", "", *filter(str.strip, layout.preamble)]
    if len(layout.columns) != 1 or not (unit := dialect.UNIT_SETTING.fullmatch(last)):
        return None
    return replace(layout, columns=[Column(1, lead.partition(",")[2], unit[1])])
