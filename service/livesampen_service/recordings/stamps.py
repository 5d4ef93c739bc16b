"""Times that are written as text, in any usual form, as seconds.

Only their differences matter, so a date needs no known order of day and month: of the readings
that two dates allow, the one that puts them closest together is taken.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from math import nan

import numpy as np

from livesampen_service.recordings.model import Samples

_DAY = 86_400
# Split at the last field of the clock, since what stands around it seldom changes.
_PARTS = re.compile(r"([^:\n]*+(?::\d\d?+(?=:))?+)(?::(\d\d(?:[.,]\d{1,12}+)?+))?+(.*+)\n")
_CLOCK = re.compile(r"(?<!\d)(\d{1,4})(?::(\d\d?))?$")
_ZONE = re.compile(r"([+-])(\d\d):?(\d\d)")
_HALF_DAY = re.compile(r"\b([ap])\.?m\b", re.IGNORECASE)
_MONTHS = re.compile(
    r"\b(?:(jan|ene|gen)|(f[eé][bv])|(m[aä]r|mrz|mrt)|(a[pvb]r)|(ma[yigj]|mei)|(jun|juin|giu)"
    r"|(jul|juil|lug)|(a[ugo][gouû])|(se[pt])|(o[ckut]t)|(nov)|(d[eéi][cz]))",
    re.IGNORECASE,
)
_ORDERS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}


def has_clock(text: str) -> bool:
    return ":" in text


class StampReader:
    """Reads one column, a stretch at a time. Seconds count from midnight of the first day."""

    def __init__(self) -> None:
        self._date = ""
        self._days: dict[str, int] = {}
        self._midnight = 0.0
        self._last = nan

    def read(self, texts: Sequence[str]) -> Samples:
        """NaN stands for what is not a time."""
        parts = _PARTS.findall("\n".join(texts) + "\n") if texts else []
        if len(parts) != len(texts):  # a text with a line break
            return self.read([text.replace("\n", " ") for text in texts])
        times, before, base, scale = [], None, nan, 1
        for head, last, tail in parts:
            if (head, tail) != before:
                before = head, tail
                base, scale = self._around(head[:80], tail[:80], clocked=bool(last))
            times.append(base + scale * float(last.replace(",", ".") or 0))
        return np.array(times, dtype=np.float64)

    def _around(self, head: str, tail: str, clocked: bool) -> tuple[float, int]:
        """The time without the clock's last field, and the seconds in one unit of that field."""
        if not clocked:
            return self._midnight if self._turn_to(head) else nan, 1
        if not (clock := _CLOCK.search(head)):
            return nan, 1
        dated = self._turn_to(head[: clock.start()].rstrip("T ") + " " + _year_in(tail))
        first, half = int(clock[1]), _HALF_DAY.search(tail)
        if half:
            first = first % 12 + (12 if half[1] in "pP" else 0)
        # Two fields are hours and minutes beside a date, and else minutes and seconds.
        hours = bool(clock[2] or dated or half)
        time = first * 3600 + int(clock[2] or 0) * 60 if hours else first * 60
        if zone := _ZONE.search(tail):
            time -= int(f"{zone[1]}1") * (int(zone[2]) * 3600 + int(zone[3]) * 60)
        cycle = _DAY if hours else 3600 if self._last >= 24 * 60 else 24 * 60
        if not dated and time < self._last - cycle / 2:
            self._midnight += cycle
        self._last = time
        return self._midnight + time, 60 if hours and not clock[2] else 1

    def _turn_to(self, text: str) -> bool:
        """Go to this day, if the text is a date."""
        if text != self._date:
            if not (days := _days_by_order(text)):
                return False
            steps = [days[order] - self._days[order] for order in days if order in self._days]
            self._midnight += _DAY * min(steps, key=abs, default=0)
            self._date, self._days = text, days
        return bool(self._days)


def _year_in(tail: str) -> str:
    """As in `Fri Mar 1 10:00:00 CET 2024`."""
    year = re.search(r" (\d{4})$", tail)
    return year[1] if year else ""


def _days_by_order(text: str) -> dict[str, int]:
    numbers = [int(digits) for digits in re.findall(r"\d{1,8}", text)]
    orders = list(_ORDERS)
    if len(numbers) == 2 and (months := list(_MONTHS.finditer(text))):
        numbers.insert(1, months[-1].lastindex or 0)
        orders.remove("mdy")
    days = {}
    for order in orders if len(numbers) == 3 else ():
        year, month, day = (numbers[place] for place in _ORDERS[order])
        with suppress(ValueError):
            days[order] = date(year if year > 99 else 2000 + year, month, day).toordinal()
    return days
