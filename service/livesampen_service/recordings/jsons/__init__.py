"""JSON of any shape. It is parsed in pieces into a tree of arrays, whose leaves are the columns."""

from livesampen_service.recordings.jsons.table import open_table

__all__ = ["open_table"]
