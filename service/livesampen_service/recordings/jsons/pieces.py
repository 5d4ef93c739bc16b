"""Parse a large document a piece at a time.

One call of a JSON parser would keep the GIL for seconds, and hold every value as a Python object.
"""

import codecs
import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.jsons.tree import Node

PIECE_BYTES = 1 << 16
_SPACE = re.compile(rb"\s*")
_KEY = re.compile(rb'\s*("(?:[^"\\]|\\.){0,1000}+")\s*:\s*')
_WRAPPING = re.compile(rb"(?:\s*+(?://|```)[^\n]*+\n)+")
_NESTING = np.zeros(256, np.int8)
_NESTING[list(b"[{")], _NESTING[list(b"]}")] = 1, -1
_CLOSING = {b"[": b"]", b"{": b"}"}


def as_utf8(data: bytes) -> bytes:
    encoding = json.detect_encoding(data)
    if encoding.startswith("utf-8"):
        return data.removeprefix(codecs.BOM_UTF8)
    pieces = (data[at : at + PIECE_BYTES] for at in range(0, len(data), PIECE_BYTES))
    try:
        return b"".join(text.encode() for text in codecs.iterdecode(pieces, encoding))
    except UnicodeError as error:
        raise RecordingError(f"this is not valid JSON: {error}") from error


def without_wrapping(data: bytes) -> bytes:
    """Blank out comment lines above the document, and a Markdown fence around it."""
    if not (above := _WRAPPING.match(data, 0, PIECE_BYTES)):
        return data
    return b"\n" * above[0].count(b"\n") + data[above.end() :].rstrip().removesuffix(b"```")


class Parser:
    """Feeds a document, or one document a line, to a tree."""

    def __init__(self, data: bytes, report: Callable[[int, int], object]) -> None:
        self._data = data
        self._report = report

    def parse(self, new_tree: Callable[[], Node]) -> Node:
        root, start = new_tree(), self._skip_space(0)
        end = self._value(root, 0, start)
        if self._skip_space(end) == len(self._data):
            return root
        if self._data.find(b"\n", start, end) >= 0:
            raise self._invalid("Extra data", self._skip_space(end))
        root = new_tree()
        self._lines(root)
        return root

    def _lines(self, root: Node) -> None:
        data, at = self._data, 0
        while at < len(data):
            self._report(at, len(data))
            whole = at + PIECE_BYTES >= len(data)
            end = len(data) if whole else data.rfind(b"\n", at, at + PIECE_BYTES) + 1
            if end <= at:
                at = self._skip_space(at)
                at = self._value(*root.open_item(0), at) if at < len(data) else at
                continue
            items = []
            for line in data[at:end].split(b"\n"):
                items += [self._loads(line, at)] if line.strip() else []
                at += len(line) + 1
            root.add([items], [0])
            at = end

    def _value(self, node: Node, row: int, at: int) -> int:
        """Add the value that starts here to a row of the node, and return where it ends."""
        opening = self._data[at : at + 1]
        if opening not in _CLOSING:
            return self._scalar(node, row, at)
        closing, first = _CLOSING[opening], True
        while True:
            self._report(at, len(self._data))
            end = self._end_of_piece(at + 1)
            if end is None:
                end = self._skip_space(self._large_member(node, row, opening, at + 1))
            else:
                piece = self._loads(opening + self._data[at + 1 : end] + closing, at)
                if not piece and not (first and self._data[end : end + 1] == closing):
                    raise self._invalid("Expecting value", end)
                node.add([piece], [row])
            if self._data[end : end + 1] == closing:
                return end + 1
            if self._data[end : end + 1] != b",":
                raise self._invalid("Expecting ',' delimiter", end)
            at, first = end, False

    def _large_member(self, node: Node, row: int, opening: bytes, at: int) -> int:
        if opening == b"[":
            return self._value(*node.open_item(row), self._skip_space(at))
        if not (key := _KEY.match(self._data, at)):
            raise self._invalid("Expecting property name enclosed in double quotes", at)
        return self._value(node.member(self._loads(key[1], key.start(1))), row, key.end())

    def _scalar(self, node: Node, row: int, at: int) -> int:
        data = self._data
        if data[at : at + 1] != b'"':
            word = re.match(rb"[^\s,\]}]*", data[at : at + 500])
            text = word[0] if word else b""
            node.add([self._loads(text, at)], [row])
            return at + len(text)
        # Text of any length, such as a picture, is no sample: its start will do.
        end = at + 1
        while (quote := (window := self._window(end)).find(b'"')) < 0:
            if not window:
                raise self._invalid("Unterminated string starting at", at)
            end += len(window) + window.endswith(b"\\")
        end += quote + 1
        short = end - at < PIECE_BYTES
        text = data[at + 1 : at + 41]
        node.add([self._loads(data[at:end], at) if short else text.decode("latin-1") + "…"], [row])
        return end

    def _window(self, at: int) -> bytes:
        """The next bytes, with escaped quotes blanked out."""
        window = self._data[at : at + PIECE_BYTES]
        return window.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in window else window

    def _end_of_piece(self, at: int) -> int | None:
        """The end of the container, or else its last comma within reach. None if neither is."""
        window = self._window(at)
        codes = np.frombuffer(window, np.uint8)
        marks, commas = _NESTING.take(codes), codes == ord(",")
        if b'"' in window:
            outside = ~np.logical_xor.accumulate(codes == ord('"'))
            marks *= outside
            commas &= outside
        depth = marks.cumsum(dtype=np.int32)
        if (closed := np.flatnonzero(depth < 0)).size:
            return at + int(closed[0])
        if len(window) < PIECE_BYTES:  # the document is cut short, and the parser will say where
            return at + len(window)
        between = np.flatnonzero(commas & (depth == 0))
        return at + int(between[-1]) if between.size else None

    def _skip_space(self, at: int) -> int:
        while (space := _SPACE.match(self._data, at, at + PIECE_BYTES)) and space.end() > at:
            at = space.end()
        return at

    def _loads(self, text: bytes, at: int) -> Any:
        try:
            return json.loads(text.decode())
        except json.JSONDecodeError as error:
            raise self._invalid(error.msg, at + len(error.doc[: error.pos].encode())) from error
        except (ValueError, RecursionError) as error:
            raise RecordingError(f"this is not valid JSON: {error}") from error

    def _invalid(self, problem: str, at: int) -> RecordingError:
        line, column = self._data.count(b"\n", 0, at) + 1, at - self._data.rfind(b"\n", 0, at)
        return RecordingError(f"this is not valid JSON: {problem}: line {line} column {column}")
