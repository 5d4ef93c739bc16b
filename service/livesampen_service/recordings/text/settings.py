"""The settings above a table, such as `Sample rate: 250` or `ChannelTitle=  ECG  Resp`."""

import re
from collections.abc import Sequence
from dataclasses import replace

from livesampen_service.recordings import names, roles
from livesampen_service.recordings.errors import RecordingError, quoted
from livesampen_service.recordings.model import Column
from livesampen_service.recordings.text import cells, dialect

_RATE_KEY = (
    r"\bsampl\w{1,3}[ _]?(?:rate|freq\w{0,5})|\bfs|^\W{0,4}rate|(?:mess|abtast)(?:rate|frequenz)"
    r"|chantillonnage|muestreo|campionamento|amostragem|^\W{0,4}[^\W\d][^\d]{0,40}?(?=\W*+[\d.,]++\shertz)"
)
_RATE = re.compile(
    rf"(?:{_RATE_KEY})\W{{0,3}}(?:\(?hz\)?)?\W{{0,6}}?(\d{{1,9}}(?:[.,]\d{{1,20}})?(?:e[+-]?\d{{1,3}})?)\s?(k?)(h?)",
    re.IGNORECASE,
)
_QUANTITY = re.compile(r"(\d[\d.,]{0,24}(?:[eE][+-]?\d\d?)?) ?(k?Hz|[muµμ]?s(?:ec)?)")
_KEY = re.compile(r"\s*\"?([^\W\d][^=:,;\t]{0,40})[=:]")
_NAMES = re.compile(r"((channel|signal|column) )?(titles?|names?|labels?)|channels|columns")
_UNITS = re.compile(r"units?( name)?")
_INTERVAL = re.compile(r"(sampl\w+ )?(interval|period)|dt|delta x")
_MOST_LINES = 100


class Header:
    """Knows the lines above a table, if they come again above a later block of it."""

    def __init__(self, preamble: Sequence[str], delimiter: str) -> None:
        lines = [
            line.strip()
            for line in preamble[-_MOST_LINES:]
            if any(map(str.isalpha, line)) and not cells.is_comment(line)
        ]
        self._delimiter = delimiter
        self._lines = set(lines)
        self._settings = {key: line for line in lines if (key := _key(line))}
        self._first_letters = {
            line: next(filter(str.isalpha, line), "") for line in (*lines, *self._settings)
        }

    def is_in(self, text: str) -> bool:
        # A lone letter is searched for much faster than a word.
        return any(letter in text and line in text for line, letter in self._first_letters.items())

    def has(self, number: int, text: str) -> bool:
        if text.strip() in self._lines:
            return True
        if not self._settings or (key := _key(text)) not in self._settings:
            return False
        words = names.words(key)
        if any(kind.fullmatch(words) for kind in (_NAMES, _UNITS, _INTERVAL)) or names.is_rate(key):
            raise RecordingError(
                f"line {number}: this block has {quoted(text)}, and the first has"
                f" {quoted(self._settings[key])}; save each block to a file of its own"
            )
        return True


def _key(line: str) -> str:
    return match[1] if (match := _KEY.match(line)) else ""


def is_row_of_rates(row: Sequence[str]) -> bool:
    """As in `2148.1 Hz, 148.1 Hz`, or the times between samples."""
    return any(row) and all(_QUANTITY.fullmatch(cell) for cell in row if cell)


def is_setting(row: Sequence[str]) -> bool:
    return len(row) > 1 and row[0].endswith(("=", ":"))


def describe(
    columns: Sequence[Column], preamble: Sequence[str], delimiter: str, decimal: str | None
) -> list[Column]:
    """The columns, with the names, units and rates that the settings give them."""
    described = list(columns)
    for text in reversed(preamble[-_MOST_LINES:]):
        row = dialect.split(text[:100_000], delimiter or "\t")
        while row and not row[-1]:
            row.pop()
        if is_row_of_rates(row) and len(row) <= len(columns):
            for place, cell in enumerate(row):
                own = described[place]
                described[place] = replace(own, rate=_rate_in(cell, decimal, "Hz") or own.rate)
        elif len(row) > 1 and len(row) - 1 <= len(columns):
            # The values belong to the last columns, since those of time have none.
            first = len(columns) - len(row) + 1
            if first <= 2 and (is_setting(row) or (len(row) > 2 and names.is_rate(row[0]))):
                key = names.words(row[0])
                for place, cell in enumerate(row[1:], first):
                    described[place] = _with_setting(described[place], key, cell, decimal)
    rate = next(filter(None, (_rate_of_line(text, delimiter, decimal) for text in preamble)), None)
    return [replace(each, rate=each.rate or rate) for each in described] if rate else described


def _with_setting(column: Column, key: str, cell: str, decimal: str | None) -> Column:
    if _NAMES.fullmatch(key) and not column.name and key not in ("name", "title", "label"):
        named = roles.named_column(column.number, cell, column.unit)
        return replace(named, rate=column.rate, role=column.role)
    if _NAMES.fullmatch(key):  # perhaps of the file or the person, so no more than an alias
        return replace(column, aliases=(*column.aliases, cell))
    if _UNITS.fullmatch(key):
        return replace(column, unit=column.unit or cell.strip("*") or None)
    if names.is_rate(key):
        return replace(column, rate=_rate_in(cell, decimal, "Hz") or rate_value(cell, decimal))
    return column


def _rate_of_line(text: str, delimiter: str, decimal: str | None) -> float | None:
    if match := _RATE.search(text := text[:500]):
        value = match[1]
        in_quotes = text[: match.start(1)].count('"') % 2
        if delimiter == "," and not (in_quotes or match[3]):
            value = value.partition(",")[0]
        return (rate_value(value, decimal) or 0) * (1000 if match[2] else 1) or None
    if _INTERVAL.fullmatch(names.words(key := _key(text))):
        return _rate_in(text.partition(key)[2].strip('=:,;"\t '), decimal, "s")
    return None


def _rate_in(cell: str, decimal: str | None, unit: str) -> float | None:
    """The rate that a cell gives in Hz, or as a time between samples."""
    if not (match := _QUANTITY.fullmatch(cell)) or match[2].endswith("Hz") != (unit == "Hz"):
        return None
    if not (value := rate_value(match[1], decimal)):
        return None
    if unit == "Hz":
        return value * (1000 if match[2] == "kHz" else 1)
    return float(f"{1 / value / roles.SECONDS_PER.get(match[2], 1e-6):.12g}")


def rate_value(text: str, decimal: str | None = None) -> float | None:
    """In `1,000` and `44,100` the comma groups thousands, and in `512,414` it does not."""
    whole, comma, fraction = text.partition(",")
    signs = ",." if decimal == "," or (comma and len(whole) > 2 and fraction != "000") else ".,"
    if decimal == "," and not comma and not re.fullmatch(r"\d\d?\.\d00", text):
        signs = "."
    rate = cells.number(text, signs[0]) or cells.number(text, signs[-1])
    return rate if rate and 1e-9 < rate < 1e12 else None
