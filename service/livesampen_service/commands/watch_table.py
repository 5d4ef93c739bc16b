"""The table that `livesampen watch` draws."""

import heapq
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from livesampen_service.commands.remote import sampen_in_words

_BARS = "▁▂▃▄▅▆▇█"
_TREND_POINTS = 10
_SHORT_ID = 28
_LINES_BESIDE_ROWS = 6
_LONGEST_LABEL = 20
_LEAST_NEEDED_FIRST = (("A", "B"), ("Tolerance",), ("Samples",), ("Trend",), ("Unit",), ("Name",))
_TEXTS = ("Sensor", "Name", "Trend", "State", "Unit")
# In the order of the table: those who need attention come first.
_STYLES = {
    "low": "bold red", "high": "bold red", "silent": "yellow", "flat": "yellow", "poor": "yellow"
}  # fmt: skip
_RANKS = {state: rank for rank, state in enumerate(_STYLES)}


@dataclass
class _Row:
    reading: dict[str, Any]
    second: int = 0
    settings: dict[str, Any] = field(default_factory=dict)
    trend: deque[float | None] = field(default_factory=lambda: deque(maxlen=_TREND_POINTS))


class WatchTable:
    """The newest reading of each sensor. Rich draws it from a thread of its own."""

    def __init__(self, is_connected: Callable[[], bool]):
        self._is_connected = is_connected
        self._rows: dict[str, _Row] = {}
        self._states: dict[str, str] = {}

    def take(self, item: dict[str, Any]) -> None:
        """Take a reading, a state or an event."""
        sensor = item["sensor"]
        if "index" in item:
            self._take_reading(self._rows.setdefault(sensor, _Row(item)), item)
        elif "state" in item:
            self._states[sensor] = item["state"]
        elif item["event"] == "deleted":
            self._rows.pop(sensor, None)
            self._states.pop(sensor, None)
        elif item["event"] == "configured" and sensor in self._rows:
            self._rows[
                sensor
            ].trend.clear()  # other settings would look like a change in the signal

    def describe(self, descriptions: Iterable[dict[str, Any]]) -> None:
        for each in descriptions:
            if row := self._rows.get(each["sensor"]):
                row.settings = each["settings"]
                self._states.setdefault(each["sensor"], each["state"])

    def shown(self, height: int) -> list[str]:
        """The sensors that fit on the screen."""

        def place(sensor: str) -> tuple[int, str]:
            return _RANKS.get(self._states.get(sensor, ""), len(_RANKS)), sensor

        return heapq.nsmallest(max(height - _LINES_BESIDE_ROWS, 1), list(self._rows), key=place)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        rows, states = self._rows.copy(), self._states.copy()
        lines = [
            _cells(rows[sensor], states.get(sensor, ""), options.ascii_only)
            for sensor in self.shown(console.height)
            if sensor in rows
        ]
        if lines:
            yield _table(lines, options.max_width)
        if len(rows) > len(lines):
            counts = Counter(states.values()).most_common()
            in_all = ", ".join(f"{count:,} {state}" for state, count in counts)
            yield f" and {len(rows) - len(lines):,} more; in all: {in_all}"
        if not self._is_connected():
            yield " [yellow]The connection is lost; trying again."
        elif not rows:
            yield " No sensor matches yet. Send one with: livesampen replay FILE"

    @staticmethod
    def _take_reading(row: _Row, reading: dict[str, Any]) -> None:
        second = int(time.time())
        if second == row.second and row.trend:  # a bar a second
            row.trend.pop()
        row.reading, row.second = reading, second
        row.trend.append(reading["sampen"])


def _table(lines: list[dict[str, str]], width: int) -> Table:
    titles = _titles_that_fit(lines, width)
    ids_are_short = all(len(line["Sensor"]) <= _SHORT_ID for line in lines)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    table.add_column("Sensor", overflow="fold", no_wrap=ids_are_short)
    for title in titles[1:]:
        table.add_column(
            title,
            justify="left" if title in _TEXTS else "right",
            style={"SampEn": "bold", "Trend": "cyan"}.get(title),
            no_wrap=True,
        )
    for line in lines:
        table.add_row(*(Text(line[title]) for title in titles), style=_STYLES.get(line["State"]))
    return table


def _titles_that_fit(lines: list[dict[str, str]], width: int) -> list[str]:
    """A column that no sensor fills is left out, and so are the least needed on a narrow screen."""
    widths = {
        title: min(max(len(title), *(cell_len(line[title]) for line in lines)), _SHORT_ID) + 2
        for title in lines[0]
        if any(line[title] for line in lines)
    }
    for group in _LEAST_NEEDED_FIRST:
        if sum(widths.values()) > width:
            widths = {title: cells for title, cells in widths.items() if title not in group}
    return list(widths)


def _cells(row: _Row, state: str, ascii_only: bool) -> dict[str, str]:
    reading = row.reading
    heart_rate, tolerance = reading.get("heart_rate"), reading["tolerance"]
    tolerance_unit = " ms" if "heart_rate" in reading else ""
    return {
        "Sensor": reading["sensor"],
        "Name": _label(row.settings.get("name")),
        "SampEn": sampen_in_words(reading),
        "Trend": "" if ascii_only else _sparkline(list(row.trend)),
        "State": state,
        "Heart rate": "" if heart_rate is None else f"{heart_rate:.0f}",
        "Samples": f"{reading['index']:,}",
        "Unit": _label(row.settings.get("unit")),
        "A": f"{reading['a']:,}",
        "B": f"{reading['b']:,}",
        "Tolerance": "" if tolerance is None else f"{tolerance:.4g}{tolerance_unit}",
    }


def _label(text: str | None) -> str:
    """Any device can set one, and a terminal obeys control characters."""
    label = Text("".join(letter if letter.isprintable() else " " for letter in text or ""))
    label.truncate(_LONGEST_LABEL, overflow="ellipsis")
    return label.plain


def _sparkline(values: Sequence[float | None]) -> str:
    """An undefined value is a gap."""
    defined = [value for value in values if value is not None] or [0]
    low, span = min(defined), max(defined) - min(defined) or 1
    return "".join(
        " " if value is None else _BARS[round((value - low) / span * (len(_BARS) - 1))]
        for value in values
    ).ljust(_TREND_POINTS)
