"""Make a table of arrays that a file holds side by side, as JSON and most binary formats do.

Arrays with the same rows form a group, which may have a column of times, and a column that
names the source of each row.
"""

from livesampen_service.recordings.fields.field import (
    REAL_KINDS,
    Field,
    Group,
    by_length,
    channels_of,
    of_array,
    rate_of_packets,
    refusing_infinity,
)
from livesampen_service.recordings.fields.sources import MOST_SOURCES, names_sources
from livesampen_service.recordings.fields.table import table

__all__ = [
    "MOST_SOURCES",
    "REAL_KINDS",
    "Field",
    "Group",
    "by_length",
    "channels_of",
    "names_sources",
    "of_array",
    "rate_of_packets",
    "refusing_infinity",
    "table",
]
