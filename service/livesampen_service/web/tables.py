"""History as CSV, written a few rows at a time."""

import contextlib
import csv
import io
import math
from collections import deque
from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import msgspec

from livesampen_service.protocol import frames
from livesampen_service.protocol.ids import Selection
from livesampen_service.protocol.settings import Settings
from livesampen_service.spreadsheets import text_cell
from livesampen_service.store.base import Damaged, Store
from livesampen_service.store.history import HistoryQuery
from livesampen_service.store.state import Period, SensorState
from livesampen_service.web import schemas

_ROWS_PER_TURN = 500
_SENSORS_PER_TURN = 200
_EPOCH = datetime(1970, 1, 1)

# Programs read these by position, so a new field of a reading does not join them.
_BASIC = (
    *("sensor", "time", "index", "n", "missing", "window", "m", "tolerance", "a", "b", "sampen"),
    *("status", "orders", "apen", "qse", "cosen", "mse"),
)
_LABELS = ("name", "unit")
_FULL = ("sensor", *_LABELS, "time_utc", *schemas.Reading.__struct_fields__[1:])


class Table:
    """`full` adds labels, a time for spreadsheets, and every field that a reading can have."""

    def __init__(self, store: Store, *, full: bool, with_settings: bool):
        self._store = store
        self._is_basic = not (full or with_settings)
        self._columns = _FULL if full else _BASIC
        if with_settings:
            self._columns += tuple(s for s in Settings.__struct_fields__ if s not in self._columns)

    async def of_sensor(
        self, sensor: str, state: SensorState, query: HistoryQuery, limit: float
    ) -> AsyncIterator[str]:
        yield _lines([self._columns])
        async for lines in self._rows(sensor, state, query, limit):
            yield lines

    async def of_selection(self, selection: Selection, query: HistoryQuery) -> AsyncIterator[str]:
        yield _lines([self._columns])
        sensor = ""
        while page := await self._store.sensors(selection, sensor, _SENSORS_PER_TURN):
            for sensor, state in page:
                # Without an end, a busy sensor could keep a slow reader for ever.
                with contextlib.suppress(Damaged):
                    async for lines in self._rows(sensor, state, replace(query, last=state.next)):
                        yield lines
        # One damaged sensor must neither stop the others nor be left out without a word.
        damaged = sorted(sensor for sensor in self._store.damaged if sensor in selection)
        notices = ({"sensor": sensor, "status": "damaged"} for sensor in damaged)
        yield _lines([notice.get(column) for column in self._columns] for notice in notices)

    async def _rows(
        self, sensor: str, state: SensorState, query: HistoryQuery, limit: float = math.inf
    ) -> AsyncIterator[str]:
        while limit > 0:
            if not query.thin:
                query = replace(query, limit=int(min(limit, _ROWS_PER_TURN)))
            page = await self._store.history(sensor, query)
            for first in range(0, len(page), _ROWS_PER_TURN):
                yield await self._format(sensor, state, page[first : first + _ROWS_PER_TURN])
            if query.thin or len(page) < query.limit:
                return
            limit -= len(page)
            query = replace(query, after=frames.stamp(page[-1]).index)

    async def _format(self, sensor: str, state: SensorState, page: Sequence[bytes]) -> str:
        readings = [msgspec.json.decode(reading) for reading in page]
        if not self._is_basic:
            periods = await periods_of(self._store, sensor, page)
            cells = {period: _settings_cells(period, state.settings) for period in set(periods)}
            readings = [
                {**cells[period], **reading, "time_utc": _time_cell(reading["time"])}
                for reading, period in zip(readings, periods, strict=True)
            ]
        return _lines(
            [
                frames.encode(cell).decode() if isinstance(cell, list) else cell
                for cell in map(reading.get, self._columns)
            ]
            for reading in readings
        )


async def periods_of(store: Store, sensor: str, readings: Iterable[bytes]) -> list[Period | None]:
    """For each reading, the settings that gave it. A store of format 1 did not keep them."""
    found: list[Period | None] = []
    ahead: deque[Period] = deque()
    for reading in readings:
        index = frames.stamp(reading).index
        while ahead and ahead[0].last < index:
            ahead.popleft()
        if not ahead:
            ahead.extend(await store.settings_history(sensor, index - 1, limit=100))
        found.append(ahead[0] if ahead and ahead[0].after < index else None)
    return found


def _settings_cells(period: Period | None, current: Settings) -> dict[str, Any]:
    """A sensor is often labelled after its first readings, which then get that label too."""
    settings = msgspec.structs.asdict(period.settings) if period else {}
    for label in _LABELS:
        settings[label] = settings.get(label) or getattr(current, label, None)
    return {name: _setting_cell(value) for name, value in settings.items()}


def _setting_cell(value: Any) -> Any:
    """Only settings hold free text."""
    if isinstance(value, str):
        return text_cell(value)
    return frames.encode(value).decode() if isinstance(value, bool | tuple) else value


def _time_cell(seconds: float) -> str | None:
    """Spreadsheets read a date with neither a `T` nor a zone. A device may give any number."""
    try:
        moment = _EPOCH + timedelta(milliseconds=round(seconds * 1000))
    except OverflowError:
        return None
    return moment.isoformat(" ", "milliseconds")


def _lines(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
