"""Actiwatch's .awd files: seven lines of settings, and then an activity count a line."""

import re

from livesampen_service.recordings import text
from livesampen_service.recordings.model import Column, Options, Table
from livesampen_service.recordings.source import Source

_HEADER_LINES = 7
# The fourth line is a code for the seconds in an epoch.
_EPOCHS = {b"1": 15, b"2": 30, b"4": 60, b"8": 120, b"20": 300, b"81": 2, b"C1": 5, b"C2": 10}


def open_table(source: Source, options: Options) -> Table:
    *header, rows = source.read().split(b"\n", _HEADER_LINES)
    unmarked = rows.translate(None, b"M")  # M marks a press of the button
    delimiter = "," if re.match(rb"[^\n]*,", rows) else "\t"
    blanked = source.holding(b"\n" * _HEADER_LINES + unmarked)
    table = text.open_table(blanked, {"delimiter": delimiter})
    epoch = _EPOCHS.get(header[3].strip())
    columns = [
        Column(column.number, name, rate=epoch and 1 / epoch)
        for column, name in zip(table.columns, ["activity", "light"], strict=False)
    ]
    return Table(columns, table.load)
