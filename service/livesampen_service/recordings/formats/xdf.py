"""XDF, in which Lab Streaming Layer records its streams, through pyxdf."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyxdf

from livesampen_service.recordings import fields
from livesampen_service.recordings.errors import RecordingError, naming_damage
from livesampen_service.recordings.model import Clock, Column, Options, Table, check_width
from livesampen_service.recordings.source import Source

_CHUNKS_PER_REPORT = 4096


def open_table(source: Source, options: Options) -> Table:
    data = source.read()
    _check_chunks(data, source)
    with naming_damage("XDF file"), _refusing_logged_errors(), np.errstate(all="ignore"):
        # Smoothing the times would hide the shorter gaps.
        streams, _ = pyxdf.load_xdf(io.BytesIO(data), dejitter_timestamps=False)
        series = [each for each in streams if _holds_numbers(each)]
        check_width(sum(each["time_series"].shape[1] for each in series))
        source.check_samples(min((len(each["time_stamps"]) for each in series), default=0))
        groups: list[fields.Group] = []
        for stream in series:
            groups += ([field] for field in _fields(stream, len(groups) + 1, len(series) > 1))
    notes = []
    if len(series) < len(streams):
        notes.append(f"left out {len(streams) - len(series)} stream(s) with text or no samples")
    if any("footer" not in each for each in series):
        notes.append("a stream has no footer: the recording may have been cut off")
    return fields.table(groups, notes)


def _check_chunks(data: bytes, source: Source) -> None:
    """pyxdf reads what it can of a cut file, and may repeat a sample there."""
    at, count = 4, 0
    while at < len(data):
        if (count := count + 1) % _CHUNKS_PER_REPORT == 1:
            source.report(at, len(data))
        if (size := data[at]) not in (1, 4, 8):
            raise RecordingError(f"this XDF file is damaged at byte {at:,}")
        at += 1 + size + int.from_bytes(data[at + 1 : at + 1 + size], "little")
    if at > len(data):
        raise RecordingError("this XDF file is damaged or cut short: its last chunk has no end")


@contextmanager
def _refusing_logged_errors() -> Iterator[None]:
    """pyxdf skips what is damaged, and tells only its log."""
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        errors.extend([record] * (record.levelno >= logging.ERROR))
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if errors:
        raise ValueError(errors[0].getMessage().partition(", scanning")[0])


def _holds_numbers(stream: dict[str, Any]) -> bool:
    return isinstance(stream["time_series"], np.ndarray) and bool(stream["time_series"].size)


def _fields(stream: dict[str, Any], first: int, among_others: bool) -> Iterator[fields.Field]:
    info, channels = stream["info"], stream["time_series"].T
    name, rate = _first(info, "name") or "", float(_first(info, "nominal_srate"))
    listed = _first(_first(info, "desc"), "channels")
    described = listed.get("channel", []) if isinstance(listed, dict) else []
    clock = Clock(stream["time_stamps"], 1.0)
    for place, values in enumerate(channels):
        about = described[place] if len(described) == len(channels) else None
        label = _first(about, "label") or _first(about, "name")
        whole = f"{name}.{label or place + 1}"
        short = name if len(channels) == 1 and not label else whole
        column = Column(
            first + place,
            str(label) if label and not among_others else short,
            str(_first(about, "unit") or "") or None,
            rate if 0 < rate < np.inf else None,
            aliases=tuple(map(str, filter(None, (whole, label, name, _first(info, "type"))))),
        )
        yield replace(fields.of_array(column, values), clock=clock)


def _first(element: Any, tag: str) -> Any:
    """pyxdf gives an XML element as a dict with a list for each tag."""
    return element[tag][0] if isinstance(element, dict) and element.get(tag) else None
