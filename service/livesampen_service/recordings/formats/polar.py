"""Polar's .hrm files: sections of settings, and then a table of text."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from livesampen_service.recordings import text
from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.model import Channel, Column, Options, Table
from livesampen_service.recordings.source import Source

_BEAT_TO_BEAT = 238
_LAPS_ONLY = 204
_DATA = b"\n[HRData]"
_LONGEST_HEADER = 1 << 17
# The further columns, in the order of the flags in `SMode`. They are left in the file's units.
_FLAGGED = ["speed", "cadence", "altitude", "power"]


def open_table(source: Source, options: Options) -> Table:
    data = source.read()
    if (end := data.find(_DATA, 0, _LONGEST_HEADER)) < 0:
        raise RecordingError("this .hrm file is damaged or cut short: it has no [HRData]")
    header = data[: end + 1]
    found = re.findall(rb"^(\w{1,20})=([\d:.]{1,20})", header, re.MULTILINE)
    settings = {key.decode(): value.decode() for key, value in found}
    interval = int(settings["Interval"]) if settings.get("Interval", "").isdecimal() else 0
    if interval in (0, _LAPS_ONLY):
        raise RecordingError("this .hrm file has no Interval at which a series was recorded")
    rows = data[end + len(_DATA) :].partition(b"\n[")[0]
    blanked = b"\n" * header.count(b"\n") + rows  # errors still name the file's own lines
    table = text.open_table(source.holding(blanked), {})
    columns = _columns(len(table.columns), interval, settings)

    def load(chosen: Sequence[Column]) -> list[Channel]:
        return [
            replace(each, notes=[*each.notes, *_note_if_cut(each, interval, settings)])
            for each in table.load(chosen)
        ]

    return Table(columns, load)


def _columns(count: int, interval: int, settings: dict[str, str]) -> list[Column]:
    beats = interval == _BEAT_TO_BEAT
    rate = None if beats else 1 / interval
    flags = zip(_FLAGGED, settings.get("SMode", ""), strict=False)
    others = [name for name, flag in flags if flag == "1"] + [""] * count
    first = Column(1, "RR interval", "ms", aliases=("rr",))
    return [
        first if beats else Column(1, "heart rate", "bpm", rate, aliases=("hr",)),
        *(Column(number, name, rate=rate) for number, name in enumerate(others[: count - 1], 2)),
    ]


def _note_if_cut(channel: Channel, interval: int, settings: dict[str, str]) -> list[str]:
    if not (length := re.match(r"(\d+):(\d+):(\d+)", settings.get("Length", ""))):
        return []
    stated = int(length[1]) * 3600 + int(length[2]) * 60 + int(length[3])
    is_rr = channel.column.unit == "ms"
    held = np.nansum(channel.samples) / 1000 if is_rr else len(channel.samples) * interval
    if held >= 0.9 * stated:
        return []
    return [f"the samples cover {held:,.0f} s of {stated:,} s: the file may be cut"]
